"""`available` and `round_to`, on tables and on the other formats."""

from fractions import Fraction
from pathlib import Path

import pytest

import vpsolver as vp

FINE = "2.00000000000000000001"


def stock(instance):
    return [kind.available for kind in instance.bins]


def test_available_fills_in_only_where_no_stock_is_given(load, caplog):
    Path("bins.csv").write_text("size,stock\n5,\n6,7\n7,unlimited\n8,0")
    assert stock(load("a.csv", "size\n4", bins="bins.csv", available=2)) == [2, 7, None, 0]
    assert stock(load("a.csv", "size\n4", capacity=5, available=2)) == [2]
    bins = [vp.BinType(5), vp.BinType(6, available=7)]
    assert stock(load("a.csv", "size\n4", bins=bins, available=2)) == [2, 7]
    assert stock(load("a.vbp", "1\n5\n1\n4 1", available=0)) == [0]
    assert not caplog.text
    assert stock(load("a.vbp", "1\n5\n1\n4 1", bins=bins[1], available=2)) == [7]
    assert "--available (available=) has no effect" in caplog.text


@pytest.mark.parametrize(
    ("bins", "warns"),
    [
        ("Hostname,Cores,Price\nash,8,2", True),
        ("Name,Cores\nash,8\nelm,16", True),
        ("Length\n900\n700\n900", True),
        ("Truck ID,Length\nr1,900", True),
        ("Node type,Cores\nsmall,8\nlarge,16", False),
        ("Name,Cores,Price\nsmall,8,1\nlarge,16,2", False),
        ("Node,Cores,Count\nash,8,\nelm,8,", False),
        ("Length\n900\n700", False),
    ],
)
def test_a_list_of_single_bins_gets_a_warning(load, caplog, bins, warns):
    Path("bins.csv").write_text(bins)
    assert set(stock(load("a.csv", "size\n4", bins="bins.csv", available=1))) == {1}
    assert not caplog.text
    assert set(stock(load("a.csv", "size\n4", bins="bins.csv"))) == {None}
    assert ("unlimited stock" in caplog.text and "--available 1" in caplog.text) == warns


@pytest.mark.parametrize(
    ("name", "text", "arguments"),
    [
        ("a.csv", f"size\n{FINE}\n3", {"capacity": 9.9}),
        ("a.vbp", f"1\n9.9\n2\n{FINE} 1\n3 1", {}),
        ("a.json", f'{{"capacity": 9.9, "weights": [{FINE}, 3]}}', {}),
        ("a.json", f'{{"capacity": 9.9, "options": [[{FINE}], [3]]}}', {}),
    ],
)
def test_too_many_digits_are_rounded_on_request(load, refusal, caplog, name, text, arguments):
    assert "--round STEP" in refusal(name, text, **arguments)
    instance = load(name, text, round_to=0.5, cost="size", **arguments)
    assert instance.weights == ((Fraction(5, 2),), (3,))
    assert instance.bins == (vp.BinType(9.5, cost=9.9),)
    assert "those of the rounded instance" in caplog.text


def test_rounding_that_changes_nothing_says_nothing(load, caplog):
    assert load("a.csv", "size\n4", capacity=8, round_to=2).weights == ((4,),)
    assert not caplog.text


def test_rounding_follows_the_users_bins_and_leaves_the_kerf(load):
    instance = load("a.vbp", "1\n9.7\n1\n9.5 1", capacity=20.5, kerf=0.25, round_to=1)
    assert instance == vp.Instance(20, [10], kerf=0.25, name="a")


def test_a_step_for_each_dimension_may_have_a_unit(load):
    instance = load("a.csv", "CPU,RAM\n0.3,700Mi", capacity="3900m,7.5Gi", round_to="250m,1Gi")
    assert (instance.weights, instance.capacity) == (((0.5, 1024),), (3.75, 7168))
    inches = load("a.csv", "Length (ft)\n2.3", capacity=8, round_to="3in")
    assert inches.weights == ((2.5,),)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"round_to": 0}, "must be positive"),
        ({"round_to": -1}, "must not be negative"),
        ({"round_to": "1,2"}, "2 steps, but the items have 1 dimension"),
        ({"round_to": "1mm"}, "is in mm, but the sizes are in no stated unit"),
        ({"round_to": 2}, "size 10, but the largest bin holds 8, after --round"),
        ({"available": -1}, "available is -1"),
        ({"available": 1.5}, "must be a whole number"),
    ],
)
@pytest.mark.parametrize(("name", "text"), [("a.csv", "size\n9"), ("a.vbp", "1\n9\n1\n9 1")])
def test_refusals(refusal, name, text, arguments, cause):
    assert cause in refusal(name, text, capacity=9, **arguments)
