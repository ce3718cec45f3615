"""Solving one instance again and again, with new demands."""

from __future__ import annotations

from collections.abc import Iterable

from vpsolver.graph.budget import DEFAULT_BUDGET, Budget
from vpsolver.instance import Instance
from vpsolver.pipeline.incumbent import open_incumbent
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.pipeline.results import build_result
from vpsolver.result import Result
from vpsolver.solving import lp_bound, prepare, solve, warm_up
from vpsolver.support.exact import Number, to_lower_bound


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
        self._graph_budget = Budget(graph_budget).mebibytes
        warm_up()
        from vpsolver.methods.resolver_cache import ResolverCache

        self.instance = instance
        self._cache = ResolverCache(instance._problem)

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
        from vpsolver.methods.least_cost import search_for_answer

        instance = self.instance.replace(demands=demands)
        budget = self._graph_budget
        if not self._cache.serves(instance._problem):
            return solve(
                instance,
                time_limit=time_limit,
                seed=seed,
                graph_budget=budget,
                threads=threads,
                gap=gap,
            )
        options, monitor = prepare(
            instance,
            time_limit=time_limit,
            seed=seed,
            graph_budget=budget,
            threads=threads,
            gap=gap,
        )
        answer = search_for_answer(instance, options, monitor, solve=self._cache.solve)
        return build_result(instance, answer, monitor)

    def lp_bound(self, demands: Iterable[int], *, time_limit: float | None = None) -> float:
        """Return what `vpsolver.lp_bound` would for the instance with these demands."""
        instance = self.instance.replace(demands=demands)
        if not self._cache.serves(instance._problem):
            return lp_bound(instance, time_limit=time_limit, graph_budget=self._graph_budget)
        options, monitor = prepare(instance, time_limit=time_limit, graph_budget=self._graph_budget)
        incumbent = open_incumbent(Unchanged(instance._problem), monitor, None)
        return to_lower_bound(self._cache.relax(incumbent, options))
