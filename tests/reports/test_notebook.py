import re
import sys
from base64 import b64decode
from dataclasses import replace

import pytest

import vpsolver as vp
from vpsolver.result import Labels


def rows(value):
    found = re.findall("<tr>(.*?)</tr>", value._repr_html_())
    return [re.findall(">([^<]*)</t[dh]>", row) for row in found]


def test_an_instance_lists_its_bins_and_items():
    instance = vp.Instance(2.5, [1.2, 1], [3, 1], names=["a", "b"], conflicts=[(0, 1)])
    assert rows(instance) == [
        ["bin type", "capacity", "cost", "available"],
        ["0", "2.5", "1", "any"],
        ["item", "size", "demand", "conflicts"],
        ["a", "1.2", "3", "b"],
        ["b", "1", "1", "a"],
    ]


def test_a_result_lists_its_patterns_by_name():
    result = vp.solve(vp.Instance(8, [4], [6], names=["leg"]))
    assert "optimal: 3 bins" in result._repr_html_()
    assert rows(result) == [["bins", "items"], ["3", "2 \N{MULTIPLICATION SIGN} leg"]]
    assert result == replace(result, _labels=Labels())


def test_a_result_without_a_packing_has_no_table():
    result = vp.solve(vp.Instance(bins=vp.BinType(8, available=1), weights=[5, 5]))
    assert "infeasible" in result._repr_html_()
    assert rows(result) == []


def test_names_are_escaped(odd):
    for html in odd._repr_html_(), vp.solve(odd)._repr_html_():
        assert "&lt;b&gt;" in html
        assert "&amp;lt;" in html
        assert not re.search("<b>|</svg>|[\x00\x1b\ud800]", html)


def test_a_large_instance_is_cut_short():
    instance = vp.Instance(9, [5] * 1000, conflicts=[(0, i) for i in range(1, 1000)])
    assert "and 980 more item types" in instance._repr_html_()
    assert rows(instance)[3][-1].endswith("#12 and 987 more")


def test_a_small_graph_is_a_picture_and_a_large_one_a_table(example):
    pytest.importorskip("matplotlib")
    [data] = re.findall('base64,(.*)"', vp.build_graph(example)._repr_html_())
    assert b"5 nodes, 9 arcs" in b64decode(data)
    assert rows(vp.build_graph(vp.Instance(99, [1], [99])))[1] == ["101", "99", "99", "1"]


def test_without_matplotlib_a_graph_is_a_table(example, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert rows(vp.build_graph(example))[1] == ["5", "4", "5", "1"]


def test_an_instance_lists_names_classes_and_optional_copies():
    instance = vp.Instance(
        bins=[vp.BinType(9, 0, name="plank", classes=["oak"]), vp.BinType(5)],
        weights=[4, 3],
        optional=[2, 0],
        penalties=1.5,
        classes=["oak", None],
        dimensions=["<mm>"],
    )
    assert rows(instance) == [
        ["bin type", "name", "capacity (&lt;mm&gt;)", "cost", "available", "takes"],
        ["0", "plank", "9", "0", "any", "oak"],
        ["1", "", "5", "1", "any", "any class"],
        ["item", "class", "size (&lt;mm&gt;)", "demand", "optional", "penalty"],
        ["#0", "oak", "4", "1", "2", "1.5"],
        ["#1", "", "3", "1", "", ""],
    ]


def test_a_large_conflict_group_is_cut_short():
    instance = vp.Instance(9, [1] * 1000, conflicts=[range(1000), (1, 1)])
    first, second = (row[-1] for row in rows(instance)[3:5])
    assert first.startswith("#1, #2,")
    assert first.endswith("and 987 more")
    assert second.startswith("#0, #1, #2,")


def test_a_result_lists_what_is_left_out():
    result = vp.Result(vp.Status.OPTIMAL, 6, 6, left_out=(0, 3), _labels=Labels(("a", "b")))
    assert "optimal: 0 bins, cost 6" in result._repr_html_()
    assert rows(result) == [["left out", "item"], ["3", "b"]]


@pytest.mark.parametrize(("own", "words"), [(False, "cost -3"), (True, "objective -3")])
def test_a_model_result_says_that_its_status_is_the_models(own, words):
    patterns = (vp.Pattern(2, 0, (0,), (0,)),)
    result = vp.ModelResult(vp.Status.FEASIBLE, -3, -4, patterns, _own_objective=own)
    assert f"feasible for the model: 2 bins, {words}, bound -4, gap 33.33%" in result._repr_html_()
    assert rows(result) == [["bins", "items"], ["2", "#0"]]


def test_a_result_lists_classes_and_penalties():
    instance = vp.Instance(
        9, [5, 4, 8], [1, 1, 0], optional=[0, 0, 3], penalties=0.25, classes=["oak", None, 7]
    )
    for result in vp.solve(instance), vp.build_model(instance).solve():
        assert rows(result) == [
            ["bins", "class", "items"],
            ["1", "oak", "#0, #1"],
            ["left out", "penalty", "class", "item"],
            ["3", "0.75", "7", "#2"],
        ]


def test_a_result_lists_its_goals_and_has_no_gap_where_cost_is_not_the_first():
    patterns, goals = (vp.Pattern(2, 0, (0,), (0,)),), {"offcut": vp.GoalValue(5, 5)}
    result = vp.Result(vp.Status.OPTIMAL, 2, 1, patterns, goals=goals)
    assert rows(result)[:2] == [["value", "bound", "goal"], ["5", "5", "offcut"]]
    assert "optimal: 2 bins<" in result._repr_html_()


def test_a_result_keeps_the_patterns_of_a_class_together():
    instance = vp.Instance(9, [8, 8, 7], [3, 2, 1], classes=["oak", "ash", "oak"], max_classes=1)
    assert re.findall("oak|ash", vp.solve(instance)._repr_html_()) == ["oak", "oak", "ash"]
