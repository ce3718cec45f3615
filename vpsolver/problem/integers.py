"""An instance in whole numbers and flat arrays: the form that every algorithm works on."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from vpsolver.support.exact import Exact

if TYPE_CHECKING:
    from scipy.sparse import csr_array

IntArray: TypeAlias = NDArray[np.int64]
FloatArray: TypeAlias = NDArray[np.float64]
BoolArray: TypeAlias = NDArray[np.bool_]

MAX_SIZE = 2**62 - 1
"""Largest scaled capacity, so that the sum of two loads fits in 64 bits."""

UNLIMITED = 2**62
"""Stands for no limit on copies or stock."""


def check_headroom(values: IntArray, copies: IntArray | FloatArray) -> None:
    """Refuse values whose sum over so many copies could leave 64 bits. Pricing calls this first."""
    if np.abs(values.astype(float)) @ copies > 2.0**61:
        raise OverflowError("the values of the item types are too large to add up")


class Column(NamedTuple):
    """A pattern: its bin type, and its ``(piece, copies)`` pairs in order of piece."""

    bin_type: int
    pieces: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, bin_type: int, copies: dict[int, int]) -> "Column":
        """Make the column that holds so many copies of each piece."""
        return cls(bin_type, tuple(sorted(pair for pair in copies.items() if pair[1])))


Packing: TypeAlias = Counter[Column]
"""How many bins follow each pattern. It may hold more copies than the demand."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A packing problem in whole numbers.

    A *piece* is one option of one item type. Every piece fits some bin type, and every item type
    has a piece. One that fits no bin, and so has no demand, has a weightless one of option -1.

    Attributes
    ----------
    capacities, costs, stock
        A row, or an entry, for each bin type.
    weights, items, options
        For each piece its weights, its item type and its number among that type's options.
        Pieces are in order of item type.
    demands, limits
        For each item type its copies in all, and the most in one bin.
    conflicts
        A row ``(i, j)`` with ``i < j`` for each pair of item types that never share a bin.
    units
        For each dimension, the instance's size that a weight of 1 stands for.
    """

    capacities: IntArray
    costs: IntArray
    stock: IntArray
    weights: IntArray
    items: IntArray
    options: IntArray
    demands: IntArray
    limits: IntArray
    conflicts: IntArray
    units: tuple[Exact, ...] = ()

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
        return len(self.costs)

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
    def item_list(self) -> list[int]:
        """`items` as a list, for loops in Python."""
        return self.items.tolist()  # type: ignore[no-any-return]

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
    def piece_rivals(self) -> tuple[IntArray, IntArray]:
        """For each piece, from its start to the next, the pieces that it excludes."""
        if not len(self.conflicts):
            return np.zeros(self.num_pieces + 1, np.int64), np.zeros(0, np.int64)
        rivals = self.rivals
        if self.num_pieces > self.num_items:
            rivals = rivals[self.items][:, self.items]
        return rivals.indptr.astype(np.int64), rivals.indices.astype(np.int64)

    @cached_property
    def max_copies(self) -> IntArray:
        """The most copies of each item type that one bin of a packing can hold, or else 1."""
        return np.minimum(np.clip(self.demands, 1, self.limits), self.fitting_copies)

    @cached_property
    def rivals(self) -> "csr_array[np.bool_]":
        """The conflicts as a symmetric sparse matrix."""
        from scipy.sparse import csr_array

        ends = (self.conflicts.ravel(), self.conflicts[:, ::-1].ravel())
        return csr_array((np.ones(len(ends[0]), bool), ends), (self.num_items, self.num_items))

    def cost(self, packing: Packing) -> int:
        """Return the total cost of the bins of a packing."""
        costs: list[int] = self.costs.tolist()
        return sum(costs[column.bin_type] * count for column, count in packing.items())
