"""What a back end is given, and what it gives back. None of it knows about packing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from vpsolver.support.arrays import FloatArray

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_TOLERANCE = 1e-6
"""By how much a solver's values may miss a row. It is the usual default of solvers."""

_BARRIER_NONZEROS = 5000
"""With no more nonzeros than this, the simplex method is quicker than a barrier method."""

_BARRIER_ROWS = 500
"""With no more rows than this, the simplex method is quicker than a barrier method."""


class RowSelection(NamedTuple):
    """A choice among the rows of a model, all with one sense.

    Attributes
    ----------
    picks
        A sparse matrix that picks each of them from the model's rows, with a sign.
    rhs
        Their right-hand sides.
    """

    picks: Any
    rhs: FloatArray


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise ``costs @ x`` for ``row_lower <= matrix @ x <= row_upper``, ``0 <= x <= upper``."""

    costs: FloatArray
    matrix: "csc_array[np.float64]"
    row_lower: FloatArray
    row_upper: FloatArray
    upper: FloatArray

    @classmethod
    def trivial(cls) -> "LinearModel":
        """Return a model of one variable and one row."""
        from scipy.sparse import csc_array

        return cls(
            costs=np.ones(1),
            matrix=csc_array(np.ones((1, 1))),
            row_lower=np.ones(1),
            row_upper=np.full(1, inf),
            upper=np.full(1, inf),
        )

    @property
    def is_bounded(self) -> bool:
        """Whether the objective plainly cannot fall without end."""
        return bool((self.costs >= 0).all())

    @property
    def suits_barrier(self) -> bool:
        """Whether the relaxation is so large that the simplex method would stall on its ties."""
        return bool(self.matrix.nnz > _BARRIER_NONZEROS and self.matrix.shape[0] > _BARRIER_ROWS)

    def admits(self, values: FloatArray) -> bool:
        """Say whether values satisfy every row, within a solver's tolerance."""
        sums = np.asarray(self.matrix @ values)
        holds = (self.row_lower - _TOLERANCE <= sums) & (sums <= self.row_upper + _TOLERANCE)
        return bool(holds.all())

    def as_equalities_and_upper_limits(self) -> tuple[RowSelection, RowSelection]:
        """Return the rows as ``picks @ matrix @ x == rhs`` and ``picks @ matrix @ x <= rhs``.

        A row with two different finite bounds is in the second selection twice.
        """
        from scipy.sparse import eye_array, vstack

        identity = eye_array(len(self.row_lower), format="csr")
        is_equality = self.row_lower == self.row_upper
        has_upper = ~is_equality & (self.row_upper < inf)
        has_lower = ~is_equality & (self.row_lower > -inf)
        equalities = RowSelection(picks=identity[is_equality], rhs=self.row_lower[is_equality])
        upper_limits = RowSelection(
            picks=vstack([identity[has_upper], -identity[has_lower]], "csr"),
            rhs=np.concatenate([self.row_upper[has_upper], -self.row_lower[has_lower]]),
        )
        return equalities, upper_limits

    def minimising_shortfall(self) -> "LinearModel":
        """Return the model in which rows may be missed, and whose cost is by how much they are."""
        from scipy.sparse import eye_array, hstack

        identity = eye_array(len(self.row_lower), format="csc")
        missing = hstack([identity[:, self.row_lower > 0], -identity[:, self.row_upper < 0]], "csc")
        return replace(
            self,
            costs=np.append(np.zeros(len(self.costs)), np.ones(missing.shape[1])),
            matrix=hstack([self.matrix, missing], "csc"),
            upper=np.append(self.upper, np.full(missing.shape[1], inf)),
        )

    def with_variables(self, uppers: Sequence[float]) -> "LinearModel":
        """Return the model with further variables up to `uppers`, in no row and at no cost."""
        matrix: Any = self.matrix.copy()
        matrix.resize((matrix.shape[0], matrix.shape[1] + len(uppers)))
        costs = np.pad(self.costs, (0, len(uppers)))
        return replace(self, costs=costs, matrix=matrix, upper=np.append(self.upper, uppers))

    def with_rows(self, rows: Any, lower: Any, upper: Any) -> "LinearModel":
        """Return the model with more rows, given as a dense or sparse matrix."""
        from scipy.sparse import csc_array, vstack

        rows = csc_array(rows)
        return replace(
            self,
            matrix=vstack([self.matrix, rows], format="csc"),
            row_lower=np.concatenate([self.row_lower, np.broadcast_to(lower, rows.shape[0])]),
            row_upper=np.concatenate([self.row_upper, np.broadcast_to(upper, rows.shape[0])]),
        )


@dataclass(frozen=True)
class Settings:
    """How to solve a model.

    Attributes
    ----------
    integer
        Whether all variables are whole numbers, or none.
    time_limit
        The seconds after which to stop.
    gap
        Stop when the objective is no more than this above the bound.
    seed
        For the solver's own random choices.
    threads
        The most threads that the solver may use.
    options
        The solver's own options, which override all of the above.
    shared
        Where a back end may keep what its runs for one call have in common, such as a licence.
    """

    integer: bool = True
    time_limit: float = inf
    gap: float = 0.0
    seed: int = 0
    threads: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)
    shared: dict[str, Any] = field(default_factory=dict)


class Outcome(Enum):
    """Why a solver stopped."""

    SOLVED = auto()
    INFEASIBLE = auto()
    TIME_LIMIT = auto()
    OTHER_LIMIT = auto()


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer, final or so far.

    Attributes
    ----------
    outcome
        Why it stopped.
    values
        The best values of the variables, if any are known.
    bound
        No solution has a lower objective.
    duals
        For a solved relaxation, how fast the objective grows with each row's bound.
    """

    outcome: Outcome
    values: FloatArray | None = None
    bound: float = -inf
    duals: FloatArray | None = None


Report: TypeAlias = Callable[[Solution], None]
"""Receives each improvement while a solver runs."""
