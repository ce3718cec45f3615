"""A table of items, in a CSV or TSV file, a workbook or a data frame."""

from itertools import compress
from shlex import quote
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.adjusting import Adjustments
from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables import materials
from vpsolver.formats.tables.bins import Supply
from vpsolver.formats.tables.given_roles import GivenRoles
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.header_row import find_header
from vpsolver.formats.tables.headings import AS_MATERIAL, ITEM_WORDS, Column, dimension_names
from vpsolver.formats.tables.materials import Materials
from vpsolver.formats.tables.pairs import Names
from vpsolver.formats.tables.table import Table
from vpsolver.formats.tables.vocabulary import QUANTITY
from vpsolver.formats.text.resources import resource_of
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance
from vpsolver.support.limits import MAX_ITEM_TYPES
from vpsolver.support.rulers import Ruler, Style

_SIDES = ("length", "width", "height", "depth", "w", "size")
"""The sizes that may describe a piece's shape. Of several, pieces lie along the earliest."""


def recognises(source: Source) -> bool:
    """Return whether a row near the top has a known heading."""
    return find_header(source, ITEM_WORDS, {}).num_known > 0


def load(source: Source | Grid, roles: GivenRoles, supply: Supply) -> Table:
    """Open a table of items, and check that each heading which the user names is in some table."""
    table = Table(source, ITEM_WORDS, roles.items, MAX_ITEM_TYPES)
    known = table.columns + (supply.bins.columns if isinstance(supply.bins, Table) else [])
    for name in roles.headings:
        if not any(column.is_called(name) for column in known):
            listed = ", ".join(map(str, known[:20]))
            raise source.error(f"no column is called {name!r:.60}: there are {listed}")
    return table


def warn_of_sums(table: Table) -> None:
    """Warn of a width or the like beside a length, since it is added up as a further dimension."""
    side_of = {size: QUANTITY.get(size.key, size.key) for size in table.sizes}
    sides = [size for side in _SIDES for size in side_of if side_of[size] == side]
    unasked = [size for size in sides[1:] if not size.is_given]
    if not unasked:
        return

    def options(role: str) -> str:
        return " ".join(f"--column {quote(f'{size.heading}={role}')}" for size in unasked)

    table.source.warn(
        f"{', '.join(map(str, sides[:-1]))} and {sides[-1]} are each summed over the pieces in a "
        f"bin, and do not describe {'a box' if sides[2:] else 'a rectangle or a cross-section'}. "
        f"To cut along {sides[0]} from stock of the same section, use {options('material')}. To "
        "load by space, give one column of area or volume in their place, or bound the load with "
        f"`vpsolver boxes`. To keep the sums, use {options('size')}"
    )


def parse(
    table: Table, supply: Supply, adjustments: Adjustments, max_classes: int | None
) -> Instance:
    """Read a table of items, to be packed in the bins of `supply`. Each row is an item type."""
    source = table.source
    arguments = _items(table)
    made_of = _materials(table)
    arguments |= _classes(table, made_of, max_classes)
    try:
        if supply.bins is None and not supply.capacity and not adjustments.split:
            raise source.error(
                "a table of items does not say how large the bins are: "
                "give --capacity or --bins (in Python, capacity= or bins=)"
            )
        bins, rulers = _bins(table, supply, arguments["demands"], made_of)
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


def _items(table: Table) -> dict[str, Any]:
    """Return what a table says, except for classes, as arguments of `Instance`."""
    weights = zip(*(table.measured(size).values for size in table.sizes), strict=True)
    arguments = {"weights": list(weights), **_copies(table)}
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
    table: Table, supply: Supply, demands: list[int], made_of: Materials
) -> tuple[dict[str, Any], tuple[Ruler, ...]]:
    """Return the bins and the kerf as arguments of `Instance`, and the unit of each dimension."""
    source, sizes = table.source, table.sizes
    own = [
        measured._replace(
            what=f"the items' {measured.what}",
            largest_needed=max(compress(measured.values, demands), default=0),
        )
        for measured in map(table.measured, sizes)
    ]
    arguments, rulers = supply.arguments(source, own, sizes, made_of)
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


def _materials(table: Table) -> Materials:
    """Return the class of each item type, which is its material if it has one."""
    column = _either(table, "material", "class", "an item has only one class")
    return materials.of_items(table, table.having(column.role) if column and column.role else [])


def _classes(table: Table, made_of: Materials, limit: int | None) -> dict[str, Any]:
    """Return the classes and the most of them per bin, as arguments of `Instance`."""
    classes = made_of.classes
    if not any(classes):
        return {"classes": None, "max_classes": limit}
    column = next(iter(made_of.cells))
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
    groups = table.labelled(column) if column else {}
    alone = [(item, item) for items in groups.values() for item in items]
    return [*alone, *(tuple(items) for items in groups.values() if len(items) > 1)]
