"""Safe bounds from given duals, on an instance that can be worked by hand."""

import math

import numpy as np

import vpsolver as vp
from vpsolver.search.master.safe_bound import bound_from_values
from vpsolver.search.state.node import Node
from vpsolver.search.state.root import Root

TWO_TYPES = vp.Instance(bins=[vp.BinType(10, 10), vp.BinType(6, 7)], weights=[5], demands=[3])
ROOT = Node.first(Root(TWO_TYPES._problem))


def bound_by_count(node):
    """Give each copy a value of 1, of which the two bin types hold 2 and 1."""
    return bound_from_values(node, np.array([1]), [2, 1])


def test_a_bound_takes_the_best_rate_within_the_stock():
    one_large = ROOT.count_bins(0, 0, 1)
    assert bound_by_count(ROOT).bound == 15
    assert bound_by_count(one_large).bound == 17
    assert bound_by_count(one_large.count_bins(1, 0, 0)).bound == math.inf


def test_a_bound_counts_in_full_the_bins_that_a_node_insists_on():
    assert bound_by_count(ROOT.count_bins(0, 3, 9)).bound == 30


def test_a_floor_admits_just_the_patterns_that_the_gap_can_pay_for():
    # The rate is 5, so a small bin adds 2 to the bound of 15, and a missing copy adds 5.
    safe_bound = bound_by_count(ROOT)
    assert safe_bound.floors(17).tolist() == [2, 2]
    assert safe_bound.floors(18).tolist() == [2, 1]
    assert safe_bound.floors(20).tolist() == [2, 1]
    assert safe_bound.floors(21).tolist() == [1, 1]


def test_a_bin_type_is_ruled_out_only_where_its_margin_passes_the_gap():
    safe_bound = bound_by_count(ROOT)
    assert safe_bound.fix_bin_counts(ROOT, 17).most[1] == 0
    assert safe_bound.fix_bin_counts(ROOT, 18).most[1] == 1
