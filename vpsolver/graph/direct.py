"""The direct construction of the step-3 graph, and the final compression, on compiled kernels.

The kernels allocate nothing. This file owns their arrays, and so the budget and the deadline.
"""

from operator import lshift

import numpy as np

from vpsolver.graph import _construct, state_graph
from vpsolver.graph._binary import build_binary
from vpsolver.graph._construct import (
    ANSWER,
    NOTHING,
    NUM_ARCS,
    NUM_COUNTERS,
    NUM_NODES,
    NUM_STATES,
    PARENT,
    PENDING,
    RANK,
    WANTED,
    PackedLayout,
)
from vpsolver.graph.budget import Budget
from vpsolver.graph.labels import LabelLayout, lay_out, set_bytes
from vpsolver.graph.rowset import STEPS, RowSet
from vpsolver.graph.structure import Graph, assemble
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.support.arrays import IntArray

_PACKED_STEPS = 8 * STEPS
"""The work of one call of a packed kernel, whose steps are about an eighth as long."""


def build(problem: Problem, step: int, budget: Budget) -> Graph:
    """Build the graph of step 3 or 4; or of any step, for a problem with a state machine."""
    budget.check(set_bytes(problem))
    if problem.has_machine:
        return state_graph.build(problem, step, budget)
    if step == 4:
        graph = build_binary(problem, budget)
        if graph is not None:
            return graph

    layout = lay_out(problem)
    labels, arcs = _construct_packed(layout, budget) or _construct_any(layout, budget)
    # Sorting and compressing hold up to four copies of the labels, and of the arcs with their hash.
    budget.check(4 * (labels.nbytes + arcs.nbytes) + 32 * len(labels) * len(layout.capacities))
    labels, arcs = _sort_nodes(labels, arcs)
    if step == 4:
        budget.clock.check()
        labels, arcs = _compress(layout, labels, arcs)
        budget.clock.check()
        labels, arcs = _sort_nodes(labels, arcs)
    else:
        index = labels[:, problem.num_dimensions]
        np.minimum(index, layout.last.max(initial=0) + 1, out=index)
        labels[:, problem.num_dimensions + 1 :] ^= layout.tracked  # From open pieces to closed.
    return assemble(problem, layout, step, labels, arcs)


def _construct_any(layout: LabelLayout, budget: Budget) -> tuple[IntArray, IntArray]:
    """Return the labels and the arcs of the step-3 graph, a row each, in no order."""
    num_pieces, dims = layout.weights.shape
    width = dims + 1 + len(layout.tracked)
    if not num_pieces:
        return np.zeros((1, width), np.int64), np.zeros((0, 3), np.int64)

    size = _first_size(layout, width)
    states = RowSet(size, width + 1)
    labels = RowSet(size, width)
    arcs = RowSet(2 * size, 3)
    links = np.empty((size, 3), np.int32)
    counters = np.zeros(NUM_COUNTERS, np.int64)

    # State 0 is the empty bin, for which every piece is open.
    states.rows[0] = 0
    if len(layout.tracked):
        states.rows[0, dims + 2 :] = layout.lightest[0, -1]
    links[0, PARENT] = NOTHING
    counters[NUM_STATES] = 1
    counters[ANSWER] = PENDING

    while not _construct.construct(
        layout,
        state_table=states.table,
        links=links,
        label_table=labels.table,
        arc_table=arcs.table,
        counters=counters,
        max_steps=STEPS,
    ):
        row_sets = {NUM_STATES: states, NUM_NODES: labels, NUM_ARCS: arcs}
        _make_room(row_sets, counters, budget, wanted=2, other_bytes=3 * links.nbytes)
        num_missing = len(states.rows) - len(links)
        if num_missing:
            links = np.concatenate([links, np.empty((num_missing, 3), np.int32)])
    return labels.rows[: counters[NUM_NODES]], arcs.rows[: counters[NUM_ARCS]]


def _construct_packed(layout: LabelLayout, budget: Budget) -> tuple[IntArray, IntArray] | None:
    """Return the labels and the arcs of the step-3 graph, or ``None`` if loads cannot be packed.

    This goes level by level, and keeps a row for each distinct load where `_construct_any` keeps
    one for each state. So it is several times as fast, and needs far less memory.
    """
    packed = _pack(layout)
    if packed is None:
        return None
    num_pieces, dims = layout.weights.shape
    counters = np.zeros(NUM_COUNTERS, np.int64)

    # Load 0 is that of the empty bin.
    loads = RowSet(4 << min(packed.bits * dims, 10), 1)
    loads.rows[0] = 0
    _construct.rehash(loads.table, width=1, start=0, stop=1)
    counters[NUM_STATES] = 1
    level_sizes = np.ones(num_pieces + 1, np.int64)
    while not _construct.reach_loads(
        packed, loads.table, level_sizes=level_sizes, counters=counters, max_steps=_PACKED_STEPS
    ):
        _make_room({NUM_STATES: loads}, counters, budget, wanted=1, other_bytes=loads.num_bytes)

    # Node 0 needs no room, has passed every position, and has no parent yet.
    size = _first_size(layout, 1)
    labels = RowSet(size, 2, num_notes=2)
    labels.rows[0] = 0, UNLIMITED, NOTHING, 0
    arcs = RowSet(2 * size, 3)
    links = np.zeros((counters[NUM_STATES], 3), np.int32)
    counters[NUM_NODES] = 1
    counters[RANK] = num_pieces - 1
    while not _construct.label_loads(
        packed,
        load_table=loads.table,
        level_sizes=level_sizes,
        links=links,
        label_table=labels.table,
        arc_table=arcs.table,
        counters=counters,
        max_steps=_PACKED_STEPS,
    ):
        row_sets = {NUM_NODES: labels, NUM_ARCS: arcs}
        other_bytes = loads.num_bytes + links.nbytes
        _make_room(row_sets, counters, budget, int(counters[WANTED]), other_bytes)

    unpacked = _unpack(labels.rows[: counters[NUM_NODES]], layout, packed.bits)
    return unpacked, arcs.rows[: counters[NUM_ARCS]]


def _pack(layout: LabelLayout) -> PackedLayout | None:
    """Return the layout with each vector as one word, or ``None`` if it has no such form."""
    num_pieces, dims = layout.weights.shape
    if not num_pieces or len(layout.capacities) > 1 or len(layout.tracked):
        return None
    capacity = layout.capacities[0].tolist()
    bits = max(capacity).bit_length()
    has_options = (layout.next_item != np.arange(1, num_pieces + 1)).any()
    if has_options or dims * (bits + 1) > 63:
        return None
    shifts = range(0, dims * (bits + 1), bits + 1)
    return PackedLayout(
        weights=layout.weights @ np.array([1 << shift for shift in shifts]),
        repeats=layout.repeats,
        last=layout.last,
        capacity=sum(map(lshift, capacity, shifts)),
        guards=sum(1 << (shift + bits) for shift in shifts),
        bits=bits,
    )


def _unpack(packed_labels: IntArray, layout: LabelLayout, bits: int) -> IntArray:
    """Turn labels that say what room their paths need, in one word, into loads and an index."""
    needs, indices = packed_labels[:, 0], packed_labels[:, 1]
    dims = layout.weights.shape[1]
    field = (1 << bits) - 1
    labels = np.empty((len(needs), dims + 1), np.int64)
    for d in range(dims):
        shift = d * (bits + 1)
        labels[:, d] = layout.capacities[0, d] - ((needs >> shift) & field)
    labels[:, dims] = indices
    return labels


def _first_size(layout: LabelLayout, width: int) -> int:
    """Guess a number of rows that saves small graphs from growing, and costs large ones nothing."""
    guess = len(layout.pieces) * int(layout.capacities[0, 0]) // 8
    return 2 << min(guess, 8191 // width).bit_length()


def _make_room(
    row_sets: dict[int, RowSet], counters: IntArray, budget: Budget, wanted: int, other_bytes: int
) -> None:
    """Grow each row set that has no more than `wanted` rows free, and check the clock.

    A set's key is the counter of its rows in use. `other_bytes` are held beside the sets.
    """
    budget.clock.check()
    for counter, row_set in row_sets.items():
        held = other_bytes + sum(other.num_bytes for other in row_sets.values())
        row_set.make_room(int(counters[counter]), wanted, budget, held)


def _sort_nodes(labels: IntArray, arcs: IntArray) -> tuple[IntArray, IntArray]:
    """Return the labels in topological order, and the arcs as three rows in order of tail."""
    order = np.empty(len(labels), np.int64)
    sorted_arcs = np.empty((3, len(arcs)), np.int64)
    scratch = np.zeros((3, max(len(labels), len(arcs))), np.int32)
    num_sorted = _construct.sort_nodes(
        arcs=arcs, order=order, sorted_arcs=sorted_arcs, scratch=scratch
    )
    return labels.take(order[:num_sorted], axis=0), sorted_arcs


def _compress(layout: LabelLayout, labels: IntArray, arcs: IntArray) -> tuple[IntArray, IntArray]:
    """Return the labels and the arcs of step 4, a row each, from the sorted graph of step 3."""
    new_labels = RowSet(*labels.shape)
    new_arcs = RowSet(arcs.shape[1] + 1, 3)
    num_nodes, num_arcs = _construct.compress(
        layout,
        old_arcs=arcs,
        reached=np.zeros(labels.shape, np.int64),
        new_numbers=np.empty(len(labels), np.int64),
        label_table=new_labels.table,
        arc_table=new_arcs.table,
    )
    return new_labels.rows[:num_nodes], new_arcs.rows[:num_arcs]
