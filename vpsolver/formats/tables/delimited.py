"""Delimited text as rows of cells. A grid, which is in cells already, passes through."""

import csv
import io
import re
from collections.abc import Iterator

from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.text.source import Row, Source

SEPARATORS = (",", ";", "\t", "|")

_DECLARATION = re.compile(r'\s*+"?sep=([^\n])"?[ ,;\t]*$', re.IGNORECASE | re.MULTILINE)


def separators(source: Source | Grid) -> tuple[str, ...]:
    """Return the separator that the file declares for Excel, or else the usual ones."""
    if isinstance(source, Grid):
        return ("\t",)  # Like a tab, the edge of a cell says nothing about the decimal mark.
    declared = _DECLARATION.match(source.text)
    return (declared[1],) if declared and declared[1] not in '" ' else SEPARATORS


def split(source: Source | Grid, separator: str, *, strict: bool = True) -> Iterator[Row]:
    """Yield the rows that are not blank, trimmed, and without the empty cells that end them.

    Unless it is `strict`, bad quoting is no error, which suits the trial of a separator.
    """
    if isinstance(source, Grid):
        yield from source.rows
        return
    reader = csv.reader(
        io.StringIO(source.text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    declared = _DECLARATION.match(source.text)
    start = declared[0].count("\n") + 1 if declared else 0
    line = 1
    try:
        for cells in reader:
            words = [cell.strip() for cell in cells]
            while words and not words[-1]:
                words.pop()
            if words and line > start:
                yield Row(source, line, words)
            line = reader.line_num + 1
    except csv.Error as error:
        if strict and "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters"
            hint = ", or a quote is never closed" * ('"' in source.text)
            raise source.error(cause + hint, line) from None
        if strict:
            raise source.error(f"a quote is misplaced or never closed ({error})", line) from None


def cell(row: Row, index: int) -> str:
    """Return a cell, which is empty if the row ends before it."""
    return row.words[index] if index < len(row.words) else ""
