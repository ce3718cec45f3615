"""The part of a packing that a local search rearranges, laid out copy by copy."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.search.master.columns import Columns
from vpsolver.support.arrays import FloatArray, IntArray

_FEWEST = 0.005
"""With large demands, a subpacking has at least this share of the copies that it may have. Fewer
copies are quicker to improve, and more allow smaller savings."""


class Allocation(NamedTuple):
    """Single copies in bins. Bin 0 is no real bin: it holds the copies that are left out.

    Attributes
    ----------
    kinds
        For each bin, its type.
    pieces, homes
        For each copy: its piece; and its bin, or -1 if it is *loose* and has none yet.
    """

    kinds: IntArray
    pieces: IntArray
    homes: IntArray


class Subpacking:
    """Up to `max_copies` copies of a packing, from the bins that waste most.

    The other bins stay as they are. The copies that the packing lacks are among these, and loose.

    Attributes
    ----------
    start
        The copies, where the packing has them.
    optional
        Whether each copy may be left out.
    repeats
        How many equal bins each bin stands for, so that neither time nor memory grows with demands.
    rest
        The other bins of the packing.
    stock
        The bins of each type that `rest` leaves, in units of `repeats`.
    """

    def __init__(
        self, problem: Problem, packing: Packing, max_copies: int, random: np.random.Generator
    ):
        self._problem = problem
        patterns = _PatternTable(problem, packing)
        self.repeats, taken = patterns.choose(max_copies, random)
        self.start = patterns.lay_out(taken)
        others = (patterns.counts - taken * self.repeats).tolist()
        self.rest: Packing = +Counter(dict(zip(packing, others, strict=True)))
        stock = problem.stock - problem.count_kinds(self.rest)
        stock = np.where(problem.stock == UNLIMITED, UNLIMITED, stock // self.repeats)
        self.stock = stock[: problem.num_bin_types]
        self.optional = self._mark_optional(stock[problem.num_bin_types :])

    def packing(self, allocation: Allocation) -> Packing:
        """Return the whole packing, with the subpacking's copies where `allocation` has them."""
        problem = self._problem
        kinds, pieces, homes = allocation
        keys = (homes * problem.num_pieces + pieces)[homes > 0]
        keys, copies = np.unique(keys, return_counts=True)
        bins, starts = np.unique(keys // problem.num_pieces, return_index=True)
        pairs = list(zip((keys % problem.num_pieces).tolist(), copies.tolist(), strict=True))
        spans = pairwise([*starts.tolist(), len(pairs)])
        packing = self.rest.copy()
        for kind, (start, end) in zip(kinds[bins].tolist(), spans, strict=True):
            packing[Column(kind, tuple(pairs[start:end]))] += self.repeats
        left_out = np.bincount(problem.items[pieces[homes == 0]], minlength=problem.num_items)
        packing.update(problem.leaving_out(left_out[problem.optional_items] * self.repeats))
        return packing

    def _mark_optional(self, optional_counts: IntArray) -> np.ndarray:
        """Mark `optional_counts` copies of each optional item type, first those now left out."""
        problem = self._problem
        quotas = np.zeros(problem.num_items, np.int64)
        quotas[problem.optional_items] = optional_counts
        items = problem.items[self.start.pieces]
        order = np.lexsort((self.start.homes != 0, items))
        ranks_in_item = np.arange(len(items)) - np.searchsorted(items[order], items[order])
        optional = np.empty(len(items), bool)
        optional[order] = ranks_in_item < quotas[items[order]]
        return optional


class _PatternTable:
    """A packing's patterns as arrays, from which a subpacking takes its bins.

    Attributes
    ----------
    kinds, counts, lengths
        For each pattern: its kind, its bins, and its copies in one bin.
    owners, pieces, copies
        For each entry of a pattern: that pattern, a piece, and the copies of it.
    missing
        For each item type, the copies that the packing lacks.
    """

    def __init__(self, problem: Problem, packing: Packing):
        self._problem = problem
        columns = Columns.of(problem, packing)
        _, elements, copies = columns.lists
        is_piece = elements < problem.num_pieces
        self.owners = columns.owners()[is_piece]
        self.pieces = elements[is_piece]
        self.copies = copies[is_piece]
        self.kinds = columns.kinds
        self.counts = np.array([*packing.values()], np.int64)
        self.lengths = np.bincount(self.owners, self.copies, len(packing)).astype(np.int64)
        self.missing = problem.demands.copy()
        packed = self.copies * self.counts[self.owners]
        np.subtract.at(self.missing, problem.items[self.pieces], packed)

    def choose(self, max_copies: int, random: np.random.Generator) -> tuple[int, IntArray]:
        """Return how many bins one stands for, and how many such to take of each pattern.

        With the missing copies, those bins hold at most `max_copies`.
        """
        counts, lengths = self.counts, self.lengths
        total = lengths @ counts.astype(float)
        room = max_copies - min(self.missing.sum(), max_copies)
        if total <= room:
            return 1, counts
        repeats = 1
        if not self.missing.any():
            wanted = max(len(self.pieces), room * _FEWEST ** random.random())
            repeats = max(1, int(min(total / wanted, counts.max())))
        waste = self._waste(of_leaving_out=0.1 * random.random())
        order = np.argsort(-(waste + 0.01) * random.random(len(counts)), kind="stable")
        # A few bins of each pattern give more variety than many of one.
        taken = np.minimum(counts // repeats, 1 + 4 * room // (lengths * len(counts) + 1))
        taken[lengths > room // 2] = 0
        is_beyond_room = np.cumsum((taken * lengths)[order]) > room
        taken[order[is_beyond_room]] = 0
        return repeats, taken

    def lay_out(self, taken: IntArray) -> Allocation:
        """Return `taken` bins of each pattern copy by copy, and then the missing copies, loose."""
        problem = self._problem
        sources = np.repeat(np.arange(len(taken)), taken)  # The pattern of each bin.
        is_real = self.kinds[sources] < problem.num_bin_types
        numbers = np.where(is_real, np.cumsum(is_real), 0)
        sizes = self.lengths[sources]

        # List the copies of each taken pattern once, and read each bin from its pattern's stretch.
        is_listed = taken[self.owners] > 0
        listed = np.repeat(self.pieces[is_listed], self.copies[is_listed])
        pattern_starts = np.cumsum(np.where(taken > 0, self.lengths, 0)) - self.lengths
        bin_starts = np.cumsum(sizes) - sizes
        places = np.arange(sizes.sum()) + np.repeat(pattern_starts[sources] - bin_starts, sizes)

        loose = np.repeat(problem.first_pieces[:-1], self.missing)
        return Allocation(
            kinds=np.append(0, self.kinds[sources[is_real]]),
            pieces=np.append(listed[places], loose).astype(np.int64),
            homes=np.append(np.repeat(numbers, sizes), np.full(len(loose), -1)),
        )

    def _waste(self, of_leaving_out: float) -> FloatArray:
        """Return the empty share of each pattern's bin, or `of_leaving_out` if it has no bin."""
        problem = self._problem
        sizes = problem.shares.sum(axis=1)[self.pieces] * self.copies
        loads = np.bincount(self.owners, sizes, len(self.counts))
        is_real = self.kinds < problem.num_bin_types
        waste = np.full(len(loads), of_leaving_out)
        waste[is_real] = 1 - loads[is_real] / (problem.bin_volumes[self.kinds[is_real]] + 1e-9)
        return waste
