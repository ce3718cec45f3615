"""A unit or a quantity is read, refused or warned of, wherever a table states it."""

from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import vpsolver as vp


@pytest.fixture
def under(load):
    """Read one item of 2 and one bin of 600, under two headings that are given as sizes."""

    def under(items, bins):
        Path("bins.csv").write_text(f'"{bins}"\n600', encoding="utf-8")
        columns = dict.fromkeys((items, bins), "size")
        return load("a.csv", f'"{items}"\n2', bins="bins.csv", columns=columns)

    return under


@pytest.mark.parametrize(
    ("items", "bins"),
    [
        ("Ширина, см", "Ширина, мм"),
        ("Ширина листа см", "Width (mm)"),
        ("Μήκος, εκ", "Μήκος, χιλ"),
        ("Μήκος, εκ", "Length (mm)"),
        ("Μήκος εκ", "Μήκος χιλ"),
        ("Pituus, metriä", "Pituus, millimetriä"),
        ("长度/米", "长度/毫米"),
        ("长度米", "长度毫米"),
        ("長さm", "長さmm"),
        ("Länge in Meter", "Länge in Millimeter"),
        ("Longueur en mètres", "Longueur en mm"),
        ("Length in metres", "Length (mm)"),
        ("Length furlongs", "Length m"),
        ("LängeM", "LängeMM"),
        ("Meter", "Millimeter"),
        ("m", "mm"),
        ("Länge (m) netto", "Länge (mm) netto"),
        ("长度【米】", "长度【毫米】"),
        ("Länge:m", "Länge:mm"),
        ("Длина, п.м.", "Длина, мм"),
        ("길이m", "길이mm"),
        ("लंबाई मीटर", "लंबाई मिमी"),
    ],
)
def test_headings_whose_units_differ_are_refused(under, items, bins):
    with pytest.raises(vp.InputError, match="use one unit"):
        under(items, bins)


@pytest.mark.parametrize(
    ("items", "bins"),
    [
        ("Ширина, мм", "Ширина, мм"),
        ("Ширина, мм", "Width (mm)"),
        ("Μήκος, εκ", "Μήκος"),
        ("Länge", "Lagerlänge"),
        ("Teil Länge", "Stange Länge"),
        ("Cut length", "Stock length (mm)"),
    ],
)
def test_headings_that_agree_are_read_without_a_word(under, caplog, items, bins):
    assert under(items, bins).capacity == (600,)
    assert not caplog.text


@pytest.mark.parametrize(
    ("items", "bins", "size"),
    [("Largo pieza", "Largo barra", 20), ("Länge, soll", "Länge, ist", 200)],
)
def test_last_words_are_nouns_if_the_sizes_bear_that_out(load, caplog, items, bins, size):
    Path("bins.csv").write_text(f'"{bins}"\n600', encoding="utf-8")
    columns = dict.fromkeys((items, bins), "size")
    assert load("a.csv", f'"{items}"\n{size}', bins="bins.csv", columns=columns).capacity == (600,)
    assert "are different units, convert one of them" in caplog.text


@pytest.mark.parametrize(("mark", "capacity"), [("'", 8), ("\u2032", 8), ("\u2033", 96)])
def test_a_heading_may_end_in_the_mark_of_feet_or_inches(load, mark, capacity):
    assert load("a.csv", f"Length{mark}\n2", capacity="96in").capacity == (capacity,)


def test_a_row_of_units_must_agree_with_the_headings(load, refusal):
    assert load("a.csv", "Memory (GiB)\nGi\n2", capacity=6).weights == ((2,),)
    assert load("a.csv", "Length,Qty\nмм,шт\n2,3", capacity="6mm").demands == (3,)
    message = refusal("a.csv", "Length (mm),Qty\nm,pcs\n2,1", capacity=6)
    assert "line 2: this row puts 'Length (mm)' in m" in message


@pytest.mark.parametrize("row", ["x,", ",x", "x,x", "x,pcs"])
def test_an_x_for_a_missing_value_is_no_row_of_units(refusal, row):
    assert "not 'x'" in refusal("a.csv", f"Length,Qty\n{row}\n2,1", capacity=6)


@pytest.mark.parametrize(
    ("table", "capacity", "cause"),
    [
        ("Length,Unit\n1.5,m\n700,mm", "6000mm", "line 3: '700 mm' is not in m"),
        ("Length,Qty,UoM\n2,1,M", "6000mm", "the capacity is in mm, but .* is in m"),
        ("Einheit,Length\nm,2\nm,3", "6000mm", "the capacity is in mm, but .* is in m"),
        ("Length,Ед.\n2,м\n3,м", "6000mm", "the capacity is in mm, but .* is in m"),
        ("Length (mm),Unit\n2,m", "6000", "'Unit' puts 'Length .mm.' in m"),
        ("Length,Qty,Unit\n2,1,m\n700,1,mm\n5,1,pcs", "6", "'700 mm' is not in m"),
        ("ID,Qty,Unit,Length\n7,1,m,2\n8,1,mm,700", "6", "'700 mm' is not in m"),
        ("Length,Grade,Unit\n2,355,m\n700,355,mm", "6000", "may be those of 'Length'"),
        ("Length (ft),Unit\n2,in", "20", "'Unit' puts 'Length .ft.' in in"),
        ("Duration,Unit\n2,hours\n30,minutes", "480", "is not in h"),
        ("Length,Length unit\n2,m", "6000mm", "is in mm, but .* is in m"),
        ("Length,Unit\n2mm,m", "6000", "is '2mm', but its row has the unit 'm'"),
        ("Length,Unit\n2,m\n700,", "6", "line 3: .* give every cell the unit"),
        ("Length,Unit\n2,m\n3,rod", "6", "line 3: .* is in 'rod', which is not a known unit"),
        ("Length,Weight,Unit\n2,5,m", "6000mm,9kg", "is in mm, but the items' 'Length' is in m"),
    ],
)
def test_a_column_of_units_is_heeded(load, table, capacity, cause):
    with pytest.raises(vp.InputError, match=cause):
        load("a.csv", table, capacity=capacity)


@pytest.mark.parametrize(
    ("table", "capacity", "expected"),
    [
        ("Length,Unit\n700,mm\n900,mm", "6000", [(700,), (900,)]),
        ("Length,Unit\n30,in\n2,ft", "8ft", [(30,), (24,)]),
        ("Memory,Unit\n512,Mi\n2,Gi", "8Gi", [(512,), (2048,)]),
        ("Length,Weight,Unit\n700,5,mm", "6000mm,9kg", [(700, 5)]),
        ("Length,Unit,Weight,Unit\n700,mm,5,kg", "6000mm,9kg", [(700, 5)]),
        ("Length,Qty,Unit\n700,2,pcs\n900,1,ea", "6000mm", [(700,), (900,)]),
        ("Length,Fit\n700,S\n900,M", "6000mm", [(700,), (900,)]),
        ("Length,Fit\n700,M\n900,M", "6000mm", [(700,), (900,)]),
        ("Length,Price unit\n700,m", "6000mm", [(700,)]),
        ("Length,Width,Unit\n30,6,in\n2,1,ft", "8ft,8ft", [(30, 6), (24, 12)]),
        ("Unit,Memory,Unit,Disk\nGB,2,MB,300", "4000MB,20GB", [(2, 300)]),
        ("Memory,Unit,Disk (GB)\n512,MB,100", "4096,250", [(512, 100)]),
        ("Length (ft),Side\n8,in", "20", [(8,)]),
        ("Length (mm),Qty,Unit\n700,2,pcs\n900,1,m", "6000", [(700,), (900,)]),
        ("Length,UoM\n700,EA\n900,M", "6000mm", [(700,), (900,)]),
        ("Length,Qty,UoM\n700,2,EA\n900,1,M", "6000mm", [(700,), (900,)]),
        ("Length,Unit\n700,A\n800,M\n900,B", "6000mm", [(700,), (800,), (900,)]),
    ],
)
def test_a_column_of_units_measures_only_what_it_can(load, table, capacity, expected):
    assert list(load("a.csv", table, capacity=capacity).weights) == expected


@pytest.mark.parametrize(
    ("table", "columns", "warning"),
    [
        ("Length,Qty,Unit\n2,40,m", {}, "'Unit' is read as the unit of 'Length', and not of 'Qty'"),
        ("Length (m),Qty,Unit\n2,40,m", {}, "no size or quantity is converted by it"),
        ("Length,Dia,Unit\n2,1,in", {"Dia": "material"}, "no size or quantity is converted by it"),
    ],
)
def test_units_that_may_be_another_columns_get_a_warning(load, caplog, table, columns, warning):
    assert load("a.csv", table, capacity="6m", columns=columns).weights == ((2,),)
    assert warning in caplog.text


def test_units_in_a_frame_of_bins_and_ignored_ones(load):
    bins = pd.DataFrame({"Length": [8], "Unit": ["ft"]})
    assert load("a.csv", "Length (in)\n30", bins=bins).capacity == (96,)
    instance = load("a.csv", "Length,Unit\n0.5,m", capacity="9mm", columns={"Unit": "ignore"})
    assert instance.weights == ((Fraction(1, 2),),)


COUNTS = ["4x", "4 X", "x4", "4\u00d7", "4 pcs", "4pc.", "4 Stk", "4 St.", "4 off", "4 шт", "4个"]


@pytest.mark.parametrize("count", COUNTS)
def test_a_count_with_a_word_is_a_number(load, refusal, count):
    table = f"Length,Menge\n5,{count}\n6,2 ea"
    assert load("a.csv", table, capacity=9, columns={"Menge": "demand"}).demands == (4, 2)
    message = refusal("a.csv", f"Length,Menge\n5,{count}", capacity=9)
    assert "'Menge' holds numbers, but its meaning is unknown" in message
    assert "the row has 3 cells" in refusal("a.csv", f"Part,Length\na,5,{count}", capacity=9)


def test_a_count_with_a_word_has_the_tables_decimal_mark(load, refusal):
    assert load("a.csv", "Length;Qty\n2,5;1.000 Stk", capacity=9).demands == (1000,)
    assert "--decimal" in refusal("a.csv", "Length;Qty\n2;1.000 Stk", capacity=9)


@pytest.mark.parametrize("count", ["4 dozen", "4 pairs", "4x2", "1st"])
def test_a_word_that_may_change_a_count_is_refused(refusal, count):
    assert "must be a number" in refusal("a.csv", f"Length,Qty\n5,{count}", capacity=9)


@pytest.mark.parametrize("labels", ["x1 x2", "x86 x64", "X3 X7", "A1 x2", "2x red blue"])
def test_labels_that_look_like_counts_stay_text(load, labels):
    table = "Kind,Length\n" + "".join(f"{label},5\n" for label in labels.split())
    assert set(load("a.csv", table, capacity=9).demands) == {1}


@pytest.mark.parametrize(
    "table", ["Length,Qty (kg)\n5,4", "Length,Qty,Max qty (kg)\n5,4,9", "Length,Qty\n5,4 kg"]
)
def test_a_quantity_in_another_unit_than_pieces_gets_a_warning(load, caplog, table):
    assert load("a.csv", table, capacity=9).demands == (4,)
    assert "whatever 'kg' means" in caplog.text


@pytest.mark.parametrize(
    ("headings", "shape", "option"),
    [
        ("Width,Length", "a rectangle or a cross-section", "--column Width=material."),
        ("Length,Bar size", "a rectangle or a cross-section", "--column 'Bar size=material'."),
        ("Width,Height", "a rectangle or a cross-section", "--column Height=material."),
        ("Length,Width,Height", "a box", "--column Width=material --column Height=material."),
    ],
)
def test_sides_that_are_summed_get_a_warning(load, caplog, headings, shape, option):
    sides = headings.split(",")
    table = f"{headings}\n{','.join('3' * len(sides))}"
    assert load("a.csv", table, capacity=[9] * len(sides)).num_dimensions == len(sides)
    assert f"do not describe {shape}" in caplog.text
    assert option in caplog.text
    caplog.clear()
    load("a.csv", table, capacity=[9] * len(sides), columns=dict.fromkeys(sides, "size"))
    assert not caplog.text


@pytest.mark.parametrize("headings", ["Length,Weight", "size1,size2", "CPU,Memory"])
def test_other_dimensions_get_no_warning(load, caplog, headings):
    load("a.csv", f"{headings}\n3,3", capacity=[9, 9])
    assert not caplog.text
