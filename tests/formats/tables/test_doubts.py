"""Tables that could be read in two ways get the right reading, or a message."""

import io
from fractions import Fraction

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import vpsolver as vp

ORDER = "Part,Length,Qty\nA,1000,2\nB,1500,4\n"


@pytest.mark.parametrize(
    "row", ["Total length,2500,6", "TOTAL (mm):,8000,6", "Frame Total,8000,", "Total,8000,"]
)
def test_a_row_of_totals_is_not_cut(load, caplog, row):
    assert load("a.csv", ORDER + row, capacity=9000).names == ("A", "B")
    assert "line 4: the row of totals" in caplog.text


def test_subtotals_are_not_cut(load):
    rest = "Subtotal frame,2500,6\nC,700,1\nD,800,1\nSubtotal lid,1500,2\nAll,4000,8"
    assert load("a.csv", ORDER + rest, capacity=9000).names == ("A", "B", "C", "D")


def test_an_item_may_have_total_in_its_name(load, refusal, caplog):
    assert load("a.csv", ORDER + "Total cover,900,6", capacity=9000).demands == (2, 4, 6)
    assert "'Total cover' is read as data" in caplog.text
    twin = "Part,Length\nA,1000\nTotal cover,1000"
    assert "line 3: this may be a row of totals" in refusal("a.csv", twin, capacity=9000)


@pytest.mark.parametrize("cells", [("No", "No"), ("yes", "no"), ("TRUE", ""), ("0", "0")])
def test_yes_and_no_are_not_groups(refusal, cells):
    text = "VM,Cores,Anti affinity\na,2,{}\nb,2,{}".format(*cells)
    assert "does not say what is kept apart" in refusal("a.csv", text, capacity=8)


def test_not_applicable_is_no_label(load):
    instance = load("a.csv", "size,apart,material\n2,N/A,n/a\n2,N/A,oak", capacity=8)
    assert (instance.conflicts, instance.classes) == ((), (None, "oak"))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Length,Qty (per unit)\n3,2", "as the demand, whatever 'per unit' means"),
        ("Length,Qty (max)\n3,2", "as the demand, whatever 'max' means"),
        ("Length (total),Qty\n3,2", "as the size, whatever 'total' means"),
        ("Dia,Length\nT12,3\nT16,4", "pieces that differ in it may share a bin"),
        ("Length,Thickness\n3,3/4\n4,1/2", "pieces that differ in it may share a bin"),
        ("Length,Amount\n3,4 dozen", "no other column gives a quantity"),
        ("size,apart\n3,0\n3,1", "two groups, 0 and 1"),
    ],
)
def test_a_doubt_is_named(load, caplog, text, warning):
    load("a.csv", text, capacity=9)
    assert warning in caplog.text


@pytest.mark.parametrize("text", ["Length (overall),Qty (required)", "Weight (tonnes),Qty (pcs)"])
def test_harmless_brackets_get_no_warning(load, caplog, text):
    assert load("a.csv", f"{text}\n3,2", capacity=9).demands == (2,)
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Name,Length,Part Nos.\nA,3,101\nB,4,102", "'Part Nos.' holds numbers"),
        ("Pod,CPU request,Memory request\nweb,5,12 lots", "'Memory request' must be a number"),
        ("Bar Size,Length\n6,3\n8,4", "HEADING=material"),
        ("Bar Size,Length\nT6,3\n#4,4", "HEADING=material"),
    ],
)
def test_a_doubt_is_refused(refusal, text, cause):
    assert cause in refusal("a.csv", text, capacity=9)


def test_a_title_block_with_numbers(load):
    title = "Product,Gate,\nWidth,1200,\nHeight,900,\n,,\n"
    assert load("a.csv", title + ORDER, capacity=9000).demands == (2, 4)


def test_the_kerf_beside_feet(load, caplog):
    text = "Length (ft),Qty\n4,3"
    assert load("a.csv", text, capacity=8, kerf="0.125in").kerf == (Fraction(1, 96),)
    assert not caplog.text
    assert load("a.csv", text, capacity=8, kerf="0.125").kerf == (Fraction(1, 8),)
    assert "the kerf has no unit, so it is read in feet" in caplog.text


def workbook(value, number_format):
    book = openpyxl.Workbook()
    book.active.append(["Length"])
    book.active.append([value])
    book.active["A2"].number_format = number_format
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("value", "number_format", "share"),
    [
        (6, '0" ft"', Fraction(3, 4)),
        (1.5, r"0.0\ \'", Fraction(3, 16)),
        (1.5, r"#\ ?/?\"", Fraction(1, 64)),
        (6, '0" boards"', Fraction(1, 16)),
    ],
)
def test_a_unit_in_the_number_format(load, value, number_format, share):
    instance = load("a.xlsx", workbook(value, number_format), capacity="96in")
    assert Fraction(instance.weights[0][0]) / instance.capacity[0] == share


def test_a_shown_unit_must_agree_with_the_bins(refusal):
    assert "use one unit" in refusal("a.xlsx", workbook(2.4, '0.0" m"'), capacity="6000mm")


def test_noise_in_a_frame_is_kept_and_named(caplog):
    instance = vp.read(pd.DataFrame({"Length": np.array([5, 3]) * 0.1}), capacity=1)
    assert instance.weights[1][0] == Fraction("0.30000000000000004")
    assert "row 1: 'Length' is read exactly" in caplog.text


def test_a_series_is_not_a_frame():
    with pytest.raises(vp.InputError, match=r"not a Series: make it one with \.to_frame"):
        vp.read(pd.Series([1, 2]), capacity=9)


@pytest.mark.parametrize("conflicts", [[(1, 2)], nx.Graph([(1, 2)])], ids=["pairs", "graph"])
def test_numbers_that_may_be_positions_or_labels(conflicts):
    frame = pd.DataFrame({"Length": [7, 4, 5]})
    assert vp.read(frame, capacity=9, conflicts=conflicts).conflicts == ((1, 2),)
    with pytest.raises(vp.InputError, match="or one of the names"):
        vp.read(frame.assign(ID=[1, 2, 3]), capacity=9, conflicts=conflicts)
    with pytest.raises(vp.InputError, match="or one of the labels"):
        vp.read(frame.sort_values("Length"), capacity=9, conflicts=conflicts)


def test_a_graph_of_numbered_names():
    graph, order = nx.Graph([(1, 2)]), vp.Instance(9, [4, 4, 7], names=["1", "2", "3"])
    with pytest.raises(vp.InputError, match="relabel_nodes"):
        order.replace(conflicts=graph)
    assert order.replace(conflicts=nx.relabel_nodes(graph, str)).conflicts == ((0, 1),)


def test_an_adjacency_matrix_is_not_a_list_of_groups():
    matrix = nx.to_numpy_array(nx.path_graph(4))
    with pytest.raises(vp.InputError, match="adjacency matrix"):
        vp.Instance(9, [1] * 4, conflicts=matrix)
    pairs = vp.Instance(9, [1] * 4, conflicts=np.argwhere(matrix)).conflicts
    assert pairs == ((0, 1), (1, 2), (2, 3))
