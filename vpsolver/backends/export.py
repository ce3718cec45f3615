"""Writing a linear model as an MPS or LP file, with every number in full."""

from collections.abc import Iterator
from math import inf
from pathlib import Path
from typing import NamedTuple

from vpsolver.backends.linear import LinearModel
from vpsolver.errors import InputError
from vpsolver.support.files import FilePath, write_atomically

_SIGNS = {"E": "=", "G": ">=", "L": "<="}
"""The sign in an LP file for each sense of an MPS file."""


class _Side(NamedTuple):
    """One side of a model's row, which a file states as a row of its own."""

    row: int
    name: str
    sense: str
    bound: float


def write_model(
    model: LinearModel,
    integer: bool,
    names: list[str],
    row_names: list[str],
    path: FilePath,
) -> None:
    """Write a model, with `names` for its variables, in the format that the path's suffix names."""
    writer = {".mps": _mps, ".lp": _lp}.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the name of a model's file must end in .mps or .lp")
    lines = writer(model, integer, names, list(_sides(model, row_names)))
    write_atomically(path, "\n".join(lines) + "\n")


def _sides(model: LinearModel, row_names: list[str]) -> Iterator[_Side]:
    """Yield the finite sides of the rows. Of two, the upper has an underscore after its name."""
    bounds = zip(row_names, model.row_lower.tolist(), model.row_upper.tolist(), strict=True)
    for row, (name, lower, upper) in enumerate(bounds):
        if lower == upper:
            yield _Side(row, name, "E", lower)
            continue
        if lower > -inf:
            yield _Side(row, name, "G", lower)
            name += "_"
        if upper < inf:
            yield _Side(row, name, "L", upper)


def _mps(model: LinearModel, integer: bool, names: list[str], sides: list[_Side]) -> Iterator[str]:
    """Yield the lines of a file in the free MPS format."""
    yield from ("NAME arcflow", "ROWS", " N cost")
    side_names: dict[int, list[str]] = {}
    for side in sides:
        side_names.setdefault(side.row, []).append(side.name)
        yield f" {side.sense} {side.name}"
    yield "COLUMNS"
    if integer:
        yield " start 'MARKER' 'INTORG'"
    starts = model.matrix.indptr.tolist()
    rows = model.matrix.indices.tolist()
    entries = model.matrix.data.tolist()
    for column, (name, cost) in enumerate(zip(names, model.costs.tolist(), strict=True)):
        if cost:
            yield f" {name} cost {_text(cost)}"
        for k in range(starts[column], starts[column + 1]):
            for side_name in side_names.get(rows[k], ()):
                yield f" {name} {side_name} {_text(entries[k])}"
    if integer:
        yield " end 'MARKER' 'INTEND'"
    yield "RHS"
    for side in sides:
        if side.bound:
            yield f" rhs {side.name} {_text(side.bound)}"
    # Readers differ on the default bounds of an integer, so every variable gets its own.
    yield "BOUNDS"
    for name, upper in zip(names, model.upper.tolist(), strict=True):
        yield f" PL bound {name}" if upper == inf else f" UP bound {name} {_text(upper)}"
    yield "ENDATA"


def _lp(model: LinearModel, integer: bool, names: list[str], sides: list[_Side]) -> Iterator[str]:
    """Yield the lines of a file in the LP format."""

    def terms(columns: list[int], entries: list[float]) -> Iterator[str]:
        if not columns:  # The format has no empty sum.
            yield f"  + 0 {names[0]}"
        for column, entry in zip(columns, entries, strict=True):
            sign = "-" if entry < 0 else "+"
            yield f"  {sign} {_text(abs(entry))} {names[column]}"

    yield from ("Minimize", " cost:")
    # Naming every variable here keeps them in order for whoever reads the file.
    yield from terms(list(range(len(names))), model.costs.tolist())
    yield "Subject To"
    matrix = model.matrix.tocsr()
    for side in sides:
        span = slice(matrix.indptr[side.row], matrix.indptr[side.row + 1])
        yield f" {side.name}:"
        yield from terms(matrix.indices[span].tolist(), matrix.data[span].tolist())
        yield f"  {_SIGNS[side.sense]} {_text(side.bound)}"
    yield "Bounds"
    for name, upper in zip(names, model.upper.tolist(), strict=True):
        if upper < inf:
            yield f" 0 <= {name} <= {_text(upper)}"
    if integer:
        yield "Generals"
        yield from (f" {name}" for name in names)
    yield "End"


def _text(number: float) -> str:
    return repr(number).removesuffix(".0")
