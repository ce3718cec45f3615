"""The report for a person, and the cutting plan."""

import csv
import json
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given

from tests.strategies import instances
from vpsolver.cli import main
from vpsolver.reports.shortfall import shortfall
from vpsolver.validation import brute_force


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(document, *arguments):
    Path("order.json").write_text(json.dumps(document))
    return CliRunner().invoke(main, ["solve", "order.json", *arguments], color=True)


def test_waste_counts_the_kerf_as_lost_but_not_as_offcut():
    lines = solve({"capacity": 100, "weights": [45], "demands": [2], "kerf": 4}).stdout.splitlines()
    assert lines[1].split()[1:6] == ["optimal", "1", "1", "0.00%", "10.00%"]
    assert lines[-1].split() == ["1", "90/100", "6", "2", "x", "#0"]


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
        ([(10, 1)], {"weights": [1, 1, 1], "max_items": 2}, "at 2 a bin the stock takes 2"),
        ([(10, 1)], {"weights": [1, 1], "conflicts": [[0, 1]]}, "no way to fill the bins"),
    ],
)
def test_an_infeasible_report_says_what_falls_short(bins, rest, reason):
    done = solve({"bins": [{"capacity": c, "available": n} for c, n in bins], **rest})
    assert done.exit_code == 1
    assert reason in done.stdout


@given(instances(bin_types=True))
def test_a_shortfall_is_named_only_where_there_is_no_packing(instance):
    assert shortfall(instance) is None or brute_force.optimum(instance) is None
