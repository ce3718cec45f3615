"""Solving the independent parts of a problem one by one, under one deadline."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from vpsolver.problem.components import Component, component, label_components
from vpsolver.problem.integers import IntArray, Packing, Problem
from vpsolver.search.heuristics.greedy import first_fit, pack_apart
from vpsolver.search.ledger import GapClosed, Knowledge, Ledger
from vpsolver.support.clock import DeadlineError

_PAUSE = 0.25
"""The least seconds between two reports to the whole, each of which joins all the packings."""


@dataclass(eq=False)
class _Part:
    """The best that is known of a part, in the whole problem's terms."""

    packing: Packing | None = None
    cost: int | float = math.inf
    bound: int | float = 0
    certified: int | float = 0
    graph_size: tuple[int, int] | None = None


def solve_in_parts(ledger: Ledger, solve: Callable[[int, Ledger], None]) -> None:
    """Give each part to `solve`, with the number of earlier attempts and a ledger of its own.

    Each gets an equal share of the time that is left. Those that did not finish in it start again
    with what the others have left over.
    """
    labels = label_components(ledger.problem)
    if labels.max() < 1:
        return solve(0, ledger)
    whole = _Whole(ledger, labels)
    unfinished = list(range(labels.max() + 1))
    try:
        whole.start()
        for attempt in count():
            waiting, unfinished = unfinished, []
            for place, number in enumerate(waiting):
                ledger.tick()
                seconds = ledger.clock.remaining / (len(waiting) - place)
                if not whole.work_on(number, seconds, partial(solve, attempt)):
                    unfinished.append(number)
            if not unfinished:
                break
    finally:
        whole.publish()
    return None


def independent_parts(problem: Problem) -> Iterator[Problem]:
    """Yield the problems whose optima, and whose relaxations, add up to this one's."""
    labels = label_components(problem)
    for number in range(labels.max(initial=-1) + 1):
        yield component(problem, labels == number).problem if labels.max() else problem


class _Whole:
    def __init__(self, ledger: Ledger, labels: IntArray):
        self._ledger, self._labels = ledger, labels
        self._parts = [_Part() for _ in range(labels.max() + 1)]
        self._values: IntArray | None = None
        self._packing_by, self._bound_by = "greedy", "presolve"
        self._published = 0.0

    def start(self) -> None:
        """Pack the whole quickly, so that a part that never gets its turn has a packing too."""
        ledger, problem = self._ledger, self._ledger.problem
        with ledger.phase("greedy"):
            self._share_out(pack_apart(problem))
            self._share_out(first_fit(problem, ledger.clock))
            self.publish()

    def work_on(self, number: int, seconds: float, solve: Callable[[Ledger], None]) -> bool:
        """Solve a part for so long, and say whether it ended before that."""
        ledger = self._ledger
        part = component(ledger.problem, self._labels == number)

        def listen() -> None:
            if ledger.clock.elapsed > self._published + _PAUSE:
                self._take(number, part, own.knowledge())
                self.publish()
            ledger.tick()

        own = ledger.for_part(part.problem, seconds, listen)
        try:
            with suppress(GapClosed):
                solve(own)
        except DeadlineError:
            return False
        finally:
            self._take(number, part, own.knowledge())
            self._parts[number].graph_size = own.graph_size
        if own.bound == math.inf:
            self.publish()
        return True

    def publish(self) -> None:
        """Tell the whole's ledger what the parts add up to."""
        ledger, parts = self._ledger, self._parts
        if sizes := [part.graph_size for part in parts if part.graph_size]:
            ledger.graph_size = sum(size[0] for size in sizes), sum(size[1] for size in sizes)
        bound, certified = sum(p.bound for p in parts), sum(p.certified for p in parts)
        # Whichever of these closes the gap raises, so the certificate goes first.
        with ledger.credit(self._bound_by):
            if self._values is not None and certified >= ledger.certified:
                ledger.certify(certified, self._values.copy())
            ledger.prove(bound)
        if sum(part.cost for part in parts) < ledger.cost:
            packing = {c: n for part in parts for c, n in (part.packing or {}).items()}
            with ledger.credit(self._packing_by):
                ledger.offer(Counter(packing))
        self._published = ledger.clock.elapsed

    def _share_out(self, packing: Packing | None) -> None:
        problem = self._ledger.problem
        shares: list[Packing] = [Counter() for _ in self._parts]
        for column, number in (packing or {}).items():
            shares[self._labels[problem.items[column.pieces[0][0]]]][column] = number
        for part, share in zip(self._parts, shares, strict=True):
            if packing is not None and (cost := problem.cost(share)) < part.cost:
                part.packing, part.cost = share, cost

    def _take(self, number: int, own: Component, known: Knowledge) -> None:
        part = self._parts[number]
        if known.packing is not None and known.cost < part.cost:
            part.packing, part.cost = own.restore(known.packing), known.cost
            self._packing_by = known.packing_by or self._packing_by
        if known.bound > part.bound:
            part.bound, self._bound_by = known.bound, known.bound_by or self._bound_by
        if known.values is not None and known.certified >= part.certified:
            if self._values is None:
                self._values = np.zeros(len(self._labels), np.int64)
            self._values[own.items], part.certified = known.values, known.certified
