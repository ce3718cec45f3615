"""Arc fixing: drop the arcs that no cheaper packing can use, and solve the program that is left."""

import math

import numpy as np

from vpsolver.graph import Graph
from vpsolver.search.context import Search
from vpsolver.search.master.proof import Proof
from vpsolver.search.pricing.paths import Longest, Paths
from vpsolver.search.programs import root_flow, solve_formulation
from vpsolver.search.work import Work

_MAX_ARCS = 100_000
_FIRST_NODES = 500
_IDLE = 5000
_MAX_COST = 10**6
"""The costs are also a row of the program. Above this a solver's tolerances span a whole unit of
cost, and far above it a solver may call a feasible program infeasible."""


def fix_arcs_and_solve(search: Search) -> Work[None]:
    """Solve the small integer program, with more nodes each time.

    A solver's run cannot be paused. So this phase first lets the others have its turns, until it
    has saved up what the run is likely to take.
    """
    ledger = search.ledger
    root = search.root
    if max(root.dearest, np.abs(root.rows.weights).max(initial=0)) > _MAX_COST:
        return
    saved, node_limit = 0.0, _FIRST_NODES
    ceiling, graph = math.nan, None
    while search.proof is not None:
        yield from search.pricer.build_graph(saved)
        if search.pricer.paths is not None and ceiling != ledger.cost:
            ceiling = ledger.cost
            graph = _reduce(search, search.pricer.paths, search.proof, ceiling)
        if graph is None or graph.num_arcs > _MAX_ARCS or saved < _work(graph, node_limit):
            saved += _IDLE
            yield _IDLE
            continue
        if not (root.is_plain or root.on_graph):
            if graph.copies.max(initial=0) > 1:  # Such an arc would count as one copy.
                return
            graph = graph._without_empty_paths()
        flow = root_flow(root, graph)
        solve_formulation(
            ledger, flow, search.backend, search.seed, node_limit=node_limit, ceiling=ceiling
        )
        saved, node_limit = 0.0, 10 * node_limit


def _work(graph: Graph, node_limit: int) -> float:
    return (100_000 + 40 * math.pow(graph.num_arcs, 1.5)) * math.sqrt(node_limit / _FIRST_NODES)


def _reduce(search: Search, paths: Paths, proof: Proof, ceiling: float) -> Graph:
    """Keep the arcs of the patterns that a packing below a ceiling might use."""
    values = proof.prices.values
    if np.abs(values) @ search.pricer.most_copies(search.root, paths) > 2**60:
        return paths.graph  # The values were scaled for patterns, and a path may be longer.
    floors = proof.floors(ceiling)[: search.problem.num_bin_types]
    return paths.graph._subgraph(Longest(paths, search.root, values, floors - 1).arcs_above())
