"""Upper bounds on the value of a pattern that heed one dimension, and no conflicts or classes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from vpsolver.checker.work_limit import WorkLimit

_MAX_STATES = 1100


class Good(NamedTuple):
    """Up to so many copies, each of one weight and one positive value."""

    weight: int
    value: int
    copies: int


def lot_sizes(copies: int) -> Iterator[int]:
    """Yield sizes whose subsets add up to every number from 0 to `copies`, and no other.

    >>> list(lot_sizes(10))
    [1, 2, 4, 3]
    """
    size = 1
    while copies:
        yield min(size, copies)
        copies -= min(size, copies)
        size *= 2


def densest_first(goods: Sequence[Good]) -> list[int]:
    """Return the indices in order of decreasing value for weight."""
    # Unequal ratios differ by at least 1 / scale, so their rounded multiples keep their order.
    scale = max((good.weight for good in goods), default=0) ** 2
    keys = [(weight > 0, -(value * scale // (weight or 1))) for weight, value, _ in goods]
    return sorted(range(len(goods)), key=keys.__getitem__)


def fractional_bound(goods: Sequence[Good], capacity: int) -> int:
    """Return the most value if the last copy may be cut, rounded down."""
    total = 0
    for index in densest_first(goods):
        weight, value, copies = goods[index]
        if weight * copies > capacity:
            return total + value * capacity // weight
        total += value * copies
        capacity -= weight * copies
    return total


def whole_bound(goods: Sequence[Good], capacity: int, work: WorkLimit) -> int | None:
    """Return the most value in whole copies, or ``None`` if that takes too many states.

    Only loads that are worth more than every lower one are kept, so a small capacity or small
    values are enough to finish.
    """
    states = [(0, 0)]
    for weight, value, copies in goods:
        for size in lot_sizes(copies):
            work.spend(4 * len(states))
            more, gain = size * weight, size * value
            grown = [(load + more, loss - gain) for load, loss in states if load + more <= capacity]
            merged, states = sorted(states + grown), []
            for state in merged:
                if not states or state[1] < states[-1][1]:
                    states.append(state)
            if len(states) > _MAX_STATES:
                return None
    return -states[-1][1]
