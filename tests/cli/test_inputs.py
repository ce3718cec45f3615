import json
import sys
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

from vpsolver.cli import main

CUTS = "cutlist.csv --bins stock.csv --kerf 4"


def run(line, text=None):
    return CliRunner().invoke(main, line.split(), input=text)


@pytest.mark.parametrize(
    ("table", "flags", "optimum"),
    [
        ("length,qty\n1500,1", "--kerf 4", 1),
        ("length,qty\n748,2", "--kerf 4", 1),
        ("length,qty\n750,2", "--kerf 4", 2),
        ("length;qty\n748,5;2", "--kerf 3,5 --decimal ,", 2),
        ("length,qty\n10,7", "--max-items 3", 3),
        ("Mass,Stk\n800,2", "--column Stk=demand", 2),
    ],
)
def test_a_table_on_standard_input(table, flags, optimum):
    outcome = run(f"solve - --capacity 1500 --json {flags}", table)
    answer = json.loads(outcome.stdout)
    assert (outcome.exit_code, answer["name"], answer["objective"]) == (0, "stdin", optimum)
    assert outcome.stderr.startswith("vpsolver: standard input: read '")


@pytest.mark.parametrize("name", ["parcels.vbp", "crates.mvp", "example.json", "rolls.txt"])
def test_standard_input_is_recognised_by_content(name):
    piped, named = run("graph - --json", Path(name).read_bytes()), run(f"graph {name} --json")
    assert json.loads(piped.stdout)["num_arcs"] == json.loads(named.stdout)["num_arcs"]


def test_verify_takes_the_same_options():
    assert run(f"solve {CUTS} --output plan.json").exit_code == 0
    assert run(f"verify {CUTS} plan.json").exit_code in (0, 3)
    assert run(f"verify {CUTS} plan.json --max-items 1").exit_code == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cutlist.csv", "give --capacity or --bins"),
        (f"{CUTS} --capacity 9", "either --capacity or --bins"),
        ("cutlist.csv --capacity 6,000", "'6,000' is ambiguous"),
        ("cutlist.csv --capacity nan", "must be a number"),
        ("cutlist.csv --capacity 1500 --kerf -1", "must not be negative"),
        ("cutlist.csv --column Qty=many", "is not HEADING=ROLE"),
        ("- --bins -", "can be read only once"),
        (f"{CUTS} --output stock.csv", "stock.csv is one of the input files"),
    ],
)
def test_bad_usage(line, cause):
    outcome = run(f"solve {line}")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert cause in outcome.stderr


def test_the_limit_on_classes_and_the_size_as_cost_reach_the_instance(folder):
    (folder / "dyes.csv").write_text("size,colour\n4,teal\n3,pink\n")
    words = "convert dyes.csv out.json --capacity 9 --max-classes 2 --cost size"
    assert CliRunner().invoke(main, words.split()).exit_code == 0
    written = json.loads((folder / "out.json").read_text())
    assert (written["max_classes"], written["bins"]) == (2, [{"capacity": 9, "cost": 9}])


def test_the_report_answers_in_feet_and_inches():
    table = "Part,Length,Qty\nrail,3' 2 1/4\",2"
    outcome = run("solve - --capacity 8ft --kerf 1/8", table)
    assert """6' 4 1/2" of 8'  1' 7 3/8"  2 x rail (3' 2 1/4")\n""" in outcome.stdout
    assert "28 1/2 of 30  1 1/2" in run("solve - --capacity 30", "size\n28½").stdout


def test_a_cost_without_a_decimal_form_is_still_json():
    outcome = run("solve - --capacity 100in --cost size --json", "Length (ft)\n3")
    assert json.loads(outcome.stdout)["objective"] == "25/3"


def test_each_bad_row_has_a_line_of_its_own():
    outcome = run("solve - --capacity 9", "size\nx\n5\n12")
    starts = [line[:32] for line in outcome.stderr.splitlines()[1:]]
    assert starts == [f"vpsolver: standard input, line {line}" for line in (2, 4)]


def test_a_workbook_in_and_a_workbook_out():
    line = "solve rebar.xlsx --sheet Schedule --bins rebar.xlsx --bins-sheet Stock --output p.xlsx"
    assert run(line).exit_code == 0
    rows = list(openpyxl.load_workbook("p.xlsx").active.values)
    assert sum(row[2] * row[7] for row in rows[1:]) == 9


def test_a_missing_library_is_named_before_solving(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    outcome = run("solve example.json --output plan.xlsx")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "[excel]" in outcome.stderr


def test_available_limits_a_list_of_machines():
    Path("racks.csv").write_text("Server,Cores\noak,24\nelm,6")
    line, jobs = "solve - --bins racks.csv --json", "Cores,Qty\n20,2"
    assert "--available 1" in run(line, jobs).stderr
    assert json.loads(run(f"{line} --available 1", jobs).stdout)["status"] == "infeasible"


def test_round_changes_the_instance_and_says_so():
    outcome = run("solve - --capacity 9.9 --round 1/2 --json", "size,qty\n4.9,2")
    assert json.loads(outcome.stdout)["objective"] == 2
    assert "takes 1 size up and 1 capacity down" in outcome.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve example.json --round 0", "--round: it is 0, but must be positive"),
        ("bound example.json --round fine", "--round: it must be a number"),
        ("boxes panels.2bp --available 1", "--available does not apply"),
    ],
)
def test_a_bad_step_or_stock_is_refused_by_name(line, cause):
    outcome = run(line)
    assert outcome.exit_code == 2
    assert cause in outcome.stderr


def test_a_heading_may_be_given_a_role_in_each_table():
    Path("items.csv").write_text("Length,Antal\n4,3")
    Path("bins.csv").write_text("Length,Antal,Price\n4,2,1\n4,9,5")
    roles = "--column Antal=optional --column Antal=demand --column Antal=available"
    assert (
        json.loads(run(f"solve items.csv --bins bins.csv {roles} --json").stdout)["objective"] == 7
    )


def test_groups_are_an_input_like_the_other_tables():
    Path("items.csv").write_text("Name,Size\na,1\nb,1")
    line = "solve items.csv --capacity 9 --json --groups"
    assert json.loads(run(f"{line} -", "Ann,a\nAnn,b").stdout)["objective"] == 2
    assert "read only once" in run(f"{line} - --conflicts -").stderr
    Path("groups.csv").write_text("Ann,a")
    assert "one of the input files" in run(f"{line} groups.csv --output groups.csv").stderr


def test_binary_patterns_do_not_hide_in_a_joined_item():
    outcome = run("solve - --capacity 9 --binary", "Size,Qty,Together\n1,2,a")
    assert outcome.exit_code == 2
    assert "a bin holds at most 1 of its 2 copies" in outcome.stderr


def test_the_sides_of_boxes_are_not_summed():
    outcome = run("boxes - --capacity 9,9", "Length,Width\n5,5\n5,5")
    assert outcome.exit_code == 0
    assert "summed" not in outcome.stderr
    outcome = run("boxes - --capacity 9,9", "Length,Width,Together\n1,1,a\n1,1,a")
    assert "the sides of boxes do not add up" in outcome.stderr


@pytest.mark.parametrize("output", ["plan.csv", "plan.tsv", "plan.xlsx"])
def test_a_name_that_no_file_can_hold_is_one_line(output):
    outcome = run(
        f"solve - --output {output}", '{"capacity": 2, "weights": [1], "names": ["\\udbff"]}'
    )
    assert outcome.exit_code == 2
    [line] = outcome.stderr.splitlines()
    assert "\\udbff" in line
    assert not Path(output).exists()


@pytest.mark.parametrize(
    "line", ["verify a.json b.json", "compare a.json a.json --formulation step-4"]
)
def test_every_command_spells_out_an_escape_in_a_name(line):
    Path("a.json").write_text(json.dumps({"capacity": 2, "weights": [1], "name": "a\x07\nb"}))
    run("solve a.json --output b.json")
    outcome = run(line)
    assert "a\\x07\\nb" in outcome.stdout
    assert "\x07" not in outcome.output
