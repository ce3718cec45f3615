"""Finding the row of headings, and the separator that shows it."""

from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from vpsolver.formats.tables import headings
from vpsolver.formats.tables.delimited import separators, split
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import LABELS, ROLES
from vpsolver.formats.text.measures import split_measure
from vpsolver.formats.text.notation import is_numeric
from vpsolver.formats.text.source import Row, Source
from vpsolver.support.limits import MAX_DIMENSIONS

HEADER_WITHIN = 30
"""The most rows that are searched for the headings."""


class Header(NamedTuple):
    """The row of headings, how many of them are known, and how many by their whole spelling."""

    num_known: int
    num_spelled: int
    has_size: bool
    has_spelled_size: bool
    separator: str
    row: Row


class Sought(NamedTuple):
    """The table to find in a workbook.

    Attributes
    ----------
    sheet
        The name of its sheet, if the user gives it.
    words, given
        The role of each known heading, and the roles that the user gives.
    other_sheet
        The name of a sheet of the same workbook that the user gives for another table.
    """

    sheet: str | None
    words: Mapping[str, str]
    given: Mapping[str, str]
    other_sheet: str | None = None

    def is_in(self, grid: Grid) -> bool:
        """Return whether a sheet has a heading of a size, and not just that word in a note."""
        if not grid.rows:
            return False
        header = find_header(grid, self.words, self.given)
        below = (word for row in grid.rows if row.line > header.row.line for word in row.words)
        is_plain = header.num_known == len(list(filter(None, header.row.words)))
        return header.has_size and (is_plain or any(map(split_measure, below)))

    def may_be_in(self, grid: Grid) -> bool:
        """Return whether a sheet has the table, or numbers enough for one with unknown headings."""
        if self.is_in(grid) or (grid.rows and any(name.strip().isdigit() for name in self.given)):
            return True
        counts = [sum(split_measure(word) is not None for word in row.words) for row in grid.rows]
        # Notes may have a number here and there, but not in most rows below a row of headings.
        start = next((index for index, count in enumerate(counts) if count), 0)
        is_headed = start > 0 and len(grid.rows[start - 1].words) >= len(grid.rows[start].words)
        return max(counts, default=0) > 1 or (is_headed and sum(counts) > max(len(counts) // 2, 1))


def find_header(
    source: Source | Grid, words: Mapping[str, str], given: Mapping[str, str]
) -> Header:
    """Return the first row that reads as headings, under the separator that shows the most."""
    named = {name: role for name, role in given.items() if not name.strip().isdigit()}
    by_place = len(named) < len(given)

    def scored(row: Row, separator: str) -> Header:
        cells = row.words[:MAX_DIMENSIONS]
        columns = [headings.column(0, word, words, named) for word in cells if word]
        known = [column for column in columns if column.role in ROLES]
        if not (sized := any(column.role == "size" for column in known)):
            # A title block often has a line such as "Material, oak" or "Part mark, A".
            known = [one for one in known if one.role not in LABELS and not one.inferred]
        if len(known) <= sum(map(is_numeric, cells)):
            known = []
        spelled = [column.role for column in known if not column.inferred]
        return Header(
            len(known), len(spelled), sized and bool(known), "size" in spelled, separator, row
        )

    found = []
    for separator in separators(source):
        best = None
        for row in islice(split(source, separator, strict=False), HEADER_WITHIN):
            header = scored(row, separator)
            has_data = any(map(split_measure, row.words))
            # Words alone may also spell a title, which a row of whole headings then follows.
            outranks = best and not best.num_spelled and header.has_spelled_size and not has_data
            if best is None or header[:2] > best[:2] or outranks:
                best = header
            elif best.num_known and (best.has_size or by_place) and any(map(is_numeric, row.words)):
                # The data has begun, unless a lone known word was a title above a wider row.
                alike = best.num_spelled and len(row.words) == len(best.row.words)
                if best.num_known > 1 or alike:
                    break
        found += [best] if best else []
    if not found:
        raise source.error("the table is empty")
    best = max(found, key=lambda header: (header.num_known, len(header.row.words)))
    if best.num_known and not any(len(header.row.words) > 1 for header in found):
        # In a table of one column, a comma is part of a number.
        return best._replace(separator="\t") if len(found) > 1 else best
    return best
