"""The exact methods by name. Each solves a problem into its `Bounds`, or returns its relaxation."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel
from vpsolver.drivers.conclusion import conclude
from vpsolver.drivers.on_demand import open_rule_search, relaxed_root
from vpsolver.drivers.programs import root_flow, solve_formulation, solve_relaxation
from vpsolver.drivers.splitting import independent_parts, solve_in_parts
from vpsolver.drivers.translation import rule_root
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.formulations.assignment import Assignment
from vpsolver.graph import DEFAULT_BUDGET, Graph, build_within
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.problem.features import ANY, Component, features_of
from vpsolver.problem.problem import Packing, Problem
from vpsolver.result import Result
from vpsolver.search.branch_and_price import branch_and_price, open_search, relax_root_exactly
from vpsolver.search.components import GILMORE_GOMORY
from vpsolver.search.heuristics.greedy import first_fit
from vpsolver.search.master.stop_rules import UntilRounded
from vpsolver.search.state.bounds import Bounds, GapClosed
from vpsolver.search.state.root import Root
from vpsolver.search.state.scheduler import finish, up_to
from vpsolver.search.state.search import Search, SolveOptions
from vpsolver.search.tree.reduced_root import ROOT_WORK
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.compiling import load_kernels
from vpsolver.support.exact import Exact, to_lower_bound

_CERTIFYING = 50_000
"""The work for a better certificate. It is enough for small instances, and delays none by much."""


@dataclass(frozen=True)
class Method(Component):
    """One way to solve a problem and to relax it, and its components if it does not use all."""

    solve: Callable[[SolveOptions, Bounds], None]
    relax: Callable[[SolveOptions, Bounds], Exact | float]
    uses: tuple[str, ...] | None = None


def solve_by(
    name: str, options: SolveOptions, bounds: Bounds, start: Packing | None = None
) -> None:
    """Solve each independent part by a method."""
    method = BY_NAME[name]
    method.check(features_of(bounds.problem))
    options = options.only(method.uses)
    bounds.begin_from(start)

    def solve(attempt: int, part: Bounds) -> None:
        method.solve(replace(options, seed=options.seed ^ attempt), part)

    solve_in_parts(bounds, solve)


def solve_with(
    instance: Instance,
    components: Iterable[Component],
    time_limit: float | None = None,
    *,
    seed: int = 0,
    threads: int = 1,
) -> Result:
    """Solve by branch-and-price with a list of components, to test or measure one of them."""
    load_kernels()
    options = SolveOptions(Backend(threads=threads), tuple(components), seed)
    bounds = Bounds(instance, Clock(time_limit))
    return conclude(bounds, lambda bounds: solve_by("auto", options, bounds))


def relax_by(name: str, options: SolveOptions, instance: Instance, clock: Clock) -> float:
    """Return the value of a method's relaxation, in the instance's units."""
    method = BY_NAME[name]
    method.check(features_of(instance._problem))

    def relax(problem: Problem) -> Exact | float:
        bounds = Bounds(instance, clock, closing=False, problem=problem)
        return method.relax(options.only(method.uses), bounds) * bounds.problem.cost_unit

    return to_lower_bound(sum(map(relax, independent_parts(instance._problem))))


def define_root(options: SolveOptions, bounds: Bounds) -> Root | None:
    """Return the root of a relaxation with a rule, and perhaps its graph. Others need neither."""
    return None if bounds.problem.rule is None else relaxed_root(options, bounds)


def flow_of(options: SolveOptions, bounds: Bounds) -> ArcFlow:
    """Return the arc-flow model on the graph of the options's step."""
    graph = _build(options, bounds)
    if bounds.problem.rule is None:
        return ArcFlow(bounds.problem, graph)
    root = rule_root(bounds.problem, graph)
    bounds.work_below(root)
    return root_flow(root)


def assignment_model(problem: Problem, mebibytes: float = DEFAULT_BUDGET) -> Assignment:
    """Return the assignment model, with as many bins as first fit decreasing could pay for."""
    BY_NAME["assignment"].check(features_of(problem))
    packing = first_fit(problem, Clock())
    return Assignment(problem, math.inf if packing is None else problem.cost(packing), mebibytes)


def run_search(search: Search) -> None:
    """Run branch-and-price, and then see that its certificate is as good as the relaxation.

    Other bounds may close the gap before the relaxation is solved. It then gets a little more work,
    or all that it needs where it might prove a stock too short.
    """
    bounds = search.bounds
    try:
        branch_and_price(search)
    except GapClosed:
        is_short = bounds.certified <= bounds.most_cost < bounds.lower
        is_early = bounds.certified < bounds.lower and not search.is_root_solved
        if is_short or (is_early and search.root.is_standard and bounds.lower >= bounds.upper):
            work = search.relax_root(
                UntilRounded(cutoff=bounds.lower, max_work=ROOT_WORK), central=is_short
            )
            with bounds.phase("column generation"), suppress(DeadlineError, GapClosed):
                finish(up_to(math.inf if is_short else _CERTIFYING, work), bounds.clock)
        raise


def _build(options: SolveOptions, bounds: Bounds) -> Graph:
    with bounds.phase("graph"):
        budget = Budget(options.graph_budget, bounds.clock)
        graph = build_within(bounds.problem, options.step, budget)
        bounds.note_graph(graph)
    return graph


def _solve_patterns(options: SolveOptions, bounds: Bounds) -> None:
    has_rule = bounds.problem.rule is not None
    if search := open_rule_search(options, bounds) if has_rule else open_search(bounds, options):
        run_search(search)


def _relax_patterns(options: SolveOptions, bounds: Bounds) -> Exact | float:
    search = open_search(bounds, options, define_root(options, bounds), relaxing=True)
    return relax_root_exactly(search) if search else bounds.snapshot().bound


def _solve_arcflow(options: SolveOptions, bounds: Bounds) -> None:
    flow = flow_of(options, bounds)
    with bounds.phase("integer program"):
        solve_formulation(bounds, flow, options.backend, options.seed)


def _relax_arcflow(options: SolveOptions, bounds: Bounds) -> Exact | float:
    flow = flow_of(options, bounds)
    return _relaxed_value(flow.relaxed(flow.model), options, bounds)


def _solve_assignment(options: SolveOptions, bounds: Bounds) -> None:
    with bounds.phase("integer program"):
        assignment = assignment_model(bounds.problem, options.graph_budget)
        solve_formulation(bounds, assignment, options.backend, options.seed)


def _relax_assignment(options: SolveOptions, bounds: Bounds) -> Exact | float:
    model = assignment_model(bounds.problem, options.graph_budget).model
    return _relaxed_value(model, options, bounds)


def _relaxed_value(model: LinearModel, options: SolveOptions, bounds: Bounds) -> Exact | float:
    relaxed = solve_relaxation(model, bounds.problem, options.backend, bounds.clock)
    return math.inf if relaxed is None else relaxed.value


_METHODS = (
    Method("auto", _solve_patterns, _relax_patterns, accepts=ANY),
    Method("arcflow", _solve_arcflow, _relax_arcflow, accepts=ANY),
    Method("gilmore-gomory", _solve_patterns, _relax_patterns, GILMORE_GOMORY, accepts=ANY),
    Method("assignment", _solve_assignment, _relax_assignment),
)
BY_NAME = {method.name: method for method in _METHODS}
