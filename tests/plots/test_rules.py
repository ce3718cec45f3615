"""Pictures of instances that have a rule, and of the results of models."""

import re

import pytest

import vpsolver as vp
from tests.plots.test_pictures import texts
from vpsolver.plots import plot_graph, plot_packing, to_dot

KINDS = vp.Rule(
    frozenset(),
    lambda kinds, item, _: kinds | {"ab"[item]},
    cost=lambda kinds, _: 0.5 if len(kinds) > 1 else -2,
)
INSTANCE = vp.Instance(8, [4, 3], rule=KINDS)


@pytest.mark.parametrize("step", [1, 2, 3, 4])
def test_a_graph_shows_costs_on_loss_arcs_and_states_until_it_is_compressed(step):
    graph = vp.build_graph(INSTANCE, step)
    shown, dot = texts(plot_graph(graph)), to_dot(graph)
    states = {"state {}", "state {a}", "state {b}", "state {a, b}"} if step <= 2 else set()
    assert {text for text in shown if text.startswith("state")} == states
    assert set(re.findall(r"state \{.*?\}", dot)) == states
    assert {text for text in shown if text[0] in "+-"} == {"+0.5", "-2"}
    priced = re.findall(rf'-> {graph.targets[0]} .*label="(.*?)".*dashed', dot)
    assert set(priced) == {"+0.5", "-2"}
    assert "class" not in dot


def test_long_states_that_would_look_alike_are_told_apart():
    rule = vp.Rule("x" * 40, lambda state, item, _: f"{state}{item}")
    dot = to_dot(vp.build_graph(INSTANCE.replace(rule=rule), 1))
    assert len(set(re.findall(r"state x+… #\d", dot))) == 4


def test_a_packing_shows_what_each_bin_costs():
    shown = texts(plot_packing(INSTANCE, vp.solve(INSTANCE)))
    assert shown[1].startswith("optimal: 2 bins, cost -2")
    assert shown.count("cost -1") == 2


def test_the_packing_of_a_model_is_not_called_the_instances_optimum():
    model = vp.build_model(plain := INSTANCE.replace(rule=None))
    model.add_constraint(model.bin_variables, lower=2)
    assert texts(plot_packing(plain, model.solve()))[1].startswith("optimal for the model: 2 bins")
