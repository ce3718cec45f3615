"""The bound that values of the item types prove for one part.

Each copy is in a bin or is left out, and no bin holds more worth than the best pattern of its type.
So no packing is cheaper than the cheapest way to cover the worth of all copies with such bins and
with copies left out, even if the last of them may be paid for in part.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from math import ceil, inf
from operator import le
from typing import NamedTuple

from vpsolver.checker.parts import Part
from vpsolver.checker.patterns import BestPattern
from vpsolver.checker.work_limit import WorkLimit, unit_of
from vpsolver.support.exact import Exact, simplest

_OFFER, _COMPARISON = 40, 3
"""The work of making and ranking an offer, and of comparing two bin types."""

_GOOD, _GOOD_DIMENSION = 80, 20
"""The work of preparing one option for the patterns of one bin type, and each of its sizes."""


class _Offer(NamedTuple):
    """All the bins of one type, or all the optional copies of one item type."""

    price: Fraction
    """The cost of each unit of worth."""
    worth: int
    cost: int


def _offers(rows: Iterable[tuple[int, int, int]]) -> list[_Offer]:
    """Turn rows of a cost, a ceiling and a stock into offers, the cheapest first."""
    offers = (
        _Offer(Fraction(cost, ceiling), ceiling * stock, cost * stock)
        for cost, ceiling, stock in rows
        if ceiling
    )
    return sorted(offers, key=lambda offer: offer.price)


class _Worth:
    """The worth of all copies, and the offers to leave some out. Costs are in whole units."""

    def __init__(self, total: int, leaving: list[_Offer]):
        self._total = total
        # Running sums spare each of many trials a pass over the item types.
        self._prices = [offer.price for offer in leaving]
        self._worths = [0, *accumulate(offer.worth for offer in leaving)]
        self._costs = [0, *accumulate(offer.cost for offer in leaving)]

    def least_cost(self, bins: list[_Offer]) -> int | None:
        """Return the cost of the cheapest cover, rounded up, or ``None`` if there is none."""
        left, paid = self._total, 0
        for price, worth, cost in bins:
            cheaper = bisect_left(self._prices, price)
            if (rest := left - self._worths[cheaper]) <= 0:
                break
            if rest <= worth:
                return paid + self._costs[cheaper] + ceil(price * rest)
            left, paid = left - worth, paid + cost
        if not left:
            return paid
        if left > self._worths[-1]:
            return None
        last = bisect_left(self._worths, left) - 1
        return paid + self._costs[last] + ceil(self._prices[last] * (left - self._worths[last]))


class Covering:
    """Turns values into bounds for one part. A bound of infinity proves infeasibility."""

    def __init__(self, part: Part, work: WorkLimit):
        self._part = part
        instance, copies = part.instance, sum(part.copies.values())
        bins, classes = instance.bins, part.bin_types
        # No packing has more bins than copies.
        stock = {index: min(bins[index].available or copies, copies) for index in classes}
        kept = list(classes)
        rooms = _usable_room(part) if len(kept) > 1 else {}
        # A bin can be swapped for one that is no smaller, costs no more, takes its classes and
        # never runs out.
        for index in classes:
            if stock[index] == copies and index in kept:
                work.set_up(len(kept) * (_COMPARISON + instance.num_dimensions // 2))
                kept = [
                    other
                    for other in kept
                    if other == index
                    or bins[other].cost < bins[index].cost
                    or not all(map(le, rooms[other], rooms[index]))
                    or not classes[other] <= classes[index]
                ]
        self._bin_types = kept
        self._stock = [stock[index] for index in kept]
        self._optional = {
            item: number - instance.demands[item]
            for item, number in part.copies.items()
            if number > instance.demands[item]
        }
        penalties = [instance.penalties[item] for item in self._optional]
        self._unit = unit_of([bins[index].cost for index in kept] + penalties)
        self._costs = [bins[index].cost // self._unit for index in kept]
        # For `simple_bounds`.
        work.set_up(_OFFER * (len(kept) + len(penalties)) * instance.num_dimensions)

    def simple_bounds(self) -> Iterator[Exact | float]:
        """Yield the bounds that need no certificate: from an item with no bin, and from volume."""
        if not self._bin_types:
            yield inf
            return
        instance = self._part.instance
        usable = _usable_options(self._part)
        for d in range(instance.num_dimensions):
            sizes = {item: min(size[d] for size in options) for item, options in usable.items()}
            unit = unit_of(list(sizes.values()))
            volume = self._worth({item: size // unit for item, size in sizes.items()})
            yield self._cost(
                volume, [instance.bins[k].capacity[d] // unit for k in self._bin_types]
            )

    def prove(self, values: Sequence[int], goal: Exact | float, work: WorkLimit) -> Exact | float:
        """Return a bound that the values prove: at least `goal`, or else the highest one."""
        part, instance = self._part, self._part.instance
        num_options = sum(len(instance.options[item]) for item in part.copies if values[item])
        each = num_options * (_GOOD + _GOOD_DIMENSION * instance.num_dimensions)
        work.set_up(len(self._bin_types) * (each + len(part.copies) + len(part.conflicts)))
        worth = self._worth(values)

        def reaches_goal() -> bool:
            work.set_up(_OFFER * len(ceilings))
            return self._cost(worth, ceilings) >= goal

        patterns = [BestPattern(self._part, index, values) for index in self._bin_types]
        ceilings = [pattern.ceiling for pattern in patterns]
        for position, pattern in enumerate(patterns):
            if reaches_goal():
                break
            # Showing that no pattern passes a threshold is far quicker than finding the best.
            # Where even a threshold of zero falls short of the goal, the best is found.
            enough, too_high = 0, pattern.ceiling
            while too_high - enough > 1:
                ceilings[position] = middle = (enough + too_high) // 2
                if reaches_goal():
                    enough = middle
                else:
                    too_high = middle
            pattern.lower_ceiling(enough, work)
            ceilings[position] = pattern.ceiling
        return self._cost(worth, ceilings)

    def _worth(self, values: Sequence[int] | Mapping[int, int]) -> _Worth:
        penalties = self._part.instance.penalties
        return _Worth(
            sum(values[item] * number for item, number in self._part.copies.items()),
            _offers(
                (penalties[item] // self._unit, values[item], number)
                for item, number in self._optional.items()
            ),
        )

    def _cost(self, worth: _Worth, ceilings: Sequence[int]) -> Exact | float:
        """Return the least cost of covering the worth, rounded up to the costs' unit."""
        cost = worth.least_cost(_offers(zip(self._costs, ceilings, self._stock, strict=True)))
        return inf if cost is None else simplest(cost * self._unit)


def _usable_options(part: Part) -> dict[int, Sequence[tuple[Exact, ...]]]:
    """Return each item type's options that fit some bin. One of them always does."""
    options = part.instance.options
    return {
        item: options[item]
        if len(options[item]) == 1
        else list({size for index in part.bin_types for size in part.fitting(item, index)})
        for item in part.copies
    }


def _usable_room(part: Part) -> dict[int, list[int]]:
    """Return each bin type's capacities, less the part that no load can reach."""
    sizes = [size for options in _usable_options(part).values() for size in options]
    rooms: dict[int, list[int]] = {index: [] for index in part.bin_types}
    for d, weights in enumerate(zip(*sizes, strict=True)):
        unit, weighs = unit_of(weights), any(weights)
        for index, room in rooms.items():
            room.append(part.instance.bins[index].capacity[d] // unit * weighs)
    return rooms
