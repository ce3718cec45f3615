"""The one way to solve a changed problem, and to map what is found back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from vpsolver.problem.problem import Packing, Problem
from vpsolver.problem.rule_costs import full_cost
from vpsolver.problem.trimming import trim
from vpsolver.support.arrays import IntArray
from vpsolver.support.exact import Exact


class ItemValues(NamedTuple):
    """A bound, and a function that gives values of the item types which alone prove it."""

    bound: Exact | float
    values: Callable[[], IntArray]


class Reduction(ABC):
    """A step from one problem, which is *above* it, to the next, which is *below* it.

    A subclass makes `problem`, and writes `reduce`, `restore` and `restore_bound`. The other
    methods have safe defaults, though with that of `restore_certificate` bounds lose their
    certificate. Each side counts costs in its own problem's `cost_unit`. A packing meets its
    problem's demands exactly, with a column for each optional copy that is left out.

    Attributes
    ----------
    problem
        The problem below.
    least_cost
        A lower bound on its costs that needs no search. Infinity says that it has no packing.
    keeps_costs
        Whether costs mean the same on both sides, so that whatever is found above holds below too.
        Only then can work go on above and below at the same time.
    """

    keeps_costs = False

    def __init__(self, problem: Problem):
        self.problem = problem
        self.least_cost: int | float = 0
        if problem.rule is not None and problem.rule.has_costs:
            self.least_cost = -math.inf

    @abstractmethod
    def reduce(self, packing: Packing) -> Packing | None:
        """Map a packing from above to one below, for a start; or return ``None`` for no start."""

    @abstractmethod
    def restore(self, packing: Packing) -> Packing:
        """Map a packing from below to one above. It is called late, and seldom, so may be slow."""

    @abstractmethod
    def restore_bound(self, bound: Exact | float) -> Exact | float:
        """Map a lower bound from below to one that holds for every packing above.

        Infinity stands for no packing, and minus infinity for no bound. A wrong answer here is a
        wrong ``optimal``, which `verify` cannot see.
        """

    def restore_cost(self, cost: Exact | float) -> Exact | float:
        """Return what a packing of this cost costs once restored; infinity if it cannot be."""
        return self.restore_bound(cost)

    def restore_certificate(self, certificate: ItemValues) -> ItemValues | None:
        """Map the item values that prove a bound. With ``None`` the bound has no certificate."""
        return None

    def cost(self, packing: Packing) -> Exact:
        """Return the cost of a packing of `problem`."""
        return full_cost(self.problem, packing)

    def evaluate(self, bins: Packing, cutoff: Exact | float) -> tuple[Packing, Exact | float]:
        """Turn bins from the search, which may have a surplus, into a packing and its cost.

        Bins that are no packing, or that cost more than `cutoff` as they are, may cost infinity.
        """
        if self.problem.cost(bins) > cutoff:
            return bins, math.inf
        packing = trim(self.problem, bins)
        return packing, self.cost(packing)


class Unchanged(Reduction):
    """The reduction that changes nothing, with which every pipeline begins."""

    def __init__(self, problem: Problem, least_cost: int | float | None = None):
        super().__init__(problem)
        if least_cost is not None:
            self.least_cost = least_cost

    def reduce(self, packing: Packing) -> Packing | None:
        """Return the packing as it is."""
        return packing

    def restore(self, packing: Packing) -> Packing:
        """Return the packing as it is."""
        return packing

    def restore_bound(self, bound: Exact | float) -> Exact | float:
        """Return the bound as it is."""
        return bound
