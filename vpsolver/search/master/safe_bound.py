"""Safe lower bounds: in exact arithmetic, from whole-number duals.

Give each row a dual of the sign that its sense allows. A pattern is then worth its entries times
the duals; let none of bin type t be worth more than ``best[t]``. The bins of any packing hold at
least the rows' sides times the duals between them: the *worth*. So for every rate r ≥ 0, a packing
with n[t] bins of each type costs at least

    r * worth + Σ (cost[t] - r * best[t]) * n[t].

That holds for any duals at all. Rounding errors can weaken the bound, but never make it wrong.
"""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from operator import mul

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
        What the linear rows make each element worth.
    dual_objective
        The rows' sides times their duals.
    rows, duals
        The other rows that have a dual.
    rate
        Where elements have costs, these are taken off `values`, which fixes the rate.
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
        """Give each item type a value, and no other row."""
        elements = np.zeros(node.num_elements, np.int64)
        elements[: node.problem.num_pieces] = values[node.problem.items]
        return cls(elements, sum(map(mul, values.tolist(), node.demands.tolist())))

    @cached_property
    def optimistic(self) -> IntArray:
        """Values of the elements under which no pattern is worth less than it really is."""
        rows, optimistic = self.rows, self.values.copy()
        shares = -(-np.maximum(self.duals, 0)[rows.rows] * rows.weights // rows.divisors[rows.rows])
        np.add.at(optimistic, rows.elements, shares)
        return optimistic

    def value_of(self, columns: Columns) -> IntArray:
        """Return what each column is worth."""
        totals = columns.totals(self.values)
        self.rows.add_to(totals, columns, self.duals, len(self.values))
        return totals

    def above(self, columns: Columns, thresholds: IntArray) -> Columns:
        """Return the columns that are worth more than the threshold of their kind."""
        return columns.take(self.value_of(columns) > thresholds[columns.kinds])


@dataclass(frozen=True, eq=False)
class SafeBound:
    """A bound on the cost of a node's packings, with the numbers that prove it."""

    node: Node
    prices: Prices
    best: list[int]
    rate: Fraction
    bound: Fraction | float

    @cached_property
    def rounded(self) -> int | float:
        """The bound rounded up to a multiple of the costs' unit; infinity without a packing."""
        if isinstance(self.bound, float):
            return self.bound
        return math.ceil(self.bound / self.node.objective_step) * self.node.objective_step

    def floors(self, cutoff: int | float) -> IntArray:
        """Return the least worth of each type's patterns in a packing that costs below a cutoff.

        Each bin adds to the bound what its pattern falls short of the best, and what its type costs
        beyond breaking even. So neither can exceed the gap.
        """
        return self.floors_at(
            math.inf if cutoff == math.inf else int(cutoff) - self.node.objective_step - self.bound
        )

    def floors_at(self, loss: Fraction | float) -> IntArray:
        """Return the least worth of each type's patterns that add at most this to the bound."""
        if not self.rate or loss == math.inf:
            return np.full(len(self.best), 1 - UNLIMITED)
        gap, floors = math.floor(max(loss, -UNLIMITED) * self.rate.denominator), []
        for margin, top, low in zip(
            self.margins, self.best, self.node.fewest.tolist(), strict=True
        ):
            room = gap - (margin if margin > 0 and not low else 0)
            floors.append(min(max(top - room // self.rate.numerator, 1 - UNLIMITED), UNLIMITED))
        return np.array(floors, np.int64)

    def within(self, columns: Columns, cutoff: int | float) -> BoolArray:
        """Mark the columns that a packing that costs below a cutoff might use."""
        return self.prices.value_of(columns) >= self.floors(cutoff)[columns.kinds]

    def narrowed(self, node: Node, cutoff: int | float) -> Node:
        """Rule out the numbers of bins whose margins alone would reach the cutoff."""
        if cutoff == math.inf or len(self.best) == 1:
            return node
        gap, fewest, most = self.gap_below(cutoff), node.fewest.tolist(), node.most.tolist()
        lows, highs = self.node.bin_ranges
        for kind, margin in enumerate(self.margins):
            if margin > 0 and (high := lows[kind] + gap // margin) < min(highs[kind], 2):
                most[kind] = min(most[kind], high)
            elif margin < 0 and gap < -margin:
                fewest[kind] = max(fewest[kind], highs[kind])
        return replace(node, fewest=np.array(fewest), most=np.array(most))

    @cached_property
    def margins(self) -> list[int]:
        """What each bin type costs beyond breaking even, times the rate's denominator."""
        top, bottom = self.rate.as_integer_ratio()
        pairs = zip(self.node.problem.costs.tolist(), self.best, strict=True)
        return [bottom * cost - top * best for cost, best in pairs]

    def gap_below(self, cutoff: int | float) -> int:
        """Return what a packing below a cutoff may add to the bound, in the margins' unit."""
        gap = (int(cutoff) - self.node.objective_step - self.bound) * self.rate.denominator
        return math.floor(gap)


def dual_bound(node: Node, prices: Prices, best: list[int]) -> SafeBound:
    """Return the bound at the best rate."""
    costs, (lows, highs) = node.problem.costs.tolist(), node.bin_ranges
    rate, need = Fraction(0), prices.dual_objective - sum(map(mul, best, lows))
    if prices.rate is not None:
        rate, need = prices.rate, 0
    # The bound is concave in the rate, and peaks where the cheapest bins first hold the worth.
    for kind in by_rate(costs, best) if need > 0 else ():
        if (need := need - best[kind] * (highs[kind] - lows[kind])) <= 0:
            rate = Fraction(costs[kind], best[kind])
            break
    if need > 0 or any(map(int.__gt__, lows, highs)):
        return SafeBound(node, prices, best, rate, math.inf)
    top, bottom = rate.as_integer_ratio()
    total = top * prices.dual_objective
    for cost, value, low, high in zip(costs, best, lows, highs, strict=True):
        margin = bottom * cost - top * value
        total += margin * (low if margin >= 0 else high)
    if node.root.has_credits and prices.rate is None:  # These prices leave the elements' costs out.
        return SafeBound(node, prices, best, Fraction(0), -math.inf)
    return SafeBound(node, prices, best, rate, node.fixed_cost + Fraction(total, bottom))


def bound_from_values(node: Node, values: IntArray, best: list[int]) -> SafeBound:
    """Return the bound from values of the item types, given the most that each bin type holds."""
    left_out = values[node.problem.optional_items].tolist()
    return dual_bound(node, Prices.of_items(node, values), best + left_out)


def by_rate(costs: list[int], best: list[int]) -> list[int]:
    """Return the bin types that are worth anything, the cheapest for their worth first."""
    useful = [kind for kind, value in enumerate(best) if value > 0]
    return sorted(useful, key=lambda kind: (costs[kind] << 128) // best[kind])
