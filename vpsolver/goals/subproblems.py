"""The two ways to search among the packings that keep some limits.

A derived instance may be of any size, but cannot limit the number of patterns. The integer program
over all patterns holds every limit, but only for small instances.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from math import inf, isinf
from typing import Any

from vpsolver.backends.linear import LinearModel, Outcome, Report, Settings, Solution
from vpsolver.drivers.conclusion import conclude
from vpsolver.drivers.methods import solve_by
from vpsolver.drivers.programs import GAP, whole_bound
from vpsolver.drivers.starting import start_packing
from vpsolver.errors import GraphTooLargeError, InputError, VerificationError
from vpsolver.goals.all_patterns import MAX_NUMBER
from vpsolver.goals.derived import Derived
from vpsolver.goals.recombination import Recombination
from vpsolver.goals.state import Goal, GoalState, Limits, limit_on
from vpsolver.instance import Instance
from vpsolver.result import Pattern, Result, Status
from vpsolver.search.state.bounds import Bounds
from vpsolver.support.clock import Clock, DeadlineError

_PROGRAM_SHARE = 0.5
"""Of the time left, for the integer program. More proves more; the rest finds better packings."""

_PROGRAM_SECONDS = 10
"""Without a time limit, the seconds for all the integer programs of one goal. Most that end at all
do so sooner, and one that counts patterns can run for days on a handful of item types."""

_DERIVING_SECONDS, _MAX_OVERRUN = (3e-5, 4e-6), 0.2
"""What a derived instance takes for each piece or bin type, and for each number of one; and the
seconds of that which may fall after the deadline."""

_Enough = Callable[[Any, Any], bool]
"""Says whether a cost and a bound, each exact or infinite, answer the question."""


class _Question(Bounds):
    """The bounds of a solve that ends as soon as its question is answered."""

    def __init__(self, instance: Instance, clock: Clock, state: GoalState, enough: _Enough):
        super().__init__(instance, clock, state.tick)
        self._enough = enough
        self._listener = lambda: None  # As for a part, its costs are not for the user's log.

    @property
    def is_near_enough(self) -> bool:
        """Whether the question is answered."""
        pair = map(self._original, (self.upper, self.lower))
        return self._enough(*(cost if isinf(cost) else self.exact(cost) for cost in pair))


def derive(state: GoalState, limits: Limits) -> Derived | None:
    """Return the instance that holds some limits, or ``None`` if it needs too many digits.

    Making it cannot be cut short, so `DeadlineError` is raised where it would end too late.
    """
    problem = state.instance._problem
    num_rows = problem.num_pieces + problem.num_bin_types
    per_row, per_number = _DERIVING_SECONDS
    seconds = num_rows * (per_row + per_number * problem.num_dimensions)
    if seconds > state.clock.remaining + _MAX_OVERRUN:
        state.note_obstacle("too little time is left to set up its search")
        raise DeadlineError("the time limit would be passed")
    derived = Derived(state.instance, state.by_cost.bound, state.clock)
    for goal, limit in limits.items():
        goal.hold(derived, limit)
    try:
        _ = derived.instance
    except InputError:
        state.note_obstacle("holding the goals before it needs numbers of too many digits")
        return None
    return derived


def solve_until(
    state: GoalState,
    instance: Instance,
    clock: Clock,
    enough: _Enough,
    start: Sequence[Pattern] | None = None,
) -> Result:
    """Solve another instance by the user's method, until its cost and bound say enough."""
    first = None if start is None else start_packing(instance, start)
    if not clock.remaining:
        return Result(Status.UNKNOWN, None, None)
    method, options = state.means.method, state.next_options()
    if instance._problem.costs.max() > MAX_NUMBER:
        method = "auto"  # Its bounds are exact, however far one goal must outweigh another.
    try:
        with state.surviving():
            return conclude(
                _Question(instance, clock, state, enough),
                lambda bounds: solve_by(method, options, bounds, first),
            )
    except GraphTooLargeError as error:
        state.note_obstacle(str(error))
    return Result(Status.UNKNOWN, None, None)


def is_out_of_reach(state: GoalState, limits: Limits, clock: Clock) -> bool:
    """Look for a packing within some limits, and say whether it is proved that there is none."""
    with suppress(DeadlineError):
        if derived := derive(state, limits):
            if derived.instance is None:
                return True
            cutoff = derived.cutoff

            def is_decided(cost: Any, bound: Any) -> bool:
                return bool(bound > cutoff or (cost <= cutoff and cost < inf))

            result = solve_until(state, derived.instance, clock, is_decided)
            _take(state, derived, result, limits, clock)
            if result.status == Status.INFEASIBLE or (
                result.bound is not None and result.bound > cutoff
            ):
                return True
        return not state.keeps(limits) and _solve_program(state, limits, None, clock)
    return False


def minimise_derived(state: GoalState, goal: Goal, clock: Clock) -> None:
    """Minimise a goal that is the last charge of a derived instance."""
    limits, score = state.limits(goal), state.score(goal)
    if not (derived := derive(state, limits | {goal: score})):
        return
    assert derived.instance is not None
    shift: Any = score - derived.cutoff

    def is_near(cost: Any, bound: Any) -> bool:
        return not (isinf(cost) or isinf(bound)) and state.is_near(cost + shift, bound + shift)

    start = derived.adopt(state.best.patterns)
    result = solve_until(state, derived.instance, clock, is_near, start)
    _take(state, derived, result, limits, clock)
    if result.bound is not None:
        state.prove(goal, limits, result.bound + shift)


def economise(state: GoalState, goal: Goal, clock: Clock) -> bool:
    """Lower such a goal by local search in no more patterns, and say whether that can be tried."""
    limits = state.limits(goal)
    most = limit_on("patterns", limits)
    if not most or not (derived := derive(state, limits | {goal: state.score(goal)})):
        return False
    search = Recombination(derived, derived.adopt(state.best.patterns), state.next_options().seed)
    for patterns in search.savings(clock, state.tick):
        state.offer(patterns)
        if state.is_done(goal):
            break
    return True


def minimise_listed(state: GoalState, goal: Goal, clock: Clock) -> None:
    """Minimise a goal whose row is its score, less a constant, over all the patterns."""
    limits, score = state.limits(goal), state.score(goal)
    if _solve_program(state, limits, goal, clock):
        state.prove(goal, limits, score)


def search_then_prove(
    state: GoalState, goal: Goal, clock: Clock, search: Callable[[], bool]
) -> None:
    """Run a local search, then `minimise_listed`, and then the search for the time that is left.

    The search pauses when it stops gaining, and says whether it can go on.
    """
    can_go_on = not state.is_done(goal) and search()
    if not state.is_done(goal):
        with suppress(DeadlineError):
            share = _PROGRAM_SHARE if can_go_on else 1
            minimise_listed(state, goal, clock.share(share * clock.remaining))
    while can_go_on and 0 < clock.remaining < inf and not state.is_done(goal):
        can_go_on = search()


def _take(state: GoalState, derived: Derived, result: Result, limits: Limits, clock: Clock) -> None:
    """Offer a derived instance's packing, recombined if it has too many patterns."""
    if result.objective is not None:
        state.offer(derived.restore(result.patterns))
    if result.statistics.interrupted:
        raise KeyboardInterrupt
    most = limit_on("patterns", limits)
    is_cheap = result.objective is not None and result.objective <= derived.cutoff
    if most is not None and len(result.patterns) > most and is_cheap:
        search = Recombination(derived, result.patterns, state.next_options().seed)
        for patterns in search.improvements(clock, state.tick):
            if len(patterns) <= most:
                state.offer(patterns)
                break


def _solve_program(state: GoalState, limits: Limits, goal: Goal | None, clock: Clock) -> bool:
    """Look for a packing within limits that beats the incumbent in a goal; say if there is none."""
    clock.check()
    if (catalogue := state.catalogue(clock)) is None:
        return False
    rows = [held.row(catalogue, limit) for held, limit in limits.items()]
    score = state.score(goal) if goal else 0
    beaten = goal.row(catalogue, score) if goal else None
    if (program := catalogue.program(rows, beaten, limit_on("cost", limits))) is None:
        state.note_obstacle("the integer program over all patterns needs more than six digits")
        return False

    def report(solution: Solution) -> None:
        if solution.values is not None:
            with suppress(VerificationError):  # A solver meets a row only within its tolerance.
                state.offer(catalogue.decode(solution.values))
        if goal and beaten and abs(solution.bound) < 1e99:
            gain = beaten.most - whole_bound(solution.bound) * Fraction(program.unit)
            state.prove(goal, limits, score - gain if gain > 0 else score)
        state.tick()
        if goal and state.means.gap and state.is_done(goal):
            raise DeadlineError("the gap is as small as was asked for")

    outcome = _run_program(state, program.model, clock, report)
    return outcome is Outcome.INFEASIBLE


def _run_program(
    state: GoalState, model: LinearModel, clock: Clock, report: Report
) -> Outcome | None:
    """Give an integer program to the back end. Return how that ended, unless it failed."""
    options, began, own = state.next_options(), clock.elapsed, clock
    if isinf(clock.remaining):
        own = clock.share(_PROGRAM_SECONDS - state.program_seconds[state.phase])
    outcome = None if own.remaining else Outcome.TIME_LIMIT
    if outcome is None:
        with state.surviving():
            solution = options.backend.solve(
                model, Settings(gap=GAP, seed=options.seed), own, report
            )
            if solution.outcome is not Outcome.INFEASIBLE:
                report(solution)
            outcome = solution.outcome
    state.program_seconds[state.phase] += clock.elapsed - began
    if outcome is Outcome.OTHER_LIMIT:
        state.note_obstacle("the solver stopped at a limit that solver_options set")
    elif outcome is Outcome.TIME_LIMIT and own is not clock:
        state.note_obstacle(
            f"the integer program over all patterns did not end in the {_PROGRAM_SECONDS} s that "
            "it gets without a time limit"
        )
    return outcome
