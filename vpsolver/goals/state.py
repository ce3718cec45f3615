"""What a goal must offer, and the best packing and the bounds that all the goals share."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import ClassVar, NamedTuple, TypeAlias

from vpsolver.goals.pattern_list import PatternList, PatternRow, list_patterns
from vpsolver.instance import Instance
from vpsolver.methods.least_cost import minimise_cost
from vpsolver.pipeline.endings import WRONG_BOUND, Contradiction
from vpsolver.pipeline.incumbent import finite, within_gap
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.pipeline.results import Answer, ListedPacking
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_packing
from vpsolver.reductions.held_goals import HeldGoals
from vpsolver.result import GOAL_SIGNS, Pattern
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, simplest, to_text
from vpsolver.verification import check_patterns, goal_value

_logger = logging.getLogger("vpsolver")

_HANDING_IN = 3
"""Ending a solve takes about as long as checking so many packings."""

_MAX_OVERRUN = 0.2
"""The seconds of that which may fall after the deadline. For the rest the goals stop early."""

Limits: TypeAlias = Mapping["Goal", Exact]
"""The worst score that each of some goals may have, in the order of the goals."""


class Goal(ABC):
    """One goal for one instance. Its *score* is its value, negated if more is better."""

    name: ClassVar[str]

    def __init__(self, instance: Instance):
        self.instance = instance
        self.sign = GOAL_SIGNS[self.name]

    @property
    def phase(self) -> str:
        """What the statistics call the work on this goal."""
        return f"goal {self.name}"

    def score(self, patterns: Sequence[Pattern], cost: Exact = 0) -> Exact:
        """Return the score of a packing, given its patterns and its cost."""
        return self.sign * goal_value(self.instance, self.name, patterns, cost)

    @abstractmethod
    def quick_bound(self, limits: Limits) -> Exact | None:
        """Return a score that no packing within `limits` beats, without a search."""

    @abstractmethod
    def hold(self, held: HeldGoals, limit: Exact) -> None:
        """State a limit on the score in `held`. That must lose no packing which keeps the limit."""

    @abstractmethod
    def row(self, listed: PatternList, limit: Exact) -> PatternRow:
        """State a limit on the score exactly, as a row over all the patterns."""

    @abstractmethod
    def pursue(self, state: GoalState, clock: Clock) -> None:
        """Improve the score and its bound, among the packings that keep the earlier goals."""


class ScoredPacking(NamedTuple):
    """A checked packing, with its score in each goal."""

    packing: Packing
    listed: ListedPacking
    scores: tuple[Exact, ...]

    @property
    def rank(self) -> tuple[Exact, ...]:
        """What packings are compared by: the scores in order, and then the cost."""
        return *self.scores, self.listed.objective


class GoalState:
    """The best packing in the order of the goals, and each bound with the limits that it assumes.

    Attributes
    ----------
    clock
        The clock of the whole call. A goal's turn has a share of it.
    cost_answer
        The answer with the best bound on the cost of every packing, once there is one.
    packing_by, bound_by
        The phases that found the best packing, and the latest bound.
    program_seconds
        For each phase, the time that its integer programs have had.
    """

    def __init__(
        self, instance: Instance, goals: Sequence[Goal], options: SolveOptions, monitor: Monitor
    ):
        self.instance = instance
        self.goals = goals
        self.options = options
        self.monitor = monitor
        self.clock = monitor.clock
        self.cost_answer: Answer | None = None
        self.packing_by = "start"
        self.bound_by: str | None = None
        self.program_seconds: dict[str, float] = defaultdict(float)
        self._best: ScoredPacking | None = None
        self._bounds: dict[Goal, list[tuple[Limits, Exact]]] = defaultdict(list)
        self._quick_bounds: dict[tuple[Exact, ...], Exact | None] = {}
        self._logged: dict[Goal, tuple[Exact, Exact | None]] = {}
        self._pattern_list: PatternList | None = None
        self._has_listed = False
        self._attempts = count()

    @property
    def has_packing(self) -> bool:
        """Whether any packing has been found. The goals are pursued only then."""
        return self._best is not None

    @property
    def best(self) -> ScoredPacking:
        """The best packing, once there is one."""
        assert self._best is not None
        return self._best

    @property
    def cost_bound(self) -> Exact | None:
        """A lower bound on the cost of every packing, if one is known."""
        return None if self.cost_answer is None else finite(self.cost_answer.bound)

    def score(self, goal: Goal) -> Exact:
        """Return the best packing's score in a goal."""
        return self.best.scores[self.goals.index(goal)]

    def limits(self, goal: Goal) -> dict[Goal, Exact]:
        """Return the best packing's scores in the goals before `goal`."""
        earlier = self.goals[: self.goals.index(goal)]
        return dict(zip(earlier, self.best.scores, strict=False))

    def keeps(self, limits: Limits) -> bool:
        """Say whether the best packing is within `limits`."""
        return all(self.score(goal) <= limit for goal, limit in limits.items())

    def bound(self, goal: Goal) -> Exact | None:
        """Return a score that no packing beats which keeps the earlier goals' limits."""
        earlier_scores = self.best.scores[: self.goals.index(goal)]
        if earlier_scores not in self._quick_bounds:
            self._quick_bounds[earlier_scores] = goal.quick_bound(self.limits(goal))
        bounds = [self._quick_bounds[earlier_scores]]
        bounds += [bound for limits, bound in self._bounds[goal] if self.keeps(limits)]
        if goal.name == "cost":
            bounds.append(self.cost_bound)
        best = max((bound for bound in bounds if bound is not None), default=None)
        if best is not None and best > self.score(goal):
            raise Contradiction(WRONG_BOUND)
        return best

    def is_done(self, goal: Goal) -> bool:
        """Say whether a goal's score is as near to its bound as the user asked for."""
        bound = self.bound(goal)
        return bound is not None and within_gap(self.options.gap)(self.score(goal), bound)

    def offer(self, packing: Packing, *, if_equal: bool = False) -> None:
        """Check a packing, and keep it if it is the best so far; with `if_equal`, or as good."""
        began = self.clock.elapsed
        listed = ListedPacking.of(self.instance._problem, packing)
        check_patterns(self.instance, listed.patterns)
        scores = tuple(goal.score(listed.patterns, listed.objective) for goal in self.goals)
        self.clock.reserve = max(0.0, _HANDING_IN * (self.clock.elapsed - began) - _MAX_OVERRUN)

        offered = ScoredPacking(packing, listed, scores)
        if self._best is None or offered.rank < self._best.rank:
            self._best = offered
            self.packing_by = self.monitor.current_phase
            self._announce()
        elif if_equal and offered.rank == self._best.rank:
            self._best = offered

    def prove(self, goal: Goal, limits: Limits, bound: Exact) -> None:
        """Record that no packing within `limits` on the earlier goals scores less than `bound`."""
        self._bounds[goal].append((dict(limits), simplest(bound)))
        self.bound_by = self.monitor.current_phase
        self._announce()

    def forget_bounds(self, error: Contradiction) -> None:
        """Drop all that the goals have proved, since a packing has refuted some of it."""
        if not any(self._bounds.values()):
            raise error
        self._bounds.clear()
        self.monitor.report_failure(error)

    def solve_cost(self, clock: Clock, gap: Exact) -> None:
        """Solve the instance for its cost alone, from the best packing."""
        start = None if self._best is None else self._best.packing
        options = replace(self.next_options(), gap=gap)
        with self.monitor.using(clock):
            answer = minimise_cost(self.instance, options, self.monitor, start)
        if self.cost_answer is None or answer.bound >= self.cost_answer.bound:
            self.cost_answer = answer
            self.bound_by = answer.credits.bound_by
        self.monitor.watch(self._standing)
        if answer.packing is not None:
            with self.monitor.credit(answer.credits.packing_by or self.monitor.current_phase):
                self.offer(to_packing(self.instance._problem, answer.packing.patterns))
        self.check_interrupt()

    def check_interrupt(self) -> None:
        """Raise Ctrl-C again if it has ended a solve, so that it ends the goals too."""
        if self.monitor.is_interrupted:
            raise KeyboardInterrupt

    def next_options(self) -> SolveOptions:
        """Return the options for one more solve, with a seed of its own."""
        return self.options.for_attempt(next(self._attempts))

    def pattern_list(self, clock: Clock) -> PatternList | None:
        """Return all the instance's patterns, if they are few enough."""
        if not self._has_listed:
            most = self.options.parameters.goals.max_patterns
            self._pattern_list = list_patterns(self.instance, most, clock)
            self._has_listed = True
        if self._pattern_list is None:
            self.monitor.note_obstacle("the patterns are too many, or too long, to list them all")
        return self._pattern_list

    def _standing(self) -> tuple[Exact | None, Exact | None]:
        cost = None if self._best is None else self._best.listed.objective
        return cost, self.cost_bound

    def _announce(self) -> None:
        """Log each goal whose score or bound has changed, and tell the callback."""
        if _logger.isEnabledFor(logging.INFO) and self.cost_answer is not None:
            for goal in self.goals:
                score, bound = self.score(goal), self.bound(goal)
                if self._logged.get(goal) != (score, bound):
                    self._logged[goal] = score, bound
                    value = to_text(goal.sign * score)
                    shown = "none" if bound is None else to_text(goal.sign * bound)
                    _logger.info("goal %s: value %s, bound %s", goal.name, value, shown)
        self.monitor.report()


def limit_on(name: str, limits: Limits) -> Exact | None:
    """Return the limit on the goal of this name, if there is one."""
    return next((limit for goal, limit in limits.items() if goal.name == name), None)
