"""Anything like an array is read by its values."""

from array import array

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.sparse import csr_array

import vpsolver as vp

TENTHS = np.array([0.1, 0.2, 0.7], np.float32)


@pytest.mark.parametrize(
    "convert",
    [
        pd.Series,
        pd.DataFrame,
        pd.Index,
        pl.Series,
        lambda values: pl.DataFrame({"size": values}),
        lambda values: pd.Series(values, index=[7, 3, 5]),
        lambda values: array(values.dtype.char, values),
        lambda values: csr_array(values[:, None]),
        np.ma.array,
    ],
)
def test_sizes_and_demands_are_those_of_the_list(convert):
    instance = vp.Instance(1, convert(TENTHS), convert(np.array([4, 5, 6])))
    assert instance == vp.Instance(1, [0.1, 0.2, 0.7], [4, 5, 6])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_each_column_of_a_frame_keeps_its_own_type(frame):
    weights = frame({"a": TENTHS[:2], "b": [2**53 + 1, 1]})
    expected = vp.Instance([1, 2**54], [[0.1, 2**53 + 1], [0.2, 1]], conflicts=[(0, 1)])
    assert vp.Instance([1, 2**54], weights, conflicts=frame({"i": [1], "j": [0]})) == expected


def test_boxes_and_values_are_read_the_same_way():
    assert vp.Boxes(pd.Series([10, 10]), pd.DataFrame([(6, 6)] * 3)).bound().value == 3
    graph = vp.build_graph(vp.Instance(8, [5, 4], binary=True))
    assert graph.best_pattern(pd.DataFrame([7, 9]))[0] == 9
    with pytest.raises(vp.InputError, match=r"values must be a list.*a dict"):
        graph.best_pattern({0: 7, 1: 9})


@pytest.mark.parametrize("value", [{1: 2, 3: 4}, {1, 2}, "12"])
@pytest.mark.parametrize("argument", ["weights", "demands", "names"])
def test_what_has_no_order_or_is_text_is_refused_by_name(argument, value):
    with pytest.raises(vp.InputError, match=f"{argument} must be a list.*a {type(value).__name__}"):
        vp.Instance(**{"capacity": 9, "weights": [1, 2], argument: value})


def test_a_masked_value_is_not_read():
    with pytest.raises(vp.InputError, match="item 1"):
        vp.Instance(9, np.ma.array([1, 2], mask=[False, True]))
