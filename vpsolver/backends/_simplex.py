"""The compiled loops of the primal and dual simplex methods, with a dense inverse."""

from typing import NamedTuple

from vpsolver.backends.standard import Basis, StandardForm
from vpsolver.support.compiling import FloatRows, Floats, Ints, helper, kernel

REORDER_SUMS = True

OPTIMAL, UNFINISHED, INACCURATE = range(3)

# The vectors with an entry for each row: the basic values and the duals; the entering column and
# the leaving row of the inverse; the product that updates the weights; and the dual weights.
NUM_BY_ROW = 6
VALUES, DUALS, COLUMN, ROW, PRODUCT, NORMS = range(NUM_BY_ROW)

# The vectors with an entry for each column: its reduced cost; its primal steepest-edge weight, or 0
# until that is known; and its entry in the leaving row.
NUM_BY_COLUMN = 3
REDUCED, WEIGHTS, PIVOTS = range(NUM_BY_COLUMN)

_LEAST_PIVOT = 1e-7
"""The smallest entry to pivot on. Smaller ones spoil the inverse, and skipping more costs steps."""

_MAX_ERROR = 1e-6
"""The relative error of the values at which the inverse is given up, to be made anew."""


class Tableau(NamedTuple):
    """The state of the simplex method.

    Attributes
    ----------
    inverse
        The transposed inverse of the basis: row i solves the system for the unit vector of row i.
    basis
        The column in each position.
    by_row
        `NUM_BY_ROW` vectors with an entry for each row, such as ``by_row[VALUES]``.
    by_column
        `NUM_BY_COLUMN` vectors with an entry for each column, such as ``by_column[REDUCED]``.
    """

    inverse: FloatRows
    basis: Ints
    by_row: FloatRows
    by_column: FloatRows


@helper
def _add_multiple(total: Floats, factor: float, vector: Floats) -> None:
    for k in range(len(total)):
        total[k] += factor * vector[k]


@helper
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@helper
def _times(program: StandardForm, column: int, vector: Floats) -> float:
    """Return the product of a column of the program with a dense vector."""
    total = 0.0
    for k in range(program.starts[column], program.starts[column + 1]):
        total += program.entries[k] * vector[program.rows[k]]
    return total


@helper
def _express(program: StandardForm, state: Tableau, column: int) -> None:
    """Write a column in terms of the basis to ``by_row[COLUMN]``."""
    result = state.by_row[COLUMN]
    for k in range(len(result)):
        result[k] = 0.0
    for k in range(program.starts[column], program.starts[column + 1]):
        _add_multiple(result, program.entries[k], state.inverse[program.rows[k]])


@helper
def _read_row(state: Tableau, position: int) -> None:
    """Copy to ``by_row[ROW]`` the row of the inverse for one position, without its noise."""
    for i in range(len(state.basis)):
        entry = state.inverse[i, position]
        state.by_row[ROW, i] = entry if abs(entry) > 1e-13 else 0.0


@helper
def _exchange(state: Tableau, position: int, column: int, primal: bool, dual: bool) -> None:
    """Put `column` into the basis at `position`, after `_express` and `_read_row` for those.

    With `primal` or `dual`, also leave in ``by_row[PRODUCT]`` what that method's weights need.
    """
    entering = state.by_row[COLUMN]
    row = state.by_row[ROW]
    product = state.by_row[PRODUCT]
    pivot = entering[position]
    entering[position] = pivot - 1
    if dual:
        for i in range(len(row)):
            product[i] = 0.0
    for i in range(len(row)):
        if primal:
            product[i] = _dot(state.inverse[i], entering) + row[i]
        if row[i]:
            if dual:
                _add_multiple(product, row[i], state.inverse[i])
            _add_multiple(state.inverse[i], -row[i] / pivot, entering)
    state.basis[position] = column


@helper
def _jitter(index: int, salt: int) -> float:
    """Return a number from 0.5 to 1.5 that looks random."""
    return 0.5 + ((index + 7919 * salt) * 0.6180339887498949) % 1.0


@kernel
def invert(program: StandardForm, state: Tableau, guess: Basis) -> None:
    """Make a basis of the guessed columns that are independent. `inverse` starts as zeros."""
    num_rows = len(state.basis)
    for i in range(num_rows):
        if guess.tight[i]:
            is_negative = program.rhs[i] < 0
        else:
            is_negative = program.costs[num_rows + i] < program.costs[i]
        state.basis[i] = num_rows + i if is_negative else i
        state.inverse[i, i] = -1 if is_negative else 1
    for column in guess.columns:
        _express(program, state, column)
        position = -1
        largest = 1e-5
        for k in range(num_rows):
            is_open = guess.tight[k] and state.basis[k] < 2 * num_rows
            if is_open and abs(state.by_row[COLUMN, k]) > largest * 1.5:
                position = k
                largest = abs(state.by_row[COLUMN, k])
        if position >= 0:
            _read_row(state, position)
            _exchange(state, position, column, primal=False, dual=False)


@helper
def _refresh(program: StandardForm, state: Tableau) -> float:
    """Compute the values, duals and reduced costs anew, and return their relative error."""
    values = state.by_row[VALUES]
    duals = state.by_row[DUALS]
    error = state.by_row[ROW]
    num_rows = len(values)
    largest_side = 1.0
    for i in range(num_rows):
        values[i] = duals[i] = 0.0
        largest_side = max(largest_side, abs(program.rhs[i]))
    total_error = 0.0
    for _ in range(2):  # The second round refines the first, and measures its error.
        for i in range(num_rows):
            error[i] = program.rhs[i]
        for position in range(num_rows):
            column = state.basis[position]
            state.by_row[COLUMN, position] = program.costs[column] - _times(program, column, duals)
            for k in range(program.starts[column], program.starts[column + 1]):
                error[program.rows[k]] -= program.entries[k] * values[position]
        total_error = 0.0
        for i in range(num_rows):
            total_error += abs(error[i])
            _add_multiple(values, error[i], state.inverse[i])
            duals[i] += _dot(state.inverse[i], state.by_row[COLUMN])
    for column in range(len(program.costs)):
        state.by_column[REDUCED, column] = program.costs[column] - _times(program, column, duals)
    for column in state.basis:
        state.by_column[REDUCED, column] = 0.0
    return total_error / largest_side


@helper
def _primal(
    program: StandardForm, state: Tableau, room: float, tolerance: float, budget: int
) -> int:
    """Pivot until no reduced cost is below minus `tolerance`, and return the number of pivots.

    A value may fall to minus `room`. It stops early after `budget` pivots, or if it finds no pivot.
    """
    values = state.by_row[VALUES]
    entering = state.by_row[COLUMN]
    row = state.by_row[ROW]
    product = state.by_row[PRODUCT]
    reduced = state.by_column[REDUCED]
    weights = state.by_column[WEIGHTS]
    column = -1
    best = 0.0
    for j in range(len(reduced)):
        if not weights[j]:
            _express(program, state, j)
            weights[j] = 1 + _dot(entering, entering)
        if reduced[j] < -tolerance and reduced[j] ** 2 > best * weights[j]:
            column = j
            best = reduced[j] ** 2 / weights[j]

    for count in range(budget):
        if column < 0:
            return count
        _express(program, state, column)
        # Harris's test: the longest step that overshoots by no more than `room`, by a large pivot.
        limit = 1e300
        for k in range(len(values)):
            if entering[k] > _LEAST_PIVOT and values[k] + room < limit * entering[k]:
                limit = (max(values[k], 0.0) + room) / entering[k]
        position = -1
        pivot = _LEAST_PIVOT
        for k in range(len(values)):
            if entering[k] > pivot and values[k] <= limit * entering[k]:
                position = k
                pivot = entering[k]
        if position < 0:
            return count + 1

        step = max(values[position], 0.0) / pivot
        gain = reduced[column] / pivot
        weight = 1 + _dot(entering, entering)
        leaving = state.basis[position]
        _add_multiple(values, -step, entering)
        values[position] = step
        _read_row(state, position)
        _exchange(state, position, column, primal=True, dual=False)

        # One pass updates the reduced costs and the weights, and chooses the next column.
        entered = column
        column = -1
        best = 0.0
        for j in range(len(reduced)):
            entry = overlap = 0.0
            for k in range(program.starts[j], program.starts[j + 1]):
                entry += program.entries[k] * row[program.rows[k]]
                overlap += program.entries[k] * product[program.rows[k]]
            reduced[j] -= gain * entry
            entry /= pivot
            weights[j] = max(weights[j] + entry * (entry * weight - 2 * overlap), 1 + entry**2)
            if min(reduced[j] + tolerance, 0.0) ** 2 > best * weights[j] and j != entered:
                column = j
                best = (reduced[j] + tolerance) ** 2 / weights[j]
        reduced[entered] = 0.0
        weights[leaving] = max(weight / pivot**2, 1.0)
    return budget


@helper
def _dual(program: StandardForm, state: Tableau, room: float, tolerance: float, budget: int) -> int:
    """Pivot until no value is below minus `tolerance`, and return the number of pivots.

    A reduced cost may fall to minus `room`. It stops early after `budget` pivots, or if it finds no
    pivot.
    """
    values = state.by_row[VALUES]
    entering = state.by_row[COLUMN]
    norms = state.by_row[NORMS]
    product = state.by_row[PRODUCT]
    reduced = state.by_column[REDUCED]
    pivots = state.by_column[PIVOTS]
    for k in range(len(norms)):
        norms[k] = 0.0
    for i in range(len(norms)):
        for k in range(len(norms)):
            norms[k] += state.inverse[i, k] ** 2

    for count in range(budget):
        position = -1
        best = 0.0
        for k in range(len(values)):
            if values[k] < -tolerance and values[k] ** 2 > best * norms[k]:
                position = k
                best = values[k] ** 2 / norms[k]
        if position < 0:
            return count
        _read_row(state, position)
        # Harris's test. `&` makes one branch of two conditions, which is easier to predict.
        limit = 1e300
        for j in range(len(reduced)):
            pivots[j] = entry = -_times(program, j, state.by_row[ROW])
            if (reduced[j] + room < limit * entry) & (entry > _LEAST_PIVOT):
                limit = (max(reduced[j], 0.0) + room) / entry
        column = -1
        pivot = _LEAST_PIVOT
        for j in range(len(reduced)):
            if (reduced[j] <= limit * pivots[j]) & (pivots[j] > pivot):
                column = j
                pivot = pivots[j]
        if column < 0:
            return count + 1

        _add_multiple(reduced, -max(reduced[column], 0.0) / pivot, pivots)
        reduced[column] = 0.0
        _express(program, state, column)
        step = values[position] / entering[position]
        norm = _dot(state.by_row[ROW], state.by_row[ROW])
        _add_multiple(values, -step, entering)
        values[position] = step
        _exchange(state, position, column, primal=False, dual=True)
        for k in range(len(norms)):
            share = -entering[k] / pivot
            norms[k] = max(norms[k] + share * (share * norm - 2 * product[k]), 1e-6)
    return budget


@kernel
def optimise(program: StandardForm, state: Tableau, budget: int) -> tuple[int, int]:
    """Make up to `budget` pivots towards the optimum, and return the outcome and their number.

    Ties would stall either method, so each first moves the other side's numbers apart a little.
    What that leaves wrong is mended by the next round, which moves them less.
    """
    values = state.by_row[VALUES]
    reduced = state.by_column[REDUCED]
    count = 0
    shift = 1e3
    while True:
        if not _refresh(program, state) < _MAX_ERROR:  # Negated, so that a NaN fails too.
            return INACCURATE, count
        largest_dual = 1e-30
        largest_value = lowest_value = lowest_cost = 0.0
        for i in range(len(values)):
            largest_dual = max(largest_dual, abs(state.by_row[DUALS, i]))
            largest_value = max(largest_value, values[i])
            lowest_value = min(lowest_value, values[i])
        for j in range(len(reduced)):
            lowest_cost = min(lowest_cost, reduced[j])
        value_room = 1e-9 + 1e-14 * largest_value
        cost_room = 1e-11 * largest_dual
        if lowest_value >= -value_room and lowest_cost >= -cost_room:
            return OPTIMAL, count
        if count >= budget:
            return UNFINISHED, count

        if lowest_value < -value_room:
            # The dual method needs reduced costs that are not negative, and leaves no weight valid.
            for j in range(len(reduced)):
                reduced[j] = abs(reduced[j]) * 0.1 if reduced[j] < 0 else reduced[j]
                reduced[j] += 10 * shift * cost_room * _jitter(j, count)
                state.by_column[WEIGHTS, j] = 0.0
            for j in state.basis:
                reduced[j] = 0.0
            count += 1 + _dual(
                program, state, room=cost_room / 2, tolerance=value_room / 2, budget=budget - count
            )
        else:
            for i in range(len(values)):
                values[i] += shift * value_room * _jitter(i, count)
            count += 1 + _primal(
                program, state, room=value_room / 2, tolerance=cost_room / 2, budget=budget - count
            )
            shift *= 0.03
