"""Edge lists as graph libraries give them, in which more than the two ends may follow.

Conflicts may be groups, so an edge's key or weight would pass for a third item type.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

_VIEWS = {"OutEdgeView", "OutEdgeDataView"}
"""The classes from which NetworkX derives every view of a graph's edges."""

_ENDS = (("source", "target"), ("src", "dst"), ("from", "to"), ("tail", "head"), ("u", "v"))
"""The usual headings of an edge's two ends. Any other column beside them is an attribute."""

_COUNTER = re.compile(r"\d+|(?<![a-z])[a-z](?![a-z])|first|second|third|fourth|fifth")
"""What differs between headings such as "item 1" and "item 2", or "a" and "b"."""


def without_edge_data(conflicts: Any) -> Any:
    """Return a view of a NetworkX graph's edges as pairs, and anything else as it is."""
    if any(base.__name__ in _VIEWS for base in type(conflicts).__mro__):
        return [edge[:2] for edge in conflicts]
    return conflicts


def member_columns(
    headings: Sequence[str], holds_numbers: Callable[[int], bool], warn: Callable[[str], object]
) -> list[int]:
    """Return the columns of a table of conflicts that hold item types, and warn of the others.

    >>> member_columns(["source", "target", "weight"], lambda column: True, print)
    the conflicts are read from 'source' and 'target', without 'weight'
    [0, 1]
    """
    keys = [heading.strip().casefold() for heading in headings]
    if len(keys) <= 2:
        return list(range(len(keys)))
    members = _end_columns(keys) or _group_columns(keys, holds_numbers)

    def shown(columns: Sequence[int]) -> str:
        names = [headings[k] or f"column {k + 1}" for k in columns[:20]]
        return " and ".join(f"{name!r:.60}" for name in names)

    others = [k for k in range(len(keys)) if k not in members]
    if others:
        warn(f"the conflicts are read from {shown(members)}, without {shown(others)}")
    stems = [_COUNTER.sub("", key) for key in keys]
    unlike_first = [k for k in members[2:] if keys[k] and stems[k] != stems[members[0]]]
    doubtful = list(filter(holds_numbers, unlike_first))
    if doubtful:
        warn(
            f"the numbers under {shown(doubtful)} are read as further item types of each "
            "conflict: if they are weights or keys, leave them out"
        )
    return members


def _end_columns(keys: list[str]) -> list[int]:
    """Return the two columns whose headings are those of an edge's ends, or else none."""
    for ends in _ENDS:
        if set(ends) <= set(keys):
            return sorted(map(keys.index, ends))
    return []


def _group_columns(keys: list[str], holds_numbers: Callable[[int], bool]) -> list[int]:
    """Return all the columns but those of row numbers, and of the weights and keys of edges."""
    # pandas writes its row numbers first, under no heading.
    is_numbered = not keys[0] and all(keys[1:]) and holds_numbers(0)
    first = 1 if is_numbered else 0
    columns = [k for k in range(first, len(keys)) if keys[k] != "weight"]
    return columns[:2] + [k for k in columns[2:] if keys[k] != "key"]
