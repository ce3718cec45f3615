"""Solving again with new demands."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from vpsolver.validation import brute_force, instances


@given(instances(), st.data())
def test_each_answer_is_that_of_the_brute_force(instance, data):
    resolver = vp.Resolver(instance)
    for _ in range(5):
        demands = [data.draw(st.integers(0, 3)) for _ in range(instance.num_items)]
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
