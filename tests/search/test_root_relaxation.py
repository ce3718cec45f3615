"""No LP value is above the exact one, as a float or as it prints."""

import math
from fractions import Fraction

import pytest

import vpsolver as vp
from vpsolver.backends import BACKENDS
from vpsolver.solving import METHODS


def thirds(cost):
    """Five single copies, three to a bin: the relaxation takes 5/3 bins, by any method."""
    return vp.Instance(bins=vp.BinType(3, cost), weights=[1] * 5, binary=True)


def assert_just_below(value, exact):
    assert max(Fraction(value), Fraction(str(value))) <= exact
    assert value == (exact if exact.denominator == 1 else pytest.approx(float(exact), rel=1e-8))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cost", [1, 9, Fraction(3, 50), Fraction(1, 10**12)])
def test_every_method_and_back_end_rounds_down(method, backend, cost):
    instance, exact = thirds(cost), Fraction(5, 3) * cost
    assert_just_below(vp.lp_bound(instance, method=method, backend=backend), exact)
    if method != "assignment":
        assert_just_below(vp.relax(instance, method=method, backend=backend).value, exact)


@pytest.mark.parametrize("cost", [1, 9, Fraction(3, 50)])
def test_a_resolver_and_a_model_round_down(cost):
    assert_just_below(vp.Resolver(thirds(cost)).lp_bound([1] * 5), Fraction(5, 3) * cost)
    assert_just_below(vp.build_model(thirds(cost)).lp_bound(), Fraction(5, 3) * cost)


def test_a_whole_value_that_only_the_duals_prove_comes_out_whole():
    # No two neighbours in a ring of seven share a bin, so a bin holds three: 7/3 bins.
    ring = [(item, (item + 1) % 7) for item in range(7)]
    instance = vp.Instance(bins=vp.BinType(9, 6), weights=[1] * 7, conflicts=ring)
    assert vp.lp_bound(instance) == vp.lp_bound(instance, method="gilmore-gomory") == 14


def test_boxes_round_down():
    bound = vp.Boxes((3, None), [(1, 1)], [5]).bound(integer=False)
    for value in bound.bounds.values():
        assert_just_below(value, Fraction(5, 3))


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_infeasible_relaxation_is_proved_so(backend):
    short = thirds(1).replace(bins=vp.BinType(3, available=1))
    assert vp.lp_bound(short, method="arcflow", backend=backend) == math.inf
