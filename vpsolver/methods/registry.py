"""The exact methods by name, and solving or relaxing a problem by the one that the options name."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from vpsolver.methods.arcflow import relax_arcflow, solve_arcflow
from vpsolver.methods.assignment import relax_assignment, solve_assignment
from vpsolver.methods.components import GILMORE_GOMORY
from vpsolver.methods.parts import Solver, solve_in_parts
from vpsolver.methods.patterns import relax_patterns
from vpsolver.pipeline.incumbent import Incumbent, open_incumbent
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.problem.features import ANY, Component, features_of
from vpsolver.problem.problem import Problem
from vpsolver.reductions.parts import independent_parts
from vpsolver.search.branch_and_price import branch_and_price
from vpsolver.support.exact import Exact, to_lower_bound


@dataclass(frozen=True)
class Method(Component):
    """One way to solve a problem, and to relax it.

    Attributes
    ----------
    relax
        Returns the value of the relaxation, in the instance's units.
    uses
        The names of the components that it uses, if not all.
    """

    solve: Solver
    relax: Callable[[Incumbent, SolveOptions], Exact | float]
    uses: tuple[str, ...] | None = None


_METHODS = (
    Method("auto", branch_and_price, relax_patterns, accepts=ANY),
    Method("arcflow", solve_arcflow, relax_arcflow, accepts=ANY),
    Method("gilmore-gomory", branch_and_price, relax_patterns, GILMORE_GOMORY, accepts=ANY),
    Method("assignment", solve_assignment, relax_assignment),
)
BY_NAME = {method.name: method for method in _METHODS}


def solve_problem(incumbent: Incumbent, options: SolveOptions) -> None:
    """Solve each independent part of an incumbent's problem by the method that `options` name."""
    if not incumbent.problem.demands.any():
        with incumbent.monitor.phase("presolve"):
            incumbent.prove(0)
            incumbent.offer_exact(Counter())
        return
    method = BY_NAME[options.method]
    method.check(features_of(incumbent.problem))
    solve_in_parts(incumbent, options.only(method.uses), method.solve)


def relax_problem(problem: Problem, options: SolveOptions, monitor: Monitor) -> float:
    """Return the value of a problem's relaxation by the method that `options` name."""
    method = BY_NAME[options.method]
    method.check(features_of(problem))
    options = options.only(method.uses)
    values = [
        method.relax(open_incumbent(Unchanged(part), monitor, None), options)
        for part in independent_parts(problem)
    ]
    return to_lower_bound(sum(values))
