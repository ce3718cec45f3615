"""Copies in a chosen set of bins that may be overfull, and the search that makes them all fit."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.search.heuristics import _exchange
from vpsolver.search.heuristics._exchange import FIRST, KIND, MAX_SPLIT, Tactic
from vpsolver.search.heuristics.subpacking import Allocation, Subpacking
from vpsolver.search.state.work import ARRAY_ENTRIES, EXCHANGE_CLASHES, EXCHANGE_PAIR, PUT_IN, Work
from vpsolver.support.arrays import IntArray

_TACTICS = Tactic(1.0, 2.0, 2, 192), Tactic(0.1, 1.3, 0, 768), Tactic(0.0, 1.3, 3, 192)
"""They suit in turn many small items, few or large ones, and bins that must be filled exactly."""

_STRETCH, _BATCH = 3000, 20_000
"""The work of one call that exchanges copies, and the copies that one call puts in."""

_PATIENCE, _PATIENCE_PER_BIN, _PROGRESS = 400, 0.5, 0.9
"""A tactic is given up after so many steps in which the violations did not shrink to this share."""

_CLASH = 0.5
"""A clash first weighs as much as being over by this share of an average copy."""

_SHUFFLE = 0.1
"""The share by which loads are varied when the fullest bins are kept, so that attempts differ."""

_ENDLESS = 2**52
"""No sum of sizes reaches this, so doubles add them exactly."""


class Rearranged(NamedTuple):
    """Where the copies ended up, and the share of the bins that are still violated."""

    allocation: Allocation
    violated: float


class Packer:
    """Tries to fit a subpacking's copies into any mix of bins."""

    def __init__(self, problem: Problem, subpacking: Subpacking, random: np.random.Generator):
        self._problem, self._subpacking, self._random = problem, subpacking, random
        pieces, weights = subpacking.start.pieces, problem.weights
        if len(problem.optional_items):
            weights = np.column_stack([weights, problem.penalties[problem.items]])
        # Very large sizes are rounded up and capacities down, so that what fits here truly fits.
        totals = (size * len(pieces) for size in weights.max(axis=0).tolist())
        self._shifts = np.array([max(0, (total // _ENDLESS * 2).bit_length()) for total in totals])
        self._rooms = np.full((problem.num_bin_types, weights.shape[1]), float(_ENDLESS))
        real = slice(problem.num_dimensions)
        self._rooms[:, real] = np.minimum(problem.capacities >> self._shifts[real], _ENDLESS)
        self._constraints = _constraints(
            problem, -(-weights >> self._shifts), np.unique(problem.items[pieces])
        )
        self._has_clashes = self._constraints.has_clashes or problem.has_classes
        self._tactics = deque(_TACTICS)
        average = np.maximum(self._constraints.weights[pieces].mean(axis=0), 1)
        self._first_prices = np.append(1 / average, _CLASH)

    def attempt(
        self, start: Allocation, counts: IntArray, budget: int | float, effort: int
    ) -> Work[Rearranged]:
        """Change to a mix of bins, and exchange copies for as long as the violations shrink.

        What the budget leaves may go on penalties.
        """
        state, places = yield from self._put_in(self._with_mix(start, counts), budget)
        patience = int(effort * (_PATIENCE + _PATIENCE_PER_BIN * len(state.excess)))
        least = violation = math.inf
        num_failed = num_idle = 0
        while violation and num_failed < len(_TACTICS):
            num_idle += yield from self._relieve(state, patience)
            over = np.maximum(state.excess, 0)
            violation = (over * self._first_prices).sum() + _CLASH * np.count_nonzero(over)
            if violation < _PROGRESS * least:
                least, num_failed, num_idle = violation, 0, 0
            elif num_idle >= patience:
                self._tactics.rotate(-1)
                num_failed, num_idle = num_failed + 1, 0
        allocation = Allocation(state.bins[KIND], state.pieces[places], state.homes[places])
        return Rearranged(allocation, float(over.any(axis=1).mean()))

    def _relieve(self, state: _exchange.Arrangement, max_steps: int) -> Work[int]:
        """Search for a short while in the present tactic, and return the steps taken."""
        tactic, (dims, num_places) = self._tactics[0], state.sizes.shape
        state.charges[:dims] = tactic.charge / self._first_prices[:dims]
        width = max(tactic.window, 2**MAX_SPLIT)
        scratch = np.empty((2 * dims + 2, width)), np.empty(2 * MAX_SPLIT, np.int64)
        per_bin = min(num_places / len(state.excess) - 1, 2 * MAX_SPLIT)
        pairs = min(num_places, tactic.window) * (1 + per_bin)
        work = EXCHANGE_CLASHES(pairs * per_bin * self._has_clashes)
        work += EXCHANGE_PAIR(dims) * (pairs + tactic.num_splits * 4 ** min(per_bin, MAX_SPLIT))
        chance = self._random.random((min(int(_STRETCH / work) + 2, max_steps), 3))
        steps = _exchange.relieve(self._constraints, state, tactic, chance, *scratch)
        yield ARRAY_ENTRIES(state.excess.size) / 5 + steps * work
        return steps

    def _with_mix(self, start: Allocation, counts: IntArray) -> Allocation:
        """Keep the fullest bins that a mix allows, and add its others, all in a random order."""
        kinds, pieces, homes = start
        loads = np.bincount(homes + 1, self._problem.shares.sum(axis=1)[pieces], len(kinds) + 1)[2:]
        noise = self._random.uniform(1 - _SHUFFLE, 1, len(loads))
        ranked = 1 + np.lexsort((-loads * noise, kinds[1:]))
        ranks = np.arange(len(ranked)) - np.searchsorted(kinds[ranked], kinds[ranked])
        kept = ranked[ranks < counts[kinds[ranked]]]
        lacking = counts - np.bincount(kinds[kept], minlength=len(counts))
        numbers = 1 + self._random.permutation(counts.sum())
        renumbered, new_kinds = np.full(len(kinds) + 1, -1), np.zeros(1 + len(numbers), np.int64)
        renumbered[0], renumbered[kept] = 0, numbers[: len(kept)]
        new_kinds[numbers] = np.append(kinds[kept], np.repeat(np.arange(len(counts)), lacking))
        return Allocation(new_kinds, pieces, renumbered[homes])

    def _put_in(
        self, start: Allocation, budget: int | float
    ) -> Work[tuple[_exchange.Arrangement, IntArray]]:
        """Put every copy in a bin, the largest loose ones first. Also return each copy's place."""
        (kinds, pieces, homes), random = start, self._random
        shuffled = random.permutation(len(pieces) + len(kinds))
        places, empty = shuffled[: len(pieces)], shuffled[len(pieces) :]
        state = self._empty_bins(kinds, len(shuffled), budget)
        state.homes[empty] = np.arange(len(kinds))
        state.pieces[places], state.optional[places] = pieces, self._subpacking.optional
        sizes = np.where(homes < 0, self._problem.shares.sum(axis=1)[pieces], np.inf)
        order = np.argsort(-sizes, kind="stable")
        for batch in np.array_split(order, 1 + len(order) // _BATCH):
            _exchange.put_in(
                self._constraints, state, places[batch], homes[batch], random.random(len(batch))
            )
            yield PUT_IN(len(batch) + 5 * int((homes[batch] < 0).sum()))
        return state, places

    def _empty_bins(
        self, kinds: IntArray, num_places: int, budget: int | float
    ) -> _exchange.Arrangement:
        dims = len(self._shifts)
        bins, excess = np.zeros((5, len(kinds)), np.int64), np.zeros((len(kinds), dims + 1))
        bins[KIND], bins[FIRST], excess[:, :dims] = kinds, -1, -self._rooms[kinds]
        excess[0, :dims] = -_ENDLESS
        if dims > self._problem.num_dimensions and budget < math.inf:
            left = int(budget) - sum(self._problem.costs[kinds[1:]].tolist())
            excess[0, dims - 1] = -min(left >> int(self._shifts[-1]), _ENDLESS)
        pieces, homes, following = np.full((3, num_places), -1)
        return _exchange.Arrangement(
            np.zeros((dims, num_places)),
            np.zeros(num_places, bool),
            pieces,
            homes,
            following,
            bins,
            np.zeros(1, np.int64),
            excess,
            np.tile(self._first_prices, (len(kinds), 1)),
            self._first_prices,
            np.zeros(dims + 1),
        )


def _constraints(problem: Problem, weights: IntArray, items: IntArray) -> _exchange.Constraints:
    """Return the problem as the kernels take it, with conflicts among some item types alone."""
    ranks = np.zeros(problem.num_items, np.int64)
    ranks[items] = np.arange(len(items))
    return _exchange.Constraints(
        weights.astype(float, order="C"),
        problem.items,
        problem.first_pieces,
        problem.limits,
        problem.classes,
        problem.takes.astype(np.int64, order="C"),
        ranks,
        problem.conflicts.bit_sets(items) if problem.conflicts else np.zeros((0, 1), np.int64),
        problem.max_classes * (problem.max_classes < UNLIMITED),
        np.zeros(problem.takes.shape[1], np.int64),
        bool(bool(problem.conflicts) or (problem.limits < problem.demands).any()),
    )
