"""The lists that the terminal, a notebook and the printed plan share, as columns of text."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TypeAlias

from vpsolver.instance import Instance
from vpsolver.reports import usage, wording
from vpsolver.reports.cutting_plan import CuttingPlan
from vpsolver.result import AnyResult
from vpsolver.support.exact import Exact, to_text
from vpsolver.verification import has_rule_costs

Columns: TypeAlias = dict[str, list[str]]
"""The cells under each heading. A list that has nothing to say has no columns."""

_OFFCUTS_PER_ROW = 8
"""The lengths in one row. Fewer would make the list long, and more wider than a terminal."""


def to_columns(rows: Iterable[Mapping[str, str]]) -> Columns:
    """Turn rows that have the same headings into columns, and drop the columns that are empty.

    >>> to_columns([{"bins": "2", "class": ""}, {"bins": "1", "class": ""}])
    {'bins': ['2', '1']}
    """
    columns = defaultdict(list)
    for row in rows:
        for heading, cell in row.items():
            columns[heading].append(cell)
    return {heading: cells for heading, cells in columns.items() if any(cells)}


def goals(result: AnyResult, instance: Instance | None = None) -> Columns:
    """List each goal's value and bound."""
    return to_columns(
        {
            "value": goal_text(name, goal.value, instance),
            "bound": goal_text(name, goal.bound, instance),
            "goal": name,
        }
        for name, goal in result.goals.items()
    )


def goal_text(name: str, value: Exact | None, instance: Instance | None) -> str:
    """Write a value or a bound of the goal `name`. A size is in the notation of `instance`."""
    if value is None:
        return "-"
    if name == "balance":
        return f"{to_text(value)} ({float(value):.2%})"
    if name in ("offcut", "packed"):
        return wording.ruler(instance, 0).text(value)
    return to_text(value)


def purchases(
    instance: Instance, plan: CuttingPlan, bin_names: Mapping[int, str], units: bool = False
) -> Columns:
    """List how many of each bin type to buy, by material, and their total.

    The capacity is that to buy. If a trim or a rounding leaves less of it, the next column says
    how much. With `units`, each size is followed by its unit.
    """
    if not plan.patterns or plan.is_split:
        return {}
    sizes = partial(wording.sizes, instance=instance, units=units)
    is_trimmed = any(
        usage.full_capacity(instance, bin_type) != instance.bins[bin_type].capacity
        for bin_type in plan.bin_types
    )

    def row(used: usage.Usage) -> dict[str, str]:
        return {
            "buy": str(used.num_bins),
            "capacity": "",
            "usable": "",
            "price": "",
            "cost": to_text(used.cost),
            "waste": sizes(used.waste),
            "kerf": sizes(used.kerf) if any(instance.kerf) else "",
            "class": "",
            "type": "total",
        }

    def about(stock: usage.Stock) -> dict[str, str]:
        kind = instance.bins[stock.bin_type]
        return {
            "capacity": sizes(usage.full_capacity(instance, stock.bin_type)),
            "usable": sizes(kind.capacity) if is_trimmed else "",
            # A rule gives each pattern a price of its own.
            "price": "" if has_rule_costs(instance) else to_text(kind.cost),
            "class": wording.all_classes(stock.materials),
            "type": _type_name(instance, stock.bin_type, bin_names),
        }

    rows = []
    for group in plan.by_material():
        for stock, used in usage.purchases(group).items():
            rows.append(row(used) | about(stock))
    rows.append(row(usage.total(plan.patterns)))
    return to_columns(rows)


def offcuts(instance: Instance, plan: CuttingPlan, bin_names: Mapping[int, str]) -> Columns:
    """List the offcuts that are long enough to keep, the longest of each stock first."""
    rows = []
    for stock, counts in usage.offcuts(instance, plan).items():
        ranked = sorted(counts.items(), reverse=True)
        for start in range(0, len(ranked), _OFFCUTS_PER_ROW):
            lengths = ranked[start : start + _OFFCUTS_PER_ROW]
            texts = [
                wording.times(count, wording.sizes([length], instance), ascii_only=True)
                for length, count in lengths
            ]
            rows.append(
                {
                    "usable offcuts": str(sum(count for _, count in lengths)),
                    "class": wording.all_classes(stock.materials),
                    "type": _type_name(instance, stock.bin_type, bin_names),
                    "lengths": ", ".join(texts),
                }
            )
    return to_columns(rows)


def left_out(instance: Instance, plan: CuttingPlan, names: Mapping[int, str]) -> Columns:
    """List the optional copies that are not packed. `names` are those of the item types."""
    is_priced = plan.penalty != 0
    rows = []
    for entry in plan.left_out:
        options = [wording.sizes(sizes, instance) for sizes in instance.options[entry.item]]
        rows.append(
            {
                "left out": str(entry.copies),
                "size": " or ".join(options),
                "penalty": to_text(entry.penalty) if is_priced else "",
                "class": wording.all_classes(entry.classes),
                "item": names[entry.item],
            }
        )
    return to_columns(rows)


def _type_name(instance: Instance, bin_type: int, bin_names: Mapping[int, str]) -> str:
    """Return a bin type's name, or else its index. The only bin type needs neither."""
    if bin_type in bin_names:
        return bin_names[bin_type]
    return str(bin_type) if len(instance.bins) > 1 else ""
