"""A table of items, in a CSV or TSV file, a workbook or a data frame."""

import re
from collections.abc import Mapping
from itertools import compress
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.adjusting import Adjustments
from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables.cells import SEPARATOR, folded, listed_labels
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.header import find_header
from vpsolver.formats.tables.headings import AS_MATERIAL, ITEM_WORDS, Column, dimension_names
from vpsolver.formats.tables.pairs import Names
from vpsolver.formats.tables.sheet import Table
from vpsolver.formats.tables.stock import Supply
from vpsolver.formats.text.computing import resource_of
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance
from vpsolver.support.limits import MAX_ITEM_TYPES
from vpsolver.support.rulers import Ruler, Style

_FLAGS = frozenset(("yes", "no", "y", "n", "true", "false", "0"))


def recognises(source: Source) -> bool:
    """Return whether a row near the top has a known heading."""
    return find_header(source, ITEM_WORDS, {}).num_known > 0


def parse(
    source: Source | Grid,
    columns: Mapping[str, str],
    supply: Supply,
    adjustments: Adjustments,
    max_classes: int | None,
) -> Instance:
    """Read a table of items, to be packed in the bins of `supply`."""
    given = {name: role for name, role in columns.items() if role not in ("cost", "available")}
    table = Table(source, ITEM_WORDS, given, MAX_ITEM_TYPES)
    known = table.columns + (supply.bins.columns if isinstance(supply.bins, Table) else [])
    for name in columns:
        if not any(column.is_called(name) for column in known):
            listed = ", ".join(map(str, known[:20]))
            raise source.error(f"no column is called {name!r:.60}: there are {listed}")
    arguments = _items(table, max_classes)
    try:
        if supply.bins is None and not supply.capacity and not adjustments.split:
            raise source.error(
                "a table of items does not say how large the bins are: "
                "give --capacity or --bins (in Python, capacity= or bins=)"
            )
        bins, rulers = _bins(table, supply, arguments)
        arguments = adjustments.apply(source, arguments | bins, rulers)
        allowances = adjustments.allowances(source, bins, rulers)
    except InputError:
        table.faults.check()  # Bad cells come first, since they may be the cause.
        raise
    instance = _instance(table, arguments, rulers, adjustments.after)._with_allowances(allowances)
    selective = any(kind.classes is not None for kind in instance.bins)
    if instance.classes and instance.max_classes is None and not selective:
        source.warn(
            f"{table.column('class')} limits nothing: give the most classes per bin with "
            "--max-classes N (in Python, max_classes=), or use --column HEADING=ignore"
        )
    return instance


def _items(table: Table, max_classes: int | None) -> dict[str, Any]:
    """Return what a table says, as arguments of `Instance`."""
    weights = zip(*(table.measured(size).values for size in table.sizes), strict=True)
    arguments = {"weights": list(weights), **_copies(table), **_classes(table, max_classes)}
    if headings := dimension_names(table.sizes):
        arguments["dimensions"] = list(map(Caption, headings))
    if column := table.column("max_copies"):
        arguments["max_copies"] = table.limits(column)
    if (column := table.column("name")) and any(names := table.texts(column)):
        kind = Caption if column.inferred else str
        arguments["names"] = [
            kind(name or table.source.at(row.line))
            for name, row in zip(names, table.rows, strict=True)
        ]
    arguments["conflicts"] = _kept_apart(table)
    if column := table.column("conflicts"):
        index = Names(arguments.get("names"), len(table.rows), table.faults)
        arguments["conflicts"] += [
            (item, other)
            for item, (text, row) in enumerate(zip(table.texts(column), table.rows, strict=True))
            for other in index.find_all(text, row)
        ]
    return arguments


def _bins(
    table: Table, supply: Supply, items: dict[str, Any]
) -> tuple[dict[str, Any], tuple[Ruler, ...]]:
    """Return the bins and the kerf as arguments of `Instance`, and the unit of each dimension."""
    source, sizes = table.source, table.sizes
    own = [
        measured._replace(
            what=f"the items' {measured.what}",
            largest_needed=max(compress(measured.values, items["demands"]), default=0),
        )
        for measured in map(table.measured, sizes)
    ]
    arguments, rulers = supply.arguments(source, own, sizes, items["classes"])
    bins = arguments["bins"]
    if bins and isinstance(bins[0], BinType) and len(bins[0].capacity) != len(sizes):
        raise source.error(
            f"the sizes are {', '.join(map(str, sizes[:20]))}, but the number of capacities is "
            f"{len(bins[0].capacity)}: give one for each, or leave a column out with "
            f"--column HEADING=ignore. {AS_MATERIAL}"
        )
    return arguments, rulers


def _instance(
    table: Table, arguments: dict[str, Any], rulers: tuple[Ruler, ...], after: str
) -> Instance:
    """Make the instance, or name every row that stands in the way."""
    item = None
    if not table.faults:
        try:
            return Instance(**arguments, name=table.source.stem)._with_rulers(rulers)
        except InputError as error:
            if (item := error.item) is None:
                error.args = (f"{table.source.place()}: {error}",)
                raise
            first = table.source.error(str(error), table.rows[item].line)
    unit = " (in inches)" * (rulers == (Ruler("in", Style.FEET),))
    if resource_of(ruler.unit for ruler in rulers):
        unit = f" (in {', '.join(ruler.unit or 'no unit' for ruler in rulers[:20])})"
    table.faults.add_items(table.rows, arguments, unit + after)
    table.faults.check(item)
    raise first


def _either(table: Table, first: str, second: str, cause: str) -> Column | None:
    """Return the column that has one of two roles, which exclude each other."""
    one, other = table.column(first), table.column(second)
    if one and other:
        raise table.source.error(
            f"{one} is read as {first} and {other} as {second}, but {cause}: "
            "leave one out with --column HEADING=ignore"
        )
    return one or other


def _copies(table: Table) -> dict[str, Any]:
    """Return the demands, the optional copies and their penalties."""
    demand, penalty = table.column("demand"), table.column("penalty")
    extra = _either(table, "optional", "max_demand", "both give the optional copies")
    demands = table.counts(demand) if demand else [0 if extra else 1] * len(table.rows)
    if extra is None:
        if penalty:
            raise table.source.error(
                f"{penalty} is the cost of leaving out an optional copy, but no copy is optional: "
                "add a column 'optional' or 'max qty', or use --column HEADING=ignore"
            )
        return {"demands": demands}
    if extra.role == "optional":
        optional = table.counts(extra, blank_is_zero=True)
    else:
        optional = []
        for least, most, row in zip(demands, table.counts(extra), table.rows, strict=True):
            if most < least and row not in table.faults:
                table.faults.add(row, f"{extra} is {most}, which is less than {demand}, {least}")
            optional.append(most - least)
    penalties = table.numbers(penalty, blank_is_zero=True) if penalty else [0] * len(demands)
    if any(penalties) and not any(optional):
        table.source.warn(f"{penalty} has no effect, since no copy is optional")
    if not any(demands) and not any(penalties):
        table.source.warn(
            "every copy may be left out at no cost: add a column 'min qty' or 'penalty'"
        )
    return {"demands": demands, "optional": optional, "penalties": penalties}


def _classes(table: Table, limit: int | None) -> dict[str, Any]:
    """Return each item type's class, in its first spelling, and the most classes per bin."""
    column = _either(table, "material", "class", "an item has only one class")
    spellings: dict[str, str | None] = {"": None}
    texts = table.texts(column) if column else []
    classes = [spellings.setdefault(folded(text), text) for text in texts]
    if column is None or not any(classes):
        return {"classes": None, "max_classes": limit}
    if column.role == "class":
        return {"classes": classes, "max_classes": limit}
    if limit not in (None, 1):
        raise table.source.error(
            f"{column} allows one material per bin, but the limit on classes is {limit!r:.60}: "
            "drop the limit, or use --column HEADING=class"
        )
    if None in classes:
        line = table.rows[classes.index(None)].line
        table.source.warn(f"an item without {column} may share a bin with any material", line)
    return {"classes": classes, "max_classes": 1}


def _kept_apart(table: Table) -> list[tuple[int, ...]]:
    """Return a group for each label, and the conflict of each labelled type with itself."""
    column = table.column("apart")
    groups: dict[str, list[int]] = {}
    for item, text in enumerate(table.texts(column) if column else ()):
        for label in set(map(folded, listed_labels(text))):
            groups.setdefault(label, []).append(item)
    if groups.keys() == {"0", "1"}:
        table.source.warn(f"{column} is read as two groups, 0 and 1, and not as no and yes")
    elif groups and groups.keys() <= _FLAGS:
        raise table.source.error(
            f"{column} holds only {' and '.join(map(repr, groups))}, which does not say what is "
            "kept apart: give a label to the rows that must not share a bin, and none to the others"
        )
    for label, items in groups.items():
        parts = re.split("[,;]", label)
        if len(parts) > 1 and any(folded(part) in groups for part in parts):
            cause = f"{label!r:.60} may be one label or several: separate labels with {SEPARATOR!r}"
            table.faults.add(table.rows[items[0]], cause)
    alone = [(item, item) for items in groups.values() for item in items]
    return [*alone, *(tuple(items) for items in groups.values() if len(items) > 1)]
