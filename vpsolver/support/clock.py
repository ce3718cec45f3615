"""The deadline of one call."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from vpsolver.errors import VPSolverError
from vpsolver.support.exact import to_exact


class DeadlineError(VPSolverError, TimeoutError):
    """The time is up. A solve catches this and returns what it knows; a relaxation cannot."""


class Clock:
    """The time since this clock was made, its deadline, and whether Ctrl-C was pressed."""

    def __init__(self, time_limit: float | None = None):
        self._start = perf_counter()
        self._limit = math.inf
        if time_limit is not None and time_limit != math.inf:
            self._limit = float(to_exact(time_limit, "time_limit"))
        self._interrupted = [False]  # A list, so that `share` can hand it on.
        self.reserve = 0.0
        """The seconds to leave for handing in the result."""

    @property
    def elapsed(self) -> float:
        """The seconds since the start."""
        return perf_counter() - self._start

    @property
    def left(self) -> float:
        """The seconds to the limit itself."""
        return self._limit - self.elapsed

    @property
    def remaining(self) -> float:
        """The seconds that are left for work; infinite without a limit."""
        return max(0.0, self.left - self.reserve)

    def share(self, seconds: float) -> "Clock":
        """Return a clock that ends in `seconds`, and has the start and the Ctrl-C of this one."""
        clock = Clock()
        clock._start = self._start
        clock._limit = self.elapsed + seconds
        clock._interrupted = self._interrupted
        return clock

    def interrupt(self) -> None:
        """Pass Ctrl-C on to the threads that read this clock."""
        self._interrupted[0] = True

    def check_interrupt(self) -> None:
        """Raise `KeyboardInterrupt` if `interrupt` has been called."""
        if self._interrupted[0]:
            raise KeyboardInterrupt

    def check(self) -> None:
        """Raise `DeadlineError` if the time is up, and `KeyboardInterrupt` after `interrupt`."""
        self.check_interrupt()
        if not self.remaining:
            raise DeadlineError("the time limit was reached")


@contextmanager
def without_collection() -> Iterator[None]:
    """Pause the garbage collector, which would double the time to list 100,000 patterns."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
