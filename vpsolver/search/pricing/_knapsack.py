"""The compiled loops that find valuable patterns by branch and bound.

A piece's *rank* is its place among the `Candidates`. A *set* of pieces is a row of 64-bit words,
with the piece of rank k at bit ``k & 63`` of word ``k >> 6``.
"""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from vpsolver.support.compiling import Flags, Floats, IntRows, Ints, IntTables, helper, kernel

NUM_BANDS = 128
"""Room is rounded up to one of this many bands, to look up the pieces that may still fit. More
bands let fewer misfits through, and take longer to fill in."""

# The entries of `Cursor.counters`.
KIND, DEPTH, FLOOR, NUM_FOUND, NUM_HELD, BRANCH_STEPS = range(6)
# The columns of `Cursor.kinds`.
THRESHOLD, BEST, CUT_SHORT, TOTAL_CELLS = range(4)
# The columns of `Cursor.stack`. From `ROOM` on there is one for each dimension.
RANK, COPIES, VALUE, CELLS, NUM_CLASSES, ROOM = range(6)


class Candidates(NamedTuple):
    """The pieces that may go in a bin, by falling value for their surrogate weight.

    Attributes
    ----------
    pieces, weights, values, copies, items
        For each rank, where `copies` is the most that a bin can take.
    ranks
        For each of the problem's pieces its rank, or -1.
    is_free
        Whether a piece is weightless, and more copies of it never make a pattern worse.
    multipliers, ratios
        A vector's surrogate weight, in *cells*, is its product with `multipliers`. `ratios` is each
        piece's value for one cell, followed by a zero.
    table
        ``table[k, c]`` bounds the value of the pieces from rank k on within c cells.
    shifts, fitting
        ``fitting[d, room >> shifts[d]]`` is a set with all pieces that fit `room` in dimension d.
    conflicts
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
    ranks: Ints
    is_free: Flags
    multipliers: Floats
    ratios: Floats
    table: IntRows
    shifts: Ints
    fitting: IntTables
    conflicts: IntRows
    max_waste: Ints
    admitted: IntRows
    classes: Ints
    members: IntRows
    max_classes: int


class Cursor(NamedTuple):
    """Where a search stands, so that the next call can go on.

    Attributes
    ----------
    capacities
        For each bin type and dimension.
    kinds
        For each bin type: the threshold that a pattern must exceed to be kept, the best value so
        far, whether some patterns were passed over, and the cells of the empty bin.
    allowance
        The copies of each item type that the bin may still take.
    stack
        For each depth: the piece that is being tried there, and its copies; and the value, free
        cells, number of classes and room of the bin before that piece.
    sets
        For each depth, the pieces that are left to try. The last two rows are scratch.
    classmates
        For each depth, the pieces that would bring no further class into the bin.
    counters
        The bin type and the depth, both -1 at first; the *floor*, which is the value to beat; the
        rows of `found` that are kept, and that are held; and the steps spent on this branch.
    uses_left
        For each piece, how many more patterns that are kept may have it.
    found
        Patterns as rows of an element and its count: those that are kept, and then the best of this
        branch, which is *held* until the branch ends.
    first_kind
        The element of bin type 0.
    """

    capacities: IntRows
    kinds: IntRows
    allowance: Ints
    stack: IntRows
    sets: IntRows
    classmates: IntRows
    counters: Ints
    uses_left: Ints
    found: IntRows
    first_kind: int


@helper
def _add_bundle(old: Ints, new: Ints, cells: int, value: int) -> None:
    """Write to `new` the table's row `old`, with the choice of a bundle of `cells` and `value`."""
    for c in range(min(cells, len(new))):
        new[c] = old[c]
    old_rest = old[cells:]
    new_rest = new[cells:]
    for c in range(len(old_rest)):
        new_rest[c] = max(old_rest[c], old[c] + value)


@helper
def _fill_table_row(candidates: Candidates, k: int, size: float, scratch: Ints) -> None:
    """Make row `k` of the table from the next, for a piece whose surrogate weight is `size`.

    Bundles of 1, 2, 4, ... copies add up to every number of copies. Their weights are rounded down,
    so whatever fits a bin fits its cells too.
    """
    row = candidates.table[k]
    _add_bundle(candidates.table[k + 1], row, int(size), candidates.values[k])
    left = candidates.copies[k] - 1
    bundle = 1
    while left:
        bundle = min(2 * bundle, left)
        for c in range(len(scratch)):
            scratch[c] = row[c]
        _add_bundle(scratch, row, int(size * bundle), candidates.values[k] * bundle)
        left -= bundle


@kernel
def prepare(
    candidates: Candidates, neighbour_starts: Ints, neighbours: Ints, scratch: Ints
) -> None:
    """Fill in `table` from its last row, and add to the sets `fitting` and `conflicts`.

    Each of the problem's pieces conflicts with the `neighbours` from its start to the next.
    `scratch` is as long as a row of the table. Every candidate has at least one copy.
    """
    weights, fitting = candidates.weights, candidates.fitting
    for k in range(len(weights) - 1, -1, -1):
        size = 0.0
        for d in range(weights.shape[1]):
            size += candidates.multipliers[d] * weights[k, d]
            fitting[d, weights[k, d] >> candidates.shifts[d], k >> 6] |= 1 << (k & 63)
        _fill_table_row(candidates, k, size, scratch)
        piece = candidates.pieces[k]
        for place in range(neighbour_starts[piece], neighbour_starts[piece + 1]):
            other = candidates.ranks[neighbours[place]]
            if other >= 0:
                candidates.conflicts[k, other >> 6] |= 1 << (other & 63)
    for d in range(weights.shape[1]):
        for band in range(1, NUM_BANDS):
            for word in range(fitting.shape[2]):
                fitting[d, band, word] |= fitting[d, band - 1, word]


@helper
def _pop(sets: IntRows, row: int) -> int:
    """Take the lowest rank out of a set and return it; -1 if the set is empty."""
    for word in range(sets.shape[1]):
        bits = sets[row, word]
        if bits:
            sets[row, word] = bits & (bits - 1)
            return 64 * word + int(trailing_zeros(bits))
    return -1


@helper
def _may_exceed(candidates: Candidates, sets: IntRows, row: int, needed: int) -> bool:
    """Say whether the pieces of a set might add a value above `needed`, despite their conflicts.

    The set is covered by cliques of conflicts. A bin takes at most one piece of each clique.
    """
    uncovered = len(sets) - 1
    clique = len(sets) - 2
    for word in range(sets.shape[1]):
        sets[uncovered, word] = sets[row, word]
    while needed >= 0:
        for word in range(sets.shape[1]):
            sets[clique, word] = sets[uncovered, word]
        k = _pop(sets, clique)
        if k < 0:
            return False
        best = 0
        while k >= 0:
            best = max(best, candidates.values[k] * candidates.copies[k])
            if best > needed:
                return True
            sets[uncovered, k >> 6] &= ~(1 << (k & 63))
            for word in range(sets.shape[1]):
                sets[clique, word] &= candidates.conflicts[k, word]
            k = _pop(sets, clique)
        needed -= best
    return True


@helper
def _begin(candidates: Candidates, cursor: Cursor, kind: int, max_uses: int) -> None:
    """Put the cursor at the empty bin of type `kind`."""
    stack, sets = cursor.stack, cursor.sets
    stack[0, COPIES] = 0
    stack[0, VALUE] = 0
    stack[0, NUM_CLASSES] = 0
    stack[0, CELLS] = cursor.kinds[kind, TOTAL_CELLS]
    cursor.counters[BRANCH_STEPS] = 0
    for word in range(sets.shape[1]):
        sets[0, word] = candidates.admitted[kind, word]
        if len(candidates.members):
            cursor.classmates[0, word] = candidates.members[-1, word]
    for d in range(candidates.weights.shape[1]):
        room = cursor.capacities[kind, d]
        stack[0, ROOM + d] = room
        for word in range(sets.shape[1]):
            sets[0, word] &= candidates.fitting[d, room >> candidates.shifts[d], word]
    for k in range(len(cursor.uses_left)):
        cursor.uses_left[k] = max_uses


@helper
def _take_back(candidates: Candidates, cursor: Cursor, depth: int) -> int:
    """Take the piece at `depth` out of the bin, and return how many copies of it to try next."""
    copies: int = cursor.stack[depth, COPIES]
    if not copies:
        return 0
    k = cursor.stack[depth, RANK]
    cursor.stack[depth, COPIES] = 0
    cursor.allowance[candidates.items[k]] += copies
    return 0 if candidates.is_free[k] else copies - 1


@helper
def _most_copies(candidates: Candidates, cursor: Cursor, depth: int, k: int) -> int:
    """Return how many copies of piece `k` the bin at `depth` can take."""
    if cursor.uses_left[k] <= 0:
        return 0
    copies: int = min(candidates.copies[k], cursor.allowance[candidates.items[k]])
    for d in range(candidates.weights.shape[1]):
        weight = candidates.weights[k, d]
        room = cursor.stack[depth, ROOM + d]
        if weight > room:
            return 0
        if copies > 1 and weight:
            copies = min(copies, room // weight)
    return copies


@helper
def _take_room(candidates: Candidates, stack: IntRows, depth: int, k: int, copies: int) -> float:
    """Write at the next depth the room that `copies` of piece `k` leave; return it in cells."""
    cells = 0.0
    for d in range(candidates.weights.shape[1]):
        room = stack[depth, ROOM + d] - copies * candidates.weights[k, d]
        stack[depth + 1, ROOM + d] = room
        cells += candidates.multipliers[d] * room
    return cells


@helper
def _is_full_enough(candidates: Candidates, stack: IntRows, depth: int) -> bool:
    """Say whether the bin at `depth` leaves no more room than a pattern may."""
    for d in range(len(candidates.max_waste)):
        if stack[depth, ROOM + d] > candidates.max_waste[d]:
            return False
    return True


@helper
def _list_successors(candidates: Candidates, cursor: Cursor, depth: int, k: int) -> bool:
    """Write at the next depth the set of the pieces that may follow `k`; say whether any may."""
    stack, sets = cursor.stack, cursor.sets
    union = 0
    for word in range(sets.shape[1]):
        bits = sets[depth, word]
        if bits:
            for d in range(candidates.weights.shape[1]):
                band = stack[depth + 1, ROOM + d] >> candidates.shifts[d]
                bits &= candidates.fitting[d, band, word]
            if len(candidates.conflicts):
                bits &= ~candidates.conflicts[k, word]
        sets[depth + 1, word] = bits
        union |= bits
    return union != 0


@helper
def _limit_classes(candidates: Candidates, cursor: Cursor, depth: int, k: int) -> bool:
    """Count the class of piece `k` at the next depth, and say whether any piece may still follow.

    Once the bin has the most classes, only their pieces stay in the set.
    """
    is_classmate = (cursor.classmates[depth, k >> 6] >> (k & 63)) & 1
    num_classes = cursor.stack[depth, NUM_CLASSES] + 1 - is_classmate
    cursor.stack[depth + 1, NUM_CLASSES] = num_classes
    union = 0
    for word in range(cursor.sets.shape[1]):
        members = candidates.members[candidates.classes[k], word]
        classmates = cursor.classmates[depth, word] | members
        cursor.classmates[depth + 1, word] = classmates
        if num_classes == candidates.max_classes:
            cursor.sets[depth + 1, word] &= classmates
        union |= cursor.sets[depth + 1, word]
    return union != 0


@helper
def _hold(candidates: Candidates, cursor: Cursor, kind: int, depth: int) -> None:
    """Write the pattern on the stack after those that are kept, in place of the one held."""
    found = cursor.found
    first = cursor.counters[NUM_FOUND]
    for level in range(depth + 1):
        found[first + level, 0] = candidates.pieces[cursor.stack[level, RANK]]
        found[first + level, 1] = cursor.stack[level, COPIES]
    found[first + depth + 1, 0] = cursor.first_kind + kind
    found[first + depth + 1, 1] = 1
    cursor.counters[NUM_HELD] = depth + 2


@helper
def _keep(counters: Ints) -> None:
    """Keep the pattern that is held, if any."""
    counters[NUM_FOUND] += counters[NUM_HELD]
    counters[NUM_HELD] = 0


@helper
def _end_branch(candidates: Candidates, cursor: Cursor, kind: int) -> None:
    """Keep the pattern that is held, and drop those of its pieces that have no uses left."""
    counters = cursor.counters
    for row in range(counters[NUM_FOUND], counters[NUM_FOUND] + counters[NUM_HELD] - 1):
        k = candidates.ranks[cursor.found[row, 0]]
        cursor.uses_left[k] -= 1
        if not cursor.uses_left[k]:
            cursor.sets[0, k >> 6] &= ~(1 << (k & 63))
            cursor.kinds[kind, CUT_SHORT] = 1
    _keep(counters)


@kernel
def explore(
    candidates: Candidates,
    cursor: Cursor,
    branch_depth: int,
    branch_steps: int,
    max_uses: int,
    max_steps: int,
) -> int:
    """Search each bin type depth first for patterns above its threshold; return the steps taken.

    With a `branch_depth` of 0, every such pattern is kept. Otherwise the patterns that share their
    first `branch_depth` pieces form a *branch*, which keeps its best. So that these vary, a branch
    ends after `branch_steps`, and a piece drops out once `max_uses` patterns have it. Unless either
    cuts it short, a bin type's search ends with the best value of any of its patterns, or with the
    best value that it began with if that is higher.

    The search pauses after `max_steps`, or when `found` is nearly full.
    """
    stack, sets, counters, kinds = cursor.stack, cursor.sets, cursor.counters, cursor.kinds
    values, table = candidates.values, candidates.table
    # More than doubles can lose in the bound from the ratios.
    margin = 1 + (2 * candidates.weights.shape[1] + 8) * 2.3e-16
    kind, depth, floor = counters[KIND], counters[DEPTH], counters[FLOOR]
    steps = 0
    while steps < max_steps and counters[NUM_FOUND] + 2 * len(stack) < len(cursor.found):
        if depth < 0:
            _end_branch(candidates, cursor, kind)
            kind += 1
            if kind == len(kinds):
                break
            _begin(candidates, cursor, kind, max_uses)
            depth = 0
            floor = kinds[kind, THRESHOLD]
        steps += 1
        counters[BRANCH_STEPS] += 1

        # Choose what to try at this depth: one copy fewer, or else the most of the next piece.
        k = stack[depth, RANK]
        copies = _take_back(candidates, cursor, depth)
        if counters[BRANCH_STEPS] > branch_steps:
            kinds[kind, CUT_SHORT] = 1
            copies = 0
            if depth:
                depth -= 1
                continue
        if not copies:
            if depth < branch_depth:
                _end_branch(candidates, cursor, kind)
                floor = min(kinds[kind, THRESHOLD], kinds[kind, BEST])
                if depth == 0:  # The branches with the same first piece share their steps.
                    counters[BRANCH_STEPS] = 0
                elif cursor.uses_left[stack[0, RANK]] <= 0:
                    depth -= 1
                    continue
            k = _pop(sets, depth)
            if k < 0 or stack[depth, VALUE] + table[k, stack[depth, CELLS]] <= floor:
                depth -= 1
                continue
            copies = _most_copies(candidates, cursor, depth, k)
            if not copies:
                continue

        # Put the copies in, unless even the next piece's ratio for all the room cannot help. The
        # ratios fall, so fewer copies would then fail too.
        value = stack[depth, VALUE] + copies * values[k]
        cells = _take_room(candidates, stack, depth, k, copies)
        has_ratio_bound = values[k] > 0 and value >= 0
        if has_ratio_bound and (value + cells * candidates.ratios[k + 1]) * margin <= floor:
            continue
        stack[depth, RANK] = k
        stack[depth, COPIES] = copies
        cursor.allowance[candidates.items[k]] -= copies
        if value > floor and _is_full_enough(candidates, stack, depth + 1):
            kinds[kind, BEST] = max(kinds[kind, BEST], value)
            if value > kinds[kind, THRESHOLD]:
                _hold(candidates, cursor, kind, depth)
            if branch_depth:
                floor = value
            else:
                _keep(counters)

        # Go deeper, if further pieces may beat the floor.
        whole_cells = int(cells + 1e-6)  # So that a rounding error cannot cost a whole cell.
        if value + table[k + 1, whole_cells] <= floor:
            continue
        if not _list_successors(candidates, cursor, depth, k):
            continue
        if len(candidates.members) and not _limit_classes(candidates, cursor, depth, k):
            continue
        if len(candidates.conflicts):
            steps += 2
            if not _may_exceed(candidates, sets, depth + 1, floor - value):
                continue
        depth += 1
        stack[depth, COPIES] = 0
        stack[depth, VALUE] = value
        stack[depth, CELLS] = whole_cells
    counters[KIND], counters[DEPTH], counters[FLOOR] = kind, depth, floor
    return steps
