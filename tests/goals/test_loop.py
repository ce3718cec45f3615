"""Goals beside limits, starts, files and the command."""

import json
import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction

import pytest
from click.testing import CliRunner

import vpsolver as vp
from benchmarks.goals import cutgen, machines
from vpsolver.cli import main
from vpsolver.pipeline.parameters import GoalParameters, Parameters
from vpsolver.solving import solve_with
from vpsolver.support import clock

CUTS = vp.Instance(3600, [1450, 1100, 700], [2, 3, 3], name="cuts")
GOALS = ("cost", "offcut", "balance")


def values(result):
    return [goal.value for goal in result.goals.values()]


@pytest.fixture
def ticking(monkeypatch):
    """A clock on which a millisecond passes at each look."""
    looks = iter(range(10**9))
    monkeypatch.setattr(clock, "perf_counter", lambda: next(looks) / 1000)


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ([], "goals is empty"),
        (["cost", "setups"], "the goal 'setups' is not one of cost, patterns"),
        ("cost, cost", "'cost' is given twice"),
        ({"cost", "offcut"}, "in order"),
        (3, "a list of names"),
        ([["cost"]], "is not one of"),
    ],
)
def test_bad_goals_are_refused(goals, message):
    with pytest.raises(vp.InputError, match=message):
        vp.solve(CUTS, goals=goals)


def test_without_goals_a_result_and_its_file_have_none(tmp_path):
    result = vp.solve(CUTS)
    vp.save_result(result, tmp_path / "plain.json")
    assert result.goals == {}
    assert "goals" not in (tmp_path / "plain.json").read_text()


def test_the_bound_is_that_of_every_packing_where_cost_comes_later():
    result = vp.solve(CUTS, goals=("balance", "cost"))
    assert (result.status, values(result)) == ("optimal", [Fraction(1450, 3600), 7])
    assert result.bound <= 3


def test_even_loads_are_proved_for_twenty_machines():
    instance = machines(20, 2.5, 0)
    result = vp.solve(instance, goals=["balance"])
    makespan = result.goals["balance"].value * instance.capacity[0]
    assert result.status == "optimal"
    assert vp.solve(instance.replace(capacity=makespan - 1)).objective > 20


def test_few_patterns_of_short_pieces_are_proved_without_listing_them():
    parameters = Parameters(goals=GoalParameters(max_patterns=0))
    result = solve_with(cutgen(1, 1), parameters=parameters, goals=("cost", "patterns"))
    assert (result.status, values(result)) == ("optimal", [14, 4])


def test_the_last_touches_add_no_pattern_and_spoil_no_offcut():
    instance = vp.Instance(10, [6, 3], [4, 0], optional=[0, 2])
    assert vp.solve(instance).left_out == (0, 0)
    assert vp.solve(instance, goals=("cost", "patterns")).left_out == (0, 2)
    assert values(vp.solve(instance.replace(optional=[0, 9]), goals=("cost", "offcut"))) == [4, 4]
    two_sizes = vp.Instance(bins=[vp.BinType(10), vp.BinType(7)], weights=[6])
    assert values(vp.solve(two_sizes, goals=("cost", "offcut"))) == [1, 4]
    assert vp.solve(two_sizes, goals=("cost", "patterns")).patterns[0].bin_type == 1


def test_a_start_is_compared_in_the_order_of_the_goals():
    singly = [vp.Pattern(n, 0, (item,), (0,)) for item, n in enumerate(CUTS.demands)]
    result = vp.solve(CUTS, goals=("offcut", "cost"), start=singly, time_limit=0)
    assert values(result) == [2900, 8]


def test_under_a_time_limit_every_goal_has_its_turn(ticking):
    goals = ("cost", "patterns", "offcut", "balance")
    result = vp.solve(cutgen(6, 0), goals=goals, time_limit=1.5)
    assert result.status == "feasible"
    assert {f"goal {name}" for name in goals[1:]} <= set(result.statistics.phase_seconds)


def test_too_many_patterns_to_list_end_the_search_with_a_warning(caplog):
    parameters = Parameters(goals=GoalParameters(max_patterns=10, max_frequency_depth=0))
    with caplog.at_level(logging.WARNING, "vpsolver"):
        result = solve_with(cutgen(2, 0), parameters=parameters, goals=("cost", "patterns"))
    assert (result.status, result.objective) == ("feasible", result.bound)
    assert "the goal patterns is not proved" in caplog.text


def test_ctrl_c_in_a_later_goal_keeps_the_packing():
    def interrupt(progress):
        if progress.phase == "goal offcut":
            raise KeyboardInterrupt

    result = vp.solve(CUTS, goals=GOALS, callback=interrupt)
    assert (result.status, result.objective, result.statistics.interrupted) == ("feasible", 3, True)


def test_without_a_packing_the_goals_have_no_values():
    result = vp.solve(CUTS.replace(bins=vp.BinType(3600, 1, 2)), goals=GOALS)
    assert (result.status, values(result)) == ("infeasible", [None] * 3)


def test_sizes_too_fine_to_weigh_against_costs_are_never_called_optimal_wrongly():
    bins = [vp.BinType(10, 10**9 + 1, 1), vp.BinType(7, 10**9, 1)]
    instance = vp.Instance(bins=bins, weights=[6.00000001, 5], demands=[1, 0], optional=[0, 4])
    goal = vp.solve(instance, goals=("cost", "packed")).goals["packed"]
    assert goal.value == Fraction("6.00000001") <= goal.bound


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [
        ({"offcut": vp.GoalValue(2600, 2600)}, "optimal", "but the packing gives 2500"),
        ({"offcut": vp.GoalValue(2500, 2400)}, "feasible", "which its value 2500 beats"),
        ({"offcut": vp.GoalValue(2500, 2600)}, "optimal", "offcut has not reached its bound"),
        ({"offcut": vp.GoalValue(2500, None)}, "optimal", "offcut has not reached its bound"),
        ({"offcut": vp.GoalValue(None, 2500)}, "feasible", "must be a number"),
        ({"cost": vp.GoalValue(3, 2)}, "feasible", "its bound is not the result's"),
        ({"beauty": vp.GoalValue(1, 1)}, "optimal", "'beauty' is not one of"),
        ({}, "feasible", "every goal has reached its bound"),
    ],
)
def test_verify_holds_a_result_to_its_goals(changes, status, message):
    result = vp.solve(CUTS, goals=GOALS[:2])
    with pytest.raises(vp.VerificationError, match=message):
        vp.verify(CUTS, replace(result, status=status, goals={**result.goals, **changes}))


def test_a_saved_result_keeps_its_goals_exactly_and_in_order(tmp_path):
    result = vp.solve(CUTS, goals=("cost", "balance", "offcut"))
    vp.save_result(result, tmp_path / "cuts.json")
    loaded = vp.load_result(tmp_path / "cuts.json")
    assert list(loaded.goals.items()) == list(result.goals.items())
    assert isinstance(loaded.goals["balance"].value, Fraction)


def test_a_run_resumes_only_with_the_same_goals(tmp_path):
    def run(**settings):
        with ThreadPoolExecutor(1) as pool:
            [attempt] = vp.solve_many(CUTS, executor=pool, results=path, resume=True, **settings)
        return attempt.resumed, list(attempt.result.goals)

    path = tmp_path / "results.jsonl"
    assert run() == (False, [])
    assert "goals" not in path.read_text()
    assert run(goals=iter(GOALS)) == (False, list(GOALS))
    assert run(goals=",".join(GOALS)) == (True, list(GOALS))
    assert run(goals=GOALS[::-1]) == (False, list(GOALS[::-1]))
    assert run() == (True, [])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--capacity 100 --goals cost,offcut", {"cost": 2, "offcut": 50}),
        ("--split 2", {"balance": "8/15"}),
        ("--capacity 95 --available 1 --partial", {"packed": 90, "cost": 1}),
        ("--capacity 95 --available 1 --partial --goals offcut", {"packed": 90, "offcut": 5}),
    ],
)
def test_the_command_chooses_the_goals(options, expected, tmp_path):
    table, saved = tmp_path / "cuts.csv", tmp_path / "cuts.json"
    table.write_text("length,quantity\n50,1\n40,1\n30,2\n")
    run = CliRunner().invoke(main, ["solve", str(table), *options.split(), "--output", str(saved)])
    assert run.exit_code == 0, run.output
    goals = json.loads(saved.read_text())["goals"]
    assert [(name, goal["value"]) for name, goal in goals.items()] == list(expected.items())
