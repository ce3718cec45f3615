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

_fresh_names = count(2**40)
"""Names for single rows. They begin above those of the demands and of the limits on the bins."""


class Sense(IntEnum):
    """How a row's total relates to its right-hand side. The value is the sign of its dual."""

    AT_MOST = -1
    EXACTLY = 0
    AT_LEAST = 1


@dataclass(frozen=True, eq=False)
class Rows:
    """A list of rows that never changes. A *term* is one element of one row.

    Attributes
    ----------
    rows, elements, weights, caps
        For each term.
    divisors, senses, rhs
        For each row.
    names
        For each row, a number that tells it from all others, so that a basis can pass from one
        node to the next.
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
        rhs: int,
        weights: Any = 1,
        caps: Any = UNLIMITED,
        divisor: int = 1,
    ) -> "Rows":
        """Make a single row, with `rhs` as its right-hand side.

        `weights` and `caps` are one number, or one for each of `elements`.
        """
        num_terms = len(elements)
        return cls(
            rows=np.zeros(num_terms, np.int64),
            elements=np.array(elements, np.int64),
            weights=_filled(num_terms, weights),
            caps=_filled(num_terms, caps),
            divisors=np.array([divisor], np.int64),
            senses=np.array([sense], np.int64),
            rhs=np.array([rhs], np.int64),
            names=np.array([next(_fresh_names)], np.int64),
        )

    @classmethod
    def counting(
        cls,
        groups: IntArray,
        sense: Sense,
        rhs: IntArray,
        chosen: BoolArray,
        first_name: int = 0,
        offset: int = 0,
    ) -> "Rows":
        """Make a linear row for each chosen group of elements, which counts that group.

        Parameters
        ----------
        groups
            The group of each element, from the element `offset` on.
        rhs, chosen
            For each group: its right-hand side, and whether it gets a row.
        first_name
            A row's name is its group plus this.
        """
        members = np.flatnonzero(chosen[groups])
        chosen_groups = np.flatnonzero(chosen)
        row_of_group = np.cumsum(chosen) - 1
        return cls(
            rows=row_of_group[groups[members]],
            elements=members + offset,
            weights=_filled(len(members), 1),
            caps=_filled(len(members), UNLIMITED),
            divisors=_filled(len(chosen_groups), 1),
            senses=_filled(len(chosen_groups), sense.value),
            rhs=rhs[chosen_groups],
            names=chosen_groups + first_name,
        )

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        """Put lists of rows end to end."""
        parts = [part for part in parts if len(part)]
        if not parts:
            return NO_ROWS
        if len(parts) == 1:
            return parts[0]
        rows = []
        first_row = 0
        for part in parts:
            rows.append(part.rows + first_row)
            first_row += len(part)
        return cls(
            rows=np.concatenate(rows),
            elements=np.concatenate([part.elements for part in parts]),
            weights=np.concatenate([part.weights for part in parts]),
            caps=np.concatenate([part.caps for part in parts]),
            divisors=np.concatenate([part.divisors for part in parts]),
            senses=np.concatenate([part.senses for part in parts]),
            rhs=np.concatenate([part.rhs for part in parts]),
            names=np.concatenate([part.names for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.rhs)

    @cached_property
    def linear(self) -> BoolArray:
        """Whether each row is linear: it has no cap, and a divisor of 1."""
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
        """Whether a total of 0, as without any further bins, breaks a row."""
        is_broken = np.where(self.senses, self.senses * self.rhs > 0, self.rhs != 0)
        return bool(is_broken.any())

    def after(self, columns: Columns, counts: Any, num_elements: int) -> "Rows":
        """Return the rows that further bins must satisfy, once `counts` bins follow `columns`."""
        rows, owners, entries = self.entries(columns, num_elements)
        rhs = self.rhs.astype(object)  # A count times an entry may pass 64 bits.
        np.subtract.at(rhs, rows, entries.astype(np.int64) * counts[owners])
        return replace(self, rhs=rhs.astype(np.int64))

    def take(self, chosen: BoolArray) -> "Rows":
        """Return the rows that `chosen` marks."""
        terms = chosen[self.rows]
        new_places = np.cumsum(chosen) - 1
        return Rows(
            rows=new_places[self.rows[terms]],
            elements=self.elements[terms],
            weights=self.weights[terms],
            caps=self.caps[terms],
            divisors=self.divisors[chosen],
            senses=self.senses[chosen],
            rhs=self.rhs[chosen],
            names=self.names[chosen],
        )

    def matrix(self, columns: Columns, num_elements: int) -> tuple[Any, Any, FloatArray]:
        """Return the rows' entries in `columns` in compressed form.

        That is: where each column's entries end, the row of each entry, and the entries.
        """
        terms = self._by_element(num_elements)
        # The kernel writes a zero before it passes over it, which takes one more place.
        max_size = int(np.diff(terms.starts)[columns.lists.elements].sum()) + 1
        ends = np.empty(len(columns), np.uint32)
        rows = np.empty(max_size, np.uint32)
        entries = np.empty(max_size)
        size = _sparse.tabulate(
            lists=columns.lists,
            terms=terms,
            sums=np.zeros(len(self), np.int64),
            touched=np.empty(len(self.rows) + 1, np.int64),
            ends=ends,
            rows=rows,
            entries=entries,
        )
        return ends, rows[:size], entries[:size]

    def entries(self, columns: Columns, num_elements: int) -> tuple[Any, IntArray, FloatArray]:
        """Return the rows' entries in `columns` one by one: their rows, columns and values."""
        ends, rows, entries = self.matrix(columns, num_elements)
        owners = np.searchsorted(ends, np.arange(len(rows)), side="right")
        return rows, owners, entries

    def activities(self, columns: Columns, amounts: Any, num_elements: int) -> FloatArray:
        """Return each row's total where `amounts` bins follow `columns`."""
        rows, owners, entries = self.entries(columns, num_elements)
        return np.bincount(rows, entries * amounts[owners], len(self)).astype(float)

    def linear_values(self, duals: IntArray, num_elements: int) -> IntArray:
        """Return each element's value: its weights in the linear rows, times their `duals`."""
        values = np.zeros(num_elements, np.int64)
        linear_duals = duals * self.linear
        np.add.at(values, self.elements, linear_duals[self.rows] * self.weights)
        return values

    def add_to(
        self, totals: IntArray, columns: Columns, duals: IntArray, num_elements: int
    ) -> None:
        """Add to each column's place in `totals` its entries in the rows, times their `duals`."""
        if not len(self):
            return
        _sparse.add_rows(
            lists=columns.lists,
            terms=self._by_element(num_elements),
            duals=duals,
            sums=np.zeros(len(self), np.int64),
            touched=np.empty(len(self.rows) + 1, np.int64),
            totals=totals,
        )

    def _by_element(self, num_elements: int) -> _sparse.Terms:
        """Return the terms in order of element, as the kernels read them."""
        if num_elements not in self._terms:
            order = np.argsort(self.elements, kind="stable")
            self._terms[num_elements] = _sparse.Terms(
                starts=np.searchsorted(self.elements[order], np.arange(num_elements + 1)),
                rows=self.rows[order],
                weights=self.weights[order],
                caps=self.caps[order],
                divisors=self.divisors,
            )
        return self._terms[num_elements]


def _filled(length: int, numbers: Any) -> IntArray:
    """Return an array of one number or of `length` numbers. One beyond 64 bits is an error."""
    array = np.empty(length, np.int64)
    array[:] = numbers
    return array


NO_ROWS = Rows(*np.zeros((8, 0), np.int64))
"""The empty list of rows."""
