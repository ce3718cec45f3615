"""Telling a row of totals from an item, since it would otherwise be packed as one more."""

import re
from collections.abc import Callable, Sequence
from math import isclose

from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.headings import NUMERIC, Column
from vpsolver.formats.tables.vocabulary import TOTAL
from vpsolver.formats.text.source import Row

TOTAL_LABEL = re.compile(r"(grand |sub-? ?)?(totals?|sum|summe|gesamt)\s?:?", re.IGNORECASE)
"""A label that no item may have."""

_MAY_BE_TOTAL = re.compile(r"\b(sub)?totals?\b|\bsum of\b|^all$", re.IGNORECASE)
"""A label such as ``Frame total``, which an item may have too."""

_Number = Callable[[Row, Column], float | None]


def without_totals(
    rows: Sequence[Row], columns: Sequence[Column], number: _Number, faults: Faults
) -> list[Row]:
    """Return the rows that are data. `number` gives a cell's value roughly, if it has one."""
    roles = {column.role: column for column in columns}
    name, kept = roles.get("name"), _Sums(columns, roles.get("demand"), number)
    for row in rows:
        named = name and cell(row, name.index)
        label = named or next(filter(None, row.words))
        is_last = row is rows[-1]
        if TOTAL_LABEL.fullmatch(label) and (kept.rows or not is_last):
            sums = kept.matches(row)
            if is_last and (any(sums) or not sums):
                row.source.warn("the row of totals is not read", row.line)
                continue
            cause = ", but adds up no column: remove it"
            cause = cause if is_last else ": remove it, or rename the item"
            faults.reject(row, f"this looks like a row of totals{cause}")
        elif _MAY_BE_TOTAL.search(label):
            if kept.rows and all(kept.matches(row)):
                if len(kept.rows) == 1:  # One row alone "adds up to" any copy of itself.
                    faults.reject(row, "this may be a row of totals: remove it, or rename the item")
                row.source.warn(f"the row of totals {label!r:.60} is not read", row.line)
                kept.start_group()
                continue
            row.source.warn(f"{label!r:.60} is read as data, and not as a total", row.line)
        elif is_last and not named and len(kept.rows) > 1 and all(kept.matches(row) or [False]):
            row.source.warn("this row is read, but is the sum of those above it", row.line)
        kept.rows.append(row)
    return kept.rows


class _Sums:
    """The rows of data so far, and what they add up to: all of them, and since the last total."""

    def __init__(self, columns: Sequence[Column], demand: Column | None, number: _Number):
        self.rows: list[Row] = []
        self._columns = [column for column in columns if column.role in (*NUMERIC, TOTAL)]
        self._demand, self._number = demand, number
        self._num_added = 0
        # The sum of each column's cells, and for a size also that of each cell times the demand.
        self._all = {(column, False): 0.0 for column in self._columns}
        self._all |= {(column, True): 0.0 for column in self._columns if column.role == "size"}
        self._before_group = dict(self._all)

    def matches(self, total: Row) -> list[bool]:
        """Return, for each number in a row, whether it is a sum of its column."""
        for row in self.rows[self._num_added :]:
            count = self._demand and self._number(row, self._demand)
            for column, times in self._all:
                factor = (count or 0) if times else 1
                self._all[column, times] += factor * (self._number(row, column) or 0)
        self._num_added = len(self.rows)
        return [
            any(
                isclose(self._all[column, times] - start, stated)
                for times in (False, True)
                if (column, times) in self._all
                for start in (0, self._before_group[column, times])
            )
            for column in self._columns
            if (stated := self._number(total, column)) is not None
        ]

    def start_group(self) -> None:
        """Let the next subtotal cover only the rows from here on."""
        self._before_group = dict(self._all)
