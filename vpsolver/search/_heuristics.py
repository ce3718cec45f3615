"""The compiled loops of the heuristics: filling bins one by one, and exchanging items."""

from typing import NamedTuple

from vpsolver.kernels import FloatRows, Floats, IndexRows, IntRows, Ints, helper, kernel

_GROWTH = 1.3
_DECAY = 0.002


class Stockroom(NamedTuple):
    """A packing in the making.

    Attributes
    ----------
    weights, items, sizes
        For each piece; its size is the sum of its shares of a bin.
    left, limits
        For each item type, the copies still to pack and the most in one bin.
    rival_starts, rivals
        The pieces that each piece excludes, in compressed rows.
    barred, taken, room
        For the bin being filled: how many of its pieces exclude each piece, its copies of each item
        type, and its room.
    """

    weights: IntRows
    items: Ints
    sizes: Floats
    left: Ints
    limits: Ints
    rival_starts: Ints
    rivals: Ints
    barred: Ints
    taken: Ints
    room: Ints


@helper
def _put(store: Stockroom, piece: int, copies: int, change: int) -> None:
    """Put copies of a piece in the bin, or take them out; `change` is +1 or -1 to match."""
    store.taken[store.items[piece]] += change * copies
    for d in range(len(store.room)):
        store.room[d] -= change * copies * store.weights[piece, d]
    for k in range(store.rival_starts[piece], store.rival_starts[piece + 1]):
        store.barred[store.rivals[k]] += change


@helper
def _room_for(store: Stockroom, piece: int) -> int:
    """Return how many more copies of a piece the bin can take."""
    for d in range(len(store.room)):
        if store.weights[piece, d] > store.room[d]:
            return 0
    item = store.items[piece]
    copies: int = min(store.left[item], store.limits[item]) - store.taken[item]
    for d in range(len(store.room) if copies > 1 else 0):
        if store.weights[piece, d]:
            copies = min(copies, store.room[d] // store.weights[piece, d])
    return 0 if store.barred[piece] else copies


@helper
def _fill_bin(
    store: Stockroom, order: Ints, path: IntRows, best: IntRows, patience: int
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
    store: Stockroom,
    capacities: IntRows,
    costs: Floats,
    stock: Ints,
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

        chosen, length, best_price = -1, 0, 0.0
        for kind in range(len(capacities)):
            if stock[kind]:
                for d in range(len(store.room)):
                    store.room[d] = capacities[kind, d]
                rows, size, used = _fill_bin(store, order[:num_live], path, trial, patience)
                steps += used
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
            count = 1 + count // 3  # Small lots keep the demands falling evenly.
            count = min(count, stock[chosen])
        for row in range(num_rows, num_rows + length):
            store.taken[store.items[output[row, 0]]] = 0
            store.left[store.items[output[row, 0]]] -= count * output[row, 1]
        stock[chosen] -= count
        output[num_rows + length, 0], output[num_rows + length, 1] = -1 - chosen, count
        num_rows += length + 1
    return num_rows, num_live, steps


class Assignment(NamedTuple):
    """Single copies in a fixed set of bins, which may be overfull or hold rivals.

    The copies are followed by one empty place for each bin, so that a move is an exchange too.

    Attributes
    ----------
    sizes
        A row for each dimension, with an entry a copy.
    homes
        The bin of each copy.
    excess, pressure
        For each bin and dimension, the load over the capacity and the price of a unit of it. A last
        column has the bin's number of clashes, and the price of one.
    clashes, crowding
        Whether two copies may not share a bin, and with how many in each bin a copy clashes. They
        have no rows if nothing clashes.
    """

    sizes: FloatRows
    homes: Ints
    excess: FloatRows
    pressure: FloatRows
    clashes: IndexRows
    crowding: IndexRows


@helper
def _move(state: Assignment, copy: int, home: int) -> None:
    old, dims = state.homes[copy], len(state.sizes)
    state.homes[copy] = home
    for d in range(dims):
        state.excess[old, d] -= state.sizes[d, copy]
        state.excess[home, d] += state.sizes[d, copy]
    if len(state.clashes):
        state.excess[old, dims] -= state.crowding[old, copy]
        state.excess[home, dims] += state.crowding[home, copy]
        for other in range(len(state.homes)):
            state.crowding[old, other] -= state.clashes[copy, other]
            state.crowding[home, other] += state.clashes[copy, other]


@helper
def _best_exchange(
    state: Assignment, home: int, start: int, scratch: FloatRows
) -> tuple[int, int, float]:
    """Return the copy in a bin, and the one outside, whose exchange lowers the penalty most."""
    dims, num_places = state.sizes.shape
    change, base = scratch[2 * dims], scratch[2 * dims + 1]
    own = 0.0
    for other in range(num_places):
        base[other] = 1e300 if state.homes[other] == home else 0.0
    for d in range(dims):
        own += state.pressure[home, d] * max(0.0, state.excess[home, d])
        for other in range(num_places):
            excess, pressure = (
                state.excess[state.homes[other], d],
                state.pressure[state.homes[other], d],
            )
            scratch[d, other], scratch[dims + d, other] = excess - state.sizes[d, other], pressure
            base[other] -= pressure * max(0.0, excess)

    best_copy, best_other, best = -1, -1, 1e299
    for copy in range(num_places - len(state.excess)):
        if state.homes[copy] != home:
            continue
        for other in range(num_places):
            change[other] = base[other] - own
        for d in range(dims):
            size, pressure = state.sizes[d, copy], state.pressure[home, d]
            rest, sizes = state.excess[home, d] - size, state.sizes[d]
            rests, pressures = scratch[d], scratch[dims + d]
            for other in range(num_places):
                here, there = rest + sizes[other], rests[other] + size
                change[other] += pressure * (here if here > 0 else 0.0) + pressures[other] * (
                    there if there > 0 else 0.0
                )
        for other in range(num_places if len(state.clashes) else 0):
            away, mutual = state.homes[other], state.clashes[copy, other]
            here = state.crowding[home, other] - mutual - state.crowding[home, copy]
            there = state.crowding[away, copy] - mutual - state.crowding[away, other]
            change[other] += state.pressure[home, dims] * here + state.pressure[away, dims] * there
        for other in range(num_places):
            if change[other] < best or (change[other] == best and other <= start):
                best_copy, best_other, best = copy, other, change[other]
    return best_copy, best_other, best


@kernel
def relieve(state: Assignment, floor: Floats, chance: Floats, scratch: FloatRows) -> int:
    """Exchange copies until no bin is violated, and return the steps taken, or -1 if not done.

    Each step takes a violated bin by `chance`. If no exchange helps it, the price of its violations
    rises, until pushing them on to another bin pays. All prices sink back towards `floor`.
    """
    num_bins, width = state.excess.shape
    for step in range(len(chance)):
        home, turn = -1, int(chance[step] * num_bins)
        for _ in range(num_bins):
            turn = turn + 1 if turn + 1 < num_bins else 0
            for d in range(width):
                if state.excess[turn, d] > 0:
                    home = turn
            if home >= 0:
                break
        if home < 0:
            return step

        start = int(chance[step - 1] * len(state.homes))
        copy, other, change = _best_exchange(state, home, start, scratch)
        if change < -1e-9:
            _move(state, copy, state.homes[other])
            if other < len(state.homes) - num_bins:
                _move(state, other, home)
            continue
        for other in range(num_bins):
            for d in range(width):
                state.pressure[other, d] += _DECAY * (floor[d] - state.pressure[other, d])
        for d in range(width):
            if state.excess[home, d] > 0:
                state.pressure[home, d] = min(state.pressure[home, d] * _GROWTH, 1e6 * floor[d])
    return -1
