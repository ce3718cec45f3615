"""What one solve knows so far: its best packing, its bound, and where its time went."""

import logging
import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from vpsolver.errors import SolverError
from vpsolver.graph import Graph
from vpsolver.instance import Instance
from vpsolver.problem.integers import IntArray, Packing
from vpsolver.problem.presolve import Presolved
from vpsolver.problem.trimming import to_patterns, trim
from vpsolver.result import Certificate, Pattern, Progress, Result, Statistics, Status
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact, simplest, to_text
from vpsolver.support.threads import in_caller, on_new_thread
from vpsolver.verification import verify

_logger = logging.getLogger("vpsolver")

_HEARTBEAT = 0.25
"""The seconds after which the callback hears from a search that has nothing new."""


class GapClosed(Exception):  # noqa: N818
    """The bound has met the objective, or infeasibility is proved: every phase may stop."""


@dataclass(frozen=True)
class _Knowledge:
    """Replaced whole, so that Ctrl-C cannot leave it half changed. Infinity stands for none."""

    packing: Packing | None = None
    cost: int | float = math.inf
    bound: int | float = 0
    packing_by: str | None = None
    bound_by: str | None = None
    closed_by: str | None = None
    values: IntArray | None = None
    certified: int | float = 0


class Ledger:
    """Takes packings and bounds from the phases of a search, and raises `GapClosed` when they meet.

    Packings are those of `problem`, and costs are in its whole units. Without `closing` it only
    keeps the books, for a caller that wants more than the optimum.
    """

    def __init__(
        self,
        instance: Instance,
        clock: Clock,
        callback: Callable[[Progress], object] | None = None,
        *,
        closing: bool = True,
    ):
        self._closing = closing
        self.clock = clock
        self.problem = instance._problem
        self._instance = instance
        self._callback = callback
        self._presolved: Presolved | None = None
        self._known = _Knowledge()
        self._graph_size: tuple[int | None, int | None] = (None, None)
        self._local = threading.local()
        self._guard = threading.RLock()
        self._seconds: dict[str, float] = {}
        self._reported = 0.0

    @property
    def packing(self) -> Packing | None:
        """The best packing, without surplus."""
        return self._known.packing

    @property
    def cost(self) -> int | float:
        """The cost of the best packing, or infinity."""
        return self._known.cost

    @property
    def bound(self) -> int | float:
        """The best lower bound."""
        return self._known.bound

    @property
    def _phase(self) -> str:
        return getattr(self._local, "phase", "start")

    def work_on(self, presolved: Presolved) -> None:
        """Take packings of a presolved problem from here on. None may have been offered yet."""
        self._presolved, self.problem = presolved, presolved.problem

    def note_graph(self, graph: Graph) -> None:
        """Record the size of the graph."""
        self._graph_size = (graph.num_nodes, graph.num_arcs)
        _logger.info("%s: a graph of %d nodes and %d arcs", self._phase, *self._graph_size)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Credit the time and the findings of a block to a phase."""
        self._local.phase, start = name, self.clock.elapsed
        if name not in self._seconds:
            self._seconds.setdefault(name, 0.0)
            self._report(logging.DEBUG)
        try:
            yield
        finally:
            with self._guard:
                self._seconds[name] += self.clock.elapsed - start

    def offer(self, packing: Packing) -> None:
        """Keep a packing that covers the demand, if it is the cheapest so far."""
        if self.problem.cost(packing) > self.cost:
            return
        packing = trim(self.problem, packing)
        cost = self.problem.cost(packing)
        with self._guard:
            if cost >= self.cost:
                return
            # Listing and verifying a packing of very many patterns takes a noticeable time.
            copies = [copies for column in packing for _, copies in column.pieces]
            expected = 1e-5 * len(packing) + 5e-6 * len(copies) + 1e-7 * min(sum(copies), 10**8)
            reserve = max(0.0, expected - 0.3)
            if self.packing is not None and reserve > max(self.clock.reserve, self.clock.left):
                return  # The one that we have can still be handed in on time.
            self.clock.reserve = reserve
            self._learn(replace(self._known, packing=packing, cost=cost, packing_by=self._phase))

    def prove(self, bound: int | float, values: IntArray | None = None) -> None:
        """Record that no packing costs less than this. Infinity says that there is no packing.

        `values` are those of the item types of `problem`, if they alone prove the bound.
        """
        with self._guard:
            known = self._known
            if values is not None and bound >= known.certified:
                known = replace(known, values=values, certified=bound)
            if bound > known.bound:
                self._learn(replace(known, bound=bound, bound_by=self._phase))
            else:
                self._known = known

    def tick(self) -> None:
        """Raise if the time is up, and let the callback know that the search is alive."""
        self.clock.check()
        if self._callback and self.clock.elapsed > self._reported + _HEARTBEAT:
            self._report(logging.NOTSET)

    def result(self, *, interrupted: bool = False) -> Result:
        """Return what is known, in the instance's terms, and verified against it."""
        known = self._known
        patterns: tuple[Pattern, ...] = ()
        if known.packing is not None:
            packing = self._presolved.restore(known.packing) if self._presolved else known.packing
            patterns = to_patterns(self._instance._problem, packing)
        # Spreading a weightless item over the bins of a poor packing can empty some of them.
        cost = sum(self._instance.bins[p.bin_type].cost * p.count for p in patterns)
        statistics = Statistics(
            dict(self._seconds),
            *self._graph_size,
            known.packing_by,
            known.bound_by,
            known.closed_by,
            interrupted,
        )
        objective = None if known.packing is None else simplest(cost)
        bound = self._exact(known.bound)
        if objective is None:
            status = Status.INFEASIBLE if bound is None else Status.UNKNOWN
        else:
            status = Status.OPTIMAL if bound == objective else Status.FEASIBLE
        result = Result(status, objective, bound, patterns, 0.0, statistics, self._certify(known))
        verify(self._instance, result)
        return replace(result, seconds=self.clock.elapsed, _names=self._instance.names)

    def _certify(self, known: _Knowledge) -> Certificate | None:
        if known.values is None:
            return None
        values = known.values.tolist()
        if self._presolved:
            # Merged item types share a value, and those without demand need none.
            merged, values = values, [0] * self._instance.num_items
            for value, members in zip(merged, self._presolved.members, strict=True):
                for item in members:
                    values[item] = value
        bound = self._exact(known.certified)
        return Certificate(tuple(values), bound, needs_branching=known.bound > known.certified)

    def _learn(self, known: _Knowledge) -> None:
        if known.bound > known.cost:
            raise SolverError(
                f"the bound from {known.bound_by} is above the cost of the packing from "
                f"{known.packing_by}, so neither can be trusted"
            )
        closed = known.bound == known.cost
        self._known = replace(known, closed_by=self._phase) if closed else known
        self._report(logging.INFO)
        if closed and self._closing:
            raise GapClosed

    def _exact(self, cost: int | float) -> Exact | None:
        return None if cost == math.inf else simplest(int(cost) * self._instance._cost_unit)

    def _report(self, level: int) -> None:
        with self._guard:  # So that the callback hears of things in their order.
            self._announce(level)

    def _announce(self, level: int) -> None:
        self._reported = self.clock.elapsed
        objective, bound = self._exact(self.cost), self._exact(self.bound)
        if _logger.isEnabledFor(level):
            shown = ["none" if value is None else to_text(value) for value in (objective, bound)]
            _logger.log(
                level, "%s: objective %s, bound %s, %.3f s", self._phase, *shown, self._reported
            )
        if self._callback:
            in_caller(self._callback, Progress(self._phase, objective, bound, self._reported))


def conclude(ledger: Ledger, search: Callable[[Ledger], None]) -> Result:
    """Run a search to its end, whichever end that is."""
    try:
        if not ledger.problem.demands.any():
            with ledger.phase("presolve"):
                ledger.offer(Counter())
        on_new_thread(lambda: search(ledger), ledger.clock.interrupt)
    except (GapClosed, DeadlineError):
        pass
    except KeyboardInterrupt:
        return ledger.result(interrupted=True)
    return ledger.result()
