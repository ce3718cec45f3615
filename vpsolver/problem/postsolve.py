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
from vpsolver.support.exact import Exact

_CROWD = 1000
"""More copies of one weightless piece in a bin are spread out. Fewer would split more patterns."""

_WINDOW = 256
"""How many pieces are tried against a bin's room at once. More makes fewer, longer calls."""

_MAX_TOPPED_UP = MAX_LISTED // 10
"""A bin is topped up to at most so many copies, so that its pattern can still be listed."""


def shrink(
    problem: Problem, packing: Packing, capacities: Sequence[Vector], clock: Clock
) -> Packing:
    """Move patterns to smaller bins that cost no more, for as long as such are in stock.

    `capacities` are the instance's own, since scaling may have made different ones equal.
    When the time is up, the remaining bins stay as they are.
    """
    if problem.num_bin_types == 1 or not packing:
        return packing
    shrinking = _Shrinking(problem, packing, capacities, clock)
    while clock.remaining and shrinking.sweep():
        pass  # A bin that is given up may suit another pattern.
    return shrinking.packing


class _Shrinking:
    """A packing whose patterns move to smaller bins, and the stock that it leaves."""

    def __init__(
        self, problem: Problem, packing: Packing, capacities: Sequence[Vector], clock: Clock
    ):
        self.packing = packing.copy()
        self._problem = problem
        self._clock = clock
        self._stock = problem.stock - problem.count_kinds(packing)
        # These two have a row for each dimension, and a column for each bin type.
        self._ranks = np.array([_ranks(sizes) for sizes in zip(*capacities, strict=True)])
        self._rooms = np.ascontiguousarray(problem.capacities.T)
        self._total_ranks = self._ranks.sum(axis=0)

    def sweep(self) -> bool:
        """Try each pattern once, and say whether any has moved."""
        columns = sorted(self.packing, key=attrgetter("kind"))
        all_loads = self._problem.loads(columns)
        has_moved = False
        end = 0
        for kind, group in groupby(columns, attrgetter("kind")):
            if not self._clock.remaining:
                break
            of_kind = list(group)
            start, end = end, end + len(of_kind)
            smaller, fits = self._smaller_bins(kind, all_loads[start:end])
            for place in np.flatnonzero(fits.any(axis=1)).tolist():
                if self._clock.remaining:
                    has_moved |= self._move(of_kind[place], smaller[fits[place]].tolist())
        if has_moved:
            self.packing = +self.packing
        return has_moved

    def _smaller_bins(self, kind: int, loads: IntArray) -> tuple[IntArray, BoolArray]:
        """Return the smaller bin types in stock, smallest first, and which hold each load."""
        problem = self._problem
        is_suitable = (self._ranks <= self._ranks[:, kind, None]).all(axis=0)
        is_suitable &= self._total_ranks < self._total_ranks[kind]
        is_suitable &= (self._rooms >= loads.min(axis=0)[:, None]).all(axis=0)
        is_suitable &= self._stock[: problem.num_bin_types] > 0
        if problem.rule is None:  # A rule's cost can make up for a dearer bin.
            is_suitable &= problem.costs[: problem.num_bin_types] <= problem.costs[kind]
        smaller = np.flatnonzero(is_suitable)
        smaller = smaller[np.argsort(self._total_ranks[smaller], kind="stable")]
        fits = (loads.T[:, :, None] <= self._rooms[:, None, smaller]).all(axis=0)
        return smaller, np.asarray(fits)

    def _move(self, column: Column, bin_types: list[int]) -> bool:
        """Move a pattern's bins to the first of `bin_types` in stock. Say whether any moved."""
        has_moved = False
        for bin_type in bin_types:
            count = min(self.packing[column], int(self._stock[bin_type]))
            moved = Column(bin_type, column.pieces)
            if count and _can_replace(self._problem, moved, column):
                self.packing[column] -= count
                self.packing[moved] += count
                self._stock[column.kind] += count
                self._stock[bin_type] -= count
                has_moved = True
        return has_moved


def _ranks(sizes: Sequence[Exact]) -> list[int]:
    """Return each size's place among the different ones, which orders them without fractions."""
    places = {size: place for place, size in enumerate(sorted(set(sizes)))}
    return [places[size] for size in sizes]


def top_up(
    problem: Problem, packing: Packing, left_out: IntArray, clock: Clock
) -> tuple[Packing, IntArray]:
    """Put copies that were left out, the largest first, wherever they fit.

    Return the bins, and the copies that are still left out.

    When the time is up, the remaining bins stay as they are.
    """
    if not left_out.any():
        return packing, left_out
    waiting = _Waiting(problem, left_out, clock)
    filled: Packing = Counter()
    pending = list(packing.items())[::-1]
    while pending:
        column, count = pending.pop()
        found = waiting.largest_for(column)
        if found is None:
            filled[column] += count
            continue
        piece, num_fitting = found
        num_waiting = int(waiting.left_out[problem.items[piece]])
        per_bin = min(num_fitting, num_waiting)
        num_bins = min(count, num_waiting // per_bin)
        waiting.take(piece, per_bin * num_bins)
        if num_bins < count:
            pending.append((column, count - num_bins))
        pending.append((_with_more(column, piece, per_bin), num_bins))
    return filled, waiting.left_out


class _Waiting:
    """The copies that are still left out, with their pieces from the largest to the smallest."""

    def __init__(self, problem: Problem, left_out: IntArray, clock: Clock):
        self.left_out = left_out.copy()
        self._problem = problem
        self._clock = clock
        self._sizes = problem.shares.sum(axis=1)
        self._scale = np.maximum(problem.capacities.max(axis=0), 1)
        packable = np.flatnonzero(problem.options >= 0)
        self._list(packable[np.argsort(-self._sizes[packable], kind="stable")])

    def largest_for(self, column: Column) -> tuple[int, int] | None:
        """Return the largest piece that a bin can take too, and how many copies; or ``None``."""
        problem = self._problem
        pieces, copies = np.array(column.pieces).T
        room = problem.capacities[column.kind] - copies @ problem.weights[pieces]
        for piece in self._candidates(column, room):
            num_fitting = _room_for(problem, column, room, piece)
            if num_fitting > 0:
                return piece, num_fitting
        return None

    def take(self, piece: int, copies: int) -> None:
        """Record that so many copies of a piece have been packed."""
        item = self._problem.items[piece]
        self.left_out[item] -= copies
        if not self.left_out[item]:
            self._num_used_up += 1
        if self._num_used_up > _WINDOW:
            self._list(self._pieces)

    def _list(self, pieces: IntArray) -> None:
        """List those of `pieces` that have copies left out."""
        self._pieces = pieces[self.left_out[self._problem.items[pieces]] > 0]
        self._negated_sizes = -self._sizes[self._pieces]
        self._num_used_up = 0

    def _candidates(self, column: Column, room: IntArray) -> Iterator[int]:
        """Yield the waiting pieces that fit `room`, and that the bin's contents let in."""
        problem = self._problem
        first = int(np.searchsorted(self._negated_sizes, -(room / self._scale).sum() - 1e-9))
        lets_in = None
        for start in range(first, len(self._pieces), _WINDOW):
            if not self._clock.remaining:
                return
            pieces = self._pieces[start : start + _WINDOW]
            pieces = pieces[self.left_out[problem.items[pieces]] > 0]
            pieces = pieces[(problem.weights[pieces] <= room).all(axis=1)]
            if len(pieces):
                lets_in = lets_in or _admission_test(problem, column)
                yield from pieces[lets_in(problem.items[pieces])].tolist()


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
    may_enter_a_bin = not problem.has_machine and item not in problem.conflicts.groups[:, 1]
    hosts = {}
    total = 0
    for column, count in packing.items():
        others = dict(column.pieces)
        copies = others.pop(piece, 0)
        is_barred = any(problem.items[other] in barred for other in others)
        if not is_barred and (copies or may_enter_a_bin):
            hosts[column] = count
            total += copies * count
    return deal(packing, hosts, piece, total)


def _admission_test(problem: Problem, column: Column) -> Callable[[IntArray], BoolArray]:
    """Return a test of which item types a bin's classes and conflicts let in."""
    held = np.unique(problem.items[[piece for piece, _ in column.pieces]])
    takes = problem.takes[column.kind]
    present = set(problem.classes[held].tolist()) - {-1}
    if len(present) >= problem.max_classes:
        takes = np.zeros_like(takes)
        takes[[*present, -1]] = problem.takes[column.kind, [*present, -1]]
    if not problem.conflicts:
        return lambda items: takes[problem.classes[items]]
    barred = problem.conflicts.excluded_by(held)
    return lambda items: takes[problem.classes[items]] & ~barred[items]


def _room_for(problem: Problem, column: Column, room: IntArray, piece: int) -> int:
    """Return how many more copies of a piece a bin can take, if its contents let the piece in."""
    item = problem.item_list[piece]
    held = Counter[int]()
    for other, copies in column.pieces:
        held[problem.item_list[other]] += copies
    by_weight = [
        left // weight for left, weight in zip(room, problem.weights[piece], strict=True) if weight
    ]
    most = int(min(_MAX_TOPPED_UP - held.total(), problem.limits[item] - held[item], *by_weight))
    if problem.rule is None or most <= 0:
        return most
    # A rule is asked about one copy at a time.
    return 1 if _can_replace(problem, _with_more(column, piece, 1), column) else 0


def _with_more(column: Column, piece: int, copies: int) -> Column:
    """Return a pattern with so many more copies of a piece."""
    held = Counter(dict(column.pieces))
    held[piece] += copies
    return Column.of(column.kind, held)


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
