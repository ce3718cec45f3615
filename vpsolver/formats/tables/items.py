"""A table of items, in a CSV or TSV file, a workbook or a data frame."""

from itertools import compress
from shlex import quote
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.adjusting import Adjustments
from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables.bins import BinOptions
from vpsolver.formats.tables.conflicts import ItemIndex
from vpsolver.formats.tables.given_roles import GivenRoles
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.header_row import find_header
from vpsolver.formats.tables.headings import (
    AS_MATERIAL,
    ITEM_WORDS,
    MAX_LISTED,
    TableColumn,
    dimension_names,
    list_columns,
)
from vpsolver.formats.tables.materials import Materials, item_materials
from vpsolver.formats.tables.table import InputTable
from vpsolver.formats.tables.vocabulary import QUANTITY
from vpsolver.formats.text.resources import resource_of
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance
from vpsolver.support.limits import MAX_ITEM_TYPES
from vpsolver.support.rulers import Notation, Ruler

_SIDES = ("length", "width", "height", "depth", "w", "size")
"""The sizes that may describe a piece's shape. Of several, pieces lie along the earliest."""


def recognises(source: Source) -> bool:
    """Return whether a row near the top has a known heading."""
    return find_header(source, ITEM_WORDS, {}).num_known > 0


def load(source: Source | Grid, roles: GivenRoles, bin_options: BinOptions) -> InputTable:
    """Open a table of items, and check that each heading which the user names is in some table."""
    table = InputTable(source, ITEM_WORDS, roles.items, MAX_ITEM_TYPES)
    known = list(table.columns)
    if isinstance(bin_options.bins, InputTable):
        known += bin_options.bins.columns
    for name in roles.headings:
        if not any(column.is_called(name) for column in known):
            raise source.error(f"no column is called {name!r:.60}: there are {list_columns(known)}")
    return table


def warn_of_sums(table: InputTable) -> None:
    """Warn of a width or the like beside a length, since it is added up as a further dimension."""
    side_of = {size: QUANTITY.get(size.key, size.key) for size in table.sizes}
    sides = [size for side in _SIDES for size in side_of if side_of[size] == side]
    unasked = [size for size in sides[1:] if not size.is_given]
    if not unasked:
        return

    def options(role: str) -> str:
        return " ".join(f"--column {quote(f'{size.heading}={role}')}" for size in unasked)

    shape = "a box" if len(sides) > 2 else "a rectangle or a cross-section"
    table.source.warn(
        f"{', '.join(map(str, sides[:-1]))} and {sides[-1]} are each summed over the pieces in a "
        f"bin, and do not describe {shape}. "
        f"To cut along {sides[0]} from stock of the same section, use {options('material')}. To "
        "load by space, give one column of area or volume in their place, or bound the load with "
        f"`vpsolver boxes`. To keep the sums, use {options('size')}"
    )


def parse(
    table: InputTable, bin_options: BinOptions, adjustments: Adjustments, max_classes: int | None
) -> Instance:
    """Return the instance of a `table` of items, in which each row is an item type."""
    source = table.source
    arguments = _items(table)
    materials = _materials(table)
    arguments |= _classes(table, materials, max_classes)
    try:
        if bin_options.bins is None and not bin_options.capacity and not adjustments.split:
            raise source.error(
                "a table of items does not say how large the bins are: "
                "give --capacity or --bins (in Python, capacity= or bins=)"
            )
        bins, rulers = _bins(table, bin_options, arguments["demands"], materials)
        arguments = adjustments.apply(source, arguments | bins, rulers)
        allowances = adjustments.allowances(source, bins, rulers)
    except InputError:
        table.faults.check()  # Bad cells come first, since they may be the cause.
        raise
    instance = _instance(table, arguments, rulers, adjustments.note)._with_allowances(allowances)
    bins_have_classes = any(kind.classes is not None for kind in instance.bins)
    if instance.classes and instance.max_classes is None and not bins_have_classes:
        source.warn(
            f"{table.column('class')} limits nothing: give the most classes per bin with "
            "--max-classes N (in Python, max_classes=), or use --column HEADING=ignore"
        )
    return instance


def _items(table: InputTable) -> dict[str, Any]:
    """Return what a table says, except for classes, as arguments of `Instance`."""
    weights = zip(*(table.measured(size).values for size in table.sizes), strict=True)
    arguments = {"weights": list(weights), **_copies(table)}
    if headings := dimension_names(table.sizes):
        arguments["dimensions"] = list(map(Caption, headings))
    if column := table.column("max_copies"):
        arguments["max_copies"] = table.limits(column)
    arguments["names"] = _names(table)
    arguments["conflicts"] = _kept_apart(table) + _listed_conflicts(table, arguments["names"])
    return arguments


def _names(table: InputTable) -> list[str] | None:
    """Return the items' names, if any has one. A row without one is called by its place."""
    column = table.column("name")
    if column is None:
        return None
    texts = table.texts(column)
    if not any(texts):
        return None
    names = [text or table.source.at(row.line) for text, row in zip(texts, table.rows, strict=True)]
    return list(map(Caption, names)) if column.inferred else names


def _bins(
    table: InputTable, bin_options: BinOptions, demands: list[int], materials: Materials
) -> tuple[dict[str, Any], tuple[Ruler, ...]]:
    """Return the bins and the kerf as arguments of `Instance`, and the unit of each dimension."""
    columns = table.sizes
    item_sizes = [
        sizes._replace(
            what=f"the items' {sizes.what}",
            largest_needed=max(compress(sizes.values, demands), default=0),
        )
        for sizes in map(table.measured, columns)
    ]
    arguments, rulers = bin_options.arguments(table.source, item_sizes, columns, materials)
    bins = arguments["bins"]
    if bins and isinstance(bins[0], BinType) and len(bins[0].capacity) != len(columns):
        raise table.source.error(
            f"the sizes are {list_columns(columns)}, but the number of capacities is "
            f"{len(bins[0].capacity)}: give one for each, or leave a column out with "
            f"--column HEADING=ignore. {AS_MATERIAL}"
        )
    return arguments, rulers


def _instance(
    table: InputTable, arguments: dict[str, Any], rulers: tuple[Ruler, ...], note: str
) -> Instance:
    """Make the instance, or name every row that stands in the way.

    The `note` ends each message about an item that is too large.
    """
    item = None
    if not table.faults:
        try:
            return Instance(**arguments, name=table.source.stem)._with_rulers(rulers)
        except InputError as error:
            item = error.item
            if item is None:
                error.args = (f"{table.source.place()}: {error}",)
                raise
            first_error = table.source.error(str(error), table.rows[item].line)
    table.faults.add_items(table.rows, arguments, _note_on_units(rulers) + note)
    table.faults.check(item)
    raise first_error


def _note_on_units(rulers: tuple[Ruler, ...]) -> str:
    """Return the units of the sizes for the end of an error, if they may have been converted."""
    if resource_of(ruler.unit for ruler in rulers):
        units = ", ".join(ruler.unit or "no unit" for ruler in rulers[:MAX_LISTED])
        return f" (in {units})"
    if rulers == (Ruler("in", Notation.FEET),):
        return " (in inches)"
    return ""


def _either(table: InputTable, first: str, second: str, cause: str) -> TableColumn | None:
    """Return the column that has one of two roles, which exclude each other."""
    one = table.column(first)
    other = table.column(second)
    if one and other:
        raise table.source.error(
            f"{one} is read as {first} and {other} as {second}, but {cause}: "
            "leave one out with --column HEADING=ignore"
        )
    return one or other


def _copies(table: InputTable) -> dict[str, Any]:
    """Return the demands, the optional copies and their penalties."""
    demand = table.column("demand")
    penalty = table.column("penalty")
    extra = _either(table, "optional", "max_demand", "both give the optional copies")
    default = 0 if extra else 1
    demands = table.counts(demand) if demand else [default] * len(table.rows)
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


def _materials(table: InputTable) -> Materials:
    """Return the class of each item type, which is its material if it has one."""
    column = _either(table, "material", "class", "an item has only one class")
    columns = table.having(column.role) if column and column.role else []
    return item_materials(table, columns)


def _classes(table: InputTable, materials: Materials, limit: int | None) -> dict[str, Any]:
    """Return the classes and the most of them per bin, as arguments of `Instance`."""
    classes = materials.classes
    if not any(classes):
        return {"classes": None, "max_classes": limit}
    column = next(iter(materials.cells))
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


def _kept_apart(table: InputTable) -> list[tuple[int, ...]]:
    """Return a group for each label, and the conflict of each labelled type with itself."""
    column = table.column("apart")
    groups = table.labelled(column) if column else {}
    alone = [(item, item) for items in groups.values() for item in items]
    return [*alone, *(tuple(items) for items in groups.values() if len(items) > 1)]


def _listed_conflicts(table: InputTable, names: list[str] | None) -> list[tuple[int, ...]]:
    """Return a pair for each item that a row lists in the column of conflicts."""
    column = table.column("conflicts")
    if column is None:
        return []
    index = ItemIndex(names, len(table.rows), table.faults)
    return [
        (item, other)
        for item, text in enumerate(table.texts(column))
        for other in index.find_all(text, table.rows[item])
    ]
