"""The CSP column of the paper's Table 1: its 500 instances without binary patterns."""

import csv
from collections import defaultdict
from fractions import Fraction

import pytest

import vpsolver as vp


@pytest.mark.parametrize("number", range(1, 11))
def test_the_mean_optima_are_exactly_those_of_the_table(data, number):
    folder = data / "bar-relaxation"
    means = defaultdict(Fraction)
    for instance in vp.read_all(folder / f"Class_{number:02}.2bp"):
        result = vp.solve(instance.replace(binary=False), time_limit=60)
        assert result.status == "optimal", instance.name
        means[instance.num_items] += Fraction(result.objective, 10)
    with (folder / "paper-table.csv").open(newline="") as lines:
        rows = [row for row in csv.DictReader(lines) if int(row["class"]) == number]
    assert len(rows) == 5
    assert means == {int(row["items"]): Fraction(row["csp_optimum"]) for row in rows}
