"""The cheapest whole numbers of bins that hold some worth: a knapsack problem, turned round."""

import math
from bisect import bisect_left
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.interfaces import NodeBound
from vpsolver.search.lower_bounds.volume import by_volume, fullest_dimensions
from vpsolver.search.master.safe_bound import SafeBound, by_rate
from vpsolver.search.master.solution import LPSolution

_STEPS = 300
"""The steps of the search for a cover at each node. It seldom ends in more, if not in these."""

_MAX_CELLS = 20_000_000
"""The most entries of a table, each of which takes a byte and about a nanosecond."""


class Offer(NamedTuple):
    """So many bins of one kind."""

    cost: int
    worth: int
    stock: int


class Purchase(NamedTuple):
    """A bound; the numbers of bins of each kind that reach it, if known; and the steps taken."""

    bound: int | float
    counts: list[int] | None = None
    steps: int = 0


def _bound(lp: LPSolution, cutoff: int | float) -> int | float:
    assert lp.safe_bound is not None
    bound, node = whole_bins(lp.safe_bound, _STEPS, cutoff).bound, lp.node
    # No dual is above its penalty, so volume may tell more of what must be left out.
    if bound < cutoff and len(node.problem.optional_items):
        bound = max(
            bound, whole_bins(by_volume(node, fullest_dimensions(node)[0]), _STEPS, cutoff).bound
        )
    return bound


def whole_bins(found: SafeBound, max_steps: int, cutoff: int | float = math.inf) -> Purchase:
    """Return the least cost of whole bins that hold the worth; `rounded` if that takes long.

    Where that cost is above a cutoff, the cutoff may be returned instead.
    """
    if found.prices.rate is not None or len(found.best) == 1 or isinstance(found.bound, float):
        return Purchase(found.rounded)
    lows, highs = found.node.bin_ranges
    kinds, offers, need, paid = _offers(found, lows, highs)
    more, steps = search_cover(offers, need, int(found.rounded) - paid, max_steps)
    counts = None if more is None else _added(lows, kinds, more)
    # Penalties make many small offers, which are too many to search.
    if counts is None and len(found.node.problem.optional_items):
        counts = cheapest_counts(found, cutoff)
    if counts is None:
        return Purchase(found.rounded, None, steps)
    if sum(map(mul, counts, found.best)) < found.prices.dual_objective:
        return Purchase(cutoff, None, steps)
    cost = found.node.fixed_cost + sum(map(mul, counts, found.node.problem.costs.tolist()))
    return Purchase(max(found.rounded, min(cost, cutoff)), counts, steps)


def cheapest_counts(found: SafeBound, cutoff: int | float, spare: int = 0) -> list[int] | None:
    """Return the cheapest whole numbers of bins that hold the worth and some to spare.

    If none do below the cutoff, any are returned. ``None`` says that finding them takes long.
    """
    if cutoff == math.inf or isinstance(found.bound, float) or found.rounded >= cutoff:
        return None
    lows, highs = map(list, found.node.bin_ranges)
    gap = found.gap_below(cutoff)
    for kind, margin in enumerate(found.margins):
        if margin > 0:
            highs[kind] = min(highs[kind], lows[kind] + gap // margin)
        elif margin < 0:
            lows[kind] = max(lows[kind], highs[kind] - gap // -margin)
    kinds, offers, need, paid = _offers(found, lows, highs)
    counts = tabulate_cover(offers, need + spare, int(cutoff) - paid)
    return None if counts is None else _added(lows, kinds, counts)


def _added(lows: list[int], kinds: list[int], more: list[int]) -> list[int]:
    extra = dict(zip(kinds, more, strict=False))
    return [low + extra.get(kind, 0) for kind, low in enumerate(lows)]


def _offers(
    found: SafeBound, lows: list[int], highs: list[int]
) -> tuple[list[int], list[Offer], int, int]:
    """Return the kinds with a choice, their offers, the worth to cover, and the cost so far."""
    costs = found.node.problem.costs.tolist()
    kinds = [kind for kind in by_rate(costs, found.best) if highs[kind] > lows[kind]]
    offers = [Offer(costs[k], found.best[k], highs[k] - lows[k]) for k in kinds]
    need = found.prices.dual_objective - sum(map(mul, found.best, lows))
    return kinds, offers, need, found.node.fixed_cost + sum(map(mul, costs, lows))


def search_cover(
    offers: list[Offer], need: int, least: int, max_steps: int
) -> tuple[list[int] | None, int]:
    """Return the counts in a cheapest cover by offers in order of rate, and the steps taken.

    No cover costs under `least`. The counts are ``None`` if the steps run out.
    """
    held = [0, *accumulate(worth * stock for _, worth, stock in offers)]
    paid = [0, *accumulate(cost * stock for cost, _, stock in offers)]
    cheapest, best, path = paid[-1], [stock for *_, stock in offers if need > 0], [0] * len(offers)
    pending = [(0, need, 0, UNLIMITED)] if need > 0 else []
    for step in range(max_steps):
        if not pending or cheapest <= least:
            return best, step
        level, left, spent, most = pending.pop()
        cost, worth, stock = offers[level]
        path[level] = count = min(most, stock, -(-left // worth))
        rest, total = left - count * worth, spent + count * cost
        if rest <= 0:
            if total < cheapest:
                cheapest, best = total, path[: level + 1]
        else:
            # Where the later offers cannot do better even in fractions, fewer of this one cannot.
            end = bisect_left(held, held[level + 1] + rest) - 1
            if end == len(offers):
                continue
            part = (held[level + 1] + rest - held[end]) * offers[end][0]
            if total + paid[end] - paid[level + 1] - (-part // offers[end][1]) >= cheapest:
                continue
        if count:
            pending.append((level, left, spent, count - 1))
        if rest > 0:
            pending.append((level + 1, rest, total, UNLIMITED))
    return None, max_steps


def tabulate_cover(offers: list[Offer], need: int, most: int) -> list[int] | None:
    """Return the counts in a cheapest cover, by a table of the most worth for each cost.

    If every cover costs more than `most` they are those of the whole stock. ``None`` says that the
    table would be too large.
    """
    batches = []
    for place, (_, worth, stock) in enumerate(offers):
        left, size = min(stock, -(-need // worth)), 1
        while left > 0:
            batches.append((place, min(size, left)))
            left, size = left - size, 2 * size
    most = min(most, sum(offers[place].cost * size for place, size in batches))
    if most < 0 or need >= UNLIMITED or (most + 1) * (len(batches) + 8) > _MAX_CELLS:
        return None
    held, taken = np.zeros(most + 1, np.int64), np.zeros((len(batches), most + 1), bool)
    for row, (place, size) in zip(taken, batches, strict=True):
        if (cost := offers[place].cost * size) <= most:
            worth = min(offers[place].worth * size, need)
            more = np.minimum(held[: most + 1 - cost], need - worth) + worth
            np.greater(more, held[cost:], out=row[cost:])
            np.maximum(held[cost:], more, out=held[cost:])
    if held[-1] < need:
        return [offer.stock for offer in offers]
    counts, spent = [0] * len(offers), int(np.argmax(held >= need))
    for row, (place, size) in zip(taken[::-1], batches[::-1], strict=True):
        if row[spent]:
            counts[place] += size
            spent -= offers[place].cost * size
    return counts


_NEEDS = Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES
WHOLE_BINS = NodeBound("whole bins", _bound, accepts=ANY, needs=_NEEDS)
