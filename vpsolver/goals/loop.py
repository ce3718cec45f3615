"""The one loop over the goals: optimise a goal, hold it, and go on to the next."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import inf, isinf

from vpsolver.goals.balance import Balance
from vpsolver.goals.cost import Cost
from vpsolver.goals.offcut import Offcut
from vpsolver.goals.packed import Packed
from vpsolver.goals.setups import Setups
from vpsolver.goals.state import Goal, GoalState, Limits
from vpsolver.instance import Instance
from vpsolver.pipeline.endings import Contradiction
from vpsolver.pipeline.incumbent import Credits
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.pipeline.results import Answer, postsolve
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_packing, to_patterns
from vpsolver.result import GoalValue
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import simplest

GOALS: tuple[type[Goal], ...] = (Cost, Setups, Balance, Offcut, Packed)

_SHARE = 0.5
"""Of the time left, for each goal but the last. A gain in it outweighs any in the later ones."""

_OPENING_SHARE = 0.1
"""Where another goal comes first, the time's share for a first packing and the cost's bound."""

_OPENING_GAP = Fraction(1, 5)
"""The gap at which that first solve ends. A cheaper packing is no better start for another goal."""

_LAST_ROUND = 0.1
"""With less than this share of the time left, a new round would spend it on starting up."""

_LATEST_TOUCH = 0.15
"""The seconds past the time for handing in, after which bins are no longer shrunk or filled."""

_logger = logging.getLogger("vpsolver")


def optimise_goals(
    instance: Instance,
    names: Sequence[str],
    options: SolveOptions,
    monitor: Monitor,
    start: Packing | None,
) -> Answer:
    """Return the best packing in the order of the named goals, with each one's value and bound."""
    by_name = {goal.name: goal for goal in GOALS}
    state = GoalState(instance, [by_name[name](instance) for name in names], options, monitor)
    if start is not None:
        state.offer(start)
    try:
        _find_first_packing(state)
        if state.has_packing:
            _take_turns(state)
            _touch_up(state)
    except KeyboardInterrupt:
        if state.cost_answer is None:
            raise
        monitor.is_interrupted = True
    except Contradiction as error:
        state.forget_bounds(error)
    return _answer(state)


def _find_first_packing(state: GoalState) -> None:
    """Solve for the cost, which gives a first packing and a bound on the cost of every packing."""
    clock, gap = state.clock, state.options.gap
    if isinstance(state.goals[0], Cost):
        state.solve_cost(_turn(state, state.goals[0]), gap)
    else:
        state.solve_cost(clock.share(_OPENING_SHARE * clock.remaining), max(gap, _OPENING_GAP))
    assert state.cost_answer is not None
    if not state.has_packing and state.cost_answer.bound < inf and clock.remaining:
        state.solve_cost(clock.share(clock.remaining), 1)


def _take_turns(state: GoalState) -> None:
    """Give each goal a share of the time left, and go round again while that may help.

    It may if a goal ran out of time, or if a later one has chanced to improve those before it.
    """
    clock = state.clock
    last_round = _LAST_ROUND * clock.remaining
    exhausted: dict[Goal, Limits] = {}  # The limits under which each goal has done all that it can.

    def is_waiting(goal: Goal) -> bool:
        return not state.is_done(goal) and exhausted.get(goal) != state.limits(goal)

    goals = state.goals
    if isinstance(goals[0], Cost):  # It has had its first turn.
        if isinf(clock.remaining):
            exhausted[goals[0]] = {}
        goals = goals[1:]
    while True:
        for goal in goals:
            if is_waiting(goal) and clock.remaining:
                turn = _turn(state, goal)
                _pursue(state, goal, turn)
                if turn.remaining:
                    exhausted[goal] = state.limits(goal)
        goals = state.goals
        if not any(map(is_waiting, goals)) or not clock.remaining or clock.remaining < last_round:
            break

    for goal in state.goals:
        if not state.is_done(goal) and not is_waiting(goal):
            _warn_of_giving_up(state, goal)


def _turn(state: GoalState, goal: Goal) -> Clock:
    """Return the clock of a goal's next turn."""
    share = 1 if goal is state.goals[-1] else _SHARE
    return state.clock.share(share * state.clock.remaining)


def _pursue(state: GoalState, goal: Goal, clock: Clock) -> None:
    """Work on a goal until its clock runs out. A failure ends only this turn."""
    with state.monitor.single_phase(goal.phase):
        try:
            goal.pursue(state, clock)
        except DeadlineError:
            pass
        except Exception as error:
            if not state.monitor.survives(error):
                raise


def _warn_of_giving_up(state: GoalState, goal: Goal) -> None:
    """Say why a goal has ended without a proof, though there was time left."""
    causes = list(state.monitor.obstacles[goal.phase]) or ["its search ended with a gap"]
    if isinf(state.clock.left) and any(isinstance(each, Setups) for each in state.goals):
        causes.append("with a time limit the search goes on")
    _logger.warning("the goal %s is not proved: %s", goal.name, "; ".join(causes))


def _touch_up(state: GoalState) -> None:
    """Choose smaller bins, and then fill them, each only if no goal is the worse for it."""
    if len(state.instance.bins) > 1:
        _offer_postsolved(state, fill=False)
    if any(state.best.listed.left_out):
        _offer_postsolved(state, fill=True)


def _offer_postsolved(state: GoalState, *, fill: bool) -> None:
    clock, best, problem = state.clock, state.best, state.instance._problem
    if clock.left < clock.reserve - _LATEST_TOUCH:
        return
    packing = postsolve(state.instance, to_packing(problem, best.listed.patterns), clock, fill=fill)
    patterns = to_patterns(problem, problem.bins_of(packing))
    scores = (goal.score(patterns, best.listed.objective) for goal in state.goals)
    if all(new <= old for new, old in zip(scores, best.scores, strict=True)):
        state.offer(packing, if_equal=True)


def _answer(state: GoalState) -> Answer:
    """Return the answer for the cost, with the best packing and each goal's value and bound."""
    assert state.cost_answer is not None
    goals = {}
    if not state.has_packing:
        for goal in state.goals:
            goals[goal.name] = GoalValue(None, state.cost_bound if isinstance(goal, Cost) else None)
        return replace(state.cost_answer, goals=goals)

    for goal in state.goals:
        bound = state.bound(goal)
        signed_bound = None if bound is None else simplest(goal.sign * bound)
        goals[goal.name] = GoalValue(goal.sign * state.score(goal), signed_bound)
    phases = {goal.phase for goal in state.goals}
    pursued = [phase for phase in state.monitor.phase_seconds if phase in phases]
    closed_by = pursued[-1] if pursued else state.cost_answer.credits.closed_by
    credits = Credits(state.packing_by, state.bound_by, closed_by or state.packing_by)
    return replace(state.cost_answer, packing=state.best.listed, credits=credits, goals=goals)
