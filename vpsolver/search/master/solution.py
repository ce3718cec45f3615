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
        """Whether the pool holds every pattern of the packings below its cutoff."""
        return self.cutoff > -math.inf

    def at(self, node: Node) -> "Pool":
        """Return the pool of the columns that can still be used at a later `node`."""
        columns, _ = node.admit(self.columns, clip=False)
        return Pool(columns, self.cutoff)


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
        The last prices, with the highest value of a pattern of each kind up to breaking even.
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
        """Return the solution at a node that has nothing left to pack, or is past a limit."""
        is_feasible = node.is_done and not node.fewest.any() and not node.rows.unmet
        bound = Fraction(node.fixed_cost) if is_feasible else math.inf
        prices = Prices(np.zeros(node.num_elements, np.int64), dual_objective=0)
        safe_bound = SafeBound(node, prices, [0] * len(node.most), rate=Fraction(0), bound=bound)
        return cls._without_columns(node, pool, float(bound), safe_bound)

    @classmethod
    def unsolved(cls, node: Node, pool: Pool) -> "LPSolution":
        """Return what is known of a node's relaxation before any work: no solution, no bound."""
        return cls._without_columns(node, pool, math.inf, None)

    @classmethod
    def _without_columns(
        cls, node: Node, pool: Pool, value: float, safe_bound: SafeBound | None
    ) -> "LPSolution":
        nothing = Columns.of(node.problem)
        return cls(
            node=node,
            value=value,
            used=nothing,
            amounts=np.zeros(0),
            safe_bound=safe_bound,
            start=WarmStart(nothing),
            pool=pool,
        )

    @property
    def level(self) -> float:
        """The value rounded up: the lowest cost that the solution might lead to."""
        return round_up(self.value, self.node.objective_step)

    @property
    def bound(self) -> int | float:
        """A safe bound on the cost of the node's packings."""
        if self.safe_bound is None:
            return -math.inf
        return self.capped(self.safe_bound.rounded)

    @cached_property
    def estimate(self) -> SafeBound | None:
        """What the last duals would prove if no pattern were missing. This is no bound."""
        if self.guide is None or self.value == math.inf:
            return None
        prices, best = self.guide
        return dual_bound(self.node, prices, best.tolist())

    def capped(self, bound: int | float) -> int | float:
        """Return `bound`, but no more than the cutoffs of the node and of a complete pool.

        The packings from those cutoffs on were never looked at, so nothing more is known of them.
        """
        if self.pool.is_complete:
            return min(bound, self.node.cutoff, self.pool.cutoff)
        return min(bound, self.node.cutoff)

    def whole_part(self) -> IntArray:
        """Return the amounts rounded down, but not for the sake of a solver's noise."""
        return (self.amounts * (1 + 1e-14) + WHOLE).astype(np.int64)

    def fix(self, counts: IntArray) -> Node:
        """Return the node at which `counts` bins follow the solution's patterns for good."""
        is_fixed = counts > 0
        return self.node.fix(self.used.take(is_fixed), counts[is_fixed].tolist())

    def count_bins(self) -> FloatArray:
        """Return the fractional number of bins of each kind in the solution."""
        return np.bincount(self.used.kinds, self.amounts, len(self.node.most)).astype(float)

    def count_elements(self) -> FloatArray:
        """Return the fractional number of copies of each element in the solution."""
        _, elements, copies = self.used.lists
        amounts = self.amounts[self.used.owners()] * copies
        return np.bincount(elements, amounts, self.node.num_elements).astype(float)


def round_up(value: float, objective_step: int) -> float:
    """Round `value` up to a multiple of `objective_step`, unless only noise puts it above one."""
    if math.isinf(value):
        return value
    num_steps = (value - 1e-14 * abs(value)) / objective_step
    return objective_step * math.ceil(num_steps - 1e-7)
