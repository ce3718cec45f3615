"""Searching among the packings that keep some limits, by solving a constrained instance.

Such an instance may be of any size, but cannot limit the number of patterns. For that there is the
local search of `recombination`, and for small instances the integer program of `listed_program`.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf

from vpsolver.errors import GraphTooLargeError, InputError
from vpsolver.goals.listed_program import has_no_packing_listed, minimise_listed
from vpsolver.goals.pattern_list import MAX_NUMBER
from vpsolver.goals.recombination import Recombination
from vpsolver.goals.state import Goal, GoalState, Limits, limit_on
from vpsolver.methods.registry import solve_problem
from vpsolver.pipeline.incumbent import Incumbent, Target, carry_out, open_incumbent, within_gap
from vpsolver.pipeline.reduction import Reduction
from vpsolver.pipeline.results import answer_of
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_packing
from vpsolver.reductions.constrained_instance import ConstrainedInstance, OutOfReachError
from vpsolver.reductions.held_goals import HeldGoals
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact

_PROGRAM_SHARE = 0.5
"""Of the time left, for the integer program. More proves more; the rest finds better packings."""

_SECONDS_PER_ROW = 3e-5
_SECONDS_PER_NUMBER = 4e-6
"""These two estimate making an instance: for each piece or bin type, and each of its sizes."""

_MAX_OVERRUN = 0.2
"""The seconds by which making a constrained instance may end after the deadline."""


def constrain(state: GoalState, limits: Limits) -> ConstrainedInstance | None:
    """Return the instance that holds `limits`, or ``None`` if it needs too many digits.

    Raises
    ------
    DeadlineError
        If it would be ready too late, since making it cannot be cut short.
    OutOfReachError
        If plainly no packing keeps the limits.
    """
    problem = state.instance._problem
    num_rows = problem.num_pieces + problem.num_bin_types
    seconds = num_rows * (_SECONDS_PER_ROW + _SECONDS_PER_NUMBER * problem.num_dimensions)
    if seconds > state.clock.remaining + _MAX_OVERRUN:
        state.monitor.note_obstacle("too little time is left to set up its search")
        raise DeadlineError("the time limit would be passed")
    held = HeldGoals(state.instance, state.cost_bound)
    for goal, limit in limits.items():
        goal.hold(held, limit)
    try:
        return ConstrainedInstance(held, state.clock)
    except InputError:
        state.monitor.note_obstacle("holding the goals before it needs numbers of too many digits")
        return None


def solve_subproblem(
    state: GoalState,
    reduction: Reduction,
    clock: Clock,
    target: Target,
    start: Packing | None = None,
) -> Incumbent:
    """Solve a reduction's problem by the user's method, until `target` is met or the time is up."""
    monitor = state.monitor
    incumbent = open_incumbent(reduction, monitor, target)
    if not clock.remaining:
        return incumbent
    options = replace(state.next_options(), gap=0)
    if reduction.problem.costs.max() > MAX_NUMBER:
        # Its bounds are exact, however far one goal must outweigh another.
        options = replace(options, method="auto")

    def work() -> None:
        incumbent.start_from(start)
        solve_problem(incumbent, options)

    try:
        with monitor.using(clock):
            carry_out(monitor, work, lambda: state.has_packing)
    except GraphTooLargeError as error:
        monitor.note_obstacle(str(error))
    return incumbent


def is_out_of_reach(state: GoalState, limits: Limits, clock: Clock) -> bool:
    """Look for a packing within `limits`, and say whether it is proved that there is none."""
    try:
        constrained = constrain(state, limits)
        if constrained is not None and _refutes(state, constrained, limits, clock):
            return True
        return not state.keeps(limits) and has_no_packing_listed(state, limits, clock)
    except OutOfReachError:
        return True
    except DeadlineError:
        return False


def minimise_constrained(state: GoalState, goal: Goal, clock: Clock) -> None:
    """Minimise a goal that is a charge, by one solve of the instance that holds it last."""
    limits, score = state.limits(goal), state.score(goal)
    constrained = constrain(state, limits | {goal: score})
    if constrained is None:
        return
    is_near = within_gap(state.options.gap)

    def target(cost: Exact | float, bound: Exact | float) -> bool:
        return is_near(score + constrained.excess(cost), score + constrained.excess(bound))

    start = constrained.reduce(state.best.packing)
    incumbent = solve_subproblem(state, constrained, clock, target, start)
    _take_packing(state, constrained, incumbent, limits, clock)
    excess = constrained.restore_bound(incumbent.bound)
    if not isinstance(excess, float):
        state.prove(goal, limits, score + excess)


def economise(state: GoalState, goal: Goal, clock: Clock) -> bool:
    """Lower a charge by local search in no more patterns, and say whether that can be tried."""
    limits = state.limits(goal)
    if not limit_on("patterns", limits):
        return False
    constrained = constrain(state, limits | {goal: state.score(goal)})
    if constrained is None:
        return False
    start = constrained.reduce(state.best.packing)
    search = Recombination(constrained, start, state.next_options().seed)
    for packing in search.savings(clock, state.monitor.heartbeat):
        state.offer(packing)
        if state.is_done(goal):
            break
    return True


def search_then_prove(
    state: GoalState, goal: Goal, clock: Clock, search: Callable[[], bool]
) -> None:
    """Run a local search, then `minimise_listed`, and then the search for the time that is left.

    `search` returns when it stops gaining, and says whether it can go on.
    """
    can_go_on = not state.is_done(goal) and search()
    if not state.is_done(goal):
        share = _PROGRAM_SHARE if can_go_on else 1
        with suppress(DeadlineError):
            minimise_listed(state, goal, clock.share(share * clock.remaining))
    while can_go_on and 0 < clock.remaining < inf and not state.is_done(goal):
        can_go_on = search()


def _refutes(
    state: GoalState, constrained: ConstrainedInstance, limits: Limits, clock: Clock
) -> bool:
    """Solve an instance until it has a packing within its limits; or say that it has none."""

    def is_decided(cost: Exact | float, bound: Exact | float) -> bool:
        return constrained.excess(cost) <= 0 or constrained.excess(bound) > 0

    incumbent = solve_subproblem(state, constrained, clock, is_decided)
    _take_packing(state, constrained, incumbent, limits, clock)
    return constrained.restore_bound(incumbent.bound) > 0


def _take_packing(
    state: GoalState,
    constrained: ConstrainedInstance,
    incumbent: Incumbent,
    limits: Limits,
    clock: Clock,
) -> None:
    """Offer a constrained instance's packing; and recombined too, if it has too many patterns."""
    with state.monitor.using(clock):
        found = answer_of(constrained.instance, incumbent).packing
    if found is None:
        state.check_interrupt()
        return
    packing = to_packing(constrained.problem, found.patterns)
    state.offer(constrained.restore(packing))
    state.check_interrupt()

    most = limit_on("patterns", limits)
    if most is None or len(found.patterns) <= most or constrained.excess(found.objective) > 0:
        return
    search = Recombination(constrained, packing, state.next_options().seed)
    for recombined in search.improvements(clock, state.monitor.heartbeat):
        if len(state.instance._problem.bins_of(recombined)) <= most:
            state.offer(recombined)
            return
