"""A handful of item types never needs a time limit, however large the demands are."""

import random

import pytest

import vpsolver as vp
from tests.search.handfuls import filled_to, handful
from vpsolver.pipeline.parameters import GoalParameters, Parameters
from vpsolver.solving import solve_with

# Two of the first item type share a bin. Any other copy needs one, and costs no less left out.
TIED = vp.Instance(
    bins=vp.BinType(10, 3),
    weights=[5, 7, 8, 9],
    demands=[2_000_001, 400_000, 0, 300_000],
    optional=[0, 500_000, 600_000, 700_000],
    penalties=[0, 3, 3, 4],
)


def solve_without_a_limit(instance, **options):
    """Solve with no time limit, but fail a search that would go on for ever."""

    def watch(progress):
        if progress.seconds > 30:
            pytest.fail("the search does not end")

    return solve_with(instance, callback=watch, **options)


@pytest.mark.parametrize("proof", [False, True])
def test_half_a_bin_is_not_passed_round_among_kinds_that_cost_the_same(proof):
    result = solve_without_a_limit(TIED, proof=proof)
    assert (result.status, result.objective) == ("optimal", 3 * (1_000_001 + 2_500_000))
    assert bool(vp.certify(TIED, result)) == proof


def test_the_hunt_finds_no_instance_that_stays_open():
    results = [solve_without_a_limit(handful(seed)) for seed in range(120, 220)]
    assert {result.status for result in results} == {"optimal"}


def test_the_hunt_finds_no_goals_that_stay_open():
    for seed in range(1000, 1040):
        goals = random.Random(seed).sample(["cost", "balance", "offcut", "packed"], 2)
        assert solve_without_a_limit(handful(seed), goals=goals).status == "optimal"


def test_balance_under_a_minimum_fill_is_proved():
    instance = filled_to(175, 250, [50, 51, 119, 107, 146, 30], [50, 24, 17, 13, 12, 69])
    result = solve_without_a_limit(instance, goals=["balance", "cost"])
    assert result.status == "optimal"
    tighter = instance.replace(capacity=result.goals["balance"].value * 250 - 1)
    assert vp.solve(tighter, method="arcflow").status == "infeasible"


def test_a_remainder_shows_that_a_billion_copies_have_no_packing():
    instance = filled_to(20, 20, [4, 6, 10], [10**9 + 1] * 2 + [10**9])
    assert solve_without_a_limit(instance).status == "infeasible"


def test_a_proof_that_would_count_through_the_demands_ends_with_a_warning(caplog):
    instance = vp.Instance(
        bins=[vp.BinType(size, size) for size in (100, 50, 82)],
        weights=[21, 53, 28, 10],
        demands=[762_525, 221_111, 794_816, 656_822],
    )
    result = solve_without_a_limit(instance, proof=True)
    assert (result.status, result.objective) == ("feasible", vp.solve(instance).objective)
    assert vp.certify(instance, result)
    assert "The proof falls short" in caplog.text


def test_the_count_of_patterns_is_given_up_with_the_cause(caplog):
    demands = [871_103, 402_719, 655_001, 93_257, 730_013, 518_447]
    instance = vp.Instance(100, [31, 23, 19, 14, 11, 8], demands)
    parameters = Parameters(goals=GoalParameters(program_seconds=0.1, max_frequency_steps=1000))
    result = solve_without_a_limit(instance, goals=["cost", "patterns"], parameters=parameters)
    assert (result.status, result.objective) == ("feasible", result.bound)
    assert "the goal patterns is not proved: the integer program" in caplog.text
    assert "did not end" in caplog.text
