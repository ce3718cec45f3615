"""The reference itself, on instances whose answers can be worked out on paper."""

import pickle
from dataclasses import replace
from fractions import Fraction
from math import inf

import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import vpsolver as vp
from vpsolver.validation import brute_force, instances
from vpsolver.validation.brute_force import Filling


def test_lists_the_patterns_of_the_papers_example():
    instance = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)
    found = {tuple(i for i, _ in copies) for _, copies in brute_force.valid_patterns(instance)}
    assert found == {(0,), (1,), (2,), (0, 1), (0, 2), (1, 2)}


def test_mixes_the_options_of_one_item_type():
    instance = vp.Instance(capacity=[3, 3], options=[[[2, 1], [1, 2]]], demands=[2])
    assert brute_force.valid_patterns(instance) == {
        Filling(0, ((0, 0),)),
        Filling(0, ((0, 1),)),
        Filling(0, ((0, 0), (0, 1))),
    }


def test_an_odd_cycle_of_conflicts_has_a_gap():
    instance = vp.Instance(5, [1] * 5, conflicts=[(i, (i + 1) % 5) for i in range(5)])
    assert brute_force.optimum(instance) == 3
    assert brute_force.pattern_lp(instance) == pytest.approx(2.5)


def test_cheap_bins_are_used_until_their_stock_ends():
    bins = [vp.BinType(4, cost=1, available=1), vp.BinType(4, cost=10)]
    instance = vp.Instance(bins=bins, weights=[2], demands=[5])
    assert brute_force.optimum(instance) == 21
    assert brute_force.pattern_lp(instance) == pytest.approx(16)


def test_too_little_stock_has_no_optimum():
    instance = vp.Instance(bins=vp.BinType(4, available=1), weights=[3], demands=[2])
    assert brute_force.optimum(instance) is None
    assert brute_force.pattern_lp(instance) == inf


def test_optional_copies_are_left_out_where_that_is_cheaper():
    bins = vp.BinType(10, cost=0, available=2)
    knapsacks = vp.Instance(
        bins=bins, weights=[6, 6, 6, 4], demands=[0] * 4, optional=[1] * 4, penalties=[9, 7, 4, 1]
    )
    assert brute_force.optimum(knapsacks) == 4
    pairs = vp.Instance(bins=vp.BinType(4, 3), weights=[2], demands=[1], optional=[2], penalties=2)
    assert brute_force.optimum(pairs) == 5
    assert brute_force.pattern_lp(pairs) == pytest.approx(4.5)
    assert brute_force.pattern_lp(pairs.replace(penalties=1)) == pytest.approx(3.5)


def test_an_optional_item_that_fits_no_bin_costs_its_penalty():
    instance = vp.Instance(4, [5], [0], optional=[2], penalties=3)
    assert brute_force.optimum(instance) == brute_force.pattern_lp(instance) == 6


def test_a_bin_keeps_to_its_classes_and_their_limit():
    bins = [vp.BinType(9), vp.BinType(9, classes=[0])]
    instance = vp.Instance(bins=bins, weights=[1] * 3, classes=["a", 0, None], max_classes=1)
    found = {(k, *(i for i, _ in copies)) for k, copies in brute_force.valid_patterns(instance)}
    assert found == {(0, 0), (0, 1), (0, 2), (0, 0, 2), (0, 1, 2), (1, 1), (1, 2), (1, 1, 2)}


def test_a_group_is_its_pairs():
    group = vp.Instance(9, [1] * 4, [2] * 4, conflicts=[(0, 1, 3)])
    pairs = group.replace(conflicts=[(0, 1), (0, 3), (1, 3)])
    assert brute_force.valid_patterns(group) == brute_force.valid_patterns(pairs)
    assert brute_force.optimum(group) == 3


COUNT = vp.Rule(0, lambda count, item, option: count + 1)
PAIRS = replace(COUNT, accepts=lambda count, bin_type: count == 2)


def test_part_of_a_pattern_that_a_rule_allows_need_not_be_allowed():
    instance = vp.Instance(9, [1], [3], rule=PAIRS)
    assert brute_force.valid_patterns(instance) == {Filling(0, ((0, 0), (0, 0)))}
    assert brute_force.optimum(instance) is None
    assert brute_force.optimum(instance.replace(optional=1)) == 2
    assert brute_force.optimum(instance.replace(demands=[2], optional=1, penalties=7)) == 8


def test_the_relaxation_with_a_rule_has_no_surplus():
    instance = vp.Instance(9, [1, 1], [1, 3], binary=True, rule=PAIRS)
    assert brute_force.pattern_lp(instance) == inf


def test_bins_that_earn_are_used_until_the_copies_or_the_stock_end():
    instance = vp.Instance(9, [1], [3], rule=replace(COUNT, cost=lambda count, _: -1.1))
    assert brute_force.optimum(instance) == Fraction(-3, 10)
    assert brute_force.pattern_lp(instance) == pytest.approx(-0.3)
    assert brute_force.optimum(instance.replace(bins=vp.BinType(9, 1, 2))) == Fraction(-1, 5)


def test_a_rule_meets_the_copies_in_its_order_and_the_cheapest_option_counts():
    last = vp.Rule(0, lambda _, item, option: 5 * item - option, cost=lambda state, _: state)
    instance = vp.Instance(bins=vp.BinType(2, 9), options=[[1, 1], [1]], rule=last)
    assert brute_force.optimum(instance) == 14
    assert brute_force.optimum(instance.replace(rule=replace(last, order=[1, 0]))) == 8


@settings(max_examples=50)
@given(instances(rules=True), st.data())
def test_a_drawn_rule_pickles_and_depends_on_no_order_that_it_lacks(instance, choices):
    assert pickle.loads(pickle.dumps(instance)) == instance
    order = instance.rule.order or choices.draw(st.permutations(range(instance.num_items)))
    ordered = instance.replace(rule=replace(instance.rule, order=order))
    assert brute_force.valid_patterns(ordered) == brute_force.valid_patterns(instance)


FEATURES = {
    "dimensions": lambda instance: instance.num_dimensions > 1,
    "conflicts": lambda instance: any(i == j for i, j in instance.conflicts),
    "copy_limits": lambda instance: 2 in instance.max_copies,
    "bin_types": lambda instance: any(kind.cost == 0 for kind in instance.bins),
    "options": lambda instance: any(len(options) > 1 for options in instance.options),
    "decimals": lambda instance: any(size % 1 for size in instance.bins[0].capacity),
    "zero_weights": lambda instance: any(not any(options[0]) for options in instance.options),
    "zero_demands": lambda instance: 0 in instance.demands,
    "no_items": lambda instance: instance.num_items == 0,
}


@pytest.mark.parametrize("feature", FEATURES)
def test_the_strategy_reaches_each_feature(feature):
    find(
        instances(),
        FEATURES[feature],
        settings=settings(max_examples=1000, phases=[Phase.generate]),
    )


@given(instances(binary=False, **dict.fromkeys(FEATURES, False)))
def test_a_feature_that_is_off_never_appears(instance):
    assert [feature for feature, appears in FEATURES.items() if appears(instance)] == []


ON_REQUEST = {
    "optional": lambda instance: any(instance.optional),
    "penalties": lambda instance: len(set(instance.penalties)) > 1 and 0 in instance.penalties,
    "oversized": lambda instance: any(row[0][0] == 13 for row in instance.options if len(row) == 1),
    "classes": lambda instance: None in (instance.classes or ()) and instance.max_classes == 2,
    "materials": lambda instance: any(kind.classes for kind in instance.bins),
    "groups": lambda instance: any(len(entry) > 2 for entry in instance.conflicts),
    "ordered rules": lambda instance: instance.rule and instance.rule.order,
    "unordered rules": lambda instance: instance.rule and instance.rule.order is None,
    "rules that leave no packing": lambda instance: (
        instance.rule and instance.bins[0].available is brute_force.optimum(instance) is None
    ),
    "negative costs": lambda instance: instance.rule and (brute_force.optimum(instance) or 0) < 0,
    "fractional costs": lambda instance: instance.rule and "Fraction(1, 3)" in repr(instance.rule),
}


@pytest.mark.parametrize("feature", ON_REQUEST)
def test_the_strategy_reaches_each_feature_on_request(feature):
    find(
        instances(optional=True, classes=True, conflict_groups=True, rules=None),
        ON_REQUEST[feature],
        settings=settings(max_examples=1000, phases=[Phase.generate]),
    )


@given(instances())
def test_those_features_never_appear_by_default(instance):
    assert [feature for feature, appears in ON_REQUEST.items() if appears(instance)] == []
