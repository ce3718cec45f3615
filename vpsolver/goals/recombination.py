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
from vpsolver.support.arrays import IntArray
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
"""The most moves without a gain, however many the patterns. They take a few seconds."""

_MAX_PIECES = 300
"""The most pieces in a move, whose time grows with their square."""


class Recombination:
    """A local search over the packings of a constrained instance. It never raises their cost.

    A *move* takes a few patterns out, and cuts the copies that are then missing anew.

    Parameters
    ----------
    constrained
        The instance, with the goals that are held.
    start
        A packing of ``constrained.problem``.
    seed
        The seed of the random choices.
    """

    def __init__(self, constrained: ConstrainedInstance, start: Packing, seed: int):
        problem = constrained.problem
        self._constrained = constrained
        self._problem = problem
        self._random = Random(seed)
        self._packing = problem.bins_of(start).copy()
        self._fewest = len(self._packing)
        self._saved = 0  # The cost below the start's, which a move for fewer patterns may spend.

        self._packed = np.zeros(problem.num_items, np.int64)
        self._stock = problem.stock[: problem.num_bin_types].copy()
        self._count(self._packing, 1)
        self._required = problem.demands - problem.optional
        self._keep_penalised()

        self._volumes = problem.shares.sum(axis=1)
        self._costs = np.zeros(problem.num_bin_types)
        if constrained.has_charges:
            self._costs = problem.costs[: problem.num_bin_types].astype(np.float64)
        self._volume_per_cost = 0.0
        if self._costs.all():
            self._volume_per_cost = float((problem.bin_volumes / self._costs).max())

    def improvements(self, clock: Clock, tick: Callable[[], None]) -> Iterator[Packing]:
        """Yield packings of the original with ever fewer patterns, until patience runs out.

        `tick` is called before each move.
        """
        return self._repeat(self._move_for_fewer, clock, tick)

    def savings(self, clock: Clock, tick: Callable[[], None]) -> Iterator[Packing]:
        """Yield ever cheaper packings of the original, in no more patterns than at the start.

        `tick` is called before each move.
        """
        return self._repeat(self._move_for_cheaper, clock, tick)

    def _repeat(
        self, move: Callable[[], bool], clock: Clock, tick: Callable[[], None]
    ) -> Iterator[Packing]:
        """Repeat `move` until it has long said that it gained nothing, and yield after its gains.

        A packing with many patterns takes long to check, so it is yielded less often.
        """
        num_idle = 0
        unreported = None
        for number in count():
            patience = min(_PATIENCE * self._fewest**2, _MAX_PATIENCE)
            is_over = num_idle > patience or not clock.remaining
            is_due = number % (1 + self._fewest // 10) == 0
            if unreported is not None and (is_over or is_due):
                yield self._constrained.restore(unreported)
                unreported = None
            if is_over:
                return
            tick()
            num_idle += 1
            if move():
                num_idle = 0
                unreported = self._packing.copy()

    def _move_for_fewer(self) -> bool:
        """Make a move, and say whether the packing now has fewer patterns than ever."""
        may_grow = len(self._packing) == self._fewest and self._random.random() < _WORSE_CHANCE
        self._move(more_patterns=1 if may_grow else 0, more_cost=self._saved)
        if len(self._packing) >= self._fewest:
            return False
        self._fewest = len(self._packing)
        return True

    def _move_for_cheaper(self) -> bool:
        """Ask a move for one more copy that has a penalty, for less cost, or for neither.

        Say whether the packing is now cheaper.
        """
        problem = self._problem
        random = self._random
        self._keep_penalised()
        spare_patterns = self._fewest - len(self._packing)
        if random.random() >= _GAIN_CHANCE:
            self._move(spare_patterns, more_cost=0)
            return False
        more_cost = -1
        left_out = np.flatnonzero((self._required < problem.demands) & (problem.penalties > 0))
        if len(left_out) and random.randrange(2):
            item = random.choice(left_out.tolist())
            self._required[item] += 1
            more_cost += int(problem.penalties[item])
        return self._move(spare_patterns, more_cost)

    def _move(self, more_patterns: int, more_cost: int) -> bool:
        """Cut a few patterns anew, and say whether that succeeded.

        The new ones may be `more_patterns` more, and their bins may cost `more_cost` more.
        """
        old = self._choose()
        self._count(old, -1)
        budget = self._bins_cost(old) + more_cost
        new = self._recut(len(old) + more_patterns, budget)
        if new is None or self._bins_cost(new) > budget or not self._suits_rule(new, old):
            self._count(old, 1)
            return False
        self._saved += self._bins_cost(old) - self._bins_cost(new)
        for column in old:
            del self._packing[column]
        self._packing.update(new)
        self._count(new, 1)
        return True

    def _keep_penalised(self) -> None:
        """Require every packed copy that would otherwise cost a penalty."""
        self._required = np.where(self._problem.penalties, self._packed, self._required)

    def _choose(self) -> Packing:
        """Return a few random patterns, which tend to share pieces, with all their bins."""
        random = self._random
        if random.random() < _WHOLE_CHANCE and self._problem.num_pieces <= _MAX_PIECES:
            return self._packing.copy()
        rest = random.sample(list(self._packing), min(len(self._packing), _MAX_PIECES))
        chosen: Packing = Counter()
        pieces: set[int] = set()
        for _ in range(min(len(rest), random.randint(2, _MOST_TAKEN))):
            column = rest[0]
            if pieces and random.random() < _RELATED_CHANCE:
                related = (other for other in rest if any(p in pieces for p, _ in other.pieces))
                column = next(related, column)
            rest.remove(column)
            chosen[column] = self._packing[column]
            pieces.update(piece for piece, _ in column.pieces)
        return chosen

    def _recut(self, max_patterns: int, budget: int) -> Packing | None:
        """Return at most `max_patterns` patterns that hold what is now missing, or ``None``."""
        is_missing = self._required > self._packed
        pieces = np.flatnonzero(is_missing[self._problem.items])
        if budget < 0 or len(pieces) > _MAX_PIECES:
            return None
        if not len(pieces):
            return Counter()
        order = self._order(pieces)
        sequences = Sequences.empty(order, max_patterns, seed=self._random.getrandbits(62))
        num_patterns = cut_in_sequence(
            order,
            sequences,
            budget=float(budget),
            volume_per_cost=self._volume_per_cost,
            num_tries=_TRIES,
        )
        if not num_patterns:
            return None
        new: Packing = Counter()
        for *copies, kind, frequency in sequences.best[:num_patterns].tolist():
            new[Column.of(kind, dict(zip(pieces.tolist(), copies, strict=True)))] += frequency
        return new

    def _order(self, pieces: IntArray) -> Order:
        """Return the order to cut the missing copies of `pieces` from the stock that is left."""
        problem = self._problem
        owners = problem.items[pieces]
        items, renumbered = np.unique(owners, return_inverse=True)
        conflicts = problem.conflicts.table(owners) if problem.conflicts else np.zeros((0, 0))
        fits = (problem.weights[pieces] <= problem.capacities[:, None]).all(axis=2)
        fits &= (problem.options[pieces] >= 0) & problem.takes[:, problem.classes[owners]]
        return Order(
            weights=problem.weights[pieces],
            volumes=self._volumes[pieces],
            items=renumbered,
            classes=problem.classes[owners],
            conflicts=conflicts.astype(np.int64),
            least=self._required[items] - self._packed[items],
            most=problem.demands[items] - self._packed[items],
            limits=np.minimum(problem.limits[items], MAX_LISTED // len(items)),
            capacities=problem.capacities,
            bin_volumes=problem.bin_volumes,
            fits=fits.astype(np.int64, order="C"),
            costs=self._costs,
            stock=self._stock,
            max_classes=int(problem.max_classes),
        )

    def _suits_rule(self, new: Packing, old: Packing) -> bool:
        """Say whether any rule allows `new`, and at no more than `old` costs if cost is held."""
        problem = self._problem
        if problem.rule is None:
            return True
        if any(rule_cost(problem, column) is None for column in new):
            return False
        if not self._constrained.has_charges:
            return True
        return full_cost(problem, new) <= full_cost(problem, old)

    def _bins_cost(self, packing: Packing) -> int:
        """Return what bins cost without the rule, or 0 if cost is not held."""
        return self._problem.cost(packing) if self._constrained.has_charges else 0

    def _count(self, packing: Packing, sign: int) -> None:
        """Add bins to the copies packed and the stock used, or take them off if `sign` is -1."""
        items = self._problem.item_list
        for (kind, pieces), frequency in packing.items():
            self._stock[kind] -= sign * frequency
            for piece, copies in pieces:
                self._packed[items[piece]] += sign * frequency * copies
