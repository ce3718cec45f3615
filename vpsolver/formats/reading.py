"""`read` and `read_all`: open the input, choose its format, parse it, and amend what it gave."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from vpsolver.errors import InputError
from vpsolver.formats import (
    afg,
    bar_relaxation,
    bpplib,
    class_constrained,
    dimacs,
    inputs,
    json_file,
    multiple_knapsack,
    mvp,
    vbp,
)
from vpsolver.formats import conflicts as conflict_lists
from vpsolver.formats.adjusting import Adjustments
from vpsolver.formats.amendments import with_bin_options, with_constraints, with_rounded_sizes
from vpsolver.formats.options import ReadOptions
from vpsolver.formats.tables import items, together
from vpsolver.formats.tables.bins import BinOptions, load_bins
from vpsolver.formats.tables.frames import DataFrame
from vpsolver.formats.tables.given_roles import GivenRoles, given_roles
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.header_row import WantedTable
from vpsolver.formats.tables.headings import BIN_WORDS, ITEM_WORDS
from vpsolver.formats.tables.table import InputTable
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance, VectorLike
from vpsolver.support.exact import Number
from vpsolver.support.files import FilePath
from vpsolver.support.naming import ConflictsLike


class _Format(NamedTuple):
    """The reader of a format that holds whole instances.

    Attributes
    ----------
    parse
        Reads every instance in a file.
    suffix
        The suffix that selects the format, if there is one.
    recognises
        Tells from a file's content whether it is in the format.
    allows_title
        Whether lines of words may stand above the data.
    """

    parse: Callable[[Source], list[Instance]]
    suffix: str | None = None
    recognises: Callable[[Source], bool] = lambda _: False
    allows_title: bool = True


# The first format that recognises a file reads it, so those with the loosest tests come last.
_FORMATS = {
    "json": _Format(json_file.parse, ".json", json_file.recognises, allows_title=False),
    "afg": _Format(afg.parse, ".afg", afg.recognises, allows_title=False),
    "vbp": _Format(vbp.parse, ".vbp", vbp.recognises),
    "mvp": _Format(mvp.parse, ".mvp", mvp.recognises),
    "2bp": _Format(bar_relaxation.parse, ".2bp", bar_relaxation.recognises),
    "rectangles": _Format(bar_relaxation.parse_rectangles),
    "col": _Format(dimacs.parse, ".col", dimacs.recognises, allows_title=False),
    "bpplib": _Format(bpplib.parse, None, bpplib.recognises),
    "conflicts": _Format(conflict_lists.parse, None, conflict_lists.recognises),
    "classes": _Format(class_constrained.parse),
    "knapsacks": _Format(multiple_knapsack.parse),
}

# A table stands apart, since it is not a whole instance: its bins come from the arguments.
_TABLE = "csv"
_SUFFIXES = {known.suffix: name for name, known in _FORMATS.items()}
_SUFFIXES |= {".csv": _TABLE, ".tsv": _TABLE}

FORMATS = (_TABLE, inputs.WORKBOOK, *_FORMATS)
"""The names that `format` takes."""

_CHOICES = f"format= or --format takes {', '.join(FORMATS)}"


def read(
    path: FilePath | DataFrame,
    *,
    format: str | None = None,
    capacity: VectorLike | str | Sequence[str] | None = None,
    bins: FilePath | DataFrame | BinType | Iterable[BinType] | None = None,
    conflicts: FilePath | DataFrame | ConflictsLike | None = None,
    groups: FilePath | DataFrame | Iterable[Sequence[int | str]] | None = None,
    kerf: VectorLike | str | Sequence[str] | None = None,
    max_items: int | None = None,
    max_classes: int | None = None,
    cost: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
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
    groups
        A file, a data frame or a list of pairs, with a label and an item's name in each row, such
        as a student and an exam. Different items that share a label conflict. They add to
        `conflicts`.
    kerf, max_items, max_classes
        As for `Instance`. They replace those of the file. The kerf may be text, such as
        ``"1/8"``.
    cost
        ``"size"`` prices each bin type by its first capacity, so that the least material is used.
    columns
        The roles of a table's columns, by heading or one-based position: ``"name"``, ``"size"``,
        ``"demand"``, ``"optional"``, ``"max_demand"``, ``"penalty"``, ``"max_copies"``,
        ``"conflicts"``, ``"material"``, ``"class"``, ``"apart"``, ``"together"``, ``"cost"``,
        ``"available"`` or ``"ignore"``. A list such as ``["demand", "available"]`` gives a heading
        one role among the items and another among the bins.
    decimal
        The decimal mark, ``"."`` or ``","``, where the numbers leave it in doubt.
    encoding
        The encoding of files that have no byte order mark, such as ``"cp1251"``.
    sheet, bins_sheet
        The name of the sheet to read, where `path` or `bins` is a workbook. The default is the
        first sheet that is not hidden, or the only table if that sheet holds just notes. Workbooks
        need the ``excel`` extra.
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
        A number of equal bins that replace all others, each large enough for everything. Solve with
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
        groups=groups,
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
    conflicts: FilePath | DataFrame | ConflictsLike | None = None,
    groups: FilePath | DataFrame | Iterable[Sequence[int | str]] | None = None,
    kerf: VectorLike | str | Sequence[str] | None = None,
    max_items: int | None = None,
    max_classes: int | None = None,
    cost: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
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
    keywords = ReadOptions(
        format=format,
        capacity=capacity,
        bins=bins,
        conflicts=conflicts,
        groups=groups,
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
    return read_with(path, keywords)


def read_with(path: FilePath | DataFrame, keywords: ReadOptions) -> list[Instance]:
    """Read every instance in a file, given the keywords of `read` as one object."""
    format = keywords.format
    if format is not None and format not in FORMATS:
        raise InputError(f"the format {format!r:.60} is unknown: {_CHOICES}")
    roles = given_roles(keywords.columns)
    adjustments = keywords.adjustments()
    source = _load_items(path, keywords, roles)
    bin_options = keywords.bin_options(_given_bins(keywords, roles, source))

    if isinstance(source, Grid):
        if format not in (None, _TABLE, inputs.WORKBOOK):
            raise source.error(f"this is a table, so it cannot be read as {format}")
        return [_read_table(source, keywords, roles, bin_options, adjustments)]
    chosen = format or _SUFFIXES.get(source.path.suffix.lower())
    name = chosen or _recognise(source, has_columns=bool(roles.headings))
    if name == _TABLE:
        return [_read_table(source, keywords, roles, bin_options, adjustments)]
    if adjustments.steps:
        round_sizes = functools.partial(with_rounded_sizes, source, adjustments)
        source = replace(source, round_sizes=round_sizes)
    instances = [
        with_bin_options(instance, source, bin_options, adjustments)
        for instance in _parse(source, name, is_guessed=chosen is None)
    ]
    return with_constraints(instances, source, keywords)


def _load_items(
    path: FilePath | DataFrame, keywords: ReadOptions, roles: GivenRoles
) -> Source | Grid:
    """Open `path`. In a workbook, the sheet that is named for the bins is passed over."""
    bins_sheet = keywords.bins_sheet if keywords.has_bins_in(path) else None
    wanted = WantedTable(keywords.sheet, ITEM_WORDS, roles.items, other_sheet=bins_sheet)
    return inputs.load(path, "path", keywords.encoding, keywords.decimal, wanted, keywords.format)


def _given_bins(
    keywords: ReadOptions, roles: GivenRoles, items_source: Origin
) -> InputTable | list[BinType] | None:
    """Return the table or the list of bin types that the user gives, if any."""
    bins = keywords.bins
    if bins is None:
        return None
    if not inputs.is_path_or_frame(bins):
        listed = list(bins) if isinstance(bins, Iterable) else [bins]
        return cast(list[BinType], listed)
    wanted = WantedTable(keywords.bins_sheet, BIN_WORDS, roles.bins)
    source = inputs.load(bins, "bins", keywords.encoding, keywords.decimal, wanted)
    if isinstance(source, Grid) and source.title == items_source.title:
        raise source.error("this sheet holds the items: name that of the bins with --bins-sheet")
    return load_bins(source, roles.bins, keywords.cost)


def _read_table(
    source: Source | Grid,
    keywords: ReadOptions,
    roles: GivenRoles,
    bin_options: BinOptions,
    adjustments: Adjustments,
) -> Instance:
    """Read a table of items, whose bins come from `bin_options`."""
    table = items.load(source, roles, bin_options)
    if not keywords.as_boxes:
        items.warn_of_sums(table)
    elif column := table.column("together"):
        raise source.error(
            f"{column} keeps items together, but the sides of boxes do not add up: "
            "leave it out with --column HEADING=ignore"
        )
    instance = items.parse(table, bin_options, adjustments, keywords.max_classes)
    [instance] = with_constraints([instance], source, keywords)
    # Rows are joined last, since conflicts and limits refer to the rows as they stand.
    return together.join_rows(instance, table)


def _recognise(source: Source, *, has_columns: bool) -> str:
    """Return the format that a file's content shows. `has_columns` says that roles are given."""
    for name, known in _FORMATS.items():
        if known.recognises(source):
            return name
    # A table is tried before a title is dropped, since its headings would pass for one.
    if has_columns or items.recognises(source):
        return _TABLE
    body = source.untitled()
    for name, known in _FORMATS.items():
        if known.allows_title and known.recognises(body):
            return name
    raise source.error(f"the format is not recognised: {_CHOICES}")


def _parse(source: Source, name: str, *, is_guessed: bool) -> list[Instance]:
    """Parse a file in the format `name`. If that is a guess, any error says so."""
    known = _FORMATS[name]
    body = source.untitled() if known.allows_title else source
    try:
        instances = known.parse(body)
    except InputError as error:
        if is_guessed:
            error.args = (f"{error} (read as {name}; format= or --format chooses another)",)
        raise
    if body is not source:
        source.warn(f"the text above line {next(body.rows()).line} is not read")
    return instances
