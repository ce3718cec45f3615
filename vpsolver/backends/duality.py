"""A bound on a linear program that holds whatever the errors in a solver's duals are.

For any duals y of the right signs, ``costs @ x`` is at least y times the rows' sides, plus the
reduced costs times x. A reduced cost that is negative is charged at its variable's upper limit.
"""

import math
from fractions import Fraction

import numpy as np

from vpsolver.backends.linear import Floats, LinearModel

_EPSILON = Fraction(1, 2**52)
"""Twice the share by which one operation on floats can be wrong."""

_EXACT = 2**53
"""Whole floats add up without error below this."""

_NOISE = 1e-11
"""The share of the largest dual by which a solver's duals may miss the true ones."""

_MAX_DENOMINATOR = 10**5
"""Beyond this, some fraction is within the noise of any number."""


def common_denominator(duals: Floats) -> int | None:
    """Return a small number that makes all duals whole but for noise, if there is one.

    >>> common_denominator(np.array([0.5, 1 / 3 + 1e-15, 2.0]))
    6
    """
    noise, denominator = _NOISE * np.abs(duals).max(initial=0), 1
    while True:
        scaled = duals * denominator
        rests = scaled[np.abs(scaled - np.rint(scaled)) > noise * denominator]
        if not len(rests):
            return denominator
        nearest = Fraction(float(rests[0])).limit_denominator(_MAX_DENOMINATOR // denominator)
        if nearest.denominator == 1 or abs(nearest - rests[0]) > noise * denominator:
            return None
        denominator *= nearest.denominator


def proved_value(model: LinearModel, duals: Floats, most: float) -> Fraction:
    """Return a cost that no solution is below whose variables are all at most `most`.

    Where the duals are simple fractions but for noise, it is the very value that those prove.
    """
    value = _by_duals(model, duals, 1, most)
    if denominator := common_denominator(duals):
        return max(value, _by_duals(model, np.rint(duals * denominator), denominator, most))
    return value


def _by_duals(model: LinearModel, duals: Floats, scale: int, most: float) -> Fraction:
    """Return the bound from duals for the costs times a scale.

    A number that is not whole may have been rounded, so each is taken at its worst.
    """
    sides = np.where(duals > 0, model.row_lower, model.row_upper)
    duals, sides = np.where(np.isfinite(sides), [duals, sides], 0)
    matrix, costs = model.matrix, scale * model.costs
    sizes = np.abs(costs) + np.abs(duals) @ abs(matrix)
    is_whole = not any((numbers % 1).any() for numbers in (duals, model.costs, matrix.data))
    is_exact = is_whole & (sizes < _EXACT)
    errors = np.where(is_exact, 0, (np.diff(matrix.indptr) + 4) * float(_EPSILON) * sizes)
    shortfalls = np.maximum(errors - (costs - duals @ matrix), 0)
    total = Fraction(0)
    uppers = np.minimum(model.upper, math.ceil(most))
    for factors, numbers in (duals, sides), (-shortfalls, uppers):
        used = (factors != 0) & (numbers != 0)
        for factor, number in zip(factors[used].tolist(), numbers[used].tolist(), strict=True):
            term = Fraction(factor) * Fraction(number)
            is_sure = number % 1 == 0 and abs(number) < _EXACT
            total += term if is_sure else term - 2 * _EPSILON * abs(term)
    return total / scale
