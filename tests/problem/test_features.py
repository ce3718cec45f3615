"""Optional copies, classes, conflict groups, independent parts, and ties between packings."""

import random
import tracemalloc
from collections import Counter
from operator import le

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from tests.search.cases import alone, hard_colouring, tree
from tests.strategies import instances
from vpsolver.problem.postsolve import top_up
from vpsolver.problem.problem import Column
from vpsolver.reductions.parts import label_parts
from vpsolver.reductions.slots import SLOTS, with_slots
from vpsolver.search.lower_bounds.whole_bins import Offer, tabulate_cover
from vpsolver.solving import METHODS
from vpsolver.support.clock import Clock
from vpsolver.validation import brute_force
from vpsolver.validation.brute_force import Filling


def knapsacks(seed, num_items=8):
    draw = random.Random(seed)
    weights = [draw.randint(3, 25) for _ in range(num_items)]
    return vp.Instance(
        bins=[vp.BinType(draw.randint(18, 32), 0, 1) for _ in range(num_items // 3)],
        weights=weights,
        demands=[0] * num_items,
        optional=1,
        penalties=[weight + draw.randint(0, 9) for weight in weights],
    )


def materials(num_materials):
    """Each material needs 1.5 bars, which only a bound of its own rounds up."""
    return vp.Instance(
        capacity=10,
        weights=[4] * num_materials,
        demands=[3] * num_materials,
        classes=range(num_materials),
        max_classes=1,
    )


@pytest.mark.parametrize("method", METHODS)
def test_two_knapsacks_leave_the_least_profit_behind(method):
    instance = vp.Instance(
        bins=[vp.BinType(10, cost=0, available=2)],
        weights=[6, 6, 6, 4],
        demands=[0] * 4,
        optional=1,
        penalties=[9, 7, 4, 1],
    )
    result = vp.solve(instance, method=method)
    assert (result.status, result.objective, result.left_out) == ("optimal", 4, (0, 0, 1, 0))


@pytest.mark.parametrize("method", METHODS)
def test_an_optional_item_that_no_bin_takes_is_left_out(method):
    bins = vp.BinType(5, classes=["oak"])
    instance = vp.Instance(
        bins=bins, weights=[9, 1], demands=[0, 0], optional=2, penalties=0.5, classes=["oak", "elm"]
    )
    result = vp.solve(instance, method=method)
    assert (result.status, result.objective, result.patterns) == ("optimal", 2, ())
    assert vp.lp_bound(instance, method=method) == 2


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_alone_solves_knapsacks(seed):
    instance = knapsacks(seed)
    result = alone(instance, tree)
    assert (result.status, result.objective) == ("optimal", brute_force.optimum(instance))


@given(
    st.lists(st.builds(Offer, *[st.integers(low, 9) for low in (0, 1, 1)]), max_size=4),
    st.integers(-2, 60),
)
def test_the_table_finds_a_cheapest_cover(offers, need):
    totals = {(0, 0)}
    for cost, worth, stock in offers:
        totals = {(c + n * cost, w + n * worth) for c, w in totals for n in range(stock + 1)}
    counts = tabulate_cover(offers, need, 10**4)
    found = tuple(
        sum(n * offer[k] for n, offer in zip(counts, offers, strict=True)) for k in (0, 1)
    )
    costs = [cost for cost, worth in totals if worth >= need]
    assert found in totals
    assert (found[0] if found[1] >= need else None) == min(costs, default=None)


@given(instances(), st.sampled_from(["auto", "arcflow"]))
def test_no_smaller_bin_would_do_and_no_free_copy_would_fit(instance, method):
    result = vp.solve(instance, method=method)
    used = Counter()
    for pattern in result.patterns:
        used[pattern.bin_type] += pattern.count
    for pattern in result.patterns:
        own, copies = (
            instance.bins[pattern.bin_type],
            tuple(zip(pattern.items, pattern.options, strict=True)),
        )
        for index, kind in enumerate(instance.bins):
            smaller = kind.capacity != own.capacity and all(map(le, kind.capacity, own.capacity))
            if smaller and kind.cost <= own.cost and used[index] != kind.available:
                assert not brute_force.is_valid(instance, Filling(index, copies))
        for item, number in enumerate(result.left_out):
            for option in range(len(instance.options[item]) if number else 0):
                fuller = Filling(pattern.bin_type, (*copies, (item, option)))
                assert not brute_force.is_valid(instance, fuller)


def test_bins_that_scaling_makes_equal_are_still_told_apart():
    instance = vp.Instance(bins=[vp.BinType(1900), vp.BinType(1800)], weights=[850], demands=[2])
    assert [pattern.bin_type for pattern in vp.solve(instance).patterns] == [1]


def test_endless_free_copies_of_no_weight_do_not_make_an_endless_list():
    result = vp.solve(vp.Instance(5, [5, 0], [1, 0], optional=[0, 10**12]))
    assert 0 < len(result.patterns[0].items) - 1 == 10**12 - result.left_out[1] <= 10**6


def test_labels_do_not_grow_with_the_number_of_classes():
    def graph(num_classes):
        classes = [item % num_classes for item in range(60)]
        weights = [5 + 7 * item % 23 for item in range(60)]
        return vp.build_graph(vp.Instance(60, weights, classes=classes, max_classes=2))

    few, many = graph(3), graph(30)
    assert few.labels.shape[1] == many.labels.shape[1] == 3
    assert many.num_arcs < few.num_arcs


def test_slots_count_the_bins_that_a_class_needs():
    instance = vp.Instance(10, [1] * 3, [11, 1, 1], classes=["a", "b", "c"], max_classes=2)
    assert with_slots(instance._problem).demands.tolist() == [11, 1, 1, 2]


@pytest.mark.parametrize("seed", range(10))
def test_slots_lose_no_packing(seed):
    draw = random.Random(seed)
    weights = [draw.randint(2, 9) for _ in range(7)]
    classes = [0, 0, 0, *(draw.randint(1, 4) for _ in range(4))]
    instance = vp.Instance(12, weights, [2] * 3 + [1] * 4, classes=classes, max_classes=2)

    def below_slots(search):
        slots = yield from SLOTS.apply(search)
        yield from tree(search.moved_to(search.incumbent.below(slots), slots.root))

    result = alone(instance, below_slots)
    assert (result.status, result.objective) == ("optimal", brute_force.optimum(instance))


def test_a_large_group_does_not_become_pairs():
    vp.solve(vp.Instance(10, [1] * 3, conflicts=[range(3)]))
    tracemalloc.start()
    result = vp.solve(vp.Instance(10, [1] * 4000, conflicts=[range(4000)]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.status, result.objective) == ("optimal", 4000)
    assert peak < 4000**2 // 2


def test_parts_have_one_certificate_for_the_sum_of_their_rounded_bounds():
    instance = materials(20)
    result = vp.solve(instance)
    assert (result.objective, vp.lp_bound(instance)) == (40, 30)
    assert vp.certify(instance, result)


def test_a_shared_stock_or_an_item_without_a_class_joins_parts():
    def count(instance):
        return label_parts(instance._problem).max() + 1

    assert count(materials(3)) == 3
    assert count(materials(3).replace(bins=vp.BinType(10, available=6))) == 1
    assert count(materials(3).replace(classes=[0, 1, None])) == 1
    own = [vp.BinType(10, available=2, classes=[label]) for label in range(3)]
    assert count(materials(3).replace(bins=own, max_classes=None)) == 3


@pytest.mark.parametrize("threads", [1, 2])
def test_a_hard_part_leaves_time_for_the_others(threads):
    hard = hard_colouring()
    size = hard.num_items
    instance = hard.replace(
        weights=[1] * size + [60] * (size + 1),
        demands=[1] * (2 * size + 1),
        max_copies=None,
        classes=["hard"] * size + ["easy"] * (size + 1),
        max_classes=1,
    )
    heard = []
    result = vp.solve(instance, time_limit=1, threads=threads, callback=heard.append)
    assert result.status == "feasible"
    assert result.bound > (size + 2) // 2 + 1
    bounds = [progress.bound for progress in heard]
    assert bounds == sorted(bounds)
    assert bounds[-1] == result.bound


def test_parts_that_get_no_turn_still_have_a_packing():
    result = vp.solve(materials(20), time_limit=0)
    assert (result.status, result.objective) == ("feasible", 40)


def test_a_graph_of_ones_own_is_held_to_the_classes():
    instance = vp.Instance(9, [4, 3], classes=["a", "b"], max_classes=1)
    with pytest.raises(vp.InputError, match="holds over 1 classes"):
        vp.Graph.from_arrays(instance, [0, 1], [1, 2], [0, 1])
    picky = vp.Instance(
        bins=vp.BinType(9, classes="a"), weights=[4, 3], demands=[1, 0], classes=["a", "b"]
    )
    with pytest.raises(vp.InputError, match="item 1 with option 0, which is unknown or fits no"):
        vp.Graph.from_arrays(picky, [0, 1], [1, 2], [0, 1])


def test_topping_up_ends_at_the_deadline():
    problem = vp.Instance(10, [3], optional=[2])._problem
    packing = Counter([Column(0, ((0, 1),))])
    for limit, left in (0, 2), (None, 0):
        _, left_out = top_up(problem, packing, np.array([2]), Clock(limit))
        assert left_out.tolist() == [left]


def test_ctrl_c_while_topping_up_keeps_the_packing():
    closed = []

    def add(state, item, option):
        if closed and item == 1:
            raise KeyboardInterrupt
        return 0

    def hear(progress):
        closed.extend([True] * (progress.objective == progress.bound == 1))

    # The search leaves item 1 out, since packing it costs more.
    rule = vp.Rule(
        0, lambda state, *piece: add(state, *piece) + piece[0], cost=lambda s, _: s, order=[0, 1]
    )
    instance = vp.Instance(10, [3, 3], [1, 0], optional=[0, 1], rule=rule)
    result = vp.solve(instance, callback=hear)
    assert (result.status, result.objective, result.statistics.interrupted) == ("optimal", 1, True)


def test_a_tables_labels_match_bin_types_given_in_python(tmp_path):
    (tmp_path / "a.csv").write_text("size,grade\n3,500\n4,Oak")
    bins = [vp.BinType(9, classes=[500]), vp.BinType(9, classes=[" oak"])]
    instance = vp.read(tmp_path / "a.csv", bins=bins)
    assert [kind.classes for kind in instance.bins] == [("500",), ("Oak",)]


def test_other_items_need_no_copy_limits_of_the_old_ones():
    assert vp.Instance(10, [3, 4]).replace(weights=[1, 2, 3], demands=[1, 1, 1]).num_items == 3
