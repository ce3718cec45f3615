"""Rules written as tables, so that drawn ones print, pickle, compare and shrink."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from vpsolver.rule import Rule

NUM_STATES = 4
"""Enough for a count to 3 or two flags, and few enough that a table can be read."""


@dataclass(frozen=True)
class Table:
    """A function of a rule: its other arguments are keys, and the state is the last key."""

    rows: tuple[Any, ...]

    def __call__(self, state: int, *keys: int) -> Any:
        """Return the entry for `state` in the row that `keys` lead to."""
        row = self.rows
        for key in keys:
            row = row[key]
        return row[state]


def renumbered(items: Sequence[int], removed: int) -> list[int]:
    """Return `items` without the item type `removed`, and with the later ones numbered down."""
    return [item - 1 if item > removed else item for item in items if item != removed]


def without_item(rule: Rule | None, item: int) -> Rule | None:
    """Return a drawn rule for the instance that lacks one item type."""
    if rule is None:
        return None
    order = None if rule.order is None else tuple(renumbered(rule.order, item))
    return replace(_without(rule, [item]), order=order)


def without_option(rule: Rule | None, item: int, option: int) -> Rule | None:
    """Return a drawn rule for the instance that lacks one option of an item type."""
    return None if rule is None else _without(rule, [item, option])


def without_bin_type(rule: Rule | None, bin_type: int) -> Rule | None:
    """Return a drawn rule for the instance that lacks one bin type."""
    if rule is None:
        return None
    return replace(
        rule,
        accepts=rule.accepts and _edited(rule.accepts, [bin_type]),
        cost=rule.cost and _edited(rule.cost, [bin_type]),
        capacity=rule.capacity and _edited(rule.capacity, [bin_type]),
        add_cost=rule.add_cost and _fees_without_bin_type(rule.add_cost, bin_type),
    )


def simpler_rules(rule: Rule) -> Iterator[Rule]:
    """Yield drawn rules that say less. None depends on the order unless `rule` does."""
    for name in "capacity", "add_cost":
        if getattr(rule, name) is not None:
            nothing: dict[str, Any] = {name: None}
            yield replace(rule, **nothing)
    for name, plain in (("accepts", True), ("cost", 0)):
        table = getattr(rule, name)
        if table is not None:
            tables: list[Any] = [None]
            tables += (
                _edited(table, [bin_type, state], plain)
                for bin_type, row in enumerate(table.rows)
                for state, entry in enumerate(row)
                if entry != plain
            )
            yield from (replace(rule, **{name: simpler}) for simpler in tables)
    staying = tuple(range(NUM_STATES))
    for item, options in enumerate(_rows(rule.add)):
        for option, moves in enumerate(options):
            if moves != staying:
                yield replace(rule, add=_edited(rule.add, [item, option], staying))


def _without(rule: Rule, keys: Sequence[int]) -> Rule:
    """Return a drawn rule without the moves and fees of the item type or option at `keys`."""
    add_cost = rule.add_cost and _edited(rule.add_cost, keys)
    return replace(rule, add=_edited(rule.add, keys), add_cost=add_cost)


def _fees_without_bin_type(fees: object, bin_type: int) -> Table:
    """Return a table by item type, option and bin type, without the rows of one bin type."""
    rows = []
    for options in _rows(fees):
        rows.append(tuple((*row[:bin_type], *row[bin_type + 1 :]) for row in options))
    return Table(tuple(rows))


def _rows(table: object) -> tuple[Any, ...]:
    assert isinstance(table, Table)
    return table.rows


def _edited(table: object, keys: Sequence[int], *entries: object) -> Table:
    """Return a table in which `entries`, which may be none, replace the entry at `keys`."""

    def edit(rows: tuple[Any, ...], key: int, *deeper: int) -> tuple[Any, ...]:
        middle = [edit(rows[key], *deeper)] if deeper else entries
        return (*rows[:key], *middle, *rows[key + 1 :])

    return Table(edit(_rows(table), *keys))
