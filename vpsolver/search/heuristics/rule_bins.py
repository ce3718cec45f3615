"""What a bin costs under a rule, for the heuristics that know the rule by asking it."""

import math
from collections import Counter
from functools import cached_property
from typing import TypeAlias

import numpy as np

from vpsolver.graph.budget import Budget
from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.search.heuristics.subpacking import Allocation, Subpacking
from vpsolver.support.exact import Exact

Bin: TypeAlias = tuple[int, ...]
"""The *ranks* of some copies, sorted. Ranks number the pieces in the rule's order."""

REFUSED = math.inf
"""The price of copies that may not go into a bin, whatever else is added."""

UNFINISHED = 1e300
"""The price of copies that may go into a bin, but with which it may not end."""

_MAX_KNOWN = 400_000
"""The most prices that are remembered, at some 200 bytes each. More spare calls of the rule."""

_MAX_EXTRAS = 4000
"""The most distinct costs of the rule that are remembered. They serve only as a sample."""

_FIELD_BITS = 128
"""The bits of a load for each dimension. No sum of weights reaches the highest of them."""


class RuleBins:
    """Prices bins under a rule, in the instance's units, and remembers the prices.

    A *load* is one whole number with a field of bits for each dimension, which is quick to add.

    Attributes
    ----------
    pieces, copies, options, weights, sizes
        For each rank: its piece; its item type and option; the ranks of that item type; its load;
        and its share of the largest bin.
    ranks
        The rank of each piece.
    costs
        The cost of each kind, without the rule's.
    extras
        Costs that the rule has named for whole bins.
    work
        The work of the calls of the rule so far.
    """

    def __init__(self, problem: Problem, budget: Budget):
        assert problem.rule is not None
        self.problem = problem
        self._rule = problem.rule
        self._clock = budget.clock
        places = [problem.rule.places.get(item, item) for item in problem.item_list]
        self.pieces: list[int] = np.argsort(places, kind="stable").tolist()
        self.ranks = {piece: rank for rank, piece in enumerate(self.pieces)}
        self.copies = [(problem.item_list[p], problem.option_list[p]) for p in self.pieces]
        first = problem.first_pieces.tolist()
        self.options = [
            [self.ranks[piece] for piece in range(first[item], first[item + 1])]
            for item, _ in self.copies
        ]
        self.sizes: list[float] = problem.shares.mean(axis=1)[self.pieces].tolist()
        self.costs = [float(cost * problem.cost_unit) for cost in problem.costs.tolist()]
        self.extras: set[Exact] = set()
        self.work = 0.0

        # Each field of a room has its highest bit set, which a load that is too large borrows.
        self._guards = _as_load([1 << (_FIELD_BITS - 1)] * problem.num_dimensions)
        self._rooms = [self._guards + _as_load(row) for row in problem.capacities.tolist()]
        self.weights = [_as_load(row) for row in problem.weights[self.pieces].tolist()]

        self._known: list[dict[Bin, float]] = [{} for _ in self._rooms]
        self._max_known = min(_MAX_KNOWN, 1000 + 1000 * budget.mebibytes) / len(self._rooms)
        has_limits = bool((problem.limits < problem.demands).any())
        self._has_clashes = bool(problem.conflicts) or problem.has_classes or has_limits

    def fits(self, kind: int, load: int) -> bool:
        """Say whether a bin type has room for a load."""
        return (self._rooms[kind] - load) & self._guards == self._guards

    def price(self, kind: int, held: Bin) -> float:
        """Return the cost of a bin whose load fits, `UNFINISHED` or `REFUSED`; 0 if it is empty."""
        known = self._known[kind]
        price = known.get(held)
        if price is None:
            if len(known) > self._max_known:
                known.clear()
            price = self._ask(kind, held) if held else 0.0
            known[held] = price
        return price

    def check_promise(self, kind: int, part: Bin, whole_price: float) -> None:
        """Raise if the rule is `monotone`, yet `part` of a bin is dearer than the whole bin."""
        if not part:
            return
        price = self.price(kind, part)
        if not self._rule.rule.monotone or whole_price >= UNFINISHED:
            return
        if price > whole_price + 1e-9 * abs(whole_price):
            cause = "cost more than with a further copy"
            if price >= UNFINISHED:
                cause = "are not allowed"
            raise self._rule.breach([self.copies[rank] for rank in part], kind, cause)

    def whole_packing(self, subpacking: Subpacking, kinds: list[int], bins: list[Bin]) -> Packing:
        """Return the whole packing in which a subpacking has these bins, of these types.

        What bin 0 holds is not read: every copy that is in no other bin is left out.
        """
        problem = self.problem
        real = bins[1:]
        pieces = np.array([self.pieces[rank] for held in real for rank in held], np.int64)
        homes = np.repeat(np.arange(len(bins)), [0, *map(len, real)])
        in_play = np.bincount(problem.items[subpacking.start.pieces], minlength=problem.num_items)
        packed = np.bincount(problem.items[pieces], minlength=problem.num_items)
        left_out = np.repeat(problem.first_pieces[:-1], in_play - packed)
        allocation = Allocation(
            kinds=np.array(kinds),
            pieces=np.append(pieces, left_out),
            homes=np.append(homes, np.zeros_like(left_out)),
        )
        return subpacking.packing(allocation)

    def column(self, kind: int, held: Bin) -> Column:
        """Return one bin's pattern."""
        return Column.of(kind, Counter(self.pieces[rank] for rank in held))

    def _ask(self, kind: int, held: Bin) -> float:
        """Work out the price of a bin that is not empty, by calling the rule."""
        self._clock.check()
        self.work += 2 + 0.6 * len(held)
        copies = [self.copies[rank] for rank in held]
        if min(option for _, option in copies) < 0:  # Such a copy fits no bin.
            return REFUSED
        if self._has_clashes and self._clash(kind, [item for item, _ in copies]):
            return REFUSED
        is_monotone = self._rule.rule.monotone
        states, extra, overflow = self._rule.follow(copies, kind)
        if extra is None:
            refused_a_copy = len(states) <= len(held)
            return REFUSED if refused_a_copy or overflow or is_monotone else UNFINISHED
        if len(self.extras) < _MAX_EXTRAS:
            self.extras.add(extra)
        price = self.costs[kind] + float(extra)
        if is_monotone and price < -1e-9 * self.costs[kind]:
            raise self._rule.breach(copies, kind, "cost less than 0 in all")
        return price

    def _clash(self, kind: int, items: list[int]) -> bool:
        """Say whether copies of `items` in one bin break a conflict, a limit or the classes."""
        problem = self.problem
        conflicts, limits, classes = self._item_tables
        counts = Counter(items)
        labels = {classes[item] for item in counts} - {-1}
        if len(labels) > problem.max_classes:
            return True
        if not all(problem.takes[kind, label] for label in labels):
            return True
        present = sum(1 << item for item in counts)
        return any(conflicts[item] & present or n > limits[item] for item, n in counts.items())

    @cached_property
    def _item_tables(self) -> tuple[list[int], list[int], list[int]]:
        """Each item type's conflicts as a bit set, its limit and its class, as plain lists."""
        problem = self.problem
        return problem.conflicts.masks(), problem.limits.tolist(), problem.classes.tolist()


def _as_load(sizes: list[int]) -> int:
    """Return a size for each dimension as one number."""
    return sum(size << (_FIELD_BITS * d) for d, size in enumerate(sizes))


def with_copy(held: Bin, rank: int) -> Bin:
    """Return a bin with one more copy."""
    return tuple(sorted((*held, rank)))


def without_copy(held: Bin, rank: int) -> Bin:
    """Return a bin with one copy less."""
    place = held.index(rank)
    return held[:place] + held[place + 1 :]
