"""Solving an arc-flow model with the user's rows, objective and graph, and checking the answer."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csc_array, eye_array

from vpsolver.backends import Backend
from vpsolver.backends.linear import LinearModel, Outcome, Settings, Solution
from vpsolver.drivers.conclusion import finish, named, total_cost
from vpsolver.drivers.methods import solve_by
from vpsolver.drivers.programs import GAP, WRONG_BOUND, solve_relaxation, whole_bound
from vpsolver.drivers.retracing import to_values
from vpsolver.drivers.starting import Start, start_packing
from vpsolver.drivers.translation import Sum, translate
from vpsolver.drivers.variables import needed_values, with_variables
from vpsolver.errors import InputError, SolverError, VerificationError
from vpsolver.formulations.arcflow import ArcFlow
from vpsolver.formulations.counting import Counted
from vpsolver.instance import Instance
from vpsolver.problem.problem import Packing, Problem
from vpsolver.problem.scaling import common_unit
from vpsolver.problem.trimming import thin, to_packing, to_patterns, trim, without_extras
from vpsolver.result import ModelResult, Pattern, Progress, Status
from vpsolver.search.branch_and_price import branch_and_price
from vpsolver.search.state.bounds import Bounds, GapClosed, carry_out, report_failure
from vpsolver.search.state.root import Root
from vpsolver.search.state.search import Search, SolveOptions
from vpsolver.support.arrays import FloatArray, IntArray
from vpsolver.support.clock import Clock, DeadlineError
from vpsolver.support.exact import Exact, simplest, to_lower_bound, to_text
from vpsolver.verification import verify

Terms: TypeAlias = dict[int, Exact]

_MAX_WEIGHT, _MAX_SIDE = 10**9, 10**15
"""A row with larger whole numbers than these is left to the integer program."""


class Constraint(NamedTuple):
    """A sum of variables, and its bounds."""

    terms: Terms
    lower: Exact | float
    upper: Exact | float


@dataclass(eq=False)
class Extension:
    """A flow with an objective, further rows, and further variables up to `uppers`.

    The rows count what is packed in the end.
    """

    instance: Instance
    problem: Problem
    flow: ArcFlow
    surplus: bool
    objective: Terms
    own_objective: bool = False
    constraints: list[Constraint] = field(default_factory=list)
    uppers: list[int | float] = field(default_factory=list)

    def solve(
        self,
        method: str,
        options: SolveOptions,
        clock: Clock,
        callback: Callable[[Progress], object] | None,
        start: Start | None,
        gap: Exact,
    ) -> ModelResult:
        """Run branch-and-price if asked to, and then the integer program if a gap is left."""
        problem = replace(self.problem, cost_unit=self._unit)
        bounds = Bounds(
            self.instance, clock, callback, problem=problem, least=-math.inf, gap=gap, modelled=True
        )
        result = ModelResult(Status.UNKNOWN) if start is None else self._started(start)
        if method == "auto" and problem.demands.any():
            result = self._search(options, bounds, result)
        if (
            result.status in ("feasible", "unknown")
            and not result.interrupted
            and clock.remaining > 0
            and not bounds.is_near_enough
        ):
            result = self._solve_program(options, bounds, result)
        try:
            result = self._finished(result, clock)
        except KeyboardInterrupt:
            result = replace(result, interrupted=True)
        statistics = bounds.statistics(interrupted=result.interrupted)
        size = {"num_nodes": self.flow.graph.num_nodes, "num_arcs": self.flow.graph.num_arcs}
        statistics = replace(statistics, **size)  # type: ignore[arg-type]
        result = replace(result, statistics=statistics, _own_objective=self.own_objective)
        return named(result, self.instance, clock.elapsed)

    def lp_bound(self, backend: Backend, clock: Clock) -> float:
        """Return the value of the integer program's relaxation."""
        program, model = self._program(self._unit)
        relaxed = solve_relaxation(program.flow.relaxed(model), self.problem, backend, clock)
        return math.inf if relaxed is None else to_lower_bound(relaxed.value * self._unit)

    def decode(self, values: IntArray) -> tuple[Pattern, ...]:
        """Return the packing that values of the flow's variables describe."""
        program, model = self._program(self._unit)
        if program.flow is not self.flow:
            values = self._without_surplus(program, model, values)
        return self._packing(program, values).patterns

    def dense(self, terms: Terms, dtype: type = float) -> Any:
        """Return a coefficient for each variable."""
        row: Any = np.zeros(len(self.flow.model.costs) + len(self.uppers), dtype)
        row[list(terms)] = list(map(dtype, terms.values()))
        return row

    @property
    def _unit(self) -> Exact:
        return common_unit(list(self.objective.values()))

    @property
    def _is_extended(self) -> bool:
        return self.own_objective or bool(self.constraints)

    def _started(self, start: Start) -> ModelResult:
        """Return a start as a solution of the model, by its own values if it has them."""
        packing = start_packing(self.instance, start)
        values = start.values if isinstance(start, ModelResult) else None
        if values is not None and len(values) == len(self.dense({})) and not self.surplus:
            with suppress(VerificationError):
                own = self._checked(Counted(self.flow, self.problem, parts=False), values)
                if own.patterns == start.patterns:  # type: ignore[union-attr]
                    return own
        try:
            return self._retraced(packing)
        except SolverError:
            raise InputError("the start has a pattern that the model's graph lacks") from None
        except VerificationError as error:
            raise InputError(f"the start is no solution of this model: {error}") from None

    def _retraced(self, packing: Packing) -> ModelResult:
        """Return the checked solution that spells a packing."""
        program = Counted(self.flow, self.problem, parts=self.surplus)
        graph = program.flow.graph
        tags = np.full(graph.num_arcs, -1)
        untagged = replace(graph, _problem=self.problem, _tags=tags, _tag_costs=())
        values = to_values(untagged, packing)
        return self._checked(program, self._completed(values) if self.uppers else values)

    def _completed(self, flows: IntArray) -> IntArray:
        """Add the best values of the further variables to those of a flow."""
        model = self._program(self._unit)[1]
        fixing = eye_array(len(flows), len(model.costs), format="csc")
        solution = Backend().solve(model.with_rows(fixing, flows, flows), Settings(), Clock())
        if solution.values is None:
            raise VerificationError("no values of the added variables meet the constraints")
        return np.rint(solution.values).astype(np.int64)

    def _search(self, options: SolveOptions, bounds: Bounds, before: ModelResult) -> ModelResult:
        """Run branch-and-price, unless the model is beyond it."""
        graph = self.flow.graph
        parts = self.surplus and (self._is_extended or graph.step is None)
        program = Counted(self.flow, self.problem, parts=parts, filled=True)
        if (definition := self._define_root(program)) is None:
            return before

        def search(bounds: Bounds) -> None:
            bounds.work_below(definition)
            if definition.is_standard:
                start = None if before.objective is None else start_packing(self.instance, before)
                return solve_by("auto", options, bounds, start)
            bounds.observe(self._whole_objective(before), -math.inf)
            return branch_and_price(Search(bounds, options, definition))

        interrupted = carry_out(bounds, search, has_packing=before.objective is not None)
        known, found = bounds.snapshot(), before
        if known.packing is not None and known.cost < self._whole_objective(before):
            assert definition.graph is not None
            values = to_values(definition.graph, known.packing)
            found = self._checked(program, values[: len(values) - len(self.uppers)])
        return self._with_bound(replace(found, interrupted=interrupted), known.bound)

    def _whole_objective(self, result: ModelResult) -> int | float:
        return (
            math.inf if result.objective is None else int(result.objective / Fraction(self._unit))
        )

    def _finished(self, result: ModelResult, clock: Clock) -> ModelResult:
        """Choose smaller bins and fill them, as `solve` does, if the whole model allows that."""
        is_fixed = result.interrupted or self.surplus or self.uppers
        if not result.patterns or result.objective is None or is_fixed:
            return result
        problem, graph = self.problem, self.flow.graph
        packing, left_out = to_packing(problem, result.patterns), np.array(result.left_out)
        better, left_out = finish(self.instance, packing, left_out, clock)
        if better == packing:
            return result
        better += problem.leaving_out(left_out[problem.optional_items])
        counts = dict(enumerate(problem.count_kinds(better).tolist(), graph.num_arcs))
        for terms, lower, upper in self.constraints:  # Those without arcs need no paths.
            if terms.keys() <= counts.keys() and not lower <= _total(terms, counts) <= upper:
                return result
        try:
            new = self._retraced(better)
        except (SolverError, VerificationError):  # The graph lacks a pattern, or a row is broken.
            return result
        if new.objective is None or new.objective > result.objective:
            return result
        status = Status.OPTIMAL if new.objective == result.bound else Status.FEASIBLE
        return replace(new, status=status, bound=result.bound)

    def _define_root(self, program: Counted) -> Root | None:
        """Return the root of the search, or ``None`` if it cannot state this model exactly."""
        sums: list[Sum] = []
        for terms, *sides in (Constraint(self.objective, 0, 0), *self.constraints):
            unit = common_unit(list(terms.values()))
            whole = {index: number // unit for index, number in terms.items()}
            if sums and max(map(abs, whole.values()), default=0) > _MAX_WEIGHT:
                return None
            if any(_MAX_SIDE < math.fabs(side / unit) < math.inf for side in sides):
                return None
            sums.append(Sum(program.row(self.dense(dict(whole), int)), unit, *sides))
        graph = program.flow.graph
        problem, most_flow = self.problem, sum(self.problem.demands.tolist())
        if self.uppers:
            if (uppers := needed_values(self.uppers, sums[0], sums[1:], most_flow)) is None:
                return None
            problem = with_variables(problem, uppers)
            sums = [own._replace(weights=np.pad(own.weights, (0, len(uppers)))) for own in sums]
        definition = translate(problem, graph, sums[0], sums[1:])
        if self.uppers and definition.is_standard:
            return None
        # The search takes a weightless piece as often as it may, whatever a row says of it.
        merged = self.instance._problem.merged & (graph.step is not None)
        bulky = np.flatnonzero(np.append(merged, False)[graph.items])
        if len(bulky) and (definition.on_graph or any(s.weights[bulky].any() for s in sums)):
            return None
        return replace(definition, has_model_objective=bool(self.problem.rule))

    def _solve_program(
        self, options: SolveOptions, bounds: Bounds, before: ModelResult
    ) -> ModelResult:
        program, model = self._program(self._unit)
        settings = Settings(gap=GAP, seed=options.seed)
        found: list[Solution] = []

        def report(solution: Solution) -> None:
            found.append(solution)
            cost = (
                math.inf if solution.values is None else round(float(model.costs @ solution.values))
            )
            bound = math.inf if solution.outcome is Outcome.INFEASIBLE else -math.inf
            bounds.observe(
                cost, whole_bound(solution.bound) if abs(solution.bound) < 1e99 else bound
            )

        known = bounds.snapshot().bound
        try:
            with bounds.phase("integer program"):
                bounds.observe(self._whole_objective(before), -math.inf)
                report(options.backend.solve(model, settings, bounds.clock, report))
        except (DeadlineError, GapClosed):
            pass
        except KeyboardInterrupt:
            before = replace(before, interrupted=True)
        except Exception as error:
            has_values = any(solution.values is not None for solution in found)
            if not (has_values or before.objective is not None) or not bounds.survives(error):
                raise
        candidates = [solution.values for solution in found if solution.values is not None]
        candidates.sort(key=lambda values: model.costs @ values)
        result = self._best_checked(program, candidates, before)
        if (bound := bounds.snapshot().bound) > self._whole_objective(result):
            report_failure("the integer program", SolverError(WRONG_BOUND))
            bound = known
        return self._with_bound(result, bound)

    def _best_checked(
        self, program: Counted, candidates: list[FloatArray], before: ModelResult
    ) -> ModelResult:
        """Return the first of a solver's solutions that holds exactly, unless `before` is as good.

        The fault of one that does not is raised only if there is no other packing.
        """
        result, faults = before, []
        for values in candidates:
            try:
                new = self._checked(program, np.rint(values).astype(np.int64))
            except VerificationError as error:
                faults.append(error)
                continue
            if before.objective is None or (new.objective or 0) < before.objective:
                result = replace(new, interrupted=before.interrupted)
            break
        if faults and result.objective is None:
            raise faults[0]
        if faults:
            report_failure("the integer program", faults[0])
        return result

    def _with_bound(self, result: ModelResult, whole: int | float) -> ModelResult:
        """Give a result a bound that is in the objective's whole units, and so its status."""
        bound = whole if isinstance(whole, float) else simplest(whole * self._unit)
        if result.objective is None:
            status = Status.INFEASIBLE if bound == math.inf else Status.UNKNOWN
        elif bound > result.objective:
            raise SolverError(
                "the solver's bound is above its own solution: neither can be trusted"
            )
        else:
            status = Status.OPTIMAL if bound == result.objective else Status.FEASIBLE
        return replace(result, status=status, bound=None if isinstance(bound, float) else bound)

    def _program(self, unit: Exact) -> tuple[Counted, LinearModel]:
        """Return the integer program, with its objective in this unit."""
        parts = self.surplus and self._is_extended
        program = Counted(self.flow, self.problem, parts=parts)
        model = program.flow.model.with_variables(self.uppers)
        for terms, lower, upper in self.constraints:
            model = model.with_rows(
                program.row(self.dense(terms))[None], float(lower), float(upper)
            )
        costs = self.dense({k: Fraction(c) / unit for k, c in self.objective.items()})
        return program, replace(model, costs=program.row(costs))

    def _without_surplus(self, program: Counted, model: LinearModel, flows: IntArray) -> IntArray:
        """Choose which copies to take out of a flow, so that the added constraints still hold."""
        self.flow.decode(flows[: len(self.flow.model.costs)].astype(float))
        columns, own = (
            np.arange(len(model.costs)),
            np.arange(len(flows)) >= len(self.flow.model.costs),
        )
        origins = np.append(program.origins, np.flatnonzero(own))
        passing = csc_array((np.ones(len(columns)), (origins, columns)), (len(flows), len(columns)))
        solution = Backend().solve(
            model.with_rows(passing, flows * own, flows), Settings(), Clock()
        )
        if solution.values is None:
            raise VerificationError(
                "the values meet the added constraints only with copies beyond the demand, or "
                "not at all: use the model's own solve, or build it with surplus=False"
            )
        return np.rint(solution.values).astype(np.int64)

    def _packing(self, program: Counted, values: IntArray) -> ModelResult:
        """Return the verified packing of some values, with its cost as the objective."""
        problem = self.problem
        packing = without_extras(problem, program.flow.decode(values[: len(program.origins)]))
        left_out, packing = problem.left_out(packing), problem.bins_of(packing)
        problem = replace(problem, demands=problem.demands - left_out)
        if self._is_extended:  # No bin may lose an item type, since a row may count it.
            packing = thin(problem, packing)
        patterns = to_patterns(problem, trim(problem, packing), spread=not self._is_extended)
        cost = total_cost(self.instance, patterns, left_out.tolist())
        result = ModelResult(Status.FEASIBLE, cost, None, patterns, left_out=(*left_out.tolist(),))
        verify(self.instance, result)
        return result

    def _checked(self, program: Counted, values: IntArray) -> ModelResult:
        """Check values exactly against the instance, and against the rows without empty bins."""
        result = self._packing(program, values)
        whole = program.totals(values, packed=True).tolist()
        packed = program.totals(values - program.flow.empty_flow(values), packed=True).tolist()

        if (values[len(program.origins) :] > self.uppers).any() or values.min(initial=0) < 0:
            raise VerificationError("an added variable is beyond its limits")
        for k, (terms, lower, upper) in enumerate(self.constraints):
            if not lower <= (total := _total(terms, whole)) <= upper:
                raise VerificationError(
                    f"added constraint {k} does not hold exactly: its sum is {to_text(total)}"
                )
            if not lower <= _total(terms, packed) <= upper:
                raise VerificationError(
                    f"added constraint {k} holds only with empty bins: use a graph in which every "
                    "path packs something, as build_model does by default"
                )
        result = replace(result, values=program.totals(values, packed=False))
        if self.own_objective or self.instance.rule is not None:
            result = replace(result, objective=_total(self.objective, packed))
            verify(self.instance, replace(result, _own_objective=self.own_objective))
        return result


def _total(terms: Terms, numbers: list[int] | dict[int, int]) -> Exact:
    return simplest(sum(number * numbers[index] for index, number in terms.items()))
