import pytest

import vpsolver as vp
from vpsolver.graph import paper

EXAMPLE = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)


def test_the_example_has_the_papers_sizes_at_each_step():
    graphs = [paper.initial_graph(EXAMPLE)]
    for step in (paper.add_levels, paper.main_compression, paper.final_compression):
        graphs.append(step(graphs[-1]))
    # The paper's caption gives 8 and 17 for step 3, but its formulas give 6 and 11.
    sizes = [(1, 8, 12), (2, 13, 22), (3, 6, 11), (4, 5, 9)]
    assert [(graph.step, graph.num_nodes, graph.num_arcs) for graph in graphs] == sizes


def test_an_initial_label_is_the_load_and_the_last_index():
    labels = paper.initial_graph(EXAMPLE).labels.tolist()
    assert sorted(labels) == [[0, 0], [2, 3], [3, 2], [4, 1], [5, 3], [6, 3], [7, 2], [8, 4]]


def test_only_loss_arcs_join_levels():
    graph = paper.add_levels(paper.initial_graph(EXAMPLE))
    levels = graph.labels[:, -1]
    climbs = levels[graph.tails] != levels[graph.heads]
    assert climbs.tolist() == (graph.items == -1).tolist()


@pytest.mark.parametrize("step", [3, 4])
def test_the_compressions_give_the_labels_of_the_direct_construction(step):
    graph = paper.main_compression(paper.add_levels(paper.initial_graph(EXAMPLE)))
    graph = paper.final_compression(graph) if step == 4 else graph
    assert sorted(graph.labels.tolist()) == sorted(vp.build_graph(EXAMPLE, step).labels.tolist())
