"""Solving one instance by every formulation, and holding the answers against each other."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from vpsolver.backends import Backend
from vpsolver.errors import GraphTooLargeError, InputError, SolverError, VerificationError
from vpsolver.graph import DEFAULT_BUDGET, build_within
from vpsolver.graph.budget import Budget
from vpsolver.graph.dynamic import dynamic_graph
from vpsolver.instance import Instance
from vpsolver.model import build_model
from vpsolver.result import ModelResult, Result
from vpsolver.solving import lp_bound, solve, warm_up
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, to_count, to_text

_STEPS = {f"step-{step}": step for step in (1, 2, 3, 4)}
FORMULATIONS = (*_STEPS, "dynamic", "gilmore-gomory", "assignment")

DEFAULT_TIME_LIMIT = 10.0
"""The seconds for each row. More lets the weak formulations finish, and makes the table late."""

_LP_TOLERANCE = 1e-6
"""The share of a cost by which a solver's LP value may be above it and not count as wrong."""

_HEADINGS = (
    "formulation",
    "status",
    "nodes",
    "arcs",
    "rows",
    "columns",
    "LP",
    "objective",
    "bound",
    "seconds",
)
_NUM_TEXT_COLUMNS = 2


@dataclass(frozen=True)
class ComparisonRow:
    """What one formulation made of an instance. Whatever it did not reach is ``None``.

    Attributes
    ----------
    formulation
        Its name, as `compare` takes it.
    status
        ``"optimal"`` or ``"infeasible"``, both proved; ``"time limit"``; ``"too large"`` for the
        budget; ``"failed"`` if the solver or the model refused; ``"invalid"`` for a wrong packing.
    num_nodes, num_arcs
        The size of its graph.
    num_rows, num_columns
        The size of its model. Gilmore-Gomory generates its columns, and has no number of them.
    lp_bound
        The value of the linear relaxation; infinity if that is infeasible.
    objective, bound
        The cost of the best packing, and the proved bound.
    lp_seconds, seconds
        The time until the relaxation was solved, and until the end. Both include the building.
    message
        The error behind ``"too large"``, ``"failed"`` or ``"invalid"``.
    """

    formulation: str
    status: str
    num_nodes: int | None = None
    num_arcs: int | None = None
    num_rows: int | None = None
    num_columns: int | None = None
    lp_bound: float | None = None
    objective: Exact | None = None
    bound: Exact | None = None
    lp_seconds: float | None = None
    seconds: float = 0.0
    message: str | None = None


@dataclass(frozen=True)
class Comparison:
    """The rows of `compare`. It prints as a table."""

    rows: tuple[ComparisonRow, ...]

    @property
    def disagreements(self) -> tuple[str, ...]:
        """A sentence for each row whose packing is invalid, or whose proof a packing refutes."""
        found = [
            f"{row.formulation} gave an invalid result: {row.message}"
            for row in self.rows
            if row.status == "invalid"
        ]
        # Packings are verified, so any two claims that clash also clash with the cheapest one.
        costs = {row.formulation: row.objective for row in self.rows if row.objective is not None}
        if costs:
            best = min(costs, key=costs.__getitem__)
            witness = f"{best} has a packing of cost {_text(costs[best])}"
            for row in self.rows:
                claim = _claim_above(row, costs[best])
                if claim:
                    found.append(f"{row.formulation} {claim}, but {witness}")
        return tuple(found)

    @property
    def optimum(self) -> Exact | None:
        """The proved optimum, or ``None`` if no row has one or the rows disagree."""
        if self.disagreements:
            return None
        return next((row.objective for row in self.rows if row.status == "optimal"), None)

    def __str__(self) -> str:
        table = [list(_HEADINGS), *map(_cells, self.rows)]
        formats = []
        for number, column in enumerate(zip(*table, strict=True)):
            alignment = "<" if number < _NUM_TEXT_COLUMNS else ">"
            formats.append(f"{alignment}{max(map(len, column))}")
        lines = ["  ".join(map(format, cells, formats)) for cells in table]
        for row in self.rows:
            if row.status == "failed":
                lines.append(f"{row.formulation}: {row.message}")
        lines += [f"DISAGREEMENT: {text}" for text in self.disagreements]
        return "\n".join(lines)


def compare(
    instance: Instance,
    *,
    formulations: Iterable[str] = FORMULATIONS,
    backend: str = "highs",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    graph_budget: float = DEFAULT_BUDGET,
    solver_options: Mapping[str, Any] | None = None,
) -> Comparison:
    """Solve an instance and its relaxation by each formulation, and look for disagreements.

    Parameters
    ----------
    instance
        What to pack.
    formulations
        The rows, in order. By default all: ``"step-1"`` to ``"step-4"``, ``"dynamic"`` for the
        paper's plain dynamic programming graph, ``"gilmore-gomory"`` and ``"assignment"``.
    time_limit
        The seconds for each row: its graph, its relaxation and its integer program together.
    backend, seed, graph_budget, solver_options
        As in `solve`.

    Returns
    -------
    Comparison
        A row that exceeds a limit, or that the solver refuses, says so in its status.

    Examples
    --------
    >>> table = compare(Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True))
    >>> table.optimum, table.disagreements, table.rows[3].num_arcs
    (5, (), 9)
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not {instance!r:.60}: `read` makes one from a file"
        )
    names = [formulations] if isinstance(formulations, str) else list(formulations)
    if not names or any(name not in FORMULATIONS for name in names):
        raise InputError(f"formulations is {names!r:.80}: choose from {', '.join(FORMULATIONS)}")
    # What is wrong with the call must be raised here, and not pass for the failure of a row.
    to_count(seed, "seed")
    Budget(graph_budget, Clock(time_limit))
    Backend(backend, solver_options or {})
    warm_up()

    solver = {"backend": backend, "solver_options": solver_options}
    rows = []
    for name in dict.fromkeys(names):
        budget = Budget(graph_budget, Clock(time_limit))
        rows.append(_run(instance, name, budget, seed, solver))
    return Comparison(tuple(rows))


def _run(
    instance: Instance, name: str, budget: Budget, seed: int, solver: dict[str, Any]
) -> ComparisonRow:
    """Return the row of one formulation, with all that it reached before any limit or error."""
    clock = budget.clock
    row: dict[str, Any] = {"status": "time limit"}

    def seconds_left() -> float:
        clock.check()
        return clock.remaining

    try:
        relax, optimise = _build(instance, name, budget, row)
        row.update(lp_bound=relax(time_limit=seconds_left(), **solver), lp_seconds=clock.elapsed)
        result = optimise(time_limit=seconds_left(), seed=seed, **solver)
        if result.statistics.interrupted:
            raise KeyboardInterrupt  # Or it would end one row, and start the next.
        row.update(objective=result.objective, bound=result.bound)
        if result.status in ("optimal", "infeasible"):
            row.update(status=str(result.status))
    except TimeoutError:
        pass
    except (GraphTooLargeError, MemoryError) as error:
        row.update(status="too large", message=str(error) or "out of memory")
    except (SolverError, InputError) as error:
        row.update(status="failed", message=str(error))
    except VerificationError as error:
        row.update(status="invalid", message=str(error))
    return ComparisonRow(name, seconds=clock.elapsed, **row)


def _build(
    instance: Instance, name: str, budget: Budget, row: dict[str, Any]
) -> tuple[Callable[..., float], Callable[..., Result | ModelResult]]:
    """Note a formulation's sizes in its row, and return what relaxes it and what solves it."""
    from vpsolver.methods.assignment import assignment_model

    if name == "gilmore-gomory":
        num_stocks = sum(kind.available is not None for kind in instance.bins)
        row["num_rows"] = int((instance._problem.demands > 0).sum()) + num_stocks
    elif name == "assignment":
        matrix = assignment_model(instance._problem, budget.mebibytes).model.matrix
        row["num_rows"], row["num_columns"] = map(int, matrix.shape)
    else:
        if name == "dynamic":
            graph = dynamic_graph(instance, budget)
        else:
            graph = build_within(instance._problem, _STEPS[name], budget)
        row.update(num_nodes=graph.num_nodes, num_arcs=graph.num_arcs)
        model = build_model(instance, graph=graph, surplus=instance.rule is None)
        row["num_rows"], row["num_columns"] = map(int, model.matrix.shape)
        return model.lp_bound, partial(model.solve, method="arcflow")
    method: dict[str, Any] = {"method": name, "graph_budget": budget.mebibytes}
    return partial(lp_bound, instance, **method), partial(solve, instance, **method)


def _claim_above(row: ComparisonRow, cost: Exact) -> str | None:
    """Return what a row claims, if a packing of this cost refutes it."""
    if row.status == "infeasible":
        return "proves that there is no packing"
    if row.bound is not None and row.bound > cost:
        noun = "optimum" if row.status == "optimal" else "bound"
        return f"proves the {noun} {_text(row.bound)}"
    if row.lp_bound is not None and row.lp_bound > cost + _LP_TOLERANCE * max(cost, -cost, 1):
        return f"has the LP value {row.lp_bound:.6f}"
    return None


def _cells(row: ComparisonRow) -> list[str]:
    """Return a row's text under each of `_HEADINGS`."""
    if row.lp_bound is None:
        relaxation = "-"
    elif row.lp_bound == math.inf:
        relaxation = "infeasible"
    else:
        relaxation = f"{row.lp_bound:.4f}"
    sizes = map(_text, (row.num_nodes, row.num_arcs, row.num_rows, row.num_columns))
    values = relaxation, _text(row.objective), _text(row.bound), f"{row.seconds:.3f}"
    return [row.formulation, row.status, *sizes, *values]


def _text(number: Exact | None) -> str:
    return "-" if number is None else to_text(number)
