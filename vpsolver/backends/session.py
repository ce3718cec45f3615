"""A linear program that is changed and solved again, for solvers that keep nothing in between."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from vpsolver.backends.linear import Floats, LinearModel, Outcome, Settings, Solution
from vpsolver.errors import SolverError


class Session:
    """Holds the program in arrays, and hands all of it to the solver each time.

    A back end that can start from its last basis has a class of its own with these methods.
    """

    def __init__(self, solve: Callable[[LinearModel, Settings], Solution], settings: Settings):
        self._solve, self._settings = solve, settings
        self._costs = self._upper = self._row_lower = self._row_upper = np.zeros(0)
        self._starts: list[int] = [0]
        self._rows: list[int] = []
        self._entries: list[int] = []

    def add_rows(self, number: int) -> None:
        """Add empty rows. `set_rows` follows before the next solve."""

    def add_columns(
        self, costs: Floats, upper: Floats, starts: list[int], rows: list[int], entries: list[int]
    ) -> None:
        """Add columns in compressed form."""
        self._costs, self._upper = np.append(self._costs, costs), np.append(self._upper, upper)
        self._starts += [len(self._rows) + start for start in starts[1:]]
        self._rows += rows
        self._entries += entries

    def set_rows(self, lower: Floats, upper: Floats) -> None:
        """Set the bounds of all rows, and with them the number of rows."""
        self._row_lower, self._row_upper = lower, upper

    def set_costs(self, costs: Floats) -> None:
        """Set the costs of all columns."""
        self._costs = costs

    def set_upper(self, columns: NDArray[np.int64], upper: float) -> None:
        """Set the upper bound of some columns."""
        self._upper[columns] = upper

    def truncate(self, num_rows: int, num_columns: int) -> None:
        """Drop the rows and columns past so many."""
        self._costs, self._upper = self._costs[:num_columns], self._upper[:num_columns]
        del self._starts[num_columns + 1 :]
        del self._rows[self._starts[-1] :], self._entries[self._starts[-1] :]

    def basis(self) -> object:
        """Return the basis, for `restore`. There is none."""

    def restore(self, basis: object) -> None:
        """Go back to a basis. There is none."""

    def solve(self, time_limit: float, max_pivots: int) -> tuple[Solution, int]:
        """Solve the program, and return the outcome and an estimate of the pivots."""
        shape = len(self._row_lower), len(self._costs)
        matrix = csc_array((np.array(self._entries, float), self._rows, self._starts), shape)
        model = LinearModel(self._costs, matrix, self._row_lower, self._row_upper, self._upper)
        solution = self._solve(model, replace(self._settings, time_limit=time_limit))
        if solution.outcome is Outcome.OTHER_LIMIT:
            raise SolverError("the solver did not finish a linear program: loosen its options")
        return solution, 300 + 3 * shape[0]
