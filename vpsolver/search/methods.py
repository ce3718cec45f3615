"""The exact methods. Each solves the integer program into a ledger, or returns its relaxation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vpsolver.backends import Backend
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.formulations.assignment import Assignment
from vpsolver.graph import DEFAULT_BUDGET, build_within
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.search.heuristics.greedy import fill_bins
from vpsolver.search.ledger import Ledger
from vpsolver.search.node import Node
from vpsolver.search.programs import solve_formulation, solve_relaxation
from vpsolver.search.route import exact_route, linear_route, pattern_route
from vpsolver.search.work import finish


@dataclass(frozen=True)
class Request:
    """The checked arguments of one call."""

    instance: Instance
    backend: Backend
    seed: int
    step: int
    budget: Budget


class Method(NamedTuple):
    """One way to solve an instance, and to bound it."""

    solve: Callable[[Request, Ledger], None]
    relax: Callable[[Request], float]


def assignment_model(instance: Instance, mebibytes: float = DEFAULT_BUDGET) -> Assignment:
    """Return the assignment model, with as many bins as first fit decreasing could pay for."""
    problem = instance._problem
    root = Node.root(problem)
    packing = finish(fill_bins(root, np.argsort(-problem.shares.sum(axis=1), kind="stable"), 0))
    most_cost = math.inf if root.fix_packing(packing).demands.any() else problem.cost(packing)
    return Assignment(problem, most_cost, mebibytes)


def _solve_arcflow(request: Request, ledger: Ledger) -> None:
    with ledger.phase("graph"):
        graph = build_within(request.instance, request.step, request.budget)
        ledger.note_graph(graph)
    with ledger.phase("integer program"):
        solve_formulation(ledger, ArcFlow(ledger.problem, graph), request.backend, request.seed)


def _relax_arcflow(request: Request) -> float:
    graph = build_within(request.instance, request.step, request.budget)
    flow = ArcFlow(request.instance._problem, graph)
    return (
        solve_relaxation(flow.relaxed(flow.model), request.backend, request.budget.clock)
        * request.instance._cost_unit
    )


def _solve_assignment(request: Request, ledger: Ledger) -> None:
    with ledger.phase("integer program"):
        assignment = assignment_model(request.instance, request.budget.mebibytes)
        solve_formulation(ledger, assignment, request.backend, request.seed)


def _relax_assignment(request: Request) -> float:
    model = assignment_model(request.instance, request.budget.mebibytes).model
    return (
        solve_relaxation(model, request.backend, request.budget.clock) * request.instance._cost_unit
    )


BY_NAME = {
    "auto": Method(
        lambda r, ledger: exact_route(
            ledger, r.backend, r.seed, r.budget.mebibytes, r.backend.threads
        ),
        lambda r: linear_route(r.instance, r.backend, r.budget.mebibytes, r.budget.clock),
    ),
    "arcflow": Method(_solve_arcflow, _relax_arcflow),
    "gilmore-gomory": Method(
        lambda r, ledger: pattern_route(ledger, r.backend, r.seed, r.backend.threads),
        lambda r: linear_route(r.instance, r.backend, 0, r.budget.clock),
    ),
    "assignment": Method(_solve_assignment, _relax_assignment),
}
