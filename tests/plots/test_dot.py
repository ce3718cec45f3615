import re

import pytest

import vpsolver as vp
from vpsolver.plots import to_dot


def dot(instance, step=4):
    return to_dot(vp.build_graph(instance, step), instance)


def nodes(text):
    return re.findall(r'^  \d+ \[label="(.*)"', text, re.MULTILINE)


def test_dot_has_every_arc_and_dashes_the_losses(example):
    graph = vp.build_graph(example)
    arcs = re.findall(r"(\d+) -> (\d+) \[(.*)\]", to_dot(graph))
    assert [(int(u), int(v), "dashed" in look) for u, v, look in arcs] == list(
        zip(graph.tails, graph.heads, graph.items < 0, strict=True)
    )


def test_labels_are_in_the_users_units():
    assert nodes(dot(vp.Instance(2.5, [1.2], [2]), 1)) == ["0", "1.2", "2.4", "2.5\\ntarget"]


def test_labels_show_the_kerf_and_the_count_of_pieces():
    text = dot(vp.Instance(100, [30], [3], kerf=2, max_items=2), 1)
    assert nodes(text) == ["0\\n0 pieces", "32\\n1 piece", "64\\n2 pieces", "100\\ntarget"]
    assert "a kerf of 2 after each piece" in text
    assert "#0: size 30" in text


def test_labels_show_what_a_conflict_closes():
    instance = vp.Instance(10, [4, 3], names=["acid", "lye"], conflicts=[(0, 1)])
    assert "4\\nno acid, lye" in nodes(dot(instance, 1))


def test_a_graph_of_ones_own_keeps_its_names():
    instance = vp.Instance(8, [5, 3], names=["long", "short"])
    text = to_dot(vp.Graph.from_arrays(instance, [0, 1, 0], [1, 2, 2], [0, 1, 1]))
    assert re.findall(r'->.* label="(\w+)"', text) == ["long", "short", "short"]


def test_odd_names_are_quoted(odd):
    assert re.findall(r'label="(.*): size 9"', dot(odd)) == [
        *("<b>", "$x^$", r"\"", r"\\N", r"a\\x00\\n\\x1b", "棚板", "&amp;lt;", r"\\ud800")
    ]


def test_a_large_graph_and_a_foreign_instance_are_refused(example):
    graph = vp.build_graph(example)
    with pytest.raises(vp.GraphTooLargeError, match="raise max_arcs"):
        to_dot(graph, max_arcs=8)
    with pytest.raises(vp.InputError, match="not one of this instance"):
        to_dot(graph, vp.Instance(9, [4, 3]))


def test_labels_count_the_classes_until_nodes_are_merged():
    instance = vp.Instance(9, [4, 3, 2], classes=["a", "b", "c"], max_classes=2)
    for step in 1, 2:
        assert {"4\\nindex 2\\n1 class", "7\\nindex 2\\n2 classes"} <= set(
            nodes(dot(instance, step))
        )
    assert not any("class" in node for node in nodes(dot(instance, 4)))


def test_labels_show_what_a_conflict_group_closes():
    instance = vp.Instance(10, [4, 3, 2], names=["a", "b", "c"], conflicts=[("a", "b", "c")])
    assert "4\\nno a, b, c" in nodes(dot(instance, 1))
