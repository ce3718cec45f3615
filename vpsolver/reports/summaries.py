"""The lists that the terminal, a notebook and the printed plan share, as columns of text."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TypeAlias

from vpsolver.instance import Instance
from vpsolver.reports import usage, wording
from vpsolver.result import AnyResult
from vpsolver.support.exact import Exact, to_text
from vpsolver.support.naming import Label
from vpsolver.verification import has_rule_costs

Columns: TypeAlias = dict[str, list[str]]
"""The cells under each heading. A list that has nothing to say has no columns."""

_OFFCUTS_PER_ROW = 8
"""Fewer would make the list long, and more would make it wider than a terminal."""


def goals(result: AnyResult, instance: Instance | None = None) -> Columns:
    """List each goal's value and bound."""

    def text(name: str, value: Exact | None) -> str:
        if value is None:
            return "-"
        if name == "balance":
            return f"{to_text(value)} ({float(value):.2%})"
        is_size = name in ("offcut", "packed")
        return wording.ruler(instance if is_size else None, 0).text(value)

    return _filled(
        {
            "value": [text(name, goal.value) for name, goal in result.goals.items()],
            "bound": [text(name, goal.bound) for name, goal in result.goals.items()],
            "goal": list(result.goals),
        }
    )


def purchases(
    instance: Instance, result: AnyResult, names: Mapping[int, str], units: bool = False
) -> Columns:
    """List how many of each bin type to buy, by material, and their total.

    `names` are the bin types'. The capacity is that to buy. If a trim or a rounding leaves less of
    it, the next column says how much.
    """
    if not result.patterns or usage.is_split(instance, result):
        return {}
    groups = usage.by_material(instance, result.patterns)
    lines = [line for group in groups for line in usage.purchases(instance, group.values())]
    kinds = [instance.bins[line.bin_type] for line in lines]
    bought = [usage.full_capacity(instance, line.bin_type) for line in lines]
    usable = [kind.capacity for kind in kinds]
    rows = [*(line[2:] for line in lines), usage.totals(instance, result.patterns)]
    sizes = partial(wording.sizes, instance=instance, units=units)
    return _filled(
        {
            "buy": [str(bins) for bins, *_ in rows],
            "capacity": [*map(sizes, bought), ""],
            "usable": [] if usable == bought else [*map(sizes, usable), ""],
            # A rule gives each pattern a price of its own.
            "price": [] if has_rule_costs(instance) else [*(to_text(k.cost) for k in kinds), ""],
            "cost": [to_text(cost) for _, cost, *_ in rows],
            "waste": [sizes(waste) for *_, waste, _ in rows],
            "kerf": [sizes(kerf) for *_, kerf in rows] if any(instance.kerf) else [],
            "class": [*(_labels(line.materials) for line in lines), ""],
            "type": [*(_type(instance, line.bin_type, names) for line in lines), "total"],
        }
    )


def offcuts(instance: Instance, result: AnyResult, names: Mapping[int, str]) -> Columns:
    """List the offcuts that are long enough to keep. `names` are the bin types'."""
    found = {} if usage.is_split(instance, result) else usage.offcuts(instance, result.patterns)
    columns: Columns = {"usable offcuts": [], "class": [], "type": [], "lengths": []}
    for (kind, materials), counts in found.items():
        ranked = sorted(counts.items(), reverse=True)
        for start in range(0, len(ranked), _OFFCUTS_PER_ROW):
            row = ranked[start : start + _OFFCUTS_PER_ROW]
            texts = (f"{n} x " * (n > 1) + wording.sizes([length], instance) for length, n in row)
            columns["usable offcuts"].append(str(sum(n for _, n in row)))
            columns["class"].append(_labels(materials))
            columns["type"].append(_type(instance, kind, names))
            columns["lengths"].append(", ".join(texts))
    return _filled(columns)


def left_out(instance: Instance, missing: Mapping[int, int], names: Mapping[int, str]) -> Columns:
    """List the optional copies that are not packed. `names` are the item types'."""
    priced = bool(usage.penalty(instance, missing))
    return _filled(
        {
            "left out": [str(copies) for copies in missing.values()],
            "size": [
                " or ".join(wording.sizes(option, instance) for option in instance.options[item])
                for item in missing
            ],
            "penalty": [to_text(instance.penalties[i] * n) * priced for i, n in missing.items()],
            "class": [_labels(usage.classes(instance, [item])) for item in missing],
            "item": [names[item] for item in missing],
        }
    )


def _type(instance: Instance, bin_type: int, names: Mapping[int, str]) -> str:
    return names.get(bin_type, str(bin_type) * (len(instance.bins) > 1))


def _labels(labels: Iterable[Label]) -> str:
    return ", ".join(map(str, labels))


def _filled(columns: Columns) -> Columns:
    return {heading: cells for heading, cells in columns.items() if any(cells)}
