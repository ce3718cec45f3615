"""The bins that `read` is given: one capacity, bin types, or a table of bin types."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import BIN_WORDS, IGNORE, Column
from vpsolver.formats.tables.materials import Materials, respelled, taken
from vpsolver.formats.tables.table import Table
from vpsolver.formats.tables.vocabulary import QUANTITY
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.resources import Resource
from vpsolver.formats.text.source import Source
from vpsolver.formats.units.conversion import Dimension, in_one_unit
from vpsolver.formats.units.sizes import Sizes
from vpsolver.instance import BinType
from vpsolver.support.exact import Exact
from vpsolver.support.limits import MAX_BIN_TYPES
from vpsolver.support.rulers import Ruler

_ONE_OF_A_KIND = re.compile(
    r"(host|node|server|machine|truck|vehicle|remnant|offcut)s?(name|id|no|number)?|serial(no|number)?"
)
_NOT_NEEDED = "--available (available=) has no effect, since every bin type gives its own stock"
_OF_A_TYPE = re.compile(r"type|model|size|class|flavou?r|sku|instance|pool")


@dataclass(frozen=True)
class Supply:
    """What the user says about the bins and the kerf, in the units that it was said in.

    Attributes
    ----------
    capacity, kerf
        One number per dimension, or none.
    bins
        The bin types, where there is no `capacity`.
    kerf_is_list
        Whether the kerf must have a number for every dimension.
    available
        The stock of each bin type that has none of its own.
    trim
        One number, for the first dimension, or none.
    """

    capacity: list[Sizes]
    bins: Table | list[BinType] | None
    kerf: list[Sizes]
    kerf_is_list: bool
    available: int | None
    trim: list[Sizes]

    def __bool__(self) -> bool:
        given = self.capacity or self.kerf or self.trim
        return bool(given) or (self.bins, self.available) != (None, None)

    def arguments(
        self,
        source: Origin,
        items: Sequence[Sizes],
        columns: Sequence[Column],
        materials: Materials,
        own_bins: Sequence[BinType] | None = None,
    ) -> tuple[dict[str, Any], tuple[Ruler, ...]]:
        """Return the bins and the kerf for `Instance` in the items' units, and those units.

        The `columns` of the items' sizes decide the order of those in a table of bins. Items
        from a table have no `own_bins`, and their classes match those of the bins as labels do.
        A trim comes under the key ``trim``, for `Adjustments` to take off.
        """
        rooms = self.capacity
        if isinstance(table := self.bins, Table):
            found = map(table.measured, _matched(columns, table) if columns else table.sizes)
            rooms = [room._replace(what=f"the bins' {room.what}") for room in found]
        dimensions = [
            in_one_unit(source, own, room, [loss for loss in (kerf, trim) if loss])
            if own  # Else there are too many numbers, which the caller or `Instance` will say.
            else Dimension(Ruler(), room.values if room else (), kerf.values if kerf else ())
            for own, room, kerf, trim in zip_longest(items, rooms, self.kerf, self.trim)
        ]
        capacities = list(zip(*(one.capacities for one in dimensions[: len(rooms)]), strict=True))
        if isinstance(table, Table):
            bins = _bin_types(table, capacities, materials, self.available)
        elif capacities:
            bins = [BinType(capacity, available=self.available) for capacity in capacities]
        elif own_bins is None:
            bins = self._stocked(source, respelled(table or [], materials))
        else:
            bins = self._stocked(source, own_bins if table is None else table)
        arguments: dict[str, Any] = {"bins": bins}
        if kerf := [one.losses[0] for one in dimensions[: len(self.kerf)]]:
            arguments["kerf"] = kerf if self.kerf_is_list else kerf[0]
        if self.trim:
            arguments["trim"] = dimensions[0].losses[-1]
        return arguments, tuple(one.ruler for one in dimensions[: len(items)])

    def _stocked(self, source: Origin, bins: Sequence[BinType]) -> list[BinType]:
        """Return bin types with the given stock in place of no limit."""
        stocked = [
            replace(kind, available=self.available)
            if isinstance(kind, BinType) and kind.available is None
            else kind
            for kind in bins
        ]
        if self.available is not None and stocked == list(bins):
            source.warn(_NOT_NEEDED)
        return stocked


def load_bins(source: Source | Grid, given: Mapping[str, str], cost: str | None) -> Table:
    """Open a table of bins, with the roles that the user gives to its columns."""
    table = Table(source, BIN_WORDS, given, MAX_BIN_TYPES)
    prices = table.column("cost")
    if prices and cost:
        source.warn(f"{prices} is not used, since each bin type costs its size")
    elif not prices and not cost and len(table.rows) > 1:
        hint = ': --cost size (in Python, cost="size") uses the least material instead'
        varied = any(len(set(table.measured(size).values)) > 1 for size in table.sizes)
        source.inform(f"there is no cost column, so every bin costs 1{hint * varied}")
    return table


def quantities(sizes: Iterable[Column]) -> list[str]:
    """Return what some columns measure, which is the same for ``RAM`` and ``Memory``."""
    return [QUANTITY.get(size.key, size.key) for size in sizes]


def _bin_types(
    table: Table,
    capacities: list[tuple[Exact, ...]],
    materials: Materials,
    available: int | None,
) -> list[BinType]:
    cost, stock, name = map(table.column, ("cost", "available", "name"))
    num_rows = len(table.rows)
    limits = table.limits(stock, available) if stock else [available] * num_rows
    rows = zip(
        capacities,
        table.numbers(cost) if cost else [1] * num_rows,
        limits,
        [Caption(text) or None for text in table.texts(name)] if name else [None] * num_rows,
        taken(table, materials),
        strict=True,
    )
    table.faults.check()
    bins = [BinType(*row) for row in rows]
    if stock and available is not None and limits == table.limits(stock):
        table.source.warn(_NOT_NEEDED)
    elif not stock and available is None and _lists_single_bins(table, bins):
        table.source.warn(
            "no column gives a count, so every row is a bin type with unlimited stock: if each "
            "row is one machine or one piece, give --available 1 (in Python, available=1)"
        )
    return bins


def _lists_single_bins(table: Table, bins: list[BinType]) -> bool:
    """Return whether the rows look like single machines or remnants, and not like a catalogue."""
    texts = [column for column in table.columns if column.role in ("name", IGNORE)]
    headings = [re.sub(r"[\W_]+", "", column.heading.casefold()) for column in texts]
    # A catalogue has no reason to list the same bin twice.
    if any(map(_ONE_OF_A_KIND.fullmatch, headings)) or len(set(bins)) < len(bins):
        return True
    are_machines = any(
        size.resource in (Resource.PROCESSORS, Resource.MEMORY) for size in table.sizes
    )
    is_catalogue = table.column("cost") or any(map(_OF_A_TYPE.search, headings))
    return are_machines and len(bins) > 1 and not is_catalogue


def _keys(columns: Iterable[Column]) -> list[str]:
    return [column.key for column in columns]


def _keys_and_units(columns: Iterable[Column]) -> list[str]:
    return [f"{column.key} {column.unit}" for column in columns]


def _matched(sizes: Sequence[Column], bins: Table) -> list[Column]:
    """Return the column of the bins for each size of the items."""
    rooms = bins.sizes
    if len(rooms) == len(sizes):
        for keys in _keys, quantities, _keys_and_units:
            by_key = dict(zip(keys(rooms), rooms, strict=True))
            if len(by_key) == len(rooms) and by_key.keys() == set(keys(sizes)):
                return [by_key[key] for key in keys(sizes)]
        if len(rooms) == 1 or all(room.number is not None for room in rooms):
            return rooms
    raise bins.source.error(
        f"the bins have {', '.join(map(str, rooms[:20]))}, but the items have "
        f"{', '.join(map(str, sizes[:20]))}: give the sizes the same headings in both tables, "
        "or leave a column out with --column HEADING=ignore"
    )
