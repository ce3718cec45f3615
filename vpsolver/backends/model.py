"""What a back end is given, and what it gives back. None of it knows about packing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from math import inf
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Floats: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Minimise ``costs @ x`` for ``row_lower <= matrix @ x <= row_upper``, ``0 <= x <= upper``."""

    costs: Floats
    matrix: "csc_array[np.float64]"
    row_lower: Floats
    row_upper: Floats
    upper: Floats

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
    time_limit, node_limit
        Where to stop early.
    gap
        Stop when the objective is no more than this above the bound.
    seed
        For the solver's own random choices.
    options
        The solver's own options, which override all of the above.
    """

    integer: bool = True
    time_limit: float = inf
    node_limit: int | None = None
    gap: float = 0.0
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)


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
    values: Floats | None = None
    bound: float = -inf
    duals: Floats | None = None


Report: TypeAlias = Callable[[Solution], None]
"""Receives each improvement while a solver runs."""
