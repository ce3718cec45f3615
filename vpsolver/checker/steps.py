"""Reading a proof, which may come from anyone. Here only its form is checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, NamedTuple

from vpsolver.checker.work_limit import WorkLimit
from vpsolver.errors import VerificationError
from vpsolver.instance import Instance
from vpsolver.support.exact import MAX_DIGITS, Exact, simplest

VERSION = 1

_TOO_LARGE = 10**MAX_DIGITS
"""Every number is smaller in size, so that no product takes long."""

_STEP, _NUMBER = 100, 2
"""The work of reading a step, and each of its numbers."""


class Split(NamedTuple):
    """A branch: at most `most` bins of these kinds hold these copies; or else more do."""

    kinds: list[int]
    copies: list[tuple[int, int, int]]
    most: int


class Cut(NamedTuple):
    """A sum of rows, divided and rounded down."""

    rows: list[int]
    weights: list[int]
    divisor: int


class Duals(NamedTuple):
    """Duals under which no reduced cost is negative. They close a leaf, or shorten the list."""

    rows: list[int]
    duals: list[int]
    scale: int
    is_leaf: bool


class PartProof(NamedTuple):
    """Steps, depth first, to show that a part costs `bound` units or more; ``None`` is infinity."""

    unit: Exact
    bound: int | None
    steps: list[Split | Cut | Duals]


@contextmanager
def at(place: str) -> Iterator[None]:
    """Say where a fault is."""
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
        parts = _list(_fields(proof, "version", "parts")[1], "parts", work)
        if len(parts) != num_parts:
            raise VerificationError(f"it has {len(parts)} parts, but the instance has {num_parts}")
    return [_part(part, number, instance, work) for number, part in enumerate(parts)]


def _part(part: object, number: int, instance: Instance, work: WorkLimit) -> PartProof:
    with at(f"part {number} of the proof"):
        unit, bound, steps = _fields(part, "unit", "bound", "steps")
        read = PartProof(_unit(unit), None if bound is None else _whole(bound, "the bound"), [])
        # Each open node is known by its number of rows.
        open_nodes = [2 * instance.num_items + len(instance.bins)]
        for index, step in enumerate(_list(steps, "steps", work)):
            work.spend(_STEP)
            with at(f"step {index}"):
                if not open_nodes:
                    raise VerificationError("it comes after the last leaf")
                num_rows = open_nodes.pop()
                read.steps.append(last := _step(step, instance, num_rows, work))
            if not isinstance(last, Duals):
                open_nodes += [num_rows + 1] * (2 if isinstance(last, Split) else 1)
            elif not last.is_leaf:
                open_nodes.append(num_rows)
        if open_nodes:
            raise VerificationError(f"it is cut short: {len(open_nodes)} of its cases have no leaf")
    return read


def _step(step: object, instance: Instance, num_rows: int, work: WorkLimit) -> Split | Cut | Duals:
    name = step.get("step") if isinstance(step, dict) else None
    if type(name) is not str or name not in ("branch", "cut", "list", "leaf"):
        raise VerificationError('it must be an object whose "step" is branch, cut, list or leaf')
    if name == "branch":
        _, kinds, copies, most = _fields(step, "step", "kinds", "copies", "most")
        end = len(instance.bins) + instance.num_items
        kinds = [_whole(kind, "a kind", 0, end) for kind in _list(kinds, "kinds", work)]
        copies = [_copies(term, instance, work) for term in _list(copies, "copies", work)]
        return Split(kinds, copies, _whole(most, "most"))

    keys = ("weights", "divisor") if name == "cut" else ("duals", "scale")
    _, rows, factors, last = _fields(step, "step", "rows", *keys)
    if len(_list(rows, "rows", work)) != len(_list(factors, keys[0], work)):
        raise VerificationError(f"it has {len(rows)} rows, but {len(factors)} {keys[0]}")
    rows = [_whole(row, "a row", 0, num_rows) for row in rows]
    factors = [_whole(factor, "a weight or dual") for factor in factors]
    if name == "cut":
        return Cut(rows, factors, _whole(last, "the divisor", 2))
    return Duals(rows, factors, _whole(last, "the scale", 0), name == "leaf")


def _copies(term: object, instance: Instance, work: WorkLimit) -> tuple[int, int, int]:
    if len(numbers := _list(term, "an entry of copies", work)) != 3:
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
    work.spend(_NUMBER * len(value))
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
