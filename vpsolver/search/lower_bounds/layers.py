"""A bound for bins whose cost depends on what they hold, where none costs less than nothing.

Let each item type know the least cost of a bin that holds it. Then for every level of cost, the
item types at or above it need some number of bins, each of which costs that much at least.
"""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.interfaces import LowerBound
from vpsolver.search.lower_bounds.dual_feasible import in_parts
from vpsolver.search.lower_bounds.volume import fullest_dimensions
from vpsolver.search.pricing.paths import Longest, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import ARRAY_ENTRIES, Work
from vpsolver.support.arrays import IntArray

_NUM_CUTS = 300
"""How many of Martello and Toth's rounded sizes are tried."""


def _run(search: Search) -> Work[None]:
    root = search.root_node
    least = _least_costs(search)
    yield ARRAY_ENTRIES(0 if search.root.graph is None else search.root.graph.num_arcs)
    if least is None:
        return
    order = np.argsort(-least, kind="stable")
    counts = bins_needed(root, order)
    yield ARRAY_ENTRIES(_NUM_CUTS * len(order))
    steps = -np.diff(least[order], append=0)
    search.incumbent.prove(int(steps.astype(object) @ counts.astype(object)))


def bins_needed(root: Node, items: IntArray) -> IntArray:
    """Return a bound on the bins for the required copies of each first few of some item types."""
    problem = root.problem
    demands = (problem.demands - problem.optional)[items]
    counts: IntArray = np.maximum.accumulate(-(-demands // problem.max_copies[items].clip(1)))
    for d in fullest_dimensions(root):
        sizes, room = problem.least_weights[items, d], int(problem.capacities[:, d].max())
        if not 0 < room * root.num_copies < 2**55:
            continue
        cuts = np.unique(np.append(sizes[2 * sizes <= room], [0, (room + 1) // 2]))
        functions = in_parts(sizes, room) + [
            (np.where(sizes > room - cut, room, sizes * (sizes >= cut)), room)
            for cut in cuts[:: 1 + len(cuts) // _NUM_CUTS]
        ]
        for rounded, whole in functions:
            counts = np.maximum(counts, -(-np.cumsum(rounded * demands) // whole))
    return counts


def _least_costs(search: Search) -> IntArray | None:
    """Return them for each item type, or ``None`` if they are unknown or some are negative."""
    root, problem, graph = search.root, search.problem, search.root.graph
    if root.costs is None or problem.costs[problem.num_bin_types :].min(initial=0) < 0:
        return None
    if graph is None or not root.on_graph:  # Any other graph may lack the cheap parts of patterns.
        return root.least_bin_costs
    if root.max_bin_cost > 2**40 or root.costs[problem.num_pieces :][: problem.num_kinds].any():
        return None
    values = -root.costs
    values[problem.num_pieces :][: problem.num_kinds] = -problem.costs
    top = root.max_bin_cost + 1
    longest = Longest(Paths(graph), search.root_node, values, np.full(problem.num_bin_types, -top))
    if longest.gain > top or root.costs[problem.first_pieces[problem.optional_items]].any():
        return None
    return top - longest.through_items()


LAYERS = LowerBound("layers", _run, accepts=ANY, needs=Feature.CONTENT_COSTS)
