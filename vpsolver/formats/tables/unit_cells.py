"""Units that a table gives in cells of their own: in a row under the headings, or in a column."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, takewhile

from vpsolver.formats.tables.cells import folded
from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.grid import Merged
from vpsolver.formats.tables.headings import NUMERIC, TableColumn
from vpsolver.formats.tables.vocabulary import QUANTITY, TOTAL
from vpsolver.formats.text.measures import (
    UNIT,
    means_pieces,
    size_unit,
    split_measure,
    standard_unit,
)
from vpsolver.formats.text.resources import COMPUTING_UNIT, Resource, resolve_unit, resource_of
from vpsolver.formats.text.source import InputRow

UNITS = "units"
"""The role of a column that gives the unit of a size in each row."""

_UNIT_CELL = re.compile(rf"{UNIT}|{COMPUTING_UNIT}")
_UNIT_WORDS = {"unit", "units", "uom"}
_OF_A_UNIT = {"of", "measure", "measurement", "size"}
_NOT_A_SIZE = {"price", "cost", "per", "qty", "quantity"}
_UNITS_OF = {
    "length width height depth": "mm cm dm m km in ft yd",
    "weight": "mg g kg t lb lbs oz",
    "volume": "ml l cm3 m3",
    "area": "m2",
    "duration": "s min h",
    "cpu gpu": f"m % {Resource.PROCESSORS.value}",
    "ram disk": f"m g t % {Resource.MEMORY.value}",
}
"""The units, or the resource, in which each group of quantities may be given."""


def with_row_of_units(columns: Sequence[TableColumn], row: InputRow) -> list[TableColumn] | None:
    """Return the columns with the units that a row gives, or ``None`` if the row holds data."""
    stated = {}
    for column in columns:
        word = cell(row, column.index)
        if column.role in NUMERIC and word and not isinstance(word, Merged):
            stated[column] = standard_unit(word.strip("()[]"))
    units = {column: unit for column, unit in stated.items() if unit not in ("", "-")}
    # A word for pieces is no sign of such a row by itself: an x may mark a value that is missing.
    if not any(unit == "-" or _UNIT_CELL.fullmatch(unit) for unit in stated.values()):
        return None
    if not all(_is_unit_of(column, unit) for column, unit in units.items()):
        return None
    columns = list(columns)
    for column, unit in units.items():
        with_unit = replace(column, unit=unit)
        if not column.unit:
            columns[column.index] = with_unit
        elif column.role == "size" and _unit(with_unit) != _unit(column):
            raise row.error(f"this row puts {column} in {unit}: give it one unit")
    return columns


def with_columns_of_units(
    columns: Sequence[TableColumn], cells: Sequence[list[str]], header: InputRow
) -> list[TableColumn]:
    """Return `columns`, with each size tied to the column that gives its units, if one does.

    Such a column measures the sizes that it follows, or those that it leads if it comes before
    every size. Counts and costs may stand between them. `cells` has the cells of each column.
    """
    unit_columns = [column for column in columns if _quantities(column, cells[column.index])]
    if not unit_columns:
        return list(columns)
    numeric = [
        column
        for column in columns
        if column not in unit_columns and any(map(split_measure, cells[column.index]))
    ]
    leads = all(unit_columns[0].index < one.index for one in numeric if one.role == "size")
    in_order = sorted([*numeric, *unit_columns], key=lambda one: one.index, reverse=not leads)
    tied = list(columns)
    for units in unit_columns:
        beside = in_order[in_order.index(units) + 1 :]
        sizes = _sizes_measured(units, cells[units.index], beside, header)
        if not sizes:
            _check_untied(units, cells[units.index], numeric, header)
        tied[units.index] = replace(units, role=UNITS if sizes else None)
        for size in sizes:
            tied[size.index] = replace(size, units_at=units.index)
    return tied


def is_headed_unit(column: TableColumn) -> bool:
    """Return whether a heading says that its column holds units, as ``Length unit`` does."""
    words = _words(column)
    rest = words - _UNIT_WORDS - _OF_A_UNIT - QUANTITY.keys()
    return bool(words & _UNIT_WORDS) and not rest


def _sizes_measured(
    units: TableColumn, cells: list[str], beside: list[TableColumn], header: InputRow
) -> list[TableColumn]:
    """Return the sizes whose unit a column gives, among the columns `beside` it, nearest first."""

    def is_count_or_cost(column: TableColumn) -> bool:
        return column.role != "size" and column.role in (*NUMERIC, TOTAL)

    run = list(takewhile(lambda one: one.role == "size", dropwhile(is_count_or_cost, beside)))
    quantities = _quantities(units, cells)
    sizes = [size for size in run if _can_be(size, quantities, run)]
    if not sizes:
        return []
    is_adjacent = beside[0] is run[0]
    # A heading's own unit stands. Only a plain contradiction of it is an error.
    if is_adjacent and is_headed_unit(units):
        for size in sizes:
            if size.unit:
                _check_agreement(units, cells, size, header)
    bare = [size for size in sizes if not size.unit]
    if bare and not is_adjacent:
        header.source.warn(f"{units} is read as the unit of {bare[0]}, and not of {beside[0]}")
    return bare


def _check_agreement(
    units: TableColumn, cells: list[str], size: TableColumn, header: InputRow
) -> None:
    """Refuse `cells` of a column of `units` that contradict the unit in the heading of `size`."""
    for word in _known_units(cells):
        stated = replace(size, unit=standard_unit(word))
        if _unit(stated) != _unit(size):
            raise header.error(
                f"{units} puts {size} in {stated.unit}: take the unit out of the heading, or "
                "leave that column out with --column HEADING=ignore"
            )


def _check_untied(
    units: TableColumn, cells: list[str], numeric: list[TableColumn], header: InputRow
) -> None:
    """Refuse units that differ from row to row, if they may be those of a size that has none."""
    quantities = _quantities(units, cells)
    bare = [one for one in numeric if one.role == "size" and not one.unit]
    size = next((one for one in bare if _can_be(one, quantities, [one])), None)
    if size and len(set(map(standard_unit, _known_units(cells)))) > 1:
        raise header.error(
            f"{units} holds several units, which may be those of {size}: put it next to its size, "
            "or leave it out with --column HEADING=ignore"
        )


def _can_be(size: TableColumn, quantities: set[str], run: list[TableColumn]) -> bool:
    """Return whether `size` may be one of the `quantities`, given its `run` of sizes."""
    # The literature calls any size a weight.
    if size.key in QUANTITY and (len(run) > 1 or size.key != "weight" or size.unit):
        return QUANTITY[size.key] in quantities
    return size.key.rstrip("0123456789") == run[0].key.rstrip("0123456789")


def _is_unit_of(column: TableColumn, word: str) -> bool:
    """Return whether `word` can be the unit of a column of numbers."""
    return bool(_UNIT_CELL.fullmatch(word) or (column.role != "size" and means_pieces(word)))


def _words(column: TableColumn) -> set[str]:
    return set(re.findall("[a-z]+", column.heading.casefold()))


def _known_units(cells: list[str]) -> list[str]:
    """Return the distinct `cells` that are units of a size."""
    return [word for word in dict.fromkeys(cells) if _measured_by(word)]


def _unit(column: TableColumn) -> str | None:
    """Return the unit of `column` in the form in which two units are compared."""
    resource = column.resource or resource_of([column.unit])
    return resolve_unit(column.resolved_unit(resource), resource)


def _quantities(column: TableColumn, cells: list[str]) -> set[str]:
    """Return what the units in a column can measure, or nothing if it is no column of units."""
    # The heading "Length unit" passes for a size that is counted in units.
    if column.role is not None and (column.is_given or column.unit not in _UNIT_WORDS):
        return set()
    words = _words(column)
    distinct = set(filter(folded, cells))
    if not distinct or words & _NOT_A_SIZE:
        return set()
    if is_headed_unit(column):
        known = _known_units(cells)
        # A bill of materials counts some rows in pieces, and others in metres.
        if len(known) < 2 and any(map(means_pieces, distinct)):
            return set()
        if 2 * len(known) < len(distinct):
            return set()
        quantities = set().union(*map(_measured_by, known))
        named = {QUANTITY[word] for word in words if word in QUANTITY}
        return quantities & named if named else quantities
    # Under any other heading, letters such as M and L are more likely labels.
    if not all(map(_measured_by, distinct)) or all(map(_is_capital, distinct)):
        return set()
    return set.intersection(*map(_measured_by, distinct))


def _is_capital(word: str) -> bool:
    return len(word) == 1 and word.isupper()


def _measured_by(word: str) -> set[str]:
    """Return the quantities that `word` can be the unit of."""
    unit = size_unit(word)
    if unit is None:
        return set()
    resource = resource_of([unit])
    key = resource.value if resource else standard_unit(unit)
    return {
        quantity
        for quantities, units in _UNITS_OF.items()
        if key in units.split()
        for quantity in quantities.split()
    }
