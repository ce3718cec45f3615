"""JSON lines for programs, and tables for people."""

import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction

import click

from vpsolver.support.exact import to_text

_HARMLESS_SPACES = "\xa0\u3000"
"""The no-break space and the ideographic space, which Python does not count as printable."""


def json_line(value: object) -> str:
    """Return JSON on one line, with each fraction as the decimal that it equals.

    A fraction that has no decimal form, such as a third of a foot, becomes the text of its ratio.

    >>> json_line({"objective": Fraction(3, 10), "bound": None, "items": (0, 2)})
    '{"objective": 0.3, "bound": null, "items": [0, 2]}'
    """
    if isinstance(value, Fraction):
        text = to_text(value)
        return json.dumps(text) if "/" in text else text
    try:
        return json.dumps(value, allow_nan=False)
    except TypeError:  # A fraction may lie inside: write the parts one by one.
        if isinstance(value, dict):
            pairs = (f"{json.dumps(key)}: {json_line(entry)}" for key, entry in value.items())
            return f"{{{', '.join(pairs)}}}"
        if isinstance(value, list):
            return f"[{', '.join(map(json_line, value))}]"
        raise


def printable(text: str) -> str:
    r"""Spell out the characters that a terminal would obey instead of showing.

    >>> print(printable("red\x1b[31m"))
    red\x1b[31m
    """
    return "".join(
        char if char.isprintable() or char in _HARMLESS_SPACES else ascii(char)[1:-1]
        for char in text
    )


def print_error(message: str) -> None:
    """Print each line of an error on standard error. A table has a line for each bad row."""
    for line in message.split("\n"):
        print_note(line)


def print_note(message: str) -> None:
    """Print a message on standard error, in one line whatever the names in it hold."""
    click.echo(f"vpsolver: {printable(message)}", err=True)


@contextmanager
def echoed_log() -> Iterator[None]:
    """Print on standard error what the package logs within the block."""
    with logging_to(_Echo(), logging.INFO):
        yield


@contextmanager
def logging_to(handler: logging.Handler, level: int) -> Iterator[None]:
    """Hand what the package logs within the block, from `level` up, to `handler`."""
    logger = logging.getLogger("vpsolver")
    old_level = logger.level
    logger.addHandler(handler)
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.setLevel(old_level)
        logger.removeHandler(handler)


class _Echo(logging.Handler):
    """Prints each record as a note on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        print_note(record.getMessage())


class StreamedTable:
    """A table that is printed a row at a time. `columns` gives each heading's format."""

    def __init__(self, columns: Mapping[str, str]):
        self._columns = columns
        self._started = False

    def print_row(self, cells: Sequence[str]) -> None:
        """Print a row, under the headings if it is the first."""
        if not self._started:
            self._started = True
            self.print_row(list(self._columns))
        formats = self._columns.values()
        texts = [format(printable(cell), spec) for cell, spec in zip(cells, formats, strict=False)]
        click.echo("  ".join(texts))


def aligned(columns: Mapping[str, Sequence[str]]) -> list[str]:
    """Return the lines of a whole table. Each column but the last is aligned on the right."""
    texts = [list(map(printable, [heading, *cells])) for heading, cells in columns.items()]
    widths = [max(map(len, column)) for column in texts[:-1]]
    lines = []
    for *cells, last in zip(*texts, strict=True):
        padded = [cell.rjust(width) for cell, width in zip(cells, widths, strict=True)]
        lines.append("  ".join([*padded, last]).rstrip())
    return lines
