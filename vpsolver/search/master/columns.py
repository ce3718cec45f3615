"""Many patterns at once, in flat arrays.

A column is a list of *elements*, each with a count. They are numbered: first the pieces, then
the kinds of bins, then the *tags*. A column has one kind. A tag stands for arcs of the graph that
the user's rows and costs treat alike, beyond what they say of those arcs' pieces and bin types.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Column, Problem
from vpsolver.search.master import _sparse
from vpsolver.search.master._sparse import Lists
from vpsolver.support.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Columns:
    """A list of columns that never changes. `kinds` repeats the bin type of each."""

    lists: Lists
    kinds: IntArray

    @classmethod
    def of(cls, problem: Problem, columns: Iterable[Column] = ()) -> "Columns":
        """Lay some patterns out."""
        starts, kinds = [0], []
        pairs: list[tuple[int, int]] = []
        for column in columns:
            pairs += column.pieces
            pairs.append((problem.num_pieces + column.kind, 1))
            starts.append(len(pairs))
            kinds.append(column.kind)
        flat = np.fromiter(chain.from_iterable(pairs), np.int64, 2 * len(pairs))
        elements, copies = flat.reshape(-1, 2).T.copy()
        lists = Lists(np.array(starts, np.uint32), elements.astype(np.uint32), copies)
        return cls(lists, np.array(kinds, np.int64))

    @classmethod
    def from_rows(cls, problem: Problem, rows: IntArray) -> "Columns":
        """Read rows of an element and its count, in which a bin type ends each column."""
        kinds = rows[:, 0] - problem.num_pieces
        ends = np.flatnonzero((kinds >= 0) & (kinds < problem.num_kinds))
        starts = np.zeros(len(ends) + 1, np.uint32)
        starts[1:] = ends + 1
        return cls(Lists(starts, rows[:, 0].astype(np.uint32), rows[:, 1].copy()), kinds[ends])

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        """Put some lists end to end."""
        if len(filled := [part for part in parts if len(part)]) < 2:
            return (filled or parts)[0]
        starts = [filled[0].lists.starts]
        for part in filled[1:]:
            starts.append(part.lists.starts[1:] + starts[-1][-1])
        elements = np.concatenate([part.lists.elements for part in filled])
        copies = np.concatenate([part.lists.copies for part in filled])
        kinds = np.concatenate([part.kinds for part in filled])
        return cls(Lists(np.concatenate(starts), elements, copies), kinds)

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self.lists.elements)

    @cached_property
    def keys(self) -> IntArray:
        """A fingerprint of each column. Equal ones may cost a column, but never a wrong bound."""
        keys = np.empty(len(self), np.int64)
        _sparse.fingerprint(self.lists, keys)
        return keys

    def distinct(self) -> "Columns":
        """Return the first of each set of equal columns."""
        return self.take(np.sort(np.unique(self.keys, return_index=True)[1]))

    def totals(self, values: IntArray) -> IntArray:
        """Add up the values of each column's elements."""
        totals = np.empty(len(self), np.int64)
        _sparse.add_up(self.lists, values, totals)
        return totals

    def take(self, chosen: IntArray | BoolArray) -> "Columns":
        """Return some of the columns, by index or by mask."""
        indices = (
            np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.int64, copy=False)
        )
        groups = np.zeros(int(self.lists.elements.max(initial=0)) + 1, np.int64)
        return self.clip(groups, np.full(1, 2 * UNLIMITED - 1), indices)[0]

    def clip(
        self, groups: IntArray, allowance: IntArray, indices: IntArray | None = None
    ) -> tuple["Columns", IntArray]:
        """Cut each group of elements down to its allowance. Also return what each column lost."""
        indices = np.arange(len(self)) if indices is None else indices
        starts = self.lists.starts
        size = int((starts[indices + 1] - starts[indices]).sum()) + 1
        result = Lists(
            np.zeros(len(indices) + 1, np.uint32),
            np.empty(size, np.uint32),
            np.empty(size, np.int64),
        )
        lost = np.empty(len(indices), np.int64)
        size = _sparse.gather(self.lists, indices, groups, allowance.copy(), result, lost)
        lists = Lists(result.starts, result.elements[:size], result.copies[:size])
        return Columns(lists, self.kinds[indices]), lost

    def owners(self) -> IntArray:
        """Return the column of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.lists.starts))

    def patterns(self, problem: Problem) -> list[Column]:
        """Return the columns one by one, with any tags among their pieces."""
        _, elements, copies = self.lists
        first_tag = problem.num_pieces + problem.num_kinds
        places = np.flatnonzero((elements < problem.num_pieces) | (elements >= first_tag))
        starts = np.searchsorted(places, self.lists.starts).tolist()
        pairs = list(zip(elements[places].tolist(), copies[places].tolist(), strict=True))
        return [
            Column(kind, tuple(sorted(pairs[start:end])))
            for kind, start, end in zip(self.kinds.tolist(), starts, starts[1:], strict=False)
        ]
