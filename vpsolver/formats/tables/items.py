"""CSV and TSV: a table of items, and the table of bins that may go with it."""

import csv
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.draft import Draft, has_plain_bins
from vpsolver.formats.tables.cells import as_text_cell
from vpsolver.formats.tables.headings import BIN_WORDS, ITEM_WORDS, Column
from vpsolver.formats.tables.pairs import Names
from vpsolver.formats.tables.sheet import _TOTAL, Table, find_header
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance, VectorLike
from vpsolver.support.exact import Exact
from vpsolver.support.limits import MAX_BIN_TYPES, MAX_ITEM_TYPES

_SEPARATOR = "|"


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


def dumps(instance: Instance, draft: Draft) -> str:
    """Return the table of items. It has columns for limits and conflicts only if there are any."""
    draft.require_one_option(instance)
    if not instance.num_items:
        raise draft.refusal("an instance without items")
    names = _names(instance, draft)
    columns = {} if names is None else {"name": list(map(as_text_cell, names))}
    for dimension, header in enumerate(_headers("size", instance)):
        columns[header] = [draft.number(size[dimension]) for size in instance.weights]
    columns["demand"] = list(map(str, instance.demands))
    if any(instance.max_copies):
        columns["max_copies"] = [str(limit or "") for limit in instance.max_copies]
    if instance.conflicts:
        listed: list[list[str]] = [[] for _ in instance.demands]
        for first, second in instance.conflicts:
            listed[first].append(str(second) if names is None else names[second])
        columns["conflicts"] = [as_text_cell(_SEPARATOR.join(others)) for others in listed]
    if any(instance.kerf):
        kerf = ",".join(map(draft.number, instance.kerf))
        draft.note(f"a table cannot hold the kerf: read it with --kerf {kerf}")
    if instance.max_items is not None:
        draft.note(f"a table cannot hold max_items: read it with --max-items {instance.max_items}")
    return _text(columns, draft)


def dumps_bins(instance: Instance, draft: Draft) -> str:
    """Return the table of bin types."""
    columns = {
        header: [draft.number(kind.capacity[dimension]) for kind in instance.bins]
        for dimension, header in enumerate(_headers("size", instance))
    }
    columns["cost"] = [draft.number(kind.cost) for kind in instance.bins]
    stock = (kind.available for kind in instance.bins)
    columns["available"] = ["" if count is None else str(count) for count in stock]
    return _text(columns, draft)


def omit_bins(instance: Instance, draft: Draft) -> None:
    """Say how to give a table its capacity, or refuse bins that need a table of their own."""
    if not has_plain_bins(instance):
        raise draft.refusal(
            "the bins' types, costs and stock",
            "bins_path= or --bins-output names a second table for them; or write mvp or json",
        )
    capacity = ",".join(map(draft.number, instance.capacity))
    draft.note(f"a table of items cannot hold the bins: read it with --capacity {capacity}")


def _headers(word: str, instance: Instance) -> list[str]:
    count = instance.num_dimensions
    return [word] if count == 1 else [f"{word}{k + 1}" for k in range(count)]


def _names(instance: Instance, draft: Draft) -> Sequence[str] | None:
    """Return the names as a reader will see them. A conflict must be able to find its items."""
    if instance.names is None:
        return None
    names = tuple(" ".join(name.split()) for name in instance.names)
    if names != instance.names:
        draft.note("white space in the names is trimmed to single spaces")
    if "" in names:
        draft.note("empty names are not kept")
    if len(names) > 1 and _TOTAL.fullmatch(names[-1]):
        what = f"a last item named {names[-1]!r}, which reads as a row of totals"
        raise draft.refusal(what, "rename it, or write json")
    for name in names:
        if any(char < " " or char == "\x7f" or "\ud800" <= char <= "\udfff" for char in name):
            raise draft.refusal(f"the name {name!r:.60}, which is not plain text")
    counts = Counter(names)
    for item in sorted({item for pair in instance.conflicts for item in pair}):
        name = names[item]
        if counts[name] > 1 or not name or _SEPARATOR in name:
            raise draft.refusal(
                f"the conflicts of {instance.describe_item(item)}",
                f"give it a name of its own without {_SEPARATOR!r}, or write json",
            )
    return names


def _text(columns: dict[str, list[str]], draft: Draft) -> str:
    stream = io.StringIO()
    table = csv.writer(stream, delimiter="\t" if draft.format == "tsv" else ",")
    table.writerows([list(columns), *zip(*columns.values(), strict=True)])
    text = stream.getvalue()
    # Without the mark, Excel takes UTF-8 for a legacy code page.
    return text if text.isascii() else f"\ufeff{text}"
