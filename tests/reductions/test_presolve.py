from collections import Counter

import vpsolver as vp
from vpsolver.problem.problem import UNLIMITED, Column
from vpsolver.reductions import presolve


def presolved(**arguments):
    return presolve.presolved(vp.Instance(**arguments)._problem)


def test_equal_types_merge_and_come_back_apart():
    smaller = presolved(capacity=10, weights=[3, 4, 3], demands=[1, 1, 5])
    assert smaller.members == [[0, 2], [1]]
    packing = Counter({Column(0, ((0, 2),)): 3, Column(0, ((1, 1),)): 1})
    assert smaller.restore(packing) == {
        Column(0, ((0, 1), (2, 1))): 1,
        Column(0, ((2, 2),)): 2,
        Column(0, ((1, 1),)): 1,
    }


def test_types_with_a_binding_limit_or_other_rivals_stay_apart():
    assert presolved(capacity=3, weights=[1, 1], demands=[2, 2], binary=True).members == [[0], [1]]
    assert presolved(capacity=2, weights=[1] * 3, conflicts=[(0, 1)]).members == [[0], [1], [2]]


def test_a_limit_that_the_demand_or_the_capacity_keeps_is_dropped():
    problem = presolved(capacity=10, weights=[5, 1, 2], demands=[9, 2, 3], max_copies=2).problem
    assert problem.limits.tolist() == [UNLIMITED, UNLIMITED, 2]


def test_a_dimension_is_dropped_only_if_everything_fits_it():
    problem = presolved(capacity=[6, 4, 7], weights=[[2, 2, 3], [3, 3, 5]]).problem
    assert problem.capacities.tolist() == [[4, 7]]


def test_a_dimension_that_stands_in_for_a_dropped_limit_stays():
    instance = vp.Instance(capacity=5, weights=[2, 1], demands=[6, 0], max_copies=2)
    assert vp.solve(instance).objective == 3


def test_a_conflict_of_types_that_never_fit_together_is_dropped():
    problem = presolved(capacity=10, weights=[7, 4, 3], conflicts=[(0, 1), (0, 2)]).problem
    assert problem.conflicts.pairs.tolist() == [[0, 2]]


def test_only_an_unlimited_bin_type_replaces_another():
    bins = [vp.BinType(5, 2), vp.BinType(6, 2), vp.BinType(9, 1, 1), vp.BinType(4, 1)]
    assert presolved(bins=bins, weights=[3, 4]).bin_types.tolist() == [1, 2, 3]


def test_one_of_two_equal_bin_types_or_options_stays():
    smaller = presolved(bins=[vp.BinType(5), vp.BinType(5)], options=[[4, 3, 3]], demands=[2])
    assert (smaller.bin_types.tolist(), smaller.problem.options.tolist()) == ([0], [1])


def test_an_item_whose_only_bin_is_out_of_stock_is_infeasible():
    assert presolved(bins=[vp.BinType(9, available=0), vp.BinType(4)], weights=[5, 3]) is None
