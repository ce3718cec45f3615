"""Solving a formulation's linear relaxation, to a value that its duals prove."""

from fractions import Fraction
from typing import NamedTuple

from vpsolver.backends import Backend
from vpsolver.backends.duality import proved_value
from vpsolver.backends.linear import LinearModel, Outcome, Settings
from vpsolver.errors import SolverError
from vpsolver.problem.problem import Problem
from vpsolver.support.arrays import FloatArray
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact


class ProvedLP(NamedTuple):
    """A solver's optimum of a linear program, with the value that its duals prove exactly."""

    value: Exact
    values: FloatArray
    duals: FloatArray


def solve_lp(
    model: LinearModel, problem: Problem, backend: Backend, clock: Clock
) -> ProvedLP | None:
    """Solve a problem's model in fractions. Return ``None`` if it is proved to be infeasible."""
    solved = _solve(model, problem, backend, clock)
    if solved is not None:
        return solved
    shortfall = _solve(model.minimising_shortfall(), problem, backend, clock)
    if shortfall is None or not shortfall.value:
        raise SolverError(
            "the solver calls the relaxation infeasible, but cannot show it: use another back end"
        )
    return None


def _solve(model: LinearModel, problem: Problem, backend: Backend, clock: Clock) -> ProvedLP | None:
    solution = backend.solve(model, Settings(integer=False), clock)
    if solution.outcome is Outcome.INFEASIBLE:
        return None
    if solution.outcome is Outcome.TIME_LIMIT:
        raise DeadlineError("the time limit was reached before the relaxation was solved")
    if solution.values is None or solution.duals is None:
        raise SolverError("the solver did not finish the relaxation: loosen its options")
    # Some optimum has no variable above the number of copies. A model's own rows may need more,
    # and twice the solver's largest value is then taken to be enough.
    most = max(sum(problem.demands.tolist()), 2 * solution.values.max(initial=0))
    value = proved_value(model, solution.duals, most)
    if model.is_bounded:
        value = max(value, Fraction(0))
    return ProvedLP(value, solution.values, solution.duals)
