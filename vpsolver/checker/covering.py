"""The bound that values of the item types prove for one part.

Each copy is in a bin or is left out, and no bin holds more value than the best pattern of its type.
So no packing is cheaper than the cheapest way to cover the value of all copies with such bins and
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
from vpsolver.checker.units import unit_of, whole_sizes
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.support.exact import Exact, simplest

_STEPS_PER_SUPPLY = 40
"""The work of making and ranking a supply."""

_STEPS_PER_COMPARISON = 3
"""The work of comparing two bin types. Each dimension adds half a step."""

_STEPS_PER_OPTION = 80
"""The work of preparing one option for the patterns of one bin type, beside its weights."""

_STEPS_PER_WEIGHT = 20
"""The work of preparing one weight of an option for the patterns of one bin type."""


class _Supply(NamedTuple):
    """What covers value: all the bins of one type, or all the optional copies of one item type."""

    price: Fraction
    """The cost of each unit of value."""
    value: int
    cost: int


def _supplies(rows: Iterable[tuple[int, int, int]]) -> list[_Supply]:
    """Return supplies, the cheapest first, from the cost and value of one and the stock of each."""
    supplies = (
        _Supply(price=Fraction(cost, value), value=value * stock, cost=cost * stock)
        for cost, value, stock in rows
        if value
    )
    return sorted(supplies, key=lambda supply: supply.price)


class _ValueToCover:
    """The value of all copies, and the supplies that leave copies out. Costs are in whole units."""

    def __init__(self, total: int, leaving: list[_Supply]):
        self._total = total
        # Running sums spare each of many trials a pass over the item types.
        self._prices = [supply.price for supply in leaving]
        self._value_sums = [0, *accumulate(supply.value for supply in leaving)]
        self._cost_sums = [0, *accumulate(supply.cost for supply in leaving)]

    def least_cost(self, bins: list[_Supply]) -> int | None:
        """Return the cost of the cheapest cover, rounded up, or ``None`` if there is none."""
        uncovered = self._total
        paid = 0
        for price, value, cost in bins:
            num_cheaper = bisect_left(self._prices, price)
            rest = uncovered - self._value_sums[num_cheaper]
            if rest <= 0:
                break
            if rest <= value:
                return paid + self._cost_sums[num_cheaper] + ceil(price * rest)
            uncovered -= value
            paid += cost
        # Copies that are left out cover the remainder.
        if not uncovered:
            return paid
        if uncovered > self._value_sums[-1]:
            return None
        last = bisect_left(self._value_sums, uncovered) - 1
        rest = uncovered - self._value_sums[last]
        return paid + self._cost_sums[last] + ceil(self._prices[last] * rest)


class Covering:
    """Turns values into bounds for one part. A bound of infinity proves infeasibility."""

    def __init__(self, part: Part, work: WorkLimit):
        instance = part.instance
        self._part = part
        self._stock = _needed_stock(part, work)
        self._optional = {
            item: copies - instance.demands[item]
            for item, copies in part.copies.items()
            if copies > instance.demands[item]
        }
        bin_costs = [instance.bins[bin_type].cost for bin_type in self._stock]
        penalties = [instance.penalties[item] for item in self._optional]
        self._unit = unit_of(bin_costs + penalties)
        self._bin_costs = [cost // self._unit for cost in bin_costs]
        # This pays for `simple_bounds`.
        num_supplies = len(bin_costs) + len(penalties)
        work.set_up(_STEPS_PER_SUPPLY * num_supplies * instance.num_dimensions)

    def simple_bounds(self) -> Iterator[Exact | float]:
        """Yield the bounds that need no certificate: from an item with no bin, and from volume."""
        if not self._stock:
            yield inf
            return
        instance = self._part.instance
        usable = {item: self._usable_sizes(item) for item in self._part.copies}
        for d in range(instance.num_dimensions):
            weights = {item: min(size[d] for size in sizes) for item, sizes in usable.items()}
            unit = unit_of(list(weights.values()))
            volume = self._to_cover({item: weight // unit for item, weight in weights.items()})
            rooms = [instance.bins[bin_type].capacity[d] // unit for bin_type in self._stock]
            yield self._cost(volume, rooms)

    def prove(self, values: Sequence[int], goal: Exact | float, work: WorkLimit) -> Exact | float:
        """Return a bound that `values` prove: at least `goal`, or else the highest one."""
        work.set_up(len(self._stock) * self._steps_per_bin_type(values))
        to_cover = self._to_cover(values)
        patterns = [BestPattern(self._part, bin_type, values) for bin_type in self._stock]
        bin_values = [pattern.upper_bound for pattern in patterns]

        def reaches_goal() -> bool:
            work.set_up(_STEPS_PER_SUPPLY * len(bin_values))
            return self._cost(to_cover, bin_values) >= goal

        for place, pattern in enumerate(patterns):
            if reaches_goal():
                break
            # Showing that no pattern passes a target is far quicker than finding the best, so
            # bisect for the highest target that reaches the goal. If none does, the best is found.
            target = 0
            too_high = pattern.upper_bound
            while too_high - target > 1:
                bin_values[place] = (target + too_high) // 2
                if reaches_goal():
                    target = bin_values[place]
                else:
                    too_high = bin_values[place]
            pattern.tighten(target, work)
            bin_values[place] = pattern.upper_bound
        return self._cost(to_cover, bin_values)

    def _steps_per_bin_type(self, values: Sequence[int]) -> int:
        """Return the work of setting up one `BestPattern`."""
        part = self._part
        num_options = sum(len(part.instance.options[item]) for item in part.copies if values[item])
        each_option = _STEPS_PER_OPTION + _STEPS_PER_WEIGHT * part.instance.num_dimensions
        return num_options * each_option + len(part.copies) + len(part.conflicts)

    def _usable_sizes(self, item: int) -> Sequence[tuple[Exact, ...]]:
        """Return the options of an item type that fit some bin. One of them always does."""
        options = self._part.instance.options[item]
        if len(options) == 1:
            return options
        return list(self._part.usable_options(item).values())

    def _to_cover(self, values: Sequence[int] | Mapping[int, int]) -> _ValueToCover:
        penalties = self._part.instance.penalties
        total = sum(values[item] * copies for item, copies in self._part.copies.items())
        leaving = _supplies(
            (penalties[item] // self._unit, values[item], copies)
            for item, copies in self._optional.items()
        )
        return _ValueToCover(total, leaving)

    def _cost(self, to_cover: _ValueToCover, bin_values: Sequence[int]) -> Exact | float:
        """Return the least cost of a cover by bins of `bin_values`, rounded up to the unit."""
        bins = _supplies(zip(self._bin_costs, bin_values, self._stock.values(), strict=True))
        cost = to_cover.least_cost(bins)
        return inf if cost is None else simplest(cost * self._unit)


def _needed_stock(part: Part, work: WorkLimit) -> dict[int, int]:
    """Return the bin types that a cheapest packing may need, each with the most that it may use.

    A bin can be swapped for one that is no smaller, costs no more, takes its classes and never runs
    out. No packing has more bins than copies.
    """
    bins = part.instance.bins
    num_copies = sum(part.copies.values())
    stock = {
        bin_type: min(bins[bin_type].available or num_copies, num_copies)
        for bin_type in part.bin_types
    }
    rooms = {}
    if len(stock) > 1:
        rooms = dict(zip(part.bin_types, whole_sizes(part).rooms, strict=True))

    def replaces(better: int, worse: int) -> bool:
        return (
            better != worse
            and bins[better].cost <= bins[worse].cost
            and all(map(le, rooms[worse], rooms[better]))
            and part.bin_types[worse] <= part.bin_types[better]
        )

    for bin_type in part.bin_types:
        if stock.get(bin_type) == num_copies:
            work.set_up(len(stock) * (_STEPS_PER_COMPARISON + part.instance.num_dimensions // 2))
            stock = {other: most for other, most in stock.items() if not replaces(bin_type, other)}
    return stock
