"""The method ``"assignment"``: Kantorovich's integer program."""

import math

from vpsolver.formulations.assignment import AssignmentModel
from vpsolver.pipeline.incumbent import Incumbent
from vpsolver.pipeline.lp import solve_lp
from vpsolver.pipeline.mip import IntegerProgram, solve_mip
from vpsolver.pipeline.options import SolveOptions
from vpsolver.problem.features import Component, features_of
from vpsolver.problem.problem import Problem
from vpsolver.search.heuristics.greedy import first_fit
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact


def solve_assignment(incumbent: Incumbent, options: SolveOptions) -> None:
    """Solve the assignment model of an incumbent's problem with the back end."""
    with incumbent.monitor.phase("integer program"):
        assignment = assignment_model(incumbent.problem, options.graph_budget)
        solve_mip(IntegerProgram.of(assignment), incumbent, options)


def relax_assignment(incumbent: Incumbent, options: SolveOptions) -> Exact | float:
    """Return the value of the assignment model's relaxation, in the instance's units."""
    model = assignment_model(incumbent.problem, options.graph_budget).model
    lp = solve_lp(model, incumbent.problem, options.backend, incumbent.monitor.clock)
    return math.inf if lp is None else incumbent.bound_at_top(lp.value)


def assignment_model(problem: Problem, mebibytes: float) -> AssignmentModel:
    """Return the assignment model, with as many bins as first fit decreasing could pay for."""
    Component("assignment").check(features_of(problem))
    packing = first_fit(problem, Clock())
    return AssignmentModel(
        problem, math.inf if packing is None else problem.cost(packing), mebibytes
    )
