"""What each operation of the search counts as, so that turns depend on counts and not on a clock.

A phase is a generator that yields its *work* after each short stretch. A unit of work is about a
microsecond. The rates come from profiles. A wrong one makes turns unfair, but no result wrong.
"""

from collections.abc import Generator
from typing import NamedTuple, TypeAlias, TypeVar

_Value = TypeVar("_Value")
Work: TypeAlias = Generator[float, None, _Value]


class Rate(NamedTuple):
    """The work of one call, and of each unit of its size."""

    fixed: float
    each: float = 0.0

    def __call__(self, size: float = 0) -> float:
        """Return the work of a call of this size."""
        return self.fixed + self.each * size


IDLE = 5000.0
"""What a phase yields when it has nothing to do. With less it would be asked again too often."""
DELAY = 8000.0
"""What a local search lets pass before each attempt, in which the easy problems are solved."""

# For code that has no rate of its own. The size is what the name counts.
PYTHON_STEPS = Rate(100, 1.0)
ARRAY_ENTRIES = Rate(300, 0.02)
KERNEL_STEPS = Rate(30, 0.005)

SIMPLE_BOUND = Rate(50, 0.2)  # For each item type.
OPEN_MASTER = Rate(500, 0.1)  # For each entry of its columns.
SCAN_POOL = Rate(300, 0.003)  # For each entry of its columns.
NONLINEAR_ROW = 0.2  # What such a row adds to a scan, as a share.
ROUND_SOLUTION = Rate(700, 5)  # For each pattern in use.
DIVE_STEP = Rate(400, 0.01)  # For each entry of the pool.
RESTART = Rate(1000)
SMALL_PROGRAM = Rate(2000, 1.0)  # For each entry.
MIX_NODE = Rate(300, 0.5)  # For each inequality and kind.
EXACT_PIVOT = Rate(30, 0.15)  # For each entry of the tableau.
EXACT_NODE = Rate(200, 0.2)  # For each entry of the tableau.
GROUP_STEP = Rate(5, 1.5)  # For each sum of remainders.

BUILD_GRAPH = Rate(0, 2000)  # For each mebibyte.
LONGEST_PATHS = Rate(150, 0.01)  # For each arc.
READ_COLUMNS = Rate(60, 0.02)  # For each entry that a pricing kernel wrote.
LIST_PATHS = Rate(0, 0.01)  # For each step.
KNAPSACK_TABLE = Rate(350, 0.0005)  # For each cell that is updated.
KNAPSACK_CONFLICTS = Rate(0, 0.002)  # For each pair.
KNAPSACK_STEP = Rate(0.018, 0.002)  # For each dimension; twice as much with conflicts.
KNAPSACK_SETS = Rate(0, 0.0005)  # In each step, for each dimension and word of a set.

BELIEFS = Rate(30, 0.03)  # For each entry of the live columns.
EXACT_COVER = Rate(200, 0.015)  # For each step.
SAMPLE_BINS = Rate(500, 30)  # For each pattern of the packing.
CLASH_TABLE = Rate(0, 0.01)  # For each pair of copies.
EXCHANGE_PAIR = Rate(0.0005, 0.0003)  # For each dimension.
EXCHANGE_CLASHES = Rate(0.5, 0.002)  # For each pair, and copy in a bin.
REPACK_STEP = Rate(0.03, 0.015)  # For each dimension.
PUT_IN = Rate(500, 0.25)  # For each copy.
RELAXATION = Rate(0, 0.02)  # At the least, for the square of its rows times their density.
ANNEALING_MOVE = Rate(0, 2.5)  # Beside the calls of the rule.
BEAM_STEP = Rate(150, 0.6)  # For each label.
