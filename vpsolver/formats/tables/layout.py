"""The one step that guesses how a table is laid out, and reports what it finds.

It finds the headings, the role and the unit of each column, the decimal mark, and the rows that are
not data. What it settles is logged as information, and what it leaves out as a warning. A table
that `write` made has its headings first and only data below, so none of its rows is in question.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice, pairwise
from math import isclose
from typing import NamedTuple

from vpsolver.formats.tables import headings, roles
from vpsolver.formats.tables.canonical import own_rows
from vpsolver.formats.tables.delimited import cell, split
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.grid import Grid, Merged, Unreadable
from vpsolver.formats.tables.header_row import HEADER_WITHIN, find_header
from vpsolver.formats.tables.headings import IGNORE, NUMERIC, Column
from vpsolver.formats.tables.numbers import RoughNumbers, find_mark
from vpsolver.formats.tables.totals import warn_of_totals, without_totals
from vpsolver.formats.tables.unit_cells import with_row_of_units
from vpsolver.formats.tables.vocabulary import TOTAL
from vpsolver.formats.text.measures import count_in, split_measure
from vpsolver.formats.text.notation import is_numeric
from vpsolver.formats.text.source import Row, Source
from vpsolver.support.limits import MAX_CELLS, MAX_DIMENSIONS

_RUNNING_NUMBER = re.compile(r"([0-9]{1,9})[.)]?")
_UNIT_RATIOS = (1, 12, 100, 1000)
"""What a total may be divided by, since it is often in feet or metres."""


class Layout(NamedTuple):
    """What is found out about a table: its columns, its rows of data, and its decimal mark."""

    columns: list[Column]
    rows: list[Row]
    mark: str


def find_layout(
    source: Source | Grid,
    words: Mapping[str, str],
    given: Mapping[str, str],
    limit: int,
    faults: Faults,
) -> Layout:
    """Return the layout of a table of at most `limit` rows, and record bad rows in `faults`.

    `words` has the role of each known heading, and `given` the roles that the user gives.
    """
    finder = _Finder(source, words, given, limit, faults)
    own = own_rows(source, words, finder.most)
    layout = finder.as_written(own) if own else finder.guess()
    if len(layout.rows) > limit:
        raise layout.rows[limit].error(f"the table exceeds the limit of {limit:,} rows")
    read = [f"{column} as {column.role}" for column in layout.columns if column.role != IGNORE]
    source.inform(f"read {', '.join(read[:20])}{', ...' if read[20:] else ''}")
    return layout


class _Finder:
    """The columns and the rows of a table, as each guess in turn leaves them."""

    _header: Row
    columns: list[Column]
    rows: list[Row]

    def __init__(
        self,
        source: Source | Grid,
        words: Mapping[str, str],
        given: Mapping[str, str],
        limit: int,
        faults: Faults,
    ):
        self.source, self.faults = source, faults
        self._words, self._given, self._limit = words, given, limit
        # Beside the data there may be a title, the headings, units, a total, and one row too many.
        self.most = limit + HEADER_WITHIN + 3

    def as_written(self, rows: list[Row]) -> Layout:
        """Return the layout of a table that `write` could have made."""
        self._start(rows[0], rows[0].words, rows)
        self._settle_roles()
        mark = self.source.decimal or "."
        warn_of_totals(self.rows, self.columns, RoughNumbers(self.rows, mark))
        return Layout(self.columns, self.rows, mark)

    def guess(self) -> Layout:
        """Return the layout of any other table."""
        source = self.source
        num_known, *_, separator, header = find_header(source, self._words, self._given)
        rows, titles = list(islice(split(source, separator), self.most)), header.words
        if not num_known and any(map(is_numeric, titles)):
            titles = []
        elif rows[0].line < header.line:
            source.warn(f"the text above the headings on {source.at(header.line)} is not read")
        self._start(header, titles, rows)
        self._drop_notes(separator)
        sound = self._settle_roles()
        self._take_units()
        self._drop_continuations()
        self._drop_numbered_blanks()
        mark = source.decimal or find_mark(source, sound, self._having(*NUMERIC), separator)
        number = RoughNumbers(self.rows, mark)
        self.rows = without_totals(self.rows, self.columns, number, self.faults)
        self._drop_total_columns(number)
        return Layout(self.columns, self.rows, mark)

    def _start(self, header: Row, titles: list[str], rows: list[Row]) -> None:
        """Take the rows below the headings, and a column for each heading."""
        self.source.check_limit(
            len(header.words), MAX_DIMENSIONS, "the number of columns", header.line
        )
        self._header = header
        self.rows = [row for row in rows if row.line >= header.line + bool(titles)]
        if len(rows) == self.most:
            limit = self._limit
            raise self.rows[limit].error(f"the table exceeds the limit of {limit:,} rows")
        self.columns = self._columns(titles, self._words, self._given)

    def _settle_roles(self) -> list[Row]:
        """Give each column its role, and return the rows that have no fault so far."""
        self._require_rows()
        sound = [row for row in self.rows if row not in self.faults]
        if not sound:
            self.faults.check()
        self.columns = roles.settle(self.columns, self._header, sound, self._words)
        return sound

    def _require_rows(self) -> None:
        if not self.rows:
            elsewhere = self.source.elsewhere
            raise self._header.error(f"the table has no rows below its headings{elsewhere}")

    def _having(self, *wanted: str) -> list[Column]:
        return [column for column in self.columns if column.role in wanted]

    def _columns(
        self, titles: list[str], words: Mapping[str, str], given: Mapping[str, str]
    ) -> list[Column]:
        """Return a column for each heading, and for each further one that the user numbers."""
        widest = max((len(row.words) for row in self.rows), default=0)
        places = (int(name) for name in given if name.strip().isdecimal() and len(name) < 9)
        width = max([len(self._header.words), *(place for place in places if place <= widest)])
        self.source.check_limit(width * len(self.rows), MAX_CELLS, "the number of cells")
        for index, title in enumerate(titles):
            if isinstance(title, Unreadable):
                self.faults.add(self._header, f"the heading is {title}", index)
        self.faults.check()
        padded = [*map(str, titles), *[""] * (width - len(titles))]
        return [headings.column(index, title, words, given) for index, title in enumerate(padded)]

    def _drop_notes(self, separator: str) -> None:
        """Leave out the text to the right of the table, and refuse numbers there."""
        width, notes = len(self.columns), []
        is_text = isinstance(self.source, Source)
        for row in self.rows:
            if len(row.words) <= width:
                continue
            extra = [index for index in range(width, len(row.words)) if row.words[index]]
            numbers = [index for index in extra if _is_number(row.words[index])]
            if is_text and (numbers or (extra[0] == width and self._may_be_split(row))):
                self.faults.reject(
                    row,
                    f"the row has {len(row.words)} cells, but the table has {width} columns: give "
                    f"each column a heading, and quote a name or number that holds {separator!r}",
                )
            elif numbers:
                cause = f"the number {row.words[numbers[0]]:.60} is in a column without a heading"
                remedy = f"give the column a heading, or use --column {numbers[0] + 1}=ignore"
                self.faults.add(row, f"{cause}: {remedy}", numbers[0])
            else:
                notes.append((row, extra[0]))
        if notes:
            (row, index), more = notes[0], len(notes) - 1
            message = f"the note {row.words[index]!r:.60} is not read, as its column has no heading"
            message += f"; nor are those in {more} more of the rows" * bool(more)
            self.source.warn(message, row.line, index)
        headed = [column.index for column in self.columns if column.heading or column.role]
        self.rows = [
            row
            for row in self.rows
            if not headed
            or any(cell(row, index) for index in headed)
            or any(map(split_measure, row.words[:width]))
        ]

    def _may_be_split(self, row: Row) -> bool:
        """Return whether a separator inside a number may have pushed the row's cells along."""
        return any(
            before.role in NUMERIC
            and after.role not in NUMERIC
            and split_measure(row.words[after.index])
            for before, after in pairwise(self.columns)
        )

    def _take_units(self) -> None:
        """Move the units from a row under the headings to the columns."""
        if len(self.rows) > 1 and (columns := with_row_of_units(self.columns, self.rows[0])):
            self.source.inform(f"{self.source.at(self.rows[0].line)} is read as units")
            self.columns, self.rows = columns, self.rows[1:]

    def _drop_continuations(self) -> None:
        """Leave out a row that belongs to the part above, as all that is read of it is merged."""
        # Without a merged name and quantity, each row may be a part of its own.
        names = self._having("name") or self._having(IGNORE)[:1]
        read = [column for column in self.columns if column.role != IGNORE]

        def is_continuation(row: Row) -> bool:
            filled = [column for column in read if column.role == "size" or cell(row, column.index)]
            return all(isinstance(cell(row, one.index), Merged) for one in (*names, *filled))

        if (
            names
            and self._having("demand")
            and (first := next(filter(is_continuation, self.rows), None))
        ):
            self.source.warn(
                "rows that are merged with the one above are read as part of it", first.line
            )
            self.rows = [row for row in self.rows if not is_continuation(row)]
            self._require_rows()

    def _drop_numbered_blanks(self) -> None:
        """Leave out the unused rows of a form, which have only the next running number."""
        texts = self._having("name", IGNORE)
        first = next((one for one in texts if any(cell(row, one.index) for row in self.rows)), None)
        if first is None:
            return
        others = [column for column in self.columns if column is not first]
        kept: list[Row] = []
        blanks: list[Row] = []
        last = 0
        for row in self.rows:
            match = _RUNNING_NUMBER.fullmatch(cell(row, first.index))
            is_next = match and int(match[1]) == last + 1
            last = int(match[1]) if match else last
            # A form's own formula gives such a row a total of 0.
            is_blank = is_next and all(
                cell(row, one.index) in ("", "0" * (one.role == TOTAL)) for one in others
            )
            (blanks if is_blank and row not in self.faults else kept).append(row)
        if blanks:
            message = f"the row is not read, as it has only a running number in {first}"
            message += f", like {len(blanks) - 1} more below" * (len(blanks) > 1)
            self.source.warn(message, blanks[0].line)
        self.rows = kept
        self._require_rows()

    def _drop_total_columns(self, number: RoughNumbers) -> None:
        """Leave out a column such as ``Total length``, if it is a size times the demand."""
        demand = next(iter(self._having("demand")), None)
        for column in self._having(TOTAL):
            if not (
                demand
                and any(
                    self._is_product(column, size, demand, number) for size in self._having("size")
                )
            ):
                remedy = "use --column HEADING=ignore or columns=, or give it the role size"
                raise self._header.error(roles.unknown_columns([column], remedy))
            self.source.inform(f"{column} is not read, since it is a size times {demand}")
            self.columns[column.index] = replace(column, role=IGNORE)

    def _is_product(
        self, total: Column, size: Column, demand: Column, number: RoughNumbers
    ) -> bool:
        rows = ([number(row, one) for one in (total, size, demand)] for row in self.rows)
        pairs = [
            (stated, each * count) for stated, each, count in rows if stated and each and count
        ]
        # Totals are often rounded, and none of their digits reaches the instance.
        return bool(pairs) and any(
            all(isclose(stated * ratio, product, rel_tol=0.01) for stated, product in pairs)
            for ratio in _UNIT_RATIOS
        )


def _is_number(word: str) -> bool:
    return bool(split_measure(word) or count_in(word))
