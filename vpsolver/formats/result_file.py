"""Saved results: one line per result, each holding one JSON object."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from vpsolver.errors import InputError
from vpsolver.formats.text.decoding import to_number
from vpsolver.formats.text.source import Source
from vpsolver.result import (
    GOAL_SIGNS,
    AnyResult,
    Certificate,
    GoalValue,
    Labels,
    ModelResult,
    Pattern,
    Result,
    Status,
)
from vpsolver.support.exact import MAX_DIGITS, Exact, to_exact, to_text
from vpsolver.support.files import FilePath, write_atomically

FORMAT_VERSION = 1

Named: TypeAlias = tuple[str | None, AnyResult]
"""A result, after the name of its instance."""

_REQUIRED = ("status", "objective", "bound", "patterns")
_MARKS = ("model", "rule", "experiment")
_OPTIONAL = ("format_version", "name", "seconds", "goals", "left_out", "certificate", *_MARKS)
_RATIO = re.compile(rf"(-?[0-9]{{1,{2 * MAX_DIGITS}}})/([1-9][0-9]{{0,{MAX_DIGITS}}})")
_NOT_SPACE = re.compile(r"\S")


def save_result(result: AnyResult, path: FilePath, *, name: str | None = None) -> None:
    """Write a result as JSON, with its certificate and without its statistics.

    Parameters
    ----------
    result
        What to save. Every number is kept exactly. A `ModelResult` is marked as one, since its
        status, objective and bound are not the instance's; its `values` are not saved.
    path
        The file. An existing one is replaced in one step.
    name
        The instance's name, by which ``vpsolver verify`` finds it in a file of several.

    Raises
    ------
    InputError
        If the file cannot be written.
    """
    if not isinstance(result, AnyResult):
        raise InputError(f"expected a Result and then a path, not {result!r:.60} first")
    if name is not None and not isinstance(name, str):
        raise InputError(f"name must be text, not {name!r:.60}")
    save_results([(name, result)], path)


def load_result(path: FilePath, *, name: str | None = None) -> AnyResult:
    """Read a saved result, or a line of ``vpsolver solve --json``. `certify` checks what it claims.

    What was saved as a `ModelResult` is one again, and anything else is a `Result`.

    Parameters
    ----------
    path
        The file.
    name
        The name of the instance, to choose among several results.

    Raises
    ------
    InputError
        Naming the file, the line and the cause; also if not exactly one result is chosen.
    """
    results = [result for key, result in load_results(path) if name in (None, key)]
    if len(results) == 1:
        return results[0]
    if name is None:
        raise InputError(f"{path}: the file holds {len(results)} results: choose one with name=")
    raise InputError(f"{path}: the file holds {len(results)} results named {name!r}")


def save_results(results: Iterable[Named], path: FilePath) -> None:
    """Write results as JSON Lines."""
    write_atomically(path, "".join(f"{json.dumps(to_document(*named))}\n" for named in results))


def load_results(path: FilePath) -> list[Named]:
    """Read every result in a file, in order."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must name a file, not {path!r:.60}")
    return list(_parse(Source.load(Path(path))))


def to_document(name: str | None, result: AnyResult) -> dict[str, object]:
    """Return the JSON object of one line."""
    certificate = result.certificate
    # A release that does not know this key refuses the line, and so cannot misread its status.
    model = {"own_objective": result._own_objective} if isinstance(result, ModelResult) else None
    return {
        "format_version": FORMAT_VERSION,
        "name": name,
        **({"model": model} if model else {}),
        **({"rule": True} if result._labels.has_rule else {}),
        "status": result.status,
        "objective": _written(result.objective),
        "bound": _written(result.bound),
        **({"goals": written_goals(result)} if result.goals else {}),
        "seconds": result.seconds,
        "patterns": [
            {
                "count": int(pattern.count),
                "bin_type": int(pattern.bin_type),
                "items": list(map(int, pattern.items)),
                "options": list(map(int, pattern.options)),
            }
            for pattern in result.patterns
        ],
        **({"left_out": list(map(int, result.left_out))} if result._labels.has_optional else {}),
        "certificate": certificate
        and {
            "values": list(map(int, certificate.values)),
            "bound": _written(certificate.bound),
            "needs_branching": certificate.needs_branching,
            **({} if certificate.proof is None else {"proof": certificate.proof}),
        },
    }


def written_goals(result: AnyResult) -> dict[str, object]:
    """Return the JSON object of a result's goals, in their order."""
    return {
        name: {"value": _written(goal.value), "bound": _written(goal.bound)}
        for name, goal in result.goals.items()
    }


def _written(cost: Exact | None) -> int | str | None:
    if cost is None:
        return None
    cost = to_exact(cost, "a cost", signed=True)
    return cost if isinstance(cost, int) else to_text(cost)


def _parse(source: Source) -> Iterator[Named]:
    number = partial(to_number, what="a number")
    decoder = json.JSONDecoder(
        parse_int=_integer, parse_float=number, parse_constant=Decimal, object_pairs_hook=_object
    )
    end = 0
    while start := _NOT_SPACE.search(source.text, end):
        try:
            document, end = decoder.raw_decode(source.text, start.start())
            yield from_document(document)
        except json.JSONDecodeError as error:
            cause = f"not valid JSON at column {error.colno}: {error.msg}"
            raise source.error(cause, error.lineno) from None
        except RecursionError:
            raise source.error("the lists are nested too deeply for a result") from None
        except InputError as error:
            raise source.error(str(error), source.text.count("\n", 0, start.start()) + 1) from None


def _integer(word: str) -> int | Decimal:
    number = to_number(word.removeprefix("-"), "a number")
    return -number if word.startswith("-") else number


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {key!r:.60} is given twice")
        fields[key] = value
    return fields


def from_document(document: object) -> Named:
    """Return the name and the result that a line's JSON object holds."""
    # Checked before the keys, since a later version may have keys that this one lacks.
    if isinstance(document, dict):
        version = _whole(document.get("format_version", FORMAT_VERSION), "format_version")
        if version != FORMAT_VERSION:
            remedy = ": upgrade vpsolver" if version > FORMAT_VERSION else ""
            raise InputError(
                f"format_version is {version}, but this release reads {FORMAT_VERSION}{remedy}"
            )
    fields = _fields(document, "a result", _REQUIRED, _OPTIONAL)
    name, status, certificate = fields.get("name"), fields["status"], fields.get("certificate")
    if name is not None and not isinstance(name, str):
        raise InputError(f"name must be text, not {name!r:.60}")
    if status not in list(Status):
        raise InputError(f"the status {status!r:.60} is not one of {', '.join(Status)}")
    patterns = enumerate(_list(fields["patterns"], "patterns"))
    shared: dict[str, Any] = {
        "status": Status(status),
        "objective": _cost(fields["objective"], "the objective", signed=True),
        "bound": _cost(fields["bound"], "the bound", signed=True),
        "patterns": tuple(_pattern(pattern, f"pattern {index}") for index, pattern in patterns),
        "seconds": float(to_exact(fields.get("seconds", 0), "seconds")),
        "left_out": _wholes(fields.get("left_out", []), "left_out"),
        "_labels": Labels(
            has_optional="left_out" in fields, has_rule="rule" in fields and _flag(fields, "rule")
        ),
    }
    if "model" not in fields:
        proof = None if certificate is None else _certificate(certificate)
        return name, Result(**shared, certificate=proof, goals=_goals(fields.get("goals", {})))
    if certificate is not None or "goals" in fields:
        what = "goals" if certificate is None else "a certificate"
        raise InputError(f"the result of a model cannot have {what}")
    model = _fields(fields["model"], "model", ("own_objective",))
    return name, ModelResult(**shared, _own_objective=_flag(model, "own_objective"))


def _pattern(document: object, what: str) -> Pattern:
    fields = _fields(document, what, ("count", "bin_type", "items", "options"))
    return Pattern(
        _whole(fields["count"], f"the count of {what}"),
        _whole(fields["bin_type"], f"the bin type of {what}"),
        _wholes(fields["items"], f"the items of {what}"),
        _wholes(fields["options"], f"the options of {what}"),
    )


def _goals(document: object) -> dict[str, GoalValue]:
    goals = {}
    for name, entry in _fields(document, "goals", (), list(GOAL_SIGNS)).items():
        fields = _fields(entry, f"the goal {name}", ("value", "bound"))
        value, bound = (
            _cost(fields[key], f"the {key} of the goal {name}", signed=True)
            for key in ("value", "bound")
        )
        goals[name] = GoalValue(value, bound)
    return goals


def _certificate(document: object) -> Certificate:
    fields = _fields(
        document, "the certificate", ("values", "bound", "needs_branching"), ("proof",)
    )
    return Certificate(
        _wholes(fields["values"], "the certificate's values"),
        _cost(fields["bound"], "the certificate's bound", signed=True),
        _flag(fields, "needs_branching"),
        fields.get("proof"),
    )


def _flag(fields: dict[str, Any], key: str) -> bool:
    if not isinstance(value := fields[key], bool):
        raise InputError(f"{key} must be true or false, not {value!r:.60}")
    return value


def _fields(
    document: object, what: str, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(f"{what} must be a JSON object, not {document!r:.60}")
    for key in required:
        if key not in document:
            raise InputError(f"{what} must have the key {key!r}")
    known = [*required, *optional]
    for key in document:
        if key not in known:
            [nearest] = get_close_matches(key[:60].lower(), known, n=1, cutoff=0)
            raise InputError(f"{what} has the unknown key {key!r:.60}: did you mean {nearest!r}?")
    return document


def _list(value: object, what: str) -> list[object]:
    if not isinstance(value, list):
        raise InputError(f"{what} must be a list, not {value!r:.60}")
    return value


def _wholes(value: object, what: str) -> tuple[int, ...]:
    each = f"each of {what}"
    return tuple(_whole(entry, each) for entry in _list(value, what))


def _whole(value: object, what: str) -> int:
    number = to_exact(value, what)
    if not isinstance(number, int):
        raise InputError(f"{what} must be a whole number, not {to_text(number)}")
    return number


def _cost(value: object, what: str, *, signed: bool = False) -> Exact | None:
    if isinstance(value, str):
        ratio = _RATIO.fullmatch(value)
        value = Fraction(int(ratio[1]), int(ratio[2])) if ratio else to_number(value, what)
    return None if value is None else to_exact(value, what, signed=signed)
