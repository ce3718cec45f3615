"""The compiled loops that fill bins one by one."""

from typing import NamedTuple

from vpsolver.support.compiling import Floats, IntRows, Ints, helper, kernel

MAX_TRIED = 32
"""How many bin types are tried for each bin. More find a cheaper one, and each fills it anew."""


class GreedyState(NamedTuple):
    """The pieces to pack, and the one bin that is being filled.

    Attributes
    ----------
    weights, items, sizes
        For each piece: its weights, its item type, and the sum of its shares of a bin.
    left, limits
        For each item type, the copies still to pack and the most in one bin.
    conflict_starts, conflicts
        The pieces that each piece is in conflict with, in compressed rows.
    group_starts, groups
        The conflict groups of each item type, in compressed rows.
    classes, max_classes
        Each piece's class or -1, with no entries if classes do not matter; and the most in a bin.
    barred, taken, room
        For the bin: how many of its pieces are in conflict with each piece, its copies of each item
        type, and its room in each dimension.
    in_groups, in_classes
        The bin's copies of each group, and of each class, with -1 for a class that its type does
        not take. The last entry of `in_classes` counts the classes.
    path, fullest
        A row for each piece in the bin, with its place in the order and its copies; and for each
        piece in the fullest filling so far, with the piece itself and its copies.
    """

    weights: IntRows
    items: Ints
    sizes: Floats
    left: Ints
    limits: Ints
    conflict_starts: Ints
    conflicts: Ints
    group_starts: Ints
    groups: Ints
    classes: Ints
    max_classes: int
    barred: Ints
    taken: Ints
    room: Ints
    in_groups: Ints
    in_classes: Ints
    path: IntRows
    fullest: IntRows


class BinSupply(NamedTuple):
    """The bin types to choose from.

    Attributes
    ----------
    capacities, takes, costs, stock
        For each bin type: its capacities; whether it takes each class; its cost; and its bins left.
    kinds
        The bin types, in the order in which they are tried.
    """

    capacities: IntRows
    takes: IntRows
    costs: Floats
    stock: Ints
    kinds: Ints


@helper
def _put(state: GreedyState, piece: int, copies: int, sign: int) -> None:
    """Put all the bin's copies of a piece in, if `sign` is 1, or take them out, if it is -1."""
    item = state.items[piece]
    change = sign * copies
    state.taken[item] += change
    for d in range(len(state.room)):
        state.room[d] -= change * state.weights[piece, d]
    for k in range(state.conflict_starts[piece], state.conflict_starts[piece + 1]):
        state.barred[state.conflicts[k]] += sign
    if len(state.groups):
        for k in range(state.group_starts[item], state.group_starts[item + 1]):
            state.in_groups[state.groups[k]] += change
    if len(state.classes) and state.classes[piece] >= 0:
        before = state.in_classes[state.classes[piece]]
        after = before + change
        state.in_classes[state.classes[piece]] = after
        if not before or not after:
            state.in_classes[-1] += sign


@helper
def _room_for(state: GreedyState, piece: int) -> int:
    """Return how many more copies of a piece the bin can take."""
    for d in range(len(state.room)):
        if state.weights[piece, d] > state.room[d]:
            return 0
    item = state.items[piece]
    if len(state.groups):
        for k in range(state.group_starts[item], state.group_starts[item + 1]):
            if state.in_groups[state.groups[k]] > state.taken[item]:
                return 0
    if len(state.classes) and state.classes[piece] >= 0:
        held = state.in_classes[state.classes[piece]]
        if held < 0 or (not held and state.in_classes[-1] == state.max_classes):
            return 0
    copies: int = min(state.left[item], state.limits[item]) - state.taken[item]
    if copies > 1:
        for d in range(len(state.room)):
            if state.weights[piece, d]:
                copies = min(copies, state.room[d] // state.weights[piece, d])
    return 0 if state.barred[piece] else copies


@helper
def _fill_bin(state: GreedyState, order: Ints, patience: int) -> tuple[int, float, int]:
    """Fill the bin in `order`, then backtrack for `patience` steps to fill it more, and empty it.

    One copy of the first piece always stays. Return the rows of `state.fullest` that were written,
    the size of that filling, and the steps.
    """
    path = state.path
    depth = place = steps = 0
    size = 0.0
    best_length = 0
    best_size = -1.0
    while True:
        while place < len(order):
            steps += 1
            piece = order[place]
            copies = _room_for(state, piece)
            if copies:
                path[depth, 0] = place
                path[depth, 1] = copies
                _put(state, piece, copies, 1)
                size += copies * state.sizes[piece]
                depth += 1
            place += 1
        if size > best_size + 1e-12:
            best_length = depth
            best_size = size
            for level in range(depth):
                state.fullest[level, 0] = order[path[level, 0]]
                state.fullest[level, 1] = path[level, 1]

        any_room = 0
        for d in range(len(state.room)):
            any_room |= state.room[d]
        is_exhausted = depth == 0 or (depth == 1 and path[0, 1] == 1)
        if not any_room or steps > patience or is_exhausted:
            break

        # Take out one copy of the last piece, and go on with the pieces after it.
        place = path[depth - 1, 0]
        copies = path[depth - 1, 1]
        piece = order[place]
        _put(state, piece, copies, -1)
        size -= state.sizes[piece]
        if copies > 1:
            _put(state, piece, copies - 1, 1)
            path[depth - 1, 1] = copies - 1
        else:
            depth -= 1
        place += 1
        steps += 1
    for level in range(depth):
        _put(state, order[path[level, 0]], path[level, 1], -1)
    return best_length, best_size, steps


@helper
def _update_order(state: GreedyState, order: Ints, urgency: Floats) -> tuple[int, int]:
    """Drop the finished pieces from `order`, and return how many are left, and the steps.

    If `urgency` has entries, the pieces are sorted by their copies left times that, falling.
    """
    num_kept = steps = 0
    for k in range(len(order)):
        piece = order[k]
        left = state.left[state.items[piece]]
        if not left:
            continue
        place = num_kept
        while place and len(urgency):
            other = order[place - 1]
            if state.left[state.items[other]] * urgency[other] >= left * urgency[piece]:
                break
            order[place] = other
            place -= 1
            steps += 1
        order[place] = piece
        num_kept += 1
    return num_kept, steps


@helper
def _cheapest_bin(
    state: GreedyState, supply: BinSupply, order: Ints, pattern: IntRows, patience: int
) -> tuple[int, int, int]:
    """Fill a bin of each type, and write the filling that costs least for its size to `pattern`.

    Return its bin type, or -1 if no bin in stock takes any piece; its rows; and the steps.
    """
    chosen = -1
    length = num_tried = steps = 0
    best_rate = 0.0
    for kind in supply.kinds:
        if num_tried == MAX_TRIED:
            break
        if not supply.stock[kind]:
            continue
        for d in range(len(state.room)):
            state.room[d] = supply.capacities[kind, d]
        for label in range(supply.takes.shape[1]):
            state.in_classes[label] = 0 if supply.takes[kind, label] else -1
        num_rows, size, fill_steps = _fill_bin(state, order, patience)
        steps += fill_steps
        if not num_rows:
            continue
        num_tried += 1
        rate = supply.costs[kind] / (size + 1e-9)
        if chosen < 0 or rate < best_rate:
            chosen = kind
            length = num_rows
            best_rate = rate
            for row in range(num_rows):
                pattern[row, 0] = state.fullest[row, 0]
                pattern[row, 1] = state.fullest[row, 1]
    return chosen, length, steps


@helper
def _repeat_pattern(state: GreedyState, pattern: IntRows, stock: int, in_batches: bool) -> int:
    """Fill as many bins with `pattern` as the copies left and `stock` allow, and count them.

    With `in_batches` only a third of those are filled, which keeps the demands falling evenly.
    """
    count = stock
    for row in range(len(pattern)):
        item = state.items[pattern[row, 0]]
        state.taken[item] += pattern[row, 1]
        count = min(count, state.left[item] // state.taken[item])
    if in_batches:
        count = min(1 + count // 3, stock)
    for row in range(len(pattern)):
        item = state.items[pattern[row, 0]]
        state.taken[item] = 0
        state.left[item] -= count * pattern[row, 1]
    return count


@kernel
def fill_bins(
    state: GreedyState,
    supply: BinSupply,
    order: Ints,
    urgency: Floats,
    output: IntRows,
    patience: int,
    max_steps: int,
) -> tuple[int, int, int]:
    """Fill bins until the pieces, the steps or the rows of `output` run out.

    Pieces go in `order`, which is kept sorted by copies left times `urgency` if that has entries.
    Each pattern is written as rows of a piece and its copies, then -1 minus its bin type and its
    count. Return the rows written; the length of the order that is left, or -1 if no bin takes any
    of it; and the steps.
    """
    num_rows = steps = 0
    num_live = len(order)
    while steps < max_steps:
        num_live, sort_steps = _update_order(state, order[:num_live], urgency)
        steps += sort_steps
        if not num_live or num_rows + num_live + 1 > len(output):
            break
        pattern = output[num_rows:]
        kind, length, fill_steps = _cheapest_bin(state, supply, order[:num_live], pattern, patience)
        steps += fill_steps
        if kind < 0:
            return num_rows, -1, steps
        count = _repeat_pattern(state, pattern[:length], supply.stock[kind], len(urgency) > 0)
        supply.stock[kind] -= count
        pattern[length, 0] = -1 - kind
        pattern[length, 1] = count
        num_rows += length + 1
    return num_rows, num_live, steps
