"""A material may be the combination of several columns, and a heading may have two roles."""

from pathlib import Path

import pytest

import vpsolver as vp

STEEL = "Profile,Grade,Length\nUPN80,S275,2\nupn80,S460,2\nL50,S275,2\nL50,s275,3"
A, B, C = "UPN80 / S275", "UPN80 / S460", "L50 / S275"


@pytest.fixture
def taken(load):
    """Return the classes that each row of a table of bins takes."""

    def taken(bins, items=STEEL, name="a.csv", **arguments):
        Path("bins.csv").write_text(bins)
        return [kind.classes for kind in load(name, items, bins="bins.csv", **arguments).bins]

    return taken


def test_a_material_is_the_combination_of_its_columns(load):
    instance = load("a.csv", STEEL, capacity=12)
    assert instance.classes == (A, B, C, C)
    assert vp.solve(instance).objective == 3


def test_a_given_column_adds_to_those_that_headings_name(load):
    table = "Wood species,Gauge,Length\nAsh,18,2\nAsh,25,2\nElm,25,2"
    instance = load("a.csv", table, capacity=12, columns={"Gauge": "material"})
    assert instance.classes == ("Ash / 18", "Ash / 25", "Elm / 25")


def test_a_second_name_for_the_material_is_no_part_of_it(load, caplog):
    table = "Material,Material code,Length\nAsh,P1,2\nAsh,P2,2"
    assert load("a.csv", table, capacity=12).classes == ("Ash", "Ash")
    assert "'Material code' is not read" in caplog.text


@pytest.mark.parametrize(
    ("bins", "expected"),
    [
        ("Grade,Profile,Length\ns275,UPN80,6\nS460,UPN80,6\nS275,L50,6", [(A,), (B,), (C,)]),
        ("Profile,Length\nUPN80,6\nL50,6", [(A, B), (C,)]),
        ("Steel grade,Length\nS275,6\nS460,6", [(A, C), (B,)]),
        ("Material,Length\nUPN80,6\nL50,6", [(A, B), (C,)]),
        (f"Material,Length\n{A}|{B},6\n{C},6", [(A, B), (C,)]),
        ("Profile,Grade,Length\nUPN80|L50,S275,6\n,S460,6\n,,6", [(A, C), (B,), None]),
        ("Profile,Grade,Length\nL50,S460,6\n,,6", [("L50 / S460",), None]),
    ],
)
def test_the_stock_is_matched_on_the_columns_that_it_has(taken, bins, expected):
    assert taken(bins) == expected


def test_columns_with_the_same_labels_are_matched_by_heading(taken):
    columns = {"Width": "material", "Height": "material"}
    items, bins = "Width,Height,Length\n4,9,2\n9,4,2", "Height,Width,Length\n4,9,6\n9,4,6"
    assert taken(bins, items, columns=columns) == [("9 / 4",), ("4 / 9",)]


def test_a_column_that_is_not_in_the_name_still_decides_the_stock(taken):
    items = "Profile,Steel grade,Length\nL50,S275,2"
    assert taken("Profile,Grade,Length\nL50,S275,6\nL50,S460,6", items) == [
        ("L50",),
        ("L50 / S460",),
    ]


def test_a_column_of_the_stock_that_the_items_lack(taken, caplog):
    bins = "Profile,Grade,Length\nL50,S275,6"
    assert taken(bins, "Profile,Length\nL50,2") == [("L50",)]
    assert "'Grade' is not used, since the items have no such column" in caplog.text
    with pytest.raises(vp.InputError, match="'Alloy' has neither the heading nor the labels"):
        taken("Alloy,Length\n6061,6")


def test_a_converted_instance_still_matches_its_stock(taken, load):
    vp.write(load("a.csv", STEEL, capacity=6), "a.json")
    bins = "Profile,Grade,Length\nUPN80,S275,6\nUPN80,S460,6\nL50,S275,6"
    assert taken(bins, Path("a.json").read_text(), "b.json") == [(A,), (B,), (C,)]


def test_an_empty_cell_in_one_of_several_columns(taken, load, caplog):
    items = "Profile,Grade,Length\nL50,S275,2\nL50,,2\n,,2"
    assert load("a.csv", items, capacity=6).classes == (C, "L50 / -", None)
    assert (
        "line 3: 'L50 / -' has an empty cell, and is read as a material of its own" in caplog.text
    )
    assert taken("Profile,Grade,Length\nL50,S275,6", items) == [(C, "L50 / -")]


def test_two_materials_never_share_a_name(refusal):
    message = refusal("a.csv", "Profile,Grade,Length\na / b,c,2\na,b / c,2", capacity=6)
    assert "line 3: two materials would both be called 'a / b / c'" in message


@pytest.mark.parametrize("roles", [["demand", "available"], ("available", "demand")])
def test_a_heading_may_have_a_role_in_each_table(load, roles):
    Path("bins.csv").write_text("Length,Antal\n6,7")
    instance = load("a.csv", "Length,Antal\n2,4", bins="bins.csv", columns={"Antal": roles})
    assert (instance.demands, instance.bins[0].available) == ((4,), 7)


def test_a_role_of_both_tables_yields_to_a_role_of_one(load):
    Path("bins.csv").write_text("Length,Pris\n6,7")
    columns = {"Pris": ["cost", "ignore"]}
    assert load("a.csv", "Length,Pris\n2,4", bins="bins.csv", columns=columns).bins[0].cost == 7


@pytest.mark.parametrize(
    ("roles", "cause"),
    [
        (["demand", "optional"], "has the roles demand and optional, but a heading has one role"),
        (["size", "ignore"], "a heading has one role"),
        (["size", "demand", "cost"], "a heading has one role"),
        (["demand", "stock"], "the role 'stock' is unknown"),
        ([], r"the role \[\] is unknown"),
    ],
)
def test_two_roles_in_one_table_are_refused(load, roles, cause):
    with pytest.raises(vp.InputError, match=cause):
        load("a.csv", "Length,Antal\n2,4", capacity=6, columns={"Antal": roles})
