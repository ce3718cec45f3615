"""Pricing where the patterns are just the paths of the root's graph."""

import numpy as np

from vpsolver.problem.features import ANY, Feature
from vpsolver.search.master.columns import Columns
from vpsolver.search.master.safe_bound import Prices
from vpsolver.search.pricing.oracles import (
    Batches,
    Oracle,
    Priced,
    Pricer,
    Pricing,
    PricingRequest,
    recheck,
)
from vpsolver.search.pricing.paths import LongestPaths, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import IntArray

_NEAR = 0.3
"""The share of the best gain that a varied path must have. With less, the paths overlap less and
improve the master less."""

_NEAR_SHORT = 0.8
"""The share of the best gain that a short path must have. With less they are longer."""

_NUM_BEST = 3
"""How many paths of the very best gain a round adds. They are much alike, so more add little."""

_NUM_SAMPLED = 10_000
"""The most varied paths in a sample. More hold more packings, and are slower to use."""

_TOLL = 0.02
"""What a copy is charged at the least when short paths are sought, as a share of what an empty bin
gains. More makes the paths shorter."""


class FixedGraphOracle(Oracle):
    """Finds longest paths, and many near them that overlap little."""

    def __init__(self, pricing: Pricing):
        super().__init__(pricing)
        assert pricing.root.graph is not None
        self.paths = Paths(pricing.root.graph)
        self.most_copies = self.paths.most_copies

    def price(self, request: PricingRequest) -> Work[Priced]:
        """Return about one improving path for each open item type, or two if many are wanted."""
        node = request.node
        yield self.paths.work / 2
        longest = LongestPaths(self.paths, node, request.prices.optimistic, request.wanted)
        if longest.gain <= 0:
            return Priced(Columns.of(node.problem), longest.best)

        count = int(np.count_nonzero(node.demands))
        if request.wants_many:
            count *= 2
        varied = longest.varied_paths(count, least=int(_NEAR * longest.gain))
        best = longest.varied_paths(_NUM_BEST, least=longest.gain)
        short = yield from self._short_paths(request, count)
        columns = _improving(request, Columns.join([varied, best, *short]))
        if not len(columns):
            columns = _improving(request, longest.best_paths())
        if len(columns):
            return Priced(columns, longest.best)
        return (yield from recheck(request, longest.every(), longest.best, request.max_work))

    def every(self, node: Node, prices: Prices, thresholds: IntArray) -> Batches:
        """List every path whose optimistic value is above its threshold, depth first."""
        yield self.paths.work, Columns.of(node.problem)
        yield from LongestPaths(self.paths, node, prices.optimistic, thresholds).every()

    def sample(self, node: Node, prices: Prices, thresholds: IntArray) -> Work[Columns]:
        """Return the best path through each piece, and many that overlap little."""
        yield self.paths.work
        longest = LongestPaths(self.paths, node, prices.optimistic, thresholds)
        found = Columns.join([longest.best_paths(), longest.varied_paths(_NUM_SAMPLED, least=0)])
        columns, _ = node.admit(found, clip=False)
        return columns

    def _short_paths(self, request: PricingRequest, count: int) -> Work[list[Columns]]:
        """Return a batch of up to `count` paths with few copies, if a bin gains without any.

        With a negative cost for the bin, the longest path takes every copy of positive value. But
        the master then wants many bins, and so patterns that are short.
        """
        node, wanted = request.node, request.wanted
        ends = [node.problem.num_pieces, node.num_elements - node.root.num_tags]
        piece_values, kind_values, tag_values = np.split(request.prices.optimistic, ends)
        empty_gain = int((kind_values[: len(wanted)] - wanted).max())
        empty_gain += int(tag_values.max(initial=0))
        if empty_gain <= 0 or piece_values.max() <= 0:
            return []
        yield self.paths.work / 2
        tolled = piece_values.clip(max=-int(_TOLL * empty_gain))
        # The tolls of a whole path must add up within 64 bits.
        shift = int(self.paths.most_copies.sum()).bit_length()
        values = np.concatenate([tolled, kind_values, tag_values]) >> shift
        longest = LongestPaths(self.paths, node, values, wanted >> shift)
        return [longest.varied_paths(count, least=int(_NEAR_SHORT * longest.gain))]


def _improving(request: PricingRequest, paths: Columns) -> Columns:
    """Return those of `paths` that the request's node admits, and whose exact value is wanted."""
    columns, _ = request.node.admit(paths, clip=False)
    return request.prices.above(columns, request.wanted)


FIXED_GRAPH = Pricer("fixed graph", FixedGraphOracle, accepts=ANY, needs=Feature.FIXED_GRAPH)
