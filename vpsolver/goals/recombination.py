"""Fewer patterns: take a few out, and cut what they held anew, in no more and at no more cost."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count
from random import Random

import numpy as np

from vpsolver.goals._value_correction import Order, Sequences, cut_in_sequence
from vpsolver.problem.problem import Column, Packing
from vpsolver.problem.rule_costs import full_cost, rule_cost
from vpsolver.problem.trimming import MAX_LISTED
from vpsolver.reductions.constrained_instance import ConstrainedInstance
from vpsolver.support.clock import Clock

_MOST_TAKEN = 10
"""The most patterns in a move. More can change more, but are seldom cut as well again."""

_WHOLE_CHANCE = 0.03
"""The chance that a move takes all the patterns, which is how a poor start is left quickly."""

_RELATED_CHANCE = 0.6
"""The chance that the next pattern taken shares an item type with those before."""

_WORSE_CHANCE = 0.03
"""The chance that a move may add a pattern to the fewest so far, to leave a dead end."""

_GAIN_CHANCE = 0.7
"""The chance that a move for savings must make one. The others change the packing at no cost."""

_TRIES = 12
"""The sequences in a move. More correct the values further, and leave time for fewer moves."""

_PATIENCE = 4
"""Times the square of the patterns: the moves without a gain after which the search pauses."""

_MAX_PATIENCE = 5000
"""The same at most, which takes a few seconds."""

_MAX_PIECES = 300
"""The most pieces in a move, whose time grows with their square."""


class Recombination:
    """A local search over the packings of a constrained instance. It never raises their cost."""

    def __init__(self, constrained: ConstrainedInstance, start: Packing, seed: int):
        self._constrained, self._random = constrained, Random(seed)
        self._problem = problem = constrained.problem
        self._packing = problem.bins_of(start).copy()
        self._fewest = len(self._packing)
        self._packed = np.zeros(problem.num_items, np.int64)
        self._stock = problem.stock[: problem.num_bin_types].copy()
        self._count(self._packing, 1)
        self._least = problem.demands - problem.optional
        self._keep_penalised()
        self._costs = problem.costs[: problem.num_bin_types].astype(np.float64)
        self._costs *= constrained.has_charges
        self._rate = float((problem.bin_volumes / self._costs).max()) if self._costs.all() else 0.0
        self._volumes = problem.shares.sum(axis=1)
        self._spare = 0

    def improvements(self, clock: Clock, tick: Callable[[], None]) -> Iterator[Packing]:
        """Yield packings of the original with ever fewer patterns, until patience runs out."""

        def is_fewer() -> bool:
            may_grow = len(self._packing) == self._fewest and self._random.random() < _WORSE_CHANCE
            self._move(may_grow, self._spare)
            fewest, self._fewest = self._fewest, min(self._fewest, len(self._packing))
            return self._fewest < fewest

        return self._repeat(is_fewer, clock, tick)

    def savings(self, clock: Clock, tick: Callable[[], None]) -> Iterator[Packing]:
        """Yield ever cheaper packings, in no more patterns than at the start."""
        problem, random = self._problem, self._random

        def is_cheaper() -> bool:
            """Ask a move for one more copy that has a penalty, for less cost, or for neither."""
            self._keep_penalised()
            waiting = np.flatnonzero((self._least < problem.demands) & (problem.penalties > 0))
            allowance, is_gain = (-1, True) if random.random() < _GAIN_CHANCE else (0, False)
            if is_gain and len(waiting) and random.randrange(2):
                self._least[item := random.choice(waiting.tolist())] += 1
                allowance += int(problem.penalties[item])
            return self._move(self._fewest - len(self._packing), allowance) and is_gain

        return self._repeat(is_cheaper, clock, tick)

    def _repeat(
        self, gains: Callable[[], bool], clock: Clock, tick: Callable[[], None]
    ) -> Iterator[Packing]:
        """Yield the packing after gains, but the more seldom the longer it takes to check."""
        idle, unseen = 0, None
        for number in count():
            patience = min(_PATIENCE * self._fewest**2, _MAX_PATIENCE)
            is_over = idle > patience or not clock.remaining
            if unseen is not None and (is_over or number % (1 + self._fewest // 10) == 0):
                yield self._constrained.restore(unseen)
                unseen = None
            if is_over:
                return
            tick()
            idle += 1
            if gains():
                idle, unseen = 0, self._packing.copy()

    def _move(self, more_patterns: int, more_cost: int) -> bool:
        """Cut some patterns anew within two allowances, and say whether that succeeded."""
        old = self._choose()
        self._count(old, -1)
        budget = self._bins_cost(old) + more_cost
        new = self._recut(len(old) + more_patterns, budget)
        if new is None or self._bins_cost(new) > budget or not self._is_affordable(new, old):
            self._count(old, 1)
            return False
        self._spare += self._bins_cost(old) - self._bins_cost(new)
        for column in old:
            del self._packing[column]
        self._packing.update(new)
        self._count(new, 1)
        return True

    def _keep_penalised(self) -> None:
        """Ask for every packed copy that would otherwise cost a penalty."""
        self._least = np.where(self._problem.penalties, self._packed, self._least)

    def _choose(self) -> Packing:
        random, rest = self._random, list(self._packing)
        if random.random() < _WHOLE_CHANCE and self._problem.num_pieces <= _MAX_PIECES:
            return self._packing.copy()
        chosen: Packing = Counter()
        pieces: set[int] = set()
        rest = random.sample(rest, min(len(rest), _MAX_PIECES))
        for _ in range(min(len(rest), random.randint(2, _MOST_TAKEN))):
            column = rest[0]
            if pieces and random.random() < _RELATED_CHANCE:
                column = next((c for c in rest if any(p in pieces for p, _ in c.pieces)), column)
            rest.remove(column)
            chosen[column] = self._packing[column]
            pieces.update(piece for piece, _ in column.pieces)
        return chosen

    def _recut(self, max_patterns: int, budget: int) -> Packing | None:
        """Return at most so many patterns that hold what is now missing, if they are found."""
        problem = self._problem
        missing = self._least - self._packed
        pieces = np.flatnonzero(missing[problem.items] > 0)
        if not len(pieces) and budget >= 0:
            return Counter()
        if not 0 < len(pieces) <= _MAX_PIECES or budget < 0:
            return None
        owners = problem.items[pieces]
        items, numbers = np.unique(owners, return_inverse=True)
        clashes = problem.conflicts.table(owners) if problem.conflicts else np.zeros((0, 0))
        fits = (problem.weights[pieces] <= problem.capacities[:, None]).all(axis=2)
        fits &= (problem.options[pieces] >= 0) & problem.takes[:, problem.classes[owners]]
        order = Order(
            problem.weights[pieces],
            self._volumes[pieces],
            numbers,
            problem.classes[owners],
            clashes.astype(np.int64),
            missing[items],
            problem.demands[items] - self._packed[items],
            np.minimum(problem.limits[items], MAX_LISTED // len(items)),
            problem.capacities,
            problem.bin_volumes,
            fits.astype(np.int64, order="C"),
            self._costs,
            self._stock,
            int(problem.max_classes),
        )
        sequences = Sequences.empty(order, max_patterns, self._random.getrandbits(62))
        if not (
            num_patterns := cut_in_sequence(order, sequences, float(budget), self._rate, _TRIES)
        ):
            return None
        new: Packing = Counter()
        for *copies, kind, frequency in sequences.best[:num_patterns].tolist():
            new[Column.of(kind, dict(zip(pieces.tolist(), copies, strict=True)))] += frequency
        return new

    def _is_affordable(self, new: Packing, old: Packing) -> bool:
        """Say whether the rule allows some patterns, at no more cost where that is held."""
        problem = self._problem
        if problem.rule is None:
            return True
        if any(rule_cost(problem, column) is None for column in new):
            return False
        return not self._constrained.has_charges or full_cost(problem, new) <= full_cost(
            problem, old
        )

    def _bins_cost(self, packing: Packing) -> int:
        return self._problem.cost(packing) if self._constrained.has_charges else 0

    def _count(self, packing: Packing, sign: int) -> None:
        """Add some bins to the copies packed and the stock used, or take them off."""
        items = self._problem.item_list
        for (kind, pieces), frequency in packing.items():
            self._stock[kind] -= sign * frequency
            for piece, copies in pieces:
                self._packed[items[piece]] += sign * frequency * copies
