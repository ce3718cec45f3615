"""Opening what `read` is given: a text file, a sheet of a workbook, or a data frame."""

from os import PathLike
from pathlib import Path

from vpsolver.errors import InputError
from vpsolver.formats.excel import archive, worksheet
from vpsolver.formats.tables import frames
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.header_row import Sought
from vpsolver.formats.text.source import Source, load_bytes

WORKBOOK = "xlsx"


def is_data(given: object) -> bool:
    """Return whether an argument is a path or a data frame."""
    return isinstance(given, str | PathLike) or frames.is_frame(given)


def load(
    given: object,
    argument: str,
    encoding: str | None,
    decimal: str | None,
    sought: Sought | None = None,
    format: str | None = None,
) -> Source | Grid:
    """Open the value of an argument. A workbook is known by its content, whatever its suffix."""
    source: Source | Grid
    if frames.is_frame(given):
        title = "the data frame" + f" of {argument}" * (argument != "path")
        source = frames.load(given, title, decimal)
    elif isinstance(given, str | PathLike):
        path = Path(given)
        data = load_bytes(path)
        named = format == WORKBOOK if format else path.suffix.lower() in archive.SUFFIXES
        if named or archive.is_packed(data):
            return worksheet.load(Source(path, "", decimal), data, sought)
        source = Source.decoded(path, data, encoding, decimal)
    else:
        shown = f"{given!r:.60}"
        if hasattr(given, "to_frame"):
            shown = f"a {type(given).__name__}: make it one with .to_frame()"
        raise InputError(
            f"{argument} must name a file, or be a pandas or Polars data frame, not {shown}"
        )
    if sought and sought.sheet is not None:
        raise source.error(f"this is not a workbook, so it has no sheet {sought.sheet!r:.60}")
    return source
