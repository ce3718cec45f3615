"""Cutting plans as tables of plain text and exact numbers, for a spreadsheet or a data frame.

A table is a list of rows, of which the first holds the headings. An empty cell is ``None``.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from vpsolver.formats.compatibility import as_written
from vpsolver.instance import Instance
from vpsolver.reports import usage, wording
from vpsolver.reports.cutting_plan import CuttingPlan, Plans
from vpsolver.support.arguments import Vector
from vpsolver.verification import has_rule_costs

_Cells: TypeAlias = dict[str, Any]
"""The cells of a row that are not empty, by heading."""


def pieces(plans: Plans) -> list[list[Any]]:
    """Return a row for each kind of piece in each pattern, and for each item type left out."""
    instances = [instance for instance, _ in plans]
    dimensions = _DimensionColumns(instances)
    headings = ["instance", "pattern", "bins", "bin_type", "item", "name", "option", "copies"]
    headings += dimensions.headings("size", "capacity", "waste")
    # The columns that not every plan has come last, so that the others never move.
    if any(kind.name for instance in instances for kind in instance.bins):
        headings.append("bin_name")
    if any(instance.classes for instance in instances):
        headings.append("class")
    if any(any(instance.optional) for instance in instances):
        headings += ["left_out", "penalty"]
    if any(map(has_rule_costs, instances)):
        headings.append("bin_cost")

    rows: list[_Cells] = []
    for instance, plan in plans:
        rows += _packed_rows(instance, plan, dimensions)
        rows += _left_out_rows(instance, plan, dimensions)
    return _table(headings, rows)


def purchases(plans: Plans) -> list[list[Any]]:
    """Return a row for each bin type and material to buy, and one for each plan's total."""
    dimensions = _DimensionColumns([instance for instance, _ in plans])
    headings = ["instance", "bin_type", "bin_name", "class", "bins", "price", "cost"]
    headings += dimensions.headings("capacity", "waste", "kerf")
    rows: list[_Cells] = []
    for instance, plan in plans:
        rows += _purchase_rows(instance, plan, dimensions)
    return _table(headings, rows)


class _DimensionColumns:
    """Spreads a vector over one column for each dimension, such as ``size1`` and ``size2``."""

    def __init__(self, instances: Sequence[Instance]):
        self._suffixes = _suffixes(instances)

    def headings(self, *words: str) -> list[str]:
        """Return the headings of every dimension for each of `words`."""
        return [word + suffix for word in words for suffix in self._suffixes]

    def cells(self, word: str, vector: Vector) -> _Cells:
        """Return `vector` under the headings of `word`. Another instance may have more of them."""
        return {word + suffix: size for suffix, size in zip(self._suffixes, vector, strict=False)}


def _suffixes(instances: Sequence[Instance]) -> list[str]:
    """Return what ends each dimension's headings: its name, if every instance agrees on it."""
    num_dimensions = max((instance.num_dimensions for instance in instances), default=1)
    if num_dimensions == 1:
        return [""]
    # A table's own headings are no reason to rename columns that a script may be reading.
    names, *others = {as_written(instance).dimensions for instance in instances}
    if names and not others and len(set(names)) == num_dimensions:
        return [f"_{name}" for name in names]
    return [str(dimension + 1) for dimension in range(num_dimensions)]


def _table(headings: list[str], rows: Iterable[_Cells]) -> list[list[Any]]:
    return [headings, *(list(map(row.get, headings)) for row in rows)]


def _item_cells(instance: Instance, item: int) -> _Cells:
    return {
        "instance": instance.name,
        "item": item,
        "name": instance.names[item] if instance.names else None,
        "class": instance.classes[item] if instance.classes else None,
    }


def _packed_rows(
    instance: Instance, plan: CuttingPlan, dimensions: _DimensionColumns
) -> Iterator[_Cells]:
    for pattern in plan.patterns:
        pattern_cells = {
            "pattern": pattern.number,
            "bins": pattern.num_bins,
            "bin_type": pattern.bin_type,
            "bin_name": instance.bins[pattern.bin_type].name,
            "bin_cost": pattern.cost,
            **dimensions.cells("capacity", pattern.capacity),
            **dimensions.cells("waste", pattern.waste),
        }
        for group in pattern.pieces:
            yield {
                **pattern_cells,
                **_item_cells(instance, group.item),
                "option": group.option,
                "copies": group.copies,
                **dimensions.cells("size", group.sizes),
            }


def _left_out_rows(
    instance: Instance, plan: CuttingPlan, dimensions: _DimensionColumns
) -> Iterator[_Cells]:
    for entry in plan.left_out:
        row = _item_cells(instance, entry.item)
        row["left_out"] = entry.copies
        row["penalty"] = entry.penalty
        options = instance.options[entry.item]
        if len(options) == 1:
            row |= dimensions.cells("size", options[0])
        yield row


def _purchase_rows(
    instance: Instance, plan: CuttingPlan, dimensions: _DimensionColumns
) -> Iterator[_Cells]:
    def usage_cells(used: usage.Usage) -> _Cells:
        return {
            "instance": instance.name,
            "bins": used.num_bins,
            "cost": used.cost,
            **dimensions.cells("waste", used.waste),
            **dimensions.cells("kerf", used.kerf),
        }

    for stock, used in usage.purchases(plan.patterns).items():
        kind = instance.bins[stock.bin_type]
        yield {
            "bin_type": stock.bin_type,
            "bin_name": kind.name,
            "class": wording.all_classes(stock.materials),
            "price": None if has_rule_costs(instance) else kind.cost,
            **dimensions.cells("capacity", kind.capacity),
            **usage_cells(used),
        }
    if plan.patterns:
        yield {"bin_type": "total", **usage_cells(usage.total(plan.patterns))}
