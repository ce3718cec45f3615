from statistics import mean

import pytest
from hypothesis import example, given

import vpsolver as vp
from tests.strategies import instances
from vpsolver.graph.budget import Budget
from vpsolver.graph.dynamic import dynamic_graph
from vpsolver.support.clock import Clock
from vpsolver.validation import brute_force

# A second copy has room only in the bin type that does not take its class.
_BARRED = [vp.BinType(6, classes=[]), vp.BinType(4)]


@given(instances())
@example(vp.Instance(bins=_BARRED, weights=[3], demands=[2], classes=["a"]))
def test_the_paths_are_exactly_the_patterns_within_the_demand(instance):
    graph = dynamic_graph(instance)
    paths = {(p.bin_type, tuple(zip(p.items, p.options, strict=True))) for p in graph.patterns()}
    assert paths == brute_force.valid_patterns(instance)
    assert (graph.tails < graph.heads).all()
    assert set(graph.tails) == set(range(graph.targets.start))


@pytest.mark.parametrize(
    ("number", "items", "ratios"),
    [
        (1, 20, (0.1, 0.24)),
        (1, 100, (0.15, 0.38)),
        (2, 20, (0.2, 0.36)),
        (2, 100, (0.36, 0.65)),
        (3, 60, (0.09, 0.23)),
        (4, 40, (0.21, 0.39)),
        (6, 20, (0.07, 0.13)),
        (9, 40, (0.01, 0.02)),
    ],
)
def test_the_size_is_the_denominator_of_the_papers_ratios(data, number, items, ratios):
    everything = vp.read_all(data / "bar-relaxation" / f"Class_{number:02}.2bp")
    pairs = [(vp.build_graph(i), dynamic_graph(i)) for i in everything if i.num_items == items]
    nodes = mean(small.num_nodes / plain.num_nodes for small, plain in pairs)
    arcs = mean(small.num_arcs / plain.num_arcs for small, plain in pairs)
    assert (round(nodes, 2), round(arcs, 2)) == ratios


@pytest.mark.parametrize(
    "instance",
    [
        vp.Instance(10**12, [10**11 + 1, 10**12 - 3]),
        vp.Instance(5, [0], [10**12]),
        vp.Instance([10**6] * 2, [[2**k, 1] for k in range(21) if 2**k < 10**6]),
    ],
)
def test_the_budget_stops_a_graph_that_is_too_large(instance):
    with pytest.raises(vp.GraphTooLargeError):
        dynamic_graph(instance, Budget(1))


def test_the_clock_stops_the_building():
    instance = vp.Instance([10**7] * 2, [[2**k, 1] for k in range(23)])
    with pytest.raises(TimeoutError):
        dynamic_graph(instance, Budget(clock=Clock(0.05)))
