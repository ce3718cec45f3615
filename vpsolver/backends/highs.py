"""HiGHS, through highspy."""

from math import inf
from typing import Any

import highspy
import numpy as np

from vpsolver.backends.model import LinearModel, Outcome, Report, Settings, Solution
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
    if not settings.integer and model.matrix.nnz > 5000:
        options["solver"] = "ipm"  # Flow models are degenerate, and the simplex method stalls.
    highs = load(model, settings.integer, **options | dict(settings.options))
    if report is not None and settings.integer:
        _subscribe(highs, report)
    highs.run()

    status = highs.getModelStatus()
    if status == _Status.kUnboundedOrInfeasible and model.costs.min() >= 0:
        status = _Status.kInfeasible
    if status not in _OUTCOMES:
        raise SolverError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
    outcome, info, solution = _OUTCOMES[status], highs.getInfo(), highs.getSolution()
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(solution.col_value) if feasible or outcome is Outcome.SOLVED else None
    if settings.integer:
        return Solution(outcome, values, info.mip_dual_bound)
    if outcome is not Outcome.SOLVED:
        return Solution(outcome)
    return Solution(outcome, values, info.objective_function_value, np.array(solution.row_dual))


def load(model: LinearModel, integer: bool, /, **options: Any) -> Any:
    """Return a silent HiGHS object that holds a model."""
    highs = highspy.Highs()
    # "threads" is left alone: HiGHS refuses to run if another caller chose a different number.
    for name, value in ({"output_flag": False, "parallel": "off"} | options).items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(f"HiGHS does not accept the option {name}={value!r}")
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
