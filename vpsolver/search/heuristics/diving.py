"""Diving: fill some bins as the relaxation suggests, solve it again, and back up if stuck."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.heuristics.greedy import pack_greedily
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.master.solution import WHOLE, LPSolution
from vpsolver.search.master.stop_rules import UntilRounded
from vpsolver.search.state.scheduler import luby
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import DIVE_STEP, RESTART, Work
from vpsolver.support.arrays import IntArray

PRICING_WORK = 30_000
"""A heuristic proves nothing, so it gives up on a round of pricing after this much work."""

_WIDTH = 3
"""The single patterns tried at each depth. More mend the last bins, and back up more slowly."""

_FIRST_FAILURES = 3
"""The dead ends that the first dive may meet. More mend the last bins, and delay the tree."""

_FAILURES = 10
"""The dead ends that the shortest later dive may meet. Fewer leave time for another start."""

_NOISE = 0.3
"""How far a later dive departs from the solution: the most that is added to a pattern's amount."""


class _Fork(NamedTuple):
    """A relaxation on a dive's trail, the least cost in reach from it, and its untried choices."""

    lp: LPSolution
    level: float
    choices: Iterator[IntArray]


def dive(search: Search, root: LPSolution, max_failures: int, noise: float = 0.0) -> Work[None]:
    """Search depth first from a relaxation for a cheaper packing.

    The dive ends after more than `max_failures` dead ends. With `noise`, from 0 to 1, its choices
    are partly random.
    """
    incumbent = search.incumbent
    trail: list[_Fork] = []
    lp = root
    level = -math.inf
    deepest_failure = 0
    while True:
        level = max(level, lp.level, incumbent.lower)
        if level >= incumbent.upper:
            max_failures -= 1
            if len(trail) > deepest_failure:
                deepest_failure = len(trail)
                yield from pack_greedily(search, trail[-1].lp.node)
        elif not search.offer(lp.fix(lp.whole_part())):
            trail.append(_Fork(lp, level, _choices(search, lp, noise)))

        counts = _next_choice(trail, incumbent.upper)
        if counts is None or max_failures < 0:
            return
        parent, level, _ = trail[-1]
        node = parent.fix(counts)
        yield DIVE_STEP(parent.pool.columns.size)
        stop = UntilRounded(known_bound=level, cutoff=incumbent.upper, max_work=PRICING_WORK)
        lp = yield from search.relax(node, parent.start, parent.pool.at(node), stop)


def _next_choice(trail: list[_Fork], cutoff: float) -> IntArray | None:
    """Back up to the last fork below `cutoff` that has a choice left, and return that choice."""
    while trail:
        if trail[-1].level < cutoff:
            counts = next(trail[-1].choices, None)
            if counts is not None:
                return counts
        trail.pop()
    return None


def _dive_first(search: Search) -> Work[None]:
    """Round the root's solution down and finish greedily; then dive from it."""
    root = search.root_lp
    if search.suits_barrier(search.root_node):  # A dive needs a vertex.
        level = root.level if root.value < math.inf else 0
        stop = UntilRounded(known_bound=max(search.incumbent.lower, level), max_work=PRICING_WORK)
        root = yield from search.relax(search.root_node, search.start, search.pool, stop)
    if len(root.used):
        yield from pack_greedily(search, root.fix(root.whole_part()))
        yield from dive(search, root, _FIRST_FAILURES)


def _keep_diving(search: Search) -> Work[None]:
    """Dive again and again, with choices that are partly random."""
    incumbent, origin, root = search.incumbent, None, None
    for attempt in count(1):
        reduced_root = search.reduced_root
        latest = (
            reduced_root
            if reduced_root.capped(incumbent.upper) == incumbent.upper
            else search.root_lp
        )
        if root is None or latest is not origin:
            origin = latest
            root = yield from search.relax(
                origin.node,
                origin.start,
                origin.pool,
                UntilRounded(known_bound=incumbent.lower, max_work=PRICING_WORK),
            )
        yield RESTART()
        yield from dive(search, root, _FAILURES * luby(attempt), _NOISE)


def _choices(search: Search, lp: LPSolution, noise: float) -> Iterator[IntArray]:
    """Yield the ways to go on from a solution, each as the bins to fill with each of its patterns.

    First comes the solution's whole part, then several patterns at once, and then single ones.
    """
    whole = lp.whole_part()
    # Leaving a few bins open gives the rest of the dive more to work with.
    is_spared = (whole > 0) & (search.random.random(len(whole)) < noise)
    whole[is_spared] -= 1
    if whole.any():
        yield whole
    fractions = (lp.amounts + WHOLE) % 1
    jitter = noise * search.random.random(len(whole))
    ranked = np.argsort(-(fractions + jitter), kind="stable")
    # A large relaxation is too slow to solve again for each bin, and has room for a bold step.
    num_bins = int(lp.count_bins()[: lp.node.problem.num_bin_types].sum())
    parameters = search.options.parameters
    at_once = min((len(ranked) - parameters.dive_small) // parameters.dive_stride, num_bins // 4)
    if at_once > 1:
        yield _disjoint(lp, ranked, at_once)
    for column in ranked[:_WIDTH]:
        single = np.zeros(len(ranked), np.int64)
        single[column] = 1
        yield single


def _disjoint(lp: LPSolution, ranked: IntArray, max_bins: int) -> IntArray:
    """Return one bin each of up to `max_bins` patterns that share no item type and are in stock.

    The patterns are taken greedily from the top of `ranked`.
    """
    problem = lp.node.problem
    stock = lp.node.most.copy()
    counts = np.zeros(len(ranked), np.int64)
    taken: set[int] = set()
    candidates = ranked[: 3 * max_bins]
    for place, column in zip(candidates, lp.used.take(candidates).patterns(problem), strict=True):
        items = {problem.items[piece] for piece, _ in column.pieces if piece < problem.num_pieces}
        if max_bins and stock[column.kind] and taken.isdisjoint(items):
            counts[place] = 1
            taken |= items
            stock[column.kind] -= 1
            max_bins -= 1
    return counts


FIRST_DIVE = Heuristic("first dive", _dive_first, Stage.AFTER_ROOT, phase="diving", accepts=ANY)
RANDOM_DIVES = Heuristic(
    "random dives", _keep_diving, Stage.BESIDE_TREE, 0.3, "diving", accepts=ANY
)
