"""Diving: fill some bins as the relaxation suggests, solve it again, and back up if stuck."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from vpsolver.problem.integers import IntArray
from vpsolver.search.context import Search
from vpsolver.search.heuristics.greedy import pack_greedily
from vpsolver.search.master.relaxed import WHOLE, Relaxed
from vpsolver.search.work import Work, luby

PRICING_WORK = 30_000
"""A heuristic proves nothing, so it gives up on a round of pricing after this much work."""

_WIDTH = 3

_SMALL, _STRIDE = 100, 6
"""Of the patterns in use beyond a small number, one in so many is fixed at once."""


def dive(search: Search, root: Relaxed, max_failures: int, noise: float = 0.0) -> Work[None]:
    """Search depth first from a relaxation for a cheaper packing."""
    ledger = search.ledger
    trail: list[tuple[Relaxed, float, Iterator[IntArray]]] = []
    relaxed, level, deepest = root, -math.inf, 0
    while True:
        level = max(level, relaxed.level, ledger.bound)
        if level >= ledger.cost:
            max_failures -= 1
            if trail and len(trail) > deepest:
                deepest = len(trail)
                yield from pack_greedily(search, trail[-1][0].node)
        elif not search.offer(relaxed.fix(relaxed.whole_part())):
            trail.append((relaxed, level, _choices(search, relaxed, noise)))

        counts = None
        while trail and counts is None:
            parent, level, choices = trail[-1]
            counts = next(choices, None) if level < ledger.cost else None
            if counts is None:
                trail.pop()
        if counts is None or max_failures < 0:
            return
        node = parent.fix(counts)
        yield 400 + 0.01 * parent.pool.columns.size
        relaxed = yield from search.relax(
            node,
            parent.start,
            parent.pool.at(node),
            enough=level,
            cutoff=ledger.cost,
            max_work=PRICING_WORK,
        )


def keep_diving(search: Search) -> Work[None]:
    """Dive again and again, with choices that are partly random."""
    ledger, origin, root = search.ledger, None, None
    for attempt in count(1):
        core = search.core
        latest = core if core.capped(ledger.cost) == ledger.cost else search.relaxed
        if root is None or latest is not origin:
            origin = latest
            root = yield from search.relax(
                origin.node, origin.start, origin.pool, enough=ledger.bound, max_work=PRICING_WORK
            )
        yield 1000
        yield from dive(search, root, 10 * luby(attempt), noise=0.3)


class CountDiver:
    """Dives once within each set of numbers of bins that the tree finds whole."""

    def __init__(self, search: Search):
        self._search = search
        self._seen: set[tuple[int, ...]] = set()

    def __call__(self, relaxed: Relaxed) -> Work[None]:
        """Take the numbers of bins of a relaxation as the stock."""
        search, most = self._search, np.rint(relaxed.count_bins()).astype(np.int64)
        if len(most) == 1:
            return
        for column, number in relaxed.node.fixed:
            most[column.bin_type] += number
        search.counts = counts = tuple(most.tolist())
        if counts not in self._seen:
            self._seen.add(counts)
            # With no lower limits the relaxation saves what room it can, which the dive will need.
            node = replace(search.root, most=most)
            root = yield from search.relax(
                node, relaxed.start, search.pool, exactly=True, max_work=PRICING_WORK
            )
            yield from dive(search, root, 8)


def _choices(search: Search, relaxed: Relaxed, noise: float) -> Iterator[IntArray]:
    """Yield bins to fill: the solution's whole part, several patterns, then single ones."""
    whole = relaxed.whole_part()
    # Leaving a few bins open gives the rest of the dive more to work with.
    whole -= (whole > 0) & (search.random.random(len(whole)) < noise)
    if whole.any():
        yield whole
    jitter = noise * search.random.random(len(whole))
    ranked = np.argsort(-((relaxed.amounts + WHOLE) % 1 + jitter), kind="stable")
    # A large relaxation is too slow to solve again for each bin, and has room for a bold step.
    num_bins = relaxed.count_bins()[: relaxed.node.problem.num_bin_types].sum()
    if (most := min((len(ranked) - _SMALL) // _STRIDE, int(num_bins) // 4)) > 1:
        yield _disjoint(relaxed, ranked, most)
    for column in ranked[:_WIDTH]:
        yield (np.arange(len(ranked)) == column).astype(np.int64)


def _disjoint(relaxed: Relaxed, ranked: IntArray, most: int) -> IntArray:
    """Return a bin each of the first so many patterns that share no item type and are in stock."""
    counts = np.zeros(len(ranked), np.int64)
    problem, stock = relaxed.node.problem, relaxed.node.most.copy()
    taken: set[int] = set()
    best = ranked[: 3 * most]
    for place, column in zip(best, relaxed.used.take(best).patterns(problem), strict=True):
        items = {problem.items[piece] for piece, _ in column.pieces if piece < problem.num_pieces}
        if most and stock[column.bin_type] and taken.isdisjoint(items):
            counts[place] = 1
            taken |= items
            stock[column.bin_type] -= 1
            most -= 1
    return counts
