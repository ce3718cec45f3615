"""The options that say how to read the instances, for every command that reads some."""

import functools
import logging
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from vpsolver.cli.printing import printable
from vpsolver.errors import InputError
from vpsolver.formats import read_all
from vpsolver.formats.reading import COSTS
from vpsolver.formats.tables.headings import ROLES
from vpsolver.formats.text.decoding import to_number
from vpsolver.formats.text.notation import MARKS
from vpsolver.formats.text.source import STANDARD_INPUT
from vpsolver.instance import Instance
from vpsolver.support.exact import Exact, to_exact

_FILE = click.Path(readable=False, path_type=Path)

_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "capacity": (
        "--capacity",
        {"metavar": "N[,N...]", "help": "The size of a bin, in each dimension."},
    ),
    "bins": (
        "--bins",
        {"type": _FILE, "metavar": "TABLE", "help": "A table of bin types: size, cost and stock."},
    ),
    "conflicts": (
        "--conflicts",
        {
            "type": _FILE,
            "metavar": "PAIRS",
            "help": "A file of items that never share a bin, two or more names per line.",
        },
    ),
    "kerf": ("--kerf", {"metavar": "N[,N...]", "help": "The loss between neighbouring pieces."}),
    "max_items": (
        "--max-items",
        {"type": click.IntRange(min=1), "metavar": "N", "help": "The most pieces in a bin."},
    ),
    "max_classes": (
        "--max-classes",
        {"type": click.IntRange(min=1), "metavar": "N", "help": "The most classes in a bin."},
    ),
    "cost": (
        "--cost",
        {
            "type": click.Choice(COSTS),
            "help": "Price each bin type by its first capacity, to use the least material.",
        },
    ),
    "columns": (
        "--column",
        {
            "multiple": True,
            "metavar": "HEADING=ROLE",
            "help": f"What a table's column is: {', '.join(ROLES)}. May be repeated.",
        },
    ),
    "decimal": (
        "--decimal",
        {"type": click.Choice(MARKS), "help": "The decimal mark, where it is in doubt."},
    ),
    "encoding": ("--encoding", {"metavar": "NAME", "help": "The files' encoding, such as cp1251."}),
}


def options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options as one parameter, `reading`: the keywords of `read_all`."""

    @functools.wraps(command)
    def gathered(**parameters: Any) -> None:
        reading = {name: parameters.pop(name) for name in _OPTIONS}
        if reading["capacity"] is not None and reading["bins"] is not None:
            raise click.UsageError("Give either --capacity or --bins, and not both.")
        for name in ("capacity", "kerf"):
            if reading[name] is not None:
                reading[name] = _numbers(reading[name], reading["decimal"], f"--{name}")
        reading["columns"] = dict(map(_column, reading["columns"]))
        _check_paths(reading, parameters)
        command(**parameters, reading=reading)

    for name, (flag, settings) in reversed(_OPTIONS.items()):
        click.option(flag, name, **settings)(gathered)
    return gathered


def read(path: Path, format: str | None, reading: Mapping[str, Any]) -> list[Instance]:
    """Read a file's instances, and say on standard error how it was understood."""
    logger, handler = logging.getLogger("vpsolver"), _Echo()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        return read_all(path, format=format, **reading)
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)


class _Echo(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(f"vpsolver: {printable(record.getMessage())}", err=True)


def _numbers(text: str, decimal: str | None, flag: str) -> Exact | list[Exact]:
    """Return one number, or several. With a decimal comma, semicolons separate them."""
    words = [word.strip() for word in re.split("[;x]" if decimal == "," else "[;x,]", text)]
    try:
        if any(re.fullmatch("0[0-9]+", word) for word in words[1:]):
            raise InputError(f"{text!r} is ambiguous: write numbers without grouping thousands")
        if decimal == "," and any(re.search(r"\.[0-9]{3}$", word) for word in words):
            raise InputError(f"{text!r} is ambiguous beside --decimal ',': leave out the point")
        numbers = [to_exact(to_number(word.replace(",", "."), "it"), "it") for word in words]
    except InputError as error:
        raise click.BadParameter(f"{error}.", param_hint=flag) from None
    return numbers[0] if len(numbers) == 1 else numbers


def _column(pair: str) -> tuple[str, str]:
    heading, equals, role = pair.rpartition("=")
    if not equals or role.strip().lower() not in ROLES:
        cause = f"{pair!r} is not HEADING=ROLE, where ROLE is one of {', '.join(ROLES)}."
        raise click.BadParameter(cause, param_hint="--column")
    return heading, role.strip().lower()


def _check_paths(reading: Mapping[str, Any], parameters: Mapping[str, Any]) -> None:
    """Refuse to read standard input twice."""
    tables = [reading[name] for name in ("bins", "conflicts") if reading[name] is not None]
    files = parameters.get("files", ())
    # The tables are read again for each file.
    if [*files, *tables * max(len(files), 1)].count(STANDARD_INPUT) > 1:
        raise click.UsageError("Standard input, '-', can be read only once.")
