"""Answers for tiny instances, straight from the definitions.

Only an instance's public attributes are read, and none of the package's code is run, so a
fault there cannot appear on both sides of a comparison. The time is exponential: keep to about
seven item types and twenty copies.
"""

from __future__ import annotations

from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, product
from math import inf
from operator import add
from typing import TYPE_CHECKING, NamedTuple

from scipy.optimize import linprog

if TYPE_CHECKING:
    from vpsolver.instance import Instance
    from vpsolver.support.exact import Exact

__all__ = ["Filling", "is_valid", "optimum", "pattern_lp", "valid_patterns"]


class Filling(NamedTuple):
    """The contents of one bin: an ``(item, option)`` pair for each copy, in order."""

    bin_type: int
    copies: tuple[tuple[int, int], ...]


def is_valid(instance: Instance, filling: Filling) -> bool:
    """Say whether a bin keeps its capacities, limits, classes and conflicts. Demands are free."""
    kind = instance.bins[filling.bin_type]
    for dimension, capacity in enumerate(kind.capacity):
        kerf = instance.kerf[dimension] * (len(filling.copies) - 1)
        if sum(instance.options[i][k][dimension] for i, k in filling.copies) + kerf > capacity:
            return False
    if instance.max_items is not None and len(filling.copies) > instance.max_items:
        return False
    held = Counter(item for item, _ in filling.copies)
    for item, limit in enumerate(instance.max_copies):
        if limit is not None and held[item] > limit:
            return False
    if instance.classes is not None:
        classes = {instance.classes[item] for item in held} - {None}
        if kind.classes is not None and not classes <= set(kind.classes):
            return False
        if instance.max_classes is not None and len(classes) > instance.max_classes:
            return False
    return not any(
        held[entry[0]] > 1 if entry[0] == entry[1] else sum(item in held for item in entry) > 1
        for entry in instance.conflicts
    )


def valid_patterns(instance: Instance) -> set[Filling]:
    """Return every valid, non-empty bin within each type's demand plus its optional copies."""
    found: set[Filling] = set()
    for bin_type in range(len(instance.bins)):
        partial: list[tuple[tuple[int, int], ...]] = [()]
        for item, most in enumerate(_copies(instance)):
            pieces = [(item, option) for option in range(len(instance.options[item]))]
            additions = [
                addition
                for number in range(most + 1)
                for addition in combinations_with_replacement(pieces, number)
            ]
            # Every part of a valid bin is valid, so an invalid part need not be extended.
            partial = [
                copies + addition
                for copies, addition in product(partial, additions)
                if is_valid(instance, Filling(bin_type, copies + addition))
            ]
        found |= {Filling(bin_type, copies) for copies in partial if copies}
    return found


def optimum(instance: Instance) -> Exact | None:
    """Return the least cost of bins and penalties, exactly, or ``None`` if there is no packing.

    >>> from vpsolver import Instance
    >>> optimum(Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True))
    5
    """
    columns = _columns(instance)

    @cache
    def cheapest(copies: tuple[int, ...], stock: tuple[int | None, ...]) -> Exact | None:
        if not any(copies):
            return 0
        first = next(item for item, number in enumerate(copies) if number)
        costs = []
        # Either all that is left of the first item type stays out, or some bin holds a copy.
        if copies[first] <= instance.optional[first]:
            cost = cheapest((0,) * (first + 1) + copies[first + 1 :], stock)
            if cost is not None:
                costs.append(instance.penalties[first] * copies[first] + cost)
        for bin_type, counts in columns:
            if not counts[first] or (available := stock[bin_type]) == 0:
                continue
            left = tuple(number - count for number, count in zip(copies, counts, strict=True))
            rest = list(stock)
            rest[bin_type] = None if available is None else available - 1
            if min(left) >= 0 and (cost := cheapest(left, tuple(rest))) is not None:
                costs.append(instance.bins[bin_type].cost + cost)
        return min(costs, default=None)

    return cheapest(_copies(instance), tuple(kind.available for kind in instance.bins))


def pattern_lp(instance: Instance) -> float:
    """Return the linear relaxation over `valid_patterns`, or infinity if it is infeasible.

    Each item type has one more variable: its copies left out, up to the optional ones.
    """
    copies = _copies(instance)
    if not any(copies):
        return 0.0
    columns, items = _columns(instance), range(len(copies))
    rows = [
        [-counts[item] for _, counts in columns] + [-int(other == item) for other in items]
        for item in items
    ]
    limits = [-number for number in copies]
    for index, kind in enumerate(instance.bins):
        if kind.available is not None:
            rows.append([int(bin_type == index) for bin_type, _ in columns] + [0] * len(items))
            limits.append(kind.available)
    costs = [float(instance.bins[bin_type].cost) for bin_type, _ in columns]
    costs += map(float, instance.penalties)
    bounds = [(0, None)] * len(columns) + [(0, number) for number in instance.optional]
    solution = linprog(costs, A_ub=rows, b_ub=limits, bounds=bounds)
    if solution.status == 2:
        return inf
    if solution.status != 0 or solution.fun is None:
        raise RuntimeError(f"SciPy could not solve the pattern model: {solution.message}")
    return float(solution.fun)


def _copies(instance: Instance) -> tuple[int, ...]:
    return tuple(map(add, instance.demands, instance.optional))


def _columns(instance: Instance) -> list[tuple[int, tuple[int, ...]]]:
    """Return each bin type with the copies of each item type that one such bin can hold."""
    items = range(len(instance.demands))
    return sorted(
        {
            (bin_type, tuple(sum(i == item for i, _ in copies) for item in items))
            for bin_type, copies in valid_patterns(instance)
        }
    )
