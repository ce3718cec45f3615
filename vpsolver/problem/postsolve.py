"""Choosing among packings of equal cost: the smallest bins that will do, and then full ones."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.problem.rule_costs import rule_cost
from vpsolver.problem.trimming import MAX_LISTED, deal
from vpsolver.support.arguments import Vector
from vpsolver.support.arrays import BoolArray, IntArray
from vpsolver.support.clock import Clock

_CROWD = 1000
"""More copies of one weightless piece in a bin are spread out. Fewer would split more patterns."""

_WINDOW = 256
"""How many pieces are tried against a bin's room at once."""


def shrink(
    problem: Problem, packing: Packing, capacities: Sequence[Vector], clock: Clock
) -> Packing:
    """Move patterns to smaller bins that cost no more, for as long as such are in stock.

    `capacities` are the instance's own, since scaling may have made different ones equal.
    When the time is up, the remaining bins stay as they are.
    """
    if problem.num_bin_types == 1 or not packing:
        return packing
    places = [
        {size: k for k, size in enumerate(sorted(set(sizes)))}
        for sizes in zip(*capacities, strict=True)
    ]
    sizes = np.array(
        [
            [place[size] for size in sizes]
            for place, sizes in zip(places, zip(*capacities, strict=True), strict=True)
        ]
    )
    totals, costs = sizes.sum(axis=0), problem.costs[: problem.num_bin_types]
    rooms = np.ascontiguousarray(problem.capacities.T)
    stock = problem.stock - problem.count_kinds(packing)

    def hosts(old: int, loads: IntArray) -> tuple[IntArray, BoolArray]:
        """Return the smaller bin types in stock, smallest first, and which hold each load."""
        lower = (sizes <= sizes[:, old, None]).all(axis=0) & (totals < totals[old])
        lower &= (rooms >= loads.min(axis=0)[:, None]).all(axis=0) & (stock[: len(costs)] > 0)
        kinds = np.flatnonzero(lower & ((costs <= costs[old]) | (problem.rule is not None)))
        kinds = kinds[np.argsort(totals[kinds], kind="stable")]
        return kinds, np.asarray((loads.T[:, :, None] <= rooms[:, None, kinds]).all(axis=0))

    packing, moved = packing.copy(), True
    while moved and clock.remaining:  # A bin that is given up may suit another pattern.
        moved, columns = False, sorted(packing, key=attrgetter("kind"))
        all_loads, first = problem.loads(columns), 0
        for old, group in groupby(columns, attrgetter("kind")):
            own = list(group)
            if not clock.remaining:
                break
            kinds, fits = hosts(old, all_loads[first : (first := first + len(own))])
            for place in np.flatnonzero(fits.any(axis=1)).tolist():
                column = own[place]
                for new in kinds[fits[place]].tolist() if clock.remaining else ():
                    count = min(packing[column], int(stock[new]))
                    if count and _can_replace(problem, Column(new, column.pieces), column):
                        packing[column] -= count
                        packing[Column(new, column.pieces)] += count
                        stock[old], stock[new], moved = stock[old] + count, stock[new] - count, True
        packing = +packing if moved else packing
    return packing


def top_up(
    problem: Problem, packing: Packing, left_out: IntArray, clock: Clock
) -> tuple[Packing, IntArray]:
    """Put copies that were left out, the largest first, wherever they fit.

    Return the bins, and the copies that are still left out.

    When the time is up, the remaining bins stay as they are.
    """
    if not left_out.any():
        return packing, left_out
    left_out = left_out.copy()
    sizes = problem.shares.sum(axis=1)
    waiting = np.flatnonzero((left_out[problem.items] > 0) & (problem.options >= 0))
    waiting = waiting[np.argsort(-sizes[waiting], kind="stable")]
    falling = -sizes[waiting]
    scale = np.maximum(problem.capacities.max(axis=0), 1)

    def candidates(column: Column, room: IntArray) -> Iterator[int]:
        first = int(np.searchsorted(falling, -(room / scale).sum() - 1e-9))
        welcome = None
        for start in range(first, len(waiting), _WINDOW):
            pieces = waiting[start : start + _WINDOW]
            pieces = pieces[left_out[problem.items[pieces]] > 0]
            pieces = pieces[(problem.weights[pieces] <= room).all(axis=1)]
            if not clock.remaining:
                return
            if len(pieces):
                welcome = _welcome(problem, column) if welcome is None else welcome
                yield from pieces[welcome(problem.items[pieces])].tolist()

    filled: Packing = Counter()
    pending, num_spent = list(packing.items())[::-1], 0
    while pending:
        column, count = pending.pop()
        pieces, copies = np.array(column.pieces).T
        room = problem.capacities[column.kind] - copies @ problem.weights[pieces]
        offers = ((p, _room_for(problem, column, room, p)) for p in candidates(column, room))
        piece, most = next((offer for offer in offers if offer[1] > 0), (0, 0))
        if not most:
            filled[column] += count
            continue
        item, held = problem.items[piece], Counter(dict(column.pieces))
        each = min(most, int(left_out[item]))
        number = min(count, int(left_out[item]) // each)
        left_out[item] -= each * number
        pending += [(column, count - number)] * (number < count)
        pending.append((Column.of(column.kind, held + Counter({piece: each})), number))
        if (num_spent := num_spent + (not left_out[item])) > _WINDOW:
            waiting, num_spent = waiting[left_out[problem.items[waiting]] > 0], 0
            falling = -sizes[waiting]
    return filled, left_out


def spread_weightless(problem: Problem, packing: Packing) -> Packing:
    """Spread each crowd of a weightless piece over the bins that may hold it, for short lists."""
    crowded = {piece for column in packing for piece, copies in column.pieces if copies > _CROWD}
    if problem.rule is not None or not crowded:
        return packing
    bins = problem.bins_of(packing)
    for piece in sorted(crowded):
        is_endless = problem.fitting_copies[problem.items[piece]] == UNLIMITED
        if is_endless and not problem.weights[piece].any():
            bins = _spread(problem, bins, piece)
    return problem.with_left_out(bins, problem.left_out(packing))


def _spread(problem: Problem, packing: Packing, piece: int) -> Packing:
    """Spread a weightless piece over all the bins that may hold it, to keep their lists short."""
    item = problem.items[piece]
    barred = set(problem.conflicts.neighbours.of(item).tolist()) | {item}
    plain = not problem.has_machine and item not in problem.conflicts.groups[:, 1]
    hosts = {
        column: count
        for column, count in packing.items()
        if not any(p != piece and problem.items[p] in barred for p, _ in column.pieces)
        and (plain or piece in dict(column.pieces))
    }
    total = sum(dict(column.pieces).get(piece, 0) * count for column, count in hosts.items())
    return deal(packing, hosts, piece, total)


def _welcome(problem: Problem, column: Column) -> Callable[[IntArray], BoolArray]:
    """Return a test of which item types a bin's classes and conflicts let in."""
    held = np.unique(problem.items[[piece for piece, _ in column.pieces]])
    classes = problem.takes[column.kind]
    if len(present := set(problem.classes[held].tolist()) - {-1}) >= problem.max_classes:
        classes = np.zeros_like(classes)
        classes[[*present, -1]] = problem.takes[column.kind, [*present, -1]]
    if not problem.conflicts:
        return lambda items: classes[problem.classes[items]]
    barred = problem.conflicts.excluded_by(held)
    return lambda items: classes[problem.classes[items]] & ~barred[items]


def _room_for(problem: Problem, column: Column, room: IntArray, piece: int) -> int:
    """Return how many more copies of a welcome piece a bin can take."""
    item, held = problem.item_list[piece], Counter[int]()
    for other, copies in column.pieces:
        held[problem.item_list[other]] += copies
    fitting = (
        left // size for left, size in zip(room, problem.weights[piece], strict=True) if size
    )
    most = int(min(MAX_LISTED // 10 - held.total(), problem.limits[item] - held[item], *fitting))
    if problem.rule is None or most <= 0:
        return most
    fuller = Column.of(column.kind, Counter(dict(column.pieces)) + Counter([piece]))
    return int(_can_replace(problem, fuller, column))


def _can_replace(problem: Problem, new: Column, old: Column) -> bool:
    """Say whether classes and the rule allow a bin in place of another, at no greater cost."""
    if problem.has_classes:
        classes = problem.classes[problem.items[[piece for piece, _ in new.pieces]]]
        if not problem.takes[new.kind, classes].all():
            return False
    if problem.rule is None:
        return True
    after, before = rule_cost(problem, new), rule_cost(problem, old)
    saving = int(problem.costs[old.kind] - problem.costs[new.kind]) * problem.cost_unit
    return after is not None and before is not None and after - before <= saving
