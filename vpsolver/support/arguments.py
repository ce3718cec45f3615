"""Taking in lists and vectors as users give them, and writing them in messages."""

import sys
from array import array
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from vpsolver.errors import InputError
from vpsolver.support.exact import Exact, to_exact, to_text
from vpsolver.support.limits import MAX_DIMENSIONS, check_limit

Vector: TypeAlias = tuple[Exact, ...]

_UNORDERED = (str, bytes, bytearray, Mapping, Set)


def is_sequence(value: object) -> bool:
    """Say whether a value lists things in an order."""
    if hasattr(value, "__array__"):
        return bool(np.ndim(value))
    return isinstance(value, Iterable) and not isinstance(value, _UNORDERED)


def is_gap(value: object) -> bool:
    """Say whether a value is one of the ways in which Python, NumPy or pandas say "missing"."""
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(np.isnan(value))
    if isinstance(value, Decimal):
        return value.is_nan()
    pandas = sys.modules.get("pandas")
    marks = None, np.ma.masked, getattr(pandas, "NA", None), getattr(pandas, "NaT", None)
    return any(value is mark for mark in marks)


def to_list(values: Any, what: str) -> list[Any]:
    """Return the entries of a sequence, or the rows of an array or a data frame.

    `what` is how an error refers to `values`.
    """
    if type(values) in (list, tuple):
        return list(values)
    if not is_sequence(values):
        message = f"{what} must be a list, not {values!r:.60}"
        if isinstance(values, _UNORDERED):
            message += f" (a {type(values).__name__})"
        raise InputError(message)
    if is_like_frame(values):
        # Column by column, since one array for all would turn large whole numbers into floats.
        columns = [to_list(column, what) for column in _frame_columns(values)]
        return list(zip(*columns, strict=True))
    if hasattr(values, "toarray"):
        values = values.toarray()
    if hasattr(values, "__array__") or isinstance(values, array | memoryview):
        return _array_entries(values)
    return list(values)


def is_like_frame(value: object) -> bool:
    """Say whether a value has columns and is like an array, as any library's data frame is."""
    return hasattr(value, "columns") and hasattr(value, "__array__")


def _frame_columns(frame: Any) -> Any:
    """Return the columns of a data frame, for which pandas, Polars and Arrow each have a way."""
    if hasattr(frame, "items"):
        return (column for _, column in frame.items())
    if hasattr(frame, "iter_columns"):
        return frame.iter_columns()
    return frame.columns


def _array_entries(given: Any) -> list[Any]:
    """Return the entries of anything like an array, each with the value that it prints as."""
    values = given if np.ma.isMaskedArray(given) else np.asarray(given)
    # As an array, a series of whole numbers with a gap is floats, which lose the last digits.
    if hasattr(given, "to_list") and values.dtype == float and np.isnan(values).any():
        return list(given.to_list())
    if values.dtype.kind in "iu" and not np.ma.is_masked(values):
        return list(values.tolist())
    # These stay NumPy's own numbers: tolist() would widen a float32 0.1 to 0.10000000149.
    return list(values)


def to_column(values: Any, what: str) -> list[Any]:
    """Return the entries of a sequence, which may also be a table of one column."""
    listed = to_list(values, what)
    shape: tuple[int, ...] = getattr(values, "shape", ())
    if len(shape) == 2 and shape[1] == 1:
        return [row[0] for row in listed]
    return listed


def one_each(values: object, num_items: int, what: str) -> list[Any]:
    """Return `values` as a list, and refuse it unless it has an entry for each item type."""
    listed = to_column(values, what)
    if len(listed) != num_items:
        raise InputError(
            f"{what} has {counted(len(listed), 'entry', 'entries')}, "
            f"but the instance has {counted(num_items, 'item type')}"
        )
    return listed


def to_vector(value: object, what: str) -> Vector:
    """Return a number, or one number per dimension, as a tuple."""
    if not is_sequence(value):
        if hasattr(value, "__array__") and not np.ma.is_masked(value):
            value = np.asarray(value)[()]  # The number in an array without axes.
        return (to_exact(value, what),)
    vector = tuple(to_exact(number, what) for number in to_list(value, what))
    if not vector:
        raise InputError(f"{what} is empty: give one number per dimension")
    check_limit(len(vector), MAX_DIMENSIONS, f"the number of dimensions in {what}")
    return vector


def shortened(text: str) -> str:
    """Cut a text to a length that suits a message."""
    return text if len(text) <= 80 else text[:77] + "..."


def vector_text(vector: Vector) -> str:
    """Write a vector, with no brackets if it has one number."""
    text = ", ".join(map(to_text, vector))
    return text if len(vector) == 1 else f"({text})"


def counted(count: int, one: str, many: str | None = None) -> str:
    """Write a count with its noun: `one`, or else `many`, which by default adds an s."""
    if count == 1:
        return f"{count} {one}"
    return f"{count} {many or one + 's'}"
