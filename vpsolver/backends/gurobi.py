"""Gurobi, through the matrix interface of gurobipy. Options are Gurobi's parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.errors import InputError, SolverError
from vpsolver.support.extras import require

gp = require("gurobipy", "gurobi")
GRB = gp.GRB

_OUTCOMES = {
    GRB.OPTIMAL: Outcome.SOLVED,
    GRB.INFEASIBLE: Outcome.INFEASIBLE,
    GRB.CUTOFF: Outcome.INFEASIBLE,  # Below the cutoff, which `Backend` allows for.
    GRB.TIME_LIMIT: Outcome.TIME_LIMIT,
    GRB.NODE_LIMIT: Outcome.OTHER_LIMIT,
    GRB.ITERATION_LIMIT: Outcome.OTHER_LIMIT,
    GRB.SOLUTION_LIMIT: Outcome.OTHER_LIMIT,
    GRB.WORK_LIMIT: Outcome.OTHER_LIMIT,
    GRB.MEM_LIMIT: Outcome.OTHER_LIMIT,
    GRB.USER_OBJ_LIMIT: Outcome.OTHER_LIMIT,
}


def solve(model: LinearModel, settings: Settings, report: Report | None = None) -> Solution:
    """Solve a model with Gurobi, and `report` each better solution of an integer one."""
    parameters: dict[str, Any] = {
        "TimeLimit": settings.time_limit,
        "Seed": settings.seed % GRB.MAXINT,
        "MIPGap": 0,
        "MIPGapAbs": settings.gap,
        "DualReductions": model.is_bounded,
        "Threads": settings.threads,
    }
    if not settings.integer:
        parameters["OptimalityTol"] = 1e-9
    try:
        with gp.Model(env=environment(settings.shared, settings.options)) as target:
            given = {name.lower() for name in settings.options}
            for name, value in parameters.items():
                if name.lower() not in given:
                    _set(target, name, value)
            return _solve(target, model, settings.integer, report)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(
                f"the model has {model.matrix.shape[1]:,} variables and {model.matrix.shape[0]:,} "
                "rows, and this Gurobi licence allows about 2,000 of each: use the back end "
                "'highs', which has no limit, or install a full licence"
            ) from None
        raise SolverError(
            f"Gurobi failed: {error}; the back end 'highs' needs no licence"
        ) from None


def environment(shared: dict[str, Any], options: Mapping[str, Any]) -> Any:
    """Return a silent environment. Starting one checks the licence, so a call's runs share it."""
    key = f"gurobi {options}"
    if key not in shared:
        fresh = gp.Env(empty=True)
        for name, value in {"OutputFlag": 0, **options}.items():
            _set(fresh, name, value)
        shared[key] = fresh.start()
    return shared[key]


def embed(target: Any, model: LinearModel, integer: bool) -> tuple[Any, list[Any]]:
    """Add a model's variables and rows to a Gurobi model, and return them."""
    kind = GRB.INTEGER if integer else GRB.CONTINUOUS
    variables = target.addMVar(len(model.costs), ub=model.upper, vtype=kind)
    constraints = []
    for rows, sense in zip(model.as_equalities_and_upper_limits(), "=<", strict=True):
        matrix = (rows.picks @ model.matrix).tocsr()
        constraints.append(target.addMConstr(matrix, variables, sense, rows.rhs))
    return variables, constraints


def _set(owner: Any, name: str, value: Any) -> None:
    """Set a parameter of a Gurobi model or environment, or raise an `InputError` that names it."""
    # Gurobi itself passes over an unknown name with a line in its log, which is off.
    if name.lower() not in map(str.lower, dir(GRB.Param)):
        raise InputError(f"Gurobi has no parameter {name!r}")
    try:
        owner.setParam(name, int(value) if isinstance(value, bool) else value)
    except (gp.GurobiError, TypeError, ValueError):
        raise InputError(f"Gurobi does not accept the option {name}={value!r}") from None


def _solve(target: Any, model: LinearModel, integer: bool, report: Report | None) -> Solution:
    """Solve a model in `target`, an empty Gurobi model that has its parameters."""
    variables, constraints = embed(target, model, integer)
    variables.Obj = model.costs

    def on_event(running: Any, where: int) -> None:
        if where == GRB.Callback.MIPSOL and report is not None:
            bound = running.cbGet(GRB.Callback.MIPSOL_OBJBND)
            report(Solution(Outcome.TIME_LIMIT, running.cbGetSolution(variables), bound))

    target.optimize(on_event if report else None)
    outcome = _outcome(target.Status, model)
    if outcome is Outcome.INFEASIBLE:
        return Solution(outcome)
    if integer:
        values = variables.X if target.SolCount else None
        return Solution(outcome, values, target.ObjBound)
    if outcome is not Outcome.SOLVED:
        return Solution(outcome)
    groups = zip(model.as_equalities_and_upper_limits(), constraints, strict=True)
    duals = sum(rows.picks.T @ np.asarray(added.Pi, float) for rows, added in groups)
    return Solution(outcome, values=variables.X, bound=target.ObjVal, duals=np.asarray(duals))


def _outcome(status: int, model: LinearModel) -> Outcome:
    if status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    if status == GRB.INF_OR_UNBD and model.is_bounded:
        return Outcome.INFEASIBLE
    if status not in _OUTCOMES:
        raise SolverError(f"Gurobi ended with the status {status}: the objective may be unbounded")
    return _OUTCOMES[status]
