import re
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from tests.strategies import instances
from vpsolver.validation import brute_force

INSTANCE = vp.Instance(
    bins=[vp.BinType([10, 4], cost=3), vp.BinType([5, 4], cost=0.5, available=1)],
    options=[[[4, 1], [1, 4]], [[3, 1]], [[2, 0]]],
    demands=[2, 2, 1],
    max_copies=[None, 1, None],
    conflicts=[(0, 2)],
    names=["door", "shelf", "rail"],
)
PAIRS = vp.Pattern(count=2, bin_type=0, items=(0, 1), options=(0, 0))
RAIL = vp.Pattern(count=1, bin_type=1, items=(2,), options=(0,))
RESULT = vp.Result(vp.Status.FEASIBLE, Fraction(13, 2), 6, (PAIRS, RAIL))


def violation(message):
    return pytest.raises(vp.VerificationError, match=re.escape(message))


@pytest.mark.parametrize(
    "result",
    [
        RESULT,
        replace(RESULT, status="optimal", objective=6.5, bound=6.5),
        vp.Result(vp.Status.UNKNOWN, None, 3),
        vp.Result(vp.Status.INFEASIBLE, None, None),
    ],
)
def test_a_consistent_result_passes(result):
    vp.verify(INSTANCE, result)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"count": 0}, "pattern 1 has the count 0"),
        ({"count": 1.5}, "pattern 1 has the count 1.5"),
        ({"count": 1}, "item 'door' has a demand of 2, but the packing holds 1"),
        ({"count": 3}, "item 'door' has a demand of 2, but the packing holds 3"),
        ({"bin_type": 2}, "pattern 1 uses the unknown bin type 2"),
        ({"bin_type": -1}, "pattern 1 uses the unknown bin type -1"),
        ({"bin_type": 1}, "pattern 1 has a load of 7 in dimension 0, over the capacity of 5"),
        ({"items": (), "options": ()}, "pattern 1 is an empty bin"),
        ({"items": (0, 3)}, "pattern 1 holds the unknown item 3"),
        ({"items": (0, -1)}, "pattern 1 holds the unknown item -1"),
        ({"items": (1, 1)}, "pattern 1 holds 2 copies of item 'shelf', over its limit of 1"),
        ({"items": (2, 0)}, "pattern 1 holds item 'door' and item 'rail', which conflict"),
        ({"options": (0,)}, "pattern 1 lists 2 items but 1 options"),
        ({"options": (0, 1)}, "pattern 1 gives item 'shelf' the unknown option 1"),
        ({"options": (1, 0)}, "pattern 1 has a load of 5 in dimension 1, over the capacity of 4"),
    ],
)
def test_a_bad_pattern_is_named_with_what_it_violates(change, message):
    with violation(message):
        vp.verify(INSTANCE, replace(RESULT, patterns=(RAIL, replace(PAIRS, **change))))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"status": "solved"}, "the status 'solved' is not one of optimal, feasible"),
        ({"status": "optimal"}, "the status is optimal, but the bound 6 is below the objective"),
        ({"status": "infeasible", "objective": None}, "is infeasible, but the result has a pack"),
        ({"status": "unknown", "patterns": ()}, "is unknown, but the result has a packing"),
        ({"objective": 7}, "the objective is 7, but the bins cost 6.5"),
        ({"objective": None}, "the objective must be a number"),
        ({"bound": 7}, "the bound 7 is above the objective 6.5"),
        ({"bound": float("nan")}, "the bound is NaN"),
        ({"patterns": (PAIRS,)}, "item 'rail' has a demand of 1, but the packing holds 0"),
    ],
)
def test_a_bad_result_is_named_with_what_it_violates(change, message):
    with violation(message):
        vp.verify(INSTANCE, replace(RESULT, **change))


def test_stock_is_counted_over_all_patterns():
    with violation("the packing uses 2 of bin type 1, but the stock is 1"):
        vp.verify(INSTANCE.replace(demands=[0, 0, 2]), replace(RESULT, patterns=(RAIL, RAIL)))


def test_a_conflict_with_itself_allows_one_copy():
    instance = vp.Instance(capacity=8, weights=[1], demands=[2], conflicts=[(0, 0)])
    result = vp.Result(vp.Status.OPTIMAL, 1, 1, (vp.Pattern(1, 0, (0, 0), (0, 0)),))
    with violation("2 copies of item 0, over its limit of 1"):
        vp.verify(instance, result)


def test_loads_are_compared_with_no_tolerance():
    result = vp.Result(vp.Status.OPTIMAL, 1, 1, (vp.Pattern(1, 0, (0, 1), (0, 0)),))
    vp.verify(vp.Instance(capacity=0.3, weights=[0.1, 0.2]), result)
    with violation("a load of 0.300000000000001"):
        vp.verify(vp.Instance(capacity=0.3, weights=[0.1, 0.200000000000001]), result)


@given(instances(no_items=False), st.data())
def test_one_bin_passes_exactly_when_the_brute_force_allows_it(instance, choices):
    pieces = [(i, k) for i, options in enumerate(instance.options) for k in range(len(options))]
    copies = choices.draw(st.lists(st.sampled_from(pieces), min_size=1, max_size=4))
    items, options = zip(*copies, strict=True)
    instance = instance.replace(demands=[items.count(i) for i in range(instance.num_items)])
    kind = instance.bins[0]
    result = vp.Result(vp.Status.FEASIBLE, kind.cost, 0, (vp.Pattern(1, 0, items, options),))
    if kind.available != 0 and brute_force.is_valid(instance, brute_force.Filling(0, copies)):
        vp.verify(instance, result)
    else:
        with pytest.raises(vp.VerificationError):
            vp.verify(instance, result)
