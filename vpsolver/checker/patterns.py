"""The most valuable pattern of one bin type, by relaxations and then branch and bound."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from operator import le, mul, sub
from typing import NamedTuple

from vpsolver.checker.ceilings import (
    Good,
    densest_first,
    fractional_bound,
    lot_sizes,
    whole_bound,
)
from vpsolver.checker.meter import Meter, unit_of
from vpsolver.instance import Instance

_FIRST_CELLS = 512
_MAX_TABLE = 4_000_000


class _Lot(NamedTuple):
    """Copies of one option of one item type, which a pattern takes together or not at all."""

    item: int
    copies: int
    value: int
    weights: tuple[int, ...]


class BestPattern:
    """What is known of the most that one bin can be worth, given values of the item types.

    A pattern keeps the capacities, the copy limits and the conflicts, and holds no more copies of
    an item type than its demand.

    Attributes
    ----------
    ceiling
        No pattern is worth more. It starts at the fractional bound of the tightest dimension.
    """

    def __init__(self, instance: Instance, bin_type: int, values: Sequence[int]):
        capacity = instance.bins[bin_type].capacity
        self._conflicts = instance.conflicts
        alone = {first for first, second in instance.conflicts if first == second}
        fitting = {
            item: [option for option in options if all(map(le, option, capacity))]
            for item, options in enumerate(instance.options)
            if values[item] and instance.demands[item]
        }
        units = [
            unit_of([option[d] for options in fitting.values() for option in options])
            for d in range(len(capacity))
        ]
        self._room = tuple(size // unit for size, unit in zip(capacity, units, strict=True))
        self._allowed: dict[int, int] = {}
        self._lots: list[_Lot] = []
        self._goods: list[list[Good]] = [[] for _ in capacity]
        for item, options in fitting.items():
            demand = instance.demands[item]
            allowed = 1 if item in alone else min(demand, instance.max_copies[item] or demand)
            sizes = [tuple(w // u for w, u in zip(size, units, strict=True)) for size in options]
            fits = [
                min([allowed, *(room // w for room, w in zip(self._room, size, strict=True) if w)])
                for size in sizes
            ]
            self._allowed[item] = allowed = min(allowed, sum(fits))
            self._lots += [
                _Lot(item, copies, copies * values[item], tuple(copies * w for w in size))
                for size, fit in zip(sizes, fits, strict=True)
                for copies in lot_sizes(fit)
            ]
            for d, weights in enumerate(zip(*sizes, strict=True)):
                self._goods[d].append(Good(min(weights), values[item], allowed))
        self.ceiling = min(map(fractional_bound, self._goods, self._room))

    def lower_ceiling(self, enough: int, meter: Meter) -> None:
        """Bring the ceiling down to `enough`, or else to the value of the best pattern."""
        if self.ceiling <= enough:
            return
        tree = _Tree(self._lots, self._room, self._allowed, self._conflicts, meter)
        most_cells = max(1, min(tree.length, _MAX_TABLE // len(self._lots)))
        cells = min(_FIRST_CELLS, most_cells)
        # Each search gets about as long as its table took, until no finer table can be had.
        finished = tree.search(cells, enough, self.ceiling, 2 * cells * len(self._lots))
        if not finished:
            for goods, room in zip(self._goods, self._room, strict=True):
                if (bound := whole_bound(goods, room, meter)) is not None:
                    self.ceiling = min(self.ceiling, bound)
                if self.ceiling <= enough:
                    return
        while not finished:
            cells = min(8 * cells, most_cells)
            # In several dimensions the table is too loose for a finer one to repay its cost.
            last = cells == most_cells or len(self._room) > 1
            steps = inf if last else 2 * cells * len(self._lots)
            finished = tree.search(cells, enough, self.ceiling, steps)
        self.ceiling = max(enough, tree.found)


class _Tree:
    """Branch and bound over lots, under bounds from a weighted sum of the dimensions.

    Sets of lots are the bits of whole numbers. `found` is the value of the best pattern so far.
    """

    def __init__(
        self,
        lots: list[_Lot],
        room: tuple[int, ...],
        allowed: dict[int, int],
        conflicts: Sequence[tuple[int, int]],
        meter: Meter,
    ):
        meter.spend(len(room) * len(lots) * (10 + len(lots) // 20) + 2 * len(conflicts))
        self.found = 0
        self._room, self._allowed, self._meter = room, allowed, meter
        self._factors = _factors(lots, room, meter)
        self.length = self._blend(room)
        order = densest_first([Good(self._blend(lot.weights), lot.value, 1) for lot in lots])
        self._lots = lots = [lots[index] for index in order]

        self._own = dict.fromkeys(allowed, 0)
        for index, lot in enumerate(lots):
            self._own[lot.item] |= 1 << index
        self._friends = dict.fromkeys(allowed, -1)
        for first, second in conflicts:
            if first != second and first in allowed and second in allowed:
                self._friends[first] &= ~self._own[second]
                self._friends[second] &= ~self._own[first]

        # For each dimension the weights in order, and the set of the lightest k lots for each k.
        self._lightest = []
        for column in zip(*(lot.weights for lot in lots), strict=True):
            sets = [0]
            for index in sorted(range(len(lots)), key=column.__getitem__):
                sets.append(sets[-1] | 1 << index)
            self._lightest.append((sorted(column), sets))

    def search(self, cells: int, enough: int, ceiling: int, steps: float) -> bool:
        """Return whether so many steps show that no pattern beats both `enough` and `found`."""
        lots, table, length = self._lots, self._table(cells), self.length or 1
        price = 20 + 4 * len(self._room) + len(lots) // 100
        floor = max(enough, self.found)
        # A node holds the lots left to try, its value, its room, and what it has of item types
        # that are not used up.
        stack: list[tuple[int, int, tuple[int, ...], int, dict[int, int]]]
        stack = [((1 << len(lots)) - 1, 0, self._room, self.length * cells // length, {})]
        while stack and floor < ceiling:
            untried, value, room, space, held = stack.pop()
            index = (untried & -untried).bit_length() - 1
            if value + table[index][space] <= floor:
                continue
            self._meter.spend(price)
            if (steps := steps - price) < 0:
                return False
            if untried := untried & (untried - 1):
                stack.append((untried, value, room, space, held))

            item, copies, gain, weights = lots[index]
            copies += held.get(item, 0)
            if copies > self._allowed[item]:
                continue
            if copies == self._allowed[item]:
                untried &= ~self._own[item]
            else:
                held = held | {item: copies}
            value += gain
            if value > self.found:
                self.found, floor = value, max(floor, value)
            room = tuple(map(sub, room, weights))
            untried &= self._friends[item]
            for left, (sizes, sets) in zip(room, self._lightest, strict=True):
                untried &= sets[bisect_right(sizes, left)]
            if untried:
                stack.append((untried, value, room, self._blend(room) * cells // length, held))
        return True

    def _blend(self, sizes: tuple[int, ...]) -> int:
        total: int = sum(map(mul, self._factors, sizes))
        return total

    def _table(self, cells: int) -> list[list[int]]:
        """Bound the value of the lots from each one on, in each amount of space.

        Sizes are rounded down to whole cells, so whatever fits a room also fits its cells.
        """
        self._meter.spend(len(self._lots) * cells)
        rows = [[0] * (cells + 1)]
        for lot in reversed(self._lots):
            size = self._blend(lot.weights) * cells // (self.length or 1)
            row, value = rows[-1], lot.value
            pairs = zip(row[size:], row, strict=False)
            rows.append(row[:size] + [a if a > (c := b + value) else c for a, b in pairs])
        return rows[::-1]


def _factors(lots: list[_Lot], room: tuple[int, ...], meter: Meter) -> list[int]:
    """Weigh the dimensions for a low fractional bound. Any weights would give a valid one."""
    if len(room) == 1:
        return [1]
    factors = [(max(room) << 20) // (size or 1) for size in room]
    tried = []
    for damping in range(2, 26):
        meter.spend(len(lots) * (20 + 2 * len(room)))
        goods = [Good(sum(map(mul, factors, lot.weights)), lot.value, 1) for lot in lots]
        left = sum(map(mul, factors, room))
        tried.append((fractional_bound(goods, left), factors))
        loads = [0] * len(room)
        for index in densest_first(goods):
            weight = goods[index].weight
            share = 1024 if weight <= left else 1024 * left // weight
            loads = [load + share * w for load, w in zip(loads, lots[index].weights, strict=True)]
            if (left := left - weight) < 0:
                break
        # A dimension that the fractional pattern overfills gains weight.
        factors = [
            factor * (256 * damping * size + load) // ((256 * damping + 1024) * size or 1)
            for factor, load, size in zip(factors, loads, room, strict=True)
        ]
    return min(tried)[1]
