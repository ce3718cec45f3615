import logging
from fractions import Fraction
from pathlib import Path

import pytest

import vpsolver as vp

PLAIN = "name,length,qty\nshelf,1200,4\ncafé rail,450.5,6\n"
EXPECTED = vp.Instance(2000, [1200, 450.5], [4, 6], names=["shelf", "café rail"], name="a")
SAVED = {
    "plain": PLAIN,
    "mark": PLAIN.encode("utf-8-sig"),
    "Unicode text": PLAIN.replace(",", "\t").encode("utf-16"),
    "code page": PLAIN.encode("cp1252"),
    "decomposed": PLAIN.replace("é", "e\u0301"),
    "old Mac": PLAIN.replace("\n", "\r"),
    "German": PLAIN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "French": PLAIN.replace(",", ";").replace(".", ",").replace("1200", "1\u202f200"),
    "grouped": PLAIN.replace("1200", '"1,200"'),
    "declared": "sep=:\n" + PLAIN.replace(",", ":"),
    "titled": "Cut list, kitchen\nOrder,17\nLength\n\n" + PLAIN,
    "fenced": f"```csv\n{PLAIN}```\n",
    "padded": PLAIN.replace(",", "\u00a0, ").replace("\n", ",,\n,,,\n"),
    "units": PLAIN.replace("name,length,qty", "Part Name,LENGTH [mm],Quantity (pcs)"),
    "row of units": PLAIN.replace("qty\n", "qty\n,mm,pcs\n"),
    "units in cells": PLAIN.replace("1200", "1200 mm").replace(".5", ".5mm"),
    "totals": PLAIN + "Total,,10\n",
    "reordered": "qty,notes,length,name\n4,oak,1.2e3,shelf\n6.0,,450.5,café rail\n",
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("name", ["a.csv", "a"])
def test_saved_forms_read_alike(load, name, form):
    assert load(name, SAVED[form], capacity=2000) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('size,qty\n"1,200",1', "line 2: '1,200' is ambiguous"),
        ("size;qty\n1.125;1", "line 2: '1.125' is ambiguous"),
        ("size\n1,200", "line 2: '1,200' is ambiguous"),
        ("size;qty\n1,5;1\n2.5;1", "line 3: '2.5' needs a decimal point, but '1,5' on line 2"),
        ("size,qty\n1,5,2", "line 2: the row has 3 cells, but the table has 2 columns"),
        ("size,qty,\n1,5,2", "line 2: the row has 3 cells"),
        ("size,qty\n5,2\n4", "line 3: the value of 'qty' is missing"),
        ("size,qty\n5,2.5", "line 2: the value of 'qty' is 2.5, but must be a whole number"),
        ("size,qty\n-5,2", "line 2: the value of 'size' is -5, but must not be negative"),
        ("size,qty\n#REF!,2\n3,1", "line 2: the value of 'size' must be a number, not '#REF!'"),
        ("size\n1e999999999", "line 2: the value of 'size' has more than 100 digits"),
        ("size,Anzahl\n5,2", "line 1: 'Anzahl' holds numbers, but its meaning is unknown"),
        ("size,qty,count\n5,2,2", "line 1: both 'qty' and 'count' could be the demand"),
        ("size (m),size (mm)\n1,1000", "line 1: both 'size (m)' and 'size (mm)' could be the size"),
        ("5,2\n4,1", "line 1: none of column 1, column 2 is known as a size"),
        ("size,qty", "line 1: the table has no rows"),
        ("size (mm)\n5 cm", "line 2: '5 cm' is not in mm"),
        ("size\n5 cm\n4", "line 3: 'size' is in cm on other lines"),
        ('name,size\n"a,5\nb,4', "line 2: a quote is misplaced or never closed"),
        ("name,size\na,5\nb,2400", "line 3: item 'b' has size 2400, but the largest bin holds"),
        ("name,size\na,5\nSubtotal,5\nb,1", "line 3: this looks like a row of totals"),
        ("size,Number\n5,1001", "line 1: 'Number' holds numbers, but its meaning is unknown"),
        ("name,size\na,5\nTotal,7", "line 3: this looks like a row of totals"),
        ("name,size,conflicts\nacid,5,\nb,4,acdi", "line 3: a conflict names the unknown item"),
        ("name,size,conflicts\na,5,\na,3,\nb,4,a", "line 4: 2 items are named 'a'"),
    ],
)
def test_refusals_name_the_line_and_the_cause(refusal, content, message):
    assert refusal("a.csv", content, capacity=2000).startswith(f"a.csv, {message}")


def test_the_bins_must_be_given_in_every_dimension(refusal):
    assert "give --capacity or --bins" in refusal("a.csv", PLAIN)
    message = refusal("a.csv", "length,width\n4,3", capacity=8)
    assert "the sizes are 'length', 'width', but the number of capacities is 1" in message


def test_options_settle_what_is_ambiguous(load, refusal):
    text = "size;qty\n1,200;1"
    assert load("a.csv", text, capacity=2000, decimal=".").weights == ((1200,),)
    assert load("a.csv", text, capacity=2000, decimal=",").weights == ((Fraction(6, 5),),)
    for name, encoding in ("полка", "cp1251"), ("棚板", "cp932"), ("café", "gbk"):
        data = f"name,size\n{name},5".encode(encoding)
        assert "line 2 is not UTF-8" in refusal("a.csv", data, capacity=8)
        assert load("a.csv", data, capacity=8, encoding=encoding).names == (name,)
    assert "encoding 'hex' is unknown" in refusal("a.csv", PLAIN, encoding="hex")


def test_columns_are_named_by_heading_or_position(load, refusal):
    text = PLAIN.replace("name,length,qty", "Teil,Länge (mm),Anzahl")
    roles = {"teil": "name", "Länge": "size", "3": "demand"}
    assert load("a.csv", text, capacity=2000, columns=roles) == EXPECTED
    roles = {"1": "name", "2": "size", "3": "demand"}
    assert load("a.csv", PLAIN.partition("\n")[2], capacity=2000, columns=roles) == EXPECTED
    assert "no column is called 'wdth'" in refusal("a.csv", PLAIN, columns={"wdth": "ignore"})


def test_the_log_says_what_was_read_and_what_was_not(load, caplog):
    with caplog.at_level(logging.INFO, "vpsolver"):
        load("a.csv", "Part,Length (mm),Wood\na,5,oak", capacity=8)
    assert [(record.levelname, record.message) for record in caplog.records] == [
        ("WARNING", "a.csv: 'Wood' is not read (--column or columns= gives it a role)"),
        ("INFO", "a.csv: read 'Part' as name, 'Length (mm)' as size"),
    ]


def test_limits_conflicts_and_guarded_names(load):
    text = "name,size2,size1,max_copies,conflicts\n'=a,1,2,,\n'tis,3,4,2,'=a|c\nc,1,1,,"
    instance = load("a.csv", text, capacity=[9, 9], max_items=3)
    assert instance.names == ("=a", "'tis", "c")
    assert instance.weights == ((2, 1), (4, 3), (1, 1))
    assert instance.max_copies == (None, 2, None)
    assert (instance.conflicts, instance.max_items) == (((0, 1), (1, 2)), 3)


def test_bins_are_matched_by_heading_and_unit(load, refusal):
    items = "weight (kg),volume\n4,1"
    Path("bins.csv").write_text(
        "Volume;Weight (kg);Price;Stock\n2;10;9,50 €;\n3;20;12 €;0", "utf-8"
    )
    expected = (vp.BinType([10, 2], 9.5), vp.BinType([20, 3], 12, 0))
    assert load("a.csv", items, bins="bins.csv").bins == expected
    assert "is in kg, but the items'" in refusal("a.csv", items.replace("kg", "g"), bins="bins.csv")
    assert "the same headings" in refusal("a.csv", "cpu,ram\n1,1", bins="bins.csv")


@pytest.mark.parametrize("text", ["shelf,café rail", "Item 1;Item 2\ncafé rail;shelf\n"])
def test_a_file_of_pairs(load, text):
    Path("pairs.csv").write_text(text, "utf-8")
    assert load("a.csv", PLAIN, capacity=2000, conflicts="pairs.csv").conflicts == ((0, 1),)


def test_a_misspelt_first_pair_is_not_taken_for_headings(refusal):
    Path("pairs.csv").write_text("shelv,café rail", "utf-8")
    message = refusal("a.csv", PLAIN, capacity=2000, conflicts="pairs.csv")
    assert message.endswith(
        "line 1: a conflict names the unknown item 'shelv': did you mean 'shelf'?"
    )


def test_the_arguments_amend_other_formats(load):
    Path("pairs.txt").write_text("0 1\n")
    instance = load("a.vbp", "1 8 2 4 1 3 1", capacity=9, kerf=1, conflicts="pairs.txt")
    assert instance == vp.Instance(9, [4, 3], kerf=1, conflicts=[(0, 1)], name="a")
