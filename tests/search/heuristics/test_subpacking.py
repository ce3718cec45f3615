"""Taking a part of a packing out copy by copy, and putting it back."""

import numpy as np
import pytest

import vpsolver as vp
from vpsolver.search.heuristics.greedy import first_fit
from vpsolver.search.heuristics.subpacking import Subpacking
from vpsolver.support.clock import Clock


def packed(scale):
    """Return a problem, and a packing of it that leaves the optional copies out."""
    demands = [7 * scale, 11 * scale, 5 * scale, 9 * scale]
    instance = vp.Instance(100, [45, 31, 22, 13], demands, optional=[0, 2, 0, 3], penalties=[1] * 4)
    return instance._problem, first_fit(instance._problem, Clock())


@pytest.mark.parametrize(("scale", "max_copies"), [(1, 1000), (1, 12), (10**9, 200)])
@pytest.mark.parametrize("seed", range(3))
def test_copies_that_stay_where_they_are_give_the_same_packing(scale, max_copies, seed):
    problem, packing = packed(scale)
    subpacking = Subpacking(problem, packing, max_copies, np.random.default_rng(seed))
    assert 0 < len(subpacking.start.pieces) <= max_copies
    assert subpacking.packing(subpacking.start) == packing


def test_just_the_copies_that_are_left_out_are_the_optional_ones():
    problem, packing = packed(1)
    subpacking = Subpacking(problem, packing, 1000, np.random.default_rng(0))
    assert subpacking.optional.sum() == 5
    assert (subpacking.optional == (subpacking.start.homes == 0)).all()


def test_the_copies_that_a_packing_lacks_are_loose():
    problem, packing = packed(1)
    column = next(iter(problem.bins_of(packing)))
    packing[column] -= 1
    start = Subpacking(problem, +packing, 1000, np.random.default_rng(0)).start
    lacking = [piece for piece, copies in column.pieces for _ in range(copies)]
    assert start.pieces[start.homes < 0].tolist() == lacking
