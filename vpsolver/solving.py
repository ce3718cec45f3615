"""Solving an instance, and bounding it."""

import math

from vpsolver.backends import BACKENDS, solve_model
from vpsolver.backends.model import Outcome, Settings, Solution
from vpsolver.clock import Clock, DeadlineError
from vpsolver.errors import InputError
from vpsolver.exact import simplest, to_count, to_exact
from vpsolver.graph import DEFAULT_BUDGET, Graph, build_within, check_step
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.kernels import load_kernels
from vpsolver.packing import to_patterns, trim
from vpsolver.result import Result, Statistics, Status
from vpsolver.verification import verify

METHODS = ("auto", "arcflow")


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    backend: str = "highs",
    time_limit: float | None = None,
    seed: int = 0,
    step: int = 4,
    graph_budget: float = DEFAULT_BUDGET,
) -> Result:
    """Find a packing of least cost, and prove it."""
    if method not in METHODS or backend not in BACKENDS:
        raise InputError(f"method must be one of {METHODS}, and backend one of {BACKENDS}")
    check_step(step)
    to_count(seed, "seed")
    load_kernels()
    clock = Clock(None if time_limit is None else float(to_exact(time_limit, "time_limit")))
    try:
        graph = build_within(instance, step, Budget(graph_budget, clock))
        return solve_graph(instance, graph, clock)
    except DeadlineError:
        return Result(Status.UNKNOWN, None, 0, (), clock.elapsed)


def solve_graph(instance: Instance, graph: Graph, clock: Clock | None = None) -> Result:
    """Solve the arc-flow model over a graph."""
    from vpsolver.formulations.arcflow import ArcFlow

    clock = clock or Clock()
    problem, unit = instance._problem, instance._cost_unit
    flow = ArcFlow(problem, graph)
    found: list[Solution] = []
    found.append(solve_model(flow.model, "highs", Settings(gap=0.9), clock, found.append))
    if found[-1].outcome is Outcome.INFEASIBLE:
        return Result(Status.INFEASIBLE, None, None, (), clock.elapsed)
    bound = math.ceil(max(0, *(solution.bound for solution in found)) - 0.01)
    packings = [trim(problem, flow.decode(s.values)) for s in found if s.values is not None]
    if not packings:
        return Result(Status.UNKNOWN, None, simplest(bound * unit), (), clock.elapsed)
    packing = min(packings, key=problem.cost)
    cost = problem.cost(packing)
    result = Result(
        Status.OPTIMAL if bound == cost else Status.FEASIBLE,
        simplest(cost * unit),
        simplest(bound * unit),
        to_patterns(problem, packing),
        clock.elapsed,
        Statistics(num_nodes=graph.num_nodes, num_arcs=graph.num_arcs),
    )
    verify(instance, result)
    return result


def lp_bound(
    instance: Instance, *, method: str = "auto", step: int = 4, graph_budget: float = DEFAULT_BUDGET
) -> float:
    """Return the value of the linear relaxation, or infinity if it is infeasible."""
    return graph_lp_bound(instance, build_within(instance, step, Budget(graph_budget)))


def graph_lp_bound(instance: Instance, graph: Graph) -> float:
    """Return the value of the linear relaxation over a graph."""
    from vpsolver.formulations.arcflow import ArcFlow

    model = ArcFlow(instance._problem, graph, integer=False).model
    solution = solve_model(model, "highs", Settings(integer=False), Clock())
    if solution.outcome is Outcome.INFEASIBLE:
        return math.inf
    return solution.bound * float(instance._cost_unit)
