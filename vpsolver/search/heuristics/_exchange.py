"""The compiled loops that exchange copies between bins, until none is overfull or breaks a rule."""

from typing import NamedTuple

from vpsolver.support.compiling import (
    Flags,
    FloatRows,
    Floats,
    IntRows,
    Ints,
    helper,
    kernel,
    subroutine,
)

# The rows of the table of bins. A suspect is a bin that may be violated.
KIND, FIRST, COUNT, IS_SUSPECT, SUSPECTS = range(5)

_DECAY, _NUM_DECAYING = 0.01, 32
"""The share by which prices sink back while each violated bin gets stuck once; and how many bins
do so at a time, so that a step takes no longer with many bins."""

_MAX_PRICE = 1e6
"""A price grows to this many times its first, beyond which it would swamp the others."""

_MAX_TRIED = 12
"""How many of a bin's copies one step tries to exchange."""

MAX_SPLIT = 6
"""How many copies of each bin a split deals out again. Each one more takes four times as long."""

_BALANCE = 0.05
"""How much a copy that is put in prefers an emptier bin, beside avoiding overflow."""

_NUM_TRIED, _NUM_PARTNERS = 64, 32
"""The bins that a loose copy is tried in; and the most among which a split picks its second bin."""

_OTHER_ROOM = 0.5
"""What room counts for in that choice, in the dimensions in which the first bin has enough."""

_BARRED = 1 << 40


class Tactic(NamedTuple):
    """How the search goes about it.

    Attributes
    ----------
    charge
        What any overflow weighs beside its size, in average copies. It moves the slight ones.
    growth
        By what factor a price grows. Quicker growth escapes sooner, and spoils more other bins.
    num_splits, window
        How many splits a step tries, and then how many places it looks at for an exchange.
    """

    charge: float
    growth: float
    num_splits: int
    window: int


class Constraints(NamedTuple):
    """The problem, as `Problem` has it.

    Attributes
    ----------
    weights
        For each piece. With optional copies, a last dimension has its penalty.
    takes
        For each bin type and class. Bin 0 is none of these: it holds the copies left out.
    ranks, rivals
        For each item type, its row in the sets of conflicts. There are no rows without conflicts.
    max_classes, tally
        The limit, or 0 for none; and a zero for each class.
    has_clashes
        Whether anything but its load can be wrong with a bin.
    """

    weights: FloatRows
    items: Ints
    first_pieces: Ints
    limits: Ints
    classes: Ints
    takes: IntRows
    ranks: Ints
    rivals: IntRows
    max_classes: int
    tally: Ints
    has_clashes: bool


class Arrangement(NamedTuple):
    """Single copies in a fixed set of bins.

    A *place* is a copy, or the one empty place of a bin, so that a move is an exchange too.

    Attributes
    ----------
    sizes, pieces, optional, homes, following
        For each place: its weights, as a row for each dimension; its piece, or -1; whether it may
        be left out; its bin; and the next copy in that bin, or -1.
    bins, num_suspects
        By the names above.
    excess, prices
        For each bin and dimension, the load over the capacity and the price of a unit of it. A last
        column has the bin's number of clashes, and the price of one.
    first_prices, charges
        For each of those columns; the second is the tactic's charge in its units.
    """

    sizes: FloatRows
    optional: Flags
    pieces: Ints
    homes: Ints
    following: Ints
    bins: IntRows
    num_suspects: Ints
    excess: FloatRows
    prices: FloatRows
    first_prices: Floats
    charges: Floats


@subroutine
def _strays(
    constraints: Constraints, state: Arrangement, home: int, leaving: int, entering: int
) -> int:
    """Count a bin's copies outside its largest allowed classes after an exchange; -1 is none."""
    tally, total = constraints.tally, 0
    for turn in range(
        constraints.max_classes + 2
    ):  # Count them, strike out the largest, and clear.
        largest, copy, extra = -1, state.bins[FIRST, home], entering
        while copy >= 0 or extra >= 0:
            place, copy, extra = (
                (copy, state.following[copy], extra) if copy >= 0 else (extra, -1, -1)
            )
            label = constraints.classes[constraints.items[state.pieces[place]]]
            if label < 0 or (place == leaving and extra == entering):
                continue
            if not turn:
                tally[label], total = tally[label] + 1, total + 1
            elif turn > constraints.max_classes:
                tally[label] = 0
            elif largest < 0 or tally[label] > tally[largest]:
                largest = label
        if largest >= 0:
            total, tally[largest] = total - tally[largest], 0
        if not total:
            break
    return total


@helper
def _clashes(
    constraints: Constraints, state: Arrangement, copy: int, home: int, absent: int
) -> int:
    """Count the conflicts and limits that a copy breaks in a bin, without another copy."""
    if state.pieces[copy] < 0:
        return 0
    if not home:
        return 0 if state.optional[copy] else _BARRED
    item, count, same = constraints.items[state.pieces[copy]], 0, 0
    if not constraints.takes[state.bins[KIND, home], constraints.classes[item]]:
        return _BARRED
    other = state.bins[FIRST, home] if constraints.has_clashes else -1
    while other >= 0:
        if other != copy and other != absent:
            rival = constraints.items[state.pieces[other]]
            same += rival == item
            if len(constraints.rivals):
                rank = constraints.ranks[rival]
                count += constraints.rivals[constraints.ranks[item], rank >> 6] >> (rank & 63) & 1
        other = state.following[other]
    return count + int(same >= constraints.limits[item])


@helper
def _more_strays(
    constraints: Constraints, state: Arrangement, home: int, leaving: int, entering: int
) -> int:
    if not (constraints.max_classes and home):
        return 0
    change = 0
    for sign in (1, -1):
        change += sign * _strays(
            constraints,
            state,
            home,
            leaving,
            entering if entering >= 0 and state.pieces[entering] >= 0 else -1,
        )
        leaving = entering = -1
    return change


@subroutine
def _move(constraints: Constraints, state: Arrangement, copy: int, home: int, piece: int) -> None:
    """Take a copy out of its bin, if it is in one, and put it into another as this piece."""
    bins, dims, old = state.bins, len(state.sizes), state.homes[copy]
    if old >= 0:
        state.excess[old, dims] -= _clashes(constraints, state, copy, old, -1)
        state.excess[old, dims] += _more_strays(constraints, state, old, copy, -1)
        before = bins[FIRST, old]
        if before == copy:
            bins[FIRST, old] = state.following[copy]
        while before != copy:
            after = state.following[before]
            if after == copy:
                state.following[before] = state.following[copy]
            before = after
        bins[COUNT, old] -= 1
    state.excess[home, dims] += _clashes(constraints, state, copy, home, -1)
    state.excess[home, dims] += _more_strays(constraints, state, home, -1, copy)
    for d in range(dims):
        if old >= 0:
            state.excess[old, d] -= state.sizes[d, copy]
        state.sizes[d, copy] = constraints.weights[piece, d]
        state.excess[home, d] += state.sizes[d, copy]
    state.homes[copy], state.pieces[copy], state.following[copy] = home, piece, bins[FIRST, home]
    bins[FIRST, home], bins[COUNT, home] = copy, bins[COUNT, home] + 1
    if not bins[IS_SUSPECT, home]:
        bins[IS_SUSPECT, home], bins[SUSPECTS, state.num_suspects[0]] = 1, home
        state.num_suspects[0] += 1


@kernel
def put_in(
    constraints: Constraints, state: Arrangement, copies: Ints, homes: Ints, chance: Floats
) -> None:
    """Put copies into their bins. One with -1 for a bin takes the best of so many, by `chance`.

    If none of those takes it, it looks further. It may end up in one that does not take it.
    """
    dims, num_bins = len(state.sizes), len(state.excess)
    for k in range(len(copies)):
        copy, chosen, best = copies[k], homes[k], 1e300
        piece, home = state.pieces[copy], int(chance[k] * num_bins)
        for turn in range(num_bins if chosen < 0 else 0):
            if turn >= _NUM_TRIED and best < 1e6:
                break
            home, score = home + 1 if home + 1 < num_bins else 0, 0.0
            for d in range(dims):
                excess, size = state.excess[home, d], constraints.weights[piece, d]
                over = max(0.0, excess + size) - max(0.0, excess)
                room = min(-excess * state.first_prices[d], 100.0)
                score += state.first_prices[d] * (over - _BALANCE * size * room / (1 + abs(room)))
            if score < best:
                clashes = _clashes(constraints, state, copy, home, -1)
                score += state.first_prices[dims] * (
                    clashes + _more_strays(constraints, state, home, -1, copy)
                )
                if score < best:
                    chosen, best = home, score
        _move(constraints, state, copy, chosen, piece)


@helper
def _over(excess: float, charge: float) -> float:
    return excess + charge if excess > 0 else 0.0


@helper
def _penalty(state: Arrangement, home: int) -> float:
    total = 0.0
    for d in range(len(state.first_prices)):
        total += state.prices[home, d] * _over(state.excess[home, d], state.charges[d])
    return total


@helper
def _best_exchange(
    constraints: Constraints,
    state: Arrangement,
    home: int,
    start: int,
    width: int,
    skip: int,
    scratch: FloatRows,
) -> tuple[int, int, int]:
    """Return the copy, its new piece, and the place in a window, that lower the penalty most.

    The copy is -1 if none do. The place is -1 if the copy only changes its piece.
    """
    dims = len(state.sizes)
    homes, change, base = state.homes[start : start + width], scratch[-1], scratch[-2]
    own = 0.0
    for k in range(width):
        base[k] = 1e300 if homes[k] == home else 0.0
    for d in range(dims):
        charge = state.charges[d]
        own += state.prices[home, d] * _over(state.excess[home, d], charge)
        for k in range(width):
            excess, price = state.excess[homes[k], d], state.prices[homes[k], d]
            scratch[d, k], scratch[dims + d, k] = excess - state.sizes[d, start + k], price
            base[k] -= price * _over(excess, charge)

    best_copy, best_piece, best_other, best = -1, -1, -1, -1e-9
    stride, following = 1 + state.bins[COUNT, home] // _MAX_TRIED, state.bins[FIRST, home]
    for turn in range(state.bins[COUNT, home]):
        copy, following = following, state.following[following]
        if (turn + skip) % stride:
            continue
        item, clash_price = constraints.items[state.pieces[copy]], state.prices[home, dims]
        relief = hoped = 0
        if state.excess[home, dims] > 0:
            relief = _clashes(constraints, state, copy, home, -1)
            hoped = relief + min(constraints.max_classes, 1)
        for piece in range(constraints.first_pieces[item], constraints.first_pieces[item + 1]):
            alone = -own
            for k in range(width):
                change[k] = base[k] - own - clash_price * hoped
            for d in range(dims):
                size, price = constraints.weights[piece, d], state.prices[home, d]
                rest, charge = state.excess[home, d] - state.sizes[d, copy], state.charges[d]
                sizes, rests, prices = state.sizes[d, start:], scratch[d], scratch[dims + d]
                alone += price * _over(rest + size, charge)
                for k in range(width):
                    change[k] += price * _over(rest + sizes[k], charge) + prices[k] * _over(
                        rests[k] + size, charge
                    )
            if alone < best:
                best_copy, best_piece, best_other, best = copy, piece, -1, alone
            # Clashes are slow to count, so that is left to the exchanges that might be the best.
            for k in range(width):
                if change[k] >= best:
                    continue
                other, away = start + k, homes[k]
                here = _clashes(constraints, state, other, home, copy) + hoped - relief
                here += _more_strays(constraints, state, home, copy, other)
                total = change[k] + clash_price * here
                if total >= best:
                    continue
                there = _clashes(constraints, state, copy, away, other)
                there += _more_strays(constraints, state, away, other, copy)
                if state.excess[away, dims] > 0:
                    there -= _clashes(constraints, state, other, away, -1)
                total += state.prices[away, dims] * there
                if total < best:
                    best_copy, best_piece, best_other, best = copy, piece, other, total
    return best_copy, best_piece, best_other


@helper
def _roomy_bin(state: Arrangement, home: int, first: int, number: int) -> int:
    """Return the bin, among so many from a first one on, with most room where another lacks it."""
    chosen, best = home, -1e300
    for turn in range(number):
        away, room = 1 + (first + turn) % (len(state.excess) - 1), 0.0
        for d in range(len(state.sizes)):
            weight = 1.0 if state.excess[home, d] > 0 else _OTHER_ROOM
            room -= weight * state.first_prices[d] * state.excess[away, d]
        if room > best and away != home:
            chosen, best = away, room
    return chosen


@helper
def _best_split(
    state: Arrangement, home: int, away: int, skip: int, scratch: FloatRows, chosen: Ints
) -> int:
    """List some copies of each of two bins, and return the set of them that should change sides.

    It is the one that lowers the penalty of the loads most.
    """
    dims, num_listed, size, num_own = len(state.sizes), 0, 1, 0
    for side in range(2):
        source = away if side else home
        count, copy = state.bins[COUNT, source], state.bins[FIRST, source]
        most, num_own, size = min(count, MAX_SPLIT), num_listed, 1
        sums = scratch[side * dims :]
        for d in range(dims):
            sums[d, 0] = 0.0
        for turn in range(count):
            if (turn + skip) * most % count < most:
                chosen[num_listed], num_listed = copy, num_listed + 1
                for d in range(dims):
                    for k in range(size):
                        sums[d, size + k] = sums[d, k] + state.sizes[d, copy]
                size *= 2
            copy = state.following[copy]
    change, best, best_set = scratch[-1], 1e300, 0
    for given in range(1 << num_own):
        for k in range(size):
            change[k] = 0.0
        for d in range(dims):
            here, there = (
                state.excess[home, d] - scratch[d, given],
                state.excess[away, d] + scratch[d, given],
            )
            price, other_price, taken = (
                state.prices[home, d],
                state.prices[away, d],
                scratch[dims + d],
            )
            charge = state.charges[d]
            for k in range(size):
                change[k] += price * _over(here + taken[k], charge) + other_price * _over(
                    there - taken[k], charge
                )
        for k in range(size):
            if change[k] < best:
                best, best_set = change[k] - 1e-9, given | k << num_own
    return best_set


@helper
def _split(
    constraints: Constraints,
    state: Arrangement,
    home: int,
    skip: int,
    scratch: FloatRows,
    chosen: Ints,
) -> bool:
    """Deal the copies of a bin and of a roomy one out again, and say whether that helped."""
    away = _roomy_bin(state, home, skip, 1 + (skip >> 8) % _NUM_PARTNERS)
    moving = _best_split(state, home, away, skip, scratch, chosen) if away != home else 0
    before = _penalty(state, home) + _penalty(state, away)
    for _ in range(2 if moving else 0):  # The second time undoes it, if clashes have spoilt it.
        for k in range(2 * MAX_SPLIT):
            if moving >> k & 1:
                copy = chosen[k]
                _move(constraints, state, copy, home + away - state.homes[copy], state.pieces[copy])
        if _penalty(state, home) + _penalty(state, away) < before - 1e-9:
            return True
    return False


@helper
def _violated_bin(state: Arrangement, chance: float) -> int:
    """Return a violated bin, or -1, and clear the suspects that it meets on the way."""
    bins = state.bins
    while state.num_suspects[0]:
        place = int(chance * state.num_suspects[0])
        for d in range(len(state.first_prices)):
            if state.excess[bins[SUSPECTS, place], d] > 0:
                return int(bins[SUSPECTS, place])
        state.num_suspects[0] -= 1
        bins[IS_SUSPECT, bins[SUSPECTS, place]] = 0
        bins[SUSPECTS, place] = bins[SUSPECTS, state.num_suspects[0]]
    return -1


@helper
def _raise_prices(state: Arrangement, home: int, growth: float, skip: int) -> None:
    (num_bins, width), prices, first = state.excess.shape, state.prices, state.first_prices
    for d in range(width):
        if state.excess[home, d] > 0:
            prices[home, d] = min(prices[home, d] * growth, _MAX_PRICE * first[d])
    number = min(num_bins, _NUM_DECAYING)
    decay = min(0.5, _DECAY * num_bins / number / max(state.num_suspects[0], 3))
    for k in range(number):
        other = (skip + k) % num_bins
        for d in range(width):
            prices[other, d] += decay * (first[d] - prices[other, d])


@kernel
def relieve(
    constraints: Constraints,
    state: Arrangement,
    tactic: Tactic,
    chance: FloatRows,
    scratch: FloatRows,
    chosen: Ints,
) -> int:
    """Work on violated bins until there is none or `chance` is used up, and return the steps.

    A step tries splits, and then exchanges of two copies. If none helps, the prices of the bin's
    violations rise, until pushing them on to another bin pays.
    """
    num_places, width = len(state.homes), min(tactic.window, len(state.homes))
    for step in range(len(chance)):
        home, skip, helped = (
            _violated_bin(state, chance[step, 0]),
            int(chance[step, 2] * 1e9),
            False,
        )
        if home < 0:
            return step
        for turn in range(tactic.num_splits if home else 0):
            helped = helped or _split(constraints, state, home, skip * (turn + 1), scratch, chosen)
        if helped:
            continue
        start = max(0, min(int(chance[step, 1] * (num_places + width)) - width, num_places - width))
        copy, piece, other = _best_exchange(constraints, state, home, start, width, skip, scratch)
        if copy < 0:
            _raise_prices(state, home, tactic.growth, skip)
            continue
        _move(constraints, state, copy, home if other < 0 else state.homes[other], piece)
        if other >= 0 and state.pieces[other] >= 0:
            _move(constraints, state, other, home, state.pieces[other])
    return len(chance)
