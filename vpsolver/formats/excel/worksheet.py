"""One sheet of a workbook as rows of cells."""

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.excel import archive
from vpsolver.formats.excel.number_formats import shown_number, shown_text
from vpsolver.formats.tables.grid import (
    Grid,
    Merged,
    Rounded,
    Stored,
    Unreadable,
    as_typed,
    to_cell,
)
from vpsolver.formats.tables.header_row import WantedTable
from vpsolver.formats.text.notation import is_numeric
from vpsolver.formats.text.origin import Origin
from vpsolver.support.limits import MAX_CELLS, MAX_LINES, check_limit

# A workbook spells a carriage return as _x000D_, and so guards the underscore of such a text.
_ESCAPE = re.compile("_x005F(_x[0-9A-Fa-f]{4}_)|_x000D_")
_NO_VALUE = Unreadable(
    "a formula without a stored value: open the workbook in a spreadsheet and save it again"
)

_NUM_LISTED = 20
"""The most sheets, rows or columns that a message lists. More tell more, and read worse."""

_LOCAL_DATES = frozenset([*range(27, 37), *range(50, 59), *range(71, 82)])
"""The built-in number formats of East Asian and Thai dates, which openpyxl does not know."""

_ERA_OR_WEEKDAY = re.compile(r'(?:\[[^\]]*\]|"[^"]*")*+(?:g*+e++|g++|aaaa?)(?:"[^"]*"|;@)*+')
"""An East Asian date without a day, month or common year, by which openpyxl would know it."""

_LOCAL_PERCENTAGES = {67: "0%", 68: "0.00%"}
"""The built-in number formats of Thai percentages, which it does not know either."""

_Cells = dict[int, dict[int, str]]
"""The cells that are not empty, by one-based row and zero-based column."""


class Worksheet(Grid):
    """A sheet, whose rows and cells have the names that a spreadsheet shows.

    Attributes
    ----------
    hidden
        The hidden rows and the hidden columns that hold something.
    """

    def __init__(self, file: Origin, name: str, hidden: dict[str, list[str]]):
        super().__init__(f"{file.title}, sheet {name!r:.60}", file.stem, file.decimal)
        self.hidden = hidden

    def at(self, line: int, column: int | None = None) -> str:
        """Return how messages refer to a row or a cell."""
        return f"row {line}" if column is None else f"cell {_letters(column)}{line}"

    def warn_of_hidden(self) -> None:
        """Warn that the hidden rows and columns are read."""
        for noun, places in self.hidden.items():
            if places:
                self.warn(
                    f"hidden {noun} are read like any others ({_listed(places)}): "
                    "delete those that do not belong"
                )


def load(file: Origin, data: bytes, wanted: WantedTable | None) -> Worksheet:
    """Return the sheet of the workbook `data` that is named, or the first that is not hidden.

    If that holds only notes, and one other sheet has the table that is `wanted`, return that one.
    """
    name = wanted.sheet if wanted else None
    with _opened(file, data) as book:
        sheets = book.worksheets
        read = partial(_read, file, data, book)
        first, *others = _choose(sheets, name)
        grid = read(first)
        if name is None and others and wanted and not wanted.may_be_in(grid):
            if wanted.other_sheet is not None:
                taken = _choose(sheets, wanted.other_sheet)[0]
                others = [sheet for sheet in others if sheet is not taken]
            tables = list(islice(filter(wanted.may_be_in, map(read, others)), 2))
            if len(tables) == 1:
                [grid] = tables
                grid.warn(f"this sheet is read, since {first.title!r:.60} holds no table")
    if name is None and len(sheets) > 1:
        choice = f"the sheets are {_names(sheets)}: --sheet or --bins-sheet chooses one"
        grid.inform(choice)
        grid.elsewhere = f"; or the table is on another sheet, since {choice}"
    if not grid.rows:
        raise grid.error(f"the sheet is empty{grid.elsewhere}")
    grid.warn_of_hidden()
    return grid


@contextmanager
def _opened(file: Origin, data: bytes) -> Iterator[Any]:
    """Open a workbook, and name its file in any error that reading it raises."""
    try:
        archive.check(data)
        openpyxl = archive.library()
        with warnings.catch_warnings():
            # These are about features that openpyxl would lose in saving, and nothing is saved.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            with closing(book):
                yield book
    except InputError as error:
        raise file.error(str(error)) from None
    except MemoryError:
        raise
    except Exception as error:  # Malformed XML surfaces from openpyxl as an error of any class.
        raise file.error(archive.DAMAGED) from error


def _read(file: Origin, data: bytes, book: Any, sheet: Any) -> Worksheet:
    """Return the rows of one `sheet` of `book`, whose file holds the bytes `data`."""
    cells, parser = _parse(book, sheet, archive.awaits_calculation(data))
    _merge(cells, parser.merged_cells.mergeCell if parser.merged_cells else ())
    num_cells = sum(max(row) + 1 for row in cells.values())
    check_limit(num_cells, MAX_CELLS, f"the number of cells in the sheet {sheet.title!r:.60}")
    grid = Worksheet(file, sheet.title, _hidden(cells, parser))
    for line, row in sorted(cells.items()):
        grid.add(line, (row.get(column, "") for column in range(max(row) + 1)))
    return grid


def _choose(sheets: list[Any], name: str | None) -> list[Any]:
    """Return the sheets that are called `name`, or without one those that are not hidden."""
    if not sheets:
        raise InputError("the workbook has no sheet of cells: save it as an ordinary .xlsx file")
    if name is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    exact = [sheet for sheet in sheets if sheet.title == name]
    alike = [sheet for sheet in sheets if sheet.title.strip().casefold() == name.strip().casefold()]
    if not alike:
        raise InputError(f"no sheet is called {name!r:.60}: there are {_names(sheets)}")
    return exact or alike


def _parse(book: Any, sheet: Any, uncomputed: bool) -> tuple[_Cells, Any]:
    """Return a sheet's cells, and the parser, which then knows what is merged or hidden.

    The public readers of openpyxl either skip merged and hidden cells, or build every cell that a
    range claims. Its private parser does neither, which is why the extra bounds its version.
    The workbook is `uncomputed` if its formulas are left for Excel to compute.
    """
    num_claimed = (sheet.max_row or 0) * (sheet.max_column or 0)
    if num_claimed > MAX_CELLS:
        raise InputError(
            f"the sheet {sheet.title!r:.60} claims {num_claimed:,} cells, but the limit is "
            f"{MAX_CELLS:,}: copy the table alone to a new sheet"
        )
    reader = archive.library("openpyxl.worksheet._reader")
    codes = _format_codes(book)

    def lacks_result(element: Any, value: object) -> bool:
        """Programs that cannot compute a formula store nothing, a zero or an empty text for it."""
        if uncomputed and value in (None, 0, "0", ""):
            return True
        is_empty_text = element.get("t") == "str" and element.find(reader.VALUE_TAG) is not None
        return value is None and not is_empty_text

    def parse_cell(element: Any) -> tuple[int, str]:
        found = reader.WorkSheetParser.parse_cell(parser, element)
        value = found["value"]
        column = found["column"] - 1
        if found["data_type"] == "e":
            return column, Unreadable(f"the spreadsheet's error {value!s:.20}")
        if lacks_result(element, value) and element.find(reader.FORMULA_TAG) is not None:
            return column, _NO_VALUE
        return column, _cell(value, codes.get(found["style_id"]))

    cells: _Cells = {}
    with sheet._get_source() as stream:
        parser = reader.WorkSheetParser(
            stream,
            sheet._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=_date_styles(book, codes),
        )
        parser.parse_cell = parse_cell
        for line, row in parser.parse():
            filled = {column: text for column, text in row if text}
            if filled:
                cells.setdefault(line, {}).update(filled)
    return cells, parser


def _format_codes(book: Any) -> dict[int, str | None]:
    """Return the code of the number format of each style in `book`, by the style's index."""
    numbers = archive.library("openpyxl.styles.numbers")
    custom = dict(enumerate(book._number_formats, start=numbers.BUILTIN_FORMATS_MAX_SIZE))
    codes = numbers.BUILTIN_FORMATS | _LOCAL_PERCENTAGES | custom
    # The style of most cells has the format 0, which shows the number alone.
    return {
        index: codes.get(style.numFmtId)
        for index, style in enumerate(book._cell_styles)
        if style.numFmtId
    }


def _date_styles(book: Any, codes: dict[int, str | None]) -> set[int]:
    """Return the indices of the styles in `book` that show a number as a date."""
    dates = set(book._date_formats)
    for index, style in enumerate(book._cell_styles):
        if style.numFmtId in _LOCAL_DATES or _ERA_OR_WEEKDAY.fullmatch(codes.get(index) or ""):
            dates.add(index)
    return dates


def _cell(value: object, code: str | None) -> str:
    """Return a value as a cell, with the unit that its number format shows."""
    if isinstance(value, str):
        text = to_cell(_ESCAPE.sub(r"\1", value))
        return shown_text(text, code) if code and is_numeric(text) else text
    if type(value) is float and float(as_typed(value)) != value:
        text = Rounded(to_cell(float(as_typed(value))))
    else:
        text = to_cell(value)
    return shown_number(text, code) if code and isinstance(text, Stored) else text


def _merge(cells: _Cells, ranges: Iterable[Any]) -> None:
    """Repeat each merged cell in the rows that it spans, and drop the values that it covers."""
    lines = sorted(cells)
    work = 0
    for span in ranges:
        first = span.min_col - 1
        shown = cells.get(span.min_row, {}).get(first, "")
        for line in lines[bisect_left(lines, span.min_row) : bisect_right(lines, span.max_row)]:
            row = cells[line]
            work += 1 + len(row)
            if work > MAX_LINES:
                raise InputError("the sheet has too many merged cells: save it as CSV")
            covered = [column for column in row if first <= column < span.max_col]
            for column in covered:
                if (line, column) != (span.min_row, first):
                    del row[column]
            if shown and line > span.min_row:
                row[first] = shown if isinstance(shown, Unreadable) else Merged(shown)
    for line in lines:
        if all(isinstance(text, Merged) for text in cells[line].values()):
            del cells[line]


def _hidden(cells: _Cells, parser: Any) -> dict[str, list[str]]:
    """Return the names of the hidden rows and of the hidden columns that hold something."""

    def is_hidden(attributes: dict[str, str]) -> bool:
        return attributes.get("hidden") in ("1", "true")

    rows = parser.row_dimensions.items()
    lines = [row.get("r", line) for line, row in rows if is_hidden(row)]
    spans = list(filter(is_hidden, parser.column_dimensions.values()))
    used = sorted({column for row in cells.values() for column in row})
    columns = [
        _letters(column)
        for span in spans[:_NUM_LISTED]
        for column in used
        if int(span["min"]) <= column + 1 <= int(span["max"])
    ]
    return {"rows": [line for line in lines if int(line) in cells], "columns": columns}


def _letters(column: int) -> str:
    """Return the name of a zero-based column.

    >>> _letters(0), _letters(26)
    ('A', 'AA')
    """
    leading, last = divmod(column, 26)
    letter = chr(ord("A") + last)
    return _letters(leading - 1) + letter if leading else letter


def _names(sheets: list[Any]) -> str:
    return _listed([f"{sheet.title!r:.60}" for sheet in sheets])


def _listed(texts: list[str]) -> str:
    shown = ", ".join(texts[:_NUM_LISTED])
    return f"{shown}, ..." if len(texts) > _NUM_LISTED else shown
