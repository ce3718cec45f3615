"""A problem whose equal item types and bin types are merged, with the way there and back."""

from collections import Counter
from dataclasses import replace
from itertools import chain
from operator import le

import numpy as np

from vpsolver.pipeline.reduction import ItemValues, Reduction
from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.problem.trimming import trim
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import Exact


class Presolved(Reduction):
    """The smaller problem that presolve leaves. It has the original's optimum, less `sunk`.

    Attributes
    ----------
    original
        The problem above.
    members, bin_members
        For each item type, and for each bin type, the original types that it merges.
    omitted, sunk
        For each original item type, the optional copies that are left out from the start; and the
        penalties for all of those.
    """

    def __init__(
        self,
        original: Problem,
        problem: Problem,
        *,
        members: list[list[int]],
        bin_members: list[list[int]],
        omitted: IntArray,
    ):
        super().__init__(problem)
        self.original = original
        self.members = members
        self.bin_members = bin_members
        self.omitted = omitted
        self.sunk = original.cost(original.leaving_out(omitted[original.optional_items]))

    @property
    def first_items(self) -> list[int]:
        """The first original of each item type."""
        return [members[0] for members in self.members]

    @property
    def bin_types(self) -> IntArray:
        """The first original of each bin type."""
        return np.array([members[0] for members in self.bin_members], np.int64)

    def with_demands_of(self, original: Problem) -> "Presolved":
        """Return this reduction for other demands. It must have merged no item types."""
        problem = replace(self.problem, demands=original.demands[self.first_items])
        return Presolved(
            original,
            problem,
            members=self.members,
            bin_members=self.bin_members,
            omitted=self.omitted,
        )

    def restore_bound(self, bound: Exact | float) -> Exact | float:
        """Return a bound plus the penalties that presolve has paid."""
        return bound + self.sunk

    def restore_certificate(self, certificate: ItemValues) -> ItemValues:
        """Return the original item types' values. Merged ones share one, and the rest have none."""

        def values() -> IntArray:
            spread = np.zeros(self.original.num_items, np.int64)
            sizes = [len(members) for members in self.members]
            spread[list(chain.from_iterable(self.members))] = np.repeat(certificate.values(), sizes)
            return spread

        return ItemValues(self.restore_bound(certificate.bound), values)

    def reduce(self, packing: Packing) -> Packing:
        """Return a packing of the smaller problem that costs no more than one of the original."""
        old, new = self.original, self.problem
        pieces = self._new_pieces(packing)
        kinds = self._new_kinds(packing)
        leaving = {item: k for k, item in enumerate(new.optional_items.tolist(), new.num_bin_types)}
        reduced: Packing = Counter()
        for (kind, held), count in packing.items():
            copies: Counter[int] = Counter()
            for piece, number in held:
                if piece in pieces:
                    copies[pieces[piece]] += number
            if not copies:
                continue
            if kind < old.num_bin_types:
                reduced[Column.of(kinds[kind], copies)] += count
                continue
            item = new.item_list[next(iter(copies))]
            if item in leaving:
                reduced[Column(leaving[item], ((int(new.first_pieces[item]), 1),))] += count
        return trim(new, reduced)

    def restore(self, packing: Packing) -> Packing:
        """Return the original's packing, in which merged types take their turns in order."""
        dealer = _CopyDealer(self)
        left_out = self.omitted.copy()
        bins: dict[Column, int] = {}
        for column, count in packing.items():
            if column.kind >= len(self.bin_members):  # Types with optional copies are never merged.
                [(piece, _)] = column.pieces
                left_out[self.members[self.problem.item_list[piece]][0]] += count
                continue
            while count:
                restored, number = dealer.fill(column, count)
                bins[restored] = bins.get(restored, 0) + number
                count -= number
        return self.original.with_left_out(Counter(self._deal_bins(bins)), left_out)

    def _new_pieces(self, packing: Packing) -> dict[int, int]:
        """Map each piece of a packing whose item type is kept to a kept one that is no heavier."""
        old, new = self.original, self.problem
        owners = {item: k for k, members in enumerate(self.members) for item in members}
        first, weights = new.first_pieces.tolist(), old.weights.tolist()
        by_option = dict(
            zip(zip(old.item_list, old.option_list, strict=True), weights, strict=True)
        )
        pieces = {}
        for piece in {piece for column in packing for piece, _ in column.pieces}:
            item = old.item_list[piece]
            if item not in owners:
                continue
            for kept in range(first[owners[item]], first[owners[item] + 1]):
                pieces[piece] = kept
                if all(map(le, by_option[item, new.option_list[kept]], weights[piece])):
                    break
        return pieces

    def _new_kinds(self, packing: Packing) -> dict[int, int]:
        """Map each bin type to its merged type; or if it is dropped, to one that beats it."""
        old, kept = self.original, self.bin_types
        kinds = {kind: k for k, members in enumerate(self.bin_members) for kind in members}
        takes = old.takes[:, np.unique(old.classes[self.first_items])]
        merits = np.column_stack([old.capacities, takes, -old.costs[: old.num_bin_types]])
        endless = np.flatnonzero(self.problem.stock[: len(kept)] == UNLIMITED)
        endless_merits = merits[kept[endless]].T.copy()
        for kind in {kind for kind, _ in packing if kind < old.num_bin_types} - kinds.keys():
            beating = endless[(endless_merits >= merits[kind, :, None]).all(axis=0)]
            if len(beating):
                kinds[kind] = int(beating[0])
        return kinds

    def _deal_bins(self, bins: dict[Column, int]) -> dict[Column, int]:
        """Give each bin the first of its type's original types that is still in stock."""
        if self.bin_members == [[kind] for kind in range(len(self.bin_members))]:
            return bins
        stock = self.original.stock.tolist()
        queues = [members[::-1] for members in self.bin_members]
        dealt = {}
        for (kind, pieces), count in bins.items():
            while count:
                old = queues[kind][-1]
                number = min(count, stock[old])
                dealt[Column(old, pieces)] = number
                stock[old] -= number
                count -= number
                if not stock[old]:
                    queues[kind].pop()
        return dealt


class _CopyDealer:
    """Hands out the copies of the original item types, as bins of merged types ask for them."""

    def __init__(self, presolved: Presolved):
        original, problem = presolved.original, presolved.problem
        self._items = problem.item_list
        self._first_pieces: list[int] = original.first_pieces.tolist()
        self._left: list[int] = (original.demands - presolved.omitted).tolist()
        self._queues = [members[::-1] for members in presolved.members]
        # Merged item types have the same options, so a piece has the same offset in each.
        self._offsets = []
        self._unmerged: dict[int, int] = {}
        for piece, (item, option) in enumerate(zip(self._items, problem.option_list, strict=True)):
            first = self._first_pieces[self._queues[item][0]]
            old_piece = original.option_list.index(option, first)
            self._offsets.append(old_piece - first)
            if len(self._queues[item]) == 1:
                self._unmerged[piece] = old_piece

    def fill(self, column: Column, count: int) -> tuple[Column, int]:
        """Return one bin of a pattern in original pieces, and how many of `count` can be alike."""
        pieces = []
        taken: dict[int, int] = {}
        for piece, needed in column.pieces:
            if piece in self._unmerged:
                pieces.append((self._unmerged[piece], needed))
                continue
            queue = self._queues[self._items[piece]]
            while needed:
                while not self._left[queue[-1]]:
                    queue.pop()
                item = queue[-1]
                number = min(needed, self._left[item])
                pieces.append((self._first_pieces[item] + self._offsets[piece], number))
                taken[item] = taken.get(item, 0) + number
                self._left[item] -= number
                needed -= number

        repeats = count - 1
        for item, number in taken.items():
            repeats = min(repeats, self._left[item] // number)
        for item, number in taken.items():
            self._left[item] -= number * repeats
        return Column(column.kind, tuple(sorted(pieces))), repeats + 1
