"""Solvers of linear models: one thin file each, imported when it is first used."""

from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from vpsolver.backends.model import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.backends.process import solve_apart
from vpsolver.clock import Clock

if TYPE_CHECKING:
    from vpsolver.backends.highs import Session

BACKENDS = ("highs",)

# A small model with modest numbers is tried in this process first, which saves starting another.
# On such a model solvers keep their time limits, and Ctrl-C waits no longer than the trial.
_TRIAL_SECONDS = 0.5
_TRIAL_NONZEROS = 6000
_TRIAL_MAGNITUDE = 1e6


def solve_model(
    model: LinearModel,
    backend: str,
    settings: Settings,
    clock: Clock,
    report: Report = lambda _: None,
) -> Solution:
    """Solve a model by the clock's deadline, reporting improvements on the way."""
    module = f"{__name__}.{backend}"
    solver = import_module(module)
    clock.check()
    if _is_small(model, settings):
        trial = replace(settings, time_limit=min(clock.remaining, _TRIAL_SECONDS))
        solution: Solution = solver.solve(model, trial)
        if solution.outcome is not Outcome.TIME_LIMIT or not clock.remaining:
            return solution
        # The trial's findings depend on timing, so they count only if the deadline ends the rest.
        final = Solution(Outcome.TIME_LIMIT)
        try:
            final = solve_apart(
                module, model, replace(settings, time_limit=clock.remaining), report
            )
        finally:
            if final.outcome is Outcome.TIME_LIMIT:
                report(solution)
        return final
    return solve_apart(module, model, replace(settings, time_limit=clock.remaining), report)


def open_session(backend: str) -> "Session":
    """Return an empty linear program that can be changed and solved again."""
    session: Session = import_module(f"{__name__}.{backend}").Session()
    return session


def _is_small(model: LinearModel, settings: Settings) -> bool:
    if not settings.integer:
        return bool(model.matrix.nnz <= 30 * _TRIAL_NONZEROS)
    bounds = np.abs(np.concatenate([model.row_lower, model.row_upper]))
    magnitude = bounds[np.isfinite(bounds)].max(initial=0)
    return bool(model.matrix.nnz <= _TRIAL_NONZEROS and magnitude <= _TRIAL_MAGNITUDE)
