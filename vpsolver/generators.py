"""Seeded random instances.

Everything is drawn from `random.Random.random`, whose stream Python promises to keep, so a seed
gives the same instance on every platform and release.
"""

from __future__ import annotations

import random
from itertools import combinations, pairwise
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.support.exact import to_count, to_exact
from vpsolver.support.limits import MAX_DIMENSIONS, MAX_ITEM_TYPES, check_limit

__all__ = ["Planted", "conflict_class", "paper_class", "planted", "vector_class"]

_MAX_PAIRED = 5000
"""The most item types among which every pair is drawn."""

# Berkey and Wang: the capacity, and the largest width and height.
_UNIFORM = {1: (10, 10), 2: (30, 10), 3: (40, 35), 4: (100, 35), 5: (100, 100), 6: (300, 100)}
# Martello and Vigo: the ranges of width and height for 70% of a class's items.
_MIXED = {
    7: ((66, 100), (1, 50)),
    8: ((1, 50), (66, 100)),
    9: ((50, 100), (50, 100)),
    10: ((1, 50), (1, 50)),
}
# Caprara and Toth: the capacity, and the range of weights.
_VECTOR = {
    1: (1000, 100, 400),
    2: (1000, 1, 1000),
    3: (1000, 200, 800),
    4: (1000, 50, 200),
    5: (1000, 25, 100),
    6: (150, 20, 100),
    7: (150, 20, 100),
    8: (150, 20, 100),
}


class Planted(NamedTuple):
    """An instance, and its optimum."""

    instance: Instance
    optimum: int


def paper_class(number: int, num_items: int, *, seed: int = 0) -> Instance:
    """Draw a bar relaxation from one of the paper's ten classes.

    >>> paper_class(1, 4).weights
    ((9,), (5,), (6,), (8,))
    """
    number, draw = _within(number, "the class", 1, 10), _Draw(seed)
    sides = []
    for _ in range(_within(num_items, "num_items", 0, MAX_ITEM_TYPES)):
        if number in _UNIFORM:
            ranges = ((1, _UNIFORM[number][1]),) * 2
        else:
            ranges = _MIXED[[*_MIXED, *[number] * 6][draw.whole(0, 9)]]
        sides.append([draw.whole(*span) for span in ranges])
    return Instance(
        _UNIFORM[number][0] if number in _UNIFORM else 100,
        [width for width, _ in sides],
        [height for _, height in sides],
        binary=True,
        name=f"paper-{number}-{num_items}-{seed}",
    )


def conflict_class(
    num_items: int, density: float, *, threshold: bool = False, max_demand: int = 1, seed: int = 0
) -> Instance:
    """Draw weights from 20 to 100 for a capacity of 150, with binary patterns and conflicts.

    Parameters
    ----------
    num_items
        The number of item types.
    density
        The expected share of the pairs that conflict.
    threshold
        Give each type a random number, and let those conflict whose sum is low. Otherwise each pair
        conflicts independently.
    max_demand
        Demands are drawn from 1 to this.
    seed
        For the random choices.
    """
    num_items, density = _within(num_items, "num_items", 0, _MAX_PAIRED), _share(density, "density")
    max_demand, draw = _within(max_demand, "max_demand", 1, 10**9), _Draw(seed)
    weights = [draw.whole(20, 100) for _ in range(num_items)]
    demands = [draw.whole(1, max_demand) for _ in range(num_items)]
    levels = [draw.random() for _ in range(num_items)]

    def chance(i: int, j: int) -> float:
        # The distribution function of a sum of two uniform numbers makes that sum uniform again.
        total = levels[i] + levels[j]
        return total * total / 2 if total <= 1 else 1 - (2 - total) * (2 - total) / 2

    pairs = combinations(range(num_items), 2)
    conflicts = [
        pair for pair in pairs if (chance(*pair) if threshold else draw.random()) < density
    ]
    name = f"{'threshold' if threshold else 'arbitrary'}-{num_items}-{density:g}-{seed}"
    return Instance(150, weights, demands, binary=True, conflicts=conflicts, name=name)


def vector_class(
    number: int, num_items: int, *, num_dimensions: int = 2, seed: int = 0
) -> Instance:
    """Draw from one of Caprara and Toth's classes 1 to 8, in any number of dimensions.

    In class 7 every second weight follows the one before it, and in class 8 it opposes it.
    """
    number, draw = _within(number, "the class", 1, 8), _Draw(seed)
    num_dimensions = _within(num_dimensions, "num_dimensions", 1, MAX_DIMENSIONS)
    check_limit(num_dimensions * to_count(num_items, "num_items"), 10**7, "the number of weights")
    capacity, low, high = _VECTOR[number]
    weights = []
    for _ in range(num_items):
        row: list[int] = []
        for d in range(num_dimensions):
            if number >= 7 and d % 2:
                middle = row[-1] if number == 7 else 120 - row[-1]
                row.append(draw.whole(middle - 10, middle + 10))
            else:
                row.append(draw.whole(low, high))
        weights.append(row)
    name = f"vector-{number}-{num_items}-{num_dimensions}-{seed}"
    return Instance([capacity] * num_dimensions, weights, name=name)


def planted(
    num_items: int,
    *,
    capacity: int = 1000,
    num_dimensions: int = 1,
    max_demand: int = 1,
    density: float = 0.0,
    binary: bool = False,
    overlapping: bool = False,
    slack: bool = False,
    seed: int = 0,
) -> Planted:
    """Cut full bins into two to six pieces each, so that the volume proves the optimum.

    Parameters
    ----------
    num_items
        The number of item types.
    capacity, num_dimensions
        The bin's size, and in how many dimensions.
    max_demand
        The largest demand.
    density
        The chance that two types conflict, unless they share a planted bin.
    binary
        Allow one copy of each type in a bin.
    overlapping
        Let later bins reuse pieces of earlier ones. Otherwise the bins are disjoint kits, whose
        pieces share a demand.
    slack
        Let bins fall a little short, by less than one bin in all. Otherwise nothing may be wasted.
    seed
        For the random choices.

    Examples
    --------
    >>> from vpsolver import solve
    >>> instance, optimum = planted(12, max_demand=9, density=0.5, binary=True)
    >>> solve(instance).objective == optimum
    True
    """
    density, draw = _share(density, "density"), _Draw(seed)
    num_items = _within(num_items, "num_items", 0, _MAX_PAIRED if density else MAX_ITEM_TYPES)
    capacity, max_demand = (
        _within(capacity, "capacity", 12, 10**12),
        _within(max_demand, "max_demand", 1, 10**9),
    )
    dims = range(_within(num_dimensions, "num_dimensions", 1, 10**7 // max(num_items, 100)))
    weights: list[list[int]] = []
    demands: list[int] = []
    bins: list[tuple[list[int], int]] = []
    while len(weights) < num_items:
        size = draw.whole(2, 6)
        count = draw.whole(1, max(1, max_demand // 2) if overlapping else max_demand)
        members: list[int] = []
        room = [capacity for _ in dims]
        for _ in range(size // 2 if overlapping and weights else 0):
            item = draw.whole(0, len(weights) - 1)
            fits = all(room[d] - weights[item][d] >= size for d in dims)
            if fits and item not in members and demands[item] + count <= max_demand:
                members.append(item)
                demands[item] += count
                room = [room[d] - weights[item][d] for d in dims]
        num_new = min(size - len(members), num_items - len(weights))
        members += range(len(weights), len(weights) + num_new)
        weights += map(list, zip(*(draw.parts(room[d], num_new) for d in dims), strict=True))
        demands += [count] * num_new
        bins.append((members, count))

    spare = capacity - 1 if slack else 0
    for item in sorted(range(num_items), key=lambda _: draw.random()) if slack else ():
        if demands[item] <= spare and min(weights[item]) > 1:
            weights[item], spare = [weight - 1 for weight in weights[item]], spare - demands[item]
    friends = {pair for members, _ in bins for pair in combinations(sorted(members), 2)}
    pairs = combinations(range(num_items if density else 0), 2)
    conflicts = [pair for pair in pairs if draw.random() < density and pair not in friends]
    name = f"planted-{num_items}-{density:g}-{seed}"
    instance = Instance(
        [capacity for _ in dims], weights, demands, binary=binary, conflicts=conflicts, name=name
    )
    return Planted(instance, sum(count for _, count in bins))


class _Draw:
    def __init__(self, seed: int):
        self.random = random.Random(to_count(seed, "seed")).random

    def whole(self, low: int, high: int) -> int:
        return low + int(self.random() * (high - low + 1))

    def parts(self, total: int, number: int) -> list[int]:
        """Return so many positive numbers with this sum."""
        cuts = sorted(self.whole(0, total - number) for _ in range(number - 1))
        return [high - low + 1 for low, high in pairwise([0, *cuts, total - number])]


def _within(value: int, what: str, low: int, high: int) -> int:
    if not low <= (number := to_count(value, what)) <= high:
        raise InputError(f"{what} is {number}, but must be from {low} to {high:,}")
    return number


def _share(value: float, what: str) -> float:
    if to_exact(value, what) > 1:
        raise InputError(f"{what} is {value}, but must be from 0 to 1")
    return float(value)
