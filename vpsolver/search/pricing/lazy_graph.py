"""Pricing on the compressed graph, which is built once pricing without it has proved slow."""

from contextlib import suppress
from functools import cached_property

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import direct
from vpsolver.graph.budget import Budget, estimate_mebibytes
from vpsolver.problem.features import Feature
from vpsolver.search.pricing.oracles import Oracle, Priced, Pricer, PricingRequest
from vpsolver.search.pricing.paths import Longest, Paths
from vpsolver.search.state.work import BUILD_GRAPH, Work

_MAX_MIB = 256.0
"""Pricing on a larger graph is slower than pricing without one."""

_INVESTMENT = 0.25
"""The share of all pricing so far that building may take. More builds sooner, and more in vain."""

_OVERRUN = 8
"""By what factor the graph may exceed its estimate before building is given up."""


class _Oracle(Oracle):
    paths: Paths | None = None
    _tried = False

    def price(self, task: PricingRequest) -> Work[Priced | None]:
        """Return the best path through each piece, where that is the quicker way and settles it."""
        node, prices, paths = task.node, task.prices, self.paths
        if paths is None:
            yield from self._build()
        elif node.max_waste is None and paths.work < self.pricing.usual_work:
            if (paths.most_copies > task.most_copies).any():  # Another thread has just built it.
                return None
            yield paths.work
            longest = Longest(paths, node, prices.optimistic, task.wanted)
            # A path may hold more copies than are needed, and is worth less without them.
            columns = prices.above(node.admit(longest.best_paths(), clip=True)[0], task.wanted)
            if len(columns) or task.is_settled(longest.best):
                return Priced(columns, longest.best, paths.work)
        return None

    def _build(self) -> Work[None]:
        pricing = self.pricing
        limit = min(pricing.graph_budget, _MAX_MIB)
        affordable = min(limit, _INVESTMENT * pricing.total_work / BUILD_GRAPH.each)
        if not self._tried and affordable >= 1 and self._estimate <= affordable:
            self._tried = True
            budget = Budget(min(limit, 1 + _OVERRUN * self._estimate), pricing.monitor.clock)
            with suppress(GraphTooLargeError):
                paths = Paths(direct.build(pricing.problem, 4, budget))
                pricing.monitor.note_graph(paths.graph)
                self.most_copies, self.paths = paths.most_copies, paths
            yield BUILD_GRAPH(self._estimate)

    @cached_property
    def _estimate(self) -> float:
        return estimate_mebibytes(self.pricing.problem)


LAZY_GRAPH = Pricer("lazy graph", _Oracle, accepts=~(Feature.RULE | Feature.FIXED_GRAPH))
