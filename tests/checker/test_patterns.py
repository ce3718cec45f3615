import random
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from benchmarks.proofs import small
from tests.strategies import instances
from vpsolver.checker.knapsack_bounds import KnapsackItem, fractional_bound, whole_bound
from vpsolver.checker.parts import split
from vpsolver.checker.patterns import BestPattern
from vpsolver.checker.tuning import CheckerTuning
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.validation import brute_force

TUNINGS = [
    CheckerTuning(),
    CheckerTuning(size_bits=3, batch_entries=30, few_copies=0),
    CheckerTuning(first_cells=1, max_table_entries=100),
]


def check_against_brute_force(instance, values):
    fillings = brute_force.valid_patterns(instance)
    for part in split(instance)[1]:
        for bin_type in part.bin_types:
            patterns = [[i for i, _ in copies] for t, copies in fillings if t == bin_type]
            best = max(
                sum(values[i] for i in items)
                for items in patterns
                if all(items.count(i) <= part.copies.get(i, 0) for i in items)
            )
            for target, tuning in product({0, max(best - 1, 0), best}, TUNINGS):
                pattern = BestPattern(part, bin_type, values, tuning)
                assert pattern.upper_bound >= best
                pattern.tighten(target, WorkLimit(10**8))
                assert pattern.upper_bound == best


@given(instances(optional=None, classes=None, conflict_groups=None), st.data())
def test_the_best_pattern_is_that_of_the_brute_force(instance, data):
    value = st.integers(0, 9) | st.integers(2**60, 2**60 + 9)
    check_against_brute_force(instance.expanded(), [data.draw(value) for _ in instance.demands])


@pytest.mark.parametrize(
    "size", [1, 2**55, 10**400], ids=["small", "near 64 bits", "beyond floats"]
)
def test_every_mix_of_features_has_the_best_pattern_of_the_brute_force(size):
    draw = random.Random(0).randint
    for seed in range(25):
        instance = small(seed).replace(rule=None).expanded()
        values = [size * draw(0, 9) + draw(0, 2) for _ in instance.demands]
        check_against_brute_force(instance, values)


def test_lots_of_several_options_keep_one_copy_limit():
    draw = random.Random(0).randint
    for _ in range(10):
        instance = vp.Instance(
            [30, 30],
            options=[[[draw(1, 3), draw(3, 9)], [draw(3, 9), draw(1, 3)]] for _ in range(3)],
            demands=[draw(4, 9) for _ in range(3)],
            max_copies=[draw(2, 6) for _ in range(3)],
            conflicts=[(0, draw(1, 2))],
        )
        check_against_brute_force(instance, [draw(1, 9) for _ in range(3)])


def test_a_billion_copies_in_a_bin_take_little_work():
    instance = vp.Instance(10**9 + 1, [2, 4, 7], [10**9] * 3)
    pattern = BestPattern(split(instance)[1][0], 0, [2, 4, 7])
    pattern.tighten(10**9, WorkLimit(10**7))
    assert pattern.upper_bound == 10**9 + 1


@pytest.mark.parametrize("size", [1, 10**400], ids=["small", "beyond floats"])
def test_many_copies_with_options_fill_the_scarce_dimension_in_little_work(size):
    draw = random.Random(1).randint
    options = [[[draw(2, 30), draw(10, 50)] for _ in range(3)] for _ in range(12)]
    instance = vp.Instance([2000, 2000], options=options, demands=[999] * 12, max_copies=40)
    values = [size * min(second for _, second in sizes) for sizes in options]
    pattern = BestPattern(split(instance)[1][0], 0, values)
    pattern.tighten(0, WorkLimit(10**7))
    assert pattern.upper_bound == size * 2000


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("max_classes", [1, 2, 3])
def test_the_limit_on_classes_loses_no_pattern(dimensions, max_classes):
    chance = random.Random(max_classes)
    for _ in range(10):
        instance = vp.Instance(
            [2000] * dimensions,
            [[chance.randint(100, 900) for _ in range(dimensions)] for _ in range(9)],
            classes=chance.choices([None, 0, 1, 2, 3, 4], k=9),
            max_classes=max_classes,
            conflicts=[chance.sample(range(9), 3)],
        )
        check_against_brute_force(instance, [chance.randint(1, 30) for _ in range(9)])


def test_many_small_items_in_many_classes_take_little_work():
    draw = random.Random(0).randint
    weights = [draw(1, 9) for _ in range(200)]
    instance = vp.Instance(200, weights, classes=[i % 40 for i in range(200)], max_classes=3)
    pattern = BestPattern(split(instance)[1][0], 0, weights)
    pattern.tighten(0, WorkLimit(10**6))
    assert pattern.upper_bound == sum(sorted(sum(weights[c::40]) for c in range(40))[-3:])


@pytest.mark.parametrize("dimensions", [1, 2, 4])
def test_sizes_finer_than_the_table_lose_no_pattern(dimensions):
    draw = random.Random(dimensions).randint
    for _ in range(10):
        weights = [[draw(10**8, 5 * 10**8) for _ in range(dimensions)] for _ in range(9)]
        # The first three fill a bin to the last unit, and no other pattern is worth as much.
        capacity = [sum(column) for column in zip(*weights[:3], strict=True)]
        instance = vp.Instance(
            [max(size, 5 * 10**8) for size in capacity],
            weights,
            [draw(1, 3) for _ in weights],
            conflicts=[(draw(0, 8), draw(3, 8)) for _ in range(4)],
        )
        check_against_brute_force(instance, [sum(size) for size in weights])


def test_a_search_that_outlasts_its_first_table_still_finds_the_best():
    draw = random.Random(0).randint
    weights = [draw(10**6, 2 * 10**6) for _ in range(18)]
    loads = {0}
    for weight in weights:
        loads |= {load + weight for load in loads}
    capacity = sum(weights) // 2
    pattern = BestPattern(split(vp.Instance(capacity, weights))[1][0], 0, weights)
    pattern.tighten(0, WorkLimit(10**8))
    assert pattern.upper_bound == max(load for load in loads if load <= capacity) < capacity


@given(
    st.lists(
        st.builds(KnapsackItem, st.integers(0, 9), st.integers(1, 9), st.integers(1, 4)), max_size=4
    ),
    st.integers(0, 25),
)
def test_one_dimension_is_solved_exactly_and_bounded_by_fractions(items, capacity):
    best = max(
        sum(item.value * count for item, count in zip(items, counts, strict=True))
        for counts in product(*(range(item.copies + 1) for item in items))
        if sum(item.weight * count for item, count in zip(items, counts, strict=True)) <= capacity
    )
    assert (
        whole_bound(items, capacity, WorkLimit(10**6)) == best <= fractional_bound(items, capacity)
    )
