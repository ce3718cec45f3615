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
    ends = [sorted(map(keys.index, pair)) for pair in _ENDS if set(pair) <= set(keys)]
    # pandas writes its row numbers first, under no heading.
    numbered = not keys[0] and all(keys[1:]) and holds_numbers(0)
    members = [k for k in range(numbered, len(keys)) if keys[k] != "weight"]
    members = ends[0] if ends else members[:2] + [k for k in members[2:] if keys[k] != "key"]

    def shown(columns: Sequence[int]) -> str:
        return " and ".join(f"{headings[k] or f'column {k + 1}'!r:.60}" for k in columns[:20])

    if others := [k for k in range(len(keys)) if k not in members]:
        warn(f"the conflicts are read from {shown(members)}, without {shown(others)}")
    stems = [_COUNTER.sub("", key) for key in keys]
    odd = [k for k in members[2:] if keys[k] and stems[k] != stems[members[0]]]
    if doubtful := list(filter(holds_numbers, odd)):
        warn(
            f"the numbers under {shown(doubtful)} are read as further item types of each "
            "conflict: if they are weights or keys, leave them out"
        )
    return members
