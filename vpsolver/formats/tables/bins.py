"""The bins that `read` is given: one capacity, bin types, or a table of bin types."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from vpsolver.formats.compatibility import Caption
from vpsolver.formats.tables.grid import Grid
from vpsolver.formats.tables.headings import BIN_WORDS, IGNORE, TableColumn, list_columns
from vpsolver.formats.tables.materials import Materials, classes_taken, respelled
from vpsolver.formats.tables.table import InputTable
from vpsolver.formats.tables.vocabulary import QUANTITY
from vpsolver.formats.text.origin import Origin
from vpsolver.formats.text.resources import Resource
from vpsolver.formats.text.source import Source
from vpsolver.formats.units.conversion import ConvertedDimension, in_one_unit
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
class BinOptions:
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
    bins: InputTable | list[BinType] | None
    kerf: list[Sizes]
    kerf_is_list: bool
    available: int | None
    trim: list[Sizes]

    def __bool__(self) -> bool:
        has_numbers = bool(self.capacity or self.kerf or self.trim)
        return has_numbers or self.bins is not None or self.available is not None

    def arguments(
        self,
        source: Origin,
        items: Sequence[Sizes],
        columns: Sequence[TableColumn],
        materials: Materials,
        file_bins: Sequence[BinType] | None = None,
    ) -> tuple[dict[str, Any], tuple[Ruler, ...]]:
        """Return the bins and the kerf for `Instance` in the items' units, and those units.

        A trim comes under the key ``trim``, for `Adjustments` to take off.

        Parameters
        ----------
        source
            Where the items come from.
        items
            The items' sizes in each dimension.
        columns
            The headings of those sizes, if any. They decide the order of a table's capacities.
        materials
            The items' classes.
        file_bins
            The bins of the items' file. A table of items has none, and its classes match those
            of the bins as labels do, whatever their case.
        """
        given = self._capacities(columns)
        dimensions = [
            _dimension(source, sizes, capacities, kerf, trim)
            for sizes, capacities, kerf, trim in zip_longest(items, given, self.kerf, self.trim)
        ]
        by_dimension = [dimension.capacities for dimension in dimensions[: len(given)]]
        capacities = list(zip(*by_dimension, strict=True))
        if isinstance(self.bins, InputTable):
            bins = _bin_types(self.bins, capacities, materials, self.available)
        elif capacities:
            bins = [BinType(capacity, available=self.available) for capacity in capacities]
        elif file_bins is None:
            bins = self._stocked(source, respelled(self.bins or [], materials))
        else:
            bins = self._stocked(source, file_bins if self.bins is None else self.bins)
        arguments: dict[str, Any] = {"bins": bins}
        if self.kerf:
            kerf = [dimension.losses[0] for dimension in dimensions[: len(self.kerf)]]
            arguments["kerf"] = kerf if self.kerf_is_list else kerf[0]
        if self.trim:
            arguments["trim"] = dimensions[0].losses[-1]
        return arguments, tuple(dimension.ruler for dimension in dimensions[: len(items)])

    def _capacities(self, item_columns: Sequence[TableColumn]) -> list[Sizes]:
        """Return the capacities in each dimension that the option or the table of bins gives."""
        table = self.bins
        if not isinstance(table, InputTable):
            return self.capacity
        columns = _matched(item_columns, table) if item_columns else table.sizes
        measured = map(table.measured, columns)
        return [sizes._replace(what=f"the bins' {sizes.what}") for sizes in measured]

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


def load_bins(source: Source | Grid, given: Mapping[str, str], cost: str | None) -> InputTable:
    """Open a table of bins, with the roles that the user gives to its columns."""
    table = InputTable(source, BIN_WORDS, given, MAX_BIN_TYPES)
    prices = table.column("cost")
    if prices and cost:
        source.warn(f"{prices} is not used, since each bin type costs its size")
    elif not prices and not cost and len(table.rows) > 1:
        message = "there is no cost column, so every bin costs 1"
        if any(len(set(table.measured(size).values)) > 1 for size in table.sizes):
            message += ': --cost size (in Python, cost="size") uses the least material instead'
        source.inform(message)
    return table


def quantities(sizes: Iterable[TableColumn]) -> list[str]:
    """Return what some columns measure, which is the same for ``RAM`` and ``Memory``."""
    return [QUANTITY.get(size.key, size.key) for size in sizes]


def _dimension(
    source: Origin, items: Sizes | None, bins: Sizes | None, kerf: Sizes | None, trim: Sizes | None
) -> ConvertedDimension:
    """Return the capacities, the kerf and the trim of one dimension in the unit of its `items`."""
    if items is None:  # There are too many numbers, which the caller or `Instance` will say.
        return ConvertedDimension(Ruler(), bins.values if bins else (), kerf.values if kerf else ())
    return in_one_unit(source, items, bins, [loss for loss in (kerf, trim) if loss])


def _bin_types(
    table: InputTable,
    capacities: list[tuple[Exact, ...]],
    materials: Materials,
    available: int | None,
) -> list[BinType]:
    """Return a bin type for each row of `table`. `available` is the stock of one that has none."""
    cost = table.column("cost")
    stock = table.column("available")
    name = table.column("name")
    num_rows = len(table.rows)
    limits = table.limits(stock, available) if stock else [available] * num_rows
    costs = table.numbers(cost) if cost else [1] * num_rows
    names = table.texts(name) if name else [""] * num_rows
    classes = classes_taken(table, materials)
    table.faults.check()
    bins = [
        BinType(
            capacities[row],
            cost=costs[row],
            available=limits[row],
            name=Caption(names[row]) or None,
            classes=classes[row],
        )
        for row in range(num_rows)
    ]
    if stock and available is not None and limits == table.limits(stock):
        table.source.warn(_NOT_NEEDED)
    elif not stock and available is None and _lists_single_bins(table, bins):
        table.source.warn(
            "no column gives a count, so every row is a bin type with unlimited stock: if each "
            "row is one machine or one piece, give --available 1 (in Python, available=1)"
        )
    return bins


def _lists_single_bins(table: InputTable, bins: list[BinType]) -> bool:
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


def _keys(columns: Iterable[TableColumn]) -> list[str]:
    return [column.key for column in columns]


def _keys_and_units(columns: Iterable[TableColumn]) -> list[str]:
    return [f"{column.key} {column.unit}" for column in columns]


def _matched(sizes: Sequence[TableColumn], bins: InputTable) -> list[TableColumn]:
    """Return the column of the `bins` for each of the items' `sizes`."""
    capacities = bins.sizes
    if len(capacities) == len(sizes):
        for keys in _keys, quantities, _keys_and_units:
            by_key = dict(zip(keys(capacities), capacities, strict=True))
            if len(by_key) == len(capacities) and by_key.keys() == set(keys(sizes)):
                return [by_key[key] for key in keys(sizes)]
        if len(capacities) == 1 or all(column.number is not None for column in capacities):
            return capacities
    raise bins.source.error(
        f"the bins have {list_columns(capacities)}, but the items have {list_columns(sizes)}: "
        "give the sizes the same headings in both tables, "
        "or leave a column out with --column HEADING=ignore"
    )
