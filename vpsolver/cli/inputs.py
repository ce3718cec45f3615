"""The options that say how to read the instances, which most commands share."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

from vpsolver.cli.printing import echoed_log
from vpsolver.errors import InputError
from vpsolver.formats.options import COSTS, ReadOptions, check_split
from vpsolver.formats.reading import read_with
from vpsolver.formats.tables.given_roles import without_replaced
from vpsolver.formats.tables.headings import ROLES
from vpsolver.formats.text.measures import to_measures
from vpsolver.formats.text.notation import MARKS
from vpsolver.formats.text.source import STANDARD_INPUT
from vpsolver.instance import Instance
from vpsolver.support.exact import MAX_COUNT

INPUT_FILE = click.Path(readable=False, path_type=Path)
"""A path that click does not check, since the reader says better what is wrong with it."""

_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "capacity": (
        "--capacity",
        {
            "metavar": "N[,N...]",
            "help": "The size of a bin: one number per dimension. Fractions and units are "
            "accepted, as in '96 1/2', 8ft or 3900m,16Gi.",
        },
    ),
    "bins": (
        "--bins",
        {
            "type": INPUT_FILE,
            "metavar": "TABLE",
            "help": "A table of bin types, with their sizes, costs and numbers in stock.",
        },
    ),
    "available": (
        "--available",
        {
            "type": click.IntRange(0, MAX_COUNT),
            "metavar": "N",
            "help": "The stock of each bin type that gives none. 1 suits a list of single "
            "machines or remnants.",
        },
    ),
    "conflicts": (
        "--conflicts",
        {
            "type": INPUT_FILE,
            "metavar": "PAIRS",
            "help": "A file in which each line names two or more items that never share a bin.",
        },
    ),
    "groups": (
        "--groups",
        {
            "type": INPUT_FILE,
            "metavar": "TABLE",
            "help": "A table with a label and an item in each row, such as a student and an "
            "exam. Different items that share a label never share a bin.",
        },
    ),
    "kerf": (
        "--kerf",
        {
            "metavar": "N[,N...]",
            "help": "The material that each cut takes, such as 3 or 1/8. One number applies "
            "to the first dimension; or give one number per dimension.",
        },
    ),
    "max_items": (
        "--max-items",
        {"type": click.IntRange(min=1), "metavar": "N", "help": "The most pieces in one bin."},
    ),
    "max_classes": (
        "--max-classes",
        {
            "type": click.IntRange(min=1),
            "metavar": "N",
            "help": "The most different classes, such as colours, in one bin.",
        },
    ),
    "cost": (
        "--cost",
        {
            "type": click.Choice(COSTS),
            "help": "Price each bin type by its first capacity, to use the least material.",
        },
    ),
    "round_to": (
        "--round",
        {
            "metavar": "STEP",
            "help": "Round sizes up and capacities down to multiples of this step, or of one step "
            "per dimension. The packing holds for the original numbers too.",
        },
    ),
    "trim": (
        "--trim",
        {
            "metavar": "N",
            "help": "Take this off the first capacity of every bin, as when a bar's ends are "
            "squared.",
        },
    ),
    "partial": (
        "--partial",
        {
            "is_flag": True,
            "help": "Make every copy optional, so that a short stock holds what it can and the "
            "rest is left out.",
        },
    ),
    "split": (
        "--split",
        {
            "type": click.IntRange(1, MAX_COUNT),
            "metavar": "N",
            "help": "Share the items evenly among N equal bins, each large enough for everything.",
        },
    ),
    "columns": (
        "--column",
        {
            "multiple": True,
            "metavar": "HEADING=ROLE",
            "help": f"Give a role to a table's column, named by heading or by position from 1. "
            f"ROLE is one of {', '.join(ROLES)}. May be repeated, also to give one heading a "
            "role among the items and another among the bins.",
        },
    ),
    "decimal": (
        "--decimal",
        {
            "type": click.Choice(MARKS),
            "help": "The decimal mark, for numbers such as 1,200 that could be read in two ways.",
        },
    ),
    "encoding": (
        "--encoding",
        {
            "metavar": "NAME",
            "help": "The encoding of text files that are not Unicode, such as cp1251.",
        },
    ),
    "sheet": (
        "--sheet",
        {
            "metavar": "NAME",
            "help": "The sheet of a workbook that holds the items. The default is the first "
            "sheet that is not hidden, or the only table if that sheet holds just notes.",
        },
    ),
    "bins_sheet": (
        "--bins-sheet",
        {"metavar": "NAME", "help": "The sheet of the --bins workbook that holds the bin types."},
    ),
}
"""For each keyword of `read_all`, its flag and the settings of its `click.option`."""


def options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options in one parameter, `reading`: keywords of `read_all`."""

    @functools.wraps(command)
    def gathered(**parameters: Any) -> None:
        reading = {name: parameters.pop(name) for name in _OPTIONS}
        _check_bins(reading)
        for name in ("capacity", "kerf", "round_to", "trim"):
            flag, _ = _OPTIONS[name]
            if reading[name] is not None:
                _check_sizes(reading[name], reading["decimal"], flag)
        reading["columns"] = _columns(reading["columns"])
        _check_standard_input(parameters.get("files", ()), tables(reading))
        command(**parameters, reading=reading)

    for name, (flag, settings) in reversed(_OPTIONS.items()):
        click.option(flag, name, **settings)(gathered)
    return gathered


def read(path: Path, format: str | None, reading: Mapping[str, Any]) -> list[Instance]:
    """Read a file's instances, and say on standard error how it was understood."""
    with echoed_log():
        return read_with(path, ReadOptions(format=format, **reading))


def tables(reading: Mapping[str, Any]) -> list[Path]:
    """Return the files that the options name, which are read beside each instance."""
    paths = (reading.get(name) for name in ("bins", "conflicts", "groups"))
    return [path for path in paths if path is not None]


def unknown_instance(name: str, known: Iterable[str]) -> str:
    """Say that no instance has the `name` that the user chose, and offer the nearest `known`."""
    [nearest] = get_close_matches(name, known, n=1, cutoff=0)
    return f"no instance is named {name!r}: did you mean {nearest!r}?"


def _check_bins(reading: Mapping[str, Any]) -> None:
    """Refuse options that describe the bins in two ways."""
    if reading["capacity"] is not None and reading["bins"] is not None:
        raise click.UsageError("Give either --capacity or --bins, and not both.")
    if reading["split"] is not None:
        try:
            check_split(**reading)
        except InputError as error:
            raise click.UsageError(f"{error}.") from None


def _check_sizes(text: str, decimal: str | None, flag: str) -> None:
    """Refuse a malformed size once, and not again for each file."""
    try:
        measures = to_measures(text, decimal, "it")
    except InputError as error:
        raise click.BadParameter(f"{error}.", param_hint=flag) from None
    if flag == "--round" and not all(measure.value for measure in measures):
        raise click.BadParameter("it is 0, but must be positive.", param_hint=flag)
    if flag == "--trim" and len(measures) > 1:
        raise click.BadParameter("give one number, for the first dimension.", param_hint=flag)


def _columns(pairs: Sequence[str]) -> dict[str, list[str]]:
    """Return the roles of each heading. A later role replaces an earlier one in the same table."""
    roles: dict[str, list[str]] = {}
    for pair in pairs:
        heading, equals, role = pair.rpartition("=")
        role = role.strip().lower()
        if not equals or role not in ROLES:
            cause = f"{pair!r} is not HEADING=ROLE, where ROLE is one of {', '.join(ROLES)}."
            raise click.BadParameter(cause, param_hint="--column")
        roles[heading] = without_replaced([*roles.get(heading, ()), role])
    return roles


def _check_standard_input(files: Sequence[Path], table_files: Sequence[Path]) -> None:
    """Refuse to read standard input twice. The tables are read again for each of `files`."""
    num_table_reads = table_files.count(STANDARD_INPUT) * max(len(files), 1)
    if files.count(STANDARD_INPUT) + num_table_reads > 1:
        raise click.UsageError("Standard input, '-', can be read only once.")
