"""The one loop: optimise a goal, hold it, and go on to the next."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import isinf

import numpy as np

from vpsolver.drivers.conclusion import finish, named
from vpsolver.goals.balance import Balance
from vpsolver.goals.cost import Cost
from vpsolver.goals.offcut import Offcut
from vpsolver.goals.packed import Packed
from vpsolver.goals.setups import Setups
from vpsolver.goals.state import Goal, GoalState, Limits, Means
from vpsolver.instance import Instance
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_packing, to_patterns
from vpsolver.result import GoalValue, Result, Status
from vpsolver.search.state.bounds import Contradiction
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import simplest
from vpsolver.verification import verify

GOALS: tuple[type[Goal], ...] = (Cost, Setups, Balance, Offcut, Packed)

_SHARE = 0.5
"""Of the time left, for each goal but the last. A gain in it outweighs any in the later ones."""

_OPENING_SHARE, _OPENING_GAP = 0.1, Fraction(1, 5)
"""Where another goal comes first, the time and the gap for a first packing and the cost's bound."""

_LAST_ROUND = 0.1
"""With less than this share of the time left, a new round would spend it on starting up."""

_LATEST_TOUCH = 0.15
"""The seconds past the time for handing in, after which bins are no longer shrunk or filled."""

_logger = logging.getLogger("vpsolver")


def solve_for_goals(
    instance: Instance, names: Sequence[str], means: Means, clock: Clock, start: Packing | None
) -> Result:
    """Return the best packing in the order of some goals."""
    by_name, problem = {goal.name: goal for goal in GOALS}, instance._problem
    state = GoalState(instance, [by_name[name](instance) for name in names], means, clock)
    if start is not None:
        state.offer(to_patterns(problem, problem.bins_of(start), spread=False))
    seconds: dict[str, float] = {}
    interrupted = False
    try:
        _open(state, clock)
        if state.incumbent is not None:
            _take_turns(state, clock, seconds)
            _touch_up(state, clock)
    except KeyboardInterrupt:
        if not hasattr(state, "by_cost"):
            raise
        interrupted = True
    except Contradiction as error:
        state.forget_bounds(error)
    result = _to_result(state, seconds, interrupted)
    verify(instance, result)
    return named(result, instance, clock.elapsed)


def _open(state: GoalState, clock: Clock) -> None:
    """Solve for the cost, which gives a first packing and the bound on the cost of every one."""
    share, gap = _SHARE if len(state.goals) > 1 else 1, state.means.gap
    if not isinstance(state.goals[0], Cost):
        share, gap = _OPENING_SHARE, max(gap, _OPENING_GAP)
    state.solve_cost(clock.share(share * clock.remaining), gap)
    is_open = state.incumbent is None and state.by_cost.status == Status.UNKNOWN
    if is_open and clock.remaining:
        state.solve_cost(clock.share(clock.remaining), 1)


def _take_turns(state: GoalState, clock: Clock, seconds: dict[str, float]) -> None:
    """Give each goal a share of the time left, and go round again while that may help.

    It may if a goal ran out of time, or if a later one has chanced to improve those before it.
    """
    goals, last_round = state.goals, _LAST_ROUND * clock.remaining
    exhausted: dict[Goal, Limits] = {}

    def is_waiting(goal: Goal) -> bool:
        return not state.is_done(goal) and exhausted.get(goal) != state.limits(goal)

    skipped = int(isinstance(goals[0], Cost))  # It has had its first turn.
    if skipped and isinf(last_round):
        exhausted[goals[0]] = {}
    while True:
        for goal in goals[skipped:]:
            if is_waiting(goal) and clock.remaining:
                turn = clock.share(clock.remaining * (_SHARE if goal is not goals[-1] else 1))
                _pursue(state, goal, turn, seconds)
                if turn.remaining:
                    exhausted[goal] = state.limits(goal)
        if not any(map(is_waiting, goals)) or clock.remaining < last_round or not clock.remaining:
            break
        skipped = 0
    for goal in goals:
        if not state.is_done(goal) and not is_waiting(goal):
            _warn_of_giving_up(state, goal)


def _warn_of_giving_up(state: GoalState, goal: Goal) -> None:
    """Say why a goal has ended without a proof, though there was time left."""
    causes = state.obstacles[f"goal {goal.name}"] or ["its search ended with a gap"]
    if isinf(state.clock.left) and "patterns" in (each.name for each in state.goals):
        causes = [*causes, "with a time limit the search goes on"]
    _logger.warning("the goal %s is not proved: %s", goal.name, "; ".join(causes))


def _pursue(state: GoalState, goal: Goal, clock: Clock, seconds: dict[str, float]) -> None:
    began, phase = clock.elapsed, f"goal {goal.name}"
    state.phase = phase
    try:
        state.report()
        with suppress(DeadlineError), state.surviving():
            goal.pursue(state, clock)
    finally:
        seconds[phase] = seconds.get(phase, 0) + clock.elapsed - began


def _touch_up(state: GoalState, clock: Clock) -> None:
    """Choose smaller bins, and then fill them, each only if no goal is the worse for it."""
    instance, problem = state.instance, state.instance._problem
    for is_filled in (False, True):
        best = state.best
        waiting = np.array(best.left_out, np.int64) * is_filled
        if not (waiting.any() if is_filled else len(instance.bins) > 1):
            continue
        if clock.left < clock.reserve - _LATEST_TOUCH:
            return
        packing, _ = finish(instance, to_packing(problem, best.patterns), waiting, clock)
        patterns = to_patterns(problem, packing, spread=False)
        scores = (goal.score(patterns, best.cost) for goal in state.goals)
        if all(new <= old for new, old in zip(scores, best.scores, strict=True)):
            state.offer(patterns, if_equal=True)


def _to_result(state: GoalState, seconds: dict[str, float], interrupted: bool) -> Result:
    result, best = state.by_cost, state.incumbent
    phases = {**result.statistics.phase_seconds, **seconds}
    statistics = replace(result.statistics, phase_seconds=phases, interrupted=interrupted)
    if best is None:
        goals = {
            goal.name: GoalValue(None, result.bound if isinstance(goal, Cost) else None)
            for goal in state.goals
        }
        return replace(result, statistics=statistics, goals=goals)
    goals = {}
    for goal, score in zip(state.goals, best.scores, strict=True):
        bound = state.bound(goal)
        goals[goal.name] = GoalValue(goal.sign * score, bound and simplest(goal.sign * bound))
    is_optimal = all(goal.value == goal.bound for goal in goals.values())
    closer = statistics.closed_by if not seconds else list(seconds)[-1]
    return replace(
        result,
        status=Status.OPTIMAL if is_optimal else Status.FEASIBLE,
        objective=best.cost,
        patterns=best.patterns,
        left_out=best.left_out,
        goals=goals,
        statistics=replace(
            statistics,
            packing_by=state.finder,
            bound_by=state.prover,
            closed_by=(closer or state.finder) if is_optimal else None,
        ),
    )
