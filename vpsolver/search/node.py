"""What is left to pack after some decisions, and the decisions that dives and branches take."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vpsolver.problem.integers import UNLIMITED, BoolArray, Column, IntArray, Packing, Problem


@dataclass(frozen=True, eq=False)
class Node:
    """A problem under decisions. Its pieces are the problem's, followed by joined ones.

    Attributes
    ----------
    capacities, weights, items, demands, limits
        As in a `Problem`. An item type that is done has a demand of zero.
    single
        The pieces of which a bin may hold one copy only.
    apart
        A row for each pair of pieces that never share a bin, in both directions, sorted.
    fewest, most
        The range of the number of further bins of each type.
    joined
        For each joined piece, the two pieces that it is made of.
    fixed
        The bins that are already filled.
    branched
        Whether pieces were joined or set apart, so that the problem's graph no longer applies.
    decision
        The two pieces that the step from the parent joined or set apart, if it did.
    """

    problem: Problem
    capacities: IntArray
    weights: IntArray
    items: IntArray
    demands: IntArray
    limits: IntArray
    single: BoolArray
    apart: IntArray
    fewest: IntArray
    most: IntArray
    joined: tuple[tuple[int, int], ...] = ()
    fixed: Packing = field(default_factory=Counter)
    fixed_cost: int = 0
    branched: bool = False
    decision: tuple[int, int] | None = None

    @classmethod
    def root(cls, problem: Problem) -> "Node":
        """Return the node without decisions."""
        apart = np.empty((0, 2), np.int64)
        if len(problem.conflicts):
            rivals = problem.rivals[problem.items][:, problem.items].sorted_indices().tocoo()
            apart = np.column_stack([rivals.row, rivals.col]).astype(np.int64)
        return cls(
            problem,
            problem.capacities,
            problem.weights,
            problem.items,
            problem.demands,
            problem.limits,
            np.zeros(problem.num_pieces, bool),
            apart,
            np.zeros(problem.num_bin_types, np.int64),
            problem.stock,
        )

    @cached_property
    def grain(self) -> int:
        """What every cost is a multiple of. It may exceed 1 once presolve has dropped bin types."""
        return math.gcd(*self.problem.costs.tolist()) or 1

    @cached_property
    def allowance(self) -> IntArray:
        """The most copies of each item type that a pattern may hold."""
        return np.minimum(self.demands, self.limits)

    @cached_property
    def rival_starts(self) -> IntArray:
        """Where each piece's rows of `apart` begin, and then their number."""
        return np.searchsorted(self.apart[:, 0], np.arange(len(self.items) + 1))

    @cached_property
    def item_list(self) -> list[int]:
        """`items` as a list, for loops in Python."""
        return self.items.tolist()  # type: ignore[no-any-return]

    @cached_property
    def allowance_list(self) -> list[int]:
        """`allowance` as a list, for loops in Python."""
        return self.allowance.tolist()  # type: ignore[no-any-return]

    def clip(self, column: Column) -> Column:
        """Return a column without the copies that are no longer needed."""
        items, allowance = self.item_list, self.allowance_list
        pieces = []
        last, left = -1, 0
        for piece, copies in column.pieces:
            if items[piece] != last:
                last = items[piece]
                left = allowance[last]
            if left:
                pieces.append((piece, copies if copies < left else left))
                left -= pieces[-1][1]
        return Column(column.bin_type, tuple(pieces))

    def fix(self, packing: Packing) -> "Node":
        """Fill some bins for good."""
        demands, fewest, most = self.demands.tolist(), self.fewest.tolist(), self.most.tolist()
        items = self.item_list
        for column, count in packing.items():
            fewest[column.bin_type] -= count
            most[column.bin_type] -= count * (most[column.bin_type] != UNLIMITED)
            for piece, copies in column.pieces:
                demands[items[piece]] -= copies * count
        return replace(
            self,
            demands=np.array([demand if demand > 0 else 0 for demand in demands], np.int64),
            fewest=np.maximum(fewest, 0),
            most=np.array(most),
            fixed=self.fixed + packing,
            fixed_cost=self.fixed_cost + self.problem.cost(packing),
            decision=None,
        )

    def count_bins(self, bin_type: int, fewest: int, most: int) -> "Node":
        """Narrow the range of the number of bins of one type."""
        lower, upper = self.fewest.copy(), self.most.copy()
        lower[bin_type], upper[bin_type] = max(fewest, lower[bin_type]), min(most, upper[bin_type])
        return replace(self, fewest=lower, most=upper, decision=None)

    def separate(self, first: int, second: int) -> "Node":
        """Let no bin hold both of two pieces, or two copies if they are the same piece."""
        apart, single = self.apart, self.single.copy()
        if first == second:
            single[first] = True
        else:
            apart = self._apart_with(first, np.array([second]))
        return replace(self, apart=apart, single=single, branched=True, decision=(first, second))

    def join(self, first: int, second: int) -> "Node":
        """Make one copy of each of two pieces into a new item type, which inherits their rules."""
        node = self._with_limit_as_capacity(first)._with_limit_as_capacity(second)
        demands = np.append(node.demands, 1)
        rivals = []
        for piece in (first, second):
            item = node.items[piece]
            demands[item] -= 1
            rivals.append(node.apart[node.rival_starts[piece] : node.rival_starts[piece + 1], 1])
            if node.limits[item] == 1:
                rivals.append(np.flatnonzero(node.items == item))
            elif node.single[piece]:
                rivals.append(np.array([piece]))
        return replace(
            node,
            weights=np.vstack([node.weights, node.weights[first] + node.weights[second]]),
            items=np.append(node.items, len(node.demands)),
            demands=demands,
            limits=np.append(node.limits, UNLIMITED),
            single=np.append(node.single, False),
            apart=node._apart_with(len(node.items), np.unique(np.concatenate(rivals))),
            joined=(*node.joined, (first, second)),
            branched=True,
            decision=(first, second),
        )

    def complete(self, packing: Packing) -> Packing:
        """Return the problem's packing made of the fixed bins and these."""
        whole: Packing = Counter()
        for column, count in (self.fixed + packing).items():
            copies: Counter[int] = Counter()
            pending = list(column.pieces)
            while pending:
                piece, number = pending.pop()
                if piece < self.problem.num_pieces:
                    copies[piece] += number
                else:
                    parts = self.joined[piece - self.problem.num_pieces]
                    pending += [(part, number) for part in parts]
            whole[Column.of(column.bin_type, copies)] += count
        return whole

    def _with_limit_as_capacity(self, piece: int) -> "Node":
        """State a limit of several copies as a dimension, so that joined pieces count too."""
        item = self.items[piece]
        if not 1 < self.limits[item] < self.demands[item]:
            return self
        limits = self.limits.copy()
        limits[item] = UNLIMITED
        room = np.full(len(self.capacities), self.limits[item])
        return replace(
            self,
            capacities=np.column_stack([self.capacities, room]),
            weights=np.column_stack([self.weights, self.items == item]),
            limits=limits,
        )

    def _apart_with(self, piece: int, others: IntArray) -> IntArray:
        pairs = np.column_stack([np.full(len(others), piece), others])
        apart = np.concatenate([self.apart, pairs, pairs[:, ::-1]])
        return apart[np.argsort(apart[:, 0], kind="stable")]
