"""The bounds and the incumbent of one solve, and where its time went."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from operator import mul
from typing import TYPE_CHECKING

from vpsolver.errors import SolverError, VerificationError, VPSolverError
from vpsolver.graph import Graph
from vpsolver.instance import Instance
from vpsolver.problem.postsolve import FICKLE, full_cost, trim_by_rule
from vpsolver.problem.presolve import Presolved
from vpsolver.problem.problem import Packing, Problem
from vpsolver.problem.trimming import trim, without_extras
from vpsolver.result import Progress, Statistics
from vpsolver.support.arrays import IntArray
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact, simplest, to_text
from vpsolver.support.threads import in_caller, on_new_thread
from vpsolver.verification import has_rule_costs

if TYPE_CHECKING:
    from vpsolver.search.state.root import Root

_logger = logging.getLogger("vpsolver")

_HEARTBEAT = 0.25
"""The seconds after which the callback hears from a search that has nothing new."""

_LISTING_SECONDS = 1.5e-5, 6e-6, 1e-7
"""What it takes to list and verify a pattern, an entry of one, and a copy."""

_MAX_OVERRUN = 0.3
"""The seconds of that which may fall after the deadline. For the rest the search stops early."""


class Contradiction(SolverError):  # noqa: N818
    """A bound is above the cost of a packing."""


class GapClosed(Exception):  # noqa: N818
    """The bound is near enough to the objective, or infeasibility is proved: all may stop."""


@dataclass(frozen=True)
class Snapshot:
    """What is known. It is replaced whole, so that Ctrl-C cannot leave it half changed."""

    packing: Packing | None = None
    cost: int | float = math.inf
    bound: int | float = 0
    packing_by: str | None = None
    bound_by: str | None = None
    closed_by: str | None = None
    values: IntArray | None = None
    certified: int | float = 0


class Bounds:
    """Takes packings and bounds from the phases of a search, and raises `GapClosed` when they meet.

    Packings are those of `problem`, and costs are in its whole units. Without `closing` it only
    keeps the books, for a caller that wants more than the optimum.

    Where presolve has made the stock a cutoff, the incumbent may be beyond the stock. It then
    guides the search, but no snapshot or report shows it.
    """

    def __init__(
        self,
        instance: Instance,
        clock: Clock,
        callback: Callable[[Progress], object] | None = None,
        *,
        closing: bool = True,
        problem: Problem | None = None,
        least: int | float = 0,
        gap: Exact = 0,
        modelled: bool = False,
    ):
        self._closing, self._gap = closing, gap
        self.clock = clock
        self.problem = problem or instance._problem
        self.instance = instance
        self._callback = callback
        self._presolved: Presolved | None = None
        self._root: Root | None = None
        self.ruled = self.problem if self.problem.rule is not None and not modelled else None
        """The problem as it was given, if it has a rule that says what a packing costs."""
        self._known = Snapshot(bound=-math.inf if has_rule_costs(instance) else least)
        self.graph_size: tuple[int, int] | None = None
        self._listener: Callable[[], None] | None = None
        self._local = threading.local()
        self._guard = threading.RLock()
        self._seconds: dict[str, float] = {}
        self._reported = 0.0
        self._from_callback: list[BaseException] = []

    @property
    def incumbent(self) -> Packing | None:
        """The best packing, without surplus."""
        return self._known.packing

    @property
    def upper(self) -> int | float:
        """The incumbent's cost, or infinity."""
        return self._known.cost

    @property
    def lower(self) -> int | float:
        """The best lower bound."""
        return self._known.bound

    @property
    def sunk(self) -> int:
        """What presolve has paid already, and so what these costs and bounds leave out."""
        return self._presolved.sunk if self._presolved else 0

    @property
    def most_cost(self) -> int | float:
        """A packing that costs more is beyond the stock. A higher bound proves infeasibility."""
        return self._presolved.most_cost if self._presolved else math.inf

    @property
    def has_packing(self) -> bool:
        """Whether there is a packing to hand in."""
        return self.incumbent is not None and self.upper <= self.most_cost

    @property
    def certified(self) -> int | float:
        """The best bound that values of the item types prove."""
        return self._known.certified

    @property
    def _phase(self) -> str:
        return getattr(self._local, "phase", "start")

    def begin_from(self, packing: Packing | None) -> None:
        """Take a packing that meets the demand exactly, and has no tags, as the first one."""
        if packing is not None:
            with self.credit("start"):
                self.offer_plain(packing)

    def offer_plain(self, packing: Packing) -> None:
        """Keep such a packing if it is the cheapest so far, at the cost that a replay gives."""
        self.offer(packing, self._by_rule(packing) if self.ruled else None)

    def work_on(self, presolved: Presolved) -> None:
        """Take packings of a presolved problem from here on."""
        if (packing := self.incumbent) is not None:
            packing = trim(presolved.problem, presolved.reduce(packing))
            self._known = replace(
                self._known, packing=packing, cost=presolved.problem.cost(packing)
            )
        self._presolved, self.problem = presolved, presolved.problem

    def work_below(self, root: "Root") -> None:
        """Take the packings of a root with rows, costs or a unit of its own from here on."""
        known, self._root = self._known, None if root.is_standard else root
        self.problem, least = root.problem, root.least_cost
        cost: int | float = math.inf
        if known.packing is not None and self.ruled:
            cost = self._by_rule(known.packing)
        self._learn(Snapshot(known.packing, cost, least, known.packing_by, self._phase))

    def for_part(self, problem: Problem, seconds: float, listener: Callable[[], None]) -> "Bounds":
        """Return the bounds of an independent part, which tell a listener of possible news."""
        # Where costs may cancel out, the parts' gaps say nothing of the whole's.
        gap = 0 if has_rule_costs(self.instance) else self._gap
        part = Bounds(self.instance, self.clock.share(seconds), problem=problem, gap=gap)
        part._listener = listener
        part._seconds, part._guard, part._local = self._seconds, self._guard, self._local
        part._from_callback = self._from_callback
        return part

    def snapshot(self) -> Snapshot:
        """Return what is known, for the problem as it was before presolve."""
        known, presolved = self._known, self._presolved
        if presolved is None:
            return known
        packing = known.packing if known.cost <= presolved.most_cost else None
        return replace(
            known,
            packing=None if packing is None else presolved.restore(packing),
            cost=presolved.original_cost(known.cost),
            bound=presolved.original_cost(known.bound),
            values=None if known.values is None else presolved.item_values(known.values),
            certified=presolved.original_cost(known.certified),
        )

    def note_graph(self, graph: Graph) -> None:
        """Record the size of the graph."""
        self.graph_size = (graph.num_nodes, graph.num_arcs)
        _logger.info("%s: a graph of %d nodes and %d arcs", self._phase, *self.graph_size)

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

    @contextmanager
    def credit(self, name: str) -> Iterator[None]:
        """Credit the findings of a block to a phase, but not its time."""
        running, self._local.phase = self._phase, name
        try:
            yield
        finally:
            self._local.phase = running

    def offer(self, packing: Packing, known_cost: int | float | None = None) -> None:
        """Keep a packing that covers the demand, if it is the cheapest so far.

        One that comes with a `known_cost` must meet the demand exactly.
        """
        from vpsolver.search.state.node import Node

        if known_cost is not None:
            cost = known_cost
        elif (ruled := self.ruled) is not None:
            plain = without_extras(ruled, packing)
            root = self._root
            if (
                root
                and root.on_graph
                and Node.first(root).fix_packing(packing).fixed_cost != self._by_rule(plain)
            ):
                raise VerificationError(f"the rule named a cost for each bin, {FICKLE}")
            packing = trim_by_rule(ruled, plain)
            cost = self._by_rule(packing)
        elif self._root is not None:
            node = Node.first(self._root).fix_packing(packing)
            # A solver's packing may meet a row only within its tolerance.
            cost = node.fixed_cost if node.is_done and not node.rows.unmet else math.inf
        elif (cost := self.problem.cost(packing)) <= self.upper:
            packing = trim(self.problem, without_extras(self.problem, packing))
            cost = self.problem.cost(packing)
        with self._guard:
            if cost >= self.upper:
                return
            # Listing and verifying a packing of very many patterns takes a noticeable time.
            copies = [copies for column in packing for _, copies in column.pieces]
            sizes = len(packing), len(copies), min(sum(copies), 10**8)
            reserve = max(0.0, sum(map(mul, _LISTING_SECONDS, sizes)) - _MAX_OVERRUN)
            if cost > self.most_cost:
                reserve = 0.0
            if self.has_packing and reserve > max(self.clock.reserve, self.clock.left):
                return  # The one that we have can still be handed in on time.
            self.clock.reserve = reserve
            finder = self._phase if cost <= self.most_cost else None
            self._learn(replace(self._known, packing=packing, cost=cost, packing_by=finder))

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

    def retract(self, bound: int | float) -> None:
        """Go back to an earlier bound, since the solver behind the later ones has been refuted."""
        with self._guard:
            if bound < self.lower:
                self._known = replace(self._known, bound=bound, bound_by=None, closed_by=None)

    def observe(self, cost: int | float, bound: int | float) -> None:
        """Pass on the progress of a solver whose packings the caller keeps, and checks itself."""
        known, self._presolved = self.snapshot(), None  # The solver has the whole problem.
        if cost < known.cost:
            known = replace(known, cost=cost, packing_by=self._phase)
        if bound > known.bound:
            known = replace(known, bound=bound, bound_by=self._phase)
        self._known = replace(known, closed_by=self._phase if known.bound == known.cost else None)
        self._report(logging.INFO)
        if self.is_near_enough:
            raise GapClosed

    def certify(self, bound: int | float, values: IntArray) -> None:
        """Keep values that prove a bound, which `prove` must hear of next."""
        self._known = replace(self._known, values=values, certified=bound)

    def tick(self) -> None:
        """Raise if the time is up, and let the callback know that the search is alive."""
        self.clock.check()
        if self._listener:
            with self._guard:
                self._listener()
        if self._callback and self.clock.elapsed > self._reported + _HEARTBEAT:
            self._report(logging.NOTSET)

    def survives(self, error: Exception, culprit: str = "") -> bool:
        """Say whether an error is a failure and not the callback's own, and if so report it."""
        if error in self._from_callback or not is_failure(error):
            return False
        report_failure(culprit or f"the phase {self._phase!r}", error)
        return True

    def statistics(self, *, interrupted: bool) -> Statistics:
        """Return how the search went."""
        known, (num_nodes, num_arcs) = self._known, self.graph_size or (None, None)
        phases = known.packing_by, known.bound_by, known.closed_by
        return Statistics(dict(self._seconds), num_nodes, num_arcs, *phases, interrupted)

    def _learn(self, known: Snapshot) -> None:
        if known.bound > known.cost:
            raise Contradiction(
                f"the bound from {known.bound_by} is above the cost of the packing from "
                f"{known.packing_by}, so neither can be trusted"
            )
        closed = self._original(known.bound) == self._original(known.cost)
        self._known = replace(known, closed_by=self._phase) if closed else known
        self._report(logging.INFO)
        if self._closing and (closed or self.is_near_enough):
            raise GapClosed

    @property
    def is_near_enough(self) -> bool:
        """Whether the gap is down to what the user asked for, if that is more than none."""
        cost, bound = self._original(self.upper), self._original(self.lower)
        if not self._gap or math.isinf(cost) or math.isinf(bound):
            return False
        return cost - bound <= self._gap * (abs(cost) or abs(bound))

    def _by_rule(self, packing: Packing) -> int:
        """Return a cost in the problem's units. A rule's may be finer, and is then rounded up."""
        assert self.ruled is not None
        return -(-full_cost(self.ruled, packing) * self.ruled.cost_unit // self.problem.cost_unit)

    def _original(self, cost: int | float) -> int | float:
        return self._presolved.original_cost(cost) if self._presolved else cost

    def exact(self, cost: int | float) -> Exact | None:
        """Return a cost or bound in the instance's units, or ``None`` for an infinite one."""
        return None if math.isinf(cost) else simplest(Fraction(cost) * self.problem.cost_unit)

    def _report(self, level: int) -> None:
        with self._guard:  # So that the callback hears of things in their order.
            self._announce(level)

    def _announce(self, level: int) -> None:
        self._reported = self.clock.elapsed
        objective, bound = (self.exact(self._original(cost)) for cost in (self.upper, self.lower))
        if _logger.isEnabledFor(level) and not self._listener:
            shown = ["none" if value is None else to_text(value) for value in (objective, bound)]
            _logger.log(
                level, "%s: objective %s, bound %s, %.3f s", self._phase, *shown, self._reported
            )
        try:
            if self._callback:
                in_caller(self._callback, Progress(self._phase, objective, bound, self._reported))
        except Exception as error:
            self._from_callback.append(error)
            raise


def is_failure(error: Exception) -> bool:
    """Say whether an error only ends some work. Bad input and contradictions must be raised."""
    return type(error) is SolverError or not isinstance(error, VPSolverError | GapClosed)


def report_failure(culprit: str, error: Exception) -> None:
    """Warn of a failure that a solve outlives."""
    _logger.warning(
        "%s failed, and what was found before it is kept: %s: %s",
        *(culprit, type(error).__name__, error),
        exc_info=_logger.isEnabledFor(logging.DEBUG),
        extra={"failure": error},
    )


def carry_out(
    bounds: Bounds, search: Callable[[Bounds], None], *, has_packing: bool = False
) -> bool:
    """Run a search to its end, whichever end that is, and say whether that was Ctrl-C.

    A failure is raised only if there is no packing. `has_packing` says that the caller has one.
    """

    def keeping_the_incumbent() -> None:
        try:
            search(bounds)
        except Exception as error:
            if not (has_packing or bounds.has_packing) or not bounds.survives(error):
                raise

    try:
        on_new_thread(keeping_the_incumbent, bounds.clock.interrupt)
    except (GapClosed, DeadlineError):
        pass
    except KeyboardInterrupt:
        return True
    return False
