"""The compiled loop of repacking: trading copies between tight bins and a pool."""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from vpsolver.support.compiling import Floats, IndexRows, IntRows, Ints, helper, kernel

MAX_MEMBERS = 60
"""The most copies in the pool and one bin together, so that a set of them fits one word."""

POOL, SIZE = 0, 0
"""The pool's row in `TightBins.members`, and the column with each row's number of copies."""

NUM_BINS, SPARE_LOSS = range(2)
"""The entries of `TightBins.tally`: the number of bins, and the loss that they may still add."""

_TAKEN, _OPEN, ROOM = range(3)
"""The columns of `RepackScratch.stack`: two sets of places, and then the room by dimension."""

_MAX_BIN_STEPS = 1500
"""The steps for remaking one bin. More find a tighter one, and leave time for fewer trades."""

_NEW_BIN = 0.2
"""The chance that a turn tries to cut a new bin from the pool, in place of a trade."""

_BREAK_UP = 0.0005
"""The chance that a turn breaks a bin up. More gives the pool more to offer, and more to place."""

_MAX_GIFT = 0.2
"""The largest share of the spare loss that one trade may use up. More leaves less for the rest."""

_GIFT_POWER = 8
"""A trade's share of that is a random number to this power. More makes most trades stingier."""

_TOLERANCE = 1e-10
"""Values of bins that differ by less count as equal."""


class TightBins(NamedTuple):
    """Single copies, of which some are in valid bins and the others wait in a pool.

    Attributes
    ----------
    weights, values, clashes
        For each copy. No bin is worth more than 1, and what it lacks is its *loss*. `clashes` has
        no rows if nothing clashes.
    members
        A row for the pool and then for each bin: the number of its copies, and the copies.
    tally
        `NUM_BINS` and `SPARE_LOSS`.
    """

    capacity: Ints
    weights: IntRows
    values: Floats
    clashes: IndexRows
    members: IntRows
    tally: Floats


class RepackScratch(NamedTuple):
    """Room for remaking one bin: the copies to choose from, and a row and a value by depth."""

    copies: Ints
    stack: IntRows
    sums: Floats


@helper
def _best_bin(
    bins: TightBins, scratch: RepackScratch, num_copies: int, floor: float
) -> tuple[int, float, int]:
    """Search the scratch's copies for the best bin above `floor` that holds the first of them.

    Return it as a set of places, which is empty if there is none; its value; and the steps taken.
    """
    copies, stack, sums = scratch
    num_dimensions = len(bins.capacity)
    stack[0, _TAKEN] = 0
    stack[0, _OPEN] = (1 << num_copies) - 1
    sums[0] = 0.0
    for d in range(num_dimensions):
        stack[0, ROOM + d] = bins.capacity[d]
    best = depth = steps = place = 0
    while steps < _MAX_BIN_STEPS and floor < 1 - _TOLERANCE:
        copy = copies[place]
        child = depth + 1
        stack[depth, _OPEN] &= ~(1 << place)
        stack[child, _TAKEN] = stack[depth, _TAKEN] | 1 << place
        stack[child, _OPEN] = 0
        sums[child] = reach = sums[depth] + bins.values[copy]
        for d in range(num_dimensions):
            stack[child, ROOM + d] = stack[depth, ROOM + d] - bins.weights[copy, d]
        if reach > floor:
            best = stack[child, _TAKEN]
            floor = reach
        for later in range(place + 1, num_copies):
            # One sign bit gathers "not open" and "too large", which saves the loop its branches.
            signs = -(~stack[depth, _OPEN] >> later & 1)
            for d in range(num_dimensions):
                signs |= stack[child, ROOM + d] - bins.weights[copies[later], d]
            if signs >= 0 and not (len(bins.clashes) and bins.clashes[copy, copies[later]]):
                stack[child, _OPEN] |= 1 << later
                reach += bins.values[copies[later]]
        steps += 1
        if reach > floor:
            depth = child
        while depth and not stack[depth, _OPEN]:
            depth -= 1
        if not depth:
            break
        place = trailing_zeros(stack[depth, _OPEN])
    return best, floor, steps


@helper
def _append_to_pool(bins: TightBins, row: int) -> float:
    """List a bin's copies after the pool's, without counting them in. Return their value."""
    members = bins.members
    value = 0.0
    for k in range(1, members[row, SIZE] + 1):
        members[POOL, members[POOL, SIZE] + k] = members[row, k]
        value += bins.values[members[row, k]]
    return value


@helper
def _break_up(bins: TightBins, row: int, value: float) -> None:
    """Count a bin's appended copies into the pool, and move the last bin to its row."""
    members, tally = bins.members, bins.tally
    last = int(tally[NUM_BINS])
    members[POOL, SIZE] += members[row, SIZE]
    tally[NUM_BINS] = last - 1
    tally[SPARE_LOSS] = tally[SPARE_LOSS] + 1 - value
    for k in range(members[last, SIZE] + 1):
        members[row, k] = members[last, k]


@helper
def _shuffle(bins: TightBins, copies: Ints, num_copies: int, chance: Floats) -> None:
    """Put the pool's copies and the appended ones in random order, with one of the pool's first."""
    for k in range(num_copies):
        copies[k] = bins.members[POOL, 1 + k]
    for k in range(num_copies):
        end = num_copies if k else bins.members[POOL, SIZE]
        other = k + int(chance[k] * (end - k))
        copies[k], copies[other] = copies[other], copies[k]


@helper
def _deal(members: IntRows, row: int, copies: Ints, chosen: int) -> None:
    """Put the `chosen` places of `copies` into a bin, and the others into the pool."""
    members[POOL, SIZE] = members[row, SIZE] = 0
    for k in range(len(copies)):
        home = row if chosen >> k & 1 else POOL
        members[home, SIZE] += 1
        members[home, members[home, SIZE]] = copies[k]


@kernel
def repack(bins: TightBins, scratch: RepackScratch, chance: Floats, max_steps: int) -> int:
    """Trade copies between the pool and the bins until it is empty, and return the steps taken.

    Most turns remake one bin around a copy from the pool. Others cut a new bin from the pool, if
    one is tight enough. Now and then a bin is broken up, to give a small pool more to offer.
    `chance` holds random numbers from 0 to 1, and the call ends when they run out.
    """
    members, tally = bins.members, bins.tally
    steps = drawn = 0
    while members[POOL, SIZE] and steps < max_steps and drawn + MAX_MEMBERS + 3 < len(chance):
        num_bins = int(tally[NUM_BINS])
        row = 1 + int(chance[drawn] * num_bins)
        move = chance[drawn + 1]
        drawn += 2
        steps += 1
        is_new = (move < _NEW_BIN and tally[SPARE_LOSS] > -1e-7) or not num_bins
        if is_new:
            row = num_bins + 1
            members[row, SIZE] = 0
        num_copies = members[POOL, SIZE] + members[row, SIZE]
        if num_copies > MAX_MEMBERS:
            continue
        old_value = _append_to_pool(bins, row)
        is_pool_small = num_bins + 4 >= len(members)
        if not is_new and move > 1 - _BREAK_UP and is_pool_small:
            _break_up(bins, row, old_value)
            continue

        if is_new:
            old_value = 1.0
            floor = 1 - tally[SPARE_LOSS]
        else:
            spare = max(0.0, tally[SPARE_LOSS])
            floor = old_value - spare * chance[drawn] ** _GIFT_POWER * _MAX_GIFT
        _shuffle(bins, scratch.copies, num_copies, chance[drawn + 1 :])
        drawn += 1 + num_copies
        floor = min(floor, 1.0) - 2 * _TOLERANCE
        chosen, value, used = _best_bin(bins, scratch, num_copies, floor)
        steps += used
        if chosen and row < len(members) - 1:
            _deal(members, row, scratch.copies[:num_copies], chosen)
            tally[NUM_BINS] = max(num_bins, row)
            tally[SPARE_LOSS] = tally[SPARE_LOSS] + value - old_value
    return steps
