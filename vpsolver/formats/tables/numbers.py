"""The numbers of one column of a table, and their unit."""

import re
from collections.abc import Callable, Iterator, Sequence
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
from vpsolver.formats.tables.headings import AS_MATERIAL, COUNTS, TableColumn
from vpsolver.formats.tables.vocabulary import TOTAL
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
    TOO_MANY_CORES,
    Resource,
    converted,
    converts,
    in_bytes,
    resolve_unit,
    resource_of,
    smallest,
)
from vpsolver.formats.text.source import InputRow
from vpsolver.support.exact import to_text
from vpsolver.support.rulers import INCHES_IN, Notation, Ruler

_Value = TypeVar("_Value")
_BAR_SIZE = re.compile(r"([^\W\d]{1,3}|#) ?[0-9]+")


class ColumnUnit(NamedTuple):
    """The unit and the notation of a column's numbers, and whether its cells had several units."""

    ruler: Ruler
    is_mixed: bool = False


class RoughNumbers:
    """Gives a cell's number as a float, in one unit for each column, to tell totals from data."""

    def __init__(self, rows: Sequence[InputRow], mark: str):
        self._rows = rows
        self._mark = mark
        self._units: dict[TableColumn, tuple[Resource | None, str | None]] = {}

    def __call__(self, row: InputRow, column: TableColumn) -> float | None:
        """Return the number that `row` has in `column`, or ``None`` if the cell holds none."""
        measure = self._measure(row, column)
        if measure is None:
            return None
        if column not in self._units:
            self._units[column] = self._find_unit(column)
        resource, common_unit = self._units[column]
        unit = resolve_unit(measure.ruler.unit, resource)
        may_be_cores = common_unit == MILLI and not column.unit and measure.value < TOO_MANY_CORES
        if not unit and may_be_cores:
            unit = CORES
        return float(converted(measure.value, unit, common_unit))

    def _find_unit(self, column: TableColumn) -> tuple[Resource | None, str | None]:
        """Return what `column` measures, and the unit in which its numbers are given."""
        measures = filter(None, (self._measure(row, column) for row in self._rows))
        rulers = list(dict.fromkeys(measure.ruler for measure in measures))
        resource, ruler = _common_ruler(column, rulers)
        # Lengths without a heading's unit are compared in inches, from column to column.
        if not column.unit and ruler.unit in INCHES_IN:
            return resource, "in"
        return resource, ruler.unit

    def _measure(self, row: InputRow, column: TableColumn) -> Measure | None:
        try:
            return _cell_measure(row, column, self._mark, "it")
        except InputError:
            return None


def find_mark(
    source: Origin, rows: Sequence[InputRow], columns: Sequence[TableColumn], separator: str
) -> str:
    """Return the decimal mark of the numbers that are text in `columns`, and report it."""
    try:
        mark, doubt = decimal_mark(_typed_amounts(rows, columns), separator, source.at)
    except UnclearMarkError as error:
        raise source.error(str(error), error.line) from None
    if doubt or mark == ",":
        example = f", so {doubt!r} is {plain(doubt, mark)}" if doubt else ""
        source.inform(f"the decimal mark is {mark!r}{example}")
    return mark


def read_column(
    rows: Sequence[InputRow],
    column: TableColumn,
    mark: str,
    check: Callable[[object, str], _Value],
    faults: Faults,
) -> tuple[dict[int, _Value], ColumnUnit]:
    """Return the number on each line that has a valid one, and the unit that they are in.

    `mark` is the decimal mark, and `check` converts or refuses each number. The cells that have no
    valid number are recorded in `faults`.
    """
    what = f"the value of {column}"
    words = [cell(row, column.index) for row in rows]
    # The usual case needs none of the work on units.
    if column.units_at is None and all(map(_is_whole, words)):
        whole = {row.line: check(int(word), what) for row, word in zip(rows, words, strict=True)}
        _, ruler = _common_ruler(column, [])
        return whole, ColumnUnit(ruler)
    measured = []
    for row in rows:
        try:
            measured.append((row, _cell_measure(row, column, mark, what)))
        except InputError as error:
            faults.add(row, str(error), column.index)
    measured = _with_bytes(measured, column)
    converter = _Converter(column, [measure for _, measure in measured], what)
    values = {}
    for row, measure in measured:
        try:
            values[row.line] = converter.convert(row, measure, check)
        except InputError as error:
            faults.add(row, str(error), column.index)
    if rows:
        converter.report(rows[0].source)
    _warn_of_cells([row for row, _ in measured], column)
    return values, ColumnUnit(converter.ruler, converter.is_mixed and not column.unit)


class _Converter:
    """Brings the measures in the cells of one column to one unit, which is that of `ruler`."""

    def __init__(self, column: TableColumn, measures: list[Measure], what: str):
        self._column = column
        self._what = what
        rulers = list(dict.fromkeys(measure.ruler for measure in measures))
        self._resource, self.ruler = _common_ruler(column, rulers)
        self._resolved = {one.unit: resolve_unit(one.unit, self._resource) for one in rulers}
        # Of the numbers other than 0 that are converted so far:
        self._has_other_unit = False
        self._first_bare_line: int | None = None

    @property
    def is_mixed(self) -> bool:
        """Whether the cells had several units of computing."""
        return self._has_other_unit and self._resource in (Resource.PROCESSORS, Resource.MEMORY)

    def convert(
        self, row: InputRow, measure: Measure, check: Callable[[object, str], _Value]
    ) -> _Value:
        """Return the `measure` of `row` in the column's unit, as `check` converts it."""
        column = self._column
        common_unit = self.ruler.unit
        unit = self._resolved[measure.ruler.unit]
        if not unit and measure.value and common_unit and not column.unit:
            unit = self._bare_unit(measure)
        if unit == "M" and self._resource is Resource.PROCESSORS:
            raise InputError(f"{self._what} is in M, which is millions: for thousandths write m")
        if unit and not converts(unit, common_unit):
            word = _to_parse(row, column, self._what)
            raise InputError(f"{word!r:.60} is not in {common_unit}, as {column} is: use one unit")
        value = check(converted(measure.value, unit, common_unit), self._what)
        if measure.value and unit and unit != common_unit:
            self._has_other_unit = True
        if measure.value and not measure.ruler.unit and self._first_bare_line is None:
            self._first_bare_line = row.line
        return value

    def report(self, source: Origin) -> None:
        """Tell the user of each unit that was assumed, converted or ignored."""
        column = self._column
        if "in" in self._resolved and not column.unit and self._first_bare_line is not None:
            message = f"numbers without a unit in {column} are read as inches"
            source.warn(message, self._first_bare_line, column.index)
        if self.is_mixed:
            source.inform(f"the numbers in {column} are converted to {self.ruler.unit}")
        if column.role in COUNTS and self.ruler.unit and not column.unit:
            source.warn(f"{column} is read as a count, whatever {self.ruler.unit!r} means")

    def _bare_unit(self, measure: Measure) -> str | None:
        """Return the unit of a `measure` that has none, where other cells have one."""
        column = self._column
        units = list(filter(None, self._resolved.values()))
        # Beside inches a bare number is inches, as the trades write it. Beside feet it is unclear.
        if "in" in units:
            return self.ruler.unit
        if self.ruler.unit not in (MILLI, CORES):
            raise InputError(f"{column} is in {units[0]} on other lines: give every cell the unit")
        if self.ruler.unit == MILLI and measure.value >= TOO_MANY_CORES:
            number = to_text(measure.value)
            raise InputError(
                f"{number} in {column} may be cores or thousandths of a core: write {number}m or "
                f"'{number} cores'"
            )
        return CORES


def _typed_amounts(
    rows: Sequence[InputRow], columns: Sequence[TableColumn]
) -> Iterator[tuple[int, str]]:
    """Yield the line and the amount of each cell that is plain text, and more than digits."""
    for row in rows:
        for column in columns:
            word = cell(row, column.index)
            if type(word) is not str or word.isdigit():
                continue
            parts = split_measure(count_in(word) or word)
            if parts:
                yield row.line, parts.amount


def _cell_measure(row: InputRow, column: TableColumn, mark: str, what: str) -> Measure:
    """Return the number in a cell, or raise an error that does not yet name the place."""
    word = cell(row, column.index)
    if _is_whole(word) and column.units_at is None:
        return Measure(int(word))
    _check_cell(word, column, what)
    text = _to_parse(row, column, what)
    try:
        measure = to_measure(text, "." if isinstance(word, Stored) else mark, what)
    except InputError as error:
        if column.role == "optional" and split_measure(word) is None:
            error.args = (f"{error}: give the number of copies that may be left out",)
        elif column.key == "size" and _BAR_SIZE.fullmatch(word):
            error.args = (f"{error}. {AS_MATERIAL}",)
        raise
    if column.role != "size":
        is_scaled = column.role != TOTAL and _scales(word, measure.ruler.unit)
        if is_scaled or measure.ruler.style is not Notation.DECIMAL:
            raise InputError(f"{what} must be a plain number, not {word!r:.60}")
    if isinstance(word, StoredFraction):
        return Measure(measure.value, Ruler(measure.ruler.unit, Notation.FRACTION))
    num_bytes = in_bytes(measure.value, measure.ruler.unit)
    if num_bytes and column.resource is Resource.MEMORY:
        return Measure(num_bytes, Ruler(BYTES))
    return measure


def _check_cell(word: str, column: TableColumn, what: str) -> None:
    """Refuse a cell that is empty, or of a kind that holds no number of its own."""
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


def _to_parse(row: InputRow, column: TableColumn, what: str) -> str:
    """Return a cell without a word such as ``pcs``, or with the unit that another column gives."""
    word = cell(row, column.index)
    if column.role in COUNTS:
        return count_in(word) or word
    if column.units_at is None:
        return word
    stated = cell(row, column.units_at)
    parts = split_measure(word)
    if not folded(stated) or means_pieces(stated) or parts is None:
        return word
    unit = size_unit(stated)
    if unit is None:
        raise InputError(f"{what} is in {stated!r:.60}, which is not a known unit")
    if parts.unit is None:
        return f"{word} {unit}"
    if not Ruler(standard_unit(unit)).takes(standard_unit(parts.unit)):
        raise InputError(f"{what} is {word!r:.60}, but its row has the unit {stated!r:.60}")
    return word


def _with_bytes(
    found: list[tuple[InputRow, Measure]], column: TableColumn
) -> list[tuple[InputRow, Measure]]:
    """Return the measures `found`, with large bare ones as bytes if others are of memory."""
    units = {resolve_unit(measure.ruler.unit, column.resource) for _, measure in found}
    if column.unit or resource_of(units) is not Resource.MEMORY:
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
    return unit == "k" or is_percentage or resource_of([unit]) is not None


def _warn_of_cells(rows: Sequence[InputRow], column: TableColumn) -> None:
    """Warn of the first number that is not quite what a spreadsheet shows, for each cause."""
    first_of = {type(cell(row, column.index)): row for row in reversed(rows)}
    for kind, message in (
        (Rounded, "is rounded to the 15 digits that a spreadsheet shows, here to"),
        (Noisy, "is read exactly, so round it if its last digits are noise, as they may be in"),
    ):
        if kind in first_of:
            row = first_of[kind]
            row.source.warn(f"{column} {message} {cell(row, column.index)}", row.line, column.index)
    if column.role in ("size", *COUNTS) and Captioned in first_of:
        row = first_of[Captioned]
        caption = cast(Captioned, cell(row, column.index)).caption
        if column.role != "size" and means_pieces(caption):
            return
        message = (
            f"the number format of {column} shows {caption!r:.60}, which is not read as a unit"
        )
        row.source.warn(message, row.line, column.index)


def _is_whole(word: str) -> bool:
    """Return whether a cell is only digits, and too few of them to pass any limit."""
    is_short = len(word) <= 12 and word.isascii() and word.isdigit()
    return is_short and not isinstance(word, Merged | Captioned)


def _common_ruler(column: TableColumn, rulers: list[Ruler]) -> tuple[Resource | None, Ruler]:
    """Return what a column measures, if that is known, and the unit that its cells are brought to.

    That is the heading's unit, or else the first cell's. Feet and inches together are inches, and
    units of computing become the smallest of them.
    """
    spelled = [unit for unit in (column.unit, *(ruler.unit for ruler in rulers)) if unit]
    resource = column.resource or resource_of(spelled)
    if column.role not in ("size", TOTAL) or (resource is None and len(set(spelled)) > 1):
        resource = Resource.OTHER
    units = list(filter(None, (resolve_unit(ruler.unit, resource) for ruler in rulers)))
    style = max((ruler.style for ruler in rulers), default=Notation.DECIMAL)
    if INCHES_IN.keys() <= set(units):
        style = Notation.FEET
    if column.unit or not units:
        return resource, Ruler(column.resolved_unit(resource), style)
    unit = "in" if units[0] == "ft" and style is Notation.FEET else smallest(units)
    return resource, Ruler(unit, style)
