"""Diving: fill some bins as the relaxation suggests, solve it again, and back up if stuck."""

import math
from collections.abc import Iterator
from itertools import count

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

_WIDTH, _FIRST_FAILURES, _FAILURES = 3, 3, 10
"""The patterns tried at each depth; and the dead ends that the first dive and a short later one
may meet. More of either mend the last bins, and fewer leave time for another start."""

_NOISE = 0.3
"""How far a later dive departs from the solution: the most that is added to a pattern's amount."""


def dive(search: Search, root: LPSolution, max_failures: int, noise: float = 0.0) -> Work[None]:
    """Search depth first from a relaxation for a cheaper packing."""
    incumbent = search.incumbent
    trail: list[tuple[LPSolution, float, Iterator[IntArray]]] = []
    lp, level, deepest = root, -math.inf, 0
    while True:
        level = max(level, lp.level, incumbent.lower)
        if level >= incumbent.upper:
            max_failures -= 1
            if trail and len(trail) > deepest:
                deepest = len(trail)
                yield from pack_greedily(search, trail[-1][0].node)
        elif not search.offer(lp.fix(lp.whole_part())):
            trail.append((lp, level, _choices(search, lp, noise)))

        counts = None
        while trail and counts is None:
            parent, level, choices = trail[-1]
            counts = next(choices, None) if level < incumbent.upper else None
            if counts is None:
                trail.pop()
        if counts is None or max_failures < 0:
            return
        node = parent.fix(counts)
        yield DIVE_STEP(parent.pool.columns.size)
        lp = yield from search.relax(
            node,
            parent.start,
            parent.pool.at(node),
            UntilRounded(known_bound=level, cutoff=incumbent.upper, max_work=PRICING_WORK),
        )


def _dive_first(search: Search) -> Work[None]:
    """Round the root's solution down and finish greedily; then dive from it."""
    root = search.root_lp
    if search.suits_barrier(search.root_node):  # A dive needs a vertex.
        enough = max(search.incumbent.lower, root.level if root.value < math.inf else 0)
        root = yield from search.relax(
            search.root_node,
            search.start,
            search.pool,
            UntilRounded(known_bound=enough, max_work=PRICING_WORK),
        )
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
    """Yield bins to fill: the solution's whole part, several patterns, then single ones."""
    whole = lp.whole_part()
    # Leaving a few bins open gives the rest of the dive more to work with.
    whole -= (whole > 0) & (search.random.random(len(whole)) < noise)
    if whole.any():
        yield whole
    jitter = noise * search.random.random(len(whole))
    ranked = np.argsort(-((lp.amounts + WHOLE) % 1 + jitter), kind="stable")
    # A large relaxation is too slow to solve again for each bin, and has room for a bold step.
    num_bins = lp.count_bins()[: lp.node.problem.num_bin_types].sum()
    parameters = search.options.parameters
    most = min((len(ranked) - parameters.dive_small) // parameters.dive_stride, int(num_bins) // 4)
    if most > 1:
        yield _disjoint(lp, ranked, most)
    for column in ranked[:_WIDTH]:
        yield (np.arange(len(ranked)) == column).astype(np.int64)


def _disjoint(lp: LPSolution, ranked: IntArray, most: int) -> IntArray:
    """Return a bin each of the first so many patterns that share no item type and are in stock."""
    counts = np.zeros(len(ranked), np.int64)
    problem, stock = lp.node.problem, lp.node.most.copy()
    taken: set[int] = set()
    best = ranked[: 3 * most]
    for place, column in zip(best, lp.used.take(best).patterns(problem), strict=True):
        items = {problem.items[piece] for piece, _ in column.pieces if piece < problem.num_pieces}
        if most and stock[column.kind] and taken.isdisjoint(items):
            counts[place] = 1
            taken |= items
            stock[column.kind] -= 1
            most -= 1
    return counts


FIRST_DIVE = Heuristic("first dive", _dive_first, Stage.AFTER_ROOT, phase="diving", accepts=ANY)
RANDOM_DIVES = Heuristic(
    "random dives", _keep_diving, Stage.BESIDE_TREE, 0.3, "diving", accepts=ANY
)
