"""The cutting plan for other programs: as rows for a data frame, or as a file."""

from __future__ import annotations

import csv
import io
import logging
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.excel import writer
from vpsolver.formats.tables.cells import as_text_cell
from vpsolver.instance import Instance
from vpsolver.reports import plan_tables
from vpsolver.reports.cutting_plan import Plans, make_plan
from vpsolver.result import AnyResult
from vpsolver.support.exact import Exact, to_text
from vpsolver.support.files import FilePath, write_atomically
from vpsolver.verification import verify

_TEXT_COLUMNS = ("instance", "name", "bin_name")
_ZERO_IF_EMPTY = ("left_out", "penalty")

_logger = logging.getLogger("vpsolver")


def plan_rows(instance: Instance, result: AnyResult) -> list[dict[str, Any]]:
    """Return the cutting plan as a list of dicts, for ``pandas.DataFrame`` or ``polars.DataFrame``.

    There is a row for each kind of piece in each pattern, and then one for each item type that has
    copies left out. The keys are the columns of the plan file.

    Each column has one type: text, ``int`` if all its numbers are whole, and else ``float``. A
    warning of the ``vpsolver`` logger names a column that floats cannot hold to the last digit. An
    empty cell is ``""`` for text, 0 for ``left_out`` and ``penalty``, and otherwise ``None``.

    Parameters
    ----------
    instance, result
        An instance and its `Result` or `ModelResult`. Without a packing there are no rows.

    Raises
    ------
    VerificationError
        If the packing is not one of this instance.

    Examples
    --------
    >>> import vpsolver as vp
    >>> instance = vp.Instance(capacity=2.5, weights=[1.2], demands=[6], names=["shelf"])
    >>> plan_rows(instance, vp.solve(instance))
    [{'instance': '', 'pattern': 0, 'bins': 3, 'bin_type': 0, 'item': 0, 'name': 'shelf',
      'option': 0, 'copies': 2, 'size': 1.2, 'capacity': 2.5, 'waste': 0.1}]
    """
    _check(instance, result)
    headings, *rows = plan_tables.pieces([(instance, make_plan(instance, result))])
    columns = [
        _typed(heading, [row[place] for row in rows]) for place, heading in enumerate(headings)
    ]
    return [dict(zip(headings, cells, strict=True)) for cells in zip(*columns, strict=True)]


def write_plan(instance: Instance, result: AnyResult, path: FilePath) -> None:
    """Write the cutting plan for a spreadsheet or to print, as ``vpsolver solve --output`` does.

    Parameters
    ----------
    instance, result
        An instance and its `Result` or `ModelResult`. Every number is written exactly.
    path
        A ``.csv``, ``.tsv``, ``.xlsx`` or ``.pdf`` file. An existing one is replaced in one step. A
        workbook has the purchase list as its second sheet, and needs the ``excel`` extra. A PDF has
        the purchase list and then each material's patterns to scale, and needs the ``plot`` extra.

    Raises
    ------
    InputError
        If the file has another suffix, or cannot be written.
    SolverError
        For a PDF, if matplotlib is missing.
    VerificationError
        If the packing is not one of this instance.
    """
    _check(instance, result)
    if not isinstance(path, str | PathLike) or Path(path).suffix.lower() not in WRITERS:
        raise InputError(f"a plan needs a .csv, .tsv, .xlsx or .pdf file, not {str(path)!r:.200}")
    save([(instance, result)], Path(path))


def save(solved: Sequence[tuple[Instance, AnyResult]], path: Path) -> None:
    """Write the plans of solved instances to one file, in the format of its suffix."""
    plans = [(instance, make_plan(instance, result)) for instance, result in solved]
    write_atomically(path, WRITERS[path.suffix.lower()](plans))


def to_csv(plans: Plans, separator: str = ",") -> str:
    """Return the text of one table that holds every plan."""
    headings, *rows = plan_tables.pieces(plans)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(headings)
    writer.writerows(map(_cell_text, row) for row in rows)
    # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
    return "\ufeff" + text.getvalue()


def to_workbook(plans: Plans) -> bytes:
    """Return a workbook with one sheet for every plan, and a second for their purchase lists."""
    sheets = {"Plan": plan_tables.pieces(plans), "Purchases": plan_tables.purchases(plans)}
    return writer.dumps(sheets)


WRITERS: dict[str, Callable[[Plans], str | bytes]] = {
    ".csv": to_csv,
    ".tsv": partial(to_csv, separator="\t"),
    ".xlsx": to_workbook,
}
"""What makes the plan file of each suffix. `vpsolver.plots`, a later layer, adds ``.pdf``."""


def _check(instance: Instance, result: AnyResult) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance first, not {instance!r:.60}")
    if not isinstance(result, AnyResult):
        raise InputError(f"expected a Result after the instance, not {result!r:.60}")
    verify(instance, result)


def _cell_text(value: str | Exact | None) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return as_text_cell(value)
    return to_text(value)


def _typed(heading: str, cells: list[Any]) -> list[Any]:
    """Give a column one type from its first row on, since Polars infers it from the first few."""
    is_text = heading in _TEXT_COLUMNS
    if heading == "class":
        is_text = not all(isinstance(cell, int) for cell in cells)
    if is_text:
        return ["" if cell is None else str(cell) for cell in cells]

    if heading in _ZERO_IF_EMPTY:
        cells = [cell or 0 for cell in cells]
    numbers = set(cells) - {None}
    if all(number.denominator == 1 for number in numbers):
        return [None if cell is None else int(cell) for cell in cells]
    if any(Fraction(repr(float(number))) != number for number in numbers):
        _logger.warning("the plan's %s is rounded to floats; write_plan keeps every digit", heading)
    return [None if cell is None else float(cell) for cell in cells]
