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
from vpsolver.search.pricing.paths import Longest, Paths
from vpsolver.search.state.node import Node
from vpsolver.search.state.work import Work
from vpsolver.support.arrays import IntArray

_NEAR = 0.3
"""The share of the best gain that a varied path must have. With less they overlap less."""

_NUM_BEST, _NUM_SAMPLED = 3, 10_000
"""How many of the very best paths a round adds, and how many paths a sample has."""

_TOLL, _NEAR_SHORT = 0.02, 0.8
"""What a copy is charged at the least when short paths are sought, as a share of what a bin earns;
and the share of the best gain that those must have."""


class PathOracle(Oracle):
    """Finds longest paths, and many near them that overlap little."""

    def __init__(self, pricing: Pricing):
        assert pricing.root.graph is not None
        self.paths = Paths(pricing.root.graph)
        self.most_copies = self.paths.most_copies

    def price(self, task: PricingRequest) -> Work[Priced]:
        """Return about a path for each open item type."""
        node, prices, wanted, paths = task.node, task.prices, task.wanted, self.paths
        count = int(np.count_nonzero(node.demands)) * (1 + task.many)

        def improving(*batches: Columns) -> Columns:
            return prices.above(node.admit(Columns.join(batches), clip=False)[0], wanted)

        yield paths.work / 2
        longest = Longest(paths, node, prices.optimistic, wanted)
        if longest.gain <= 0:
            return Priced(Columns.of(node.problem), longest.best)
        batches = [
            longest.varied_paths(count, int(_NEAR * longest.gain)),
            longest.varied_paths(_NUM_BEST, longest.gain),
        ]
        ends = [node.problem.num_pieces, node.num_elements - node.root.num_tags]
        pieces, kinds, tags = np.split(prices.optimistic, ends)
        earned = int((kinds[: len(wanted)] - wanted).max()) + int(tags.max(initial=0))
        if min(earned, pieces.max()) > 0:
            # With a negative bin cost the longest path takes every item of positive value, so also
            # look for short patterns.
            yield paths.work / 2
            shift = int(paths.most_copies.sum()).bit_length()
            values = np.r_[pieces.clip(max=-int(_TOLL * earned)), kinds, tags] >> shift
            short = Longest(paths, node, values, wanted >> shift)
            batches.append(short.varied_paths(count, int(_NEAR_SHORT * short.gain)))
        if len(columns := improving(*batches)) or len(columns := improving(longest.best_paths())):
            return Priced(columns, longest.best)
        return (yield from recheck(task, longest.every(), longest.best, task.max_work))

    def every(self, node: Node, prices: Prices, thresholds: IntArray) -> Batches:
        """List the paths depth first."""
        yield self.paths.work, Columns.of(node.problem)
        yield from Longest(self.paths, node, prices.optimistic, thresholds).every()

    def sample(self, node: Node, prices: Prices, thresholds: IntArray) -> Work[Columns]:
        """List the best path through each piece, and many that overlap little."""
        yield self.paths.work
        longest = Longest(self.paths, node, prices.optimistic, thresholds)
        found = Columns.join([longest.best_paths(), longest.varied_paths(_NUM_SAMPLED, 0)])
        return node.admit(found, clip=False)[0]


FIXED_GRAPH = Pricer("fixed graph", PathOracle, accepts=ANY, needs=Feature.FIXED_GRAPH)
