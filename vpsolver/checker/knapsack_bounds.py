"""Upper bounds on the value of a pattern that heed one dimension, and no conflicts or classes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from vpsolver.checker.work_limit import WorkLimit

_MAX_STATES = 1100
"""The most loads that `whole_bound` keeps. They cover a capacity of 1,000, and cost little more."""


class KnapsackItem(NamedTuple):
    """Up to `copies` copies, each of one weight and one positive value."""

    weight: int
    value: int
    copies: int


def lot_sizes(copies: int) -> Iterator[int]:
    """Yield sizes whose subsets add up to every number from 0 to `copies`, and no other.

    >>> list(lot_sizes(10))
    [1, 2, 4, 3]
    """
    size = 1
    while size < copies:
        yield size
        copies -= size
        size *= 2
    if copies:
        yield copies


def densest_first(items: Sequence[KnapsackItem]) -> list[int]:
    """Return the indices of `items` in order of decreasing value for weight, exactly."""
    # Unequal ratios differ by at least 1 / scale, so their rounded multiples keep their order.
    scale = max((item.weight for item in items), default=0) ** 2
    keys = [(weight > 0, -(value * scale // (weight or 1))) for weight, value, _ in items]
    return sorted(range(len(items)), key=keys.__getitem__)


def fractional_bound(items: Sequence[KnapsackItem], capacity: int) -> int:
    """Return the most value within `capacity` if the last copy may be cut, rounded down."""
    total = 0
    for index in densest_first(items):
        weight, value, copies = items[index]
        if weight * copies > capacity:
            return total + value * capacity // weight
        total += value * copies
        capacity -= weight * copies
    return total


def whole_bound(items: Sequence[KnapsackItem], capacity: int, work: WorkLimit) -> int | None:
    """Return the most value within `capacity`, or ``None`` if that takes too many states.

    Only loads that are worth more than every lower one are kept, so a small capacity or small
    values are enough to finish.
    """
    # A state is a load and its value negated, so that of equal loads the best is sorted first.
    states = [(0, 0)]
    for weight, value, copies in items:
        for size in lot_sizes(copies):
            work.spend(4 * len(states))
            more = size * weight
            gain = size * value
            grown = [(load + more, loss - gain) for load, loss in states if load + more <= capacity]
            states = _undominated(states + grown)
            if len(states) > _MAX_STATES:
                return None
    return -states[-1][1]


def _undominated(states: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Return by rising load the states whose negated value is below that of all before them."""
    kept: list[tuple[int, int]] = []
    for state in sorted(states):
        if not kept or state[1] < kept[-1][1]:
            kept.append(state)
    return kept
