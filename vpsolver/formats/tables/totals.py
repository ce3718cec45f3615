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
"""A label that only a table made by `write` gives to an item, and never to its last."""

_MAY_BE_TOTAL = re.compile(r"\b(sub)?totals?\b|\bsum of\b|^all$", re.IGNORECASE)
"""A label such as ``Frame total``, which an item may have too."""

_REMEDY = "a row of totals: remove it, or rename the item"

_Number = Callable[[Row, Column], float | None]


def may_be_total(label: str) -> bool:
    """Return whether a label may be that of a row of totals."""
    return bool(TOTAL_LABEL.fullmatch(label) or _MAY_BE_TOTAL.search(label))


def without_totals(
    rows: Sequence[Row], columns: Sequence[Column], number: _Number, faults: Faults
) -> list[Row]:
    """Return the rows that are data. `number` gives a cell's value roughly, if it has one."""
    name, kept = _name(columns), _Sums(columns, number)
    sizes = [column for column in columns if column.role == "size"]
    for row in rows:
        named = name and cell(row, name.index)
        label = named or next(filter(None, row.words))
        is_last, is_plain = row is rows[-1], TOTAL_LABEL.fullmatch(label)
        if may_be_total(label) and not (is_plain and is_last and not kept.rows):
            sums = kept.matches(row, label)
            may_be_item = all(number(row, size) is not None for size in sizes)
            # Where no item is likely, one sum will do: other columns may hold a mean or a count.
            is_expected = is_plain and (is_last or not may_be_item)
            if kept.rows and (all(sums) or (is_expected and any(sums))):
                # One row alone "adds up to" any copy of itself.
                if len(kept.rows) == 1 and may_be_item and not is_expected:
                    faults.reject(row, f"this {'looks like' if is_plain else 'may be'} {_REMEDY}")
                else:
                    row.source.warn(f"the row of totals {label!r:.60} is not read", row.line)
                kept.start_group(label)
                continue
            if is_expected:
                faults.reject(
                    row, "this looks like a row of totals, but adds up no column: remove it"
                )
            elif is_plain:
                faults.reject(row, f"this looks like {_REMEDY}")
            else:
                row.source.warn(f"{label!r:.60} is read as data, and not as a total", row.line)
        elif is_last and not named and len(kept.rows) > 1 and all(kept.matches(row) or [False]):
            row.source.warn("this row is read, but is the sum of those above it", row.line)
        kept.rows.append(row)
    return kept.rows


def warn_of_totals(rows: Sequence[Row], columns: Sequence[Column], number: _Number) -> None:
    """Name the rows that could pass for totals in a table that is read whole.

    Somebody may have typed them, under the very headings that `write` uses.
    """
    name, above = _name(columns), _Sums(columns, number)
    for row in rows:
        label = cell(row, name.index) if name else ""
        is_suspect = above.rows and may_be_total(label)
        if is_suspect and all(above.matches(row, label)):
            message = f"{label!r:.60} is read as data, though it adds up the rows above"
            row.source.warn(f"{message}: remove it if it is a total", row.line)
            above.start_group(label)
        else:
            above.rows.append(row)


def _name(columns: Sequence[Column]) -> Column | None:
    return next((column for column in columns if column.role == "name"), None)


class _Sums:
    """The rows of data so far, and what they add up to: all of them, and since the last total."""

    def __init__(self, columns: Sequence[Column], number: _Number):
        self.rows: list[Row] = []
        self._columns = [column for column in columns if column.role in (*NUMERIC, TOTAL)]
        self._demand = next((column for column in columns if column.role == "demand"), None)
        self._number = number
        self._num_added = 0
        # The sum of each column's cells, and for a size also that of each cell times the demand.
        self._all = {(column, False): 0.0 for column in self._columns}
        self._all |= {(column, True): 0.0 for column in self._columns if column.role == "size"}
        self._before_group = dict(self._all)
        self._at_label: dict[str, dict[tuple[Column, bool], float]] = {}

    def matches(self, total: Row, label: str = "") -> list[bool]:
        """Return, for each number in a row, whether it is a sum of its column."""
        for row in self.rows[self._num_added :]:
            count = self._demand and self._number(row, self._demand)
            for column, times in self._all:
                factor = (count or 0) if times else 1
                self._all[column, times] += factor * (self._number(row, column) or 0)
        self._num_added = len(self.rows)
        # A "Total" covers the groups since the last "Total", and a "Subtotal" only one.
        starts = self._before_group, self._at_label.get(label, self._before_group)
        return [
            any(
                isclose(self._all[column, times] - start, stated)
                for times in (False, True)
                if (column, times) in self._all
                for start in (0, *(sums[column, times] for sums in starts))
            )
            for column in self._columns
            if (stated := self._number(total, column)) is not None
        ]

    def start_group(self, label: str) -> None:
        """Let the next subtotal cover only the rows from here on."""
        self._before_group = self._at_label[label] = dict(self._all)
