"""Local search on cost: choose cheaper bins, overfill them, and exchange copies until all fit.

It needs neither a relaxation over patterns nor a packing to start from. A *mix* is a number of bins
of each type. `mixes` chooses one, and `overfull` tries to fit the copies into it.
"""

import math
from collections import Counter
from collections.abc import Iterator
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

_MAX_COPIES = 100_000
"""The most copies in play. More allow smaller savings, and make each attempt slower."""

_MAX_CONFLICTING = 12_000
"""The most item types in play where there are conflicts, whose table grows with their square."""

_BOLDEST = 0.7
"""The share of the gap that an attempt first tries to save. Larger steps fail more often."""

_MEEKEST = 0.05
"""The share of the gap below which a failure no longer halves the saving, but raises the effort."""

_BOLDER = 1.5
"""By what factor a success raises the share of the gap that the next attempt tries to save."""

_SHORT_PATTERN = 3
"""With up to this many copies in a bin, the relaxation is quick and the head start is small."""

_LONG_PATTERN = 8
"""Beyond this many copies in a bin, the head start grows no further."""

_ROWS_PER_COPY = 1500
"""How many more rows slow the relaxation down as much as one more copy in each bin does."""

_MAX_FAILURES = 30
"""After this many of the smallest steps in vain, the search starts again from the incumbent."""

_RUINED = 0.1
"""An attempt that leaves this share of many bins violated is no start for the next."""

_MAX_TRADES = 4
"""The most trades between bin types that improve a mix. More make the attempts more alike."""

_BOUND_SHARE = 0.4
"""The share of the attempts that take the very mix at which a bound is reached, until one is
ruined. Such an attempt closes the gap if it works, but is the hardest."""


def _run(search: Search) -> Work[None]:
    """Wait for the bound from volumes, and then lower the cost for as long as that pays."""
    yield DELAY
    while search.hints.volumes is None and search.uses(BIN_MIX):
        yield IDLE / 5
    yield from while_it_pays(search.incumbent, _keep_descending(search), _head_start(search))


def _head_start(search: Search) -> float:
    """Return a low guess at the work of the root's relaxation, which long patterns make slow."""
    problem = search.problem
    num_bins = problem.bins_of(search.incumbent.packing or Counter()).total()
    length = search.root_node.num_copies / num_bins if num_bins else _LONG_PATTERN
    num_rows = problem.num_items + int(search.root_node.limited[: problem.num_bin_types].sum())
    density = max(0.0, min(length, _LONG_PATTERN) - _SHORT_PATTERN) + num_rows / _ROWS_PER_COPY
    return RELAXATION((num_rows * density * min(problem.num_dimensions, 3)) ** 2)


def _keep_descending(search: Search) -> Work[None]:
    """Descend again and again, from the incumbent or else from what first fit can pack."""
    problem = search.problem
    root = search.root_node
    volumes = search.hints.volumes
    if volumes is None:
        rows = [by_volume(root, d) for d in fullest_dimensions(root)]
        volumes = Volumes([row for row in rows if max(row.best) > 0])
    max_copies = _MAX_COPIES
    if problem.conflicts and problem.num_items > _MAX_CONFLICTING:
        max_copies = _MAX_CONFLICTING
    efforts = map(luby, count(1))
    while True:
        packing = search.incumbent.packing
        if packing is None:
            required = root.leave_the_rest()
            order = np.argsort(-problem.shares.sum(axis=1))
            packing = required.packing() + (yield from fill_bins(required, order, patience=0))
            rest = root.fix_packing(packing)
            search.offer(rest)
            if rest.num_copies > max_copies // 2:
                return
        yield PYTHON_STEPS(min(root.num_copies, max_copies) + 5 * len(packing))
        subpacking = Subpacking(problem, packing, max_copies, search.random)
        if len(subpacking.start.pieces):
            yield from _Descent(search, subpacking, volumes).run(efforts)
        yield DELAY


class _Descent:
    """Lowers the cost of one subpacking, in bold steps while those succeed and then in the least.

    `_trust`, from 0 to 1, says how far an attempt moves from the present mix towards the one that
    the volumes suggest.
    """

    def __init__(self, search: Search, subpacking: Subpacking, volumes: Volumes):
        self._search = search
        self._problem = search.problem
        self._random = search.random
        self._subpacking = subpacking
        self._volumes = volumes
        self._mixer = Mixer(search.problem, subpacking, volumes, search.random)
        self._packer = Packer(search.problem, subpacking, search.random)
        self._costs = self._mixer.costs
        self._allocation = subpacking.start
        self._bound_share = _BOUND_SHARE
        self._trust = 1.0

    def run(self, efforts: Iterator[int]) -> Work[None]:
        """Save until that fails too often, or another phase finds a better packing.

        Each failure of a smallest step takes the next of `efforts` for the following attempts.
        """
        incumbent = self._search.incumbent
        step = self._search.root.objective_step
        upper = incumbent.upper
        cost = self._cost(self._allocation)
        boldness = _BOLDEST
        effort = 1
        num_failures = 0
        while num_failures < _MAX_FAILURES and incumbent.upper == upper:
            # The subpacking's part of the gap is in proportion to its cost.
            gap = step if cost == math.inf else max(step, cost * (1 - incumbent.lower / upper))
            saving = step * max(1, int(boldness * gap / step))
            if (yield from self._attempt(cost, saving, effort)):
                cost = self._cost(self._allocation)
                num_failures = 0
                boldness = min(_BOLDEST, boldness * _BOLDER)
                packing = self._subpacking.packing(self._allocation)
                upper = self._problem.cost(packing)
                incumbent.offer_exact(packing, upper)
                yield PYTHON_STEPS(len(self._allocation.pieces) + len(self._subpacking.rest))
            elif saving > max(step, self._costs.min(), _MEEKEST * gap):
                boldness /= 2
            else:
                num_failures += 1
                effort = next(efforts)
                # Up to about one bin, since a larger saving may suit the prices better.
                boldness = max(self._costs.mean() / gap, 2 * _MEEKEST) * self._random.random() ** 2

    def _attempt(self, cost: int | float, saving: int, effort: int) -> Work[bool]:
        """Try to lower `cost` by about `saving`, and say whether that gave a packing."""
        at_bound = self._mix_at_bound(cost, saving)
        budget, counts = at_bound or self._cheaper_mix(cost, saving)
        yield RESTART()
        if counts is None:
            self._trust /= 2
            return False
        tried, violated = yield from self._packer.attempt(self._allocation, counts, budget, effort)
        is_ruined = violated >= _RUINED and violated * len(tried.kinds) >= 1 / _RUINED
        if not is_ruined:
            self._allocation = tried
            self._trust = min(1, 2 * self._trust)
        elif at_bound:
            self._bound_share /= 4
        else:
            self._trust /= 2
        return not violated

    def _cost(self, allocation: Allocation) -> int | float:
        """Return the cost of the bins in use and the penalties, or infinity if a copy is loose."""
        kinds, pieces, homes = allocation
        if (homes < 0).any():
            return math.inf
        is_used = np.bincount(homes, minlength=len(kinds))[1:] > 0
        penalties = self._problem.penalties[self._problem.items[pieces[homes == 0]]]
        return sum(self._costs[kinds[1:][is_used]].tolist()) + sum(penalties.tolist())

    def _mix_at_bound(self, cost: int | float, saving: int) -> tuple[int, IntArray] | None:
        """Now and then, return the cost and the mix at which a bound is reached, if near."""
        counts = self._volumes.cheapest
        in_tree = self._search.hints.bin_counts
        if in_tree and self._random.random() < 0.5:
            counts = in_tree
        if counts is None or self._subpacking.rest or self._random.random() > self._bound_share:
            return None
        budget = sum(map(mul, counts, self._problem.costs.tolist()))
        if cost - 2 * saving - self._costs.max() <= budget < cost:
            return budget, np.array(counts[: len(self._costs)])
        return None

    def _cheaper_mix(self, cost: int | float, saving: int) -> tuple[int | float, IntArray | None]:
        """Return `cost` less `saving` as a budget, and a mix within it if one has room enough.

        While there is no packing, return a mix with plenty of bins instead.
        """
        costs = self._costs
        kinds, _, homes = self._allocation
        present = np.bincount(kinds[1:], minlength=len(costs))
        if cost == math.inf:
            stock = self._subpacking.stock
            plenty = present + 1 + np.count_nonzero(homes < 0)
            return cost, np.where(stock < UNLIMITED, np.minimum(stock, len(homes)), plenty)
        budget = cost - saving
        start = present.astype(float)
        suggested = self._volumes.counts
        if suggested is not None and (saving > 5 * costs.max() or self._random.random() < 0.5):
            aim = suggested * budget / max(suggested @ costs, self._search.incumbent.lower, 1)
            start += self._trust * (aim - start)
        num_trades = int(self._random.integers(1, _MAX_TRADES))
        return budget, self._mixer.choose(start, budget, num_trades)


EXCHANGING = Heuristic("exchanging", _run, Stage.BESIDE_ROOT, share=0.3)
