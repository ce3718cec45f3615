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
    """A list of columns that never changes.

    Attributes
    ----------
    lists
        The elements of each column, and their counts. An *entry* is one element of one column.
    kinds
        The kind of each column, which is among its elements too.
    """

    lists: Lists
    kinds: IntArray

    @classmethod
    def of(cls, problem: Problem, columns: Iterable[Column] = ()) -> "Columns":
        """Lay `columns` out in flat arrays."""
        starts = [0]
        kinds = []
        pairs: list[tuple[int, int]] = []
        for column in columns:
            pairs += column.pieces
            pairs.append((problem.num_pieces + column.kind, 1))
            starts.append(len(pairs))
            kinds.append(column.kind)
        flat = np.fromiter(chain.from_iterable(pairs), np.int64, 2 * len(pairs))
        lists = Lists(
            starts=np.array(starts, np.uint32),
            elements=flat[::2].astype(np.uint32),
            copies=flat[1::2].copy(),
        )
        return cls(lists, np.array(kinds, np.int64))

    @classmethod
    def from_pairs(cls, problem: Problem, pairs: IntArray) -> "Columns":
        """Read what a pricing kernel wrote: rows of an element and its count.

        The last row of each column is that of its kind.
        """
        elements = pairs[:, 0]
        kinds = elements - problem.num_pieces
        ends = np.flatnonzero((kinds >= 0) & (kinds < problem.num_kinds))
        starts = np.zeros(len(ends) + 1, np.uint32)
        starts[1:] = ends + 1
        lists = Lists(starts=starts, elements=elements.astype(np.uint32), copies=pairs[:, 1].copy())
        return cls(lists, kinds[ends])

    @classmethod
    def join(cls, parts: Sequence["Columns"]) -> "Columns":
        """Put one or more lists of columns end to end."""
        filled = [part for part in parts if len(part)]
        if not filled:
            return parts[0]
        if len(filled) == 1:
            return filled[0]
        starts = [filled[0].lists.starts]
        for part in filled[1:]:
            num_earlier = starts[-1][-1]
            starts.append(part.lists.starts[1:] + num_earlier)
        lists = Lists(
            starts=np.concatenate(starts),
            elements=np.concatenate([part.lists.elements for part in filled]),
            copies=np.concatenate([part.lists.copies for part in filled]),
        )
        return cls(lists, np.concatenate([part.kinds for part in filled]))

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def size(self) -> int:
        """The number of entries in all the columns."""
        return len(self.lists.elements)

    @cached_property
    def keys(self) -> IntArray:
        """A hash of each column. A collision may lose a column, but never makes a bound wrong."""
        keys = np.empty(len(self), np.int64)
        _sparse.fingerprint(self.lists, keys)
        return keys

    def distinct(self) -> "Columns":
        """Return the first of each set of equal columns."""
        _, firsts = np.unique(self.keys, return_index=True)
        return self.take(np.sort(firsts))

    def totals(self, values: IntArray) -> IntArray:
        """Return, for each column, the `values` of its elements times their counts, added up."""
        totals = np.empty(len(self), np.int64)
        _sparse.add_up(self.lists, values=values, totals=totals)
        return totals

    def take(self, chosen: IntArray | BoolArray) -> "Columns":
        """Return the columns that `chosen` lists by index, or marks."""
        if chosen.dtype == bool:
            indices = np.flatnonzero(chosen)
        else:
            indices = chosen.astype(np.int64, copy=False)
        # All elements form one group, whose allowance no column reaches.
        groups = np.zeros(int(self.lists.elements.max(initial=0)) + 1, np.int64)
        columns, _ = self._gather(indices, groups, np.full(1, 2 * UNLIMITED - 1))
        return columns

    def clip(self, groups: IntArray, allowance: IntArray) -> tuple["Columns", IntArray]:
        """Return the columns without their surplus copies, and the number that each has lost.

        `groups` has the group of each element, and `allowance` the most copies of each group.
        """
        return self._gather(np.arange(len(self)), groups, allowance.copy())

    def _gather(
        self, indices: IntArray, groups: IntArray, allowance: IntArray
    ) -> tuple["Columns", IntArray]:
        """Copy and clip the columns at `indices`. The kernel counts in `allowance` meanwhile."""
        starts = self.lists.starts
        # The kernel writes an entry before it drops it, which takes one more place.
        max_size = int((starts[indices + 1] - starts[indices]).sum()) + 1
        result = Lists(
            starts=np.zeros(len(indices) + 1, np.uint32),
            elements=np.empty(max_size, np.uint32),
            copies=np.empty(max_size, np.int64),
        )
        lost = np.empty(len(indices), np.int64)
        size = _sparse.gather(
            self.lists, chosen=indices, groups=groups, allowance=allowance, result=result, lost=lost
        )
        lists = Lists(
            starts=result.starts, elements=result.elements[:size], copies=result.copies[:size]
        )
        return Columns(lists, self.kinds[indices]), lost

    def owners(self) -> IntArray:
        """Return the column of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.lists.starts))

    def patterns(self, problem: Problem) -> list[Column]:
        """Return the columns one by one, with any tags among their pieces."""
        _, elements, copies = self.lists
        first_tag = problem.num_pieces + problem.num_kinds
        is_piece_or_tag = (elements < problem.num_pieces) | (elements >= first_tag)
        places = np.flatnonzero(is_piece_or_tag)
        starts = np.searchsorted(places, self.lists.starts).tolist()
        pairs = list(zip(elements[places].tolist(), copies[places].tolist(), strict=True))
        return [
            Column(kind, tuple(sorted(pairs[start:end])))
            for kind, start, end in zip(self.kinds.tolist(), starts, starts[1:], strict=False)
        ]
