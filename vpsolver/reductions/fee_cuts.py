"""The root of a graph whose inner arcs have fees, with cuts on those fees.

A relaxation pays a fee in fractions: a colour that fills 2.3 bins is charged 2.3 times, and not 3.
But where every pattern with one of some item types passes an arc of some tags, the flow through
those tags is at least the whole number of bins that the item types need.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from vpsolver.graph import Graph
from vpsolver.problem.problem import Problem
from vpsolver.reductions.arc_rows import graph_root
from vpsolver.search.lower_bounds.layers import bins_needed
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.pricing.paths import LongestPaths, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.support.arrays import BoolArray, IntArray
from vpsolver.support.clock import Clock

_MAX_ARCS = 50_000_000
"""The arcs looked at for all cuts together. Each cut takes one pass over the graph."""

_MAX_LEVELS = 64
"""The most cuts on all the fees from some level up. Those of neighbouring levels add little."""


def fee_root(problem: Problem, graph: Graph, clock: Clock) -> Root:
    """Return a graph's root with cuts on its fees.

    Arcs share a tag if they have the same fee, and their pieces alone lead to the same state.
    """
    root = graph_root(problem, graph, _first_states(problem))
    if not root.num_tags or root.costs is None:
        return root
    assert root.graph is not None
    paths, node = Paths(root.graph), Node.first(root)
    first_tag = root.num_elements - root.num_tags
    cuts = []
    for chosen in _sets_of_tags(root.costs[first_tag:], _MAX_ARCS // graph.num_arcs):
        clock.check()
        tags = first_tag + np.flatnonzero(chosen)
        values = np.zeros_like(root.costs)
        values[tags] = -1
        # With a threshold of -1, only a path that avoids all of the tags has a gain.
        longest = LongestPaths(paths, node, values, np.full(problem.num_bin_types, -1))
        captive_items = np.flatnonzero(longest.through_items() == 0)
        if len(captive_items):
            num_bins = int(bins_needed(node, captive_items)[-1])
            if num_bins:
                cuts.append(Rows.one(tags, Sense.AT_LEAST, num_bins))
    return replace(root, rows=Rows.join(cuts))


def _sets_of_tags(fees: IntArray, most: int) -> list[BoolArray]:
    """Return up to `most` sets: the tags from each fee up, and each tag that shares its fee."""
    levels, counts = np.unique(fees[fees > 0], return_counts=True)
    sets: list[BoolArray] = [fees >= level for level in levels[1 :: 1 + len(levels) // _MAX_LEVELS]]
    sharing = np.flatnonzero(np.isin(fees, levels[counts > 1]))
    sets += [np.arange(len(fees)) == tag for tag in sharing[:most]]
    return sets[:most]


def _first_states(problem: Problem) -> IntArray:
    """Number the pieces by the state of a bin that holds just one copy of them."""
    rule = problem.rule
    assert rule is not None
    numbers: dict[Hashable, int] = {}
    by_piece = []
    for item, option in zip(problem.item_list, problem.option_list, strict=True):
        state = None
        if option >= 0 and problem.demands[item]:
            state = rule.add(rule.rule.start, item, option)
        by_piece.append(numbers.setdefault(state, len(numbers)))
    return np.array(by_piece)
