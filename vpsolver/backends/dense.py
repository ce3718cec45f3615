"""Two sessions for programs of few rows, on which dense algebra beats a general solver's.

Neither has to be trusted: the search proves its bounds from whatever duals it is given.
"""

import logging
from collections.abc import Callable

import numpy as np

from vpsolver.backends import _barrier, _simplex
from vpsolver.backends._barrier import DUALS, REDUCED, VALUES
from vpsolver.backends.standard import Basis, Optimum, Session, Standard, guess_basis
from vpsolver.support.compiling import Flags

_logger = logging.getLogger("vpsolver")

_STRETCH = 30_000
"""The work of one call: enough to hide its setup, and little enough to hear Ctrl-C."""

_PIVOTS_PER_ROW = 200
"""Past so many the simplex method is taken to be lost, and the general solver takes over."""

_MAX_STEPS = 60
"""Past so many steps the barrier method is taken to be stuck."""

_LEAST_COST = 1e-6
"""An accuracy is a share of at least this cost, since an optimum of 0 is never reached."""

_USELESS = 1e-3
"""A barrier method that is stuck at a greater error than this share of the cost has failed."""

_HUGE = 1e30
"""No value or dual of a master comes near this, unless the method has diverged."""


class _Rescued:
    """A method of ours. If it fails, a session that `rescue` opens takes over for good."""

    def __init__(self, guess: Basis, rescue: Callable[[Basis], Session]):
        self._guess, self._rescue = guess, rescue
        self._rescuer: Session | None = None

    @property
    def has_failed(self) -> bool:
        """Whether the other session has taken over."""
        return self._rescuer is not None

    def solve(self, program: Standard, seconds: float) -> tuple[Optimum | None, float]:
        """Work for a short while. Return the optimum if it is reached, and the work done."""
        if self._rescuer is not None:
            return self._rescuer.solve(program, seconds)
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                optimum, work = self._advance(program)
            if optimum and not np.abs(np.append(optimum.values, optimum.duals)).max() < _HUGE:
                raise FloatingPointError("its solution is not finite")
        except ArithmeticError as error:
            _logger.info("the back end takes over from our %s: %s", type(self).__name__, error)
            columns, tight = self._guess
            self._rescuer = self._rescue(Basis(columns[columns < len(program.costs)], tight))
            return None, _STRETCH
        return optimum, work

    def keep(self, kept: Flags) -> None:
        """Hear that the program has lost all but some columns."""
        if self._rescuer is not None:
            self._rescuer.keep(kept)
        else:
            self._keep(kept)

    def _advance(self, program: Standard) -> tuple[Optimum | None, float]:
        raise NotImplementedError

    def _keep(self, kept: Flags) -> None:
        raise NotImplementedError


class Simplex(_Rescued):
    """The simplex method with a dense inverse."""

    _state: _simplex.Tableau | None = None
    _num_pivots = 0

    def _advance(self, program: Standard) -> tuple[Optimum | None, float]:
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
            raise FloatingPointError("it has not reached the optimum in a great many pivots")
        return None, work

    def _keep(self, kept: Flags) -> None:
        if (state := self._state) is not None:
            places = np.cumsum(kept) - 1
            long = np.ascontiguousarray(state.long[:, kept])
            self._state = state._replace(basis=places[state.basis], long=long)


class Barrier(_Rescued):
    """An interior-point method that stops early, so that its duals are central and steady.

    Attributes
    ----------
    accuracy
        The share of the cost by which the optimum may be missed.
    """

    accuracy = 1e-2
    _point: _barrier.Point | None = None
    _num_steps = 0
    _is_warm = False

    def _advance(self, program: Standard) -> tuple[Optimum | None, float]:
        num_rows, num_entries = len(program.sides), len(program.rows)
        per_entry = 0.003 * (4 + num_entries / len(program.costs))
        step_work = 10 + 1.4e-5 * num_rows**3 + per_entry * num_entries
        point = self._point
        if point is None or point.long.shape[1] != len(program.costs):
            point = self._restart(program)
        work = 100.0
        while work < _STRETCH:
            cost, gap, error = _barrier.measure(program, point)
            size = max(abs(cost), _LEAST_COST)
            allowed = self.accuracy * size
            # Where the gap closes long before the errors do, the point is stuck at the boundary.
            stuck = not gap > 1e-4 * error or self._num_steps >= _MAX_STEPS
            if stuck and self._is_warm and not error < max(allowed, 1e-7 * size):
                self._point = None
                point = self._restart(program)
            elif stuck and not gap + error < max(self.accuracy, _USELESS) * max(size, 1):
                raise FloatingPointError("it is stuck far from the optimum")
            elif stuck or max(gap, error) <= allowed:
                self._num_steps = 0
                values, duals = point.long[VALUES].copy(), point.short[DUALS].copy()
                return Optimum(values, duals, guess_basis(program, values, duals)), work
            else:
                _barrier.advance(program, point, gap)
                self._num_steps += 1
                work += step_work
        return None, work

    def _keep(self, kept: Flags) -> None:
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
            point.short[DUALS] = duals = last.short[DUALS]
            worth = np.append(program.entries * duals[program.rows], 0)
            reduced = program.costs - np.add.reduceat(worth, program.starts[:-1])
            depth, amount = max(-0.3 * reduced.min(), 1e-12 * typical), amount * 0.15
        point.long[REDUCED] = np.maximum(np.abs(reduced), depth)
        point.long[VALUES] = amount * depth / point.long[REDUCED]
        if last is not None:
            point.long[VALUES, : last.long.shape[1]] += last.long[VALUES]
        self._point, self._num_steps, self._is_warm = point, 0, last is not None
        return point
