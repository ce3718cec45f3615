"""Equal bin types that are merged, and a stock that is only a cutoff."""

import math
import random
from collections import Counter

import pytest

import vpsolver as vp
from vpsolver.problem.problem import UNLIMITED, Column
from vpsolver.reductions.presolve import presolved
from vpsolver.reductions.stock_cutoff import StockCutoff
from vpsolver.validation import brute_force


def machines(seed):
    """A list of single machines of a few shapes, some of them free."""
    draw = random.Random(seed)
    shapes = [(draw.randint(9, 14), draw.choice([0, 2, 3])) for _ in range(draw.choice([1, 1, 2]))]
    size = draw.randint(2, 5)
    return vp.Instance(
        bins=[vp.BinType(*draw.choice(shapes), 1) for _ in range(draw.randint(1, 5))],
        weights=[draw.randint(2, 8) for _ in range(size)],
        demands=[draw.randint(1, 2) for _ in range(size)],
        optional=[int(draw.random() < 0.1) for _ in range(size)],
        penalties=[draw.choice([0, 1]) for _ in range(size)],
        conflicts=[(0, 1)] * draw.randint(0, 1),
    )


def test_equal_bin_types_add_their_stock_and_are_dealt_back():
    bins = [vp.BinType(9, 2, 1), vp.BinType(9, 3, 1), vp.BinType(9, 2, 2), vp.BinType(7, 2, 1)]
    smaller = presolved(vp.Instance(bins=bins, weights=[5, 1], demands=[4, 1])._problem)
    assert smaller.problem.stock.tolist() == [3, 1, 1]
    one, two = ((0, 1),), ((0, 1), (1, 1))
    assert smaller.restore(Counter({Column(0, one): 3, Column(2, two): 1})) == {
        Column(0, one): 1,
        Column(2, one): 2,
        Column(3, two): 1,
    }


def test_bin_types_that_take_other_classes_stay_apart():
    bins = [vp.BinType(9, available=1, classes=[label]) for label in "aba"]
    instance = vp.Instance(bins=bins, weights=[5, 6], demands=[2, 1], classes=["a", "b"])
    assert presolved(instance._problem).bin_members == [[0, 2], [1]]


@pytest.mark.parametrize(("cost", "shown"), [(0, 0), (7, 14)])
def test_the_stock_of_one_bin_type_becomes_a_cutoff(cost, shown):
    instance = vp.Instance(bins=[vp.BinType(9, cost, 2)], weights=[5, 4], demands=[2, 2])
    smaller = StockCutoff(instance._problem)
    assert (smaller.problem.stock[0], smaller.problem.costs[0]) == (UNLIMITED, 1)
    assert smaller.restore_bound(2) * smaller.problem.cost_unit == shown
    assert smaller.restore_bound(3) == math.inf


def test_machines_are_solved_as_by_brute_force_and_no_report_is_beyond_the_stock():
    statuses = Counter()
    for seed in range(150):
        instance, heard = machines(seed), []
        result, optimum = vp.solve(instance, callback=heard.append), brute_force.optimum(instance)
        assert (result.objective, result.bound) == (optimum, optimum), seed
        statuses[result.status] += 1
        most = sum(kind.cost for kind in instance.bins) + sum(instance.penalties)
        shown = [progress.objective for progress in heard if progress.objective is not None]
        assert all(optimum <= objective <= most for objective in shown), seed
        relaxation = brute_force.pattern_lp(instance)
        assert vp.lp_bound(instance) == pytest.approx(relaxation), seed
        assert vp.certify(instance, result) or relaxation < math.inf, seed
        resolver = vp.Resolver(instance)
        assert resolver.solve(instance.demands).objective == optimum, seed
        assert resolver.lp_bound(instance.demands) == pytest.approx(relaxation), seed
        assert vp.build_model(instance).solve().objective == optimum, seed
    assert min(statuses["optimal"], statuses["infeasible"]) > 30


def test_a_stock_that_is_too_short_for_the_relaxation_is_certified():
    refuted = 0
    for seed in range(40):
        draw = random.Random(seed)
        weights = [draw.randint(200, 450) for _ in range(23)]
        weights.append(-sum(weights) % 1000)
        stock = sum(weights) // 1000
        instance = vp.Instance(bins=[vp.BinType(1000, 1, stock)], weights=weights)
        if vp.lp_bound(instance) == math.inf:
            refuted += 1
            assert vp.certify(instance, vp.solve(instance)), seed
    assert refuted > 10
