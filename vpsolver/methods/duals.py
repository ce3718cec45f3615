"""The relaxation of a problem as it was given, without presolve, so that every row has its dual."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vpsolver.formulations.arcflow import decompose
from vpsolver.methods.arcflow import build_flow
from vpsolver.methods.registry import BY_NAME
from vpsolver.pipeline.incumbent import Incumbent, open_incumbent
from vpsolver.pipeline.lp import solve_lp
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.options import SolveOptions
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.problem.problem import UNLIMITED, Column, Problem
from vpsolver.reductions.rule_root import RuleRoot, exact_rule_root
from vpsolver.search.master.rows import Rows, Sense
from vpsolver.search.root_relaxation import relax_root_exactly
from vpsolver.search.state.root import Root
from vpsolver.search.state.root_reduction import RootReduction
from vpsolver.search.state.search import open_search
from vpsolver.support.arrays import FloatArray
from vpsolver.support.exact import Exact

_NOISE = 1e-9
"""A smaller number of bins is a solver's noise, and no part of the solution."""


class FractionalPacking(NamedTuple):
    """An optimum of the relaxation, in the instance's units.

    Attributes
    ----------
    duals, stock_duals
        For each item type, and for each bin type.
    amounts
        The fractional number of bins that follow each column, those that leave a copy out too.
    """

    value: Exact | float
    duals: FloatArray
    stock_duals: FloatArray
    amounts: dict[Column, float]


def solve_fractionally(
    problem: Problem, options: SolveOptions, monitor: Monitor
) -> FractionalPacking | None:
    """Return the optimum of a method's relaxation, without surplus; ``None`` if it has none."""
    if not problem.demands.any():
        return FractionalPacking(
            0, np.zeros(problem.num_items), np.zeros(problem.num_bin_types), {}
        )
    options = options.only(BY_NAME[options.method].uses)
    solve = _by_flow if options.method == "arcflow" else _by_columns
    found = solve(open_incumbent(Unchanged(problem), monitor, None), options)
    if found is None:
        return None
    # Only a rule can make a copy worth less than nothing. Adding 0.0 turns -0.0 into 0.0.
    duals = found.duals if problem.rule else np.maximum(found.duals, 0)
    return FractionalPacking(
        found.value,
        np.where(problem.demands > 0, duals, 0) + 0.0,
        np.minimum(found.stock_duals, 0) + 0.0,
        _without_surplus(problem, found.amounts),
    )


def _by_columns(incumbent: Incumbent, options: SolveOptions) -> FractionalPacking | None:
    original = incumbent.problem
    root, reduction = Root(original), RootReduction
    if original.rule is not None:
        root, reduction = exact_rule_root(original, options, incumbent.monitor), RuleRoot
    # A bin type with no stock is never priced, so a row takes the place of its limit.
    problem = root.problem
    lacking = np.flatnonzero(problem.stock[: problem.num_bin_types] == 0)
    rows = Rows.join([Rows.one([problem.num_pieces + kind], Sense.AT_MOST, 0) for kind in lacking])
    problem = replace(problem, stock=np.where(problem.stock, problem.stock, UNLIMITED))
    root = replace(root, problem=problem, rows=rows)

    search = open_search(incumbent.below(reduction(original, root)), options, root)
    value = relax_root_exactly(search, priced_out=True)
    if value == math.inf:
        return None
    lp = search.root_lp
    assert lp.duals is not None
    by_name = dict(zip(lp.rows.names.tolist(), lp.duals.tolist(), strict=True))
    # The master names the demands' rows, and then the stock's, by their numbers.
    names = np.arange(problem.num_items + problem.num_bin_types)
    names[problem.num_items + lacking] = rows.names
    duals = np.array([by_name.get(name, 0.0) for name in names.tolist()]) * float(problem.cost_unit)
    amounts: dict[Column, float] = defaultdict(float)
    for column, amount in zip(lp.used.patterns(problem), lp.amounts, strict=True):
        amounts[column] += amount
    return FractionalPacking(value, duals[: problem.num_items], duals[problem.num_items :], amounts)


def _by_flow(incumbent: Incumbent, options: SolveOptions) -> FractionalPacking | None:
    flow, incumbent = build_flow(incumbent, options)
    problem, graph, model = incumbent.problem, flow.graph, flow.relaxed(flow.model)
    lp = solve_lp(model, problem, options.backend, incumbent.monitor.clock)
    if lp is None:
        return None
    demand_rows = slice(graph.num_nodes, graph.num_nodes + problem.num_items)
    bin_counts = slice(graph.num_arcs, graph.num_arcs + problem.num_bin_types)
    # The stock is a bound on a variable, whose dual is that variable's reduced cost.
    reduced_costs = (model.costs - lp.duals @ model.matrix)[bin_counts]
    stock_duals = np.where(model.upper[bin_counts] < np.inf, reduced_costs, 0)
    amounts: dict[Column, float] = dict(decompose(graph, lp.values[: graph.num_arcs], _NOISE))
    leaving = problem.leaving_out(np.ones_like(problem.optional_items))
    amounts |= zip(leaving, lp.values[bin_counts.stop :].tolist(), strict=True)
    unit = float(problem.cost_unit)
    duals = lp.duals[demand_rows] / flow.row_copies * unit
    return FractionalPacking(incumbent.bound_at_top(lp.value), duals, stock_duals * unit, amounts)


def _without_surplus(problem: Problem, amounts: dict[Column, float]) -> dict[Column, float]:
    """Take out the copies beyond each demand, which have no dual; and then tags and empty bins."""
    items = problem.item_list
    pending = [
        (Column(kind, tuple(pair for pair in pieces if pair[0] < problem.num_pieces)), amount)
        for (kind, pieces), amount in sorted(amounts.items())
    ]
    surplus = (-problem.demands.astype(float)).tolist()
    for column, amount in pending:
        for piece, copies in column.pieces:
            surplus[items[piece]] += copies * amount
    noise = (100 * _NOISE + 1e-13 * problem.demands).tolist()

    kept: dict[Column, float] = defaultdict(float)
    while pending:
        column, amount = pending.pop()
        if amount <= _NOISE or not column.pieces:
            continue
        spare = [piece for piece, _ in column.pieces if surplus[items[piece]] > noise[items[piece]]]
        if problem.rule or not spare:
            kept[column] += amount
            continue
        # The bins lose a fractional number of copies, so they split into two patterns.
        held, piece = dict(column.pieces), spare[0]
        removed = min(surplus[items[piece]] / amount, held[piece])
        surplus[items[piece]] -= removed * amount
        fewer, share_with_more = divmod(held[piece] - removed, 1)
        for copies, share in ((int(fewer), 1 - share_with_more), (int(fewer) + 1, share_with_more)):
            pending.append((Column.of(column.kind, held | {piece: copies}), amount * share))
    return kept
