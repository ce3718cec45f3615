"""Stock as a cutoff: where the cost just counts bins, search as if they never ran out.

The search then has packings to improve long before one of them is within the stock.
"""

import math
from dataclasses import replace

import numpy as np

from vpsolver.pipeline.reduction import ItemValues, Unchanged
from vpsolver.problem.problem import UNLIMITED, Problem
from vpsolver.search.interfaces import Presolver
from vpsolver.support.exact import Exact


class StockCutoff(Unchanged):
    """A problem of one bin type, with an unlimited stock. Packings beyond the stock stay below."""

    def __init__(self, original: Problem):
        # Free bins get a cost, so that the search still tries to use few.
        costs = np.maximum(original.costs, 1)
        super().__init__(replace(original, costs=costs, stock=np.full(1, UNLIMITED)))
        self._most_cost = int(costs[0]) * int(original.stock[0])
        self._is_free = not original.costs[0]

    def restore_bound(self, bound: Exact | float) -> Exact | float:
        """Return a bound at the real cost of a bin; infinity if it takes more than the stock."""
        if bound > self._most_cost:
            return math.inf
        return 0 if self._is_free else bound

    def restore_certificate(self, certificate: ItemValues) -> ItemValues:
        """Return the same values, which prove the same number of bins."""
        return ItemValues(self.restore_bound(certificate.bound), certificate.values)


def _apply(problem: Problem) -> StockCutoff | None:
    if problem.num_kinds != 1 or problem.stock[0] == UNLIMITED:
        return None
    return StockCutoff(problem)


STOCK_CUTOFF = Presolver("stock as cutoff", _apply)
