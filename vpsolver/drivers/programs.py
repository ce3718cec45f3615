"""Giving a formulation to a back end, and passing on what it finds."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np
from scipy.sparse import csc_array

from vpsolver.backends import Backend
from vpsolver.backends.duality import proved_value
from vpsolver.backends.linear import LinearModel, Outcome, Settings, Solution
from vpsolver.errors import SolverError
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.problem.problem import Packing, Problem
from vpsolver.search.state.bounds import Bounds, Contradiction
from vpsolver.search.state.root import Root
from vpsolver.support.arrays import FloatArray
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact

GAP = 0.9
"""Costs are whole, so a bound within less than 1 of the objective is enough."""

WRONG_BOUND = "the solver proved a bound that a packing beats, so its bounds are dropped"


class Formulation(Protocol):
    """An integer program whose objective is the cost in a problem's whole units."""

    model: LinearModel

    def decode(self, values: FloatArray) -> Packing:
        """Return the packing that a solution describes."""


class Relaxed(NamedTuple):
    """A solver's optimum of a linear relaxation, with the value that its duals prove."""

    value: Exact
    values: FloatArray
    duals: FloatArray


def root_flow(root: Root) -> ArcFlow:
    """Return the arc-flow model of a graph, with a root's own rows and costs."""
    graph = root.graph
    assert graph is not None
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
        np.where(rows.senses < 0, -np.inf, rows.rhs),
        np.where(rows.senses > 0, np.inf, rows.rhs),
    )
    flow.model = model.with_rows(weights @ counts, lower, upper)
    return flow


def solve_formulation(
    bounds: Bounds, formulation: Formulation, backend: Backend, seed: int, seconds: float = math.inf
) -> None:
    """Solve a formulation as one integer program, for at most so long."""

    def report(solution: Solution, *, is_final: bool = False) -> None:
        packing = None
        if solution.values is not None:
            if formulation.model.admits(np.rint(solution.values)):
                packing = formulation.decode(solution.values)
            elif is_final:
                raise SolverError("the solver's tolerances let it break a row: use another method")
        try:
            if packing is not None:
                bounds.offer(packing)
            if solution.outcome is Outcome.INFEASIBLE:
                bounds.prove(math.inf)
            elif abs(solution.bound) < 1e99:
                bounds.prove(whole_bound(solution.bound))
        except Contradiction:
            bounds.retract(before)
            if packing is not None:
                bounds.offer(packing)
            raise SolverError(WRONG_BOUND) from None
        bounds.tick()

    settings, before = Settings(gap=GAP, seed=seed), bounds.lower
    clock = bounds.clock if seconds == math.inf else bounds.clock.share(seconds)
    report(backend.solve(formulation.model, settings, clock, report), is_final=True)


def solve_relaxation(
    model: LinearModel, problem: Problem, backend: Backend, clock: Clock
) -> Relaxed | None:
    """Solve a problem's model in fractions; ``None`` if that is proved to be infeasible."""
    if (relaxed := _relax(model, problem, backend, clock)) is not None:
        return relaxed
    shortfall = _relax(model.minimising_shortfall(), problem, backend, clock)
    if shortfall is None or not shortfall.value:
        raise SolverError(
            "the solver calls the relaxation infeasible, but cannot show it: use another back end"
        )
    return None


def _relax(model: LinearModel, problem: Problem, backend: Backend, clock: Clock) -> Relaxed | None:
    solution = backend.solve(model, Settings(integer=False), clock)
    if solution.outcome is Outcome.INFEASIBLE:
        return None
    if solution.outcome is Outcome.TIME_LIMIT:
        raise DeadlineError("the time limit was reached before the relaxation was solved")
    if solution.values is None or solution.duals is None:
        raise SolverError("the solver did not finish the relaxation: loosen its options")
    # Some optimum has no variable above the number of copies. A model's own rows may need more,
    # and twice the solver's largest value is then taken to be enough.
    most = max(sum(problem.demands.tolist()), 2 * solution.values.max(initial=0))
    value = proved_value(model, solution.duals, most)
    return Relaxed(
        max(value, Fraction(0)) if model.is_bounded else value, solution.values, solution.duals
    )


def whole_bound(bound: float) -> int:
    """Round up a solver's bound on a whole objective, after lowering it by its likely error."""
    return math.ceil(bound - 0.01 - 4 * math.ulp(bound))
