"""The compiled loop of the walk among tight packings."""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from vpsolver.support.compiling import Floats, IndexRows, IntRows, Ints, helper, kernel

MAX_MEMBERS = 60
"""The most copies in the pool and one bin together."""

_PATIENCE = 1500
"""The steps for remaking one bin. More find a tighter one, and leave time for fewer trades."""

_NEW_BIN, _BREAK_UP = 0.2, 0.0005
"""The chances that a turn tries to cut a new bin from the pool, and that it breaks a bin up."""

_GREED, _MAX_GIFT = 8, 0.2
"""A trade may use up a share of the loss left: a random number to this power, times this."""

_TOLERANCE = 1e-10


class Pool(NamedTuple):
    """Single copies, of which some are in valid bins and the others wait in a pool.

    Attributes
    ----------
    weights, values, clashes
        For each copy. No bin is worth more than 1, and what it lacks is its loss. `clashes` has no
        rows if nothing clashes.
    members
        A row for the pool and then for each bin: the number of its copies, and the copies.
    tally
        The number of bins, and the loss that they may still add to theirs.
    """

    capacity: Ints
    weights: IntRows
    values: Floats
    clashes: IndexRows
    members: IntRows
    tally: Floats


@helper
def _best_bin(
    pool: Pool, copies: Ints, floor: float, stack: IntRows, sums: Floats
) -> tuple[int, float, int]:
    """Return the best bin above a floor that holds the first of some copies, as a set of places.

    Also return its value and the steps taken. A row of `stack` is the places taken, those still
    open, and the room.
    """
    dims = len(pool.capacity)
    stack[0, 0], stack[0, 1], sums[0] = 0, (1 << len(copies)) - 1, 0.0
    for d in range(dims):
        stack[0, 2 + d] = pool.capacity[d]
    best, depth, steps, place = 0, 0, 0, 0
    while steps < _PATIENCE and floor < 1 - _TOLERANCE:
        copy = copies[place]
        stack[depth, 1] &= ~(1 << place)
        stack[depth + 1, 0], stack[depth + 1, 1] = stack[depth, 0] | 1 << place, 0
        sums[depth + 1] = reach = sums[depth] + pool.values[copy]
        for d in range(dims):
            stack[depth + 1, 2 + d] = stack[depth, 2 + d] - pool.weights[copy, d]
        if reach > floor:
            best, floor = stack[depth + 1, 0], reach
        for later in range(place + 1, len(copies)):
            excess = -(~stack[depth, 1] >> later & 1)
            for d in range(dims):
                excess |= stack[depth + 1, 2 + d] - pool.weights[copies[later], d]
            if excess >= 0 and not (len(pool.clashes) and pool.clashes[copy, copies[later]]):
                stack[depth + 1, 1] |= 1 << later
                reach += pool.values[copies[later]]
        steps += 1
        depth += reach > floor
        while depth and not stack[depth, 1]:
            depth -= 1
        if not depth:
            break
        place = trailing_zeros(stack[depth, 1])
    return best, floor, steps


@kernel
def walk(
    pool: Pool, chance: Floats, copies: Ints, stack: IntRows, sums: Floats, max_steps: int
) -> int:
    """Trade copies between the pool and the bins until it is empty, and return the steps taken.

    Each trade remakes one bin around a copy from the pool. After it, a new bin is cut from the pool
    if one is tight enough. Now and then a bin is broken up, to give a small pool more to offer.
    """
    members, tally = pool.members, pool.tally
    steps, turn = 0, 0
    while members[0, 0] and steps < max_steps and turn + MAX_MEMBERS + 3 < len(chance):
        num_bins, size = int(tally[0]), members[0, 0]
        row = 1 + int(chance[turn] * num_bins)
        if (chance[turn + 1] < _NEW_BIN and tally[1] > -1e-7) or not num_bins:
            row = num_bins + 1  # A new bin, which starts empty.
            members[row, 0] = 0
        total, old = size + members[row, 0], 0.0
        steps += 1
        if total > MAX_MEMBERS:
            turn += 2
            continue
        for k in range(size, total):
            members[0, 1 + k] = members[row, 1 + k - size]
            old += pool.values[members[0, 1 + k]]
        if row <= num_bins and chance[turn + 1] > 1 - _BREAK_UP and num_bins + 4 >= len(members):
            members[0, 0], tally[0], tally[1] = total, num_bins - 1, tally[1] + 1 - old
            for k in range(members[num_bins, 0] + 1):
                members[row, k] = members[num_bins, k]
            turn += 2
            continue

        for k in range(total):
            copies[k] = members[0, 1 + k]
        for k in range(total):
            other = k + int(chance[turn + 3 + k] * ((total if k else size) - k))
            copies[k], copies[other] = copies[other], copies[k]
        if row > num_bins:
            old, floor = 1.0, 1 - tally[1]
        else:
            floor = old - max(0.0, tally[1]) * chance[turn + 2] ** _GREED * _MAX_GIFT
        chosen, value, used = _best_bin(
            pool, copies[:total], min(floor, 1.0) - 2 * _TOLERANCE, stack, sums
        )
        steps, turn = steps + used, turn + 3 + total
        if chosen and row < len(members) - 1:
            members[0, 0], members[row, 0] = 0, 0
            for k in range(total):
                home = row if chosen >> k & 1 else 0
                members[home, 0] += 1
                members[home, members[home, 0]] = copies[k]
            tally[0], tally[1] = max(num_bins, row), tally[1] + value - old
    return steps
