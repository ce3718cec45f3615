"""Local search on cost: choose cheaper bins, overfill them, and exchange copies until all fit.

It needs neither a relaxation over patterns nor a packing to start from.
"""

import math
from collections import Counter
from itertools import count
from operator import mul

import numpy as np

from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.heuristics.greedy import fill_bins
from vpsolver.search.heuristics.mixes import Mixer
from vpsolver.search.heuristics.overfull import Packer
from vpsolver.search.heuristics.subpacking import Allocation, Subpacking
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.lower_bounds.bin_mix import BIN_MIX
from vpsolver.search.lower_bounds.volume import by_volume, fullest_dimensions
from vpsolver.search.state.scheduler import luby, while_it_pays
from vpsolver.search.state.search import Search, Volumes
from vpsolver.search.state.work import DELAY, IDLE, PYTHON_STEPS, RELAXATION, RESTART, Work
from vpsolver.support.arrays import IntArray

_MAX_COPIES, _MAX_RIVALS = 100_000, 12_000
"""The most copies in play; and the most item types among them where conflicts need a table."""

_BOLDEST, _MEEKEST, _BOLDER = 0.7, 0.05, 1.5
"""The shares of the gap that an attempt tries to save: at first, and where failures stop halving
that share. And by what factor it grows after a success."""

_SHORT, _LONG, _MANY_ROWS = 3, 8, 1500
"""Relaxations slow down as patterns grow from the first length to the second, and as much again
with so many rows as with one more piece."""

_MAX_FAILURES = 30
"""After so many of the smallest steps in vain, the search starts again from the incumbent."""

_RUINED = 0.1
"""An attempt that leaves this share of many bins violated is no start for the next."""

_MAX_TRADES = 4
"""The most trades between bin types that improve a mix. More make the attempts more alike."""

_WHOLE_SHARE = 0.4
"""The share of the attempts that take the very mix at which a bound is reached, until
one is ruined."""


def _run(search: Search) -> Work[None]:
    yield DELAY
    while search.hints.volumes is None and search.uses(BIN_MIX):
        yield IDLE / 5
    yield from while_it_pays(search.incumbent, _descend_again(search), _head_start(search))


def _head_start(search: Search) -> float:
    """Return a low guess at the work of the root's relaxation, which long patterns make slow."""
    problem = search.problem
    num_bins = problem.bins_of(search.incumbent.packing or Counter()).total()
    length = search.root_node.num_copies / num_bins if num_bins else _LONG
    rows = problem.num_items + int(search.root_node.limited[: problem.num_bin_types].sum())
    extra = max(0.0, min(length, _LONG) - _SHORT) + rows / _MANY_ROWS
    return RELAXATION((rows * extra * min(problem.num_dimensions, 3)) ** 2)


def _descend_again(search: Search) -> Work[None]:
    problem, root, failures = search.problem, search.root_node, count(1)
    rows = [by_volume(root, d) for d in fullest_dimensions(root)]
    volumes = search.hints.volumes or Volumes([row for row in rows if max(row.best) > 0])
    is_crowded = bool(problem.conflicts) and problem.num_items > _MAX_RIVALS
    max_copies = _MAX_RIVALS if is_crowded else _MAX_COPIES
    while True:
        if (packing := search.incumbent.packing) is None:
            node, order = root.leave_the_rest(), np.argsort(-problem.shares.sum(axis=1))
            packing = node.packing() + (yield from fill_bins(node, order, 0))
            search.offer(node := root.fix_packing(packing))
            if node.num_copies > max_copies // 2:
                return
        yield PYTHON_STEPS(min(root.num_copies, max_copies) + 5 * len(packing))
        subpacking = Subpacking(problem, packing, max_copies, search.random)
        if len(subpacking.start.pieces):
            yield from _Descent(search, subpacking, volumes).run(failures)
        yield DELAY


class _Descent:
    """Lowers the cost of one subpacking, in bold steps while those succeed and then in the least.

    `trust` says how far an attempt moves from the present mix towards that of the volumes.
    """

    def __init__(self, search: Search, subpacking: Subpacking, volumes: Volumes):
        self._search, self._subpacking, self._volumes = search, subpacking, volumes
        self._problem, self._random = search.problem, search.random
        self._mixer = Mixer(search.problem, subpacking, volumes, search.random)
        self._packer = Packer(search.problem, subpacking, search.random)
        self._whole_share = _WHOLE_SHARE
        self._allocation, self._costs = subpacking.start, self._mixer.costs
        self._trust = 1.0

    def run(self, failures: "count[int]") -> Work[None]:
        incumbent, step = self._search.incumbent, self._search.root.objective_step
        known, cost = incumbent.upper, self._cost(self._allocation)
        boldness, num_failures, effort = _BOLDEST, 0, 1
        while num_failures < _MAX_FAILURES and incumbent.upper == known:
            gap = step if cost == math.inf else max(step, cost * (1 - incumbent.lower / known))
            saving = step * max(1, int(boldness * gap / step))
            if (yield from self._attempt(cost, saving, effort)):
                cost, num_failures = self._cost(self._allocation), 0
                boldness = min(_BOLDEST, boldness * _BOLDER)
                packing = self._subpacking.packing(self._allocation)
                incumbent.offer_exact(packing, known := self._problem.cost(packing))
                yield PYTHON_STEPS(len(self._allocation.pieces) + len(self._subpacking.rest))
            elif saving > max(step, self._costs.min(), _MEEKEST * gap):
                boldness /= 2
            else:
                num_failures, effort = num_failures + 1, luby(next(failures))
                # Up to about one bin, since a larger saving may suit the prices better.
                boldness = max(self._costs.mean() / gap, 2 * _MEEKEST) * self._random.random() ** 2

    def _attempt(self, cost: int | float, saving: int, effort: int) -> Work[bool]:
        """Try to save about so much, and say whether the allocation is now a packing."""
        whole = self._whole_mix(cost, saving)
        budget, counts = whole or self._choose(cost, saving)
        yield RESTART()
        if counts is None:
            self._trust /= 2
            return False
        tried, violated = yield from self._packer.attempt(self._allocation, counts, budget, effort)
        if violated < _RUINED or violated * len(tried.kinds) < 1 / _RUINED:
            self._allocation, self._trust = tried, min(1, 2 * self._trust)
        elif whole:
            self._whole_share /= 4
        else:
            self._trust /= 2
        return not violated

    def _cost(self, allocation: Allocation) -> int | float:
        kinds, pieces, homes = allocation
        if (homes < 0).any():
            return math.inf
        used = np.bincount(homes, minlength=len(kinds))[1:] > 0
        left_out = self._problem.penalties[self._problem.items[pieces[homes == 0]]]
        return sum(self._costs[kinds[1:][used]].tolist()) + sum(left_out.tolist())

    def _whole_mix(self, cost: int | float, saving: int) -> tuple[int, IntArray] | None:
        """Return at times the cost and the mix at which a bound is reached, if that is near."""
        random, counts = self._random, self._search.hints.bin_counts
        whole = counts if counts and random.random() < 0.5 else self._volumes.cheapest
        if whole is None or self._subpacking.rest or random.random() > self._whole_share:
            return None
        price = sum(map(mul, whole, self._problem.costs.tolist()))
        is_near = cost - 2 * saving - self._costs.max() <= price < cost
        return (price, np.array(whole[: len(self._costs)])) if is_near else None

    def _choose(self, cost: int | float, saving: int) -> tuple[int | float, IntArray | None]:
        """Return a budget that saves about so much, and a mix within it if one has room enough."""
        search, volumes, random, costs = self._search, self._volumes, self._random, self._costs
        (kinds, _, homes), stock = self._allocation, self._subpacking.stock
        now = np.bincount(kinds[1:], minlength=len(costs))
        if cost == math.inf:
            endless = now + 1 + np.count_nonzero(homes < 0)
            return cost, np.where(stock < UNLIMITED, np.minimum(stock, len(homes)), endless)
        start, budget = now.astype(float), cost - saving
        if volumes.counts is not None and (saving > 5 * costs.max() or random.random() < 0.5):
            aim = volumes.counts * budget / max(volumes.counts @ costs, search.incumbent.lower, 1)
            start += self._trust * (aim - start)
        return budget, self._mixer.choose(start, budget, int(random.integers(1, _MAX_TRADES)))


EXCHANGING = Heuristic("exchanging", _run, Stage.BESIDE_ROOT, 0.3)
