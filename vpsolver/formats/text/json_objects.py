"""What the readers of instances and of results both check in JSON."""

from collections.abc import Iterable
from difflib import get_close_matches
from json import JSONDecodeError
from typing import Any

from vpsolver.errors import InputError
from vpsolver.formats.text.origin import Origin


def unique_keys(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return the members of an object, or refuse a repeated key, which `json` would overwrite."""
    fields = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {key!r:.60} is given twice")
        fields[key] = value
    return fields


def nearest_key(key: str, known: Iterable[str]) -> str:
    """Return the one of the `known` keys that an unknown `key` is most like."""
    [nearest] = get_close_matches(key[:60].lower(), known, n=1, cutoff=0)
    return nearest


def syntax_error(source: Origin, error: JSONDecodeError, hint: str = "") -> InputError:
    """Return the error for text that is not JSON, with its line and column."""
    return source.error(f"not valid JSON at column {error.colno}: {error.msg}{hint}", error.lineno)
