"""The value that duals prove is valid, however inexact they are."""

from fractions import Fraction

import numpy as np
import pytest

import vpsolver as vp
from vpsolver.backends import Backend
from vpsolver.backends.duality import proved_value
from vpsolver.support.clock import Clock


@pytest.mark.parametrize("noise", [1e-15, 1e-9, 1e-4])
def test_errors_in_the_duals_only_lower_the_value(noise):
    model = vp.build_model(vp.Instance(3, [1] * 5, binary=True))._relaxed
    duals, random = Backend().relax(model, Clock()).duals, np.random.default_rng(0)
    for _ in range(20):
        value = proved_value(model, duals + random.normal(0, noise, len(duals)), 5)
        assert Fraction(5, 3) - 1000 * noise < value <= Fraction(5, 3)
