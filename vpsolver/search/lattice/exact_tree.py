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
    """The search for the cheapest whole solution of an optimal tableau whose costs are whole.

    Every whole solution is in an open node, or costs at least as much as the closed nodes' bound.
    """

    def __init__(self, root: ExactTableau):
        self._heap: list[tuple[int, int, ExactTableau]] = []
        self._order = count()
        self._num_entries = 0
        self._closed_bound: int | float = math.inf
        self._push(root, math.ceil(root.value))

    @property
    def bound(self) -> int | float:
        """A cost that no whole solution is below."""
        if not self._heap:
            return self._closed_bound
        lowest_open, _, _ = self._heap[0]
        return min(self._closed_bound, lowest_open)

    @property
    def is_open(self) -> bool:
        """Whether another step could raise the bound."""
        return self.bound < self._closed_bound and self._num_entries <= _MAX_ENTRIES

    def step(self, cutoff: int | float) -> Work[Counter[int] | None]:
        """Close or split the node of the lowest bound.

        Return the value of each variable in its best solution below `cutoff`, if that is found.
        """
        bound, _, tableau = heapq.heappop(self._heap)
        self._num_entries -= tableau.entries.size
        cutoff = min(self._closed_bound, cutoff)
        self._closed_bound = cutoff
        if bound >= cutoff:
            return None

        max_cost = _gap_below(tableau, cutoff)
        tableau.drop_above(max_cost)
        yield EXACT_NODE(tableau.entries.size)
        cost, steps = yield from cheapest_correction(tableau, max_cost)
        if cost == math.inf:
            return None
        bound = max(bound, math.ceil(tableau.value + Fraction(cost) / tableau.scale))
        if steps is None:  # The group is too large, so the node is given up at its bound.
            self._closed_bound = bound
            return None

        rows = tableau.entries[:-1]
        values = (rows[:, -1] - rows[:, steps].sum(axis=1)) // tableau.scale
        if values.min() >= 0:
            self._closed_bound = bound
            return _solution(tableau, steps, values.tolist())
        negative = [tableau.basic_column(row) for row in np.flatnonzero(values < 0).tolist()]
        at_fault = list(dict.fromkeys([*steps, *negative]))
        column = yield from _narrowest(tableau, at_fault, max_cost)
        yield from self._branch(tableau, column, bound)
        return None

    def _branch(self, tableau: ExactTableau, column: int, bound: int) -> Work[None]:
        """Queue the nodes in which the variable of `column` is at least 1, and is 0."""
        for solve_child in tableau.with_one_more, tableau.without:
            child = yield from solve_child(column)
            if child is not None:
                self._push(child, max(bound, math.ceil(child.value)))

    def _push(self, tableau: ExactTableau, bound: int) -> None:
        heapq.heappush(self._heap, (bound, next(self._order), tableau))
        self._num_entries += tableau.entries.size


def _gap_below(tableau: ExactTableau, cutoff: int | float) -> int | float:
    """Return the most that a correction may cost, times the scale, to stay below `cutoff`."""
    if cutoff == math.inf:
        return math.inf
    return int((int(cutoff) - 1 - tableau.value) * tableau.scale)


def _solution(tableau: ExactTableau, steps: list[int], values: list[int]) -> Counter[int]:
    """Return the variables above 0 after `steps`, which leave each row with one of `values`."""
    solution = Counter([*tableau.raised, *tableau.variables[steps].tolist()])
    solution.update({variable: values[row] for row, variable in tableau.basis.items()})
    return +solution


def _narrowest(tableau: ExactTableau, columns: list[int], max_cost: int | float) -> Work[int]:
    """Return the one of `columns` whose variable can rise least, at no more than `max_cost`."""
    chosen = columns[0]
    least_rise: int | float = math.inf
    for column in columns:
        enough = least_rise
        reduced_cost = tableau.entries[-1, column]
        if reduced_cost and max_cost < math.inf:
            enough = min(least_rise, max_cost // reduced_cost)
        rise = yield from tableau.greatest(column, enough)
        if rise < least_rise:
            chosen = column
            least_rise = rise
    return chosen
