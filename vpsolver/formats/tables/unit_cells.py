"""Units that a table gives in cells of their own: in a row under the headings, or in a column."""

import re
from collections.abc import Sequence
from dataclasses import replace

from vpsolver.formats.tables.delimited import cell
from vpsolver.formats.tables.grid import Merged
from vpsolver.formats.tables.headings import NUMERIC, Column
from vpsolver.formats.tables.vocabulary import QUANTITY
from vpsolver.formats.text.computing import COMPUTING_UNIT, Resource, resource_of, settled
from vpsolver.formats.text.measures import UNIT, size_unit, standard_unit
from vpsolver.formats.text.source import Row

UNITS = "unit"
"""The role of a column that gives the unit of a size in each row."""

_UNIT_CELL = re.compile(rf"[(\[]?({UNIT}|{COMPUTING_UNIT}|-)?[)\]]?", re.IGNORECASE)
_UNIT_WORDS = {"unit", "units", "uom"}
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


def with_row_of_units(columns: Sequence[Column], row: Row) -> list[Column] | None:
    """Return the columns with the units that a row gives, or ``None`` if the row holds data."""
    numeric = [column for column in columns if column.role in NUMERIC]
    words = (cell(row, column.index) for column in numeric)
    units = [_UNIT_CELL.fullmatch("" if isinstance(word, Merged) else word) for word in words]
    if not all(units) or not any(unit and unit[1] for unit in units):
        return None
    columns = list(columns)
    for column, stated in zip(numeric, units, strict=True):
        if not stated or stated[1] in (None, "-"):
            continue
        with_unit = replace(column, unit=standard_unit(stated[1]))
        if not column.unit:
            columns[column.index] = with_unit
        elif column.role == "size" and _unit(with_unit) != _unit(column):
            raise row.error(f"this row puts {column} in {with_unit.unit}: give it one unit")
    return columns


def with_columns_of_units(columns: Sequence[Column], cells: Sequence[list[str]]) -> list[Column]:
    """Return the columns, with each size tied to the column that gives its units, if one does.

    That is the nearest column without a role whose units can measure it, first to its right.
    """
    measured = {
        column.index: quantities
        for column, own in zip(columns, cells, strict=True)
        if column.role is None and (quantities := _quantities(column, own))
    }
    sizes = [column for column in columns if column.role == "size"]
    columns = list(columns)
    for size in sizes:
        # The literature calls any size a weight.
        quantity = None if len(sizes) == 1 and size.key == "weight" else QUANTITY.get(size.key)
        fitting = [index for index in measured if quantity is None or quantity in measured[index]]
        if fitting:
            nearest = next((index for index in fitting if index > size.index), fitting[-1])
            columns[size.index] = replace(size, units_at=nearest)
            columns[nearest] = replace(columns[nearest], role=UNITS)
    return columns


def _unit(column: Column) -> str | None:
    resource = column.resource or resource_of([column.unit])
    return settled(column.settled_unit(resource), resource)


def _quantities(column: Column, cells: list[str]) -> set[str]:
    """Return what the units in a column can measure, or nothing if it is no column of units."""
    words = set(re.findall("[a-z]+", column.heading.casefold()))
    distinct = set(cells)
    if not distinct or words & _NOT_A_SIZE:
        return set()
    if words & _UNIT_WORDS:
        quantities = set().union(*map(_measured_by, distinct))
        return quantities & ({QUANTITY[word] for word in words if word in QUANTITY} or quantities)
    # Under any other heading, letters such as M and L are more likely labels.
    if not all(map(_measured_by, distinct)) or all(map(_is_capital, distinct)):
        return set()
    return set.intersection(*map(_measured_by, distinct))


def _is_capital(word: str) -> bool:
    return len(word) == 1 and word.isupper()


def _measured_by(word: str) -> set[str]:
    if (unit := size_unit(word)) is None:
        return set()
    resource = resource_of([unit])
    key = resource.value if resource else standard_unit(unit)
    return {
        quantity
        for quantities, units in _UNITS_OF.items()
        if key in units.split()
        for quantity in quantities.split()
    }
