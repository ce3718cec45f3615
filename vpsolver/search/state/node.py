"""What is left to pack after some decisions, and the decisions that dives and branches take."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.rows import Rows
from vpsolver.search.state.root import Root
from vpsolver.support.arrays import BoolArray, IntArray

_TIGHT = 100
"""Packings count as nearly free of waste if all their waste is under one bin divided by this.
A lower number limits the waste more often, but such a limit then rules out few patterns."""


@dataclass(frozen=True, eq=False)
class Node:
    """A root under decisions: bins that are filled for good, branches and cuts.

    Attributes
    ----------
    demands
        The copies of each item type that are still to pack.
    fewest, most
        The range of the number of further bins of each kind.
    rows
        What else the further bins must satisfy: the root's rows, branches and cuts.
    exact
        Whether a surplus is forbidden. If not, it is taken out of the packing afterwards.
    cutoff
        The node has only the packings that cost less than this.
    max_waste
        The most room, in each dimension, that all the further bins of those packings leave empty;
        or ``None`` if that is not tracked.
    fixed, fixed_cost
        The bins that are already filled, as patterns with their counts; and their cost.
    """

    root: Root
    demands: IntArray
    fewest: IntArray
    most: IntArray
    rows: Rows
    exact: bool
    cutoff: int | float = math.inf
    max_waste: IntArray | None = None
    fixed: tuple[tuple[Column, int], ...] = ()
    fixed_cost: int = 0

    @classmethod
    def first(cls, root: Root) -> "Node":
        """Return a root's node without decisions."""
        problem = root.problem
        fewest = np.zeros_like(problem.stock)
        return cls(root, problem.demands, fewest, problem.stock, root.rows, root.exact)

    @property
    def problem(self) -> Problem:
        """The root's problem."""
        return self.root.problem

    @property
    def num_elements(self) -> int:
        """The root's number of pieces, kinds and tags."""
        return self.root.num_elements

    @property
    def objective_step(self) -> int:
        """What every cost at the root is a multiple of."""
        return self.root.objective_step

    @cached_property
    def num_copies(self) -> int:
        """The copies still to pack. No packing has more further bins than that."""
        return sum(self.demands.tolist())

    @cached_property
    def allowance(self) -> IntArray:
        """The most copies of each item type that a pattern may hold."""
        return np.clip(self.demands, 0, self.problem.limits)

    @cached_property
    def bin_ranges(self) -> tuple[list[int], list[int]]:
        """The fewest and the most further bins of each kind."""
        return self.fewest.tolist(), np.minimum(self.most, self._fillable).tolist()

    @cached_property
    def limited(self) -> BoolArray:
        """Whether each kind is in stock, but may run out."""
        return (self.most > 0) & (self.most < self._fillable)

    @cached_property
    def _fillable(self) -> IntArray:
        """The bins of each kind that the copies could fill, since no bin is empty."""
        problem = self.problem
        real = np.full(problem.num_bin_types, self.num_copies)
        return np.append(real, self.demands[problem.optional_items])

    @property
    def is_done(self) -> bool:
        """Whether the fixed bins meet the demands, within the stock."""
        return not self.demands.any() and self.most.min() >= 0

    @property
    def is_packing(self) -> bool:
        """Whether the fixed bins are a packing of the root: they also satisfy its rows."""
        if not self.is_done:
            return False
        if not len(self.root.rows):
            return True
        return not self.rows.take(np.isin(self.rows.names, self.root.rows.names)).unmet

    def admit(self, columns: Columns, *, clip: bool) -> tuple[Columns, IntArray]:
        """Return the columns that can be used at this node, and their places in `columns`.

        With `clip`, a column that holds copies beyond the demand stays, without those copies.
        """
        problem = self.problem
        kept = self.most[columns.kinds] > 0
        # Kinds and tags form one more group beside the item types, which has no limit.
        others = np.full(problem.num_kinds + self.root.num_tags, problem.num_items)
        groups = np.append(problem.items, others)
        columns, lost = columns.clip(groups, np.append(self.allowance, UNLIMITED))
        if clip and self.root.takes_parts:
            kept &= np.diff(columns.lists.starts) > 1  # Some piece is left beside the kind.
        else:
            kept &= lost == 0
        if self.max_waste is not None:
            kept &= (self._waste(columns) <= self.max_waste).all(axis=1)
        places = np.flatnonzero(kept)
        if len(places) < len(kept):
            columns = columns.take(places)
        return columns, places

    def fix(self, columns: Columns, counts: list[int]) -> "Node":
        """Fill `counts` bins with each of `columns`, for good. Exact demands may fall below 0."""
        return self._fill(list(zip(columns.patterns(self.problem), counts, strict=True)), columns)

    def fix_packing(self, packing: Packing) -> "Node":
        """Fill the bins of a partial or whole packing, for good."""
        return self._fill(list(packing.items()), None)

    def with_little_waste(self, cutoff: int | float) -> "Node | None":
        """Return the node for the packings below `cutoff`, if those leave hardly any room empty.

        The problem must have one kind, so that the cutoff limits the number of bins.
        """
        problem = self.problem
        if not problem.costs[0]:
            return None
        num_bins = (int(cutoff) - 1) // int(problem.costs[0])
        volumes = self.demands.astype(object) @ problem.least_weights.astype(object)
        rooms = problem.capacities[0].astype(object)
        max_waste = np.minimum(num_bins * rooms - volumes, UNLIMITED)
        if not (_TIGHT * max_waste < rooms).any():
            return None
        return replace(self, exact=True, cutoff=cutoff, max_waste=_at_least(max_waste, -1))

    def packing(self) -> Packing:
        """Return the fixed bins."""
        packing: Packing = Counter()
        for column, count in self.fixed:
            packing[column] = packing.get(column, 0) + count
        return packing

    def count_bins(self, kind: int, fewest: int, most: int) -> "Node":
        """Narrow the range of the number of bins of one kind."""
        lower = self.fewest.copy()
        upper = self.most.copy()
        lower[kind] = max(fewest, lower[kind])
        upper[kind] = min(most, upper[kind])
        return replace(self, fewest=lower, most=upper)

    def leave_out(self, counts: IntArray) -> "Node":
        """Leave out, for good, `counts` copies of each item type that has optional ones."""
        if not counts.any():
            return self
        return self.fix_packing(self.problem.leaving_out(counts))

    def leave_the_rest(self) -> "Node":
        """Leave out, for good, every optional copy that is not packed yet."""
        _, most = self.bin_ranges
        return self.leave_out(np.array(most[self.problem.num_bin_types :], np.int64))

    def require(self, rows: Rows) -> "Node":
        """Return the node with further rows."""
        return replace(self, rows=Rows.join([self.rows, rows]))

    def _fill(self, bins: list[tuple[Column, int]], columns: Columns | None) -> "Node":
        """Fix `bins`, which `columns` may lay out already.

        The sums are Python's, since a count times a size may pass 64 bits.
        """
        items = self.problem.item_list
        kind_costs = self.problem.costs.tolist()
        demands = self.demands.tolist()
        fewest = self.fewest.tolist()
        most = self.most.tolist()
        cost = self.fixed_cost
        for (kind, pieces), count in bins:
            cost += kind_costs[kind] * count
            fewest[kind] -= count
            if most[kind] != UNLIMITED:
                most[kind] -= count
            for piece, copies in pieces:
                if piece < len(items):  # The others are tags.
                    demands[items[piece]] -= copies * count

        rows, max_waste = self.rows, self.max_waste
        if len(rows) or max_waste is not None or self.root.costs is not None:
            columns = columns or Columns.of(self.problem, [column for column, _ in bins])
            counts = np.array([count for _, count in bins], object)
            rows = rows.after(columns, counts, self.num_elements)
            if max_waste is not None:
                wasted = counts @ self._waste(columns).astype(object)
                max_waste = _at_least(max_waste - wasted * (max_waste < UNLIMITED), -1)
            if self.root.costs is not None:
                cost += counts @ columns.totals(self.root.costs).astype(object)
        return replace(
            self,
            demands=_at_least(demands, -1 if self.exact else 0),
            fewest=_at_least(fewest, 0),
            most=_at_least(most, -1),
            rows=rows,
            max_waste=max_waste,
            fixed=(*self.fixed, *bins),
            fixed_cost=cost,
        )

    def _waste(self, columns: Columns) -> IntArray:
        """Return the room that each column leaves in each dimension."""
        problem = self.problem
        table = np.ascontiguousarray(np.vstack([-problem.weights, problem.capacities]).T)
        return np.array([columns.totals(values) for values in table]).T


def _at_least(numbers: Iterable[int], least: int) -> IntArray:
    return np.array([number if number > least else least for number in numbers], np.int64)
