"""Taking in lists and vectors as users give them, and writing them in messages."""

from collections.abc import Iterable, Mapping, Set
from typing import Any, TypeAlias

import numpy as np

from vpsolver.errors import InputError
from vpsolver.support.exact import Exact, to_exact, to_text
from vpsolver.support.limits import MAX_DIMENSIONS, check_limit

Vector: TypeAlias = tuple[Exact, ...]


def is_sequence(value: object) -> bool:
    """Say whether a value lists things in an order."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def to_list(values: Any, what: str) -> list[Any]:
    """Return the entries of a sequence, or refuse what is not one."""
    if not is_sequence(values):
        raise InputError(f"{what} must be a list, not {values!r:.60}")
    # tolist() is quick, but would widen a float32 0.1 to 0.10000000149.
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        values = values.tolist()
    return list(values)


def one_each(values: object, num_items: int, what: str) -> list[Any]:
    """Return a list that has an entry for each item type."""
    listed = to_list(values, what)
    if len(listed) != num_items:
        raise InputError(
            f"{what} has {counted(len(listed), 'entry', 'entries')}, "
            f"but the instance has {counted(num_items, 'item type')}"
        )
    return listed


def to_vector(value: object, what: str) -> Vector:
    """Return a number, or one number a dimension, as a tuple."""
    if not is_sequence(value):
        return (to_exact(value[()] if isinstance(value, np.ndarray) else value, what),)
    vector = tuple(to_exact(number, what) for number in to_list(value, what))
    if not vector:
        raise InputError(f"{what} is empty: give one number a dimension")
    check_limit(len(vector), MAX_DIMENSIONS, f"the number of dimensions in {what}")
    return vector


def vector_text(vector: Vector) -> str:
    """Write a vector, with no brackets if it has one number."""
    text = ", ".join(map(to_text, vector))
    return text if len(vector) == 1 else f"({text})"


def counted(count: int, one: str, many: str | None = None) -> str:
    """Write a count with its noun."""
    return f"{count} {one if count == 1 else many or one + 's'}"
