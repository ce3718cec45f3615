"""A bound for bins whose cost depends on what they hold, where none costs less than nothing.

Let each item type know the least cost of a bin that holds it. Then for every level of cost, the
item types at or above it need some number of bins, each of which costs that much at least.
"""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.problem.integers import IntArray
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.lower_bounds.volume import fullest_dimensions
from vpsolver.search.pricing.paths import Longest, Paths
from vpsolver.search.state.context import Search
from vpsolver.search.state.work import ARRAY_ENTRIES, Work

_NUM_CUTS = 60
"""How many of Martello and Toth's rounded sizes are tried."""


def _run(search: Search) -> Work[None]:
    root, problem = search.root, search.problem
    least = _least_costs(search)
    yield ARRAY_ENTRIES(0 if search.pricing.graph is None else search.pricing.graph.num_arcs)
    if least is None or root.num_copies * (problem.capacities.max() + 1.0) > 2**61:
        return
    order = np.argsort(-least, kind="stable")
    demands = (problem.demands - problem.optional)[order]
    counts = (np.cumsum(demands) > 0).astype(np.int64)
    for d in fullest_dimensions(root):
        sizes, room = problem.least_weights[order, d], int(problem.capacities[:, d].max())
        cuts = np.unique(np.append(sizes[2 * sizes <= room], [0, (room + 1) // 2]))
        for cut in cuts[np.linspace(0, len(cuts) - 1, min(len(cuts), _NUM_CUTS)).astype(int)]:
            rounded = np.where(sizes > room - cut, room, sizes * (sizes >= cut))
            counts = np.maximum(counts, -(-np.cumsum(rounded * demands) // max(room, 1)))
        yield ARRAY_ENTRIES(_NUM_CUTS * len(sizes))
    steps = -np.diff(least[order], append=0)
    search.bounds.prove(int(steps.astype(object) @ counts.astype(object)))


def _least_costs(search: Search) -> IntArray | None:
    """Return them for each item type, or ``None`` if they are unknown or some are negative."""
    root, problem, graph = search.root, search.problem, search.pricing.graph
    if root.costs is None or problem.costs[problem.num_bin_types :].min(initial=0) < 0:
        return None
    if graph is None:
        return root.least_costs
    if root.max_bin_cost > 2**40 or root.costs[problem.num_pieces :][: problem.num_kinds].any():
        return None
    values = -root.costs
    values[problem.num_pieces :][: problem.num_kinds] = -problem.costs
    longest = Longest(Paths(graph), root, values, np.zeros(problem.num_bin_types, np.int64))
    if longest.gain > 0 or root.costs[problem.first_pieces[problem.optional_items]].any():
        return None
    most = np.maximum.reduceat(longest.through_pieces(), problem.first_pieces[:-1])
    return np.minimum(-most, root.max_bin_cost)


LAYERS = Heuristic(
    "layers", _run, Stage.BEFORE_ROOT, phase="bounds", accepts=ANY, needs=Feature.CONTENT_COSTS
)
