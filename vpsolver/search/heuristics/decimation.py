"""Decimation: fill the bins that belief propagation expects most packings to have.

A dive follows the relaxation, which cares for cost alone, and leaves copies that fit together only
in fractions. Belief propagation estimates how many packings within the gap use each pattern. Taking
the likeliest keeps the most ways open, so that the last bins often come out even. Each time half of
the copies are packed, the relaxation is solved again, and the likely patterns are listed anew.
Each such stage is a *layer*.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import count
from operator import mul

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.heuristics.beliefs import LAST_COPIES, Beliefs
from vpsolver.search.heuristics.diving import PRICING_WORK
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.safe_bound import SafeBound
from vpsolver.search.master.solution import LPSolution, Pool, round_up
from vpsolver.search.master.stop_rules import UntilOptimal
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import IDLE, RESTART, Work

_COLUMNS_PER_ROW = 100
"""How many patterns a layer lists for each row at first. More leave more ways open, but slowly."""

_MAX_EFFORT = 8
"""The most by which failed attempts multiply the patterns that a layer lists."""

_MAX_COLUMNS = 400_000
"""The most patterns of a layer. Beyond this they take too much memory."""

_MAX_COPIES = 20_000
"""The most copies of a layer with beliefs. Beyond this, filling its bins takes too long."""

_ENDGAME = 1.3 * LAST_COPIES
"""A layer that would leave fewer copies than this goes on to the end, without another solve."""

_TRIES = 2
"""How often each later layer is tried. It is half the size, so all layers get about equal work."""

_ATTEMPTS = 8
"""After this many attempts, times the square of the effort, the effort doubles."""

_MAX_KEPT = 4
"""How many first layers are kept for later attempts. More spare solves, and take memory."""

_NARROWING = 0.4
"""Where the patterns are too many, the loss allowed shrinks by this factor. Less needs fewer
listings, and may leave too few patterns."""

_NUM_NARROWINGS = 4
"""After this many listings with too many patterns, a sample of them is taken instead."""

_GROWTH = 0.15
"""Patterns multiply with about the seventh power of the loss allowed; this is the inverse."""


@dataclass(frozen=True, eq=False)
class _Layer:
    """A node's relaxation, with the cost to reach and the patterns to reach it with.

    While demands are large it has no beliefs, and its solution is rounded down instead.
    """

    lp: LPSolution
    target: int | float
    pool: Pool
    beliefs: Beliefs | None = None


def _run(search: Search) -> Work[None]:
    """Decimate again and again: for the bound, for just below the best packing, or on set bins."""
    decimator = _Decimator(search)
    for attempt in count():
        if attempt >= _ATTEMPTS * decimator.effort**2 and decimator.effort < _MAX_EFFORT:
            decimator.double_effort()
        layer = yield from decimator.first_layer(*_aim(search, attempt))
        if layer is None or layer.target >= search.incumbent.upper:
            yield IDLE
        else:
            yield from decimator.descend(layer)


def _aim(search: Search, attempt: int) -> tuple[int | float, tuple[int, ...] | None]:
    """Return the cost that an attempt aims at, and the bins of each kind if it sets those."""
    incumbent = search.incumbent
    counts = search.hints.bin_counts
    if counts is not None and attempt % 4 < 3:
        return sum(map(mul, counts, search.problem.costs.tolist())), counts
    if attempt % 2 and incumbent.upper < math.inf:
        return incumbent.upper - search.root.objective_step, None
    return incumbent.lower, None


class _Decimator:
    """Makes layers and descends through them, and keeps what serves the next attempt.

    Attributes
    ----------
    effort
        The factor on the number of patterns that a layer lists.
    """

    def __init__(self, search: Search):
        self.effort = 1
        self._search = search
        self._first_layers: dict[Hashable, _Layer | None] = {}
        self._reaches: dict[int, float] = {}

    def double_effort(self) -> None:
        """List twice as many patterns from now on, in the first layers too."""
        self.effort *= 2
        self._first_layers.clear()

    def first_layer(
        self, target: int | float, counts: tuple[int, ...] | None
    ) -> Work[_Layer | None]:
        """Return the root's layer for a target, with `counts` as the stock if they are given."""
        search = self._search
        layers = self._first_layers
        lp = search.reduced_root if search.reduced_root.node.cutoff > target else search.root_lp
        key = counts or (target, lp)
        if key not in layers:
            if counts is not None:
                node = replace(search.root_node, most=np.array(counts))
                lp = yield from self._relax(node, search.root_lp, search.pool, target)
            if len(layers) >= _MAX_KEPT:
                oldest = next(iter(layers))
                del layers[oldest]
            layers[key] = yield from self._layer(lp, target)
        return layers[key]

    def descend(self, layer: _Layer) -> Work[None]:
        """Fill a part of a layer's bins, and go on to the next layer."""
        search = self._search
        node, searched = yield from self._fill(layer)
        if search.offer(node) or searched or node.num_copies == layer.lp.node.num_copies:
            return
        pool = layer.pool
        if layer.target + node.objective_step < search.incumbent.upper:
            # To miss the target may still be a gain, so drop all that assumes it is met.
            node = replace(node, exact=search.root.exact, cutoff=math.inf, max_waste=None)
            pool = Pool(pool.columns)
        child = yield from self._relax(node, layer.lp, pool, layer.target)
        following = yield from self._layer(child, layer.target)
        if following is None:
            return
        for _ in range(_TRIES):
            if following.target < search.incumbent.upper:
                yield from self.descend(following)

    def _fill(self, layer: _Layer) -> Work[tuple[Node, bool]]:
        """Return a layer's node with more bins fixed, and whether all the rest was searched."""
        lp = layer.lp
        random = self._search.random
        if layer.beliefs is None:
            # Leaving a few bins of each pattern open gives the later layers more to work with.
            spared = 2 * random.random() * random.random(len(lp.amounts))
            node = lp.fix(np.maximum(lp.amounts - spared + 1e-6, 0).astype(np.int64))
            yield RESTART()
            return node, False
        is_complete = layer.pool.is_complete
        copies_left = lp.node.num_copies // 2
        if is_complete and copies_left < _ENDGAME:
            copies_left = 0
        return (yield from layer.beliefs.choose(copies_left, random, to_the_end=is_complete))

    def _relax(self, node: Node, parent: LPSolution, pool: Pool, target: float) -> Work[LPSolution]:
        """Solve a node's relaxation for central duals, from its parent's basis."""
        search = self._search
        stop = UntilOptimal(aim=target, cutoff=search.incumbent.upper, max_work=PRICING_WORK)
        return search.relax(node, parent.start, pool.at(node), stop, central=True)

    def _layer(self, lp: LPSolution, target: int | float) -> Work[_Layer | None]:
        """Return the layer at a node, for `target` or else the least cost that is still in reach.

        Return ``None`` if that cost is no gain, or if the node is too large or has a dead end.
        """
        node = lp.node
        estimate = lp.estimate
        incumbent = self._search.incumbent
        if estimate is None:
            return None
        level = min(lp.level, round_up(float(estimate.bound) - 1e-5, node.objective_step))
        target = max(target, level, lp.bound, incumbent.lower)
        if target >= min(incumbent.upper, node.cutoff):
            return None
        has_large_demands = node.num_copies > 3 * np.count_nonzero(node.demands) + 20
        if has_large_demands and lp.amounts.max() >= 2:
            pool = lp.pool if lp.pool.cutoff > target else Pool(lp.pool.columns)
            return _Layer(lp, target, pool)
        if node.num_copies > _MAX_COPIES:
            return None
        budget = max(target, lp.value) - float(estimate.bound) + 1e-6 * node.objective_step
        pool = yield from self._likely_patterns(lp, estimate, target + node.objective_step, budget)
        beliefs = Beliefs(estimate, pool.columns, budget)
        if not (yield from beliefs.settle()):
            return None
        return _Layer(lp, target, pool, beliefs)

    def _likely_patterns(
        self, lp: LPSolution, estimate: SafeBound, cutoff: float, budget: float
    ) -> Work[Pool]:
        """List the patterns that lose least: if there is room, all that lose at most `budget`.

        Only then is the pool complete below `cutoff`. The loss up to which a list fitted is its
        *reach*, and the next node with about as many copies starts from that.
        """
        if lp.pool.cutoff >= cutoff:
            known = lp.pool.columns
            floors = estimate.floors_at(budget)[known.kinds]
            return Pool(known.take(estimate.prices.value_of(known) >= floors), cutoff)
        pricing = self._search.pricing
        num_rows = int(np.count_nonzero(lp.node.demands))
        max_columns = min(self.effort * _COLUMNS_PER_ROW * (num_rows + 20), _MAX_COLUMNS)
        size = lp.node.num_copies.bit_length()
        reach = min(self._reaches.get(size, budget), budget)
        for _ in range(_NUM_NARROWINGS):
            columns = yield from pricing.enumerate(estimate, estimate.floors_at(reach), max_columns)
            if columns is None:
                reach *= _NARROWING
            elif reach == budget:
                self._reaches.pop(size, None)
                return Pool(columns, cutoff)
            else:
                self._reaches[size] = reach * min(2, (max_columns / (len(columns) + 1)) ** _GROWTH)
                return Pool(Columns.join([lp.used, columns]).distinct())
        reach *= 5  # A sample need not hold every pattern within its reach.
        self._reaches[size] = reach
        columns = yield from pricing.sample(estimate, estimate.floors_at(reach))
        return Pool(Columns.join([lp.used, lp.start.columns, columns]).distinct())


DECIMATION = Heuristic("decimation", _run, Stage.BESIDE_TREE, accepts=ANY)
