"""The report for a person, and the cutting plan."""

import csv
import json
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner

import vpsolver as vp
from vpsolver.cli import main
from vpsolver.cli.answers import answer
from vpsolver.cli.printing import json_line
from vpsolver.reports.cutting_plan import make_plan
from vpsolver.reports.plan_files import to_csv


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(document, *arguments):
    Path("order.json").write_text(json.dumps(document))
    return CliRunner().invoke(main, ["solve", "order.json", *arguments], color=True)


def test_waste_counts_the_kerf_as_lost_but_not_as_offcut():
    lines = solve({"capacity": 100, "weights": [45], "demands": [2], "kerf": 4}).stdout.splitlines()
    assert lines[1].split()[1:6] == ["optimal", "1", "1", "0.00%", "10.00%"]
    assert lines[4].split() == ["1", "90/100", "6", "2", "x", "45"]
    assert lines[-3:] == [
        "buy  capacity  price  cost  waste  kerf  type",
        "  1       100      1     1      6     4",
        "  1                      1      6     4  total",
    ]


def test_a_name_cannot_steer_the_terminal():
    done = solve({"name": "a\x1b[2J", "capacity": 9, "weights": [4], "names": ["b\x1b]0;\x07\nc"]})
    assert "\x1b" not in done.output
    assert r"b\x1b]0;\x07\nc" in done.stdout


def test_the_plan_has_a_row_a_piece_and_no_formula():
    document = {
        "capacity": 2.4,
        "weights": [1.5, 0.4],
        "demands": [2, 4],
        "names": ["=SUM(A1)", "é"],
    }
    assert solve(document, "--output", "plan.csv").exit_code == 0
    with Path("plan.csv").open(encoding="utf-8-sig", newline="") as lines:
        rows = list(csv.DictReader(lines))
    assert [(r["bins"], r["name"], r["copies"], r["size"], r["waste"]) for r in rows] == [
        ("2", "'=SUM(A1)", "1", "1.5", "0.1"),
        ("2", "é", "2", "0.4", "0.1"),
    ]


@pytest.mark.parametrize(
    ("bins", "rest", "reason"),
    [
        ([(10, 2)], {"weights": [4], "demands": [6]}, "size of 24, but the stock has 20"),
        (
            [(10, 0), (5, None)],
            {"weights": [7]},
            "item 0 fits only bin types that are out of stock",
        ),
        ([(10, 1), (5, None)], {"weights": [7, 6, 1]}, "fit only bin type 0 need a size of 13"),
        ([(10, 2)], {"weights": [1], "demands": [3], "binary": True}, "at most 1 each"),
        ([(10, 2)], {"weights": [6, 6, 6]}, "3 of the pieces each take over half a bin"),
        ([(10, 1)], {"weights": [1, 1, 1], "max_items": 2}, "at 2 per bin the stock takes 2"),
        ([(10, 1)], {"weights": [1, 1], "conflicts": [[0, 1]]}, "the pieces cannot all fit"),
    ],
)
def test_an_infeasible_report_says_what_falls_short(bins, rest, reason):
    done = solve({"bins": [{"capacity": c, "available": n} for c, n in bins], **rest})
    assert done.exit_code == 1
    assert reason in done.stdout


TIMBER = vp.Instance(
    bins=[
        vp.BinType(10, 3, name="oak board", classes=["oak"]),
        vp.BinType(10, 0, available=1, name="=pine", classes=["pine"]),
    ],
    weights=[6, 7, 8],
    demands=[1, 1, 0],
    optional=[0, 0, 2],
    penalties=[0, 0, 0.25],
    classes=["oak", "pine", "oak"],
    names=["leg", "rail", "top"],
    dimensions=["mm"],
)
CUT = vp.Result(
    vp.Status.OPTIMAL,
    Fraction(7, 2),
    Fraction(7, 2),
    (vp.Pattern(1, 0, (0,), (0,)), vp.Pattern(1, 1, (1,), (0,))),
)


def plan_rows(*solved):
    plans = [(instance, make_plan(instance, result)) for instance, result in solved]
    return list(csv.DictReader(to_csv(plans).removeprefix("\ufeff").splitlines()))


def test_the_report_names_bins_and_classes_and_prices_what_is_left_out():
    assert answer(TIMBER, CUT).details() == [
        "bins       type  class  load (mm)  waste  items",
        "   1  oak board    oak       6/10      4  leg (6)",
        "   1      =pine   pine       7/10      3  rail (7)",
        "",
        "buy  capacity  price  cost  waste  class  type",
        "  1        10      3     3      4    oak  oak board",
        "  1        10      0     0      3   pine  =pine",
        "  2                      3      7         total",
        "",
        "left out  size  penalty  class  item",
        "       2     8      0.5    oak  top",
        "",
        "The bins cost 3, and the copies left out add 0.5.",
    ]


def test_a_packing_without_bins_reports_what_is_left_out():
    shown = answer(vp.Instance(9, [4], [0], optional=3), vp.Result(vp.Status.OPTIMAL, 0, 0))
    assert shown.cells == ["optimal", "0", "0", "0.00%", "-"]
    assert shown.details()[1:] == [
        "       3  4",
        "",
        "No bin is used, and the copies left out add nothing.",
    ]


def test_json_has_left_out_only_with_optional_copies():
    assert answer(TIMBER, CUT).long_fields["left_out"] == [0, 0, 2]
    assert list(answer(TIMBER.replace(optional=0), CUT).long_fields) == ["patterns"]


def test_the_plan_names_bins_and_classes_and_lists_what_is_left_out():
    keys = "bins", "bin_name", "name", "class", "copies", "size", "left_out", "penalty"
    assert [[row[key] for key in keys] for row in plan_rows((TIMBER, CUT))] == [
        ["1", "oak board", "leg", "oak", "1", "6", "", ""],
        ["1", "'=pine", "rail", "pine", "1", "7", "", ""],
        ["", "", "top", "oak", "", "8", "2", "0.5"],
    ]


def test_the_plan_names_dimensions_only_where_the_names_tell_them_apart():
    named = vp.Instance([4, 9], [[1, 2]], dimensions=["CPU", "RAM"])
    result = vp.solve(named)
    assert plan_rows((named, result))[0]["waste_RAM"] == "7"
    assert plan_rows((named.replace(dimensions=["GB", "GB"]), result))[0]["waste2"] == "7"
    both = plan_rows((named, result), (named.replace(dimensions=None), result))
    assert ",".join(both[0]) == (
        "instance,pattern,bins,bin_type,item,name,option,copies,"
        "size1,size2,capacity1,capacity2,waste1,waste2"
    )


def test_a_tables_headings_name_the_loads_but_leave_the_plans_columns_alone():
    Path("jobs.csv").write_text("Name,CPU,RAM\ndb,2,8\n")
    arguments = ["solve", "jobs.csv", "--capacity", "4,16", "--output", "plan.csv"]
    assert "load (CPU, RAM)" in CliRunner().invoke(main, arguments).stdout
    assert "size1,size2," in Path("plan.csv").read_text(encoding="utf-8")


def test_a_json_line_with_copies_left_out_can_be_verified():
    document = {"capacity": 9, "weights": [5], "optional": [2], "penalties": [0.5]}
    line = solve(document, "--json").stdout
    assert (json.loads(line)["objective"], json.loads(line)["left_out"]) == (2, [2])
    Path("result.json").write_text(line)
    assert CliRunner().invoke(main, ["verify", "order.json", "result.json"]).exit_code == 0


def hand_made(instance, *patterns, goals=()):
    """Return a result of patterns given as (count, bin type, items)."""
    made = tuple(vp.Pattern(n, kind, items, (0,) * len(items)) for n, kind, items in patterns)
    cost = sum(pattern.count * instance.bins[pattern.bin_type].cost for pattern in made)
    return vp.Result(vp.Status.FEASIBLE, cost, 1, made, goals=dict(goals))


def test_a_piece_without_a_name_goes_by_its_size_unless_that_is_not_enough():
    instance = vp.Instance(3000, [1250, 200, 200], [2, 1, 1])
    lines = answer(instance, hand_made(instance, (1, 0, (0, 0, 1, 2)))).details()
    assert lines[1].endswith("  2 x 1250, #1 (200), #2 (200)")
    boxes = vp.Instance([9, 9], [[1, 2.5]])
    assert answer(boxes, hand_made(boxes, (1, 0, (0,)))).details()[1].endswith("  #0 (1, 2.5)")


def test_the_purchase_list_says_how_many_of_each_board_to_buy():
    Path("cuts.csv").write_text("Part,Length (in),Qty\njoist,110 1/4,3\nnog,35 1/2,2")
    Path("yard.csv").write_text("Name,Length (in),Price\nshort,72,4.25\nlong,120,9\nhuge,200,99")
    done = CliRunner().invoke(main, "solve cuts.csv --bins yard.csv --kerf 1/8")
    assert done.stdout.splitlines()[-4:] == [
        "buy  capacity  price   cost   waste  kerf  type",
        "  1        72   4.25   4.25     7/8   1/8  short",
        "  3       120      9     27  29 1/4     0  long",
        "  4                   31.25  30 1/8   1/8  total",
    ]


def test_one_stock_length_is_bought_in_each_material():
    instance = vp.Instance(9, [8, 8], [2, 3], classes=["ash", "elm"], max_classes=1)
    lines = answer(instance, hand_made(instance, (2, 0, (0,)), (3, 0, (1,)))).details()
    assert [(line.split()[0], line.split()[-1]) for line in lines[-3:]] == [
        ("2", "ash"),
        ("3", "elm"),
        ("5", "total"),
    ]


def test_every_list_keeps_a_material_together_but_the_json_keeps_its_order():
    woods = ["elm", "ash", "elm", "ash"]
    bins = [vp.BinType(20), vp.BinType(30)]
    instance = vp.Instance(bins=bins, weights=[4, 5, 6, 7], classes=woods, max_classes=1)
    shown = answer(
        instance, hand_made(instance, *((1, k // 2, (i,)) for k, i in enumerate([1, 0, 3, 2])))
    )
    found = [word for line in shown.details() for word in line.split() if word in woods]
    assert found == ["elm", "elm", "ash", "ash"] * 3
    assert [pattern["items"] for pattern in shown.long_fields["patterns"]] == [
        (1,),
        (0,),
        (3,),
        (2,),
    ]


def test_the_purchase_list_gives_the_length_to_buy_and_then_what_a_trim_leaves():
    done = solve({"capacity": 500, "weights": [300]}, "--trim", "15")
    assert "buy  capacity  usable  price" in done.stdout
    assert "  1       500     485      1" in done.stdout


def test_the_sizes_to_buy_in_two_dimensions_do_not_read_as_one_number():
    done = solve({"capacity": [8, 512], "weights": [[1, 100]]})
    assert done.stdout.splitlines()[-2].split() == ["1", "8;", "512", "1", "1", "7;", "412"]


def test_an_offcut_is_usable_if_the_shortest_piece_and_a_kerf_fit_in_it():
    instance = vp.Instance(100, [78, 79, 20, 1], [2, 1, 1, 0], kerf=2)
    result = hand_made(instance, (2, 0, (0,)), (1, 0, (1,)), (1, 0, (2,)))
    assert answer(instance, result).details()[-2:] == [
        "usable offcuts  lengths",
        "             3  80, 2 x 22",
    ]


def test_goals_are_reported_and_are_in_the_json_line_only_if_there_are_any():
    instance = vp.Instance(9, [3], [2])
    goals = {"balance": vp.GoalValue(Fraction(1, 3), Fraction(1, 4)), "cost": vp.GoalValue(2, None)}
    shown = answer(instance, hand_made(instance, (2, 0, (0,)), goals=goals))
    assert shown.cells[3] == "-"
    assert shown.details()[:3] == [
        "       value          bound  goal",
        "1/3 (33.33%)  0.25 (25.00%)  balance",
        "           2              -  cost",
    ]
    assert json_line(shown.fields["goals"]) == (
        '{"balance": {"value": "1/3", "bound": 0.25}, "cost": {"value": 2, "bound": null}}'
    )
    assert "goals" not in answer(TIMBER, CUT).fields


def test_a_pdf_is_written_and_says_what_it_cannot_spell():
    pytest.importorskip("matplotlib")
    done = solve({"capacity": 9, "weights": [4], "names": ["\U0010fffd"]}, "--output", "Plan.PDF")
    assert Path("Plan.PDF").read_bytes().startswith(b"%PDF")
    assert done.stderr.startswith("vpsolver: no installed font has every character of")


def test_a_missing_matplotlib_is_reported_before_the_solve(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = solve({"capacity": 9, "weights": [4]}, "--output", "plan.pdf")
    assert (done.exit_code, done.stdout) == (2, "")
    assert 'pip install ".[plot]"' in done.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve a.csv b.csv --split 2 --capacity 9", "does not go with --capacity"),
        ("bound a.csv b.csv --capacity 9 --trim wide", "--trim"),
        ("graph a.csv b.csv --capacity 9 --trim 1,2,3", "give one number"),
        ("boxes a.csv --split 2", "--split does not apply"),
        ("boxes a.csv --partial", "--partial does not apply"),
    ],
)
def test_a_bad_trim_partial_or_split_is_refused_once_before_any_file_is_read(words, cause):
    done = CliRunner().invoke(main, words)
    assert (done.exit_code, done.stderr.count(cause)) == (2, 1)


def test_a_trimmed_result_is_verified_with_the_same_trim():
    assert solve({"capacity": 10, "weights": [5, 5]}, "--trim", "1", "--output", "r.json").stdout
    statuses = [
        CliRunner().invoke(main, f"verify order.json r.json {trim}").exit_code
        for trim in ("--trim 1", "")
    ]
    assert statuses == [0, 1]


def test_a_split_reports_even_loads_and_nothing_to_buy():
    Path("tests.csv").write_text("Name,Duration\na,5\nb,5\nc,4\nd,4\ne,3\nf,3\ng,3")
    lines = CliRunner().invoke(main, "solve tests.csv --split 3").stdout.splitlines()
    assert (lines[1].split()[1], lines[1].split()[5]) == ("optimal", "-")
    assert [line.split()[:2] for line in lines[-4:]] == [["bins", "load"], *[["1", "9"]] * 3]
    Path("line.json").write_text(
        CliRunner().invoke(main, "solve tests.csv --split 3 --json").stdout
    )
    checked = CliRunner().invoke(main, "verify tests.csv line.json --split 3")
    assert "the packing is valid" in checked.stdout


def test_a_short_stock_is_cut_and_the_rest_is_listed():
    Path("cuts.csv").write_text("Part,Length,Qty\npost,1700,4\npeg,250,3")
    words = "solve cuts.csv --capacity 2010 --trim 10 --available 2 --partial"
    lines = CliRunner().invoke(main, words).stdout.splitlines()
    assert " 3900   3900  packed" in lines
    assert lines[-5:-2] == ["left out  size  item", "       2  1700  post", "       1   250  peg"]


def test_the_longest_offcut_is_listed_as_usable():
    done = solve({"capacity": 20, "weights": [12, 9, 7, 4]}, "--goals", "cost,offcut")
    assert done.stdout.splitlines()[-2:] == ["usable offcuts  lengths", "             1  8"]
