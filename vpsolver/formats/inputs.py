"""Opening what `read` is given: a text file, a sheet of a workbook, or a data frame."""

from os import PathLike
from pathlib import Path

from vpsolver.errors import InputError
from vpsolver.formats.excel import archive, worksheet
from vpsolver.formats.tables import frames
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.header_row import WantedTable
from vpsolver.formats.text.source import Source, load_bytes

WORKBOOK = "xlsx"
"""The name of the format of workbooks."""


def is_path_or_frame(given: object) -> bool:
    """Return whether an argument is something that `load` opens."""
    return isinstance(given, str | PathLike) or frames.is_frame(given)


def load(
    given: object,
    argument: str,
    encoding: str | None,
    decimal: str | None,
    wanted: WantedTable | None = None,
    format: str | None = None,
) -> Source | Grid:
    """Open the file or data frame that is `given` for the `argument` of `read`.

    A workbook is known by its content, whatever its suffix, and `wanted` chooses its sheet.
    """
    source: Source | Grid
    if frames.is_frame(given):
        title = "the data frame" if argument == "path" else f"the data frame of {argument}"
        source = frames.load(given, title, decimal)
    elif isinstance(given, str | PathLike):
        path = Path(given)
        data = load_bytes(path)
        if _is_named_workbook(path, format) or archive.is_packed(data):
            return worksheet.load(Source(path, "", decimal), data, wanted)
        source = Source.decoded(path, data, encoding, decimal)
    else:
        shown = f"{given!r:.60}"
        if hasattr(given, "to_frame"):
            shown = f"a {type(given).__name__}: make it one with .to_frame()"
        raise InputError(
            f"{argument} must name a file, or be a pandas or Polars data frame, not {shown}"
        )
    if wanted and wanted.sheet is not None:
        raise source.error(f"this is not a workbook, so it has no sheet {wanted.sheet!r:.60}")
    return source


def _is_named_workbook(path: Path, format: str | None) -> bool:
    """Return whether the format, or else the suffix, says that a file is a workbook."""
    if format:
        return format == WORKBOOK
    return path.suffix.lower() in archive.SUFFIXES
