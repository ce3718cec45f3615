"""The one place that talks to a MIP solver: it hands the solver's findings to an incumbent."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from vpsolver.backends.linear import LinearModel, Outcome, Settings, Solution
from vpsolver.errors import SolverError, VerificationError
from vpsolver.pipeline.endings import WRONG_BOUND, Contradiction
from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.options import SolveOptions
from vpsolver.problem.problem import Packing
from vpsolver.support.arrays import FloatArray
from vpsolver.support.exact import Exact

_GAP = 0.9
"""Costs are whole, so a bound within less than 1 of the objective is enough."""

_NO_BOUND = 1e99
"""Solvers report a number of this size where they have no bound."""


class Formulation(Protocol):
    """An integer program whose objective is the cost in a problem's whole units."""

    model: LinearModel

    def decode(self, values: FloatArray) -> Packing:
        """Return the bins that a solution describes. They may have a surplus."""


class IntegerProgram(NamedTuple):
    """A model with a whole objective, and the way from its solutions to packings.

    `decode` returns a packing and its exact cost; or bins and ``None``, if the incumbent is to
    evaluate them. It raises `VerificationError` or `SolverError` for values that are no solution.
    """

    model: LinearModel
    decode: Callable[[FloatArray], tuple[Packing, Exact | None]]

    @classmethod
    def of(cls, formulation: Formulation) -> "IntegerProgram":
        """Return a formulation's program, whose solutions must still hold once they are rounded."""

        def decode(values: FloatArray) -> tuple[Packing, None]:
            if not formulation.model.admits(np.rint(values)):
                raise SolverError("the solver's tolerances let it break a row: use another method")
            return formulation.decode(values), None

        return cls(formulation.model, decode)


def solve_mip(
    program: IntegerProgram, incumbent: Incumbent, options: SolveOptions, seconds: float = math.inf
) -> Outcome:
    """Solve an integer program for at most `seconds`, and say why the solver stopped.

    Each packing and bound goes to the incumbent as it comes. If the solver's best solution is none,
    that is an error only where there is no other packing.
    """
    monitor = incumbent.monitor
    clock = monitor.clock if seconds == math.inf else monitor.clock.share(seconds)
    adaptor = _Adaptor(program, incumbent)
    settings = Settings(gap=_GAP, seed=options.seed)
    final = options.backend.solve(program.model, settings, clock, adaptor.report)
    adaptor.report(final)
    if adaptor.fault is not None:
        if not incumbent.has_answer:
            raise adaptor.fault
        monitor.report_failure(adaptor.fault)
    return final.outcome


def whole_bound(bound: float) -> int:
    """Round up a solver's bound on a whole objective, after lowering it by its likely error."""
    return math.ceil(bound - 0.01 - 4 * math.ulp(bound))


class _Adaptor:
    """Takes a solver's reports. `fault` is why its latest solution was refused, if it was."""

    def __init__(self, program: IntegerProgram, incumbent: Incumbent):
        self.fault: Exception | None = None
        self._program = program
        self._incumbent = incumbent
        self._retract = incumbent.checkpoint()

    def report(self, solution: Solution) -> None:
        found = self._decode(solution)
        try:
            self._offer(found)
            if solution.outcome is Outcome.INFEASIBLE:
                self._incumbent.prove(math.inf)
            elif abs(solution.bound) < _NO_BOUND:
                self._incumbent.prove(whole_bound(solution.bound))
        except Contradiction:
            # A packing can be checked and a bound cannot, so the packing stays.
            self._retract()
            self._offer(found)
            raise SolverError(WRONG_BOUND) from None
        # The back end keeps the deadline itself, and may hand in its last answer just after it.
        self._incumbent.monitor.clock.check_interrupt()
        self._incumbent.monitor.heartbeat()

    def _decode(self, solution: Solution) -> tuple[Packing, Exact | None] | None:
        if solution.values is None:
            return None
        try:
            found = self._program.decode(solution.values)
        except (SolverError, VerificationError) as error:
            self.fault = error
            return None
        self.fault = None
        return found

    def _offer(self, found: tuple[Packing, Exact | None] | None) -> None:
        if found is None:
            return
        packing, cost = found
        if cost is None:
            self._incumbent.offer(packing)
        else:
            self._incumbent.offer_exact(packing, cost)
