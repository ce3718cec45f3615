"""Every order of goals, against a search over all packings."""

from itertools import permutations
from random import Random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import vpsolver as vp
from tests.goals.every_packing import NAMES, SIGNS, best, outcomes
from tests.strategies import instances
from vpsolver.goals import setups, subproblems
from vpsolver.goals.frequencies import cut_in
from vpsolver.goals.loop import GOALS
from vpsolver.pipeline.parameters import GoalParameters, Parameters
from vpsolver.solving import solve_with
from vpsolver.validation.brute_force import valid_patterns

NO_LIST = Parameters(goals=GoalParameters(max_patterns=0))
ORDERS = [order for length in range(1, 6) for order in permutations(NAMES, length)]


def crowded(seed):
    """Return a tiny instance in which the goals pull apart."""
    random = Random(seed)
    dimensions = range(random.randint(1, 2))
    bins = [
        vp.BinType(
            [random.randint(8, 14) for _ in dimensions], cost, random.choice([None, 1, 2, 3])
        )
        for cost in random.sample([0, 2, 3, 3.5, 5], random.randint(1, 2))
    ]
    return vp.Instance(
        bins=bins,
        weights=[[random.randint(1, 7) for _ in dimensions] for _ in range(3)],
        demands=[random.randint(0, 2) + (item == 0) for item in range(3)],
        optional=random.sample([0, 0, 1, 2], 3),
        penalties=[random.choice([0, 0, 1, 4]) for _ in range(3)],
        binary=random.random() < 0.3,
        conflicts=[(0, 1)] * (random.random() < 0.3),
        kerf=random.choice([0, 0, 0.5]),
    )


def assert_best(instance, goals, rows=None, **options):
    rows = outcomes(instance) if rows is None else rows
    result = solve_with(instance, goals=goals, **options)
    assert list(result.goals) == list(goals)
    assert result.status == ("optimal" if rows else "infeasible")
    if rows:
        assert [goal.value for goal in result.goals.values()] == best(rows, goals), goals
        assert result.bound is None or result.bound <= best(rows, ["cost"])[0]


@pytest.mark.parametrize("seed", range(5))
def test_every_order_of_all_five_goals_finds_the_best_packing(seed):
    for place, goals in enumerate(list(permutations(NAMES))[seed::5]):
        assert_best(crowded(100 * seed + place), goals)


@settings(max_examples=settings().max_examples // 2)
@given(instances(rules=None), st.sampled_from(ORDERS))
def test_goals_combine_with_every_feature(instance, goals):
    assume(sum(instance.demands + instance.optional) <= 8 and len(valid_patterns(instance)) <= 40)
    assert_best(instance, goals)


def test_constrained_instances_alone_settle_all_goals_but_patterns():
    for seed, goals in enumerate([order for order in ORDERS if "patterns" not in order][::2]):
        assert_best(crowded(seed), goals, parameters=NO_LIST)


def test_the_integer_program_alone_settles_every_goal(monkeypatch):
    for module in (subproblems, setups):
        monkeypatch.setattr(module, "constrain", lambda *_: None)
    for seed, goals in enumerate(permutations(NAMES, 2)):
        assert_best(crowded(seed), goals)


@pytest.mark.parametrize("method", ["arcflow", "gilmore-gomory", "assignment"])
def test_each_method_serves_the_goals(method):
    assert_best(crowded(3), ("cost", "offcut", "packed", "balance", "patterns"), method=method)


RULES = {
    "two or more": vp.Rule(0, lambda n, *_: min(n + 1, 2), lambda n, _: n == 2),
    "fragile": vp.Rule(9, lambda least, i, _: min(least, (9, 7, 8)[i]), capacity=lambda s, _: s),
    "rebate": vp.Rule(0, lambda n, *_: n + 1, cost=lambda n, _: -1.25 if n == 3 else 0.5),
    "changes": vp.Rule(
        -1, lambda _, i, k: i, order=[2, 0, 1], add_cost=lambda last, i, *_: 0.25 * (last != i)
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule_holds_in_the_constrained_instances(name):
    instance = vp.Instance(10, [4, 3, 2], [2, 2, 1], optional=[0, 1, 2], kerf=0.5, rule=RULES[name])
    rows = outcomes(instance)
    for goals in [("cost", "offcut", "balance"), ("offcut", "packed", "cost"), ("balance", "cost")]:
        assert_best(instance, goals, rows, parameters=NO_LIST)


def test_with_a_gap_each_bound_holds_for_the_packings_as_good_in_the_earlier_goals():
    num_open = 0
    for seed, goals in enumerate(list(permutations(NAMES, 3))[::2]):
        rows = outcomes(instance := crowded(seed))
        result = vp.solve(instance, goals=goals, gap=0.4)
        num_open += result.status == "feasible"
        for name, goal in result.goals.items() if rows else ():
            sign = SIGNS[name]
            assert sign * goal.bound <= min(sign * row[name] for row in rows)
            assert abs(goal.value - goal.bound) * 5 <= 2 * (goal.value or goal.bound)
            rows = [row for row in rows if sign * row[name] <= sign * goal.value]
    assert num_open > 5


def test_no_packing_beats_a_quick_bound_that_assumes_its_other_values():
    num_tight = 0
    for seed in range(40):
        goals = [kind(crowded(seed)) for kind in GOALS]
        for row in outcomes(crowded(seed))[:25]:
            scores = {goal: goal.sign * row[goal.name] for goal in goals}
            for goal, score in scores.items():
                bound = goal.quick_bound({other: s for other, s in scores.items() if other != goal})
                assert bound <= score, (seed, goal.name)
                num_tight += goal.name == "cost" and 0 < bound == score
    assert num_tight > 10


def test_trying_frequencies_finds_the_fewest_patterns_for_each_number_of_bins():
    for seed in range(40):
        random = Random(seed)
        instance = vp.Instance(
            12,
            [random.randint(2, 7) for _ in range(3)],
            [random.randint(1, 5) for _ in range(3)],
            optional=random.choice([0, 1]),
            max_copies=random.choice([None, 2]),
        )
        rows = outcomes(instance)
        for bins in {row["cost"] for row in rows}:
            fewest = min(row["patterns"] for row in rows if row["cost"] <= bins)
            found = [cut_in(instance, n, bins, lambda: None) for n in range(1, fewest + 1)]
            assert [packing is not None for packing in found] == [False] * (fewest - 1) + [True]
