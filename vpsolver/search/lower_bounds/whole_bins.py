"""The cheapest whole numbers of bins that hold a dual objective: a knapsack problem, turned round.

The bins of any packing have values that add up to the dual objective of a safe bound, and none is
above the best of its kind. So the cheapest whole bins that *cover* that much bound the cost.
"""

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

_NODE_STEPS = 300
"""The steps of the search for a cover at each node. It seldom ends in more, if not in these."""

_MAX_CELLS = 20_000_000
"""The most entries of a table, each of which takes a byte and about a nanosecond."""


class Offer(NamedTuple):
    """The bins of one kind that can be had: the cost and the value of each, and their number."""

    cost: int
    value: int
    stock: int


class CoverBound(NamedTuple):
    """A bound; the numbers of bins of each kind that reach it, if known; and the steps taken."""

    bound: int | float
    counts: list[int] | None = None
    steps: int = 0


class _CoverProblem:
    """What is left to cover, once each kind has its `lows` bins and may have up to its `highs`.

    Attributes
    ----------
    offers
        The kinds that have a value and a choice, by rising cost for their value.
    need, paid
        The value that is still to cover, and the cost so far.
    """

    def __init__(self, safe_bound: SafeBound, lows: list[int], highs: list[int]):
        costs = safe_bound.node.problem.costs.tolist()
        best = safe_bound.best
        self._lows = lows
        self._kinds = [kind for kind in by_rate(costs, best) if highs[kind] > lows[kind]]
        self.offers = [Offer(costs[k], best[k], highs[k] - lows[k]) for k in self._kinds]
        self.need = safe_bound.prices.dual_objective - sum(map(mul, best, lows))
        self.paid = safe_bound.node.fixed_cost + sum(map(mul, costs, lows))

    def counts_by_kind(self, taken: list[int]) -> list[int]:
        """Return all the bins of each kind, given the numbers `taken` of the first offers."""
        counts = self._lows.copy()
        for kind, count in zip(self._kinds, taken, strict=False):
            counts[kind] += count
        return counts


def _bound(lp: LPSolution, cutoff: int | float) -> int | float:
    assert lp.safe_bound is not None
    node = lp.node
    bound = whole_bins(lp.safe_bound, _NODE_STEPS, cutoff).bound
    if bound >= cutoff or not len(node.problem.optional_items):
        return bound
    # No dual is above its penalty, so volume may tell more of what must be left out.
    volume_bound = by_volume(node, fullest_dimensions(node)[0])
    return max(bound, whole_bins(volume_bound, _NODE_STEPS, cutoff).bound)


def whole_bins(safe_bound: SafeBound, max_steps: int, cutoff: int | float = math.inf) -> CoverBound:
    """Return the least cost of whole bins that cover the dual objective of `safe_bound`.

    Where that cost is above `cutoff`, the cutoff may be returned instead. Where finding it takes
    more than `max_steps`, the safe bound itself is.
    """
    node, rounded = safe_bound.node, safe_bound.rounded
    has_element_costs = safe_bound.prices.rate is not None
    if has_element_costs or len(safe_bound.best) == 1 or isinstance(safe_bound.bound, float):
        return CoverBound(rounded)
    cover = _CoverProblem(safe_bound, *node.bin_ranges)
    taken, steps = search_cover(cover.offers, cover.need, int(rounded) - cover.paid, max_steps)
    counts = None
    if taken is not None:
        counts = cover.counts_by_kind(taken)
    elif len(node.problem.optional_items):
        # Penalties make many small offers, which are too many to search.
        counts = cheapest_counts(safe_bound, cutoff)
    if counts is None:
        return CoverBound(rounded, steps=steps)
    if sum(map(mul, counts, safe_bound.best)) < safe_bound.prices.dual_objective:
        return CoverBound(cutoff, steps=steps)  # No cover is below the cutoff.
    cost = node.fixed_cost + sum(map(mul, counts, node.problem.costs.tolist()))
    return CoverBound(max(rounded, min(cost, cutoff)), counts, steps)


def cheapest_counts(safe_bound: SafeBound, cutoff: int | float, spare: int = 0) -> list[int] | None:
    """Return the cheapest whole bins of each kind that cover the dual objective and `spare` more.

    If no cover is below `cutoff`, any numbers are returned. ``None`` says that there is no finite
    gap to search, or that the table for it would be too large.
    """
    if cutoff == math.inf or isinstance(safe_bound.bound, float) or safe_bound.rounded >= cutoff:
        return None
    # Each bin away from the end of its range that the bound assumes adds its margin to the cost.
    lows, highs = map(list, safe_bound.node.bin_ranges)
    gap = safe_bound.gap_below(cutoff)
    for kind, margin in enumerate(safe_bound.margins):
        if margin > 0:
            highs[kind] = min(highs[kind], lows[kind] + gap // margin)
        elif margin < 0:
            lows[kind] = max(lows[kind], highs[kind] - gap // -margin)
    cover = _CoverProblem(safe_bound, lows, highs)
    taken = tabulate_cover(cover.offers, cover.need + spare, int(cutoff) - cover.paid)
    if taken is None:
        return None
    return cover.counts_by_kind(taken)


def search_cover(
    offers: list[Offer], need: int, least_cost: int, max_steps: int
) -> tuple[list[int] | None, int]:
    """Search depth first for the cheapest cover of `need` by `offers`, which are in order of rate.

    Return how many it takes of the first offers, or ``None`` after `max_steps`; and the steps
    taken. Without any cover it takes the whole stock. No cover may cost less than `least_cost`.
    """
    if need <= 0:
        return [], 0
    value_before = [0, *accumulate(offer.value * offer.stock for offer in offers)]
    cost_before = [0, *accumulate(offer.cost * offer.stock for offer in offers)]

    def fractional_cost(first: int, missing: int) -> int | float:
        """Return the cost, rounded up, of `missing` from the offers from `first` on."""
        target = value_before[first] + missing
        last = bisect_left(value_before, target) - 1
        if last == len(offers):
            return math.inf
        cost, value, _ = offers[last]
        for_last = -(-(target - value_before[last]) * cost // value)
        return cost_before[last] - cost_before[first] + for_last

    best = [offer.stock for offer in offers]
    best_cost = cost_before[-1]
    taken = [0] * len(offers)
    # Each entry: an offer, the value missing and the cost spent before it, and the most to take.
    pending = [(0, need, 0, UNLIMITED)]
    for step in range(max_steps):
        if not pending or best_cost <= least_cost:
            return best, step
        level, missing, spent, most = pending.pop()
        cost, value, stock = offers[level]
        count = min(most, stock, -(-missing // value))
        taken[level] = count
        still_missing = missing - count * value
        total = spent + count * cost
        if still_missing > 0 and total + fractional_cost(level + 1, still_missing) >= best_cost:
            continue  # The later offers have worse rates, so fewer of this one cannot help either.
        if count:
            pending.append((level, missing, spent, count - 1))
        if still_missing > 0:
            pending.append((level + 1, still_missing, total, UNLIMITED))
        elif total < best_cost:
            best = taken[: level + 1]
            best_cost = total
    return None, max_steps


def tabulate_cover(offers: list[Offer], need: int, max_cost: int) -> list[int] | None:
    """Return how many of each of `offers` a cheapest cover of `need` takes, by a table over costs.

    If every cover costs more than `max_cost`, that is the whole stock. ``None`` says that the table
    would be too large.
    """
    bundles = _bundles(offers, need)
    max_cost = min(max_cost, sum(offers[place].cost * size for place, size in bundles))
    if max_cost < 0 or need >= UNLIMITED or (max_cost + 1) * (len(bundles) + 8) > _MAX_CELLS:
        return None

    # For each cost, the most value up to the need; and for each bundle, whether that takes it.
    values = np.zeros(max_cost + 1, np.int64)
    is_taken = np.zeros((len(bundles), max_cost + 1), bool)
    for row, (place, size) in zip(is_taken, bundles, strict=True):
        cost = offers[place].cost * size
        if cost > max_cost:
            continue
        value = min(offers[place].value * size, need)
        with_bundle = np.minimum(values[: max_cost + 1 - cost], need - value) + value
        np.greater(with_bundle, values[cost:], out=row[cost:])
        np.maximum(values[cost:], with_bundle, out=values[cost:])
    if values[-1] < need:
        return [offer.stock for offer in offers]

    counts = [0] * len(offers)
    spent = int(np.argmax(values >= need))
    for row, (place, size) in zip(is_taken[::-1], bundles[::-1], strict=True):
        if row[spent]:
            counts[place] += size
            spent -= offers[place].cost * size
    return counts


def _bundles(offers: list[Offer], need: int) -> list[tuple[int, int]]:
    """Return pairs of an offer's place and 1, 2, 4, ... bins, which add up to any useful number."""
    bundles = []
    for place, offer in enumerate(offers):
        left = min(offer.stock, -(-need // offer.value))
        size = 1
        while left > 0:
            bundles.append((place, min(size, left)))
            left -= size
            size *= 2
    return bundles


_NEEDS = Feature.SEVERAL_BIN_TYPES | Feature.OPTIONAL_COPIES
WHOLE_BINS = NodeBound("whole bins", _bound, accepts=ANY, needs=_NEEDS)
