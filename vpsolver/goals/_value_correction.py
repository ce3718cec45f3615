"""The compiled loop that cuts an order in few patterns, choosing each with its frequency.

It is a sequential heuristic with value correction, after Haessler, and Cui, Zhong and Yao. A
*sequence* chooses one pattern after another until the order is cut. The item types that it leaves
over rise in value, so that the next sequence cuts them sooner. The *slack* is the volume of bins
that the budget can still buy, less that of the missing copies.
"""

from typing import NamedTuple, cast

import numpy as np

from vpsolver.support.compiling import FloatRows, Floats, IntRows, Ints, helper, kernel, subroutine

_FREQUENCIES = 8
"""The frequencies tried for each pattern. More choose better, but make a sequence slower."""

_PATIENCE = 60
"""The dead ends in filling one bin. More find a fuller one, and leave time for fewer sequences."""

_CORRECTION = 0.5
"""The most by which an item type's value grows when a sequence has left it over. More learns
sooner, and overshoots."""

_THRIFT = 1.5
"""The most weight on using up the slack, where cutting all that is left weighs 1."""

_DECAY = 0.25
"""When a sequence has finished an item type, its value falls by this power of a correction."""

_KINDS = 3
"""The most bin types that each add `_FREQUENCIES` to the frequencies tried."""

_LEAST_SLACK = 1e-3
"""A volume that keeps the price of waste finite when there is no slack."""

_TINY = 1e-9
"""A volume that keeps the gain of a weightless piece finite."""

_ZERO = cast(int, np.int64(0))
"""For a plain 0 as an argument, Numba would compile the function a second time."""

_COUNT_ROWS = _MISSING, _SURPLUS, _WANTED, _HELD = range(4)
"""The rows of `Sequences.counts`. For each item type: the copies still to cut; those allowed beyond
them; those of use in this bin; and those in it."""

_REAL_ROWS = _SIZE, _VALUE, _PRICE, _BONUS = range(4)
"""The rows of `Sequences.reals`. For each item type: its least volume; its corrected value; the
gain for each copy; and the further gain for the last one."""

_PLACE_ROWS = _PIECE, _COPIES = range(2)
"""The rows of `Sequences.places`. For each place in the ranking: a piece, and its copies."""


class Order(NamedTuple):
    """The copies to cut, and the bins to cut them from.

    Attributes
    ----------
    weights, volumes, items, classes
        For each piece.
    conflicts
        For each pair of pieces, whether they are in conflict. It has no rows if none are.
    least, most, limits
        For each item type: the fewest and the most copies to cut, and the most in one bin.
    capacities, bin_volumes, fits, costs, stock
        For each bin type. `fits` marks the pieces that it takes.
    max_classes
        The most classes in one bin.
    """

    weights: IntRows
    volumes: Floats
    items: Ints
    classes: Ints
    conflicts: IntRows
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
    """The best sequence and the current one, and the arrays that the search works in.

    Attributes
    ----------
    best, current
        A row for each pattern: the copies of each piece, the bin type and the frequency.
    counts, reals, places
        Tables with the rows `_COUNT_ROWS`, `_REAL_ROWS` and `_PLACE_ROWS`, since fewer arrays
        compile much sooner.
    used
        The bins of each type in the current sequence.
    room
        The room in the bin being filled.
    ratios
        At each place in the ranking, the piece's gain for its volume.
    random_state
        Its one entry is the state of the random numbers.
    """

    best: IntRows
    current: IntRows
    counts: IntRows
    reals: FloatRows
    places: IntRows
    used: Ints
    room: Ints
    ratios: Floats
    random_state: Ints

    @classmethod
    def empty(cls, order: Order, max_patterns: int, seed: int) -> "Sequences":
        """Allocate the arrays for cutting `order` in at most `max_patterns` patterns."""
        num_pieces = len(order.items)
        num_items = len(order.least)
        counts = np.zeros((len(_COUNT_ROWS), num_items), np.int64)
        counts[_SURPLUS] = order.most - order.least
        reals = np.ones((len(_REAL_ROWS), num_items))
        reals[_SIZE] = np.inf
        np.minimum.at(reals[_SIZE], order.items, order.volumes + _TINY)
        return cls(
            best=np.zeros((max_patterns, num_pieces + 2), np.int64),
            current=np.zeros((max_patterns, num_pieces + 2), np.int64),
            counts=counts,
            reals=reals,
            places=np.zeros((len(_PLACE_ROWS), num_pieces), np.int64),
            used=np.zeros_like(order.stock),
            room=np.zeros_like(order.capacities[0]),
            ratios=np.zeros(num_pieces),
            random_state=np.array([seed], np.int64),
        )


@subroutine
def _draw(random_state: Ints) -> float:
    """Return a random number from 0 to 1, by Knuth's linear congruence."""
    random_state[0] = random_state[0] * 6364136223846793005 + 1442695040888963407
    return float((random_state[0] >> 11) & (2**53 - 1)) / 2.0**53


@subroutine
def _set_prices(
    counts: IntRows, reals: FloatRows, affordable: float, bulk: float, thrift: float
) -> tuple[float, float]:
    """Set what each copy gains the next pattern, and return the slack and the price of wasting it.

    A pattern gains `bulk` for all the volume that is missing, and the rest of 1 for finishing all
    the item types. It loses `thrift` for all the slack. The budget still buys the volume
    `affordable`.
    """
    missing_volume = open_sizes = num_open = 0.0
    for item in range(counts.shape[1]):
        if counts[_MISSING, item] > 0:
            missing_volume += reals[_SIZE, item] * counts[_MISSING, item]
            open_sizes += reals[_SIZE, item]
            num_open += 1
    slack = affordable - missing_volume * (1 - _TINY)
    waste_price = thrift / (abs(slack) + _LEAST_SLACK)
    for item in range(counts.shape[1]):
        size = reals[_SIZE, item]
        value = reals[_VALUE, item]
        reals[_PRICE, item] = size * (value * bulk / missing_volume + waste_price)
        reals[_BONUS, item] = value * (1 - bulk) * (size / open_sizes + 1 / num_open) / 2
    return slack, waste_price


@subroutine
def _draw_frequency(
    counts: IntRows, reals: FloatRows, random_state: Ints, most: int, bin_volume: float
) -> int:
    """Draw a frequency up to `most` at which a few copies in each bin finish a random item type."""
    item = missing = 0
    while missing <= 0:
        item = int(_draw(random_state) * counts.shape[1])
        missing = int(counts[_MISSING, item])
    fewest_copies = (missing + most - 1) // most
    most_copies = min(float(missing), bin_volume / reals[_SIZE, item])
    skewed = _draw(random_state) ** 3.0
    copies = fewest_copies + int(skewed * max(0.0, most_copies + 1 - fewest_copies))
    frequency = (missing + copies - 1) // copies
    if frequency * copies > missing + counts[_SURPLUS, item]:
        frequency -= 1
    return max(1, frequency)


@subroutine
def _is_welcome(
    places: IntRows, depth: int, conflicts: IntRows, classes: Ints, max_classes: int
) -> bool:
    """Say whether conflicts and classes let the piece at the place `depth` join those before it."""
    piece = places[_PIECE, depth]
    num_classes = 0
    for place in range(depth + 1):
        if place < depth and not places[_COPIES, place]:
            continue
        other = places[_PIECE, place]
        if len(conflicts) and conflicts[piece, other]:
            return False
        is_new_class = classes[other] >= 0
        if max_classes < len(classes):
            for earlier in range(place):
                if places[_COPIES, earlier] and classes[places[_PIECE, earlier]] == classes[other]:
                    is_new_class = False
        num_classes += is_new_class
    return num_classes <= max_classes


@subroutine
def _rank(order: Order, sequences: Sequences, kind: int, frequency: int) -> int:
    """List the pieces of use at a frequency by falling gain for their volume, and count them."""
    counts = sequences.counts
    places = sequences.places
    ratios = sequences.ratios
    num_ranked = 0
    for piece in range(len(ratios)):
        item = order.items[piece]
        missing = counts[_MISSING, item]
        enough = (missing + frequency - 1) // frequency
        allowed = (missing + counts[_SURPLUS, item]) // frequency
        copies = min(enough, allowed, order.limits[item])
        counts[_WANTED, item] = copies
        counts[_HELD, item] = 0
        if copies <= 0 or not order.fits[kind, piece]:
            continue
        price = sequences.reals[_PRICE, item]
        gain = price * min(frequency, missing)
        if copies * frequency >= missing:
            gain = max(gain, (price * missing + sequences.reals[_BONUS, item]) / copies)
        ratio = gain / (order.volumes[piece] + _TINY)
        place = num_ranked
        while place and ratios[place - 1] < ratio:
            places[_PIECE, place] = places[_PIECE, place - 1]
            ratios[place] = ratios[place - 1]
            place -= 1
        places[_PIECE, place] = piece
        ratios[place] = ratio
        num_ranked += 1
    return num_ranked


@helper
def _copies_that_fit(weights: IntRows, piece: int, room: Ints, wanted: int) -> int:
    """Return how many of `wanted` copies of a piece fit into `room`."""
    copies = wanted
    for d in range(len(room)):
        if weights[piece, d] > room[d]:
            copies = 0
        elif copies > 1 and weights[piece, d]:
            copies = min(copies, room[d] // weights[piece, d])
    return copies


@helper
def _write_pattern(row: Ints, places: IntRows, depth: int, kind: int, frequency: int) -> None:
    """Write the copies at the first `depth` places into a row of a sequence."""
    num_pieces = places.shape[1]
    for piece in range(num_pieces):
        row[piece] = 0
    for place in range(depth):
        row[places[_PIECE, place]] = places[_COPIES, place]
    row[num_pieces] = kind
    row[num_pieces + 1] = frequency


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
    """Search depth first for the pattern that gains most, and whose bins cut the volume `due`.

    If one gains more than `floor`, write it into `row` and return its gain. Else return `floor`.
    """
    counts = sequences.counts
    reals = sequences.reals
    places = sequences.places
    room = sequences.room
    num_pieces = len(order.items)
    num_ranked = _rank(order, sequences, kind, frequency)
    for d in range(len(room)):
        room[d] = order.capacities[kind, d]
    conflicts = order.conflicts
    has_clashes = len(conflicts) > 0 or order.max_classes < num_pieces
    free = order.bin_volumes[kind] + _TINY * num_pieces
    gain = volume = 0.0
    depth = dead_ends = _ZERO
    while dead_ends < _PATIENCE:
        may_gain = depth < num_ranked and gain + free * sequences.ratios[depth] > floor
        if may_gain and volume + free * frequency >= due:
            # Put in as many copies of the next piece as can be.
            piece = places[_PIECE, depth]
            item = order.items[piece]
            places[_COPIES, depth] = 0
            wanted = counts[_WANTED, item] - counts[_HELD, item]
            change = _copies_that_fit(order.weights, piece, room, wanted)
            if change and has_clashes:
                welcome = _is_welcome(places, depth, conflicts, order.classes, order.max_classes)
                change = change if welcome else 0
        else:
            # Keep the pattern if it is the best so far, and take its last copy out.
            if gain > floor and volume >= due and volume > _TINY / 2:
                floor = gain
                _write_pattern(row, places, depth, kind, frequency)
            dead_ends += 1
            depth -= 1
            while depth >= 0 and not places[_COPIES, depth]:
                depth -= 1
            if depth < 0:
                break
            piece = places[_PIECE, depth]
            item = order.items[piece]
            change = -1
        if change:
            missing = counts[_MISSING, item]
            cut_before = min(missing, counts[_HELD, item] * frequency)
            counts[_HELD, item] += change
            places[_COPIES, depth] += change
            cut_after = min(missing, counts[_HELD, item] * frequency)
            gain += reals[_PRICE, item] * (cut_after - cut_before)
            gain += reals[_BONUS, item] * (int(cut_after == missing) - int(cut_before == missing))
            volume += reals[_SIZE, item] * (cut_after - cut_before)
            free -= order.volumes[piece] * change
            for d in range(len(room)):
                room[d] -= order.weights[piece, d] * change
        depth += 1
    return floor


@helper
def _next_pattern(
    order: Order,
    sequences: Sequences,
    row: Ints,
    budget: float,
    volume_per_cost: float,
    bulk: float,
    thrift: float,
) -> bool:
    """Try a few bin types and frequencies, write the best pattern into `row`, and say if any was.

    Its bins cost at most `budget`, and waste at most the slack. `_set_prices` explains `bulk` and
    `thrift`.
    """
    counts = sequences.counts
    reals = sequences.reals
    random_state = sequences.random_state
    num_kinds = len(order.stock)
    affordable = budget * volume_per_cost if volume_per_cost else np.inf
    slack, waste_price = _set_prices(counts, reals, affordable, bulk, thrift)
    best = -np.inf
    tried = 0
    for turn in range(_FREQUENCIES * min(num_kinds, _KINDS)):
        kind = int(_draw(random_state) * num_kinds)
        cost = order.costs[kind]
        frequency = order.stock[kind] - sequences.used[kind]
        if cost and budget / cost < frequency:
            frequency = int(budget / cost)
        if frequency <= 0:
            continue
        if turn or not volume_per_cost:  # The first turn tries to finish with one pattern.
            bin_volume = order.bin_volumes[kind]
            frequency = _draw_frequency(counts, reals, random_state, frequency, bin_volume)
        mark = 1 << ((frequency + 17 * kind) & 63)  # A hash, to spare most repeats.
        if tried & mark:
            continue
        tried |= mark
        bought = frequency * cost * volume_per_cost
        floor = max(0.0, best + bought * waste_price)
        gain = _fill(order, sequences, row, kind, frequency, floor, due=bought - slack - 1e-6)
        if gain > floor:
            best = gain - bought * waste_price
    return best != -np.inf


@kernel
def cut_in_sequence(
    order: Order, sequences: Sequences, budget: float, volume_per_cost: float, num_tries: int
) -> int:
    """Make `num_tries` sequences, leave the shortest in `sequences.best`, and return its length.

    Return 0 if none cuts the whole order in bins that cost at most `budget`. `volume_per_cost` is
    the most volume that a cost of 1 buys, or 0 if a bin type is free.
    """
    counts = sequences.counts
    random_state = sequences.random_state
    num_pieces = len(order.items)
    num_items = len(order.least)
    shortest = 0
    max_length = len(sequences.best)
    for _ in range(num_tries):
        for item in range(num_items):
            counts[_MISSING, item] = order.least[item]
        for kind in range(len(order.stock)):
            sequences.used[kind] = 0
        bulk = _draw(random_state)
        thrift = _THRIFT * _draw(random_state) ** 2.0

        left = budget
        length = 0
        num_open = num_items
        while length < max_length and num_open:
            row = sequences.current[length]
            if not _next_pattern(order, sequences, row, left, volume_per_cost, bulk, thrift):
                break
            length += 1
            kind = row[num_pieces]
            frequency = row[num_pieces + 1]
            sequences.used[kind] += frequency
            left -= frequency * order.costs[kind]
            for piece in range(num_pieces):
                item = order.items[piece]
                num_cut = frequency * row[piece]
                if 0 < counts[_MISSING, item] <= num_cut:
                    num_open -= 1
                counts[_MISSING, item] -= num_cut

        if not num_open:
            shortest = length
            max_length = length - 1
            for place in range(length):
                for k in range(num_pieces + 2):
                    sequences.best[place, k] = sequences.current[place, k]
        for item in range(num_items):
            correction = 1 + _CORRECTION * _draw(random_state)
            if counts[_MISSING, item] > 0:
                sequences.reals[_VALUE, item] *= correction
            else:
                sequences.reals[_VALUE, item] *= correction**-_DECAY
    return shortest
