"""The arc-flow model as an object, for users to extend, solve, embed and export."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel
from vpsolver.errors import InputError
from vpsolver.graph import DEFAULT_BUDGET, Graph, build_within
from vpsolver.graph.budget import Budget
from vpsolver.instance import Instance
from vpsolver.pipeline.start import Start
from vpsolver.problem.scaling import common_unit
from vpsolver.result import ModelResult, Pattern, Progress
from vpsolver.solving import prepare
from vpsolver.support.arguments import is_sequence, to_column
from vpsolver.support.arrays import FloatArray, IntArray
from vpsolver.support.clock import Clock
from vpsolver.support.compiling import load_kernels
from vpsolver.support.exact import Number, to_count, to_exact
from vpsolver.support.files import FilePath
from vpsolver.support.limits import check_limit

if TYPE_CHECKING:
    from scipy.sparse import csc_array

    from vpsolver.formulations.extended import Terms

_logger = logging.getLogger("vpsolver")

_MAX_COEFFICIENT = 10**12
"""The largest coefficient of an objective, in its unit. Sums of these must stay exact as floats."""

_MAX_VARIABLES = 10**6
"""The most variables that one call adds, so that a mistyped count does not fill the memory."""

_MAX_SINGLE_COPIES = 1000
"""Up to so many weightless copies in one bin get an arc each."""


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
    each type, the copies left out of each item type that has optional ones, and then the added
    variables. The rows conserve the flow at each node, meet each demand, and then hold the added
    constraints.
    """

    def __init__(self, instance: Instance, graph: Graph, surplus: bool):
        from vpsolver.formulations.arcflow import ArcFlow
        from vpsolver.formulations.extended import ExtendedFlow

        problem = instance._problem
        if graph._problem.singly:
            problem = replace(problem, singly=True)
        self.instance, self.graph = instance, graph
        self._flow = ArcFlow(problem, graph, surplus=surplus)
        self._linear = self._flow.model
        self._extended = ExtendedFlow(instance, problem, self._flow, surplus)
        costs = (cost * problem.cost_unit for cost in problem.costs.tolist())
        self._minimise(graph._arc_costs() | dict(enumerate(costs, graph.num_arcs)))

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
        variables = self.graph.num_arcs + len(self.instance.bins) + np.arange(len(items))
        return variables if item is None else variables[items == self._item(item)]

    def item_variables(self, item: int, option: int | None = None) -> IntArray:
        """Return the variables of the arcs that pack an item type, or one option of it."""
        item = self._item(item)
        if option is not None and option not in range(len(self.instance.options[item])):
            raise InputError(f"{self.instance.describe_item(item)} has no option {option!r:.60}")
        if self.graph.step is not None and self._extended.problem.merged[item]:
            _logger.warning(
                "%s can weigh nothing, and in this graph one arc stands for all its copies in a "
                "bin: these variables count arcs, and not copies",
                self.instance.describe_item(item),
            )
        is_chosen = self.graph.items == item
        if option is not None:
            is_chosen &= self.graph.options == option
        return np.flatnonzero(is_chosen)

    def add_variables(self, count: int, upper: Any = None) -> IntArray:
        """Return the indices of new whole-number variables, which go from 0 up.

        `upper` is one limit for all, or one for each; ``None`` is no limit. They may stand in
        constraints and in the objective, where they cost nothing until `set_objective` says so.
        """
        count = to_count(count, "count")
        check_limit(count, _MAX_VARIABLES, "the number of new variables")
        limits = to_column(upper, "upper") if is_sequence(upper) else [upper] * count
        if len(limits) != count:
            raise InputError(f"there are {count} new variables but {len(limits)} upper limits")
        uppers = [math.inf if n in (None, math.inf) else to_count(n, "upper") for n in limits]
        self._extended.uppers += uppers
        self._linear = self._linear.with_variables(uppers)
        return np.arange(len(self.upper) - count, len(self.upper))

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
        from vpsolver.formulations.extended import Constraint

        terms = self._terms(variables, coefficients)
        low = -math.inf if lower is None else to_exact(lower, "lower", signed=True)
        high = math.inf if upper is None else to_exact(upper, "upper", signed=True)
        row = self._extended.dense(terms)
        self._linear = self._linear.with_rows(row[None], float(low), float(high))
        self._extended.constraints.append(Constraint(terms, low, high))

    def set_objective(self, variables: Any, coefficients: Any = 1) -> None:
        """Minimise a sum of variables, each times its coefficient, in place of the cost."""
        self._minimise(self._terms(variables, coefficients))
        self._extended.has_own_objective = True

    def solve(
        self,
        *,
        method: str = "auto",
        backend: str = "highs",
        time_limit: float | None = None,
        seed: int = 0,
        solver_options: Mapping[str, Any] | None = None,
        callback: Callable[[Progress], object] | None = None,
        threads: int = 1,
        start: Start | None = None,
        gap: Number | None = None,
    ) -> ModelResult:
        """Find the best whole values of the variables, and prove that they are.

        Parameters
        ----------
        method
            ``"auto"`` is branch-and-price, with the model's rows, objective and graph.
            ``"arcflow"`` gives the whole model to the back end, as one integer program.
        backend, time_limit, seed, solver_options, callback, threads, start, gap
            As in `vpsolver.solve`. A start must meet the added constraints too.
        """
        if method not in ("auto", "arcflow"):
            raise InputError(f"method is {method!r}, but a model takes auto or arcflow")
        options, monitor = prepare(
            self.instance,
            method=method,
            backend=backend,
            time_limit=time_limit,
            seed=seed,
            solver_options=solver_options,
            callback=callback,
            threads=threads,
            gap=gap,
        )
        from vpsolver.methods.model_solver import solve_model

        return solve_model(self._extended, options, monitor, start)

    def lp_bound(
        self,
        *,
        backend: str = "highs",
        time_limit: float | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> float:
        """Return the value of the linear relaxation, as `vpsolver.lp_bound` does."""
        from vpsolver.methods.model_solver import relax_model

        solver = Backend(backend, solver_options or {})
        return relax_model(self._extended, solver, Clock(time_limit))

    def decode(self, values: Any) -> tuple[Pattern, ...]:
        """Return the verified packing that whole values of the variables describe."""
        values = np.asarray(values, float)
        if values.shape != self.costs.shape:
            raise InputError(
                f"expected {len(self.costs)} values, one per variable: has it been solved?"
            )
        if not (np.abs(values - values.round()) < 1e-4).all() or values.round().min() < 0:
            raise InputError("the values are not all whole and non-negative: solve for integers")
        return self._extended.decode(np.rint(values).astype(np.int64))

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

    def write(self, path: FilePath, *, integer: bool = True) -> None:
        """Write the model to a ``.mps`` or ``.lp`` file."""
        from vpsolver.backends.export import write_model

        names = [f"arc{k}" for k in range(self.graph.num_arcs)]
        names += [f"bins{k}" for k in range(len(self.instance.bins))]
        names += [f"left{item}" for item in self.instance._problem.optional_items]
        names += [f"own{k}" for k in range(len(self._extended.uppers))]
        rows = [f"node{k}" for k in range(self.graph.num_nodes)]
        rows += [f"item{k}" for k in range(self.instance.num_items)]
        rows += [f"most{k}" for k in range(len(self._flow.model.row_lower) - len(rows))]
        rows += [f"side{k}" for k in range(len(self._extended.constraints))]
        write_model(self._linear if integer else self._relaxed, integer, names, rows, path)

    def __repr__(self) -> str:
        return f"<Model: {self.matrix.shape[0]} rows, {self.matrix.shape[1]} variables>"

    @property
    def _relaxed(self) -> LinearModel:
        return self._flow.relaxed(self._linear)

    def _item(self, item: int) -> int:
        """Return the index of an item type, or refuse one that the instance lacks."""
        count = self.instance.num_items
        if item not in range(count):
            raise InputError(f"item {item!r:.60} is unknown: give an index from 0 to {count - 1}")
        return int(item)

    def _minimise(self, terms: Terms) -> None:
        """Make `terms` the objective."""
        unit = common_unit(list(terms.values()))
        if any(abs(number // unit) > _MAX_COEFFICIENT for number in terms.values()):
            raise InputError("the objective needs more than 12 significant digits: round it")
        self._extended.objective = terms
        self._linear = replace(self._linear, costs=self._extended.dense(terms))

    def _terms(self, variables: Any, coefficients: Any) -> Terms:
        """Check a user's variables and coefficients, and return the exact coefficient of each."""
        if isinstance(variables, str | Mapping | Set):
            to_column(variables, "variables")  # This raises the error for such a value.
        indices = np.ravel(variables).tolist()
        if is_sequence(coefficients):
            numbers = to_column(coefficients, "coefficients")
        else:
            numbers = [coefficients] * len(indices)
        if len(numbers) != len(indices):
            raise InputError(f"there are {len(indices)} variables but {len(numbers)} coefficients")
        terms: Terms = {}
        for index, number in zip(indices, numbers, strict=True):
            if type(index) is not int or not 0 <= index < len(self.upper):
                raise InputError(
                    f"{index!r} is not a variable: they are 0 to {len(self.upper) - 1}"
                )
            terms[index] = terms.get(index, 0) + to_exact(number, "a coefficient", signed=True)
        return terms


def build_model(
    instance: Instance,
    *,
    step: int = 4,
    graph: Graph | None = None,
    surplus: bool | None = None,
    graph_budget: float = DEFAULT_BUDGET,
    time_limit: float | None = None,
) -> Model:
    """Return the arc-flow model of an instance.

    Parameters
    ----------
    instance
        The instance.
    step, graph_budget
        As in `build_graph`. The loss arcs from the source are then replaced by the item arcs that
        they lead to, so that no path is an empty bin. Each weightless copy has an arc of its own,
        unless a bin can hold over 1,000 of them.
    graph
        A graph to use as it is instead. "Optimal" then means among the patterns that it has.
    surplus
        Whether the flow may pack more than the demand, as in the paper; decoding takes the surplus
        out. By default it may only on a graph from `Graph.from_arrays`, which might lack the
        smaller patterns. Either way, added constraints count what is packed in the end.
    time_limit
        The seconds for building the graph, after which `TimeoutError` is raised.

    Examples
    --------
    >>> model = build_model(Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5]))
    >>> model.add_constraint(model.bin_variables, lower=6)
    >>> model.solve().objective
    6
    """
    Clock(time_limit)  # A bad limit is refused before anything is compiled.
    if graph is None:
        load_kernels()
        problem = instance._problem
        if 0 < problem.max_copies[problem.merged].sum() <= _MAX_SINGLE_COPIES:
            problem = replace(problem, singly=True)
        graph = build_within(problem, step, Budget(graph_budget, Clock(time_limit)))
        graph = replace(graph, _instance=instance)._without_empty_paths()
    elif not graph._suits(instance._problem):
        raise InputError("the graph was built for an instance with other sizes, rules or demands")
    if surplus and instance.rule is not None:
        raise InputError("a rule may forbid taking a surplus copy out of a bin: use surplus=False")
    if surplus is None:
        surplus = graph.step is None
    return Model(instance, graph, surplus)
