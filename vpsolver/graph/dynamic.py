"""The search space of the paper's Algorithm 1, the knapsack recursion: a graph with no compression.

It has a row of nodes for each item, and in each row a node for every load from 0 to the capacity.
An arc to the next row takes the item or skips it. The source leads to every node of row 0, the base
cases, and every node of the last row leads to the target.

Beyond the 0-1 problem in one dimension: an item type has a row for each copy that a bin can hold,
and an arc for each option; a node also knows which later item types conflict with those taken, and
the classes taken; and with several dimensions, where the whole table is exponential, row 0 has the
empty load alone.
"""

from array import array
from operator import add, le
from typing import TypeAlias

import numpy as np

from vpsolver.graph import build_within
from vpsolver.graph.budget import Budget
from vpsolver.graph.structure import LOSS, Graph
from vpsolver.instance import Instance
from vpsolver.problem.problem import Problem

_State: TypeAlias = tuple[tuple[int, ...], int, frozenset[int]]
"""A load; the item types that cannot follow, one bit each; and the classes that it holds."""

_Row: TypeAlias = dict[_State, int]
"""The node of each state in one row of the graph."""

_BYTES_PER_ARC = 300
"""A generous share of the arrays, and of two rows of Python's tuples, for the budget."""


def dynamic_graph(instance: Instance, budget: Budget | None = None) -> Graph:
    """Build the dynamic programming graph, whose paths are exactly the patterns within the demand.

    >>> dynamic_graph(Instance(capacity=8, weights=[4, 3, 2], binary=True))
    <Graph: 38 nodes, 63 arcs>
    """
    budget = budget or Budget()
    problem = instance._problem
    if problem.rule is not None:  # Step 2 is this recursion, over the states that can be reached.
        return build_within(problem, 2, budget)
    packable = problem.options[problem.first_pieces[:-1]] >= 0
    copies = (np.minimum(problem.max_copies, problem.demands) * packable).tolist()
    num_base_cases = int(problem.capacities.max()) + 1 if problem.num_dimensions == 1 else 1
    budget.check(num_base_cases * (sum(copies) + 2) * _bytes_per_arc(problem))

    recursion = _Recursion(problem, budget)
    row = recursion.first_row(num_base_cases)
    for item, num_copies in enumerate(copies):
        for copy in range(num_copies):
            row = recursion.next_row(row, item, is_last_copy=copy == num_copies - 1)
    return recursion.finish(row)


def _bytes_per_arc(problem: Problem) -> int:
    num_bytes = _BYTES_PER_ARC + 16 * problem.num_dimensions
    if problem.conflicts:
        num_bytes += problem.num_items // 8
    return num_bytes


class _Recursion:
    """The nodes and arcs of the dynamic programming graph, as they are added row by row."""

    def __init__(self, problem: Problem, budget: Budget):
        self._problem = problem
        self._budget = budget
        self._bytes_per_arc = _bytes_per_arc(problem)
        self._capacities = problem.capacities.tolist()
        self._weights = problem.weights.tolist()
        self._first_pieces = problem.first_pieces.tolist()
        self._conflicts = problem.conflicts.masks()
        self._arcs = array("q")
        self._loads = array("q", [0] * problem.num_dimensions)
        self._num_nodes = 1

    def first_row(self, num_loads: int) -> _Row:
        """Join the source to a node for each load below `num_loads`, and return those nodes."""
        row: _Row = {}
        for start in range(num_loads):
            load = (start,) * self._problem.num_dimensions
            self._link(0, (load, 0, frozenset()), LOSS, row)
        return row

    def next_row(self, above: _Row, item: int, *, is_last_copy: bool) -> _Row:
        """Add the arcs that skip or take one copy of an item type, and return their heads."""
        problem = self._problem
        # Forgetting the item types that are past lets states meet again.
        ahead = -1 << (item + 1 if is_last_copy else item)
        item_classes = set()
        if problem.has_classes and problem.classes[item] >= 0:
            item_classes.add(int(problem.classes[item]))

        row: _Row = {}
        for (load, closed, classes), node in above.items():
            self._link(node, (load, closed & ahead, classes), LOSS, row)
            new_classes = classes | item_classes
            if (closed >> item) & 1 or len(new_classes) > problem.max_classes:
                continue
            new_closed = (closed | self._conflicts[item]) & ahead
            for piece in range(self._first_pieces[item], self._first_pieces[item + 1]):
                new_load = tuple(map(add, load, self._weights[piece]))
                if self._bin_types(new_load, new_classes):
                    self._link(node, (new_load, new_closed, new_classes), piece, row)
        return row

    def finish(self, last_row: _Row) -> Graph:
        """Join the last row to the targets, and return the graph."""
        problem = self._problem
        for (load, _, classes), node in last_row.items():
            for bin_type in self._bin_types(load, classes):
                self._arcs.extend((node, self._num_nodes + bin_type, LOSS))
        loads = np.array(self._loads, np.int64).reshape(-1, problem.num_dimensions)
        tails, heads, pieces = np.array(self._arcs, np.int64).reshape(-1, 3).T.copy()
        return Graph(None, np.vstack([loads, problem.capacities]), tails, heads, pieces, problem)

    def _link(self, tail: int, state: _State, piece: int, row: _Row) -> None:
        """Add an arc to the node of a state in `row`, and that node if it is new."""
        self._budget.check(len(self._arcs) // 3 * self._bytes_per_arc)
        if state not in row:
            row[state] = self._num_nodes
            self._num_nodes += 1
            self._loads.extend(state[0])
        self._arcs.extend((tail, row[state], piece))

    def _bin_types(self, load: tuple[int, ...], classes: frozenset[int]) -> list[int]:
        """Return the bin types that have room for a load and take all of `classes`."""
        return [
            bin_type
            for bin_type, capacity in enumerate(self._capacities)
            if all(map(le, load, capacity))
            and (not classes or self._problem.takes[bin_type, list(classes)].all())
        ]
