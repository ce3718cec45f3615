from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from vpsolver.support.exact import MAX_COUNT, to_count, to_exact, to_text


@pytest.mark.parametrize(
    "value", [0.1, np.float64(0.1), np.float32(0.1), Decimal("0.10"), Fraction(1, 10)]
)
def test_a_tenth_is_exactly_a_tenth(value):
    assert to_exact(value, "it") == Fraction(1, 10)


@pytest.mark.parametrize("value", [3, 3.0, np.int8(3), np.uint64(3), Decimal(3), Fraction(6, 2)])
def test_a_whole_number_becomes_an_int(value):
    number = to_exact(value, "it")
    assert (type(number), number) == (int, 3)


@pytest.mark.parametrize("value", [-0.0, Decimal("0e-500")])
def test_every_zero_is_zero(value):
    assert to_exact(value, "it") == 0


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (-1, "is -1, but must not be negative"),
        (-0.25, "is -0.25, but must not be negative"),
        (float("inf"), "must be finite"),
        (float("nan"), "must be finite"),
        (Decimal("sNaN"), "must be finite"),
        ("3", "must be a number, not '3'"),
        (None, "must be a number, not None"),
        (True, "must be a number, not True"),
        (1j, "must be a number"),
        (10**100, "has more than 100 digits"),
        (1e-200, "has more than 100 digits"),
        (Decimal("1e999999999"), "has more than 100 digits"),
        (Fraction(1, 10**101), "has more than 100 digits"),
    ],
)
def test_a_bad_number_is_refused_with_its_cause(value, cause):
    with pytest.raises(vp.InputError, match=f"^the weight .*{cause}"):
        to_exact(value, "the weight")


@pytest.mark.parametrize("value", [0, 1e9, MAX_COUNT])
def test_a_count_is_any_whole_number_up_to_the_limit(value):
    count = to_count(value, "it")
    assert (type(count), count) == (int, value)


@pytest.mark.parametrize(
    ("value", "cause"), [(1.5, "is 1.5, but must be a whole number"), (MAX_COUNT + 1, "the limit")]
)
def test_a_bad_count_is_refused_with_its_cause(value, cause):
    with pytest.raises(vp.InputError, match=cause):
        to_count(value, "the demand")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (100, "100"),
        (Fraction(201, 2), "100.5"),
        (Fraction(-1, 1000), "-0.001"),
        (Fraction(1, 1024), "0.0009765625"),
        (Fraction(1, 6), "1/6"),
    ],
)
def test_a_number_is_written_as_a_decimal_where_it_has_one(value, text):
    assert to_text(value) == text


@given(st.fractions() | st.decimals(-1000, 1000, places=9).map(Fraction))
def test_writing_a_number_loses_nothing(value):
    assert Fraction(to_text(value)) == value
