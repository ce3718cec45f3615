"""Fractions, feet and inches, and the dates that a spreadsheet makes of them."""

import csv
import io
import random
from fractions import Fraction
from pathlib import Path

import pytest

import vpsolver as vp
from vpsolver.formats.text.measures import to_measure
from vpsolver.support.rulers import Notation, Ruler


def table(*cells, heading="Length"):
    text = io.StringIO()
    csv.writer(text).writerows([[heading, "Qty"], *([cell, 1] for cell in cells)])
    return text.getvalue()


def sizes(instance):
    return [size for (size,) in instance.weights]


@pytest.mark.parametrize(
    "cell",
    [
        "43 1/2",
        "43-1/2",
        "43½",
        "43 ½",
        "43¹\u2044₂",
        "\uff14\uff13\u3000\uff11\uff0f\uff12",
        '43 1/2"',
        "43.5''",
        "43 8/16 in.",
        "3' 7 1/2\"",
        "3'-7 1/2\"",
        "3'7-1/2",
        "3\u2019 7½\u201d",
        "3\u20327.5\u2033",
        "3 ft 7 1/2 in",
        "3FT 7.5IN",
        "3 feet, 7½ inches",
        "3 5/8'",
    ],
)
def test_every_spelling_of_a_length(load, cell):
    assert sizes(load("a.csv", table(cell), capacity=96)) == [Fraction(87, 2)]


def test_what_is_written_reads_back():
    draw = random.Random(0)
    for _ in range(300):
        inches = Fraction(draw.randrange(3000), draw.choice([1, 3, 10, 16, 64]))
        for style in Notation.FRACTION, Notation.INCHES, Notation.FEET:
            value, ruler = to_measure(Ruler("in", style).text(inches), ".", "it")
            assert Ruler("in").converted(value, ruler.unit) == inches


def test_a_cut_list_in_mixed_notations_is_solved(load, caplog):
    text = 'Part,Length,Qty\npost,33 3/4,4\nslat,"22 1/4""",3\nbeam,"5\' 2""",1\n'
    instance = load("a.csv", text, capacity=96)
    assert sizes(instance) == [33.75, 22.25, 62]
    assert vp.solve(instance).objective == 3
    assert "line 2: numbers without a unit in 'Length' are read as inches" in caplog.text
    assert "the capacity has no unit, so it is read as inches" in caplog.text


@pytest.mark.parametrize(
    ("content", "arguments", "expected"),
    [
        (table('30"'), {"capacity": "8'", "kerf": "1/8"}, ([30], 96, 0.125)),
        (table("30", heading="Length (in)"), {"capacity": ["8 ft"]}, ([30], 96, 0)),
        (table("30 1/2"), {"capacity": "8'", "kerf": '⅛"'}, ([30.5], 96, 0.125)),
        (table("2 ft", "30 in"), {"capacity": "96 1/2"}, ([24, 30], 96.5, 0)),
        (table("2 ft", "3 ft"), {"capacity": 8}, ([2, 3], 8, 0)),
        (table("2'", "3'"), {"capacity": "8'"}, ([24, 36], 96, 0)),
        (
            table("2", "3' 4\"", heading="Length (ft)"),
            {"capacity": '96"', "kerf": "1/8 in"},
            ([2, Fraction(10, 3)], 8, Fraction(1, 96)),
        ),
        (table("2' 6\"", heading="Length (ft-in)"), {"capacity": "8ft"}, ([30], 96, 0)),
        (table("1'200", heading="Length (mm)"), {"capacity": "6000mm"}, ([1200], 6000, 0)),
        (table('7,5"'), {"capacity": "9,5", "decimal": ","}, ([7.5], 9.5, 0)),
    ],
)
def test_the_bins_and_the_kerf_take_the_items_unit(load, content, arguments, expected):
    instance = load("a.csv", content, **arguments)
    assert (sizes(instance), *instance.capacity, *instance.kerf) == expected


def test_a_table_of_bins_in_feet_is_converted(load):
    Path("bins.csv").write_text("Length (ft),Price\n8,5\n10 1/2,7")
    bins = load("a.csv", table('30"'), bins="bins.csv").bins
    assert bins == (vp.BinType(96, 5), vp.BinType(126, 7))
    assert load("a.csv", table("3"), bins="bins.csv").bins[0].capacity == (8,)


def test_other_formats_take_fractions_too(load):
    instance = load("a.vbp", "2 8 8 1 4 1 3", capacity="9 1/2,7", kerf="1/4")
    assert (instance.capacity, instance.kerf) == ((9.5, 7), (0.25, 0))


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (table("8'", "6"), {}, "line 3: 'Length' is in ft on other lines"),
        (table('8"', "600 mm"), {}, "line 3: '600 mm' is not in in"),
        (table("3'", heading="Length (mm)"), {}, "is not in mm"),
        (table("3' 14\""), {}, "the inches after feet must be below 12"),
        (table("3' 6 cm"), {}, "must be a number"),
        (table("311/2"), {}, "may be a date or lack a space"),
        (table("1/0"), {}, "a fraction below 1"),
        ("size,qty\n5,1/2", {}, "'qty' must be a plain number, not '1/2'"),
        (table("3", "5"), {"capacity": "8'"}, "may be in feet or in inches"),
        (table("3 mm"), {"capacity": '96"'}, "the capacity is in in, but the items' 'Length' is"),
        (table("3 ft"), {"kerf": "1/8"}, "the kerf is a fraction that may be in inches"),
        (table("9'"), {"capacity": 10}, "has size 108, but the largest bin holds 10 (in inches)"),
        (table("3"), {"capacity": "1 200"}, "is ambiguous"),
    ],
)
def test_units_in_doubt_are_refused(refusal, content, arguments, message):
    assert message in refusal("a.csv", content, **{"capacity": 96} | arguments)


@pytest.mark.parametrize(
    "cell",
    ["2-Jan", "Mar-04", "04. Mrz", "1/2/2026", "2026-03-04 00:00:00", "03/04", "3/2016", "3月4日"],
)
def test_a_date_is_called_one(refusal, cell):
    message = refusal("a.csv", table("5", cell), capacity=96)
    assert message.startswith(f"a.csv, line 3: the value of 'Length' is '{cell}', which is a date")


def test_a_notebook_shows_the_notation_after_a_change(load):
    instance = load("a.csv", table("2' 6 1/4\""), capacity="8'")
    assert "2&#x27; 6 1/4&quot;" in instance.replace(binary=True)._repr_html_()
    assert instance == vp.Instance(96, [30.25], name="a")
