"""A table that comes as cells and not as text: a sheet of a workbook, or a data frame."""

import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np

from vpsolver.formats.tables.cells import without_empty_end
from vpsolver.formats.text.decoding import visible
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import InputRow
from vpsolver.support.exact import MAX_DIGITS
from vpsolver.support.rulers import Notation, Ruler

_LARGEST = 10**MAX_DIGITS


class Stored(str):
    """A cell that holds a number as a number, so that no decimal mark is in doubt."""

    __slots__ = ()


class StoredFraction(Stored):
    """A number that the spreadsheet shows as a fraction."""

    __slots__ = ()


class Rounded(Stored):
    """A number cut to the digits that a spreadsheet works with."""

    __slots__ = ()


class Noisy(Stored):
    """A float with more digits than can have been typed."""

    __slots__ = ()


class Captioned(Stored):
    """A number that the spreadsheet shows beside words that are not simply its unit."""

    caption: str
    has_unclear_unit: bool

    def __new__(cls, number: str, caption: str, has_unclear_unit: bool) -> "Captioned":
        """Keep the number as the text of the cell."""
        cell = super().__new__(cls, number)
        cell.caption = caption
        cell.has_unclear_unit = has_unclear_unit
        return cell


class Date(str):
    """A cell that holds a date, a time or a duration."""

    __slots__ = ()


class Merged(str):
    """A cell that is merged with one above it, whose text it repeats."""

    __slots__ = ()


class Unreadable(str):
    """A cell that has no value. Its text says what it holds instead."""

    __slots__ = ()


class Grid(Origin):
    """Rows of cells. Each cell is text, and its class says what else is known about it."""

    def __init__(self, title: str, stem: str | None, decimal: str | None):
        self._title = title
        self._stem = stem
        self.decimal = decimal
        self.rows: list[InputRow] = []

    @property
    def title(self) -> str:
        """What messages call the sheet or the frame."""
        return self._title

    @property
    def stem(self) -> str | None:
        """The name of the instance that is read from these rows."""
        return self._stem

    def add(self, line: int, cells: Iterable[str]) -> None:
        """Add a row without the empty cells that end it, unless it is blank."""
        words = without_empty_end(cells)
        if words:
            self.rows.append(InputRow(self, line, words))


def as_typed(value: float) -> str:
    """Write the 15 digits that a float keeps of what is typed. Any more are arithmetic noise."""
    return f"{value:.15g}"


def to_cell(value: object) -> str:
    """Return a value as a cell. A float is the shortest decimal that gives it back.

    >>> to_cell(np.float32(0.1)), to_cell(4.0), to_cell(float("nan"))
    ('0.1', '4', '')
    """
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", visible(value))
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, datetime):
        return Date(str(value).removesuffix(" 00:00:00"))
    if isinstance(value, date | time | timedelta | np.datetime64 | np.timedelta64):
        return Date(str(value))
    if isinstance(value, int | Fraction) and max(map(abs, value.as_integer_ratio())) > _LARGEST:
        return Unreadable(f"a number of more than {MAX_DIGITS} digits")
    if isinstance(value, int | float | Decimal | np.integer | np.floating):
        text = str(value).removesuffix(".0")
        if text.lower() == "nan":
            return ""
        is_noisy = isinstance(value, float) and float(as_typed(value)) != value
        return Noisy(text) if is_noisy else Stored(text)
    if isinstance(value, Fraction):
        return Ruler(None, Notation.FRACTION).text(value)
    return str(value).strip()
