"""CSV and TSV: a table of items, and the table of bins that may go with it."""

from collections.abc import Mapping
from typing import Any

from vpsolver.errors import InputError
from vpsolver.exact import Exact
from vpsolver.formats.headings import BIN_WORDS, ITEM_WORDS, Column
from vpsolver.formats.pairs import Names
from vpsolver.formats.source import Source
from vpsolver.formats.table import Table, find_header
from vpsolver.instance import BinType, Instance, VectorLike
from vpsolver.limits import MAX_BIN_TYPES, MAX_ITEM_TYPES


def recognises(source: Source) -> bool:
    """Return whether a row near the top has a known heading."""
    return find_header(source, ITEM_WORDS, {}).num_known > 0


def parse(
    source: Source,
    columns: Mapping[str, str],
    capacity: VectorLike | None,
    bins: Table | list[BinType] | None,
) -> Instance:
    """Read a table of items, to be packed in bins of one `capacity` or in `bins`."""
    table = Table(source, ITEM_WORDS, _for_items(columns), MAX_ITEM_TYPES)
    known = table.columns + (bins.columns if isinstance(bins, Table) else [])
    for name in columns:
        if not any(column.is_called(name) for column in known):
            listed = ", ".join(map(str, known[:20]))
            raise source.error(f"no column is called {name!r:.60}: there are {listed}")
    sizes = table.sizes
    arguments: dict[str, Any] = {"weights": _vectors(table, sizes)}
    if column := table.column("demand"):
        arguments["demands"] = table.counts(column)
    if column := table.column("max_copies"):
        arguments["max_copies"] = table.limits(column)
    if (column := table.column("name")) and any(names := table.texts(column)):
        arguments["names"] = [
            name or f"line {row.line}" for name, row in zip(names, table.rows, strict=True)
        ]
    if column := table.column("conflicts"):
        index = Names(arguments.get("names"), len(table.rows))
        arguments["conflicts"] = [
            (item, other)
            for item, (text, row) in enumerate(zip(table.texts(column), table.rows, strict=True))
            for other in index.find_all(text, row)
        ]
    if isinstance(bins, Table):
        bins = bin_types(bins, _matched(sizes, bins))
    elif bins is None:
        if capacity is None:
            raise source.error(
                "a table of items does not say how large the bins are: "
                "give --capacity or --bins (in Python, capacity= or bins=)"
            )
        bins = [BinType(capacity)]
    if bins and isinstance(bins[0], BinType) and len(bins[0].capacity) != len(sizes):
        raise source.error(
            f"the sizes are {', '.join(map(str, sizes[:20]))}, but the number of capacities is "
            f"{len(bins[0].capacity)}: give one for each, or leave a column out with "
            "--column HEADING=ignore"
        )
    return source.instance(table.rows, bins=bins, **arguments)


def bin_table(source: Source, columns: Mapping[str, str]) -> Table:
    """Open a table of bins. Roles that only items have, and positions, are not for it."""
    given = {
        name: role
        for name, role in columns.items()
        if role not in ("demand", "max_copies", "conflicts") and not name.strip().isdigit()
    }
    return Table(source, BIN_WORDS, given, MAX_BIN_TYPES)


def bin_types(table: Table, sizes: list[Column]) -> list[BinType]:
    """Return the bin types of a table, whose `sizes` are the dimensions in order."""
    cost, stock = table.column("cost"), table.column("available")
    costs = table.numbers(cost) if cost else [1] * len(table.rows)
    available = table.limits(stock) if stock else [None] * len(table.rows)
    if cost is None and len(table.rows) > 1:
        table.source.inform("there is no cost column, so every bin costs 1")
    return [BinType(*row) for row in zip(_vectors(table, sizes), costs, available, strict=True)]


def _for_items(columns: Mapping[str, str]) -> dict[str, str]:
    return {name: role for name, role in columns.items() if role not in ("cost", "available")}


def _vectors(table: Table, sizes: list[Column]) -> list[tuple[Exact, ...]]:
    return list(zip(*map(table.numbers, sizes), strict=True))


def _matched(sizes: list[Column], bins: Table) -> list[Column]:
    """Return the column of the bins for each size of the items."""
    rooms = bins.sizes
    by_key = {room.key: room for room in rooms}
    numbers = [room.number for room in rooms]
    if len(rooms) == len(sizes) and set(by_key) == {size.key for size in sizes}:
        rooms = [by_key[size.key] for size in sizes]
    elif len(rooms) != len(sizes) or (len(rooms) > 1 and None in numbers):
        raise _mismatch(sizes, bins)
    for size, room in zip(sizes, rooms, strict=True):
        if size.unit and room.unit and size.unit != room.unit:
            raise bins.source.error(
                f"{room} is in {room.unit}, but the items' {size} is in {size.unit}: use one unit"
            )
    return rooms


def _mismatch(sizes: list[Column], bins: Table) -> InputError:
    return bins.source.error(
        f"the bins have {', '.join(map(str, bins.sizes[:20]))}, but the items have "
        f"{', '.join(map(str, sizes[:20]))}: give the sizes the same headings in both tables, "
        "or leave a column out with --column HEADING=ignore"
    )
