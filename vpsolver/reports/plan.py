"""The cutting plan as a table, for a spreadsheet or a data frame.

It has a row for each kind of piece in each pattern, and then one for each item type that has
copies left out.
"""

from __future__ import annotations

import csv
import io
import logging
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from vpsolver.errors import InputError
from vpsolver.formats.compatibility import as_written
from vpsolver.formats.excel import saving
from vpsolver.formats.tables.cells import as_text_cell
from vpsolver.instance import Instance
from vpsolver.reports import usage
from vpsolver.result import AnyResult
from vpsolver.support.arguments import Vector
from vpsolver.support.exact import Exact, to_text
from vpsolver.support.files import FilePath, write_atomically
from vpsolver.verification import has_rule_costs, verify

Solved: TypeAlias = Sequence[tuple[Instance, AnyResult]]

_TEXTS = ("instance", "name", "bin_name")
_TOTALS = ("left_out", "penalty")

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
    headings, rows = _table([(instance, result)])
    columns = [_typed(heading, [row.get(heading) for row in rows]) for heading in headings]
    return [dict(zip(headings, cells, strict=True)) for cells in zip(*columns, strict=True)]


def write_plan(instance: Instance, result: AnyResult, path: FilePath) -> None:
    """Write the cutting plan for a spreadsheet or to print, as ``vpsolver solve --output`` does.

    Parameters
    ----------
    instance, result
        As for `plan_rows`. Every number is written exactly.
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


def save(solved: Solved, path: Path) -> None:
    """Write the plans of some instances to one file, in the format of its suffix."""
    write_atomically(path, WRITERS[path.suffix.lower()](solved))


def dumps(solved: Solved, separator: str = ",") -> str:
    """Return the plans of some instances as the text of one table."""
    headings, rows = _table(solved)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(headings)
    writer.writerows([_cell(row.get(heading)) for heading in headings] for row in rows)
    # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
    return "\ufeff" + text.getvalue()


def _workbook(solved: Solved) -> bytes:
    """Return a workbook with the plans of some instances, and then their purchase lists."""
    tables = {"Plan": _table(solved), "Purchases": _purchases(solved)}
    return saving.dumps(
        {
            title: [headings, *([row.get(heading) for heading in headings] for row in rows)]
            for title, (headings, rows) in tables.items()
        }
    )


WRITERS: dict[str, Callable[[Solved], str | bytes]] = {
    ".csv": dumps,
    ".tsv": partial(dumps, separator="\t"),
    ".xlsx": _workbook,
}
"""What makes the plan file of each suffix. `vpsolver.plots`, a later layer, adds ``.pdf``."""


def _check(instance: Instance, result: AnyResult) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an Instance first, not {instance!r:.60}")
    if not isinstance(result, AnyResult):
        raise InputError(f"expected a Result after the instance, not {result!r:.60}")
    verify(instance, result)


def _cell(value: str | Exact | None) -> str:
    if value is None:
        return ""
    return as_text_cell(value) if isinstance(value, str) else to_text(value)


def _typed(heading: str, cells: list[Any]) -> list[Any]:
    """Give a column one type from its first row on, since Polars infers it from the first few."""
    if heading in _TEXTS or (heading == "class" and not all(isinstance(c, int) for c in cells)):
        return ["" if cell is None else str(cell) for cell in cells]
    if heading in _TOTALS:
        cells = [cell or 0 for cell in cells]
    numbers = set(cells) - {None}
    whole = all(number.denominator == 1 for number in numbers)
    if not whole and any(Fraction(repr(float(number))) != number for number in numbers):
        _logger.warning("the plan's %s is rounded to floats; write_plan keeps every digit", heading)
    return [None if cell is None else int(cell) if whole else float(cell) for cell in cells]


def _table(solved: Solved) -> tuple[list[str], list[dict[str, Any]]]:
    """Return the headings, and rows of plain text and exact numbers that lack their empty cells."""
    instances = [instance for instance, _ in solved]
    suffixes = _suffixes(instances)
    headings = [
        *["instance", "pattern", "bins", "bin_type", "item", "name", "option", "copies"],
        *(word + end for word in ("size", "capacity", "waste") for end in suffixes),
        # The columns that only some plans have come last, so that the others never move.
        *["bin_name"] * any(kind.name for instance in instances for kind in instance.bins),
        *["class"] * any(instance.classes for instance in instances),
        *_TOTALS * any(any(instance.optional) for instance in instances),
        *["bin_cost"] * any(map(has_rule_costs, instances)),
    ]
    return headings, [row for pair in solved for row in _rows(*pair, suffixes)]


def _suffixes(instances: Sequence[Instance]) -> list[str]:
    """Return what ends each dimension's headings: its name, if every instance agrees on it."""
    count = max((instance.num_dimensions for instance in instances), default=1)
    if count == 1:
        return [""]
    # A table's own headings are no reason to rename columns that a script may be reading.
    names, *others = {as_written(instance).dimensions for instance in instances}
    if names and not others and len(set(names)) == count:
        return [f"_{name}" for name in names]
    return [str(d + 1) for d in range(count)]


def _cells(suffixes: list[str], word: str, vector: Vector) -> dict[str, Exact]:
    return {word + end: size for end, size in zip(suffixes, vector, strict=False)}


def _purchases(solved: Solved) -> tuple[list[str], list[dict[str, Any]]]:
    """Return the headings and rows of the purchase lists, each of which ends in its total."""
    suffixes = _suffixes([instance for instance, _ in solved])
    cells = partial(_cells, suffixes)

    def sums(bins: int, cost: Exact, waste: Vector, kerf: Vector) -> dict[str, Exact]:
        return {"bins": bins, "cost": cost, **cells("waste", waste), **cells("kerf", kerf)}

    rows: list[dict[str, Any]] = []
    for instance, result in solved:
        for line in usage.purchases(instance, result.patterns):
            kind = instance.bins[line.bin_type]
            about = {
                "instance": instance.name,
                "bin_type": line.bin_type,
                "bin_name": kind.name,
                "class": ", ".join(map(str, line.materials)),
                "price": None if has_rule_costs(instance) else kind.cost,
            }
            rows.append(about | cells("capacity", kind.capacity) | sums(*line[2:]))
        if result.patterns:
            total = sums(*usage.totals(instance, result.patterns))
            rows.append({"instance": instance.name, "bin_type": "total", **total})
    headings = ["instance", "bin_type", "bin_name", "class", "bins", "price", "cost"]
    return headings + [w + end for w in ("capacity", "waste", "kerf") for end in suffixes], rows


def _rows(instance: Instance, result: AnyResult, suffixes: list[str]) -> Iterator[dict[str, Any]]:
    cells = partial(_cells, suffixes)

    def about(item: int) -> dict[str, object]:
        return {
            "instance": instance.name,
            "item": item,
            "name": instance.names[item] if instance.names else None,
            "class": instance.classes[item] if instance.classes else None,
        }

    for number, pattern in enumerate(result.patterns):
        kind = instance.bins[pattern.bin_type]
        shared = {
            "pattern": number,
            "bins": pattern.count,
            "bin_type": pattern.bin_type,
            "bin_name": kind.name,
            "bin_cost": usage.bin_cost(instance, pattern),
            **cells("capacity", kind.capacity),
            **cells("waste", usage.waste(instance, pattern)),
        }
        for (item, option), copies in usage.pieces(pattern).items():
            sizes = cells("size", instance.options[item][option])
            yield {**shared, **about(item), "option": option, "copies": copies, **sizes}
    for item, copies in usage.left_out(instance, result).items():
        first, *others = instance.options[item]
        sizes = {} if others else cells("size", first)
        penalty = instance.penalties[item] * copies
        yield {**about(item), **sizes, "left_out": copies, "penalty": penalty}
