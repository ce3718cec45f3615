"""The numbers of one column of a table, and their unit."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from vpsolver.errors import InputError
from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.grid import (
    Date,
    Merged,
    Noisy,
    Rounded,
    Stored,
    StoredFraction,
    Unreadable,
)
from vpsolver.formats.tables.headings import AS_MATERIAL, Column
from vpsolver.formats.text.measures import AS_DATE, Measure, split_measure, to_measure
from vpsolver.formats.text.notation import UnclearMarkError, decimal_mark, plain
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import Row
from vpsolver.support.rulers import INCHES_IN, Ruler, Style

_Value = TypeVar("_Value")
_BAR_SIZE = re.compile(r"([^\W\d]{1,3}|#) ?[0-9]+")


def find_mark(source: Origin, rows: Sequence[Row], columns: Sequence[Column], gap: str) -> str:
    """Return the decimal mark of the numbers that are text, in cells that `gap` separates."""
    words = (
        (row.line, parts.amount)
        for row in rows
        for column in columns
        if type(word := cell(row, column.index)) is str and not word.isdigit()
        if (parts := split_measure(word))
    )
    try:
        mark, doubt = decimal_mark(words, gap, source.at)
    except UnclearMarkError as error:
        raise source.error(str(error), error.line) from None
    if doubt or mark == ",":
        example = f", so {doubt!r} is {plain(doubt, mark)}" if doubt else ""
        source.inform(f"the decimal mark is {mark!r}{example}")
    return mark


def cell_measure(row: Row, column: Column, mark: str, what: str) -> Measure:
    """Return the number in a cell, or raise an error that does not yet name the place."""
    word = cell(row, column.index)
    if _is_whole(word):
        return Measure(int(word))
    if not word:
        raise InputError(f"{what} is missing")
    if isinstance(word, Unreadable):
        raise InputError(f"{what} is {word}")
    if isinstance(word, Date):
        raise InputError(f"{what} is {word}, which is {AS_DATE}")
    if isinstance(word, Merged):
        raise InputError(f"{what} is merged with the cell above: give each row its own number")
    try:
        measure = to_measure(word, "." if isinstance(word, Stored) else mark, what)
    except InputError as error:
        if column.role == "optional" and split_measure(word) is None:
            error.args = (f"{error}: give the number of copies that may be left out",)
        elif column.key == "size" and _BAR_SIZE.fullmatch(word):
            error.args = (f"{error}. {AS_MATERIAL}",)
        raise
    if column.role != "size" and measure.ruler.style:
        raise InputError(f"{what} must be a plain number, not {word!r:.60}")
    if isinstance(word, StoredFraction):
        return measure._replace(ruler=Ruler(None, Style.FRACTION))
    return measure


def read_column(
    rows: Sequence[Row],
    column: Column,
    mark: str,
    check: Callable[[object, str], _Value],
    faults: Faults,
) -> tuple[dict[int, _Value], Ruler]:
    """Return the number on each line that has a valid one, and the unit that they are in."""
    what = f"the value of {column}"
    words = [cell(row, column.index) for row in rows]
    if all(map(_is_whole, words)):  # The usual case, which needs none of the work on units.
        whole = {row.line: check(int(word), what) for row, word in zip(rows, words, strict=True)}
        return whole, Ruler(column.unit)
    found = []
    for row in rows:
        try:
            found.append((row, cell_measure(row, column, mark, what)))
        except InputError as error:
            faults.add(row, str(error), column.index)
    rulers = list(dict.fromkeys(measure.ruler for _, measure in found))
    ruler = _ruler(column, rulers)
    # Beside inches a bare number is inches, as the trades write it. Beside feet it may be either.
    bare_is_clear = column.unit or not ruler.unit or any(one.unit == "in" for one in rulers)
    values = {}
    for row, (value, (unit, _)) in found:
        try:
            if not ruler.takes(unit):
                word = cell(row, column.index)
                raise InputError(
                    f"{word!r:.60} is not in {ruler.unit}, as {column} is: use one unit"
                )
            if not unit and not bare_is_clear:
                others = next(one.unit for one in rulers if one.unit)
                raise InputError(
                    f"{column} is in {others} on other lines: give every cell the unit"
                )
            values[row.line] = check(ruler.converted(value, unit), what)
        except InputError as error:
            faults.add(row, str(error), column.index)
    bare = (row for row, measure in found if not measure.ruler.unit and row.line in values)
    if ruler.unit and not column.unit and (first := next(bare, None)):
        message = f"numbers without a unit in {column} are read as inches"
        first.source.warn(message, first.line, column.index)
    for kind, message in (
        (Rounded, "is rounded to the 15 digits that a spreadsheet shows, here to"),
        (Noisy, "is read exactly, so round it if its last digits are noise, as they may be in"),
    ):
        if first := next((row for row, _ in found if type(cell(row, column.index)) is kind), None):
            word = cell(first, column.index)
            first.source.warn(f"{column} {message} {word}", first.line, column.index)
    return values, ruler


def _is_whole(word: str) -> bool:
    """Return whether a cell is only digits, and too few of them to pass any limit."""
    return len(word) <= 12 and word.isascii() and word.isdigit() and not isinstance(word, Merged)


def _ruler(column: Column, rulers: list[Ruler]) -> Ruler:
    """Return the heading's unit, or else the first cell's. Feet and inches together are inches."""
    units = [ruler.unit for ruler in rulers if ruler.unit]
    style = max((ruler.style for ruler in rulers), default=Style.DECIMAL)
    if INCHES_IN.keys() <= set(units):
        style = Style.FEET
    first = next(iter(units), None)
    return Ruler(column.unit or ("in" if first == "ft" and style is Style.FEET else first), style)
