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
    """Minimises ``costs @ x`` for ``matrix @ x == sides`` and ``x >= 0``.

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
        Some variables, each of which is 1 more than the entries say for each time that it is here.
    """

    def __init__(self, matrix: NDArray[Any], sides: list[int], costs: list[int]):
        self.entries = np.zeros((len(sides) + 1, len(costs) + 1), object)
        self.entries[:-1, :-1], self.entries[:-1, -1], self.entries[-1, :-1] = matrix, sides, costs
        self.scale = 1
        self.variables = np.arange(len(costs))
        self.basis: dict[int, int] = {}
        self.raised: tuple[int, ...] = ()

    @property
    def value(self) -> Fraction:
        """The cost of the basic solution."""
        return Fraction(-self.entries[-1, -1], self.scale)

    def solve_from(self, guess: Iterable[int]) -> Work[bool]:
        """Pivot from the columns of a feasible basis to the optimum, and say if that worked."""
        for column in guess:
            rows = np.flatnonzero(self.entries[:-1, column]).tolist()
            if free := [row for row in rows if row not in self.basis]:
                yield self._pivot(free[0], column)
        for row in range(len(self.entries) - 1):
            if row not in self.basis and len(columns := np.flatnonzero(self.entries[row, :-1])):
                yield self._pivot(row, int(columns[0]))
        for row, value in enumerate(self.entries[:-1, -1].tolist()):
            if value < 0 or (value and row not in self.basis):
                return False
        return (yield from self._minimise(-math.inf))

    def basic_column(self, row: int) -> int:
        """Return the column of a row's basic variable."""
        return int(np.searchsorted(self.variables, self.basis[row]))

    def greatest(self, column: int, enough: int | float) -> Work[int | float]:
        """Return how far a column's variable can rise in any solution; or `enough`, if so far."""
        trial = copy(self)
        trial.entries = self.entries.copy()
        row = self._row_of(column)
        trial.entries[-1] = 0 if row is None else self.entries[row]
        trial.entries[-1, column] -= self.scale
        return math.floor(-trial.value) if (yield from trial._minimise(-enough)) else enough

    def with_one_more(self, column: int) -> Work[Self | None]:
        """Return the optimum in which a column's variable is at least 1, if there is one."""
        child = copy(self)
        child.raised = (*self.raised, int(self.variables[column]))
        child.entries = self.entries.copy()
        child.entries[:, -1] -= self.entries[:, column]
        return (yield from child._restore())

    def without(self, column: int) -> Work[Self | None]:
        """Return the optimum in which a column's variable is 0, if there is one."""
        child, row = copy(self), self._row_of(column)
        child._keep(self.variables != self.variables[column])
        if row is None:
            return child
        entering = child._entering(child.entries[row])
        if entering is None:
            if child.entries[row, -1]:
                return None
            entering = child._entering(-child.entries[row])
        if entering is None:
            child.basis = {other: own for other, own in self.basis.items() if other != row}
        else:
            yield child._pivot(row, entering)
        return (yield from child._restore())

    def drop_above(self, max_cost: int | float) -> None:
        """Drop the columns whose entry in the last row is above a limit, which is not negative."""
        self._keep(self.entries[-1, :-1] <= max_cost)

    def _keep(self, kept: NDArray[Any]) -> None:
        self.entries, self.variables = self.entries[:, np.append(kept, True)], self.variables[kept]

    def _row_of(self, column: int) -> int | None:
        variable = self.variables[column]
        return next((row for row, own in self.basis.items() if own == variable), None)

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
        """Pivot by the dual method and Bland's rule until no value is negative, if that can be."""
        while short := [(own, row) for row, own in self.basis.items() if self.entries[row, -1] < 0]:
            _, row = min(short)
            if (column := self._entering(-self.entries[row])) is None:
                return None
            yield self._pivot(row, column)
        return self

    def _entering(self, rates: NDArray[Any]) -> int | None:
        """Return the first column of least reduced cost for its rate, among the rates above 0."""
        best, costs = None, self.entries[-1]
        for column in np.flatnonzero(rates[:-1] > 0).tolist():
            if best is None or costs[column] * rates[best] < costs[best] * rates[column]:
                best = column
        return best

    def _pivot(self, row: int, column: int) -> float:
        """Make a column basic in a row, and return the work. Bareiss's division is exact.

        The entries and the basis are replaced and not changed, since copies share them.
        """
        own = self.entries[row] * (1 if self.entries[row, column] > 0 else -1)
        products = self.entries * own[column] - np.outer(self.entries[:, column], own)
        self.entries = products // self.scale
        self.entries[row], self.scale = own, own[column]
        self.basis = self.basis | {row: int(self.variables[column])}
        return EXACT_PIVOT(self.entries.size)
