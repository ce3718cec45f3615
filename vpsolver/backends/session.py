"""A session for solvers that keep nothing from one linear program to the next."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from vpsolver.backends.linear import LinearModel, Outcome, Settings, Solution
from vpsolver.backends.standard import Optimum, Standard, guess_basis
from vpsolver.errors import SolverError
from vpsolver.support.compiling import Flags


class ColdSession:
    """Hands the whole program to the solver each time."""

    def __init__(self, solve: Callable[[LinearModel, Settings], Solution], settings: Settings):
        self._solve, self._settings = solve, settings

    def solve(self, program: Standard, seconds: float) -> tuple[Optimum | None, float]:
        """Solve the program, and return the optimum and an estimate of the work."""
        shape = len(program.sides), len(program.costs)
        arrays = program.entries, program.rows.astype(np.int32), program.starts.astype(np.int32)
        sides, upper = program.sides, np.full(shape[1], np.inf)
        model = LinearModel(program.costs, csc_array(arrays, shape), sides, sides, upper)
        solution = self._solve(model, replace(self._settings, time_limit=seconds))
        work = 3000 + 0.03 * shape[0] * len(program.rows)
        if solution.outcome is Outcome.TIME_LIMIT:
            return None, work
        if solution.values is None or solution.duals is None:
            raise SolverError("the solver did not finish a linear program: loosen its options")
        values, duals = solution.values, solution.duals
        return Optimum(values, duals, guess_basis(program, values, duals)), work

    def keep(self, kept: Flags) -> None:
        """Hear that the program has lost all but some columns."""
