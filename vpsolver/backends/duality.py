"""A bound on a linear program that holds whatever the errors in a solver's duals are.

For any duals y of the right signs, ``costs @ x`` is at least y times the right-hand sides, plus
the reduced costs times x. A reduced cost that is negative is charged at its variable's upper limit.
"""

import math
from fractions import Fraction

import numpy as np

from vpsolver.backends.linear import LinearModel
from vpsolver.support.arrays import FloatArray

_EPSILON = Fraction(1, 2**52)
"""Twice the share by which one operation on floats can be wrong."""

_EXACT = 2**53
"""Whole floats add up without error below this."""

_NOISE = 1e-11
"""The share of the largest dual by which a solver's duals may miss the true ones."""

_MAX_DENOMINATOR = 10**5
"""The largest denominator to look for. Beyond it, any number is within the noise of a fraction."""


def common_denominator(duals: FloatArray) -> int | None:
    """Return a small number that makes all duals whole but for noise, if there is one.

    >>> common_denominator(np.array([0.5, 1 / 3 + 1e-15, 2.0]))
    6
    """
    noise = _NOISE * np.abs(duals).max(initial=0)
    denominator = 1
    while True:
        scaled = duals * denominator
        rests = scaled[np.abs(scaled - np.rint(scaled)) > noise * denominator]
        if not len(rests):
            return denominator
        nearest = Fraction(float(rests[0])).limit_denominator(_MAX_DENOMINATOR // denominator)
        if nearest.denominator == 1 or abs(nearest - rests[0]) > noise * denominator:
            return None
        denominator *= nearest.denominator


def proved_value(model: LinearModel, duals: FloatArray, most: float) -> Fraction:
    """Return a lower bound on the cost of every solution whose variables are all at most `most`.

    Where the duals are simple fractions but for noise, it is the very value that those prove.
    """
    bound = _dual_bound(model, duals, scale=1, most=most)
    denominator = common_denominator(duals)
    if denominator is None:
        return bound
    whole_duals = np.rint(duals * denominator)
    return max(bound, _dual_bound(model, whole_duals, scale=denominator, most=most))


def _dual_bound(model: LinearModel, duals: FloatArray, *, scale: int, most: float) -> Fraction:
    """Return the lower bound that `duals` prove, where they are for the costs times `scale`."""
    rhs = np.where(duals > 0, model.row_lower, model.row_upper)
    # A dual of the wrong sign would meet an infinite side, so it counts as 0.
    duals = np.where(np.isfinite(rhs), duals, 0)
    rhs = np.where(np.isfinite(rhs), rhs, 0)

    matrix = model.matrix
    costs = scale * model.costs
    magnitudes = np.abs(costs) + np.abs(duals) @ abs(matrix)
    is_whole = not any((numbers % 1).any() for numbers in (duals, model.costs, matrix.data))
    num_operations = np.diff(matrix.indptr) + 4
    errors = num_operations * float(_EPSILON) * magnitudes
    if is_whole:
        errors[magnitudes < _EXACT] = 0
    reduced_costs = costs - duals @ matrix
    shortfalls = np.maximum(errors - reduced_costs, 0)

    uppers = np.minimum(model.upper, math.ceil(most))
    return (_dot_below(duals, rhs) + _dot_below(-shortfalls, uppers)) / scale


def _dot_below(factors: FloatArray, numbers: FloatArray) -> Fraction:
    """Return an exact lower bound on ``factors @ numbers``, where the factors are exact.

    A number that is not whole, or is very large, may have been rounded. It is taken at its worst.
    """
    used = (factors != 0) & (numbers != 0)
    total = Fraction(0)
    for factor, number in zip(factors[used].tolist(), numbers[used].tolist(), strict=True):
        term = Fraction(factor) * Fraction(number)
        is_exact = number % 1 == 0 and abs(number) < _EXACT
        total += term if is_exact else term - 2 * _EPSILON * abs(term)
    return total
