"""The simplex tableau of a small linear program, in whole numbers and with nothing rounded."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vpsolver.search.state.work import EXACT_PIVOT, Work

_MAX_PIVOTS = 100
"""The pivots after the first basis. That is a solver's optimum, so it seldom takes any."""


class ExactTableau:
    """Minimises ``costs @ x`` for ``matrix @ x == sides`` and ``x >= 0``.

    Attributes
    ----------
    entries
        Python's integers. The last row has the reduced costs, and the last column the values of the
        basic variables. All are multiplied by `scale`.
    scale
        The absolute value of the basis's determinant.
    basis
        The basic variable of each row that has one.
    """

    def __init__(self, matrix: NDArray[Any], sides: list[int], costs: list[int]):
        self.entries = np.zeros((len(sides) + 1, len(costs) + 1), object)
        self.entries[:-1, :-1], self.entries[:-1, -1], self.entries[-1, :-1] = matrix, sides, costs
        self.scale = 1
        self.basis: dict[int, int] = {}

    @property
    def value(self) -> Fraction:
        """The cost of the basic solution."""
        return Fraction(-self.entries[-1, -1], self.scale)

    def optimise(self, guess: Iterable[int]) -> Work[bool]:
        """Pivot from a guess at the basis. Say whether no reduced cost is negative in the end."""
        for column in guess:
            rows = np.flatnonzero(self.entries[:-1, column]).tolist()
            if free := [row for row in rows if row not in self.basis]:
                yield self._pivot(free[0], column)
        for row in range(len(self.entries) - 1):
            if row not in self.basis and len(columns := np.flatnonzero(self.entries[row, :-1])):
                yield self._pivot(row, int(columns[0]))
        for _ in range(_MAX_PIVOTS):
            column = int(np.argmin(self.entries[-1, :-1]))
            if self.entries[-1, column] >= 0:
                return True
            rates, values = self.entries[:, column], self.entries[:, -1]
            ratios = {r: Fraction(values[r], rates[r]) for r in self.basis if rates[r] > 0}
            if not ratios:
                break
            yield self._pivot(min(ratios, key=ratios.__getitem__), column)
        return False

    def _pivot(self, row: int, column: int) -> float:
        """Make a variable basic in a row, and return the work. Bareiss's division is exact."""
        own = self.entries[row] * (1 if self.entries[row, column] > 0 else -1)
        products = self.entries * own[column] - np.outer(self.entries[:, column], own)
        self.entries = products // self.scale
        self.entries[row], self.scale, self.basis[row] = own, own[column], column
        return EXACT_PIVOT(self.entries.size)
