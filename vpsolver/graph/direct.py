"""The direct construction of the step-3 graph, and the final compression, on compiled kernels.

The kernels allocate nothing. This file owns their arrays, and so the budget and the deadline.
"""

from operator import lshift

import numpy as np

from vpsolver.graph import _construct, state_graph
from vpsolver.graph._binary import build_binary
from vpsolver.graph._construct import (
    ANSWER,
    CURRENT,
    NOTHING,
    NUM_ARCS,
    NUM_NODES,
    NUM_STATES,
    PARENT,
    PENDING,
    RANK,
    WANTED,
)
from vpsolver.graph.budget import Budget
from vpsolver.graph.labels import LabelLayout, lay_out, set_bytes
from vpsolver.graph.rowset import STEPS, RowSet
from vpsolver.graph.structure import Graph, assemble
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.support.arrays import IntArray


def build(problem: Problem, step: int, budget: Budget) -> Graph:
    """Build the graph of step 3 or 4; or of any step, for a problem with a state machine."""
    budget.check(set_bytes(problem))
    if problem.has_machine:
        return state_graph.build(problem, step, budget)
    if step == 4 and (graph := build_binary(problem, budget)):
        return graph
    layout = lay_out(problem)
    labels, arcs = _construct_packed(layout, budget) or _construct_any(layout, budget)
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
    num_sorted = _construct.sort_nodes(arcs, order, result, scratch)
    return labels.take(order[:num_sorted], axis=0), result


def _make_room(
    row_sets: list[RowSet], counters: IntArray, wanted: int, budget: Budget, others: int
) -> None:
    """Grow the row sets that are nearly full. `others` is the bytes that are held beside them."""
    budget.clock.check()
    for row_set, num_rows in zip(row_sets, counters.tolist(), strict=True):
        held = others + sum(other.num_bytes for other in row_sets)
        row_set.make_room(num_rows, wanted, budget, held)


def _first_size(layout: LabelLayout, width: int) -> int:
    """Guess a number of rows that saves small graphs from growing, and costs large ones nothing."""
    guess = len(layout.pieces) * int(layout.capacities[0, 0]) // 8
    return 2 << min(guess, 8191 // width).bit_length()


def _construct_any(layout: LabelLayout, budget: Budget) -> tuple[IntArray, IntArray]:
    """Return the labels and the arcs of the step-3 graph, a row each, in no order."""
    num_pieces, dims = layout.weights.shape
    width = dims + 1 + len(layout.tracked)
    if not num_pieces:
        return np.zeros((1, width), np.int64), np.zeros((0, 3), np.int64)

    size = _first_size(layout, width)
    states, labels, arcs = RowSet(size, width + 1), RowSet(size, width), RowSet(2 * size, 3)
    links = np.empty((size, 3), np.int32)
    counters = np.zeros(7, np.int64)
    states.rows[0] = 0
    if len(layout.tracked):
        states.rows[0, dims + 2 :] = layout.lightest[0, -1]
    links[0, PARENT] = NOTHING
    counters[NUM_STATES], counters[CURRENT], counters[ANSWER] = 1, 0, PENDING
    while not _construct.construct(
        layout, *states.arrays, links, *labels.arrays, *arcs.arrays, counters, STEPS
    ):
        _make_room([states, labels, arcs], counters[:3], 2, budget, 3 * links.nbytes)
        if len(links) < len(states.rows):
            links = np.concatenate([links, np.empty((len(states.rows) - len(links), 3), np.int32)])
    return labels.rows[: counters[NUM_NODES]], arcs.rows[: counters[NUM_ARCS]]


def _construct_packed(layout: LabelLayout, budget: Budget) -> tuple[IntArray, IntArray] | None:
    """Build the same graph as `_construct_any`, level by level, if the layout can be packed.

    This keeps one row a distinct load, and not one a state, and is several times faster.
    """
    num_pieces, dims = layout.weights.shape
    capacity = layout.capacities[0].tolist()
    bits = max(capacity).bit_length()
    if len(layout.capacities) > 1 or len(layout.tracked) or dims * (bits + 1) > 63:
        return None
    if not num_pieces or layout.next_item.sum() != num_pieces * (num_pieces + 1) // 2:
        return None
    shifts = range(0, dims * (bits + 1), bits + 1)
    rules = np.empty((num_pieces, 3), np.int64)
    rules[:, 0] = layout.weights @ np.array([1 << shift for shift in shifts])
    rules[:, 1], rules[:, 2] = layout.repeats, layout.last
    packed = _construct.PackedLayout(
        rules, sum(map(lshift, capacity, shifts)), sum(1 << bits << shift for shift in shifts), bits
    )

    loads = RowSet(4 << min(bits * dims, 10), 1)
    counts, counters = np.ones(num_pieces + 1, np.int64), np.zeros(7, np.int64)
    loads.rows[0], counters[NUM_STATES] = 0, 1
    _construct.rehash(*loads.arrays, 1, 0, 1)
    while not _construct.reach_loads(packed, *loads.arrays, counts, counters, 8 * STEPS):
        _make_room([loads], counters[:1], 1, budget, loads.num_bytes)

    size = _first_size(layout, 1)
    labels, arcs = RowSet(size, 2, num_notes=2), RowSet(2 * size, 3)
    nodes = np.zeros((counters[NUM_STATES], 3), np.int32)
    labels.rows[0], counters[NUM_NODES], counters[RANK] = (0, UNLIMITED, -1, 0), 1, num_pieces - 1
    while not _construct.label_loads(
        packed, *loads.arrays, counts, nodes, *labels.arrays, *arcs.arrays, counters, 8 * STEPS
    ):
        others = loads.num_bytes + nodes.nbytes
        _make_room([labels, arcs], counters[1:3], int(counters[WANTED]), budget, others)

    needs = labels.rows[: counters[NUM_NODES]]
    unpacked = np.empty((len(needs), dims + 1), np.int64)
    unpacked[:, dims] = needs[:, 1]
    for d, shift in enumerate(shifts):
        unpacked[:, d] = capacity[d] - (needs[:, 0] >> shift & (1 << bits) - 1)
    return unpacked, arcs.rows[: counters[NUM_ARCS]]


def _compress(layout: LabelLayout, labels: IntArray, arcs: IntArray) -> tuple[IntArray, IntArray]:
    new_labels, new_arcs = RowSet(*labels.shape), RowSet(arcs.shape[1] + 1, 3)
    num_nodes, num_arcs = _construct.compress(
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
