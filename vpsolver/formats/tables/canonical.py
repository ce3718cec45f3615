"""Recognising a *canonical* table: one that `write` could have made, in any release.

Nothing about such a table is guessed. It carries no mark, and is known by its exact headings and
by having every number that it needs, in the one notation that `write` uses.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from vpsolver.formats.tables.cells import without_empty_end
from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import parse_heading
from vpsolver.formats.tables.totals import TOTAL_LABEL
from vpsolver.formats.text.source import InputRow, Source
from vpsolver.support.limits import MAX_DIMENSIONS

# What follows the name and the sizes: the headings of full columns, and then those of the others.
_ENDINGS = re.compile(
    r"demand(,optional(,penalty)?)?(,max_copies)?(,apart)?(,conflicts)?(,material|,class)?"
    r"|cost,available(,material)?"
)
_FULL = ("demand", "optional", "penalty", "cost")
_MAY_BE_EMPTY = ("max_copies", "available")
_NUMBER = re.compile(r"(0|[1-9][0-9]*)(\.[0-9]*[1-9])?")
_CELL = {
    gap: re.compile(rf'"((?:[^"]|"")*+)"(?:{gap}|$)|([^"{gap}]*+)(?:{gap}|$)') for gap in ",\t"
}


def canonical_rows(
    source: Source | Grid, words: Mapping[str, str], max_rows: int
) -> list[InputRow] | None:
    """Return the headings and the rows of a table, `max_rows` in all, if it is canonical."""
    lines = iter(source.rows) if isinstance(source, Grid) else _split(source)
    header = next(lines, None)
    if header is None or header.line > 1 or not _is_canonical_header(header.words, words):
        return None
    headings = header.words
    full = list(_size_indices(headings))
    full += [index for index, heading in enumerate(headings) if heading in _FULL]
    limits = [index for index, heading in enumerate(headings) if heading in _MAY_BE_EMPTY]
    rows = []
    for row in islice(lines, max_rows - 1):
        if row is None or len(row.words) > len(headings):
            return None
        numbers = [cell(row, index) for index in full]
        numbers += [cell(row, index) or "0" for index in limits]
        if not all(map(_NUMBER.fullmatch, numbers)):
            return None
        rows.append(row)
    if headings[0] == "name" and ends_in_total([row.words[0] for row in rows]):
        return None
    return [header, *rows]


def ends_in_total(names: list[str]) -> bool:
    """Return whether the last name reads as a row of totals, which `write` therefore refuses."""
    return len(names) > 1 and TOTAL_LABEL.fullmatch(names[-1]) is not None


def _size_indices(headings: list[str]) -> range:
    """Return where the sizes stand: after any name, and before the demand or the cost."""
    start = 1 if headings[0] == "name" else 0
    stop = next((k for k, heading in enumerate(headings) if heading in ("demand", "cost")), 0)
    return range(start, stop)


def _is_canonical_header(headings: list[str], words: Mapping[str, str]) -> bool:
    sizes = _size_indices(headings)
    if not sizes or sizes.stop > MAX_DIMENSIONS:
        return False
    if not _ENDINGS.fullmatch(",".join(headings[sizes.stop :])):
        return False
    return all(parse_heading(0, headings[index], words, {}).role == "size" for index in sizes)


def _split(source: Source) -> Iterator[InputRow | None]:
    """Yield a row for each line, or ``None`` for a line that is not quoted as `write` quotes.

    The `csv` module limits the length of a cell, which an item's list of conflicts may exceed.
    """
    separator = "\t" if "\t" in source.text.partition("\n")[0] else ","
    for line, text in enumerate(source.text.split("\n"), start=1):
        cells = _unquoted(text, separator) if '"' in text else text.split(separator)
        if cells is None:
            yield None
            return
        words = without_empty_end(word.strip() for word in cells)
        if words:
            yield InputRow(source, line, words)


def _unquoted(text: str, separator: str) -> list[str] | None:
    """Return the cells of a line that has quotes, or ``None`` if one is misplaced."""
    cells = []
    start = 0
    while start < len(text):
        match = _CELL[separator].match(text, start)
        if match is None:
            return None
        quoted, bare = match.groups()
        cells.append(bare if quoted is None else quoted.replace('""', '"'))
        start = match.end()
    return cells
