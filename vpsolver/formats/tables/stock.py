"""The bins that `read` is given: one capacity, bin types, or a table of bin types."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables.cells import SEPARATOR, folded, listed_labels
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import BIN_WORDS, IGNORE, Column
from vpsolver.formats.tables.sheet import Table
from vpsolver.formats.tables.vocabulary import QUANTITY
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import Source
from vpsolver.formats.units import Sizes, common_ruler
from vpsolver.instance import BinType
from vpsolver.support.exact import Exact
from vpsolver.support.limits import MAX_BIN_TYPES
from vpsolver.support.naming import Label
from vpsolver.support.rulers import Ruler


@dataclass(frozen=True)
class Supply:
    """What the user says about the bins and the kerf, in the units that it was said in.

    Attributes
    ----------
    capacity, kerf
        One number per dimension, or none.
    bins
        The bin types, where there is no `capacity`.
    kerf_is_list
        Whether the kerf must have a number for every dimension.
    """

    capacity: list[Sizes]
    bins: Table | list[BinType] | None
    kerf: list[Sizes]
    kerf_is_list: bool

    def arguments(
        self,
        source: Origin,
        items: Sequence[Sizes],
        columns: Sequence[Column],
        classes: Sequence[Label | None] | None,
        *,
        in_table: bool = False,
    ) -> tuple[dict[str, Any], tuple[Ruler, ...]]:
        """Return the bins and the kerf for `Instance` in the items' units, and those units.

        The `columns` of the items' sizes decide the order of those in a table of bins. Classes
        that are `in_table` match those of the bins as labels in tables do.
        """
        rooms = self.capacity
        if isinstance(table := self.bins, Table):
            found = map(table.measured, _matched(columns, table) if columns else table.sizes)
            rooms = [room._replace(what=f"the bins' {room.what}") for room in found]
        rulers = [
            common_ruler(source, own, room, kerf) if own else Ruler()
            for own, room, kerf in zip_longest(items, rooms, self.kerf)
        ]
        capacities = list(zip(*map(Sizes.on, rooms, rulers), strict=True))
        arguments: dict[str, Any] = {}
        if isinstance(table, Table):
            arguments["bins"] = _bin_types(table, capacities, classes)
        elif capacities:
            arguments["bins"] = list(map(BinType, capacities))
        elif table is not None:
            arguments["bins"] = _respelled(table, classes or ()) if in_table else table
        if kerf := [values[0] for values in map(Sizes.on, self.kerf, rulers)]:
            arguments["kerf"] = kerf if self.kerf_is_list else kerf[0]
        return arguments, tuple(rulers[: len(items)])


def load(source: Source | Grid, columns: Mapping[str, str], cost: str | None) -> Table:
    """Open a table of bins. Roles that only items have, and positions, are not for it."""
    roles = {role: role for role in (*BIN_WORDS.values(), IGNORE)} | {"class": "material"}
    given = {
        name: roles[role]
        for name, role in columns.items()
        if role in roles and not name.strip().isdigit()
    }
    table = Table(source, BIN_WORDS, given, MAX_BIN_TYPES)
    prices = table.column("cost")
    if prices and cost:
        source.warn(f"{prices} is not used, since each bin type costs its size")
    elif not prices and not cost and len(table.rows) > 1:
        hint = ': --cost size (in Python, cost="size") uses the least material instead'
        varied = any(len(set(table.measured(size).values)) > 1 for size in table.sizes)
        source.inform(f"there is no cost column, so every bin costs 1{hint * varied}")
    return table


def quantities(sizes: Iterable[Column]) -> list[str]:
    """Return what some columns measure, which is the same for ``RAM`` and ``Memory``."""
    return [QUANTITY.get(size.key, size.key) for size in sizes]


def _bin_types(
    table: Table, capacities: list[tuple[Exact, ...]], classes: Sequence[Label | None] | None
) -> list[BinType]:
    cost, stock, name = map(table.column, ("cost", "available", "name"))
    nothing = [None] * len(table.rows)
    rows = zip(
        capacities,
        table.numbers(cost) if cost else [1] * len(table.rows),
        table.limits(stock) if stock else nothing,
        [Caption(text) or None for text in table.texts(name)] if name else nothing,
        _taken(table, classes or ()),
        strict=True,
    )
    table.faults.check()
    return [BinType(*row) for row in rows]


def _spellings(classes: Iterable[Label | None]) -> dict[str, list[Label]]:
    """Return the items' classes that each label stands for, whatever its case and spaces."""
    spellings: dict[str, list[Label]] = {}
    for label in dict.fromkeys(classes):
        if label is not None:
            spellings.setdefault(folded(str(label)), []).append(label)
    return spellings


def _respelled(bins: list[BinType], classes: Iterable[Label | None]) -> list[BinType]:
    """Return the user's bin types, with their classes as the items spell them."""
    spellings = _spellings(classes)
    return [
        replace(kind, classes=tuple(spellings.get(folded(str(c)), [c])[0] for c in kind.classes))
        if isinstance(kind, BinType) and kind.classes
        else kind
        for kind in bins
    ]


def _taken(table: Table, classes: Iterable[Label | None]) -> list[list[Label] | None]:
    """Return the classes that each bin type takes, spelled as the items spell them."""
    spellings, material = _spellings(classes), table.column("material")
    texts = table.texts(material) if material else [""] * len(table.rows)
    if any(texts) and not spellings:
        table.source.warn(f"{material} is not used, since no item has a material or class")
        return [None] * len(texts)
    taken = []
    for text in texts:
        whole = SEPARATOR in text and folded(text) in spellings
        words = [text] if whole else listed_labels(text)
        taken.append([label for word in words for label in spellings.get(folded(word), [word])])
    return [labels or None for labels in taken]


def _matched(sizes: Sequence[Column], bins: Table) -> list[Column]:
    """Return the column of the bins for each size of the items."""
    rooms = bins.sizes
    if len(rooms) == len(sizes):
        for keys in (lambda columns: [column.key for column in columns]), quantities:
            by_key = dict(zip(keys(rooms), rooms, strict=True))
            if len(by_key) == len(rooms) and by_key.keys() == set(keys(sizes)):
                return [by_key[key] for key in keys(sizes)]
        if len(rooms) == 1 or all(room.number is not None for room in rooms):
            return rooms
    raise bins.source.error(
        f"the bins have {', '.join(map(str, rooms[:20]))}, but the items have "
        f"{', '.join(map(str, sizes[:20]))}: give the sizes the same headings in both tables, "
        "or leave a column out with --column HEADING=ignore"
    )
