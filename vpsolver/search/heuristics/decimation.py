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

from vpsolver.search.context import Search
from vpsolver.search.heuristics.beliefs import LAST_COPIES, Beliefs
from vpsolver.search.heuristics.diving import PRICING_WORK
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.proof import Proof
from vpsolver.search.master.relaxed import Pool, Relaxed, round_up
from vpsolver.search.node import Node
from vpsolver.search.work import Work

_COLUMNS_PER_ROW, _MAX_EFFORT = 100, 8
"""How many patterns a stage lists at first, and by what factor that grows as attempts fail."""

_MAX_COLUMNS = 400_000
_MAX_COPIES = 20_000

_TRIES = 2
"""How often each later stage is tried. It is half the size, so all stages get about equal work."""

_IDLE = 5000


@dataclass(frozen=True, eq=False)
class _Stage:
    """A node with a cost to reach. It has no beliefs while its demands are large."""

    relaxed: Relaxed
    target: int | float
    pool: Pool
    beliefs: Beliefs | None = None


def keep_decimating(search: Search) -> Work[None]:
    """Decimate again and again: for the bound, for just below the best packing, or on set bins."""
    ledger, decimator = search.ledger, _Decimator(search)
    stages: dict[Hashable, _Stage | None] = {}
    for attempt in count():
        if attempt >= 8 * decimator.effort**2 and decimator.effort < _MAX_EFFORT:
            decimator.effort *= 2
            stages.clear()
        counts = search.counts if attempt % 4 < 3 else None
        target = ledger.bound
        if counts is not None:
            target = sum(map(mul, counts, search.problem.costs.tolist()))
        elif attempt % 2 and ledger.cost < math.inf:
            target = ledger.cost - search.root.grain
        root = search.core if search.core.node.ceiling > target else search.relaxed
        if (key := counts or (target, root)) not in stages:
            if counts is not None:
                node = replace(search.root, most=np.array(counts))
                root = yield from decimator.centre(node, search.relaxed, search.pool, target)
            if len(stages) > 3:
                del stages[next(iter(stages))]
            stages[key] = yield from decimator.prepare(root, target)
        if (stage := stages[key]) is None or stage.target >= ledger.cost:
            yield _IDLE
        else:
            yield from decimator.descend(stage)


class _Decimator:
    def __init__(self, search: Search):
        self.effort = 1
        self._search = search
        self._reaches: dict[int, float] = {}

    def centre(self, node: Node, parent: Relaxed, pool: Pool, target: float) -> Work[Relaxed]:
        """Solve a node's relaxation for central duals."""
        search = self._search
        return search.relax(
            node,
            parent.start,
            pool.at(node),
            central=True,
            exactly=True,
            aim=target,
            cutoff=search.ledger.cost,
            max_work=PRICING_WORK,
        )

    def prepare(self, relaxed: Relaxed, target: int | float) -> Work[_Stage | None]:
        """Return the stage at a node, for the target or the least cost that is still in reach."""
        node, estimate, ledger = relaxed.node, relaxed.estimate, self._search.ledger
        if estimate is None:
            return None
        level = min(relaxed.level, round_up(float(estimate.bound) - 1e-5, node.grain))
        target = max(target, level, relaxed.bound, ledger.bound)
        if target >= min(ledger.cost, node.ceiling):
            return None
        if node.num_copies > 3 * np.count_nonzero(node.demands) + 20 and relaxed.amounts.max() >= 2:
            return _Stage(
                relaxed,
                target,
                relaxed.pool if relaxed.pool.ceiling > target else Pool(relaxed.pool.columns),
            )
        if node.num_copies > _MAX_COPIES:
            return None
        budget = max(target, relaxed.value) - float(estimate.bound) + 1e-6 * node.grain
        pool = yield from self._likely(relaxed, estimate, target + node.grain, budget)
        beliefs = Beliefs(estimate, pool.columns, budget)
        return _Stage(relaxed, target, pool, beliefs) if (yield from beliefs.settle()) else None

    def descend(self, stage: _Stage) -> Work[None]:
        """Fill some of a stage's bins, and go on to the next stage."""
        search, relaxed, pool = self._search, stage.relaxed, stage.pool
        random, searched = search.random, False
        if stage.beliefs is None:
            # Leaving a few bins of each pattern open gives the later stages more to work with.
            spared = 2 * random.random() * random.random(len(relaxed.amounts))
            node = relaxed.fix(np.maximum(relaxed.amounts - spared + 1e-6, 0).astype(np.int64))
            yield 1000
        else:
            half = relaxed.node.num_copies // 2
            goal = 0 if pool.is_complete and half < 1.3 * LAST_COPIES else half
            node, searched = yield from stage.beliefs.choose(
                goal, random, to_the_end=pool.is_complete
            )
        if search.offer(node) or searched or node.num_copies == relaxed.node.num_copies:
            return
        if (
            stage.target + node.grain < search.ledger.cost
        ):  # To miss the target may still be a gain.
            node = replace(node, exact=search.root.exact, ceiling=math.inf, spare=None)
            pool = Pool(pool.columns)
        child = yield from self.centre(node, relaxed, pool, stage.target)
        following = yield from self.prepare(child, stage.target)
        for _ in range(_TRIES):
            if following is not None and following.target < search.ledger.cost:
                yield from self.descend(following)

    def _likely(
        self, relaxed: Relaxed, estimate: Proof, ceiling: float, budget: float
    ) -> Work[Pool]:
        """List the patterns that lose least. Nodes of a size remember how far that reached."""
        known, pricer = relaxed.pool.columns, self._search.pricer
        if relaxed.pool.ceiling >= ceiling:
            return Pool(
                known.take(
                    estimate.prices.appraise(known) >= estimate.floors_at(budget)[known.kinds]
                ),
                ceiling,
            )
        node = relaxed.node
        most = int(
            min(
                self.effort * _COLUMNS_PER_ROW * (int(np.count_nonzero(node.demands)) + 20),
                _MAX_COLUMNS,
            )
        )
        size = node.num_copies.bit_length()
        reach = min(self._reaches.get(size, budget), budget)
        for _ in range(4):
            columns = yield from pricer.enumerate(estimate, estimate.floors_at(reach), most)
            if columns is not None and reach == budget:
                self._reaches.pop(size, None)
                return Pool(columns, ceiling)
            if columns is not None:
                self._reaches[size] = reach * min(2, (most / (len(columns) + 1)) ** 0.15)
                return Pool(Columns.join([relaxed.used, columns]).distinct())
            reach *= 0.4
        self._reaches[size] = 5 * reach
        columns = yield from pricer.sample(estimate, estimate.floors_at(5 * reach))
        return Pool(Columns.join([relaxed.used, relaxed.start.columns, columns]).distinct())
