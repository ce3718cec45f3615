"""The table of formats, and the choice among them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple, cast

import numpy as np

from vpsolver.errors import InputError
from vpsolver.formats import (
    afg,
    bar_relaxation,
    bpplib,
    class_constrained,
    dimacs,
    json_file,
    multiple_knapsack,
    mvp,
    opening,
    units,
    vbp,
)
from vpsolver.formats import conflicts as conflict_lists
from vpsolver.formats.adjusting import Adjustments
from vpsolver.formats.rounding import rounded
from vpsolver.formats.tables import items, pairs, stock
from vpsolver.formats.tables.frames import DataFrame, Frame
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import ITEM_WORDS, ROLES, Column, column
from vpsolver.formats.tables.sheet import Table
from vpsolver.formats.text.measures import size_unit
from vpsolver.formats.text.notation import MARKS
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance, VectorLike
from vpsolver.support.arguments import is_sequence, to_vector
from vpsolver.support.edges import without_edge_data
from vpsolver.support.exact import Number, to_count
from vpsolver.support.files import FilePath
from vpsolver.support.naming import Conflicts, check_unambiguous, to_conflicts
from vpsolver.support.rulers import Ruler


class _Format(NamedTuple):
    """A reader, the suffix that selects it, its test of the content, and if a title may lead."""

    parse: Callable[[Source], list[Instance]]
    suffix: str | None = None
    recognises: Callable[[Source], bool] = lambda _: False
    titled: bool = True


# The first format that recognises a file reads it, so those with the loosest tests come last.
_FORMATS = {
    "json": _Format(json_file.parse, ".json", json_file.recognises, titled=False),
    "afg": _Format(afg.parse, ".afg", afg.recognises, titled=False),
    "vbp": _Format(vbp.parse, ".vbp", vbp.recognises),
    "mvp": _Format(mvp.parse, ".mvp", mvp.recognises),
    "2bp": _Format(bar_relaxation.parse, ".2bp", bar_relaxation.recognises),
    "rectangles": _Format(bar_relaxation.parse_rectangles),
    "col": _Format(dimacs.parse, ".col", dimacs.recognises, titled=False),
    "bpplib": _Format(bpplib.parse, None, bpplib.recognises),
    "conflicts": _Format(conflict_lists.parse, None, conflict_lists.recognises),
    "classes": _Format(class_constrained.parse),
    "knapsacks": _Format(multiple_knapsack.parse),
}

# A table stands apart, since it is not a whole instance: its bins come from the arguments.
_TABLE = "csv"
_SUFFIXES = {known.suffix: name for name, known in _FORMATS.items()}
_SUFFIXES |= {".csv": _TABLE, ".tsv": _TABLE}

FORMATS = (_TABLE, opening.WORKBOOK, *_FORMATS)
"""The names that `format` takes."""

COSTS = ("size",)
"""What `cost` takes."""

_CHOICES = f"format= or --format takes {', '.join(FORMATS)}"


def read(
    path: FilePath | DataFrame,
    *,
    format: str | None = None,
    capacity: VectorLike | str | Sequence[str] | None = None,
    bins: FilePath | DataFrame | BinType | Iterable[BinType] | None = None,
    conflicts: FilePath | DataFrame | Conflicts | None = None,
    kerf: VectorLike | str | Sequence[str] | None = None,
    max_items: int | None = None,
    max_classes: int | None = None,
    cost: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    bins_sheet: str | None = None,
    available: int | None = None,
    round_to: VectorLike | str | Sequence[str] | None = None,
    trim: Number | str | None = None,
    partial: bool = False,
    split: int | None = None,
) -> Instance:
    """Read one instance from a file or a data frame.

    The ``vpsolver`` logger reports how a table is read, and warns of whatever is left out.

    Parameters
    ----------
    path
        A file, ``"-"`` for standard input, or a pandas or Polars data frame of items. The instance
        is named after the file, unless the file gives a name.
    format
        ``"csv"`` (with any separator), ``"xlsx"``, ``"json"``, ``"vbp"``, ``"mvp"``, ``"2bp"``,
        ``"col"``, ``"bpplib"``, ``"conflicts"`` or ``"afg"``. By default the suffix decides, or
        else the content. Three are never guessed: ``"classes"``, ``"knapsacks"``, and
        ``"rectangles"`` for a ``.2bp`` file in its two dimensions.
    capacity
        The size of a bin: a number, or one number per dimension. Text may hold fractions and
        units, such as ``"8 ft"`` or ``"4,16Gi"``. A table of items needs `capacity` or `bins`. In
        other formats, either one replaces the file's bins.
    bins
        Bin types, or a table of them in a file or a data frame.
    conflicts
        A file or a data frame with two or more item names per row, no two of which may share a
        bin; or pairs, groups or a NetworkX graph, as for `Instance`. They add to the
        instance's own conflicts.
    kerf, max_items, max_classes
        As for `Instance`. They replace those of the file. The kerf may be text, such as
        ``"1/8"``.
    cost
        ``"size"`` prices each bin type by its first capacity, so that the least material is used.
    columns
        The roles of a table's columns, by heading or one-based position: ``"name"``, ``"size"``,
        ``"demand"``, ``"optional"``, ``"max_demand"``, ``"penalty"``, ``"max_copies"``,
        ``"conflicts"``, ``"material"``, ``"class"``, ``"apart"``, ``"cost"``, ``"available"`` or
        ``"ignore"``.
    decimal
        The decimal mark, ``"."`` or ``","``, where the numbers leave it in doubt.
    encoding
        The encoding of files that have no byte order mark, such as ``"cp1251"``.
    sheet, bins_sheet
        The name of the sheet to read, where `path` or `bins` is a workbook. The default is the
        first sheet that is not hidden. Workbooks need the ``excel`` extra.
    available
        The stock of each bin type that gives none. 1 suits a list of single machines or remnants.
    round_to
        A step, or one per dimension. Sizes are rounded up and capacities down to multiples of it,
        so a packing holds for the original numbers too. Status and bound are those of the rounded
        instance, and a warning says so if a number changed.
    trim
        Taken off the first capacity of every bin, as when a bar's ends are squared. It may be text,
        as the kerf may. `cost` prices a bin before the trim, and `round_to` rounds it afterwards.
    partial
        Make every copy optional, with no penalty. Solve with ``goals=("packed", "cost")``, so that
        a short stock holds what it can. It is refused if some copies are optional already.
    split
        In place of other bins, so many equal ones, each large enough for everything. Solve with
        ``goals=("balance",)`` for even loads.

    Raises
    ------
    InputError
        Naming the file, the line and the cause, with one line of text for each bad row of a table.
        Also if the file holds several instances.
    """
    instances = read_all(
        path,
        format=format,
        capacity=capacity,
        bins=bins,
        conflicts=conflicts,
        kerf=kerf,
        max_items=max_items,
        max_classes=max_classes,
        cost=cost,
        columns=columns,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        bins_sheet=bins_sheet,
        available=available,
        round_to=round_to,
        trim=trim,
        partial=partial,
        split=split,
    )
    if len(instances) > 1:
        raise InputError(f"{path}: the file holds {len(instances)} instances: use read_all")
    return instances[0]


def read_all(
    path: FilePath | DataFrame,
    *,
    format: str | None = None,
    capacity: VectorLike | str | Sequence[str] | None = None,
    bins: FilePath | DataFrame | BinType | Iterable[BinType] | None = None,
    conflicts: FilePath | DataFrame | Conflicts | None = None,
    kerf: VectorLike | str | Sequence[str] | None = None,
    max_items: int | None = None,
    max_classes: int | None = None,
    cost: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    bins_sheet: str | None = None,
    available: int | None = None,
    round_to: VectorLike | str | Sequence[str] | None = None,
    trim: Number | str | None = None,
    partial: bool = False,
    split: int | None = None,
) -> list[Instance]:
    """Read every instance in a file, in order. The arguments and errors are those of `read`."""
    columns = {} if columns is None else columns
    _check_arguments(format, columns, decimal, encoding)
    for argument, value in ("sheet", sheet), ("bins_sheet", bins_sheet):
        if not isinstance(value, str | None):
            raise InputError(f"{argument} must be the name of a sheet, not {value!r:.60}")
    if bins_sheet is not None and not opening.is_data(bins):
        raise InputError("a sheet of bins needs its workbook: give --bins or bins= too")
    if cost is not None and not (isinstance(cost, str) and cost in COSTS):
        raise InputError(f"cost must be 'size' or None, not {cost!r:.60}")
    if capacity is not None and bins is not None:
        raise InputError("give either capacity or bins, and not both")
    if available is not None:
        available = to_count(available, "available")
    steps = (
        [] if round_to is None else units.from_argument(round_to, decimal, "the step of rounding")
    )
    if not all(step.largest for step in steps):
        raise InputError("the step of rounding is 0, but must be positive")
    trims = [] if trim is None else units.from_argument(trim, decimal, "the trim")
    if len(trims) > 1:
        raise InputError(f"the trim has {len(trims)} numbers: give one, for the first dimension")
    if not isinstance(partial, bool | np.bool_):
        raise InputError(f"partial must be true or false, not {partial!r:.60}")
    if split is not None:
        if not (split := to_count(split, "split")):
            raise InputError("split is 0, but must be 1 or more")
        check_split(capacity=capacity, bins=bins, available=available, cost=cost, trim=trim)
    adjustments = Adjustments(cost is not None, bool(trims), steps, split, bool(partial))

    source = opening.load(path, "path", encoding, decimal, sheet, format)
    kinds: Table | list[BinType] | None = None
    if opening.is_data(bins):
        table = opening.load(bins, "bins", encoding, decimal, bins_sheet)
        if isinstance(table, Grid) and table.title == source.title:
            raise table.error("this sheet holds the items: name that of the bins with --bins-sheet")
        kinds = stock.load(table, columns, cost)
    elif bins is not None:
        kinds = cast(list[BinType], list(bins) if isinstance(bins, Iterable) else [bins])
    rooms = [] if capacity is None else units.from_argument(capacity, decimal, "the capacity")
    losses = [] if kerf is None else units.from_argument(kerf, decimal, "the kerf")
    kerf_is_list = len(losses) > 1 or is_sequence(kerf)
    supply = stock.Supply(rooms, kinds, losses, kerf_is_list, available, trims)

    changes = {"max_items": max_items}
    if isinstance(source, Grid):
        if format not in (None, _TABLE, opening.WORKBOOK):
            raise source.error(f"this is a table, so it cannot be read as {format}")
        instances = [items.parse(source, columns, supply, adjustments, max_classes)]
    else:
        chosen = format or _SUFFIXES.get(source.path.suffix.lower())
        name = chosen or _recognise(source, bool(columns))
        if name == _TABLE:
            instances = [items.parse(source, columns, supply, adjustments, max_classes)]
        else:
            if steps:
                source = replace(source, coarsen=functools.partial(_coarsened, source, adjustments))
            found = _parse(source, name, guessed=chosen is None)
            instances = [_supplied(instance, source, supply, adjustments) for instance in found]
            changes["max_classes"] = max_classes
    changes = {key: value for key, value in changes.items() if value is not None}
    listed: object = without_edge_data(conflicts)
    if opening.is_data(conflicts):
        listed = opening.load(conflicts, "conflicts", encoding, decimal)
    elif isinstance(conflicts, Iterator):
        listed = list(conflicts)  # Each instance of the file goes through them.
    return [_amended(instance, source, changes, listed) for instance in instances]


def check_split(**keywords: object) -> None:
    """Refuse the keywords of `read` that describe bins, since `split` makes its own."""
    for name in ("capacity", "bins", "available", "cost", "trim"):
        if keywords[name] is not None:
            raise InputError(
                f"--split (split=) makes its own bins, so it does not go with --{name} ({name}=)"
            )


def _check_arguments(format: object, columns: object, decimal: object, encoding: object) -> None:
    if format is not None and format not in FORMATS:
        raise InputError(f"the format {format!r:.60} is unknown: {_CHOICES}")
    if decimal is not None and decimal not in MARKS:
        raise InputError(f"decimal must be '.' or ',', not {decimal!r:.60}")
    if not isinstance(encoding, str | None):
        raise InputError(f"encoding must be a name such as 'cp1251', not {encoding!r:.60}")
    if not isinstance(columns, Mapping) or not all(isinstance(name, str) for name in columns):
        raise InputError(f"columns must map headings, as text, to roles, not {columns!r:.60}")
    for role in columns.values():
        if role not in ROLES:
            raise InputError(f"the role {role!r:.60} is unknown: there are {', '.join(ROLES)}")


def _recognise(source: Source, has_columns: bool) -> str:
    for name, known in _FORMATS.items():
        if known.recognises(source):
            return name
    # A table is tried before a title is dropped, since its headings would pass for one.
    if has_columns or items.recognises(source):
        return _TABLE
    body = source.untitled()
    for name, known in _FORMATS.items():
        if known.titled and known.recognises(body):
            return name
    raise source.error(f"the format is not recognised: {_CHOICES}")


def _parse(source: Source, name: str, *, guessed: bool) -> list[Instance]:
    known = _FORMATS[name]
    body = source.untitled() if known.titled else source
    try:
        instances = known.parse(body)
    except InputError as error:
        if guessed:
            error.args = (f"{error} (read as {name}; format= or --format chooses another)",)
        raise
    if body is not source:
        source.warn(f"the text above line {body.rows[0].line} is not read")
    return instances


def _coarsened(source: Source, adjustments: Adjustments, given: dict[str, Any]) -> dict[str, Any]:
    """Return a file's arguments with the sizes rounded. The bins are yet to be priced."""
    sizes = {key: given[key] for key in ("weights", "options") if given.get(key) is not None}
    first = sizes["weights"][0] if "weights" in sizes else sizes["options"][0][0]
    rulers = [Ruler()] * len(to_vector(first, "the size"))
    return given | rounded(source, sizes, adjustments.steps_on(source, rulers))


def _supplied(
    instance: Instance, source: Source, supply: stock.Supply, adjustments: Adjustments
) -> Instance:
    """Return an instance with the user's bins and kerf in place of the file's, and adjusted."""
    if not supply and not adjustments:
        return instance
    named = [column(0, name, ITEM_WORDS, {}) for name in instance.dimensions or ()]
    rooms = supply.bins.sizes if isinstance(supply.bins, Table) else []
    matches = sorted(stock.quantities(named)) == sorted(stock.quantities(rooms))
    own = [
        _sizes(instance, d, named[d] if named else None, matches)
        for d in range(instance.num_dimensions)
    ]
    changes, rulers = supply.arguments(
        source, own, named if matches else [], instance.classes, instance.bins
    )
    kept = {key: getattr(instance, key) for key in ("options", "demands", "optional", "kerf")}
    adjusted = adjustments.apply(source, kept | changes, rulers)
    instance = _replaced(instance, source, adjusted, adjustments.after)._with_rulers(rulers)
    return instance._with_allowances(adjustments.allowances(source, changes, rulers))


def _sizes(
    instance: Instance, dimension: int, name: Column | None, is_heading: bool
) -> units.Sizes:
    """Return the sizes in one dimension, with any unit that the dimension's name gives."""
    sizes = [[option[dimension] for option in options] for options in instance.options]
    # Unless the name stands for a heading of the bins, "Load (peak)" has no unit.
    has_unit = name and (is_heading or size_unit(name.unit or ""))
    unit = name.settled_unit(name.resource) if name and has_unit else None
    return units.Sizes(
        f"the items' {name or 'size'}",
        Ruler(unit),
        list(chain.from_iterable(sizes)),
        resource=name.resource if name else None,
        unit_is_in_heading=bool(unit),
        largest_needed=max(map(min, compress(sizes, instance.demands)), default=0),
    )


def _amended(
    instance: Instance, source: Origin, changes: dict[str, Any], listed: object
) -> Instance:
    if isinstance(listed, Source | Grid):
        listed = pairs.parse(listed, instance)
    elif listed is not None:
        _check_members(listed, instance, source)
    if listed is not None:
        added = to_conflicts(listed, instance.num_items, instance.names)
        changes = changes | {"conflicts": [*instance.conflicts, *added]}
    instance = _replaced(instance, source, changes)
    if instance.max_classes and not instance.classes:
        source.warn("the limit on classes has no effect, since no item has a class")
    return instance


def _check_members(conflicts: Any, instance: Instance, source: Origin) -> None:
    """Refuse positions that may as well be a table's own numbers for its rows."""
    entries = [conflicts.nodes] if hasattr(conflicts, "nodes") else conflicts
    if isinstance(entries, Iterable):
        members = [one for entry in entries if isinstance(entry, Collection) for one in entry]
        check_unambiguous(members, instance.names or (), "names")
        if isinstance(source, Frame) and source.labels:
            check_unambiguous(members, source.labels, "labels of the frame's index")


def _replaced(
    instance: Instance, source: Origin, changes: dict[str, Any], suffix: str = ""
) -> Instance:
    try:
        return instance.replace(**changes) if changes else instance
    except InputError as error:
        error.args = (f"{source.place()}: {error}{suffix * (' has size ' in str(error))}",)
        raise
