"""The cheapest cover by whole bins, against trying all numbers of bins."""

import math
import random
from itertools import product

import numpy as np

import vpsolver as vp
from vpsolver.search.lower_bounds.whole_bins import whole_bins
from vpsolver.search.master.safe_bound import bound_from_values
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root


def test_the_bound_from_whole_bins_is_the_cheapest_cover():
    for seed in range(200):
        draw = random.Random(seed)
        bins = [vp.BinType(9, draw.randint(0, 30), draw.randint(0, 5)) for _ in range(3)]
        node = Node.first(Root(vp.Instance(bins=bins, weights=[1], demands=[9])._problem))
        best = [draw.randint(-2, 25) for _ in bins]
        value = draw.randint(1, 12)
        covers = product(*(range(kind.available + 1) for kind in bins))
        costs = [node.problem.costs @ n for n in covers if np.dot(best, n) >= 9 * value]
        cheapest = min(costs, default=math.inf)

        safe_bound = bound_from_values(node, np.array([value]), best)
        assert whole_bins(safe_bound, max_steps=1000).bound == cheapest, seed
        assert safe_bound.rounded <= whole_bins(safe_bound, max_steps=2).bound <= cheapest, seed
