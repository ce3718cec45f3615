"""The lots that the patterns of one part are made of.

A *lot* is a number of copies of one item type, by option, which a pattern takes together. A pattern
is a list of lots in the catalogue's order. Lot 0 is empty, and pads the shorter patterns.
"""

from collections.abc import Iterable
from operator import add, sub
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vpsolver.checker.knapsack_bounds import lot_sizes
from vpsolver.checker.parts import Part
from vpsolver.checker.units import WholeSize, WholeSizes, copies_that_fit
from vpsolver.checker.work_limit import WorkLimit
from vpsolver.rule import Copy

Array: TypeAlias = NDArray[Any]

_STEPS_PER_LOT = 20
"""The work of making a lot, beside a step for each of its numbers. It takes as many words."""


class Lot(NamedTuple):
    """Copies of one item type: how many take each option, and what they weigh together."""

    item: int
    counts: tuple[int, ...]
    load: WholeSize


class LotCatalogue:
    """The lots of one part, and the constraints on which of them share a bin.

    Parameters
    ----------
    part, work
        The part, and the limit that pays for the catalogue and for all searches over it.
    sizes
        The part's sizes. Patterns list the item types in the order of its options.
    doubling
        If false, each way to take copies of an item type is a lot, and a pattern has at most one
        lot of each item type. Each pattern is then just one list of lots, as a proof needs. If
        true, lots have 1, 2, 4, ... copies of one option, and a pattern combines them. That takes
        few lots however many copies fit a bin, but may spell a pattern in several ways.

    Attributes
    ----------
    places
        Each item type's place in the order.
    lots
        The lots, of which those of one item type lie together.
    owners, counts, weights
        For each lot: its item type's place, its copies in all, and its load.
    max_copies
        By place, the most copies of an item type in a pattern.
    after
        For each lot, the first lot that may follow it in a pattern.
    units, rooms
        The unit of each dimension, and the capacities of the part's bin types in those units.
    classes, takes
        The number of each lot's class, with 0 for none; and for each bin type, the lots of the
        classes that it takes. Classes are numbered as they first appear.
    max_classes
        The most classes in a pattern, or ``None`` if no limit can bind.
    conflicts
        By place, the lots of other item types that an item type conflicts with, as packed bits
        with the lowest first; or ``None`` if the part has no conflicts.
    """

    def __init__(self, part: Part, sizes: WholeSizes, work: WorkLimit, *, doubling: bool):
        self.part = part
        self.work = work
        self.doubling = doubling
        self.places = {item: place for place, item in enumerate(sizes.options)}
        self.units = sizes.units
        self.rooms = np.array(sizes.rooms, np.int64).reshape(len(sizes.rooms), len(sizes.units))

        self.lots = self._make_lots(sizes.options)
        self.owners = np.array([self.places.get(lot.item, -1) for lot in self.lots])
        self.counts = np.array([sum(lot.counts) for lot in self.lots], np.int64)
        self.weights = np.array([lot.load for lot in self.lots], np.int64)
        self.max_copies = self._max_copies()
        self.after = self._successors()

        self.classes, self.takes = self._number_classes()
        self.max_classes = part.instance.max_classes
        if self.max_classes is not None and self.max_classes >= self.classes.max():
            self.max_classes = None
        self.conflicts = self._pack_conflicts() if part.conflicts else None

    def copies_of(self, lots: Iterable[int]) -> list[Copy]:
        """Return the item type and the option of each copy in `lots`, in order."""
        copies = []
        for lot in lots:
            item, counts, _ = self.lots[lot]
            for option, count in enumerate(counts):
                copies += [(item, option)] * count
        return copies

    def holding(self, item: int, option: int, copies: int) -> Array:
        """Mark the lots in which at least `copies` copies of `item` take `option`."""
        marks = np.zeros(len(self.lots), bool)
        self.work.spend_on(len(marks), marks, calls=3)
        if item in self.places:
            for lot in np.flatnonzero(self.owners == self.places[item]).tolist():
                self.work.spend(1)
                marks[lot] = self.lots[lot].counts[option] >= copies
        return marks

    def _make_lots(self, options: dict[int, dict[int, WholeSize]]) -> list[Lot]:
        """Return the empty lot, and then the lots of each item type in turn."""
        room = self.rooms.max(axis=0, initial=0).tolist()
        lots_of = self._doubling_lots if self.doubling else self._all_lots
        lots = [Lot(item=-1, counts=(), load=(0,) * len(room))]
        for item in self.places:
            lots += lots_of(item, options[item], room)
        return lots

    def _all_lots(self, item: int, sizes: dict[int, WholeSize], room: list[int]) -> list[Lot]:
        """Return a lot for each way to take copies of an item type within a room."""
        limit = self.part.copy_limit(item)
        lots = [Lot(item, counts=(), load=(0,) * len(room))]
        for option in range(len(self.part.instance.options[item])):
            longer: list[Lot] = []
            for _, counts, load in lots:
                most = 0
                if option in sizes:
                    room_left = list(map(sub, room, load))
                    most = copies_that_fit(sizes[option], room_left, limit - sum(counts))
                steps_each = _STEPS_PER_LOT + len(room) + len(counts)
                self.work.spend((most + 1) * steps_each)
                self.work.hold((len(longer) + most) * steps_each)
                longer.append(Lot(item, (*counts, 0), load))
                for count in range(1, most + 1):
                    load = tuple(map(add, load, sizes[option]))
                    longer.append(Lot(item, (*counts, count), load))
            lots = longer
        return lots[1:]  # The first has no copies.

    def _doubling_lots(self, item: int, sizes: dict[int, WholeSize], room: list[int]) -> list[Lot]:
        """Return lots whose subsets make up each number of copies that fits, of each option."""
        num_options = len(self.part.instance.options[item])
        lots = []
        for option, size in sizes.items():
            most = copies_that_fit(size, room, self.part.copy_limit(item))
            for count in sorted(lot_sizes(most), reverse=True):
                self.work.spend(_STEPS_PER_LOT + len(room) + num_options)
                counts = [0] * num_options
                counts[option] = count
                lots.append(Lot(item, tuple(counts), tuple(count * weight for weight in size)))
        return lots

    def _max_copies(self) -> Array:
        """Return by place the most copies that an item type's lots may put into one pattern."""
        most = np.zeros(len(self.places), np.int64)
        if self.doubling:
            np.add.at(most, self.owners[1:], self.counts[1:])
        else:
            np.maximum.at(most, self.owners[1:], self.counts[1:])
        limits = np.array([self.part.copy_limit(item) for item in self.places], np.int64)
        return np.minimum(most, limits)

    def _successors(self) -> Array:
        """Return for each lot the first lot that may follow it."""
        after = np.searchsorted(self.owners, self.owners, side="right")
        if self.doubling:
            leaves_copies = self.counts[1:] < self.max_copies[self.owners[1:]]
            lots = 1 + np.flatnonzero(leaves_copies)
            after[lots] = lots + 1
        return after

    def _number_classes(self) -> tuple[Array, list[Array]]:
        """Return the number of each lot's class, and the lots that each bin type takes."""
        labels = [None, *(self.part.label(lot.item) for lot in self.lots[1:])]
        numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
        classes = np.array([numbers[label] for label in labels])
        takes = []
        for bin_type in self.part.bin_types:
            by_class = [self.part.instance.bins[bin_type].takes(label) for label in numbers]
            takes.append(np.array(by_class)[classes])
        return classes, takes

    def _pack_conflicts(self) -> Array:
        """Return a row of bits for each item type: the lots that it conflicts with."""
        num_bytes = (len(self.lots) + 7) // 8
        self.work.hold(3 * len(self.places) * num_bytes // 8)
        num_members = sum(map(len, self.part.conflicts))
        self.work.spend((num_members + len(self.lots)) * (1 + num_bytes // 1000))
        # A set of lots is the bits of a whole number.
        lots_of = dict.fromkeys(self.places, 0)
        for number, lot in enumerate(self.lots[1:], start=1):
            lots_of[lot.item] |= 1 << number
        conflicting = dict.fromkeys(self.places, 0)
        for entry in self.part.conflicts:
            members = [item for item in entry if item in lots_of]
            group = 0
            for item in members:
                group |= lots_of[item]
            for item in members:
                conflicting[item] |= group
        # An item type's conflict with itself is in its copy limit.
        rows = [conflicting[item] & ~lots_of[item] for item in self.places]
        packed = b"".join(row.to_bytes(num_bytes, "little") for row in rows)
        return np.frombuffer(packed, np.uint8).reshape(len(rows), num_bytes)
