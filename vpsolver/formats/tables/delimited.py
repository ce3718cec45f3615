"""Delimited text as rows of cells. A grid, which is in cells already, passes through."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from vpsolver.formats.tables.cells import without_empty_end
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.text.source import InputRow, Source

SEPARATORS = (",", ";", "\t", "|")

_DECLARATION = re.compile(r'\s*+"?sep=([^\n])"?[ ,;\t]*$', re.IGNORECASE | re.MULTILINE)


def separators(source: Source | Grid) -> tuple[str, ...]:
    """Return the separator that the file declares for Excel, or else the usual ones."""
    if isinstance(source, Grid):
        return ("\t",)  # Like a tab, the edge of a cell says nothing about the decimal mark.
    declared = _DECLARATION.match(source.text)
    return (declared[1],) if declared and declared[1] not in '" ' else SEPARATORS


def split(source: Source | Grid, separator: str, *, strict: bool = True) -> Iterator[InputRow]:
    """Yield the rows that are not blank, trimmed, and without the empty cells that end them.

    Unless it is `strict`, bad quoting is no error, which suits the trial of a separator.
    """
    if isinstance(source, Grid):
        yield from source.rows
        return
    reader = _reader(source, separator, strict=strict)
    declared = _DECLARATION.match(source.text)
    num_skipped = declared[0].count("\n") + 1 if declared else 0
    line = 1
    try:
        for cells in reader:
            words = without_empty_end(cell.strip() for cell in cells)
            if words and line > num_skipped:
                yield InputRow(source, line, words)
            line = reader.line_num + 1
    except csv.Error as error:
        if not strict:
            return
        if not _has_long_cell(source, separator, reader.line_num):
            raise source.error(f"a quote is misplaced or never closed ({error})", line) from None
        cause = f"a cell is longer than {csv.field_size_limit():,} characters"
        if '"' in source.text:
            cause += ", or a quote is never closed"
        raise source.error(cause, line) from None


def cell(row: InputRow, index: int) -> str:
    """Return a cell, which is empty if the row ends before it."""
    return row.words[index] if index < len(row.words) else ""


def _reader(source: Source, separator: str, *, strict: bool) -> Any:
    lines = io.StringIO(source.text)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _has_long_cell(source: Source, separator: str, last_line: int) -> bool:
    """Return whether a cell exceeds the limit of the `csv` module by the end of `last_line`.

    That module has one class for all its errors, and this is the only one of a lenient reader.
    """
    reader = _reader(source, separator, strict=False)
    try:
        for _ in reader:
            if reader.line_num >= last_line:
                break
    except csv.Error:
        return bool(reader.line_num <= last_line)
    return False
