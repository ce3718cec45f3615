"""The table of writers, the choice among them, and putting their text in a file."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path

from vpsolver.errors import InputError
from vpsolver.formats import (
    afg,
    bar_relaxation,
    bpplib,
    conflicts,
    dimacs,
    json_file,
    mvp,
    vbp,
)
from vpsolver.formats.compatibility import as_written
from vpsolver.formats.draft import Draft
from vpsolver.formats.tables import writer
from vpsolver.graph import Graph
from vpsolver.instance import Instance
from vpsolver.support.files import FilePath, is_same_file, write_atomically

_WRITERS: dict[str, Callable[[Instance, Draft], str | bytes]] = {
    "json": lambda instance, _: json_file.dumps(instance),
    "csv": writer.dumps,
    "tsv": writer.dumps,
    "xlsx": writer.dumps,
    "vbp": vbp.dumps,
    "mvp": mvp.dumps,
    "afg": afg.dumps,
    "2bp": lambda instance, draft: bar_relaxation.dumps([instance], draft),
    "col": dimacs.dumps,
    "bpplib": bpplib.dumps,
    "conflicts": conflicts.dumps,
}

TARGETS = tuple(_WRITERS)
"""The formats that can be written."""

_TABLES = ("csv", "tsv", "xlsx")
_SUFFIXES = {f".{name}": name for name in TARGETS if name not in ("bpplib", "conflicts")}
_CHOICES = f"format= or --to takes {', '.join(TARGETS)}"

_logger = logging.getLogger("vpsolver")


def write(
    instance: Instance,
    path: FilePath,
    *,
    format: str | None = None,
    bins_path: FilePath | None = None,
    scale_costs: bool = False,
) -> None:
    """Write an instance, so that the file has the same packings and the same optimum.

    Whatever is restated or left out, such as conflicts as dimensions or the items' names, is
    announced by a warning of the ``vpsolver`` logger.

    Parameters
    ----------
    instance
        What to write.
    path
        The file. An existing one is replaced in one step.
    format
        ``"json"``, ``"csv"``, ``"tsv"``, ``"xlsx"``, ``"vbp"``, ``"mvp"``, ``"afg"``, ``"2bp"``,
        ``"col"``, ``"bpplib"`` or ``"conflicts"``. By default the suffix decides. A workbook
        (``"xlsx"``) needs the ``excel`` extra.
    bins_path
        With a table of items: a second file, for the table of bins. It is CSV, unless its suffix
        is ``.tsv`` or ``.xlsx``.
    scale_costs
        In ``mvp`` and ``afg``: multiply the costs, and so the optimum, until they are whole.

    Raises
    ------
    InputError
        If the format cannot express the instance, naming one that can; or if the file cannot be
        written. No format can express a `Rule`.
    """
    _check_instance(instance)
    draft = Draft(choose_format(path, format), scale_costs)
    write_all([instance], path, draft, bins_path)
    _announce(path, draft)


def write_afg(
    instance: Instance, graph: Graph, path: FilePath, *, scale_costs: bool = False
) -> None:
    """Write an instance with one of its graphs, as an ``.afg`` file for VPSolver's programs.

    The instance is restated as in an ``.mvp`` file. The other arguments, the warnings and the
    errors are those of `write`.
    """
    _check_instance(instance)
    if not isinstance(graph, Graph):
        raise InputError(f"expected a Graph after the instance, not {graph!r:.60}")
    draft = Draft(choose_format(path, "afg"), scale_costs)
    draft.require_no_rule(instance)
    write_atomically(path, afg.dumps_graph(as_written(instance), graph, draft))
    _announce(path, draft)


def choose_format(path: FilePath, format: str | None) -> str:
    """Return the format that was asked for, or else that of the suffix."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must name a file, not {path!r:.60}")
    if format is None:
        format = _SUFFIXES.get(Path(path).suffix.lower())
        if format is None:
            raise InputError(f"{path}: the suffix names no format: {_CHOICES}")
    if format not in TARGETS:
        raise InputError(f"the format {format!r:.60} is unknown: {_CHOICES}")
    return format


def write_all(
    instances: Sequence[Instance],
    path: FilePath,
    draft: Draft,
    bins_path: FilePath | None = None,
) -> None:
    """Write instances to one file, and leave the notes in the draft. A refusal writes nothing."""
    for instance in instances:
        draft.require_no_rule(instance)
    if len(instances) > 1 and draft.format != "2bp":
        raise InputError(
            f"there are {len(instances)} instances, and only 2bp holds several: choose one, as "
            f"with --instance {instances[0].name}"
        )
    if bins_path is not None:
        _check_bins_path(bins_path, path, draft.format)
    instances = list(map(as_written, instances))
    first = instances[0]
    text: str | bytes
    if len(instances) > 1:
        text = bar_relaxation.dumps(instances, draft)
    else:
        text = _WRITERS[draft.format](first, draft)
    if bins_path is not None:
        suffix = Path(bins_path).suffix.lower()[1:]
        format = suffix if suffix in _TABLES else "csv"
        write_atomically(bins_path, writer.dumps_bins(first, draft, format))
    elif draft.format in _TABLES:
        writer.omit_bins(first, draft)
    write_atomically(path, text)


def _check_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance first, not {instance!r:.60}")


def _check_bins_path(bins_path: object, path: FilePath, format: str) -> None:
    if format not in _TABLES:
        raise InputError(f"a table of bins goes with csv, tsv or xlsx, not with {format}")
    if not isinstance(bins_path, str | PathLike) or is_same_file(path, bins_path):
        raise InputError(f"the table of bins needs a file of its own, not {bins_path}")


def _announce(path: FilePath, draft: Draft) -> None:
    """Log a warning for each note in `draft`."""
    for note in draft.notes:
        _logger.warning("%s: %s", path, note)
