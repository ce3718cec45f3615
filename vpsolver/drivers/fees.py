"""The root of a search for a graph whose inner arcs have fees, with cuts on those fees.

A relaxation pays a fee in fractions: a colour that fills 2.3 bins is charged 2.3 times, and not 3.
But where every pattern with one of some item types passes an arc of some tags, the flow through
those tags is at least the whole number of bins that the item types need.
"""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from vpsolver.drivers.programs import root_flow, solve_formulation
from vpsolver.drivers.translation import rule_root
from vpsolver.graph import Graph
from vpsolver.problem.features import ANY
from vpsolver.problem.problem import Problem
from vpsolver.search.interfaces import Heuristic, Stage
from vpsolver.search.lower_bounds.layers import bins_needed
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.pricing.paths import Longest, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root
from vpsolver.search.state.search import Search
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import BoolArray, IntArray
from vpsolver.support.clock import Clock

_MAX_ARCS, _MAX_LEVELS = 50_000_000, 64
"""The arcs looked at for all cuts together, and the most cuts on the fees from some level up."""

_SMALL, _WAIT = 30_000, 800_000
"""A graph of up to so many arcs goes to the back end, after so much work of the tree."""

_MAX_SECONDS, _TIME_SHARE = 60, 0.75
"""The back end cannot take turns, so it gets up to so long, and so much of the time left."""


def fee_root(problem: Problem, graph: Graph, clock: Clock) -> Root:
    """Return the root in which arcs share a tag if their fees, and the states they start, do."""
    root = rule_root(problem, graph, _first_states(problem))
    assert root.graph is not None
    graph, node = root.graph, Node.first(root)
    if not root.num_tags or root.costs is None:
        return root
    fees, paths, rows = root.costs[-root.num_tags :], Paths(graph), []
    levels, counts = np.unique(fees[fees > 0], return_counts=True)
    # Single tags where several have one fee; and all the tags from each level of fees up.
    choices: list[BoolArray] = [
        fees >= level for level in levels[1 :: 1 + len(levels) // _MAX_LEVELS]
    ]
    alike = np.flatnonzero(np.isin(fees, levels[counts > 1]))[: _MAX_ARCS // graph.num_arcs]
    choices += [np.arange(len(fees)) == tag for tag in alike]
    for chosen in choices[: _MAX_ARCS // graph.num_arcs]:
        clock.check()
        tags, values = root.num_elements - len(fees) + np.flatnonzero(chosen), 0 * root.costs
        values[tags] = -1
        longest = Longest(paths, node, values, np.full(problem.num_bin_types, -1))
        items = np.flatnonzero(longest.through_items() == 0)
        if len(items) and (needed := int(bins_needed(node, items)[-1])):
            rows.append(Rows.one(tags, Sense.AT_LEAST, needed))
    return replace(root, rows=Rows.join(rows))


def _solve_as_program(search: Search) -> Work[None]:
    """Give a small graph to the back end, whose cuts on single arcs close many gaps of fees."""
    graph, options, bounds = search.root.graph, search.options, search.bounds
    if graph is not None and graph.num_arcs <= _SMALL and search.root.num_tags:
        yield _WAIT
        seconds = min(_MAX_SECONDS, _TIME_SHARE * bounds.clock.remaining)
        solve_formulation(bounds, root_flow(search.root), options.backend, options.seed, seconds)


FEE_PROGRAM = Heuristic("integer program", _solve_as_program, Stage.BESIDE_TREE, accepts=ANY)


def _first_states(problem: Problem) -> IntArray:
    """Number the pieces by the state of a bin that holds just them."""
    rule = problem.rule
    assert rule is not None
    numbers: dict[Hashable, int] = {}
    copies = zip(problem.item_list, problem.option_list, strict=True)
    states = (
        rule.add(rule.rule.start, item, option) if option >= 0 and problem.demands[item] else None
        for item, option in copies
    )
    return np.array([numbers.setdefault(state, len(numbers)) for state in states])
