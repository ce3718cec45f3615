"""The growing hash tables in which the graph's kernels keep states, labels and arcs."""

import numpy as np

from vpsolver.graph import _construct
from vpsolver.graph._construct import RowTable
from vpsolver.graph.budget import Budget
from vpsolver.problem.problem import UNLIMITED
from vpsolver.support.arrays import IntArray

STEPS = 1 << 19
"""The work of one kernel call. More hides the cost of calling, and less keeps a deadline closer."""

_MAX_ROWS = 2**30
"""Beyond this, the rows of a doubled table could not be numbered in its 32-bit slots."""


class RowSet:
    """Distinct rows of whole numbers, with a hash table that is at most half full.

    Parameters
    ----------
    capacity
        The rows that there is room for at first.
    width
        The columns that tell rows apart.
    num_notes
        Further columns at the end of a row, which do not.

    Attributes
    ----------
    table
        The arrays, as a kernel takes them.
    size
        The rows that `number` has entered. A kernel that enters rows keeps its own count.
    """

    def __init__(self, capacity: int, width: int, num_notes: int = 0):
        self.width = width
        self.size = 0
        self.table = RowTable(
            rows=np.empty((capacity, width + num_notes), np.int64),
            slots=np.zeros(2 << (capacity - 1).bit_length(), np.int32),
        )

    @property
    def rows(self) -> IntArray:
        """The rows in the order in which they were entered, and then the free ones."""
        return self.table.rows

    @property
    def num_bytes(self) -> int:
        """The memory of the rows and the hash table."""
        return self.table.rows.nbytes + self.table.slots.nbytes

    def number(self, rows: IntArray, budget: Budget, held: int) -> IntArray:
        """Return the number of each of `rows`, entering those that are new.

        `held` is the bytes of the budget that are in use outside this set.
        """
        self.make_room(self.size, len(rows), budget, held + self.num_bytes)
        numbers = np.empty(len(rows), np.int64)
        self.size = _construct.number_rows(self.table, size=self.size, new=rows, numbers=numbers)
        return numbers

    def make_room(self, num_rows: int, wanted: int, budget: Budget, held: int) -> None:
        """Double the table until more than `wanted` rows are free after the first `num_rows`.

        `held` is the bytes of the budget that are in use, with those of this set.
        """
        while num_rows + wanted >= len(self.rows):
            held += self.num_bytes
            budget.check(held if num_rows + wanted < _MAX_ROWS else UNLIMITED)
            self._double(num_rows)
            for start in range(0, num_rows, STEPS):
                budget.clock.check()
                stop = min(start + STEPS, num_rows)
                _construct.rehash(self.table, width=self.width, start=start, stop=stop)

    def _double(self, num_rows: int) -> None:
        """Move the first `num_rows` rows to a table twice as large, whose slots are all free."""
        rows = np.empty((2 * len(self.rows), self.rows.shape[1]), np.int64)
        rows[:num_rows] = self.rows[:num_rows]
        self.table = RowTable(rows=rows, slots=np.zeros(2 * len(self.table.slots), np.int32))
