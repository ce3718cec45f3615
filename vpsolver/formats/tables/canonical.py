"""Knowing a table that `write` made, in any release, so that nothing about it is guessed.

Such a table carries no mark. It is known by its exact headings, and by having every number that it
needs, in the one notation that `write` uses.
"""

import re
from collections.abc import Iterator, Mapping
from itertools import islice

from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import column
from vpsolver.formats.tables.totals import TOTAL_LABEL
from vpsolver.formats.text.source import Row, Source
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


def own_rows(source: Source | Grid, words: Mapping[str, str], most: int) -> list[Row] | None:
    """Return the headings and the rows, `most` in all, if `write` could have made the table."""
    lines = iter(source.rows) if isinstance(source, Grid) else _split(source)
    header = next(lines, None)
    if header is None or header.line > 1 or not _is_own_header(header.words, words):
        return None
    titles = header.words
    named, end = titles[0] == "name", _end_of_sizes(titles)
    full = [*range(named, end), *(k for k, title in enumerate(titles) if title in _FULL)]
    limits = [k for k, title in enumerate(titles) if title in _MAY_BE_EMPTY]
    rows = [header]
    for row in islice(lines, most - 1):
        if row is None or len(row.words) > len(titles):
            return None
        numbers = [cell(row, k) for k in full] + [cell(row, k) or "0" for k in limits]
        if not all(map(_NUMBER.fullmatch, numbers)):
            return None
        rows.append(row)
    return None if named and ends_in_total([row.words[0] for row in rows[1:]]) else rows


def ends_in_total(names: list[str]) -> bool:
    """Return whether the last name reads as a row of totals, which `write` therefore refuses."""
    return len(names) > 1 and TOTAL_LABEL.fullmatch(names[-1]) is not None


def _end_of_sizes(titles: list[str]) -> int:
    return next((k for k, title in enumerate(titles) if title in ("demand", "cost")), 0)


def _is_own_header(titles: list[str], words: Mapping[str, str]) -> bool:
    end = _end_of_sizes(titles)
    if not 0 < end <= MAX_DIMENSIONS or not _ENDINGS.fullmatch(",".join(titles[end:])):
        return False
    sizes = titles[titles[0] == "name" : end]
    return bool(sizes) and all(column(0, title, words, {}).role == "size" for title in sizes)


def _split(source: Source) -> Iterator[Row | None]:
    """Yield a row for each line, or ``None`` for a line that is not quoted as `write` quotes.

    The `csv` module limits the length of a cell, which an item's list of conflicts may exceed.
    """
    gap = "\t" if "\t" in source.text.partition("\n")[0] else ","
    for line, text in enumerate(source.text.split("\n"), start=1):
        cells = _unquoted(text, gap) if '"' in text else text.split(gap)
        if cells is None:
            yield None
            return
        words = [word.strip() for word in cells]
        while words and not words[-1]:
            words.pop()
        if words:
            yield Row(source, line, words)


def _unquoted(text: str, gap: str) -> list[str] | None:
    cells, start = [], 0
    while start < len(text):
        if (match := _CELL[gap].match(text, start)) is None:
            return None
        cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
        start = match.end()
    return cells
