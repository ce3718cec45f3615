"""The compiled loops that fill bins one by one."""

from typing import NamedTuple

from vpsolver.support.compiling import Floats, IntRows, Ints, helper, kernel

MAX_TRIED = 32
"""How many bin types are tried for each bin, in the order of `kinds`."""


class GreedyState(NamedTuple):
    """A packing in the making.

    Attributes
    ----------
    weights, items, sizes
        For each piece; its size is the sum of its shares of a bin.
    left, limits
        For each item type, the copies still to pack and the most in one bin.
    rival_starts, rivals
        The pieces that each piece excludes, in compressed rows.
    group_starts, groups
        The groups of each item type, likewise.
    classes, max_classes
        Each piece's class, or -1; it is empty if classes do not matter.
    barred, taken, room
        For the bin being filled: how many of its pieces exclude each piece, its copies of each item
        type, and its room.
    in_groups, in_classes
        Its copies of each group, and of each class, with -1 for one that its type does not take.
        The last entry of `in_classes` counts the classes.
    """

    weights: IntRows
    items: Ints
    sizes: Floats
    left: Ints
    limits: Ints
    rival_starts: Ints
    rivals: Ints
    group_starts: Ints
    groups: Ints
    classes: Ints
    max_classes: int
    barred: Ints
    taken: Ints
    room: Ints
    in_groups: Ints
    in_classes: Ints


@helper
def _put(store: GreedyState, piece: int, copies: int, change: int) -> None:
    """Put copies of a piece in the bin, or take them out; `change` is +1 or -1 to match."""
    store.taken[store.items[piece]] += change * copies
    for d in range(len(store.room)):
        store.room[d] -= change * copies * store.weights[piece, d]
    for k in range(store.rival_starts[piece], store.rival_starts[piece + 1]):
        store.barred[store.rivals[k]] += change
    if len(store.groups):
        for k in range(
            store.group_starts[store.items[piece]], store.group_starts[store.items[piece] + 1]
        ):
            store.in_groups[store.groups[k]] += change * copies
    if len(store.classes) and store.classes[piece] >= 0:
        held = store.in_classes[store.classes[piece]]
        store.in_classes[store.classes[piece]] = held + change * copies
        store.in_classes[-1] += change * (not held or not held + change * copies)


@helper
def _room_for(store: GreedyState, piece: int) -> int:
    """Return how many more copies of a piece the bin can take."""
    for d in range(len(store.room)):
        if store.weights[piece, d] > store.room[d]:
            return 0
    item = store.items[piece]
    if len(store.groups):
        for k in range(store.group_starts[item], store.group_starts[item + 1]):
            if store.in_groups[store.groups[k]] > store.taken[item]:
                return 0
    if len(store.classes) and store.classes[piece] >= 0:
        held = store.in_classes[store.classes[piece]]
        if held < 0 or (not held and store.in_classes[-1] == store.max_classes):
            return 0
    copies: int = min(store.left[item], store.limits[item]) - store.taken[item]
    for d in range(len(store.room) if copies > 1 else 0):
        if store.weights[piece, d]:
            copies = min(copies, store.room[d] // store.weights[piece, d])
    return 0 if store.barred[piece] else copies


@helper
def _fill_bin(
    store: GreedyState, order: Ints, path: IntRows, best: IntRows, patience: int
) -> tuple[int, float, int]:
    """Fill the bin in this order, then backtrack a little after the first piece, to fill it more.

    Return the number of rows of `best`, each a piece and its copies, their size, and the steps.
    """
    depth, place, size, steps = 0, 0, 0.0, 0
    length, best_size = 0, -1.0
    while True:
        while place < len(order):
            steps += 1
            copies = _room_for(store, order[place])
            if copies:
                path[depth, 0], path[depth, 1] = place, copies
                _put(store, order[place], copies, 1)
                size += copies * store.sizes[order[place]]
                depth += 1
            place += 1
        if size > best_size + 1e-12:
            length, best_size = depth, size
            for level in range(depth):
                best[level, 0], best[level, 1] = order[path[level, 0]], path[level, 1]
        spare = 0
        for d in range(len(store.room)):
            spare |= store.room[d]
        if not spare or steps > patience or not depth or (depth == 1 and path[0, 1] == 1):
            break
        place, copies = path[depth - 1, 0], path[depth - 1, 1] - 1
        _put(store, order[place], copies + 1, -1)
        size -= store.sizes[order[place]]
        if copies:
            _put(store, order[place], copies, 1)
            path[depth - 1, 1] = copies
        else:
            depth -= 1
        place += 1
        steps += 1
    for level in range(depth):
        _put(store, order[path[level, 0]], path[level, 1], -1)
    return length, best_size, steps


@kernel
def fill_bins(
    store: GreedyState,
    capacities: IntRows,
    takes: IntRows,
    costs: Floats,
    stock: Ints,
    kinds: Ints,
    order: Ints,
    urgency: Floats,
    scratch: IntRows,
    output: IntRows,
    patience: int,
    max_steps: int,
) -> tuple[int, int, int]:
    """Fill bins until the pieces, the steps or the output run out.

    Pieces go in `order`, which is kept sorted by copies left times `urgency` if that has entries.
    Each pattern is written as rows of a piece and its copies, then -1 minus its bin type and its
    count. Return the rows written, the length of the order that is left, and the steps.
    """
    num_rows, num_live, steps = 0, len(order), 0
    path, trial = scratch[: len(order)], scratch[len(order) :]
    while steps < max_steps:
        num_kept = 0
        for k in range(num_live):
            piece, place = order[k], num_kept
            if store.left[store.items[piece]]:
                while place and len(urgency):
                    other = order[place - 1]
                    need = store.left[store.items[piece]] * urgency[piece]
                    if store.left[store.items[other]] * urgency[other] >= need:
                        break
                    order[place], place, steps = other, place - 1, steps + 1
                order[place] = piece
                num_kept += 1
        num_live = num_kept
        if not num_live or num_rows + num_live + 1 > len(output):
            break

        chosen, length, best_price, num_tried = -1, 0, 0.0, 0
        for kind in kinds:
            if stock[kind] and num_tried < MAX_TRIED:
                for d in range(len(store.room)):
                    store.room[d] = capacities[kind, d]
                for label in range(takes.shape[1]):
                    store.in_classes[label] = takes[kind, label] - 1
                rows, size, used = _fill_bin(store, order[:num_live], path, trial, patience)
                steps, num_tried = steps + used, num_tried + (rows > 0)
                price = costs[kind] / (size + 1e-9)
                if rows and (chosen < 0 or price < best_price):
                    chosen, length, best_price = kind, rows, price
                    for row in range(rows):
                        output[num_rows + row, 0] = trial[row, 0]
                        output[num_rows + row, 1] = trial[row, 1]
        if chosen < 0:
            return num_rows, -1, steps

        count = stock[chosen]
        for row in range(num_rows, num_rows + length):
            item = store.items[output[row, 0]]
            store.taken[item] += output[row, 1]
            count = min(count, store.left[item] // store.taken[item])
        if len(urgency):
            count = 1 + count // 3  # Small batches keep the demands falling evenly.
            count = min(count, stock[chosen])
        for row in range(num_rows, num_rows + length):
            store.taken[store.items[output[row, 0]]] = 0
            store.left[store.items[output[row, 0]]] -= count * output[row, 1]
        stock[chosen] -= count
        output[num_rows + length, 0], output[num_rows + length, 1] = -1 - chosen, count
        num_rows += length + 1
    return num_rows, num_live, steps
