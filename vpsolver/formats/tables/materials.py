"""The material of each item, which several columns may give, and the bins that take it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from vpsolver.formats.tables.cells import SEPARATOR, folded, listed_labels
from vpsolver.formats.tables.headings import Column
from vpsolver.formats.tables.table import Table
from vpsolver.instance import BinType
from vpsolver.support.naming import Label

_BETWEEN = " / "
"""What stands between the parts of a material, as in ``IPE200 / S355``."""

_Index = dict[str, list[Label]]
"""The classes that each label stands for, whatever its case and spaces."""


@dataclass(frozen=True)
class Materials:
    """The class of each item type, and the cells of the columns that it is made of, if any."""

    classes: Sequence[Label | None]
    cells: Mapping[Column, Sequence[str]] = field(default_factory=dict)

    def index(self, column: Column | None = None) -> _Index:
        """Return the classes that each label in a column stands for, or each whole label."""
        labels = self.classes if column is None else self.cells[column]
        index: _Index = {}
        for label, item_class in dict.fromkeys(zip(labels, self.classes, strict=True)):
            if item_class is not None:
                index.setdefault(folded(str(label)), []).append(item_class)
        return index


def of_items(table: Table, columns: Sequence[Column]) -> Materials:
    """Return each row's combination of labels as a class, each label in its first spelling."""
    cells = {column: _as_first_spelled(table.texts(column)) for column in columns}
    cells = {column: labels for column, labels in cells.items() if any(labels)}
    shown = [cells[column] for column in _telling(cells)]
    combinations: dict[str, tuple[str, ...]] = {}
    classes: list[Label | None] = []
    for row, parts in zip(table.rows, zip(*shown, strict=True), strict=False):
        label = _BETWEEN.join(part or "-" for part in parts)
        if label not in combinations and any(parts) and not all(parts):
            message = f"{label!r:.60} has an empty cell, and is read as a material of its own"
            table.source.warn(message, row.line)
        if combinations.setdefault(label, parts) != parts:
            cause = f"two materials would both be called {label!r:.60}"
            table.faults.add(row, f"{cause}: take the {_BETWEEN!r} out of their cells")
        classes.append(label if any(parts) else None)
    return Materials(classes, cells)


def respelled(bins: list[BinType], materials: Materials) -> list[BinType]:
    """Return the user's bin types, with their classes as the items spell them."""
    index = materials.index()
    return [
        replace(kind, classes=tuple(index.get(folded(str(c)), [c])[0] for c in kind.classes))
        if isinstance(kind, BinType) and kind.classes
        else kind
        for kind in bins
    ]


def taken(bins: Table, materials: Materials) -> list[list[Label] | None]:
    """Return the classes that each row of a table of bins takes, or ``None`` for all of them."""
    cells = {column: bins.texts(column) for column in bins.having("material")}
    cells = {column: texts for column, texts in cells.items() if any(texts)}
    index = materials.index()
    if not cells or not index:
        for column in cells:
            bins.source.warn(f"{column} is not used, since no item has a material or class")
        return [None] * len(bins.rows)

    if len(cells) == 1 or len(materials.cells) <= 1:
        # One side has its materials in one column, and may spell out the other's combinations.
        rows = [_BETWEEN.join(texts) for texts in zip(*cells.values(), strict=True)]
        listed = [_listed(text, index) for text in rows]
        is_plain = len(cells) == 1 and len(materials.cells) <= 1
        if is_plain or any(folded(word) in index for words in listed for word in words):
            return [
                [label for word in words for label in index.get(folded(word), [word])] or None
                for words in listed
            ]
    indices = _counterparts(bins, cells, materials)
    return [
        _fitting([(cells[column][row], own) for column, own in indices.items()])
        for row in range(len(bins.rows))
    ]


def _as_first_spelled(texts: Sequence[str]) -> list[str]:
    spellings = {"": ""}
    return [spellings.setdefault(folded(text), text) for text in texts]


def _telling(cells: Mapping[Column, Sequence[str]]) -> list[Column]:
    """Return the columns that name a material. One such as ``Material code`` may add nothing."""
    plain = [labels for column, labels in cells.items() if not column.inferred]
    combinations = set(zip(*plain, strict=True))
    if not plain or not all(map(any, combinations)):
        return list(cells)
    return [
        column
        for column, labels in cells.items()
        if not column.inferred or len(set(zip(*plain, labels, strict=True))) > len(combinations)
    ]


def _listed(text: str, index: _Index) -> list[str]:
    """Return the labels that a cell lists, or the cell itself if an item has it as its label."""
    return [text] if SEPARATOR in text and folded(text) in index else listed_labels(text)


def _counterparts(
    bins: Table, cells: Mapping[Column, Sequence[str]], materials: Materials
) -> dict[Column, _Index]:
    """Return, for each column of the bins' materials, the index of the items' matching column."""
    # Items from another format have their classes, and no columns.
    sides: list[Column | None] = [*materials.cells] or [None]
    free = {column: materials.index(column) for column in sides}
    matched: dict[Column, _Index] = {}

    def shares_labels(column: Column, other: Column | None) -> bool:
        words = (word for text in cells[column] for word in listed_labels(text))
        return any(folded(word) in free[other] for word in words)

    tests: tuple[Callable[[Column, Column | None], bool], ...] = (
        lambda column, other: other is not None and column.is_called(other.heading),
        lambda column, other: other is not None and column.key == other.key,
        shares_labels,
    )
    for test in tests:
        for column in cells:
            found = [other for other in free if test(column, other)]
            if len(found) == 1 and column not in matched:
                matched[column] = free.pop(found[0])
    for column in cells:
        if column not in matched and free:
            others = " or ".join(str(other or "class") for other in free)
            raise bins.source.error(
                f"{column} has neither the heading nor the labels of the items' {others}: give "
                "a material the same heading in both tables, or use --column HEADING=ignore"
            )
        if column not in matched:
            bins.source.warn(f"{column} is not used, since the items have no such column")
    return matched


def _fitting(row: Sequence[tuple[str, _Index]]) -> list[Label] | None:
    """Return the classes that agree with every cell of a row. An empty cell agrees with all."""
    stated = [(text, index) for text, index in row if listed_labels(text)]
    if not stated:
        return None
    agreeing = sorted(
        (
            [label for word in [*_listed(text, index), ""] for label in index.get(folded(word), ())]
            for text, index in stated
        ),
        key=len,
    )
    common = set(agreeing[0]).intersection(*agreeing[1:])
    classes = [label for label in agreeing[0] if label in common]
    # A bin type that takes no item keeps its own material, since no class at all would mean any.
    return classes or [_BETWEEN.join(text for text, _ in stated)]
