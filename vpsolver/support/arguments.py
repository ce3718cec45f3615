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
    """Return the entries of a sequence, or the rows of an array or a data frame."""
    if type(values) in (list, tuple):
        return list(values)
    if not is_sequence(values):
        kind = f" (a {type(values).__name__})" * isinstance(values, _UNORDERED)
        raise InputError(f"{what} must be a list, not {values!r:.60}{kind}")
    if hasattr(values, "columns") and hasattr(values, "__array__"):
        # Column by column, since one array for all would turn large whole numbers into floats.
        columns = (
            (column for _, column in values.items())
            if hasattr(values, "items")
            else getattr(values, "iter_columns", lambda: values.columns)()
        )
        return list(zip(*(to_list(column, what) for column in columns), strict=True))
    if hasattr(values, "toarray"):
        values = values.toarray()
    # Iterating, like tolist(), would widen a float32 0.1 to 0.10000000149.
    if hasattr(values, "__array__") or isinstance(values, array | memoryview):
        given, values = values, values if np.ma.isMaskedArray(values) else np.asarray(values)
        # As an array, a series of whole numbers with a gap is floats, which lose the last digits.
        if hasattr(given, "to_list") and values.dtype == float and np.isnan(values).any():
            return list(given.to_list())
        return (
            values.tolist()
            if values.dtype.kind in "iu" and not np.ma.is_masked(values)
            else list(values)
        )
    return list(values)


def to_column(values: Any, what: str) -> list[Any]:
    """Return the entries of a sequence, which may also be a table of one column."""
    listed = to_list(values, what)
    return [row[0] for row in listed] if getattr(values, "shape", ())[1:] == (1,) else listed


def one_each(values: object, num_items: int, what: str) -> list[Any]:
    """Return a list that has an entry for each item type."""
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
        return (to_exact(np.asarray(value)[()] if _is_wrapped(value) else value, what),)
    vector = tuple(to_exact(number, what) for number in to_list(value, what))
    if not vector:
        raise InputError(f"{what} is empty: give one number per dimension")
    check_limit(len(vector), MAX_DIMENSIONS, f"the number of dimensions in {what}")
    return vector


def _is_wrapped(value: object) -> bool:
    return hasattr(value, "__array__") and not np.ma.is_masked(value)


def shortened(text: str) -> str:
    """Cut a text to a length that suits a message."""
    return text if len(text) <= 80 else text[:77] + "..."


def vector_text(vector: Vector) -> str:
    """Write a vector, with no brackets if it has one number."""
    text = ", ".join(map(to_text, vector))
    return text if len(vector) == 1 else f"({text})"


def counted(count: int, one: str, many: str | None = None) -> str:
    """Write a count with its noun."""
    return f"{count} {one if count == 1 else many or one + 's'}"
