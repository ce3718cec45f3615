"""The compiled loop that cuts an order in few patterns, choosing each with its frequency.

It is a sequential heuristic with value correction, after Haessler, and Cui, Zhong and Yao.
"""

from typing import NamedTuple

import numpy as np

from vpsolver.support.compiling import Floats, IntRows, Ints, kernel, subroutine

_FREQUENCIES = 8
"""How many are tried for each pattern. More choose better, and leave time for fewer sequences."""

_PATIENCE = 60
"""The dead ends in filling one bin. More find a fuller one, at the same price."""

_CORRECTION = 0.5
"""The most by which an item type's value grows when a sequence has left it over."""

_THRIFT = 1.5
"""The most weight on using up the slack, where cutting all that is left weighs 1."""

_TINY = 1e-9


class Order(NamedTuple):
    """What is to be cut.

    Attributes
    ----------
    weights, volumes, items, classes, clashes
        For each piece. `clashes` has no rows if nothing clashes.
    least, most, limits
        For each item type the copies to cut, and the most in one bin.
    capacities, bin_volumes, fits, costs, stock
        For each bin type. `fits` marks the pieces that it takes.
    """

    weights: IntRows
    volumes: Floats
    items: Ints
    classes: Ints
    clashes: IntRows
    least: Ints
    most: Ints
    limits: Ints
    capacities: IntRows
    bin_volumes: Floats
    fits: IntRows
    costs: Floats
    stock: Ints
    max_classes: int


class Cuts(NamedTuple):
    """The sequences, and the room to work in.

    Attributes
    ----------
    best, current
        A row for each pattern: the copies of each piece, the bin type and the frequency.
    cut, held
        The copies of each item type in the sequence so far, and in the bin being filled.
    sizes, values, prices, bonuses
        For each item type its least volume, its corrected value, and what the next pattern gains
        for each copy and for cutting the last one.
    ranked, ratios, stack, filling
        The pieces by falling gain for their volume; the copies of each; and the best so far.
    """

    best: IntRows
    current: IntRows
    cut: Ints
    held: Ints
    used: Ints
    room: Ints
    sizes: Floats
    values: Floats
    prices: Floats
    bonuses: Floats
    ranked: Ints
    ratios: Floats
    stack: Ints
    filling: Ints
    state: Ints

    @classmethod
    def empty(cls, order: Order, max_patterns: int, seed: int) -> "Cuts":
        """Make the room for sequences of at most so many patterns."""
        size, num_items = len(order.items), len(order.least)
        best, current = np.zeros((2, max_patterns, size + 2), np.int64)
        cut, held = np.zeros((2, num_items), np.int64)
        used, room = np.zeros_like(order.stock), np.zeros_like(order.capacities[0])
        sizes, values, prices, bonuses = np.ones((4, num_items))
        sizes[:] = np.inf
        np.minimum.at(sizes, order.items, order.volumes + _TINY)
        ranked, stack, filling = np.zeros((3, size), np.int64)
        return cls(
            *(best, current, cut, held, used, room, sizes, values, prices, bonuses),
            *(ranked, np.zeros(size), stack, filling, np.array([seed], np.int64)),
        )


@subroutine
def _chance(state: Ints) -> float:
    """Return a random number from 0 to 1, by Knuth's linear congruence."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 11) & (2**53 - 1)) / 2.0**53


@subroutine
def _wanted(order: Order, cuts: Cuts, item: int, frequency: int) -> int:
    """Return the most copies of an item type that are of use in a pattern of this frequency."""
    useful = (order.least[item] - cuts.cut[item] + frequency - 1) // frequency
    allowed = (order.most[item] - cuts.cut[item]) // frequency
    return int(min(useful, min(allowed, order.limits[item])))


@subroutine
def _is_welcome(order: Order, cuts: Cuts, depth: int) -> bool:
    """Say whether conflicts and classes let a piece join those before it on the stack."""
    piece, num_classes = cuts.ranked[depth], 0
    is_new = order.classes[piece] >= 0
    for place in range(depth):
        if cuts.stack[place]:
            other = cuts.ranked[place]
            if len(order.clashes) and order.clashes[piece, other]:
                return False
            is_new &= order.classes[other] != order.classes[piece]
            is_first = order.classes[other] >= 0
            for earlier in range(place if is_new else 0):
                is_same = order.classes[cuts.ranked[earlier]] == order.classes[other]
                is_first &= not (is_same and cuts.stack[earlier] > 0)
            num_classes += is_first
    return not is_new or num_classes < order.max_classes


@subroutine
def _fill(order: Order, cuts: Cuts, kind: int, frequency: int, floor: float, due: float) -> float:
    """Find a pattern that gains more than a floor and cuts the volume due, and return its gain."""
    ranked, ratios, stack, held, room = cuts.ranked, cuts.ratios, cuts.stack, cuts.held, cuts.room
    size = 0
    for piece in range(len(ranked)):
        item = order.items[piece]
        held[item], copies = 0, _wanted(order, cuts, item, frequency)
        if copies > 0 and order.fits[kind, piece]:
            missing = order.least[item] - cuts.cut[item]
            ratio = cuts.prices[item] * min(frequency, missing)
            if copies * frequency >= missing:
                ratio = max(ratio, (cuts.prices[item] * missing + cuts.bonuses[item]) / copies)
            ratio /= order.volumes[piece] + _TINY
            place = size
            while place and ratios[place - 1] < ratio:
                ranked[place], ratios[place] = ranked[place - 1], ratios[place - 1]
                place -= 1
            ranked[place], ratios[place], size = piece, ratio, size + 1
    for d in range(len(room)):
        room[d] = order.capacities[kind, d]

    is_choosy = len(order.clashes) > 0 or order.max_classes < len(ranked)
    gain, volume, free = 0.0, 0.0, order.bin_volumes[kind] + _TINY * len(ranked)
    depth, dead_ends = 0, 0
    while dead_ends < _PATIENCE:
        is_open = depth < size and gain + free * ratios[depth] > floor
        if is_open and volume + free * frequency >= due:
            piece = ranked[depth]
            item = order.items[piece]
            change = _wanted(order, cuts, item, frequency) - held[item]
            for d in range(len(room)):
                if order.weights[piece, d] > room[d]:
                    change = 0
                elif change > 1 and order.weights[piece, d]:
                    change = min(change, room[d] // order.weights[piece, d])
            if change and is_choosy and not _is_welcome(order, cuts, depth):
                change = 0
            stack[depth] = 0
        else:
            if gain > floor and volume >= due and volume > _TINY / 2:
                floor = gain
                for piece in range(len(ranked)):
                    cuts.filling[piece] = 0
                for place in range(depth):
                    cuts.filling[ranked[place]] = stack[place]
            depth, dead_ends, change = depth - 1, dead_ends + 1, -1
            while depth >= 0 and not stack[depth]:
                depth -= 1
            if depth < 0:
                break
            piece = ranked[depth]
            item = order.items[piece]
        if change:
            missing = order.least[item] - cuts.cut[item]
            before = min(missing, held[item] * frequency)
            held[item] += change
            stack[depth] += change
            after = min(missing, held[item] * frequency)
            gain += cuts.prices[item] * (after - before)
            gain += cuts.bonuses[item] * (int(after == missing) - int(before == missing))
            volume += cuts.sizes[item] * (after - before)
            free -= order.volumes[piece] * change
            for d in range(len(room)):
                room[d] -= order.weights[piece, d] * change
        depth += 1
    return floor


@subroutine
def _frequency(order: Order, cuts: Cuts, most: int) -> int:
    """Draw a frequency at which a few copies in each bin would finish some item type."""
    item = int(_chance(cuts.state) * len(cuts.cut))
    while cuts.cut[item] >= order.least[item]:
        item = int(_chance(cuts.state) * len(cuts.cut))
    missing = order.least[item] - cuts.cut[item]
    fewest = (missing + most - 1) // most
    fitting = min(float(min(missing, order.limits[item])), len(cuts.room) / cuts.sizes[item])
    copies = fewest + int(_chance(cuts.state) ** 3 * max(0.0, fitting + 1 - fewest))
    frequency = (missing + copies - 1) // copies
    is_too_many = frequency * copies > order.most[item] - cuts.cut[item]
    return int(max(1, frequency - is_too_many))


@subroutine
def _extend(
    order: Order, cuts: Cuts, row: Ints, budget: float, rate: float, bulk: float, thrift: float
) -> bool:
    """Write the next pattern into a row, and say whether one keeps within the budget.

    It gains `bulk` for all the volume that is missing and the rest of 1 for finishing all the item
    types. It loses `thrift` for all the slack: the volume that the budget buys, less that missing.
    """
    volume, singles, num_open = 0.0, 0.0, 0
    for item in range(len(cuts.cut)):
        if cuts.cut[item] < order.least[item]:
            volume += cuts.sizes[item] * (order.least[item] - cuts.cut[item])
            singles += cuts.sizes[item]
            num_open += 1
    slack = budget * rate - volume * (1 - _TINY) if rate else np.inf
    waste_price = thrift / (abs(slack) + 1e-3)
    for item in range(len(cuts.cut)):
        size, value = cuts.sizes[item], cuts.values[item]
        cuts.prices[item] = size * (value * bulk / volume + waste_price)
        cuts.bonuses[item] = value * (1 - bulk) * (size / singles + 1 / num_open) / 2

    best, tried = -np.inf, 0
    for turn in range(_FREQUENCIES * min(len(order.stock), 3)):
        kind = int(_chance(cuts.state) * len(order.stock))
        most = order.stock[kind] - cuts.used[kind]
        if order.costs[kind]:
            most = min(most, int(min(budget / order.costs[kind], 2.0**61)))
        if most < 1:
            continue
        frequency = _frequency(order, cuts, most) if turn or not rate else most
        mark = 1 << ((frequency + 17 * kind) & 63)
        if tried & mark:
            continue
        tried |= mark
        bought = frequency * order.costs[kind] * rate
        floor = max(0.0, best + bought * waste_price)
        gain = _fill(order, cuts, kind, frequency, floor, bought - slack - 1e-6)
        if gain > floor:
            best = gain - bought * waste_price
            for piece in range(len(cuts.filling)):
                row[piece] = cuts.filling[piece]
            row[len(row) - 2], row[len(row) - 1] = kind, frequency
    return best > -np.inf


@kernel
def cut_in_sequence(order: Order, cuts: Cuts, budget: float, num_tries: int) -> int:
    """Leave the shortest sequence found in `cuts.best`, and return its length, or else 0."""
    size, rate = len(order.items), 0.0
    for kind in range(len(order.stock)):
        rate = max(rate, order.bin_volumes[kind] / max(order.costs[kind], 1e-300))
    rate = rate if rate < 1e100 else 0.0  # With free bins, waste costs nothing.
    shortest, longest = 0, len(cuts.best)
    for _ in range(num_tries):
        for item in range(len(cuts.cut)):
            cuts.cut[item] = 0
        for kind in range(len(cuts.used)):
            cuts.used[kind] = 0
        bulk, thrift = _chance(cuts.state), _THRIFT * _chance(cuts.state) ** 2
        left, length, is_done = budget, 0, False
        while length < longest and not is_done:
            row = cuts.current[length]
            if not _extend(order, cuts, row, left, rate, bulk, thrift):
                break
            kind, frequency = row[size], row[size + 1]
            cuts.used[kind] += frequency
            left, length, is_done = left - frequency * order.costs[kind], length + 1, True
            for piece in range(size):
                cuts.cut[order.items[piece]] += frequency * row[piece]
            for item in range(len(cuts.cut)):
                is_done &= cuts.cut[item] >= order.least[item]
        if is_done:
            shortest, longest = length, length - 1
            for place in range(length):
                for k in range(size + 2):
                    cuts.best[place, k] = cuts.current[place, k]
        for item in range(len(cuts.cut)):
            is_left = cuts.cut[item] < order.least[item]
            step = 1 + _CORRECTION * _chance(cuts.state)
            cuts.values[item] *= step if is_left else step**-0.25
    return shortest
