"""The best packing and the best bound of one problem, and how news of them passes up."""

import logging
import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import NamedTuple, TypeAlias

from vpsolver.pipeline.endings import Contradiction, GapClosed, SearchOver
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.reduction import ItemValues, Reduction
from vpsolver.problem.problem import Packing
from vpsolver.support.arrays import IntArray
from vpsolver.support.clock import DeadlineError
from vpsolver.support.exact import Exact, simplest
from vpsolver.support.threads import on_new_thread

Target: TypeAlias = Callable[[Exact | float, Exact | float], bool]
"""Says whether a cost and a bound, in the instance's units, are good enough to end the search."""

_SECONDS_PER_PATTERN = 1.5e-5
_SECONDS_PER_ENTRY = 6e-6
_SECONDS_PER_COPY = 1e-7
"""These three estimate what it takes to list and verify a packing at the end."""

_MAX_OVERRUN = 0.3
"""The seconds of listing that may fall after the deadline. For the rest the search stops early."""


class Credits(NamedTuple):
    """The phases that found the packing, proved the bound and closed the gap."""

    packing_by: str | None = None
    bound_by: str | None = None
    closed_by: str | None = None


class Incumbent:
    """The best packing and bound of one problem. It takes news, and passes it on to the one above.

    `open_incumbent` makes the first of a pipeline, and `below` one for each reduction. Any news
    raises `GapClosed` once it closes the gap or meets the target, here or above. That ends the
    search. With no target nothing is raised, for a caller that wants more than the optimum.

    Attributes
    ----------
    problem
        What the packings are of. Costs and bounds are in its `cost_unit`.
    certificate
        The item values that prove the best bound that any do.
    """

    def __init__(
        self,
        reduction: Reduction,
        monitor: Monitor,
        target: Target | None,
        above: "Incumbent | None",
    ):
        self.problem = reduction.problem
        self.monitor = monitor
        self.credits = Credits()
        self.certificate: ItemValues | None = None
        self._reduction = reduction
        self._target = target
        self._above = above
        self._peer = above if reduction.keeps_costs else None
        self._listener: Callable[[], None] | None = None
        # Restoring takes as long as the packing is large, so it waits until someone asks.
        self._get_packing: Callable[[], Packing] | None = None
        self._cost: Exact | float = math.inf
        self._bound: Exact | float = reduction.least_cost

    # What is known.

    @property
    def packing(self) -> Packing | None:
        """The best packing, which meets the demands exactly."""
        return None if self._get_packing is None else self._get_packing()

    @property
    def cost(self) -> Exact | float:
        """The least cost of a packing so far, or infinity. A rule may make it a fraction."""
        return self._cost if self._peer is None else min(self._cost, self._peer.cost)

    @property
    def bound(self) -> Exact | float:
        """The best lower bound. Infinity says that there is no packing."""
        return self._bound if self._peer is None else max(self._bound, self._peer.bound)

    @property
    def upper(self) -> int | float:
        """`cost` for a search, which counts in whole numbers: rounded up."""
        cost = self.cost
        return math.ceil(cost) if type(cost) is Fraction else cost  # type: ignore[return-value]

    @property
    def lower(self) -> int | float:
        """`bound` for a search, which counts in whole numbers: rounded down."""
        bound = self.bound
        return math.floor(bound) if type(bound) is Fraction else bound  # type: ignore[return-value]

    @property
    def is_closed(self) -> bool:
        """Whether the bound equals the cost, here or above."""
        return any(each.bound == each.cost for each in self._chain())

    @property
    def is_done(self) -> bool:
        """Whether the gap is closed or the target is met, here or above."""
        return any(each._is_good_enough() for each in self._chain())

    @property
    def has_answer(self) -> bool:
        """Whether the first incumbent of the pipeline has a packing to hand in."""
        return self._chain()[-1]._get_packing is not None

    def exact(self, cost: Exact | float) -> Exact | float:
        """Return one of this problem's costs or bounds in the instance's units."""
        if isinstance(cost, float):
            return cost
        return simplest(cost * self.problem.cost_unit)

    def bound_at_top(self, bound: Exact | float) -> Exact | float:
        """Return what a bound on this problem proves for the first one, in the instance's units."""
        if self._above is None:
            return self.exact(bound)
        return self._above.bound_at_top(self._reduction.restore_bound(bound))

    # Where news goes.

    def below(
        self, reduction: Reduction, target: Target | None = None, *, with_start: bool = True
    ) -> "Incumbent":
        """Return the incumbent of a reduction's problem, which passes its news up to this one.

        It starts from this packing, unless `with_start` is false. A `target` ends the work on that
        problem alone.
        """
        if self._target is not None:
            target = target or within_gap(0)
        below = open_incumbent(reduction, self.monitor, target, above=self)
        with self.monitor.lock:
            self._take_bound(reduction.restore_bound(reduction.least_cost))
        start = self.packing if with_start else None
        if start is not None and (reduced := reduction.reduce(start)) is not None:
            below.offer_exact(reduced)
        return below

    def listen(self, listener: Callable[[], None]) -> None:
        """Have a function called after each better packing or bound."""
        self._listener = listener

    def show(self) -> None:
        """Make this the incumbent whose cost and bound the callback and the log are told."""
        self.monitor.watch(lambda: (finite(self.exact(self.cost)), finite(self.exact(self.bound))))
        self.listen(lambda: self.monitor.report(logging.INFO))

    # News.

    def offer(self, bins: Packing) -> None:
        """Keep bins that cover the demand, without their surplus, if they are the cheapest yet."""
        self.offer_exact(*self._reduction.evaluate(bins, self.cost))

    def offer_exact(self, packing: Packing, cost: Exact | float | None = None) -> None:
        """Keep a packing that has neither surplus nor tags, if it is the cheapest yet."""
        if cost is None:
            cost = self._reduction.cost(packing)
        with self.monitor.lock:
            if cost < self.cost and self._reserve_time_for(packing, cost):
                self._take_packing(lambda: packing, cost)

    def start_from(self, packing: Packing | None, cost: Exact | None = None) -> None:
        """Offer the user's own packing, if there is one, and credit it to the phase ``start``."""
        if packing is not None:
            with self.monitor.credit("start"):
                self.offer_exact(packing, cost)

    def prove(self, bound: Exact | float, values: IntArray | None = None) -> None:
        """Record that no packing costs less than `bound`. Infinity says that there is no packing.

        `values` are those of the item types, if they alone prove the bound.
        """
        with self.monitor.lock:
            if values is not None:
                self._take_certificate(ItemValues(bound, lambda: values))
            self._take_bound(bound)

    def checkpoint(self) -> Callable[[], None]:
        """Return a function that takes back every bound that is proved from now on, above too."""
        saved = [(each, each._bound, each.credits.bound_by) for each in self._chain()]

        def retract() -> None:
            with self.monitor.lock:
                for each, bound, bound_by in saved:
                    each._bound = bound
                    each.credits = Credits(each.credits.packing_by, bound_by)

        return retract

    def _take_packing(self, get_packing: Callable[[], Packing], cost: Exact | float) -> None:
        if cost >= self.cost:
            return
        credits = self.credits._replace(packing_by=self.monitor.current_phase)
        _check(self.bound, cost, credits)
        self._get_packing, self._cost, self.credits = get_packing, cost, credits
        if self._above is not None:
            restore = self._reduction.restore
            get_restored = cache(lambda: restore(get_packing()))
            self._above._take_packing(get_restored, self._reduction.restore_cost(cost))
        self._announce()

    def _take_bound(self, bound: Exact | float) -> None:
        if bound <= self.bound:
            return
        credits = self.credits._replace(bound_by=self.monitor.current_phase)
        _check(bound, self.cost, credits)
        self._bound, self.credits = bound, credits
        if self._above is not None:
            self._above._take_bound(self._reduction.restore_bound(bound))
        self._announce()

    def _take_certificate(self, certificate: ItemValues) -> None:
        if certificate.bound < (self.certificate.bound if self.certificate else 0):
            return
        self.certificate = certificate
        restored = self._reduction.restore_certificate(certificate)
        if self._above is not None and restored is not None:
            self._above._take_certificate(restored)

    def _announce(self) -> None:
        """Tell the listener of news, and end the search if nothing more is wanted."""
        if self.bound == self.cost:
            self.credits = self.credits._replace(closed_by=self.monitor.current_phase)
        if self._listener is not None:
            self._listener()
        if self._target is not None and self._is_good_enough():
            raise GapClosed

    def _is_good_enough(self) -> bool:
        if self.bound == self.cost:
            return True
        return bool(self._target and self._target(self.exact(self.cost), self.exact(self.bound)))

    def _reserve_time_for(self, packing: Packing, cost: Exact | float) -> bool:
        """Set aside the time to hand in a packing; or say no, if only an older one is in time."""
        clock = self.monitor.clock
        for each in self._chain()[:-1]:
            cost = each._reduction.restore_cost(cost)
        seconds = 0.0 if cost == math.inf else max(0.0, _listing_seconds(packing) - _MAX_OVERRUN)
        if self.has_answer and seconds > max(clock.reserve, clock.left):
            return False
        clock.reserve = seconds
        return True

    def _chain(self) -> list["Incumbent"]:
        """Return this incumbent and those above it, the first of the pipeline last."""
        return [self] if self._above is None else [self, *self._above._chain()]


def open_incumbent(
    reduction: Reduction, monitor: Monitor, target: Target | None, above: Incumbent | None = None
) -> Incumbent:
    """Return an incumbent for a reduction's problem, which knows no packing yet."""
    return Incumbent(reduction, monitor, target, above)


def within_gap(gap: Exact) -> Target:
    """Return the target that a bound meets when it is within a share of the cost."""

    def is_met(cost: Exact | float, bound: Exact | float) -> bool:
        if isinstance(cost, float) or isinstance(bound, float):
            return False
        return cost - bound <= gap * (max(cost, -cost) or max(bound, -bound))

    return is_met


def carry_out(monitor: Monitor, work: Callable[[], object], has_answer: Callable[[], bool]) -> None:
    """Do some work on a new thread, until it ends in any of the ways that a search may.

    Those are its own end, `SearchOver`, the deadline, and Ctrl-C, which the monitor then records.
    A failure is one too if `has_answer` says that there is a packing, and else is raised.
    """

    def outliving_failures() -> None:
        try:
            work()
        except Exception as error:
            if not (has_answer() and monitor.survives(error)):
                raise

    try:
        on_new_thread(outliving_failures, monitor.clock.interrupt)
    except (SearchOver, DeadlineError):
        pass
    except KeyboardInterrupt:
        monitor.is_interrupted = True


def finite(number: Exact | float) -> Exact | None:
    """Return a cost or a bound as a result has it: ``None`` if it is infinite."""
    return None if isinstance(number, float) else number


def _check(bound: Exact | float, cost: Exact | float, credits: Credits) -> None:
    if bound > cost:
        raise Contradiction(
            f"the bound from {credits.bound_by} is above the cost of the packing from "
            f"{credits.packing_by}, so neither can be trusted"
        )


def _listing_seconds(packing: Packing) -> float:
    copies = [copies for column in packing for _, copies in column.pieces]
    return (
        _SECONDS_PER_PATTERN * len(packing)
        + _SECONDS_PER_ENTRY * len(copies)
        + _SECONDS_PER_COPY * min(sum(copies), 10**8)
    )
