"""Rows that are no items are left out, and a table that `write` made has none."""

from pathlib import Path

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import vpsolver as vp

WORDS = ["all", "All", "Total", "Subtotal", "sum", "Door total", "sum of b", "mm", "size", "1"]
WORDS += ["qty;length;name;width;height", "a|size|qty|name|cpu|ram", '"a', "'=a", "_x000D_"]
LETTERS = st.characters(exclude_categories=["Cc", "Cs", "Cn"])
NAMES = st.lists(st.sampled_from(WORDS) | st.text(LETTERS, max_size=6), min_size=1, max_size=5)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("written")


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
@settings(max_examples=25, deadline=None)
@example(names=["a", "b", "all"])
@example(names=WORDS)
@example(names=["a", "Tot\u200bal"])
@example(names=["\u200b=a", "e\u0301", ""])
@given(names=NAMES)
def test_a_written_table_reads_back_whole(folder, suffix, names):
    numbers = [1] + [2**k for k in range(len(names) - 1)]  # Each is the sum of those before it.
    bins = [vp.BinType(n, n, n, name) for n, name in zip(numbers, names, strict=True)]
    instance = vp.Instance(bins=bins, weights=numbers, demands=numbers, names=names)
    items, stock = folder / f"items.{suffix}", folder / f"bins.{suffix}"
    try:
        vp.write(instance, items, bins_path=stock)
    except vp.InputError as error:
        if "a last item named" not in str(error):
            raise
        assert names[-1].replace("\u200b", "").lower() in ("total", "subtotal", "sum")
        return
    found = vp.read(items, bins=stock)
    assert found.replace(name=None, names=names) == instance
    for row, name in enumerate(names):
        if name and name.isascii() and name == " ".join(name.split()):
            assert found.names[row] == found.bins[row].name == name


def test_the_first_release_wrote_totals_in_any_row_but_the_last(load, caplog):
    text = "name,size,demand\r\nTotal,2,1\r\nlid,3,4\r\nSubtotal,5,5\r\nbase,1,1\r\n"
    assert load("a.csv", text, capacity=9).names == ("Total", "lid", "Subtotal", "base")
    assert "line 4: 'Subtotal' is read as data, though it adds up" in caplog.text


def test_a_written_list_of_conflicts_may_be_long(tmp_path):
    names = [f"{k}, " + "x" * 20_000 for k in range(9)]
    instance = vp.Instance(9, [1] * 9, names=names, conflicts=[(0, k) for k in range(1, 9)])
    vp.write(instance, tmp_path / "a.csv")
    assert vp.read(tmp_path / "a.csv", capacity=9).replace(name=None) == instance


@pytest.mark.parametrize("rest", ["Total,5,5", "Subtotal,,5\nTotal,,5"])
def test_totals_added_to_a_written_table_are_left_out(load, rest):
    text = f"name,size,demand\nlid,2,1\nbase,3,4\n{rest}"
    assert load("a.csv", text, capacity=9).names == ("lid", "base")


@pytest.mark.parametrize(
    "rows",
    [
        "a,70,1\nSubtotal,,1\nb,50,2\nc,40,3\nSub-total:,,5\nTotal,,6",
        "a,70,1\nb,50,2\nSubtotal,120,3\nc,40,3\nSubtotal,40,3\nTotal,160,6\nGrand total,290,6",
        "a,70,1\nOak total,,1\nb,50,2\nc,40,3\nSubtotal,,",
        "a,70,1\nTotal,,1\nb,50,2\nSubtotal,,2\nc,40,3\nSubtotal,,3\nTotal,,5\nGrand total,,6",
    ],
)
def test_subtotals_are_left_out_with_a_warning(load, caplog, rows):
    instance = load("a.csv", f"Piece,Length,Count\n{rows}", capacity=500)
    assert (instance.names, instance.demands) == (("a", "b", "c"), (1, 2, 3))
    assert caplog.text.count("the row of totals") == rows.lower().count("total")


def test_a_subtotal_that_is_wrong_is_refused(refusal):
    text = "Piece,Length,Count\na,70,1\nb,50,2\nSubtotal,,4\nc,40,3"
    assert "line 4: this looks like a row of totals, but adds up no" in refusal(
        "a.csv", text, capacity=99
    )


@pytest.mark.parametrize(
    "text",
    [
        "#,Length,Qty\n1,70,1\n2,,\n3,50,2\n4,,",
        ",Length,Qty\n1,70,1\n2,50,2\n3\n4\nTotal,,3",
        ",No,Length,Qty\n,1,70,1\n,2,50,2\n,3,,",
        "Item,Part,Length,Qty\n1.,a,70,1\n2.,b,50,2\n3.,,,",
        "S.No,Length,Qty,Total length\n11,70,1,70\n12,50,2,100\n13,,,0",
    ],
)
def test_rows_with_only_a_running_number_are_left_out(load, caplog, text):
    instance = load("a.csv", text, capacity=99)
    assert (instance.weights, instance.demands) == (((70,), (50,)), (1, 2))
    assert "only a running number" in caplog.text


def test_running_numbers_in_a_workbook_of_bins(load):
    book = openpyxl.Workbook()
    for row in ["No.", "Length", "Stock"], [1, 99, 4], [2], [3]:
        book.active.append(row)
    book.save(Path("stock.xlsx"))
    assert load("a.csv", "size\n5", bins="stock.xlsx").bins == (vp.BinType(99, available=4),)


@pytest.mark.parametrize("row", ["4711,,", "2,,3", "lid,,"])
def test_an_item_without_a_size_is_still_refused(refusal, row):
    message = refusal("a.csv", f"ID,Length,Qty\n1,70,1\n{row}", capacity=99)
    assert "line 3: the value of 'Length' is missing" in message
