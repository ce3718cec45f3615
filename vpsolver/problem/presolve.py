"""Making a problem smaller without changing its optimum or its linear relaxation."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from operator import le

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.support.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Presolved:
    """A smaller problem, with the way back from it.

    Attributes
    ----------
    bin_members, members
        For each bin type, and for each item type, the original types that it merges.
    omitted
        For each original item type, the optional copies that are left out from the start.
    most_cost
        A packing of `problem` that costs more uses more bins than the original has in stock.
    """

    original: Problem
    problem: Problem
    bin_members: list[list[int]]
    members: list[list[int]]
    omitted: IntArray
    most_cost: int | float = math.inf

    @property
    def bin_types(self) -> IntArray:
        """The first original of each bin type."""
        return np.array([members[0] for members in self.bin_members], np.int64)

    @cached_property
    def sunk(self) -> int:
        """The penalties for the omitted copies."""
        original = self.original
        return original.cost(original.leaving_out(self.omitted[original.optional_items]))

    def with_stock_as_cutoff(self) -> "Presolved":
        """Replace the stock by a limit on the cost, where the cost just counts bins.

        A search then has packings to improve long before one of them is within the stock. The
        relaxation is not kept.
        """
        problem = self.problem
        if problem.num_kinds != 1 or problem.stock[0] == UNLIMITED:
            return self
        endless = replace(problem, costs=np.maximum(problem.costs, 1), stock=np.full(1, UNLIMITED))
        most_cost = int(endless.costs[0]) * int(problem.stock[0])
        return replace(self, problem=endless, most_cost=most_cost)

    def original_cost(self, cost: int | float) -> int | float:
        """Return what a cost or a bound is in the original problem; infinity beyond the stock."""
        if cost > self.most_cost:
            return math.inf
        is_free = self.most_cost < math.inf and not self.original.costs[self.bin_members[0][0]]
        return self.sunk + (0 if is_free else cost)

    def item_values(self, values: IntArray) -> IntArray:
        """Return the original item types' values. Merged ones share one, and the rest have none."""
        spread = np.zeros(self.original.num_items, values.dtype)
        sizes = list(map(len, self.members))
        spread[list(chain.from_iterable(self.members))] = np.repeat(values, sizes)
        return spread

    def reduce(self, packing: Packing) -> Packing:
        """Return a packing that costs no more than one of the original. It may have a surplus."""
        old, new = self.original, self.problem
        owners = {item: k for k, members in enumerate(self.members) for item in members}
        kinds = {kind: k for k, members in enumerate(self.bin_members) for kind in members}
        leaving = {item: k for k, item in enumerate(new.optional_items.tolist(), new.num_bin_types)}
        first, weights = new.first_pieces.tolist(), old.weights.tolist()
        keys = zip(old.item_list, old.option_list, strict=True)
        sizes = dict(zip(keys, weights, strict=True))

        def lighter(piece: int) -> int:
            item = old.item_list[piece]
            own = range(first[owners[item]], first[owners[item] + 1])
            return next(
                p for p in own if all(map(le, sizes[item, new.option_list[p]], weights[piece]))
            )

        dropped = {kind for kind, _ in packing if kind < old.num_bin_types} - kinds.keys()
        kinds |= self._better(dropped)
        reduced: Packing = Counter()
        for (kind, pieces), count in packing.items():
            kept = [(p, copies) for p, copies in pieces if old.item_list[p] in owners]
            if kept and kind < old.num_bin_types:
                held: Counter[int] = Counter()
                for piece, copies in kept:
                    held[lighter(piece)] += copies
                reduced[Column.of(kinds[kind], held)] += count
            elif kept and (item := owners[old.item_list[kept[0][0]]]) in leaving:
                reduced[Column(leaving[item], ((first[item], 1),))] += count
        return reduced

    def _better(self, dropped: set[int]) -> dict[int, int]:
        """Return for each dropped bin type one that beats it and never runs out, if any does."""
        old, kept = self.original, self.bin_types
        takes = old.takes[:, np.unique(old.classes[[members[0] for members in self.members]])]
        merits = np.column_stack([old.capacities, takes, -old.costs[: old.num_bin_types]])
        endless = np.flatnonzero(self.problem.stock[: len(kept)] == UNLIMITED)
        rivals, better = merits[kept[endless]].T.copy(), {}
        for kind in dropped:
            if len(beating := endless[(rivals >= merits[kind, :, None]).all(axis=0)]):
                better[kind] = int(beating[0])
        return better

    def restore(self, packing: Packing) -> Packing:
        """Return the original problem's packing for one within the stock that has no surplus."""
        original = self.original
        items, options = self.problem.items.tolist(), self.problem.options.tolist()
        firsts, old_options = original.first_pieces.tolist(), original.options.tolist()
        left = (original.demands - self.omitted).tolist()
        left_out = self.omitted.copy()
        queues = [members[::-1] for members in self.members]
        # Merged item types have the same options, so a piece has the same place in each.
        offsets = [
            old_options.index(option, firsts[queues[item][0]]) - firsts[queues[item][0]]
            for item, option in zip(items, options, strict=True)
        ]
        alone = [
            firsts[queues[item][0]] + offset if len(queues[item]) == 1 else None
            for item, offset in zip(items, offsets, strict=True)
        ]
        restored: dict[Column, int] = {}
        for (kind, pieces), count in packing.items():
            if kind >= len(self.bin_members):  # Item types with optional copies are never merged.
                left_out[self.members[items[pieces[0][0]]][0]] += count
                continue
            known = [(old, copies) for p, copies in pieces if (old := alone[p]) is not None]
            merged = (
                [pair for pair in pieces if alone[pair[0]] is None]
                if len(known) < len(pieces)
                else []
            )
            while count:
                # Fill one bin from the heads of the queues, then repeat it while they last.
                copies, repeats = known.copy(), count - 1
                taken: dict[int, int] = {}
                for piece, needed in merged:
                    queue = queues[items[piece]]
                    while needed:
                        while not left[queue[-1]]:
                            queue.pop()
                        item, number = queue[-1], min(needed, left[queue[-1]])
                        copies.append((firsts[item] + offsets[piece], number))
                        taken[item] = taken.get(item, 0) + number
                        left[item] -= number
                        needed -= number
                for item, number in taken.items():
                    repeats = min(repeats, left[item] // number)
                for item, number in taken.items():
                    left[item] -= number * repeats
                column = Column(kind, tuple(sorted(copies)))
                restored[column] = restored.get(column, 0) + repeats + 1
                count -= repeats + 1
        leaving = original.leaving_out(left_out[original.optional_items])
        return Counter(self._deal_bins(restored) | leaving)

    def _deal_bins(self, bins: dict[Column, int]) -> dict[Column, int]:
        """Give each bin the first of the original types that is still in stock."""
        if self.bin_members == [[kind] for kind in range(len(self.bin_members))]:
            return bins
        stock = self.original.stock.tolist()
        queues = [members[::-1] for members in self.bin_members]
        dealt = {}
        for (kind, pieces), count in bins.items():
            while count:
                old = queues[kind][-1]
                dealt[Column(old, pieces)] = number = min(count, stock[old])
                stock[old] -= number
                count -= number
                if not stock[old]:
                    queues[kind].pop()
        return dealt


def presolve(problem: Problem, *, merge: bool = True, relaxing: bool = False) -> Presolved | None:
    """Return a smaller problem, or ``None`` if some required item fits no bin that is in stock.

    Merging item types lets a pattern hold more copies of one than its demand, which keeps the
    optimum and, by symmetry, the relaxation. Omitting the copies that cost nothing to leave out
    keeps the optimum alone, so it is not done when `relaxing`.
    """
    original, num_types = problem, problem.num_bin_types
    useful = _useful_pieces(problem)
    placed = np.bincount(problem.items[useful], minlength=problem.num_items) > 0
    omitted = problem.optional * ~placed
    if not relaxing:
        free = problem.optional_items[problem.costs[num_types:] == 0]
        omitted[free] = problem.optional[free]
    if (problem.demands > omitted)[~placed].any():
        return None
    stock = problem.stock.copy()
    stock[num_types:] -= omitted[problem.optional_items]
    problem = replace(problem, demands=problem.demands - omitted, stock=stock)
    stock[:num_types][stock[:num_types] >= sum(problem.demands.tolist())] = UNLIMITED
    bin_types = _useful_bin_types(problem)
    capacities = problem.capacities[bin_types]

    limits = np.where(
        problem.limits >= np.minimum(problem.demands, problem.fitting_copies),
        UNLIMITED,
        problem.limits,
    )
    conflicts = replace(problem.conflicts, pairs=_binding_conflicts(problem))
    # From here on the capacities must do the work of the limits that were dropped.
    relaxed = replace(problem, limits=limits, conflicts=conflicts)
    members = (
        _interchangeable(relaxed)
        if merge
        else [[item] for item in np.flatnonzero(problem.demands).tolist()]
    )
    leading = np.zeros(problem.num_items, bool)
    leading[[group[0] for group in members]] = True
    smaller = relaxed.restricted(np.flatnonzero(useful & leading[problem.items]), bin_types)
    demands = problem.demands.tolist()

    dimensions = _binding_dimensions(relaxed, capacities)
    weights = smaller.weights * dimensions
    dimensions[0] |= not dimensions.any()  # With none left, one stays in which nothing has weight.
    smaller = replace(
        smaller,
        capacities=np.ascontiguousarray(capacities[:, dimensions]),
        weights=np.ascontiguousarray(weights[:, dimensions]),
        demands=np.array([sum(demands[item] for item in group) for group in members], np.int64),
    )
    smaller, equals = _merge_bin_types(smaller)
    originals = bin_types.tolist()
    bin_members = [[originals[kind] for kind in group] for group in equals]
    return Presolved(original, smaller, bin_members, members, omitted)


def _merge_bin_types(problem: Problem) -> tuple[Problem, list[list[int]]]:
    """Add up the stock of bin types that differ in nothing else. Also return their groups.

    A sum that never runs out replaces no other type, since `certify` would not know of that.
    """
    num_types = problem.num_bin_types
    groups: dict[bytes, list[int]] = {}
    table = np.column_stack([problem.capacities, problem.costs[:num_types]])
    for kind, (row, takes) in enumerate(zip(table, problem.takes, strict=True)):
        groups.setdefault(row.tobytes() + takes.tobytes(), []).append(kind)
    equals = list(groups.values())
    if len(equals) == num_types:
        return problem, equals
    stock, enough = problem.stock.tolist(), min(sum(problem.demands.tolist()), UNLIMITED)
    sums = (sum(stock[kind] for kind in group) for group in equals)
    stock = [total if total < enough else UNLIMITED for total in sums] + stock[num_types:]
    firsts = [group[0] for group in equals]
    merged = replace(
        problem,
        capacities=problem.capacities[firsts],
        costs=np.append(problem.costs[firsts], problem.costs[num_types:]),
        stock=np.array(stock, np.int64),
        takes=problem.takes[firsts],
    )
    return merged, equals


def _useful_bin_types(problem: Problem) -> IntArray:
    """Drop the bin types that are out of stock, or that an unlimited one beats or equals."""
    costs, stock = problem.costs[: problem.num_bin_types], problem.stock[: problem.num_bin_types]
    takes = problem.takes[:, np.unique(problem.classes[problem.demands > 0])]
    kept, merits = stock > 0, np.column_stack([problem.capacities, takes, -costs]).T.copy()
    for kind in np.flatnonzero(stock == UNLIMITED):
        if kept[kind]:
            kept &= (merits > merits[:, kind, None]).any(axis=0)
            kept[kind] = True
    return np.flatnonzero(kept)


def _useful_pieces(problem: Problem) -> BoolArray:
    """Mark the pieces that fit a bin in stock, and have no lighter alternative."""
    useful = np.zeros(problem.num_pieces, bool)
    for kind in np.argsort(-problem.bin_volumes).tolist():
        if (useful | (problem.options < 0)).all():
            break
        useful |= problem.stock[kind] > 0 and problem.fitting(kind)
    starts = problem.first_pieces
    for item in np.flatnonzero(np.diff(starts) > 1):
        options = problem.weights[starts[item] : starts[item + 1]].tolist()
        for k, option in enumerate(options):
            others = (other for j, other in enumerate(options) if other != option or j < k)
            useful[starts[item] + k] &= not any(all(map(le, other, option)) for other in others)
    return useful


def _binding_dimensions(problem: Problem, capacities: IntArray) -> BoolArray:
    """Mark the dimensions in which some bin type could overflow."""
    most = np.minimum(problem.demands, problem.limits)[problem.items].astype(float)
    binding: BoolArray = most @ problem.weights * (1 + 1e-9) > capacities.min(axis=0)
    return binding


def _binding_conflicts(problem: Problem) -> IntArray:
    """Drop the conflicts of item types that are not in demand, or never fit a bin together."""
    pairs = problem.conflicts.pairs[(problem.demands[problem.conflicts.pairs] > 0).all(axis=1)]
    together = np.ones(len(pairs), bool)
    for weights, room in zip(problem.least_weights.T, problem.capacities.max(axis=0), strict=True):
        together &= weights[pairs[:, 0]] + weights[pairs[:, 1]] <= room
    return pairs[together]


def _interchangeable(problem: Problem) -> list[list[int]]:
    """Group the item types in demand that differ in nothing but their demand, and have no limit."""
    groups: dict[Hashable, list[int]] = {}
    starts = problem.first_pieces.tolist()
    classes = problem.classes[problem.items] * problem.has_classes
    table = np.column_stack([problem.weights, problem.options, classes])
    free = (problem.limits == UNLIMITED) & (problem.optional == 0)
    free[problem.conflicts.groups[:, 1]] = False
    neighbours = problem.conflicts.neighbours if len(problem.conflicts.pairs) else None
    for item in np.flatnonzero(problem.demands).tolist():
        key: Hashable = item
        if free[item]:
            key = table[starts[item] : starts[item + 1]].tobytes()
            if neighbours is not None:
                key = key, neighbours.of(item).tobytes()
        groups.setdefault(key, []).append(item)
    return list(groups.values())
