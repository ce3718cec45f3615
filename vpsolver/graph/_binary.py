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
"""The largest table. The kernel cannot be stopped, so a larger one could overrun a deadline."""

_BYTES_PER_CELL = 128
"""What all the kernel's arrays take for one cell of the table."""

# The columns of a step-3 node: its label and its two children; its label and its number at step 4;
# and the next node that has that label.
_LIFTED, _RANK, _TAKEN, _SKIPPED, _LOAD, _INDEX, _MERGED, _NEXT = range(8)

# The columns of a step-4 node: its first step-3 node, and the last arc of each sort into it.
_FIRST_MEMBER, _LAST_ITEM_ARC, _LAST_LOSS_ARC = range(3)


def build_binary(problem: Problem, budget: Budget) -> Graph | None:
    """Build the step-4 graph, or return ``None`` for another kind of problem or a large table."""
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
    labels = np.empty((num_cells, 2), np.int64)
    arcs = np.empty((3 * num_cells, 3), np.int64)
    num_nodes, num_arcs = _build(
        weights=problem.weights.take(order),
        pieces=order,
        by_load=np.empty((2, num_loads), np.int32),
        cells=np.zeros(num_cells, np.int32),
        nodes=np.empty((num_cells, 8), np.int32),
        merged=np.empty((num_cells, 3), np.int32),
        labels=labels,
        arcs=arcs,
    )
    tails, heads, pieces = arcs[:num_arcs].T.copy()
    return Graph(4, labels[:num_nodes].copy(), tails, heads, pieces, problem)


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
    """Write the `labels` and the `arcs` of step 4, and return how many there are of each.

    `weights` and `pieces` are by rank. The other arrays are scratch, and `cells` starts as zeros.
    """
    num_loads = by_load.shape[1]
    source = _step_three(weights, by_load, nodes)
    _label_from_source(weights, num_loads, source, nodes, cells)
    target = _merge_cells(len(weights), num_loads, cells, nodes, merged, labels)
    num_arcs = _write_arcs(pieces, target, nodes, merged, arcs)
    return target + 1, num_arcs


@helper
def _step_three(weights: Ints, by_load: IndexRows, nodes: IndexRows) -> int:
    """Run Algorithm 2 from the last level to the first, and return the source, which is made last.

    Node 0 ends every pattern. `by_load` is scratch: two rows, with an entry for each load.
    """
    first_levels = by_load[0]
    node_of = by_load[1]
    capacity = len(node_of) - 1
    for load in range(capacity + 1):
        first_levels[load] = len(weights)
        node_of[load] = 0
    first_levels[0] = 0
    for rank in range(len(weights)):
        for load in range(capacity - weights[rank], -1, -1):
            if first_levels[load] <= rank:
                after = load + weights[rank]
                first_levels[after] = min(first_levels[after], rank + 1)

    node = 0
    nodes[0, _LIFTED] = capacity
    nodes[0, _LOAD] = nodes[0, _INDEX] = 0
    for rank in range(len(weights) - 1, -1, -1):
        previous = -1
        for load in range(capacity - weights[rank] + 1):
            if first_levels[load] > rank:
                continue
            taken = node_of[load + weights[rank]]
            skipped = node_of[load]
            lifted = min(nodes[taken, _LIFTED] - weights[rank], nodes[skipped, _LIFTED])
            if lifted != previous:  # Labels rise with the load, so equal ones are neighbours.
                previous = lifted
                node += 1
                nodes[node, _LIFTED] = lifted
                nodes[node, _RANK] = rank
                nodes[node, _TAKEN] = taken
                nodes[node, _SKIPPED] = skipped
                nodes[node, _LOAD] = nodes[node, _INDEX] = 0
            node_of[load] = node
    return node


@helper
def _label_from_source(
    weights: Ints, num_loads: int, source: int, nodes: IndexRows, cells: Indices
) -> None:
    """Label each step-3 node with the most that a path to it has used, and list it in that cell.

    A cell holds the first node of its list plus one. Nodes of one rank are neighbours in a list.
    """
    for node in range(source, -1, -1):
        load = nodes[node, _LOAD]
        index = nodes[node, _INDEX]
        if node:
            rank = nodes[node, _RANK]
            _raise_label(nodes, nodes[node, _TAKEN], load + weights[rank], rank + 1)
            if nodes[node, _SKIPPED]:
                _raise_label(nodes, nodes[node, _SKIPPED], load, index)
        cell = index * num_loads + load
        nodes[node, _NEXT] = cells[cell] - 1
        cells[cell] = node + 1


@helper
def _raise_label(nodes: IndexRows, node: int, load: int, index: int) -> None:
    nodes[node, _LOAD] = max(nodes[node, _LOAD], load)
    nodes[node, _INDEX] = max(nodes[node, _INDEX], index)


@helper
def _merge_cells(
    num_pieces: int,
    num_loads: int,
    cells: Indices,
    nodes: IndexRows,
    merged: IndexRows,
    labels: IntRows,
) -> int:
    """Make a step-4 node of each cell that is in use, and return the target, which comes last."""
    new = 0
    for index in range(num_pieces + 1):
        for load in range(num_loads):
            node = cells[index * num_loads + load] - 1
            if node < 0:
                continue
            labels[new, 0] = load
            labels[new, 1] = index
            merged[new, _FIRST_MEMBER] = node
            merged[new, _LAST_ITEM_ARC] = merged[new, _LAST_LOSS_ARC] = -1
            while node >= 0:
                nodes[node, _MERGED] = new
                node = nodes[node, _NEXT]
            new += 1
    labels[new, 0] = num_loads - 1
    labels[new, 1] = num_pieces + 1
    return new


@helper
def _write_arcs(
    pieces: Ints, target: int, nodes: IndexRows, merged: IndexRows, arcs: IntRows
) -> int:
    """Write the distinct arcs between step-4 nodes in order of tail, and return their number.

    A tail's members come rank by rank, so a repeated arc can only repeat the last into its head.
    """
    num_arcs = 0
    for tail in range(target):
        first_arc = num_arcs
        node = merged[tail, _FIRST_MEMBER]
        while node >= 0:
            if node:
                head = nodes[nodes[node, _TAKEN], _MERGED]
                piece = pieces[nodes[node, _RANK]]
                last_arc = merged[head, _LAST_ITEM_ARC]
                if last_arc < first_arc or arcs[last_arc, 2] != piece:
                    merged[head, _LAST_ITEM_ARC] = num_arcs
                    num_arcs = _append_arc(arcs, num_arcs, tail, head, piece)
                skipped = nodes[node, _SKIPPED]
                head = nodes[skipped, _MERGED]
                if skipped and head != tail and merged[head, _LAST_LOSS_ARC] < first_arc:
                    merged[head, _LAST_LOSS_ARC] = num_arcs
                    num_arcs = _append_arc(arcs, num_arcs, tail, head, LOSS)
            node = nodes[node, _NEXT]
        if tail > 0:
            num_arcs = _append_arc(arcs, num_arcs, tail, target, LOSS)
    return num_arcs


@helper
def _append_arc(arcs: IntRows, num_arcs: int, tail: int, head: int, piece: int) -> int:
    arcs[num_arcs, 0] = tail
    arcs[num_arcs, 1] = head
    arcs[num_arcs, 2] = piece
    return num_arcs + 1
