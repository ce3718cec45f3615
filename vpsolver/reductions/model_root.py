"""From a user's model to the root of a search, and from that search's packings back to flows."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from vpsolver.formulations.counting import CountedFlow
from vpsolver.formulations.extended import Constraint, ExtendedFlow, FlowPacking
from vpsolver.problem.problem import Packing
from vpsolver.problem.scaling import common_unit
from vpsolver.reductions.arc_rows import ArcSum, translate
from vpsolver.reductions.model_variables import needed_values, with_variables
from vpsolver.search.pricing.pattern_to_path import to_values
from vpsolver.search.state.root import Root
from vpsolver.search.state.root_reduction import RootReduction

_MAX_WEIGHT = 10**9
"""A row with a larger whole coefficient is left to the integer program: duals would overflow."""

_MAX_RHS = 10**15
"""A row with a larger whole right-hand side is left to it too: a double could not hold that."""


class ModelRoot(RootReduction):
    """A model as a root: its constraints become rows, and its objective the costs."""

    def __init__(self, model: ExtendedFlow, counted: CountedFlow, root: Root):
        super().__init__(replace(model.problem, cost_unit=model.unit), root)
        self._model = model
        self._counted = counted
        # Where no start can be mapped, its cost still serves as a cutoff.
        self.keeps_costs = not root.is_standard

    def reduce(self, packing: Packing) -> Packing | None:
        """Return a solution's bins, unless the root has tags or variables that they do not show."""
        return Counter(packing) if self.root.is_standard else None

    def restore(self, packing: Packing) -> FlowPacking:
        """Return the checked solution of the model that spells a packing."""
        assert self.root.graph is not None
        values = to_values(self.root.graph, packing)
        # The last kinds only count what each further variable leaves of its limit.
        return self._model.check(self._counted, values[: len(values) - len(self._model.uppers)])


def model_root(model: ExtendedFlow) -> ModelRoot | None:
    """Return the reduction of a model, or ``None`` if a search cannot state it exactly."""
    is_custom = model.flow.graph.step is None
    with_parts = model.surplus and (model.is_extended or is_custom)
    counted = CountedFlow(model.flow, model.problem, parts=with_parts, filled=True)
    if any(_is_too_large(constraint) for constraint in model.constraints):
        return None
    sums = [
        _whole_sum(model, counted, constraint)
        for constraint in (Constraint(model.objective, 0, 0), *model.constraints)
    ]

    problem = model.problem
    if model.uppers:
        uppers = needed_values(model.uppers, sums[0], sums[1:], sum(problem.demands.tolist()))
        if uppers is None:
            return None
        problem = with_variables(problem, uppers)
        sums = [each._replace(weights=np.pad(each.weights, (0, len(uppers)))) for each in sums]

    root = translate(problem, counted.flow.graph, sums[0], sums[1:])
    if (model.uppers and root.is_standard) or _counts_weightless_arcs(model, root, sums):
        return None
    return ModelRoot(model, counted, replace(root, has_model_objective=problem.rule is not None))


def _is_too_large(constraint: Constraint) -> bool:
    coefficients = list(constraint.terms.values())
    unit = common_unit(coefficients)
    if any(abs(coefficient // unit) > _MAX_WEIGHT for coefficient in coefficients):
        return True
    limits = constraint.lower, constraint.upper
    return any(_MAX_RHS < math.fabs(limit / unit) < math.inf for limit in limits)


def _whole_sum(model: ExtendedFlow, counted: CountedFlow, constraint: Constraint) -> ArcSum:
    """Return a constraint over the counted flow's variables, with whole coefficients."""
    unit = common_unit(list(constraint.terms.values()))
    whole = model.dense({k: number // unit for k, number in constraint.terms.items()}, int)
    return ArcSum(counted.row(whole), unit, constraint.lower, constraint.upper)


def _counts_weightless_arcs(model: ExtendedFlow, root: Root, sums: list[ArcSum]) -> bool:
    """Say whether the model depends on an arc that stands for all weightless copies in a bin.

    The search takes a weightless piece as often as it may, whatever a row says of it.
    """
    assert root.graph is not None
    if root.graph.step is None:
        return False
    is_merged = np.append(model.instance._problem.merged, False)  # A loss arc picks the last.
    arcs = np.flatnonzero(is_merged[root.graph.items])
    return len(arcs) > 0 and (root.on_graph or any(each.weights[arcs].any() for each in sums))
