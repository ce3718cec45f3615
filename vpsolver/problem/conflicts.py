"""Which item types never share a bin, in arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vpsolver.support.arrays import BoolArray, IntArray, as_number, bit_sets

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Adjacency(NamedTuple):
    """One list for each vertex, end to end: that of `k` is ``entries[starts[k]:starts[k + 1]]``."""

    starts: IntArray
    entries: IntArray

    def of(self, vertex: int) -> IntArray:
        """Return the list of one vertex."""
        return self.entries[self.starts[vertex] : self.starts[vertex + 1]]


@dataclass(frozen=True, eq=False)
class Conflicts:
    """The conflict graph of a problem's item types. It is false if it has no edge.

    A group stays a group, since listing its pairs would take the square of its size.

    Attributes
    ----------
    num_items
        The number of item types.
    pairs
        A row ``(i, j)`` with ``i < j`` for each pair of item types that never share a bin.
    groups
        A row ``(group, item type)`` for each member of a group, in which every two types conflict.
    """

    num_items: int
    pairs: IntArray
    groups: IntArray

    def __bool__(self) -> bool:
        return bool(len(self.pairs) or len(self.groups))

    @property
    def num_groups(self) -> int:
        """One more than the highest number of a group."""
        return int(self.groups[:, 0].max(initial=-1)) + 1

    @cached_property
    def degrees(self) -> IntArray:
        """For each item type its number of conflicts, counting each other member of its groups."""
        groups, items = self.groups.T
        degrees = np.bincount(self.pairs.ravel(), minlength=self.num_items)
        np.add.at(degrees, items, np.bincount(groups)[groups] - 1)
        return degrees

    @cached_property
    def memberships(self) -> Adjacency:
        """For each item type, the groups that it is in."""
        groups, items = self.groups[np.argsort(self.groups[:, 1], kind="stable")].T.copy()
        return Adjacency(np.searchsorted(items, np.arange(self.num_items + 1)), groups)

    @cached_property
    def neighbours(self) -> Adjacency:
        """For each item type, the item types that it forms a pair with. Groups are left out."""
        if not len(self.pairs):
            return _no_edges(self.num_items)
        return _adjacency(self._pair_matrix)

    def neighbours_among(self, items: IntArray) -> Adjacency:
        """Return `neighbours` for the entries of a list of item types, by their places in it."""
        if not len(self.pairs):
            return _no_edges(len(items))
        return _adjacency(self._pair_matrix[items][:, items])

    def bit_sets(self, items: IntArray, *, pairs: bool = True) -> IntArray:
        """For each entry of a list of item types, return the set of the entries it conflicts with.

        Each set is a row of 64-bit words. Without `pairs`, only the groups count.
        """
        size = len(items)
        sets = np.zeros((size, size // 64 + 1), np.int64)
        if pairs and len(self.pairs):
            edges = self._pair_matrix[items][:, items].tocoo()
            sets = bit_sets(edges.row, edges.col, size, size)
        if len(self.groups):
            places, groups = self._group_matrix[items].nonzero()
            members = bit_sets(groups, places, self.num_groups, size)
            np.bitwise_or.at(sets, places, members[groups])
            # Two entries of one item type share its groups, but do not conflict.
            owners = np.unique(items, return_inverse=True)[1]
            sets &= ~bit_sets(owners, np.arange(size), size, size)[owners]
        return sets

    def table(self, items: IntArray) -> BoolArray:
        """Return a square table that says which entries of a list of item types conflict."""
        words = self.bit_sets(items).astype("<i8").view(np.uint8)
        return np.unpackbits(words, axis=1, count=len(items), bitorder="little").view(bool)

    def masks(self) -> list[int]:
        """Return for each item type those that it conflicts with, as the bits of one integer."""
        if not self:
            return [0] * self.num_items
        return [as_number(words) for words in self.bit_sets(np.arange(self.num_items))]

    def excluded_by(self, items: IntArray) -> BoolArray:
        """Mark the other item types that may not join a bin which holds `items`."""
        neighbours = np.concatenate([self.neighbours.of(item) for item in items])
        groups = np.concatenate([self.memberships.of(item) for item in items])
        excluded = np.zeros(self.num_items, bool)
        excluded[neighbours] = True
        excluded[self.groups[np.isin(self.groups[:, 0], groups), 1]] = True
        excluded[items] = False
        return excluded

    def restricted(self, items: IntArray) -> "Conflicts":
        """Return the conflicts among some item types, numbered as the sorted `items` are."""
        numbers = np.full(self.num_items, -1)
        numbers[items] = np.arange(len(items))
        pairs = numbers[self.pairs]
        groups = np.column_stack([self.groups[:, 0], numbers[self.groups[:, 1]]])
        groups = groups[groups[:, 1] >= 0]
        group_sizes = np.bincount(groups[:, 0])[groups[:, 0]]
        return Conflicts(len(items), pairs[(pairs >= 0).all(axis=1)], groups[group_sizes > 1])

    def padded(self, num_new_items: int) -> "Conflicts":
        """Return the same conflicts for a problem with further item types, which have none."""
        return replace(self, num_items=self.num_items + num_new_items)

    @cached_property
    def _pair_matrix(self) -> "csr_array[np.bool_]":
        from scipy.sparse import csr_array

        ends = self.pairs.ravel(), self.pairs[:, ::-1].ravel()
        return csr_array((np.ones(len(ends[0]), bool), ends), (self.num_items, self.num_items))

    @cached_property
    def _group_matrix(self) -> "csr_array[np.bool_]":
        from scipy.sparse import csr_array

        groups, items = self.groups.T
        shape = self.num_items, self.num_groups
        return csr_array((np.ones(len(items), bool), (items, groups)), shape)


def _no_edges(num_vertices: int) -> Adjacency:
    return Adjacency(np.zeros(num_vertices + 1, np.int64), np.zeros(0, np.int64))


def _adjacency(matrix: "csr_array[np.bool_]") -> Adjacency:
    return Adjacency(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
