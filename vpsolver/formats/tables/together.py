"""Making one item type of the rows that must go into one bin."""

from collections.abc import Sequence
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.adjusting import room_for_all
from vpsolver.formats.tables.cells import folded
from vpsolver.formats.tables.headings import TableColumn
from vpsolver.formats.tables.table import InputTable
from vpsolver.instance import Instance
from vpsolver.support.arguments import Vector, shortened

_Bundle = list[int]
"""The rows that become one item type."""


def join_rows(instance: Instance, table: InputTable) -> Instance:
    """Return the instance of a table, with one item type for the rows of each `together` label.

    That type has one copy, as large as all the copies of its rows and the cuts between them.

    Raises
    ------
    InputError
        If such rows cannot share a bin, or have a feature that one item type cannot keep.
    """
    column = table.column("together")
    if column is None:
        return instance
    labelled = table.labelled(column)
    table.faults.check()
    _warn_of_names(instance, table, labelled)
    copies = [sum(pair) for pair in zip(instance.demands, instance.optional, strict=True)]
    # A row without copies must not bring its material or its conflicts to the others.
    groups = [[item for item in items if copies[item]] for items in labelled.values()]
    bundles = [items for items in _linked(groups) if sum(copies[item] for item in items) > 1]
    if not bundles:
        return instance
    joiner = _Joiner(instance, table, column, copies)
    joiner.check(bundles)
    return joiner.join(bundles)


def _warn_of_names(instance: Instance, table: InputTable, labelled: dict[str, list[int]]) -> None:
    """Warn of a label that names a row which lacks it, as if the column listed partners."""
    for item, name in enumerate(instance.names or ()):
        items = labelled.get(folded(name), [item])
        if item not in items:
            table.source.warn(
                f"{name!r:.60} is read as a label, and not as the item of that name: give the same "
                "label to every row that goes into the bin",
                table.rows[items[0]].line,
            )
            return


def _linked(groups: Sequence[list[int]]) -> list[_Bundle]:
    """Return the `groups` of rows, with those that share a row made one."""
    bundle_of: dict[int, set[int]] = {}
    for items in filter(None, groups):
        parts = [bundle_of.setdefault(item, {item}) for item in items]
        largest = max(parts, key=len)
        for part in parts:
            if bundle_of[next(iter(part))] is not largest:
                largest |= part
                bundle_of.update(dict.fromkeys(part, largest))
    distinct = {id(bundle): bundle for bundle in bundle_of.values()}
    return [sorted(bundle) for bundle in distinct.values()]


class _Joiner:
    """The instance in which each row is still an item type, and the table that it came from."""

    def __init__(
        self, instance: Instance, table: InputTable, column: TableColumn, copies: list[int]
    ):
        self._instance = instance
        self._table = table
        self._column = column
        self._copies = copies
        self._names = instance.names or [table.source.at(row.line) for row in table.rows]

    def check(self, bundles: list[_Bundle]) -> None:
        """Raise an error that names each row which cannot be joined to the others."""
        instance = self._instance
        if instance.max_items is not None:
            raise self._table.source.error(
                f"{self._column} makes one piece of several, so it does not go with --max-items "
                "(max_items=): count the pieces in a further size column of ones"
            )
        bundle_of = {item: number for number, items in enumerate(bundles) for item in items}
        for conflict in instance.conflicts:
            self._check_conflict(conflict, bundle_of)
        for items in bundles:
            self._check_copies(items)
            self._check_classes(items)
        self._table.faults.check()

    def join(self, bundles: list[_Bundle]) -> Instance:
        """Return the instance in which each bundle is one item type, where its first row was."""
        instance = self._instance
        bundled = {item for items in bundles for item in items}
        singles = [[item] for item in range(instance.num_items) if item not in bundled]
        types = sorted(bundles + singles)
        rows = [
            self._bundle(items) if items[0] in bundled else self._row(items[0]) for items in types
        ]
        per_item = {key: [row[key] for row in rows] for key in rows[0]}
        type_of = {item: number for number, items in enumerate(types) for item in items}
        # A bundle has one copy, so the conflict of one of its rows with itself says nothing.
        conflicts = [
            [type_of[item] for item in conflict]
            for conflict in instance.conflicts
            if conflict[0] != conflict[-1] or conflict[0] not in bundled
        ]
        try:
            joined = instance.replace(**per_item, conflicts=conflicts)
        except InputError as error:
            line = None
            if error.item is not None:
                first_row = types[error.item][0]
                line = self._table.rows[first_row].line
            place = self._table.source.place(line)
            error.args = (f"{place}: {error}, once {self._column} joins it",)
            raise
        return joined._with_rulers(instance._rulers)._with_allowances(instance._allowances)

    def _row(self, item: int) -> dict[str, Any]:
        """Return what the arguments of `Instance` say of one row."""
        instance = self._instance
        return {
            "names": self._names[item],
            "weights": instance.options[item][0],
            "demands": instance.demands[item],
            "optional": instance.optional[item],
            "penalties": instance.penalties[item],
            "max_copies": instance.max_copies[item],
            "classes": instance.classes and instance.classes[item],
        }

    def _bundle(self, items: _Bundle) -> dict[str, Any]:
        """Return what the arguments of `Instance` say of the item type that some rows become."""
        rows = [self._row(item) for item in items]
        is_needed = any(row["demands"] for row in rows)
        return {
            "names": " + ".join(map(self._listed, items)),
            "weights": self._size(items),
            "demands": int(is_needed),
            "optional": int(not is_needed),
            "penalties": 0,
            "max_copies": 1 if all(row["max_copies"] == 1 for row in rows) else None,
            "classes": next(filter(None, (row["classes"] for row in rows)), None),
        }

    def _listed(self, item: int) -> str:
        """Return how the name of a joined item lists the row `item`."""
        name = self._names[item]
        copies = self._copies[item]
        return name if copies == 1 else f"{copies} x {name}"

    def _size(self, items: _Bundle) -> Vector:
        """Return the size of all the copies of `items`, with the cuts between them."""
        options = [self._instance.options[item] for item in items]
        copies = [self._copies[item] for item in items]
        return room_for_all(options, copies, self._instance.kerf)

    def _check_conflict(self, conflict: tuple[int, ...], bundle_of: dict[int, int]) -> None:
        """Refuse a `conflict` within one bundle. `bundle_of` has the bundle of each joined row."""
        first_of: dict[int, int] = {}
        for item in conflict:
            if item not in bundle_of:
                continue
            bundle = bundle_of[item]
            if bundle not in first_of:
                first_of[bundle] = item
            elif first_of[bundle] != item:
                self._refuse(item, f"it conflicts with {self._shown(first_of[bundle])}")
            elif self._copies[item] > 1:
                self._refuse(item, "its copies are also kept apart")

    def _check_copies(self, items: _Bundle) -> None:
        """Refuse the rows of a bundle whose copies are optional, or cannot share a bin."""
        instance = self._instance
        # Under --partial every copy is optional, and so a bundle is packed whole or not at all.
        is_partial = not (self._table.column("optional") or self._table.column("max_demand"))
        for item in items:
            limit = instance.max_copies[item]
            if instance.optional[item] and not is_partial:
                self._refuse(item, "it has optional copies, which a joined item cannot have")
            elif limit is not None and self._copies[item] > limit:
                self._refuse(
                    item, f"a bin holds at most {limit} of its {self._copies[item]} copies"
                )

    def _check_classes(self, items: _Bundle) -> None:
        """Refuse the rows of a bundle that have another class than the first that has one."""
        classes = self._instance.classes
        if classes is None:
            return
        with_class = [item for item in items if classes[item] is not None]
        noun = "class" if self._table.column("class") else "material"
        for item in with_class[1:]:
            if classes[item] != classes[with_class[0]]:
                cause = f"its {noun} is not that of {self._shown(with_class[0])}"
                self._refuse(item, f"{cause}, and a joined item has only one")

    def _refuse(self, item: int, cause: str) -> None:
        message = f"{self._column} keeps {self._shown(item)} in one bin with its label, but {cause}"
        self._table.faults.add(self._table.rows[item], message)

    def _shown(self, item: int) -> str:
        return repr(shortened(self._names[item]))
