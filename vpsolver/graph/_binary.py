"""The step-4 graph of the paper's own case, in one kernel: one capacity, and binary patterns.

There a label is a cell of a small table of loads by indices, so nothing needs hashing or sorting.
The graph is the general engine's, five times sooner, which counts inside a 2D or 3D search.
"""

import numpy as np

from vpsolver.graph.budget import Budget
from vpsolver.graph.structure import LOSS, Graph
from vpsolver.problem.problem import Problem
from vpsolver.support.compiling import IndexRows, Indices, IntRows, Ints, helper, kernel

_MAX_CELLS = 1 << 19
_BYTES_PER_CELL = 128

# The columns of a step-3 node: its label, its two children, and its label and number at step 4.
_LIFTED, _RANK, _TAKEN, _SKIPPED, _LOAD, _INDEX, _MERGED, _NEXT = range(8)


def build_binary(problem: Problem, budget: Budget) -> Graph | None:
    """Build the graph, or return ``None`` for another kind of problem or a large table."""
    if (
        problem.capacities.size > 1
        or problem.conflicts
        or len(problem.optional_items)
        or problem.num_pieces != problem.num_items
    ):
        return None
    num_loads = problem.capacities.item() + 1
    num_cells = (problem.num_items + 1) * num_loads + 1
    if num_cells > min(_MAX_CELLS, budget.mebibytes * 2**20 / _BYTES_PER_CELL):
        return None
    if not problem.num_items or problem.limits.max() > 1 or not problem.demands.all():
        return None
    order = (-problem.weights[:, 0]).argsort(kind="stable")
    labels, arcs = np.empty((num_cells, 2), np.int64), np.empty((3 * num_cells, 3), np.int64)
    num_nodes, num_arcs = _build(
        problem.weights.take(order),
        order,
        np.empty((2, num_loads), np.int32),
        np.zeros(num_cells, np.int32),
        np.empty((num_cells, 8), np.int32),
        np.empty((num_cells, 3), np.int32),
        labels,
        arcs,
    )
    tails, heads, pieces = arcs[:num_arcs].T.copy()
    return Graph(4, labels[:num_nodes].copy(), tails, heads, pieces, problem)


@helper
def _step_three(weights: Ints, by_load: IndexRows, nodes: IndexRows) -> int:
    """Run Algorithm 2 from the last level to the first, and return the source, made last."""
    since, node_of = by_load[0], by_load[1]
    capacity = len(since) - 1
    for load in range(capacity + 1):
        since[load], node_of[load] = len(weights) if load else 0, 0
    for rank in range(len(weights)):
        for load in range(capacity - weights[rank], -1, -1):
            if since[load] <= rank:
                since[load + weights[rank]] = min(since[load + weights[rank]], rank + 1)

    node = 0
    nodes[0, _LIFTED], nodes[0, _LOAD], nodes[0, _INDEX] = capacity, 0, 0
    for rank in range(len(weights) - 1, -1, -1):
        previous = -1
        for load in range(capacity - weights[rank] + 1):
            if since[load] > rank:
                continue
            taken, skipped = node_of[load + weights[rank]], node_of[load]
            lifted = min(nodes[taken, _LIFTED] - weights[rank], nodes[skipped, _LIFTED])
            if lifted != previous:  # Labels rise with the load, so equal ones are neighbours.
                node, previous = node + 1, lifted
                nodes[node, _LIFTED], nodes[node, _RANK] = lifted, rank
                nodes[node, _TAKEN], nodes[node, _SKIPPED] = taken, skipped
                nodes[node, _LOAD], nodes[node, _INDEX] = 0, 0
            node_of[load] = node
    return node


@helper
def _reach(nodes: IndexRows, node: int, load: int, index: int) -> None:
    nodes[node, _LOAD] = max(nodes[node, _LOAD], load)
    nodes[node, _INDEX] = max(nodes[node, _INDEX], index)


@kernel
def _build(
    weights: Ints,
    pieces: Ints,
    by_load: IndexRows,
    cells: Indices,
    nodes: IndexRows,
    merged: IndexRows,
    labels: IntRows,
    arcs: IntRows,
) -> tuple[int, int]:
    """Write the labels and the arcs, and return their numbers. `cells` starts as zeros."""
    num_loads = by_load.shape[1]
    for node in range(_step_three(weights, by_load, nodes), -1, -1):
        load, index, rank = nodes[node, _LOAD], nodes[node, _INDEX], nodes[node, _RANK]
        if node:
            _reach(nodes, nodes[node, _TAKEN], load + weights[rank], rank + 1)
            if nodes[node, _SKIPPED]:
                _reach(nodes, nodes[node, _SKIPPED], load, index)
        # Each cell heads a list of its nodes, in which those of one rank are neighbours.
        nodes[node, _NEXT], cells[index * num_loads + load] = (
            cells[index * num_loads + load] - 1,
            node + 1,
        )

    # A row of `merged` has a new node's first member, and the last item arc and loss arc into it.
    target = 0
    for index in range(len(weights) + 1):
        for load in range(num_loads):
            node = cells[index * num_loads + load] - 1
            if node >= 0:
                labels[target, 0], labels[target, 1] = load, index
                merged[target, 0], merged[target, 1], merged[target, 2] = node, -1, -1
                while node >= 0:
                    nodes[node, _MERGED], node = target, nodes[node, _NEXT]
                target += 1
    labels[target, 0], labels[target, 1] = num_loads - 1, len(weights) + 1

    count = 0
    for tail in range(target):
        first, node = count, merged[tail, 0]
        while node >= 0:
            if node:
                head, piece = nodes[nodes[node, _TAKEN], _MERGED], pieces[nodes[node, _RANK]]
                if merged[head, 1] < first or arcs[merged[head, 1], 2] != piece:
                    arcs[count, 0], arcs[count, 1], arcs[count, 2] = tail, head, piece
                    merged[head, 1], count = count, count + 1
                head = nodes[nodes[node, _SKIPPED], _MERGED]
                if nodes[node, _SKIPPED] and head != tail and merged[head, 2] < first:
                    arcs[count, 0], arcs[count, 1], arcs[count, 2] = tail, head, LOSS
                    merged[head, 2], count = count, count + 1
            node = nodes[node, _NEXT]
        arcs[count, 0], arcs[count, 1], arcs[count, 2] = tail, target, LOSS
        count += tail > 0
    return target + 1, count
