"""The loss between pieces, and the limit on their number."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from tests.strategies import instances
from vpsolver.validation import brute_force


def test_a_piece_as_long_as_the_stock_fits():
    assert vp.solve(vp.Instance(1500, [1500], kerf=4)).objective == 1


@pytest.mark.parametrize(("length", "bins"), [(748, 1), (748.5, 2)])
def test_two_pieces_need_one_kerf_between_them(length, bins):
    assert vp.solve(vp.Instance(1500, [length], [2], kerf=4)).objective == bins


def test_a_single_kerf_is_for_the_first_dimension():
    assert vp.Instance((9, 9), [(1, 1)], kerf=2).kerf == (2, 0)


@pytest.mark.parametrize("method", ["auto", "arcflow"])
@given(instances(), st.sampled_from([0, 0.1, 1, 3]), st.sampled_from([None, 1, 2, 3]))
def test_the_optimum_is_that_of_the_brute_force(method, instance, kerf, max_items):
    instance = instance.replace(kerf=kerf, max_items=max_items)
    result = vp.solve(instance, method=method)
    assert result.objective == brute_force.optimum(instance)
    assert vp.certify(instance, result).verdict in ("certified", "partial")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"kerf": 1}, "load of 11 with its kerf"),
        ({"max_items": 1}, "2 pieces, over the limit of 1"),
    ],
)
def test_verify_counts_the_kerf_and_the_pieces(change, cause):
    instance = vp.Instance(10, [5], [2])
    result = replace(vp.solve(instance), certificate=None)
    with pytest.raises(vp.VerificationError, match=cause):
        vp.verify(instance.replace(**change), result)


@pytest.mark.parametrize("change", [{"kerf": -1}, {"kerf": [1, 2]}, {"max_items": 0}], ids=str)
def test_a_bad_value_is_named(change):
    with pytest.raises(vp.InputError, match=next(iter(change))):
        vp.Instance(10, [5], **change)
