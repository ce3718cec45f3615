"""The table in instances/README.md is the expectation, so that it cannot go stale."""

import re
from fractions import Fraction
from pathlib import Path

import pytest

import vpsolver as vp
from vpsolver.validation import brute_force

FOLDER = Path(__file__).parents[1] / "instances"
TABLE = dict(re.findall(r"^\| `(.+?)` \|.*\| (.+?) \|$", (FOLDER / "README.md").read_text(), re.M))
ARGUMENTS = {
    "cutlist.csv": {"bins": FOLDER / "stock.csv", "kerf": 4},
    "bench.csv": {"capacity": "8ft", "kerf": "1/8"},
    "rebar.xlsx": {"bins": FOLDER / "rebar.xlsx", "bins_sheet": "Stock"},
    "frames.csv": {"bins": FOLDER / "timber.csv"},
}


def test_the_table_lists_every_file():
    assert {*TABLE, "README.md"} == {path.name for path in FOLDER.iterdir()}


@pytest.mark.parametrize("name", [name for name in TABLE if TABLE[name] != "-"])
def test_optima(name):
    optima = TABLE[name].split(", ")
    extra = ARGUMENTS.get(name, {})
    for instance, optimum in zip(vp.read_all(FOLDER / name, **extra), optima, strict=True):
        result = vp.solve(instance)
        cost = None if optimum == "infeasible" else Fraction(optimum)
        assert result.status == ("infeasible" if cost is None else "optimal")
        assert result.objective == brute_force.optimum(instance) == cost


def test_the_example_is_the_papers():
    expected = vp.Instance(8, [4, 3, 2], [3, 2, 5], binary=True, name="example")
    assert vp.read(FOLDER / "example.json") == expected


def test_the_gap_instance_has_a_gap():
    assert vp.lp_bound(vp.read(FOLDER / "gap.json")) == 3
