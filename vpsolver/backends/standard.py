"""Linear programs that gain columns and are solved again, in the form that all sessions take."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from vpsolver.support.compiling import Flags, Floats, Ints, Places

_LEAST_VALUE = 1e-7
"""A column with no greater value than this is taken to be unused: it is solvers' tolerance."""


class StandardForm(NamedTuple):
    """Minimise ``costs @ x`` for ``matrix @ x == rhs`` and ``x >= 0``, in compressed columns.

    With m rows, column i is the unit vector of row i, and column m + i is its negative. At no cost
    such a column is a slack, and at a high one it stands in for what is missing. So the program
    always has a solution.

    Attributes
    ----------
    starts, rows, entries
        Column j has ``entries[k]`` in row ``rows[k]``, for k from ``starts[j]`` to the next start.
    costs
        The cost of each column.
    rhs
        The right-hand side of each row.
    """

    starts: Places
    rows: Places
    entries: Floats
    costs: Floats
    rhs: Floats


class Basis(NamedTuple):
    """A guess at an optimal basis: its `columns`, and the `tight` rows, whose slacks it lacks."""

    columns: Ints
    tight: Flags


@dataclass(frozen=True, eq=False)
class Optimum:
    """The values of a program's columns, the duals of its rows, and a basis to start from again."""

    values: Floats
    duals: Floats
    basis: Basis


class Session(Protocol):
    """Solves one program again and again. Between calls it may gain columns or change costs."""

    def solve(self, program: StandardForm, seconds: float) -> tuple[Optimum | None, float]:
        """Work for a short while. Return the optimum if it is reached, and the work done."""

    def keep(self, kept: Flags) -> None:
        """Drop the columns that are not marked in `kept`. None of those may be in the basis."""


def guess_basis(program: StandardForm, values: Floats, duals: Floats) -> Basis:
    """Return the columns that a solution uses, most used first, and its rows that bind."""
    num_rows = len(duals)
    num_slacks = 2 * num_rows
    largest = num_slacks + np.argsort(-values[num_slacks:], kind="stable")[: 2 * num_rows]
    slacks = values[:num_rows] + values[num_rows:num_slacks]
    return Basis(
        columns=largest[values[largest] > _LEAST_VALUE], tight=slacks <= np.abs(duals) + 1e-9
    )
