"""The compiled loop that cuts an order in few patterns, choosing each with its frequency.

It is a sequential heuristic with value correction, after Haessler, and Cui, Zhong and Yao.
"""

from typing import NamedTuple

import numpy as np

from vpsolver.support.compiling import FloatRows, Floats, IntRows, Ints, helper, kernel, subroutine

_FREQUENCIES = 8
"""How many are tried for each pattern. More choose better, and leave time for fewer sequences."""

_PATIENCE = 60
"""The dead ends in filling one bin. More find a fuller one, at the same price."""

_CORRECTION = 0.5
"""The most by which an item type's value grows when a sequence has left it over."""

_THRIFT = 1.5
"""The most weight on using up the slack, where cutting all that is left weighs 1."""

_DECAY = 0.25
"""The power of such a step by which the value falls when a sequence has finished the item type."""

_KINDS = 3
"""The most bin types that each add as many frequencies again to those tried."""

_LEAST_SLACK, _TINY = 1e-3, 1e-9
"""Volumes that keep the price of waste finite, and the gain of a weightless piece."""

_MISSING, _SURPLUS, _WANTED, _HELD = range(4)
"""An item type's counts: copies still to cut; allowed beyond; of use in this bin; and in it."""

_SIZE, _VALUE, _PRICE, _BONUS = range(4)
"""Its reals: least volume; corrected value; the gain for each copy; and for the last one."""

_PIECE, _COPIES = range(2)
"""At each place in the ranking: the piece, and its copies in this bin."""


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


class Sequences(NamedTuple):
    """The sequences, and the room to work in.

    Attributes
    ----------
    best, current
        A row for each pattern: the copies of each piece, the bin type and the frequency.
    counts, reals, places
        Tables with the rows that are named above, since fewer arrays compile much sooner.
    used, room, ratios, state
        The bins of each type so far; the room in the one being filled; the gain for its volume of
        each ranked piece; and the state of the random numbers.
    """

    best: IntRows
    current: IntRows
    counts: IntRows
    reals: FloatRows
    places: IntRows
    used: Ints
    room: Ints
    ratios: Floats
    state: Ints

    @classmethod
    def empty(cls, order: Order, max_patterns: int, seed: int) -> "Sequences":
        """Make the room for sequences of at most so many patterns."""
        size, num_items = len(order.items), len(order.least)
        best, current = np.zeros((2, max_patterns, size + 2), np.int64)
        counts, places = np.zeros((4, num_items), np.int64), np.zeros((2, size), np.int64)
        counts[_SURPLUS] = order.most - order.least
        reals = np.ones((4, num_items))
        reals[_SIZE] = np.inf
        np.minimum.at(reals[_SIZE], order.items, order.volumes + _TINY)
        used, room = np.zeros_like(order.stock), np.zeros_like(order.capacities[0])
        state = np.array([seed], np.int64)
        return cls(best, current, counts, reals, places, used, room, np.zeros(size), state)


@subroutine
def _chance(state: Ints) -> float:
    """Return a random number from 0 to 1, by Knuth's linear congruence."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float((state[0] >> 11) & (2**53 - 1)) / 2.0**53


@subroutine
def _set_prices(
    counts: IntRows, reals: FloatRows, bought: float, bulk: float, thrift: float
) -> tuple[float, float]:
    """Say what the next pattern gains, and return the slack and the price of wasting it.

    It gains `bulk` for all the volume that is missing and the rest of 1 for finishing all the item
    types. It loses `thrift` for all the slack: the volume still to be bought, less that missing.
    """
    volume, singles, num_open = 0.0, 0.0, 0.0
    for item in range(counts.shape[1]):
        if counts[_MISSING, item] > 0:
            volume += reals[_SIZE, item] * counts[_MISSING, item]
            singles += reals[_SIZE, item]
            num_open += 1
    slack = bought - volume * (1 - _TINY)
    waste_price = thrift / (abs(slack) + _LEAST_SLACK)
    for item in range(counts.shape[1]):
        size, value = reals[_SIZE, item], reals[_VALUE, item]
        reals[_PRICE, item] = size * (value * bulk / volume + waste_price)
        reals[_BONUS, item] = value * (1 - bulk) * (size / singles + 1 / num_open) / 2
    return slack, waste_price


@subroutine
def _frequency(counts: IntRows, reals: FloatRows, state: Ints, most: int, room: float) -> int:
    """Draw a frequency at which a few copies in each bin would finish some item type."""
    item = missing = 0
    while missing <= 0:
        item = int(_chance(state) * counts.shape[1])
        missing = int(counts[_MISSING, item])
    fewest, skewed = (missing + most - 1) // most, _chance(state) ** 3.0
    fitting = min(float(missing), room / reals[_SIZE, item])
    copies = fewest + int(skewed * max(0.0, fitting + 1 - fewest))
    frequency = (missing + copies - 1) // copies
    return int(max(1, frequency - (frequency * copies > missing + counts[_SURPLUS, item])))


@subroutine
def _is_welcome(places: IntRows, depth: int, clashes: IntRows, classes: Ints, most: int) -> bool:
    """Say whether conflicts and classes let a ranked piece join those before it."""
    piece, num_classes = places[_PIECE, depth], 0
    for place in range(depth + 1):
        other = places[_PIECE, place]
        if place == depth or places[_COPIES, place]:
            if len(clashes) and clashes[piece, other]:
                return False
            is_first = classes[other] >= 0
            for earlier in range(place if most < len(classes) else 0):
                if places[_COPIES, earlier] and classes[places[_PIECE, earlier]] == classes[other]:
                    is_first = False
            num_classes += is_first
    return num_classes <= most


@subroutine
def _rank(order: Order, sequences: Sequences, kind: int, frequency: int) -> int:
    """List the pieces of use at a frequency by falling gain for their volume, and count them."""
    counts, places, ratios, size = sequences.counts, sequences.places, sequences.ratios, 0
    for piece in range(len(ratios)):
        item = order.items[piece]
        missing, price = counts[_MISSING, item], sequences.reals[_PRICE, item]
        copies = min((missing + frequency - 1) // frequency, order.limits[item])
        copies = min(copies, (missing + counts[_SURPLUS, item]) // frequency)
        counts[_WANTED, item], counts[_HELD, item] = copies, 0
        if copies > 0 and order.fits[kind, piece]:
            ratio = price * min(frequency, missing)
            if copies * frequency >= missing:
                ratio = max(ratio, (price * missing + sequences.reals[_BONUS, item]) / copies)
            ratio /= order.volumes[piece] + _TINY
            place = size
            while place and ratios[place - 1] < ratio:
                places[_PIECE, place], ratios[place] = places[_PIECE, place - 1], ratios[place - 1]
                place -= 1
            places[_PIECE, place], ratios[place], size = piece, ratio, size + 1
    return size


@helper
def _fill(
    order: Order,
    sequences: Sequences,
    row: Ints,
    kind: int,
    frequency: int,
    floor: float,
    due: float,
) -> float:
    """Write into a row a pattern that gains above a floor and cuts the volume due, if one does."""
    counts, reals, places, room = (
        sequences.counts,
        sequences.reals,
        sequences.places,
        sequences.room,
    )
    size, num_pieces = _rank(order, sequences, kind, frequency), len(order.items)
    for d in range(len(room)):
        room[d] = order.capacities[kind, d]
    is_choosy = len(order.clashes) > 0 or order.max_classes < num_pieces
    gain, volume, free = 0.0, 0.0, order.bin_volumes[kind] + _TINY * num_pieces
    depth = dead_ends = 0 * size  # With a literal 0, Numba would compile `_is_welcome` twice.
    while dead_ends < _PATIENCE:
        is_open = depth < size and gain + free * sequences.ratios[depth] > floor
        if is_open and volume + free * frequency >= due:
            piece = places[_PIECE, depth]
            item = order.items[piece]
            change, places[_COPIES, depth] = counts[_WANTED, item] - counts[_HELD, item], 0
            for d in range(len(room)):
                if order.weights[piece, d] > room[d]:
                    change = 0
                elif change > 1 and order.weights[piece, d]:
                    change = min(change, room[d] // order.weights[piece, d])
            if change and is_choosy:
                change *= _is_welcome(
                    places, depth, order.clashes, order.classes, order.max_classes
                )
        else:
            if gain > floor and volume >= due and volume > _TINY / 2:
                floor, row[num_pieces], row[num_pieces + 1] = gain, kind, frequency
                for piece in range(num_pieces):
                    row[piece] = 0
                for place in range(depth):
                    row[places[_PIECE, place]] = places[_COPIES, place]
            depth, dead_ends, change = depth - 1, dead_ends + 1, -1
            while depth >= 0 and not places[_COPIES, depth]:
                depth -= 1
            if depth < 0:
                break
            piece = places[_PIECE, depth]
            item = order.items[piece]
        if change:
            missing = counts[_MISSING, item]
            before = min(missing, counts[_HELD, item] * frequency)
            counts[_HELD, item] += change
            places[_COPIES, depth] += change
            after = min(missing, counts[_HELD, item] * frequency)
            gain += reals[_PRICE, item] * (after - before)
            gain += reals[_BONUS, item] * (int(after == missing) - int(before == missing))
            volume += reals[_SIZE, item] * (after - before)
            free -= order.volumes[piece] * change
            for d in range(len(room)):
                room[d] -= order.weights[piece, d] * change
        depth += 1
    return floor


@kernel
def cut_in_sequence(
    order: Order, sequences: Sequences, budget: float, rate: float, num_tries: int
) -> int:
    """Leave the shortest sequence found in `sequences.best`, and return its length, or else 0.

    The rate is the most volume that a cost of 1 buys, or 0 if some bins are free.
    """
    counts, reals, state = sequences.counts, sequences.reals, sequences.state
    size, num_kinds, shortest, longest = len(order.items), len(order.stock), 0, len(sequences.best)
    for _ in range(num_tries):
        for item in range(len(order.least)):
            counts[_MISSING, item] = order.least[item]
        for kind in range(num_kinds):
            sequences.used[kind] = 0
        bulk, thrift = _chance(state), _THRIFT * _chance(state) ** 2.0
        left, length, num_open = budget, 0, len(order.least)
        while length < longest and num_open:
            row, best, tried = sequences.current[length], -np.inf, 0
            slack, price = _set_prices(counts, reals, left * rate if rate else np.inf, bulk, thrift)
            for turn in range(_FREQUENCIES * min(num_kinds, _KINDS)):
                kind = int(_chance(state) * num_kinds)
                cost, frequency = order.costs[kind], order.stock[kind] - sequences.used[kind]
                if cost and left / cost < frequency:
                    frequency = int(left / cost)
                if frequency > 0 and (turn or not rate):
                    frequency = _frequency(counts, reals, state, frequency, order.bin_volumes[kind])
                mark = 1 << ((frequency + 17 * kind) & 63)  # A hash, to spare most repeats.
                if frequency > 0 and not tried & mark:
                    tried, bought = tried | mark, frequency * cost * rate
                    floor = max(0.0, best + bought * price)
                    gain = _fill(
                        order, sequences, row, kind, frequency, floor, bought - slack - 1e-6
                    )
                    best = gain - bought * price if gain > floor else best
            if best == -np.inf:
                break
            kind, frequency = row[size], row[size + 1]
            sequences.used[kind] += frequency
            left, length = left - frequency * order.costs[kind], length + 1
            for piece in range(size):
                item = order.items[piece]
                num_open -= 0 < counts[_MISSING, item] <= frequency * row[piece]
                counts[_MISSING, item] -= frequency * row[piece]
        if not num_open:
            shortest, longest = length, length - 1
            for place in range(length):
                for k in range(size + 2):
                    sequences.best[place, k] = sequences.current[place, k]
        for item in range(len(order.least)):
            step = 1 + _CORRECTION * _chance(state)
            reals[_VALUE, item] *= step if counts[_MISSING, item] > 0 else step**-_DECAY
    return shortest
