"""The arithmetic that the checker's parts share, and the count of their work."""

from collections.abc import Sequence
from fractions import Fraction
from math import gcd, lcm

from vpsolver.support.exact import Exact, simplest


class WorkLimitError(Exception):
    """The check has used all the steps that it was given."""


class Meter:
    """Counts steps, so that a check ends alike on every machine. A step is about a table entry."""

    def __init__(self, limit: float):
        self.left = limit

    def spend(self, steps: int) -> None:
        """Pay for work that is about to be done."""
        if steps > self.left:
            raise WorkLimitError
        self.left -= steps


def unit_of(numbers: Sequence[Exact]) -> Exact:
    """Return the largest number of which all are whole multiples, or 1 if all are zero."""
    top = gcd(*(number.numerator for number in numbers))
    return simplest(Fraction(top or 1, lcm(*(number.denominator for number in numbers))))
