"""Decimation: fill the bins that belief propagation expects most packings to have.

A dive follows the relaxation, which cares for cost alone, and leaves copies that fit together only
in fractions. Belief propagation estimates how many packings within the gap use each pattern. Taking
the likeliest keeps the most ways open, so that the last bins often come out even. Each time half of
the copies are packed, the relaxation is solved again, and the likely patterns are listed anew.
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

_COLUMNS_PER_ROW, _MAX_EFFORT = 100, 8
"""How many patterns a layer lists at first, and by what factor that grows as attempts fail."""

_MAX_COLUMNS = 400_000
_MAX_COPIES = 20_000
"""The most patterns and copies of a layer. Beyond these, memory and each sweep grow too large."""

_ENDGAME = 1.3 * LAST_COPIES
"""A layer that would leave fewer copies than this goes on to the end, without another solve."""

_TRIES = 2
"""How often each later layer is tried. It is half the size, so all layers get about equal work."""

_ATTEMPTS = 8
"""After so many attempts, times the square of the effort, the effort doubles."""

_NARROWING, _NUM_NARROWINGS = 0.4, 4
"""Where the patterns are too many, the loss allowed shrinks by this factor, up to so many times."""

_GROWTH = 0.15
"""Patterns multiply with about the seventh power of the loss allowed; this is the inverse."""


@dataclass(frozen=True, eq=False)
class _Layer:
    """A node with a cost to reach. It has no beliefs while its demands are large."""

    lp: LPSolution
    target: int | float
    pool: Pool
    beliefs: Beliefs | None = None


def _run(search: Search) -> Work[None]:
    """Decimate again and again: for the bound, for just below the best packing, or on set bins."""
    incumbent, decimator = search.incumbent, _Decimator(search)
    layers: dict[Hashable, _Layer | None] = {}
    for attempt in count():
        if attempt >= _ATTEMPTS * decimator.effort**2 and decimator.effort < _MAX_EFFORT:
            decimator.effort *= 2
            layers.clear()
        counts = search.hints.bin_counts if attempt % 4 < 3 else None
        target = incumbent.lower
        if counts is not None:
            target = sum(map(mul, counts, search.problem.costs.tolist()))
        elif attempt % 2 and incumbent.upper < math.inf:
            target = incumbent.upper - search.root.objective_step
        root = search.reduced_root if search.reduced_root.node.cutoff > target else search.root_lp
        if (key := counts or (target, root)) not in layers:
            if counts is not None:
                node = replace(search.root_node, most=np.array(counts))
                root = yield from decimator.centre(node, search.root_lp, search.pool, target)
            if len(layers) > 3:
                del layers[next(iter(layers))]
            layers[key] = yield from decimator.prepare(root, target)
        if (layer := layers[key]) is None or layer.target >= incumbent.upper:
            yield IDLE
        else:
            yield from decimator.descend(layer)


class _Decimator:
    def __init__(self, search: Search):
        self.effort = 1
        self._search = search
        self._reaches: dict[int, float] = {}

    def centre(self, node: Node, parent: LPSolution, pool: Pool, target: float) -> Work[LPSolution]:
        """Solve a node's relaxation for central duals."""
        search = self._search
        return search.relax(
            node,
            parent.start,
            pool.at(node),
            UntilOptimal(aim=target, cutoff=search.incumbent.upper, max_work=PRICING_WORK),
            central=True,
        )

    def prepare(self, lp: LPSolution, target: int | float) -> Work[_Layer | None]:
        """Return the layer at a node, for the target or the least cost that is still in reach."""
        node, estimate, incumbent = lp.node, lp.estimate, self._search.incumbent
        if estimate is None:
            return None
        level = min(lp.level, round_up(float(estimate.bound) - 1e-5, node.objective_step))
        target = max(target, level, lp.bound, incumbent.lower)
        if target >= min(incumbent.upper, node.cutoff):
            return None
        if node.num_copies > 3 * np.count_nonzero(node.demands) + 20 and lp.amounts.max() >= 2:
            return _Layer(
                lp,
                target,
                lp.pool if lp.pool.cutoff > target else Pool(lp.pool.columns),
            )
        if node.num_copies > _MAX_COPIES:
            return None
        budget = max(target, lp.value) - float(estimate.bound) + 1e-6 * node.objective_step
        pool = yield from self._likely(lp, estimate, target + node.objective_step, budget)
        beliefs = Beliefs(estimate, pool.columns, budget)
        return _Layer(lp, target, pool, beliefs) if (yield from beliefs.settle()) else None

    def descend(self, layer: _Layer) -> Work[None]:
        """Fill some of a layer's bins, and go on to the next layer."""
        search, lp, pool = self._search, layer.lp, layer.pool
        random, searched = search.random, False
        if layer.beliefs is None:
            # Leaving a few bins of each pattern open gives the later layers more to work with.
            spared = 2 * random.random() * random.random(len(lp.amounts))
            node = lp.fix(np.maximum(lp.amounts - spared + 1e-6, 0).astype(np.int64))
            yield RESTART()
        else:
            half = lp.node.num_copies // 2
            goal = 0 if pool.is_complete and half < _ENDGAME else half
            node, searched = yield from layer.beliefs.choose(
                goal, random, to_the_end=pool.is_complete
            )
        if search.offer(node) or searched or node.num_copies == lp.node.num_copies:
            return
        # To miss the target may still be a gain.
        if layer.target + node.objective_step < search.incumbent.upper:
            node = replace(node, exact=search.root.exact, cutoff=math.inf, max_waste=None)
            pool = Pool(pool.columns)
        child = yield from self.centre(node, lp, pool, layer.target)
        following = yield from self.prepare(child, layer.target)
        for _ in range(_TRIES):
            if following is not None and following.target < search.incumbent.upper:
                yield from self.descend(following)

    def _likely(
        self, lp: LPSolution, estimate: SafeBound, cutoff: float, budget: float
    ) -> Work[Pool]:
        """List the patterns that lose least. Nodes of a size remember how far that reached."""
        known, pricing = lp.pool.columns, self._search.pricing
        if lp.pool.cutoff >= cutoff:
            return Pool(
                known.take(
                    estimate.prices.value_of(known) >= estimate.floors_at(budget)[known.kinds]
                ),
                cutoff,
            )
        node = lp.node
        most = int(
            min(
                self.effort * _COLUMNS_PER_ROW * (int(np.count_nonzero(node.demands)) + 20),
                _MAX_COLUMNS,
            )
        )
        size = node.num_copies.bit_length()
        reach = min(self._reaches.get(size, budget), budget)
        for _ in range(_NUM_NARROWINGS):
            columns = yield from pricing.enumerate(estimate, estimate.floors_at(reach), most)
            if columns is not None and reach == budget:
                self._reaches.pop(size, None)
                return Pool(columns, cutoff)
            if columns is not None:
                self._reaches[size] = reach * min(2, (most / (len(columns) + 1)) ** _GROWTH)
                return Pool(Columns.join([lp.used, columns]).distinct())
            reach *= _NARROWING
        self._reaches[size] = 5 * reach
        columns = yield from pricing.sample(estimate, estimate.floors_at(5 * reach))
        return Pool(Columns.join([lp.used, lp.start.columns, columns]).distinct())


DECIMATION = Heuristic("decimation", _run, Stage.BESIDE_TREE, accepts=ANY)
