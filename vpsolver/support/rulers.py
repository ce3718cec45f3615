"""The unit of a dimension, and the notation in which the user wrote its sizes."""

from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from vpsolver.support.exact import Exact, simplest, to_text

INCHES_IN = {"in": 1, "ft": 12}
"""The only units that are converted into each other."""


class Notation(IntEnum):
    """A notation for sizes. Where several are in use, reports take the last that is listed here."""

    DECIMAL = 0
    FRACTION = 1
    INCHES = 2
    FEET = 3


class Ruler(NamedTuple):
    """How the sizes of one dimension are written: their unit, if one is stated, and notation."""

    unit: str | None = None
    style: Notation = Notation.DECIMAL

    def takes(self, unit: str | None) -> bool:
        """Return whether a number in `unit` can be given in this ruler's unit."""
        return unit in (None, self.unit) or (unit in INCHES_IN and self.unit in INCHES_IN)

    def converted(self, value: Exact, unit: str | None) -> Exact:
        """Convert a number from `unit` to this ruler's, if each is feet or inches; else keep it."""
        if unit == self.unit or unit not in INCHES_IN or self.unit not in INCHES_IN:
            return value
        return simplest(Fraction(value) * INCHES_IN[unit] / INCHES_IN[self.unit])

    def text(self, value: Exact) -> str:
        """Write a size exactly.

        >>> print(*(Ruler("in", style).text(Fraction(63, 2)) for style in Notation), sep=" = ")
        31.5 = 31 1/2 = 31 1/2" = 2' 7 1/2"
        """
        if self.style is Notation.DECIMAL or value < 0:
            return to_text(value)
        if self.style is Notation.FRACTION or self.unit not in INCHES_IN:
            return _mixed(value)
        inches = value * INCHES_IN[self.unit]
        if self.style is Notation.INCHES or inches < 12:
            return f'{_mixed(inches)}"'
        feet, rest = divmod(inches, 12)
        if not rest:
            return f"{feet}'"
        rest_text = _mixed(rest)
        if rest < 1 and "/" in rest_text:
            rest_text = f"0 {rest_text}"
        return f"{feet}' {rest_text}\""

    def with_unit(self, value: Exact) -> str:
        """Write a size exactly, and then its unit unless the notation shows it.

        >>> print(Ruler("mm").with_unit(30), Ruler("in", Notation.FEET).with_unit(30), sep=", ")
        30 mm, 2' 6"
        """
        text = self.text(value)
        return f"{text} {self.unit}" if self.unit and text[-1].isdigit() else text


def _mixed(value: Exact) -> str:
    """Write a number as a whole part and a fraction, such as ``31 1/2``."""
    whole, part = divmod(value, 1)
    # No tape measure shows fifths, so such a number was a decimal to begin with.
    if not part or (part.denominator % 5 == 0 and "/" not in to_text(part)):
        return to_text(value)
    return f"{whole} {part}" if whole else str(part)
