from fractions import Fraction

import pytest

import vpsolver as vp


@pytest.mark.parametrize(
    ("objective", "bound", "gap"),
    [(4, 3, 0.25), (Fraction(1, 2), Fraction(1, 2), 0), (0, 0, 0), (None, 3, None)],
)
def test_the_gap_is_a_share_of_the_objective(objective, bound, gap):
    assert vp.Result(vp.Status.FEASIBLE, objective, bound).gap == gap


def test_bins_are_counted_over_all_patterns():
    patterns = (vp.Pattern(3, 0, (0,), (0,)), vp.Pattern(2, 1, (1,), (0,)))
    assert vp.Result(vp.Status.OPTIMAL, 9, 9, patterns).num_bins == 5
