"""The compiled loops of the primal and dual simplex methods, with a dense inverse."""

from typing import NamedTuple

from vpsolver.backends.standard import Basis, Standard
from vpsolver.support.compiling import FloatRows, Floats, Ints, helper, kernel

REORDER_SUMS = True

OPTIMAL, UNFINISHED, INACCURATE = range(3)
VALUES, DUALS, COLUMN, ROW, PRODUCT, NORMS = range(6)
REDUCED, WEIGHTS, PIVOTS = range(3)

_LEAST_PIVOT = 1e-7


class Tableau(NamedTuple):
    """The state of the method.

    Attributes
    ----------
    inverse
        The transposed inverse of the basis: row i solves the system for the unit vector of row i.
    basis
        The column in each position.
    short, long
        Vectors with an entry for each row, and with one for each column, by the names above.
    """

    inverse: FloatRows
    basis: Ints
    short: FloatRows
    long: FloatRows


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
def _times(program: Standard, column: int, vector: Floats) -> float:
    total = 0.0
    for k in range(program.starts[column], program.starts[column + 1]):
        total += program.entries[k] * vector[program.rows[k]]
    return total


@helper
def _express(program: Standard, state: Tableau, column: int) -> None:
    """Write a column in terms of the basis."""
    result = state.short[COLUMN]
    for k in range(len(result)):
        result[k] = 0.0
    for k in range(program.starts[column], program.starts[column + 1]):
        _add_multiple(result, program.entries[k], state.inverse[program.rows[k]])


@helper
def _read_row(state: Tableau, position: int) -> None:
    for i in range(len(state.basis)):
        entry = state.inverse[i, position]
        state.short[ROW, i] = entry if abs(entry) > 1e-13 else 0.0


@helper
def _exchange(state: Tableau, position: int, column: int, primal: bool, dual: bool) -> None:
    """Put the expressed column in the basis, and gather what either method's weights need."""
    entering, row, product = state.short[COLUMN], state.short[ROW], state.short[PRODUCT]
    pivot = entering[position]
    entering[position] = pivot - 1
    for i in range(len(row) if dual else 0):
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
def invert(program: Standard, state: Tableau, guess: Basis) -> None:
    """Make a basis of the guessed columns that are independent. `inverse` starts as zeros."""
    num_rows = len(state.basis)
    for i in range(num_rows):
        negative = program.costs[num_rows + i] < program.costs[i]
        negative = program.sides[i] < 0 if guess.tight[i] else negative
        state.basis[i], state.inverse[i, i] = i + num_rows * negative, 1 - 2 * negative
    for column in guess.columns:
        _express(program, state, column)
        position, largest = -1, 1e-5
        for k in range(num_rows):
            is_open = guess.tight[k] and state.basis[k] < 2 * num_rows
            if is_open and abs(state.short[COLUMN, k]) > largest * 1.5:
                position, largest = k, abs(state.short[COLUMN, k])
        if position >= 0:
            _read_row(state, position)
            _exchange(state, position, column, False, False)


@helper
def _refresh(program: Standard, state: Tableau) -> float:
    """Compute the values, duals and reduced costs anew, and return their relative error."""
    values, duals, error = state.short[VALUES], state.short[DUALS], state.short[ROW]
    num_rows, worst, largest = len(values), 0.0, 1.0
    for i in range(num_rows):
        values[i], duals[i], largest = 0.0, 0.0, max(largest, abs(program.sides[i]))
    for _ in range(2):
        for i in range(num_rows):
            error[i] = program.sides[i]
        for position in range(num_rows):
            column = state.basis[position]
            state.short[COLUMN, position] = program.costs[column] - _times(program, column, duals)
            for k in range(program.starts[column], program.starts[column + 1]):
                error[program.rows[k]] -= program.entries[k] * values[position]
        worst = 0.0
        for i in range(num_rows):
            worst += abs(error[i])
            _add_multiple(values, error[i], state.inverse[i])
            duals[i] += _dot(state.inverse[i], state.short[COLUMN])
    for column in range(len(program.costs)):
        state.long[REDUCED, column] = program.costs[column] - _times(program, column, duals)
    for column in state.basis:
        state.long[REDUCED, column] = 0.0
    return worst / largest


@helper
def _primal(program: Standard, state: Tableau, room: float, tolerance: float, budget: int) -> int:
    """Pivot until no reduced cost is below minus `tolerance`. Return the pivots made."""
    values, entering, row = state.short[VALUES], state.short[COLUMN], state.short[ROW]
    reduced, weights, product = state.long[REDUCED], state.long[WEIGHTS], state.short[PRODUCT]
    column, best = -1, 0.0
    for j in range(len(reduced)):
        if not weights[j]:
            _express(program, state, j)
            weights[j] = 1 + _dot(entering, entering)
        if reduced[j] < -tolerance and reduced[j] ** 2 > best * weights[j]:
            column, best = j, reduced[j] ** 2 / weights[j]
    for count in range(budget):
        if column < 0:
            return count
        _express(program, state, column)
        # Harris's test: the longest step that overshoots by no more than `room`, by a large pivot.
        limit, position, pivot = 1e300, -1, _LEAST_PIVOT
        for k in range(len(values)):
            if entering[k] > _LEAST_PIVOT and values[k] + room < limit * entering[k]:
                limit = (max(values[k], 0.0) + room) / entering[k]
        for k in range(len(values)):
            if entering[k] > pivot and values[k] <= limit * entering[k]:
                position, pivot = k, entering[k]
        if position < 0:
            return count + 1
        step, gain = max(values[position], 0.0) / pivot, reduced[column] / pivot
        weight, leaving = 1 + _dot(entering, entering), state.basis[position]
        _add_multiple(values, -step, entering)
        values[position] = step
        _read_row(state, position)
        _exchange(state, position, column, True, False)

        entered, column, best = column, -1, 0.0
        for j in range(len(reduced)):
            entry, overlap = 0.0, 0.0
            for k in range(program.starts[j], program.starts[j + 1]):
                entry += program.entries[k] * row[program.rows[k]]
                overlap += program.entries[k] * product[program.rows[k]]
            reduced[j] -= gain * entry
            entry /= pivot
            weights[j] = max(weights[j] + entry * (entry * weight - 2 * overlap), 1 + entry**2)
            if min(reduced[j] + tolerance, 0.0) ** 2 > best * weights[j] and j != entered:
                column, best = j, (reduced[j] + tolerance) ** 2 / weights[j]
        reduced[entered], weights[leaving] = 0.0, max(weight / pivot**2, 1.0)
    return budget


@helper
def _dual(program: Standard, state: Tableau, room: float, tolerance: float, budget: int) -> int:
    """Pivot until no value is below minus `tolerance`. Return the pivots made."""
    values, entering, norms = state.short[VALUES], state.short[COLUMN], state.short[NORMS]
    reduced, pivots, product = state.long[REDUCED], state.long[PIVOTS], state.short[PRODUCT]
    for k in range(len(norms)):
        norms[k] = 0.0
    for i in range(len(norms)):
        for k in range(len(norms)):
            norms[k] += state.inverse[i, k] ** 2
    for count in range(budget):
        position, best = -1, 0.0
        for k in range(len(values)):
            if values[k] < -tolerance and values[k] ** 2 > best * norms[k]:
                position, best = k, values[k] ** 2 / norms[k]
        if position < 0:
            return count
        _read_row(state, position)
        limit, column, pivot = 1e300, -1, _LEAST_PIVOT
        for j in range(len(reduced)):
            pivots[j] = entry = -_times(program, j, state.short[ROW])
            if (reduced[j] + room < limit * entry) & (entry > _LEAST_PIVOT):
                limit = (max(reduced[j], 0.0) + room) / entry
        for j in range(len(reduced)):
            if (reduced[j] <= limit * pivots[j]) & (pivots[j] > pivot):
                column, pivot = j, pivots[j]
        if column < 0:
            return count + 1
        _add_multiple(reduced, -max(reduced[column], 0.0) / pivot, pivots)
        reduced[column] = 0.0
        _express(program, state, column)
        step, norm = values[position] / entering[position], _dot(state.short[ROW], state.short[ROW])
        _add_multiple(values, -step, entering)
        values[position] = step
        _exchange(state, position, column, False, True)
        for k in range(len(norms)):
            share = -entering[k] / pivot
            norms[k] = max(norms[k] + share * (share * norm - 2 * product[k]), 1e-6)
    return budget


@kernel
def optimise(program: Standard, state: Tableau, budget: int) -> tuple[int, int]:
    """Make up to so many pivots towards the optimum, and return the outcome and their number.

    Ties would stall either method, so each first moves the other side's numbers apart a little.
    What that leaves wrong is mended by the next round, which moves them less. A column's weight
    is zero until it is known.
    """
    values, reduced = state.short[VALUES], state.long[REDUCED]
    count, shift = 0, 1e3
    while True:
        if not _refresh(program, state) < 1e-6:
            return INACCURATE, count
        largest_dual, largest_value, lowest_value, lowest_cost = 1e-30, 0.0, 0.0, 0.0
        for i in range(len(values)):
            largest_dual = max(largest_dual, abs(state.short[DUALS, i]))
            largest_value, lowest_value = (
                max(largest_value, values[i]),
                min(lowest_value, values[i]),
            )
        for j in range(len(reduced)):
            lowest_cost = min(lowest_cost, reduced[j])
        value_room, cost_room = 1e-9 + 1e-14 * largest_value, 1e-11 * largest_dual
        if lowest_value >= -value_room and lowest_cost >= -cost_room:
            return OPTIMAL, count
        if count >= budget:
            return UNFINISHED, count
        if lowest_value < -value_room:
            for j in range(len(reduced)):
                reduced[j] = abs(reduced[j]) * 0.1 if reduced[j] < 0 else reduced[j]
                reduced[j] += 10 * shift * cost_room * _jitter(j, count)
                state.long[WEIGHTS, j] = 0.0
            for j in state.basis:
                reduced[j] = 0.0
            count += 1 + _dual(program, state, cost_room / 2, value_room / 2, budget - count)
        else:
            for i in range(len(values)):
                values[i] += shift * value_room * _jitter(i, count)
            count += 1 + _primal(program, state, value_room / 2, cost_room / 2, budget - count)
            shift *= 0.03
