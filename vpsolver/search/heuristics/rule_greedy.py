"""A first packing under a rule, from its `add` alone: fill one bin after another."""

from collections import Counter

import numpy as np

from vpsolver.problem.problem import Packing, Problem
from vpsolver.search.heuristics.rule_bins import (
    REFUSED,
    UNFINISHED,
    Bin,
    RuleBins,
    with_copy,
    without_copy,
)
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import IntArray
from vpsolver.support.clock import Clock

_MAX_KINDS = 8
"""The bin types tried for each bin. More find a cheaper one, in more calls of the rule."""

_MAX_REFUSALS = 300
"""A bin is closed after the rule has refused this many copies. More give fuller bins, slowly."""

_MAX_COPIES = 400
"""The most copies in a bin. The calls of the rule grow with their square."""

_MAX_WAITING = 1500
"""How many of the next pieces in the order a bin is filled from. More give fuller bins, slowly."""

_MAX_CHECKED = 8
"""How many copies of each bin put the promise `monotone` to the test, at two prices each."""


def demanding_first(problem: Problem, clock: Clock) -> list[int]:
    """Return the item types, first those that alone leave a bin least room or make it dearest.

    In this order a later copy seldom changes a bin's state, so many states have the same future.
    """
    rule = problem.rule
    assert rule is not None
    has_capacity = rule.rule.capacity is not None
    kind = int(np.argmax(problem.bin_volumes))
    fits = problem.fitting(kind)
    sizes = problem.shares.sum(axis=1).tolist()
    keys = []
    for item, piece in enumerate(problem.first_pieces[:-1].tolist()):
        room = []
        extra = None
        if fits[piece] and problem.demands[item] and (rule.has_costs or has_capacity):
            clock.check()
            states, extra, _ = rule.follow([(item, problem.option_list[piece])], kind)
            if has_capacity and len(states) > 1:
                room = list(rule.room(states[1], kind))
        keys.append((room, -(extra or 0), -sizes[piece]))
    return sorted(range(len(keys)), key=keys.__getitem__)


def fill_by_rule(bins: RuleBins, items: list[int], reach: int = 1) -> Work[Packing]:
    """Pack the item types in the order `items`, as far as they go in. Bins may be `UNFINISHED`.

    After a bin's first copy, the largest of the next `reach` pieces that fit is tried first.
    """
    problem = bins.problem
    places = np.argsort(items)[problem.items]
    waiting = np.lexsort((problem.shares.sum(axis=1), places))
    waiting = waiting[problem.options[waiting] >= 0]
    left = problem.demands.copy()
    stock = problem.stock[: problem.num_bin_types].copy()
    kinds = np.argsort(problem.costs[: len(stock)] / (problem.bin_volumes + 1e-9), kind="stable")
    penalties = problem.penalties * float(problem.cost_unit)
    packing: Packing = Counter()
    while True:
        waiting = waiting[left[problem.items[waiting]] > 0]
        if not len(waiting):
            break
        is_required = (left > problem.optional)[problem.items[waiting]]
        order = np.append(waiting[is_required], waiting[~is_required])[:_MAX_WAITING]
        work_before = bins.work
        tried = _fill_each_type(bins, kinds[stock[kinds] > 0], order, left, reach)
        yield bins.work - work_before + (100 + 0.05 * len(waiting)) * len(tried)
        if not tried:
            break
        _, kind, held = min(tried)
        _test_promise(bins, kind, held)

        copies = Counter(bins.copies[rank][0] for rank in held)
        count = min(int(stock[kind]), *(int(left[item]) // n for item, n in copies.items()))
        if bins.price(kind, held) >= sum(penalties[item] * n for item, n in copies.items()):
            # Such a bin is dearer than leaving its copies out, so it serves only required ones.
            needed = max(-((problem.optional[i] - left[i]) // n) for i, n in copies.items())
            count = min(count, int(needed))
            if count <= 0:
                break
        packing[bins.column(kind, held)] += count
        stock[kind] -= count
        for item, n in copies.items():
            left[item] -= n * count
    return packing + problem.leaving_out(np.minimum(left, problem.optional)[problem.optional_items])


def _fill_each_type(
    bins: RuleBins, kinds: IntArray, order: IntArray, left: IntArray, reach: int
) -> list[tuple[float, int, Bin]]:
    """Fill a bin of each of the first few `kinds`; list its price for its size, type and copies."""
    tried: list[tuple[float, int, Bin]] = []
    for kind in kinds.tolist():
        if len(tried) == _MAX_KINDS:
            break
        held = _fill(bins, kind, order, left.copy(), reach)
        if held:
            size = sum(bins.sizes[rank] + 1e-6 for rank in held)
            tried.append((bins.price(kind, held) / size, kind, held))
    return tried


def _test_promise(bins: RuleBins, kind: int, held: Bin) -> None:
    """Raise if the rule is `monotone`, yet one of a few parts of a bin is dearer than the bin."""
    rule = bins.problem.rule
    assert rule is not None
    if rule.rule.monotone:
        for rank in set(held[:_MAX_CHECKED]):
            for part in without_copy(held, rank), (rank,):
                bins.check_promise(kind, part, bins.price(kind, held))


def _fill(bins: RuleBins, kind: int, order: IntArray, left: IntArray, reach: int) -> Bin:
    """Fill one bin with pieces in `order`, and take its copies off `left`.

    Return the fullest bin on the way that may end, or else the fullest.
    """
    problem = bins.problem
    room = problem.capacities[kind]
    held: Bin = ()
    finished: Bin = ()
    num_refused = 0
    while len(held) < _MAX_COPIES:
        order = order[(problem.weights[order] <= room).all(axis=1)]
        if held and reach > 1:
            sizes = problem.shares[order[:reach]].sum(axis=1)
            order = np.append(order[np.argsort(-sizes, kind="stable")], order[reach:])
        for place, piece in enumerate(order[: _MAX_REFUSALS - num_refused].tolist()):
            item = problem.item_list[piece]
            if not left[item]:
                continue
            fuller = with_copy(held, bins.ranks[piece])
            price = bins.price(kind, fuller)
            if price < REFUSED:
                order = order[place:]
                break
            num_refused += 1
        else:
            break
        held = fuller
        room = room - problem.weights[piece]
        left[item] -= 1
        if price < UNFINISHED:
            finished = held
    return finished or held
