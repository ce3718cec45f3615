"""The one step that guesses how a table is laid out, and reports what it finds.

It finds the headings, the role and the unit of each column, the decimal mark, and the rows that are
not data. What it settles is logged as information, and what it leaves out as a warning. A canonical
table has its headings first and only data below, so none of its rows is in question.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice, pairwise
from math import isclose
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.formats.tables import roles
from vpsolver.formats.tables.canonical import canonical_rows
from vpsolver.formats.tables.delimited import cell, split
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.grid import Grid, Merged, Unreadable
from vpsolver.formats.tables.header_row import HEADER_WITHIN, find_header
from vpsolver.formats.tables.headings import IGNORE, MAX_LISTED, NUMERIC, TableColumn, parse_heading
from vpsolver.formats.tables.numbers import RoughNumbers, find_mark
from vpsolver.formats.tables.totals import warn_of_totals, without_totals
from vpsolver.formats.tables.unit_cells import with_row_of_units
from vpsolver.formats.tables.vocabulary import TOTAL
from vpsolver.formats.text.measures import count_in, split_measure
from vpsolver.formats.text.notation import is_numeric
from vpsolver.formats.text.source import InputRow, Source
from vpsolver.support.limits import MAX_CELLS, MAX_DIMENSIONS

_RUNNING_NUMBER = re.compile(r"([0-9]{1,9})[.)]?")
_UNIT_RATIOS = (1, 12, 100, 1000)
"""What a total may be divided by, since it is often in feet or metres."""


class TableLayout(NamedTuple):
    """What is found out about a table: its columns, its rows of data, and its decimal mark."""

    columns: list[TableColumn]
    rows: list[InputRow]
    mark: str


def find_layout(
    source: Source | Grid,
    words: Mapping[str, str],
    given: Mapping[str, str],
    limit: int,
    faults: Faults,
) -> TableLayout:
    """Return the layout of a table of at most `limit` rows, and record bad rows in `faults`.

    `words` has the role of each known heading, and `given` the roles that the user gives.
    """
    layout = _Finder(source, words, given, limit, faults).find()
    read = [f"{column} as {column.role}" for column in layout.columns if column.role != IGNORE]
    if len(read) > MAX_LISTED:
        read[MAX_LISTED:] = ["..."]
    source.inform(f"read {', '.join(read)}")
    return layout


class _Finder:
    """The columns and the rows of a table, as each guess in turn leaves them."""

    _header: InputRow
    columns: list[TableColumn]
    rows: list[InputRow]

    def __init__(
        self,
        source: Source | Grid,
        words: Mapping[str, str],
        given: Mapping[str, str],
        limit: int,
        faults: Faults,
    ):
        self.source = source
        self.faults = faults
        self._words = words
        self._given = given
        self._limit = limit
        # Beside the data there may be a title, the headings, units, a total, and one row too many.
        self._max_rows = limit + HEADER_WITHIN + 3

    def find(self) -> TableLayout:
        """Return the layout of the table."""
        rows = canonical_rows(self.source, self._words, self._max_rows)
        mark = self._read_canonical(rows) if rows else self._guess()
        if len(self.rows) > self._limit:
            raise self._too_long()
        return TableLayout(self.columns, self.rows, mark)

    def _read_canonical(self, rows: list[InputRow]) -> str:
        """Take the `rows` of a canonical table as they are, and return its decimal mark."""
        self._start(rows[0], rows[0].words, rows)
        self._settle_roles()
        mark = self.source.decimal or "."
        warn_of_totals(self.rows, self.columns, RoughNumbers(self.rows, mark))
        return mark

    def _guess(self) -> str:
        """Guess the columns and the rows of the table, and return its decimal mark."""
        source = self.source
        header = find_header(source, self._words, self._given)
        rows = list(islice(split(source, header.separator), self._max_rows))
        headings = header.row.words
        if not header.num_known and any(map(is_numeric, headings)):
            headings = []
        elif rows[0].line < header.row.line:
            source.warn(f"the text above the headings on {source.at(header.row.line)} is not read")
        self._start(header.row, headings, rows)
        self._check_beyond_columns(header.separator)
        self._drop_rows_of_notes()
        sound = self._settle_roles()
        self._take_units()
        self._drop_continuations()
        self._drop_numbered_blanks()
        mark = source.decimal or find_mark(source, sound, self._having(*NUMERIC), header.separator)
        number = RoughNumbers(self.rows, mark)
        self.rows = without_totals(self.rows, self.columns, number, self.faults)
        self._drop_total_columns(number)
        return mark

    def _start(self, header: InputRow, headings: list[str], rows: list[InputRow]) -> None:
        """Take the rows below `header`, and its columns. Without `headings`, it is data too."""
        self.source.check_limit(
            len(header.words), MAX_DIMENSIONS, "the number of columns", header.line
        )
        self._header = header
        first_line = header.line + 1 if headings else header.line
        self.rows = [row for row in rows if row.line >= first_line]
        if len(rows) == self._max_rows:
            raise self._too_long()
        self.columns = self._columns(headings)

    def _too_long(self) -> InputError:
        return self.rows[self._limit].error(f"the table exceeds the limit of {self._limit:,} rows")

    def _settle_roles(self) -> list[InputRow]:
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

    def _having(self, *wanted: str) -> list[TableColumn]:
        return [column for column in self.columns if column.role in wanted]

    def _columns(self, headings: list[str]) -> list[TableColumn]:
        """Return a column for each heading, and for each further one that the user numbers."""
        widest = max((len(row.words) for row in self.rows), default=0)
        width = len(self._header.words)
        for name in self._given:
            if name.strip().isdecimal() and len(name) < 9 and int(name) <= widest:
                width = max(width, int(name))
        self.source.check_limit(width * len(self.rows), MAX_CELLS, "the number of cells")
        for index, heading in enumerate(headings):
            if isinstance(heading, Unreadable):
                self.faults.add(self._header, f"the heading is {heading}", index)
        self.faults.check()
        padded = list(map(str, headings)) + [""] * (width - len(headings))
        return [
            parse_heading(index, heading, self._words, self._given)
            for index, heading in enumerate(padded)
        ]

    def _check_beyond_columns(self, separator: str) -> None:
        """Warn of the text to the right of the table, and refuse numbers there."""
        width = len(self.columns)
        is_text = isinstance(self.source, Source)
        notes = []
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
            row, index = notes[0]
            message = f"the note {row.words[index]!r:.60} is not read, as its column has no heading"
            if len(notes) > 1:
                message += f"; nor are those in {len(notes) - 1} more of the rows"
            self.source.warn(message, row.line, index)

    def _drop_rows_of_notes(self) -> None:
        """Leave out the rows that have nothing under a heading, and no number in any column."""
        headed = [column.index for column in self.columns if column.heading or column.role]
        if not headed:
            return
        width = len(self.columns)
        self.rows = [
            row
            for row in self.rows
            if any(cell(row, index) for index in headed)
            or any(map(split_measure, row.words[:width]))
        ]

    def _may_be_split(self, row: InputRow) -> bool:
        """Return whether a separator inside a number may have pushed the row's cells along."""
        return any(
            before.role in NUMERIC
            and after.role not in NUMERIC
            and split_measure(row.words[after.index])
            for before, after in pairwise(self.columns)
        )

    def _take_units(self) -> None:
        """Move the units from a row under the headings to the columns."""
        if len(self.rows) < 2:
            return
        columns = with_row_of_units(self.columns, self.rows[0])
        if columns:
            self.source.inform(f"{self.source.at(self.rows[0].line)} is read as units")
            self.columns = columns
            self.rows = self.rows[1:]

    def _drop_continuations(self) -> None:
        """Leave out a row that belongs to the part above, as all that is read of it is merged."""
        # Without a merged name and quantity, each row may be a part of its own.
        names = self._having("name") or self._having(IGNORE)[:1]
        if not names or not self._having("demand"):
            return
        read = [column for column in self.columns if column.role != IGNORE]

        def is_continuation(row: InputRow) -> bool:
            filled = [column for column in read if column.role == "size" or cell(row, column.index)]
            return all(isinstance(cell(row, one.index), Merged) for one in (*names, *filled))

        first = next(filter(is_continuation, self.rows), None)
        if first:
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
        kept = []
        blanks = []
        last_number = 0
        for row in self.rows:
            is_next = False
            match = _RUNNING_NUMBER.fullmatch(cell(row, first.index))
            if match:
                is_next = int(match[1]) == last_number + 1
                last_number = int(match[1])
            if is_next and _is_blank(row, others) and row not in self.faults:
                blanks.append(row)
            else:
                kept.append(row)
        if blanks:
            message = f"the row is not read, as it has only a running number in {first}"
            if len(blanks) > 1:
                message += f", like {len(blanks) - 1} more below"
            self.source.warn(message, blanks[0].line)
        self.rows = kept
        self._require_rows()

    def _drop_total_columns(self, number: RoughNumbers) -> None:
        """Leave out a column such as ``Total length``, if it is a size times the demand."""
        demand = next(iter(self._having("demand")), None)
        sizes = self._having("size")
        for column in self._having(TOTAL):
            is_product = demand is not None and any(
                self._is_product(column, size, demand, number) for size in sizes
            )
            if not is_product:
                remedy = "use --column HEADING=ignore or columns=, or give it the role size"
                raise self._header.error(roles.unknown_columns([column], remedy))
            self.source.inform(f"{column} is not read, since it is a size times {demand}")
            self.columns[column.index] = replace(column, role=IGNORE)

    def _is_product(
        self, total: TableColumn, size: TableColumn, demand: TableColumn, number: RoughNumbers
    ) -> bool:
        """Return whether `total` is `size` times `demand`, in every row that has all three."""
        pairs = []
        for row in self.rows:
            stated = number(row, total)
            each = number(row, size)
            count = number(row, demand)
            if stated and each and count:
                pairs.append((stated, each * count))
        # Totals are often rounded, and none of their digits reaches the instance.
        return bool(pairs) and any(
            all(isclose(stated * ratio, product, rel_tol=0.01) for stated, product in pairs)
            for ratio in _UNIT_RATIOS
        )


def _is_number(word: str) -> bool:
    return bool(split_measure(word) or count_in(word))


def _is_blank(row: InputRow, columns: list[TableColumn]) -> bool:
    """Return whether `row` has nothing in `columns`, except for a form's own total of 0."""
    for column in columns:
        word = cell(row, column.index)
        if word and not (column.role == TOTAL and word == "0"):
            return False
    return True
