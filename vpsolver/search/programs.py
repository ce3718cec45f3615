"""Giving a formulation to a back end, and telling a ledger what it finds."""

import math
from typing import Protocol

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel, Outcome, Settings, Solution
from vpsolver.errors import SolverError
from vpsolver.problem.integers import FloatArray, Packing
from vpsolver.search.ledger import Ledger
from vpsolver.support.clock import Clock, DeadlineError

GAP = 0.9
"""Costs are whole, so a bound within less than 1 of the objective is enough."""

_MAX_CEILING = 10**9
"""A row that keeps the cost below more than this would be too coarse for a solver to judge."""


class Formulation(Protocol):
    """An integer program whose objective is the cost in a problem's whole units."""

    model: LinearModel

    def decode(self, values: FloatArray) -> Packing:
        """Return the packing that a solution describes."""


def solve_formulation(
    ledger: Ledger,
    formulation: Formulation,
    backend: Backend,
    seed: int,
    *,
    node_limit: int | None = None,
    ceiling: int | float = math.inf,
) -> None:
    """Solve a formulation that has every packing that costs less than a ceiling."""
    model = formulation.model
    if ceiling < _MAX_CEILING:
        model = model.with_rows(model.costs[None], -math.inf, ceiling - 1)

    def report(solution: Solution) -> None:
        if solution.values is not None:
            ledger.offer(formulation.decode(solution.values))
        if solution.outcome is Outcome.INFEASIBLE:
            ledger.prove(ceiling)
        elif abs(solution.bound) < 1e99:
            ledger.prove(min(ceiling, whole_bound(solution.bound)))
        ledger.tick()

    settings = Settings(gap=GAP, seed=seed, node_limit=node_limit)
    report(backend.solve(model, settings, ledger.clock, report))


def solve_relaxation(model: LinearModel, backend: Backend, clock: Clock) -> float:
    """Return the value of a model's linear relaxation, or infinity if it is infeasible."""
    solution = backend.solve(model, Settings(integer=False), clock)
    if solution.outcome is Outcome.TIME_LIMIT:
        raise DeadlineError("the time limit was reached before the relaxation was solved")
    if solution.outcome is Outcome.OTHER_LIMIT:
        raise SolverError("the solver did not finish the relaxation: loosen its options")
    return math.inf if solution.outcome is Outcome.INFEASIBLE else float(solution.bound)


def whole_bound(bound: float) -> int:
    """Round up a solver's bound on a whole objective, after lowering it by its likely error."""
    return math.ceil(bound - 0.01 - 4 * math.ulp(bound))
