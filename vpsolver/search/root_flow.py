"""A root with a graph as one integer program, for a MIP solver."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.graph import Graph
from vpsolver.search.state.root import Root


def root_flow(root: Root) -> ArcFlow:
    """Return the arc-flow model of a root's graph, with the root's rows and costs."""
    assert root.graph is not None
    flow = ArcFlow(root.problem, root.graph, surplus=root.is_standard)
    if root.is_standard:
        return flow
    model, rows = flow.model, root.rows
    counts = _element_counts(root, root.graph, len(model.costs))
    if root.costs is not None:
        model = replace(model, costs=model.costs + root.costs @ counts)
    weights = csc_array((rows.weights, (rows.rows, rows.elements)), (len(rows), root.num_elements))
    lower = np.where(rows.senses < 0, -np.inf, rows.rhs)
    upper = np.where(rows.senses > 0, np.inf, rows.rhs)
    flow.model = model.with_rows(weights @ counts, lower, upper)
    return flow


def _element_counts(root: Root, graph: Graph, num_variables: int) -> "csc_array[np.float64]":
    """Return the matrix that says how often each variable of the flow counts each element."""
    problem = root.problem
    tags = np.full(graph.num_arcs, -1) if graph._tags is None else graph._tags
    item_arcs = np.flatnonzero(graph._pieces >= 0)
    tagged_arcs = np.flatnonzero(tags >= 0)
    kinds = np.arange(problem.num_kinds)
    first_tag = problem.num_pieces + problem.num_kinds
    blocks = [
        (graph._pieces[item_arcs], item_arcs),
        (first_tag + tags[tagged_arcs], tagged_arcs),
        (problem.num_pieces + kinds, graph.num_arcs + kinds),
        # The column that leaves a copy out lists that copy as a piece.
        (
            problem.first_pieces[problem.optional_items],
            graph.num_arcs + kinds[problem.num_bin_types :],
        ),
    ]
    elements, variables = (np.concatenate(side) for side in zip(*blocks, strict=True))
    entries = np.ones(len(elements))
    return csc_array((entries, (elements, variables)), (root.num_elements, num_variables))
