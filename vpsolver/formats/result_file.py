"""Saved results: one line per result, each holding one JSON object."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from vpsolver.errors import InputError
from vpsolver.formats.text.decoding import to_number
from vpsolver.formats.text.json_objects import nearest_key, syntax_error, unique_keys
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
"""The version of a line. A new key needs no new one, since every release refuses unknown keys."""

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
    """Return the JSON object of the line that holds `result`, for the instance called `name`."""
    document: dict[str, object] = {"format_version": FORMAT_VERSION, "name": name}
    if isinstance(result, ModelResult):
        # A release that does not know this key refuses the line, and so cannot misread its status.
        document["model"] = {"own_objective": result._own_objective}
    if result._labels.has_rule:
        document["rule"] = True
    document["status"] = result.status
    document["objective"] = _cost_document(result.objective)
    document["bound"] = _cost_document(result.bound)
    if result.goals:
        document["goals"] = {
            goal: {"value": _cost_document(reached.value), "bound": _cost_document(reached.bound)}
            for goal, reached in result.goals.items()
        }
    document["seconds"] = result.seconds
    document["patterns"] = list(map(_pattern_document, result.patterns))
    if result._labels.has_optional:
        document["left_out"] = list(map(int, result.left_out))
    document["certificate"] = _certificate_document(result.certificate)
    return document


def _pattern_document(pattern: Pattern) -> dict[str, object]:
    return {
        "count": int(pattern.count),
        "bin_type": int(pattern.bin_type),
        "items": list(map(int, pattern.items)),
        "options": list(map(int, pattern.options)),
    }


def _certificate_document(certificate: Certificate | None) -> dict[str, object] | None:
    if certificate is None:
        return None
    document: dict[str, object] = {
        "values": list(map(int, certificate.values)),
        "bound": _cost_document(certificate.bound),
        "needs_branching": certificate.needs_branching,
    }
    if certificate.proof is not None:
        document["proof"] = certificate.proof
    return document


def _cost_document(cost: Exact | None) -> int | str | None:
    """Return a cost for JSON: as text unless it is whole, so that no reader rounds it."""
    if cost is None:
        return None
    cost = to_exact(cost, "a cost", signed=True)
    return cost if isinstance(cost, int) else to_text(cost)


def _parse(source: Source) -> Iterator[Named]:
    """Yield the result of each JSON object in a file. An object may span several lines."""
    number = partial(to_number, what="a number")
    decoder = json.JSONDecoder(
        parse_int=_integer,
        parse_float=number,
        parse_constant=Decimal,
        object_pairs_hook=unique_keys,
    )
    end = 0
    while start := _NOT_SPACE.search(source.text, end):
        try:
            document, end = decoder.raw_decode(source.text, start.start())
            yield from_document(document)
        except json.JSONDecodeError as error:
            raise syntax_error(source, error) from None
        except RecursionError:
            raise source.error("the lists are nested too deeply for a result") from None
        except InputError as error:
            line = source.text.count("\n", 0, start.start()) + 1
            raise source.error(str(error), line) from None


def _integer(word: str) -> int | Decimal:
    """Parse a JSON integer. A negative one stays an `int`, which `to_number` would not keep."""
    number = to_number(word.removeprefix("-"), "a number")
    return -number if word.startswith("-") else number


def from_document(document: object) -> Named:
    """Return the name and the result that a line's JSON object holds."""
    # Checked before the keys, since a later version may have keys that this one lacks.
    if isinstance(document, dict):
        _check_version(document.get("format_version", FORMAT_VERSION))
    fields = _fields(document, "a result", _REQUIRED, _OPTIONAL)
    name = fields.get("name")
    if name is not None and not isinstance(name, str):
        raise InputError(f"name must be text, not {name!r:.60}")
    common = _common_arguments(fields)
    certificate = fields.get("certificate")
    if "model" not in fields:
        if certificate is not None:
            certificate = _certificate(certificate)
        goals = _goals(fields.get("goals", {}))
        return name, Result(**common, certificate=certificate, goals=goals)
    if certificate is not None:
        raise InputError("the result of a model cannot have a certificate")
    if "goals" in fields:
        raise InputError("the result of a model cannot have goals")
    model = _fields(fields["model"], "model", ("own_objective",))
    return name, ModelResult(**common, _own_objective=_flag(model, "own_objective"))


def _check_version(given: object) -> None:
    version = _whole(given, "format_version")
    if version != FORMAT_VERSION:
        remedy = ": upgrade vpsolver" if version > FORMAT_VERSION else ""
        raise InputError(
            f"format_version is {version}, but this release reads {FORMAT_VERSION}{remedy}"
        )


def _common_arguments(fields: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that `Result` and `ModelResult` share, from the `fields` of a line."""
    status = fields["status"]
    if status not in list(Status):
        raise InputError(f"the status {status!r:.60} is not one of {', '.join(Status)}")
    patterns = enumerate(_list(fields["patterns"], "patterns"))
    return {
        "status": Status(status),
        "objective": _cost(fields["objective"], "the objective"),
        "bound": _cost(fields["bound"], "the bound"),
        "patterns": tuple(_pattern(pattern, f"pattern {index}") for index, pattern in patterns),
        "seconds": float(to_exact(fields.get("seconds", 0), "seconds")),
        "left_out": _wholes(fields.get("left_out", []), "left_out"),
        "_labels": Labels(
            has_optional="left_out" in fields, has_rule="rule" in fields and _flag(fields, "rule")
        ),
    }


def _pattern(document: object, what: str) -> Pattern:
    fields = _fields(document, what, ("count", "bin_type", "items", "options"))
    return Pattern(
        count=_whole(fields["count"], f"the count of {what}"),
        bin_type=_whole(fields["bin_type"], f"the bin type of {what}"),
        items=_wholes(fields["items"], f"the items of {what}"),
        options=_wholes(fields["options"], f"the options of {what}"),
    )


def _goals(document: object) -> dict[str, GoalValue]:
    goals = {}
    for name, entry in _fields(document, "goals", (), list(GOAL_SIGNS)).items():
        fields = _fields(entry, f"the goal {name}", ("value", "bound"))
        goals[name] = GoalValue(
            value=_cost(fields["value"], f"the value of the goal {name}"),
            bound=_cost(fields["bound"], f"the bound of the goal {name}"),
        )
    return goals


def _certificate(document: object) -> Certificate:
    fields = _fields(
        document, "the certificate", ("values", "bound", "needs_branching"), ("proof",)
    )
    return Certificate(
        values=_wholes(fields["values"], "the certificate's values"),
        bound=_cost(fields["bound"], "the certificate's bound"),
        needs_branching=_flag(fields, "needs_branching"),
        proof=fields.get("proof"),
    )


def _flag(fields: dict[str, Any], key: str) -> bool:
    value = fields[key]
    if not isinstance(value, bool):
        raise InputError(f"{key} must be true or false, not {value!r:.60}")
    return value


def _fields(
    document: object, what: str, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Any]:
    """Return `document` if it is an object with all the `required` keys, and no unknown one."""
    if not isinstance(document, dict):
        raise InputError(f"{what} must be a JSON object, not {document!r:.60}")
    for key in required:
        if key not in document:
            raise InputError(f"{what} must have the key {key!r}")
    known = [*required, *optional]
    for key in document:
        if key not in known:
            nearest = nearest_key(key, known)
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


def _cost(value: object, what: str) -> Exact | None:
    """Return a cost that is saved as null, a number, or the text of a decimal or a ratio."""
    if value is None:
        return None
    if isinstance(value, str):
        ratio = _RATIO.fullmatch(value)
        value = Fraction(int(ratio[1]), int(ratio[2])) if ratio else to_number(value, what)
    return to_exact(value, what, signed=True)
