import random
from itertools import combinations

import pytest

import vpsolver as vp

EXAMPLE = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)
every_step = pytest.mark.parametrize("step", [1, 2, 3, 4])


def contents(graph):
    return sorted(pattern.items for pattern in graph.patterns())


def exploding():
    """Return an instance in which hardly any two subsets have the same loads."""
    rng = random.Random(0)
    weights = [[rng.randrange(10**4, 10**5) for _ in range(4)] for _ in range(80)]
    return vp.Instance(capacity=[10**6] * 4, weights=weights)


@pytest.mark.parametrize(("step", "size"), [(1, (8, 12)), (2, (13, 22)), (3, (6, 11)), (4, (5, 9))])
def test_the_papers_example_has_its_known_size(step, size):
    graph = vp.build_graph(EXAMPLE, step)
    assert (graph.num_nodes, graph.num_arcs) == size


def test_the_final_graph_of_the_example_is_the_papers_figure():
    graph = vp.build_graph(EXAMPLE)
    labels = [tuple(row) for row in graph.labels.tolist()]
    arcs = zip(graph.tails, graph.heads, graph.items, strict=True)
    source, target = (0, 0), (8, 4)
    assert {(labels[tail], labels[head], item) for tail, head, item in arcs} == {
        (source, (4, 1), 0),
        (source, (4, 2), 1),
        (source, (4, 2), -1),
        ((4, 1), (4, 2), -1),
        ((4, 1), (7, 3), 1),
        ((4, 2), (7, 3), 2),
        ((4, 1), target, -1),
        ((4, 2), target, -1),
        ((7, 3), target, -1),
    }


@every_step
def test_a_graph_lists_each_pattern_once(step):
    assert contents(vp.build_graph(EXAMPLE, step)) == [(0,), (0, 1), (0, 2), (1,), (1, 2), (2,)]


def test_a_listed_pattern_names_its_bin_type_and_options():
    instance = vp.Instance(bins=[vp.BinType(5), vp.BinType(3)], options=[[9, 5, 3]])
    assert set(vp.build_graph(instance).patterns()) == {
        vp.Pattern(count=1, bin_type=0, items=(0,), options=(1,)),
        vp.Pattern(count=1, bin_type=0, items=(0,), options=(2,)),
        vp.Pattern(count=1, bin_type=1, items=(0,), options=(2,)),
    }


def test_listing_too_many_patterns_is_refused():
    graph = vp.build_graph(vp.Instance(capacity=20, weights=[1] * 20, binary=True))
    with pytest.raises(vp.GraphTooLargeError, match="raise limit"):
        graph.patterns(limit=100)


def test_loads_times_units_are_the_sizes_as_given():
    instance = vp.Instance(capacity=0.75, weights=[0.25, 0.5])
    graph = vp.build_graph(instance)
    assert graph.labels[graph.targets[0], 0] * graph.units[0] == 0.75


@every_step
def test_a_type_without_demand_has_no_arc(step):
    assert 1 not in vp.build_graph(EXAMPLE.replace(demands=[3, 0, 5]), step).items


@every_step
def test_no_items_give_a_source_and_a_target(step):
    graph = vp.build_graph(vp.Instance(capacity=8, weights=[]), step)
    assert (graph.num_nodes, graph.num_arcs, graph.patterns()) == (2, 0, [])


@every_step
@pytest.mark.parametrize(("limit", "copies"), [(None, 10**9), (7, 7)])
def test_one_arc_holds_all_the_weightless_copies_of_a_bin(step, limit, copies):
    instance = vp.Instance(capacity=8, weights=[0], demands=[10**9], max_copies=limit)
    graph = vp.build_graph(instance, step)
    assert graph.copies[graph.items == 0].tolist() == [copies]


@every_step
def test_demands_beyond_what_fits_do_not_grow_the_graph(step):
    small, large = (
        vp.build_graph(vp.Instance(capacity=8, weights=[4, 3, 2], demands=[demand] * 3), step)
        for demand in (4, 10**9)
    )
    assert (large.num_nodes, large.num_arcs) == (small.num_nodes, small.num_arcs)


@every_step
def test_conflicts_hold_beyond_one_word_of_bits(step):
    rng = random.Random(0)
    pairs = list(combinations(range(140), 2))
    allowed = set(rng.sample(pairs, 200))
    instance = vp.Instance(capacity=2, weights=[1] * 140, binary=True, conflicts={*pairs} - allowed)
    expected = sorted([*allowed, *((item,) for item in range(140))])
    assert contents(vp.build_graph(instance, step)) == expected


def test_a_path_may_be_longer_than_any_stack():
    graph = vp.build_graph(vp.Instance(capacity=200_000, weights=[1], demands=[200_000]))
    assert (graph.items == 0).sum() == 200_000


def test_memory_does_not_follow_the_product_of_the_capacities():
    big = 10**17
    weights = [[big // 2 + 1] * 6, [big // 2 - 1] * 6, [big // 2] * 6]
    instance = vp.Instance(capacity=[big] * 6, weights=weights, binary=True)
    graph = vp.build_graph(instance, graph_budget=8)
    assert contents(graph) == [(0,), (0, 1), (1,), (1, 2), (2,)]


@every_step
def test_a_graph_that_explodes_stops_at_its_budget(step):
    with pytest.raises(vp.GraphTooLargeError, match="budget of 8 MiB: raise graph_budget"):
        vp.build_graph(exploding(), step, graph_budget=8)


def test_a_rules_states_are_counted_only_where_the_graph_outgrows_its_budget():
    three_states = vp.Rule(0, lambda state, item, option: (state + item) % 3)
    with pytest.raises(vp.GraphTooLargeError, match="with 3 states of the rule") as caught:
        vp.build_graph(exploding().replace(rule=three_states), graph_budget=8)
    assert caught.value.over_budget

    endless = vp.Instance(8, [0], [10**6], rule=vp.Rule(0, lambda count, item, option: count + 1))
    with pytest.raises(vp.GraphTooLargeError, match="lets one bin take over") as caught:
        vp.build_graph(endless)
    assert not caught.value.over_budget


def test_the_budget_applies_to_a_solve():
    with pytest.raises(vp.GraphTooLargeError, match="budget of 8 MiB"):
        vp.solve(exploding(), method="arcflow", graph_budget=8)


def test_raising_the_budget_lets_a_graph_through():
    instance = vp.Instance(capacity=100_000, weights=[1], demands=[100_000])
    with pytest.raises(vp.GraphTooLargeError):
        vp.build_graph(instance, graph_budget=1)
    assert vp.build_graph(instance, graph_budget=100).num_nodes == 100_002


@pytest.mark.parametrize("step", [0, 5, "4", True])
def test_an_unknown_step_is_refused(step):
    with pytest.raises(vp.InputError, match="must be 1, 2, 3 or 4"):
        vp.build_graph(EXAMPLE, step)


@pytest.mark.parametrize("budget", [-1, float("nan"), "1"])
def test_a_bad_budget_is_refused(budget):
    with pytest.raises(vp.InputError, match="graph_budget"):
        vp.build_graph(EXAMPLE, graph_budget=budget)
