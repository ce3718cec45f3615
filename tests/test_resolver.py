"""Solving again with new demands."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from tests.strategies import instances
from vpsolver.validation import brute_force


def drawn_demands(instance, data, numbers):
    """New demands, but none for an item type that fits no bin."""
    unfit = instance._problem.items[instance._problem.options < 0]
    return [data.draw(numbers) * (item not in unfit) for item in range(instance.num_items)]


@given(instances(), st.data())
def test_each_answer_is_that_of_the_brute_force(instance, data):
    resolver = vp.Resolver(instance)
    for _ in range(5):
        demands = drawn_demands(instance, data, st.integers(0, 3 - any(instance.optional)))
        changed = instance.replace(demands=demands)
        if data.draw(st.booleans()):
            assert resolver.lp_bound(demands) == pytest.approx(
                brute_force.pattern_lp(changed), abs=1e-6
            )
        else:
            result = resolver.solve(demands)
            assert (result.objective, result.bound) == (brute_force.optimum(changed),) * 2
            assert vp.certify(changed, result).verdict in ("certified", "partial")


@pytest.mark.parametrize("binary", [False, True])
def test_a_run_of_larger_demands_agrees_with_fresh_solves(binary):
    instance = vp.Instance(100, [11 + 17 * k % 53 for k in range(30)], binary=binary)
    resolver = vp.Resolver(instance)
    for turn in range(12):
        demands = [(7 * k + 13 * turn * k * k) % (3 if turn % 3 else 40) for k in range(30)]
        fresh = instance.replace(demands=demands)
        assert resolver.solve(demands).objective == vp.solve(fresh).objective
        assert resolver.lp_bound(demands) == pytest.approx(vp.lp_bound(fresh), abs=1e-7)


def test_bad_demands_are_named_and_spoil_nothing():
    resolver = vp.Resolver(vp.Instance(8, [4, 3], names=["a", "b"]))
    with pytest.raises(vp.InputError, match="demand of item 'b' is -1"):
        resolver.solve([1, -1])
    assert resolver.solve([2, 2]).objective == 2


def test_a_weightless_item_with_a_large_copy_limit_overflows_nothing():
    bins = [vp.BinType(20, 5), vp.BinType(12, 3)]
    instance = vp.Instance(bins=bins, weights=[0, 6], demands=[1, 3], max_copies=[700, None])
    result = vp.Resolver(instance).solve(instance.demands)
    assert (result.status, result.objective) == ("optimal", 5)


@given(instances(zero_weights=True, no_items=False, binary=False), st.data())
def test_limits_that_cannot_bind_change_nothing_however_large(instance, data):
    large = st.sampled_from([300, 10**4, 10**6 - 1, 10**9, 10**12])
    factor = data.draw(st.sampled_from([1, 10**6, 10**9]))
    instance = instance.replace(
        max_copies=[limit or data.draw(large) for limit in instance.max_copies],
        bins=[
            vp.BinType(b.capacity, b.cost * factor + 1, b.available or data.draw(large))
            for b in instance.bins
        ],
    )
    optimum = brute_force.optimum(instance)
    for result in (vp.solve(instance), vp.Resolver(instance).solve(instance.demands)):
        assert result.objective == result.bound == optimum
        assert vp.certify(instance, result).verdict in ("certified", "partial")


@given(instances(zero_weights=True, no_items=False, bin_types=False, max_items=3), st.data())
def test_the_largest_demands_give_valid_bounds(instance, data):
    sizes = st.sampled_from([1, 10**6, 10**12])
    instance = instance.replace(max_copies=[limit or 900 for limit in instance.max_copies])
    demands = drawn_demands(instance, data, sizes)
    changed = instance.replace(demands=demands)
    results = vp.solve(changed, time_limit=2), vp.Resolver(instance).solve(demands, time_limit=2)
    assert max(result.bound for result in results) <= min(result.objective for result in results)
    for result in results:
        assert vp.certify(changed, result).verdict in ("certified", "partial")
