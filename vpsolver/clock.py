"""The deadline of one call."""

import math
from time import perf_counter


class DeadlineError(Exception):
    """The time is up. Whoever made the clock catches this, and returns what is known."""


class Clock:
    """Counts from when it is made."""

    def __init__(self, time_limit: float | None = None):
        self._start = perf_counter()
        self._limit = math.inf if time_limit is None else time_limit
        self.reserve = 0.0
        """The seconds to leave for handing in the result; up to half of the limit."""

    @property
    def elapsed(self) -> float:
        """The seconds since the start."""
        return perf_counter() - self._start

    @property
    def remaining(self) -> float:
        """The seconds that are left; infinite without a limit."""
        return max(0.0, max(self._limit - self.reserve, self._limit / 2) - self.elapsed)

    def check(self) -> None:
        """Raise `DeadlineError` if the time is up."""
        if not self.remaining:
            raise DeadlineError
