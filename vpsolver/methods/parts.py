"""Solving the independent parts of a problem one by one, under one deadline."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import TypeAlias

from vpsolver.pipeline.endings import SearchOver
from vpsolver.pipeline.incumbent import Incumbent, within_gap
from vpsolver.pipeline.options import SolveOptions
from vpsolver.reductions.parts import OnePart, Parts, label_parts
from vpsolver.search.heuristics.greedy import first_fit, pack_apart
from vpsolver.support.clock import DeadlineError

Solver: TypeAlias = Callable[[Incumbent, SolveOptions], None]
"""Looks for the best packing of an incumbent's problem, and for the proof that it is."""

_LEAST_SHARE = 0.05
"""The seconds below which a part would spend its turn on starting up."""


def solve_in_parts(incumbent: Incumbent, options: SolveOptions, solve: Solver) -> None:
    """Solve each independent part of an incumbent's problem, the smallest first.

    Each gets an equal share of the time that is left. Those that did not finish in it start again,
    with a new seed, on what the others have left over.
    """
    labels = label_parts(incumbent.problem)
    if labels.max() < 1:
        solve(incumbent, options)
        return
    monitor = incumbent.monitor
    parts = Parts(incumbent.problem, labels)
    has_start = incumbent.packing is not None
    _pack_quickly(incumbent, parts)

    unfinished = list(range(len(parts)))
    for attempt in count():
        waiting, unfinished = unfinished, []
        for place, number in enumerate(waiting):
            monitor.tick()
            left = monitor.clock.remaining
            seconds = max(left / (len(waiting) - place), min(left, _LEAST_SHARE))
            try:
                with monitor.using(monitor.clock.share(seconds)), suppress(SearchOver):
                    _solve_part(
                        incumbent, parts, number, options.for_attempt(attempt), solve, has_start
                    )
            except DeadlineError:
                unfinished.append(number)
            if incumbent.is_done:
                return
        if not unfinished:
            return


def _pack_quickly(incumbent: Incumbent, parts: Parts) -> None:
    """Pack the whole at once, so that a part which never gets its turn has a packing too."""
    problem, monitor = incumbent.problem, incumbent.monitor
    parts.share_out(incumbent.packing)
    if problem.rule is not None:
        return
    with monitor.phase("greedy"):
        try:
            parts.share_out(pack_apart(problem))
            parts.share_out(first_fit(problem, monitor.clock))
        finally:  # The first packing counts even if the time runs out in the second.
            packing = parts.joined()
            if packing is not None:
                incumbent.offer(packing)


def _solve_part(
    whole: Incumbent,
    parts: Parts,
    number: int,
    options: SolveOptions,
    solve: Solver,
    has_start: bool,
) -> None:
    """Solve one part, and keep what is found. Only a user's start is worth starting from."""
    part = OnePart(parts, number)
    # Where costs may cancel out, the parts' gaps say nothing of the whole's.
    target = within_gap(options.gap if part.least_cost >= 0 else 0)
    incumbent = whole.below(part, target, with_start=False)
    whole.monitor.part = number
    try:
        if has_start:
            incumbent.start_from(part.reduce(parts.packings[number]))
        solve(incumbent, options)
    finally:
        part.keep(incumbent)
