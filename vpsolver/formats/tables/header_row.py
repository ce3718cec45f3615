"""Finding the row of headings, and the separator that shows it."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from vpsolver.formats.tables.delimited import separators, split
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import LABELS, ROLES, parse_heading
from vpsolver.formats.text.measures import split_measure
from vpsolver.formats.text.notation import is_numeric
from vpsolver.formats.text.source import InputRow, Source
from vpsolver.support.limits import MAX_DIMENSIONS

HEADER_WITHIN = 30
"""The most rows that are searched for the headings.

More allow a longer title block, but take longer and may mistake a row of data.
"""


class Header(NamedTuple):
    """A row that may hold the headings, with the evidence for it.

    Attributes
    ----------
    num_known
        How many of its cells are known headings.
    num_spelled
        How many of those are known by their whole spelling, and not just by their words.
    has_size, has_spelled_size
        Whether a size is among the known headings, and among the spelled ones.
    separator
        What splits the row into its cells.
    """

    num_known: int
    num_spelled: int
    has_size: bool
    has_spelled_size: bool
    separator: str
    row: InputRow


class WantedTable(NamedTuple):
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

    def may_be_in(self, grid: Grid) -> bool:
        """Return whether a sheet has the table, or numbers enough for one with unknown headings."""
        if not grid.rows:
            return False
        if self._is_in(grid) or any(name.strip().isdigit() for name in self.given):
            return True
        counts = [sum(split_measure(word) is not None for word in row.words) for row in grid.rows]
        if max(counts) > 1:
            return True
        # Notes may have a number here and there, but not in most rows below a row of headings.
        start = next((index for index, count in enumerate(counts) if count), 0)
        is_headed = start > 0 and len(grid.rows[start - 1].words) >= len(grid.rows[start].words)
        return is_headed and sum(counts) > max(len(counts) // 2, 1)

    def _is_in(self, grid: Grid) -> bool:
        """Return whether a sheet has a heading of a size, and not just that word in a note."""
        header = find_header(grid, self.words, self.given)
        below = (word for row in grid.rows if row.line > header.row.line for word in row.words)
        all_are_known = header.num_known == sum(map(bool, header.row.words))
        return header.has_size and (all_are_known or any(map(split_measure, below)))


def find_header(
    source: Source | Grid, words: Mapping[str, str], given: Mapping[str, str]
) -> Header:
    """Return the first row that reads as headings, under the separator that shows the most.

    `words` has the role of each known heading, and `given` the roles that the user gives.
    """
    by_heading = {name: role for name, role in given.items() if not name.strip().isdigit()}
    has_positions = len(by_heading) < len(given)
    found = []
    for separator in separators(source):
        rows = islice(split(source, separator, strict=False), HEADER_WITHIN)
        candidates = (_as_header(row, separator, words, by_heading) for row in rows)
        header = _best_above_data(candidates, has_positions)
        if header is not None:
            found.append(header)
    if not found:
        raise source.error("the table is empty")
    best = max(found, key=lambda header: (header.num_known, len(header.row.words)))
    is_one_column = all(len(header.row.words) == 1 for header in found)
    if best.num_known and is_one_column and len(found) > 1:
        # In a table of one column, a comma is part of a number.
        return best._replace(separator="\t")
    return best


def _as_header(
    row: InputRow, separator: str, words: Mapping[str, str], given: Mapping[str, str]
) -> Header:
    """Return `row` with the evidence that it holds the headings."""
    cells = row.words[:MAX_DIMENSIONS]
    columns = [parse_heading(0, word, words, given) for word in cells if word]
    known = [column for column in columns if column.role in ROLES]
    if not any(column.role == "size" for column in known):
        # A title block often has a line such as "Material, oak" or "Part mark, A".
        known = [column for column in known if column.role not in LABELS and not column.inferred]
    if len(known) <= sum(map(is_numeric, cells)):
        known = []
    spelled = [column for column in known if not column.inferred]
    return Header(
        num_known=len(known),
        num_spelled=len(spelled),
        has_size=any(column.role == "size" for column in known),
        has_spelled_size=any(column.role == "size" for column in spelled),
        separator=separator,
        row=row,
    )


def _best_above_data(candidates: Iterable[Header], has_positions: bool) -> Header | None:
    """Return the first of the best `candidates` that come before the data begins.

    If the user gives roles by position (`has_positions`), the headings need no size.
    """
    best = None
    for header in candidates:
        if best is None or _outranks(header, best):
            best = header
            continue
        is_complete = best.num_known and (best.has_size or has_positions)
        if is_complete and any(map(is_numeric, header.row.words)):
            # The data has begun, unless a lone known word was a title above a wider row.
            is_as_wide = len(header.row.words) == len(best.row.words)
            if best.num_known > 1 or (best.num_spelled and is_as_wide):
                break
    return best


def _outranks(header: Header, earlier: Header) -> bool:
    """Return whether `header` is more likely the row of headings than an `earlier` one."""
    if (header.num_known, header.num_spelled) > (earlier.num_known, earlier.num_spelled):
        return True
    # Words alone may also spell a title, which a row of whole headings then follows.
    if earlier.num_spelled or not header.has_spelled_size:
        return False
    return not any(map(split_measure, header.row.words))
