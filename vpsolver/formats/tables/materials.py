"""The material of each item, which several columns may give, and the bins that take it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from vpsolver.formats.tables.cells import SEPARATOR, folded, listed_labels
from vpsolver.formats.tables.headings import TableColumn
from vpsolver.formats.tables.table import InputTable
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
    cells: Mapping[TableColumn, Sequence[str]] = field(default_factory=dict)

    def index(self, column: TableColumn | None = None) -> _Index:
        """Return the classes that each label in a column stands for, or each whole label."""
        labels = self.classes if column is None else self.cells[column]
        index: _Index = {}
        for label, item_class in dict.fromkeys(zip(labels, self.classes, strict=True)):
            if item_class is not None:
                index.setdefault(folded(str(label)), []).append(item_class)
        return index


def item_materials(table: InputTable, columns: Sequence[TableColumn]) -> Materials:
    """Return each row's combination of labels as a class, each label in its first spelling."""
    cells = {column: _as_first_spelled(table.texts(column)) for column in columns}
    cells = {column: labels for column, labels in cells.items() if any(labels)}
    shown = [cells[column] for column in _naming_columns(cells)]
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

    def spelled(label: Label) -> Label:
        return index.get(folded(str(label)), [label])[0]

    return [
        replace(kind, classes=tuple(map(spelled, kind.classes)))
        if isinstance(kind, BinType) and kind.classes
        else kind
        for kind in bins
    ]


def classes_taken(bins: InputTable, materials: Materials) -> list[list[Label] | None]:
    """Return the classes that each row of a table of `bins` takes, or ``None`` for all of them."""
    cells = {column: bins.texts(column) for column in bins.having("material")}
    cells = {column: texts for column, texts in cells.items() if any(texts)}
    index = materials.index()
    if not cells or not index:
        for column in cells:
            bins.source.warn(f"{column} is not used, since no item has a material or class")
        return [None] * len(bins.rows)

    bins_have_one_column = len(cells) == 1
    items_have_one_column = len(materials.cells) <= 1
    if bins_have_one_column or items_have_one_column:
        # One side has its materials in one column, and may spell out the other's combinations.
        rows = [_listed(_BETWEEN.join(texts), index) for texts in zip(*cells.values(), strict=True)]
        spells_out = any(folded(label) in index for labels in rows for label in labels)
        if spells_out or (bins_have_one_column and items_have_one_column):
            return [_classes_named(labels, index) for labels in rows]
    indices = _counterparts(bins, cells, materials)
    return [
        _agreeing_classes([(cells[column][row], indices[column]) for column in indices])
        for row in range(len(bins.rows))
    ]


def _classes_named(labels: list[str], index: _Index) -> list[Label] | None:
    """Return the classes that `labels` stand for, if any. A label that no item has is kept."""
    classes: list[Label] = []
    for label in labels:
        classes += index.get(folded(label), [label])
    return classes or None


def _as_first_spelled(texts: Sequence[str]) -> list[str]:
    """Return `texts`, with each label spelled as it is the first time."""
    spellings = {"": ""}
    return [spellings.setdefault(folded(text), text) for text in texts]


def _naming_columns(cells: Mapping[TableColumn, Sequence[str]]) -> list[TableColumn]:
    """Return the columns that name a material. One such as ``Material code`` may add nothing."""
    # A column that is known only by its words counts if it splits the others' combinations.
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
    if SEPARATOR in text and folded(text) in index:
        return [text]
    return listed_labels(text)


def _counterparts(
    bins: InputTable, cells: Mapping[TableColumn, Sequence[str]], materials: Materials
) -> dict[TableColumn, _Index]:
    """Return, for each column of the bins' materials, the index of the items' matching column."""
    # Items from another format have their classes, and no columns.
    sides: list[TableColumn | None] = [*materials.cells] or [None]
    free = {column: materials.index(column) for column in sides}
    matched: dict[TableColumn, _Index] = {}

    def shares_labels(column: TableColumn, other: TableColumn | None) -> bool:
        words = (word for text in cells[column] for word in listed_labels(text))
        return any(folded(word) in free[other] for word in words)

    def shares_heading(column: TableColumn, other: TableColumn | None) -> bool:
        return other is not None and column.is_called(other.heading)

    def shares_key(column: TableColumn, other: TableColumn | None) -> bool:
        return other is not None and column.key == other.key

    for is_match in (shares_heading, shares_key, shares_labels):
        for column in cells:
            found = [other for other in free if is_match(column, other)]
            if len(found) == 1 and column not in matched:
                matched[column] = free.pop(found[0])
    for column in cells:
        if column in matched:
            continue
        if free:
            others = " or ".join(str(other or "class") for other in free)
            raise bins.source.error(
                f"{column} has neither the heading nor the labels of the items' {others}: give "
                "a material the same heading in both tables, or use --column HEADING=ignore"
            )
        bins.source.warn(f"{column} is not used, since the items have no such column")
    return matched


def _agreeing_classes(row: Sequence[tuple[str, _Index]]) -> list[Label] | None:
    """Return the classes that agree with every cell of a `row` of bins, or ``None`` for all.

    Each cell comes with the index of the items' matching column. An empty cell, on either side,
    agrees with all.
    """
    stated = [(text, index) for text, index in row if listed_labels(text)]
    if not stated:
        return None
    agreeing = []
    for text, index in stated:
        keys = [*map(folded, _listed(text, index)), ""]
        agreeing.append([label for key in keys for label in index.get(key, ())])
    fewest = min(agreeing, key=len)
    common = set(fewest).intersection(*agreeing)
    classes = [label for label in fewest if label in common]
    # A bin type that takes no item keeps its own material, since no class at all would mean any.
    return classes or [_BETWEEN.join(text for text, _ in stated)]
