"""What must hold of every instance, and proof that these checks notice a broken compression."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import vpsolver as vp
from tests.strategies import instances
from vpsolver.graph import paper
from vpsolver.validation import brute_force
from vpsolver.validation.brute_force import Filling

TOLERANCE = 1e-6


def every_graph(instance):
    """Yield the graph of each of the paper's steps, and those of the direct construction."""
    graph = paper.initial_graph(instance)
    yield "step 1", graph
    for step in (paper.add_levels, paper.main_compression, paper.final_compression):
        graph = step(graph)
        yield f"step {graph.step}", graph
    yield "direct step 3", vp.build_graph(instance, step=3)
    yield "direct step 4", vp.build_graph(instance, step=4)


def fillings(graph):
    return {
        Filling(pattern.bin_type, tuple(sorted(zip(pattern.items, pattern.options, strict=True))))
        for pattern in graph.patterns()
    }


def as_in_a_graph(instance, filling):
    """Return a filling with each type that can be weightless at its most copies, all weightless."""
    copies = []
    for item in {item for item, _ in filling.copies}:
        free = [
            k for k, weights in enumerate(instance.expanded().options[item]) if not any(weights)
        ]
        if free:
            limit = 1 if (item, item) in instance.conflicts else instance.max_copies[item]
            demand = instance.demands[item] + instance.optional[item]
            copies += [(item, free[0])] * min(demand, limit or demand)
        else:
            copies += [copy for copy in filling.copies if copy[0] == item]
    return Filling(filling.bin_type, tuple(sorted(copies)))


def check_optimum(instance):
    optimum = brute_force.optimum(instance)
    expected = ("infeasible" if optimum is None else "optimal", optimum, optimum)
    for name, graph in every_graph(instance):
        result = vp.build_model(instance, graph=graph, surplus=True).solve(method="arcflow")
        assert (result.status, result.objective, result.bound) == expected, name


def check_paths_are_patterns(instance):
    for name, graph in every_graph(instance):
        invalid = [path for path in fillings(graph) if not brute_force.is_valid(instance, path)]
        assert not invalid, name


def check_patterns_are_paths(instance):
    valid = {as_in_a_graph(instance, filling) for filling in brute_force.valid_patterns(instance)}
    for name, graph in every_graph(instance):
        assert not valid - fillings(graph), name


def check_lp_value(instance):
    expected = pytest.approx(brute_force.pattern_lp(instance), abs=TOLERANCE)
    for name, graph in every_graph(instance):
        assert vp.build_model(instance, graph=graph).lp_bound() == expected, name


@given(instances())
def test_every_graph_gives_the_optimum_of_the_brute_force(instance):
    check_optimum(instance)


@given(instances())
def test_the_paths_are_the_valid_patterns(instance):
    check_paths_are_patterns(instance)
    check_patterns_are_paths(instance)


@given(instances(max_items=7, max_demand=2, zero_weights=False, no_items=False, options=False))
def test_paths_and_patterns_agree_with_more_item_types(instance):
    check_paths_are_patterns(instance)
    check_patterns_are_paths(instance)


@given(instances(binary=True))
def test_the_binary_lp_value_is_that_of_the_pattern_model_at_every_step(instance):
    check_lp_value(instance)


@given(instances(binary=False))
def test_no_graph_has_an_lp_value_above_that_of_the_pattern_model(instance):
    ceiling = brute_force.pattern_lp(instance) + TOLERANCE
    for name, graph in every_graph(instance):
        assert vp.build_model(instance, graph=graph).lp_bound() <= ceiling, name


@given(instances())
def test_every_graph_is_in_topological_order_with_no_dead_end_or_repeated_arc(instance):
    for name, graph in every_graph(instance):
        assert (graph.tails < graph.heads).all(), name
        assert set(graph.heads) >= set(range(1, graph.targets.start)), name
        assert set(graph.tails) >= set(range(1, graph.targets.start)), name
        assert set(graph.tails).isdisjoint(graph.targets), name
        arcs = set(zip(graph.tails, graph.heads, graph.items, graph.options, strict=True))
        assert len(arcs) == graph.num_arcs, name


@given(instances())
def test_the_compiled_final_compression_equals_the_plain_one(instance):
    def labelled_arcs(graph):
        rows = [tuple(row) for row in graph.labels.tolist()]
        arcs = zip(graph.tails, graph.heads, graph.items, graph.options, strict=True)
        return sorted((rows[tail], rows[head], item, option) for tail, head, item, option in arcs)

    plain = paper.final_compression(vp.build_graph(instance, step=3))
    assert labelled_arcs(vp.build_graph(instance, step=4)) == labelled_arcs(plain)


@pytest.mark.parametrize("method", ["auto", "arcflow"])
@given(instance=instances())
def test_solve_proves_the_optimum_with_a_valid_grouped_packing(method, instance):
    result = vp.solve(instance, method=method)
    optimum = brute_force.optimum(instance)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == result.bound == optimum
    vp.verify(instance, result)
    bins = {
        (pattern.bin_type, *sorted(zip(pattern.items, pattern.options, strict=True)))
        for pattern in result.patterns
    }
    assert len(bins) == len(result.patterns)


@given(instances(no_items=False), st.data())
def test_reordering_changes_no_optimum(instance, choices):
    order = choices.draw(st.permutations(range(instance.num_items)))
    reordered = vp.Instance(
        bins=choices.draw(st.permutations(instance.bins)),
        options=[instance.options[item][::-1] for item in order],
        demands=[instance.demands[item] for item in order],
        max_copies=[instance.max_copies[item] for item in order],
        conflicts=[list(map(order.index, entry)) for entry in instance.conflicts],
        optional=[instance.optional[item] for item in order],
        penalties=[instance.penalties[item] for item in order],
        classes=instance.classes and [instance.classes[item] for item in order],
        max_classes=instance.max_classes,
        kerf=instance.kerf,
        max_items=instance.max_items,
    )
    assert vp.solve(reordered).objective == vp.solve(instance).objective


@given(instances(no_items=False), st.data())
def test_scaling_sizes_changes_no_optimum(instance, choices):
    factor = st.sampled_from([7, 10**15, Fraction(1, 1000), Fraction(2, 3)])
    factors = [choices.draw(factor) for _ in range(instance.num_dimensions)]

    def scaled(vector):
        return [size * factor for size, factor in zip(vector, factors, strict=True)]

    changed = instance.replace(
        bins=[replace(kind, capacity=scaled(kind.capacity)) for kind in instance.bins],
        options=[[scaled(weights) for weights in options] for options in instance.options],
        kerf=scaled(instance.kerf),
    )
    assert vp.solve(changed).objective == vp.solve(instance).objective


def assert_is_caught(check, strategy):
    """Run a property as the tests above do, without shrinking, and require that it fails."""
    search = settings(
        max_examples=2000, derandomize=True, phases=[Phase.generate], report_multiple_bugs=False
    )
    with pytest.raises((AssertionError, vp.VerificationError)):
        search(given(strategy)(check))()


def plant(monkeypatch, fault):
    """Make the paper's compressions spoil each label before they merge the nodes."""
    merge = paper._merge

    def faulty_merge(graph, labels, step):
        return merge(graph, {node: fault(label) for node, label in labels.items()}, step)

    monkeypatch.setattr(paper, "_merge", faulty_merge)


def weighty(**features):
    # With weights the loads rise along every arc, so a spoilt graph is wrong but still acyclic.
    return instances(zero_weights=False, zero_demands=False, no_items=False, **features)


@pytest.mark.parametrize("check", [check_paths_are_patterns, check_optimum, check_lp_value])
def test_merging_without_the_index_is_caught(monkeypatch, check):
    plant(monkeypatch, lambda label: label._replace(index=0))
    assert_is_caught(check, weighty(binary=True, conflicts=False, dimensions=False))


@pytest.mark.parametrize("check", [check_paths_are_patterns, check_optimum, check_lp_value])
def test_merging_without_the_conflicts_is_caught(monkeypatch, check):
    plant(monkeypatch, lambda label: label._replace(closed=0))
    assert_is_caught(check, weighty(binary=True, conflicts=True, dimensions=False))


def test_merging_without_the_last_capacity_is_caught(monkeypatch):
    plant(monkeypatch, lambda label: label._replace(load=(*label.load[:-1], 0)))
    assert_is_caught(check_paths_are_patterns, weighty(dimensions=True, bin_types=False))


@pytest.mark.parametrize("check", [check_patterns_are_paths, check_optimum, check_lp_value])
def test_refusing_an_exact_fit_is_caught(monkeypatch, check):
    allows = paper._Labelling.allows

    def allows_with_room_to_spare(labelling, label, rank):
        return (
            allows(labelling, label, rank)
            and labelling.after(label, rank).load not in labelling.capacities
        )

    monkeypatch.setattr(paper._Labelling, "allows", allows_with_room_to_spare)
    assert_is_caught(check, weighty(binary=True, dimensions=False))
