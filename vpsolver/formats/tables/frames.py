"""A pandas or Polars data frame as rows of cells. Neither library is imported here."""

import re
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, Protocol

import numpy as np

from vpsolver.formats.tables.cells import SEPARATOR
from vpsolver.formats.tables.grid import Grid, Unreadable, to_cell
from vpsolver.support.arguments import is_gap, is_sequence, to_list
from vpsolver.support.limits import MAX_CELLS, MAX_DIMENSIONS, MAX_LINES

HEADINGS = -1
"""The line of a frame's headings, since its rows count from 0."""

# What the libraries call a column that had no heading in the file that they read.
_UNNAMED = re.compile(r"Unnamed: [0-9]+(_level_[0-9]+)?|__UNNAMED__[0-9]+|_duplicated_[0-9]+")


class DataFrame(Protocol):
    """A pandas ``DataFrame``, or a Polars ``DataFrame`` or ``LazyFrame``."""

    @property
    def columns(self) -> Any:
        """The headings."""


class Frame(Grid):
    """A data frame, whose rows are named by the labels of its index or else by position."""

    def __init__(self, title: str, decimal: str | None):
        super().__init__(title, None, decimal)
        self.labels: Sequence[object] | None = None

    def at(self, line: int, column: int | None = None) -> str:
        """Return how messages refer to a row."""
        if line == HEADINGS:
            return "the headings"
        label = line if self.labels is None else self.labels[line]
        return f"row {label!r:.60}"


def is_frame(data: object) -> bool:
    """Return whether something is a data frame, which it can be only once its library is loaded."""
    return _is_a(data, "pandas", "DataFrame") or _is_a(data, "polars", "DataFrame", "LazyFrame")


def load(data: Any, title: str, decimal: str | None) -> Frame:
    """Return the headings and the cells of the data frame `data`, which messages call `title`."""
    frame = Frame(title, decimal)
    if _is_a(data, "polars", "LazyFrame"):
        data = data.head(MAX_LINES + 1).collect()
    num_rows, num_columns = data.shape
    frame.check_limit(num_rows, MAX_LINES, "the number of rows")
    frame.check_limit(num_columns, MAX_DIMENSIONS, "the number of columns")
    frame.check_limit(num_rows * num_columns, MAX_CELLS, "the number of cells")
    if _is_a(data, "pandas", "DataFrame"):
        headings, columns = _pandas_columns(data)
        frame.labels = data.index.tolist() if data.index.is_unique else None
    else:
        headings = list(map(_heading, data.columns))
        columns = [
            series.to_numpy() if series.dtype.is_float() else series.to_list()
            for series in data.get_columns()
        ]
    frame.add(HEADINGS, headings)
    for line, values in enumerate(zip(*columns, strict=True)):
        frame.add(line, map(_cell, values))
    return frame


def _pandas_columns(data: Any) -> tuple[list[str], list[Iterable[object]]]:
    """Return the headings and the columns of a pandas frame, with an index of names as one more."""
    headings = list(map(_heading, data.columns))
    columns = [_pandas_values(series) for _, series in data.items()]
    # The index comes last, so that each column keeps the position that it has in the frame.
    for level, name in enumerate(data.index.names):
        labels = data.index.get_level_values(level)
        if name is None and any(headings) and labels.inferred_type == "string":
            name = "index"
        if name is not None and _heading(name) not in headings:
            headings.append(_heading(name))
            columns.append(_pandas_values(labels))
    return headings, columns


def _cell(value: object) -> str:
    """Return a value as a cell. A list or set gives its members, without the missing ones."""
    if type(value) in (str, int, float):
        return to_cell(value)
    if is_gap(value):
        return ""
    if isinstance(value, Mapping | bytes | bytearray):
        return Unreadable(f"{value!r:.60}, which is not text, a number or a list of them")
    if isinstance(value, Set):
        members = sorted(map(_cell, value))  # A set's own order changes from run to run.
    elif is_sequence(value):
        members = list(map(_cell, to_list(value, "a cell")))
    else:
        return to_cell(value)
    unreadable = (member for member in members if isinstance(member, Unreadable))
    return next(unreadable, SEPARATOR.join(filter(None, members)))


def _is_a(data: object, library: str, *classes: str) -> bool:
    """Return whether `data` is of one of the `classes` of a `library`, without importing it."""
    module = sys.modules.get(library)
    return isinstance(data, tuple(getattr(module, name, ()) for name in classes))


def _heading(label: object) -> str:
    """Return a column's heading, which is empty if the library made it up."""
    if isinstance(label, tuple):
        return " ".join(filter(None, map(_heading, label)))
    made_up = isinstance(label, int | np.integer) or _UNNAMED.fullmatch(str(label))
    return "" if made_up else to_cell(label)


def _pandas_values(series: Any) -> Iterable[object]:
    """Return a column with ``None`` for what is missing, and floats at their own precision."""
    # Categorical, nullable and sparse columns each wrap the type of their values.
    dtype = getattr(series.dtype, "categories", series).dtype
    dtype = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    pairs = zip(series.tolist(), series.isna().tolist(), strict=True)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return [None if is_missing else dtype.type(value) for value, is_missing in pairs]
    return [None if is_missing else value for value, is_missing in pairs]
