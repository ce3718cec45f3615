"""The relaxation's duals and patterns prove each other optimal."""

import math

import numpy as np
import pytest

import vpsolver as vp
from tests.search.variants import costed_patterns, small, with_rule
from vpsolver.backends import BACKENDS
from vpsolver.generators import paper_class


def counts(instance, items):
    return np.bincount(np.array(items, int), minlength=instance.num_items)


def check_solution(instance, relaxed):
    """Check the demands and the stock, and that the duals are worth the value."""
    copies, optional = np.add(instance.demands, instance.optional), np.array(instance.optional)
    pairs = list(zip(relaxed.patterns, relaxed.amounts, strict=True))
    packed = sum(amount * counts(instance, pattern.items) for pattern, amount in pairs)
    assert packed + relaxed.left_out == pytest.approx(copies, abs=1e-6)
    assert (relaxed.left_out <= optional + 1e-6).all()
    assert (relaxed.amounts > 0).all()
    worth = relaxed.duals @ instance.demands
    worth += np.minimum(relaxed.duals, np.array(instance.penalties, float)) @ optional
    for kind, (bin_type, dual) in enumerate(zip(instance.bins, relaxed.stock_duals, strict=True)):
        used = sum(amount for pattern, amount in pairs if pattern.bin_type == kind)
        assert used <= (math.inf if bin_type.available is None else bin_type.available) + 1e-6
        assert dual <= 0 if bin_type.available is not None else dual == 0
        worth += dual * (bin_type.available or 0)
    assert worth == pytest.approx(relaxed.value, abs=1e-6)


@pytest.mark.parametrize("method", ["auto", "gilmore-gomory", "arcflow"])
@pytest.mark.parametrize("seed", range(50))
def test_duals_and_patterns_prove_each_other_optimal(seed, method):
    instance = with_rule(small(seed), seed) if seed % 4 == 0 else small(seed)
    relaxed, costs = vp.relax(instance, method=method), costed_patterns(instance)
    assert relaxed.value == pytest.approx(vp.lp_bound(instance, method=method), abs=1e-7)
    if relaxed.value == math.inf:
        assert not relaxed.patterns
        assert np.isnan(relaxed.duals).all()
        return
    check_solution(instance, relaxed)
    for (kind, copies), cost in costs.items():
        worth = sum(relaxed.duals[item] for item, _ in copies) + relaxed.stock_duals[kind]
        assert worth <= cost + 1e-6
    if method != "arcflow":  # A path may hold more copies than there are.
        paid = relaxed.left_out @ np.array(instance.penalties, float)
        for pattern, amount in zip(relaxed.patterns, relaxed.amounts, strict=True):
            copies = tuple(zip(pattern.items, pattern.options, strict=True))
            paid += amount * costs[pattern.bin_type, copies]
        assert paid == pytest.approx(relaxed.value, abs=1e-6)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", ["auto", "arcflow"])
def test_duals_are_in_the_users_order_and_units(backend, method):
    bins = [vp.BinType(10, cost=2.5), vp.BinType(10, cost=0.5, available=1)]
    instance = vp.Instance(bins=bins, weights=[5, 10, 3], demands=[6, 2, 0])
    relaxed = vp.relax(instance, backend=backend, method=method)
    assert relaxed.value == pytest.approx(10.5)
    assert relaxed.duals == pytest.approx([1.25, 2.5, 0], abs=1e-6)
    assert relaxed.stock_duals == pytest.approx([0, -2], abs=1e-6)


def test_the_duals_of_a_large_instance_price_out_every_pattern():
    instance = paper_class(5, 100, seed=1)
    relaxed = vp.relax(instance)
    check_solution(instance, relaxed)
    assert relaxed.value == pytest.approx(vp.lp_bound(instance), abs=1e-7)
    assert vp.build_graph(instance).best_pattern(relaxed.duals.round(9))[0] <= 1 + 1e-7


def test_the_assignment_model_is_refused_and_the_time_limit_holds(example):
    with pytest.raises(vp.InputError, match="assignment"):
        vp.relax(example, method="assignment")
    with pytest.raises(TimeoutError):
        vp.relax(example, time_limit=0)
