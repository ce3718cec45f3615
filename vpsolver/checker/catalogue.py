"""What the patterns of one part are made of.

A *lot* is one way to take copies of one item type: so many of each option. A pattern is a list of
lots of different item types, in a fixed order. Lot 0 is empty, and pads the shorter patterns.
"""

from collections.abc import Iterable, Mapping
from operator import add
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vpsolver.checker.parts import Part
from vpsolver.checker.work_limit import WorkLimit, unit_of
from vpsolver.errors import VerificationError
from vpsolver.rule import BoundRule, Copy
from vpsolver.support.exact import Exact, to_text

Array: TypeAlias = NDArray[Any]

_LOT = 20
"""The work of making a lot."""


class Catalogue:
    """The lots and kinds of one part.

    Attributes
    ----------
    items, kinds
        The place of each of the part's item types, and of each kind; bin types come first.
    costs
        For each kind, in whole units. Where a rule has costs, each bin's is in its `extras`.
    lots, owners, counts, after
        For each lot: its item type and the copies of each option; that item type's place; its
        copies in all; and the first lot of the next item type.
    most
        For each item type, the copies of its largest lot.
    weights, rooms, units
        The sizes of the lots and of the bin types, in whole units of each dimension.
    classes, takes, clashes
        Each lot's class, with 0 for none; the classes of each bin type; the item types' conflicts.
    """

    def __init__(self, part: Part, rule: BoundRule | None, unit: Exact, work: WorkLimit):
        self.part, self.rule, self.work, self._unit = part, rule, work, unit
        instance = part.instance
        bins = [instance.bins[kind] for kind in part.bin_types]
        self.has_rule_costs = rule is not None and rule.has_costs
        prices = {k: 0 if self.has_rule_costs else instance.bins[k].cost for k in part.bin_types}
        for item, copies in part.copies.items():
            if copies > instance.demands[item]:
                prices[len(instance.bins) + item] = instance.penalties[item]
        self.kinds = {kind: place for place, kind in enumerate(prices)}
        self.costs = [self.in_units(price) for price in prices.values()]

        # Options that fit no bin are left out, so that all sizes stay within 62 bits.
        work.spend(_LOT * len(bins) * sum(len(instance.options[item]) for item in part.copies))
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
        self.lots: list[tuple[int, tuple[int, ...]]] = [(-1, ())]
        weights, self.most = [[0 for _ in dimensions]], {}
        for item in order:
            most = min(part.copies[item], instance.max_copies[item] or part.copies[item])
            sizes = [
                [size[d] // units[d] for d in dimensions] if size in fitting[item] else None
                for size in instance.options[item]
            ]
            lots = _lots(sizes, 1 if item in alone else most, largest, work)
            self.lots += [(item, counts) for counts, _ in lots]
            weights += [load for _, load in lots]
            self.most[item] = max((sum(counts) for counts, _ in lots), default=1)

        self.owners = np.array([self.items.get(item, -1) for item, _ in self.lots])
        self.counts = np.array([sum(counts) for _, counts in self.lots], np.int64)
        self.after = np.searchsorted(self.owners, self.owners, side="right")
        self.weights = np.array(weights, np.int64)
        self.rooms = np.array(rooms, np.int64).reshape(len(bins), len(dimensions))
        self.units = units

        labels = [None, *(part.label(item) for item, _ in self.lots[1:])]
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        self.classes = np.array([numbers[label] for label in labels])
        self.takes = [np.array([kind.takes(label) for label in numbers]) for kind in bins]
        self.clashes = self._conflicts() if part.conflicts else None

    def copies_of(self, lots: Iterable[int]) -> list[Copy]:
        """Return the item type and option of each copy in some lots, in the order of a rule."""
        return [
            (item, option)
            for item, counts in map(self.lots.__getitem__, lots)
            for option, count in enumerate(counts)
            for _ in range(count)
        ]

    def holding(self, item: int, option: int, copies: int) -> Array:
        """Mark the lots with at least so many copies of one option."""
        marks = np.zeros(len(self.lots), bool)
        self.work.spend_on(len(marks), marks, calls=3)
        for lot in np.flatnonzero(self.owners == self.items.get(item, -2)).tolist():
            self.work.spend(1)
            marks[lot] = self.lots[lot][1][option] >= copies
        return marks

    def _conflicts(self) -> Array:
        self.work.hold(len(self.items) ** 2 // 8)
        self.work.spend(2 * sum(map(len, self.part.conflicts)))
        clashes = np.zeros((len(self.items),) * 2, bool)
        for entry in self.part.conflicts:
            places = [self.items[item] for item in entry if item in self.items]
            if len(places) == 2:
                clashes[places[0], places[1]] = clashes[places[1], places[0]] = True
            elif places:
                clashes[np.ix_(places, places)] = True
        return clashes

    def in_units(self, cost: Exact) -> int:
        """Return a cost in whole units, or reject the proof."""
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
    sizes: list[list[int] | None], most: int, room: list[int], work: WorkLimit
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
            work.spend((number + 1) * (_LOT + len(room) + len(counts)))
            work.hold((len(lots) + number) * (_LOT + len(room) + len(counts)))
            for count in range(number + 1):
                lots.append(((*counts, count), load))
                load = list(map(add, load, size or ()))
    return lots[1:]
