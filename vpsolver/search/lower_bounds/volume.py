"""The bins must hold the total size, in each dimension."""

import numpy as np

from vpsolver.problem.features import ANY
from vpsolver.search.interfaces import LowerBound
from vpsolver.search.master.safe_bound import SafeBound, bound_from_values
from vpsolver.search.state.node import Node
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import SIMPLE_BOUND, Work
from vpsolver.support.arrays import IntArray

_MAX_DIMENSIONS = 20
"""How many of the fullest dimensions the quick bounds look at. An emptier one seldom gives more."""


def fullest_dimensions(node: Node) -> IntArray:
    """Return the dimensions in which the demand fills the most bins, the fullest first."""
    problem = node.problem
    rooms = np.maximum(problem.capacities.max(axis=0), 1)
    volumes = node.demands.astype(float) @ problem.least_weights / rooms
    return np.argsort(-volumes, kind="stable")[:_MAX_DIMENSIONS]


def by_volume(node: Node, dimension: int) -> SafeBound:
    """Return the bound whose values are the item types' sizes in `dimension`."""
    sizes = node.problem.least_weights[:, dimension]
    capacities = node.problem.capacities[:, dimension]
    return bound_from_values(node, sizes, capacities.tolist())


def _run(search: Search) -> Work[None]:
    for dimension in fullest_dimensions(search.root_node):
        search.note(by_volume(search.root_node, dimension))
        yield SIMPLE_BOUND(search.problem.num_items)


VOLUME = LowerBound("volume", _run, accepts=ANY)
