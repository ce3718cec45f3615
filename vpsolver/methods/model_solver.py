"""Solving a user's model: by branch-and-price below its root, or else as one integer program."""

import math
from dataclasses import replace

import numpy as np

from vpsolver.backends import Backend
from vpsolver.errors import InputError, SolverError, VerificationError
from vpsolver.formulations.counting import CountedFlow
from vpsolver.formulations.extended import ExtendedFlow, FlowPacking
from vpsolver.methods.registry import solve_problem
from vpsolver.pipeline.incumbent import Incumbent, carry_out, open_incumbent, within_gap
from vpsolver.pipeline.lp import solve_lp
from vpsolver.pipeline.mip import IntegerProgram, solve_mip
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.pipeline.results import Answer, build_model_result, postsolve
from vpsolver.pipeline.start import Start, start_packing
from vpsolver.problem.problem import Packing
from vpsolver.problem.trimming import to_packing
from vpsolver.reductions.model_root import model_root
from vpsolver.result import ModelResult
from vpsolver.search.branch_and_price import branch_and_price
from vpsolver.search.pricing.pattern_to_path import to_values
from vpsolver.support.arrays import FloatArray
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, to_lower_bound


def solve_model(
    model: ExtendedFlow, options: SolveOptions, monitor: Monitor, start: Start | None
) -> ModelResult:
    """Run branch-and-price for ``"auto"``, and then the integer program if a gap is left."""
    first = None if start is None else _as_solution(model, start)
    problem = replace(model.problem, cost_unit=model.unit)
    incumbent = open_incumbent(Unchanged(problem, -math.inf), monitor, within_gap(options.gap))
    incumbent.show()

    def search() -> None:
        if first is not None:
            incumbent.start_from(first, first.whole_objective)
        if options.method == "auto" and problem.demands.any():
            _branch_and_price(model, incumbent, options)

    carry_out(monitor, search, lambda: incumbent.has_answer)
    if not (incumbent.is_done or monitor.is_interrupted) and monitor.clock.remaining:
        carry_out(
            monitor, lambda: _solve_mip(model, incumbent, options), lambda: incumbent.has_answer
        )

    best = incumbent.packing
    assert best is None or isinstance(best, FlowPacking)
    if best is not None and not monitor.is_interrupted:
        try:
            best = _postsolved(model, best, monitor.clock)
        except KeyboardInterrupt:
            monitor.is_interrupted = True
    listed, values = (None, None) if best is None else (best.listed, best.flows)
    answer = Answer(listed, incumbent.exact(incumbent.bound), incumbent.credits)
    monitor.set_graph(model.flow.graph)
    return build_model_result(
        model.instance, answer, monitor, values, has_own_objective=model.has_own_objective
    )


def relax_model(model: ExtendedFlow, backend: Backend, clock: Clock) -> float:
    """Return the value of the relaxation of a model's integer program."""
    counted, program = model.program()
    lp = solve_lp(counted.flow.relaxed(program), model.problem, backend, clock)
    return math.inf if lp is None else to_lower_bound(lp.value * model.unit)


def _branch_and_price(model: ExtendedFlow, incumbent: Incumbent, options: SolveOptions) -> None:
    """Search below a model's root, if it has one. A standard root is solved like any problem."""
    reduction = model_root(model)
    if reduction is None:
        return
    below = incumbent.below(reduction)
    if reduction.root.is_standard:
        solve_problem(below, options)
    else:
        branch_and_price(below, options, reduction.root)


def _solve_mip(model: ExtendedFlow, incumbent: Incumbent, options: SolveOptions) -> None:
    counted, program = model.program()

    def decode(values: FloatArray) -> tuple[Packing, Exact]:
        solution = model.check(counted, np.rint(values).astype(np.int64))
        return solution, solution.whole_objective

    with incumbent.monitor.phase("integer program"):
        solve_mip(IntegerProgram(program, decode), incumbent, options)


def _as_solution(model: ExtendedFlow, start: Start) -> FlowPacking:
    """Return a start as a solution of the model, by its own values if it has any that suit."""
    packing = start_packing(model.instance, start)
    if isinstance(start, ModelResult) and not model.surplus:
        solution = _by_its_values(model, start)
        if solution is not None:
            return solution
    try:
        return _spelled(model, packing)
    except SolverError:
        raise InputError("the start has a pattern that the model's graph lacks") from None
    except VerificationError as error:
        raise InputError(f"the start is no solution of this model: {error}") from None


def _by_its_values(model: ExtendedFlow, start: ModelResult) -> FlowPacking | None:
    """Return the solution with a start's values, if they spell its patterns in this model too."""
    if start.values is None or len(start.values) != model.num_variables:
        return None
    try:
        solution = model.check(CountedFlow(model.flow, model.problem, parts=False), start.values)
    except VerificationError:
        return None
    return solution if solution.listed.patterns == start.patterns else None


def _spelled(model: ExtendedFlow, packing: Packing) -> FlowPacking:
    """Return the checked solution whose paths spell a packing of the instance."""
    counted = CountedFlow(model.flow, model.problem, parts=model.surplus)
    graph = counted.flow.graph
    no_tags = np.full(graph.num_arcs, -1)
    untagged = replace(graph, _problem=model.problem, _tags=no_tags, _tag_costs=())
    return model.check(counted, model.complete(to_values(untagged, packing)))


def _postsolved(model: ExtendedFlow, best: FlowPacking, clock: Clock) -> FlowPacking:
    """Return a solution in smaller bins and topped up, if the whole model allows that."""
    if not best.listed.patterns or model.surplus or model.uppers:
        return best
    packing = to_packing(model.problem, best.listed.patterns)
    better = postsolve(model.instance, packing, clock)
    if better == packing:
        return best
    # The constraints on numbers of bins alone can be tested before any path is sought.
    counts = dict(enumerate(model.problem.count_kinds(better).tolist(), model.flow.graph.num_arcs))
    for constraint in model.constraints:
        if constraint.terms.keys() <= counts.keys() and not constraint.holds_for(counts):
            return best
    try:
        solution = _spelled(model, better)
    except (SolverError, VerificationError):  # The graph lacks a pattern, or a row is broken.
        return best
    return solution if solution.whole_objective <= best.whole_objective else best
