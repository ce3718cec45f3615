"""Arc fixing: drop the arcs that no cheaper packing can use, and solve the program that is left."""

import math

import numpy as np

from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.graph import Graph
from vpsolver.search.context import Search
from vpsolver.search.master.proof import Proof
from vpsolver.search.pricing.paths import Paths
from vpsolver.search.programs import solve_formulation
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
    if search.problem.costs.max() > _MAX_COST:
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
        flow = ArcFlow(search.problem, graph)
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
    return paths.graph._subgraph(np.flatnonzero(paths.arcs_reaching(values, proof.floors(ceiling))))
