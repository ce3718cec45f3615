"""The hook through which an object shows itself in a notebook, without importing what draws it."""

from functools import singledispatch


@singledispatch
def to_html(thing: object) -> str:
    """Return an object as HTML. The modules that know how register themselves here."""
    raise NotImplementedError(type(thing).__name__)
