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

_TRIAL_SECONDS = 0.5
"""How long a small model is tried in this process. Longer saves starting more child processes, but
Ctrl-C has to wait for the trial."""

_TRIAL_NONZEROS = 6000
"""The largest integer program for a trial. On larger ones, solvers overrun their time limits."""

_TRIAL_LP_NONZEROS = 30_000
"""The largest linear program for a trial. On larger ones, solvers overrun their time limits."""

_TRIAL_MAGNITUDE = 1e6
"""The largest right-hand side for a trial. With larger ones, solvers overrun their time limits."""


@dataclass(frozen=True)
class Backend:
    """A solver by name, with the user's options for it. Making one loads the solver.

    Attributes
    ----------
    name
        One of `BACKENDS`.
    options
        The solver's own options.
    threads
        The most threads for an integer program. A linear one gets one.
    """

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
            settings = self._complete(Settings(integer=False))
            on_new_thread(lambda: module.solve(LinearModel.trivial(), settings))

    def solve(
        self, model: LinearModel, settings: Settings, clock: Clock, report: Report = lambda _: None
    ) -> Solution:
        """Solve a model by the clock's deadline, reporting improvements on the way."""
        clock.check()
        settings = self._complete(settings)
        cutoff = _cutoff(settings.options)

        def discounted(solution: Solution) -> Solution:
            # A solver proves nothing of the solutions that it was told to pass over.
            if solution.outcome is Outcome.INFEASIBLE and cutoff < inf:
                return Solution(Outcome.OTHER_LIMIT, bound=cutoff)
            return replace(solution, bound=min(solution.bound, cutoff))

        solution = self._solve(model, settings, clock, lambda news: report(discounted(news)))
        return discounted(solution)

    def relax(self, model: LinearModel, clock: Clock) -> Solution:
        """Solve a small linear program in this process."""
        return self._solve_here(model, self._complete(Settings(integer=False)), clock.remaining)

    def open_session(self, guess: Basis, dense: bool = True, barrier: bool = False) -> Session:
        """Return a session for a linear program whose optimal basis is near `guess`.

        With `barrier` our interior-point method goes first, and else with `dense` our simplex
        method, if the program is small. The solver steps in if they fail. A solver that cannot keep
        its basis does all the work itself.
        """
        from vpsolver.backends.dense import Barrier, Simplex
        from vpsolver.backends.session import ColdSession

        settings = self._complete(Settings(integer=False))
        if self.name not in _WARM_BACKENDS:
            return ColdSession(self._solve_alone, settings)
        open_warm: Callable[[Basis], Session] = partial(self._module.WarmSession, settings.options)
        if barrier:
            return Barrier(guess, rescue=open_warm)
        if dense and self.is_plain and len(guess.tight) <= _MAX_DENSE_ROWS:
            return Simplex(guess, rescue=open_warm)
        return open_warm(guess)

    @property
    def is_plain(self) -> bool:
        """Whether the user left the solver to us, so that our own dense methods may stand in."""
        return self.name == "highs" and not self.options

    def _solve(
        self, model: LinearModel, settings: Settings, clock: Clock, report: Report
    ) -> Solution:
        """Solve in a child process, which can be stopped, unless a short trial here is enough."""
        if not can_start_python():
            return self._solve_here(model, settings, clock.remaining)
        # CVXPY has no one name for a time limit, so a solver that it is told to use may have none.
        keeps_time = self.name != "cvxpy" or "solver" not in self.options
        trial = Solution(Outcome.TIME_LIMIT)
        if keeps_time and _is_small(model, settings):
            trial = self._solve_here(model, settings, min(clock.remaining, _TRIAL_SECONDS))
            if trial.outcome is not Outcome.TIME_LIMIT or not clock.remaining:
                return trial

        final = Solution(Outcome.TIME_LIMIT)
        try:
            settings = replace(settings, time_limit=clock.remaining, shared={})
            final = solve_apart(self._module.__name__, model, settings, report)
        finally:
            # The trial's findings depend on timing, so they count only if the rest was cut short.
            has_findings = trial.values is not None or trial.bound > 0
            if has_findings and final.outcome is Outcome.TIME_LIMIT:
                report(trial)
        return final

    def _solve_here(self, model: LinearModel, settings: Settings, seconds: float) -> Solution:
        """Solve in this process, on a thread of its own, for at most `seconds`."""
        limited = replace(settings, time_limit=seconds)
        return on_new_thread(lambda: self._solve_alone(model, limited))

    def _solve_alone(self, model: LinearModel, settings: Settings) -> Solution:
        """Solve on this thread, under a lock, since CVXPY and Gurobi serve one thread at a time."""
        with self._shared.setdefault("guard", threading.Lock()):
            solution: Solution = self._module.solve(model, settings)
        return solution

    def _complete(self, settings: Settings) -> Settings:
        """Return the settings with the user's options. A cutoff is for integer programs alone."""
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


def _cutoff(options: Mapping[str, Any]) -> float:
    """Return the lowest cutoff among a solver's options, or infinity if there is none."""
    cutoff = inf
    for name, value in options.items():
        if name.lower() in _CUTOFFS:
            try:
                cutoff = min(cutoff, float(value))
            except (TypeError, ValueError):
                raise InputError(f"a cutoff must be a number, not {value!r:.60}") from None
    return cutoff


def _is_small(model: LinearModel, settings: Settings) -> bool:
    """Say whether a model is so small, and its numbers so modest, that solvers keep their time."""
    if not settings.integer:
        return bool(model.matrix.nnz <= _TRIAL_LP_NONZEROS)
    bounds = np.abs(np.concatenate([model.row_lower, model.row_upper]))
    magnitude = bounds[np.isfinite(bounds)].max(initial=0)
    return bool(model.matrix.nnz <= _TRIAL_NONZEROS and magnitude <= _TRIAL_MAGNITUDE)
