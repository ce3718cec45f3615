"""The hash tables in which the graph's kernels keep states, labels and arcs."""

import numpy as np
from numpy.typing import NDArray

from vpsolver.graph import _construct
from vpsolver.graph.budget import Budget
from vpsolver.problem.problem import UNLIMITED
from vpsolver.support.arrays import IntArray

STEPS = 1 << 19
"""The work of one kernel call, between two looks at the clock."""


class RowSet:
    """Distinct rows of whole numbers, with a hash table that is at most half full.

    A row may end with notes, which do not count in telling rows apart.
    """

    def __init__(self, size: int, width: int, num_notes: int = 0):
        self.width = width
        self.size = 0
        """The rows that `number` has entered."""
        self.rows = np.empty((size, width + num_notes), np.int64)
        self.slots = np.zeros(2 << (size - 1).bit_length(), np.int32)

    @property
    def arrays(self) -> tuple[IntArray, NDArray[np.int32]]:
        """What a kernel takes."""
        return self.rows, self.slots

    @property
    def num_bytes(self) -> int:
        """The memory in use."""
        return self.rows.nbytes + self.slots.nbytes

    def number(self, rows: IntArray, budget: Budget, held: int) -> IntArray:
        """Return the number of each of some rows, entering those that are new."""
        self.make_room(self.size, len(rows), budget, held + self.num_bytes)
        numbers = np.empty(len(rows), np.int64)
        self.size = _construct.number_rows(*self.arrays, self.size, rows, numbers)
        return numbers

    def make_room(self, num_rows: int, wanted: int, budget: Budget, held: int) -> None:
        """Double until more rows are free than are wanted, with `held` bytes in use already."""
        while num_rows + wanted >= len(self.rows):
            budget.check(held + self.num_bytes if num_rows < 2**30 - wanted else UNLIMITED)
            held += self.num_bytes
            rows = np.empty((2 * len(self.rows), self.rows.shape[1]), np.int64)
            rows[:num_rows] = self.rows[:num_rows]
            self.rows, self.slots = rows, np.zeros(2 * len(self.slots), np.int32)
            for start in range(0, num_rows, STEPS):
                budget.clock.check()
                _construct.rehash(rows, self.slots, self.width, start, min(start + STEPS, num_rows))
