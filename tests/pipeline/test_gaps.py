"""Missing values, in the arguments for which ``None`` has a meaning."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import vpsolver as vp

LARGE = 2**53 + 1


def classes_of(labels):
    return vp.Instance(9, [1, 2, 3], classes=labels).classes


@pytest.mark.parametrize("dtype", [None, object, "string", "category"])
def test_a_gap_among_texts_is_no_class(dtype):
    assert classes_of(pd.Series(["oak", np.nan, "ash"], dtype=dtype)) == ("oak", None, "ash")


@pytest.mark.parametrize(
    "labels",
    [
        *(pd.Series([7, None, 8], dtype=d) for d in (None, "Int64", "float32", "category")),
        pd.DataFrame({"class": [7, None, 8]}),
        pl.Series([7, None, 8]),
        np.ma.array([7, 0, 8], mask=[0, 1, 0]),
        [7, pd.NaT, 8],
    ],
    ids=lambda labels: type(labels).__name__,
)
def test_a_gap_leaves_whole_numbers_whole(labels):
    assert repr(classes_of(labels)) == "(7, None, 8)"
    assert vp.Instance(9, [1, 2, 3], max_copies=labels).max_copies == (7, None, 8)


def test_a_gap_changes_no_large_label():
    labels = [LARGE, None, LARGE - 1]
    assert classes_of(pd.Series(labels, dtype="Int64")) == tuple(labels)
    assert classes_of(pl.Series(labels)) == tuple(labels)
    with pytest.raises(vp.InputError, match="item 0 must be text or a whole number"):
        classes_of(pd.Series(labels, dtype=float))


def test_a_gap_is_no_class_of_a_bin_type_either():
    assert vp.BinType(9, classes=pd.Series(["oak", None]).unique()).classes == ("oak",)
    assert vp.BinType(9, classes=pd.NA).classes is None


@pytest.mark.parametrize("argument", ["weights", "demands", "optional", "penalties", "names"])
def test_a_gap_elsewhere_is_an_error_that_names_the_item(argument):
    series = pd.Series(["a", None]) if argument == "names" else pd.Series([1, None], dtype="Int64")
    with pytest.raises(vp.InputError, match="item 1"):
        vp.Instance(**{"capacity": 9, "weights": [1, 1], argument: series})
