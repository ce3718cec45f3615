"""Two sessions for programs of few rows, on which dense algebra beats a general solver's.

Neither has to be trusted: the search proves its bounds from whatever duals it is given.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from vpsolver.backends import _barrier, _simplex
from vpsolver.backends._barrier import DUALS, REDUCED, VALUES
from vpsolver.backends.standard import Basis, Optimum, Session, StandardForm, guess_basis
from vpsolver.support.compiling import Flags

_logger = logging.getLogger("vpsolver")

_WORK_PER_CALL = 30_000
"""The work of one call: enough to hide its setup, and little enough to hear Ctrl-C."""

_PIVOTS_PER_ROW = 200
"""The pivots for each row after which the simplex method is taken to be lost. With fewer, the
slower general solver would take over programs that were merely hard."""

_MAX_STEPS = 60
"""The steps after which the barrier method is taken to be stuck. With fewer, it would give up on
programs that were merely hard."""

_LEAST_COST = 1e-6
"""An accuracy is a share of at least this cost, since an optimum of 0 is never reached."""

_USELESS = 1e-3
"""A barrier method that is stuck at a greater error than this share of the cost has failed."""

_HUGE = 1e30
"""No value or dual of a master comes near this, unless the method has diverged."""


class _DenseSession(ABC):
    """A `Session` by a method of ours. If that fails, one that `rescue` opens takes over for good.

    A method fails by raising an `ArithmeticError`.
    """

    def __init__(self, guess: Basis, rescue: Callable[[Basis], Session]):
        self._guess = guess
        self._rescue = rescue
        self._rescuer: Session | None = None

    @property
    def has_failed(self) -> bool:
        """Whether the method has failed, so that the general solver has taken over."""
        return self._rescuer is not None

    def solve(self, program: StandardForm, seconds: float) -> tuple[Optimum | None, float]:
        """Work for a short while. Return the optimum if it is reached, and the work done."""
        if self._rescuer is not None:
            return self._rescuer.solve(program, seconds)
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                optimum, work = self._advance(program)
            # The comparison is negated so that a NaN fails it.
            if optimum and not np.abs(np.append(optimum.values, optimum.duals)).max() < _HUGE:
                raise FloatingPointError("its solution is not finite")
        except ArithmeticError as error:
            _logger.info("the back end takes over from our %s: %s", type(self).__name__, error)
            columns, tight = self._guess
            guess = Basis(columns=columns[columns < len(program.costs)], tight=tight)
            self._rescuer = self._rescue(guess)
            return None, _WORK_PER_CALL
        return optimum, work

    def keep(self, kept: Flags) -> None:
        """Drop the columns that are not marked in `kept`. None of those may be in the basis."""
        if self._rescuer is not None:
            self._rescuer.keep(kept)
        else:
            self._keep(kept)

    @abstractmethod
    def _advance(self, program: StandardForm) -> tuple[Optimum | None, float]:
        """Run the method for a short while. Return the optimum if it is reached, and the work."""

    @abstractmethod
    def _keep(self, kept: Flags) -> None:
        """Drop from the method's state the columns that are not marked in `kept`."""


class Simplex(_DenseSession):
    """The simplex method with a dense inverse.

    Parameters
    ----------
    guess
        The basis to start from.
    rescue
        Opens the session that takes over if this one fails.
    work_per_call
        About how much one call of `solve` may do.
    pivots_per_row
        The pivots, for each row, after which a program that is still not solved counts as failed.
    """

    def __init__(
        self,
        guess: Basis,
        rescue: Callable[[Basis], Session],
        *,
        work_per_call: float = _WORK_PER_CALL,
        pivots_per_row: int = _PIVOTS_PER_ROW,
    ):
        super().__init__(guess, rescue)
        self._work_per_call = work_per_call
        self._pivots_per_row = pivots_per_row
        self._tableau: _simplex.Tableau | None = None
        self._num_pivots = 0
        """The pivots since the last optimum."""

    def _advance(self, program: StandardForm) -> tuple[Optimum | None, float]:
        num_rows = len(program.rhs)
        num_columns = len(program.costs)
        pivot_work = 0.5 + 0.00025 * num_rows**2 + 0.002 * len(program.rows)
        work = 30 + pivot_work * (4 + 0.001 * num_columns)
        if self._tableau is None:
            self._tableau = _first_tableau(program, self._guess)
            work += 0.00003 * num_rows**2 * len(self._guess.columns)
        tableau = self._tableau = _widened(self._tableau, num_columns)

        # Each call perturbs the program anew, so calls of a fixed length might never end.
        max_pivots = int(self._work_per_call / pivot_work) + 100 + self._num_pivots // 10
        outcome, num_pivots = _simplex.optimise(program, tableau, max_pivots)
        self._num_pivots += num_pivots
        work += num_pivots * pivot_work
        self._guess = _basis_of(tableau)

        if outcome == _simplex.OPTIMAL:
            self._num_pivots = 0
            values = np.zeros(num_columns)
            values[tableau.basis] = tableau.by_row[_simplex.VALUES]
            duals = tableau.by_row[_simplex.DUALS].copy()
            return Optimum(values=values, duals=duals, basis=self._guess), work
        patience = self._pivots_per_row * num_rows
        if outcome == _simplex.INACCURATE:
            self._tableau = None
            self._num_pivots += patience // 4
        if self._num_pivots > patience:
            raise FloatingPointError("it has not reached the optimum in a great many pivots")
        return None, work

    def _keep(self, kept: Flags) -> None:
        if self._tableau is not None:
            new_numbers = np.cumsum(kept) - 1
            self._tableau = self._tableau._replace(
                basis=new_numbers[self._tableau.basis],
                by_column=np.ascontiguousarray(self._tableau.by_column[:, kept]),
            )


def _first_tableau(program: StandardForm, guess: Basis) -> _simplex.Tableau:
    """Return the tableau of a basis near `guess`, which has no entries for the columns yet."""
    num_rows = len(program.rhs)
    tableau = _simplex.Tableau(
        inverse=np.zeros((num_rows, num_rows)),
        basis=np.empty(num_rows, np.int64),
        by_row=np.empty((_simplex.NUM_BY_ROW, num_rows)),
        by_column=np.empty((_simplex.NUM_BY_COLUMN, 0)),
    )
    _simplex.invert(program, tableau, guess)
    return tableau


def _widened(tableau: _simplex.Tableau, num_columns: int) -> _simplex.Tableau:
    """Return the tableau with zeros for the columns that the program has gained."""
    num_old = tableau.by_column.shape[1]
    if num_old >= num_columns:
        return tableau
    by_column = np.zeros((_simplex.NUM_BY_COLUMN, num_columns))
    by_column[:, :num_old] = tableau.by_column
    return tableau._replace(by_column=by_column)


def _basis_of(tableau: _simplex.Tableau) -> Basis:
    """Return a tableau's basis, in the form that any session can start from."""
    num_rows = len(tableau.basis)
    is_slack = tableau.basis < 2 * num_rows
    tight = np.ones(num_rows, bool)
    tight[tableau.basis[is_slack] % num_rows] = False
    return Basis(columns=tableau.basis[~is_slack], tight=tight)


class Barrier(_DenseSession):
    """An interior-point method that stops early, so that its duals are central and steady.

    Attributes
    ----------
    accuracy
        The share of the cost by which the optimum may be missed.
    """

    def __init__(self, guess: Basis, rescue: Callable[[Basis], Session]):
        super().__init__(guess, rescue)
        self.accuracy = 1e-2
        self._point: _barrier.Point | None = None
        self._num_steps = 0
        self._is_warm = False
        """Whether the steps so far began near the point of an earlier program."""

    def _advance(self, program: StandardForm) -> tuple[Optimum | None, float]:
        num_rows = len(program.rhs)
        num_entries = len(program.rows)
        per_entry = 0.003 * (4 + num_entries / len(program.costs))
        step_work = 10 + 1.4e-5 * num_rows**3 + per_entry * num_entries
        point = self._point
        if point is None or point.by_column.shape[1] != len(program.costs):
            point = self._restart(program, point)

        work = 100.0
        while work < _WORK_PER_CALL:
            cost, gap, error = _barrier.measure(program, point)
            size = max(abs(cost), _LEAST_COST)
            allowed = self.accuracy * size
            # Where the gap closes long before the errors do, the point is stuck at the boundary.
            # The comparisons are negated so that a NaN counts as the worst case.
            is_stuck = not gap > 1e-4 * error or self._num_steps >= _MAX_STEPS
            if is_stuck and self._is_warm and not error < max(allowed, 1e-7 * size):
                point = self._restart(program, None)
            elif is_stuck and not gap + error < max(self.accuracy, _USELESS) * max(size, 1):
                raise FloatingPointError("it is stuck far from the optimum")
            elif is_stuck or max(gap, error) <= allowed:
                self._num_steps = 0
                values = point.by_column[VALUES].copy()
                duals = point.by_row[DUALS].copy()
                basis = guess_basis(program, values=values, duals=duals)
                return Optimum(values=values, duals=duals, basis=basis), work
            else:
                _barrier.advance(program, point, gap)
                self._num_steps += 1
                work += step_work
        return None, work

    def _keep(self, kept: Flags) -> None:
        assert self._point is not None
        self._point = self._point._replace(
            by_column=np.ascontiguousarray(self._point.by_column[:, kept])
        )

    def _restart(self, program: StandardForm, last: _barrier.Point | None) -> _barrier.Point:
        """Begin the steps again, near the point `last` if there is one, and return the start."""
        self._point = _interior_point(program, last)
        self._num_steps = 0
        self._is_warm = last is not None
        return self._point


def _interior_point(program: StandardForm, last: _barrier.Point | None) -> _barrier.Point:
    """Return a point whose values and reduced costs are positive, with about equal products.

    It steps back from `last` into the interior, as far as the new columns cut that point off.
    """
    num_rows = len(program.rhs)
    num_columns = len(program.costs)
    order = -(-num_rows // 4) * 4
    point = _barrier.Point(
        normal=np.zeros((order, order)) if last is None else last.normal,
        by_row=np.zeros((_barrier.NUM_BY_ROW, num_rows)),
        by_column=np.empty((_barrier.NUM_BY_COLUMN, num_columns)),
    )
    typical_cost = np.abs(program.costs[2 * num_rows :]).sum() / num_columns or 1.0
    typical_value = 6 * (np.abs(program.rhs).sum() + 1) / np.abs(program.entries).sum()
    if last is None:
        reduced = program.costs
        depth = 0.3 * typical_cost
    else:
        duals = last.by_row[DUALS]
        point.by_row[DUALS] = duals
        terms = np.append(program.entries * duals[program.rows], 0)
        reduced = program.costs - np.add.reduceat(terms, program.starts[:-1])
        depth = max(-0.3 * reduced.min(), 1e-12 * typical_cost)
        typical_value *= 0.15
    point.by_column[REDUCED] = np.maximum(np.abs(reduced), depth)
    point.by_column[VALUES] = typical_value * depth / point.by_column[REDUCED]
    if last is not None:
        point.by_column[VALUES, : last.by_column.shape[1]] += last.by_column[VALUES]
    return point
