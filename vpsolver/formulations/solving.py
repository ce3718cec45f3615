"""Giving a formulation to a back end, and telling a ledger what it finds."""

import math
from collections.abc import Mapping
from typing import Any, Protocol

from vpsolver.backends import solve_model
from vpsolver.backends.model import LinearModel, Outcome, Settings, Solution
from vpsolver.ledger import Ledger
from vpsolver.problem import FloatArray, Packing

_GAP = 0.9
"""Costs are whole, so a bound within less than 1 of the objective is enough."""


class Formulation(Protocol):
    """An integer program whose objective is the cost in a problem's whole units."""

    model: LinearModel

    def decode(self, values: FloatArray) -> Packing:
        """Return the packing that a solution describes."""


def solve_formulation(
    ledger: Ledger,
    formulation: Formulation,
    backend: str,
    seed: int,
    *,
    options: Mapping[str, Any] | None = None,
    node_limit: int | None = None,
    ceiling: int | float = math.inf,
) -> None:
    """Solve a formulation that has every packing that costs less than a ceiling."""
    model = formulation.model
    if ceiling < math.inf:
        model = model.with_rows(model.costs[None], -math.inf, ceiling - 1)

    def report(solution: Solution) -> None:
        if solution.values is not None:
            ledger.offer(formulation.decode(solution.values))
        if solution.outcome is Outcome.INFEASIBLE:
            ledger.prove(ceiling)
        elif math.isfinite(bound := solution.bound):
            # The solver's bound is a double, so it is lowered by more than its likely error.
            ledger.prove(min(ceiling, math.ceil(bound - 0.01 - 4 * math.ulp(bound))))
        ledger.tick()

    settings = Settings(gap=_GAP, seed=seed, node_limit=node_limit, options=options or {})
    report(solve_model(model, backend, settings, ledger.clock, report))
