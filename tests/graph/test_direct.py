"""The two fast paths, each against the general construction."""

import pytest
from hypothesis import given

import vpsolver as vp
from tests.strategies import instances
from vpsolver.graph import direct

PLAIN = {"conflicts": False, "bin_types": False, "options": False, "max_items": 9, "max_demand": 4}


def labelled_arcs(graph):
    labels = [tuple(row) for row in graph.labels.tolist()]
    arcs = zip(graph.tails, graph.heads, graph.items, strict=True)
    return sorted((labels[tail], labels[head], item) for tail, head, item in arcs)


def general_graph(instance, step):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(direct, "build_binary", lambda *_: None)
        patch.setattr(direct, "_construct_packed", lambda *_: None)
        return vp.build_graph(instance, step)


@pytest.mark.parametrize("step", [3, 4])
@given(instance=instances(**PLAIN))
def test_packed_loads_give_the_general_graph(instance, step):
    assert labelled_arcs(vp.build_graph(instance, step)) == labelled_arcs(
        general_graph(instance, step)
    )


@given(instances(**PLAIN, binary=True, dimensions=False, zero_demands=False))
def test_the_binary_kernel_gives_the_general_graph(instance):
    assert labelled_arcs(vp.build_graph(instance)) == labelled_arcs(general_graph(instance, 4))


@pytest.mark.parametrize("binary", [False, True])
def test_graphs_that_outgrow_their_first_arrays_are_equal_too(binary):
    weights = [(37 * k % 190 + 60, 53 * k % 170 + 70) for k in range(40)]
    instance = vp.Instance((1000, 1000), weights, [1 + k % 7 for k in range(40)], binary=binary)
    graph = vp.build_graph(instance)
    assert graph.num_arcs > 20_000
    assert labelled_arcs(graph) == labelled_arcs(general_graph(instance, 4))


@pytest.mark.parametrize("demand", [9000, 30_000])
def test_a_chain_of_copies_longer_than_the_first_arrays_is_kept_whole(demand):
    instance = vp.Instance(30_000, [7001, 1], [2, demand])
    assert labelled_arcs(vp.build_graph(instance)) == labelled_arcs(general_graph(instance, 4))
