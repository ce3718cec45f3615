"""Reading a proof, which may come from anyone. Here only its form is checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from vpsolver.checker.work_limit import WorkLimit
from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.support.exact import MAX_DIGITS, Exact, simplest

VERSION = 1
"""The version of the format of proofs that this release writes and reads."""

_TOO_LARGE = 10**MAX_DIGITS
"""Every number is smaller in size, so that no product takes long."""

_WORK_PER_STEP = 100
"""The work of reading a step of a proof, beside its numbers."""

_WORK_PER_NUMBER = 2
"""The work of reading an entry of a list."""


class BranchStep(NamedTuple):
    """A branch: at most `most` bins of these kinds hold these copies; or else more do."""

    kinds: list[int]
    copies: list[tuple[int, int, int]]
    most: int


class CutStep(NamedTuple):
    """A sum of rows, divided and rounded down."""

    rows: list[int]
    weights: list[int]
    divisor: int


class DualsStep(NamedTuple):
    """Duals under which no reduced cost is negative. They close a leaf, or shorten the list."""

    rows: list[int]
    duals: list[int]
    scale: int
    is_leaf: bool


Step: TypeAlias = BranchStep | CutStep | DualsStep


class PartProof(NamedTuple):
    """Steps, depth first, to show that a part costs `bound` units or more; ``None`` is infinity."""

    unit: Exact
    bound: int | None
    steps: list[Step]


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` before the message of a `VerificationError` that is raised within."""
    try:
        yield
    except VerificationError as error:
        raise VerificationError(f"{place}: {error}") from None


def read_proof(
    proof: object, instance: Instance, num_parts: int, work: WorkLimit
) -> list[PartProof]:
    """Return the proof of each part, whose steps are sure to make a whole tree."""
    with at("the proof"):
        # A later version may have other keys.
        if isinstance(proof, dict) and _whole(proof.get("version"), "its version") != VERSION:
            raise VerificationError(f"its version is not {VERSION}, which this release reads")
        _, parts = _fields(proof, "version", "parts")
        parts = _list(parts, "parts", work)
        if len(parts) != num_parts:
            raise VerificationError(f"it has {len(parts)} parts, but the instance has {num_parts}")
    proofs = []
    for number, part in enumerate(parts):
        with at(f"part {number} of the proof"):
            proofs.append(_part(part, instance, work))
    return proofs


def _part(part: object, instance: Instance, work: WorkLimit) -> PartProof:
    """Read the proof of one part, and check that its steps make a whole tree."""
    unit, bound, entries = _fields(part, "unit", "bound", "steps")
    unit = _unit(unit)
    if bound is not None:
        bound = _whole(bound, "the bound")
    steps = []
    # Each open node is known by its number of rows.
    open_nodes = [2 * instance.num_items + len(instance.bins)]
    for index, entry in enumerate(_list(entries, "steps", work)):
        work.spend(_WORK_PER_STEP)
        with at(f"step {index}"):
            if not open_nodes:
                raise VerificationError("it comes after the last leaf")
            num_rows = open_nodes.pop()
            step = _step(entry, instance, num_rows, work)
        steps.append(step)
        if isinstance(step, BranchStep):
            open_nodes += [num_rows + 1, num_rows + 1]
        elif isinstance(step, CutStep):
            open_nodes.append(num_rows + 1)
        elif not step.is_leaf:
            open_nodes.append(num_rows)
    if open_nodes:
        raise VerificationError(f"it is cut short: {len(open_nodes)} of its cases have no leaf")
    return PartProof(unit, bound, steps)


def _step(step: object, instance: Instance, num_rows: int, work: WorkLimit) -> Step:
    """Read a step at a node that has `num_rows` rows."""
    name = step.get("step") if isinstance(step, dict) else None
    if type(name) is not str or name not in ("branch", "cut", "list", "leaf"):
        raise VerificationError('it must be an object whose "step" is branch, cut, list or leaf')
    if name == "branch":
        _, kinds, copies, most = _fields(step, "step", "kinds", "copies", "most")
        num_kinds = len(instance.bins) + instance.num_items
        kinds = [_whole(kind, "a kind", 0, num_kinds) for kind in _list(kinds, "kinds", work)]
        copies = [_copies(term, instance, work) for term in _list(copies, "copies", work)]
        return BranchStep(kinds, copies, _whole(most, "most"))
    if name == "cut":
        _, rows, weights, divisor = _fields(step, "step", "rows", "weights", "divisor")
        rows, weights = _rows_and_factors(rows, weights, "weights", num_rows, work)
        return CutStep(rows, weights, _whole(divisor, "the divisor", 2))
    _, rows, duals, scale = _fields(step, "step", "rows", "duals", "scale")
    rows, duals = _rows_and_factors(rows, duals, "duals", num_rows, work)
    return DualsStep(rows, duals, _whole(scale, "the scale", 0), is_leaf=name == "leaf")


def _rows_and_factors(
    rows: object, factors: object, what: str, num_rows: int, work: WorkLimit
) -> tuple[list[int], list[int]]:
    """Read the numbers of a step's rows, and as many factors, which messages call `what`."""
    rows = _list(rows, "rows", work)
    factors = _list(factors, what, work)
    if len(rows) != len(factors):
        raise VerificationError(f"it has {len(rows)} rows, but {len(factors)} {what}")
    numbers = [_whole(row, "a row", 0, num_rows) for row in rows]
    return numbers, [_whole(factor, "a weight or dual") for factor in factors]


def _copies(term: object, instance: Instance, work: WorkLimit) -> tuple[int, int, int]:
    """Read an entry of a branch's copies: an item type, an option and a number."""
    numbers = _list(term, "an entry of copies", work)
    if len(numbers) != 3:
        raise VerificationError("copies must each be an item type, an option and a number")
    item = _whole(numbers[0], "an item type", 0, instance.num_items)
    option = _whole(numbers[1], "an option", 0, len(instance.options[item]))
    return item, option, _whole(numbers[2], "a number of copies", 1)


def _fields(value: object, *keys: str) -> list[Any]:
    if not isinstance(value, dict) or len(value) != len(keys) or value.keys() != set(keys):
        raise VerificationError(f"it must be an object with just the keys {', '.join(keys)}")
    return [value[key] for key in keys]


def _list(value: object, what: str, work: WorkLimit) -> list[Any]:
    if type(value) is not list:
        raise VerificationError(f"{what} must be a list")
    work.spend(_WORK_PER_NUMBER * len(value))
    return value


def _whole(value: object, what: str, least: int = 1 - _TOO_LARGE, end: int = _TOO_LARGE) -> int:
    # NumPy's integers would overflow in silence.
    if type(value) is not int or abs(value) >= _TOO_LARGE:
        raise VerificationError(f"{what} must be a whole number of at most {MAX_DIGITS} digits")
    if not least <= value < end:
        last = "" if end == _TOO_LARGE else f" to {end - 1}"
        raise VerificationError(f"{what} is {value}, but must be from {least}{last}")
    return value


def _unit(value: object) -> Exact:
    if type(value) is not list or len(value) != 2:
        raise VerificationError("the unit must be a list of a numerator and a denominator")
    return simplest(Fraction(*(_whole(term, "a term of the unit", 1) for term in value)))
