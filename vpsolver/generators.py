"""Seeded random instances.

Everything is drawn from `random.Random.random`, whose stream Python promises to keep, so a seed
gives the same instance on every platform and release.
"""

from __future__ import annotations

import random
from itertools import combinations, pairwise
from operator import sub
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.instance import Instance
from vpsolver.support.exact import to_count, to_exact
from vpsolver.support.limits import MAX_DIMENSIONS, MAX_ITEM_TYPES, check_limit

__all__ = ["Planted", "conflict_class", "paper_class", "planted", "vector_class"]

_MAX_PAIRED = 5000
"""The most item types with conflicts. Every pair is drawn, so the time grows with the square."""

_MAX_WEIGHTS = 10**7
"""The most item types times dimensions. More would take minutes to draw and to check."""

_MAX_DEMAND = 10**9
"""The largest demand that may be asked for."""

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
    number = _within(number, "the class", 1, 10)
    draw = _Draw(seed)
    widths = []
    heights = []
    for _ in range(_within(num_items, "num_items", 0, MAX_ITEM_TYPES)):
        if number in _UNIFORM:
            width_range = height_range = 1, _UNIFORM[number][1]
        else:
            # Each of the four shapes has one chance in ten, and the class's own has six more.
            shapes = list(_MIXED) + 6 * [number]
            width_range, height_range = _MIXED[shapes[draw.whole(0, 9)]]
        widths.append(draw.whole(*width_range))
        heights.append(draw.whole(*height_range))
    capacity = _UNIFORM[number][0] if number in _UNIFORM else 100
    name = f"paper-{number}-{num_items}-{seed}"
    return Instance(capacity, weights=widths, demands=heights, binary=True, name=name)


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
    num_items = _within(num_items, "num_items", 0, _MAX_PAIRED)
    density = _share(density, "density")
    max_demand = _within(max_demand, "max_demand", 1, _MAX_DEMAND)
    draw = _Draw(seed)
    weights = [draw.whole(20, 100) for _ in range(num_items)]
    demands = [draw.whole(1, max_demand) for _ in range(num_items)]
    levels = [draw.random() for _ in range(num_items)]

    def chance(i: int, j: int) -> float:
        """Return a uniform number from 0 to 1 for a pair, which conflicts if that is low."""
        if not threshold:
            return draw.random()
        # The distribution function of a sum of two uniform numbers makes that sum uniform again.
        total = levels[i] + levels[j]
        return total * total / 2 if total <= 1 else 1 - (2 - total) * (2 - total) / 2

    conflicts = [pair for pair in combinations(range(num_items), 2) if chance(*pair) < density]
    family = "threshold" if threshold else "arbitrary"
    name = f"{family}-{num_items}-{density:g}-{seed}"
    return Instance(150, weights, demands, binary=True, conflicts=conflicts, name=name)


def vector_class(
    number: int, num_items: int, *, num_dimensions: int = 2, seed: int = 0
) -> Instance:
    """Draw from one of Caprara and Toth's classes 1 to 8, in any number of dimensions.

    In class 7 every second weight follows the one before it, and in class 8 it opposes it.
    """
    number = _within(number, "the class", 1, 8)
    draw = _Draw(seed)
    num_dimensions = _within(num_dimensions, "num_dimensions", 1, MAX_DIMENSIONS)
    num_weights = num_dimensions * to_count(num_items, "num_items")
    check_limit(num_weights, _MAX_WEIGHTS, "the number of weights")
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
    density = _share(density, "density")
    draw = _Draw(seed)
    num_items = _within(num_items, "num_items", 0, _MAX_PAIRED if density else MAX_ITEM_TYPES)
    capacity = _within(capacity, "capacity", 12, 10**12)
    max_demand = _within(max_demand, "max_demand", 1, _MAX_DEMAND)
    max_dimensions = _MAX_WEIGHTS // max(num_items, 100)
    capacities = [capacity] * _within(num_dimensions, "num_dimensions", 1, max_dimensions)

    packing = _PlantedPacking(draw, capacities, max_demand)
    while len(packing.weights) < num_items:
        packing.add_pattern(num_items, overlapping=overlapping)
    if slack:
        packing.shrink()
    instance = Instance(
        capacities,
        packing.weights,
        packing.demands,
        binary=binary,
        conflicts=packing.draw_conflicts(density),
        name=f"planted-{num_items}-{density:g}-{seed}",
    )
    return Planted(instance, packing.num_bins)


class _PlantedPacking:
    """Full bins, and the item types that they are cut into."""

    def __init__(self, draw: _Draw, capacities: list[int], max_demand: int):
        self._draw = draw
        self._capacities = capacities
        self._max_demand = max_demand
        self._patterns: list[list[int]] = []
        self.weights: list[list[int]] = []
        self.demands: list[int] = []
        self.num_bins = 0

    def add_pattern(self, max_items: int, *, overlapping: bool) -> None:
        """Add bins that follow one new pattern, without passing `max_items` item types in all.

        With `overlapping`, up to half of its pieces are of earlier item types.
        """
        draw = self._draw
        num_pieces = draw.whole(2, 6)
        max_count = max(1, self._max_demand // 2) if overlapping else self._max_demand
        count = draw.whole(1, max_count)
        pattern: list[int] = []
        room = self._capacities
        if overlapping and self.weights:
            for _ in range(num_pieces // 2):
                item = draw.whole(0, len(self.weights) - 1)
                left = list(map(sub, room, self.weights[item]))
                is_available = self.demands[item] + count <= self._max_demand
                if min(left) >= num_pieces and item not in pattern and is_available:
                    pattern.append(item)
                    self.demands[item] += count
                    room = left

        first_new = len(self.weights)
        num_new = min(num_pieces - len(pattern), max_items - first_new)
        by_dimension = [draw.parts(length, num_new) for length in room]
        self.weights += map(list, zip(*by_dimension, strict=True))
        self.demands += [count] * num_new
        self._patterns.append([*pattern, *range(first_new, first_new + num_new)])
        self.num_bins += count

    def shrink(self) -> None:
        """Make item types at random 1 smaller, by less than one bin in all: the optimum stays."""
        spare = self._capacities[0] - 1
        for item in sorted(range(len(self.weights)), key=lambda _: self._draw.random()):
            if self.demands[item] <= spare and min(self.weights[item]) > 1:
                self.weights[item] = [weight - 1 for weight in self.weights[item]]
                spare -= self.demands[item]

    def draw_conflicts(self, density: float) -> list[tuple[int, int]]:
        """Return each pair of item types that shares no planted bin, with the chance `density`."""
        if not density:
            return []
        together = {pair for pattern in self._patterns for pair in combinations(sorted(pattern), 2)}
        pairs = combinations(range(len(self.weights)), 2)
        return [pair for pair in pairs if self._draw.random() < density and pair not in together]


class _Draw:
    """Random choices that use nothing but `random.Random.random`."""

    def __init__(self, seed: int):
        self.random = random.Random(to_count(seed, "seed")).random

    def whole(self, low: int, high: int) -> int:
        """Return a whole number from `low` to `high`, both included."""
        return low + int(self.random() * (high - low + 1))

    def parts(self, total: int, number: int) -> list[int]:
        """Return `number` positive whole numbers that add up to `total`."""
        cuts = sorted(self.whole(0, total - number) for _ in range(number - 1))
        return [high - low + 1 for low, high in pairwise([0, *cuts, total - number])]


def _within(value: int, what: str, low: int, high: int) -> int:
    number = to_count(value, what)
    if not low <= number <= high:
        raise InputError(f"{what} is {number}, but must be from {low} to {high:,}")
    return number


def _share(value: float, what: str) -> float:
    if to_exact(value, what) > 1:
        raise InputError(f"{what} is {value}, but must be from 0 to 1")
    return float(value)
