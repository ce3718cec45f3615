"""Listing every pattern of a part whose value reaches a floor, many at a time.

A *lot* is one way to take copies of one item type: so many of each option. A pattern is a list of
lots of different item types, in a fixed order. Lot 0 is empty, and pads the shorter patterns.
"""

from collections.abc import Iterator, Mapping, Sequence
from operator import add
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vpsolver.checker.meter import Meter, unit_of
from vpsolver.checker.portions import Part
from vpsolver.errors import VerificationError
from vpsolver.rule import BoundRule
from vpsolver.support.exact import Exact, to_text

Array: TypeAlias = NDArray[Any]

_BATCH = 50_000
"""The pairs of a pattern and a lot that are tried at once. More would leave the cache."""

_MAX_TABLE, _CELLS_PER_LOT, _BLENDED_CELLS = 2**23, 100, 512
"""The entries of the table of bounds; and of a row, in one dimension and in several. A finer table
prunes more, but takes longer to fill."""

_BITS = 20
"""Sizes are rounded down to so many bits before they are blended, which keeps sums in range."""

_LOT, _REPLAY = 20, 15
"""The work of making a lot, and of asking the rule about one copy."""


class Patterns(NamedTuple):
    """Each pattern's place among the part's kinds, its lots, and its cost if a rule sets it."""

    kinds: Array
    lots: Array
    extras: Array

    def take(self, chosen: Array) -> "Patterns":
        """Return those that a mask picks."""
        return Patterns(*(column[chosen] for column in self))

    @classmethod
    def join(cls, batches: Sequence["Patterns"]) -> "Patterns":
        """Put one or more batches end to end."""
        kinds, lots, extras = zip(*batches, strict=True)
        padded = np.zeros((sum(map(len, lots)), max(own.shape[1] for own in lots)), np.intp)
        for own, end in zip(lots, np.cumsum([len(own) for own in lots]), strict=True):
            padded[end - len(own) : end, : own.shape[1]] = own
        return cls(np.concatenate(kinds), padded, np.concatenate(extras))


class Catalogue:
    """The lots and kinds of one part.

    Attributes
    ----------
    items, kinds
        The place of each of the part's item types, and of each kind; bin types come first.
    costs
        For each kind, in whole units. Where a rule has costs, each bin's is in its `extras`.
    owners, counts, most
        Each lot's place of its item type, and its copies. For each item type its largest lot.
    """

    def __init__(self, part: Part, rule: BoundRule | None, unit: Exact, meter: Meter):
        self.part, self.rule, self.meter, self._unit = part, rule, meter, unit
        instance = part.instance
        bins = [instance.bins[kind] for kind in part.bin_types]
        self.has_rule_costs = rule is not None and rule.has_costs
        prices = {k: 0 if self.has_rule_costs else instance.bins[k].cost for k in part.bin_types}
        for item, copies in part.copies.items():
            if copies > instance.demands[item]:
                prices[len(instance.bins) + item] = instance.penalties[item]
        self.kinds = {kind: place for place, kind in enumerate(prices)}
        self.costs = [self._in_units(price) for price in prices.values()]

        # Options that fit no bin are left out, so that all sizes stay within 62 bits.
        meter.spend(_LOT * len(bins) * sum(len(instance.options[item]) for item in part.copies))
        fitting = {
            item: {size for kind in part.bin_types for size in part.fitting(item, kind)}
            for item in part.copies
        }
        dimensions = range(instance.num_dimensions)
        units = [unit_of([s[d] for own in fitting.values() for s in own]) for d in dimensions]
        rooms = [[min(b.capacity[d] // units[d], 2**62) for d in dimensions] for b in bins]
        largest = [max((room[d] for room in rooms), default=0) for d in dimensions]

        order = sorted(part.copies, key=lambda item: max(fitting[item], default=()), reverse=True)
        if rule is not None:
            order = [item for item, _ in rule.in_order((item, 0) for item in order)]
        self.items = {item: place for place, item in enumerate(order)}
        alone = {entry[0] for entry in part.conflicts if entry[0] == entry[1]}
        self._lots: list[tuple[int, tuple[int, ...]]] = [(-1, ())]
        weights, self.most = [[0 for _ in dimensions]], {}
        for item in order:
            most = min(part.copies[item], instance.max_copies[item] or part.copies[item])
            sizes = [
                [size[d] // units[d] for d in dimensions] if size in fitting[item] else None
                for size in instance.options[item]
            ]
            lots = _lots(sizes, 1 if item in alone else most, largest, meter)
            self._lots += [(item, counts) for counts, _ in lots]
            weights += [load for _, load in lots]
            self.most[item] = max((sum(counts) for counts, _ in lots), default=1)

        self.owners = np.array([self.items.get(item, -1) for item, _ in self._lots])
        self.counts = np.array([sum(counts) for _, counts in self._lots], np.int64)
        self._after = np.searchsorted(self.owners, self.owners, side="right")
        self._weights = np.array(weights, np.int64)
        self._rooms = np.array(rooms, np.int64).reshape(len(bins), len(dimensions))
        self._shifts = np.array([max(0, size.bit_length() - _BITS) for size in largest])

        labels = [None, *(part.label(item) for item, _ in self._lots[1:])]
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        self._classes = np.array([numbers[label] for label in labels])
        self._takes = [np.array([kind.takes(label) for label in numbers]) for kind in bins]
        self._clashes = self._conflicts() if part.conflicts else None

    def holding(self, item: int, option: int, copies: int) -> Array:
        """Mark the lots with at least so many copies of one option."""
        marks = np.zeros(len(self._lots), bool)
        for lot in np.flatnonzero(self.owners == self.items.get(item, -2)).tolist():
            self.meter.spend(1)
            marks[lot] = self._lots[lot][1][option] >= copies
        return marks

    def search(self, values: Array, floors: Sequence[int], wanted: Array) -> Iterator[Patterns]:
        """Yield every way to leave a copy out, and every bin whose lots' values reach its floor.

        There is a floor for each bin type. All lots but a pattern's first must be `wanted`. The
        caller sees to it that no sum of values leaves the range of their type.
        """
        leaving = np.arange(len(self._rooms), len(self.kinds))
        yield Patterns(leaving, np.zeros((len(leaving), 1), np.intp), np.zeros_like(leaving))
        sizes, spaces, shift, table = self._table(values)
        numbers, step = np.arange(len(values)), max(1, _BATCH // len(values))
        for kind, floor in enumerate(floors):
            # Of each pattern so far: its lots after an empty one, its value, and its blended room.
            stack = [(np.zeros((1, 1), np.intp), values[:1], spaces[kind : kind + 1])]
            while stack:
                lots, value, space = stack.pop()
                if len(lots) > step:
                    stack.append((lots[step:], value[step:], space[step:]))
                    lots, value, space = lots[:step], value[:step], space[:step]
                self.meter.spend_on(3 * len(lots) * len(values), values, calls=30)
                allowed = self._takes[kind][self._classes] & (wanted | (lots.shape[1] == 1))
                old, new = np.nonzero((numbers >= self._after[lots[:, -1:]]) & allowed)
                value, space = value[old] + values[new], space[old] - sizes[new]
                hope = value + table[self._after[new], np.maximum(space, 0) >> shift]
                kept = np.flatnonzero((space >= 0) & (hope >= floor))
                self.meter.spend_on(len(kept) * lots.shape[1] * (5 + len(self._shifts)), lots)
                lots = np.column_stack([lots[old[kept]], new[kept]])
                fits = self._may_add(lots, kind)
                lots, kept = lots[fits], kept[fits]
                goes_on, may_end, extras = self._replay(lots, kind)
                if (found := may_end & (value[kept] >= floor)).any():
                    yield Patterns(np.full(len(lots), kind), lots[:, 1:], extras).take(found)
                if goes_on.any():
                    stack.append((lots[goes_on], value[kept[goes_on]], space[kept[goes_on]]))

    def _may_add(self, lots: Array, kind: int) -> Array:
        """Mark the patterns whose last lot keeps the capacities, conflicts and limit on classes."""
        room = self._rooms[kind] - self._weights[lots[:, :-1]].sum(axis=1)
        fits: Array = (self._weights[lots[:, -1]] <= room).all(axis=1)
        if self._clashes is not None:
            owners = self.owners[lots]
            fits &= ~self._clashes[owners[:, 1:-1], owners[:, -1:]].any(axis=1)
        if (limit := self.part.instance.max_classes) is not None:
            # The empty lot has class 0, which is none, so each rise is a class.
            fits &= np.count_nonzero(np.diff(np.sort(self._classes[lots])), axis=1) <= limit
        return fits

    def _replay(self, lots: Array, kind: int) -> tuple[Array, Array, Array]:
        """Return whether the rule lets each pattern's copies in, and end so; and the `extras`."""
        goes_on, may_end = np.ones((2, len(lots)), bool)
        if self.rule is None:
            return goes_on, may_end, np.zeros(len(lots), np.int64)
        self.meter.spend(_REPLAY * (int(self.counts[lots].sum()) + 2 * len(lots)))
        bin_type, extras = list(self.part.bin_types)[kind], np.zeros(len(lots), object)
        for place, pattern in enumerate(lots.tolist()):
            copies = [
                (item, option)
                for item, counts in map(self._lots.__getitem__, pattern)
                for option, count in enumerate(counts)
                for _ in range(count)
            ]
            states, extra, _ = self.rule.follow(copies, bin_type)
            goes_on[place], may_end[place] = len(states) > len(copies), extra is not None
            if self.has_rule_costs and extra is not None:
                extras[place] = self._in_units(self.part.instance.bins[bin_type].cost + extra)
        is_small = np.abs(extras).max(initial=0) < 2**62
        return goes_on, may_end, extras.astype(np.int64) if is_small else extras

    def _table(self, values: Array) -> tuple[Array, Array, int, Array]:
        """Blend the dimensions, and bound what the lots from each one on can add in each space.

        Return the blended sizes and capacities, the bits that a cell drops of them, and the table.
        All are rounded down, so whatever fits a bin fits its cells.
        """
        weights, rooms = self._weights >> self._shifts, self._rooms >> self._shifts
        factors, cells = np.ones(1, np.int64), _CELLS_PER_LOT * len(values)
        if len(self._shifts) > 1:
            self.meter.spend_on(weights.size * len(self._shifts), weights, calls=20)
            factors, cells = _factors(weights, rooms, values), _BLENDED_CELLS
        sizes, spaces = weights @ factors, rooms @ factors
        most = int(spaces.max(initial=0))
        shift = (most // max(1, min(cells, _MAX_TABLE // len(values)))).bit_length()
        width = (most >> shift) + 1
        self.meter.spend_on(len(values) * width // 3, values, calls=2 * len(values))
        table = np.zeros((len(values) + 1, width), values.dtype)
        steps = zip(values.tolist(), (sizes >> shift).tolist(), self._after.tolist(), strict=True)
        for lot, (value, size, after) in reversed(list(enumerate(steps))):
            table[lot] = table[lot + 1]
            if value > 0 and size < width:
                row = table[lot, size:]
                np.maximum(row, table[after, : width - size] + value, out=row)
        return sizes, spaces, shift, table

    def _conflicts(self) -> Array:
        self.meter.hold(len(self.items) ** 2 // 8)
        self.meter.spend(2 * sum(map(len, self.part.conflicts)))
        clashes = np.zeros((len(self.items),) * 2, bool)
        for entry in self.part.conflicts:
            places = [self.items[item] for item in entry if item in self.items]
            if len(places) == 2:
                clashes[places[0], places[1]] = clashes[places[1], places[0]] = True
            elif places:
                clashes[np.ix_(places, places)] = True
        return clashes

    def _in_units(self, cost: Exact) -> int:
        whole, rest = divmod(cost, self._unit)
        if rest:
            raise VerificationError(
                f"the cost {to_text(cost)} is no multiple of the unit {to_text(self._unit)}"
            )
        return whole

    def by_place(self, numbers: Mapping[int, int], places: dict[int, int], dtype: type) -> Array:
        """Lay out the numbers of item types or of kinds. Those of other parts count nothing."""
        array: Array = np.zeros(len(places), dtype)
        for key, number in numbers.items():
            if key in places:
                array[places[key]] = number
        return array


def _lots(
    sizes: list[list[int] | None], most: int, room: list[int], meter: Meter
) -> list[tuple[tuple[int, ...], list[int]]]:
    """Return each way to take up to so many copies within a room: its counts, and its load."""
    lots: list[tuple[tuple[int, ...], list[int]]] = [((), [0] * len(room))]
    for size in sizes:
        shorter, lots = lots, []
        for counts, load in shorter:
            fits = (
                r // w for r, w in zip(map(int.__sub__, room, load), size or (), strict=False) if w
            )
            number = 0 if size is None else min([most - sum(counts), *fits])
            meter.spend((number + 1) * (_LOT + len(room) + len(counts)))
            meter.hold((len(lots) + number) * (_LOT + len(room) + len(counts)))
            for count in range(number + 1):
                lots.append(((*counts, count), load))
                load = list(map(add, load, size or ()))
    return lots[1:]


def _factors(weights: Array, rooms: Array, values: Array) -> Array:
    """Weigh the dimensions by how well they explain the values. Any factors from 0 are valid."""
    largest = rooms.max(axis=0, initial=1)
    shares, gains = weights / largest, np.maximum(values, 0).astype(float)
    fit = np.linalg.solve(shares.T @ shares + 1e-3 * np.eye(len(largest)), shares.T @ gains)
    emphasis = np.clip(np.nan_to_num(fit / max(fit.max(), 1.0)), 0.01, 1).round(2)
    factors: Array = (emphasis * 2 ** (_BITS + 8) / largest).astype(np.int64)
    return factors
