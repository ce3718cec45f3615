"""The roles that the user gives to headings, shared out between the items and the bins."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from vpsolver.errors import InputError
from vpsolver.formats.tables.headings import BIN_WORDS, IGNORE, ROLES

_OF_ITEMS = frozenset(ROLES) - {"cost", "available"}
_OF_BINS = {role: role for role in (*BIN_WORDS.values(), IGNORE)} | {"class": "material"}


class GivenRoles(NamedTuple):
    """The headings or positions that the user names, and their roles in each table."""

    headings: list[str]
    items: dict[str, str]
    bins: dict[str, str]


def given_roles(columns: object) -> GivenRoles:
    """Check the argument `columns`, and give each role to the tables that can have it.

    A role that only one table can have leaves the other table to the heading's second role.

    >>> given_roles({"Anzahl": ["demand", "available"], "Länge": "size"})[1:]
    ({'Anzahl': 'demand', 'Länge': 'size'}, {'Anzahl': 'available', 'Länge': 'size'})
    """
    columns = {} if columns is None else columns
    if not isinstance(columns, Mapping) or not all(isinstance(name, str) for name in columns):
        raise InputError(f"columns must map headings, as text, to roles, not {columns!r:.60}")
    given = GivenRoles(list(columns), {}, {})
    for heading, stated in columns.items():
        for role in _roles_of(heading, stated):
            if role in _OF_ITEMS:
                given.items[heading] = role
            # A position counts the columns of the items alone.
            if role in _OF_BINS and not heading.strip().isdigit():
                given.bins[heading] = _OF_BINS[role]
    return given


def without_replaced(roles: Sequence[str]) -> list[str]:
    """Return the roles of one heading, except those that later ones replace in every table.

    >>> without_replaced(["size", "ignore"]), without_replaced(["demand", "available"])
    (['ignore'], ['demand', 'available'])
    """
    return [
        role
        for place, role in enumerate(roles)
        if _tables(role).difference(*map(_tables, roles[place + 1 :]))
    ]


def _roles_of(heading: str, stated: Any) -> list[str]:
    """Check the role or roles `stated` for a `heading`, and return one of both tables first."""
    roles = list(stated) if isinstance(stated, list | tuple) and stated else [stated]
    for role in roles:
        if role not in ROLES:
            raise InputError(f"the role {role!r:.60} is unknown: there are {', '.join(ROLES)}")
    roles = sorted(set(roles), key=lambda role: (-len(_tables(role)), role))
    if without_replaced(roles) != roles or len(roles) > 2:
        raise InputError(
            f"{heading!r:.60} has the roles {' and '.join(roles)}, but a heading has one role "
            "among the items and one among the bins, such as demand and available"
        )
    return roles


def _tables(role: str) -> set[str]:
    """Return the tables, of items or of bins, in which a column can have `role`."""
    return {table for table, roles in (("items", _OF_ITEMS), ("bins", _OF_BINS)) if role in roles}
