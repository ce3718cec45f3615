"""Two sessions for programs of few rows, on which dense algebra beats a general solver's.

Neither has to be trusted: the search proves its bounds from whatever duals it is given.
"""

from collections.abc import Callable

import numpy as np

from vpsolver.backends import _barrier, _simplex
from vpsolver.backends._barrier import DUALS, REDUCED, VALUES
from vpsolver.backends.standard import Basis, Optimum, Session, Standard, guess_basis
from vpsolver.support.compiling import Flags

_STRETCH = 30_000
"""The work of one call: enough to hide its setup, and little enough to hear Ctrl-C."""

_PIVOTS_PER_ROW = 200
"""Past so many the simplex method is taken to be lost, and the general solver takes over."""

_MAX_STEPS = 60


class Simplex:
    """The simplex method with a dense inverse. `rescue` opens a session for when it fails."""

    def __init__(self, guess: Basis, rescue: Callable[[Basis], Session]):
        self._guess, self._rescue = guess, rescue
        self._state: _simplex.Tableau | None = None
        self._rescuer: Session | None = None
        self._num_pivots = 0

    def solve(self, program: Standard, seconds: float) -> tuple[Optimum | None, float]:
        """Work for a short while. Return the optimum if it is reached, and the work done."""
        if self._rescuer is not None:
            return self._rescuer.solve(program, seconds)
        num_rows, num_columns = len(program.sides), len(program.costs)
        pivot_work = 0.5 + 0.00025 * num_rows**2 + 0.002 * len(program.rows)
        work = 30 + pivot_work * (4 + 0.001 * num_columns)
        if (state := self._state) is None:
            arrays = np.zeros((num_rows, num_rows)), np.empty(num_rows, np.int64)
            state = _simplex.Tableau(*arrays, np.empty((6, num_rows)), np.empty((3, 0)))
            _simplex.invert(program, state, self._guess)
            work += 0.00003 * num_rows**2 * len(self._guess.columns)
        if (num_old := state.long.shape[1]) < num_columns:
            long = np.zeros((3, num_columns))
            long[:, :num_old] = state.long
            state = state._replace(long=long)
        self._state = state

        budget = int(_STRETCH / pivot_work) + 100 + self._num_pivots // 10
        outcome, num_pivots = _simplex.optimise(program, state, budget)
        self._num_pivots += num_pivots
        work += num_pivots * pivot_work
        tight = np.ones(num_rows, bool)
        tight[state.basis[state.basis < 2 * num_rows] % num_rows] = False
        self._guess = Basis(state.basis[state.basis >= 2 * num_rows], tight)
        if outcome == _simplex.OPTIMAL:
            self._num_pivots = 0
            values = np.zeros(num_columns)
            values[state.basis] = state.short[_simplex.VALUES]
            return Optimum(values, state.short[_simplex.DUALS].copy(), self._guess), work
        if outcome == _simplex.INACCURATE:
            self._state = None
            self._num_pivots += _PIVOTS_PER_ROW * num_rows // 4
        if self._num_pivots > _PIVOTS_PER_ROW * num_rows:
            self._rescuer = self._rescue(self._guess)
        return None, work

    def keep(self, kept: Flags) -> None:
        """Hear that the program has lost all but some columns."""
        places = np.cumsum(kept) - 1
        if self._rescuer is not None:
            self._rescuer.keep(kept)
        elif (state := self._state) is not None:
            long = np.ascontiguousarray(state.long[:, kept])
            self._state = state._replace(basis=places[state.basis], long=long)


class Barrier:
    """An interior-point method that stops early, so that its duals are central and steady.

    Attributes
    ----------
    accuracy
        The share of the cost by which the optimum may be missed.
    """

    def __init__(self) -> None:
        self.accuracy = 1e-2
        self._point: _barrier.Point | None = None
        self._num_steps = 0
        self._is_warm = False

    def solve(self, program: Standard, seconds: float) -> tuple[Optimum | None, float]:
        """Work for a short while. Return the optimum if it is reached, and the work done."""
        num_rows, num_entries = len(program.sides), len(program.rows)
        per_entry = 0.003 * (4 + num_entries / len(program.costs))
        step_work = 10 + 1.4e-5 * num_rows**3 + per_entry * num_entries
        point = self._point
        if point is None or point.long.shape[1] != len(program.costs):
            point = self._restart(program)
        work = 100.0
        while work < _STRETCH:
            cost, gap, error = _barrier.measure(program, point)
            allowed = self.accuracy * abs(cost)
            # Where the gap closes long before the errors do, the point is stuck at the boundary.
            stuck = not gap > 1e-4 * error or self._num_steps >= _MAX_STEPS
            if stuck and self._is_warm and not error < max(allowed, 1e-7 * abs(cost)):
                self._point = None
                point = self._restart(program)
            elif stuck or max(gap, error) <= allowed:
                self._num_steps = 0
                values, duals = np.nan_to_num(point.long[VALUES]), np.nan_to_num(point.short[DUALS])
                return Optimum(values, duals, guess_basis(program, values, duals)), work
            else:
                _barrier.advance(program, point, gap)
                self._num_steps += 1
                work += step_work
        return None, work

    def keep(self, kept: Flags) -> None:
        """Hear that the program has lost all but some columns."""
        assert self._point is not None
        self._point = self._point._replace(long=np.ascontiguousarray(self._point.long[:, kept]))

    def _restart(self, program: Standard) -> _barrier.Point:
        """Step back from the last point into the interior, as far as the new columns cut it off."""
        last, num_rows = self._point, len(program.sides)
        order = -(-num_rows // 4) * 4
        normal = np.zeros((order, order)) if last is None else last.normal
        point = _barrier.Point(normal, np.zeros((3, num_rows)), np.empty((6, len(program.costs))))
        typical = np.abs(program.costs[2 * num_rows :]).sum() / len(program.costs) or 1.0
        reduced, depth = program.costs, 0.3 * typical
        amount = 6 * (np.abs(program.sides).sum() + 1) / np.abs(program.entries).sum()
        if last is not None:
            point.short[DUALS] = duals = np.nan_to_num(last.short[DUALS])
            worth = np.append(program.entries * duals[program.rows], 0)
            reduced = program.costs - np.add.reduceat(worth, program.starts[:-1])
            depth, amount = max(-0.3 * reduced.min(), 1e-12 * typical), amount * 0.15
        point.long[REDUCED] = np.maximum(np.abs(reduced), depth)
        point.long[VALUES] = amount * depth / point.long[REDUCED]
        if last is not None:
            point.long[VALUES, : last.long.shape[1]] += np.nan_to_num(last.long[VALUES])
        self._point, self._num_steps, self._is_warm = point, 0, last is not None
        return point
