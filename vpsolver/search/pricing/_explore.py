"""The compiled loops that find valuable patterns by branch and bound."""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from vpsolver.support.compiling import Floats, IntRows, Ints, IntTables, helper, kernel

NUM_BANDS = 64
"""Room is rounded up to one of so many bands, to look up the pieces that may still fit."""

# The entries of `explore`'s counters, and of a row of its stack, which ends with the room left.
DEPTH, FLOOR, NUM_FOUND, HELD, BRANCH_STEPS, CUT_SHORT = range(6)
PIECE, COPIES, VALUE, CELLS, ROOM = range(5)


class Knapsack(NamedTuple):
    """One bin and the pieces of positive value, by falling value for their surrogate weight.

    Attributes
    ----------
    weights, values, copies, items
        For each piece, where `copies` is the most that the bin can take.
    multipliers, ratios
        A vector's surrogate weight, in cells, is its product with `multipliers`. `ratios` is each
        piece's value a cell, followed by a zero.
    table
        ``table[k, c]`` bounds the value of the pieces from k on within c cells.
    band_widths, fitting
        ``fitting[d, room // band_widths[d]]`` is a set with all the pieces that fit that room.
    rivals
        For each piece the set of those that it excludes. It has no rows if there are no conflicts.
    """

    weights: IntRows
    values: Ints
    copies: Ints
    items: Ints
    multipliers: Floats
    ratios: Floats
    table: IntRows
    band_widths: Ints
    fitting: IntTables
    rivals: IntRows


@helper
def _extend(old: Ints, new: Ints, cells: int, value: int) -> None:
    """Make a row of the table from another and one more lot of copies."""
    for c in range(min(cells, len(new))):
        new[c] = old[c]
    kept, taken = old[cells:], new[cells:]
    for c in range(len(kept)):
        taken[c] = max(kept[c], old[c] + value)


@kernel
def prepare(sack: Knapsack, ranks: Ints, apart: IntRows, scratch: Ints) -> None:
    """Fill in a knapsack's table and sets, which start as zeros where they are read.

    `ranks` gives each of the node's pieces its place in the knapsack, or -1.
    """
    for k in range(len(sack.values) - 1, -1, -1):
        size = 0.0
        for d in range(sack.weights.shape[1]):
            size += sack.multipliers[d] * sack.weights[k, d]
            sack.fitting[d, sack.weights[k, d] // sack.band_widths[d], k >> 6] |= 1 << (k & 63)
        # Lots of 1, 2, 4, ... copies add up to every number of copies.
        left, lot = sack.copies[k], 1
        while left:
            lot = min(lot, left)
            for c in range(len(scratch) if left < sack.copies[k] else 0):
                scratch[c] = sack.table[k, c]
            old = scratch if left < sack.copies[k] else sack.table[k + 1]
            _extend(old, sack.table[k], int(size * lot), sack.values[k] * lot)
            left, lot = left - lot, 2 * lot
    for d in range(sack.weights.shape[1]):
        for band in range(1, NUM_BANDS):
            for word in range(sack.fitting.shape[2]):
                sack.fitting[d, band, word] |= sack.fitting[d, band - 1, word]
    for pair in range(len(apart)):
        first, second = ranks[apart[pair, 0]], ranks[apart[pair, 1]]
        if first >= 0 and second >= 0:
            sack.rivals[first, second >> 6] |= 1 << (second & 63)


@helper
def _pop(sets: IntRows, row: int) -> int:
    """Take the first piece out of a set, or return -1."""
    for word in range(sets.shape[1]):
        bits = sets[row, word]
        if bits:
            sets[row, word] = bits & (bits - 1)
            return 64 * word + int(trailing_zeros(bits))
    return -1


@helper
def _may_exceed(sack: Knapsack, sets: IntRows, row: int, needed: int) -> bool:
    """Cover a set by cliques of rivals, and say if their best members are worth over `needed`."""
    rest, clique = len(sets) - 1, len(sets) - 2
    for word in range(sets.shape[1]):
        sets[rest, word] = sets[row, word]
    while needed >= 0:
        for word in range(sets.shape[1]):
            sets[clique, word] = sets[rest, word]
        k, top = _pop(sets, clique), 0
        if k < 0:
            return False
        while k >= 0:
            top = max(top, sack.values[k] * sack.copies[k])
            if top > needed:
                return True
            sets[rest, k >> 6] &= ~(1 << (k & 63))
            for word in range(sets.shape[1]):
                sets[clique, word] &= sack.rivals[k, word]
            k = _pop(sets, clique)
        needed -= top
    return True


@kernel
def explore(
    sack: Knapsack,
    allowance: Ints,
    stack: IntRows,
    sets: IntRows,
    counters: Ints,
    uses: Ints,
    found: IntRows,
    threshold: int,
    patience: int,
    max_steps: int,
) -> int:
    """Search depth first for patterns worth more than a threshold, and return the steps taken.

    Each branch at the top leaves its best pattern in `found`, as rows of a piece and its copies
    that end with a row of -1. The next call goes on from the counters; the depth ends at -1.

    So that the patterns vary, each branch gets `patience` steps, and a piece drops out when it has
    no `uses` left. A search that finds nothing, and cuts no branch short, proves there is nothing.
    """
    dims = sack.weights.shape[1]
    margin = 1 + (2 * dims + 8) * 2.3e-16  # More than doubles can lose in the bound from ratios.
    depth, floor, steps = counters[DEPTH], counters[FLOOR], 0
    while depth >= 0 and steps < max_steps:
        steps += 1
        counters[BRANCH_STEPS] += 1
        k, copies = stack[depth, PIECE], stack[depth, COPIES]
        stack[depth, COPIES] = 0
        if copies:
            allowance[sack.items[k]] += copies
            copies = copies - 1 if sack.ratios[k] < 1e300 else 0  # Fewer weightless gain nothing.
        if counters[BRANCH_STEPS] > patience:
            counters[CUT_SHORT], copies = 1, 0
            if depth:
                depth -= 1
                continue

        if not copies:
            if not depth:
                for row in range(counters[NUM_FOUND], counters[NUM_FOUND] + counters[HELD] - 1):
                    uses[found[row, 0]] -= 1
                    if not uses[found[row, 0]]:
                        sets[0, found[row, 0] >> 6] &= ~(1 << (found[row, 0] & 63))
                counters[NUM_FOUND] += counters[HELD]
                counters[HELD], counters[BRANCH_STEPS] = 0, 0
                floor = threshold
            k = _pop(sets, depth)
            if k < 0 or stack[depth, VALUE] + sack.table[k, stack[depth, CELLS]] <= floor:
                depth -= 1
                continue
            copies = min(sack.copies[k], allowance[sack.items[k]])
            for d in range(dims):
                if sack.weights[k, d] > stack[depth, ROOM + d]:
                    copies = 0
                elif copies > 1 and sack.weights[k, d]:
                    copies = min(copies, stack[depth, ROOM + d] // sack.weights[k, d])
            if not copies:
                continue

        value, cells = stack[depth, VALUE] + copies * sack.values[k], 0.0
        for d in range(dims):
            stack[depth + 1, ROOM + d] = stack[depth, ROOM + d] - copies * sack.weights[k, d]
            cells += sack.multipliers[d] * stack[depth + 1, ROOM + d]
        # The ratios fall, so where this bound fails it also fails with fewer copies.
        if (value + cells * sack.ratios[k + 1]) * margin <= floor:
            continue
        stack[depth, PIECE], stack[depth, COPIES] = k, copies
        allowance[sack.items[k]] -= copies
        if value > floor:
            floor = value
            if counters[NUM_FOUND] + depth + 2 <= len(found):
                for level in range(depth + 1):
                    found[counters[NUM_FOUND] + level, 0] = stack[level, PIECE]
                    found[counters[NUM_FOUND] + level, 1] = stack[level, COPIES]
                found[counters[NUM_FOUND] + depth + 1, 0] = -1
                counters[HELD] = depth + 2
        cells += 1e-6  # So that a rounding error cannot cost a whole cell.
        if value + sack.table[k + 1, int(cells)] <= floor:
            continue

        for word in range(sets.shape[1]):
            sets[depth + 1, word] = sets[depth, word]
        for d in range(dims):
            band = stack[depth + 1, ROOM + d] // sack.band_widths[d]
            for word in range(sets.shape[1]):
                sets[depth + 1, word] &= sack.fitting[d, band, word]
        if len(sack.rivals):
            for word in range(sets.shape[1]):
                sets[depth + 1, word] &= ~sack.rivals[k, word]
            steps += 2
            if not _may_exceed(sack, sets, depth + 1, floor - value):
                continue
        depth += 1
        stack[depth, COPIES], stack[depth, VALUE], stack[depth, CELLS] = 0, value, int(cells)
    counters[DEPTH], counters[FLOOR] = depth, floor
    return steps
