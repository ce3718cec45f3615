"""The paper's Table 1, on its 500 instances."""

import csv
import os
from collections import defaultdict
from fractions import Fraction

import pytest

import vpsolver as vp

every_class = pytest.mark.parametrize("number", range(1, 11))
slow = pytest.mark.skipif(
    not os.environ.get("VPSOLVER_SLOW"), reason="slow: set VPSOLVER_SLOW=1 to run it"
)


def rows(data, file):
    with (data / "bar-relaxation" / file).open(newline="") as lines:
        return list(csv.DictReader(lines))


def read_class(data, number):
    instances = vp.read_all(data / "bar-relaxation" / f"Class_{number:02}.2bp")
    assert len(instances) == 50
    return instances


def read_group(data, number, items):
    group = [instance for instance in read_class(data, number) if instance.num_items == items]
    assert len(group) == 10
    return group


@every_class
def test_the_mean_graph_sizes_are_exactly_those_of_the_table(data, number):
    groups = defaultdict(list)
    for instance in read_class(data, number):
        graph = vp.build_graph(instance)
        groups[instance.num_items].append((graph.num_nodes, graph.num_arcs))
    means = {
        items: tuple(Fraction(sum(column), len(column)) for column in zip(*sizes, strict=True))
        for items, sizes in groups.items()
    }
    assert means == {
        int(row["items"]): (Fraction(row["nodes"]), Fraction(row["arcs"]))
        for row in rows(data, "paper-table.csv")
        if int(row["class"]) == number
    }


@every_class
@pytest.mark.parametrize("items", [20, *(pytest.param(n, marks=slow) for n in (40, 60, 80, 100))])
def test_the_lp_values_are_the_known_ones(data, number, items):
    known = {row["name"]: float(row["lp"]) for row in rows(data, "known.csv")}
    group = read_group(data, number, items)
    found = {instance.name: vp.lp_bound(instance, method="arcflow") for instance in group}
    # The known values have six decimals.
    assert found == pytest.approx({name: known[name] for name in found}, abs=2e-6)


@pytest.mark.parametrize("items", [20, 40, 60, *(pytest.param(n, marks=slow) for n in (80, 100))])
def test_the_first_class_is_solved_to_its_known_optima(data, items):
    known = {row["name"]: int(row["upper"]) for row in rows(data, "known.csv")}
    for instance in read_group(data, 1, items):
        result = vp.solve(instance)
        vp.verify(instance, result)
        assert (result.status, result.objective) == ("optimal", known[instance.name]), instance.name
