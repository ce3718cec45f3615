"""HiGHS, through highspy."""

from collections.abc import Mapping
from math import inf
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from vpsolver.backends.linear import Floats, LinearModel, Outcome, Report, Settings, Solution
from vpsolver.errors import InputError, SolverError

_Status = highspy.HighsModelStatus
_OUTCOMES = {
    _Status.kOptimal: Outcome.SOLVED,
    _Status.kInfeasible: Outcome.INFEASIBLE,
    _Status.kTimeLimit: Outcome.TIME_LIMIT,
    _Status.kIterationLimit: Outcome.OTHER_LIMIT,
    _Status.kSolutionLimit: Outcome.OTHER_LIMIT,
    _Status.kObjectiveTarget: Outcome.OTHER_LIMIT,
}
_MAX_BARRIER_NONZEROS = 80_000
"""Ctrl-C is not heard during a barrier run, so a session keeps to those of a second or two."""


def solve(model: LinearModel, settings: Settings, report: Report | None = None) -> Solution:
    """Solve a model."""
    options: dict[str, Any] = {
        "time_limit": settings.time_limit,
        "random_seed": settings.seed,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": settings.gap,
    }
    if settings.node_limit is not None:
        options["mip_max_nodes"] = settings.node_limit
    if not settings.integer and model.suits_barrier:
        options["solver"] = "ipm"
    highs = load(model, settings.integer, **options | dict(settings.options))
    if report is not None and settings.integer:
        _subscribe(highs, report)
    highs.run()

    status = highs.getModelStatus()
    if status == _Status.kUnboundedOrInfeasible and model.is_bounded:
        status = _Status.kInfeasible
    outcome, info = _outcome(highs, status), highs.getInfo()
    if not settings.integer:
        return _relaxation(highs, outcome)
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if feasible else None
    return Solution(outcome, values, info.mip_dual_bound)


def load(model: LinearModel, integer: bool, /, **options: Any) -> Any:
    """Return a silent HiGHS object that holds a model."""
    highs = _configured(**options)
    matrix = model.matrix
    num_rows, num_columns = matrix.shape
    status = highs.passModel(
        num_columns,
        num_rows,
        matrix.nnz,
        highspy.MatrixFormat.kColwise,
        highspy.ObjSense.kMinimize,
        0.0,
        model.costs,
        np.zeros(num_columns),
        model.upper,
        model.row_lower,
        model.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        np.full(num_columns, integer, np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: a coefficient may be above 1e15")
    return highs


def _configured(**options: Any) -> Any:
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "parallel": "off", "threads": 1} | options).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not accept the option {name}={value!r}")
    return highs


def _outcome(highs: Any, status: Any) -> Outcome:
    if status not in _OUTCOMES:
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
    return _OUTCOMES[status]


def _relaxation(highs: Any, outcome: Outcome) -> Solution:
    if outcome is not Outcome.SOLVED:
        return Solution(outcome)
    solution = highs.getSolution()
    values, duals = np.array(solution.col_value), np.array(solution.row_dual)
    return Solution(outcome, values, highs.getObjectiveValue(), duals)


def _subscribe(highs: Any, report: Report) -> None:
    best = -inf

    def on_solution(event: Any) -> None:
        report(Solution(Outcome.TIME_LIMIT, np.array(event.data_out.mip_solution)))

    def on_pause(event: Any) -> None:
        nonlocal best
        if best < event.data_out.mip_dual_bound < inf:
            best = event.data_out.mip_dual_bound
            report(Solution(Outcome.TIME_LIMIT, bound=best))

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)


class Session:
    """A linear program that is changed and solved again, from the last basis."""

    def __init__(self, options: Mapping[str, Any]):
        defaults = {
            "presolve": "off",
            "simplex_strategy": 0,  # Primal after new columns, dual after new bounds.
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": 2,  # Steepest edge halves the pivots of a dive.
            "dual_feasibility_tolerance": 1e-9,
        }
        self._highs = _configured(**defaults | dict(options))
        self._stalled = False

    def add_rows(self, number: int) -> None:
        """Add empty rows."""
        if number:
            free = np.full(number, inf)
            self._highs.addRows(number, -free, free, 0, np.zeros(number, np.int32), [], [])

    def add_columns(
        self, costs: Floats, upper: Floats, starts: list[int], rows: list[int], entries: list[int]
    ) -> None:
        """Add columns in compressed form."""
        matrix = np.array(starts, np.int32), np.array(rows, np.int32), np.array(entries, float)
        self._highs.addCols(len(costs), costs, np.zeros(len(costs)), upper, len(rows), *matrix)

    def set_rows(self, lower: Floats, upper: Floats) -> None:
        """Set the bounds of all rows."""
        self._highs.changeRowsBounds(
            len(lower), np.arange(len(lower), dtype=np.int32), lower, upper
        )

    def set_costs(self, costs: Floats) -> None:
        """Set the costs of all columns."""
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def set_upper(self, columns: NDArray[np.int64], upper: float) -> None:
        """Set the upper bound of some columns."""
        if number := len(columns):
            bounds = np.zeros(number), np.full(number, float(upper))
            self._highs.changeColsBounds(number, columns.astype(np.int32), *bounds)

    def truncate(self, num_rows: int, num_columns: int) -> None:
        """Drop the rows and columns past so many."""
        columns = np.arange(num_columns, self._highs.getNumCol(), dtype=np.int32)
        self._highs.deleteCols(len(columns), columns)
        rows = np.arange(num_rows, self._highs.getNumRow(), dtype=np.int32)
        self._highs.deleteRows(len(rows), rows)

    def basis(self) -> object:
        """Return the basis, for `restore`."""
        return self._highs.getBasis()

    def restore(self, basis: object) -> None:
        """Go back to a basis of a program of the same size."""
        self._highs.setBasis(basis)

    def solve(self, time_limit: float, max_pivots: int) -> tuple[Solution, int]:
        """Work on the program for a while, and return the outcome and the number of pivots."""
        highs = self._highs
        deadline = perf_counter() + time_limit
        barrier_pivots = self._leap(time_limit) if self._stalled else 0
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0, deadline - perf_counter()))
        highs.setOptionValue("simplex_iteration_limit", max_pivots)
        highs.run()
        if highs.getModelStatus() not in _OUTCOMES:
            highs.clearSolver()  # Rounding errors in the kept basis: start afresh.
            highs.run()
        solution = _relaxation(highs, _outcome(highs, highs.getModelStatus()))
        self._stalled = solution.outcome is Outcome.OTHER_LIMIT and not barrier_pivots
        return solution, barrier_pivots + highs.getInfoValue("simplex_iteration_count")[1]

    def _leap(self, time_limit: float) -> int:
        """Take an optimal basis from the barrier method, and return the pivots that this is worth.

        On a thousand rows that can be 50 times quicker than pivoting on.
        """
        if self._highs.getNumNz() > _MAX_BARRIER_NONZEROS:
            return 0
        # HiGHS corrupts its memory if one object goes back and forth between the two methods.
        threads = self._highs.getOptionValue("threads")[1]  # One thread's runs must agree on it.
        barrier = _configured(solver="ipx", presolve="off", time_limit=time_limit, threads=threads)
        barrier.passModel(self._highs.getLp())
        barrier.run()
        if (basis := barrier.getBasis()).valid:
            self.restore(basis)
        return 250 + int(self._highs.getNumRow())
