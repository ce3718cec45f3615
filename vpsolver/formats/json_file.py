"""JSON: one object, whose keys are the arguments of `Instance`, except for its rule."""

import json
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from inspect import signature
from itertools import accumulate
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.draft import Draft
from vpsolver.formats.text.decoding import to_number
from vpsolver.formats.text.json_objects import nearest_key, syntax_error, unique_keys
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
    _check_nesting(source)
    text = source.text
    if not text.isascii():
        # Outside of strings, a special space is read as a plain one.
        text = _SPECIAL_SPACE.sub(lambda match: match[1] or " ", text)
    number = partial(to_number, what="a number")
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
        raise syntax_error(source, error, _syntax_hint(text, error.pos)) from None
    except InputError as error:
        error.args = (f"{source.place()}: {error}",)
        raise
    return [source.instance(**arguments)]


def _check_nesting(source: Source) -> None:
    """Refuse brackets so deep that parsing them could exhaust the stack."""
    brackets = _NOT_BRACKETS.sub("", source.text)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in brackets)
    if any(depth > MAX_NESTING for depth in depths):
        raise source.error(
            f"the lists are nested too deeply for an instance: the limit is {MAX_NESTING}"
        )


def _syntax_hint(text: str, position: int) -> str:
    """Return a remark on the common mistake at `position`, if there is one."""
    if text.startswith(("//", "/*", "#"), position):
        return " (JSON has no comments)"
    if text[:position].rstrip().endswith(",") and text.startswith(("]", "}"), position):
        return " (JSON allows no comma after the last entry)"
    return ""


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
    return "{\n  " + ",\n  ".join(_members(_fields(instance))) + "\n}\n"


def _fields(instance: Instance) -> dict[str, object]:
    """Return the keys of an instance's file, in order. Those that are ``None`` are not written."""
    fields: dict[str, object] = {"name": instance.name}
    first_bin = instance.bins[0]
    if instance.bins == (BinType(first_bin.capacity),) and first_bin.name is None:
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
    if any(demand != 1 for demand in instance.demands):
        fields["demands"] = instance.demands
    if any(instance.optional):
        fields["optional"] = _one_or_all(instance.optional)
    if any(instance.penalties):
        fields["penalties"] = _one_or_all(instance.penalties)
    if instance.binary:
        fields["binary"] = True
    elif instance.max_copies:
        fields["max_copies"] = _one_or_all(instance.max_copies)
    fields["conflicts"] = instance.conflicts or None
    fields["kerf"] = _compact(instance.kerf) if any(instance.kerf) else None
    for key in ("max_items", "classes", "max_classes", "names", "dimensions"):
        fields[key] = getattr(instance, key)
    return fields


def _compact(vector: Sequence[Exact]) -> Exact | Sequence[Exact]:
    """Return a vector of one dimension as its number, and any other as it is."""
    return vector[0] if len(vector) == 1 else vector


def _one_or_all(values: Sequence[object]) -> object:
    """Return the value that all item types share, or else the value of each."""
    return values[0] if len(set(values)) == 1 else values


def _members(fields: dict[str, object]) -> list[str]:
    """Return the text of each member of an object, except for those that are ``None``."""
    return [f'"{key}": {_text(value)}' for key, value in fields.items() if value is not None]


def _text(value: object) -> str:
    """Return a value as JSON on one line, with each fraction as an exact decimal."""
    if isinstance(value, dict):
        return f"{{{', '.join(_members(value))}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if not isinstance(value, Fraction):
        return json.dumps(value)
    text = to_text(value)
    if "/" in text:
        raise InputError(
            f"{text} has no decimal form, so JSON cannot hold it: scale it to a whole number"
        )
    return text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the members of a JSON object. The keys that are known may be in any case."""
    return unique_keys((_known_spelling(key), value) for key, value in pairs)


def _known_spelling(key: str) -> str:
    return key.lower() if key.lower() in (*_KEYS, *_BIN_KEYS) else key


def _arguments(document: object) -> dict[str, Any]:
    """Return the arguments of `Instance` that a JSON document gives."""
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
            nearest = nearest_key(key, known)
            raise InputError(f"the key {key!r:.60} is unknown: did you mean {nearest!r}?")
