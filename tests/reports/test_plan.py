import csv
from dataclasses import replace
from fractions import Fraction

import pandas as pd
import polars as pl
import pytest

import vpsolver as vp
from vpsolver.cli.answers import answer
from vpsolver.reports import usage

FEE = vp.Rule(0, lambda count, *_: count + 1, cost=lambda count, _: -0.75 * count)
PRICED = vp.Instance(8, [4], [4], optional=1, penalties=2, names=["=leg"], rule=FEE)
PAIRS = vp.Result(vp.Status.FEASIBLE, 1, -2, (vp.Pattern(2, 0, (0, 0), (0, 0)),))


def test_the_rows_have_the_files_columns_with_plain_text_and_numbers(tmp_path):
    vp.write_plan(PRICED, PAIRS, tmp_path / "plan.tsv")
    with (tmp_path / "plan.tsv").open(encoding="utf-8-sig") as file:
        written = list(csv.DictReader(file, delimiter="\t"))
    rows = vp.plan_rows(PRICED, PAIRS)
    assert list(map(list, rows)) == list(map(list, written))
    keys = ("name", "bins", "bin_cost", "penalty")
    assert [[row[key] for key in keys] for row in rows] == [
        ["=leg", 2, -0.5, 0],
        ["=leg", None, None, 2],
    ]
    assert [written[0][key] for key in keys] == ["'=leg", "2", "-0.5", ""]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_loses_nothing_that_first_appears_after_many_rows(frame):
    instance = vp.Instance(
        9,
        [5] * 150 + [5.5, 6],
        [1] * 151 + [0],
        optional=[0] * 151 + [1],
        penalties=0.25,
        classes=[None] * 150 + [7, "oak"],
    )
    patterns = tuple(vp.Pattern(1, 0, (item,), (0,)) for item in range(151))
    result = vp.Result(vp.Status.FEASIBLE, Fraction(605, 4), 0, patterns)
    table = frame(vp.plan_rows(instance, result))
    assert (table["size"].sum(), table["penalty"].sum()) == (761.5, 0.25)
    assert list(table["class"])[-3:] == ["", "7", "oak"]


def test_a_column_that_floats_cannot_hold_is_announced(caplog):
    instance = vp.Instance(0.7, [Fraction(1, 3)])
    assert vp.plan_rows(instance, vp.solve(instance))[0]["size"] == 1 / 3
    assert "size is rounded" in caplog.text
    assert "capacity" not in caplog.text


def test_a_model_result_has_a_plan():
    model = vp.build_model(instance := vp.Instance(8, [4], [2]))
    model.add_constraint(model.bin_variables, lower=2)
    assert [(row["bins"], row["copies"]) for row in vp.plan_rows(instance, model.solve())] == [
        (2, 1)
    ]


def test_a_wrong_packing_or_suffix_writes_no_plan(tmp_path):
    with pytest.raises(vp.VerificationError, match="demand"):
        vp.write_plan(PRICED.replace(demands=[9]), PAIRS, tmp_path / "plan.csv")
    with pytest.raises(vp.InputError, match=r"needs a \.csv, \.tsv, \.xlsx or \.pdf file"):
        vp.write_plan(PRICED, PAIRS, tmp_path / "plan.ods")
    with pytest.raises(vp.InputError, match="expected an Instance first"):
        vp.plan_rows(PAIRS, PRICED)
    assert not list(tmp_path.iterdir())


def test_the_terminal_report_counts_what_a_rule_adds():
    lines = answer(PRICED, PAIRS).details()
    assert [line.split()[:2] for line in lines[:2]] == [["bins", "cost"], ["2", "-0.5"]]
    assert lines[-1] == "The bins cost -1, and the copies left out add 2."
    unknown = replace(PAIRS, status=vp.Status.UNKNOWN, objective=None, bound=None, patterns=())
    assert list(answer(PRICED, unknown).cells) == ["unknown", "-", "-", "-", "-"]


def test_a_workbook_has_the_purchase_list_as_its_second_sheet(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    bins = [vp.BinType(10, 2.5, name="=A1"), vp.BinType(99, 99), vp.BinType(7, 2)]
    instance = vp.Instance(bins=bins, weights=[4, 6], demands=[6, 1], kerf=0.5, name="job")
    patterns = vp.Pattern(1, 2, (1,), (0,)), vp.Pattern(3, 0, (0, 0), (0, 0))
    result = vp.Result(vp.Status.FEASIBLE, Fraction(19, 2), 0, patterns)
    vp.write_plan(instance, result, tmp_path / "plan.xlsx")
    first, second = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert (first.title, second.title) == ("Plan", "Purchases")
    assert next(first.values) == tuple(vp.plan_rows(instance, result)[0])
    assert [row[1:] for row in second.values] == [
        ("bin_type", "bin_name", "class", "bins", "price", "cost", "capacity", "waste", "kerf"),
        (0, "=A1", None, 3, 2.5, 7.5, 10, 4.5, 1.5),
        (2, None, None, 1, 2, 2, 7, 1, 0),
        ("total", None, None, 4, None, 9.5, None, 5.5, 1.5),
    ]
    assert second["C2"].data_type == "s"


def test_a_purchase_list_has_a_rules_costs_and_no_price():
    assert answer(PRICED, PAIRS).details()[3:5] == [
        "buy  capacity  cost  waste  type",
        "  2         8    -1      0",
    ]


def test_the_length_to_buy_outlives_a_change_that_keeps_the_capacities():
    instance = vp.read(pd.DataFrame({"Length": [700]}), capacity=2400, trim=20)
    dearer = instance.replace(bins=vp.BinType(2380, cost=7))
    assert usage.full_capacity(dearer, 0) == (2400,)
    assert usage.full_capacity(instance.replace(bins=vp.BinType(3000)), 0) == (3000,)
