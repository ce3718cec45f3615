"""The arc-flow model as an object, for users to extend, solve, embed and export."""

from __future__ import annotations

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel, Outcome, Settings, Solution
from vpsolver.errors import InputError, SolverError, VerificationError
from vpsolver.graph import DEFAULT_BUDGET, Graph, build_graph
from vpsolver.instance import Instance
from vpsolver.problem.integers import FloatArray, IntArray
from vpsolver.problem.scaling import common_unit
from vpsolver.problem.trimming import thin, to_patterns, trim
from vpsolver.result import ModelResult, Pattern, Result, Status
from vpsolver.search.ledger import total_cost
from vpsolver.support.arguments import is_sequence, to_column
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact, Number, simplest, to_count, to_exact
from vpsolver.verification import verify

if TYPE_CHECKING:
    from scipy.sparse import csc_array

    from vpsolver.formulations.counting import Counted

_Terms = dict[int, Exact]
_MAX_COEFFICIENT = 10**12


@dataclass(frozen=True, eq=False)
class Block:
    """A model inside the user's own CVXPY problem or Gurobi model.

    Attributes
    ----------
    variables
        A CVXPY ``Variable`` or a Gurobi ``MVar``, indexed as the model's variables are.
    constraints
        The model's constraints on them.
    objective
        The model's objective, as an expression.
    """

    variables: Any
    constraints: list[Any]
    objective: Any


class Model:
    """Minimise ``costs @ x`` for ``row_lower <= matrix @ x <= row_upper``, ``0 <= x <= upper``.

    Made by `build_model`. The variables are the flow on each arc of `graph`, the number of bins of
    each type, and the copies left out of each item type that has optional ones. The rows conserve
    the flow at each node, meet each demand, and then hold the added constraints.
    """

    def __init__(self, instance: Instance, graph: Graph, surplus: bool):
        from vpsolver.formulations.arcflow import ArcFlow

        self.instance, self.graph = instance, graph
        self._flow = ArcFlow(instance._problem, graph, surplus=surplus)
        self._linear = self._flow.model
        self._constraints: list[tuple[_Terms, Exact | float, Exact | float]] = []
        self._surplus = surplus
        costs = [cost * instance._cost_unit for cost in instance._problem.costs.tolist()]
        self.set_objective(graph.num_arcs + np.arange(len(costs)), costs)
        self._extended = False

    @property
    def matrix(self) -> csc_array[np.float64]:
        """The sparse constraint matrix."""
        return self._linear.matrix

    @property
    def costs(self) -> FloatArray:
        """The objective's coefficients."""
        return self._linear.costs

    @property
    def row_lower(self) -> FloatArray:
        """The lower bound of each row."""
        return self._linear.row_lower

    @property
    def row_upper(self) -> FloatArray:
        """The upper bound of each row."""
        return self._linear.row_upper

    @property
    def upper(self) -> FloatArray:
        """The upper bound of each variable."""
        return self._linear.upper

    @property
    def arc_variables(self) -> IntArray:
        """The variable of each arc of the graph."""
        return np.arange(self.graph.num_arcs)

    @property
    def bin_variables(self) -> IntArray:
        """The variable that counts the bins of each type."""
        return self.graph.num_arcs + np.arange(len(self.instance.bins))

    def left_out_variables(self, item: int | None = None) -> IntArray:
        """Return the variables that count the optional copies left out: all, or one item type's."""
        items = self.instance._problem.optional_items
        first = self.graph.num_arcs + len(self.instance.bins)
        return first + np.flatnonzero((items == item) | (item is None))

    def item_variables(self, item: int, option: int | None = None) -> IntArray:
        """Return the variables of the arcs that pack an item type, or one option of it."""
        if not 0 <= item < self.instance.num_items:
            raise InputError(f"item {item} is unknown: there are {self.instance.num_items} types")
        if option is not None and not 0 <= option < len(self.instance.options[item]):
            raise InputError(f"{self.instance.describe_item(item)} has no option {option}")
        chosen = option is None or self.graph.options == option
        return np.flatnonzero((self.graph.items == item) & chosen)

    def add_constraint(
        self,
        variables: Any,
        coefficients: Any = 1,
        *,
        lower: Number | None = None,
        upper: Number | None = None,
    ) -> None:
        """Keep a sum of variables, each times its coefficient, within bounds."""
        if lower is None and upper is None:
            raise InputError("a constraint needs lower, upper or both")
        terms = self._terms(variables, coefficients)
        low = -math.inf if lower is None else to_exact(lower, "lower", signed=True)
        high = math.inf if upper is None else to_exact(upper, "upper", signed=True)
        self._linear = self._linear.with_rows(self._dense(terms)[None], float(low), float(high))
        self._constraints.append((terms, low, high))
        self._extended = True

    def set_objective(self, variables: Any, coefficients: Any = 1) -> None:
        """Minimise a sum of variables, each times its coefficient, instead of the bins' cost."""
        terms = self._terms(variables, coefficients)
        unit = common_unit(list(terms.values()))
        if any(abs(number // unit) > _MAX_COEFFICIENT for number in terms.values()):
            raise InputError("the objective needs more than 12 significant digits: round it")
        self._objective, self._unit = terms, unit
        self._linear = replace(self._linear, costs=self._dense(terms))
        self._extended = True

    def solve(
        self,
        *,
        backend: str = "highs",
        time_limit: float | None = None,
        seed: int = 0,
        solver_options: Mapping[str, Any] | None = None,
    ) -> ModelResult:
        """Solve the integer program. The arguments are those of `vpsolver.solve`."""
        from vpsolver.search.programs import GAP

        solver = Backend(backend, solver_options or {})
        settings = Settings(gap=GAP, seed=to_count(seed, "seed") % 2**31)
        program, model = self._program(self._unit)
        found = [Solution(Outcome.TIME_LIMIT)]
        try:
            found.append(solver.solve(model, settings, Clock(time_limit), found.append))
        except DeadlineError:
            pass
        except KeyboardInterrupt:
            return replace(self._result(program, found, model.costs), interrupted=True)
        return self._result(program, found, model.costs)

    def lp_bound(
        self,
        *,
        backend: str = "highs",
        time_limit: float | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> float:
        """Return the value of the linear relaxation, as `vpsolver.lp_bound` does."""
        from vpsolver.search.programs import solve_relaxation

        solver = Backend(backend, solver_options or {})
        program, model = self._program(1)
        return solve_relaxation(program.flow.relaxed(model), solver, Clock(time_limit))

    def decode(self, values: Any) -> tuple[Pattern, ...]:
        """Return the verified packing that whole values of the variables describe."""
        values = np.asarray(values, float)
        if values.shape != self.costs.shape:
            raise InputError(f"expected {len(self.costs)} values, one a variable: is it solved?")
        if not (np.abs(values - values.round()) < 1e-4).all() or values.round().min() < 0:
            raise InputError("the values are not all whole and non-negative: solve for integers")
        program, model = self._program(self._unit)
        whole = np.rint(values).astype(np.int64)
        if program.flow is not self._flow:
            whole = self._without_surplus(program, model, whole)
        return self._patterns(program, whole)

    def to_cvxpy(self, *, integer: bool = True) -> Block:
        """Return new CVXPY variables with the model's constraints, for a problem of your own."""
        from vpsolver.backends.cvxpy import embed

        variables, constraints = embed(self._linear if integer else self._relaxed, integer)
        return Block(variables, constraints, self.costs @ variables)

    def to_gurobi(self, target: Any, *, integer: bool = True) -> Block:
        """Add new variables and the model's constraints to a Gurobi model, but no objective."""
        from vpsolver.backends.gurobi import embed

        variables, constraints = embed(target, self._linear if integer else self._relaxed, integer)
        return Block(variables, constraints, self.costs @ variables)

    def write(self, path: str | PathLike[str], *, integer: bool = True) -> None:
        """Write the model to a ``.mps`` or ``.lp`` file."""
        from vpsolver.backends.export import write_model

        names = [f"arc{k}" for k in range(self.graph.num_arcs)]
        names += [f"bins{k}" for k in range(len(self.instance.bins))]
        names += [f"left{item}" for item in self.instance._problem.optional_items]
        rows = [f"node{k}" for k in range(self.graph.num_nodes)]
        rows += [f"item{k}" for k in range(self.instance.num_items)]
        rows += [f"most{k}" for k in range(len(self._flow.model.row_lower) - len(rows))]
        rows += [f"side{k}" for k in range(len(self._constraints))]
        write_model(self._linear if integer else self._relaxed, integer, names, rows, path)

    def __repr__(self) -> str:
        return f"<Model: {self.matrix.shape[0]} rows, {self.matrix.shape[1]} variables>"

    @property
    def _relaxed(self) -> LinearModel:
        return self._flow.relaxed(self._linear)

    def _program(self, unit: Exact) -> tuple[Counted, LinearModel]:
        """Return the program that is solved, with its objective in this unit."""
        from vpsolver.formulations.counting import Counted

        parts = self._surplus and self._extended
        program = Counted(self._flow, self.instance._problem, parts=parts)
        model = program.flow.model if parts else self._linear
        for terms, low, high in self._constraints if parts else ():
            model = model.with_rows(program.row(self._dense(terms))[None], float(low), float(high))
        costs = self._dense({k: Fraction(c) / unit for k, c in self._objective.items()})
        return program, replace(model, costs=program.row(costs))

    def _without_surplus(self, program: Counted, model: LinearModel, flows: IntArray) -> IntArray:
        """Choose which copies to take out of a flow, so that the added constraints still hold."""
        from scipy.sparse import csc_array

        self._flow.decode(flows.astype(float))
        columns = np.arange(len(model.costs))
        passing = csc_array(
            (np.ones(len(columns)), (program.origins, columns)), (len(flows), len(columns))
        )
        solution = Backend().solve(model.with_rows(passing, 0, flows), Settings(), Clock())
        if solution.values is None:
            raise VerificationError(
                "the values meet the added constraints only with copies beyond the demand, or "
                "not at all: use the model's own solve, or build it with surplus=False"
            )
        return np.rint(solution.values).astype(np.int64)

    def _patterns(self, program: Counted, values: IntArray) -> tuple[Pattern, ...]:
        problem = self.instance._problem
        packing = program.flow.decode(values.astype(float))
        left_out, packing = problem.left_out(packing), problem.bins_of(packing)
        problem = replace(problem, demands=problem.demands - left_out)
        if self._extended:  # No bin may lose an item type, since a row may count it.
            packing = thin(problem, packing)
        patterns = to_patterns(problem, trim(problem, packing), spread=not self._extended)
        cost = total_cost(self.instance, patterns, left_out.tolist())
        verify(self.instance, Result(Status.FEASIBLE, cost, 0, patterns))
        return patterns

    def _result(self, program: Counted, found: list[Solution], costs: FloatArray) -> ModelResult:
        """Check the best of a solver's answers, whose objective is in whole units."""
        from vpsolver.search.programs import whole_bound

        if found[-1].outcome is Outcome.INFEASIBLE:
            return ModelResult(Status.INFEASIBLE)
        lowest = max(solution.bound for solution in found)
        bound = simplest(whole_bound(lowest) * self._unit) if abs(lowest) < 1e99 else None
        candidates = [solution.values for solution in found if solution.values is not None]
        if not candidates:
            return ModelResult(Status.UNKNOWN, bound=bound)
        values = np.rint(min(candidates, key=lambda x: costs @ x)).astype(np.int64)
        patterns = self._patterns(program, values)
        objective = self._check(program, values)
        if bound is not None and bound > objective:
            raise SolverError(
                "the solver's bound is above its own solution: neither can be trusted"
            )
        status = Status.OPTIMAL if bound == objective else Status.FEASIBLE
        totals = program.totals(values, packed=False)
        left_out = np.zeros(self.instance.num_items, np.int64)
        left_out[self.instance._problem.optional_items] = totals[self.left_out_variables()]
        return ModelResult(
            status, objective, bound, patterns, totals, False, tuple(left_out.tolist())
        )

    def _terms(self, variables: Any, coefficients: Any) -> _Terms:
        if isinstance(variables, str | Mapping | Set):
            to_column(variables, "variables")
        indices = np.ravel(variables).tolist()
        numbers = (
            to_column(coefficients, "coefficients")
            if is_sequence(coefficients)
            else [coefficients] * len(indices)
        )
        if len(numbers) != len(indices):
            raise InputError(f"there are {len(indices)} variables but {len(numbers)} coefficients")
        terms: _Terms = {}
        for index, number in zip(indices, numbers, strict=True):
            if type(index) is not int or not 0 <= index < len(self.upper):
                raise InputError(
                    f"{index!r} is not a variable: they are 0 to {len(self.upper) - 1}"
                )
            terms[index] = terms.get(index, 0) + to_exact(number, "a coefficient", signed=True)
        return terms

    def _dense(self, terms: _Terms) -> FloatArray:
        row = np.zeros(len(self.upper))
        row[list(terms)] = [float(number) for number in terms.values()]
        return row

    def _check(self, program: Counted, values: IntArray) -> Exact:
        """Check the added constraints exactly, without empty bins too; return the objective."""
        whole = program.totals(values, packed=True).tolist()
        packed = program.totals(values - program.flow.empty_flow(values), packed=True).tolist()

        def total(terms: _Terms, numbers: list[int]) -> Exact:
            return simplest(sum(number * numbers[index] for index, number in terms.items()))

        for k, (terms, low, high) in enumerate(self._constraints):
            if not low <= total(terms, whole) <= high:
                raise VerificationError(
                    f"added constraint {k} holds only within the solver's tolerance"
                )
            if not low <= total(terms, packed) <= high:
                raise VerificationError(
                    f"added constraint {k} holds only with empty bins: use a graph in which every "
                    "path packs something, as build_model does by default"
                )
        return total(self._objective, packed)


def build_model(
    instance: Instance,
    *,
    step: int = 4,
    graph: Graph | None = None,
    surplus: bool | None = None,
    graph_budget: float = DEFAULT_BUDGET,
) -> Model:
    """Return the arc-flow model of an instance.

    Parameters
    ----------
    instance
        The instance.
    step, graph_budget
        As in `build_graph`. The loss arcs from the source are then replaced by the item arcs that
        they lead to, so that no path is an empty bin.
    graph
        A graph to use as it is instead. "Optimal" then means among the patterns that it has.
    surplus
        Whether the flow may pack more than the demand, as in the paper; decoding takes the surplus
        out. By default it may only on a graph from `Graph.from_arrays`, which might lack the
        smaller patterns. Either way, added constraints count what is packed in the end.

    Examples
    --------
    >>> model = build_model(Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5]))
    >>> model.add_constraint(model.bin_variables, lower=6)
    >>> model.solve().objective
    6
    """
    if graph is None:
        graph = build_graph(instance, step, graph_budget=graph_budget)._without_empty_paths()
    elif not graph._suits(instance._problem):
        raise InputError("the graph was built for an instance with other sizes, rules or demands")
    return Model(instance, graph, graph.step is None if surplus is None else surplus)
