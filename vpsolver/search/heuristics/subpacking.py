"""Some bins of a packing, laid out copy by copy for a local search."""

from collections import Counter
from itertools import chain
from typing import NamedTuple

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.search.master.columns import Columns
from vpsolver.support.arrays import IntArray

_FEWEST = 0.005
"""With large demands, a subpacking has at least this share of the copies that it may have."""


class Allocation(NamedTuple):
    """The type of each bin; and each copy's piece and bin, which is -1 if it has none yet."""

    kinds: IntArray
    pieces: IntArray
    homes: IntArray


class Subpacking:
    """Up to a number of copies, from the bins that waste most. The other bins stay as they are.

    Bin 0 holds the copies that are left out. With large demands each bin stands for `repeats` equal
    ones, so that neither time nor memory grows with them.

    Attributes
    ----------
    start
        The copies, where the packing has them.
    optional
        Whether each copy may be left out.
    rest, stock
        The other bins; and the bins of each type that those leave, in units of `repeats`.
    """

    def __init__(
        self, problem: Problem, packing: Packing, max_copies: int, random: np.random.Generator
    ):
        self._problem, num_types = problem, problem.num_bin_types
        columns, counts = Columns.of(problem, packing), np.array([*packing.values()], np.int64)
        _, elements, copies = columns.lists
        is_piece = elements < problem.num_pieces
        owners, elements, copies = columns.owners()[is_piece], elements[is_piece], copies[is_piece]
        missing = problem.demands.copy()
        np.subtract.at(missing, problem.items[elements], copies * counts[owners])
        lengths = np.bincount(owners, copies, len(counts)).astype(np.int64)

        self.repeats, taken = 1, counts
        total, room = lengths @ counts.astype(float), max_copies - min(missing.sum(), max_copies)
        if total > room:
            if not missing.any():
                # Fewer copies are quicker to improve, and more allow smaller savings.
                wanted = max(len(elements), room * _FEWEST ** random.random())
                self.repeats = max(1, int(min(total / wanted, counts.max())))
            loads = np.bincount(owners, problem.shares.sum(axis=1)[elements] * copies, len(counts))
            volumes = np.append(problem.bin_volumes, np.inf)[np.minimum(columns.kinds, num_types)]
            waste = np.where(volumes < np.inf, 1 - loads / (volumes + 1e-9), 0.1 * random.random())
            order = np.argsort(-(waste + 0.01) * random.random(len(counts)), kind="stable")
            # A few bins of each pattern give more variety than many of one.
            taken = np.minimum(counts // self.repeats, 1 + 4 * room // (lengths * len(counts) + 1))
            taken[lengths > room // 2] = 0
            taken[order[np.cumsum((taken * lengths)[order]) > room]] = 0
        others = counts - taken * self.repeats
        self.rest: Packing = Counter(
            {c: n for c, n in zip(packing, others.tolist(), strict=True) if n}
        )
        stock = problem.stock - problem.count_kinds(self.rest)
        stock = np.where(problem.stock == UNLIMITED, UNLIMITED, stock // self.repeats)
        self.stock = stock[:num_types]

        sources = np.repeat(np.arange(len(counts)), taken)
        is_real = columns.kinds[sources] < num_types
        kinds = np.append(0, columns.kinds[sources[is_real]])
        kept = taken[owners] > 0
        listed, starts = (
            np.repeat(elements[kept], copies[kept]),
            np.cumsum(lengths * (taken > 0)) - lengths,
        )
        ends = np.cumsum(sizes := lengths[sources])
        places = np.arange(sizes.sum()) + np.repeat(starts[sources] - ends + sizes, sizes)
        absent = np.repeat(problem.first_pieces[:-1], missing)
        pieces = np.append(listed[places], absent).astype(np.int64)
        homes = np.append(np.repeat(np.cumsum(is_real) * is_real, sizes), np.full(len(absent), -1))
        self.start = Allocation(kinds, pieces, homes)

        quotas, items = np.zeros(problem.num_items, np.int64), problem.items[pieces]
        quotas[problem.optional_items] = stock[num_types:]
        order = np.lexsort((homes != 0, items))
        self.optional = np.empty(len(items), bool)
        self.optional[order] = (
            np.arange(len(items)) - np.searchsorted(items[order], items[order])
            < quotas[items[order]]
        )

    def packing(self, allocation: Allocation) -> Packing:
        """Return the whole packing, with the copies placed anew."""
        problem, packing, (kinds, pieces, homes) = self._problem, self.rest.copy(), allocation
        keys, copies = np.unique(
            (homes * problem.num_pieces + pieces)[homes > 0], return_counts=True
        )
        bins, starts = np.unique(keys // problem.num_pieces, return_index=True)
        pairs = list(zip((keys % problem.num_pieces).tolist(), copies.tolist(), strict=True))
        ends = chain(starts[1:].tolist(), [len(pairs)])
        for kind, start, end in zip(kinds[bins].tolist(), starts.tolist(), ends, strict=False):
            packing[Column(kind, tuple(pairs[start:end]))] += self.repeats
        left_out = np.bincount(problem.items[pieces[homes == 0]], minlength=problem.num_items)
        packing.update(problem.leaving_out(left_out[problem.optional_items] * self.repeats))
        return packing
