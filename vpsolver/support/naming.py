"""Taking in names, class labels, and the conflicts that refer to item types by name or index."""

import logging
from collections.abc import Iterable, Sequence, Set
from functools import cache
from itertools import pairwise
from numbers import Integral, Real
from typing import Any, Protocol, TypeAlias

import numpy as np

from vpsolver.errors import InputError
from vpsolver.support.arguments import is_gap, is_sequence, one_each, shortened, to_list
from vpsolver.support.edges import member_columns, without_edge_data
from vpsolver.support.exact import to_count

Label: TypeAlias = str | int

_logger = logging.getLogger("vpsolver")


class _Graph(Protocol):
    """What is read of a NetworkX graph, which the package does not import."""

    @property
    def nodes(self) -> Any: ...

    @property
    def edges(self) -> Any: ...


Conflicts: TypeAlias = Iterable[Iterable[int | str]] | _Graph


def to_names(names: object, num_items: int) -> tuple[str, ...] | None:
    """Return a name for each item type."""
    if names is None:
        return None
    listed = one_each(names, num_items, "names")
    for item, name in enumerate(listed):
        if not isinstance(name, str):
            raise InputError(f"the name of item {item} must be text, not {name!r:.60}", item=item)
    return tuple(map(str, listed))


def to_label(label: object, what: str) -> Label:
    """Return the label of a class."""
    if isinstance(label, str):
        return str(label)
    if isinstance(label, Integral) and not isinstance(label, bool):
        return int(label)
    # One gap makes pandas keep a column of whole numbers as floats. Large ones may have changed.
    if (
        isinstance(label, float | np.floating)
        and label.is_integer()
        and np.spacing(np.abs(label)) <= 1
    ):
        return int(label)
    raise InputError(f"{what} must be text or a whole number, not {label!r:.60}")


def to_labels(labels: object, what: str) -> tuple[Label, ...]:
    """Return some distinct labels, given as a list, a set or a single one. A gap is none."""
    if isinstance(labels, Set):
        return tuple(sorted(to_labels(list(labels), what), key=repr))
    listed = to_list(labels, what) if is_sequence(labels) else [labels]
    found = (to_label(label, f"each of {what}") for label in listed if not is_gap(label))
    return tuple(dict.fromkeys(found))


def check_unambiguous(members: Iterable[object], labels: Sequence[object], what: str) -> None:
    """Refuse whole numbers that are all labels too, if a label is not its item's position."""
    positions = {str(label): item for item, label in enumerate(labels)}
    numbers = [int(member) for member in members if isinstance(member, Integral)]
    if all(str(number) in positions for number in numbers):
        for number in numbers:
            if positions[str(number)] != number:
                raise InputError(
                    f"{number} in the conflicts may be a position, counting from 0, or one of the "
                    f"{what}: give names as text, as networkx.relabel_nodes(graph, str) does, "
                    "or give positions to Instance or replace as a list of pairs"
                )


def to_conflicts(
    conflicts: object, num_items: int, names: tuple[str, ...] | None
) -> tuple[tuple[int, ...], ...]:
    """Return the distinct pairs and groups in order, each with its indices in order.

    A NetworkX graph of any class, or a view of its edges, gives a pair for each edge.

    >>> to_conflicts([(1, 0), ("c", "a", "b", "a")], 3, ("a", "b", "c"))
    ((0, 0), (0, 1), (0, 1, 2))
    """
    if conflicts is None:
        return ()

    @cache
    def by_name() -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for item, name in enumerate(names or ()):
            found.setdefault(name, []).append(item)
        return found

    def index(member: object, where: str) -> int:
        if isinstance(member, str):
            items = by_name().get(member, [])
            if len(items) == 1:
                return items[0]
            cause = "no item type has that name" if names else "the item types have no names"
            cause = f"items {items[0]} and {items[1]} share that name" if items else cause
            raise InputError(f"{where} names {shortened(member)!r}, but {cause}")
        if (item := to_count(member, f"an index in {where}")) >= num_items:
            raise InputError(
                f"{where} names the unknown item {item}: "
                f"indices start at 0 and stay below {num_items}"
            )
        return item

    if hasattr(conflicts, "nodes") and hasattr(conflicts, "edges"):
        check_unambiguous(conflicts.nodes, names or (), "names")
        # A node without edges is checked too: it may be the sign of indices that start at 1.
        items = {node: index(node, "the conflict graph") for node in conflicts.nodes}
        conflicts = [(items[one], items[other]) for one, other in conflicts.edges()]
    elif hasattr(conflicts, "columns") and hasattr(conflicts, "__array__"):
        conflicts = _frame_rows(conflicts)
    conflicts = without_edge_data(conflicts)

    entries: set[tuple[int, ...]] = set()
    listed = conflicts if isinstance(conflicts, Set) else to_list(conflicts, "conflicts")
    num_matrix_rows = 0
    for entry in listed:
        if type(entry) not in (tuple, list) and (isinstance(entry, Set) or is_sequence(entry)):
            entry = list(entry) if isinstance(entry, Set) else to_list(entry, "a conflict")
        if type(entry) not in (tuple, list) or len(entry) < 2:
            raise InputError(
                f"conflict {entry!r:.60} must be a pair, or a larger group, of indices or names"
            )
        i, j = entry[0], entry[-1]
        if len(entry) == 2 and type(i) is type(j) is int and 0 <= i < num_items > j >= 0:
            entries.add((i, j) if i <= j else (j, i))
            continue
        text = shortened(f"({', '.join(map(str, entry[:40]))})")
        members = sorted(index(member, f"conflict {text}") for member in entry)
        num_matrix_rows += len(members) == num_items > 2 and members[-1] <= 1
        entries.update((i, j) for i, j in pairwise(members) if i == j)
        if members[0] < members[-1]:
            entries.add(tuple(dict.fromkeys(members)))
    if num_matrix_rows == len(listed) == num_items > 0:
        raise InputError(
            "conflicts looks like an adjacency matrix: give pairs, as numpy.argwhere(matrix) does"
        )
    return tuple(sorted(entries))


def _frame_rows(frame: Any) -> list[list[object]]:
    """Return the item types in each row of a data frame. Gaps pad its smaller groups."""
    rows = to_list(frame, "conflicts")
    labels = getattr(frame, "column_names", frame.columns)
    columns = member_columns(
        [label if isinstance(label, str) else "" for label in labels],
        lambda k: any(isinstance(row[k], Real) and not is_gap(row[k]) for row in rows),
        _logger.warning,
    )
    return [[row[k] for k in columns if not is_gap(row[k])] for row in rows]
