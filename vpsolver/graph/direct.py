"""The direct construction of the step-3 graph, and the final compression, on compiled kernels.

The kernels allocate nothing. This file owns their arrays, and so the budget and the deadline.
"""

import numpy as np

from vpsolver.graph import _kernels
from vpsolver.graph._kernels import ANSWER, CURRENT, NOTHING, NUM_STATES, PARENT, PENDING
from vpsolver.graph.budget import Budget
from vpsolver.graph.graph import Graph, assemble
from vpsolver.graph.layout import Layout, lay_out, set_bytes
from vpsolver.problem import UNLIMITED, IntArray, Problem

_STEPS = 1 << 19
"""The work of one kernel call, between two looks at the clock."""


def build(problem: Problem, step: int, budget: Budget) -> Graph:
    """Build the graph of step 3 or 4."""
    budget.check(set_bytes(problem))
    layout = lay_out(problem)
    labels, arcs = _construct_binary(layout, budget) or _construct(layout, budget)
    # Sorting and compressing hold up to four copies of the labels, and of the arcs with their hash.
    budget.check(4 * (labels.nbytes + arcs.nbytes) + 32 * len(labels) * len(layout.capacities))
    labels, arcs = sort_nodes(labels, arcs)
    if step == 4:
        budget.clock.check()
        labels, arcs = _compress(layout, labels, arcs)
        budget.clock.check()
        labels, arcs = sort_nodes(labels, arcs)
    else:
        index = labels[:, problem.num_dimensions]
        np.minimum(index, layout.last.max(initial=0) + 1, out=index)
        labels[:, problem.num_dimensions + 1 :] ^= layout.tracked  # From open pieces to closed.
    return assemble(problem, layout, step, labels, arcs)


def sort_nodes(labels: IntArray, arcs: IntArray) -> tuple[IntArray, IntArray]:
    """Return the labels in topological order, and the arcs as three rows in order of tail."""
    order = np.empty(len(labels), np.int64)
    result = np.empty((3, len(arcs)), np.int64)
    scratch = np.zeros((3, max(len(labels), len(arcs))), np.int32)
    num_sorted = _kernels.sort_nodes(arcs, order, result, scratch)
    return labels.take(order[:num_sorted], axis=0), result


class _RowSet:
    """Distinct rows of whole numbers, with a hash table that is at most half full."""

    def __init__(self, size: int, width: int):
        self.rows = np.empty((size, width), np.int64)
        self.slots = np.zeros(2 << (size - 1).bit_length(), np.int32)

    @property
    def num_bytes(self) -> int:
        return self.rows.nbytes + self.slots.nbytes

    def double(self, num_rows: int, budget: Budget) -> None:
        rows = np.empty((2 * len(self.rows), self.rows.shape[1]), np.int64)
        rows[:num_rows] = self.rows[:num_rows]
        self.rows, self.slots = rows, np.zeros(2 * len(self.slots), np.int32)
        for start in range(0, num_rows, _STEPS):
            budget.clock.check()
            _kernels.rehash(rows, self.slots, start, min(start + _STEPS, num_rows))


def _construct_binary(layout: Layout, budget: Budget) -> tuple[IntArray, IntArray] | None:
    """Build the step-3 graph five times faster, if it is the paper's own case and is small."""
    if layout.capacities.size > 1 or not len(layout.pieces) or len(layout.tracked):
        return None
    num_loads = int(layout.capacities[0, 0]) + 1
    size = len(layout.pieces) * num_loads + 1
    binary = layout.last.tolist() == list(range(1, len(layout.pieces) + 1))
    if not binary or size > min(_STEPS, budget.mebibytes * 2**20 / 64):
        return None
    labels, arcs = np.empty((size, 2), np.int64), np.empty((2 * size, 3), np.int64)
    since, nodes = np.empty((2, num_loads), np.int64)
    num_nodes, num_arcs = _kernels.construct_binary(
        layout.weights[:, 0], since, nodes, labels, arcs
    )
    return labels[:num_nodes], arcs[:num_arcs]


def _construct(layout: Layout, budget: Budget) -> tuple[IntArray, IntArray]:
    """Return the labels and the arcs of the step-3 graph, a row each, in no order."""
    num_pieces, dims = layout.weights.shape
    width = dims + 1 + len(layout.tracked)
    if not num_pieces:
        return np.zeros((1, width), np.int64), np.zeros((0, 3), np.int64)

    # A guess that saves small graphs from growing, and costs large ones nothing.
    size = 4 << min(num_pieces * int(layout.capacities.max()) // 4, 8191 // width).bit_length()
    states, labels, arcs = _RowSet(size, width + 1), _RowSet(size, width), _RowSet(2 * size, 3)
    row_sets = (states, labels, arcs)
    links = np.empty((size, 3), np.int32)
    counters = np.zeros(5, np.int64)
    states.rows[0] = 0
    if len(layout.tracked):
        states.rows[0, dims + 2 :] = layout.lightest[0, -1]
    links[0, PARENT] = NOTHING
    counters[NUM_STATES], counters[CURRENT], counters[ANSWER] = 1, 0, PENDING

    while not _kernels.construct(
        layout,
        states.rows,
        states.slots,
        links,
        labels.rows,
        labels.slots,
        arcs.rows,
        arcs.slots,
        counters,
        _STEPS,
    ):
        budget.clock.check()
        for row_set, num_rows in zip(row_sets, counters.tolist(), strict=False):
            if num_rows + 2 > len(row_set.rows):
                held = sum(other.num_bytes for other in row_sets) + 2 * links.nbytes
                budget.check(held + row_set.num_bytes if num_rows < 2**30 - 2 else UNLIMITED)
                row_set.double(num_rows, budget)
        if len(links) < len(states.rows):
            links = np.concatenate([links, np.empty_like(links)])
    return labels.rows[: counters[_kernels.NUM_NODES]], arcs.rows[: counters[_kernels.NUM_ARCS]]


def _compress(layout: Layout, labels: IntArray, arcs: IntArray) -> tuple[IntArray, IntArray]:
    new_labels, new_arcs = _RowSet(*labels.shape), _RowSet(arcs.shape[1] + 1, 3)
    num_nodes, num_arcs = _kernels.compress(
        layout,
        arcs,
        np.zeros(labels.shape, np.int64),
        np.empty(len(labels), np.int64),
        new_labels.rows,
        new_labels.slots,
        new_arcs.rows,
        new_arcs.slots,
    )
    return new_labels.rows[:num_nodes], new_arcs.rows[:num_arcs]
