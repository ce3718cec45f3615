"""Each listed presolver against the brute force. If a new one seldom acts, add to `instances`."""

import math
import random

import pytest
from hypothesis import given

import vpsolver as vp
from tests import strategies
from tests.search.cases import crowded, mixed
from tests.search.variants import small
from vpsolver.methods.components import COMPONENTS
from vpsolver.methods.registry import solve_problem
from vpsolver.pipeline.incumbent import carry_out, open_incumbent, within_gap
from vpsolver.pipeline.reduction import Unchanged
from vpsolver.pipeline.results import ListedPacking
from vpsolver.pipeline.start import start_packing
from vpsolver.problem.features import features_of
from vpsolver.search.interfaces import Presolver
from vpsolver.solving import prepare
from vpsolver.validation import brute_force
from vpsolver.verification import check_patterns

PRESOLVERS = {each.name: each for each in COMPONENTS if isinstance(each, Presolver)}


def featureless(seed):
    """An instance without any `Feature`. A weight may still be 0, and a bin may cost anything."""
    draw = random.Random(seed)
    capacity, num_items = draw.randint(4, 12), draw.randint(2, 5)
    return vp.Instance(
        bins=vp.BinType(capacity, cost=draw.choice([0, 1, 3])),
        weights=[draw.randint(0, capacity) for _ in range(num_items)],
        demands=[draw.choice([1, 1, 2, 3]) for _ in range(num_items)],
    )


def instances():
    yield from map(featureless, range(300))
    for seed in range(25):
        yield from (small(seed), crowded(seed), mixed(seed))
        yield crowded(seed).replace(bins=crowded(seed).bins[:1])


def best_below(instance, reduction):
    """Solve a reduction's problem by the integer program, which uses no presolver."""
    options, monitor = prepare(instance, method="arcflow")
    incumbent = open_incumbent(Unchanged(reduction.problem), monitor, within_gap(0))
    carry_out(monitor, lambda: solve_problem(incumbent, options), lambda: False)
    return incumbent


def assert_costs(instance, packing, cost):
    listed = ListedPacking.of(instance._problem, packing)
    assert check_patterns(instance, listed.patterns).left_out == listed.left_out
    assert listed.objective == cost * instance._problem.cost_unit


def check(presolver, instance):
    """Check a presolver's reduction of an instance, and say whether it made one."""
    problem = instance._problem
    if not problem.demands.any() or not presolver.runs_on(features_of(problem)):
        return False
    reduction = presolver.apply(problem)
    if reduction is None:
        return False
    optimum = brute_force.optimum(instance)
    below = best_below(instance, reduction)
    bound = reduction.restore_bound(max(below.bound, reduction.least_cost)) * problem.cost_unit
    assert bound == (math.inf if optimum is None else optimum)
    if optimum is not None:
        cost = reduction.restore_cost(below.cost)
        assert_costs(instance, reduction.restore(below.packing), cost)
        start = reduction.reduce(start_packing(instance, vp.solve(instance, gap=1)))
        if start is not None:
            cost = reduction.restore_cost(reduction.cost(start))
            assert_costs(instance, reduction.restore(start), cost)
    return True


@pytest.mark.parametrize("name", PRESOLVERS)
def test_a_presolver_maps_packings_both_ways_and_its_bounds_hold(name):
    num_applied = sum(check(PRESOLVERS[name], instance) for instance in instances())
    assert num_applied >= 5, "add to `instances` some on which this presolver acts"


@given(strategies.instances())
def test_presolvers_hold_on_any_mix_of_features(instance):
    for presolver in PRESOLVERS.values():
        check(presolver, instance)
