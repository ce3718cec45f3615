"""Linear programs that gain columns and are solved again, in the form that all sessions take."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from vpsolver.support.compiling import Flags, Floats, Ints, Places


class Standard(NamedTuple):
    """Minimise ``costs @ x`` for ``matrix @ x == sides`` and ``x >= 0``, in compressed columns.

    With m rows, column i is the unit vector of row i, and column m + i is its negative. At no cost
    such a column is a slack, and at a high one it stands in for what is missing. So the program
    always has a solution.
    """

    starts: Places
    rows: Places
    entries: Floats
    costs: Floats
    sides: Floats


class Basis(NamedTuple):
    """A guess at an optimal basis: some columns, and the rows whose slack it leaves out."""

    columns: Ints
    tight: Flags


@dataclass(frozen=True, eq=False)
class Optimum:
    """The values of a program's columns, and the duals of its rows."""

    values: Floats
    duals: Floats
    basis: Basis


class Session(Protocol):
    """Solves one program again and again. Between calls it may gain columns or change costs."""

    def solve(self, program: Standard, seconds: float) -> tuple[Optimum | None, float]:
        """Work for a short while. Return the optimum if it is reached, and the work done."""

    def keep(self, kept: Flags) -> None:
        """Hear that the program has lost all but some columns, of which none was in the basis."""


def guess_basis(program: Standard, values: Floats, duals: Floats) -> Basis:
    """Return the columns that a solution uses, most used first, and its rows that bind."""
    num_rows = len(duals)
    used = 2 * num_rows + np.argsort(-values[2 * num_rows :], kind="stable")[: 2 * num_rows]
    slack = values[:num_rows] + values[num_rows : 2 * num_rows]
    return Basis(used[values[used] > 1e-7], slack <= np.abs(duals) + 1e-9)
