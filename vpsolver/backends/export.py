"""Writing a linear model as an MPS or LP file, with every number in full."""

from collections.abc import Iterator
from math import inf
from pathlib import Path

from vpsolver.backends.linear import LinearModel
from vpsolver.errors import InputError
from vpsolver.support.files import FilePath, write_atomically

_Row = tuple[int, str, str, float]
"""One side of a row: the row's number, a name, a sense (E, G or L) and the bound."""


def write_model(
    model: LinearModel,
    integer: bool,
    names: list[str],
    row_names: list[str],
    path: FilePath,
) -> None:
    """Write a model in the format that the path's suffix names."""
    writer = {".mps": _mps, ".lp": _lp}.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the name of a model's file must end in .mps or .lp")
    rows: list[_Row] = []
    bounds = zip(row_names, model.row_lower.tolist(), model.row_upper.tolist(), strict=True)
    for number, (name, lower, upper) in enumerate(bounds):
        if lower > -inf:
            rows.append((number, name, "E" if lower == upper else "G", lower))
        if lower != upper < inf:
            rows.append((number, name + "_" * (lower > -inf), "L", upper))
    write_atomically(path, "\n".join(writer(model, integer, names, rows)) + "\n")


def _mps(model: LinearModel, integer: bool, names: list[str], rows: list[_Row]) -> Iterator[str]:
    yield from ("NAME arcflow", "ROWS", " N cost")
    sides: dict[int, list[str]] = {}
    for number, name, sense, _ in rows:
        sides.setdefault(number, []).append(name)
        yield f" {sense} {name}"
    yield "COLUMNS"
    if integer:
        yield " start 'MARKER' 'INTORG'"
    starts, numbers, entries = (
        a.tolist() for a in (model.matrix.indptr, model.matrix.indices, model.matrix.data)
    )
    for column, (name, cost) in enumerate(zip(names, model.costs.tolist(), strict=True)):
        if cost:
            yield f" {name} cost {_text(cost)}"
        for k in range(starts[column], starts[column + 1]):
            yield from (f" {name} {row} {_text(entries[k])}" for row in sides.get(numbers[k], ()))
    if integer:
        yield " end 'MARKER' 'INTEND'"
    yield "RHS"
    yield from (f" rhs {name} {_text(bound)}" for _, name, _, bound in rows if bound)
    # Readers differ on the default bounds of an integer, so every variable gets its own.
    yield "BOUNDS"
    for name, upper in zip(names, model.upper.tolist(), strict=True):
        yield f" PL bound {name}" if upper == inf else f" UP bound {name} {_text(upper)}"
    yield "ENDATA"


def _lp(model: LinearModel, integer: bool, names: list[str], rows: list[_Row]) -> Iterator[str]:
    def terms(columns: list[int], entries: list[float]) -> Iterator[str]:
        for column, entry in zip(columns or [0], entries or [0.0], strict=True):
            yield f"  {'-' if entry < 0 else '+'} {_text(abs(entry))} {names[column]}"

    yield from ("Minimize", " cost:")
    # Naming every variable here keeps them in order for whoever reads the file.
    yield from terms(list(range(len(names))), model.costs.tolist())
    yield "Subject To"
    matrix = model.matrix.tocsr()
    for number, name, sense, bound in rows:
        span = slice(*matrix.indptr[number : number + 2])
        yield f" {name}:"
        yield from terms(matrix.indices[span].tolist(), matrix.data[span].tolist())
        yield f"  {_SIGNS[sense]} {_text(bound)}"
    yield "Bounds"
    for name, upper in zip(names, model.upper.tolist(), strict=True):
        if upper < inf:
            yield f" 0 <= {name} <= {_text(upper)}"
    if integer:
        yield "Generals"
        yield from (f" {name}" for name in names)
    yield "End"


_SIGNS = {"E": "=", "G": ">=", "L": "<="}


def _text(number: float) -> str:
    return repr(number).removesuffix(".0")
