"""The bound that values of the item types prove.

The bins of a packing hold the whole demand's worth between them, and no bin holds more than the
best pattern of its type. So no packing is cheaper than the cheapest way to cover that worth with
such bins, even if the last of them may be bought in part.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import inf
from operator import le, mul

from vpsolver.checker.meter import Meter, unit_of
from vpsolver.checker.patterns import BestPattern
from vpsolver.instance import Instance
from vpsolver.support.exact import Exact, simplest


class Covering:
    """Turns values into bounds for one instance. A bound of infinity proves infeasibility."""

    def __init__(self, instance: Instance):
        self._instance = instance
        bins, copies = instance.bins, sum(instance.demands)
        # No packing has more bins than copies.
        stock = [copies if kind.available is None else min(kind.available, copies) for kind in bins]
        kept = [index for index, count in enumerate(stock) if count]
        rooms = _usable_room(instance)
        # A bin can be swapped for one that is no smaller, no dearer and never runs out.
        for index, kind in enumerate(bins):
            if stock[index] == copies and index in kept:
                kept = [
                    other
                    for other in kept
                    if other == index
                    or bins[other].cost < kind.cost
                    or not all(map(le, rooms[other], rooms[index]))
                ]
        self._bin_types = kept
        self._stock = [stock[index] for index in kept]
        self._unit = unit_of([bins[index].cost for index in kept])
        self._costs = [bins[index].cost // self._unit for index in kept]

    def simple_bounds(self) -> Iterator[Exact | float]:
        """Yield the bounds that need no certificate: from an item with no bin, and from volume."""
        instance = self._instance
        rooms = [instance.bins[index].capacity for index in self._bin_types]
        usable = [
            [option for option in options if any(all(map(le, option, room)) for room in rooms)]
            for options, demand in zip(instance.options, instance.demands, strict=True)
            if demand
        ]
        if not all(usable):
            yield inf
            return
        demands = [demand for demand in instance.demands if demand]
        for d in range(instance.num_dimensions):
            sizes = [min(option[d] for option in options) for options in usable]
            unit = unit_of(sizes)
            volume = sum(map(mul, sizes, demands)) // unit
            yield self._cost(volume, [room[d] // unit for room in rooms])

    def prove(self, values: Sequence[int], goal: Exact | float, meter: Meter) -> Exact | float:
        """Return a bound that the values prove: at least `goal`, or else the highest one."""
        worth = sum(map(mul, values, self._instance.demands))
        patterns = [BestPattern(self._instance, index, values) for index in self._bin_types]
        ceilings = [pattern.ceiling for pattern in patterns]
        for position, pattern in enumerate(patterns):
            if self._cost(worth, ceilings) >= goal:
                break
            # Showing that no pattern passes a threshold is far quicker than finding the best.
            # Where even a threshold of zero falls short of the goal, the best is found.
            enough, too_high = 0, pattern.ceiling
            while too_high - enough > 1:
                ceilings[position] = middle = (enough + too_high) // 2
                if self._cost(worth, ceilings) >= goal:
                    enough = middle
                else:
                    too_high = middle
            pattern.lower_ceiling(enough, meter)
            ceilings[position] = pattern.ceiling
        return self._cost(worth, ceilings)

    def _cost(self, worth: int, ceilings: Sequence[int]) -> Exact | float:
        """Return the least cost of covering the worth, rounded up to a cost that bins can have."""
        offers = [row for row in zip(self._costs, ceilings, self._stock, strict=True) if row[1]]
        total = 0
        for cost, ceiling, stock in sorted(offers, key=lambda row: Fraction(row[0], row[1])):
            if worth <= ceiling * stock:
                return simplest((total - (-cost * worth // ceiling)) * self._unit)
            worth -= ceiling * stock
            total += cost * stock
        return inf if worth else 0


def _usable_room(instance: Instance) -> list[tuple[Exact, ...]]:
    """Return each bin type's capacities, less the part that no load can reach."""
    sizes = [
        option
        for options, demand in zip(instance.options, instance.demands, strict=True)
        for option in options
        if demand and any(all(map(le, option, kind.capacity)) for kind in instance.bins)
    ]
    columns = []
    for d in range(instance.num_dimensions):
        unit = unit_of(weights := [size[d] for size in sizes])
        columns.append([kind.capacity[d] // unit * any(weights) for kind in instance.bins])
    return list(zip(*columns, strict=True))
