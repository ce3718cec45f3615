"""The exact methods. Each solves the integer program into a ledger, or returns its relaxation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from vpsolver.backends import Backend
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.formulations.assignment import Assignment
from vpsolver.graph import DEFAULT_BUDGET, build_within
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.problem.integers import Problem
from vpsolver.search.heuristics.greedy import first_fit
from vpsolver.search.ledger import Ledger
from vpsolver.search.programs import solve_formulation, solve_relaxation
from vpsolver.search.route import exact_route, linear_route, pattern_route
from vpsolver.search.splitting import relax_in_parts, solve_in_parts
from vpsolver.support.clock import Clock


@dataclass(frozen=True)
class Request:
    """The checked arguments of one call."""

    backend: Backend
    seed: int
    step: int
    budget: Budget


class Method(NamedTuple):
    """One way to solve a problem, and to bound it in its own units."""

    solve: Callable[[Request, Ledger], None]
    relax: Callable[[Request, Ledger], float]


def solve_by(name: str, request: Request, ledger: Ledger) -> None:
    """Solve each independent part by a method."""

    def solve(attempt: int, part: Ledger) -> None:
        budget = replace(request.budget, clock=part.clock)
        BY_NAME[name].solve(replace(request, seed=request.seed ^ attempt, budget=budget), part)

    solve_in_parts(ledger, solve)


def relax_by(name: str, request: Request, instance: Instance) -> float:
    """Return the value of a method's relaxation, in the instance's units."""

    def relax(problem: Problem) -> float:
        ledger = Ledger(instance, request.budget.clock, closing=False, problem=problem)
        return BY_NAME[name].relax(request, ledger)

    return in_units(relax_in_parts(instance._problem, relax), instance)


def in_units(value: float, instance: Instance) -> float:
    """Turn a problem's value into the instance's, with no more error than one rounding."""
    return value if math.isinf(value) else float(Fraction(str(value)) * instance._cost_unit)


def assignment_model(problem: Problem, mebibytes: float = DEFAULT_BUDGET) -> Assignment:
    """Return the assignment model, with as many bins as first fit decreasing could pay for."""
    packing = first_fit(problem, Clock())
    return Assignment(problem, math.inf if packing is None else problem.cost(packing), mebibytes)


def _solve_arcflow(request: Request, ledger: Ledger) -> None:
    with ledger.phase("graph"):
        graph = build_within(ledger.problem, request.step, request.budget)
        ledger.note_graph(graph)
    with ledger.phase("integer program"):
        solve_formulation(ledger, ArcFlow(ledger.problem, graph), request.backend, request.seed)


def _relax_arcflow(request: Request, ledger: Ledger) -> float:
    flow = ArcFlow(ledger.problem, build_within(ledger.problem, request.step, request.budget))
    return solve_relaxation(flow.relaxed(flow.model), request.backend, ledger.clock)


def _solve_assignment(request: Request, ledger: Ledger) -> None:
    with ledger.phase("integer program"):
        assignment = assignment_model(ledger.problem, request.budget.mebibytes)
        solve_formulation(ledger, assignment, request.backend, request.seed)


def _relax_assignment(request: Request, ledger: Ledger) -> float:
    model = assignment_model(ledger.problem, request.budget.mebibytes).model
    return solve_relaxation(model, request.backend, ledger.clock)


BY_NAME = {
    "auto": Method(
        lambda r, ledger: exact_route(
            ledger, r.backend, r.seed, r.budget.mebibytes, r.backend.threads
        ),
        lambda r, ledger: linear_route(ledger, r.backend, r.budget.mebibytes),
    ),
    "arcflow": Method(_solve_arcflow, _relax_arcflow),
    "gilmore-gomory": Method(
        lambda r, ledger: pattern_route(ledger, r.backend, r.seed, r.backend.threads),
        lambda r, ledger: linear_route(ledger, r.backend, 0),
    ),
    "assignment": Method(_solve_assignment, _relax_assignment),
}
