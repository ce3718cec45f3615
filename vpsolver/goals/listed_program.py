"""Searching among the packings that keep some limits, by an integer program over all patterns.

It holds every limit, the one on the number of patterns too, but only for small instances.
"""

import math

import numpy as np

from vpsolver.backends.linear import LinearModel, Outcome
from vpsolver.goals.pattern_list import PatternList, PatternProgram, PatternRow
from vpsolver.goals.state import Goal, GoalState, Limits, limit_on
from vpsolver.pipeline.incumbent import Incumbent, carry_out, open_incumbent
from vpsolver.pipeline.mip import IntegerProgram, solve_mip
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.problem.problem import Packing
from vpsolver.support.arrays import FloatArray
from vpsolver.support.clock import Clock


def has_no_packing_listed(state: GoalState, limits: Limits, clock: Clock) -> bool:
    """Look for a packing within `limits`, and say whether it is proved that there is none."""
    clock.check()
    listed = state.pattern_list(clock)
    if listed is None or (program := _program(state, listed, limits, None)) is None:
        return False
    anything = Unchanged(state.instance._problem, -math.inf)
    incumbent = open_incumbent(anything, state.monitor, lambda cost, bound: False)
    incumbent.listen(lambda: _offer(state, incumbent))
    _solve(state, listed, program.model, incumbent, clock)
    return incumbent.bound == math.inf


def minimise_listed(state: GoalState, goal: Goal, clock: Clock) -> None:
    """Minimise a goal whose row is its score less a constant, while the earlier goals are held."""
    clock.check()
    limits, score = state.limits(goal), state.score(goal)
    listed = state.pattern_list(clock)
    if listed is None:
        return
    to_beat = goal.row(listed, score)
    program = _program(state, listed, limits, to_beat)
    if program is None:
        return

    def pass_on() -> None:
        _offer(state, incumbent)
        if incumbent.bound == math.inf:  # The program has only the packings that beat the score.
            state.prove(goal, limits, score)
        elif not isinstance(incumbent.bound, float):
            most_gain = to_beat.most - incumbent.bound * program.unit
            state.prove(goal, limits, score - max(most_gain, 0))

    better = Unchanged(state.instance._problem, -math.inf)
    incumbent = open_incumbent(better, state.monitor, lambda cost, bound: state.is_done(goal))
    incumbent.listen(pass_on)
    _solve(state, listed, program.model, incumbent, clock)


def _program(
    state: GoalState, listed: PatternList, limits: Limits, to_beat: PatternRow | None
) -> PatternProgram | None:
    rows = [goal.row(listed, limit) for goal, limit in limits.items()]
    program = listed.program(rows, to_beat, limit_on("cost", limits))
    if program is None:
        obstacle = "the integer program over all patterns needs more than six digits"
        state.monitor.note_obstacle(obstacle)
    return program


def _offer(state: GoalState, incumbent: Incumbent) -> None:
    packing = incumbent.packing
    if packing is not None and packing is not state.best.packing:
        state.offer(packing)


def _solve(
    state: GoalState, listed: PatternList, model: LinearModel, incumbent: Incumbent, clock: Clock
) -> None:
    """Give a program to the back end, and note any limit of its own that stops it."""
    monitor, options = state.monitor, state.next_options()
    phase, began = monitor.current_phase, clock.elapsed
    allowance = options.parameters.goals.program_seconds
    has_time_limit = clock.remaining < math.inf
    if not has_time_limit:
        clock = clock.share(allowance - state.program_seconds[phase])

    def decode(values: FloatArray) -> tuple[Packing, int]:
        return listed.decode(values), round(float(model.costs @ np.rint(values)))

    def work() -> None:
        outcome = Outcome.TIME_LIMIT
        if clock.remaining:
            outcome = solve_mip(IntegerProgram(model, decode), incumbent, options)
        if outcome is Outcome.OTHER_LIMIT:
            monitor.note_obstacle("the solver stopped at a limit that solver_options set")
        elif outcome is Outcome.TIME_LIMIT and not has_time_limit:
            monitor.note_obstacle(
                f"the integer program over all patterns did not end in the {allowance} s that it "
                "gets without a time limit"
            )

    with monitor.using(clock):
        carry_out(monitor, work, lambda: state.has_packing)
    state.program_seconds[phase] += clock.elapsed - began
    state.check_interrupt()
