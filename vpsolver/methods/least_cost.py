"""Solving an instance for its least cost: the search, and then the proof if one is wanted."""

import math

from vpsolver.instance import Instance
from vpsolver.methods.parts import Solver
from vpsolver.methods.registry import solve_problem
from vpsolver.pipeline.incumbent import carry_out, open_incumbent, within_gap
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.pipeline.results import Answer, answer_of
from vpsolver.problem.problem import Packing
from vpsolver.proofs.proving import prove
from vpsolver.reductions.rule_root import NO_BOUND

_SEARCH_SHARE = 2 / 3
"""The share of a time limit for the search. More finds better packings, and proves less of them."""


def minimise_cost(
    instance: Instance, options: SolveOptions, monitor: Monitor, start: Packing | None = None
) -> Answer:
    """Return an instance's best packing and bound. With `options.proof`, only a proved bound."""
    if not options.proof:
        return search_for_answer(instance, options, monitor, start)
    clock = monitor.clock
    share = clock.share(_SEARCH_SHARE * clock.remaining)
    with monitor.using(share):
        answer = search_for_answer(instance, options, monitor, start)
    clock.reserve = share.reserve
    return prove(instance, answer, options, monitor)


def search_for_answer(
    instance: Instance,
    options: SolveOptions,
    monitor: Monitor,
    start: Packing | None = None,
    solve: Solver = solve_problem,
) -> Answer:
    """Run `solve` on an instance's problem, until it ends in any way, and return what it found."""
    incumbent = open_incumbent(Unchanged(instance._problem), monitor, within_gap(options.gap))
    if not monitor.is_watching:  # A later solve for a goal starts from a lower bound.
        incumbent.show()

    def work() -> None:
        incumbent.start_from(start)
        solve(incumbent, options)

    carry_out(monitor, work, lambda: incumbent.has_answer)
    if incumbent.bound == -math.inf and not monitor.clock.remaining:
        monitor.warn_once(NO_BOUND, "the time ran out before every state was visited")
    return answer_of(instance, incumbent)
