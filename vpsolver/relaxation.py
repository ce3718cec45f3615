"""The linear relaxation in full: its value, its duals and its fractional patterns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vpsolver.errors import InputError
from vpsolver.graph import DEFAULT_BUDGET
from vpsolver.instance import Instance
from vpsolver.problem.trimming import to_pattern
from vpsolver.result import Pattern
from vpsolver.solving import prepare
from vpsolver.support.arrays import FloatArray
from vpsolver.support.exact import to_lower_bound


@dataclass(frozen=True, eq=False)
class Relaxation:
    """An optimal solution of the linear relaxation, in which bins may be used in fractions.

    All numbers but `value` come from a solver, and hold within its tolerance. Costs are in the
    instance's own units. If even the relaxation is infeasible, `value` is infinite, there are no
    patterns, and the other numbers are all NaN.

    Attributes
    ----------
    value
        The least cost, as `lp_bound` returns it.
    duals
        For each item type, what one more copy would add to the value. Only a `Rule` can make it
        negative. It is 0 for an item type with no copies.
    stock_duals
        For each bin type, what one more bin in stock would add to the value: 0 or less. The duals
        of a pattern's copies and of its bin type add up to at most its cost, and for the patterns
        in use to just that.
    patterns, amounts
        The patterns in use, each with a `count` of 1, and the fractional number of bins that follow
        each. They meet every demand exactly, with no surplus.
    left_out
        For each item type, the fractional number of its optional copies that are not packed.
    """

    value: float
    duals: FloatArray
    stock_duals: FloatArray
    patterns: tuple[Pattern, ...]
    amounts: FloatArray
    left_out: FloatArray


def relax(
    instance: Instance,
    *,
    method: str = "auto",
    backend: str = "highs",
    time_limit: float | None = None,
    step: int = 4,
    graph_budget: float = DEFAULT_BUDGET,
    solver_options: Mapping[str, Any] | None = None,
) -> Relaxation:
    """Solve the linear relaxation, and return its duals and fractional patterns with its value.

    The arguments are those of `lp_bound`, which is quicker where the value is enough. The method
    ``"assignment"`` is refused, since its relaxation has no patterns.

    Raises
    ------
    TimeoutError
        At the time limit.

    Examples
    --------
    >>> relaxed = relax(Instance(capacity=2, weights=[1, 1, 1], binary=True))
    >>> relaxed.value, relaxed.duals.round(6).tolist(), relaxed.amounts.round(6).tolist()
    (1.5, [0.5, 0.5, 0.5], [0.5, 0.5, 0.5])
    """
    if method == "assignment":
        raise InputError("the assignment model has no patterns: use lp_bound, or another method")
    options, monitor = prepare(
        instance,
        method=method,
        backend=backend,
        time_limit=time_limit,
        step=step,
        graph_budget=graph_budget,
        solver_options=solver_options,
    )
    from vpsolver.methods.duals import solve_fractionally

    problem = instance._problem
    found = solve_fractionally(problem, options, monitor)
    if found is None:
        by_item = np.full(problem.num_items, np.nan)
        by_bin_type = np.full(problem.num_bin_types, np.nan)
        return Relaxation(math.inf, by_item, by_bin_type, (), np.zeros(0), by_item.copy())

    bins = {}
    left_out = np.zeros(problem.num_items)
    for column, amount in found.amounts.items():
        if column.kind < problem.num_bin_types:
            bins[column] = amount
        else:
            [(piece, _)] = column.pieces
            left_out[problem.items[piece]] += amount
    columns = sorted(sorted(bins), key=lambda column: -round(bins[column], 9))
    return Relaxation(
        value=to_lower_bound(found.value),
        duals=found.duals,
        stock_duals=found.stock_duals,
        patterns=tuple(to_pattern(problem, column, 1) for column in columns),
        amounts=np.array([bins[column] for column in columns]),
        left_out=left_out,
    )
