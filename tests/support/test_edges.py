"""Conflicts as NetworkX, pandas and Polars hold them."""

import networkx as nx
import pandas as pd
import polars as pl
import pytest

import vpsolver as vp

PAIRS = ((1, 2), (2, 3))
GRAPHS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


def weighted(kind=nx.Graph):
    graph = kind()
    graph.add_edges_from(PAIRS, weight=0, hours=4)
    return graph


def by_instance(conflicts, names=None):
    return vp.Instance(9, [1] * 5, conflicts=conflicts, names=names).conflicts


def by_reading(conflicts, names=None):
    items = {"size": [1] * 5} | ({"name": list(names)} if names else {})
    return vp.read(pd.DataFrame(items), capacity=9, conflicts=conflicts).conflicts


both_ways = pytest.mark.parametrize("conflicts_of", [by_instance, by_reading])


@both_ways
@pytest.mark.parametrize("kind", GRAPHS)
def test_keys_and_weights_of_edges_are_no_item_types(conflicts_of, kind):
    graph = weighted(kind)
    views = [graph.edges, graph.edges(), graph.edges.data("weight"), nx.to_edgelist(graph)]
    views += [graph.edges(keys=True, data="hours")] if graph.is_multigraph() else []
    views += [graph.in_edges, graph.in_edges(data="hours")] if graph.is_directed() else []
    assert [conflicts_of(view) for view in views] == [PAIRS] * len(views)


def test_a_weight_does_not_hide_that_numbers_may_be_names_or_positions():
    with pytest.raises(vp.InputError, match="may be a position"):
        by_reading(weighted().edges.data("weight"), names=[*"12345"])


@both_ways
@pytest.mark.parametrize(
    "make",
    [
        lambda: nx.to_pandas_edgelist(weighted()),
        lambda: nx.to_pandas_edgelist(weighted(nx.MultiGraph), edge_key="lane"),
        lambda: nx.to_pandas_edgelist(weighted(), "From", "To").iloc[:, ::-1],
        lambda: nx.to_pandas_edgelist(weighted(), "exam", "other").drop(columns="hours"),
        lambda: pl.DataFrame(nx.to_pandas_edgelist(weighted()).to_dict("list")),
    ],
    ids=["weighted", "keyed", "reordered", "renamed", "polars"],
)
def test_an_edge_list_gives_its_two_ends_and_names_the_other_columns(conflicts_of, make, caplog):
    assert conflicts_of(make()) == PAIRS
    assert "'weight'" in caplog.text.partition("without")[2]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("columns", [["source", "target", "hours"], ["a", "b"]])
def test_an_edge_list_may_be_a_file_that_pandas_wrote(columns, index, tmp_path):
    frame = nx.to_pandas_edgelist(weighted(), *columns[:2])[columns]
    frame.to_csv(tmp_path / "edges.csv", index=index)
    assert by_reading(tmp_path / "edges.csv") == PAIRS


@both_ways
@pytest.mark.parametrize("headings", [None, [*"abc"], ["item_1", "item_2", "item_3"]])
def test_a_frame_may_hold_groups_of_any_sizes(conflicts_of, headings, caplog):
    frame = pd.DataFrame([[0, 1, 2], [3, 4, None]], columns=headings)
    assert conflicts_of(frame) == ((0, 1, 2), (3, 4))
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@both_ways
def test_numbers_that_may_be_weights_or_item_types_get_a_warning(conflicts_of, caplog):
    conflicts_of(nx.to_pandas_edgelist(weighted(), "exam 1", "exam 2"))
    assert "the numbers under 'hours' are read as further item types" in caplog.text


@both_ways
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("second", ["b", "rival"])
def test_the_headings_of_a_frame_are_not_data(conflicts_of, frame, second):
    assert conflicts_of(frame({"a": ["c"], second: ["d"]}), [*"abcde"]) == ((2, 3),)


def test_headings_that_look_like_a_lost_first_row_get_a_warning(caplog):
    by_reading(pd.DataFrame({"a": ["c"], "b": ["d"]}), [*"abcde"])
    assert "lost its first row" in caplog.text
