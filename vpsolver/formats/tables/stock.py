"""CSV and TSV: a table of bin types."""

from collections.abc import Iterable, Mapping, Sequence

from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables.cells import SEPARATOR, folded, listed_labels
from vpsolver.formats.tables.headings import BIN_WORDS, IGNORE, ITEM_WORDS, Column, column
from vpsolver.formats.tables.sheet import Table
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance
from vpsolver.support.limits import MAX_BIN_TYPES
from vpsolver.support.naming import Label


def load(source: Source, columns: Mapping[str, str], cost: str | None) -> Table:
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
        varied = len(set(table.vectors(table.sizes))) > 1
        source.inform(f"there is no cost column, so every bin costs 1{hint * varied}")
    return table


def for_items(
    table: Table, sizes: list[Column], classes: Sequence[Label | None] | None
) -> list[BinType]:
    """Return the bin types for a table of items, which has these sizes and classes."""
    return _bin_types(table, _matched(sizes, table), classes)


def for_instance(table: Table, instance: Instance) -> list[BinType]:
    """Return the bin types that replace an instance's own."""
    sizes = [column(0, name, ITEM_WORDS, {}) for name in instance.dimensions or ()]
    named_alike = sorted(size.key for size in sizes) == sorted(room.key for room in table.sizes)
    rooms = _matched(sizes, table) if named_alike else table.sizes
    return _bin_types(table, rooms, instance.classes)


def _bin_types(
    table: Table, sizes: list[Column], classes: Sequence[Label | None] | None
) -> list[BinType]:
    cost, stock, name = map(table.column, ("cost", "available", "name"))
    nothing = [None] * len(table.rows)
    rows = zip(
        table.vectors(sizes),
        table.numbers(cost) if cost else [1] * len(table.rows),
        table.limits(stock) if stock else nothing,
        [Caption(text) or None for text in table.texts(name)] if name else nothing,
        _taken(table, classes or ()),
        strict=True,
    )
    return [BinType(*row) for row in rows]


def _taken(table: Table, classes: Iterable[Label | None]) -> list[list[Label] | None]:
    """Return the classes that each bin type takes, spelled as the items spell them."""
    spellings: dict[str, list[Label]] = {}
    for label in dict.fromkeys(classes):
        if label is not None:
            spellings.setdefault(folded(str(label)), []).append(label)
    material = table.column("material")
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


def _matched(sizes: list[Column], bins: Table) -> list[Column]:
    """Return the column of the bins for each size of the items."""
    rooms = bins.sizes
    by_key = {room.key: room for room in rooms}
    numbers = [room.number for room in rooms]
    if len(rooms) == len(sizes) and set(by_key) == {size.key for size in sizes}:
        rooms = [by_key[size.key] for size in sizes]
    elif len(rooms) != len(sizes) or (len(rooms) > 1 and None in numbers):
        raise bins.source.error(
            f"the bins have {', '.join(map(str, bins.sizes[:20]))}, but the items have "
            f"{', '.join(map(str, sizes[:20]))}: give the sizes the same headings in both tables, "
            "or leave a column out with --column HEADING=ignore"
        )
    for size, room in zip(sizes, rooms, strict=True):
        if size.unit and room.unit and size.unit != room.unit:
            raise bins.source.error(
                f"{room} is in {room.unit}, but the items' {size} is in {size.unit}: use one unit"
            )
    return rooms
