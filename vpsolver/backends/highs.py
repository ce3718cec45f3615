"""HiGHS, through highspy."""

from collections.abc import Mapping
from math import inf
from time import perf_counter
from typing import Any

import highspy
import numpy as np

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.backends.standard import Basis, Optimum, StandardForm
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

_PIVOTS_PER_CALL = 1000
"""The pivots of one call of a session. More hide its setup, and fewer hear Ctrl-C sooner."""

_MORE_PIVOTS = 200
"""What each unfinished call adds to the next. Each perturbs anew, so equal ones might never end."""

_MAX_BARRIER_NONZEROS = 80_000
"""Ctrl-C is not heard during a barrier run, so a session keeps to those of a second or two."""


def solve(model: LinearModel, settings: Settings, report: Report | None = None) -> Solution:
    """Solve a model with HiGHS, and `report` each better solution or bound of an integer one."""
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
    options.update(settings.options)
    highs = load(model, settings.integer, **options)
    if report is not None and settings.integer:
        _subscribe(highs, report)
    highs.run()

    status = highs.getModelStatus()
    if status == _Status.kUnboundedOrInfeasible and model.is_bounded:
        status = _Status.kInfeasible
    outcome = _outcome(highs, status)
    if not settings.integer:
        return _relaxation(highs, outcome)
    info = highs.getInfo()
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
    """Return an empty HiGHS object that is silent and has one thread, unless `options` differ."""
    highs = highspy.Highs()
    defaults = {"output_flag": False, "parallel": "off", "threads": 1}
    for name, value in (defaults | options).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not accept the option {name}={value!r}")
    return highs


def _outcome(highs: Any, status: Any) -> Outcome:
    if status not in _OUTCOMES:
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
    return _OUTCOMES[status]


def _relaxation(highs: Any, outcome: Outcome) -> Solution:
    """Return the solution of the linear program that HiGHS has just run."""
    if outcome is not Outcome.SOLVED:
        return Solution(outcome)
    solution = highs.getSolution()
    return Solution(
        outcome,
        values=np.array(solution.col_value),
        bound=highs.getObjectiveValue(),
        duals=np.array(solution.row_dual),
    )


def _subscribe(highs: Any, report: Report) -> None:
    """Have HiGHS pass each better solution and each better bound to `report`."""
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
    """A `Session` in which HiGHS goes on from its last basis.

    Parameters
    ----------
    options
        The user's options for HiGHS.
    guess
        The basis to start from.
    pivots_per_call
        The most pivots in the first call of `solve` for a program.
    """

    def __init__(
        self, options: Mapping[str, Any], guess: Basis, *, pivots_per_call: int = _PIVOTS_PER_CALL
    ):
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
        """The costs of the columns that HiGHS holds."""
        self._pivots_per_call = pivots_per_call
        self._max_pivots = pivots_per_call
        self._is_stalled = False

    def solve(self, program: StandardForm, seconds: float) -> tuple[Optimum | None, float]:
        """Work for a short while. Return the optimum if it is reached, and the work done."""
        deadline = perf_counter() + seconds
        self._update(program)
        barrier_pivots = self._run_barrier(seconds) if self._is_stalled else 0
        solution = self._run_simplex(max(0, deadline - perf_counter()))
        self._is_stalled = solution.outcome is Outcome.OTHER_LIMIT and not barrier_pivots

        num_pivots = barrier_pivots + self._highs.getInfoValue("simplex_iteration_count")[1]
        size = len(program.costs) + 0.1 * len(program.rows) + 20 * len(program.rhs)
        work = 200 + 0.15 * size + num_pivots * (5 + 0.008 * size)
        if solution.values is None or solution.duals is None:
            self._max_pivots += _MORE_PIVOTS
            return None, work
        self._max_pivots = self._pivots_per_call
        basis = self._basis(len(program.rhs))
        return Optimum(values=solution.values, duals=solution.duals, basis=basis), work

    def keep(self, kept: Flags) -> None:
        """Drop the columns that are not marked in `kept`. None of those may be in the basis."""
        dropped = np.flatnonzero(~kept).astype(np.int32)
        self._highs.deleteCols(len(dropped), dropped)
        self._costs = self._costs[kept]

    def _update(self, program: StandardForm) -> None:
        """Pass on to HiGHS what has changed in the program, and the first time the guess."""
        highs = self._highs
        num_old = len(self._costs)
        if not num_old:
            num_rows = len(program.rhs)
            starts = np.zeros(num_rows, np.int32)
            highs.addRows(num_rows, program.rhs, program.rhs, 0, starts, [], [])
        old_costs = program.costs[:num_old]
        if (self._costs != old_costs).any():
            highs.changeColsCost(num_old, np.arange(num_old, dtype=np.int32), old_costs)
        if len(program.costs) > num_old:
            self._add_columns(program, first=num_old)
        self._costs = program.costs
        if self._guess is not None and len(self._guess.columns):
            self._set_basis(program, self._guess)
        self._guess = None

    def _add_columns(self, program: StandardForm, first: int) -> None:
        """Give HiGHS the program's columns from `first` on."""
        num_new = len(program.costs) - first
        offset = program.starts[first]
        lower = np.zeros(num_new)
        upper = np.full(num_new, inf)
        starts = (program.starts[first:] - offset).astype(np.int32)
        rows = program.rows[offset:].astype(np.int32)
        entries = program.entries[offset:]
        self._highs.addCols(
            num_new, program.costs[first:], lower, upper, len(rows), starts, rows, entries
        )

    def _set_basis(self, program: StandardForm, guess: Basis) -> None:
        """Give HiGHS the guessed columns as its basis, with the cheaper slack of each loose row."""
        num_rows = len(program.rhs)
        loose = np.flatnonzero(~guess.tight)
        negative = num_rows + loose
        slacks = np.where(program.costs[negative] < program.costs[loose], negative, loose)
        statuses = np.array([highspy.HighsBasisStatus.kLower] * len(program.costs), object)
        statuses[np.append(guess.columns, slacks)] = highspy.HighsBasisStatus.kBasic
        basis = highspy.HighsBasis()
        basis.col_status = statuses.tolist()
        basis.row_status = [highspy.HighsBasisStatus.kLower] * num_rows
        basis.alien = True  # HiGHS then mends a basis that is singular or of the wrong size.
        self._highs.setBasis(basis)

    def _basis(self, num_rows: int) -> Basis:
        """Return the basis that HiGHS holds. It numbers its own slack of row i as -1 - i."""
        basic = self._highs.getBasicVariables()[1].astype(np.int64)
        is_slack = basic < 2 * num_rows
        slacks = basic[is_slack]
        tight = np.ones(num_rows, bool)
        tight[np.where(slacks < 0, -1 - slacks, slacks % num_rows)] = False
        return Basis(columns=basic[~is_slack], tight=tight)

    def _run_simplex(self, seconds: float) -> Solution:
        """Pivot on from the last basis, for at most `seconds` and the pivots of one call."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.setOptionValue("simplex_iteration_limit", self._max_pivots)
        highs.run()
        if _OUTCOMES.get(highs.getModelStatus()) in (None, Outcome.INFEASIBLE):
            highs.clearSolver()  # Rounding errors in the kept basis: start afresh.
            highs.run()
        outcome = _outcome(highs, highs.getModelStatus())
        if outcome is Outcome.INFEASIBLE:
            raise SolverError("HiGHS calls a linear program infeasible that cannot be")
        return _relaxation(highs, outcome)

    def _run_barrier(self, seconds: float) -> int:
        """Take an optimal basis from the barrier method, and return the pivots that it counts as.

        On a thousand rows that can be 50 times quicker than pivoting on. On a very large program
        do nothing, and return 0.
        """
        if self._highs.getNumNz() > _MAX_BARRIER_NONZEROS:
            return 0
        # HiGHS corrupts its memory if one object goes back and forth between the two methods.
        threads = self._highs.getOptionValue("threads")[1]  # One thread's runs must agree on it.
        barrier = _configured(solver="ipx", presolve="off", time_limit=seconds, threads=threads)
        barrier.passModel(self._highs.getLp())
        barrier.run()
        basis = barrier.getBasis()
        if basis.valid:
            self._highs.setBasis(basis)
        return 250 + int(self._highs.getNumRow())
