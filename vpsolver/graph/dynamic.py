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

_State: TypeAlias = tuple[tuple[int, ...], int, frozenset[int]]
"""A load; the item types that cannot follow, one bit each; and the classes that it holds."""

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
    capacities, weights = problem.capacities.tolist(), problem.weights.tolist()
    packable = problem.options[problem.first_pieces[:-1]] >= 0
    copies = (np.minimum(problem.max_copies, problem.demands) * packable).tolist()
    first = problem.first_pieces.tolist()
    dims = problem.num_dimensions
    width = max(capacities)[0] + 1 if dims == 1 else 1
    arc_bytes = _BYTES_PER_ARC + 16 * dims + bool(problem.conflicts) * len(copies) // 8
    budget.check(width * (sum(copies) + 2) * arc_bytes)
    closes = problem.conflicts.masks()
    labels = problem.classes.tolist() if problem.has_classes else [-1] * problem.num_items

    arcs, loads = array("q"), array("q", [0] * dims)

    def link(tail: int, state: _State, piece: int, row: dict[_State, int]) -> None:
        budget.check(len(arcs) // 3 * arc_bytes)
        if state not in row:
            row[state] = len(loads) // dims
            loads.extend(state[0])
        arcs.extend((tail, row[state], piece))

    def bin_types(load: tuple[int, ...], held: frozenset[int]) -> list[int]:
        roomy = (kind for kind, room in enumerate(capacities) if all(map(le, load, room)))
        return [kind for kind in roomy if not held or problem.takes[kind, list(held)].all()]

    row: dict[_State, int] = {}
    for start in range(width):
        link(0, ((start,) * dims, 0, frozenset()), LOSS, row)
    for item, count in enumerate(copies):
        for copy in range(count):
            # Forgetting the item types that are past lets states meet again.
            ahead = -1 << item + (copy == count - 1)
            above, row = row, {}
            for (load, closed, held), node in above.items():
                link(node, (load, closed & ahead, held), LOSS, row)
                more = held | {labels[item]} - {-1}
                barred = closed >> item & 1 or len(more) > problem.max_classes
                for piece in () if barred else range(first[item], first[item + 1]):
                    total = tuple(map(add, load, weights[piece]))
                    if bin_types(total, more):
                        link(node, (total, (closed | closes[item]) & ahead, more), piece, row)
    for (load, _, held), node in row.items():
        for kind in bin_types(load, held):
            arcs.extend((node, len(loads) // dims + kind, LOSS))

    nodes = np.vstack([np.array(loads, np.int64).reshape(-1, dims), problem.capacities])
    tails, heads, pieces = np.array(arcs, np.int64).reshape(-1, 3).T.copy()
    return Graph(None, nodes, tails, heads, pieces, problem)
