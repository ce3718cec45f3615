"""Any solver that CVXPY has. Options are keywords of `Problem.solve`, such as ``solver``."""

import warnings
from math import inf
from typing import Any

import numpy as np

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.errors import InputError, SolverError
from vpsolver.support.extras import require

cp = require("cvxpy", "cvxpy")

_USUAL_GAP = 1e-4
"""The widest relative gap at which a solver says "optimal" by default."""


def solve(model: LinearModel, settings: Settings, report: Report | None = None) -> Solution:
    """Solve a model through CVXPY, with HiGHS unless another solver is named."""
    options = dict(settings.options)
    solver = str(options.pop("solver", "HIGHS")).upper()
    variables, constraints = embed(model, settings.integer)
    problem = cp.Problem(cp.Minimize(model.costs @ variables), constraints)
    _run(problem, solver, settings, options)

    outcome = _outcome(problem, solver, model, settings)
    if outcome is Outcome.INFEASIBLE:
        return Solution(outcome)
    if settings.integer:
        values = variables.value
        # At a limit CVXPY may hand on values although the solver has found no solution.
        if values is not None and not model.admits(np.rint(values)):
            values = None
        return Solution(outcome, values, _bound(problem, solver, options))
    if outcome is not Outcome.SOLVED:
        return Solution(outcome)
    duals = np.zeros(len(model.row_lower))
    groups = [rows for rows in model.as_equalities_and_upper_limits() if len(rows.rhs)]
    for rows, constraint in zip(groups, constraints, strict=False):
        duals -= rows.picks.T @ constraint.dual_value
    return Solution(outcome, values=variables.value, bound=problem.value, duals=duals)


def embed(model: LinearModel, integer: bool) -> tuple[Any, list[Any]]:
    """Return a CVXPY variable for a model's variables, and the constraints on it."""
    variables = cp.Variable(len(model.costs), integer=integer)
    equal, at_most = model.as_equalities_and_upper_limits()
    limited = np.flatnonzero(model.upper < inf)
    constraints = []
    if len(equal.rhs):
        constraints.append(equal.picks @ model.matrix @ variables == equal.rhs)
    if len(at_most.rhs):
        constraints.append(at_most.picks @ model.matrix @ variables <= at_most.rhs)
    if len(limited):
        constraints.append(variables[limited] <= model.upper[limited])
    return variables, [*constraints, variables >= 0]


def _run(problem: Any, solver: str, settings: Settings, options: dict[str, Any]) -> None:
    """Solve a CVXPY problem with the user's `options` over our defaults, and explain a failure."""
    defaults = _defaults(solver, settings)
    if solver == "GUROBI" and "env" not in options:
        defaults["env"] = _silent_gurobi(settings)
    keywords = defaults | options
    for name in defaults.keys() & options.keys():
        if isinstance(defaults[name], dict) and isinstance(options[name], dict):
            keywords[name] = defaults[name] | options[name]
    try:
        with warnings.catch_warnings(action="ignore"):  # It warns of what the status says too.
            problem.solve(solver=solver, **keywords)
    except cp.error.SolverError as error:
        installed = ", ".join(cp.installed_solvers())
        raise SolverError(f"CVXPY failed: {error} Its solvers here are {installed}.") from None
    except (TypeError, ValueError, AttributeError) as error:
        # CVXPY raises a plain ValueError for a failed run too, so only its words tell them apart.
        if not options or "invalid solution" in str(error):
            raise SolverError(f"CVXPY's {solver} failed: {error}") from None
        raise InputError(
            f"CVXPY's {solver} does not accept the options {options}: {error}"
        ) from None


def _outcome(problem: Any, solver: str, model: LinearModel, settings: Settings) -> Outcome:
    """Return why a solver stopped. CVXPY has one status for all limits, so the time decides."""
    status = problem.status
    if status == cp.OPTIMAL:
        return Outcome.SOLVED
    if status == cp.INFEASIBLE or (status == "infeasible_or_unbounded" and model.is_bounded):
        return Outcome.INFEASIBLE
    if status not in (cp.OPTIMAL_INACCURATE, cp.USER_LIMIT):
        raise SolverError(f"CVXPY's {solver} ended with the status {status!r}")
    seconds = problem.solver_stats.solve_time or 0
    return Outcome.TIME_LIMIT if seconds >= 0.9 * settings.time_limit else Outcome.OTHER_LIMIT


def _silent_gurobi(settings: Settings) -> Any:
    """Return an environment for CVXPY, whose default one prints a banner to standard output."""
    from vpsolver.backends import gurobi

    try:
        return gurobi.environment(settings.shared, {})
    except gurobi.gp.GurobiError as error:
        raise SolverError(f"Gurobi failed: {error}") from None


def _defaults(solver: str, settings: Settings) -> dict[str, Any]:
    """Return the limits, gaps and threads, for the solvers whose names for them are known here."""
    seconds = min(settings.time_limit, 1e9)
    threads = settings.threads
    highs = {"time_limit": seconds, "mip_rel_gap": 0.0, "threads": threads}
    known: dict[str, dict[str, Any]] = {
        "HIGHS": {
            **highs,
            "mip_abs_gap": settings.gap,
            "random_seed": settings.seed,
            "dual_feasibility_tolerance": 1e-7 if settings.integer else 1e-9,
        },
        "GUROBI": {"TimeLimit": seconds, "MIPGap": 0.0, "Threads": threads},
        "SCIPY": {"scipy_options": {"method": "highs", **highs}},
        "CLARABEL": {"max_threads": threads},
        "COPT": {"Threads": threads},
        "CPLEX": {"cplex_params": {"threads": threads}},
        "MOSEK": {"mosek_params": {"MSK_IPAR_NUM_THREADS": threads}},
        "XPRESS": {"threads": threads},
    }
    return known.get(solver, {})


def _bound(problem: Any, solver: str, options: dict[str, Any]) -> float:
    """Return the solver's own bound where CVXPY hands it on, or else what "optimal" implies."""
    details = problem.solver_stats.extra_stats
    if solver == "HIGHS":
        return float(details.mip_dual_bound)
    if solver == "GUROBI":
        return float(details.ObjBound)
    if isinstance(details, dict) and details.get("mip_dual_bound") is not None:
        return float(details["mip_dual_bound"])
    if problem.status != cp.OPTIMAL or "gap" in str(options).lower():
        return -inf
    return float(problem.value - _USUAL_GAP * abs(problem.value))
