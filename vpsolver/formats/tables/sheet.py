"""A table as a spreadsheet saves it: where it starts and ends, and what each column holds."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, TypeVar

from vpsolver.errors import InputError
from vpsolver.formats.tables import headings
from vpsolver.formats.tables.cells import from_text_cell
from vpsolver.formats.tables.delimited import cell, separators, split
from vpsolver.formats.tables.headings import IGNORE, LABELS, NUMERIC, UNIT, Column
from vpsolver.formats.text.decoding import to_number
from vpsolver.formats.text.notation import UnclearMarkError, decimal_mark, is_numeric, plain
from vpsolver.formats.text.source import Row, Source
from vpsolver.support.exact import Exact, to_count, to_exact
from vpsolver.support.limits import MAX_CELLS, MAX_DIMENSIONS

_Value = TypeVar("_Value")

_HEADER_WITHIN = 30
_UNIT_CELL = re.compile(rf"[(\[]?({UNIT}|-)?[)\]]?", re.IGNORECASE)
_WITH_UNIT = re.compile(rf"(.{{0,300}}?[0-9])\s?({UNIT})|([$€£])\s?(.*)", re.IGNORECASE)
_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt)\s?:?", re.IGNORECASE)
_NO_LIMIT = ("", "-", "none", "unlimited", "inf")


class Header(NamedTuple):
    """The row of headings, and how many of them are known."""

    num_known: int
    separator: str
    row: Row


def find_header(source: Source, words: Mapping[str, str], given: Mapping[str, str]) -> Header:
    """Return the first row that reads as headings, under the separator that shows the most."""
    named = {name: role for name, role in given.items() if not name.strip().isdigit()}

    def known(row: Row) -> int:
        cells = row.words[:MAX_DIMENSIONS]
        roles = [headings.column(0, word, words, named).role for word in cells]
        # A title block often has a line such as "Material, oak".
        unknown = (None,) if "size" in roles else (None, *LABELS)
        count = sum(role not in unknown for role in roles)
        return count if count and count > sum(map(is_numeric, cells)) else 0

    found = []
    for separator in separators(source):
        best = None
        for row in islice(split(source, separator, strict=False), _HEADER_WITHIN):
            count = known(row)
            if best is None or count > best.num_known:
                best = Header(count, separator, row)
            elif best.num_known and any(map(is_numeric, row.words)):
                # The data has begun, unless a lone known word was a title above a wider row.
                fits = best.num_known > 1 or len(row.words) == len(best.row.words)
                if fits:
                    break
        found += [best] if best else []
    if not found:
        raise source.error("the table is empty")
    best = max(found, key=lambda header: (header.num_known, len(header.row.words)))
    if best.num_known and not any(len(header.row.words) > 1 for header in found):
        # In a table of one column, a comma is part of a number.
        return best._replace(separator="\t") if len(found) > 1 else best
    return best


class Table:
    """The rows of a table, and the role of each column.

    Parameters
    ----------
    source
        The file.
    words
        The role of each known heading.
    given
        The roles that the user gives, by heading or by one-based position.
    limit
        The most rows.
    """

    def __init__(
        self, source: Source, words: Mapping[str, str], given: Mapping[str, str], limit: int
    ):
        self.source = source
        self._words = words
        num_known, separator, self._header = find_header(source, words, given)
        titles = self._header.words
        source.check_limit(len(titles), MAX_DIMENSIONS, "the number of columns", self._header.line)
        rows = list(islice(split(source, separator), limit + _HEADER_WITHIN + 3))
        if not num_known and any(map(is_numeric, titles)):
            titles = []
        elif rows[0].line < self._header.line:
            source.warn(f"the text above the headings on line {self._header.line} is not read")
        self.rows = [row for row in rows if row.line >= self._header.line + bool(titles)]
        if not self.rows:
            raise self._header.error("the table has no rows below its headings")
        width = len(titles) or len(self._header.words)
        source.check_limit(width * len(self.rows), MAX_CELLS, "the number of cells")
        for row in self.rows:
            if len(row.words) > width:
                raise row.error(
                    f"the row has {len(row.words)} cells, but the table has {width} columns: give "
                    f"each column a heading, and quote a name or number that holds {separator!r}"
                )
        self.columns = [
            headings.column(index, title, words, given)
            for index, title in enumerate(titles or [""] * width)
        ]
        self._choose_columns(given)
        self._take_units()
        self._mark = source.decimal or self._find_mark(separator)
        self._drop_total()
        if len(self.rows) > limit:
            raise self.rows[limit].error(f"the table passes the limit of {limit:,} rows")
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
        return [from_text_cell(cell(row, column.index)) for row in self.rows]

    def numbers(self, column: Column, blank: int | None = None) -> list[Exact]:
        """Return a column of numbers that are not negative. An empty cell is `blank`, if given."""
        what = f"the value of {column}"
        return [self._convert(row, column, what, to_exact, blank) for row in self.rows]

    def vectors(self, columns: list[Column]) -> list[tuple[Exact, ...]]:
        """Return the numbers of each row in some columns."""
        return list(zip(*map(self.numbers, columns), strict=True))

    def counts(self, column: Column, blank: int | None = None) -> list[int]:
        """Return a column of whole numbers. An empty cell is `blank`, if given."""
        what = f"the value of {column}"
        return [self._convert(row, column, what, to_count, blank) for row in self.rows]

    def limits(self, column: Column) -> list[int | None]:
        """Return a column of whole numbers, in which an empty cell is no limit."""
        what = f"the value of {column}"
        for row in self.rows:
            if cell(row, column.index) == "-1":
                raise row.error(
                    f"{what} is -1, but must not be negative: for no limit leave it empty"
                )
        return [
            None
            if cell(row, column.index).lower() in _NO_LIMIT
            else self._convert(row, column, what, to_count)
            for row in self.rows
        ]

    def _having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def _convert(
        self,
        row: Row,
        column: Column,
        what: str,
        check: Callable[[object, str], _Value],
        blank: int | None = None,
    ) -> _Value:
        word = cell(row, column.index)
        if not word and blank is not None:
            return check(blank, what)
        if not word:
            raise row.error(f"{what} is missing")
        number = plain(word, self._mark)
        if number is None:
            hint = f", since the decimal mark is {self._mark!r}" if is_numeric(word) else ""
            if column.role == "optional":
                hint = hint or ": give the number of copies that may be left out"
            raise row.error(f"{what} must be a number, not {word!r:.60}{hint}")
        try:
            return check(to_number(number, what), what)
        except InputError as error:
            raise row.error(str(error)) from None

    def _choose_columns(self, given: Mapping[str, str]) -> None:
        """Leave every column with a role, and no role but the size with two columns."""
        roles = [*dict.fromkeys(self._words.values()), IGNORE]
        remedy = f"use --column HEADING=ROLE or columns=, where ROLE is one of {', '.join(roles)}"
        if not self._having("size"):
            listed = ", ".join(map(str, self.columns[:20]))
            raise self._header.error(f"none of {listed} is known as a size: {remedy}")
        order = {word: place for place, word in enumerate(self._words)}
        names = sorted(
            self._having("name"),
            key=lambda column: -1 if any(map(column.is_called, given)) else order[column.key],
        )
        spare = set(names[1:])
        for column in self.columns:
            if column.role not in (None, *roles):
                raise self._header.error(f"{column} cannot be {column.role} here: {remedy}")
            if column.role is None or column in spare:
                cells = [word for row in self.rows if (word := cell(row, column.index))]
                # Left out, a dimension or a demand would give a wrong plan that looks right.
                if column.role is None and any(map(_is_quantity, cells)):
                    raise self._header.error(
                        f"{column} holds numbers, but its meaning is unknown: {remedy}"
                        + ("" if column.heading else ", and HEADING is the column's position")
                    )
                if cells:
                    self.source.warn(f"{column} is not read (--column or columns= gives it a role)")
                self.columns[column.index] = replace(column, role=IGNORE)
        for column in self._having(*LABELS, "optional", "max_demand", "penalty"):
            # A template's unused column says nothing, and so is in conflict with nothing.
            if not any(cell(row, column.index) for row in self.rows):
                self.columns[column.index] = replace(column, role=IGNORE)
        seen: dict[object, Column] = {}
        for column in self.columns:
            meaning = ("size", column.key or column.index) if column.role == "size" else column.role
            if column.role != IGNORE and seen.setdefault(meaning, column) is not column:
                raise self._header.error(
                    f"both {seen[meaning]} and {column} could be the {column.role}: {remedy}"
                )

    def _take_units(self) -> None:
        """Move units from a row under the headings, and from the cells, to the columns."""
        first, numeric = self.rows[0], self._having(*NUMERIC)
        units = [_UNIT_CELL.fullmatch(cell(first, column.index)) for column in numeric]
        if len(self.rows) > 1 and all(units) and any(unit and unit[1] for unit in units):
            self.source.inform(f"line {first.line} is read as units")
            del self.rows[0]
        else:
            units = [None] * len(numeric)
        for column, stated in zip(numeric, units, strict=True):
            unit = column.unit or (stated[1].lower() if stated and stated[1] else None)
            bare = None
            for row in self.rows:
                word = cell(row, column.index)
                if word.isdigit() or not (match := _WITH_UNIT.fullmatch(word)):
                    bare = bare or (row if word else None)
                    continue
                found = (match[2] or match[3]).lower()
                if found != (unit := unit or found):
                    raise row.error(f"{word!r:.60} is not in {unit}, as {column} is: use one unit")
                row.words[column.index] = match[1] or match[4]
            if bare and unit and not (column.unit or stated):
                raise bare.error(f"{column} is in {unit} on other lines: give every cell the unit")
            self.columns[column.index] = replace(column, unit=None if unit == "-" else unit)

    def _find_mark(self, separator: str) -> str:
        indices = [column.index for column in self._having(*NUMERIC)]
        words = ((row.line, cell(row, index)) for row in self.rows for index in indices)
        try:
            mark, doubt = decimal_mark(words, separator)
        except UnclearMarkError as error:
            raise self.source.error(str(error), error.line) from None
        if doubt or mark == ",":
            example = f", so {doubt!r} is {plain(doubt, mark)}" if doubt else ""
            self.source.inform(f"the decimal mark is {mark!r}{example}")
        return mark

    def _drop_total(self) -> None:
        """Leave out a last row of totals, which would otherwise be packed as one more item."""
        *above, last = self.rows
        name = self.column("name")
        for row in above:
            if _is_total(row, name):
                raise row.error("this looks like a row of totals: remove it, or rename the item")
        labelled = _is_total(last, name)
        if not above or not (labelled or name is None or not cell(last, name.index)):
            return
        sums = []
        for column in self._having(*NUMERIC):
            if is_numeric(cell(last, column.index)):
                cells = (plain(cell(row, column.index), self._mark) or "0" for row in self.rows)
                *parts, total = map(float, cells)
                sums.append(abs(sum(parts) - total) <= 1e-9 * total)
        if labelled and (any(sums) or not sums):
            self.source.warn("the row of totals is not read", last.line)
            del self.rows[-1]
        elif labelled:
            raise last.error("this looks like a row of totals, but adds up no column: remove it")
        elif len(above) > 1 and sums and all(sums):
            self.source.warn("this row is read, but is the sum of those above it", last.line)


def _is_total(row: Row, name: Column | None) -> bool:
    label = (name and cell(row, name.index)) or next(filter(None, row.words))
    return _TOTAL.fullmatch(label) is not None


def _is_quantity(word: str) -> bool:
    match = _WITH_UNIT.fullmatch(word)
    return is_numeric((match[1] or match[4]) if match else word)
