"""Giving a formulation to a back end, and passing on what it finds."""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy.sparse import csc_array

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel, Outcome, Settings, Solution
from vpsolver.errors import SolverError
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.graph import Graph
from vpsolver.problem.integers import FloatArray, Packing
from vpsolver.search.state.bounds import Bounds
from vpsolver.search.state.node import Node
from vpsolver.support.clock import Clock, DeadlineError

GAP = 0.9
"""Costs are whole, so a bound within less than 1 of the objective is enough."""


class Formulation(Protocol):
    """An integer program whose objective is the cost in a problem's whole units."""

    model: LinearModel

    def decode(self, values: FloatArray) -> Packing:
        """Return the packing that a solution describes."""


def root_flow(root: Node, graph: Graph) -> ArcFlow:
    """Return the arc-flow model of a graph, with a root's own rows and costs."""
    flow = ArcFlow(root.problem, graph, surplus=root.is_standard)
    if root.is_standard:
        return flow
    problem, model, rows = root.problem, flow.model, root.rows
    first_tag = problem.num_pieces + problem.num_kinds
    tags = np.full(graph.num_arcs, -1) if graph._tags is None else graph._tags
    packs, tagged = np.flatnonzero(graph._pieces >= 0), np.flatnonzero(tags >= 0)
    kinds = np.arange(problem.num_kinds)
    left_out = problem.first_pieces[problem.optional_items]
    elements = np.r_[
        graph._pieces[packs], first_tag + tags[tagged], problem.num_pieces + kinds, left_out
    ]
    variables = np.r_[
        packs, tagged, graph.num_arcs + kinds, graph.num_arcs + kinds[problem.num_bin_types :]
    ]
    counts = csc_array(
        (np.ones(len(elements)), (elements, variables)), (root.num_elements, len(model.costs))
    )
    if root.costs is not None:
        model = replace(model, costs=model.costs + root.costs @ counts)
    weights = csc_array((rows.weights, (rows.rows, rows.elements)), (len(rows), root.num_elements))
    lower, upper = (
        np.where(rows.senses < 0, -np.inf, rows.sides),
        np.where(rows.senses > 0, np.inf, rows.sides),
    )
    flow.model = model.with_rows(weights @ counts, lower, upper)
    return flow


def solve_formulation(
    bounds: Bounds, formulation: Formulation, backend: Backend, seed: int, seconds: float = math.inf
) -> None:
    """Solve a formulation as one integer program, for at most so long."""

    def report(solution: Solution) -> None:
        if solution.values is not None:
            bounds.offer(formulation.decode(solution.values))
        if solution.outcome is Outcome.INFEASIBLE:
            bounds.prove(math.inf)
        elif abs(solution.bound) < 1e99:
            bounds.prove(whole_bound(solution.bound))
        bounds.tick()

    settings = Settings(gap=GAP, seed=seed)
    clock = bounds.clock if seconds == math.inf else bounds.clock.share(seconds)
    report(backend.solve(formulation.model, settings, clock, report))


def solve_relaxation(model: LinearModel, backend: Backend, clock: Clock) -> float:
    """Return the value of a model's linear relaxation, or infinity if it is infeasible."""
    solution = relaxed_solution(model, backend, clock)
    return math.inf if solution.outcome is Outcome.INFEASIBLE else float(solution.bound)


def relaxed_solution(model: LinearModel, backend: Backend, clock: Clock) -> Solution:
    """Solve a model's linear relaxation to its end."""
    solution = backend.solve(model, Settings(integer=False), clock)
    if solution.outcome is Outcome.TIME_LIMIT:
        raise DeadlineError("the time limit was reached before the relaxation was solved")
    if solution.outcome is Outcome.OTHER_LIMIT:
        raise SolverError("the solver did not finish the relaxation: loosen its options")
    return solution


def whole_bound(bound: float) -> int:
    """Round up a solver's bound on a whole objective, after lowering it by its likely error."""
    return math.ceil(bound - 0.01 - 4 * math.ulp(bound))
