"""Copies in a chosen set of bins that may be overfull, and the search that makes them all fit."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.search.heuristics import _exchange
from vpsolver.search.heuristics._exchange import (
    BIN_ROWS,
    FIRST,
    KIND,
    MAX_SPLIT,
    Arrangement,
    Constraints,
    ExchangeScratch,
    Tactic,
)
from vpsolver.search.heuristics.subpacking import Allocation, Subpacking
from vpsolver.search.state.work import ARRAY_ENTRIES, EXCHANGE_CLASHES, EXCHANGE_PAIR, PUT_IN, Work
from vpsolver.support.arrays import IntArray

_TACTICS = (
    Tactic(charge=1.0, growth=2.0, num_splits=2, window=192),  # For many small items.
    Tactic(charge=0.1, growth=1.3, num_splits=0, window=768),  # For few or large items.
    Tactic(charge=0.0, growth=1.3, num_splits=3, window=192),  # For bins to be filled exactly.
)
"""The tactics that an attempt goes through, each until it stalls."""

_STRETCH = 3000
"""The work of one call that exchanges copies. More hides its setup, and delays the other phases."""

_BATCH = 20_000
"""The copies that one call puts in. More hide its setup, and delay the other phases."""

_PATIENCE = 400
"""The steps without progress after which a tactic is given up. More leave fewer attempts."""

_PATIENCE_PER_BIN = 0.5
"""What each bin adds to `_PATIENCE`, since a step mends just one."""

_PROGRESS = 0.9
"""Violations must shrink to this share to count as progress. More keeps slow attempts alive."""

_CLASH = 0.5
"""A clash first weighs as much as being over by this share of an average copy."""

_SHUFFLE = 0.1
"""The share by which loads are varied when the fullest bins are kept, so that attempts differ."""

_ENDLESS = 2**52
"""No sum of sizes reaches this, so doubles add them exactly."""


class Rearranged(NamedTuple):
    """Where an attempt left the copies, and the share of the bins that are still violated."""

    allocation: Allocation
    violated: float


class Packer:
    """Tries to fit a subpacking's copies into any mix of bins.

    Penalties are one more dimension, in which only bin 0 has a limit.
    """

    def __init__(self, problem: Problem, subpacking: Subpacking, random: np.random.Generator):
        self._problem = problem
        self._subpacking = subpacking
        self._random = random
        pieces = subpacking.start.pieces
        weights = problem.weights
        if len(problem.optional_items):
            weights = np.column_stack([weights, problem.penalties[problem.items]])

        # Very large sizes are rounded up and capacities down, so that what fits here truly fits.
        totals = (size * len(pieces) for size in weights.max(axis=0).tolist())
        self._shifts = np.array([max(0, (total // _ENDLESS * 2).bit_length()) for total in totals])
        weights = -(-weights >> self._shifts)
        real = slice(problem.num_dimensions)
        self._rooms = np.full((problem.num_bin_types, weights.shape[1]), float(_ENDLESS))
        self._rooms[:, real] = np.minimum(problem.capacities >> self._shifts[real], _ENDLESS)

        self._constraints = _constraints(problem, weights, np.unique(problem.items[pieces]))
        self._has_clashes = self._constraints.has_clashes or problem.has_classes
        self._tactics = deque(_TACTICS)
        average = np.maximum(self._constraints.weights[pieces].mean(axis=0), 1)
        self._first_prices = np.append(1 / average, _CLASH)

    def attempt(
        self, start: Allocation, counts: IntArray, budget: int | float, effort: int
    ) -> Work[Rearranged]:
        """Change to `counts` bins of each type, and exchange copies while the violations shrink.

        What the bins leave of `budget` may go on penalties. `effort` multiplies the patience.
        """
        state, places = yield from self._put_in(self._with_mix(start, counts), budget)
        patience = int(effort * (_PATIENCE + _PATIENCE_PER_BIN * len(state.excess)))
        least = violation = math.inf
        num_stalled_tactics = num_idle_steps = 0
        while violation and num_stalled_tactics < len(_TACTICS):
            num_idle_steps += yield from self._relieve(state, patience)
            over = np.maximum(state.excess, 0)
            violation = (over * self._first_prices).sum() + _CLASH * np.count_nonzero(over)
            if violation < _PROGRESS * least:
                least = violation
                num_stalled_tactics = num_idle_steps = 0
            elif num_idle_steps >= patience:
                self._tactics.rotate(-1)
                num_stalled_tactics += 1
                num_idle_steps = 0
        allocation = Allocation(
            kinds=state.bins[KIND], pieces=state.pieces[places], homes=state.homes[places]
        )
        return Rearranged(allocation, float(over.any(axis=1).mean()))

    def _relieve(self, state: Arrangement, max_steps: int) -> Work[int]:
        """Search for a short while with the present tactic, and return the steps taken."""
        tactic = self._tactics[0]
        dims = len(state.sizes)
        state.charges[:dims] = tactic.charge / self._first_prices[:dims]
        step_work = self._step_work(state, tactic)
        draws = self._random.random((min(int(_STRETCH / step_work) + 2, max_steps), 3))
        scratch = ExchangeScratch.empty(dims, tactic.window)
        steps = _exchange.relieve(self._constraints, state, tactic, scratch, draws)
        yield ARRAY_ENTRIES(state.excess.size) / 5 + steps * step_work
        return steps

    def _step_work(self, state: Arrangement, tactic: Tactic) -> float:
        """Return the work of an average step of the kernel."""
        dims, num_places = state.sizes.shape
        per_bin = min(num_places / len(state.excess) - 1, 2 * MAX_SPLIT)
        num_pairs = min(num_places, tactic.window) * (1 + per_bin)
        num_subsets = tactic.num_splits * 4 ** min(per_bin, MAX_SPLIT)
        num_clash_tests = num_pairs * per_bin if self._has_clashes else 0
        load_work: float = EXCHANGE_PAIR(dims) * (num_pairs + num_subsets)
        return EXCHANGE_CLASHES(num_clash_tests) + load_work

    def _with_mix(self, start: Allocation, counts: IntArray) -> Allocation:
        """Keep the fullest bins that `counts` allows, and add empty ones, all in a random order.

        The copies of the bins that go are left without a home.
        """
        kinds, pieces, homes = start
        sizes = self._problem.shares.sum(axis=1)[pieces]
        loads = np.bincount(homes + 1, sizes, len(kinds) + 1)[2:]  # Of the real bins.
        noise = self._random.uniform(1 - _SHUFFLE, 1, len(loads))
        ranked = 1 + np.lexsort((-loads * noise, kinds[1:]))
        ranks_in_kind = np.arange(len(ranked)) - np.searchsorted(kinds[ranked], kinds[ranked])
        kept = ranked[ranks_in_kind < counts[kinds[ranked]]]
        lacking = counts - np.bincount(kinds[kept], minlength=len(counts))

        numbers = 1 + self._random.permutation(counts.sum())
        new_kinds = np.zeros(1 + len(numbers), np.int64)
        new_kinds[numbers] = np.append(kinds[kept], np.repeat(np.arange(len(counts)), lacking))
        renumbered = np.full(len(kinds) + 1, -1)  # The last entry serves the home -1.
        renumbered[0] = 0
        renumbered[kept] = numbers[: len(kept)]
        return Allocation(kinds=new_kinds, pieces=pieces, homes=renumbered[homes])

    def _put_in(self, start: Allocation, budget: int | float) -> Work[tuple[Arrangement, IntArray]]:
        """Put each copy in its home, and then the loose ones in any bin, the largest first.

        Return the arrangement, and each copy's place in it.
        """
        kinds, pieces, homes = start
        shuffled = self._random.permutation(len(pieces) + len(kinds))
        places = shuffled[: len(pieces)]
        empty_places = shuffled[len(pieces) :]
        state = self._empty_bins(kinds, len(shuffled), budget)
        state.homes[empty_places] = np.arange(len(kinds))
        state.pieces[places] = pieces
        state.optional[places] = self._subpacking.optional
        sizes = np.where(homes < 0, self._problem.shares.sum(axis=1)[pieces], np.inf)
        order = np.argsort(-sizes, kind="stable")
        for batch in np.array_split(order, 1 + len(order) // _BATCH):
            _exchange.put_in(
                self._constraints,
                state,
                copies=places[batch],
                homes=homes[batch],
                draws=self._random.random(len(batch)),
            )
            num_loose = int((homes[batch] < 0).sum())
            yield PUT_IN(len(batch) + 5 * num_loose)
        return state, places

    def _empty_bins(self, kinds: IntArray, num_places: int, budget: int | float) -> Arrangement:
        """Return empty bins of these types, where bin 0 has the rest of `budget` for penalties."""
        dims = len(self._shifts)
        bins = np.zeros((len(BIN_ROWS), len(kinds)), np.int64)
        bins[KIND] = kinds
        bins[FIRST] = -1
        excess = np.zeros((len(kinds), dims + 1))
        excess[:, :dims] = -self._rooms[kinds]
        excess[0, :dims] = -_ENDLESS
        has_penalties = dims > self._problem.num_dimensions
        if has_penalties and budget < math.inf:
            left = int(budget) - sum(self._problem.costs[kinds[1:]].tolist())
            excess[0, dims - 1] = -min(left >> int(self._shifts[-1]), _ENDLESS)
        return Arrangement(
            sizes=np.zeros((dims, num_places)),
            optional=np.zeros(num_places, bool),
            pieces=np.full(num_places, -1),
            homes=np.full(num_places, -1),
            following=np.full(num_places, -1),
            bins=bins,
            num_suspects=np.zeros(1, np.int64),
            excess=excess,
            prices=np.tile(self._first_prices, (len(kinds), 1)),
            first_prices=self._first_prices,
            charges=np.zeros(dims + 1),
        )


def _constraints(problem: Problem, weights: IntArray, items: IntArray) -> Constraints:
    """Return a problem as the kernels take it, with `weights` and the conflicts among `items`."""
    ranks = np.zeros(problem.num_items, np.int64)
    ranks[items] = np.arange(len(items))
    conflicts = np.zeros((0, 1), np.int64)
    if problem.conflicts:
        conflicts = problem.conflicts.bit_sets(items)
    return Constraints(
        weights=weights.astype(float, order="C"),
        items=problem.items,
        first_pieces=problem.first_pieces,
        limits=problem.limits,
        classes=problem.classes,
        takes=problem.takes.astype(np.int64, order="C"),
        ranks=ranks,
        conflicts=conflicts,
        max_classes=problem.max_classes if problem.max_classes < UNLIMITED else 0,
        tally=np.zeros(problem.takes.shape[1], np.int64),
        has_clashes=bool(problem.conflicts) or bool((problem.limits < problem.demands).any()),
    )
