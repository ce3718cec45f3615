"""Conflicts by name: in a cell of a table, or in a file with a pair or a group on each line."""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import islice

from vpsolver.formats.tables.cells import SEPARATOR, from_text_cell
from vpsolver.formats.tables.delimited import separators, split
from vpsolver.formats.text.source import Row, Source
from vpsolver.instance import Instance
from vpsolver.support.arguments import counted

_HEADING = re.compile(
    r"(item|name|part|product|id|conflicts?( with)?|first|second|left|right|from|to)?"
    r"[ _]?(item|[12abijuv])?",
    re.IGNORECASE,
)
_SUGGEST_AMONG = 2000


class Names:
    """Finds item types by name, or by zero-based index where they have no names."""

    def __init__(self, names: Sequence[str] | None, num_items: int):
        self._named = names is not None
        labels = [str(item) for item in range(num_items)] if names is None else names
        self._items = {label: item for item, label in enumerate(labels)}
        self._counts = Counter(labels)

    def __contains__(self, name: str) -> bool:
        return name in self._items

    def find(self, name: str, row: Row) -> int:
        """Return the index of the one item type that has a name."""
        if self._counts[name] == 1:
            return self._items[name]
        if name in self:
            raise row.error(f"{self._counts[name]} items are named {name!r:.60}: rename them")
        if not self._named:
            raise row.error(
                f"the items have no names, so {name!r:.60} must be an index "
                f"from 0 to {len(self._items) - 1}"
            )
        near = get_close_matches(name[:60], list(islice(self._items, _SUGGEST_AMONG)), n=1)
        hint = f": did you mean {near[0]!r:.60}?" if near else ""
        raise row.error(f"a conflict names the unknown item {name!r:.60}{hint}")

    def find_all(self, text: str, row: Row) -> list[int]:
        """Return the item types that a cell lists, between bars, semicolons or commas."""
        parts = [part.strip() for part in text.split(SEPARATOR)]
        if len(parts) == 1 and text not in self:
            parts = [part.strip() for part in text.split(";" if ";" in text else ",")]
        return [self.find(part, row) for part in parts if part]


def parse(source: Source, instance: Instance) -> list[tuple[int, ...]]:
    """Read a file of pairs and larger groups, which may begin with a row of headings."""
    names = Names(instance.names, instance.num_items)

    def num_known(separator: str) -> tuple[int, int]:
        rows = [row.words for row in islice(split(source, separator, strict=False), 30)]
        found = sum(from_text_cell(word) in names for words in rows for word in words)
        return found, sum(len(words) >= 2 for words in rows)

    rows = list(split(source, max((*separators(source), " "), key=num_known)))
    first = rows[0].words if rows else []
    if all(word not in names for word in first) and all(map(_HEADING.fullmatch, first[:2])):
        del rows[:1]
    entries = []
    for row in rows:
        words = [from_text_cell(word) for word in row.words if word]
        if len(words) < 2:
            raise row.unexpected("two items that conflict, or more")
        entries.append(tuple(names.find(word, row) for word in words))
    num_groups = sum(len(entry) > 2 for entry in entries)
    groups = f" and {counted(num_groups, 'group')}" if num_groups else ""
    source.inform(f"read {counted(len(entries) - num_groups, 'pair')}{groups} as conflicts")
    return entries
