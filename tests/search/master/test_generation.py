import math

import numpy as np
import pytest

import vpsolver as vp
from tests.search.cases import alone, mixed
from vpsolver.search.master.generation import relax
from vpsolver.search.master.proof import prove
from vpsolver.search.node import Node
from vpsolver.validation import brute_force

TWO_TYPES = vp.Instance(bins=[vp.BinType(10, 10), vp.BinType(6, 7)], weights=[5], demands=[3])


def test_a_proof_takes_the_best_rate_within_the_stock():
    root = Node.root(TWO_TYPES._problem)
    assert prove(root, np.array([1]), [2, 1]).bound == 15
    assert prove(root.count_bins(0, 0, 1), np.array([1]), [2, 1]).bound == 17
    assert (
        prove(root.count_bins(0, 0, 1).count_bins(1, 0, 0), np.array([1]), [2, 1]).bound == math.inf
    )


def test_a_proof_counts_in_full_the_bins_that_a_node_insists_on():
    node = Node.root(TWO_TYPES._problem).count_bins(0, 4, 9)
    assert prove(node, np.array([1]), [2, 1]).bound == 40


def test_column_generation_ends_at_contradicting_numbers_of_bins():
    values = []

    def work(search):
        master = search.new_master()
        master.descend(search.root.count_bins(0, 2, 1))
        values.append((yield from relax(master, search.pricer)).value)

    alone(TWO_TYPES, work)
    assert values == [math.inf]


def test_the_copies_that_scale_the_duals_cover_every_path():
    instance = vp.Instance(capacity=30, weights=[13, 11, 7, 5, 3, 2], demands=[2, 2, 2, 2, 1, 1])
    longest = []

    def work(search):
        yield from search.pricer.prepare()
        most = search.pricer.most_copies(search.root)
        for pattern in search.pricer.paths.graph.patterns():
            copies = np.bincount(pattern.items, minlength=len(most))
            assert (copies <= most).all()
            longest.append((copies - search.problem.demands).max())

    alone(instance, work)
    assert max(longest) > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_thresholds_stay_within_64_bits_at_large_costs():
    small = mixed(453)
    instance = small.replace(
        bins=[
            vp.BinType(kind.capacity, kind.cost * 10**12 + k + 1, kind.available)
            for k, kind in enumerate(small.bins)
        ]
    )
    result = vp.solve(instance)
    assert result.bound <= brute_force.optimum(instance) <= result.objective
