"""The compiled loops that exchange copies between bins, until no bin is violated.

A bin is *violated* if it is overfull or has a *clash*: a conflict, a copy over its item type's
limit, or a class too many. Its *penalty* is the sum of its violations, each times its price.
A copy's *home* is its bin. Bin 0 is no real bin: it holds the copies that are left out.
"""

from typing import NamedTuple, cast

import numpy as np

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

BIN_ROWS = KIND, FIRST, COUNT, IS_SUSPECT, SUSPECTS = range(5)
"""The rows of `Arrangement.bins`: each bin's type, first copy and number of copies, and whether it
is a *suspect*, which may be violated. The last row lists the suspects."""

MAX_SPLIT = 6
"""How many copies of each bin a split deals out again. Each one more takes four times as long."""

_DECAY = 0.01
"""The share by which prices sink back while each violated bin gets stuck once. With more, the
search forgets sooner where it was stuck."""

_NUM_DECAYING = 32
"""How many bins' prices sink in one step. More is smoother, and makes the step slower."""

_MAX_PRICE = 1e6
"""A price grows to this many times its first value, beyond which it would swamp the others."""

_MAX_TRIED_COPIES = 12
"""How many of a bin's copies one step tries to exchange. More choose better, in slower steps."""

_MAX_TRIED_BINS = 64
"""How many bins a loose copy is tried in. More give a better start, and take longer."""

_BALANCE = 0.05
"""How much a loose copy prefers an emptier bin, against the overflow that it causes."""

_MAX_PARTNERS = 32
"""The most bins among which a split picks its second. More find more room, with less variety."""

_OTHER_ROOM = 0.5
"""What a partner's room counts for where the violated bin has enough, against where it has not."""

_BARRED = 1 << 40
"""The clashes of a copy in a bin that does not take it at all."""

_HUGE = 1e300
"""A score that is worse than any real one."""

_NONE = cast(int, np.int64(-1))
"""No copy. For a plain -1 as an argument, Numba would compile the function a second time."""


class Tactic(NamedTuple):
    """The settings of the search, which suit some instances better than others.

    Attributes
    ----------
    charge
        What any overflow weighs beside its size, in average copies. It moves the slight ones.
    growth
        By what factor a price grows. Quicker growth escapes sooner, and spoils more other bins.
    num_splits
        How many splits a step tries before it looks for an exchange.
    window
        How many places a step looks at for an exchange.
    """

    charge: float
    growth: float
    num_splits: int
    window: int


class Constraints(NamedTuple):
    """What a bin may hold.

    Attributes
    ----------
    weights
        For each piece. With optional copies, a last dimension has its penalty.
    items, first_pieces, limits, classes
        As in `Problem`.
    takes
        For each bin type and class, whether the bin type takes the class.
    ranks, conflicts
        For each item type its rank; and for each rank the bit set of the ranks in conflict with it.
        `conflicts` has no rows if the problem has none.
    max_classes
        The most classes in a bin, or 0 for no limit.
    tally
        Scratch for counting classes. It has a zero for each class between calls.
    has_clashes
        Whether conflicts or the limits of item types can be broken.
    """

    weights: FloatRows
    items: Ints
    first_pieces: Ints
    limits: Ints
    classes: Ints
    takes: IntRows
    ranks: Ints
    conflicts: IntRows
    max_classes: int
    tally: Ints
    has_clashes: bool


class Arrangement(NamedTuple):
    """Single copies in a fixed set of bins.

    A *place* is a copy, or the one empty place of a bin, so that a move is an exchange too.

    Attributes
    ----------
    sizes
        For each dimension and place, its weight.
    optional, pieces, homes, following
        For each place: whether it may be left out; its piece, or -1; its bin, or -1; and the next
        copy in that bin, or -1.
    bins
        A column for each bin, with the rows `BIN_ROWS`.
    num_suspects
        Its one entry is the length of the list of suspects.
    excess, prices
        For each bin and dimension, the load over the capacity and the price of a unit of it. A last
        column has the bin's number of clashes, and the price of one.
    first_prices, charges
        For each column of `excess`: the price at the start, and the tactic's charge in its units.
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


class ExchangeScratch(NamedTuple):
    """The arrays that one step of `relieve` works in.

    Attributes
    ----------
    rests, prices
        For each dimension and place of the window: the excess of its bin without it, and the price.
    base
        For each place of the window, minus the penalty of its bin's load.
    changes
        The change in penalty for each exchange or split that is being compared.
    given, taken
        For each dimension, the weight of each subset of the listed copies of a split's two bins.
    listed
        The copies that a split deals out, the violated bin's first.
    """

    rests: FloatRows
    prices: FloatRows
    base: Floats
    changes: Floats
    given: FloatRows
    taken: FloatRows
    listed: Ints

    @classmethod
    def empty(cls, num_dimensions: int, window: int) -> "ExchangeScratch":
        """Allocate the arrays for a window of `window` places."""
        num_subsets = 2**MAX_SPLIT
        return cls(
            rests=np.empty((num_dimensions, window)),
            prices=np.empty((num_dimensions, window)),
            base=np.empty(window),
            changes=np.empty(max(window, num_subsets)),
            given=np.empty((num_dimensions, num_subsets)),
            taken=np.empty((num_dimensions, num_subsets)),
            listed=np.empty(2 * MAX_SPLIT, np.int64),
        )


@subroutine
def _count_strays(
    constraints: Constraints, state: Arrangement, home: int, leaving: int, entering: int
) -> int:
    """Count a bin's *strays*: the copies outside its `max_classes` most frequent classes.

    The bin is taken without the copy `leaving` and with the copy `entering`. Either may be -1.
    """
    tally = constraints.tally
    classes = constraints.classes
    items = constraints.items
    total = 0
    new_label = -1
    if entering >= 0:
        new_label = classes[items[state.pieces[entering]]]
    if new_label >= 0:
        tally[new_label] += 1
        total += 1
    copy = state.bins[FIRST, home]
    while copy >= 0:
        label = classes[items[state.pieces[copy]]]
        if label >= 0 and copy != leaving:
            tally[label] += 1
            total += 1
        copy = state.following[copy]

    for _ in range(constraints.max_classes):
        if not total:
            return 0
        largest = new_label
        copy = state.bins[FIRST, home]
        while copy >= 0:
            label = classes[items[state.pieces[copy]]]
            if label >= 0 and (largest < 0 or tally[label] > tally[largest]):
                largest = label
            copy = state.following[copy]
        total -= tally[largest]
        tally[largest] = 0

    if total:  # Only the strays are still in the tally. A label of -1 clears its spare entry.
        tally[new_label] = 0
        copy = state.bins[FIRST, home]
        while copy >= 0:
            tally[classes[items[state.pieces[copy]]]] = 0
            copy = state.following[copy]
    return total


@helper
def _more_strays(
    constraints: Constraints, state: Arrangement, home: int, leaving: int, entering: int
) -> int:
    """Return by how many strays a bin grows if one place leaves and another enters, or -1 does."""
    if not (constraints.max_classes and home):
        return 0
    if entering >= 0 and state.pieces[entering] < 0:
        entering = _NONE
    after = _count_strays(constraints, state, home, leaving, entering)
    return after - _count_strays(constraints, state, home, _NONE, _NONE)


@helper
def _clashes(
    constraints: Constraints, state: Arrangement, copy: int, home: int, absent: int
) -> int:
    """Count the conflicts and limits that `copy` breaks in a bin, without the copy `absent`."""
    if state.pieces[copy] < 0:
        return 0
    if not home:
        return 0 if state.optional[copy] else _BARRED
    item = constraints.items[state.pieces[copy]]
    if not constraints.takes[state.bins[KIND, home], constraints.classes[item]]:
        return _BARRED
    num_conflicts = 0
    num_alike = 0
    other = state.bins[FIRST, home] if constraints.has_clashes else -1
    while other >= 0:
        if other != copy and other != absent:
            other_item = constraints.items[state.pieces[other]]
            num_alike += other_item == item
            if len(constraints.conflicts):
                rank = constraints.ranks[other_item]
                word = constraints.conflicts[constraints.ranks[item], rank >> 6]
                num_conflicts += (word >> (rank & 63)) & 1
        other = state.following[other]
    return num_conflicts + int(num_alike >= constraints.limits[item])


@subroutine
def _move(constraints: Constraints, state: Arrangement, copy: int, home: int, piece: int) -> None:
    """Take a copy out of its bin, if it is in one, and put it into `home` as `piece`."""
    bins = state.bins
    dims = len(state.sizes)
    old_home = state.homes[copy]
    if old_home >= 0:
        state.excess[old_home, dims] -= _clashes(constraints, state, copy, old_home, _NONE)
        state.excess[old_home, dims] += _more_strays(constraints, state, old_home, copy, _NONE)
        for d in range(dims):
            state.excess[old_home, d] -= state.sizes[d, copy]
        before = bins[FIRST, old_home]
        if before == copy:
            bins[FIRST, old_home] = state.following[copy]
        else:
            while state.following[before] != copy:
                before = state.following[before]
            state.following[before] = state.following[copy]
        bins[COUNT, old_home] -= 1

    state.excess[home, dims] += _clashes(constraints, state, copy, home, _NONE)
    state.excess[home, dims] += _more_strays(constraints, state, home, _NONE, copy)
    for d in range(dims):
        state.sizes[d, copy] = constraints.weights[piece, d]
        state.excess[home, d] += state.sizes[d, copy]
    state.homes[copy] = home
    state.pieces[copy] = piece
    state.following[copy] = bins[FIRST, home]
    bins[FIRST, home] = copy
    bins[COUNT, home] += 1
    if not bins[IS_SUSPECT, home]:
        bins[IS_SUSPECT, home] = 1
        bins[SUSPECTS, state.num_suspects[0]] = home
        state.num_suspects[0] += 1


@helper
def _best_home(constraints: Constraints, state: Arrangement, copy: int, start: int) -> int:
    """Return the bin that a loose copy violates least, among the next few after `start`.

    While none of the bins takes the copy, it looks further.
    """
    dims = len(state.sizes)
    num_bins = len(state.excess)
    piece = state.pieces[copy]
    chosen = -1
    best = _HUGE
    home = start
    for turn in range(num_bins):
        is_taken = best < 1e6
        if turn >= _MAX_TRIED_BINS and is_taken:
            break
        home = home + 1 if home + 1 < num_bins else 0
        score = 0.0
        for d in range(dims):
            excess = state.excess[home, d]
            size = constraints.weights[piece, d]
            overflow = max(0.0, excess + size) - max(0.0, excess)
            room = min(-excess * state.first_prices[d], 100.0)
            score += state.first_prices[d] * (overflow - _BALANCE * size * room / (1 + abs(room)))
        if score < best:
            clashes = _clashes(constraints, state, copy, home, _NONE)
            clashes += _more_strays(constraints, state, home, _NONE, copy)
            score += state.first_prices[dims] * clashes
            if score < best:
                chosen = home
                best = score
    return chosen


@kernel
def put_in(
    constraints: Constraints, state: Arrangement, copies: Ints, homes: Ints, draws: Floats
) -> None:
    """Put `copies` into their `homes`.

    A copy whose home is -1 takes the best of a few bins, which its entry of `draws`, from 0 to 1,
    picks. It may end up in a bin that does not take it.
    """
    for k in range(len(copies)):
        copy = copies[k]
        home = homes[k]
        if home < 0:
            home = _best_home(constraints, state, copy, int(draws[k] * len(state.excess)))
        _move(constraints, state, copy, home, state.pieces[copy])


@helper
def _violation(excess: float, charge: float) -> float:
    """Return what an excess counts as, before its price."""
    return excess + charge if excess > 0 else 0.0


@helper
def _penalty(state: Arrangement, home: int) -> float:
    """Return the price of all of a bin's violations."""
    total = 0.0
    for d in range(len(state.first_prices)):
        total += state.prices[home, d] * _violation(state.excess[home, d], state.charges[d])
    return total


@helper
def _open_window(
    state: Arrangement, scratch: ExchangeScratch, home: int, start: int, width: int
) -> float:
    """Fill in the scratch for `width` places from `start`, and return the penalty of `home`'s load.

    The places in `home` itself get a base that rules them out.
    """
    homes = state.homes[start : start + width]
    base = scratch.base
    for k in range(width):
        base[k] = _HUGE if homes[k] == home else 0.0
    load_penalty = 0.0
    for d in range(len(state.sizes)):
        charge = state.charges[d]
        load_penalty += state.prices[home, d] * _violation(state.excess[home, d], charge)
        for k in range(width):
            excess = state.excess[homes[k], d]
            price = state.prices[homes[k], d]
            scratch.rests[d, k] = excess - state.sizes[d, start + k]
            scratch.prices[d, k] = price
            base[k] -= price * _violation(excess, charge)
    return load_penalty


@helper
def _best_exchange(
    constraints: Constraints,
    state: Arrangement,
    scratch: ExchangeScratch,
    home: int,
    start: int,
    width: int,
    salt: int,
) -> tuple[int, int, int]:
    """Find the exchange between `home` and `width` places from `start` that lowers penalties most.

    Return the copy of `home`, the piece that it becomes, and the other place. The copy is -1 if no
    exchange helps. The place is -1 if the copy only changes its piece. In a bin with many copies,
    the random number `salt` picks those that are tried.
    """
    dims = len(state.sizes)
    changes = scratch.changes
    load_penalty = _open_window(state, scratch, home, start, width)
    clash_price = state.prices[home, dims]
    best_copy = best_piece = best_other = -1
    best = -1e-9
    stride = 1 + state.bins[COUNT, home] // _MAX_TRIED_COPIES
    following = state.bins[FIRST, home]
    for turn in range(state.bins[COUNT, home]):
        copy = following
        following = state.following[copy]
        if (turn + salt) % stride:
            continue
        # The clashes that surely end when the copy leaves; and with a stray, the most that may.
        relief = hoped = 0
        if state.excess[home, dims] > 0:
            relief = _clashes(constraints, state, copy, home, _NONE)
            hoped = relief + min(constraints.max_classes, 1)
        item = constraints.items[state.pieces[copy]]
        for piece in range(constraints.first_pieces[item], constraints.first_pieces[item + 1]):
            # First the loads, for all places at once.
            change_in_place = -load_penalty
            for k in range(width):
                changes[k] = scratch.base[k] - load_penalty - clash_price * hoped
            for d in range(dims):
                size = constraints.weights[piece, d]
                price = state.prices[home, d]
                rest = state.excess[home, d] - state.sizes[d, copy]
                charge = state.charges[d]
                change_in_place += price * _violation(rest + size, charge)
                sizes = state.sizes[d, start:]
                rests = scratch.rests[d]
                prices = scratch.prices[d]
                for k in range(width):
                    penalty_here = price * _violation(rest + sizes[k], charge)
                    penalty_there = prices[k] * _violation(rests[k] + size, charge)
                    changes[k] += penalty_here + penalty_there
            if change_in_place < best:
                best = change_in_place
                best_copy, best_piece, best_other = copy, piece, -1

            # Clashes are slow to count, so that is left to the exchanges that might be the best.
            for k in range(width):
                if changes[k] >= best:
                    continue
                other = start + k
                here = _clashes(constraints, state, other, home, copy) + hoped - relief
                here += _more_strays(constraints, state, home, copy, other)
                change = changes[k] + clash_price * here
                if change >= best:
                    continue
                away = state.homes[other]
                there = _clashes(constraints, state, copy, away, other)
                there += _more_strays(constraints, state, away, other, copy)
                if state.excess[away, dims] > 0:
                    there -= _clashes(constraints, state, other, away, _NONE)
                change += state.prices[away, dims] * there
                if change < best:
                    best = change
                    best_copy, best_piece, best_other = copy, piece, other
    return best_copy, best_piece, best_other


@helper
def _roomy_bin(state: Arrangement, home: int, start: int, num_tried: int) -> int:
    """Return the one of `num_tried` real bins from `start` with most room where `home` lacks it.

    Return `home` itself if there is no other.
    """
    chosen = home
    best = -_HUGE
    for turn in range(num_tried):
        away = 1 + (start + turn) % (len(state.excess) - 1)
        room = 0.0
        for d in range(len(state.sizes)):
            weight = 1.0 if state.excess[home, d] > 0 else _OTHER_ROOM
            room -= weight * state.first_prices[d] * state.excess[away, d]
        if room > best and away != home:
            chosen = away
            best = room
    return chosen


@helper
def _list_subsets(state: Arrangement, home: int, salt: int, listed: Ints, sums: FloatRows) -> int:
    """List up to `MAX_SPLIT` evenly spread copies of a bin, and return their number.

    `sums` gets the weights of each subset of them, at the column whose bits name the subset.
    """
    count = state.bins[COUNT, home]
    most = min(count, MAX_SPLIT)
    for d in range(len(sums)):
        sums[d, 0] = 0.0
    num_listed = 0
    copy = state.bins[FIRST, home]
    for turn in range(count):
        if (turn + salt) * most % count < most:
            num_subsets = 1 << num_listed
            for d in range(len(sums)):
                for k in range(num_subsets):
                    sums[d, num_subsets + k] = sums[d, k] + state.sizes[d, copy]
            listed[num_listed] = copy
            num_listed += 1
        copy = state.following[copy]
    return num_listed


@helper
def _best_split(
    state: Arrangement, scratch: ExchangeScratch, home: int, away: int, salt: int
) -> int:
    """List a few copies of each of two bins, and return the bit set of those that should move.

    It is the set that lowers the penalty of the two loads most. Clashes are not heeded.
    """
    num_here = _list_subsets(state, home, salt, scratch.listed, scratch.given)
    num_there = _list_subsets(state, away, salt, scratch.listed[num_here:], scratch.taken)
    num_subsets = 1 << num_there
    changes = scratch.changes
    best = _HUGE
    best_set = 0
    for given in range(1 << num_here):
        for k in range(num_subsets):
            changes[k] = 0.0
        for d in range(len(state.sizes)):
            here = state.excess[home, d] - scratch.given[d, given]
            there = state.excess[away, d] + scratch.given[d, given]
            price_here = state.prices[home, d]
            price_there = state.prices[away, d]
            charge = state.charges[d]
            taken = scratch.taken[d]
            for k in range(num_subsets):
                penalty_here = price_here * _violation(here + taken[k], charge)
                penalty_there = price_there * _violation(there - taken[k], charge)
                changes[k] += penalty_here + penalty_there
        for k in range(num_subsets):
            if changes[k] < best:
                best = changes[k] - 1e-9
                best_set = given | (k << num_here)
    return best_set


@helper
def _split(
    constraints: Constraints, state: Arrangement, scratch: ExchangeScratch, home: int, salt: int
) -> bool:
    """Deal the copies of a bin and of a roomy one out again, and say whether that helped."""
    away = _roomy_bin(state, home, salt, 1 + (salt >> 8) % _MAX_PARTNERS)
    if away == home:
        return False
    moving = _best_split(state, scratch, home, away, salt)
    if not moving:
        return False
    before = _penalty(state, home) + _penalty(state, away)
    for _ in range(2):  # The second time undoes the first, if clashes have spoilt it.
        for k in range(2 * MAX_SPLIT):
            if (moving >> k) & 1:
                copy = scratch.listed[k]
                target = away if state.homes[copy] == home else home
                _move(constraints, state, copy, target, state.pieces[copy])
        if _penalty(state, home) + _penalty(state, away) < before - 1e-9:
            return True
    return False


@helper
def _violated_bin(state: Arrangement, draw: float) -> int:
    """Return a random violated bin, or -1, and clear the suspects that prove sound on the way."""
    bins = state.bins
    while state.num_suspects[0]:
        place = int(draw * state.num_suspects[0])
        suspect = int(bins[SUSPECTS, place])
        for d in range(len(state.first_prices)):
            if state.excess[suspect, d] > 0:
                return suspect
        state.num_suspects[0] -= 1
        bins[IS_SUSPECT, suspect] = 0
        bins[SUSPECTS, place] = bins[SUSPECTS, state.num_suspects[0]]
    return -1


@helper
def _raise_prices(state: Arrangement, home: int, growth: float, salt: int) -> None:
    """Raise the prices of a bin's violations, and let those of a few random bins sink back."""
    num_bins, width = state.excess.shape
    prices = state.prices
    first_prices = state.first_prices
    for d in range(width):
        if state.excess[home, d] > 0:
            prices[home, d] = min(prices[home, d] * growth, _MAX_PRICE * first_prices[d])
    num_decaying = min(num_bins, _NUM_DECAYING)
    decay = min(0.5, _DECAY * num_bins / num_decaying / max(state.num_suspects[0], 3))
    for k in range(num_decaying):
        other = (salt + k) % num_bins
        for d in range(width):
            prices[other, d] += decay * (first_prices[d] - prices[other, d])


@kernel
def relieve(
    constraints: Constraints,
    state: Arrangement,
    tactic: Tactic,
    scratch: ExchangeScratch,
    draws: FloatRows,
) -> int:
    """Work on violated bins until there is none or `draws` is used up, and return the steps.

    A step tries splits, and then exchanges of two copies. If none helps, the prices of the bin's
    violations rise, until pushing them on to another bin pays. Each step takes a row of `draws`:
    three numbers from 0 to 1, for the bin, the window and all else.
    """
    num_places = len(state.homes)
    width = min(tactic.window, num_places)
    for step in range(len(draws)):
        home = _violated_bin(state, draws[step, 0])
        if home < 0:
            return step
        salt = int(draws[step, 2] * 1e9)
        helped = False
        if home:
            for turn in range(tactic.num_splits):
                helped = _split(constraints, state, scratch, home, salt * (turn + 1))
                if helped:
                    break
        if helped:
            continue

        # The window may reach past either end and is pushed back, so the ends are not neglected.
        start = int(draws[step, 1] * (num_places + width)) - width
        start = max(0, min(start, num_places - width))
        copy, piece, other = _best_exchange(constraints, state, scratch, home, start, width, salt)
        if copy < 0:
            _raise_prices(state, home, tactic.growth, salt)
        elif other < 0:
            _move(constraints, state, copy, home, piece)
        else:
            _move(constraints, state, copy, state.homes[other], piece)
            if state.pieces[other] >= 0:
                _move(constraints, state, other, home, state.pieces[other])
    return len(draws)
