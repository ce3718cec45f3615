"""HiGHS, through highspy."""

from collections.abc import Mapping
from math import inf
from time import perf_counter
from typing import Any

import highspy
import numpy as np

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.backends.standard import Basis, Optimum, Standard
from vpsolver.errors import InputError, SolverError
from vpsolver.support.compiling import Flags

_Status = highspy.HighsModelStatus
_OUTCOMES = {
    _Status.kOptimal: Outcome.SOLVED,
    _Status.kInfeasible: Outcome.INFEASIBLE,
    _Status.kTimeLimit: Outcome.TIME_LIMIT,
    _Status.kIterationLimit: Outcome.OTHER_LIMIT,
    _Status.kSolutionLimit: Outcome.OTHER_LIMIT,
    _Status.kObjectiveTarget: Outcome.OTHER_LIMIT,
}
_PIVOTS = 1000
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
    if settings.threads > 1:
        options |= {"threads": settings.threads, "parallel": "on"}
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


class WarmSession:
    """A session that goes on from the last basis."""

    def __init__(self, options: Mapping[str, Any], guess: Basis):
        defaults = {
            "presolve": "off",
            "simplex_strategy": 0,  # Primal after new columns, dual after new bounds.
            "simplex_scale_strategy": 0,
            "simplex_dual_edge_weight_strategy": 2,  # Steepest edge halves the pivots of a dive.
            "dual_feasibility_tolerance": 1e-9,
        }
        self._highs = _configured(**defaults | dict(options))
        self._guess: Basis | None = guess
        self._costs = np.zeros(0)
        self._max_pivots = _PIVOTS
        self._stalled = False

    def solve(self, program: Standard, seconds: float) -> tuple[Optimum | None, float]:
        """Work for a short while. Return the optimum if it is reached, and the work done."""
        highs, deadline = self._highs, perf_counter() + seconds
        self._update(program)
        num_pivots = self._leap(seconds) if self._stalled else 0
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0, deadline - perf_counter()))
        highs.setOptionValue("simplex_iteration_limit", self._max_pivots)
        highs.run()
        if _OUTCOMES.get(highs.getModelStatus()) in (None, Outcome.INFEASIBLE):
            highs.clearSolver()  # Rounding errors in the kept basis: start afresh.
            highs.run()
        solution = _relaxation(highs, _outcome(highs, highs.getModelStatus()))
        if solution.outcome is Outcome.INFEASIBLE:
            raise SolverError("HiGHS calls a linear program infeasible that cannot be")
        self._stalled = solution.outcome is Outcome.OTHER_LIMIT and not num_pivots
        num_pivots += highs.getInfoValue("simplex_iteration_count")[1]
        size = len(program.costs) + 0.1 * len(program.rows) + 20 * len(program.sides)
        work = 200 + 0.15 * size + num_pivots * (5 + 0.008 * size)
        if solution.values is None or solution.duals is None:
            self._max_pivots += (
                200  # Each stretch perturbs anew, so a fixed length might never end.
            )
            return None, work
        self._max_pivots, num_rows = _PIVOTS, len(program.sides)
        basic = highs.getBasicVariables()[1].astype(np.int64)
        tight = np.ones(num_rows, bool)
        tight[np.where(basic < 0, -1 - basic, basic % num_rows)[basic < 2 * num_rows]] = False
        basis = Basis(basic[basic >= 2 * num_rows], tight)
        return Optimum(solution.values, solution.duals, basis), work

    def keep(self, kept: Flags) -> None:
        """Hear that the program has lost all but some columns."""
        dropped = np.flatnonzero(~kept).astype(np.int32)
        self._highs.deleteCols(len(dropped), dropped)
        self._costs = self._costs[kept]

    def _update(self, program: Standard) -> None:
        """Pass on what has changed in the program."""
        highs, first, num_rows = self._highs, len(self._costs), len(program.sides)
        if not first:
            empty = np.zeros(num_rows, np.int32)
            highs.addRows(num_rows, program.sides, program.sides, 0, empty, [], [])
        if (self._costs != program.costs[:first]).any():
            highs.changeColsCost(first, np.arange(first, dtype=np.int32), program.costs[:first])
        if number := len(program.costs) - first:
            offset = program.starts[first]
            starts, rows = program.starts[first:] - offset, program.rows[offset:]
            matrix = starts.astype(np.int32), rows.astype(np.int32), program.entries[offset:]
            bounds = np.zeros(number), np.full(number, inf)
            highs.addCols(number, program.costs[first:], *bounds, len(rows), *matrix)
        self._costs = program.costs
        if (guess := self._guess) is not None and len(guess.columns):
            statuses = np.array([highspy.HighsBasisStatus.kLower] * len(program.costs), object)
            loose = np.flatnonzero(~guess.tight)
            slacks = loose + num_rows * (program.costs[num_rows + loose] < program.costs[loose])
            statuses[np.append(guess.columns, slacks)] = highspy.HighsBasisStatus.kBasic
            basis = highspy.HighsBasis()
            basis.col_status = statuses.tolist()
            basis.row_status = [highspy.HighsBasisStatus.kLower] * num_rows
            basis.alien = True  # HiGHS then mends a basis that is singular or of the wrong size.
            highs.setBasis(basis)
        self._guess = None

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
            self._highs.setBasis(basis)
        return 250 + int(self._highs.getNumRow())
