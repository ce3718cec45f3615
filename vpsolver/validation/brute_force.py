"""Answers for tiny instances, straight from the definitions.

Only an instance's public attributes are read, and none of the package's code is run, so a
fault there cannot appear on both sides of a comparison. The time is exponential: keep to about
seven item types and twenty copies.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement, product
from math import inf
from operator import add, sub
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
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
    """Say whether a bin keeps its capacities, limits, classes, conflicts and rule.

    Demands are free. A rule meets the copies in its order, or else by index.
    """
    return _fits(instance, filling) and _cost(instance, filling) is not None


def _cost(instance: Instance, filling: Filling) -> Exact | None:
    """Return the cost of a bin whose copies fit, or ``None`` if the rule forbids it."""
    cost = instance.bins[filling.bin_type].cost
    rule = instance.rule
    if rule is None:
        return cost
    state = rule.start
    order = rule.order or range(len(instance.demands))
    for item, option in sorted(filling.copies, key=lambda copy: (order.index(copy[0]), copy[1])):
        after = rule.add(state, item, option)
        if after is None:
            return None
        if rule.add_cost is not None:
            cost += Fraction(str(rule.add_cost(state, item, option, filling.bin_type)))
        state = after
    if rule.capacity is not None:
        rooms = np.array(rule.capacity(state, filling.bin_type), object)
        for d, room in enumerate(np.broadcast_to(rooms, instance.num_dimensions)):
            if room != inf and _load(instance, filling, d) > Fraction(str(room)):
                return None
    if rule.accepts is not None and not rule.accepts(state, filling.bin_type):
        return None
    # A float means the decimal that it prints as.
    return cost if rule.cost is None else cost + Fraction(str(rule.cost(state, filling.bin_type)))


def _load(instance: Instance, filling: Filling, dimension: int) -> Exact:
    kerf = instance.kerf[dimension] * (len(filling.copies) - 1)
    return sum(instance.options[i][k][dimension] for i, k in filling.copies) + kerf


def _fits(instance: Instance, filling: Filling) -> bool:
    """Say whether a bin keeps all that the instance says but its rule."""
    kind = instance.bins[filling.bin_type]
    for dimension, capacity in enumerate(kind.capacity):
        if _load(instance, filling, dimension) > capacity:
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
    return not any(_breaks(conflict, held) for conflict in instance.conflicts)


def _breaks(conflict: tuple[int, ...], held: Counter[int]) -> bool:
    """Say whether a bin holds two item types of a conflict, or two copies if that is ``(i, i)``."""
    if conflict[0] == conflict[1]:
        return held[conflict[0]] > 1
    return sum(item in held for item in conflict) > 1


def valid_patterns(instance: Instance) -> set[Filling]:
    """Return every valid, non-empty bin within each type's demand plus its optional copies."""
    found: set[Filling] = set()
    for bin_type in range(len(instance.bins)):
        partial: list[tuple[tuple[int, int], ...]] = [()]
        for item, most in enumerate(_copies(instance)):
            pieces = [(item, option) for option in range(len(instance.options[item]))]
            # Every part of a bin that fits fits too, which is not so for what a rule allows.
            additions = [
                addition
                for number in range(1, most + 1)
                for addition in combinations_with_replacement(pieces, number)
                if _fits(instance, Filling(bin_type, addition))
            ]
            partial += [
                copies + addition
                for copies, addition in product(partial, additions)
                if _fits(instance, Filling(bin_type, copies + addition))
            ]
        found |= {Filling(bin_type, copies) for copies in partial if copies}
    return {filling for filling in found if _cost(instance, filling) is not None}


def optimum(instance: Instance) -> Exact | None:
    """Return the least cost of bins and penalties, exactly, or ``None`` if there is no packing.

    >>> from vpsolver import Instance
    >>> optimum(Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True))
    5
    """
    by_first_item = defaultdict(list)
    for (bin_type, counts), price in _columns(instance).items():
        by_first_item[_first(counts)].append((bin_type, counts, price))

    @cache
    def cheapest(copies: tuple[int, ...], stock: tuple[int | None, ...]) -> Exact | None:
        if not any(copies):
            return 0
        first = _first(copies)
        costs = []
        # Either all that is left of the first item type stays out, or some bin holds a copy.
        if copies[first] <= instance.optional[first]:
            cost = cheapest((0,) * (first + 1) + copies[first + 1 :], stock)
            if cost is not None:
                costs.append(instance.penalties[first] * copies[first] + cost)
        for bin_type, counts, price in by_first_item[first]:
            left = tuple(map(sub, copies, counts))
            available = stock[bin_type]
            if min(left) < 0 or available == 0:
                continue
            rest = list(stock)
            rest[bin_type] = None if available is None else available - 1
            cost = cheapest(left, tuple(rest))
            if cost is not None:
                costs.append(price + cost)
        return min(costs, default=None)

    least = cheapest(_copies(instance), tuple(kind.available for kind in instance.bins))
    return least if least is None or least.denominator > 1 else least.numerator


def pattern_lp(instance: Instance) -> float:
    """Return the linear relaxation over `valid_patterns`, or infinity if it is infeasible.

    Each item type has one more variable: its copies left out, up to the optional ones. Demands are
    met exactly, since a rule may forbid a pattern without its surplus, or make it cost more.
    """
    copies = _copies(instance)
    if not any(copies):
        return 0.0
    columns = _columns(instance)
    items = range(len(copies))
    rows = [
        [counts[item] for _, counts in columns] + [int(other == item) for other in items]
        for item in items
    ]
    stock = {
        k: kind.available for k, kind in enumerate(instance.bins) if kind.available is not None
    }
    used = [[int(bin_type == k) for bin_type, _ in columns] + [0] * len(items) for k in stock]
    costs = [float(cost) for cost in columns.values()]
    costs += map(float, instance.penalties)
    bounds = [(0, None)] * len(columns) + [(0, number) for number in instance.optional]
    solution = linprog(
        costs,
        A_ub=used or None,
        b_ub=[*stock.values()] or None,
        A_eq=rows,
        b_eq=copies,
        bounds=bounds,
    )
    if solution.status == 2:
        return inf
    if solution.status != 0 or solution.fun is None:
        raise RuntimeError(f"SciPy could not solve the pattern model: {solution.message}")
    return float(solution.fun)


def _first(counts: tuple[int, ...]) -> int:
    """Return the first item type that has any copies."""
    return next(item for item, number in enumerate(counts) if number)


def _copies(instance: Instance) -> tuple[int, ...]:
    """Return each item type's demand plus its optional copies."""
    return tuple(map(add, instance.demands, instance.optional))


def _columns(instance: Instance) -> dict[tuple[int, tuple[int, ...]], Exact]:
    """Return the least cost of a bin, by its type and its copies of each item type."""
    items = range(len(instance.demands))
    columns: dict[tuple[int, tuple[int, ...]], Exact] = {}
    for filling in sorted(valid_patterns(instance)):
        counts = tuple(sum(i == item for i, _ in filling.copies) for item in items)
        cost = _cost(instance, filling)
        if cost is not None and cost < columns.get((filling.bin_type, counts), inf):
            columns[filling.bin_type, counts] = cost
    return columns
