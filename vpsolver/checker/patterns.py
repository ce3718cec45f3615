"""The most valuable pattern of one bin type, by relaxations and then branch and bound."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from operator import mul, sub
from typing import NamedTuple

from vpsolver.checker.knapsack_bounds import (
    Good,
    densest_first,
    fractional_bound,
    lot_sizes,
    whole_bound,
)
from vpsolver.checker.parts import Part
from vpsolver.checker.work_limit import WorkLimit, unit_of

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

    A pattern keeps the capacities, the copy limits, the classes and the conflicts, and holds no
    more copies of an item type than the part has.

    Attributes
    ----------
    ceiling
        No pattern is worth more. It starts at the fractional bound of the tightest dimension.
    """

    def __init__(self, part: Part, bin_type: int, values: Sequence[int]):
        self._part, instance = part, part.instance
        capacity = instance.bins[bin_type].capacity
        alone = {entry[0] for entry in part.conflicts if entry[0] == entry[1]}
        fitting = {item: part.fitting(item, bin_type) for item in part.copies if values[item]}
        units = [
            unit_of([option[d] for options in fitting.values() for option in options])
            for d in range(len(capacity))
        ]
        self._room = tuple(size // unit for size, unit in zip(capacity, units, strict=True))
        self._allowed: dict[int, int] = {}
        self._lots: list[_Lot] = []
        self._goods: list[list[Good]] = [[] for _ in capacity]
        for item, options in fitting.items():
            most = part.copies[item]
            allowed = 1 if item in alone else min(most, instance.max_copies[item] or most)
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

    def lower_ceiling(self, enough: int, work: WorkLimit) -> None:
        """Bring the ceiling down to `enough`, or else to the value of the best pattern."""
        if self.ceiling <= enough:
            return
        tree = _Tree(self._lots, self._room, self._allowed, self._part, work)
        most_cells = max(1, min(tree.length, _MAX_TABLE // tree.num_rows))
        cells = min(_FIRST_CELLS, most_cells)
        # Each search gets about as long as its table took, until no finer table can be had.
        finished = tree.search(cells, enough, self.ceiling, 2 * cells * tree.num_rows)
        if not finished:
            for goods, room in zip(self._goods, self._room, strict=True):
                if (bound := whole_bound(goods, room, work)) is not None:
                    self.ceiling = min(self.ceiling, bound)
                if self.ceiling <= enough:
                    return
        while not finished:
            cells = min(8 * cells, most_cells)
            # In several dimensions the table is too loose for a finer one to repay its cost.
            last = cells == most_cells or len(self._room) > 1
            steps = inf if last else 2 * cells * tree.num_rows
            finished = tree.search(cells, enough, self.ceiling, steps)
        self.ceiling = max(enough, tree.found)


class _Tree:
    """Branch and bound over lots, under bounds from a weighted sum of the dimensions.

    Sets of lots are the bits of whole numbers. `found` is the value of the best pattern so far.
    Where the limit on classes can bind, the lots of a class lie together in a block, and a pattern
    may open only so many blocks. Block 0 is open from the start, and holds all other lots.
    """

    def __init__(
        self,
        lots: list[_Lot],
        room: tuple[int, ...],
        allowed: dict[int, int],
        part: Part,
        work: WorkLimit,
    ):
        work.spend(len(room) * len(lots) * (10 + len(lots) // 20) + sum(map(len, part.conflicts)))
        self.found = 0
        self._room, self._allowed, self._work = room, allowed, work
        self._factors = _factors(lots, room, work)
        self.length = self._blend(room)
        order = densest_first([Good(self._blend(lot.weights), lot.value, 1) for lot in lots])
        lots = [lots[index] for index in order]

        labels = dict.fromkeys([None, *(part.label(lot.item) for lot in lots)])
        limit = part.instance.max_classes
        self._openings = limit if limit is not None and limit < len(labels) - 1 else 0
        blocks = {label: block if self._openings else 0 for block, label in enumerate(labels)}
        self._lots = lots = sorted(lots, key=lambda lot: blocks[part.label(lot.item)])
        self._blocks = [blocks[part.label(lot.item)] for lot in lots]
        self._later = {block: -2 << index for index, block in enumerate(self._blocks)}
        self.num_rows = len(lots) * (self._openings + 1)

        self._own = own = dict.fromkeys(allowed, 0)
        for index, lot in enumerate(lots):
            own[lot.item] |= 1 << index
        conflicting = dict.fromkeys(allowed, 0)
        for entry in part.conflicts:
            group = 0
            for item in entry:
                group |= own.get(item, 0)
            for item in entry:
                if item in own:
                    conflicting[item] |= group
        self._friends = {item: ~others | own[item] for item, others in conflicting.items()}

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
        # A node holds the lots left to try, its value, its room, what it has of item types that
        # are not used up, the last block that it opened, and how many more it may open.
        stack: list[tuple[int, int, tuple[int, ...], int, dict[int, int], int, int]]
        space = self.length * cells // length
        stack = [((1 << len(lots)) - 1, 0, self._room, space, {}, 0, self._openings)]
        while stack and floor < ceiling:
            untried, value, room, space, held, opened, openings = stack.pop()
            index = (untried & -untried).bit_length() - 1
            block = self._blocks[index]
            spare = openings - (block != opened)
            if spare < 0:
                continue
            # The table speaks of patterns that pay for this block, so others may yet be better.
            hopeless = value + table[index][spare][space] <= floor
            if hopeless and block == opened:
                continue
            self._work.spend(price)
            if (steps := steps - price) < 0:
                return False
            if untried := untried & (self._later[block] if hopeless else untried - 1):
                stack.append((untried, value, room, space, held, opened, openings))
            if hopeless:
                continue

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
                space = self._blend(room) * cells // length
                stack.append((untried, value, room, space, held, block, spare))
        return True

    def _blend(self, sizes: tuple[int, ...]) -> int:
        total: int = sum(map(mul, self._factors, sizes))
        return total

    def _table(self, cells: int) -> list[list[list[int]]]:
        """Bound the value of the lots from each one on, by later blocks to open and by space.

        Sizes are rounded down to whole cells, so whatever fits a room also fits its cells.
        """
        self._work.spend(self.num_rows * cells)
        rows = later = [[0] * (cells + 1)] * (self._openings + 1)
        table, current = [], self._blocks[-1]
        for lot, block in zip(reversed(self._lots), reversed(self._blocks), strict=True):
            if block != current:
                # The block just finished is either passed over, or takes up an opening.
                choices = zip(later[1:], rows, strict=False)
                rows = later = [later[0], *(list(map(max, *pair)) for pair in choices)]
                current = block
            size = self._blend(lot.weights) * cells // (self.length or 1)
            rows = [_grown(row, size, lot.value) for row in rows]
            table.append(rows)
        return table[::-1]


def _grown(row: list[int], size: int, value: int) -> list[int]:
    """Return the most value in each amount of space, with one more lot to choose from."""
    pairs = zip(row[size:], row, strict=False)
    return row[:size] + [a if a > (c := b + value) else c for a, b in pairs]


def _factors(lots: list[_Lot], room: tuple[int, ...], work: WorkLimit) -> list[int]:
    """Weigh the dimensions for a low fractional bound. Any weights would give a valid one."""
    if len(room) == 1:
        return [1]
    factors = [(max(room) << 20) // (size or 1) for size in room]
    tried = []
    for damping in range(2, 26):
        work.spend(len(lots) * (20 + 2 * len(room)))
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
