"""What is left to pack after some decisions, and the decisions that dives and branches take."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vpsolver.graph.rule_table import RuleTable
from vpsolver.problem.features import STANDARD, Feature, features_of
from vpsolver.problem.problem import UNLIMITED, Column, Packing, Problem
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.rows import NO_ROWS, Rows
from vpsolver.support.arrays import BoolArray, IntArray

_TIGHT = 100
"""Packings waste hardly any room if in all it is less than one part in so many of a bin."""


@dataclass(frozen=True, eq=False)
class Node:
    """A problem under decisions.

    Attributes
    ----------
    demands
        The copies of each item type that are still to pack.
    fewest, most
        The range of the number of further bins of each kind.
    rows
        What else the further bins must satisfy: branches, cuts and the user's own rows.
    exact
        Whether a surplus is forbidden. If not, it is taken out of the packing afterwards.
    costs
        A cost for each element, on top of that of the kinds; or ``None`` if all costs are those of
        the kinds, and none is negative.
    on_graph
        Whether the patterns are just the paths of a graph, so that part of one may be none.
    of_model
        Whether a problem with a rule has the objective of a model.
    tables, least_costs
        Where a rule has no graph, and if they are known: the table of its states for each bin type,
        and the least cost of a bin that holds each item type.
    num_tags, tag_span
        The number of the graph's tags, and the most that they add to or take off one bin's cost.
    cutoff, max_waste
        The node has only the packings that cost less than `cutoff`. `max_waste` is the most room,
        in each dimension, that all their further bins leave empty; ``None`` if it is not used.
    fixed, fixed_cost
        The bins that are already filled, as patterns with their counts.
    """

    problem: Problem
    demands: IntArray
    fewest: IntArray
    most: IntArray
    rows: Rows = NO_ROWS
    exact: bool = False
    costs: IntArray | None = None
    on_graph: bool = False
    of_model: bool = False
    tables: Sequence[RuleTable] = ()
    least_costs: IntArray | None = None
    num_tags: int = 0
    tag_span: int = 0
    cutoff: int | float = math.inf
    max_waste: IntArray | None = None
    fixed: tuple[tuple[Column, int], ...] = ()
    fixed_cost: int = 0

    @classmethod
    def root(cls, problem: Problem) -> "Node":
        """Return the node without decisions."""
        return cls(problem, problem.demands, np.zeros_like(problem.stock), problem.stock)

    @property
    def num_elements(self) -> int:
        """The number of pieces, kinds and tags."""
        return self.problem.num_pieces + self.problem.num_kinds + self.num_tags

    @cached_property
    def objective_step(self) -> int:
        """What every cost is a multiple of. It may exceed 1 once presolve has dropped bin types."""
        extra = () if self.costs is None else self.costs.tolist()
        return math.gcd(*self.problem.costs.tolist(), *extra) or 1

    @property
    def max_bin_cost(self) -> int:
        """A bound on the size of any one bin's cost, of either sign."""
        problem = self.problem
        if self.costs is None:
            return int(problem.costs.max())
        pieces, kinds = np.split(
            np.abs(self.costs[: self.num_elements - self.num_tags]), [problem.num_pieces]
        )
        contents = np.sort(pieces * problem.max_copies[problem.items].astype(float))[::-1]
        most = contents[: problem.most_pieces].sum() + kinds.max() + self.tag_span
        return int(np.abs(problem.costs).max()) + math.ceil(float(most))

    @property
    def least_cost(self) -> int:
        """A bound on the cost of the node's packings, from the number of copies alone."""
        return self.fixed_cost - self.max_bin_cost * self.num_copies * self.has_credits

    @cached_property
    def has_credits(self) -> bool:
        """Whether anything costs less than nothing."""
        return self.costs is not None and bool(min(self.costs.min(), self.problem.costs.min()) < 0)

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

    @cached_property
    def features(self) -> Feature:
        """The problem's features, and those that a model or a rule has given this node."""
        features = features_of(self.problem)
        features |= Feature.ROWS if len(self.rows) else Feature.NONE
        features |= Feature.CONTENT_COSTS if self.costs is not None else Feature.NONE
        features |= Feature.MODEL if self.of_model else Feature.NONE
        return features | Feature.FIXED_GRAPH if self.on_graph else features

    @property
    def is_standard(self) -> bool:
        """Whether any packing will do, and costs what its bins do."""
        return self.features in STANDARD

    @property
    def takes_parts(self) -> bool:
        """Whether a pattern is still one, at a known cost, when some copies are taken out."""
        if (rule := self.problem.rule) is None:
            return not self.on_graph
        return rule.rule.monotone and not (rule.has_costs or self.of_model)

    @property
    def is_done(self) -> bool:
        """Whether the fixed bins are a packing, within the stock."""
        return not self.demands.any() and self.most.min() >= 0

    def meets(self, rows: Rows) -> bool:
        """Say whether the fixed bins satisfy some rows of the root."""
        return not len(rows) or not self.rows.take(np.isin(self.rows.names, rows.names)).unmet

    def admit(self, columns: Columns, *, clip: bool) -> tuple[Columns, IntArray]:
        """Return the columns that can be used here, and where each one was in the list.

        With `clip`, one that holds copies beyond the demand stays, without them.
        """
        problem = self.problem
        kept = self.most[columns.kinds] > 0
        groups = np.append(
            problem.items, np.full(problem.num_kinds + self.num_tags, problem.num_items)
        )
        columns, lost = columns.clip(groups, np.append(self.allowance, UNLIMITED))
        kept &= np.diff(columns.lists.starts) > 1 if clip and self.takes_parts else lost == 0
        if self.max_waste is not None:
            kept &= (self._waste(columns) <= self.max_waste).all(axis=1)
        places = np.flatnonzero(kept)
        return columns if len(places) == len(kept) else columns.take(places), places

    def fix(self, columns: Columns, counts: list[int]) -> "Node":
        """Fill so many bins with each column, for good. Exact demands may fall below zero."""
        return self._fill(list(zip(columns.patterns(self.problem), counts, strict=True)), columns)

    def fix_packing(self, packing: Packing) -> "Node":
        """Fill some bins for good."""
        return self._fill(list(packing.items()), None)

    def with_little_waste(self, cutoff: int | float) -> "Node | None":
        """Return the root for packings below a cutoff, if they waste little. It takes one kind."""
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
        lower, upper = self.fewest.copy(), self.most.copy()
        lower[kind], upper[kind] = max(fewest, lower[kind]), min(most, upper[kind])
        return replace(self, fewest=lower, most=upper)

    def leave_out(self, counts: IntArray) -> "Node":
        """Leave out, for good, so many copies of each item type that has optional ones."""
        return self.fix_packing(self.problem.leaving_out(counts)) if counts.any() else self

    def leave_the_rest(self) -> "Node":
        """Leave out as many copies as may be."""
        return self.leave_out(np.array(self.bin_ranges[1][self.problem.num_bin_types :], np.int64))

    def require(self, rows: Rows) -> "Node":
        """Add rows."""
        return replace(self, rows=Rows.join([self.rows, rows]))

    def _fill(self, bins: list[tuple[Column, int]], columns: Columns | None) -> "Node":
        """Fix some bins. The sums are Python's, since a count times a size may pass 64 bits."""
        problem, cost, rows, max_waste = self.problem, self.fixed_cost, self.rows, self.max_waste
        demands, fewest, most = self.demands.tolist(), self.fewest.tolist(), self.most.tolist()
        items, costs = problem.item_list, problem.costs.tolist()
        for (kind, pieces), count in bins:
            cost += costs[kind] * count
            fewest[kind] -= count
            most[kind] -= count * (most[kind] != UNLIMITED)
            for piece, copies in pieces:
                if piece < len(items):
                    demands[items[piece]] -= copies * count
        if len(rows) or max_waste is not None or self.costs is not None:
            columns = columns or Columns.of(problem, [column for column, _ in bins])
            counts = np.array([count for _, count in bins], object)
            places, owners, entries = rows.entries(columns, self.num_elements)
            sides = rows.rhs.astype(object)
            np.subtract.at(sides, places, entries.astype(np.int64) * counts[owners])
            rows = replace(rows, rhs=sides.astype(np.int64))
            if max_waste is not None:
                wasted = counts @ self._waste(columns).astype(object)
                max_waste = _at_least(max_waste - wasted * (max_waste < UNLIMITED), -1)
            if self.costs is not None:
                cost += counts @ columns.totals(self.costs).astype(object)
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
