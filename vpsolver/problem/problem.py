"""An instance in whole numbers and flat arrays: the form that every algorithm works on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from vpsolver.problem.conflicts import Adjacency, Conflicts
from vpsolver.rule import BoundRule
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray
from vpsolver.support.exact import Exact

MAX_SIZE = 2**62 - 1
"""Largest scaled capacity, so that the sum of two loads fits in 64 bits."""

UNLIMITED = 2**62
"""Stands for no limit on copies or stock."""


def check_headroom(values: IntArray, copies: IntArray | FloatArray) -> None:
    """Refuse values whose sum over so many copies could leave 64 bits. Pricing calls this first."""
    if np.abs(values.astype(float)) @ copies > 2.0**61:
        raise OverflowError("the values of the item types are too large to add up")


class Column(NamedTuple):
    """A pattern: its kind of bin, and its ``(piece, copies)`` pairs in order of piece."""

    kind: int
    pieces: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, kind: int, copies: dict[int, int]) -> "Column":
        """Make the column that holds so many copies of each piece."""
        return cls(kind, tuple(sorted(pair for pair in copies.items() if pair[1])))


Packing: TypeAlias = Counter[Column]
"""How many bins follow each pattern. It may hold more copies than the demand."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A packing problem in whole numbers.

    A *piece* is one option of one item type. Every piece fits some bin type, and every item type
    has a piece. One that fits no bin has a weightless one of option -1, which is never packed.

    The *kinds* are the bin types, and then one for each item type that has optional copies. A "bin"
    of such a kind holds one copy that is left out. It costs the penalty, and its stock is the
    number of optional copies, so that bounds and branches on numbers of bins serve for those too.

    Attributes
    ----------
    capacities
        A row for each bin type.
    costs, stock
        An entry for each kind.
    optional_items
        The item type of each kind after the bin types.
    weights, items, options
        For each piece its weights, its item type and its number among that type's options.
        Pieces are in order of item type.
    demands, limits
        For each item type its copies in all, optional ones too, and the most in one bin.
    conflicts
        The item types that never share a bin.
    classes, max_classes
        For each item type the number of its class, or -1; and the most classes in one bin.
    takes
        For each bin type, whether it takes each class. The last column is for no class.
    units
        For each dimension, the instance's size that a weight of 1 stands for.
    cost_unit
        The same for a cost of 1.
    rule
        The user's own. With one, a surplus copy cannot be taken out of a bin.
    singly
        Whether a graph gives each weightless copy an arc of its own, so that rows can count them.
    """

    capacities: IntArray
    costs: IntArray
    stock: IntArray
    weights: IntArray
    items: IntArray
    options: IntArray
    demands: IntArray
    limits: IntArray
    conflicts: Conflicts
    optional_items: IntArray
    classes: IntArray
    max_classes: int
    takes: BoolArray
    units: tuple[Exact, ...] = ()
    cost_unit: Exact = 1
    rule: BoundRule | None = None
    singly: bool = False

    @property
    def num_items(self) -> int:
        """The number of item types."""
        return len(self.demands)

    @property
    def num_pieces(self) -> int:
        """The number of pieces."""
        return len(self.items)

    @property
    def num_bin_types(self) -> int:
        """The number of bin types."""
        return len(self.capacities)

    @property
    def num_kinds(self) -> int:
        """The number of bin types, and of item types with optional copies."""
        return len(self.costs)

    @cached_property
    def has_classes(self) -> bool:
        """Whether classes rule out some pattern."""
        return self.max_classes < UNLIMITED or not self.takes.all()

    @property
    def has_machine(self) -> bool:
        """Whether a state machine must follow what goes into a bin."""
        return self.has_classes or self.rule is not None

    @cached_property
    def optional(self) -> IntArray:
        """The optional copies of each item type."""
        optional = np.zeros(self.num_items, np.int64)
        optional[self.optional_items] = self.stock[self.num_bin_types :]
        return optional

    @cached_property
    def penalties(self) -> IntArray:
        """What it costs to leave out an optional copy of each item type."""
        penalties = np.zeros(self.num_items, np.int64)
        penalties[self.optional_items] = self.costs[self.num_bin_types :]
        return penalties

    @property
    def num_dimensions(self) -> int:
        """The number of capacities of a bin."""
        return int(self.capacities.shape[1])

    @cached_property
    def shares(self) -> FloatArray:
        """Each weight as a share of the largest capacity in its dimension."""
        shares: FloatArray = self.weights / np.maximum(self.capacities.max(axis=0), 1)
        return shares

    @cached_property
    def bin_volumes(self) -> FloatArray:
        """For each bin type, the sum of its capacities as shares of the largest ones."""
        volumes: FloatArray = (self.capacities / self.capacities.max(axis=0, initial=1)).sum(axis=1)
        return volumes

    @cached_property
    def item_list(self) -> list[int]:
        """`items` as a list, for loops in Python."""
        return self.items.tolist()  # type: ignore[no-any-return]

    @cached_property
    def option_list(self) -> list[int]:
        """`options` as a list, for loops in Python."""
        return self.options.tolist()  # type: ignore[no-any-return]

    @cached_property
    def first_pieces(self) -> IntArray:
        """The first piece of each item type, and then the number of pieces."""
        return np.searchsorted(self.items, np.arange(self.num_items + 1))

    @cached_property
    def least_weights(self) -> IntArray:
        """For each item type and dimension, the least weight among its options."""
        if self.num_pieces == self.num_items:
            return self.weights
        return np.minimum.reduceat(self.weights, self.first_pieces[:-1])

    @cached_property
    def fitting_copies(self) -> IntArray:
        """For each item type a bound on the copies that fit a bin; `UNLIMITED` if weightless."""
        least = self.least_weights
        room = self.capacities.max(axis=0)
        copies: IntArray = np.where(least, room // np.maximum(least, 1), UNLIMITED).min(axis=1)
        if self.num_pieces > self.num_items:
            # Options that weigh nothing in different dimensions still cannot repeat without end.
            weighty = np.minimum.reduceat(self.weights.any(axis=1), self.first_pieces[:-1])
            copies[weighty & (copies == UNLIMITED)] = UNLIMITED - 1
        return copies

    @cached_property
    def in_bulk(self) -> BoolArray:
        """Mark the item types for which one weightless arc stands for all the copies in a bin."""
        bulk: BoolArray = self.fitting_copies == UNLIMITED
        return bulk & (self.rule is None and not self.singly)

    @cached_property
    def merged(self) -> BoolArray:
        """Mark the item types `in_bulk` whose arcs do not tell their copies or options apart."""
        return self.in_bulk & ((self.max_copies > 1) | (np.diff(self.first_pieces) > 1))

    @cached_property
    def piece_copies(self) -> IntArray:
        """For each piece a bound on the copies that fit a bin; `UNLIMITED` if it is weightless."""
        fitting = self.capacities.max(axis=0) // np.maximum(self.weights, 1)
        copies: IntArray = np.where(self.weights, fitting, UNLIMITED).min(axis=1)
        return copies

    @cached_property
    def most_pieces(self) -> int:
        """A bound on the different pieces in one bin."""
        loads = np.cumsum(np.sort(self.shares.sum(axis=1)))
        return int(np.searchsorted(loads, self.num_dimensions * (1 + 1e-9), side="right"))

    @cached_property
    def piece_neighbours(self) -> Adjacency:
        """For each piece, the pieces whose item types form a conflicting pair with its own."""
        if self.num_pieces == self.num_items:
            return self.conflicts.neighbours
        return self.conflicts.neighbours_among(self.items)

    @cached_property
    def max_copies(self) -> IntArray:
        """The most copies of each item type that one bin of a packing can hold, or else 1."""
        return np.minimum(np.clip(self.demands, 1, self.limits), self.fitting_copies)

    def fitting(self, bin_type: int) -> BoolArray:
        """Mark the pieces that a bin type takes and has room for."""
        by_dimension, is_real, classes = self._for_fitting
        fits: BoolArray = (by_dimension <= self.capacities[bin_type, :, None]).all(axis=0) & is_real
        if self.has_classes:
            fits &= self.takes[bin_type].take(classes)
        return fits

    @cached_property
    def _for_fitting(self) -> tuple[IntArray, BoolArray, IntArray]:
        """The pieces' weights by dimension, which of them can be packed, and their classes."""
        return self.weights.T.copy(), self.options >= 0, self.classes[self.items]

    def leaving_out(self, counts: IntArray) -> Packing:
        """Return the columns that leave so many copies out, given for each of `optional_items`."""
        chosen = np.flatnonzero(counts > 0)
        pieces = self.first_pieces[self.optional_items[chosen]].tolist()
        rows = zip(
            (chosen + self.num_bin_types).tolist(), pieces, counts[chosen].tolist(), strict=True
        )
        return Counter({Column(kind, ((piece, 1),)): count for kind, piece, count in rows})

    def with_left_out(self, bins: Packing, left_out: IntArray) -> Packing:
        """Return some bins with the columns that leave out `left_out` copies of each item type."""
        if not len(self.optional_items):
            return bins
        return bins + self.leaving_out(left_out[self.optional_items])

    def count_kinds(self, packing: Packing) -> IntArray:
        """Return a packing's number of bins of each kind."""
        counts = np.zeros(self.num_kinds, np.int64)
        for column, count in packing.items():
            counts[column.kind] += count
        return counts

    def loads(self, columns: Sequence[Column]) -> IntArray:
        """Return what each of some patterns weighs in each dimension. None may be empty."""
        pairs = chain.from_iterable(chain.from_iterable(column.pieces for column in columns))
        pieces, copies = np.fromiter(pairs, np.int64).reshape(-1, 2).T
        starts = np.cumsum([0, *(len(column.pieces) for column in columns)])[:-1]
        return np.add.reduceat(self.weights[pieces] * copies[:, None], starts)

    def left_out(self, packing: Packing) -> IntArray:
        """Return the copies of each item type that a packing leaves out."""
        counts = np.zeros(self.num_items, np.int64)
        if len(self.optional_items):
            counts[self.optional_items] = self.count_kinds(packing)[self.num_bin_types :]
        return counts

    def bins_of(self, packing: Packing) -> Packing:
        """Return a packing without the columns that leave copies out."""
        if not len(self.optional_items):
            return packing
        return Counter(
            {column: count for column, count in packing.items() if column.kind < self.num_bin_types}
        )

    def restricted(self, pieces: IntArray, bin_types: IntArray) -> "Problem":
        """Return the problem of some pieces, with their item types, and of some bin types."""
        items, owners = np.unique(self.items[pieces], return_inverse=True)
        numbers = np.full(self.num_items, -1)
        numbers[items] = np.arange(len(items))
        is_optional = (numbers[self.optional_items] >= 0) & (self.stock[self.num_bin_types :] > 0)
        kinds = np.append(bin_types, self.num_bin_types + np.flatnonzero(is_optional))
        # The -1 of "no class" sorts first among the old classes, and is last in `takes`.
        old_classes, classes = np.unique(np.append(self.classes[items], -1), return_inverse=True)
        num_classes = len(old_classes) - 1
        return replace(
            self,
            capacities=self.capacities[bin_types],
            costs=self.costs[kinds],
            stock=self.stock[kinds],
            weights=self.weights[pieces],
            items=owners,
            options=self.options[pieces],
            demands=self.demands[items],
            limits=self.limits[items],
            conflicts=self.conflicts.restricted(items),
            optional_items=numbers[self.optional_items[is_optional]],
            classes=classes[:-1] - 1,
            max_classes=self.max_classes if self.max_classes < num_classes else UNLIMITED,
            takes=np.ascontiguousarray(self.takes[bin_types][:, np.roll(old_classes, -1)]),
            rule=self.rule and self.rule.restricted(items.tolist(), bin_types.tolist()),
        )

    def by_bin_type(self) -> list["Problem"]:
        """Return the problem of each bin type alone, with the same numbers for the pieces."""
        pieces = np.arange(self.num_pieces)
        return [self.restricted(pieces, np.array([kind])) for kind in range(self.num_bin_types)]

    def cost(self, packing: Packing) -> int:
        """Return the total cost of a packing's bins and penalties."""
        costs: list[int] = self.costs.tolist()
        return sum(costs[column.kind] * count for column, count in packing.items())
