import datetime
import subprocess
import sys
from collections import deque
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pandas as pd
import polars as pl
import pytest

import vpsolver as vp

ORDER = {"Part": ["rail", "stile"], "Length (m)": [0.1, 1.2], "Qty": [3, 2]}
EXPECTED = vp.Instance(2, [Fraction(1, 10), Fraction(6, 5)], [3, 2], names=["rail", "stile"])
DECIMALS = ORDER | {"Length (m)": [Decimal("0.10"), Decimal("1.20")]}
FRAMES = {
    "pandas": lambda: pd.DataFrame(ORDER),
    "float32": lambda: pd.DataFrame(ORDER).astype({"Length (m)": "float32", "Qty": float}),
    "nullable": lambda: pd.DataFrame(ORDER).astype({"Length (m)": "Float32", "Qty": "Int8"}),
    "categories": lambda: pd.DataFrame(ORDER).astype({"Length (m)": "f4"}).astype("category"),
    "decimals": lambda: pd.DataFrame(DECIMALS),
    "text": lambda: pd.DataFrame(ORDER).astype(str),
    "index": lambda: pd.DataFrame(ORDER).set_index("Part"),
    "index kept": lambda: pd.DataFrame(ORDER).set_index("Part", drop=False),
    "unnamed index": lambda: pd.DataFrame(ORDER).set_index("Part").rename_axis(None),
    "grouped": lambda: pd.DataFrame(ORDER).groupby(["Part", "Length (m)"]).sum(),
    "titled": lambda: pd.DataFrame(
        [list(ORDER), *zip(*ORDER.values(), strict=True)],
        columns=["Doors", "Unnamed: 1", "Unnamed: 2"],
    ),
    "polars": lambda: pl.DataFrame(ORDER),
    "lazy": lambda: pl.LazyFrame(ORDER).cast({"Length (m)": pl.Float32, "Part": pl.Categorical}),
    "polars decimals": lambda: pl.DataFrame(DECIMALS),
}
libraries = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])


def refusal(data, **arguments):
    with pytest.raises(vp.InputError) as caught:
        vp.read(data, **arguments)
    return str(caught.value)


@pytest.mark.parametrize("kind", FRAMES)
def test_frames_read_alike(kind):
    assert vp.read_all(FRAMES[kind](), capacity=2) == [EXPECTED]


@libraries
def test_bins_and_conflicts_may_be_frames(frame):
    bins = frame({"Length (m)": [2.0, 3.0], "Price": [1.125, 2.0], "Stock": [None, 4]})
    pairs = frame({"this": ["rail"], "that": ["stile"]})
    instance = vp.read(frame(ORDER), bins=bins, conflicts=pairs, decimal=",")
    assert instance.bins == (vp.BinType(2, 1.125), vp.BinType(3, 2, 4))
    assert instance.conflicts == ((0, 1),)


@pytest.mark.parametrize("make", [list, iter, nx.Graph])
def test_conflicts_may_be_given_as_to_an_instance_and_add_to_the_tables_own(make):
    data = pd.DataFrame({"name": [*"abc"], "size": [1, 2, 3], "conflicts": ["b", None, None]})
    assert vp.read(data, capacity=9, conflicts=make([("c", "b")])).conflicts == ((0, 1), (1, 2))
    assert "no item type has that name" in refusal(data, capacity=9, conflicts=make([("c", "d")]))


@pytest.mark.parametrize("blank", [None, float("nan"), pd.NA, pd.NaT, Decimal("NaN")])
def test_what_is_missing_is_a_blank_cell(blank):
    data = {"size": [5, 4], "max copies": [blank, 2], "grade": ["oak", blank]}
    instance = vp.read(pd.DataFrame(data, dtype=object), capacity=9)
    assert (instance.max_copies, instance.classes) == ((None, 2), ("oak", None))


@libraries
def test_cells_may_hold_lists_and_fractions(frame):
    data = {"id": [7.0, 8.0, 9.0], "size": ["2 1/2", "3", "4"], "conflicts": [[8, 9], [], None]}
    instance = vp.read(frame(data), capacity="9 1/2")
    assert (instance.weights[0], instance.conflicts) == ((2.5,), ((0, 1), (0, 2)))


@pytest.mark.parametrize("hold", [list, set, frozenset, deque, pd.array, pd.Series, pd.Index])
@pytest.mark.parametrize("gap", [None, float("nan"), pd.NA, pd.NaT])
def test_each_member_of_a_cell_is_a_label_and_a_gap_is_none(hold, gap):
    def cells(*rows):
        return pd.Series(dict(enumerate(rows)), dtype=object).map(hold)

    items = {
        "name": [*"abcd"],
        "size": [1] * 4,
        "apart": cells(["x", "y"], ["y", gap], [gap], []),
        "conflicts": cells([], [], [], ["a", gap]),
        "material": cells(["oak", gap], ["oak"], ["ash"], [gap]),
    }
    bins = pd.DataFrame({"size": [9], "material": cells(["ash", gap, "oak"])})
    instance = vp.read(pd.DataFrame(items), bins=bins)
    assert instance.conflicts == ((0, 0), (0, 1), (0, 3), (1, 1))
    assert instance.classes == ("oak", "oak", "ash", None)
    assert instance.bins[0].classes == ("ash", "oak")


@libraries
@pytest.mark.parametrize("value", [{"rack": 1}, b"rack", [{"rack": 1}]])
def test_the_printed_form_of_a_mapping_or_of_bytes_is_no_label(frame, value):
    message = refusal(frame({"size": [1], "apart": [value]}), capacity=9)
    assert message.startswith("the data frame, row 0: the value of 'apart' is ")


@libraries
def test_errors_name_the_rows(frame):
    message = refusal(frame({"size": [5.0, None, 12.0], "qty": [1, 1, 1]}), capacity=9)
    assert message.split("\n") == [
        "the data frame, row 1: the value of 'size' is missing",
        "the data frame, row 2: item 2 has size 12, but the largest bin holds 9",
    ]
    message = refusal(frame(ORDER), bins=frame({"size": [datetime.date(2026, 1, 2)]}))
    assert message.startswith("the data frame of bins, row 0: the value of 'size' is 2026-01-02")
    assert "a date" in message
    assert "'Rate' holds numbers" in refusal(frame({"size": [5], "Rate": [2]}), capacity=9)
    assert "no rows" in refusal(frame({"size": []}), capacity=9)
    assert "not 'True'" in refusal(frame({"size": [5], "qty": [True]}), capacity=9)


def test_a_row_is_named_by_its_label():
    frame = pd.DataFrame({"size": [5, -1]}, index=[40, 17])
    assert refusal(frame, capacity=9).startswith("the data frame, row 17: ")


def test_columns_without_headings_are_named_by_position():
    frame = pd.DataFrame([[5, 2], [4, 3]])
    assert vp.read(frame, capacity=9, columns={"1": "size", "2": "demand"}).demands == (2, 3)


def test_what_does_not_suit_a_frame_is_refused():
    assert "cannot be read as vbp" in refusal(pl.DataFrame(ORDER), format="vbp")
    assert "not a workbook" in refusal(pl.DataFrame(ORDER), sheet="Parts")
    assert "or be a pandas or Polars data frame" in refusal(ORDER)


def test_no_optional_library_is_imported_to_read_text(tmp_path):
    (tmp_path / "a.csv").write_text("size\n5")
    script = (
        "import sys, vpsolver.cli, vpsolver as vp; vp.read(sys.argv[1], capacity=9); "
        "assert not {'pandas', 'polars', 'openpyxl'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.csv"], check=True)
