"""Reading the cells of a table, column by column, once its layout is known."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from vpsolver.errors import InputError
from vpsolver.formats.tables.cells import SEPARATOR, folded, from_text_cell, listed_labels
from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.grid import Date, Grid, Unreadable
from vpsolver.formats.tables.headings import Column
from vpsolver.formats.tables.layout import find_layout
from vpsolver.formats.tables.numbers import ColumnUnit, read_column
from vpsolver.formats.text.source import Source
from vpsolver.formats.units.sizes import Sizes
from vpsolver.support.exact import Exact, to_count, to_exact

_Value = TypeVar("_Value")

_UNSTATED = ("", "-", "none")
_UNLIMITED = ("unlimited", "inf")
_FLAGS = frozenset(("yes", "no", "y", "n", "true", "false", "0"))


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
        self.columns, self.rows, self._mark = find_layout(source, words, given, limit, self.faults)
        self._sizes: dict[Column, Sizes] = {}

    @property
    def sizes(self) -> list[Column]:
        """The columns of the dimensions: in the file's order, unless all of them are numbered."""
        sizes = self.having("size")
        if all(column.number is not None for column in sizes):
            sizes.sort(key=lambda column: column.number or 0)
        return sizes

    def having(self, role: str) -> list[Column]:
        """Return the columns that have a role."""
        return [column for column in self.columns if column.role == role]

    def column(self, role: str) -> Column | None:
        """Return the column that has a role, if there is one."""
        return next(iter(self.having(role)), None)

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

    def labelled(self, column: Column) -> dict[str, list[int]]:
        """Return the rows that have each label in a column, whose cells may list several."""
        groups: dict[str, list[int]] = {}
        for item, text in enumerate(self.texts(column)):
            for label in dict.fromkeys(map(folded, listed_labels(text))):
                groups.setdefault(label, []).append(item)
        if groups.keys() == {"0", "1"}:
            self.source.warn(f"{column} is read as two groups, 0 and 1, and not as no and yes")
        elif groups and groups.keys() <= _FLAGS:
            verb = "must" if column.role == "together" else "must not"
            raise self.source.error(
                f"{column} holds only {' and '.join(map(repr, groups))}, which does not say what "
                f"is kept {column.role}: give a label to the rows that {verb} share a bin, and "
                "none to the others"
            )
        elif denials := sorted(groups.keys() & {"no", "false"}):
            self.source.warn(f"{denials[0]!r} in {column} is read as a label like any other")
        for label, items in groups.items():
            parts = re.split("[,;]", label)
            if len(parts) > 1 and any(folded(part) in groups for part in parts):
                cause = f"{label!r:.60} may be one label or several"
                self.faults.add(self.rows[items[0]], f"{cause}: separate labels with {SEPARATOR!r}")
        return groups

    def measured(self, column: Column) -> Sizes:
        """Return a column of sizes, with their unit and notation."""
        if column not in self._sizes:
            values, (ruler, is_mixed) = self._read(column, to_exact)
            numbers = [values.get(row.line, 0) for row in self.rows]
            self._sizes[column] = Sizes(
                str(column),
                ruler,
                numbers,
                column.resource,
                bool(column.unit),
                is_mixed,
                ending=column.ending,
            )
        return self._sizes[column]

    def numbers(self, column: Column, *, blank_is_zero: bool = False) -> list[Exact]:
        """Return a column of numbers that are not negative."""
        values, _ = self._read(column, to_exact, [""] * blank_is_zero)
        return [values.get(row.line, 0) for row in self.rows]

    def counts(self, column: Column, *, blank_is_zero: bool = False) -> list[int]:
        """Return a column of whole numbers."""
        values, _ = self._read(column, to_count, [""] * blank_is_zero)
        return [values.get(row.line, 0) for row in self.rows]

    def limits(self, column: Column, default: int | None = None) -> list[int | None]:
        """Return a column of whole numbers, or ``None`` for no limit. Empty cells are `default`."""

        def to_limit(value: object, what: str) -> int:
            if value == -1:
                cause = f"{what} is -1, but must not be negative: for no limit leave it empty"
                raise InputError(cause)
            return to_count(value, what)

        values, _ = self._read(column, to_limit, [*_UNSTATED, *_UNLIMITED])
        return [
            default if cell(row, column.index).lower() in _UNSTATED else values.get(row.line)
            for row in self.rows
        ]

    def _read(
        self,
        column: Column,
        check: Callable[[object, str], _Value],
        blanks: list[str] | None = None,
    ) -> tuple[dict[int, _Value], ColumnUnit]:
        rows = [row for row in self.rows if row.line not in self.faults.rejected]
        if blanks:
            rows = [row for row in rows if cell(row, column.index).lower() not in blanks]
        return read_column(rows, column, self._mark, check, self.faults)
