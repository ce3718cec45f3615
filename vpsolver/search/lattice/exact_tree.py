"""Branch and bound on an exact tableau, in which each node's bound is its cheapest correction.

Where the basic values are large, that correction is a solution and the root is the only node. Where
it makes a value negative, the tree branches on the variable at fault that has the least room.
"""

import heapq
import math
from collections import Counter
from fractions import Fraction
from itertools import count

import numpy as np

from vpsolver.search.lattice.corrections import cheapest_correction
from vpsolver.search.lattice.tableau import ExactTableau
from vpsolver.search.state.work import EXACT_NODE, Work

_MAX_ENTRIES = 4_000_000
"""With more entries than this in the open nodes' tableaux, about 150 MB, the tree gives up."""


class ExactTree:
    """The search for the cheapest whole solution of an optimal tableau whose costs are whole."""

    def __init__(self, root: ExactTableau):
        self._order, self._size = count(), 0
        self._heap: list[tuple[int, int, ExactTableau]] = []
        self._closed: int | float = math.inf
        self._push(root, math.ceil(root.value))

    @property
    def bound(self) -> int | float:
        """No whole solution costs less."""
        return min(self._closed, self._heap[0][0]) if self._heap else self._closed

    @property
    def is_open(self) -> bool:
        """Whether another step could raise the bound."""
        return self.bound < self._closed and self._size <= _MAX_ENTRIES

    def step(self, cutoff: int | float) -> Work[Counter[int] | None]:
        """Work on the lowest node. Return its best solution below a cutoff, if that is found."""
        bound, _, tableau = heapq.heappop(self._heap)
        self._size -= tableau.entries.size
        self._closed = cutoff = min(self._closed, cutoff)
        if bound >= cutoff:
            return None
        max_cost = cutoff
        if cutoff < math.inf:
            max_cost = int((int(cutoff) - 1 - tableau.value) * tableau.scale)
        tableau.drop_above(max_cost)
        yield EXACT_NODE(tableau.entries.size)
        cost, steps = yield from cheapest_correction(tableau, max_cost)
        if cost == math.inf:
            return None
        bound = max(bound, math.ceil(tableau.value + Fraction(cost) / tableau.scale))
        if steps is None:
            self._closed = bound
            return None
        rows = tableau.entries[:-1]
        values = (rows[:, -1] - rows[:, steps].sum(axis=1)) // tableau.scale
        if values.min() >= 0:
            self._closed = bound
            solution = Counter([*tableau.raised, *tableau.variables[steps].tolist()])
            solution.update({variable: values[row] for row, variable in tableau.basis.items()})
            return +solution
        basic = map(tableau.basic_column, np.flatnonzero(values < 0).tolist())
        column = yield from _narrowest(tableau, list(dict.fromkeys([*steps, *basic])), max_cost)
        for work in tableau.with_one_more(column), tableau.without(column):
            if child := (yield from work):
                self._push(child, max(bound, math.ceil(child.value)))
        return None

    def _push(self, tableau: ExactTableau, bound: int) -> None:
        heapq.heappush(self._heap, (bound, next(self._order), tableau))
        self._size += tableau.entries.size


def _narrowest(tableau: ExactTableau, columns: list[int], max_cost: int | float) -> Work[int]:
    """Return the one of some columns whose variable can rise least, within a cost."""
    chosen, least = columns[0], math.inf
    for column in columns:
        enough = least
        if (cost := tableau.entries[-1, column]) and max_cost < math.inf:
            enough = min(least, max_cost // cost)
        if (most := (yield from tableau.greatest(column, enough))) < least:
            chosen, least = column, most
    return chosen
