"""The arithmetic that the checker's parts share, and the count of their work."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import Any

from numpy.typing import NDArray

from vpsolver.support.exact import Exact, simplest

_ENTRIES_PER_STEP, _CALL = 25, 10
"""The entries that NumPy handles in the time of a step, and the steps that a call of it takes."""

_STEPS_PER_WORD = 5
"""A check may hold a word of memory for so many steps of its limit: 480 MB by default."""

_FREE_SET_UP = 100_000
"""The steps of setting up that no limit counts, so that a small instance has its simple bounds."""


class WorkLimitError(Exception):
    """The check has used all the steps that it was given."""


class WorkLimit:
    """Counts steps, so that a check ends alike on every machine. A step is about a table entry."""

    def __init__(self, limit: float):
        self.left = self._limit = limit
        self._free = _FREE_SET_UP

    def spend(self, steps: int) -> None:
        """Pay for work that is about to be done."""
        if steps > self.left:
            raise WorkLimitError
        self.left -= steps

    def set_up(self, steps: int) -> None:
        """Pay for work that is about to be done on the instance alone."""
        free = min(steps, self._free)
        self._free -= free
        self.spend(steps - free)

    def spend_on(self, entries: int, like: NDArray[Any], calls: int = 0) -> None:
        """Pay for work on arrays of some type."""
        self.spend(_CALL * calls + entries // (1 if like.dtype == object else _ENTRIES_PER_STEP))

    def hold(self, words: int) -> None:
        """Refuse to keep more in memory at once than the limit allows."""
        if _STEPS_PER_WORD * words > self._limit:
            raise WorkLimitError


def unit_of(numbers: Sequence[Exact]) -> Exact:
    """Return the largest number of which all are whole multiples, or 1 if all are zero."""
    top = gcd(*(number.numerator for number in numbers))
    return simplest(Fraction(top or 1, lcm(*(number.denominator for number in numbers))))
