"""Lower bounds in exact arithmetic, from whole-number values for the item types.

Give each item type a value, and let no pattern of bin type t be worth more than ``best[t]``. The
bins of any packing hold the whole demand's worth between them. So for every rate r ≥ 0, a packing
with n[t] bins of each type costs at least

    r * (the demand's worth) + Σ (cost[t] - r * best[t]) * n[t].

That holds for any values at all. Rounding errors in the duals that they come from can weaken the
bound, but never make it wrong.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from operator import mul

from vpsolver.problem.integers import IntArray
from vpsolver.search.node import Node


@dataclass(frozen=True, eq=False)
class Proof:
    """A bound on the cost of a node's packings, with the numbers that prove it."""

    values: IntArray
    best: list[int]
    rate: Fraction
    bound: Fraction | float
    grain: int = 1

    @property
    def rounded(self) -> int | float:
        """The bound rounded up to a multiple of `grain`; infinity if the node has no packing."""
        if self.bound == math.inf:
            return math.inf
        return math.ceil(self.bound / self.grain) * self.grain


def prove(node: Node, values: IntArray, best: list[int]) -> Proof:
    """Return the bound at the best rate."""
    demands = node.demands.tolist()
    worth = sum(map(mul, values.tolist(), demands))
    costs, fewest = node.problem.costs.tolist(), node.fewest.tolist()
    # Beyond those that the node insists on, no packing needs more bins than there are copies.
    most = [
        min(high, low + sum(demands)) for low, high in zip(fewest, node.most.tolist(), strict=True)
    ]
    if worth > sum(map(mul, best, most)):
        return Proof(values, best, Fraction(0), math.inf)

    def at(rate: Fraction) -> Fraction:
        total = rate.numerator * worth
        for cost, top, low, high in zip(costs, best, fewest, most, strict=True):
            margin = rate.denominator * cost - rate.numerator * top
            total += margin * (low if margin >= 0 else high)
        return Fraction(total, rate.denominator)

    # The bound is concave in the rate, and bends only where a bin type breaks even. It peaks
    # at zero if the bins that the node insists on can hold everything.
    rates = [Fraction(cost, top) for cost, top in zip(costs, best, strict=True) if top]
    bound, rate = max((at(rate), rate) for rate in [Fraction(0), *rates])
    return Proof(values, best, rate, node.fixed_cost + bound, node.grain)
