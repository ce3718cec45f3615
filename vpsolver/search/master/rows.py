"""The one form that every row of the master has.

A row gives some elements a weight and a cap. Its entry in a column is

    floor(Σ weight * min(the column's count of the element, cap) / divisor).

Demands, stock, branches on sums and a user's rows have no cap and a divisor of 1. They are
*linear*: their duals are values of the elements. A cut has a larger divisor, and "the bin holds
both" has caps of 1 too. Weights may be negative in a linear row, and in a cut over a complete pool.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.master import _sparse
from vpsolver.search.master.columns import Columns
from vpsolver.support.arrays import BoolArray, FloatArray, IntArray

_names = count(2**40)


class Sense(IntEnum):
    """How a row's total relates to its side. The value is the sign that its dual may have."""

    AT_MOST = -1
    EXACTLY = 0
    AT_LEAST = 1


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows, term by term: `rows` has each term's row, beside its element, weight and cap.

    `names` tells a row from all others, so that a basis can pass from one node to the next.
    """

    rows: IntArray
    elements: IntArray
    weights: IntArray
    caps: IntArray
    divisors: IntArray
    senses: IntArray
    rhs: IntArray
    names: IntArray
    _terms: dict[int, _sparse.Terms] = field(default_factory=dict, init=False)

    @classmethod
    def one(
        cls,
        elements: Any,
        sense: Sense,
        side: int,
        weights: Any = 1,
        caps: Any = UNLIMITED,
        divisor: int = 1,
    ) -> "Rows":
        """Make a single row. `weights` and `caps` are one number, or one for each element."""
        terms = np.empty((4, len(elements)), np.int64)
        terms[0], terms[1], terms[2], terms[3] = 0, elements, weights, caps
        return cls(*terms, *np.array([[divisor], [sense], [side], [next(_names)]], np.int64))

    @classmethod
    def counting(
        cls,
        groups: IntArray,
        sense: Sense,
        sides: IntArray,
        chosen: BoolArray,
        first_name: int = 0,
        offset: int = 0,
    ) -> "Rows":
        """Make a row for each chosen group, which counts the elements from `offset` on in it."""
        elements = np.flatnonzero(chosen[groups])
        rows = (np.cumsum(chosen) - 1)[groups[elements]]
        names = np.flatnonzero(chosen)
        ones = np.ones(len(elements), np.int64)
        each = np.ones(len(names), np.int64)
        return cls(
            rows,
            elements + offset,
            ones,
            ones * UNLIMITED,
            each,
            each * sense,
            sides[names],
            names + first_name,
        )

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        """Put some sets of rows end to end."""
        if len(filled := [part for part in parts if len(part)]) < 2:
            return filled[0] if filled else NO_ROWS
        rows, first = [], 0
        for part in filled:
            rows.append(part.rows + first)
            first += len(part)
        names = ("elements", "weights", "caps", "divisors", "senses", "rhs", "names")
        arrays = (np.concatenate([getattr(part, name) for part in filled]) for name in names)
        return cls(np.concatenate(rows), *arrays)

    def __len__(self) -> int:
        return len(self.rhs)

    @cached_property
    def linear(self) -> BoolArray:
        """Whether each row is linear."""
        linear: BoolArray = self.divisors == 1
        linear[self.rows[self.caps < UNLIMITED]] = False
        return linear

    @property
    def cuts(self) -> BoolArray:
        """Whether each row only rounds a sum of others, so that it may be dropped."""
        cuts = self.divisors > 1
        cuts[self.rows[self.caps < UNLIMITED]] = False
        return cuts

    @property
    def unmet(self) -> bool:
        """Whether some row is broken without any bins."""
        return bool(np.where(self.senses, self.senses * self.rhs > 0, self.rhs).any())

    def after(self, columns: Columns, counts: Any, num_elements: int) -> "Rows":
        """Return the rows that further bins must satisfy, once `counts` bins follow `columns`."""
        rows, owners, entries = self.entries(columns, num_elements)
        rhs = self.rhs.astype(object)
        np.subtract.at(rhs, rows, entries.astype(np.int64) * counts[owners])
        return replace(self, rhs=rhs.astype(np.int64))

    def take(self, chosen: BoolArray) -> "Rows":
        """Return the rows that a mask picks."""
        terms = chosen[self.rows]
        return Rows(
            (np.cumsum(chosen) - 1)[self.rows[terms]],
            *(array[terms] for array in (self.elements, self.weights, self.caps)),
            *(array[chosen] for array in (self.divisors, self.senses, self.rhs, self.names)),
        )

    def terms(self, num_elements: int) -> _sparse.Terms:
        """Return the terms in order of element."""
        if num_elements not in self._terms:
            order = np.argsort(self.elements, kind="stable")
            starts = np.searchsorted(self.elements[order], np.arange(num_elements + 1))
            arrays = self.rows[order], self.weights[order], self.caps[order], self.divisors
            self._terms[num_elements] = _sparse.Terms(starts, *arrays)
        return self._terms[num_elements]

    def matrix(self, columns: Columns, num_elements: int) -> tuple[Any, Any, FloatArray]:
        """Return where each column's entries end, their rows, and the entries."""
        terms = self.terms(num_elements)
        size = int(np.diff(terms.starts)[columns.lists.elements].sum()) + 1
        ends, rows = np.empty(len(columns), np.uint32), np.empty(size, np.uint32)
        entries = np.empty(size)
        size = _sparse.tabulate(columns.lists, terms, *self._scratch(), ends, rows, entries)
        return ends, rows[:size], entries[:size]

    def entries(self, columns: Columns, num_elements: int) -> tuple[Any, IntArray, FloatArray]:
        """Return the row and the column of each entry of the matrix, and the entries."""
        ends, rows, entries = self.matrix(columns, num_elements)
        return rows, np.searchsorted(ends, np.arange(len(rows)), side="right"), entries

    def activities(self, columns: Columns, amounts: Any, num_elements: int) -> FloatArray:
        """Return each row's total, with so much of each column."""
        rows, owners, entries = self.entries(columns, num_elements)
        return np.bincount(rows, entries * amounts[owners], len(self)).astype(float)

    def add_to(
        self, totals: IntArray, columns: Columns, duals: IntArray, num_elements: int
    ) -> None:
        """Add each column's entries, times the duals, to its total."""
        if len(self):
            _sparse.add_rows(
                columns.lists, self.terms(num_elements), duals, *self._scratch(), totals
            )

    def _scratch(self) -> tuple[IntArray, IntArray]:
        return np.zeros(len(self), np.int64), np.empty(len(self.rows) + 1, np.int64)


NO_ROWS = Rows(*np.zeros((8, 0), np.int64))
