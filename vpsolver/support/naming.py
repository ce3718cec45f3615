"""Taking in names, class labels, and the conflicts that refer to item types by name or index."""

import logging
from collections.abc import Collection, Iterable, Sequence, Set
from functools import cached_property
from itertools import pairwise
from numbers import Integral, Real
from typing import Any, Protocol, TypeAlias

import numpy as np

from vpsolver.errors import InputError
from vpsolver.support.arguments import (
    is_gap,
    is_like_frame,
    is_sequence,
    one_each,
    shortened,
    to_list,
)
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


ConflictsLike: TypeAlias = Iterable[Iterable[int | str]] | _Graph


def to_names(names: object, num_items: int) -> tuple[str, ...] | None:
    """Return the name of each item type as text, or ``None`` if no names are given."""
    if names is None:
        return None
    listed = one_each(names, num_items, "names")
    for item, name in enumerate(listed):
        if not isinstance(name, str):
            raise InputError(f"the name of item {item} must be text, not {name!r:.60}", item=item)
    return tuple(map(str, listed))


def to_label(label: object, what: str) -> Label:
    """Return the label of a class as text or as a whole number, and refuse anything else."""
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
    """Return the distinct labels of a list, a set or a single value, without missing values."""
    if isinstance(labels, Set):
        return tuple(sorted(to_labels(list(labels), what), key=repr))
    listed = to_list(labels, what) if is_sequence(labels) else [labels]
    found = (to_label(label, f"each of {what}") for label in listed if not is_gap(label))
    return tuple(dict.fromkeys(found))


def check_unambiguous(members: Iterable[object], labels: Sequence[object], what: str) -> None:
    """Refuse the members of conflicts if they could be positions or `labels`, with other meanings.

    That is so if every whole number among them is also a label, and one labels another position.
    """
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
    finder = _ItemFinder(num_items, names)
    listed = _listed_conflicts(conflicts, finder)

    entries: set[tuple[int, ...]] = set()
    num_matrix_rows = 0
    for entry in listed:
        if type(entry) not in (tuple, list) or len(entry) < 2:
            entry = _to_members(entry)
        if len(entry) == 2:  # There may be millions of pairs of plain indices, which need no more.
            i, j = entry
            if type(i) is int and type(j) is int and 0 <= i < num_items and 0 <= j < num_items:
                entries.add((i, j) if i <= j else (j, i))
                continue
        text = shortened(f"({', '.join(map(str, entry[:40]))})")
        members = sorted(finder.index(member, f"conflict {text}") for member in entry)
        if num_items > 2 and len(members) == num_items and members[-1] <= 1:
            num_matrix_rows += 1
        entries.update((i, j) for i, j in pairwise(members) if i == j)
        if members[0] < members[-1]:
            entries.add(tuple(dict.fromkeys(members)))
    if num_items and num_matrix_rows == len(listed) == num_items:
        raise InputError(
            "conflicts looks like an adjacency matrix: give pairs, as numpy.argwhere(matrix) does"
        )
    return tuple(sorted(entries))


class _ItemFinder:
    """Finds the item type that a member of a conflict stands for, by its index or its name."""

    def __init__(self, num_items: int, names: tuple[str, ...] | None):
        self._num_items = num_items
        self.names = names or ()

    def index(self, member: object, where: str) -> int:
        """Return the index of an item type. `where` is how an error refers to the conflict."""
        if isinstance(member, str):
            return self._named(member, where)
        item = to_count(member, f"an index in {where}")
        if item >= self._num_items:
            raise InputError(
                f"{where} names the unknown item {item}: "
                f"indices start at 0 and stay below {self._num_items}"
            )
        return item

    def _named(self, name: str, where: str) -> int:
        items = self._by_name.get(name, [])
        if len(items) == 1:
            return items[0]
        if items:
            cause = f"items {items[0]} and {items[1]} share that name"
        elif self.names:
            cause = "no item type has that name"
        else:
            cause = "the item types have no names"
        raise InputError(f"{where} names {shortened(name)!r}, but {cause}")

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for item, name in enumerate(self.names):
            found.setdefault(name, []).append(item)
        return found


def _listed_conflicts(conflicts: Any, finder: _ItemFinder) -> Collection[Any]:
    """Return the entries of a graph, a view of its edges, a data frame, a set or a sequence."""
    if hasattr(conflicts, "nodes") and hasattr(conflicts, "edges"):
        check_unambiguous(conflicts.nodes, finder.names, "names")
        # A node without edges is checked too: it may be the sign of indices that start at 1.
        items = {node: finder.index(node, "the conflict graph") for node in conflicts.nodes}
        return [(items[one], items[other]) for one, other in conflicts.edges()]
    if is_like_frame(conflicts):
        return _frame_rows(conflicts)
    conflicts = without_edge_data(conflicts)
    return conflicts if isinstance(conflicts, Set) else to_list(conflicts, "conflicts")


def _to_members(entry: Any) -> list[Any]:
    """Return the members of one conflict as a list, and refuse anything but two or more."""
    if isinstance(entry, Set):
        entry = list(entry)
    elif type(entry) is not tuple and is_sequence(entry):  # An error shows a tuple as it was given.
        entry = to_list(entry, "a conflict")
    if type(entry) is not list or len(entry) < 2:
        raise InputError(
            f"conflict {entry!r:.60} must be a pair, or a larger group, of indices or names"
        )
    return entry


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
