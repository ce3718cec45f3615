"""The solution of a node's relaxation, and the pool of columns that it leaves."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from vpsolver.search.master.columns import Columns
from vpsolver.search.master.master import WarmStart
from vpsolver.search.master.rows import NO_ROWS, Rows
from vpsolver.search.master.safe_bound import Prices, SafeBound, dual_bound
from vpsolver.search.state.node import Node
from vpsolver.support.arrays import FloatArray, IntArray

WHOLE = 1e-6
"""A number of bins this near to a whole one is taken for it. Packings are checked afterwards."""


@dataclass(frozen=True, eq=False)
class Pool:
    """Columns that are priced by looking at each.

    With a `cutoff` the pool is *complete*: it holds every pattern of the node's packings that cost
    less. No other pricing is needed then, and no bound above the cutoff follows.
    """

    columns: Columns
    cutoff: int | float = -math.inf

    @property
    def is_complete(self) -> bool:
        """Whether there is such a cutoff."""
        return self.cutoff > -math.inf

    def at(self, node: Node) -> "Pool":
        """Return the columns that can still be used at a later node."""
        return Pool(node.admit(self.columns, clip=False)[0], self.cutoff)


@dataclass(frozen=True, eq=False)
class LPSolution:
    """Where column generation stopped.

    Attributes
    ----------
    value
        The cost of the solution and the node's fixed bins; infinite if none was found.
    used, amounts
        The solution: its patterns, and the fractional number of bins that follow each.
    safe_bound
        The best bound found on the way, if any.
    start, pool
        What the node's children can begin with.
    rows, duals
        All rows of the linear program, and the solver's last duals.
    guide
        The last duals, with the most that any known pattern of each bin type is worth.
    """

    node: Node
    value: float
    used: Columns
    amounts: FloatArray
    safe_bound: SafeBound | None
    start: WarmStart
    pool: Pool
    rows: Rows = NO_ROWS
    duals: FloatArray | None = None
    guide: tuple[Prices, IntArray] | None = None

    @classmethod
    def settled(cls, node: Node, pool: Pool) -> "LPSolution":
        """Return the answer at a node that has nothing left to pack, or is past a limit."""
        nothing, prices = Columns.of(node.problem), Prices(np.zeros(node.num_elements, np.int64), 0)
        valid = node.is_done and not (node.fewest.any() or node.rows.unmet)
        bound = Fraction(node.fixed_cost) if valid else math.inf
        safe_bound = SafeBound(node, prices, [0] * len(node.most), Fraction(0), bound)
        return cls(node, float(bound), nothing, np.zeros(0), safe_bound, WarmStart(nothing), pool)

    @classmethod
    def unsolved(cls, node: Node, pool: Pool) -> "LPSolution":
        """Return what is known of a node's relaxation before any work: no solution, no bound."""
        nothing = Columns.of(node.problem)
        return cls(node, math.inf, nothing, np.zeros(0), None, WarmStart(nothing), pool)

    @property
    def level(self) -> float:
        """The value rounded up: the lowest cost that the solution might lead to."""
        return round_up(self.value, self.node.objective_step)

    @property
    def bound(self) -> int | float:
        """A safe bound on the cost of the node's packings."""
        return -math.inf if self.safe_bound is None else self.capped(self.safe_bound.rounded)

    @cached_property
    def estimate(self) -> SafeBound | None:
        """What the last duals would prove if no pattern were missing. This is no bound."""
        if self.guide is None or self.value == math.inf:
            return None
        return dual_bound(self.node, self.guide[0], self.guide[1].tolist())

    def capped(self, bound: int | float) -> int | float:
        """Return what remains of a bound that looked below the node's and pool's ceilings alone."""
        return min(bound, self.node.cutoff, self.pool.cutoff if self.pool.is_complete else bound)

    def whole_part(self) -> IntArray:
        """Return the amounts rounded down."""
        return (self.amounts * (1 + 1e-14) + WHOLE).astype(np.int64)

    def fix(self, counts: IntArray) -> Node:
        """Return the node at which so many bins follow each pattern of the solution."""
        return self.node.fix(self.used.take(counts > 0), counts[counts > 0].tolist())

    def count_bins(self) -> FloatArray:
        """Return the number of bins of each type in the solution."""
        return np.bincount(self.used.kinds, self.amounts, len(self.node.most)).astype(float)


def round_up(value: float, objective_step: int) -> float:
    """Round up to a multiple, but not for the sake of a solver's noise."""
    if math.isinf(value):
        return value
    return objective_step * math.ceil((value - 1e-14 * abs(value)) / objective_step - 1e-7)
