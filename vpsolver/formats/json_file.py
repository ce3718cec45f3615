"""JSON: one object, whose keys are the arguments of `Instance`, except for its rule."""

import json
import re
from collections.abc import Sequence
from decimal import Decimal
from difflib import get_close_matches
from fractions import Fraction
from functools import partial
from inspect import signature
from itertools import accumulate
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.draft import Draft
from vpsolver.formats.text.decoding import to_number
from vpsolver.formats.text.source import Source
from vpsolver.instance import BinType, Instance
from vpsolver.support.exact import Exact, to_count, to_text
from vpsolver.support.limits import MAX_BIN_TYPES, MAX_ITEM_TYPES, MAX_NESTING, check_limit

FORMAT_VERSION = 1
"""A new key needs no new version, since every release refuses a key that it does not know."""

_KEYS = (*(key for key in signature(Instance).parameters if key != "rule"), "format_version")
_BIN_KEYS = tuple(signature(BinType).parameters)
_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_NOT_BRACKETS = re.compile(rf'{_STRING}|[^"\[\]{{}}]++')
_SPECIAL_SPACE = re.compile(rf"({_STRING})|[\u00a0\u2007\u2009\u202f\u3000]")


def recognises(source: Source) -> bool:
    """Return whether the file begins as a JSON object or list does."""
    return source.text.lstrip()[0] in "{["


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance."""
    number = partial(to_number, what="a number")
    brackets = _NOT_BRACKETS.sub("", source.text)
    if any(depth > MAX_NESTING for depth in accumulate(1 if b in "[{" else -1 for b in brackets)):
        raise source.error(
            f"the lists are nested too deeply for an instance: the limit is {MAX_NESTING}"
        )
    text = source.text
    if not text.isascii():
        text = _SPECIAL_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        document = json.loads(
            text,
            parse_int=number,
            parse_float=number,
            parse_constant=Decimal,
            object_pairs_hook=_object,
        )
        arguments = _arguments(document)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg}"
        if text.startswith(("//", "/*", "#"), error.pos):
            cause += " (JSON has no comments)"
        elif text[: error.pos].rstrip().endswith(",") and text.startswith(("]", "}"), error.pos):
            cause += " (JSON allows no comma after the last entry)"
        raise source.error(cause, error.lineno) from None
    except InputError as error:
        error.args = (f"{source.place()}: {error}",)
        raise
    return [source.instance(**arguments)]


def dumps(instance: Instance) -> str:
    """Return the text of a file that reads back as the instance, with a line for each key.

    Defaults are left out. An instance without a name takes the file's when it is read.

    Raises
    ------
    InputError
        If a number has no decimal form, as a third has none, or the instance has a rule.

    Examples
    --------
    >>> print(dumps(Instance(capacity=0.8, weights=[0.4, 0.3], binary=True)))
    {
      "capacity": 0.8,
      "weights": [0.4, 0.3],
      "binary": true
    }
    """
    Draft("json").require_no_rule(instance)
    fields: dict[str, object] = {"name": instance.name}
    if instance.bins == (BinType(instance.bins[0].capacity),) and instance.bins[0].name is None:
        fields["capacity"] = _compact(instance.capacity)
    else:
        fields["bins"] = [
            {key: getattr(kind, key) for key in _BIN_KEYS} | {"capacity": _compact(kind.capacity)}
            for kind in instance.bins
        ]
    if all(len(options) == 1 for options in instance.options):
        fields["weights"] = list(map(_compact, instance.weights))
    else:
        fields["options"] = [list(map(_compact, options)) for options in instance.options]
    if set(instance.demands) - {1}:
        fields["demands"] = instance.demands
    for key, values in (("optional", instance.optional), ("penalties", instance.penalties)):
        if any(values):
            fields[key] = values[0] if len(set(values)) == 1 else values
    if instance.binary:
        fields["binary"] = True
    elif limits := instance.max_copies:
        fields["max_copies"] = limits[0] if len(set(limits)) == 1 else limits
    fields["conflicts"] = instance.conflicts or None
    fields["kerf"] = _compact(instance.kerf) if any(instance.kerf) else None
    for key in ("max_items", "classes", "max_classes", "names", "dimensions"):
        fields[key] = getattr(instance, key)
    return "{\n  " + ",\n  ".join(_members(fields)) + "\n}\n"


def _compact(vector: Sequence[Exact]) -> Exact | Sequence[Exact]:
    return vector[0] if len(vector) == 1 else vector


def _members(fields: dict[str, object]) -> list[str]:
    return [f'"{key}": {_text(value)}' for key, value in fields.items() if value is not None]


def _text(value: object) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(_members(value))}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if not isinstance(value, Fraction):
        return json.dumps(value)
    if "/" in (text := to_text(value)):
        raise InputError(
            f"{text} has no decimal form, so JSON cannot hold it: scale it to a whole number"
        )
    return text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = {}
    for written, value in pairs:
        key = written.lower() if written.lower() in (*_KEYS, *_BIN_KEYS) else written
        if key in fields:
            raise InputError(f"the key {key!r:.60} is given twice")
        fields[key] = value
    return fields


def _arguments(document: object) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError(
            'the file must hold one object, such as {"capacity": 8, "weights": [4, 3]}'
        )
    # Checked before the keys, since a later version may have keys that this one lacks.
    version = to_count(document.pop("format_version", FORMAT_VERSION), "format_version")
    if version != FORMAT_VERSION:
        raise InputError(f"format_version is {version}, but this release reads {FORMAT_VERSION}")
    if "rule" in document:
        raise InputError("a file cannot hold a rule: in Python, add it with instance.replace")
    _check_keys(document, _KEYS)
    for key, other in (("capacity", "bins"), ("weights", "options")):
        if document.get(key, 0) is None and document.get(other) is None:
            raise InputError(f"{key} is null: give it a value, or give {other}")
    for key, limit in (
        ("weights", MAX_ITEM_TYPES),
        ("options", MAX_ITEM_TYPES),
        ("bins", MAX_BIN_TYPES),
    ):
        if isinstance(document.get(key), list):
            check_limit(len(document[key]), limit, f"the length of {key}")
    bins = document.get("bins")
    if bins is not None:
        if not isinstance(bins, list):
            raise InputError(f"bins must be a list, not {bins!r:.60}")
        document["bins"] = [_bin_type(index, fields) for index, fields in enumerate(bins)]
    return document


def _bin_type(index: int, fields: object) -> BinType:
    try:
        if not isinstance(fields, dict):
            raise InputError(f'expected an object such as {{"capacity": 8}}, not {fields!r:.60}')
        _check_keys(fields, _BIN_KEYS)
        if "capacity" not in fields:
            raise InputError("the key 'capacity' is missing")
        return BinType(**fields)
    except InputError as error:
        raise InputError(f"bin type {index}: {error}", bin_type=index) from None


def _check_keys(fields: dict[str, Any], known: Sequence[str]) -> None:
    for key in fields:
        if key not in known:
            [nearest] = get_close_matches(key[:60].lower(), known, n=1, cutoff=0)
            raise InputError(f"the key {key!r:.60} is unknown: did you mean {nearest!r}?")
