"""Arc fixing: drop the arcs that no cheaper packing can use, and solve the program that is left."""

import math
from fractions import Fraction

import numpy as np

from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.graph import Graph
from vpsolver.problem.integers import UNLIMITED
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
    yield from search.relax_exactly(search.new_master())
    saved, node_limit = 0.0, _FIRST_NODES
    ceiling, graph = math.nan, None
    while search.proof is not None:
        yield from search.pricer.build_graph(saved)
        if search.pricer.paths is not None and ceiling != ledger.cost:
            ceiling = ledger.cost
            graph = _reduce(search, search.pricer.paths, search.proof, ceiling - search.root.grain)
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


def _reduce(search: Search, paths: Paths, proof: Proof, target: float) -> Graph:
    """Keep the arcs of the patterns that a packing of this cost or less might use.

    Each bin adds to the proof's bound what its pattern falls short of the best, and what its type
    costs beyond breaking even. So neither can exceed the gap between the bound and the target.
    """
    if (
        target == math.inf
        or not proof.rate
        or proof.values @ search.pricer.most_copies(search.root) > 2**60
    ):
        return paths.graph
    gap = Fraction(target) - Fraction(proof.bound)
    thresholds = []
    for cost, best in zip(search.problem.costs.tolist(), proof.best, strict=True):
        room = gap - max(0, cost - proof.rate * best)
        thresholds.append(min(max(0, math.ceil(best - room / proof.rate)), UNLIMITED - 1))
    return paths.graph._subgraph(np.flatnonzero(paths.arcs_reaching(proof.values, thresholds)))
