"""From the solver's duals to whole numbers, with which pricing and the safe bound are exact.

A safe bound holds for any duals of the right signs. So the signs are enforced here, and the
rounding is free: all that follows is computed from the rounded duals alone.
"""

import math
from fractions import Fraction
from operator import mul
from typing import NamedTuple

import numpy as np

from vpsolver.backends.duality import common_denominator
from vpsolver.backends.standard import Optimum
from vpsolver.search.master.master import Master
from vpsolver.search.master.rows import NO_ROWS
from vpsolver.search.master.safe_bound import Prices
from vpsolver.support.arrays import FloatArray, IntArray

_BITS = 60
"""Sums of values stay within this many bits, one below what `check_headroom` lets pass."""


class ScaledDuals(NamedTuple):
    """A master's duals in whole numbers.

    Attributes
    ----------
    prices
        The duals, but for those of the limits on the bins. The safe bound heeds the limits by
        itself, so their duals only move `break_even`.
    break_even
        For each kind, the value at which a pattern has a reduced cost of 0.
    scale
        The value of one unit of cost.
    """

    prices: Prices
    break_even: FloatArray
    scale: float


def scale_duals(
    master: Master, optimum: Optimum, most_copies: FloatArray, *, in_fractions: bool
) -> ScaledDuals:
    """Turn the duals of `optimum` into whole numbers, at the finest scale that 64 bits allow.

    Parameters
    ----------
    most_copies
        The most copies of each element that pricing adds up.
    in_fractions
        Whether duals that are simple fractions but for noise become just those fractions.
    """
    node, rows = master.node, master.rows
    has_wrong_sign = optimum.duals * rows.senses < 0
    duals = np.where(has_wrong_sign, 0, optimum.duals) * master.unit
    break_even = _break_even(master, duals)
    duals[master.limit_rows] = 0
    element_costs = None if master.phase_one else node.root.costs

    spans = np.abs(duals[rows.rows] * rows.weights) * np.maximum(most_copies[rows.elements], 1)
    largest_sum = spans.sum() + 2 * np.abs(break_even).max() + 2 * master.unit
    if element_costs is not None:
        largest_sum += (np.abs(element_costs) * np.maximum(most_copies, 1)).sum()
    exponent = _BITS - math.ceil(math.log2(largest_sum))

    # The scale is the denominator times two to the exponent.
    denominator = common_denominator(duals) if in_fractions else None
    if denominator and denominator.bit_length() <= exponent:
        exponent -= denominator.bit_length()
        row_duals = np.rint(duals * denominator).astype(np.int64) << exponent
        break_even = np.rint(break_even * denominator)
    else:
        denominator = 1
        row_duals = np.ldexp(duals, exponent).astype(np.int64)

    values = rows.linear_values(row_duals, node.num_elements)
    rate = None
    if element_costs is not None:
        values -= _scaled_costs(element_costs, denominator, exponent)
        rate = Fraction(2) ** -exponent / denominator
    is_nonlinear = ~rows.linear & (row_duals != 0)
    prices = Prices(
        values=values,
        dual_objective=sum(map(mul, row_duals.tolist(), rows.rhs.tolist())),
        rows=rows.take(is_nonlinear) if is_nonlinear.any() else NO_ROWS,
        duals=row_duals[is_nonlinear],
        rate=rate,
        row_duals=row_duals,
    )
    return ScaledDuals(prices, np.ldexp(break_even, exponent), denominator * 2.0**exponent)


def _break_even(master: Master, duals: FloatArray) -> FloatArray:
    """Return each kind's cost in the master's objective, less the duals of its limits."""
    problem, rows, limits = master.node.problem, master.rows, master.limit_rows
    break_even = np.zeros(problem.num_kinds) if master.phase_one else problem.costs.astype(float)
    if limits.start < limits.stop:
        terms = (rows.rows >= limits.start) & (rows.rows < limits.stop)
        kinds = rows.elements[terms] - problem.num_pieces
        np.subtract.at(break_even, kinds, duals[rows.rows[terms]])
    return break_even


def _scaled_costs(costs: IntArray, denominator: int, exponent: int) -> IntArray:
    """Return `costs` times the scale, rounded down so that no pattern seems dearer than it is."""
    if exponent >= 0:
        return (denominator * costs) << exponent
    return costs >> -exponent  # The denominator is then 1.
