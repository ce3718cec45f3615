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

_MAX_KINDS, _MAX_REFUSALS, _MAX_COPIES = 8, 300, 400
"""For each bin: the bin types tried, the refusals after which it is closed, and the most copies."""

_MAX_WAITING = 1500
"""Each bin is filled from so many of the pieces that are next in the order."""

_MAX_CHECKED = 8
"""With so many copies of each bin, the promise `monotone` is put to the test."""


def demanding_first(problem: Problem, clock: Clock) -> list[int]:
    """Return the item types, first those that alone leave a bin least room or make it dearest.

    In this order a later copy seldom changes a bin's state, so many states have the same future.
    """
    rule, keys = problem.rule, []
    assert rule is not None
    kind, sizes = int(np.argmax(problem.bin_volumes)), problem.shares.sum(axis=1).tolist()
    fits = problem.fitting(kind)
    for item, piece in enumerate(problem.first_pieces[:-1].tolist()):
        room, extra = [], None
        if fits[piece] and problem.demands[item] and (rule.has_costs or rule.rule.capacity):
            clock.check()
            states, extra, _ = rule.follow([(item, problem.option_list[piece])], kind)
            if rule.rule.capacity is not None and len(states) > 1:
                room = list(rule.room(states[1], kind))
        keys.append((room, -(extra or 0), -sizes[piece]))
    return sorted(range(len(keys)), key=keys.__getitem__)


def fill_by_rule(bins: RuleBins, items: list[int], reach: int = 1) -> Work[Packing]:
    """Pack the item types in this order, as far as they go in. Bins may be `UNFINISHED`.

    After a bin's first copy, the largest of the next so many that fit is tried first.
    """
    problem = bins.problem
    places = np.argsort(items)[problem.items]
    waiting = np.lexsort((problem.shares.sum(axis=1), places))
    waiting = waiting[problem.options[waiting] >= 0]
    left, stock = problem.demands.copy(), problem.stock[: problem.num_bin_types].copy()
    kinds = np.argsort(problem.costs[: len(stock)] / (problem.bin_volumes + 1e-9), kind="stable")
    penalties = problem.penalties * float(problem.cost_unit)
    packing: Packing = Counter()
    while len(waiting := waiting[left[problem.items[waiting]] > 0]):
        before, tried = bins.work, list[tuple[float, int, Bin]]()
        is_due = (left > problem.optional)[problem.items[waiting]]
        order = np.append(waiting[is_due], waiting[~is_due])
        for kind in kinds[stock[kinds] > 0].tolist():
            if len(tried) < _MAX_KINDS and (
                held := _fill(bins, kind, order[:_MAX_WAITING], left.copy(), reach)
            ):
                price, size = bins.price(kind, held), sum(bins.sizes[rank] + 1e-6 for rank in held)
                tried.append((price / size, kind, held))
        yield bins.work - before + (100 + 0.05 * len(waiting)) * len(tried)
        if not tried:
            break
        _, kind, held = min(tried)
        for rank in set(held[:_MAX_CHECKED]) if problem.rule and problem.rule.rule.monotone else ():
            for part in without_copy(held, rank), (rank,):
                bins.check_promise(kind, part, bins.price(kind, held))
        counts = Counter(bins.copies[rank][0] for rank in held)
        number = min(int(stock[kind]), *(int(left[item]) // n for item, n in counts.items()))
        if bins.price(kind, held) >= sum(penalties[item] * n for item, n in counts.items()):
            due = max(-((problem.optional[item] - left[item]) // n) for item, n in counts.items())
            if (number := min(number, int(due))) <= 0:
                break
        packing[bins.column(kind, held)] += number
        stock[kind] -= number
        left[list(counts)] -= np.array([*counts.values()]) * number
    return packing + problem.leaving_out(np.minimum(left, problem.optional)[problem.optional_items])


def _fill(bins: RuleBins, kind: int, order: IntArray, left: IntArray, reach: int) -> Bin:
    """Return the fullest bin on the way that may end, or else the fullest."""
    problem, room = bins.problem, bins.problem.capacities[kind]
    held: Bin = ()
    finished, num_refused = held, 0
    while len(order := order[(problem.weights[order] <= room).all(axis=1)]):
        if held and reach > 1:
            sizes = problem.shares[order[:reach]].sum(axis=1)
            order = np.append(order[np.argsort(-sizes, kind="stable")], order[reach:])
        for place, piece in enumerate(order[: _MAX_REFUSALS - num_refused].tolist()):
            if left[item := problem.item_list[piece]]:
                if (
                    price := bins.price(kind, fuller := with_copy(held, bins.ranks[piece]))
                ) < REFUSED:
                    order = order[place:]
                    break
                num_refused += 1
        else:
            break
        held, room = fuller, room - problem.weights[piece]
        finished, left[item] = held if price < UNFINISHED else finished, left[item] - 1
        if len(held) == _MAX_COPIES:
            break
    return finished or held
