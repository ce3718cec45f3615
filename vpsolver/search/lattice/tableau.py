"""The simplex tableau of a small linear program, in whole numbers and with nothing rounded."""

import math
from collections.abc import Iterable
from copy import copy
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from vpsolver.search.state.work import EXACT_PIVOT, Work


class ExactTableau:
    """Minimises ``costs @ x`` for ``matrix @ x == rhs`` and ``x >= 0``.

    Attributes
    ----------
    entries
        Python's integers. The last row has the reduced costs, and the last column the values of the
        basic variables. All are multiplied by `scale`.
    scale
        The absolute value of the basis's determinant.
    variables
        The variable of each column, in rising order.
    basis
        The basic variable of each row that has one. Any other row is all zeros.
    raised
        The variables that branches have raised. Each is 1 more than the entries say, for each time
        that it is listed.
    """

    def __init__(self, matrix: NDArray[Any], rhs: list[int], costs: list[int]):
        self.entries = np.zeros((len(rhs) + 1, len(costs) + 1), object)
        self.entries[:-1, :-1] = matrix
        self.entries[:-1, -1] = rhs
        self.entries[-1, :-1] = costs
        self.scale = 1
        self.variables = np.arange(len(costs))
        self.basis: dict[int, int] = {}
        self.raised: tuple[int, ...] = ()

    @property
    def value(self) -> Fraction:
        """The cost of the basic solution."""
        return Fraction(-self.entries[-1, -1], self.scale)

    def solve_from(self, guess: Iterable[int]) -> Work[bool]:
        """Pivot to the basis `guess`, and on to the optimum. Say whether that could be done."""
        for column in guess:
            rows = np.flatnonzero(self.entries[:-1, column]).tolist()
            free_rows = [row for row in rows if row not in self.basis]
            if free_rows:
                yield self._pivot(free_rows[0], column)
        for row in range(len(self.entries) - 1):
            if row in self.basis:
                continue
            columns = np.flatnonzero(self.entries[row, :-1])
            if len(columns):
                yield self._pivot(row, int(columns[0]))
        for row, value in enumerate(self.entries[:-1, -1].tolist()):
            if value < 0 or (value and row not in self.basis):
                return False
        return (yield from self._minimise(-math.inf))

    def basic_column(self, row: int) -> int:
        """Return the column of the basic variable of `row`."""
        return int(np.searchsorted(self.variables, self.basis[row]))

    def greatest(self, column: int, enough: int | float) -> Work[int | float]:
        """Return the greatest whole value of the variable of `column`, but at most `enough`."""
        # The trial minimises minus that variable. If it is basic, its row prices it out.
        trial = copy(self)
        trial.entries = self.entries.copy()
        row = self._row_of(column)
        trial.entries[-1] = 0 if row is None else self.entries[row]
        trial.entries[-1, column] -= self.scale
        has_optimum = yield from trial._minimise(-enough)
        return math.floor(-trial.value) if has_optimum else enough

    def with_one_more(self, column: int) -> Work[Self | None]:
        """Return the optimum in which the variable of `column` is at least 1, if there is one."""
        child = copy(self)
        child.raised = (*self.raised, int(self.variables[column]))
        child.entries = self.entries.copy()
        child.entries[:, -1] -= self.entries[:, column]
        return (yield from child._restore())

    def without(self, column: int) -> Work[Self | None]:
        """Return the optimum in which the variable of `column` is 0, if there is one."""
        child = copy(self)
        child._keep(self.variables != self.variables[column])
        row = self._row_of(column)
        if row is None:
            return child
        # Another variable must take the row over. Only at a value of 0 may its entry be negative.
        entering = child._entering(child.entries[row])
        if entering is None:
            if child.entries[row, -1]:
                return None
            entering = child._entering(-child.entries[row])
        if entering is None:  # The row is all zeros.
            child.basis = self.basis.copy()
            del child.basis[row]
        else:
            yield child._pivot(row, entering)
        return (yield from child._restore())

    def drop_above(self, max_cost: int | float) -> None:
        """Drop the columns whose reduced cost, times the scale, is above `max_cost`.

        `max_cost` must not be negative, so that the basis stays.
        """
        self._keep(self.entries[-1, :-1] <= max_cost)

    def _keep(self, kept: NDArray[Any]) -> None:
        """Keep the columns that `kept` marks. The entries are replaced, since copies share them."""
        self.entries = self.entries[:, np.append(kept, True)]
        self.variables = self.variables[kept]

    def _row_of(self, column: int) -> int | None:
        """Return the row in which the variable of `column` is basic, if there is one."""
        for row, variable in self.basis.items():
            if variable == self.variables[column]:
                return row
        return None

    def _minimise(self, enough: int | float) -> Work[bool]:
        """Pivot by the primal method. Say whether that reached an optimum, and one above `enough`.

        After a pivot that gains nothing it follows Bland's rule, which cannot go round in a circle.
        """
        is_stalled = False
        while self.value > enough:
            costs = self.entries[-1, :-1]
            column = int(np.argmax(costs < 0) if is_stalled else np.argmin(costs))
            if costs[column] >= 0:
                return True
            rates, values = self.entries[:, column], self.entries[:, -1]
            ratios = [
                (Fraction(values[row], rates[row]), variable, row)
                for row, variable in self.basis.items()
                if rates[row] > 0
            ]
            if not ratios:
                break
            ratio, _, row = min(ratios)
            is_stalled = not ratio
            yield self._pivot(row, column)
        return False

    def _restore(self) -> Work[Self | None]:
        """Pivot by the dual method and Bland's rule until no value is negative.

        Return this tableau, or ``None`` if it has no solution.
        """
        while True:
            values = self.entries[:, -1]
            negative = [(variable, row) for row, variable in self.basis.items() if values[row] < 0]
            if not negative:
                return self
            _, row = min(negative)
            column = self._entering(-self.entries[row])
            if column is None:
                return None
            yield self._pivot(row, column)

    def _entering(self, rates: NDArray[Any]) -> int | None:
        """Return the first column of least reduced cost for its rate, among the `rates` above 0.

        That is the dual ratio test: a pivot there leaves no reduced cost negative.
        """
        costs = self.entries[-1]
        best = None
        for column in np.flatnonzero(rates[:-1] > 0).tolist():
            if best is None or costs[column] * rates[best] < costs[best] * rates[column]:
                best = column
        return best

    def _pivot(self, row: int, column: int) -> float:
        """Make `column` basic in `row`, and return the work.

        Each new entry is a minor of the first matrix, so the division by the old scale is exact
        (Bareiss). The entries and the basis are replaced and not changed, since copies share them.
        """
        pivot_row = self.entries[row]
        if pivot_row[column] < 0:
            pivot_row = -pivot_row
        pivot = pivot_row[column]
        products = self.entries * pivot - np.outer(self.entries[:, column], pivot_row)
        self.entries = products // self.scale
        self.entries[row] = pivot_row
        self.scale = pivot
        self.basis = self.basis | {row: int(self.variables[column])}
        return EXACT_PIVOT(self.entries.size)
