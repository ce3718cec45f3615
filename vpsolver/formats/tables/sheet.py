"""A table as a spreadsheet saves it: where it starts and ends, and what each column holds."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import islice, pairwise
from math import isclose
from typing import TypeVar

from vpsolver.errors import InputError
from vpsolver.formats.tables import headings, roles
from vpsolver.formats.tables.cells import from_text_cell
from vpsolver.formats.tables.delimited import cell, split
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.grid import Date, Grid, Merged, Unreadable
from vpsolver.formats.tables.header import HEADER_WITHIN, find_header
from vpsolver.formats.tables.headings import IGNORE, NUMERIC, Column
from vpsolver.formats.tables.subtotals import without_totals
from vpsolver.formats.tables.values import cell_measure, find_mark, read_column
from vpsolver.formats.tables.vocabulary import TOTAL
from vpsolver.formats.text.measures import UNIT, split_measure, standard_unit
from vpsolver.formats.text.notation import is_numeric
from vpsolver.formats.text.source import Row, Source
from vpsolver.formats.units import Sizes
from vpsolver.support.exact import Exact, to_count, to_exact
from vpsolver.support.limits import MAX_CELLS, MAX_DIMENSIONS
from vpsolver.support.rulers import Ruler

_Value = TypeVar("_Value")

_UNIT_CELL = re.compile(rf"[(\[]?({UNIT}|-)?[)\]]?", re.IGNORECASE)
_NO_LIMIT = ("", "-", "none", "unlimited", "inf")
_UNIT_RATIOS = (1, 12, 100, 1000)
"""What a total may be divided by, since it is often in feet or metres."""


class Table:
    """The rows of a table, and the role of each column.

    A bad cell reads as 0 and is recorded in `faults`, which the caller must check.

    Parameters
    ----------
    source
        The file, sheet or data frame.
    words
        The role of each known heading.
    given
        The roles that the user gives, by heading or by one-based position.
    limit
        The most rows.
    """

    def __init__(
        self, source: Source | Grid, words: Mapping[str, str], given: Mapping[str, str], limit: int
    ):
        self.source, self.faults = source, Faults(source)
        num_known, *_, separator, self._header = find_header(source, words, given)
        titles, line = self._header.words, self._header.line
        source.check_limit(len(titles), MAX_DIMENSIONS, "the number of columns", line)
        most = limit + HEADER_WITHIN + 3
        rows = list(islice(split(source, separator), most))
        if not num_known and any(map(is_numeric, titles)):
            titles = []
        elif rows[0].line < line:
            source.warn(f"the text above the headings on {source.at(line)} is not read")
        self.rows = [row for row in rows if row.line >= line + bool(titles)]
        if len(rows) == most:
            raise self.rows[limit].error(f"the table exceeds the limit of {limit:,} rows")
        self.columns = self._columns(titles, words, given)
        self._drop_notes(separator)
        if not self.rows:
            raise self._header.error(f"the table has no rows below its headings{source.elsewhere}")
        sound = [row for row in self.rows if row not in self.faults]
        if not sound:
            self.faults.check()
        self.columns = roles.settle(self.columns, self._header, sound, words, given)
        self._take_units()
        self._mark = source.decimal or find_mark(source, sound, self._having(*NUMERIC), separator)
        self.rows = without_totals(self.rows, self.columns, self._float, self.faults)
        self._drop_total_columns()
        if len(self.rows) > limit:
            raise self.rows[limit].error(f"the table exceeds the limit of {limit:,} rows")
        self._sizes: dict[Column, Sizes] = {}
        read = [f"{column} as {column.role}" for column in self.columns if column.role != IGNORE]
        source.inform(f"read {', '.join(read[:20])}{', ...' if read[20:] else ''}")

    @property
    def sizes(self) -> list[Column]:
        """The columns of the dimensions: in the file's order, unless all of them are numbered."""
        sizes = self._having("size")
        if all(column.number is not None for column in sizes):
            sizes.sort(key=lambda column: column.number or 0)
        return sizes

    def column(self, role: str) -> Column | None:
        """Return the column that has a role, if there is one."""
        return next(iter(self._having(role)), None)

    def texts(self, column: Column) -> list[str]:
        """Return the cells of a column."""
        texts, dated = [], False
        for row in self.rows:
            word = cell(row, column.index)
            if isinstance(word, Unreadable):
                self.faults.add(row, f"the value of {column} is {word}", column.index)
            elif isinstance(word, Date) and not dated:
                dated = True
                message = f"{column} holds the date {word}, which may have been typed as text"
                self.source.warn(message, row.line, column.index)
            texts.append("" if isinstance(word, Unreadable) else from_text_cell(str(word)))
        return texts

    def measured(self, column: Column) -> Sizes:
        """Return a column of sizes, with their unit and notation."""
        if column not in self._sizes:
            values, ruler = self._read(column, to_exact)
            numbers = [values.get(row.line, 0) for row in self.rows]
            self._sizes[column] = Sizes(str(column), ruler, numbers)
        return self._sizes[column]

    def numbers(self, column: Column, *, blank_is_zero: bool = False) -> list[Exact]:
        """Return a column of numbers that are not negative."""
        values, _ = self._read(column, to_exact, [""] * blank_is_zero)
        return [values.get(row.line, 0) for row in self.rows]

    def counts(self, column: Column, *, blank_is_zero: bool = False) -> list[int]:
        """Return a column of whole numbers."""
        values, _ = self._read(column, to_count, [""] * blank_is_zero)
        return [values.get(row.line, 0) for row in self.rows]

    def limits(self, column: Column) -> list[int | None]:
        """Return a column of whole numbers, in which an empty cell is no limit."""

        def to_limit(value: object, what: str) -> int:
            if value == -1:
                cause = f"{what} is -1, but must not be negative: for no limit leave it empty"
                raise InputError(cause)
            return to_count(value, what)

        values, _ = self._read(column, to_limit, list(_NO_LIMIT))
        return [values.get(row.line) for row in self.rows]

    def _having(self, *wanted: str) -> list[Column]:
        return [column for column in self.columns if column.role in wanted]

    def _read(
        self,
        column: Column,
        check: Callable[[object, str], _Value],
        blanks: list[str] | None = None,
    ) -> tuple[dict[int, _Value], Ruler]:
        rows = [row for row in self.rows if row.line not in self.faults.rejected]
        if blanks:
            rows = [row for row in rows if cell(row, column.index).lower() not in blanks]
        return read_column(rows, column, self._mark, check, self.faults)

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
            numbers = [index for index in extra if split_measure(row.words[index])]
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
        first, numeric = self.rows[0], self._having(*NUMERIC)
        words = (cell(first, column.index) for column in numeric)
        units = [_UNIT_CELL.fullmatch("" if isinstance(word, Merged) else word) for word in words]
        if len(self.rows) < 2 or not all(units) or not any(unit and unit[1] for unit in units):
            return
        self.source.inform(f"{self.source.at(first.line)} is read as units")
        del self.rows[0]
        for column, stated in zip(numeric, units, strict=True):
            if stated and stated[1] not in (None, "-") and not column.unit:
                self.columns[column.index] = replace(column, unit=standard_unit(stated[1]))

    def _float(self, row: Row, column: Column) -> float | None:
        """Return a cell's number roughly, for telling totals from data."""
        try:
            value, ruler = cell_measure(row, column, self._mark, "it")
        except InputError:
            return None
        return float(Ruler(column.unit or "in").converted(value, ruler.unit))

    def _drop_total_columns(self) -> None:
        """Leave out a column such as ``Total length``, if it is a size times the demand."""
        demand = self.column("demand")
        for column in self._having(TOTAL):
            if not (demand and any(self._is_product(column, size, demand) for size in self.sizes)):
                remedy = "use --column HEADING=ignore or columns=, or give it the role size"
                raise self._header.error(roles.unknown_columns([column], remedy))
            self.source.inform(f"{column} is not read, since it is a size times {demand}")
            self.columns[column.index] = replace(column, role=IGNORE)

    def _is_product(self, total: Column, size: Column, demand: Column) -> bool:
        rows = ([self._float(row, one) for one in (total, size, demand)] for row in self.rows)
        pairs = [
            (stated, each * count) for stated, each, count in rows if stated and each and count
        ]
        # Totals are often rounded, and none of their digits reaches the instance.
        return bool(pairs) and any(
            all(isclose(stated * ratio, product, rel_tol=0.01) for stated, product in pairs)
            for ratio in _UNIT_RATIOS
        )
