"""The compiled loops that build, compress and sort graphs.

They share one file because they share `_find`, the look-up in a `RowTable`. A candidate is written
to the table's first free row, and `_find` then says whether it is new.

A state is the row ``(load..., rank, copies, open set...)``: the next piece to decide on, the copies
of its item type already taken, and the pieces that are still possible. A label is
``(load..., index, set...)``, and an arc is ``(tail, head, rank)`` with rank -1 for a loss arc.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from vpsolver.graph.labels import LabelLayout
from vpsolver.problem.problem import UNLIMITED
from vpsolver.support.compiling import IndexRows, Indices, IntRows, Ints, helper, kernel

# The counters from which a construction goes on in its next call.
NUM_COUNTERS = 7
NUM_STATES, NUM_NODES, NUM_ARCS, CURRENT, ANSWER, RANK, WANTED = range(NUM_COUNTERS)

# A state's links in `construct`: the state that waits for it, the node after taking its piece, and
# its own node. In place of a node there may be none, or none yet.
PARENT, TAKEN, NODE = range(3)
NOTHING, PENDING = -1, -2

# A load's links in `label_loads`: its node on the level after, its node on this level, and the
# load with one copy less.
_NEXT_LEVEL, _THIS_LEVEL, _BELOW = range(3)

# A packed label: the room that its paths need and its index. Then two notes: the rank and skipped
# child of the last parent that took a piece to get here, and that parent.
_NEED, _INDEX, _PARENT_KEY, _PARENT_NODE = range(4)

_LOSS = -1


class RowTable(NamedTuple):
    """Distinct rows of whole numbers, with a hash table to find them by.

    Attributes
    ----------
    rows
        The rows in the order in which they were entered, and then free ones.
    slots
        A row's number plus one, or 0 for a free slot. The length is a power of two.
    """

    rows: IntRows
    slots: Indices


@helper
def _find(table: RowTable, new: int, width: int) -> int:
    """Return the number of the first row equal to row `new`, entering it if there is none.

    Only the first `width` columns count. A constant there lets the compiler unroll the loops.
    """
    rows, slots = table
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
def rehash(table: RowTable, width: int, start: int, stop: int) -> None:
    """Enter the rows from `start` to `stop` in a table whose slots do not know them yet."""
    for row in range(start, stop):
        _find(table, row, width)


@kernel
def number_rows(table: RowTable, size: int, new: IntRows, numbers: Ints) -> int:
    """Write the number of each row of `new` to `numbers`, and return the table's new size.

    The table has `size` rows in use, and must have room for all of `new`.
    """
    for row in range(len(new)):
        for k in range(new.shape[1]):
            table.rows[size, k] = new[row, k]
        numbers[row] = _find(table, size, new.shape[1])
        size += numbers[row] == size
    return size


@helper
def _add_arc(arcs: RowTable, num_arcs: int, tail: int, head: int, rank: int) -> int:
    """Add an arc unless it is a loop or a repeat, and return the new number of arcs."""
    if tail == head:
        return num_arcs
    arcs.rows[num_arcs, 0] = tail
    arcs.rows[num_arcs, 1] = head
    arcs.rows[num_arcs, 2] = rank
    is_new = _find(arcs, num_arcs, 3) == num_arcs
    return num_arcs + is_new


@helper
def _fits(layout: LabelLayout, states: IntRows, state: int, rank: int) -> bool:
    """Say whether any bin type holds a state's load and the piece of `rank`."""
    for bin_type in range(len(layout.capacities)):
        signs = 0  # The bitwise or of the rooms left is negative if any of them is.
        for d in range(layout.weights.shape[1]):
            signs |= layout.capacities[bin_type, d] - states[state, d] - layout.weights[rank, d]
        if signs >= 0:
            return True
    return False


@helper
def _num_fitting(layout: LabelLayout, dimension: int, load: int) -> int:
    """Count the pieces that fit beside a load in the largest bin of one dimension."""
    room = 0
    for bin_type in range(len(layout.capacities)):
        room = max(room, layout.capacities[bin_type, dimension] - load)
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
    """Return the first rank from `rank` on that is open and fits, and close those before it.

    If there is none, return the number of pieces.
    """
    first_word = layout.weights.shape[1] + 2
    if not len(layout.tracked):
        while rank < len(layout.pieces) and not _fits(layout, states, state, rank):
            rank += 1
        return rank
    for word in range(len(layout.tracked)):
        while states[state, first_word + word]:
            bits = states[state, first_word + word]
            lowest: int = 64 * word + trailing_zeros(bits)
            if lowest >= rank and _fits(layout, states, state, lowest):
                return lowest
            states[state, first_word + word] = bits & (bits - 1)
    return len(layout.pieces)


@helper
def _branch(layout: LabelLayout, states: IntRows, state: int, child: int, take: bool) -> None:
    """Write to row `child` the state that follows from taking or skipping a state's piece."""
    dims = layout.weights.shape[1]
    for k in range(states.shape[1]):
        states[child, k] = states[state, k]
    rank = states[state, dims]
    copies = states[state, dims + 1]
    following = rank + 1
    if take:
        if layout.repeats[rank] != UNLIMITED:
            copies += 1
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
    """Write to row `new` the label of a pattern that ends in a state.

    Its load is the most that suits the same bin types as the state's does.
    """
    dims = layout.weights.shape[1]
    for k in range(labels.shape[1]):
        labels[new, k] = UNLIMITED if k <= dims else 0
    for bin_type in range(len(layout.capacities)):
        signs = 0
        for d in range(dims):
            signs |= layout.capacities[bin_type, d] - states[state, d]
        if signs >= 0:
            for d in range(dims):
                labels[new, d] = min(labels[new, d], layout.capacities[bin_type, d])


@helper
def _lift(
    layout: LabelLayout, labels: IntRows, new: int, rank: int, taken: int, skipped: int
) -> None:
    """Lower label `new` until the paths through the nodes `taken` and `skipped` can start at it."""
    dims = layout.weights.shape[1]
    for d in range(dims):
        labels[new, d] = min(labels[new, d], labels[taken, d] - layout.weights[rank, d])
    labels[new, dims] = labels[taken, dims]
    if layout.last[rank]:
        labels[new, dims] = min(labels[taken, dims] - 1, layout.last[rank])
    for k in range(dims + 1, labels.shape[1]):
        labels[new, k] = labels[taken, k]
    if len(layout.tracked):
        word = rank >> 6
        labels[new, dims + 1 + word] |= layout.tracked[word] & (1 << (rank & 63))
    if skipped != NOTHING:
        for k in range(dims + 1):
            labels[new, k] = min(labels[new, k], labels[skipped, k])
        for k in range(dims + 1, labels.shape[1]):
            labels[new, k] |= labels[skipped, k]


@kernel
def construct(
    layout: LabelLayout,
    state_table: RowTable,
    links: IndexRows,
    label_table: RowTable,
    arc_table: RowTable,
    counters: Ints,
    max_steps: int,
) -> bool:
    """Build the step-3 graph directly, as the paper's Algorithm 2 does, and say if it is done.

    The `links` to parent states stand in for its recursion, and `answer` for the value that a call
    returns. It stops when a table is full or the steps are used up, and the next call goes on from
    the `counters`.
    """
    dims = layout.weights.shape[1]
    states = state_table.rows
    labels = label_table.rows
    num_states = counters[NUM_STATES]
    num_nodes = counters[NUM_NODES]
    num_arcs = counters[NUM_ARCS]
    state = counters[CURRENT]
    answer = counters[ANSWER]
    for _ in range(max_steps):
        if state == NOTHING or num_states == len(states):
            break
        if num_nodes == len(labels) or num_arcs + 2 > len(arc_table.rows):
            break

        if answer != PENDING and links[state, TAKEN] != PENDING:
            # Both children are known, so the state has a label, which its parent is waiting for.
            rank = states[state, dims]
            taken = links[state, TAKEN]
            _end_label(layout, states, state, labels, num_nodes)
            _lift(layout, labels, num_nodes, rank, taken, answer)
            node = _find(label_table, num_nodes, labels.shape[1])
            num_nodes += node == num_nodes
            num_arcs = _add_arc(arc_table, num_arcs, node, taken, rank)
            if answer != NOTHING:
                num_arcs = _add_arc(arc_table, num_arcs, node, answer, _LOSS)
            links[state, NODE] = node
            state = links[state, PARENT]
            answer = node
            continue

        # The first visit to a state takes its piece, and the second skips it.
        take = answer == PENDING
        links[state, TAKEN] = answer
        _branch(layout, states, state, num_states, take)
        if states[num_states, dims] < len(layout.pieces):
            child = _find(state_table, num_states, states.shape[1])
            if child < num_states:
                answer = links[child, NODE]
            else:
                links[child, PARENT] = state
                state = child
                answer = PENDING
                num_states += 1
        elif take:
            _end_label(layout, states, num_states, labels, num_nodes)
            answer = _find(label_table, num_nodes, labels.shape[1])
            num_nodes += answer == num_nodes
        else:
            answer = NOTHING  # The state's own final loss arc ends the pattern.

    counters[NUM_STATES] = num_states
    counters[NUM_NODES] = num_nodes
    counters[NUM_ARCS] = num_arcs
    counters[CURRENT] = state
    counters[ANSWER] = answer
    return bool(state == NOTHING)


class PackedLayout(NamedTuple):
    """A layout with one bin type, no options and no conflicts, whose vectors each fit one word.

    Each dimension has a field under a guard bit, so that one subtraction compares all dimensions.

    Attributes
    ----------
    weights
        For each rank its weights, as one word.
    repeats, last
        For each rank, as in `LabelLayout`.
    capacity
        The capacities, as one word.
    guards
        The word in which only the guard bits are set.
    bits
        The width of a field, without its guard bit.
    """

    weights: Ints
    repeats: Ints
    last: Ints
    capacity: int
    guards: int
    bits: int


@helper
def _has_room(packed: PackedLayout, load: int) -> bool:
    """Say whether a packed load is within the capacity: then no field borrows its guard bit."""
    return ((packed.capacity | packed.guards) - load) & packed.guards == packed.guards


@helper
def _fieldwise_max(packed: PackedLayout, first: int, second: int) -> int:
    """Return the packed vector that has the larger of two vectors' entries in each dimension."""
    guards_kept = ((first | packed.guards) - second) & packed.guards
    first_is_larger = guards_kept - (guards_kept >> packed.bits)
    return (first & first_is_larger) | (second & ~first_is_larger)


@kernel
def reach_loads(
    packed: PackedLayout, load_table: RowTable, level_sizes: Ints, counters: Ints, max_steps: int
) -> bool:
    """Collect the distinct loads of all patterns, and say if that is done.

    The first ``level_sizes[rank]`` loads are the states of that rank's level. It stops when the
    table is full or the steps are used up, and the next call goes on from the `counters`.
    """
    loads = load_table.rows
    rank = counters[RANK]
    state = counters[CURRENT]
    num_loads = counters[NUM_STATES]
    while rank < len(packed.weights) and max_steps > 0:
        weight = packed.weights[rank]
        repeats = packed.repeats[rank]
        while state < level_sizes[rank] and max_steps > 0:
            load = loads[state, 0] + weight
            copies = 0
            while copies < repeats and _has_room(packed, load) and num_loads < len(loads):
                loads[num_loads, 0] = load
                found = _find(load_table, num_loads, 1)
                num_loads += found == num_loads
                load += weight
                copies += 1
                max_steps -= 8
                if repeats == UNLIMITED and found < level_sizes[rank]:
                    break  # That state's own turn covers the rest.
            if num_loads == len(loads):
                max_steps = 0
            else:
                state += 1
                max_steps -= 1
        if state == level_sizes[rank]:
            rank += 1
            state = 0
            level_sizes[rank] = num_loads
    counters[RANK] = rank
    counters[CURRENT] = state
    counters[NUM_STATES] = num_loads
    return bool(rank == len(packed.weights))


@kernel
def label_loads(
    packed: PackedLayout,
    load_table: RowTable,
    level_sizes: Ints,
    links: IndexRows,
    label_table: RowTable,
    arc_table: RowTable,
    counters: Ints,
    max_steps: int,
) -> bool:
    """Label the states of `reach_loads` from the last level to the first, and say if that is done.

    The graph is that of `construct`. Node 0 needs no room, and so ends every pattern. `links`
    starts as zeros, with a row for each load. If a table is too full, the counter `WANTED` says how
    many rows it needs, and the next call goes on from the `counters`.
    """
    loads = load_table.rows
    labels = label_table.rows
    rank = counters[RANK]
    state = counters[CURRENT]
    num_nodes = counters[NUM_NODES]
    num_arcs = counters[NUM_ARCS]
    spare_row = counters[NUM_STATES]
    while rank >= 0 and max_steps > 0:
        weight = packed.weights[rank]
        repeats = packed.repeats[rank]
        last = packed.last[rank]
        while state < level_sizes[rank] and max_steps > 0:
            # Walk up through the copies of this piece.
            top = state
            copies = 0
            while copies < repeats and _has_room(packed, loads[top, 0] + weight):
                if repeats == UNLIMITED and links[top, _THIS_LEVEL]:
                    break
                loads[spare_row, 0] = loads[top, 0] + weight
                following = _find(load_table, spare_row, 1)
                links[following, _BELOW] = top
                top = following
                copies += 1
            max_steps -= 1 + 16 * copies
            if num_nodes + copies > len(labels) or num_arcs + 2 * copies > len(arc_table.rows):
                counters[WANTED] = 2 * copies
                max_steps = 0
                break

            # Label the states on the way back.
            if repeats == UNLIMITED and links[top, _THIS_LEVEL]:
                node = links[top, _THIS_LEVEL]
            else:
                node = links[top, _NEXT_LEVEL]
            for _ in range(copies):
                top = links[top, _BELOW]
                taken = node
                skipped = links[top, _NEXT_LEVEL]
                # Most states of a level have the children that an earlier one had.
                key = rank << 32 | skipped
                if labels[taken, _PARENT_KEY] != key:
                    need = labels[taken, _NEED] + weight
                    index = labels[taken, _INDEX]
                    if last:
                        index = min(index - 1, last)
                    labels[num_nodes, _NEED] = _fieldwise_max(packed, need, labels[skipped, _NEED])
                    labels[num_nodes, _INDEX] = min(index, labels[skipped, _INDEX])
                    labels[num_nodes, _PARENT_KEY] = NOTHING
                    node = _find(label_table, num_nodes, 2)
                    num_nodes += node == num_nodes
                    num_arcs = _add_arc(arc_table, num_arcs, node, taken, rank)
                    if skipped:
                        num_arcs = _add_arc(arc_table, num_arcs, node, skipped, _LOSS)
                    labels[taken, _PARENT_KEY] = key
                    labels[taken, _PARENT_NODE] = node
                node = labels[taken, _PARENT_NODE]
                if repeats == UNLIMITED or top == state:
                    links[top, _THIS_LEVEL] = node
            state += 1
        if state == level_sizes[rank]:
            for row in range(level_sizes[rank]):
                links[row, _NEXT_LEVEL] = links[row, _THIS_LEVEL] or links[row, _NEXT_LEVEL]
                links[row, _THIS_LEVEL] = 0
            rank -= 1
            state = 0
    counters[RANK] = rank
    counters[CURRENT] = state
    counters[NUM_NODES] = num_nodes
    counters[NUM_ARCS] = num_arcs
    return bool(rank < 0)


@helper
def _label_from_source(layout: LabelLayout, arcs: IntRows, reached: IntRows) -> None:
    """Raise each node's row of `reached` to the most that any path from the source has used."""
    dims = layout.weights.shape[1]
    for arc in range(arcs.shape[1]):
        tail, head, rank = arcs[0, arc], arcs[1, arc], arcs[2, arc]
        for d in range(dims):
            weight = layout.weights[rank, d] if rank >= 0 else 0
            reached[head, d] = max(reached[head, d], reached[tail, d] + weight)
        index = reached[tail, dims]
        if rank >= 0 and layout.last[rank]:
            index = max(index, layout.first[rank]) + 1
        reached[head, dims] = max(reached[head, dims], index)
        for word in range(len(layout.tracked)):
            closed = reached[tail, dims + 1 + word]
            if rank >= 0:
                closed |= layout.closes[rank, word]
            reached[head, dims + 1 + word] |= closed & layout.tracked[word]


@helper
def _close_misfits(layout: LabelLayout, labels: IntRows, node: int) -> None:
    """Close the pieces that no longer fit beside a label's load, so that more labels are equal."""
    dims = layout.weights.shape[1]
    for d in range(dims):
        fitting = _num_fitting(layout, d, labels[node, d])
        for word in range(len(layout.tracked)):
            too_large = layout.tracked[word] & ~layout.lightest[d, fitting, word]
            labels[node, dims + 1 + word] |= too_large


@kernel
def compress(
    layout: LabelLayout,
    old_arcs: IntRows,
    reached: IntRows,
    new_numbers: Ints,
    label_table: RowTable,
    arc_table: RowTable,
) -> tuple[int, int]:
    """Apply the final compression to a sorted graph, and return the numbers of nodes and arcs.

    `old_arcs` has the tails, heads and ranks as three rows. `reached` starts as zeros, with a row
    for each old node, and `new_numbers` gets the node that each becomes. The tables start empty.
    """
    _label_from_source(layout, old_arcs, reached)

    labels = label_table.rows
    num_nodes = 0
    for node in range(len(reached)):
        for k in range(labels.shape[1]):
            labels[num_nodes, k] = reached[node, k]
        if len(layout.tracked):
            _close_misfits(layout, labels, num_nodes)
        new_numbers[node] = _find(label_table, num_nodes, labels.shape[1])
        num_nodes += new_numbers[node] == num_nodes

    num_arcs = 0
    for arc in range(old_arcs.shape[1]):
        tail = new_numbers[old_arcs[0, arc]]
        head = new_numbers[old_arcs[1, arc]]
        num_arcs = _add_arc(arc_table, num_arcs, tail, head, old_arcs[2, arc])
    return num_nodes, num_arcs


@kernel
def sort_nodes(arcs: IntRows, order: Ints, sorted_arcs: IntRows, scratch: IndexRows) -> int:
    """Number the nodes so that every arc points forward, and return how many could be numbered.

    `order` gets the old number of each node, and `sorted_arcs` the tails, heads and ranks as three
    rows, in order of tail. `scratch` is three rows of zeros, each as long as the nodes and arcs.
    """
    in_degrees = scratch[0]
    # The arcs that leave a node form a linked list, in which an arc is its number plus one.
    last_arcs = scratch[1]
    earlier_arcs = scratch[2]
    for arc in range(len(arcs)):
        tail, head = arcs[arc, 0], arcs[arc, 1]
        in_degrees[head] += 1
        earlier_arcs[arc] = last_arcs[tail]
        last_arcs[tail] = arc + 1
    num_ready = 0
    for node in range(len(order)):
        if not in_degrees[node]:
            order[num_ready] = node
            num_ready += 1

    new_numbers = last_arcs  # A node's list is read once, and its number then takes that place.
    num_done = 0
    num_arcs = 0
    while num_done < num_ready:
        node = order[num_done]
        arc = last_arcs[node] - 1
        new_numbers[node] = num_done
        while arc >= 0:
            head = arcs[arc, 1]
            sorted_arcs[0, num_arcs] = num_done
            sorted_arcs[1, num_arcs] = head
            sorted_arcs[2, num_arcs] = arcs[arc, 2]
            num_arcs += 1
            in_degrees[head] -= 1
            if not in_degrees[head]:
                order[num_ready] = head
                num_ready += 1
            arc = earlier_arcs[arc] - 1
        num_done += 1
    for arc in range(num_arcs):
        sorted_arcs[1, arc] = new_numbers[sorted_arcs[1, arc]]
    return num_done


@kernel
def merge_futures(
    order: Ints,
    takes: Ints,
    fees: Ints,
    nodes: Ints,
    node_table: RowTable,
    first_node: int,
    merging: bool,
) -> int:
    """Give each state of one `Level` a node, numbered from `first_node`, and count the new nodes.

    `nodes` starts as the node that follows from skipping the level's piece, or -1 for a dead end,
    and ends as the state's own. A new node's row in `node_table` is the node after taking the
    piece, that after skipping it, and the fee. With `merging`, equal rows are one node, and a state
    that can only skip is the node that it skips to.
    """
    rows = node_table.rows
    size = 0
    for state in order:
        taken = nodes[takes[state]] if takes[state] >= 0 else NOTHING
        skipped = nodes[state]
        if taken >= 0 or (skipped >= 0 and not merging):
            rows[size, 0] = taken
            rows[size, 1] = skipped
            rows[size, 2] = fees[state]
            node = _find(node_table, size, 3) if merging else size
            nodes[state] = first_node + node
            size += node == size
    return size


@kernel
def greatest_loads(arcs: IntRows, weights: IntRows, loads: IntRows) -> None:
    """Raise each node's row of `loads` to the most on any path to it.

    `arcs` has the tails, heads and pieces as rows, in order of tail. The last row of `weights` is
    zeros, for the loss arcs.
    """
    for arc in range(arcs.shape[1]):
        tail, head, piece = arcs[0, arc], arcs[1, arc], arcs[2, arc]
        for d in range(weights.shape[1]):
            loads[head, d] = max(loads[head, d], loads[tail, d] + weights[piece, d])
