import pytest

import vpsolver as vp


@pytest.fixture
def example():
    return vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5], binary=True)


@pytest.fixture
def odd():
    """Names that mean something to HTML, TeX, DOT or XML, or that few fonts have."""
    names = ["<b>", "$x^$", '"', "\\N", "a\x00\n\x1b", "棚板", "&lt;", "\ud800"]
    return vp.Instance(capacity=10, weights=[9] * 8, names=names, name="</svg>$\\frac$")
