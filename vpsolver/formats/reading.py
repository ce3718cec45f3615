"""The table of formats, and the choice among them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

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
    vbp,
)
from vpsolver.formats import conflicts as conflict_lists
from vpsolver.formats.tables import items, pairs, stock
from vpsolver.formats.tables.headings import ROLES
from vpsolver.formats.tables.sheet import Table
from vpsolver.formats.text.notation import MARKS
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance, VectorLike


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

FORMATS = (_TABLE, *_FORMATS)
"""The names that `format` takes."""

COSTS = ("size",)
"""What `cost` takes."""

_CHOICES = f"format= or --format takes {', '.join(FORMATS)}"


def read(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    capacity: VectorLike | None = None,
    bins: str | PathLike[str] | BinType | Iterable[BinType] | None = None,
    conflicts: str | PathLike[str] | None = None,
    kerf: VectorLike | None = None,
    max_items: int | None = None,
    max_classes: int | None = None,
    cost: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a file that holds one instance.

    How a table is read is logged to the ``vpsolver`` logger; what is left out, as a warning.

    Parameters
    ----------
    path
        The file, or ``"-"`` for standard input. Its stem names the instance, unless the file does.
    format
        ``"csv"`` (with any separator), ``"json"``, ``"vbp"``, ``"mvp"``, ``"2bp"``, ``"col"``,
        ``"bpplib"``, ``"conflicts"`` or ``"afg"``. By default the suffix decides, or else the
        content. Three are never guessed: ``"classes"``, ``"knapsacks"``, and ``"rectangles"`` for
        a ``.2bp`` file in its two dimensions.
    capacity, bins
        One capacity; or bin types, or the path of a table of them. A table of items needs one of
        the two. In other formats they replace the file's bins.
    conflicts
        The path of a file with two or more item names per line, which add to the conflicts.
    kerf, max_items, max_classes
        As for `Instance`. They replace those of the file.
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

    Raises
    ------
    InputError
        Naming the file, the line and the cause; also if the file holds several instances.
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
    )
    if len(instances) > 1:
        raise InputError(f"{path}: the file holds {len(instances)} instances: use read_all")
    return instances[0]


def read_all(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    capacity: VectorLike | None = None,
    bins: str | PathLike[str] | BinType | Iterable[BinType] | None = None,
    conflicts: str | PathLike[str] | None = None,
    kerf: VectorLike | None = None,
    max_items: int | None = None,
    max_classes: int | None = None,
    cost: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[Instance]:
    """Read every instance in a file, in order. The arguments and errors are those of `read`."""
    columns = {} if columns is None else columns
    _check_arguments(format, columns, decimal, encoding)
    if cost is not None and not (isinstance(cost, str) and cost in COSTS):
        raise InputError(f"cost must be 'size' or None, not {cost!r:.60}")
    if capacity is not None and bins is not None:
        raise InputError("give either capacity or bins, and not both")

    def load(file: object, what: str) -> Source:
        if not isinstance(file, str | PathLike):
            raise InputError(f"{what} must name a file, not {file!r:.60}")
        return Source.load(Path(file), encoding, decimal)

    source = load(path, "path")
    kinds: Table | list[BinType] | None = None
    if isinstance(bins, str | PathLike):
        kinds = stock.load(load(bins, "bins"), columns, cost)
    elif bins is not None:
        kinds = list(bins) if isinstance(bins, Iterable) else [bins]

    changes: dict[str, Any] = {"kerf": kerf, "max_items": max_items}
    chosen = format or _SUFFIXES.get(source.path.suffix.lower())
    name = chosen or _recognise(source, bool(columns))
    if name == _TABLE:
        instances = [items.parse(source, columns, capacity, kinds, max_classes)]
    else:
        instances = _parse(source, name, guessed=chosen is None)
        changes |= {"capacity": capacity, "bins": kinds, "max_classes": max_classes}
    changes = {key: value for key, value in changes.items() if value is not None}
    listed = None if conflicts is None else load(conflicts, "conflicts")
    return [_amended(instance, source, changes, listed, cost) for instance in instances]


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


def _amended(
    instance: Instance,
    source: Source,
    changes: dict[str, Any],
    listed: Source | None,
    cost: str | None,
) -> Instance:
    if isinstance(changes.get("bins"), Table):
        changes = changes | {"bins": stock.for_instance(changes["bins"], instance)}
    if listed is not None:
        changes = changes | {"conflicts": [*instance.conflicts, *pairs.parse(listed, instance)]}
    try:
        instance = instance.replace(**changes) if changes else instance
        if cost:
            priced = [replace(kind, cost=kind.capacity[0]) for kind in instance.bins]
            instance = instance.replace(bins=priced)
    except InputError as error:
        error.args = (f"{source.place()}: {error}",)
        raise
    if instance.max_classes and not instance.classes:
        source.warn("the limit on classes has no effect, since no item has a class")
    return instance
