"""Solvers of linear models: one thin file each, imported when it is first used.

A back end is a module here with a function ``solve(model, settings, report)``, and its name in
`BACKENDS`. One that can keep its basis also has a class `WarmSession`, and is in `_WARM_BACKENDS`.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from math import inf
from types import ModuleType
from typing import Any

import numpy as np

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.backends.process import solve_apart
from vpsolver.backends.standard import Basis, Session
from vpsolver.errors import InputError
from vpsolver.support.children import can_start_python
from vpsolver.support.clock import Clock
from vpsolver.support.threads import on_new_thread

BACKENDS = ("highs", "gurobi", "scipy", "cvxpy")

_WARM_BACKENDS = ("highs",)
"""The back ends that can go on from their last basis. Each of their modules has a `WarmSession`."""

_MAX_DENSE_ROWS = 1000
"""A dense pivot takes the square of the rows, so beyond this a sparse solver is quicker."""

_CUTOFFS = ("cutoff", "objective_bound")
"""Gurobi's and HiGHS's names for the objective above which solutions are of no interest."""

# A small model with modest numbers is tried in this process first, which saves starting another.
# On such a model solvers keep their time limits, and Ctrl-C waits no longer than the trial.
_TRIAL_SECONDS = 0.5
_TRIAL_NONZEROS = 6000
_TRIAL_MAGNITUDE = 1e6


@dataclass(frozen=True)
class Backend:
    """A solver by name, with the user's options for it. Making one loads the solver."""

    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int = 1
    _shared: dict[str, Any] = field(default_factory=dict, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.name not in BACKENDS:
            raise InputError(f"backend is {self.name!r}, but must be one of {', '.join(BACKENDS)}")
        if not isinstance(self.options, Mapping):
            raise InputError(f"solver_options must be a dictionary, not {self.options!r:.60}")
        module = self._module
        if self.options:  # So that a bad option is refused even where no solver turns out to run.
            trivial = LinearModel.trivial(), self._complete(Settings(False))
            on_new_thread(lambda: module.solve(*trivial))

    def solve(
        self, model: LinearModel, settings: Settings, clock: Clock, report: Report = lambda _: None
    ) -> Solution:
        """Solve a model by the clock's deadline, reporting improvements on the way."""
        clock.check()
        settings = self._complete(settings)
        given = [value for name, value in settings.options.items() if name.lower() in _CUTOFFS]
        cutoff = min(map(_number, given), default=inf)

        def discounted(solution: Solution) -> Solution:
            # A solver proves nothing of the solutions that it was told to pass over.
            if solution.outcome is Outcome.INFEASIBLE and cutoff < inf:
                return Solution(Outcome.OTHER_LIMIT, bound=cutoff)
            return replace(solution, bound=min(solution.bound, cutoff))

        return discounted(self._solve(model, settings, clock, lambda new: report(discounted(new))))

    def relax(self, model: LinearModel, clock: Clock) -> Solution:
        """Solve a small linear program in this process."""
        settings = self._complete(Settings(False, time_limit=clock.remaining))
        return on_new_thread(lambda: self._solve_alone(model, settings))

    def _solve(
        self, model: LinearModel, settings: Settings, clock: Clock, report: Report
    ) -> Solution:
        def solve_here(seconds: float) -> Solution:
            limited = replace(settings, time_limit=seconds)
            return on_new_thread(lambda: self._solve_alone(model, limited))

        if not can_start_python():
            return solve_here(clock.remaining)
        trial = Solution(Outcome.TIME_LIMIT)
        # CVXPY has no one name for a time limit, so a solver that it is told to use may have none.
        if _is_small(model, settings) and (self.name != "cvxpy" or "solver" not in self.options):
            trial = solve_here(min(clock.remaining, _TRIAL_SECONDS))
            if trial.outcome is not Outcome.TIME_LIMIT or not clock.remaining:
                return trial
        final = Solution(Outcome.TIME_LIMIT)
        try:
            settings = replace(settings, time_limit=clock.remaining, shared={})
            final = solve_apart(self._module.__name__, model, settings, report)
        finally:
            # The trial's findings depend on timing, so they count only if the rest was cut short.
            if final.outcome is Outcome.TIME_LIMIT and (
                trial.values is not None or trial.bound > 0
            ):
                report(trial)
        return final

    def open_session(self, guess: Basis, dense: bool = True, barrier: bool = False) -> Session:
        """Return a session for a linear program that has this basis, or nearly.

        Where they are asked for, our dense methods go first, and the solver steps in if they fail.
        """
        from vpsolver.backends.dense import Barrier, Simplex
        from vpsolver.backends.session import ColdSession

        module, settings = self._module, self._complete(Settings(False))
        if self.name not in _WARM_BACKENDS:
            return ColdSession(self._solve_alone, settings)
        rescue: Callable[[Basis], Session] = partial(module.WarmSession, settings.options)
        if barrier:
            return Barrier(guess, rescue)
        if dense and self.is_plain and len(guess.tight) <= _MAX_DENSE_ROWS:
            return Simplex(guess, rescue)
        return rescue(guess)

    @property
    def is_plain(self) -> bool:
        """Whether the user left the solver to us, so that our own dense methods may stand in."""
        return self.name == "highs" and not self.options

    def _solve_alone(self, model: LinearModel, settings: Settings) -> Solution:
        """Solve in this process. CVXPY and a Gurobi environment take one thread at a time."""
        with self._shared.setdefault("guard", threading.Lock()):
            solution: Solution = self._module.solve(model, settings)
        return solution

    def _complete(self, settings: Settings) -> Settings:
        """Add the user's options. A cutoff is for integer programs alone."""
        options = {
            name: value
            for name, value in self.options.items()
            if settings.integer or str(name).lower() not in _CUTOFFS
        }
        return replace(
            settings,
            options=options,
            threads=self.threads if settings.integer else 1,
            shared=self._shared,
        )

    @property
    def _module(self) -> ModuleType:
        return import_module(f"{__name__}.{self.name}")


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"a cutoff must be a number, not {value!r:.60}") from None


def _is_small(model: LinearModel, settings: Settings) -> bool:
    if not settings.integer:
        return bool(model.matrix.nnz <= 5 * _TRIAL_NONZEROS)
    bounds = np.abs(np.concatenate([model.row_lower, model.row_upper]))
    magnitude = bounds[np.isfinite(bounds)].max(initial=0)
    return bool(model.matrix.nnz <= _TRIAL_NONZEROS and magnitude <= _TRIAL_MAGNITUDE)
