"""The cheapest whole numbers of bins that hold some worth: a knapsack problem, turned round."""

from bisect import bisect_left
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from vpsolver.problem.integers import UNLIMITED

_MAX_CELLS = 20_000_000
"""The most entries of a table, each of which takes a byte and about a nanosecond."""


class Offer(NamedTuple):
    """So many bins of one kind."""

    cost: int
    worth: int
    stock: int


def search_cover(offers: list[Offer], need: int, least: int, max_steps: int) -> int | None:
    """Return the least cost of a cover by offers in order of rate; ``None`` if the steps run out.

    No cover costs under `least`.
    """
    held = [0, *accumulate(worth * stock for _, worth, stock in offers)]
    paid = [0, *accumulate(cost * stock for cost, _, stock in offers)]
    cheapest = paid[-1]
    pending = [(0, need, 0, UNLIMITED)] if need > 0 else []
    for _ in range(max_steps):
        if not pending or cheapest <= least:
            return max(cheapest if need > 0 else 0, least)
        level, left, spent, most = pending.pop()
        cost, worth, stock = offers[level]
        count = min(most, stock, -(-left // worth))
        rest, total = left - count * worth, spent + count * cost
        if rest <= 0:
            cheapest = min(cheapest, total)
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
    return None


def tabulate_cover(offers: list[Offer], need: int, most: int) -> list[int] | None:
    """Return the counts in a cheapest cover, by a table of the most worth for each cost.

    If every cover costs more than `most` they are those of the whole stock. ``None`` says that the
    table would be too large.
    """
    lots = []
    for place, (_, worth, stock) in enumerate(offers):
        left, size = min(stock, -(-need // worth)), 1
        while left > 0:
            lots.append((place, min(size, left)))
            left, size = left - size, 2 * size
    most = min(most, sum(offers[place].cost * size for place, size in lots))
    if most < 0 or need >= UNLIMITED or (most + 1) * (len(lots) + 8) > _MAX_CELLS:
        return None
    held, taken = np.zeros(most + 1, np.int64), np.zeros((len(lots), most + 1), bool)
    for row, (place, size) in zip(taken, lots, strict=True):
        if (cost := offers[place].cost * size) <= most:
            worth = min(offers[place].worth * size, need)
            more = np.minimum(held[: most + 1 - cost], need - worth) + worth
            np.greater(more, held[cost:], out=row[cost:])
            np.maximum(held[cost:], more, out=held[cost:])
    if held[-1] < need:
        return [offer.stock for offer in offers]
    counts, spent = [0] * len(offers), int(np.argmax(held >= need))
    for row, (place, size) in zip(taken[::-1], lots[::-1], strict=True):
        if row[spent]:
            counts[place] += size
            spent -= offers[place].cost * size
    return counts
