"""Conflicts by name: in a cell of a table, or in a file with a pair or a group on each line."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import islice

from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables.cells import SEPARATOR, from_text_cell
from vpsolver.formats.tables.delimited import cell, separators, split
from vpsolver.formats.tables.faults import MAX_SHOWN, Faults
from vpsolver.formats.tables.frames import HEADINGS
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.text.notation import is_numeric
from vpsolver.formats.text.source import Row, Source
from vpsolver.instance import Instance
from vpsolver.support.arguments import counted
from vpsolver.support.edges import member_columns

_HEADING = re.compile(
    r"(item|name|part|product|id|conflicts?( with)?|first|second|left|right|from|to|source|target"
    r"|src|dst|tail|head)?[ _]?(item|[12abijuv])?",
    re.IGNORECASE,
)
_SUGGEST_AMONG = 2000


class Names:
    """Finds item types by name, or by zero-based index where they have no names."""

    def __init__(self, names: Sequence[str] | None, num_items: int, faults: Faults):
        self._named, self._faults = names is not None, faults
        self._num_searches = 0
        indices = [str(item) for item in range(num_items)]
        labels = indices if names is None else names
        self._items = {label: item for item, label in enumerate(labels)}
        self._counts = Counter(labels)
        # The user may not think of a column such as "Bar mark" as names, and give indices.
        if names and isinstance(names[0], Caption) and not any(map(str.isdigit, names)):
            self._items |= {label: item for item, label in enumerate(indices)}
            self._counts.update(indices)

    def __contains__(self, name: str) -> bool:
        return name in self._items

    def find(self, names: Iterable[str], row: Row) -> list[int]:
        """Return the index of the one item type that has each name, and record the other names."""
        items = []
        for name in names:
            if self._counts[name] == 1:
                items.append(self._items[name])
            else:
                self._faults.add(row, self._cause(name))
        return items

    def find_all(self, text: str, row: Row) -> list[int]:
        """Return the item types that a cell lists, between bars, semicolons or commas."""
        parts = [part.strip() for part in text.split(SEPARATOR)]
        if len(parts) == 1 and text not in self:
            parts = [part.strip() for part in text.split(";" if ";" in text else ",")]
        return self.find(filter(None, parts), row)

    def _cause(self, name: str) -> str:
        if name in self:
            return f"{self._counts[name]} items are named {name!r:.60}: rename them"
        if not self._named:
            return (
                f"the items have no names, so {name!r:.60} must be an index "
                f"from 0 to {len(self._items) - 1}"
            )
        self._num_searches += 1
        among = _SUGGEST_AMONG * (self._num_searches <= MAX_SHOWN)
        near = get_close_matches(name[:60], list(map(str, islice(self._items, among))), n=1)
        hint = f": did you mean {near[0]!r:.60}?" if near else ""
        return f"a conflict names the unknown item {name!r:.60}{hint}"


def parse(source: Source | Grid, instance: Instance) -> list[tuple[int, ...]]:
    """Read a table of pairs and larger groups, which may begin with a row of headings."""
    faults = Faults(source)
    names = Names(instance.names, instance.num_items, faults)
    rows = rows_of_names(source, names)
    headings = rows.pop(0).words if rows and _is_heading(rows[0], names, source) else []
    members = member_columns(
        headings, lambda k: any(is_numeric(cell(row, k)) for row in rows), source.warn
    )
    unused = set(range(len(headings))) - set(members)
    entries = []
    for row in rows:
        words = [from_text_cell(w) for k, w in enumerate(row.words) if w and k not in unused]
        if len(words) == 1 and words[0] in names:  # Such as a student with one exam.
            continue
        if len(words) < 2:
            found = f"{' '.join(words)!r:.60}"
            faults.add(row, f"expected two items that conflict, or more, but found {found}")
        else:
            entries.append(tuple(names.find(words, row)))
    faults.check()
    if rows and not entries:
        source.warn("no line names two items, so the table gives no conflict")
    num_groups = sum(len(entry) > 2 for entry in entries)
    groups = f" and {counted(num_groups, 'group')}" if num_groups else ""
    source.inform(f"read {counted(len(entries) - num_groups, 'pair')}{groups} as conflicts")
    return entries


def rows_of_names(source: Source | Grid, names: Names) -> list[Row]:
    """Return the rows of a table, under the separator that shows the most names of items."""

    def num_known(separator: str) -> tuple[int, int]:
        rows = [row.words for row in islice(split(source, separator, strict=False), 30)]
        found = sum(from_text_cell(word) in names for words in rows for word in words)
        return found, sum(len(words) >= 2 for words in rows)

    return list(split(source, max((*separators(source), " "), key=num_known)))


def _is_heading(row: Row, names: Names, source: Source | Grid) -> bool:
    """Say whether a table's first row holds headings. Those of a data frame are never data."""
    if row.line != HEADINGS:
        known = all(map(_HEADING.fullmatch, row.words[:2]))
        return known and not any(word in names for word in row.words)
    if all(word in names for word in row.words):
        source.warn(
            "the headings are names of items, but are not read as a conflict: if the frame was "
            "made from a file without headings, it has lost its first row"
        )
    return True
