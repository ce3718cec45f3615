"""Fewer patterns: take a few out, and cut what they held anew, in no more and at no more cost."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from math import inf
from random import Random

import numpy as np

from vpsolver.goals.derived import Derived
from vpsolver.problem.finishing import full_cost, rule_cost
from vpsolver.problem.integers import Column, Packing
from vpsolver.problem.trimming import to_packing, to_patterns
from vpsolver.result import Pattern
from vpsolver.search.heuristics._sequence import Cuts, Order, cut_in_sequence
from vpsolver.support.clock import Clock

_MOST_TAKEN = 10
"""The most patterns in a move. More can change more, but are seldom cut as well again."""

_WHOLE_CHANCE = 0.03
"""The chance that a move takes all the patterns, which is how a poor start is left quickly."""

_RELATED_CHANCE = 0.6
"""The chance that the next pattern taken shares an item type with those before."""

_WORSE_CHANCE = 0.03
"""The chance that a move may add a pattern to the fewest so far, to leave a dead end."""

_TRIES = 12
"""The sequences in a move. More correct the values further, and leave time for fewer moves."""

_PATIENCE = 4
"""Times the square of the patterns: the moves without a gain after which the search pauses."""

_MAX_PATIENCE = 5000
"""The same at most, which takes a few seconds."""

_MAX_PIECES = 300
"""The most pieces in a move, whose time grows with their square."""


class Recombination:
    """A local search over the packings of a derived instance. It never raises their cost."""

    def __init__(self, derived: Derived, patterns: Sequence[Pattern], seed: int):
        assert derived.instance is not None
        self._derived, self._random = derived, Random(seed)
        self._problem = problem = derived.instance._problem
        self._packing = to_packing(problem, patterns)
        self._fewest = len(self._packing)
        self._packed = np.zeros(problem.num_items, np.int64)
        self._stock = problem.stock[: problem.num_bin_types].copy()
        self._count(self._packing, 1)
        # A copy that would cost a penalty stays in.
        self._least = np.where(problem.penalties, self._packed, problem.demands - problem.optional)
        self._fits = np.array([problem.fitting(k) for k in range(problem.num_bin_types)], np.int64)
        self._costs = problem.costs[: problem.num_bin_types].astype(np.float64)
        self._costs *= bool(derived.charges)
        self._volumes = problem.shares.sum(axis=1)
        self._spare = 0.0

    @property
    def can_move(self) -> bool:
        """Whether there are patterns to recombine."""
        return self._fewest > 1

    def improvements(self, clock: Clock, tick: Callable[[], None]) -> Iterator[list[Pattern]]:
        """Yield packings of the original with ever fewer patterns, until patience runs out."""
        idle = 0
        while self.can_move and idle < min(_PATIENCE * self._fewest**2, _MAX_PATIENCE):
            idle += 1
            if not clock.remaining:
                break
            tick()
            self._move()
            if len(self._packing) < self._fewest:
                self._fewest, idle = len(self._packing), 0
                patterns = to_patterns(self._problem, self._packing, spread=False)
                yield self._derived.restore(patterns)

    def _move(self) -> None:
        old = self._choose()
        may_grow = len(self._packing) == self._fewest and self._random.random() < _WORSE_CHANCE
        self._count(old, -1)
        new = self._recut(old, len(old) + may_grow)
        if new is not None and self._is_affordable(new, old):
            self._spare += self._bins_cost(old) - self._bins_cost(new)
            for column in old:
                del self._packing[column]
            self._packing.update(new)
            old = new
        self._count(old, 1)

    def _choose(self) -> Packing:
        random, rest = self._random, list(self._packing)
        if random.random() < _WHOLE_CHANCE and self._problem.num_pieces <= _MAX_PIECES:
            return self._packing.copy()
        chosen: Packing = Counter()
        pieces: set[int] = set()
        random.shuffle(rest)
        for _ in range(min(len(rest), random.randint(2, _MOST_TAKEN))):
            column = rest[0]
            if pieces and random.random() < _RELATED_CHANCE:
                column = next((c for c in rest if any(p in pieces for p, _ in c.pieces)), column)
            rest.remove(column)
            chosen[column] = self._packing[column]
            pieces.update(piece for piece, _ in column.pieces)
        return chosen

    def _recut(self, old: Packing, max_patterns: int) -> Packing | None:
        """Return at most so many patterns that hold what is now missing, if they are found."""
        problem = self._problem
        missing = self._least - self._packed
        pieces = np.flatnonzero(missing[problem.items] > 0)
        if not len(pieces):
            return Counter()
        if len(pieces) > _MAX_PIECES:
            return None
        owners = problem.items[pieces]
        items, numbers = np.unique(owners, return_inverse=True)
        clashes = problem.clashes(owners) if problem.has_conflicts else np.zeros((0, 0))
        order = Order(
            problem.weights[pieces],
            self._volumes[pieces],
            numbers,
            problem.classes[owners],
            clashes.astype(np.int64),
            missing[items],
            problem.demands[items] - self._packed[items],
            problem.limits[items],
            problem.capacities,
            problem.bin_volumes,
            np.ascontiguousarray(self._fits[:, pieces]),
            self._costs,
            self._stock,
            int(problem.max_classes),
        )
        budget = self._bins_cost(old) + self._spare if self._costs.any() else inf
        cuts = Cuts.empty(order, max_patterns, self._random.getrandbits(62))
        if not (num_patterns := cut_in_sequence(order, cuts, budget, _TRIES)):
            return None
        new: Packing = Counter()
        for *copies, kind, count in cuts.best[:num_patterns].tolist():
            new[Column.of(kind, dict(zip(pieces.tolist(), copies, strict=True)))] += count
        return new

    def _is_affordable(self, new: Packing, old: Packing) -> bool:
        """Say whether the rule allows some patterns, at no more cost where that is held."""
        problem = self._problem
        if problem.rule is None:
            return True
        if any(rule_cost(problem, column) is None for column in new):
            return False
        return not self._derived.charges or full_cost(problem, new) <= full_cost(problem, old)

    def _bins_cost(self, packing: Packing) -> float:
        return float(sum(self._costs[column.kind] * count for column, count in packing.items()))

    def _count(self, packing: Packing, sign: int) -> None:
        """Add some bins to the copies packed and the stock used, or take them off."""
        items = self._problem.item_list
        for (kind, pieces), count in packing.items():
            self._stock[kind] -= sign * count
            for piece, copies in pieces:
                self._packed[items[piece]] += sign * count * copies
