"""Each listed presolver against the brute force. A new one is tested with no further code."""

import math

import pytest

import vpsolver as vp
from tests.search.cases import crowded, mixed
from tests.search.variants import small
from vpsolver.methods.components import COMPONENTS
from vpsolver.pipeline.incumbent import carry_out, open_incumbent, within_gap
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.pipeline.results import ListedPacking
from vpsolver.pipeline.start import start_packing
from vpsolver.problem.features import features_of
from vpsolver.search.branch_and_price import branch_and_price
from vpsolver.search.interfaces import Presolver
from vpsolver.solving import prepare
from vpsolver.validation import brute_force
from vpsolver.verification import check_patterns

PRESOLVERS = {each.name: each for each in COMPONENTS if isinstance(each, Presolver)}


def instances():
    for seed in range(25):
        yield from (small(seed), crowded(seed), mixed(seed))
        yield crowded(seed).replace(bins=crowded(seed).bins[:1])


def best_below(instance, reduction):
    """Solve a reduction's problem, and return its incumbent."""
    options, monitor = prepare(instance)
    incumbent = open_incumbent(Unchanged(reduction.problem), monitor, within_gap(0))
    carry_out(monitor, lambda: branch_and_price(incumbent, options), lambda: False)
    return incumbent


def assert_costs(instance, packing, cost):
    listed = ListedPacking.of(instance._problem, packing)
    assert check_patterns(instance, listed.patterns).left_out == listed.left_out
    assert listed.objective == cost * instance._problem.cost_unit


@pytest.mark.parametrize("name", PRESOLVERS)
def test_a_presolver_maps_packings_both_ways_and_its_bounds_hold(name):
    presolver, num_applied = PRESOLVERS[name], 0
    for instance in instances():
        problem = instance._problem
        reduction = presolver.apply(problem) if presolver.runs_on(features_of(problem)) else None
        if reduction is None:
            continue
        optimum = brute_force.optimum(instance)
        if reduction.least_cost == math.inf or not reduction.problem.demands.any():
            assert (optimum is None) == (reduction.least_cost == math.inf)
            continue
        num_applied += 1
        below = best_below(instance, reduction)
        bound = reduction.restore_bound(below.bound) * problem.cost_unit
        assert bound == (math.inf if optimum is None else optimum)
        if optimum is not None:
            cost = reduction.restore_cost(below.cost)
            assert_costs(instance, reduction.restore(below.packing), cost)
            start = reduction.reduce(start_packing(instance, vp.solve(instance, gap=1)))
            if start is not None:
                cost = reduction.restore_cost(reduction.cost(start))
                assert_costs(instance, reduction.restore(start), cost)
    assert num_applied >= 5, "add instances on which this presolver acts"
