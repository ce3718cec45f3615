"""JSON: one object, whose keys are the arguments of `Instance`."""

import json
from collections.abc import Sequence
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from inspect import signature
from typing import Any

from vpsolver.errors import InputError
from vpsolver.exact import to_count
from vpsolver.formats.decoding import to_number
from vpsolver.formats.source import Source
from vpsolver.instance import BinType, Instance

FORMAT_VERSION = 1

_KEYS = (*signature(Instance).parameters, "format_version")
_BIN_KEYS = tuple(signature(BinType).parameters)


def recognises(source: Source) -> bool:
    """Return whether the file begins as a JSON object or list does."""
    return source.text.lstrip()[0] in "{["


def parse(source: Source) -> list[Instance]:
    """Read the file's one instance."""
    number = partial(to_number, what="a number")
    try:
        document = json.loads(
            source.text,
            parse_int=number,
            parse_float=number,
            parse_constant=Decimal,
            object_pairs_hook=_object,
        )
        arguments = _arguments(document)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg}"
        raise source.error(cause, error.lineno) from None
    except RecursionError:
        raise source.error("the lists are nested too deeply for an instance") from None
    except InputError as error:
        error.args = (f"{source.place()}: {error}",)
        raise
    return [source.instance(**arguments)]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = {}
    for key, value in pairs:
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
    _check_keys(document, _KEYS)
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
