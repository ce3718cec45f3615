from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import issparse

import vpsolver as vp
from tests.strategies import instances
from vpsolver.formulations.arcflow import ArcFlow, decompose

EXAMPLE = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)


def test_the_model_has_a_column_an_arc_and_a_row_a_node_or_item():
    matrix = ArcFlow(EXAMPLE._problem, vp.build_graph(EXAMPLE)).model.matrix
    assert issparse(matrix)
    assert matrix.shape == (5 + 3, 9 + 1)


def test_only_the_feedback_arcs_have_a_cost_and_a_stock():
    bins = [vp.BinType(8, cost=3), vp.BinType(5, cost=2, available=4)]
    instance = EXAMPLE.replace(bins=bins)
    graph = vp.build_graph(instance)
    model = ArcFlow(instance._problem, graph).model
    assert model.costs.tolist() == [0] * graph.num_arcs + [3, 2]
    assert model.upper.tolist() == [np.inf] * (graph.num_arcs + 1) + [4]


@given(instances(no_items=False, zero_demands=False), st.data())
def test_a_decomposed_flow_keeps_its_bins_and_its_copies(instance, choices):
    graph = vp.build_graph(instance)
    flows = np.zeros(graph.num_arcs, np.int64)
    bins, copies = Counter(), Counter()
    for count in choices.draw(st.lists(st.sampled_from([1, 2, 10**9, 10**12 - 1]), max_size=6)):
        node = 0
        while node not in graph.targets:
            arc = choices.draw(st.sampled_from(np.flatnonzero(graph.tails == node).tolist()))
            flows[arc] += count
            copies[graph.items[arc]] += count * int(graph.copies[arc])
            node = int(graph.heads[arc])
        bins[graph.targets.index(node)] += count

    found_bins, found_copies = Counter(), Counter()
    for column, count in decompose(graph, flows).items():
        found_bins[column.kind] += count
        for piece, number in column.pieces:
            found_copies[instance._problem.items[piece]] += count * number
    assert (found_bins, found_copies) == (bins, copies)


@pytest.mark.parametrize(("arc", "cause"), [(0, "more flow enters"), (-1, "more flow leaves")])
def test_a_flow_that_is_not_conserved_is_refused(arc, cause):
    graph = vp.build_graph(EXAMPLE)
    flows = np.zeros(graph.num_arcs, np.int64)
    flows[arc] = 1
    with pytest.raises(vp.VerificationError, match=cause):
        decompose(graph, flows)
