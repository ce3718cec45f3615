from dataclasses import replace
from fractions import Fraction
from random import Random

import pytest
from hypothesis import given, settings

import vpsolver as vp
from tests.strategies import instances
from vpsolver.validation import brute_force, check_rule
from vpsolver.validation.brute_force import Filling

SIZES = [2, 3, 5, 7]
LARGE = Random(0).choices(range(20, 400), k=500)
COUNT = vp.Rule(0, lambda count, item, option: count + 1)


def filling(rule, sizes=SIZES, capacity=12, **more):
    """Return an instance whose rule has the load as its state."""
    rule = vp.Rule(**{"start": 0, "add": lambda load, item, _: load + sizes[item]} | rule)
    return vp.Instance(capacity, sizes, [3] * len(sizes), rule=rule, **more)


def load(pattern, sizes=SIZES):
    return sum(sizes[item] for item in pattern.items)


def test_a_right_rule_passes():
    instance = filling(
        {"accepts": lambda total, _: total >= 9, "cost": lambda total, _: total / 10}
    )
    assert check_rule(instance) is None
    assert check_rule(instance, lambda p: load(p) >= 9, lambda p: load(p) * 0.1) is None


def test_a_forbidden_pattern_is_named_with_its_states():
    instance = filling({"accepts": lambda total, _: total > 9}, names=["a", "b", "c", "d"])
    wrong = check_rule(instance, lambda pattern: load(pattern) >= 9)
    assert (wrong.pattern.items, wrong.expected, wrong.found) == ((0, 3), 0, None)
    assert str(wrong) == (
        "the rule forbids the items ['a', 'd'], but allowed says yes; "
        "its states are 0 -> 2 -> 9, where accepts is false"
    )


def test_a_refused_copy_is_named_with_its_options_and_bin_type():
    rule = vp.Rule(0, lambda state, item, option: None if option else state)
    bins = [vp.BinType(1), vp.BinType(2, name="long")]
    wrong = check_rule(vp.Instance(bins=bins, options=[[1, 2]], rule=rule), lambda _: True)
    assert "the items [0] with the options [1] in bin type 'long'" in wrong.reason
    assert wrong.reason.endswith("where add returns None for item 0")


@pytest.mark.parametrize("stated", [Fraction(1, 10**9), 0.001, None, "0"])
def test_a_wrong_cost_is_found(stated):
    wrong = check_rule(filling({}), cost=lambda pattern: stated if load(pattern) == 12 else 0)
    assert (wrong.pattern.items, wrong.expected, wrong.found) == ((2, 3), stated, 0)
    assert f"at an extra cost of 0, but cost says {stated}" in wrong.reason


@pytest.mark.parametrize("judged_by", ["accepts", "cost"])
def test_an_order_that_was_not_declared_is_found_without_a_plain_function(judged_by):
    last = {"add": lambda _, item, option: item, judged_by: lambda item, _: int(item != 2)}
    wrong = check_rule(filling(last))
    assert wrong.pattern.items == (2, 0)
    assert wrong.reason.startswith("the rule has no order, but depends on it")
    assert check_rule(filling(last | {"order": [3, 1, 0, 2]})) is None


def test_an_order_that_matters_only_in_long_patterns_is_found():
    rule = {"start": (), "add": lambda seen, item, _: (*seen, item)}
    rule["accepts"] = lambda seen, _: len(set(seen)) < 7 or seen[0] < seen[-1]
    wrong = check_rule(filling(rule, LARGE, 1000), examples=1000)
    assert len(wrong.pattern.items) == 7


def test_the_plain_function_meets_the_copies_in_the_order_of_the_rule():
    falling = filling({"order": [3, 2, 1, 0]})
    assert check_rule(falling, lambda pattern: pattern.items[0] == max(pattern.items)) is None


@pytest.mark.parametrize(
    ("add", "error", "message"),
    [
        (lambda n, item, _: n + 1 + 0 // (2 - n), ZeroDivisionError, "with the items [0, 0, 0], "),
        (lambda n, item, _: [n], vp.InputError, "returned [0], which is not hashable"),
    ],
)
def test_a_rule_that_raises_is_a_counter_example(add, error, message):
    wrong = check_rule(filling({"add": add}))
    assert isinstance(wrong.found, error)
    assert message in wrong.reason


@settings(max_examples=50)
@given(instances(rules=True))
def test_every_pattern_of_a_small_instance_is_tried(instance):
    tried = set()

    def allowed(pattern):
        copies = tuple(sorted(zip(pattern.items, pattern.options, strict=True)))
        tried.add(Filling(pattern.bin_type, copies))
        return brute_force.is_valid(instance, Filling(pattern.bin_type, copies))

    assert check_rule(instance, allowed, examples=10**6) is None
    assert tried == brute_force.valid_patterns(instance.replace(rule=None))


def test_a_large_instance_is_sampled_up_to_full_bins_and_the_seed_decides():
    instance = filling({"accepts": lambda total, _: total < 1000}, LARGE, 1000)

    def found(seed):
        return check_rule(instance, lambda _: True, examples=2000, seed=seed).pattern

    assert (load(found(1), LARGE), len(found(1).items)) == (1000, 3)
    assert found(1) == found(1) != found(2)


def test_sampling_finds_a_threshold_that_is_off_by_one_among_large_sizes():
    sizes = Random(0).sample(range(10**5, 2 * 10**5), 5000)
    instance = filling({"accepts": lambda total, _: total > 900_000}, sizes, 10**6)
    wrong = check_rule(instance, lambda pattern: load(pattern, sizes) >= 900_000)
    assert load(wrong.pattern, sizes) == 900_000


def test_sampling_follows_the_few_copies_that_a_rule_lets_in():
    def add(state, item, option):
        colour, count = state
        return (item % 5, count + 1) if colour in (None, item % 5) else None

    def allowed(pattern):
        return len({item % 5 for item in pattern.items}) == 1 and len(pattern.items) < 9

    instance = vp.Instance(12, [1] * 500, rule=vp.Rule((None, 0), add))
    assert len(check_rule(instance, allowed, examples=3000).pattern.items) == 9


def test_a_long_pattern_is_reached_and_shrunk_and_its_message_stays_short():
    instance = vp.Instance(10**4, [1, 2], [10**6] * 2, rule=replace(COUNT, order=[0, 1]))
    wrong = check_rule(instance, lambda pattern: len(pattern.items) < 300, examples=1000)
    assert len(wrong.pattern.items) == 300
    assert len(wrong.reason) < 250


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instance": COUNT}, "give an Instance that has the rule"),
        ({"instance": vp.Instance(1, [1])}, "has no rule"),
        ({"allowed": True}, "allowed must be a function"),
        ({"cost": 0}, "cost must be a function"),
        ({"examples": 0}, "check nothing"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(vp.InputError, match=message):
        check_rule(**{"instance": filling({})} | arguments)
