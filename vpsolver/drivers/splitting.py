"""Solving the independent parts of a problem one by one, under one deadline."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from vpsolver.problem.parts import Part, label_parts, part_of
from vpsolver.problem.postsolve import full_cost
from vpsolver.problem.problem import Packing, Problem
from vpsolver.problem.trimming import without_extras
from vpsolver.search.heuristics.greedy import first_fit, pack_apart
from vpsolver.search.state.bounds import Bounds, GapClosed
from vpsolver.support.arrays import IntArray
from vpsolver.support.clock import DeadlineError
from vpsolver.support.exact import simplest

_LEAST_SHARE = 0.05
"""The seconds below which a part would spend its turn on starting up."""

_PAUSE = 0.25
"""The least seconds between two reports to the whole, each of which joins all the packings."""


@dataclass(eq=False)
class _Progress:
    """The best that is known of a part, in the whole problem's terms.

    A rule's costs may be fractions of the whole's unit.
    """

    bound: Any
    packing: Packing | None = None
    cost: Any = math.inf
    certified: int | float = 0
    graph_size: tuple[int, int] | None = None


def solve_in_parts(bounds: Bounds, solve: Callable[[int, Bounds], None]) -> None:
    """Give each part to `solve`, with the number of earlier attempts and bounds of its own.

    Each gets an equal share of the time that is left. Those that did not finish in it start again
    with what the others have left over.
    """
    labels = label_parts(bounds.problem)
    if labels.max() < 1:
        return solve(0, bounds)
    whole = _Whole(bounds, labels)
    unfinished = list(range(labels.max() + 1))
    try:
        whole.start()
        for attempt in count():
            waiting, unfinished = unfinished, []
            for place, number in enumerate(waiting):
                if bounds.is_near_enough:
                    return None
                bounds.tick()
                left = bounds.clock.remaining
                seconds = max(left / (len(waiting) - place), min(left, _LEAST_SHARE))
                if not whole.work_on(number, seconds, partial(solve, attempt)):
                    unfinished.append(number)
            if not unfinished:
                break
    finally:
        whole.publish()
    return None


def independent_parts(problem: Problem) -> Iterator[Problem]:
    """Yield the problems whose optima, and whose relaxations, add up to this one's."""
    labels = label_parts(problem)
    for number in range(labels.max(initial=-1) + 1):
        yield part_of(problem, labels == number).problem if labels.max() else problem


class _Whole:
    def __init__(self, bounds: Bounds, labels: IntArray):
        self._bounds, self._labels = bounds, labels
        self._parts = [_Progress(bounds.lower) for _ in range(labels.max() + 1)]
        self._values: IntArray | None = None
        self._packing_by, self._bound_by = "greedy", "presolve"
        self._published, self._has_start = 0.0, bounds.incumbent is not None

    def start(self) -> None:
        """Pack the whole quickly, so that a part that never gets its turn has a packing too."""
        bounds, problem = self._bounds, self._bounds.problem
        self._share_out(bounds.incumbent)
        if problem.rule is None:
            with bounds.phase("greedy"):
                self._share_out(pack_apart(problem))
                self._share_out(first_fit(problem, bounds.clock))
                self.publish()

    def work_on(self, number: int, seconds: float, solve: Callable[[Bounds], None]) -> bool:
        """Solve a part for so long, and say whether it ended before that."""
        bounds = self._bounds
        part = part_of(bounds.problem, self._labels == number)

        def listen() -> None:
            if bounds.clock.elapsed > self._published + _PAUSE:
                self._take(number, part, own)
                self.publish()
            bounds.tick()

        own = bounds.for_part(part.problem, seconds, listen)
        try:
            with suppress(GapClosed):
                if (known := self._parts[number].packing) is not None and self._has_start:
                    own.begin_from(part.reduce(known))
                solve(own)
        except DeadlineError:
            return False
        finally:
            self._take(number, part, own)
            self._parts[number].graph_size = own.graph_size
        if own.lower == math.inf:
            self.publish()
        return True

    def publish(self) -> None:
        """Tell the whole's `Bounds` what the parts add up to."""
        bounds, parts = self._bounds, self._parts
        if sizes := [part.graph_size for part in parts if part.graph_size]:
            bounds.graph_size = sum(size[0] for size in sizes), sum(size[1] for size in sizes)
        lowers, certified = [p.bound for p in parts], sum(p.certified for p in parts)
        bound = math.inf if math.inf in lowers else sum(lowers)
        # Whichever of these closes the gap raises, so the certificate goes first.
        with bounds.credit(self._bound_by):
            if self._values is not None and certified >= bounds.certified:
                bounds.certify(certified, self._values.copy())
            bounds.prove(bound)
        if sum(part.cost for part in parts) < bounds.upper:
            packing = {c: n for part in parts for c, n in (part.packing or {}).items()}
            with bounds.credit(self._packing_by):
                bounds.offer_plain(Counter(packing))
        self._published = bounds.clock.elapsed

    def _share_out(self, packing: Packing | None) -> None:
        problem = self._bounds.problem
        shares: list[Packing] = [Counter() for _ in self._parts]
        for column, number in (packing or {}).items():
            shares[self._labels[problem.items[column.pieces[0][0]]]][column] = number
        for part, share in zip(self._parts, shares, strict=True):
            if packing is not None and (cost := full_cost(problem, share)) < part.cost:
                part.packing, part.cost = share, cost

    def _take(self, number: int, own: Part, bounds: Bounds) -> None:
        part, known, rule = self._parts[number], bounds.snapshot(), own.problem.rule
        # The graph of a rule gives its part a unit of its own.
        scale = simplest(Fraction(bounds.problem.cost_unit) / own.problem.cost_unit) if rule else 1
        if known.packing is not None and (cost := known.cost * scale) < part.cost:
            part.packing, part.cost = own.restore(without_extras(own.problem, known.packing)), cost
            self._packing_by = known.packing_by or self._packing_by
        if (bound := known.bound * scale) > part.bound:
            part.bound, self._bound_by = bound, known.bound_by or self._bound_by
        plain_costs = scale == 1 and not (rule and rule.has_costs)
        if plain_costs and known.values is not None and known.certified >= part.certified:
            if self._values is None:
                self._values = np.zeros(len(self._labels), np.int64)
            self._values[own.items], part.certified = known.values, known.certified
