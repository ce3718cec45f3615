"""The compiled loops that find valuable patterns by branch and bound."""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from vpsolver.support.compiling import Flags, Floats, IntRows, Ints, IntTables, helper, kernel

NUM_BANDS = 128
"""Room is rounded up to one of so many bands, to look up the pieces that may still fit."""

# The entries of a search's counters; of its row for each bin type; and of a row of its stack,
# which ends with the room left.
KIND, DEPTH, FLOOR, NUM_FOUND, HELD, BRANCH_STEPS = range(6)
THRESHOLD, BEST, CUT_SHORT, TOTAL_CELLS = range(4)
PIECE, COPIES, VALUE, CELLS, CLASSES, ROOM = range(6)


class Knapsack(NamedTuple):
    """The pieces that may go in a bin, by falling value for their surrogate weight.

    Attributes
    ----------
    pieces, weights, values, copies, items
        For each piece, where `copies` is the most that a bin can take.
    plain
        Whether it is weightless, and more copies of it never make a pattern worse.
    multipliers, ratios
        A vector's surrogate weight, in cells, is its product with `multipliers`. `ratios` is each
        piece's value for a cell, followed by a zero.
    table
        ``table[k, c]`` bounds the value of the pieces from k on within c cells.
    shifts, fitting
        ``fitting[d, room >> shifts[d]]`` is a set with all the pieces that fit that room.
    rivals
        For each piece the set of those that it excludes. It has no rows if there are no conflicts.
    max_waste
        The most room that a pattern may leave in each dimension.
    admitted
        For each bin type, the set of the pieces that it takes.
    classes, members, max_classes
        Each piece's class; the set of each class's pieces, and last of those without one; and the
        most classes in a bin. `members` has no rows if there is no such limit.
    """

    pieces: Ints
    weights: IntRows
    values: Ints
    copies: Ints
    items: Ints
    plain: Flags
    multipliers: Floats
    ratios: Floats
    table: IntRows
    shifts: Ints
    fitting: IntTables
    rivals: IntRows
    max_waste: Ints
    admitted: IntRows
    classes: Ints
    members: IntRows
    max_classes: int


class Cursor(NamedTuple):
    """Where a search stands, so that the next call can go on.

    Attributes
    ----------
    capacities, goals
        A row for each bin type. Only patterns above its threshold are kept.
    sets, company
        For each depth, the pieces that are left to try, and those of the classes in the bin.
    found
        The patterns, as rows of an element and its count. `first_kind` is that of bin type 0.
    """

    capacities: IntRows
    goals: IntRows
    allowance: Ints
    stack: IntRows
    sets: IntRows
    company: IntRows
    counters: Ints
    uses: Ints
    found: IntRows
    first_kind: int


@helper
def _extend(old: Ints, new: Ints, cells: int, value: int) -> None:
    """Make a row of the table from another and one more bundle of copies."""
    for c in range(min(cells, len(new))):
        new[c] = old[c]
    kept, taken = old[cells:], new[cells:]
    for c in range(len(kept)):
        taken[c] = max(kept[c], old[c] + value)


@kernel
def prepare(sack: Knapsack, ranks: Ints, rival_starts: Ints, rivals: Ints, scratch: Ints) -> None:
    """Fill in a knapsack's table and sets, which start as zeros where they are read.

    `ranks` gives each of the problem's pieces its place in the knapsack, or -1.
    """
    for k in range(len(sack.values) - 1, -1, -1):
        size = 0.0
        for d in range(sack.weights.shape[1]):
            size += sack.multipliers[d] * sack.weights[k, d]
            sack.fitting[d, sack.weights[k, d] >> sack.shifts[d], k >> 6] |= 1 << (k & 63)
        # Bundles of 1, 2, 4, ... copies add up to every number of copies.
        left, bundle = sack.copies[k], 1
        while left:
            bundle = min(bundle, left)
            for c in range(len(scratch) if left < sack.copies[k] else 0):
                scratch[c] = sack.table[k, c]
            old = scratch if left < sack.copies[k] else sack.table[k + 1]
            _extend(old, sack.table[k], int(size * bundle), sack.values[k] * bundle)
            left, bundle = left - bundle, 2 * bundle
        for pair in range(rival_starts[sack.pieces[k]], rival_starts[sack.pieces[k] + 1]):
            other = ranks[rivals[pair]]
            if other >= 0:
                sack.rivals[k, other >> 6] |= 1 << (other & 63)
    for d in range(sack.weights.shape[1]):
        for band in range(1, NUM_BANDS):
            for word in range(sack.fitting.shape[2]):
                sack.fitting[d, band, word] |= sack.fitting[d, band - 1, word]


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


@helper
def _begin(sack: Knapsack, cursor: Cursor, kind: int, max_uses: int) -> None:
    """Stand at the empty bin of a type."""
    cursor.stack[0, COPIES], cursor.stack[0, VALUE], cursor.stack[0, CLASSES] = 0, 0, 0
    cursor.stack[0, CELLS] = cursor.goals[kind, TOTAL_CELLS]
    for word in range(cursor.sets.shape[1]):
        cursor.sets[0, word] = sack.admitted[kind, word]
        if len(sack.members):
            cursor.company[0, word] = sack.members[-1, word]
    for d in range(sack.weights.shape[1]):
        cursor.stack[0, ROOM + d] = room = cursor.capacities[kind, d]
        for word in range(cursor.sets.shape[1]):
            cursor.sets[0, word] &= sack.fitting[d, room >> sack.shifts[d], word]
    for k in range(len(cursor.uses)):
        cursor.uses[k] = max_uses


@helper
def _count_class(sack: Knapsack, cursor: Cursor, depth: int, k: int) -> int:
    """Note a piece's class at the next depth, and return whether any piece is still left there."""
    used = cursor.stack[depth, CLASSES] + 1 - (cursor.company[depth, k >> 6] >> (k & 63) & 1)
    cursor.stack[depth + 1, CLASSES], left = used, 0
    for word in range(cursor.sets.shape[1]):
        company = cursor.company[depth, word] | sack.members[sack.classes[k], word]
        cursor.company[depth + 1, word] = company
        cursor.sets[depth + 1, word] &= company if used == sack.max_classes else -1
        left |= cursor.sets[depth + 1, word]
    return left


@helper
def _write(sack: Knapsack, cursor: Cursor, kind: int, depth: int) -> None:
    """Hold the pattern on the stack, after those that are kept."""
    first = cursor.counters[NUM_FOUND]
    for level in range(depth + 1):
        cursor.found[first + level, 0] = sack.pieces[cursor.stack[level, PIECE]]
        cursor.found[first + level, 1] = cursor.stack[level, COPIES]
    cursor.found[first + depth + 1, 0], cursor.found[first + depth + 1, 1] = (
        cursor.first_kind + kind,
        1,
    )
    cursor.counters[HELD] = depth + 2


@helper
def _keep(cursor: Cursor, ranks: Ints, kind: int) -> None:
    """Keep the pattern that is held, and drop the pieces that have been used often enough."""
    counters = cursor.counters
    for row in range(counters[NUM_FOUND], counters[NUM_FOUND] + counters[HELD] - 1):
        k = ranks[cursor.found[row, 0]]
        cursor.uses[k] -= 1
        if not cursor.uses[k]:
            cursor.sets[0, k >> 6] &= ~(1 << (k & 63))
            cursor.goals[kind, CUT_SHORT] = 1
    counters[NUM_FOUND] += counters[HELD]
    counters[HELD] = 0


@kernel
def explore(
    sack: Knapsack,
    cursor: Cursor,
    ranks: Ints,
    patience: int,
    max_uses: int,
    spread: int,
    max_steps: int,
) -> int:
    """Search each bin type depth first for patterns above its threshold; return the steps taken.

    With no `max_uses`, every such pattern is kept. Otherwise each branch at the top keeps its best.
    So that these vary, a branch gets `patience` steps, and a piece drops out when it has been used
    so often. Unless that cuts it short, a search ends with the best value of any pattern.

    It pauses when the steps are used up or `found` is nearly full. The depth starts at -1.
    """
    stack, sets, counters, goals = cursor.stack, cursor.sets, cursor.counters, cursor.goals
    dims, num_words, allowance = sack.weights.shape[1], sets.shape[1], cursor.allowance
    margin = 1 + (2 * dims + 8) * 2.3e-16  # More than doubles can lose in the bound from ratios.
    kind, depth, floor, steps = counters[KIND], counters[DEPTH], counters[FLOOR], 0
    while steps < max_steps and counters[NUM_FOUND] + 2 * len(stack) < len(cursor.found):
        if depth < 0:
            _keep(cursor, ranks, kind)
            kind += 1
            if kind == len(goals):
                break
            _begin(sack, cursor, kind, max_uses)
            depth, floor, counters[BRANCH_STEPS] = 0, goals[kind, THRESHOLD], 0
        steps += 1
        counters[BRANCH_STEPS] += 1
        k, copies = stack[depth, PIECE], stack[depth, COPIES]
        stack[depth, COPIES] = 0
        if copies:
            allowance[sack.items[k]] += copies
            copies = 0 if sack.plain[k] else copies - 1
        if counters[BRANCH_STEPS] > patience:
            goals[kind, CUT_SHORT], copies = 1, 0
            if depth:
                depth -= 1
                continue

        if not copies:
            if depth < spread:
                _keep(cursor, ranks, kind)
                floor = min(goals[kind, THRESHOLD], goals[kind, BEST])
                counters[BRANCH_STEPS] *= depth
                if depth and cursor.uses[stack[0, PIECE]] <= 0:
                    depth -= 1
                    continue
            k = _pop(sets, depth)
            if k < 0 or stack[depth, VALUE] + sack.table[k, stack[depth, CELLS]] <= floor:
                depth -= 1
                continue
            copies = min(sack.copies[k], allowance[sack.items[k]]) * (cursor.uses[k] > 0)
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
        if sack.values[k] > 0 <= value and (value + cells * sack.ratios[k + 1]) * margin <= floor:
            continue
        stack[depth, PIECE], stack[depth, COPIES] = k, copies
        allowance[sack.items[k]] -= copies
        loose = 0
        for d in range(dims if value > floor else 0):
            loose |= sack.max_waste[d] - stack[depth + 1, ROOM + d]
        if value > floor and loose >= 0:
            goals[kind, BEST] = max(goals[kind, BEST], value)
            if value > goals[kind, THRESHOLD]:
                _write(sack, cursor, kind, depth)
            if spread:
                floor = value
            else:
                counters[NUM_FOUND] += counters[HELD]
                counters[HELD] = 0
        cells += 1e-6  # So that a rounding error cannot cost a whole cell.
        if value + sack.table[k + 1, int(cells)] <= floor:
            continue

        left = 0
        for word in range(num_words):
            bits = sets[depth, word]
            if bits:
                for d in range(dims):
                    bits &= sack.fitting[d, stack[depth + 1, ROOM + d] >> sack.shifts[d], word]
                if len(sack.rivals):
                    bits &= ~sack.rivals[k, word]
            sets[depth + 1, word] = bits
            left |= bits
        if not left or (len(sack.members) and not _count_class(sack, cursor, depth, k)):
            continue
        if len(sack.rivals):
            steps += 2
            if not _may_exceed(sack, sets, depth + 1, floor - value):
                continue
        depth += 1
        stack[depth, COPIES], stack[depth, VALUE], stack[depth, CELLS] = 0, value, int(cells)
    counters[KIND], counters[DEPTH], counters[FLOOR] = kind, depth, floor
    return steps
