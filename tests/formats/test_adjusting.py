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


@pytest.mark.parametrize(("name", "text"), [("a.csv", "size\n41"), ("a.vbp", "1\n5000\n1\n41 1")])
def test_a_bin_is_priced_then_trimmed_then_rounded(load, name, text):
    instance = load(name, text, capacity=100, trim=3, round_to=5, cost="size", kerf=2)
    assert instance.bins == (vp.BinType(95, cost=100),)
    assert (instance.weights, instance.kerf) == (((45,),), (2,))


def test_the_trim_shortens_the_first_dimension_of_every_bin_type(load):
    bins = [vp.BinType([10, 7], name="crate"), vp.BinType([20, 8])]
    instance = load("a.csv", "size1,size2\n4,4", bins=bins, trim=0.5)
    assert [(kind.capacity, kind.name) for kind in instance.bins] == [
        ((9.5, 7), "crate"),
        ((19.5, 8), "20 before trim"),
    ]


def test_a_trimmed_instance_is_written_as_any_other(load):
    vp.write(load("a.vbp", "1\n10\n1\n4 1", trim=1), "trimmed.json")
    assert "trim" not in Path("trimmed.json").read_text()
    assert vp.read("trimmed.json").capacity == (9,)


def test_the_trim_takes_units_as_the_kerf_does(load, refusal, caplog):
    feet = "Length (ft)\n3"
    instance = load("a.csv", feet, capacity=8, trim="1 1/2in", kerf="1/8in")
    assert (instance.capacity, instance.kerf) == ((Fraction(63, 8),), (Fraction(1, 96),))
    assert instance.bins[0].name == "8' before trim"
    assert "the trim is a fraction that may be in inches" in refusal(
        "a.csv", feet, capacity=8, trim="1/2"
    )
    assert "the trim is in mm, but" in refusal("a.csv", feet, capacity=8, trim="5mm")
    load("a.csv", feet, capacity=8, trim=1)
    assert "the trim has no unit, so it is read in feet" in caplog.text


@pytest.mark.parametrize(("name", "text"), [("a.csv", "size\n8"), ("a.vbp", "1\n9\n1\n8 1")])
def test_a_piece_that_the_trim_makes_too_long_is_refused_or_left_out(load, refusal, name, text):
    assert refusal(name, text, capacity=9, trim=2).endswith("holds 7, after --trim")
    assert vp.solve(load(name, text, capacity=9, trim=2, partial=True)).left_out == (1,)


@pytest.mark.parametrize(
    ("name", "text"), [("a.csv", "size,qty\n4,3\n2,0"), ("a.vbp", "1\n9\n2\n4 3\n2 0")]
)
def test_partial_makes_every_copy_optional_for_free(load, name, text):
    instance = load(name, text, capacity=9, partial=True)
    assert (instance.demands, instance.optional, instance.penalties) == ((0, 0), (3, 0), (0, 0))


def test_partial_drops_idle_penalties_and_refuses_optional_copies(load, refusal):
    start = '{"capacity": 9, "weights": [4], "penalties": [5]'
    assert load("a.json", start + "}", partial=True).penalties == (0,)
    assert "some already are" in refusal("a.json", start + ', "optional": [1]}', partial=True)
    assert "some already are" in refusal("a.csv", "size,optional\n4,1", capacity=9, partial=True)


def test_split_makes_bins_that_hold_everything_with_its_kerf(load):
    table = "cpu,ram,qty,optional\n1.2,4,2,1\n3,0,1,0"
    assert load("a.csv", table, split=3, kerf=1, round_to=1).bins == (
        vp.BinType([12, 12], available=3),
    )
    document = '{"capacity": 5, "options": [[2, 4], [3]], "demands": [2, 1], "kerf": 0.5}'
    instance = load("a.json", document, split=2, partial=True)
    assert (instance.bins, instance.optional) == ((vp.BinType(12, available=2),), (2, 1))


def test_split_does_not_round_the_bins_that_it_replaces(load, caplog):
    assert load("a.vbp", "1\n9\n1\n4 3", split=2, round_to=2).capacity == (12,)
    assert not caplog.text


def test_split_takes_a_file_without_items(load):
    assert load("a.vbp", "1\n9\n0", split=2).bins == (vp.BinType(0, available=2),)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"capacity": 9, "trim": 9}, "is 9, which leaves nothing of the 9 of bin type 0"),
        ({"capacity": 9, "trim": -1}, "the trim is -1"),
        ({"capacity": 9, "trim": "1,2,3"}, "the trim has 3 numbers"),
        ({"capacity": 9, "partial": "no"}, "partial must be true or false"),
        ({"split": 0}, "split is 0"),
        ({"split": 1.5}, "split is 1.5"),
        ({"split": 2, "kerf": [1, 1]}, "the kerf has 2 numbers"),
        ({"split": 2, "capacity": 9}, "does not go with --capacity"),
        ({"split": 2, "bins": [vp.BinType(9)]}, "does not go with --bins"),
        ({"split": 2, "available": 0}, "does not go with --available"),
        ({"split": 2, "cost": "size"}, "does not go with --cost"),
        ({"split": 2, "trim": 1}, "does not go with --trim"),
    ],
)
def test_a_bad_trim_partial_or_split_is_refused_by_name(refusal, arguments, cause):
    assert cause in refusal("a.csv", "size\n4", **arguments)


@pytest.mark.parametrize("arguments", [{"split": 2}, {"capacity": 9, "trim": 9, "partial": True}])
def test_bad_cells_come_before_what_an_option_makes_of_them(refusal, arguments):
    assert "'tbd'" in refusal("a.csv", "size,qty\ntbd,1\n4,x\n3,1", **arguments)
