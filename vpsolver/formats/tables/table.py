"""Reading the cells of a table, column by column, once its layout is known."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from vpsolver.errors import InputError
from vpsolver.formats.tables.cells import SEPARATOR, folded, from_text_cell, listed_labels
from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.grid import Date, Grid, Unreadable
from vpsolver.formats.tables.headings import TableColumn
from vpsolver.formats.tables.layout import find_layout
from vpsolver.formats.tables.numbers import ColumnUnit, read_column
from vpsolver.formats.text.source import Source
from vpsolver.formats.units.sizes import Sizes
from vpsolver.support.exact import Exact, to_count, to_exact

_Value = TypeVar("_Value")

_UNSTATED = ("", "-", "none")
_UNLIMITED = ("unlimited", "inf")
_FLAGS = frozenset(("yes", "no", "y", "n", "true", "false", "0"))


class InputTable:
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
        self.source = source
        self.faults = Faults(source)
        self.columns, self.rows, self._mark = find_layout(source, words, given, limit, self.faults)
        self._sizes: dict[TableColumn, Sizes] = {}

    @property
    def sizes(self) -> list[TableColumn]:
        """The columns of the dimensions: in the file's order, unless all of them are numbered."""
        sizes = self.having("size")
        if all(column.number is not None for column in sizes):
            sizes.sort(key=lambda column: column.number or 0)
        return sizes

    def having(self, role: str) -> list[TableColumn]:
        """Return the columns that have a role."""
        return [column for column in self.columns if column.role == role]

    def column(self, role: str) -> TableColumn | None:
        """Return the column that has a role, if there is one."""
        return next(iter(self.having(role)), None)

    def texts(self, column: TableColumn) -> list[str]:
        """Return the cells of `column` as text. An unreadable one is a fault, and is empty."""
        texts = []
        has_warned = False
        for row in self.rows:
            word = cell(row, column.index)
            if isinstance(word, Unreadable):
                self.faults.add(row, f"the value of {column} is {word}", column.index)
            elif isinstance(word, Date) and not has_warned:
                has_warned = True
                message = f"{column} holds the date {word}, which may have been typed as text"
                self.source.warn(message, row.line, column.index)
            texts.append("" if isinstance(word, Unreadable) else from_text_cell(str(word)))
        return texts

    def labelled(self, column: TableColumn) -> dict[str, list[int]]:
        """Return the rows that have each label in `column`, whose cells may list several."""
        groups: dict[str, list[int]] = {}
        for item, text in enumerate(self.texts(column)):
            for label in dict.fromkeys(map(folded, listed_labels(text))):
                groups.setdefault(label, []).append(item)
        self._check_not_flags(column, list(groups))
        for label, items in groups.items():
            parts = re.split("[,;]", label)
            if len(parts) > 1 and any(folded(part) in groups for part in parts):
                cause = f"{label!r:.60} may be one label or several"
                self.faults.add(self.rows[items[0]], f"{cause}: separate labels with {SEPARATOR!r}")
        return groups

    def measured(self, column: TableColumn) -> Sizes:
        """Return the sizes in `column`, with their unit and notation."""
        if column not in self._sizes:
            values, unit = self._read(column, to_exact)
            self._sizes[column] = Sizes(
                what=str(column),
                ruler=unit.ruler,
                values=[values.get(row.line, 0) for row in self.rows],
                resource=column.resource,
                unit_is_in_heading=bool(column.unit),
                is_mixed=unit.is_mixed,
                ending=column.ending,
            )
        return self._sizes[column]

    def numbers(self, column: TableColumn, *, blank_is_zero: bool = False) -> list[Exact]:
        """Return the numbers in `column`, which must not be negative."""
        values, _ = self._read(column, to_exact, skip=[""] if blank_is_zero else [])
        return [values.get(row.line, 0) for row in self.rows]

    def counts(self, column: TableColumn, *, blank_is_zero: bool = False) -> list[int]:
        """Return the numbers in `column`, which must be whole and not negative."""
        values, _ = self._read(column, to_count, skip=[""] if blank_is_zero else [])
        return [values.get(row.line, 0) for row in self.rows]

    def limits(self, column: TableColumn, default: int | None = None) -> list[int | None]:
        """Return the counts in `column`, with ``None`` for no limit and `default` for a blank."""
        values, _ = self._read(column, _to_limit, skip=[*_UNSTATED, *_UNLIMITED])
        return [
            default if cell(row, column.index).lower() in _UNSTATED else values.get(row.line)
            for row in self.rows
        ]

    def _check_not_flags(self, column: TableColumn, labels: list[str]) -> None:
        """Refuse, or warn of, `labels` that the user may mean as yes and no."""
        denials = sorted({"no", "false"}.intersection(labels))
        if set(labels) == {"0", "1"}:
            self.source.warn(f"{column} is read as two groups, 0 and 1, and not as no and yes")
        elif labels and _FLAGS.issuperset(labels):
            verb = "must" if column.role == "together" else "must not"
            raise self.source.error(
                f"{column} holds only {' and '.join(map(repr, labels))}, which does not say what "
                f"is kept {column.role}: give a label to the rows that {verb} share a bin, and "
                "none to the others"
            )
        elif denials:
            self.source.warn(f"{denials[0]!r} in {column} is read as a label like any other")

    def _read(
        self, column: TableColumn, check: Callable[[object, str], _Value], skip: Sequence[str] = ()
    ) -> tuple[dict[int, _Value], ColumnUnit]:
        """Return the number on each line, and their unit. Cells in `skip` are passed over."""
        rows = [row for row in self.rows if row.line not in self.faults.rejected]
        if skip:
            rows = [row for row in rows if cell(row, column.index).lower() not in skip]
        return read_column(rows, column, self._mark, check, self.faults)


def _to_limit(value: object, what: str) -> int:
    if value == -1:
        raise InputError(f"{what} is -1, but must not be negative: for no limit leave it empty")
    return to_count(value, what)
