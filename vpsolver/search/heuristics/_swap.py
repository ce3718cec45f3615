"""The compiled loops that exchange copies between bins."""

from typing import NamedTuple

from vpsolver.support.compiling import FloatRows, Floats, IndexRows, Ints, helper, kernel

_GROWTH = 1.3
_DECAY = 0.002


class Assignment(NamedTuple):
    """Single copies in a fixed set of bins, which may be overfull or hold rivals.

    The copies are followed by one empty place for each bin, so that a move is an exchange too.

    Attributes
    ----------
    sizes
        A row for each dimension, with an entry a copy.
    homes
        The bin of each copy.
    excess, pressure
        For each bin and dimension, the load over the capacity and the price of a unit of it. A last
        column has the bin's number of clashes, and the price of one.
    clashes, crowding
        Whether two copies may not share a bin, and with how many in each bin a copy clashes. They
        have no rows if nothing clashes.
    """

    sizes: FloatRows
    homes: Ints
    excess: FloatRows
    pressure: FloatRows
    clashes: IndexRows
    crowding: IndexRows


@helper
def _move(state: Assignment, copy: int, home: int) -> None:
    old, dims = state.homes[copy], len(state.sizes)
    state.homes[copy] = home
    for d in range(dims):
        state.excess[old, d] -= state.sizes[d, copy]
        state.excess[home, d] += state.sizes[d, copy]
    if len(state.clashes):
        state.excess[old, dims] -= state.crowding[old, copy]
        state.excess[home, dims] += state.crowding[home, copy]
        for other in range(len(state.homes)):
            state.crowding[old, other] -= state.clashes[copy, other]
            state.crowding[home, other] += state.clashes[copy, other]


@helper
def _best_exchange(
    state: Assignment, home: int, start: int, scratch: FloatRows
) -> tuple[int, int, float]:
    """Return the copy in a bin, and the one outside, whose exchange lowers the penalty most."""
    dims, num_places = state.sizes.shape
    change, base = scratch[2 * dims], scratch[2 * dims + 1]
    own = 0.0
    for other in range(num_places):
        base[other] = 1e300 if state.homes[other] == home else 0.0
    for d in range(dims):
        own += state.pressure[home, d] * max(0.0, state.excess[home, d])
        for other in range(num_places):
            excess, pressure = (
                state.excess[state.homes[other], d],
                state.pressure[state.homes[other], d],
            )
            scratch[d, other], scratch[dims + d, other] = excess - state.sizes[d, other], pressure
            base[other] -= pressure * max(0.0, excess)

    best_copy, best_other, best = -1, -1, 1e299
    for copy in range(num_places - len(state.excess)):
        if state.homes[copy] != home:
            continue
        for other in range(num_places):
            change[other] = base[other] - own
        for d in range(dims):
            size, pressure = state.sizes[d, copy], state.pressure[home, d]
            rest, sizes = state.excess[home, d] - size, state.sizes[d]
            rests, pressures = scratch[d], scratch[dims + d]
            for other in range(num_places):
                here, there = rest + sizes[other], rests[other] + size
                change[other] += pressure * (here if here > 0 else 0.0) + pressures[other] * (
                    there if there > 0 else 0.0
                )
        for other in range(num_places if len(state.clashes) else 0):
            away, mutual = state.homes[other], state.clashes[copy, other]
            here = state.crowding[home, other] - mutual - state.crowding[home, copy]
            there = state.crowding[away, copy] - mutual - state.crowding[away, other]
            change[other] += state.pressure[home, dims] * here + state.pressure[away, dims] * there
        for other in range(num_places):
            if change[other] < best or (change[other] == best and other <= start):
                best_copy, best_other, best = copy, other, change[other]
    return best_copy, best_other, best


@kernel
def relieve(state: Assignment, floor: Floats, chance: Floats, scratch: FloatRows) -> int:
    """Exchange copies until no bin is violated, and return the steps taken, or -1 if not done.

    Each step takes a violated bin by `chance`. If no exchange helps it, the price of its violations
    rises, until pushing them on to another bin pays. All prices sink back towards `floor`.
    """
    num_bins, width = state.excess.shape
    for step in range(len(chance)):
        home, turn = -1, int(chance[step] * num_bins)
        for _ in range(num_bins):
            turn = turn + 1 if turn + 1 < num_bins else 0
            for d in range(width):
                if state.excess[turn, d] > 0:
                    home = turn
            if home >= 0:
                break
        if home < 0:
            return step

        start = int(chance[step - 1] * len(state.homes))
        copy, other, change = _best_exchange(state, home, start, scratch)
        if change < -1e-9:
            _move(state, copy, state.homes[other])
            if other < len(state.homes) - num_bins:
                _move(state, other, home)
            continue
        for other in range(num_bins):
            for d in range(width):
                state.pressure[other, d] += _DECAY * (floor[d] - state.pressure[other, d])
        for d in range(width):
            if state.excess[home, d] > 0:
                state.pressure[home, d] = min(state.pressure[home, d] * _GROWTH, 1e6 * floor[d])
    return -1
