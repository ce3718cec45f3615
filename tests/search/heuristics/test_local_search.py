"""The local search and the bound from volumes, each with the rest of the search switched off."""

import math
import random
from collections import Counter
from itertools import product

import numpy as np
import pytest

import vpsolver as vp
from benchmarks import workloads
from tests.search.cases import alone, only, planted
from tests.search.variants import small
from vpsolver.search.heuristics.exchange import EXCHANGING
from vpsolver.search.heuristics.greedy import GREEDY
from vpsolver.search.lower_bounds.bin_mix import BIN_MIX
from vpsolver.search.lower_bounds.volume import VOLUME
from vpsolver.search.state.scheduler import up_to
from vpsolver.validation import brute_force


def volumes(search):
    yield from VOLUME.run(search)
    if search.uses(BIN_MIX):
        yield from BIN_MIX.run(search)


def improve(instance, work=2e6, *, greedy=True, optimum=0):
    """Run just the local search for some work, or until it reaches a known optimum."""

    def phases(search):
        yield from volumes(search)
        least = (optimum - search.incumbent.bound_at_top(0)) / search.problem.cost_unit
        if least > search.incumbent.lower:
            search.incumbent.prove(int(least))
        if greedy:
            yield from GREEDY.run(search)
        yield from up_to(work, EXCHANGING.run(search))

    return alone(instance, phases, components=only("bin mix"))


def with_groups_and_reserved_bins(seed):
    draw, instance = random.Random(seed), small(seed)
    items = range(instance.num_items)
    if seed % 4 == 1 and len(items) > 2:
        return instance.replace(conflicts=[draw.sample(items, 3)])
    if seed % 4 == 2:
        last = instance.bins[-1]
        reserved = vp.BinType(last.capacity, max(0, last.cost - 1), 2, classes=["a", "b"])
        classes = ["a", "b", *(draw.choice("abc") for _ in items[2:])]
        return instance.replace(bins=[*instance.bins, reserved], classes=classes)
    return instance


def cases(count):
    for seed in range(count):
        instance = with_groups_and_reserved_bins(seed)
        if optimum := brute_force.optimum(instance):
            yield seed, instance, optimum


def test_the_local_search_reaches_the_optimum_with_every_feature_and_no_first_packing():
    found, finders = [], Counter()
    for _, instance, optimum in cases(150):
        result = improve(instance, 1e5, greedy=False, optimum=optimum)
        found.append(result.objective == optimum)
        finders[result.statistics.packing_by] += 1
    assert sum(found) >= 0.95 * len(found)
    assert finders["alone"] > 40


def test_the_bound_from_volumes_is_valid_and_often_above_the_relaxation():
    above = 0
    for seed, instance, optimum in cases(200):
        bound = alone(instance, volumes).bound
        assert bound <= optimum, seed
        above += bound > math.ceil(vp.lp_bound(instance))
    assert above > 5


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_is_at_least_the_cheapest_whole_bins_that_hold_every_dimension(seed):
    draw = np.random.default_rng(seed)
    rooms, costs = draw.integers(40, 100, (3, 3)), draw.integers(10, 40, 3)
    weights = draw.integers(1, 20, (25, 3))
    mixes = np.array(list(product(range(9), repeat=3)))
    cheapest = (mixes @ costs)[(mixes @ rooms >= weights.sum(axis=0)).all(axis=1)].min()
    instance = vp.Instance(bins=list(map(vp.BinType, rooms, costs)), weights=weights)
    assert cheapest <= alone(instance, volumes).bound <= vp.solve(instance, gap=0.1).objective


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_a_fleet_comes_within_a_hundredth_of_its_bound(seed):
    assert improve(workloads.fleet(300, seed), 5e5).gap <= 0.01


@pytest.mark.parametrize("seed", [2, 8, 14])
def test_a_tight_stock_is_packed_where_greedy_runs_out(seed):
    instance = workloads.tight_stock(seed)
    assert improve(instance, 0).status == "unknown"
    assert improve(instance, 1e5).objective is not None


@pytest.mark.parametrize("seed", range(3))
def test_bars_priced_by_length_are_filled_exactly(seed):
    assert improve(workloads.short_pieces(seed), 1e7).status == "optimal"


def test_huge_demands_take_no_more_work_than_small_ones():
    instance = planted(0, 14, demand=10**9)
    assert improve(instance, 1e6).gap < improve(instance, 0).gap / 2


def test_sizes_beyond_a_double_are_never_packed_too_tightly():
    half = 2**60
    weights = [half + 1, half, half - 1, half + 3, half - 2, half // 2 + 1, half // 2]
    result = improve(vp.Instance(2 * half, weights), 1e5, greedy=False)
    assert result.objective == 4


def test_thousands_of_different_machines_are_chosen_within_one_of_the_bound():
    result = vp.solve(workloads.machines(0, 2500), gap=0.06, time_limit=60)
    assert result.objective - result.bound <= 1


def test_one_thread_repeats_itself():
    first, second = (vp.solve(workloads.fleet(200, 3), gap=0.02, seed=5) for _ in range(2))
    assert first.statistics.packing_by == "exchanging"
    assert first.patterns == second.patterns
