"""How news passes up through reductions."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import vpsolver as vp
from vpsolver.pipeline.endings import Contradiction, GapClosed
from vpsolver.pipeline.incumbent import open_incumbent, within_gap
from vpsolver.pipeline.monitor import Monitor
from vpsolver.pipeline.reduction import Reduction, Unchanged
from vpsolver.problem.problem import Column
from vpsolver.reductions.stock_cutoff import StockCutoff
from vpsolver.support.clock import Clock

INSTANCE = vp.Instance(bins=vp.BinType(2, cost=3, available=8), weights=[1], demands=[10])


def packing(num_pairs, num_singles):
    return +Counter({Column(0, ((0, 2),)): num_pairs, Column(0, ((0, 1),)): num_singles})


class OnePairAside(Reduction):
    """Two copies have a bin to themselves."""

    def __init__(self, problem):
        super().__init__(replace(problem, demands=problem.demands - 2))
        self.num_restored = 0

    def reduce(self, whole):
        return whole - packing(1, 0)

    def restore(self, rest):
        self.num_restored += 1
        return rest + packing(1, 0)

    def restore_bound(self, bound):
        return bound + 1


def first(gap=0, heard=None):
    monitor = Monitor(Clock(), None if heard is None else heard.append)
    target = None if gap is None else within_gap(gap)
    incumbent = open_incumbent(Unchanged(INSTANCE._problem), monitor, target)
    incumbent.show()
    return incumbent


def test_costs_and_bounds_pass_up_at_once_and_packings_only_when_asked_for():
    top = first(heard=(heard := []))
    below = top.below(reduction := OnePairAside(top.problem))
    below.offer(packing(1, 6))
    below.offer(packing(2, 4))
    below.prove(3)
    assert [(each.objective, each.bound) for each in heard] == [
        (None, 3),
        (24, 3),
        (21, 3),
        (21, 12),
    ]
    assert reduction.num_restored == 0
    assert top.packing == top.packing == packing(3, 4)
    assert reduction.num_restored == 1


def test_a_packing_above_is_the_start_below():
    top = first()
    top.offer(packing(3, 4))
    below = top.below(OnePairAside(top.problem))
    assert (below.packing, below.cost) == (packing(2, 4), 6)
    assert top.below(OnePairAside(top.problem), with_start=False).packing is None


def test_a_surplus_is_taken_out_of_what_is_offered():
    top = first()
    top.offer(packing(7, 0))
    assert (top.packing, top.cost) == (packing(3, 4), 7)


def test_the_target_above_ends_the_search_below():
    top = first(gap=0.25)
    below = top.below(OnePairAside(top.problem))
    below.offer(packing(1, 6))
    below.prove(4)
    with pytest.raises(GapClosed):
        below.prove(5)
    assert below.is_done
    assert not below.is_closed


def test_without_a_target_a_closed_gap_ends_nothing():
    top = first(gap=None)
    below = top.below(OnePairAside(top.problem))
    below.offer(packing(4, 0))
    below.prove(4)
    assert top.is_closed


def test_a_packing_beyond_the_stock_stays_below_and_a_bound_beyond_it_ends_all():
    top = first()
    below = top.below(StockCutoff(top.problem))
    below.offer(packing(0, 10))
    assert (below.cost, top.packing, below.has_answer) == (10, None, False)
    with pytest.raises(GapClosed):
        below.prove(9)
    assert top.bound == math.inf


def test_a_bound_above_a_packing_is_refused_and_can_be_taken_back_on_every_level():
    top = first()
    below = top.below(OnePairAside(top.problem))
    retract = below.checkpoint()
    below.prove(6)
    with pytest.raises(Contradiction):
        below.offer(packing(4, 0))
    retract()
    below.offer(packing(4, 0))
    assert (top.bound, top.cost) == (1, 5)


def test_a_certificate_passes_up_only_through_a_reduction_that_maps_it():
    top = first()
    top.below(OnePairAside(top.problem)).prove(3, np.array([1]))
    assert top.certificate is None
    top.below(StockCutoff(top.problem)).prove(5, np.array([1]))
    assert (top.certificate.bound, top.certificate.values().tolist()) == (5, [1])


def test_where_costs_are_kept_news_above_holds_below():
    top = first()
    reduction = Unchanged(top.problem)
    reduction.keeps_costs = True
    below = top.below(reduction)
    top.offer(packing(3, 4))
    top.prove(5)
    assert (below.lower, below.upper) == (5, 7)
