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


@given(instances(no_items=False, classes=None, conflict_groups=None, rules=None), st.data())
def test_one_bin_passes_exactly_when_the_brute_force_allows_it(instance, choices):
    pieces = [(i, k) for i, options in enumerate(instance.options) for k in range(len(options))]
    copies = choices.draw(st.lists(st.sampled_from(pieces), min_size=1, max_size=4))
    items, options = zip(*copies, strict=True)
    counts = [items.count(i) for i in range(instance.num_items)]
    instance = instance.replace(demands=[0] * len(counts), optional=counts)
    kind = instance.bins[0]
    filling = brute_force.Filling(0, copies)
    cost = brute_force._cost(instance, filling) or 0
    result = vp.Result(vp.Status.OPTIMAL, cost, cost, (vp.Pattern(1, 0, items, options),))
    if kind.available != 0 and brute_force.is_valid(instance, filling):
        vp.verify(instance, result)
    else:
        with pytest.raises(vp.VerificationError, match=r"pattern 0|stock"):
            vp.verify(instance, result)


RACKS = vp.Instance(
    bins=[vp.BinType([9, 9], 5, name="big"), vp.BinType([9, 3], 2, 1, "small", classes=["web"])],
    weights=[[1, 2]] * 5 + [[1, 1]],
    demands=[1, 0, 0, 0, 0, 0],
    optional=[2, 1, 1, 1, 1, 1],
    penalties=[0.5, 1, 0, 0, 0, 0],
    classes=["web", "db", 0, None, None, None],
    max_classes=2,
    conflicts=[(0, 3, 4)],
    dimensions=["CPU", "RAM"],
)


def racked(*bins, objective=0, left_out=()):
    patterns = tuple(vp.Pattern(1, kind, items, (0,) * len(items)) for kind, items in bins)
    return vp.Result(vp.Status.FEASIBLE, objective, 0, patterns, left_out=left_out)


@pytest.mark.parametrize(
    "result",
    [
        racked((1, (0, 5)), objective=4),
        racked((1, (0, 5)), objective=4, left_out=(2, 1, 1, 1, 1, 0)),
        racked((0, (0, 0, 0, 1, 5)), objective=5),
    ],
)
def test_optional_copies_are_packed_or_paid_for(result):
    vp.verify(RACKS, result)


def test_a_packing_may_have_no_bins():
    vp.verify(RACKS.replace(demands=[0] * 6), racked(objective=2))


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (racked(), "item 0 has a demand of 1 to 3, but the packing holds 0"),
        (racked((0, (0,) * 4)), "item 0 has a demand of 1 to 3, but the packing holds 4"),
        (racked((1, (0,)), objective=2), "the bins cost 2 and the copies left out cost 2"),
        (racked((1, (0,)), left_out=(2,)), "left_out has the length 1, but the instance has 6"),
        (racked((1, (0,)), left_out=(2, 0, 1, 1, 1, 1)), "is 0 for item 1, but the packing leaves"),
        (racked((0, (0, 1, 2))), "pattern 0 holds 3 classes, over the limit of 2"),
        (racked((1, (2,))), "holds item 2 of class 0, which bin type 'small' does not take"),
        (racked((0, (4, 5, 0))), "pattern 0 holds item 0 and item 4, which conflict"),
        (racked((1, (0, 0))), "4 in dimension 'RAM', over the capacity of 3 of bin type 'small'"),
        (racked((1, (0,)), (1, (0,))), "uses 2 of bin type 'small', but the stock is 1"),
        (vp.Result(vp.Status.UNKNOWN, None, 0, left_out=(1,) * 6), "the result has a packing"),
    ],
)
def test_classes_groups_and_optional_copies_are_named_in_a_violation(result, message):
    with violation(message):
        vp.verify(RACKS, result)


def test_a_large_group_is_checked_without_its_pairs():
    size = 20_000
    instance = vp.Instance(capacity=2, weights=[1] * size, conflicts=[range(size), (0, 0)])
    bins = [(0, (item,)) for item in range(size)]
    vp.verify(instance, racked(*bins, objective=size))
    with violation(f"item 0 and item {size - 1}, which conflict"):
        vp.verify(instance, racked(*bins[1:-1], (0, (0, size - 1))))


def rising(last, item, option):
    """Allow item types in rising order, each at most once."""
    return item if item > last else None


def ruled(**rule):
    rule = vp.Rule(**{"start": -1, "add": rising} | rule)
    return vp.Instance(capacity=9, weights=[1, 1], demands=[2, 2], names=["a", "b"], rule=rule)


def twice(*items, objective=2, bound=2):
    return vp.Result(vp.Status.OPTIMAL, objective, bound, (vp.Pattern(2, 0, items, (0, 0)),))


def test_a_rule_is_replayed_in_its_order_or_else_by_index():
    vp.verify(ruled(), twice(1, 0))
    with violation("pattern 0 holds item 'a', which the rule's add refuses in the state 1"):
        vp.verify(ruled(order=[1, 0]), twice(0, 1))


def test_a_state_that_the_rule_does_not_accept_is_named():
    with violation("pattern 0 ends with item 'b' in the state 1, which the rule does not accept"):
        vp.verify(ruled(accepts=lambda last, _: last == 0), twice(0, 1))


def test_only_a_rule_without_an_order_is_asked_for_one():
    for order in (None, [0, 1]):
        with pytest.raises(vp.VerificationError) as caught:
            vp.verify(ruled(order=order), twice(0, 0))
        assert ("give it an order" in str(caught.value)) == (order is None)


def test_the_costs_of_a_rule_count_for_each_bin_and_may_be_negative():
    instance = ruled(cost=lambda last, _: -1.25)
    vp.verify(instance, twice(0, 1, objective=-0.5, bound=-0.5))
    with violation("the objective is 2, but the bins cost 2 and the rule adds -2.5"):
        vp.verify(instance, twice(0, 1))
    with violation("the bound is -1, but must not be negative"):
        vp.verify(ruled(), replace(twice(0, 1, bound=-1), status="feasible"))


def test_the_result_of_a_model_needs_no_bound_but_a_valid_packing():
    result = vp.ModelResult(vp.Status.FEASIBLE, 6.5, None, RESULT.patterns)
    vp.verify(INSTANCE, result)
    with violation("the objective is 7, but the bins cost 6.5"):
        vp.verify(INSTANCE, replace(result, objective=7))
    with violation("the bound must be a number"):
        vp.verify(INSTANCE, replace(result, status="optimal"))


def test_an_objective_of_the_models_own_is_held_only_to_its_bound():
    result = vp.ModelResult(vp.Status.OPTIMAL, -4, -4, RESULT.patterns, _own_objective=True)
    vp.verify(INSTANCE, result)
    with violation("the bound -3 is above the objective -4"):
        vp.verify(INSTANCE, replace(result, bound=-3))
    with violation("item 'rail' has a demand of 1, but the packing holds 0"):
        vp.verify(INSTANCE, replace(result, patterns=(PAIRS,)))
