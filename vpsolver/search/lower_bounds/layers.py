"""A bound for bins whose cost depends on what they hold, where none costs less than nothing.

Let each item type know the least cost of a bin that holds it. Then for every level of cost, the
item types at or above it need some number of bins, each of which costs that much at least.
"""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.interfaces import LowerBound
from vpsolver.search.lower_bounds.dual_feasible import fekete_schepers, martello_toth
from vpsolver.search.lower_bounds.volume import fullest_dimensions
from vpsolver.search.pricing.paths import LongestPaths, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import ARRAY_ENTRIES, Work
from vpsolver.support.arrays import IntArray

_NUM_CUTS = 300
"""About how many cuts of Martello and Toth's function are tried. Each is a pass over the items."""


def _run(search: Search) -> Work[None]:
    graph = search.root.graph
    least_costs = _least_bin_costs(search)
    yield ARRAY_ENTRIES(0 if graph is None else graph.num_arcs)
    if least_costs is None:
        return
    order = np.argsort(-least_costs, kind="stable")
    num_bins = bins_needed(search.root_node, order)
    yield ARRAY_ENTRIES(_NUM_CUTS * len(order))
    # Each layer is as thick as the step from one item type's cost down to the next.
    thicknesses = -np.diff(least_costs[order], append=0)
    search.incumbent.prove(int(thicknesses.astype(object) @ num_bins.astype(object)))


def bins_needed(root: Node, items: IntArray) -> IntArray:
    """Return, for each k, a bound on the bins for the required copies of ``items[: k + 1]``."""
    problem = root.problem
    demands = (problem.demands - problem.optional)[items]
    each_alone = -(-demands // problem.max_copies[items].clip(1))
    num_bins: IntArray = np.maximum.accumulate(each_alone)
    for dimension in fullest_dimensions(root):
        weights = problem.least_weights[items, dimension]
        capacity = int(problem.capacities[:, dimension].max())
        if not 0 < capacity * root.num_copies < 2**55:  # The sums below must fit 64 bits.
            continue
        roundings = fekete_schepers(weights, capacity)
        cuts = np.unique(np.append(weights[2 * weights <= capacity], [0, (capacity + 1) // 2]))
        for cut in cuts[:: 1 + len(cuts) // _NUM_CUTS]:
            roundings.append(martello_toth(weights, capacity, cut))
        for rounded in roundings:
            volumes = np.cumsum(rounded.sizes * demands)
            num_bins = np.maximum(num_bins, -(-volumes // rounded.capacity))
    return num_bins


def _least_bin_costs(search: Search) -> IntArray | None:
    """Return, for each item type, the least cost of a bin that holds it.

    Return ``None`` if those costs are unknown, or if any column may cost less than nothing.
    """
    root, problem = search.root, search.problem
    penalties = problem.costs[problem.num_bin_types :]
    if root.costs is None or penalties.min(initial=0) < 0:
        return None
    if root.graph is None or not root.on_graph:
        return root.least_bin_costs  # Any other graph may lack the cheap parts of patterns.
    kinds = slice(problem.num_pieces, problem.num_pieces + problem.num_kinds)
    if root.max_bin_cost > 2**40 or root.costs[kinds].any():
        return None

    # Under these values and thresholds, every path is improving and gains `top` less its cost.
    values = -root.costs
    values[kinds] = -problem.costs
    top = root.max_bin_cost + 1
    thresholds = np.full(problem.num_bin_types, -top)
    longest = LongestPaths(Paths(root.graph), search.root_node, values, thresholds)
    has_negative_bin = longest.gain > top
    if has_negative_bin or root.costs[problem.first_pieces[problem.optional_items]].any():
        return None
    return top - longest.through_items()


LAYERS = LowerBound("layers", _run, accepts=ANY, needs=Feature.CONTENT_COSTS)
