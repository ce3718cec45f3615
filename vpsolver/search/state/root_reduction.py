"""The reductions that lead to a `Root`: a problem with its own rows, costs, graph or unit."""

import math
from fractions import Fraction

from vpsolver.pipeline.reduction import Reduction
from vpsolver.problem.problem import Packing, Problem
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.support.exact import Exact, simplest


class RootReduction(Reduction):
    """A reduction to a root. By default packings are the same on both sides, and so are costs.

    Attributes
    ----------
    original
        The problem above.
    root
        What a search below takes. Its problem may count costs in another unit.
    """

    def __init__(self, original: Problem, root: Root):
        super().__init__(root.problem)
        self.original = original
        self.root = root
        self.least_cost = root.least_cost
        self._unit_ratio = Fraction(root.problem.cost_unit) / original.cost_unit

    def reduce(self, packing: Packing) -> Packing | None:
        """Return the packing as it is."""
        return packing

    def restore(self, packing: Packing) -> Packing:
        """Return the packing as it is."""
        return packing

    def restore_bound(self, bound: Exact | float) -> Exact | float:
        """Return a bound in the unit of the problem above."""
        if isinstance(bound, float):
            return bound
        return simplest(bound * self._unit_ratio)

    def evaluate(self, bins: Packing, cutoff: Exact | float) -> tuple[Packing, Exact | float]:
        """Return bins with their cost at the root; infinity if they break one of its rows."""
        if self.root.is_standard:
            return super().evaluate(bins, cutoff)
        node = Node.first(self.root).fix_packing(bins)
        # A solver's bins may meet a row only within its tolerance.
        return bins, node.fixed_cost if node.is_packing else math.inf
