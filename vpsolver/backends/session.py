"""A session for solvers that keep nothing from one linear program to the next."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from vpsolver.backends.linear import LinearModel, Outcome, Settings, Solution
from vpsolver.backends.standard import Optimum, StandardForm, guess_basis
from vpsolver.errors import SolverError
from vpsolver.support.compiling import Flags


class ColdSession:
    """A `Session` that hands the whole program to the solver each time."""

    def __init__(self, solve: Callable[[LinearModel, Settings], Solution], settings: Settings):
        self._solve = solve
        self._settings = settings

    def solve(self, program: StandardForm, seconds: float) -> tuple[Optimum | None, float]:
        """Return the optimum, or ``None`` if the time runs out, and an estimate of the work."""
        solution = self._solve(_as_model(program), replace(self._settings, time_limit=seconds))
        work = 3000 + 0.03 * len(program.rhs) * len(program.rows)
        if solution.outcome is Outcome.TIME_LIMIT:
            return None, work
        values, duals = solution.values, solution.duals
        if values is None or duals is None:
            raise SolverError("the solver did not finish a linear program: loosen its options")
        basis = guess_basis(program, values=values, duals=duals)
        return Optimum(values=values, duals=duals, basis=basis), work

    def keep(self, kept: Flags) -> None:
        """Do nothing, since no column is kept from one call to the next."""


def _as_model(program: StandardForm) -> LinearModel:
    shape = len(program.rhs), len(program.costs)
    arrays = program.entries, program.rows.astype(np.int32), program.starts.astype(np.int32)
    return LinearModel(
        costs=program.costs,
        matrix=csc_array(arrays, shape),
        row_lower=program.rhs,
        row_upper=program.rhs,
        upper=np.full(len(program.costs), np.inf),
    )
