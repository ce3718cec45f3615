"""Tables as the bytes of a workbook."""

import io
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

from vpsolver.errors import InputError
from vpsolver.formats.excel.archive import library
from vpsolver.formats.tables.cells import as_text_cell
from vpsolver.formats.tables.grid import as_typed
from vpsolver.support.exact import Exact, to_text
from vpsolver.support.rulers import Notation, Ruler

Rows: TypeAlias = Sequence[Sequence[str | Exact | None]]

# The limits of Excel.
_MAX_ROWS = 2**20
_MAX_COLUMNS = 2**14
_MAX_CHARACTERS = 2**15 - 1

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_x[0-9A-Fa-f]{4}_")

_NARROWEST = 8
"""The least width of a column in characters. More leaves room for editing, but shows fewer."""

_WIDEST = 40
"""The greatest width of a column in characters. More shows longer names, but fewer columns."""


def dumps(sheets: Mapping[str, Rows]) -> bytes:
    """Return a workbook with a sheet for each title. The first row of each is its headings.

    Text is never a formula. A number that a spreadsheet would round is written as text.
    """
    for rows in sheets.values():
        _check(rows)
    book = library().Workbook(write_only=True)
    stream = io.BytesIO()
    try:
        for title, rows in sheets.items():
            _fill(book.create_sheet(title), rows)
        book.save(stream)
    except _write_errors() as error:
        _abandon(book)
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"the workbook cannot be written, since its temporary files cannot: {cause}"
        ) from None
    return stream.getvalue()


def _write_errors() -> tuple[type[Exception], ...]:
    """Return what a failed write raises. If lxml is installed, openpyxl writes through it."""
    if library().LXML:
        return (OSError, library("lxml.etree").SerialisationError)
    return (OSError,)


def _abandon(book: Any) -> None:
    """Close the streams of each sheet now, since they would print a traceback when collected."""
    for sheet in book.worksheets:
        for stream in sheet._rows, sheet._writer:
            if stream is not None:
                with suppress(Exception):
                    stream.close()


def _fill(sheet: Any, rows: Rows) -> None:
    """Write `rows` to a sheet, in columns that fit the first rows, below fixed headings."""
    openpyxl = library()
    sheet.freeze_panes = "A2"
    for column, values in enumerate(zip(*rows[:100], strict=True), start=1):
        width = max(len(str(value or "")) for value in values)
        letter = openpyxl.utils.get_column_letter(column)
        sheet.column_dimensions[letter].width = min(max(width, _NARROWEST), _WIDEST) + 2
    new_cell = partial(openpyxl.cell.WriteOnlyCell, sheet)
    for row in rows:
        sheet.append([_cell(value, new_cell) for value in row])


def _cell(value: str | Exact | None, new_cell: Callable[[str], Any]) -> Any:
    """Return `value` as a number if a spreadsheet holds it exactly, and else as a cell of text."""
    if value is None or value == "":
        return None
    if not isinstance(value, str):
        if Fraction(as_typed(float(value))) == value:
            return value if isinstance(value, int) else float(value)
        style = Notation.FRACTION if "/" in to_text(value) else Notation.DECIMAL
        value = Ruler(None, style).text(value)
    cell = new_cell(_LIKE_AN_ESCAPE.sub(r"_x005F\g<0>", value))
    cell.data_type = "s"
    if as_text_cell(value) != value:
        cell.quotePrefix = True  # It then stays text when the cell is edited.
    return cell


def _check(rows: Rows) -> None:
    """Refuse `rows` that no sheet can hold."""
    if len(rows) > _MAX_ROWS or len(rows[0]) > _MAX_COLUMNS:
        raise InputError(
            f"a sheet holds at most {_MAX_ROWS:,} rows and {_MAX_COLUMNS:,} columns: write .csv"
        )
    for row in rows:
        for text in row:
            if isinstance(text, str) and (len(text) > _MAX_CHARACTERS or _NOT_XML.search(text)):
                raise InputError(
                    f"a workbook cannot hold {text!r:.60}, which is too long or has a control "
                    "character: change it, or write another format"
                )
