"""SciPy's `milp` and `linprog`. Options are those of their ``options`` argument."""

import warnings
from math import inf
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.errors import InputError, SolverError

# SciPy only warns of an unknown option, and one solve may call both functions.
_MILP = {"disp", "presolve", "time_limit", "node_limit", "mip_rel_gap"}
_LINPROG = {"disp", "presolve", "time_limit", "maxiter", "simplex_dual_edge_weight_strategy"} | {
    f"{kind}_tolerance" for kind in ("dual_feasibility", "primal_feasibility", "ipm_optimality")
}


def solve(model: LinearModel, settings: Settings, report: Report | None = None) -> Solution:
    """Solve a model with SciPy, which reports nothing on the way, and takes no seed."""
    unknown = sorted(settings.options.keys() - _MILP - _LINPROG)
    if unknown:
        raise InputError(f"neither milp nor linprog has the option {unknown[0]!r}")
    known = _MILP if settings.integer else _LINPROG
    given = {name: value for name, value in settings.options.items() if name in known}
    options = {"time_limit": settings.time_limit, "threads": settings.threads}
    with warnings.catch_warnings():
        # SciPy has no name for the threads, and says so as it hands them on to HiGHS.
        warnings.filterwarnings("ignore", "Unrecognized options detected")
        if settings.integer:
            return _integer_program(model, options | {"mip_rel_gap": 0.0} | given)
        return _relaxation(model, options | {"dual_feasibility_tolerance": 1e-9} | given)


def _integer_program(model: LinearModel, options: Any) -> Solution:
    result = milp(
        model.costs,
        integrality=np.ones(len(model.costs), int),
        bounds=Bounds(0, model.upper),
        constraints=LinearConstraint(model.matrix, model.row_lower, model.row_upper),
        options=options,
    )
    bound = -inf if result.mip_dual_bound is None else result.mip_dual_bound
    return Solution(_outcome(model, result), result.x, bound)


def _relaxation(model: LinearModel, options: Any) -> Solution:
    equal, at_most = model.as_equalities_and_upper_limits()
    result = linprog(
        model.costs,
        A_ub=at_most.picks @ model.matrix,
        b_ub=at_most.rhs,
        A_eq=equal.picks @ model.matrix,
        b_eq=equal.rhs,
        bounds=np.column_stack([np.zeros(len(model.upper)), model.upper]),  # type: ignore[call-overload]
        method="highs-ipm" if model.suits_barrier else "highs",
        options=options,
    )
    outcome = _outcome(model, result)
    if outcome is not Outcome.SOLVED:
        return Solution(outcome)
    duals = equal.picks.T @ result.eqlin.marginals + at_most.picks.T @ result.ineqlin.marginals
    return Solution(outcome, values=result.x, bound=result.fun, duals=duals)


def _outcome(model: LinearModel, result: Any) -> Outcome:
    """Return why SciPy stopped. Its statuses alone do not tell, so its message is read too."""
    message = result.message.lower()
    if result.status == 0:
        return Outcome.SOLVED
    # SciPy gives the status of an infeasible model to a malformed one too, so the words decide.
    says_infeasible = "infeasible" in message.partition("(")[0]
    if says_infeasible and (result.status == 2 or model.is_bounded):
        return Outcome.INFEASIBLE
    if "limit reached" in message:
        return Outcome.TIME_LIMIT if "time limit" in message else Outcome.OTHER_LIMIT
    raise SolverError(f"SciPy failed: {result.message}")
