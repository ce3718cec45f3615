"""Telling a row of totals from an item, since it would otherwise be packed as one more."""

import re
from collections.abc import Callable, Iterator, Sequence
from math import isclose

from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.headings import NUMERIC, TableColumn
from vpsolver.formats.tables.vocabulary import TOTAL
from vpsolver.formats.text.source import InputRow

TOTAL_LABEL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt)\s?:?", re.IGNORECASE)
"""A label that only a table made by `write` gives to an item, and never to its last."""

_MAY_BE_TOTAL = re.compile(r"\b(sub)?totals?\b|\bsum of\b|^all$", re.IGNORECASE)
"""A label such as ``Frame total``, which an item may have too."""

_REMEDY = "a row of totals: remove it, or rename the item"

_Number = Callable[[InputRow, TableColumn], float | None]
"""Gives the value of a cell roughly, if it has one."""


def may_be_total(label: str) -> bool:
    """Return whether a label may be that of a row of totals."""
    return bool(TOTAL_LABEL.fullmatch(label) or _MAY_BE_TOTAL.search(label))


def without_totals(
    rows: Sequence[InputRow], columns: Sequence[TableColumn], number: _Number, faults: Faults
) -> list[InputRow]:
    """Return the `rows` that are data, and record in `faults` those that are in doubt."""
    name_column = _name_column(columns)
    sizes = [column for column in columns if column.role == "size"]
    data = _Sums(columns, number)
    for row in rows:
        name = cell(row, name_column.index) if name_column else ""
        label = name or next(filter(None, row.words))
        is_last = row is rows[-1]
        is_only_row = is_last and not data.rows
        if may_be_total(label) and not (is_only_row and TOTAL_LABEL.fullmatch(label)):
            may_be_item = all(number(row, size) is not None for size in sizes)
            if _is_total(row, label, data, faults, is_last=is_last, may_be_item=may_be_item):
                data.start_group(label)
                continue
        elif is_last and not name and len(data.rows) > 1:
            matches = data.matches(row)
            if matches and all(matches):
                row.source.warn("this row is read, but is the sum of those above it", row.line)
        data.rows.append(row)
    return data.rows


def warn_of_totals(
    rows: Sequence[InputRow], columns: Sequence[TableColumn], number: _Number
) -> None:
    """Name the rows that could pass for totals in a table that is read whole.

    Somebody may have typed them, under the very headings that `write` uses.
    """
    name_column = _name_column(columns)
    above = _Sums(columns, number)
    for row in rows:
        label = cell(row, name_column.index) if name_column else ""
        is_suspect = above.rows and may_be_total(label)
        if is_suspect and all(above.matches(row, label)):
            message = f"{label!r:.60} is read as data, though it adds up the rows above"
            row.source.warn(f"{message}: remove it if it is a total", row.line)
            above.start_group(label)
        else:
            above.rows.append(row)


def _is_total(
    row: InputRow, label: str, above: "_Sums", faults: Faults, *, is_last: bool, may_be_item: bool
) -> bool:
    """Return whether a `row` whose `label` suggests a total adds up the rows `above`, and say so.

    The row `may_be_item` if it has a number for every size.
    """
    is_plain = TOTAL_LABEL.fullmatch(label) is not None
    is_expected = is_plain and (is_last or not may_be_item)
    matches = above.matches(row, label)
    # Where no item is likely, one sum will do: other columns may hold a mean or a count.
    adds_up = all(matches) or (is_expected and any(matches))
    if above.rows and adds_up:
        # One row alone "adds up to" any copy of itself.
        if len(above.rows) == 1 and may_be_item and not is_expected:
            verb = "looks like" if is_plain else "may be"
            faults.reject(row, f"this {verb} {_REMEDY}")
        else:
            row.source.warn(f"the row of totals {label!r:.60} is not read", row.line)
        return True
    if is_expected:
        faults.reject(row, "this looks like a row of totals, but adds up no column: remove it")
    elif is_plain:
        faults.reject(row, f"this looks like {_REMEDY}")
    else:
        row.source.warn(f"{label!r:.60} is read as data, and not as a total", row.line)
    return False


def _name_column(columns: Sequence[TableColumn]) -> TableColumn | None:
    return next((column for column in columns if column.role == "name"), None)


class _Sums:
    """The rows of data so far, and what they add up to: all of them, and since the last total."""

    def __init__(self, columns: Sequence[TableColumn], number: _Number):
        self.rows: list[InputRow] = []
        self._columns = [column for column in columns if column.role in (*NUMERIC, TOTAL)]
        self._demand = next((column for column in columns if column.role == "demand"), None)
        self._number = number
        self._num_added = 0
        # The sum of each column's cells, and for a size also that of each cell times the demand.
        self._sums = {(column, False): 0.0 for column in self._columns}
        self._sums |= {(column, True): 0.0 for column in self._columns if column.role == "size"}
        self._before_group = dict(self._sums)
        self._at_label: dict[str, dict[tuple[TableColumn, bool], float]] = {}

    def matches(self, total: InputRow, label: str = "") -> list[bool]:
        """Return, for each number in the row `total`, whether it is a sum of its column."""
        self._add_new_rows()
        matches = []
        for column in self._columns:
            stated = self._number(total, column)
            if stated is not None:
                matches.append(any(isclose(one, stated) for one in self._sums_of(column, label)))
        return matches

    def start_group(self, label: str) -> None:
        """Record a total called `label`, so that the next covers only the rows from here on."""
        self._before_group = dict(self._sums)
        self._at_label[label] = self._before_group

    def _add_new_rows(self) -> None:
        """Bring the sums up to date. That waits for a likely total, which most tables lack."""
        for row in self.rows[self._num_added :]:
            demand = self._number(row, self._demand) if self._demand else None
            for column, times_demand in self._sums:
                value = self._number(row, column) or 0
                if times_demand:
                    value *= demand or 0
                self._sums[column, times_demand] += value
        self._num_added = len(self.rows)

    def _sums_of(self, column: TableColumn, label: str) -> Iterator[float]:
        """Yield each number that a total called `label` could state for `column`."""
        # A "Total" covers the groups since the last "Total", and a "Subtotal" only one.
        before_label = self._at_label.get(label, self._before_group)
        for key in (column, False), (column, True):
            if key in self._sums:
                yield self._sums[key]
                yield self._sums[key] - self._before_group[key]
                yield self._sums[key] - before_label[key]
