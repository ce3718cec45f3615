"""Solving one instance again and again, with new demands."""

from __future__ import annotations

from collections.abc import Iterable

from vpsolver.graph.budget import DEFAULT_BUDGET, Budget
from vpsolver.instance import Instance
from vpsolver.result import Result
from vpsolver.search.conclusion import conclude
from vpsolver.search.ledger import Ledger
from vpsolver.solving import check_threads, lp_bound, solve, warm_up
from vpsolver.support.clock import Clock
from vpsolver.support.exact import to_count


class Resolver:
    """Solves one instance for many sets of demands, and reuses its work from each for the next.

    Optima and LP values are those of `solve` and `lp_bound`, but which best packing is returned
    depends on the calls before. Give each thread a resolver of its own.

    Examples
    --------
    >>> resolver = Resolver(Instance(capacity=8, weights=[4, 3, 2], binary=True))
    >>> resolver.lp_bound([3, 2, 5]), resolver.lp_bound([3, 3, 3])
    (5.0, 4.5)
    >>> resolver.solve([3, 3, 3]).objective
    5
    """

    def __init__(self, instance: Instance, *, graph_budget: float = DEFAULT_BUDGET):
        budget = Budget(graph_budget)
        warm_up()
        from vpsolver.search.warm import Memory

        self.instance = instance
        self._warm = Memory(instance._problem, budget.mebibytes)

    def solve(
        self,
        demands: Iterable[int],
        *,
        time_limit: float | None = None,
        seed: int = 0,
        threads: int = 1,
    ) -> Result:
        """Return what `vpsolver.solve` would for the instance with these demands."""
        from vpsolver.search.route import resume_route

        instance = self.instance.replace(demands=demands)
        seed = to_count(seed, "seed") % 2**31
        ledger, threads = Ledger(instance, Clock(time_limit)), check_threads(threads)
        search = self._warm.resume(ledger, seed, threads)
        if search is None:
            return solve(instance, time_limit=time_limit, seed=seed, threads=threads)
        result = conclude(ledger, lambda _: resume_route(search))
        self._warm.keep(search)
        return result

    def lp_bound(self, demands: Iterable[int], *, time_limit: float | None = None) -> float:
        """Return what `vpsolver.lp_bound` would for the instance with these demands."""
        from vpsolver.search.methods import in_units
        from vpsolver.search.route import search_linearly

        instance = self.instance.replace(demands=demands)
        ledger = Ledger(instance, Clock(time_limit), closing=False)
        search = self._warm.resume(ledger, 0)
        if search is None:
            return lp_bound(instance, time_limit=time_limit)
        value = float(in_units(search_linearly(search), ledger))
        self._warm.keep(search)
        return value
