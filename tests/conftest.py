import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import vpsolver as vp

# No deadline and no check on speed: the first example may have to compile the kernels.
settings.register_profile(
    "quick",
    max_examples=100,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "thorough", settings.get_profile("quick"), max_examples=3000, derandomize=False, print_blob=True
)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.fixture(scope="session")
def data() -> Path:
    """The folder of public instances."""
    folder = os.environ.get("VPSOLVER_DATA")
    if not folder:
        pytest.skip("set VPSOLVER_DATA to the folder of public instances")
    return Path(folder)


@pytest.fixture
def example():
    return vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)


@pytest.fixture
def odd():
    """Names that mean something to HTML, TeX, DOT or XML, or that few fonts have."""
    names = ["<b>", "$x^$", '"', "\\N", "a\x00\n\x1b", "棚板", "&lt;", "\ud800"]
    return vp.Instance(capacity=10, weights=[9] * 8, names=names, name="</svg>$\\frac$")
