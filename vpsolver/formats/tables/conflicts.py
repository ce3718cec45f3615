"""Conflicts by the items' names, in a cell of a table or in a table of their own.

A table of *conflicts* has a pair or a group of items in each row. A table of *groups* has a label
and an item in each row, and different items that share a label conflict.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice

from vpsolver.errors import InputError
from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables.cells import SEPARATOR, folded, from_text_cell
from vpsolver.formats.tables.delimited import cell, separators, split
from vpsolver.formats.tables.faults import MAX_SHOWN, Faults
from vpsolver.formats.tables.frames import HEADINGS, Frame
from vpsolver.formats.tables.grid import Grid, Unreadable, to_cell
from vpsolver.formats.text.notation import is_numeric
from vpsolver.formats.text.source import InputRow, Source
from vpsolver.instance import Instance
from vpsolver.support.arguments import counted, is_sequence, to_list
from vpsolver.support.edges import member_columns

_HEADING = re.compile(
    r"(item|name|part|product|id|conflicts?( with)?|first|second|left|right|from|to|source|target"
    r"|src|dst|tail|head)?[ _]?(item|[12abijuv])?",
    re.IGNORECASE,
)
_EXPECTED = "a label and an item, such as a student and an exam"

_SUGGEST_AMONG = 2000
"""How many names are compared with an unknown one. More find a likelier one, but take longer."""


class ItemIndex:
    """Finds item types by name, or by zero-based index where they have no names."""

    def __init__(self, names: Sequence[str] | None, num_items: int, faults: Faults):
        self._has_names = names is not None
        self._faults = faults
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

    def find(self, names: Iterable[str], row: InputRow) -> list[int]:
        """Return the item type that has each of the `names`, or record a fault of `row`."""
        items = []
        for name in names:
            if self._counts[name] == 1:
                items.append(self._items[name])
            else:
                self._faults.add(row, self._cause(name))
        return items

    def find_all(self, text: str, row: InputRow) -> list[int]:
        """Return the item types that a cell lists, between bars, semicolons or commas."""
        parts = [part.strip() for part in text.split(SEPARATOR)]
        if len(parts) == 1 and text not in self:
            parts = [part.strip() for part in text.split(";" if ";" in text else ",")]
        return self.find(filter(None, parts), row)

    def _cause(self, name: str) -> str:
        """Return why `name` is not that of exactly one item type."""
        if name in self:
            return f"{self._counts[name]} items are named {name!r:.60}: rename them"
        if not self._has_names:
            return (
                f"the items have no names, so {name!r:.60} must be an index "
                f"from 0 to {len(self._items) - 1}"
            )
        cause = f"a conflict names the unknown item {name!r:.60}"
        self._num_searches += 1
        if self._num_searches > MAX_SHOWN:
            return cause
        candidates = list(map(str, islice(self._items, _SUGGEST_AMONG)))
        nearest = get_close_matches(name[:60], candidates, n=1)
        return f"{cause}: did you mean {nearest[0]!r:.60}?" if nearest else cause


def parse_conflicts(source: Source | Grid, instance: Instance) -> list[tuple[int, ...]]:
    """Read a table of pairs and larger groups, which may begin with a row of headings."""
    faults = Faults(source)
    names = ItemIndex(instance.names, instance.num_items, faults)
    rows = _rows_of_names(source, names)
    headings = []
    if rows and _is_heading_of_conflicts(rows[0], names):
        headings = rows.pop(0).words

    def holds_numbers(column: int) -> bool:
        return any(is_numeric(cell(row, column)) for row in rows)

    members = member_columns(headings, holds_numbers, source.warn)
    unused = set(range(len(headings))) - set(members)
    entries = []
    for row in rows:
        words = [
            from_text_cell(word) for k, word in enumerate(row.words) if word and k not in unused
        ]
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


def parse_groups(source: Source | Grid, instance: Instance) -> list[tuple[int, ...]]:
    """Read a table of a label and an item in each row, which may begin with headings."""
    faults = Faults(source)
    names = ItemIndex(instance.names, instance.num_items, faults)
    rows = _below_title(source, _rows_of_names(source, names), names)
    at_item = _column_of_items(source, rows, names)
    at_label = 1 - at_item
    if rows and _is_heading_of_groups(rows, at_item, names):
        heading = rows.pop(0)
        label = cell(heading, at_label)
        item = cell(heading, at_item)
        source.inform(f"read {label!r:.60} as the labels, {item!r:.60} as the items")
    items_of: dict[str, set[int]] = {}
    for row in rows:
        label = cell(row, at_label)
        item = from_text_cell(cell(row, at_item))
        if isinstance(label, Unreadable):
            faults.add(row, f"the label is {label}", at_label)
        elif not item and _mentions_item(label, names):
            faults.add(row, f"expected {_EXPECTED}, but found {label!r:.60}")
        elif item and not label:
            faults.add(row, f"{item!r:.60} has no label: give every row its own", at_label)
        elif item:
            items_of.setdefault(folded(label), set()).update(names.find([item], row))
    faults.check()
    groups = [tuple(sorted(items)) for label, items in items_of.items() if label and len(items) > 1]
    report = source.inform if groups else source.warn
    report(f"read {counted(len(groups), 'group')} of two or more items as conflicts")
    return groups


def groups_as_table(pairs: object) -> Frame:
    """Return a Python list of pairs as a table of a label and an item."""
    if isinstance(pairs, Mapping) or not isinstance(pairs, Iterable):
        raise InputError(f"groups must be a table or a list of pairs, not {pairs!r:.60}")
    table = Frame("the list of groups", None)
    for line, pair in enumerate(pairs):
        cells = to_list(pair, "a row of groups") if is_sequence(pair) else []
        if len(cells) != 2:
            raise table.error(f"expected {_EXPECTED}, but found {pair!r:.60}", line)
        table.add(line, map(to_cell, cells))
    return table


def _rows_of_names(source: Source | Grid, names: ItemIndex) -> list[InputRow]:
    """Return the rows of a table, under the separator that shows the most names of items."""

    def score(separator: str) -> tuple[int, int]:
        rows = [row.words for row in islice(split(source, separator, strict=False), 30)]
        num_names = sum(from_text_cell(word) in names for words in rows for word in words)
        num_split_rows = sum(len(words) >= 2 for words in rows)
        return num_names, num_split_rows

    separator = max((*separators(source), " "), key=score)
    return list(split(source, separator))


def _is_heading_of_conflicts(row: InputRow, names: ItemIndex) -> bool:
    """Return whether the first `row` of conflicts holds headings. A frame's are never data."""
    if row.line != HEADINGS:
        is_known = all(map(_HEADING.fullmatch, row.words[:2]))
        return is_known and not any(word in names for word in row.words)
    if all(word in names for word in row.words):
        row.source.warn(
            "the headings are names of items, but are not read as a conflict: if the frame was "
            "made from a file without headings, it has lost its first row"
        )
    return True


def _below_title(source: Source | Grid, rows: list[InputRow], names: ItemIndex) -> list[InputRow]:
    """Return the `rows` of groups below any title, and refuse a table that has another shape."""
    start = next((index for index, row in enumerate(rows) if len(row.words) > 1), None)
    if start is None:
        if rows:
            raise rows[0].unexpected(_EXPECTED)
        return rows
    if start:
        source.warn(f"the text above {source.at(rows[start].line)} is not read")
    wide = [row for row in rows if len(row.words) > 2]
    for row in wide:
        if any(from_text_cell(word) in names for word in row.words[2:]):
            raise row.error(
                f"an item stands beyond the second cell: give each row just {_EXPECTED}"
            )
    if wide:
        source.warn("only the first two columns are read", wide[0].line)
    return rows[start:]


def _column_of_items(source: Source | Grid, rows: Sequence[InputRow], names: ItemIndex) -> int:
    """Return the column of a table of groups that names the items.

    It is the second, unless the first has far more names of items.
    """
    first, second = (sum(from_text_cell(cell(row, k)) in names for row in rows) for k in (0, 1))
    if first > 2 * second:
        source.inform("the first column names the items, so the second is read as the labels")
        return 0
    if first == second > 0:
        source.warn("both columns could name items: the first is read as the labels")
    return 1


def _is_heading_of_groups(rows: Sequence[InputRow], at_item: int, names: ItemIndex) -> bool:
    """Return whether the first row of groups holds headings, and not a mistyped item."""
    first = rows[0]
    label = cell(first, 1 - at_item)
    item = from_text_cell(cell(first, at_item))
    if isinstance(first.source, Frame):
        if first.line == HEADINGS and item in names:
            first.source.warn(
                f"the heading {item!r:.60} is an item's name, but is not read as one: if the frame "
                "was made from a file without headings, it has lost its first row"
            )
        return first.line == HEADINGS
    if _mentions_item(item, names) or any(letter.isdigit() for letter in label + item):
        return False
    return all(folded(cell(row, 1 - at_item)) != folded(label) for row in rows[1:])


def _mentions_item(text: str, names: ItemIndex) -> bool:
    """Return whether a cell is an item's name, or has one among its words."""
    return any(word in names for word in (text, *re.split(r"[\s,;|]+", text)))
