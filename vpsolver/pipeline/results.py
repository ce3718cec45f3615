"""The end of every pipeline: from the best packing and bound to one verified result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from vpsolver.instance import Instance
from vpsolver.pipeline.incumbent import Credits, Incumbent, finite
from vpsolver.pipeline.monitor import Monitor
from vpsolver.problem.postsolve import shrink, spread_weightless, top_up
from vpsolver.problem.problem import Packing, Problem
from vpsolver.problem.rule_costs import full_cost
from vpsolver.problem.trimming import to_patterns
from vpsolver.result import (
    Certificate,
    GoalValue,
    Labels,
    ModelResult,
    Pattern,
    Result,
    Statistics,
    Status,
)
from vpsolver.support.arrays import IntArray
from vpsolver.support.clock import Clock, without_collection
from vpsolver.support.exact import Exact, simplest
from vpsolver.verification import verify

_GRACE = 0.5
"""The seconds for choosing smaller bins and topping them up, where the search has left less."""


class ListedPacking(NamedTuple):
    """A packing in the instance's terms, as a result has it."""

    patterns: tuple[Pattern, ...]
    left_out: tuple[int, ...]
    objective: Exact

    @classmethod
    def of(cls, problem: Problem, packing: Packing) -> "ListedPacking":
        """List a packing of an instance's own problem copy by copy, with its cost."""
        patterns = to_patterns(problem, problem.bins_of(packing))
        left_out = tuple(problem.left_out(packing).tolist())
        return cls(patterns, left_out, simplest(full_cost(problem, packing) * problem.cost_unit))


@dataclass(frozen=True)
class Answer:
    """All that a solve has found, in the instance's units, before it is verified.

    Attributes
    ----------
    bound
        A lower bound on the objective: infinity if there is no packing, and minus infinity if no
        bound is known.
    goals
        The value and the bound of each goal. If there are any, they decide the status.
    """

    packing: ListedPacking | None
    bound: Exact | float
    credits: Credits
    certificate: Certificate | None = None
    goals: Mapping[str, GoalValue] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        """How the solve ended. No other code decides that a packing is optimal."""
        if self.packing is None:
            return Status.INFEASIBLE if self.bound == math.inf else Status.UNKNOWN
        if self.goals:
            is_optimal = all(goal.value == goal.bound for goal in self.goals.values())
        else:
            is_optimal = self.packing.objective == self.bound
        return Status.OPTIMAL if is_optimal else Status.FEASIBLE


@without_collection()
def answer_of(instance: Instance, incumbent: Incumbent) -> Answer:
    """Return what the incumbent of an instance's own problem has found, after `postsolve`."""
    listed = None
    packing = incumbent.packing
    if packing is not None:
        try:
            packing = postsolve(instance, packing, incumbent.monitor.clock)
        except KeyboardInterrupt:
            incumbent.monitor.is_interrupted = True
        listed = ListedPacking.of(instance._problem, spread_weightless(instance._problem, packing))

    certificate = None
    if incumbent.certificate is not None:
        certified, get_values = incumbent.certificate
        certificate = Certificate(
            values=tuple(get_values().tolist()),
            bound=finite(incumbent.exact(certified)),
            needs_branching=incumbent.bound > certified,
        )
    return Answer(listed, incumbent.exact(incumbent.bound), incumbent.credits, certificate)


def postsolve(instance: Instance, packing: Packing, clock: Clock, *, fill: bool = True) -> Packing:
    """Return a packing in the smallest bins that will do, and with `fill` also topped up.

    Neither step raises the cost, and either can lower that of a poor packing.
    """
    problem = instance._problem
    capacities = [bin_type.capacity for bin_type in instance.bins]
    bins, left_out = problem.bins_of(packing), problem.left_out(packing)
    bins = shrink(problem, bins, capacities, Clock(max(clock.remaining, _GRACE / 2)))
    if fill:
        bins, left_out = top_up(problem, bins, left_out, Clock(max(clock.remaining, _GRACE)))
    return problem.with_left_out(bins, left_out)


@without_collection()
def build_result(instance: Instance, answer: Answer, monitor: Monitor) -> Result:
    """Return an answer as a result, once it has passed `verify`."""
    fields = _shared_fields(instance, answer, monitor)
    result = Result(**fields, certificate=answer.certificate, goals=answer.goals)
    verify(instance, result)
    return replace(result, seconds=monitor.clock.elapsed)


def build_model_result(
    instance: Instance,
    answer: Answer,
    monitor: Monitor,
    values: IntArray | None,
    *,
    has_own_objective: bool,
) -> ModelResult:
    """Return a model's answer, with the values of its variables, once it has passed `verify`."""
    result = ModelResult(
        **_shared_fields(instance, answer, monitor),
        values=values,
        interrupted=monitor.is_interrupted,
        _own_objective=has_own_objective,
    )
    verify(instance, result)
    return replace(result, seconds=monitor.clock.elapsed)


def _shared_fields(instance: Instance, answer: Answer, monitor: Monitor) -> dict[str, Any]:
    """Return the fields that `Result` and `ModelResult` have in common."""
    status = answer.status
    is_proved = status in (Status.OPTIMAL, Status.INFEASIBLE)
    num_nodes, num_arcs = monitor.graph_size or (None, None)
    statistics = Statistics(
        phase_seconds=dict(monitor.phase_seconds),
        num_nodes=num_nodes,
        num_arcs=num_arcs,
        packing_by=answer.credits.packing_by,
        bound_by=answer.credits.bound_by,
        closed_by=answer.credits.closed_by if is_proved else None,
        interrupted=monitor.is_interrupted,
    )
    labels = Labels(
        names=instance.names,
        bin_names=tuple(bin_type.name for bin_type in instance.bins),
        classes=instance.classes,
        penalties=instance.penalties,
        has_optional=any(instance.optional),
        has_rule=instance.rule is not None,
    )
    patterns, left_out, objective = answer.packing or ((), (), None)
    return {
        "status": status,
        "objective": objective,
        "bound": finite(answer.bound),
        "patterns": patterns,
        "left_out": left_out,
        "statistics": statistics,
        "_labels": labels,
    }
