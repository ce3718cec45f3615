"""The paper's Table 1, on its 500 instances."""

import csv
from collections import defaultdict
from fractions import Fraction
from functools import cache

import pytest

import vpsolver as vp

every_class = pytest.mark.parametrize("number", range(1, 11))


def rows(data, file):
    with (data / "bar-relaxation" / file).open(newline="") as lines:
        return list(csv.DictReader(lines))


@cache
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


def check_lp_values(data, instances, method):
    known = {row["name"]: float(row["lp"]) for row in rows(data, "known.csv")}
    found = {instance.name: vp.lp_bound(instance, method=method) for instance in instances}
    # The known values have six decimals.
    assert found == pytest.approx({name: known[name] for name in found}, abs=2e-6)


@every_class
def test_the_lp_values_are_the_known_ones(data, number):
    check_lp_values(data, read_class(data, number), "auto")


@every_class
def test_the_arc_flow_model_has_the_known_lp_values(data, number):
    check_lp_values(data, read_group(data, number, 20), "arcflow")


@every_class
def test_every_instance_is_solved_to_its_known_optimum(data, number):
    known = {row["name"]: int(row["upper"]) for row in rows(data, "known.csv")}
    for instance in read_class(data, number):
        result = vp.solve(instance)
        vp.verify(instance, result)
        assert (result.status, result.objective) == ("optimal", known[instance.name]), instance.name
