"""Making a problem smaller without changing its optimum or its linear relaxation."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from operator import le

import numpy as np

from vpsolver.problem.integers import UNLIMITED, BoolArray, Column, IntArray, Packing, Problem


@dataclass(frozen=True, eq=False)
class Presolved:
    """A smaller problem, with the way back from it.

    Attributes
    ----------
    bin_types
        The original of each bin type.
    members
        For each item type, the original types that it merges.
    """

    original: Problem
    problem: Problem
    bin_types: IntArray
    members: list[list[int]]

    def restore(self, packing: Packing) -> Packing:
        """Return the original problem's packing for one that has no surplus."""
        original = self.original
        items, options = self.problem.items.tolist(), self.problem.options.tolist()
        firsts, old_options = original.first_pieces.tolist(), original.options.tolist()
        kinds, left = self.bin_types.tolist(), original.demands.tolist()
        queues = [members[::-1] for members in self.members]
        # Merged item types have the same options, so a piece has the same place in each.
        offsets = [
            old_options.index(option, firsts[queues[item][0]]) - firsts[queues[item][0]]
            for item, option in zip(items, options, strict=True)
        ]
        alone = [
            firsts[queues[item][0]] + offset if len(queues[item]) == 1 else None
            for item, offset in zip(items, offsets, strict=True)
        ]
        restored: dict[Column, int] = {}
        for (kind, pieces), count in packing.items():
            known = [(old, copies) for p, copies in pieces if (old := alone[p]) is not None]
            merged = (
                [pair for pair in pieces if alone[pair[0]] is None]
                if len(known) < len(pieces)
                else []
            )
            while count:
                # Fill one bin from the heads of the queues, then repeat it while they last.
                copies, repeats = known.copy(), count - 1
                taken: dict[int, int] = {}
                for piece, needed in merged:
                    queue = queues[items[piece]]
                    while needed:
                        while not left[queue[-1]]:
                            queue.pop()
                        item, number = queue[-1], min(needed, left[queue[-1]])
                        copies.append((firsts[item] + offsets[piece], number))
                        taken[item] = taken.get(item, 0) + number
                        left[item] -= number
                        needed -= number
                for item, number in taken.items():
                    repeats = min(repeats, left[item] // number)
                for item, number in taken.items():
                    left[item] -= number * repeats
                column = Column(kinds[kind], tuple(sorted(copies)))
                restored[column] = restored.get(column, 0) + repeats + 1
                count -= repeats + 1
        return Counter(restored)


def presolve(problem: Problem, *, merge: bool = True) -> Presolved | None:
    """Return a smaller problem, or ``None`` if some item fits no bin that is in stock.

    Merging item types lets a pattern hold more copies of one than its demand, which keeps the
    optimum and, by symmetry, the relaxation.
    """
    stock = np.where(problem.stock >= sum(problem.demands.tolist()), UNLIMITED, problem.stock)
    bin_types = _useful_bin_types(problem, stock)
    capacities = problem.capacities[bin_types]
    useful = _useful_pieces(problem, capacities)
    if (
        np.bincount(problem.items[useful], minlength=problem.num_items) < (problem.demands > 0)
    ).any():
        return None

    limits = np.where(
        problem.limits >= np.minimum(problem.demands, problem.fitting_copies),
        UNLIMITED,
        problem.limits,
    )
    conflicts = _binding_conflicts(problem)
    # From here on the capacities must do the work of the limits that were dropped.
    relaxed = replace(problem, limits=limits, conflicts=conflicts)
    members = (
        _interchangeable(relaxed)
        if merge
        else [[item] for item in np.flatnonzero(problem.demands).tolist()]
    )
    leaders = np.array([group[0] for group in members], np.int64)
    numbers = np.full(problem.num_items, -1)
    numbers[leaders] = np.arange(len(leaders))
    pieces = np.flatnonzero(useful & (numbers[problem.items] >= 0))
    conflicts = numbers[conflicts]
    demands = problem.demands.tolist()

    dimensions = _binding_dimensions(relaxed, capacities)
    weights = problem.weights[pieces] * dimensions
    dimensions[0] |= not dimensions.any()  # With none left, one stays in which nothing has weight.
    smaller = Problem(
        capacities=np.ascontiguousarray(capacities[:, dimensions]),
        costs=problem.costs[bin_types],
        stock=stock[bin_types],
        weights=np.ascontiguousarray(weights[:, dimensions]),
        items=numbers[problem.items[pieces]],
        options=problem.options[pieces],
        demands=np.array([sum(demands[item] for item in group) for group in members], np.int64),
        limits=limits[leaders],
        conflicts=conflicts[(conflicts >= 0).all(axis=1)],
    )
    return Presolved(problem, smaller, bin_types, members)


def _useful_bin_types(problem: Problem, stock: IntArray) -> IntArray:
    """Drop the bin types that are out of stock, or that an unlimited one beats or equals."""
    kept = stock > 0
    for kind in np.flatnonzero(stock == UNLIMITED):
        if kept[kind]:
            smaller = (problem.capacities <= problem.capacities[kind]).all(axis=1)
            kept &= ~smaller | (problem.costs < problem.costs[kind])
            kept[kind] = True
    return np.flatnonzero(kept)


def _useful_pieces(problem: Problem, capacities: IntArray) -> BoolArray:
    """Mark the pieces that are in demand, fit a bin, and have no lighter alternative."""
    useful = np.zeros(problem.num_pieces, bool)
    for capacity in capacities:
        useful |= (problem.weights <= capacity).all(axis=1)
    useful &= problem.demands[problem.items] > 0
    starts = problem.first_pieces
    for item in np.flatnonzero(np.diff(starts) > 1):
        options = problem.weights[starts[item] : starts[item + 1]].tolist()
        for k, option in enumerate(options):
            others = (other for j, other in enumerate(options) if other != option or j < k)
            useful[starts[item] + k] &= not any(all(map(le, other, option)) for other in others)
    return useful


def _binding_dimensions(problem: Problem, capacities: IntArray) -> BoolArray:
    """Mark the dimensions in which some bin type could overflow."""
    most = np.minimum(problem.demands, problem.limits)[problem.items].astype(float)
    binding: BoolArray = most @ problem.weights * (1 + 1e-9) > capacities.min(axis=0)
    return binding


def _binding_conflicts(problem: Problem) -> IntArray:
    """Drop the conflicts of item types that are not in demand, or never fit a bin together."""
    pairs = problem.conflicts[(problem.demands[problem.conflicts] > 0).all(axis=1)]
    together = np.ones(len(pairs), bool)
    for weights, room in zip(problem.least_weights.T, problem.capacities.max(axis=0), strict=True):
        together &= weights[pairs[:, 0]] + weights[pairs[:, 1]] <= room
    return pairs[together]


def _interchangeable(problem: Problem) -> list[list[int]]:
    """Group the item types in demand that have the same options and rivals, and no copy limit."""
    groups: dict[Hashable, list[int]] = {}
    starts = problem.first_pieces.tolist()
    table = np.column_stack([problem.weights, problem.options])
    free = (problem.limits == UNLIMITED).tolist()
    rivals = problem.rivals if len(problem.conflicts) else None
    for item in np.flatnonzero(problem.demands).tolist():
        key: Hashable = item
        if free[item]:
            key = table[starts[item] : starts[item + 1]].tobytes()
            if rivals is not None:
                key = key, rivals.indices[rivals.indptr[item] : rivals.indptr[item + 1]].tobytes()
        groups.setdefault(key, []).append(item)
    return list(groups.values())
