"""The table of formats, and the choice among them."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.formats import bar_relaxation, bpplib, conflicts, dimacs, json_file, mvp, vbp
from vpsolver.formats.source import Source
from vpsolver.instance import Instance


class _Format(NamedTuple):
    """A reader, the suffix that selects it, and its test of a file with no known suffix."""

    parse: Callable[[Source], list[Instance]]
    suffix: str | None = None
    recognises: Callable[[Source], bool] | None = None


# The first format that recognises a file reads it, so those with the loosest tests come last.
_FORMATS = {
    "json": _Format(json_file.parse, ".json", json_file.recognises),
    "vbp": _Format(vbp.parse, ".vbp"),
    "mvp": _Format(mvp.parse, ".mvp"),
    "2bp": _Format(bar_relaxation.parse, ".2bp", bar_relaxation.recognises),
    "col": _Format(dimacs.parse, ".col", dimacs.recognises),
    "bpplib": _Format(bpplib.parse, None, bpplib.recognises),
    "conflicts": _Format(conflicts.parse, None, conflicts.recognises),
}

FORMATS = tuple(_FORMATS)
"""The names that `format` takes."""

_CHOICES = f"format= or --format takes {', '.join(FORMATS)}"


def read(path: str | PathLike[str], *, format: str | None = None) -> Instance:
    """Read a file that holds one instance.

    Parameters
    ----------
    path
        The file. Its stem names the instance, unless the file gives a name.
    format
        ``"json"``, ``"vbp"``, ``"mvp"``, ``"2bp"``, ``"col"``, ``"bpplib"`` or ``"conflicts"``.
        By default the suffix decides, and the content where the suffix is none of these formats'.

    Raises
    ------
    InputError
        Naming the file, the line and the cause; also if the file holds several instances.
    """
    instances = read_all(path, format=format)
    if len(instances) > 1:
        raise InputError(f"{path}: the file holds {len(instances)} instances: use read_all")
    return instances[0]


def read_all(path: str | PathLike[str], *, format: str | None = None) -> list[Instance]:
    """Read every instance in a file, in order. The arguments and errors are those of `read`."""
    if format is not None and format not in FORMATS:
        raise InputError(f"the format {format!r:.60} is unknown: {_CHOICES}")
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must name a file, not {path!r:.60}")
    source = Source.load(Path(path))
    if format is not None:
        return _FORMATS[format].parse(source)
    for known in _FORMATS.values():
        if known.suffix == source.path.suffix.lower():
            return known.parse(source)
    for name, known in _FORMATS.items():
        if known.recognises and known.recognises(source):
            try:
                return known.parse(source)
            except InputError as error:
                error.args = (f"{error} (read as {name}; format= or --format chooses another)",)
                raise
    raise source.error(f"the format is not recognised: {_CHOICES}")
