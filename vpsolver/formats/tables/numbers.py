"""The numbers of one column of a table, and their unit."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar, cast

from vpsolver.errors import InputError
from vpsolver.formats.tables.cells import folded
from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.grid import (
    Captioned,
    Date,
    Merged,
    Noisy,
    Rounded,
    Stored,
    StoredFraction,
    Unreadable,
)
from vpsolver.formats.tables.headings import AS_MATERIAL, COUNTS, Column
from vpsolver.formats.tables.vocabulary import TOTAL
from vpsolver.formats.text import resources
from vpsolver.formats.text.measures import (
    AS_DATE,
    Measure,
    count_in,
    means_pieces,
    size_unit,
    split_measure,
    standard_unit,
    to_measure,
)
from vpsolver.formats.text.notation import UnclearMarkError, decimal_mark, plain
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.resources import (
    BYTES,
    CORES,
    FEWEST_BYTES,
    MILLI,
    Resource,
    converted,
    converts,
    settled,
)
from vpsolver.formats.text.source import Row
from vpsolver.formats.units.missing import TOO_MANY_CORES
from vpsolver.support.exact import to_text
from vpsolver.support.rulers import INCHES_IN, Ruler, Style

_Value = TypeVar("_Value")
_BAR_SIZE = re.compile(r"([^\W\d]{1,3}|#) ?[0-9]+")


class ColumnUnit(NamedTuple):
    """The unit and the notation of a column's numbers, and whether its cells had several units."""

    ruler: Ruler
    is_mixed: bool = False


class RoughNumbers:
    """Gives a cell's number as a float, in one unit for each column, to tell totals from data."""

    def __init__(self, rows: Sequence[Row], mark: str):
        self._rows, self._mark = rows, mark
        self._units: dict[Column, tuple[Resource | None, str | None]] = {}

    def __call__(self, row: Row, column: Column) -> float | None:
        """Return the number, or ``None`` if the cell holds none."""
        if (measure := self._measure(row, column)) is None:
            return None
        if column not in self._units:
            found = filter(None, (self._measure(one, column) for one in self._rows))
            resource, ruler = _settle(column, list(dict.fromkeys(one.ruler for one in found)))
            # Lengths without a heading's unit are compared in inches, from column to column.
            is_length = not column.unit and ruler.unit in INCHES_IN
            self._units[column] = resource, "in" if is_length else ruler.unit
        resource, to = self._units[column]
        bare = CORES if to == MILLI and not column.unit and measure.value < TOO_MANY_CORES else None
        return float(converted(measure.value, settled(measure.ruler.unit, resource) or bare, to))

    def _measure(self, row: Row, column: Column) -> Measure | None:
        try:
            return cell_measure(row, column, self._mark, "it")
        except InputError:
            return None


def find_mark(source: Origin, rows: Sequence[Row], columns: Sequence[Column], gap: str) -> str:
    """Return the decimal mark of the numbers that are text, in cells that `gap` separates."""
    words = (
        (row.line, parts.amount)
        for row in rows
        for column in columns
        if type(word := cell(row, column.index)) is str and not word.isdigit()
        if (parts := split_measure(count_in(word) or word))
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
    if _is_whole(word) and column.units_at is None:
        return Measure(int(word))
    if not word:
        raise InputError(f"{what} is missing")
    if isinstance(word, Unreadable):
        raise InputError(f"{what} is {word}")
    if isinstance(word, Date):
        raise InputError(f"{what} is {word}, which is {AS_DATE}")
    if isinstance(word, Merged):
        raise InputError(f"{what} is merged with the cell above: give each row its own number")
    if column.role == "size" and isinstance(word, Captioned) and word.has_unclear_unit:
        raise InputError(
            f"{what} is {word}, but its number format shows {word.caption!r:.60}, which leaves the "
            "unit unclear: use a plain format, and put the unit in the heading"
        )
    text = _to_parse(row, column, what)
    try:
        measure = to_measure(text, "." if isinstance(word, Stored) else mark, what)
    except InputError as error:
        if column.role == "optional" and split_measure(word) is None:
            error.args = (f"{error}: give the number of copies that may be left out",)
        elif column.key == "size" and _BAR_SIZE.fullmatch(word):
            error.args = (f"{error}. {AS_MATERIAL}",)
        raise
    if column.role != "size" and (
        measure.ruler.style or (column.role != TOTAL and _scales(word, measure.ruler.unit))
    ):
        raise InputError(f"{what} must be a plain number, not {word!r:.60}")
    if isinstance(word, StoredFraction):
        return measure._replace(ruler=measure.ruler._replace(style=Style.FRACTION))
    if column.resource is Resource.MEMORY and (
        count := resources.in_bytes(measure.value, measure.ruler.unit)
    ):
        return Measure(count, Ruler(BYTES))
    return measure


def _to_parse(row: Row, column: Column, what: str) -> str:
    """Return a cell without a word such as ``pcs``, or with the unit that another column gives."""
    word = cell(row, column.index)
    if column.role in COUNTS:
        return count_in(word) or word
    stated = "" if column.units_at is None else cell(row, column.units_at)
    if not folded(stated) or means_pieces(stated) or not (parts := split_measure(word)):
        return word
    if (unit := size_unit(stated)) is None:
        raise InputError(f"{what} is in {stated!r:.60}, which is not a known unit")
    if parts.unit is None:
        return f"{word} {unit}"
    if not Ruler(standard_unit(unit)).takes(standard_unit(parts.unit)):
        raise InputError(f"{what} is {word!r:.60}, but its row has the unit {stated!r:.60}")
    return word


def read_column(
    rows: Sequence[Row],
    column: Column,
    mark: str,
    check: Callable[[object, str], _Value],
    faults: Faults,
) -> tuple[dict[int, _Value], ColumnUnit]:
    """Return the number on each line that has a valid one, and the unit that they are in."""
    what = f"the value of {column}"
    words = [cell(row, column.index) for row in rows]
    # The usual case needs none of the work on units.
    if column.units_at is None and all(map(_is_whole, words)):
        whole = {row.line: check(int(word), what) for row, word in zip(rows, words, strict=True)}
        return whole, ColumnUnit(_settle(column, [])[1])
    found = []
    for row in rows:
        try:
            found.append((row, cell_measure(row, column, mark, what)))
        except InputError as error:
            faults.add(row, str(error), column.index)
    found = _with_bytes(found, column)
    rulers = list(dict.fromkeys(measure.ruler for _, measure in found))
    resource, ruler = _settle(column, rulers)
    meanings = {one.unit: settled(one.unit, resource) for one in rulers}
    has_inches = "in" in meanings
    values, units = {}, set()
    for row, measure in found:
        try:
            unit = meanings[measure.ruler.unit]
            if not unit and measure.value and ruler.unit and not column.unit:
                unit = _bare_unit(column, measure, ruler, list(filter(None, meanings.values())))
            if unit == "M" and resource is Resource.PROCESSORS:
                raise InputError(f"{what} is in M, which is millions: for thousandths write m")
            if unit and not converts(unit, ruler.unit):
                word = _to_parse(row, column, what)
                raise InputError(
                    f"{word!r:.60} is not in {ruler.unit}, as {column} is: use one unit"
                )
            values[row.line] = check(converted(measure.value, unit, ruler.unit), what)
            units |= {unit} if unit and measure.value else set()
        except InputError as error:
            faults.add(row, str(error), column.index)
    bare = (row for row, (value, own) in found if value and not own.unit and row.line in values)
    if has_inches and not column.unit and (first := next(bare, None)):
        message = f"numbers without a unit in {column} are read as inches"
        first.source.warn(message, first.line, column.index)
    is_mixed = resource in (Resource.PROCESSORS, Resource.MEMORY) and bool(units - {ruler.unit})
    if is_mixed:
        rows[0].source.inform(f"the numbers in {column} are converted to {ruler.unit}")
    if column.role in COUNTS and ruler.unit and not column.unit:
        rows[0].source.warn(f"{column} is read as a count, whatever {ruler.unit!r} means")
    _warn_of_cells([row for row, _ in found], column)
    return values, ColumnUnit(ruler, is_mixed and not column.unit)


def _with_bytes(found: list[tuple[Row, Measure]], column: Column) -> list[tuple[Row, Measure]]:
    """Return a column's numbers. Beside units of memory, large bare ones are bytes."""
    units = {settled(measure.ruler.unit, column.resource) for _, measure in found}
    if column.unit or resources.resource_of(units) is not Resource.MEMORY:
        return found
    bare = [row for row, (value, ruler) in found if not ruler.unit and value >= FEWEST_BYTES]
    if bare:
        message = f"large numbers without a unit in {column} are read as bytes"
        bare[0].source.warn(message, bare[0].line, column.index)
    lines = {row.line for row in bare}
    return [
        (row, Measure(measure.value, Ruler(BYTES)) if row.line in lines else measure)
        for row, measure in found
    ]


def _scales(word: str, unit: str | None) -> bool:
    """Return whether a unit would change a count or a cost, so that it cannot be ignored."""
    if unit is None:
        return False
    # A percentage in a workbook shows 100 times the number that the cell holds.
    is_percentage = unit == "%" and isinstance(word, Stored)
    return unit == "k" or is_percentage or resources.resource_of([unit]) is not None


def _bare_unit(column: Column, measure: Measure, ruler: Ruler, units: list[str]) -> str:
    """Return the unit of a cell that has none, where other cells have `units`."""
    # Beside inches a bare number is inches, as the trades write it. Beside feet it may be either.
    if "in" in units and ruler.unit:
        return ruler.unit
    if ruler.unit not in (MILLI, CORES):
        raise InputError(f"{column} is in {units[0]} on other lines: give every cell the unit")
    if ruler.unit == MILLI and measure.value >= TOO_MANY_CORES:
        number = to_text(measure.value)
        raise InputError(
            f"{number} in {column} may be cores or thousandths of a core: write {number}m or "
            f"'{number} cores'"
        )
    return CORES


def _warn_of_cells(rows: Sequence[Row], column: Column) -> None:
    """Warn of the first number that is not quite what a spreadsheet shows, for each cause."""
    firsts = {type(cell(row, column.index)): row for row in reversed(rows)}
    for kind, message in (
        (Rounded, "is rounded to the 15 digits that a spreadsheet shows, here to"),
        (Noisy, "is read exactly, so round it if its last digits are noise, as they may be in"),
    ):
        if first := firsts.get(kind):
            word = cell(first, column.index)
            first.source.warn(f"{column} {message} {word}", first.line, column.index)
    if column.role in ("size", *COUNTS) and (first := firsts.get(Captioned)):
        caption = cast(Captioned, cell(first, column.index)).caption
        if column.role != "size" and means_pieces(caption):
            return
        message = (
            f"the number format of {column} shows {caption!r:.60}, which is not read as a unit"
        )
        first.source.warn(message, first.line, column.index)


def _is_whole(word: str) -> bool:
    """Return whether a cell is only digits, and too few of them to pass any limit."""
    is_short = len(word) <= 12 and word.isascii() and word.isdigit()
    return is_short and not isinstance(word, Merged | Captioned)


def _settle(column: Column, rulers: list[Ruler]) -> tuple[Resource | None, Ruler]:
    """Return what a column measures, if that is known, and the unit that its cells are brought to.

    That is the heading's unit, or else the first cell's. Feet and inches together are inches, and
    units of computing become the smallest of them.
    """
    spelled = [unit for unit in (column.unit, *(ruler.unit for ruler in rulers)) if unit]
    resource = column.resource or resources.resource_of(spelled)
    if column.role not in ("size", TOTAL) or (resource is None and len(set(spelled)) > 1):
        resource = Resource.OTHER
    units = [unit for ruler in rulers if (unit := settled(ruler.unit, resource))]
    style = max((ruler.style for ruler in rulers), default=Style.DECIMAL)
    if INCHES_IN.keys() <= set(units):
        style = Style.FEET
    if column.unit or not units:
        return resource, Ruler(column.settled_unit(resource), style)
    unit = "in" if units[0] == "ft" and style is Style.FEET else resources.smallest(units)
    return resource, Ruler(unit, style)
