"""Safe lower bounds: in exact arithmetic, from whole-number duals.

Give each row a dual of the sign that its sense allows. A pattern's *value* is then its entries
times the duals; let no pattern of kind t have a value above ``best[t]``. The values of the bins of
any packing add up to at least the *dual objective*: the rows' right-hand sides times the duals. So
for every *rate* r ≥ 0, a packing with n[t] bins of each kind costs at least

    r * dual objective + Σ (cost[t] - r * best[t]) * n[t].

The bracket is the kind's *margin*. The bound takes for n[t] the fewest bins that the node allows
where the margin is positive, and the most where it is negative.

That holds for any duals at all. Rounding errors can weaken the bound, but never make it wrong.
"""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from operator import gt, mul

import numpy as np

from vpsolver.problem.problem import UNLIMITED
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.rows import NO_ROWS, Rows
from vpsolver.search.state.node import Node
from vpsolver.support.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Prices:
    """Whole-number duals, in the form that pricing needs.

    Attributes
    ----------
    values
        The value of each element under the duals of the linear rows.
    dual_objective
        The rows' right-hand sides times their duals.
    rows, duals
        The rows that are not linear and have a dual; and those duals.
    rate
        The cost of one unit of value, if the elements' costs have been taken off `values`. That
        fixes the bound's rate, which is otherwise free.
    row_duals
        The dual of each of the master's rows, for a proof.
    """

    values: IntArray
    dual_objective: int
    rows: Rows = NO_ROWS
    duals: IntArray = field(default_factory=NO_ROWS.rhs.copy)
    rate: Fraction | None = None
    row_duals: IntArray = field(default_factory=NO_ROWS.rhs.copy)

    @classmethod
    def of_items(cls, node: Node, values: IntArray) -> "Prices":
        """Return the prices that have `values` as the duals of the demands, and no other duals."""
        element_values = np.zeros(node.num_elements, np.int64)
        element_values[: node.problem.num_pieces] = values[node.problem.items]
        dual_objective = sum(map(mul, values.tolist(), node.demands.tolist()))
        return cls(element_values, dual_objective)

    @cached_property
    def optimistic(self) -> IntArray:
        """Values of the elements whose sum over any pattern is at least the pattern's value.

        A row that is not linear counts as if it had no caps and rounded nothing down, and not at
        all if its dual is negative. That is valid since pricing meets no negative weights there.
        """
        rows = self.rows
        products = np.maximum(self.duals, 0)[rows.rows] * rows.weights
        rounded_up = -(-products // rows.divisors[rows.rows])
        optimistic = self.values.copy()
        np.add.at(optimistic, rows.elements, rounded_up)
        return optimistic

    def value_of(self, columns: Columns) -> IntArray:
        """Return the exact value of each of `columns`."""
        totals = columns.totals(self.values)
        self.rows.add_to(totals, columns, self.duals, len(self.values))
        return totals

    def above(self, columns: Columns, thresholds: IntArray) -> Columns:
        """Return those of `columns` whose value is above the threshold of their kind."""
        return columns.take(self.value_of(columns) > thresholds[columns.kinds])


@dataclass(frozen=True, eq=False)
class SafeBound:
    """A bound on the cost of a node's packings, with the numbers that prove it.

    Attributes
    ----------
    best
        For each kind, a value under `prices` that none of its patterns exceeds.
    rate
        The cost of one unit of value.
    bound
        The bound, with the node's fixed bins. It is a float only if it is infinite.
    """

    node: Node
    prices: Prices
    best: list[int]
    rate: Fraction
    bound: Fraction | float

    @cached_property
    def rounded(self) -> int | float:
        """The bound rounded up to a multiple of the objective step, unless it is infinite."""
        if isinstance(self.bound, float):
            return self.bound
        step = self.node.objective_step
        return math.ceil(self.bound / step) * step

    @cached_property
    def margins(self) -> list[int]:
        """Each kind's margin, times the rate's denominator so that it is whole."""
        numerator, denominator = self.rate.as_integer_ratio()
        pairs = zip(self.node.problem.costs.tolist(), self.best, strict=True)
        return [denominator * cost - numerator * best for cost, best in pairs]

    def gap_below(self, cutoff: int | float) -> int:
        """Return the most that a packing below `cutoff` adds to the bound, in the margins' unit."""
        highest_cost = int(cutoff) - self.node.objective_step
        return math.floor((highest_cost - self.bound) * self.rate.denominator)

    def floors(self, cutoff: int | float) -> IntArray:
        """Return, for each kind, the least value of a pattern in any packing below `cutoff`."""
        if cutoff == math.inf:
            return self.floors_at(math.inf)
        highest_cost = int(cutoff) - self.node.objective_step
        return self.floors_at(highest_cost - self.bound)

    def floors_at(self, loss: Fraction | float) -> IntArray:
        """Return, for each kind, the least value of a pattern that adds at most `loss` to the cost.

        A packing costs the bound, plus the rate times what each bin's value falls short of the
        best, plus the margins that the bound has not counted. No term is negative, so no single
        bin can add more than all do together.
        """
        if not self.rate or loss == math.inf:
            return np.full(len(self.best), 1 - UNLIMITED)
        gap = math.floor(max(loss, -UNLIMITED) * self.rate.denominator)
        floors = []
        for margin, best, fewest in zip(
            self.margins, self.best, self.node.fewest.tolist(), strict=True
        ):
            # The bound has counted the margins of the bins that the node insists on.
            room = gap - margin if margin > 0 and not fewest else gap
            floor = best - room // self.rate.numerator
            floors.append(min(max(floor, 1 - UNLIMITED), UNLIMITED))
        return np.array(floors, np.int64)

    def within(self, columns: Columns, cutoff: int | float) -> BoolArray:
        """Mark those of `columns` that a packing below `cutoff` might use."""
        return self.prices.value_of(columns) >= self.floors(cutoff)[columns.kinds]

    def fix_bin_counts(self, node: Node, cutoff: int | float) -> Node:
        """Return `node` without the numbers of bins whose margins alone would reach `cutoff`.

        Each bin more than the fewest adds a positive margin to the bound, and each bin fewer than
        the most gives a negative one back. An upper limit is set only where it is 0 or 1.
        """
        if cutoff == math.inf or len(self.best) == 1:
            return node
        gap = self.gap_below(cutoff)
        lows, highs = self.node.bin_ranges
        fewest = node.fewest.tolist()
        most = node.most.tolist()
        for kind, margin in enumerate(self.margins):
            if margin > 0:
                affordable = lows[kind] + gap // margin
                if affordable < min(highs[kind], 2):
                    most[kind] = min(most[kind], affordable)
            elif margin < 0 and gap < -margin:
                fewest[kind] = max(fewest[kind], highs[kind])
        return replace(node, fewest=np.array(fewest), most=np.array(most))


def dual_bound(node: Node, prices: Prices, best: list[int]) -> SafeBound:
    """Return the bound that `prices` prove at `node`, at the best rate that they allow.

    No pattern may have a value above its kind's entry in `best`.
    """
    costs = node.problem.costs.tolist()
    lows, highs = node.bin_ranges
    rate = prices.rate
    if rate is None:
        rate = _best_rate(node, costs, prices.dual_objective, best)
    if rate is None:
        return SafeBound(node, prices, best, Fraction(0), math.inf)
    if any(map(gt, lows, highs)):
        return SafeBound(node, prices, best, rate, math.inf)
    if node.root.has_credits and prices.rate is None:
        # These prices leave the elements' costs out, which is valid only if none is negative.
        return SafeBound(node, prices, best, Fraction(0), -math.inf)

    numerator, denominator = rate.as_integer_ratio()
    total = numerator * prices.dual_objective
    for cost, value, low, high in zip(costs, best, lows, highs, strict=True):
        margin = denominator * cost - numerator * value
        total += margin * (low if margin >= 0 else high)
    return SafeBound(node, prices, best, rate, node.fixed_cost + Fraction(total, denominator))


def _best_rate(
    node: Node, costs: list[int], dual_objective: int, best: list[int]
) -> Fraction | None:
    """Return the rate of the highest bound; ``None`` if all bins cannot hold `dual_objective`.

    The bound is concave in the rate, and peaks where the cheapest bins first hold that much value.
    """
    lows, highs = node.bin_ranges
    missing = dual_objective - sum(map(mul, best, lows))
    if missing <= 0:
        return Fraction(0)
    for kind in by_rate(costs, best):
        missing -= best[kind] * (highs[kind] - lows[kind])
        if missing <= 0:
            return Fraction(costs[kind], best[kind])
    return None


def bound_from_values(node: Node, values: IntArray, best: list[int]) -> SafeBound:
    """Return the bound from `values` of the item types, of which each bin type holds its `best`."""
    left_out = values[node.problem.optional_items].tolist()
    return dual_bound(node, Prices.of_items(node, values), best + left_out)


def by_rate(costs: list[int], best: list[int]) -> list[int]:
    """Return the kinds whose `best` value is positive, by rising cost for that value."""
    useful = [kind for kind, value in enumerate(best) if value > 0]
    return sorted(useful, key=lambda kind: (costs[kind] << 128) // best[kind])
