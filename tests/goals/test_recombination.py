"""The local search for few patterns."""

import pytest

import vpsolver as vp
from benchmarks.goals import cutgen, with_surplus
from vpsolver.goals.cost import Cost
from vpsolver.goals.recombination import Recombination
from vpsolver.problem.trimming import to_packing, to_patterns
from vpsolver.reductions.constrained_instance import ConstrainedInstance
from vpsolver.reductions.held_goals import HeldGoals
from vpsolver.support.clock import Clock
from vpsolver.verification import check_patterns


def recombination(instance, patterns, most_cost):
    held = HeldGoals(instance, 0)
    Cost(instance).hold(held, most_cost)
    constrained = ConstrainedInstance(held, Clock())
    return Recombination(
        constrained, constrained.reduce(to_packing(instance._problem, patterns)), 0
    )


def listed(instance, packing):
    return to_patterns(instance._problem, instance._problem.bins_of(packing))


def recombined(instance, patterns):
    """Return the last packing that the search yields at the same cost. Each must be valid."""
    cost = check_patterns(instance, patterns).bins_cost
    for packing in recombination(instance, patterns, cost).improvements(Clock(), lambda: None):
        fewer = listed(instance, packing)
        assert check_patterns(instance, fewer).bins_cost <= cost
        assert len(fewer) < len(patterns)
        patterns = fewer
    return patterns


@pytest.mark.parametrize(("number", "most"), [(1, 4), (2, 6), (3, 6)])
def test_orders_of_short_pieces_need_far_fewer_patterns_than_lengths(number, most):
    instance = with_surplus(cutgen(number, 0))
    assert len(recombined(instance, vp.solve(instance).patterns)) <= most


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"binary": True},
        {"conflicts": [(0, 1), (2, 3, 4)]},
        {"classes": [0, 1, 2, 0, None, 3], "max_classes": 2},
        {"kerf": 1, "max_items": 3},
        {"bins": [vp.BinType(100, 5, 7), vp.BinType(70, 4)]},
        {
            "options": [[(30, 1), (20, 9)], *[[(w, 3)] for w in range(9, 26, 4)]],
            "capacity": (99, 14),
        },
        {"rule": vp.Rule(0, lambda n, item, _: n + (item < 3), lambda n, _: n <= 2)},
    ],
    ids=lambda changes: " ".join(changes) or "plain",
)
def test_it_heeds_every_feature(changes):
    plain = vp.Instance(100, [30, 25, 21, 17, 12, 9], [6, 12, 6, 18, 12, 6])
    instance = plain.replace(**changes)
    kind = len(instance.bins) - 1
    singly = [vp.Pattern(n, kind, (item,), (0,)) for item, n in enumerate(instance.demands)]
    assert len(recombined(instance, singly)) <= 4


def test_savings_drop_bins_and_take_in_copies_with_no_more_patterns():
    instance = vp.Instance(
        100, [45, 30, 22], [10, 9, 0], optional=[20, 21, 10], penalties=[0, 0, 1]
    )
    search = recombination(instance, [vp.Pattern(30, 0, (0, 1), (0, 0))], 40)
    found = [
        listed(instance, packing)
        for _ in range(20)
        for packing in search.savings(Clock(), lambda: None)
    ]
    assert {len(patterns) for patterns in found} == {1}
    assert found[-1] == (vp.Pattern(10, 0, (0, 1, 2), (0, 0, 0)),)
