"""Solving one instance again and again, with new demands."""

from __future__ import annotations

from collections.abc import Iterable

from vpsolver.drivers.conclusion import conclude
from vpsolver.graph.budget import DEFAULT_BUDGET, Budget
from vpsolver.instance import Instance
from vpsolver.result import Result
from vpsolver.search.state.bounds import Bounds
from vpsolver.solving import check_gap, check_threads, lp_bound, solve, warm_up
from vpsolver.support.clock import Clock
from vpsolver.support.exact import Number, to_count, to_lower_bound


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
        from vpsolver.drivers.warm import Memory

        self.instance = instance
        self._warm = Memory(instance._problem, budget.mebibytes)

    def solve(
        self,
        demands: Iterable[int],
        *,
        time_limit: float | None = None,
        seed: int = 0,
        threads: int = 1,
        gap: Number | None = None,
    ) -> Result:
        """Return what `vpsolver.solve` would for the instance with these demands."""
        from vpsolver.drivers.methods import run_search

        instance = self.instance.replace(demands=demands)
        seed = to_count(seed, "seed") % 2**31
        bounds = Bounds(instance, Clock(time_limit), gap=check_gap(gap))
        search = self._warm.resume(bounds, seed, check_threads(threads))
        if search is None:
            return solve(instance, time_limit=time_limit, seed=seed, threads=threads, gap=gap)
        result = conclude(bounds, lambda _: run_search(search))
        self._warm.keep(search)
        return result

    def lp_bound(self, demands: Iterable[int], *, time_limit: float | None = None) -> float:
        """Return what `vpsolver.lp_bound` would for the instance with these demands."""
        from vpsolver.search.branch_and_price import relax_root_exactly

        instance = self.instance.replace(demands=demands)
        bounds = Bounds(instance, Clock(time_limit), closing=False)
        search = self._warm.resume(bounds, relaxing=True)
        if search is None:
            return lp_bound(instance, time_limit=time_limit)
        value = to_lower_bound(relax_root_exactly(search) * bounds.problem.cost_unit)
        self._warm.keep(search)
        return value
