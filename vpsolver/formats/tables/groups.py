"""Conflicts as rows of a label and an item: different items that share a label conflict."""

import re
from collections.abc import Iterable, Mapping, Sequence

from vpsolver.errors import InputError
from vpsolver.formats.tables.cells import folded, from_text_cell
from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.faults import Faults
from vpsolver.formats.tables.frames import HEADINGS, Frame
from vpsolver.formats.tables.grid import Grid, Unreadable, to_cell
from vpsolver.formats.tables.pairs import Names, rows_of_names
from vpsolver.formats.text.source import Row, Source
from vpsolver.instance import Instance
from vpsolver.support.arguments import counted, is_sequence, to_list

_EXPECTED = "a label and an item, such as a student and an exam"


def parse(source: Source | Grid, instance: Instance) -> list[tuple[int, ...]]:
    """Read a table of a label and an item in each row, which may begin with headings."""
    faults = Faults(source)
    names = Names(instance.names, instance.num_items, faults)
    rows = _body(source, rows_of_names(source, names), names)
    at_item = _column_of_items(source, rows, names)
    at_label = 1 - at_item
    if rows and _is_heading(rows, at_item, names):
        heading = rows.pop(0)
        label, item = cell(heading, at_label), cell(heading, at_item)
        source.inform(f"read {label!r:.60} as the labels, {item!r:.60} as the items")
    items_of: dict[str, set[int]] = {}
    for row in rows:
        label, item = cell(row, at_label), from_text_cell(cell(row, at_item))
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


def as_table(pairs: object) -> Frame:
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


def _body(source: Source | Grid, rows: list[Row], names: Names) -> list[Row]:
    """Return the rows below any title, and refuse a table that has another shape."""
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


def _column_of_items(source: Source | Grid, rows: Sequence[Row], names: Names) -> int:
    """Return the second column, unless the first has far more names of items."""
    first, second = (sum(from_text_cell(cell(row, k)) in names for row in rows) for k in (0, 1))
    if first > 2 * second:
        source.inform("the first column names the items, so the second is read as the labels")
        return 0
    if first == second > 0:
        source.warn("both columns could name items: the first is read as the labels")
    return 1


def _is_heading(rows: Sequence[Row], at_item: int, names: Names) -> bool:
    """Return whether the first row holds headings, and not an item whose name is mistyped."""
    first = rows[0]
    label, item = cell(first, 1 - at_item), from_text_cell(cell(first, at_item))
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


def _mentions_item(text: str, names: Names) -> bool:
    """Return whether a cell is an item's name, or has one among its words."""
    return any(word in names for word in (text, *re.split(r"[\s,;|]+", text)))
