"""The compiled loops of Mehrotra's interior-point method, on dense normal equations."""

from typing import NamedTuple

from vpsolver.backends.standard import StandardForm
from vpsolver.support.compiling import FloatRows, Floats, helper, kernel

REORDER_SUMS = True

# The vectors with an entry for each column: its value and reduced cost, their steps, by how much
# the duals miss its cost, and by how much the product of value and reduced cost is to change.
NUM_BY_COLUMN = 6
VALUES, REDUCED, VALUE_STEP, REDUCED_STEP, COST_ERROR, TARGET = range(NUM_BY_COLUMN)

# The vectors with an entry for each row: its dual, that one's step, and by how much it is missed.
NUM_BY_ROW = 3
DUALS, DUAL_STEP, SIDE_ERROR = range(NUM_BY_ROW)

_MAX_STEP = 0.99
"""The share of the way to the boundary that a step may go. More is quicker, but may get stuck."""


class Point(NamedTuple):
    """The state of the interior-point method.

    Attributes
    ----------
    normal
        Room for the normal equations, whose order is rounded up to a multiple of 4.
    by_row
        `NUM_BY_ROW` vectors with an entry for each row, such as ``by_row[DUALS]``.
    by_column
        `NUM_BY_COLUMN` vectors with an entry for each column, such as ``by_column[VALUES]``.
    """

    normal: FloatRows
    by_row: FloatRows
    by_column: FloatRows


@helper
def _subtract_block(matrix: FloatRows, i: int, j: int) -> None:
    """From the 4 by 4 block at (i, j), subtract the products of the rows to its left."""
    a0, a1, a2, a3 = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
    b0, b1, b2, b3 = matrix[j], matrix[j + 1], matrix[j + 2], matrix[j + 3]
    # Sixteen sums at once stay in registers, which makes this several times as fast as one.
    s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = 0.0
    s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = 0.0
    for k in range(j):
        w, x, y, z = b0[k], b1[k], b2[k], b3[k]
        s00, s01, s02, s03 = s00 + a0[k] * w, s01 + a0[k] * x, s02 + a0[k] * y, s03 + a0[k] * z
        s10, s11, s12, s13 = s10 + a1[k] * w, s11 + a1[k] * x, s12 + a1[k] * y, s13 + a1[k] * z
        s20, s21, s22, s23 = s20 + a2[k] * w, s21 + a2[k] * x, s22 + a2[k] * y, s23 + a2[k] * z
        s30, s31, s32, s33 = s30 + a3[k] * w, s31 + a3[k] * x, s32 + a3[k] * y, s33 + a3[k] * z
    sums = (s00, s01, s02, s03, s10, s11, s12, s13, s20, s21, s22, s23, s30, s31, s32, s33)
    for k in range(16):
        matrix[i + (k >> 2), j + (k & 3)] -= sums[k]


@helper
def _factorise(matrix: FloatRows) -> None:
    """Replace the lower triangle by its Cholesky factor, with the diagonal inverted."""
    for i in range(0, len(matrix), 4):
        diagonal = (matrix[i, i], matrix[i + 1, i + 1], matrix[i + 2, i + 2], matrix[i + 3, i + 3])
        for j in range(0, i + 4, 4):
            _subtract_block(matrix, i, j)
            for row in range(i, i + 4):
                for column in range(j, min(j + 4, row + 1)):
                    entry = matrix[row, column]
                    for k in range(j, column):
                        entry -= matrix[row, k] * matrix[column, k]
                    if column < row:
                        matrix[row, column] = entry * matrix[column, column]
                    elif entry > 1e-15 * diagonal[row - i]:
                        matrix[row, row] = entry**-0.5
                    else:  # A row that depends on the others is left out.
                        matrix[row, row] = 0.0


@helper
def _substitute(factor: FloatRows, vector: Floats) -> None:
    """Solve the system whose factor `_factorise` made, in place of its right-hand side."""
    for i in range(len(vector)):
        row = factor[i]
        total = 0.0
        for k in range(i):
            total += row[k] * vector[k]
        vector[i] = (vector[i] - total) * row[i]
    for i in range(len(vector) - 1, -1, -1):
        row = factor[i]
        vector[i] = entry = vector[i] * row[i]
        for k in range(i):
            vector[k] -= entry * row[k]


@helper
def _direction(program: StandardForm, point: Point) -> tuple[float, float]:
    """Find Newton's step for the targets, and return the primal and the dual step length."""
    values = point.by_column[VALUES]
    reduced = point.by_column[REDUCED]
    error = point.by_column[COST_ERROR]
    target = point.by_column[TARGET]
    step = point.by_row[DUAL_STEP]
    for i in range(len(step)):
        step[i] = point.by_row[SIDE_ERROR, i]
    for j in range(len(values)):
        pull = (values[j] * error[j] - target[j]) / reduced[j]
        for k in range(program.starts[j], program.starts[j + 1]):
            step[program.rows[k]] += program.entries[k] * pull
    _substitute(point.normal, step)

    value_change = point.by_column[VALUE_STEP]
    reduced_change = point.by_column[REDUCED_STEP]
    for j in range(len(values)):
        change = error[j]
        for k in range(program.starts[j], program.starts[j + 1]):
            change -= program.entries[k] * step[program.rows[k]]
        reduced_change[j] = change
    primal = dual = _MAX_STEP
    for j in range(len(values)):
        value_change[j] = (target[j] - values[j] * reduced_change[j]) / reduced[j]
        primal = max(primal, -value_change[j] / values[j])
        dual = max(dual, -reduced_change[j] / reduced[j])
    return _MAX_STEP / primal, _MAX_STEP / dual


@kernel
def measure(program: StandardForm, point: Point) -> tuple[float, float, float]:
    """Return the cost, the gap that complementarity leaves, and what the errors may add to that.

    The errors of the rows and columns are kept in the point, for `advance`.
    """
    values = point.by_column[VALUES]
    reduced = point.by_column[REDUCED]
    duals = point.by_row[DUALS]
    cost = gap = error = 0.0
    for i in range(len(duals)):
        point.by_row[SIDE_ERROR, i] = program.rhs[i]
    for j in range(len(values)):
        left = program.costs[j] - reduced[j]
        for k in range(program.starts[j], program.starts[j + 1]):
            left -= program.entries[k] * duals[program.rows[k]]
            point.by_row[SIDE_ERROR, program.rows[k]] -= program.entries[k] * values[j]
        point.by_column[COST_ERROR, j] = left
        cost += program.costs[j] * values[j]
        gap += values[j] * reduced[j]
        error += abs(left) * values[j]
    for i in range(len(duals)):
        error += abs(point.by_row[SIDE_ERROR, i] * duals[i])
    return cost, gap, error


@kernel
def advance(program: StandardForm, point: Point, gap: float) -> None:
    """Take one step from a point for which `measure` has just returned `gap`."""
    values = point.by_column[VALUES]
    reduced = point.by_column[REDUCED]
    target = point.by_column[TARGET]
    value_step = point.by_column[VALUE_STEP]
    reduced_step = point.by_column[REDUCED_STEP]

    normal = point.normal
    for i in range(len(normal)):
        for k in range(i + 1):
            normal[i, k] = 0.0
    for j in range(len(values)):
        target[j] = -values[j] * reduced[j]
        ratio = values[j] / reduced[j]
        for k in range(program.starts[j], program.starts[j + 1]):
            row = program.rows[k]
            weight = ratio * program.entries[k]
            for other in range(k, program.starts[j + 1]):
                second = program.rows[other]
                normal[max(row, second), min(row, second)] += weight * program.entries[other]
    _factorise(normal)

    # The predictor aims at a gap of 0. The more it leaves, the more the corrector centres.
    primal, dual = _direction(program, point)
    gap_left = 0.0
    for j in range(len(values)):
        gap_left += (values[j] + primal * value_step[j]) * (reduced[j] + dual * reduced_step[j])
    centre = max((gap_left / gap) ** 2, 0.02) * gap / len(values)
    for j in range(len(values)):
        target[j] += centre - primal * dual * value_step[j] * reduced_step[j]
    primal, dual = _direction(program, point)
    for j in range(len(values)):
        values[j] += primal * value_step[j]
        reduced[j] += dual * reduced_step[j]
    for i in range(point.by_row.shape[1]):
        point.by_row[DUALS, i] += dual * point.by_row[DUAL_STEP, i]
