"""A unit that only a cell's number format shows is read, or refused."""

from fractions import Fraction

import pytest

from tests.formats.excel.test_workbooks import edited, workbook


def formatted(value, code, heading="Length"):
    def show(sheet):
        sheet["A2"].number_format = code

    rows = [[heading, "size"], [value, 1]] if heading in ("Qty", "Name") else [[heading], [value]]
    return workbook(rows, show)


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (6, 'General" ft"'),
        (6, '0" ft"_)'),
        (6, '#,##0.0" Feet"'),
        (6, r"0\ \f\t\."),
        (6, r'_(* 0.00\ "ft"_);_(* \(0.00\);"-"'),
        (6, '[Blue][$-409]0" ft";[Red]-0" in"'),
        (6, '[>20]0" in";0" ft"'),
        (6, '"L = "0"\u2032"'),
        (6, "0 [$ft-409]"),
        (6, '0.0E+00" ft"'),
        ("6", '0;0;0;@" ft"'),
        (72, '[<20]0" ft";0" inches"'),
        (72, "0\"''\""),
    ],
)
def test_a_shown_length_is_read_with_its_unit(load, refusal, value, code):
    instance = load("a.xlsx", formatted(value, code), capacity="96in")
    assert Fraction(instance.weights[0][0], instance.capacity[0]) == Fraction(3, 4)
    assert "use one unit" in refusal("a.xlsx", formatted(value, code), capacity="2400mm")


def test_shown_units_of_computing(load):
    assert load("a.xlsx", formatted(512, '0" MiB"', "RAM"), capacity="2Gi").capacity == (2048,)


@pytest.mark.parametrize(("value", "code"), [(0.07, "0%"), (0.07, "0.0 %_)"), (7, r"0\%")])
def test_a_percentage_is_read_as_shown(load, refusal, value, code):
    data = formatted(value, code, "CPU")
    for capacity in "100%", 100:
        assert load("a.xlsx", data, capacity=capacity).weights == ((7,),)
    assert "1 may be 1% or 100%" in refusal("a.xlsx", data, capacity=1)


def test_shares_beside_bins_in_percent_are_refused(refusal, tmp_path):
    (tmp_path / "bins.xlsx").write_bytes(formatted(1, "0%", "CPU"))
    assert "1 may be 1% or 100%" in refusal("a.csv", "CPU\n0.6", bins="bins.xlsx")


def test_a_count_is_no_percentage(refusal):
    assert "plain number, not '200 %'" in refusal("a.xlsx", formatted(2, "0%", "Qty"), capacity=9)


@pytest.mark.parametrize("code", ['0.000," m"', '0" sq ft"', '0"\' "00\\"', '0"."0" cm"'])
def test_an_unclear_unit_is_refused(refusal, code):
    message = refusal("a.xlsx", formatted(2400, code), capacity=6000)
    assert "cell A2: the value of 'Length' is 2400, but its number format shows" in message


def test_other_words_get_a_warning_beside_a_size_alone(load, caplog):
    assert load("a.xlsx", formatted(6, '0" pcs"', "Qty"), capacity=9).demands == (6,)
    assert load("a.xlsx", formatted(6, '"P-"000', "Name"), capacity=9).names == ("6",)
    assert load("a.xlsx", formatted(6, '"$"#,##0.00_);("$"#,##0.00)'), capacity=9).weights == (
        (6,),
    )
    assert not caplog.text
    assert load("a.xlsx", formatted(6, '0" cubits"'), capacity=9).weights == ((6,),)
    assert "shows 'cubits', which is not read as a unit" in caplog.text


@pytest.mark.parametrize(
    ("stored", "awaits_calculation", "is_computed"),
    [("", False, False), ("<v/>", True, False), ("<v>0</v>", True, False), ("<v/>", False, True)],
)
def test_a_formula_for_text(load, refusal, stored, awaits_calculation, is_computed):
    data = workbook([["size", "material"], [1, "=T(A2)"], [2, "oak"]])
    data = edited(edited(data, '<c r="B2">', '<c r="B2" t="str">'), "<v/>", stored)
    if not awaits_calculation:
        data = edited(data, 'fullCalcOnLoad="1"', "", "xl/workbook.xml")
    if is_computed:
        assert load("a.xlsx", data, capacity=9).classes == (None, "oak")
    else:
        assert "cell B2: the value of 'material' is a formula" in refusal(
            "a.xlsx", data, capacity=9
        )
