"""An arc-flow model with the user's rows, objective and variables, and the exact check of it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csc_array, eye_array

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel, Settings
from vpsolver.errors import VerificationError
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.formulations.counting import CountedFlow
from vpsolver.instance import Instance
from vpsolver.pipeline.results import ListedPacking
from vpsolver.problem.postsolve import spread_weightless
from vpsolver.problem.problem import Column, Packing, Problem
from vpsolver.problem.rule_costs import FICKLE
from vpsolver.problem.scaling import common_unit
from vpsolver.problem.trimming import trim, trim_weightless, without_extras
from vpsolver.result import Pattern
from vpsolver.support.arrays import IntArray
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, simplest, to_text
from vpsolver.verification import check_patterns

Terms: TypeAlias = dict[int, Exact]
"""The coefficient of each of some variables."""


class Constraint(NamedTuple):
    """A sum of variables, and its limits."""

    terms: Terms
    lower: Exact | float
    upper: Exact | float

    def holds_for(self, values: list[int] | dict[int, int]) -> bool:
        """Say whether these values of the variables meet the constraint exactly."""
        return self.lower <= _total(self.terms, values) <= self.upper


class FlowPacking(Counter[Column]):
    """A packing that has passed `ExtendedFlow.check`, with the solution that spells it.

    Attributes
    ----------
    listed
        The packing in the instance's terms, with the model's objective.
    flows
        The whole value of each of the model's variables.
    whole_objective
        The model's objective, in its `unit`.
    """

    listed: ListedPacking
    flows: IntArray
    whole_objective: Exact


@dataclass(eq=False)
class ExtendedFlow:
    """A flow with an objective, further rows and further variables. Rows count what is packed.

    Attributes
    ----------
    surplus
        Whether the flow may pack more than the demand.
    has_own_objective
        Whether the objective is something other than the cost of the packing.
    uppers
        The upper limit of each further variable.
    """

    instance: Instance
    problem: Problem
    flow: ArcFlow
    surplus: bool
    objective: Terms = field(default_factory=dict)
    has_own_objective: bool = False
    constraints: list[Constraint] = field(default_factory=list)
    uppers: list[int | float] = field(default_factory=list)

    @property
    def unit(self) -> Exact:
        """The largest number of which every value of the objective is a multiple."""
        return common_unit(list(self.objective.values()))

    @property
    def num_variables(self) -> int:
        """The number of the flow's variables and the further ones."""
        return len(self.flow.model.costs) + len(self.uppers)

    @property
    def is_extended(self) -> bool:
        """Whether the user has changed the objective, or added a constraint."""
        return self.has_own_objective or bool(self.constraints)

    def dense(self, terms: Terms, dtype: type = float) -> Any:
        """Return a coefficient for each variable."""
        row: Any = np.zeros(self.num_variables, dtype)
        row[list(terms)] = list(map(dtype, terms.values()))
        return row

    def program(self) -> tuple[CountedFlow, LinearModel]:
        """Return the flow that counts what is packed, and its program with a whole objective."""
        counted = CountedFlow(self.flow, self.problem, parts=self.surplus and self.is_extended)
        model = counted.flow.model.with_variables(self.uppers)
        for terms, lower, upper in self.constraints:
            row = counted.row(self.dense(terms))
            model = model.with_rows(row[None], float(lower), float(upper))
        unit = self.unit
        costs = self.dense({k: Fraction(cost) / unit for k, cost in self.objective.items()})
        return counted, replace(model, costs=counted.row(costs))

    def decode(self, values: IntArray) -> tuple[Pattern, ...]:
        """Return the verified packing that whole values of the model's variables describe."""
        counted, model = self.program()
        if counted.flow is not self.flow:
            values = self._without_surplus(counted, model, values)
        return self._packing(counted, values)[1].patterns

    def complete(self, flows: IntArray) -> IntArray:
        """Return a flow's values followed by the best values of the further variables."""
        if not self.uppers:
            return flows
        _, model = self.program()
        fixing = eye_array(len(flows), len(model.costs), format="csc")
        values = _solve_at_once(model.with_rows(fixing, flows, flows))
        if values is None:
            raise VerificationError("no values of the added variables meet the constraints")
        return values

    def check(self, counted: CountedFlow, values: IntArray) -> FlowPacking:
        """Check values of a counted flow exactly, against the instance and the added constraints.

        The constraints must hold without the flow's empty bins too, which are no part of a packing.
        """
        packing, listed = self._packing(counted, values)
        if (values[len(counted.origins) :] > self.uppers).any() or values.min(initial=0) < 0:
            raise VerificationError("an added variable is beyond its limits")
        with_empty_bins = counted.totals(values, packed=True).tolist()
        packed = counted.totals(values - counted.flow.empty_flow(values), packed=True).tolist()
        for number, constraint in enumerate(self.constraints):
            if not constraint.holds_for(with_empty_bins):
                total = to_text(_total(constraint.terms, with_empty_bins))
                raise VerificationError(
                    f"added constraint {number} does not hold exactly: its sum is {total}"
                )
            if not constraint.holds_for(packed):
                raise VerificationError(
                    f"added constraint {number} holds only with empty bins: use a graph in which "
                    "every path packs something, as build_model does by default"
                )

        objective = _total(self.objective, packed)
        if self.has_own_objective:
            listed = listed._replace(objective=objective)
        elif self.instance.rule is not None and objective != listed.objective:
            raise VerificationError(f"the rule named a cost for each bin, {FICKLE}")
        checked = FlowPacking(packing)
        checked.listed = listed
        checked.flows = counted.totals(values, packed=False)
        checked.whole_objective = simplest(Fraction(listed.objective) / self.unit)
        return checked

    def _packing(self, counted: CountedFlow, values: IntArray) -> tuple[Packing, ListedPacking]:
        """Return the packing of a counted flow's values, checked against the instance."""
        problem = self.problem
        paths = without_extras(problem, counted.flow.decode(values[: len(counted.origins)]))
        bins, left_out = problem.bins_of(paths), problem.left_out(paths)
        to_pack = replace(problem, demands=problem.demands - left_out)
        if self.is_extended:  # No bin may lose an item type, since a row may count it.
            packing = problem.with_left_out(trim(to_pack, trim_weightless(to_pack, bins)), left_out)
        else:
            packing = spread_weightless(
                problem, problem.with_left_out(trim(to_pack, bins), left_out)
            )
        listed = ListedPacking.of(problem, packing)
        if check_patterns(self.instance, listed.patterns).left_out != listed.left_out:
            raise VerificationError("the copies that are packed and left out miss the demands")
        return packing, listed

    def _without_surplus(
        self, counted: CountedFlow, model: LinearModel, values: IntArray
    ) -> IntArray:
        """Choose which copies to take out of a flow, so that the added constraints still hold."""
        num_flows = len(self.flow.model.costs)
        self.flow.decode(values[:num_flows])  # This refuses a flow that is not conserved.
        is_further = np.arange(len(values)) >= num_flows
        origins = np.append(counted.origins, np.flatnonzero(is_further))
        columns = np.arange(len(model.costs))
        passing = csc_array(
            (np.ones(len(columns)), (origins, columns)), (len(values), len(columns))
        )
        # No arc may carry more than it did, and the further variables stay as they are.
        chosen = _solve_at_once(model.with_rows(passing, np.where(is_further, values, 0), values))
        if chosen is None:
            raise VerificationError(
                "the values meet the added constraints only with copies beyond the demand, or "
                "not at all: use the model's own solve, or build it with surplus=False"
            )
        return chosen


def _solve_at_once(model: LinearModel) -> IntArray | None:
    """Return the optimum of a program that is nearly fixed, or ``None`` if it has no solution."""
    values = Backend().solve(model, Settings(), Clock()).values
    return None if values is None else np.rint(values).astype(np.int64)


def _total(terms: Terms, values: list[int] | dict[int, int]) -> Exact:
    return simplest(sum(coefficient * values[index] for index, coefficient in terms.items()))
