"""The compiled loops of the graph engine.

A *row set* is an array of rows with a hash table of their numbers. A candidate is written to the
first free row, and `_find` then says whether it is new.

A state is ``(load..., rank, copies, open set...)``: the next piece to decide on, the copies of its
item type already taken, and the pieces that are still possible. A label is
``(load..., index, set...)``, and an arc is ``(tail, head, rank)`` with rank -1 for a loss arc.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vpsolver.graph.labels import LabelLayout
from vpsolver.problem.problem import UNLIMITED
from vpsolver.support.compiling import IndexRows, Indices, IntRows, Ints, helper, kernel

# The entries of a construction's counters, and of a state's links.
NUM_STATES, NUM_NODES, NUM_ARCS, CURRENT, ANSWER, RANK, WANTED = range(7)
PARENT, TAKEN, NODE = range(3)
NOTHING, PENDING = -1, -2


@helper
def _find(rows: IntRows, slots: Indices, new: int, width: int) -> int:
    """Return the number of the first row equal to row `new`, entering it if there is none.

    A `width` that is a constant lets the compiler unroll the loops.
    """
    code = np.uint64(0)
    for k in range(width):
        code = (code ^ np.uint64(rows[new, k])) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)
    mask = np.uint64(len(slots) - 1)
    slot = code & mask
    while slots[slot]:
        old = np.uint64(slots[slot] - 1)
        difference = 0
        for k in range(width):
            difference |= rows[old, k] ^ rows[new, k]
        if not difference:
            return int(np.int64(old))
        slot = (slot + np.uint64(1)) & mask
    slots[slot] = new + 1
    return new


@kernel
def rehash(rows: IntRows, slots: Indices, width: int, start: int, stop: int) -> None:
    """Enter some rows in a new hash table."""
    for row in range(start, stop):
        _find(rows, slots, row, width)


@helper
def _add_arc(arcs: IntRows, slots: Indices, count: int, tail: int, head: int, rank: int) -> int:
    """Add an arc unless it is a loop or a repeat, and return the new number of arcs."""
    if tail == head:
        return count
    arcs[count, 0], arcs[count, 1], arcs[count, 2] = tail, head, rank
    return count + (_find(arcs, slots, count, 3) == count)


@helper
def _fits(layout: LabelLayout, states: IntRows, state: int, rank: int) -> bool:
    """Say whether some bin type holds a state's load and one more piece."""
    for kind in range(len(layout.capacities)):
        excess = 0
        for d in range(layout.weights.shape[1]):
            excess |= layout.capacities[kind, d] - states[state, d] - layout.weights[rank, d]
        if excess >= 0:
            return True
    return False


@helper
def _num_fitting(layout: LabelLayout, dimension: int, load: int) -> int:
    """Count the pieces that fit beside a load in the largest bin of one dimension."""
    room = 0
    for kind in range(len(layout.capacities)):
        room = max(room, layout.capacities[kind, dimension] - load)
    low, high = 0, len(layout.pieces)
    while low < high:
        middle = (low + high) >> 1
        if layout.thresholds[dimension, middle] <= room:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _next_rank(layout: LabelLayout, states: IntRows, state: int, rank: int) -> int:
    """Return the first rank from this one that is open and fits, closing those before it."""
    start = layout.weights.shape[1] + 2
    if not len(layout.tracked):
        while rank < len(layout.pieces) and not _fits(layout, states, state, rank):
            rank += 1
        return rank
    for word in range(len(layout.tracked)):
        while states[state, start + word]:
            bits = states[state, start + word]
            lowest: int = 64 * word + trailing_zeros(bits)
            if lowest >= rank and _fits(layout, states, state, lowest):
                return lowest
            states[state, start + word] = bits & (bits - 1)
    return len(layout.pieces)


@helper
def _branch(layout: LabelLayout, states: IntRows, state: int, child: int, take: bool) -> None:
    """Write the state that follows from taking or skipping a state's piece."""
    dims = layout.weights.shape[1]
    for k in range(states.shape[1]):
        states[child, k] = states[state, k]
    rank, copies = states[state, dims], states[state, dims + 1]
    following = rank + 1
    if take:
        copies += layout.repeats[rank] != UNLIMITED
        following = layout.next_item[rank] if copies == layout.repeats[rank] else rank
        for d in range(dims):
            states[child, d] += layout.weights[rank, d]
            if len(layout.tracked):
                fitting = _num_fitting(layout, d, states[child, d])
                for word in range(len(layout.tracked)):
                    possible = layout.lightest[d, fitting, word] & ~layout.closes[rank, word]
                    states[child, dims + 2 + word] &= possible
    following = _next_rank(layout, states, child, following)
    states[child, dims] = following
    states[child, dims + 1] = copies if following < layout.next_item[rank] else 0


@helper
def _end_label(layout: LabelLayout, states: IntRows, state: int, labels: IntRows, new: int) -> None:
    """Write the label of a pattern that ends here: the most load that suits the same bin types."""
    dims = layout.weights.shape[1]
    for k in range(labels.shape[1]):
        labels[new, k] = UNLIMITED if k <= dims else 0
    for kind in range(len(layout.capacities)):
        excess = 0
        for d in range(dims):
            excess |= layout.capacities[kind, d] - states[state, d]
        if excess >= 0:
            for d in range(dims):
                labels[new, d] = min(labels[new, d], layout.capacities[kind, d])


@helper
def _lift(
    layout: LabelLayout, labels: IntRows, new: int, rank: int, taken: int, skipped: int
) -> None:
    """Lower a label until the paths through both children can start from it."""
    dims = layout.weights.shape[1]
    for d in range(dims):
        labels[new, d] = min(labels[new, d], labels[taken, d] - layout.weights[rank, d])
    labels[new, dims] = labels[taken, dims]
    if layout.last[rank]:
        labels[new, dims] = min(labels[taken, dims] - 1, layout.last[rank])
    for k in range(dims + 1, labels.shape[1]):
        labels[new, k] = labels[taken, k]
    if len(layout.tracked):
        labels[new, dims + 1 + (rank >> 6)] |= layout.tracked[rank >> 6] & (1 << (rank & 63))
    if skipped != NOTHING:
        for k in range(dims + 1):
            labels[new, k] = min(labels[new, k], labels[skipped, k])
        for k in range(dims + 1, labels.shape[1]):
            labels[new, k] |= labels[skipped, k]


@kernel
def construct(
    layout: LabelLayout,
    states: IntRows,
    state_slots: Indices,
    links: IndexRows,
    labels: IntRows,
    label_slots: Indices,
    arcs: IntRows,
    arc_slots: Indices,
    counters: Ints,
    max_steps: int,
) -> bool:
    """Build the step-3 graph directly, as the paper's Algorithm 2 does, and say if it is done.

    The links to parent states stand in for its recursion. It stops when an array is full or the
    steps are used up, and the next call goes on from the counters.
    """
    dims = layout.weights.shape[1]
    num_states, num_nodes, num_arcs = counters[NUM_STATES], counters[NUM_NODES], counters[NUM_ARCS]
    state, answer = counters[CURRENT], counters[ANSWER]
    for _ in range(max_steps):
        if state == NOTHING or num_states == len(states):
            break
        if num_nodes == len(labels) or num_arcs + 2 > len(arcs):
            break

        if answer != PENDING and links[state, TAKEN] != PENDING:
            # Both children are known, so the state has a label, which its parent is waiting for.
            rank, taken = states[state, dims], links[state, TAKEN]
            _end_label(layout, states, state, labels, num_nodes)
            _lift(layout, labels, num_nodes, rank, taken, answer)
            node = _find(labels, label_slots, num_nodes, labels.shape[1])
            num_nodes += node == num_nodes
            num_arcs = _add_arc(arcs, arc_slots, num_arcs, node, taken, rank)
            if answer != NOTHING:
                num_arcs = _add_arc(arcs, arc_slots, num_arcs, node, answer, -1)
            links[state, NODE] = node
            state, answer = links[state, PARENT], node
            continue

        take = answer == PENDING
        links[state, TAKEN] = answer
        _branch(layout, states, state, num_states, take)
        if states[num_states, dims] < len(layout.pieces):
            child = _find(states, state_slots, num_states, states.shape[1])
            if child < num_states:
                answer = links[child, NODE]
            else:
                links[child, PARENT] = state
                state, answer = child, PENDING
                num_states += 1
        elif take:
            _end_label(layout, states, num_states, labels, num_nodes)
            answer = _find(labels, label_slots, num_nodes, labels.shape[1])
            num_nodes += answer == num_nodes
        else:
            answer = NOTHING  # The state's own final loss arc ends the pattern.

    counters[NUM_STATES], counters[NUM_NODES], counters[NUM_ARCS] = num_states, num_nodes, num_arcs
    counters[CURRENT], counters[ANSWER] = state, answer
    return bool(state == NOTHING)


class PackedLayout(NamedTuple):
    """A layout with one bin type, no options and no conflicts, whose vectors each fit one word.

    Each dimension has a field of `bits` bits under a guard bit, so that one subtraction compares
    all dimensions. `rules` has a row for each rank: its weights, repeats and last position.
    """

    rules: IntRows
    capacity: int
    guards: int
    bits: int


@helper
def _has_room(packed: PackedLayout, load: int) -> bool:
    return ((packed.capacity | packed.guards) - load) & packed.guards == packed.guards


@kernel
def reach_loads(
    packed: PackedLayout,
    loads: IntRows,
    slots: Indices,
    counts: Ints,
    counters: Ints,
    max_steps: int,
) -> bool:
    """Collect the distinct loads of all patterns, and say if that is done.

    The first ``counts[rank]`` of them are the states of that rank's level.
    """
    rank, state, num_loads = counters[RANK], counters[CURRENT], counters[NUM_STATES]
    while rank < len(packed.rules) and max_steps > 0:
        weight, repeats = packed.rules[rank, 0], packed.rules[rank, 1]
        while state < counts[rank] and max_steps > 0:
            load, copies = loads[state, 0] + weight, 0
            while copies < repeats and _has_room(packed, load) and num_loads < len(loads):
                loads[num_loads, 0] = load
                found = _find(loads, slots, num_loads, 1)
                num_loads += found == num_loads
                load, copies, max_steps = load + weight, copies + 1, max_steps - 8
                if repeats == UNLIMITED and found < counts[rank]:
                    break  # That state's own turn covers the rest.
            if num_loads == len(loads):
                max_steps = 0
            else:
                state, max_steps = state + 1, max_steps - 1
        if state == counts[rank]:
            rank, state = rank + 1, 0
            counts[rank] = num_loads
    counters[RANK], counters[CURRENT], counters[NUM_STATES] = rank, state, num_loads
    return bool(rank == len(packed.rules))


@kernel
def label_loads(
    packed: PackedLayout,
    loads: IntRows,
    slots: Indices,
    counts: Ints,
    nodes: IndexRows,
    labels: IntRows,
    label_slots: Indices,
    arcs: IntRows,
    arc_slots: Indices,
    counters: Ints,
    max_steps: int,
) -> bool:
    """Label the states from the last level to the first, as `construct` would, and say if done.

    A label is the room that its paths need, and its index; node 0 needs none. Two more columns
    remember the node's last parent. `nodes` starts as zeros, with a row for each load: its node on
    the level after, its node on this level, and a link.
    """
    rank, state = counters[RANK], counters[CURRENT]
    num_nodes, num_arcs, spare = counters[NUM_NODES], counters[NUM_ARCS], counters[NUM_STATES]
    while rank >= 0 and max_steps > 0:
        weight, repeats, last = packed.rules[rank, 0], packed.rules[rank, 1], packed.rules[rank, 2]
        while state < counts[rank] and max_steps > 0:
            # Walk up through the copies of this piece, then label the states on the way back.
            top, copies = state, 0
            while copies < repeats and _has_room(packed, loads[top, 0] + weight):
                if repeats == UNLIMITED and nodes[top, 1]:
                    break
                loads[spare, 0] = loads[top, 0] + weight
                following = _find(loads, slots, spare, 1)
                nodes[following, 2] = top
                top, copies = following, copies + 1
            max_steps -= 1 + 16 * copies
            if num_nodes + copies > len(labels) or num_arcs + 2 * copies > len(arcs):
                counters[WANTED], max_steps = 2 * copies, 0
                break

            node = nodes[top, 1] if repeats == UNLIMITED and nodes[top, 1] else nodes[top, 0]
            for _ in range(copies):
                top, taken = nodes[top, 2], node
                skipped = nodes[top, 0]
                # Most states of a level have the children that an earlier one had.
                if labels[taken, 2] != rank << 32 | skipped:
                    need, other = labels[taken, 0] + weight, labels[skipped, 0]
                    larger = ((need | packed.guards) - other) & packed.guards
                    larger -= larger >> packed.bits
                    index = min(labels[taken, 1] - 1, last) if last else labels[taken, 1]
                    labels[num_nodes, 0] = (need & larger) | (other & ~larger)
                    labels[num_nodes, 1], labels[num_nodes, 2] = min(index, labels[skipped, 1]), -1
                    node = _find(labels, label_slots, num_nodes, 2)
                    num_nodes += node == num_nodes
                    num_arcs = _add_arc(arcs, arc_slots, num_arcs, node, taken, rank)
                    if skipped:
                        num_arcs = _add_arc(arcs, arc_slots, num_arcs, node, skipped, -1)
                    labels[taken, 2], labels[taken, 3] = rank << 32 | skipped, node
                node = labels[taken, 3]
                if repeats == UNLIMITED or top == state:
                    nodes[top, 1] = node
            state += 1
        if state == counts[rank]:
            for row in range(counts[rank]):
                nodes[row, 0], nodes[row, 1] = nodes[row, 1] or nodes[row, 0], 0
            rank, state = rank - 1, 0
    counters[RANK], counters[CURRENT] = rank, state
    counters[NUM_NODES], counters[NUM_ARCS] = num_nodes, num_arcs
    return bool(rank < 0)


@kernel
def compress(
    layout: LabelLayout,
    old_arcs: IntRows,
    reached: IntRows,
    merged: Ints,
    labels: IntRows,
    label_slots: Indices,
    arcs: IntRows,
    arc_slots: Indices,
) -> tuple[int, int]:
    """Apply the final compression to a sorted graph, and return the numbers of nodes and arcs.

    `reached` starts as zeros, and `merged` gets the new number of each old node.
    """
    dims = layout.weights.shape[1]
    for arc in range(old_arcs.shape[1]):
        tail, head, rank = old_arcs[0, arc], old_arcs[1, arc], old_arcs[2, arc]
        for d in range(dims):
            load = reached[tail, d] + (layout.weights[rank, d] if rank >= 0 else 0)
            reached[head, d] = max(reached[head, d], load)
        index = reached[tail, dims]
        if rank >= 0 and layout.last[rank]:
            index = max(index, layout.first[rank]) + 1
        reached[head, dims] = max(reached[head, dims], index)
        for word in range(len(layout.tracked)):
            closed = reached[tail, dims + 1 + word] | (
                layout.closes[rank, word] if rank >= 0 else 0
            )
            reached[head, dims + 1 + word] |= closed & layout.tracked[word]

    num_nodes = 0
    for node in range(len(reached)):
        for k in range(labels.shape[1]):
            labels[num_nodes, k] = reached[node, k]
        for d in range(dims if len(layout.tracked) else 0):
            fitting = _num_fitting(layout, d, reached[node, d])
            for word in range(len(layout.tracked)):
                too_large = layout.tracked[word] & ~layout.lightest[d, fitting, word]
                labels[num_nodes, dims + 1 + word] |= too_large
        merged[node] = _find(labels, label_slots, num_nodes, labels.shape[1])
        num_nodes += merged[node] == num_nodes

    num_arcs = 0
    for arc in range(old_arcs.shape[1]):
        tail, head = merged[old_arcs[0, arc]], merged[old_arcs[1, arc]]
        num_arcs = _add_arc(arcs, arc_slots, num_arcs, tail, head, old_arcs[2, arc])
    return num_nodes, num_arcs


@kernel
def sort_nodes(arcs: IntRows, order: Ints, result: IntRows, scratch: IndexRows) -> int:
    """Number the nodes so that every arc points forward, and return how many could be numbered.

    `order` gets the old number of each node, and `result` the tails, heads and ranks as three
    rows, in order of tail. `scratch` is three rows of zeros, each as long as the nodes and arcs.
    """
    waiting, latest, earlier = scratch[0], scratch[1], scratch[2]
    for arc in range(len(arcs)):
        waiting[arcs[arc, 1]] += 1
        earlier[arc] = latest[arcs[arc, 0]]
        latest[arcs[arc, 0]] = arc + 1
    num_ready = 0
    for node in range(len(order)):
        if not waiting[node]:
            order[num_ready] = node
            num_ready += 1

    num_done, num_arcs = 0, 0
    while num_done < num_ready:
        arc = latest[order[num_done]] - 1
        latest[order[num_done]] = num_done
        while arc >= 0:
            head = arcs[arc, 1]
            result[0, num_arcs], result[1, num_arcs] = num_done, head
            result[2, num_arcs] = arcs[arc, 2]
            num_arcs += 1
            waiting[head] -= 1
            if not waiting[head]:
                order[num_ready] = head
                num_ready += 1
            arc = earlier[arc] - 1
        num_done += 1
    for arc in range(num_arcs):
        result[1, arc] = latest[result[1, arc]]
    return num_done


@kernel
def number_rows(rows: IntRows, slots: Indices, size: int, new: IntRows, numbers: Ints) -> int:
    """Find or enter some rows in a row set that has room for all, and return its new size."""
    for row in range(len(new)):
        for k in range(new.shape[1]):
            rows[size, k] = new[row, k]
        numbers[row] = _find(rows, slots, size, new.shape[1])
        size += numbers[row] == size
    return size


@kernel
def merge_futures(
    order: Ints,
    takes: Ints,
    fees: Ints,
    nodes: Ints,
    rows: IntRows,
    slots: Indices,
    first: int,
    merging: bool,
) -> int:
    """Give each state of one level a node, numbered from `first`, and return how many are new.

    `nodes` starts as the node that follows from skipping the level's piece, or -1 for a dead end.
    A new node's row is the node after taking it, that one, and the number of the cost of taking it.
    `order` puts heads before tails.
    """
    size = 0
    for state in order:
        taken = nodes[takes[state]] if takes[state] >= 0 else -1
        if taken >= 0 or (nodes[state] >= 0 and not merging):
            rows[size, 0], rows[size, 1], rows[size, 2] = taken, nodes[state], fees[state]
            node = _find(rows, slots, size, 3) if merging else size
            nodes[state], size = first + node, size + (node == size)
    return size


@kernel
def greatest_loads(arcs: IntRows, weights: IntRows, loads: IntRows) -> None:
    """Raise each node's load to the most on any path. The last row of `weights` is a loss arc's."""
    for arc in range(arcs.shape[1]):
        tail, head = arcs[0, arc], arcs[1, arc]
        for d in range(weights.shape[1]):
            loads[head, d] = max(loads[head, d], loads[tail, d] + weights[arcs[2, arc], d])
