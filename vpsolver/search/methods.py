"""The exact methods. Each solves the integer program into a ledger, or returns its relaxation."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from vpsolver.errors import InputError
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.formulations.assignment import Assignment
from vpsolver.graph import DEFAULT_BUDGET, Graph, build_within
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.problem.integers import Problem
from vpsolver.search.context import Request
from vpsolver.search.heuristics.greedy import first_fit
from vpsolver.search.ledger import Ledger
from vpsolver.search.programs import root_flow, solve_formulation, solve_relaxation
from vpsolver.search.route import exact_route, linear_route, pattern_route
from vpsolver.search.splitting import independent_parts, solve_in_parts
from vpsolver.search.translation import Ground, rule_ground
from vpsolver.support.clock import Clock


class Method(NamedTuple):
    """One way to solve a ledger's problem, and to bound it in the ledger's units."""

    solve: Callable[[Request, Ledger], None]
    relax: Callable[[Request, Ledger], float]


def solve_by(name: str, request: Request, ledger: Ledger) -> None:
    """Solve each independent part by a method."""

    def solve(attempt: int, part: Ledger) -> None:
        BY_NAME[name].solve(replace(request, seed=request.seed ^ attempt), part)

    solve_in_parts(ledger, solve)


def relax_by(name: str, request: Request, instance: Instance, clock: Clock) -> float:
    """Return the value of a method's relaxation, in the instance's units."""

    def relax(problem: Problem) -> Fraction | float:
        ledger = Ledger(instance, clock, closing=False, problem=problem)
        return in_units(BY_NAME[name].relax(request, ledger), ledger)

    return float(sum(map(relax, independent_parts(instance._problem))))


def in_units(value: float, ledger: Ledger) -> Fraction | float:
    """Turn the value of a ledger's problem into the instance's, with no further rounding."""
    return value if math.isinf(value) else Fraction(str(value)) * ledger.problem.cost_unit


def ground_of(request: Request, ledger: Ledger) -> Ground | None:
    """Return the root and the compressed graph of a problem with a rule; otherwise ``None``."""
    if ledger.problem.rule is None:
        return None
    return rule_ground(ledger.problem, _build(replace(request, step=4), ledger))


def flow_of(request: Request, ledger: Ledger) -> ArcFlow:
    """Return the arc-flow model on the graph of the request's step."""
    graph = _build(request, ledger)
    if ledger.problem.rule is None:
        return ArcFlow(ledger.problem, graph)
    ground = rule_ground(ledger.problem, graph)
    ledger.work_below(ground.root)
    return root_flow(*ground)


def _build(request: Request, ledger: Ledger) -> Graph:
    with ledger.phase("graph"):
        graph = build_within(
            ledger.problem, request.step, Budget(request.graph_budget, ledger.clock)
        )
        ledger.note_graph(graph)
    return graph


def assignment_model(problem: Problem, mebibytes: float = DEFAULT_BUDGET) -> Assignment:
    """Return the assignment model, with as many bins as first fit decreasing could pay for."""
    if problem.rule is not None:
        raise InputError("the assignment model cannot state a rule: use another method")
    packing = first_fit(problem, Clock())
    return Assignment(problem, math.inf if packing is None else problem.cost(packing), mebibytes)


def _solve_arcflow(request: Request, ledger: Ledger) -> None:
    flow = flow_of(request, ledger)
    with ledger.phase("integer program"):
        solve_formulation(ledger, flow, request.backend, request.seed)


def _relax_arcflow(request: Request, ledger: Ledger) -> float:
    flow = flow_of(request, ledger)
    return solve_relaxation(flow.relaxed(flow.model), request.backend, ledger.clock)


def _solve_assignment(request: Request, ledger: Ledger) -> None:
    with ledger.phase("integer program"):
        assignment = assignment_model(ledger.problem, request.graph_budget)
        solve_formulation(ledger, assignment, request.backend, request.seed)


def _relax_assignment(request: Request, ledger: Ledger) -> float:
    model = assignment_model(ledger.problem, request.graph_budget).model
    return solve_relaxation(model, request.backend, ledger.clock)


BY_NAME = {
    "auto": Method(
        lambda r, ledger: exact_route(ledger, r, ground_of(r, ledger)),
        lambda r, ledger: linear_route(ledger, r, ground_of(r, ledger)),
    ),
    "arcflow": Method(_solve_arcflow, _relax_arcflow),
    "gilmore-gomory": Method(
        lambda r, ledger: pattern_route(ledger, replace(r, graph_budget=0), ground_of(r, ledger)),
        lambda r, ledger: linear_route(ledger, replace(r, graph_budget=0), ground_of(r, ledger)),
    ),
    "assignment": Method(_solve_assignment, _relax_assignment),
}
