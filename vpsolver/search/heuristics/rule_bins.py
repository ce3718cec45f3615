"""What a bin costs under a rule, for the heuristics that know the rule by asking it."""

import math
from collections import Counter
from functools import cached_property
from operator import lshift
from typing import TypeAlias

import numpy as np

from vpsolver.graph.budget import Budget
from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.search.heuristics.subpacking import Allocation, Subpacking
from vpsolver.support.exact import Exact

Bin: TypeAlias = tuple[int, ...]
"""The *ranks* of some copies, sorted. Ranks number the pieces in the rule's order."""

REFUSED, UNFINISHED = math.inf, 1e300
"""The price of copies that may not go into a bin, and of those with which it may not end."""

_MAX_KNOWN = 400_000
"""The most prices that are remembered, at some 200 bytes each."""


class RuleBins:
    """Prices bins, in the instance's units. Loads are one number, with a field for each dimension.

    Attributes
    ----------
    pieces, copies, options, weights, sizes
        For each rank: its piece; its item type and option; the ranks of that item type; its load;
        and its share of the largest bin.
    extras
        The costs that the rule has named for whole bins.
    work
        That of the calls so far.
    """

    def __init__(self, problem: Problem, budget: Budget):
        assert problem.rule is not None
        self.problem, self._rule, self._clock = problem, problem.rule, budget.clock
        places = [problem.rule.places.get(item, item) for item in problem.item_list]
        self.pieces: list[int] = np.argsort(places, kind="stable").tolist()
        self.ranks = {piece: rank for rank, piece in enumerate(self.pieces)}
        self.copies = [(problem.item_list[p], problem.option_list[p]) for p in self.pieces]
        first = problem.first_pieces.tolist()
        self.options = [
            [self.ranks[p] for p in range(first[i], first[i + 1])] for i, _ in self.copies
        ]
        shifts = range(0, 128 * problem.num_dimensions, 128)
        self._guard = sum(1 << 127 << shift for shift in shifts)
        self.weights = [
            sum(map(lshift, row, shifts)) for row in problem.weights[self.pieces].tolist()
        ]
        self._rooms = [
            self._guard + sum(map(lshift, row, shifts)) for row in problem.capacities.tolist()
        ]
        self.sizes: list[float] = problem.shares.mean(axis=1)[self.pieces].tolist()
        self.costs = [float(cost * problem.cost_unit) for cost in problem.costs.tolist()]
        self.extras: set[Exact] = set()
        self.work = 0.0
        self._known: list[dict[Bin, float]] = [{} for _ in self._rooms]
        self._max_known = min(_MAX_KNOWN, 1000 + 1000 * budget.mebibytes) / len(self._rooms)
        self._has_clashes = bool(problem.conflicts) or problem.has_classes
        self._has_clashes |= bool((problem.limits < problem.demands).any())

    def fits(self, kind: int, load: int) -> bool:
        """Say whether a bin type has room for a load."""
        return (self._rooms[kind] - load) & self._guard == self._guard

    def price(self, kind: int, held: Bin) -> float:
        """Return the cost of a bin whose load fits. An empty one is free."""
        if (price := self._known[kind].get(held)) is None:
            if len(known := self._known[kind]) > self._max_known:
                known.clear()
            price = known[held] = self._ask(kind, held) if held else 0.0
        return price

    def check_promise(self, kind: int, held: Bin, before: float) -> None:
        """Refuse a `monotone` rule under which this part of a pattern is worse than its price."""
        price = self.price(kind, held) if held else before
        if self._rule.rule.monotone and before < UNFINISHED and price > before + 1e-9 * abs(before):
            cause = (
                "are not allowed" if price >= UNFINISHED else "cost more than with a further copy"
            )
            raise self._rule.breach([self.copies[rank] for rank in held], kind, cause)

    def whole_packing(self, subpacking: Subpacking, kinds: list[int], held: list[Bin]) -> Packing:
        """Return a subpacking's packing with these bins but the first, and the rest left out."""
        problem = self.problem
        pieces = np.array([self.pieces[rank] for own in held[1:] for rank in own], np.int64)
        homes = np.repeat(np.arange(len(held)), [0, *map(len, held[1:])])
        counts = [
            np.bincount(problem.items[p], minlength=problem.num_items)
            for p in (subpacking.start.pieces, pieces)
        ]
        others = np.repeat(problem.first_pieces[:-1], counts[0] - counts[1])
        return subpacking.packing(
            Allocation(np.array(kinds), np.append(pieces, others), np.append(homes, 0 * others))
        )

    def column(self, kind: int, held: Bin) -> Column:
        """Return one bin's pattern."""
        return Column.of(kind, Counter(map(self.pieces.__getitem__, held)))

    def _ask(self, kind: int, held: Bin) -> float:
        self._clock.check()
        self.work += 2 + 0.6 * len(held)
        copies = [self.copies[rank] for rank in held]
        if min(option for _, option in copies) < 0:  # Such a copy fits no bin.
            return REFUSED
        if self._has_clashes and self._clash(kind, [item for item, _ in copies]):
            return REFUSED
        states, extra, overflow = self._rule.follow(copies, kind)
        if extra is None:
            is_final = len(states) <= len(held) or overflow or self._rule.rule.monotone
            return REFUSED if is_final else UNFINISHED
        if len(self.extras) < _MAX_KNOWN // 100:
            self.extras.add(extra)
        if (price := self.costs[kind] + float(extra)) < -1e-9 * self.costs[
            kind
        ] and self._rule.rule.monotone:
            raise self._rule.breach(copies, kind, "cost less than 0 in all")
        return price

    def _clash(self, kind: int, items: list[int]) -> bool:
        problem, (masks, limits, classes) = self.problem, self._company
        counts, present = Counter(items), sum(1 << item for item in set(items))
        labels = {classes[item] for item in counts} - {-1}
        if len(labels) > problem.max_classes or not all(problem.takes[kind, n] for n in labels):
            return True
        return any(masks[item] & present or n > limits[item] for item, n in counts.items())

    @cached_property
    def _company(self) -> tuple[list[int], list[int], list[int]]:
        problem = self.problem
        return problem.conflicts.masks(), problem.limits.tolist(), problem.classes.tolist()


def with_copy(held: Bin, rank: int) -> Bin:
    """Return a bin with one more copy."""
    return tuple(sorted((*held, rank)))


def without_copy(held: Bin, rank: int) -> Bin:
    """Return a bin with one copy less."""
    place = held.index(rank)
    return held[:place] + held[place + 1 :]
