"""From what a search knows at its end to a verified result."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.problem.postsolve import FICKLE, shrink, top_up
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_patterns
from vpsolver.result import Certificate, Labels, ModelResult, Pattern, Result, Status
from vpsolver.search.state.bounds import Bounds, carry_out
from vpsolver.support.arrays import IntArray
from vpsolver.support.clock import Clock, without_collection
from vpsolver.support.exact import Exact, simplest
from vpsolver.verification import verify

_Answer = TypeVar("_Answer", Result, ModelResult)

_GRACE = 0.5
"""The seconds for choosing smaller bins and topping them up, where the search has left less."""


def conclude(bounds: Bounds, search: Callable[[Bounds], None]) -> Result:
    """Run a search, and return what it knows in the instance's terms."""
    interrupted = carry_out(bounds, search if bounds.problem.demands.any() else _pack_nothing)
    return to_result(bounds, interrupted)


@without_collection()
def to_result(bounds: Bounds, interrupted: bool) -> Result:
    """Return what a search knows as a verified result."""
    known, instance = bounds.snapshot(), bounds.instance
    result = Result(
        Status.INFEASIBLE if known.bound == math.inf else Status.UNKNOWN,
        None,
        bounds.exact(known.bound),
        statistics=bounds.statistics(interrupted=interrupted),
    )
    if known.values is not None:
        values, proved = tuple(known.values.tolist()), bounds.exact(known.certified)
        result = replace(
            result, certificate=Certificate(values, proved, known.bound > known.certified)
        )
    if known.packing is not None:
        problem = instance._problem
        packing, waiting = problem.bins_of(known.packing), problem.left_out(known.packing)
        try:
            packing, waiting = finish(instance, packing, waiting, bounds.clock)
        except KeyboardInterrupt:
            result = replace(result, statistics=bounds.statistics(interrupted=True))
        patterns, left_out = to_patterns(problem, packing), tuple(waiting.tolist())
        # Finishing can make a poor packing cheaper.
        objective = total_cost(instance, patterns, left_out)
        status = Status.OPTIMAL if result.bound == objective else Status.FEASIBLE
        result = replace(
            result, status=status, objective=objective, patterns=patterns, left_out=left_out
        )
    verify(instance, result)
    return named(result, instance, bounds.clock.elapsed)


def named(result: _Answer, instance: Instance, seconds: float) -> _Answer:
    """Give a result its time, and what a notebook or a file needs to know of its instance."""
    names = instance.names, tuple(bin_type.name for bin_type in instance.bins), instance.classes
    labels = Labels(*names, instance.penalties, any(instance.optional), instance.rule is not None)
    return replace(result, seconds=seconds, _labels=labels)


def total_cost(instance: Instance, patterns: Sequence[Pattern], left_out: Sequence[int]) -> Exact:
    """Return the cost of some bins, and of the copies that are left out."""
    rule = instance._problem.rule
    total = sum(p * n for p, n in zip(instance.penalties, left_out, strict=True) if n)
    for pattern in patterns:
        copies = zip(pattern.items, pattern.options, strict=True)
        if (extra := rule.replay(copies, pattern.bin_type) if rule else 0) is None:
            raise VerificationError(f"the rule allowed the items {pattern.items!r:.200}, {FICKLE}")
        total += (instance.bins[pattern.bin_type].cost + extra) * pattern.count
    return simplest(total)


def finish(
    instance: Instance, packing: Packing, left_out: IntArray, clock: Clock
) -> tuple[Packing, IntArray]:
    """Return a packing in the smallest bins and topped up, and the copies still left out."""
    problem, left_out = instance._problem, left_out.copy()
    capacities = [kind.capacity for kind in instance.bins]
    packing = shrink(problem, packing, capacities, Clock(max(clock.remaining, _GRACE / 2)))
    return top_up(problem, packing, left_out, Clock(max(clock.remaining, _GRACE))), left_out


def _pack_nothing(bounds: Bounds) -> None:
    with bounds.phase("presolve"):
        bounds.prove(0)
        bounds.offer(Counter())
