"""What a goal must offer, and the incumbent and the bounds that all the goals share."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count
from typing import ClassVar, NamedTuple, TypeAlias

from vpsolver.drivers.conclusion import total_cost
from vpsolver.drivers.programs import WRONG_BOUND
from vpsolver.drivers.starting import start_packing
from vpsolver.goals.all_patterns import Catalogue, Row, list_patterns
from vpsolver.goals.derived import Derived
from vpsolver.instance import Instance
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_packing, to_patterns
from vpsolver.result import GOAL_SIGNS, Pattern, Progress, Result, Status
from vpsolver.search.state.bounds import Bounds, Contradiction, is_failure, report_failure
from vpsolver.search.state.search import SolveOptions
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, simplest, to_text
from vpsolver.verification import check_patterns, goal_value

_logger = logging.getLogger("vpsolver")

_HEARTBEAT = 0.25
"""The seconds after which the callback hears from a goal that has nothing new."""

_HANDING_IN, _MAX_OVERRUN = 3, 0.2
"""Ending takes as long as checking so many packings, of which these seconds may come too late."""

Limits: TypeAlias = Mapping["Goal", Exact]
"""The worst score that each of some goals may have, in the order of the goals."""


class Goal(ABC):
    """One goal for one instance. Its *score* is its value, negated if more is better."""

    name: ClassVar[str]

    def __init__(self, instance: Instance):
        self.instance, self.sign = instance, GOAL_SIGNS[self.name]

    def score(self, patterns: Sequence[Pattern], cost: Exact = 0) -> Exact:
        """Return the score of a packing that costs so much."""
        return self.sign * goal_value(self.instance, self.name, patterns, cost)

    @abstractmethod
    def quick_bound(self, limits: Limits) -> Exact | None:
        """Return a score that no packing within some limits beats, without a search."""

    @abstractmethod
    def hold(self, derived: Derived, limit: Exact) -> None:
        """State a limit in a derived instance. That must lose no packing which keeps the limit."""

    @abstractmethod
    def row(self, catalogue: Catalogue, limit: Exact) -> Row:
        """State a limit exactly, as a row over all the patterns."""

    @abstractmethod
    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Improve the score and its bound, among the packings that keep the earlier goals."""


@dataclass(frozen=True)
class Means:
    """How the user wants instances to be solved.

    Attributes
    ----------
    solve_cost
        Solves the user's own instance for its cost, from a start; with a proof, if one is wanted.
    """

    method: str
    options: SolveOptions
    gap: Exact
    callback: Callable[[Progress], object] | None
    solve_cost: Callable[[SolveOptions, Bounds, Packing | None], Result]


class Incumbent(NamedTuple):
    """A packing, with a score for each goal. Of two with equal scores, the cheaper is better."""

    scores: tuple[Exact, ...]
    cost: Exact
    patterns: tuple[Pattern, ...]
    left_out: tuple[int, ...]


class GoalState:
    """The best packing in the order of the goals, and each bound with the limits that it assumes.

    Attributes
    ----------
    by_cost
        The result with the best bound on the cost of every packing.
    finder, prover
        The phases that found the incumbent, and the latest bound.
    obstacles
        For each phase, what has kept it from a proof, in words.
    program_seconds
        For each phase, the time that its integer programs have had.
    """

    by_cost: Result

    def __init__(self, instance: Instance, goals: Sequence[Goal], means: Means, clock: Clock):
        self.instance, self.goals, self.means, self.clock = instance, goals, means, clock
        self.incumbent: Incumbent | None = None
        self.phase, self.finder = "start", "start"
        self.prover: str | None = None
        self.obstacles: dict[str, list[str]] = defaultdict(list)
        self.program_seconds: dict[str, float] = defaultdict(float)
        self._from_callback: list[Exception] = []
        self._bounds: dict[Goal, list[tuple[Limits, Exact]]] = defaultdict(list)
        self._quick: dict[tuple[Exact, ...], Exact | None] = {}
        self._logged: dict[Goal, object] = {}
        self._catalogues: list[Catalogue | None] = []
        self._attempts, self._reported = count(), 0.0

    @property
    def best(self) -> Incumbent:
        """The incumbent, once there is one."""
        assert self.incumbent is not None
        return self.incumbent

    def score(self, goal: Goal) -> Exact:
        """Return the incumbent's score."""
        return self.best.scores[self.goals.index(goal)]

    def limits(self, goal: Goal) -> dict[Goal, Exact]:
        """Return the incumbent's scores in the goals before one."""
        return dict(zip(self.goals[: self.goals.index(goal)], self.best.scores, strict=False))

    def keeps(self, limits: Limits) -> bool:
        """Say whether the incumbent is within some limits."""
        return all(self.score(goal) <= limit for goal, limit in limits.items())

    def bound(self, goal: Goal) -> Exact | None:
        """Return a score that no packing beats which is as good in each earlier goal."""
        if (key := self.best.scores[: self.goals.index(goal)]) not in self._quick:
            self._quick[key] = goal.quick_bound(self.limits(goal))
        known = [self._quick[key], self.by_cost.bound if goal.name == "cost" else None]
        known += [bound for limits, bound in self._bounds[goal] if self.keeps(limits)]
        best = max((bound for bound in known if bound is not None), default=None)
        if best is not None and best > self.score(goal):
            raise Contradiction(WRONG_BOUND)
        return best

    def is_near(self, score: Exact, bound: Exact | None) -> bool:
        """Say whether a score is as near to a bound as the user asked for."""
        if bound is None:
            return False
        return score - bound <= self.means.gap * (max(score, -score) or max(bound, -bound))

    def is_done(self, goal: Goal) -> bool:
        """Say whether a goal needs no more work."""
        return self.is_near(self.score(goal), self.bound(goal))

    def offer(self, patterns: Iterable[Pattern], *, if_equal: bool = False) -> None:
        """Check a packing, and keep it if it is the best so far."""
        instance, problem, began = self.instance, self.instance._problem, self.clock.elapsed
        grouped = to_patterns(problem, to_packing(problem, patterns), spread=False)
        left_out = check_patterns(instance, grouped).left_out
        cost = total_cost(instance, grouped, left_out)
        scores = tuple(goal.score(grouped, cost) for goal in self.goals)
        old, new = self.incumbent, Incumbent(scores, cost, grouped, left_out)
        self.clock.reserve = max(0.0, _HANDING_IN * (self.clock.elapsed - began) - _MAX_OVERRUN)
        if old is None or new[:2] < old[:2]:
            self.incumbent, self.finder = new, self.phase
            self._announce()
        elif if_equal and new[:2] == old[:2]:
            self.incumbent = new

    def prove(self, goal: Goal, limits: Limits, bound: Exact) -> None:
        """Record that no packing within some limits on the earlier goals scores less."""
        self._bounds[goal].append((dict(limits), simplest(bound)))
        self.prover = self.phase
        self._announce()

    def note_obstacle(self, cause: str) -> None:
        """Record what keeps the present phase from a proof."""
        if cause not in self.obstacles[self.phase]:
            self.obstacles[self.phase].append(cause)

    @contextmanager
    def surviving(self) -> Iterator[None]:
        """Let a block end at a failure, of which the user is warned once."""
        try:
            yield
        except Exception as error:
            if error in self._from_callback or not is_failure(error):
                raise
            if (cause := f"a solver failed: {error}") not in self.obstacles[self.phase]:
                report_failure(f"a step of the {self.phase}", error)
            self.note_obstacle(cause)

    def forget_bounds(self, error: Contradiction) -> None:
        """Drop all that the goals have proved, since a packing has refuted some of it."""
        if not any(self._bounds.values()):
            raise error
        self._bounds.clear()
        report_failure(f"the {self.phase}", error)

    def solve_cost(self, clock: Clock, gap: Exact) -> None:
        """Solve the instance for its cost alone."""
        start = self.incumbent and start_packing(self.instance, self.incumbent.patterns)
        is_first = not hasattr(self, "by_cost")
        bounds = Bounds(
            self.instance, clock, self.means.callback if is_first else self.tick, gap=gap
        )
        result = self.means.solve_cost(self.next_options(), bounds, start)
        old, new = None if is_first else self.by_cost.bound, result.bound
        if old is None or result.status == Status.INFEASIBLE or (new is not None and new >= old):
            self.by_cost, self.prover = result, result.statistics.bound_by
        if result.objective is not None:
            running, self.phase = self.phase, result.statistics.packing_by or self.phase
            self.offer(result.patterns)
            self.phase = self.phase if is_first else running
        if result.statistics.interrupted:
            raise KeyboardInterrupt

    def next_options(self) -> SolveOptions:
        """Return the options for one more solve, with a seed of its own."""
        return replace(self.means.options, seed=self.means.options.seed ^ next(self._attempts))

    def catalogue(self, clock: Clock) -> Catalogue | None:
        """Return all the patterns, if they are few enough."""
        if not self._catalogues:
            self._catalogues.append(list_patterns(self.instance, clock))
        if self._catalogues[0] is None:
            self.note_obstacle("the patterns are too many, or too long, to list them all")
        return self._catalogues[0]

    def tick(self, _: object = None) -> None:
        """Let the callback know that the search is alive."""
        if self.clock.elapsed > self._reported + _HEARTBEAT:
            self.report()

    def report(self) -> None:
        """Tell the callback of the phase, and of the incumbent's cost."""
        self._reported = self.clock.elapsed
        if self.means.callback and hasattr(self, "by_cost"):
            cost = self.incumbent.cost if self.incumbent else None
            try:
                self.means.callback(Progress(self.phase, cost, self.by_cost.bound, self._reported))
            except Exception as error:
                self._from_callback.append(error)
                raise

    def _announce(self) -> None:
        if _logger.isEnabledFor(logging.INFO) and hasattr(self, "by_cost"):
            for goal in self.goals:
                if self._logged.get(goal) == (pair := (self.score(goal), self.bound(goal))):
                    continue
                self._logged[goal] = pair
                shown = ("none" if each is None else to_text(goal.sign * each) for each in pair)
                _logger.info("goal %s: value %s, bound %s", goal.name, *shown)
        self.report()


def limit_on(name: str, limits: Limits) -> Exact | None:
    """Return the limit on one goal, if there is one."""
    return next((limit for goal, limit in limits.items() if goal.name == name), None)
