"""Pricing on the compressed graph, which is built once pricing without it has proved slow."""

from contextlib import suppress
from functools import cached_property

from vpsolver.errors import GraphTooLargeError
from vpsolver.graph import direct
from vpsolver.graph.budget import Budget, estimate_mebibytes
from vpsolver.problem.features import Feature
from vpsolver.search.pricing.oracles import Oracle, Priced, Pricer, Pricing, PricingRequest
from vpsolver.search.pricing.paths import LongestPaths, Paths
from vpsolver.search.state.work import BUILD_GRAPH, Work

_MAX_MIB = 256.0
"""Pricing on a larger graph is slower than pricing without one."""

_INVESTMENT = 0.25
"""The share of all pricing so far that building may take. More builds sooner, and more in vain."""

_OVERRUN = 8
"""The factor by which the graph may exceed its estimate before building is given up. More forgives
a poorer estimate, and loses more time on a graph that is too large."""


class LazyGraphOracle(Oracle):
    """Answers by longest paths where that is the quicker way, and otherwise leaves it to the next.

    Attributes
    ----------
    paths
        The graph, once it is built.
    """

    def __init__(self, pricing: Pricing):
        super().__init__(pricing)
        self.paths: Paths | None = None
        self._has_tried = False

    def price(self, request: PricingRequest) -> Work[Priced | None]:
        """Return the best path through each piece, if one is improving or none can be."""
        node, prices, paths = request.node, request.prices, self.paths
        if paths is None:
            yield from self._build_if_affordable()
            return None
        if node.max_waste is not None or paths.work >= self.pricing.usual_work:
            return None
        if (paths.most_copies > request.most_copies).any():
            return None  # Another thread built the graph after these prices were scaled.
        yield paths.work
        longest = LongestPaths(paths, node, prices.optimistic, request.wanted)
        # A path may hold more copies than are needed, and has a lower value without them.
        clipped, _ = node.admit(longest.best_paths(), clip=True)
        columns = prices.above(clipped, request.wanted)
        if len(columns) or request.is_settled(longest.best):
            return Priced(columns, longest.best, paths.work)
        return None

    def _build_if_affordable(self) -> Work[None]:
        """Try once to build the graph, when pricing without it has taken long enough."""
        pricing = self.pricing
        max_mebibytes = min(pricing.graph_budget, _MAX_MIB)
        affordable = min(max_mebibytes, _INVESTMENT * pricing.total_work / BUILD_GRAPH.each)
        if self._has_tried or affordable < 1 or self._estimate > affordable:
            return
        self._has_tried = True
        budget = Budget(min(max_mebibytes, 1 + _OVERRUN * self._estimate), pricing.monitor.clock)
        with suppress(GraphTooLargeError):
            paths = Paths(direct.build(pricing.problem, 4, budget))
            pricing.monitor.note_graph(paths.graph)
            self.most_copies = paths.most_copies
            self.paths = paths
        yield BUILD_GRAPH(self._estimate)

    @cached_property
    def _estimate(self) -> float:
        """The mebibytes that the graph is likely to take."""
        return estimate_mebibytes(self.pricing.problem)


LAZY_GRAPH = Pricer("lazy graph", LazyGraphOracle, accepts=~(Feature.RULE | Feature.FIXED_GRAPH))
