"""The relaxation of a problem as it was given, without presolve, so that every row has its dual."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vpsolver.drivers.methods import BY_NAME, define_root, flow_of
from vpsolver.drivers.programs import solve_relaxation
from vpsolver.formulations.arcflow import decompose
from vpsolver.instance import Instance
from vpsolver.problem.problem import UNLIMITED, Column, Problem
from vpsolver.search.branch_and_price import relax_root_exactly
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.state.bounds import Bounds
from vpsolver.search.state.root import Root
from vpsolver.search.state.search import Search, SolveOptions
from vpsolver.support.arrays import FloatArray
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Exact, to_lower_bound

_NOISE = 1e-9


class Fractional(NamedTuple):
    """The fields of a `Relaxation`, with the problem's own columns."""

    value: float
    duals: FloatArray
    stock_duals: FloatArray
    columns: list[Column]
    amounts: FloatArray
    left_out: FloatArray


_Found = tuple[Exact | float, FloatArray, FloatArray, dict[Column, float]]
"""The value, the duals of the demands and of the stock, and the amounts, in whole units."""


def solve_fractionally(
    method: str, options: SolveOptions, instance: Instance, clock: Clock
) -> Fractional:
    """Solve a method's relaxation, and return it in the instance's units."""
    problem, bounds = instance._problem, Bounds(instance, clock, closing=False)
    found: _Found | None = 0, np.zeros(problem.num_items), np.zeros(problem.num_bin_types), {}
    if problem.demands.any():
        options = options.only(BY_NAME[method].uses)
        found = (_by_flow if method == "arcflow" else _by_columns)(options, bounds)
    if found is None:
        items, kinds = (np.full(n, np.nan) for n in (problem.num_items, problem.num_bin_types))
        return Fractional(math.inf, items, kinds, [], np.zeros(0), items.copy())

    value, duals, stock_duals, amounts = found
    unit, left_out, bins = float(bounds.problem.cost_unit), np.zeros(problem.num_items), {}
    for column, amount in _without_surplus(problem, amounts).items():
        if column.kind < problem.num_bin_types:
            bins[column] = amount
        else:
            left_out[problem.items[column.pieces[0][0]]] += amount
    columns = sorted(sorted(bins), key=lambda column: -round(bins[column], 9))
    duals = np.where(problem.demands > 0, duals if problem.rule else np.maximum(duals, 0), 0)
    return Fractional(
        to_lower_bound(value * bounds.problem.cost_unit),
        duals * unit + 0.0,
        np.minimum(stock_duals, 0) * unit + 0.0,
        columns,
        np.array([bins[column] for column in columns]),
        left_out,
    )


def _by_columns(options: SolveOptions, bounds: Bounds) -> _Found | None:
    root = define_root(options, bounds) or Root(bounds.problem)
    problem = root.problem
    # A bin type with no stock is never priced, so a row takes the place of its limit.
    lacking = np.flatnonzero(problem.stock[: problem.num_bin_types] == 0)
    rows = Rows.join([Rows.one([problem.num_pieces + k], Sense.AT_MOST, 0) for k in lacking])
    endless = replace(problem, stock=np.where(problem.stock, problem.stock, UNLIMITED))
    root = replace(root, problem=endless, rows=rows)
    bounds.work_below(root)
    search = Search(bounds, options, root)
    if (value := relax_root_exactly(search, priced_out=True)) == math.inf:
        return None
    lp = search.root_lp
    assert lp.duals is not None
    duals = dict(zip(lp.rows.names.tolist(), lp.duals.tolist(), strict=True))
    names = np.arange(problem.num_items + problem.num_bin_types)
    names[problem.num_items + lacking] = rows.names
    items, kinds = np.split([duals.get(name, 0.0) for name in names.tolist()], [problem.num_items])
    amounts: dict[Column, float] = defaultdict(float)
    for column, amount in zip(lp.used.patterns(problem), lp.amounts, strict=True):
        amounts[column] += amount
    return value, items, kinds, amounts


def _by_flow(options: SolveOptions, bounds: Bounds) -> _Found | None:
    flow = flow_of(options, bounds)
    problem, graph, model = bounds.problem, flow.graph, flow.relaxed(flow.model)
    if (solution := solve_relaxation(model, problem, options.backend, bounds.clock)) is None:
        return None
    rows = slice(graph.num_nodes, graph.num_nodes + problem.num_items)
    bins = slice(graph.num_arcs, graph.num_arcs + problem.num_bin_types)
    margins = (model.costs - solution.duals @ model.matrix)[bins] * (model.upper[bins] < np.inf)
    amounts: dict[Column, float] = defaultdict(float)
    amounts |= decompose(graph, solution.values[: graph.num_arcs], _NOISE)
    leaving = problem.leaving_out(np.ones_like(problem.optional_items))
    amounts |= zip(leaving, solution.values[bins.stop :].tolist(), strict=True)
    return solution.value, solution.duals[rows] / flow.row_copies, margins, amounts


def _without_surplus(problem: Problem, amounts: dict[Column, float]) -> dict[Column, float]:
    """Take out the copies beyond each demand, which have no dual; and then tags and empty bins."""
    items, surplus = problem.item_list, (-problem.demands.astype(float)).tolist()
    pending = [
        (Column(kind, tuple(pair for pair in pieces if pair[0] < len(items))), amount)
        for (kind, pieces), amount in sorted(amounts.items())
    ]
    for column, amount in pending:
        for piece, copies in column.pieces:
            surplus[items[piece]] += copies * amount
    noise = (100 * _NOISE + 1e-13 * problem.demands).tolist()
    kept: dict[Column, float] = defaultdict(float)
    while pending:
        column, amount = pending.pop()
        if amount <= _NOISE or not column.pieces:
            continue
        spare = [p for p, _ in column.pieces if surplus[items[p]] > noise[items[p]]]
        if problem.rule or not spare:
            kept[column] += amount
            continue
        held, piece = dict(column.pieces), spare[0]
        removed = min(surplus[items[piece]] / amount, held[piece])
        surplus[items[piece]] -= removed * amount
        each, share = divmod(held[piece] - removed, 1)
        for copies, part in ((int(each), 1 - share), (int(each) + 1, share)):
            pending.append((Column.of(column.kind, held | {piece: copies}), amount * part))
    return kept
