import json
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from vpsolver.cli import main

pytest.importorskip("matplotlib")


def plot(line):
    return CliRunner().invoke(main, ["plot", *line.split()])


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("-o out.svg", b">plinth<"),
        ("-o out.PNG", b"\x89PNG"),
        ("--graph -o out.svg", b">shelf: size 0.8<"),
        ("--step 1 -o out.svg", b"Step 1"),
        ("-o out.dot", b'label="side"'),
    ],
)
def test_the_suffix_and_flags_choose_the_picture(flags, expected):
    assert plot(f"bookcase.json {flags}").exit_code == 0
    assert expected in Path(flags.split()[-1]).read_bytes()


def test_json_holds_the_outcome():
    line = json.loads(plot("example.json -o out.svg --json --time-limit 30").stdout)
    assert (line["status"], line["objective"], line["bound"]) == ("optimal", 5, 5)


@pytest.mark.parametrize(
    ("output", "cause"),
    [("out.gif", "must end in"), ("no/out.svg", "does not exist"), ("in.svg", "input files")],
)
def test_a_bad_output_is_refused_before_solving(output, cause, monkeypatch):
    monkeypatch.setattr("vpsolver.cli.commands.plot.solve", None)
    Path("example.json").rename("in.svg")
    run = plot(f"in.svg --format json -o {output}")
    assert run.exit_code == 2
    assert cause in run.stderr


def test_a_table_of_bins_is_not_overwritten():
    Path("bins.svg").write_text("length\n8\n")
    assert plot("example.json --bins bins.svg -o bins.svg").exit_code == 2
    assert Path("bins.svg").read_text() == "length\n8\n"


def test_nothing_is_written_without_a_packing_or_for_a_large_graph():
    Path("long.json").write_text('{"capacity": 99, "weights": [1], "demands": [99]}')
    for line, cause in ("short.json", "no packing"), ("long.json --graph", "write it as DOT"):
        run = plot(f"{line} -o out.svg")
        assert run.exit_code == 1
        assert cause in run.stderr
        assert not Path("out.svg").exists()


def test_one_of_several_instances_must_be_chosen():
    run = plot("panels.2bp -o out.dot")
    assert run.exit_code == 2
    assert "choose one with --instance" in run.stderr
    assert plot("panels.2bp -o out.dot --instance cl_00_004_01").exit_code == 0
    assert "cl_00_004_01" in Path("out.dot").read_text()


def test_only_dot_works_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert plot("example.json -o out.dot").exit_code == 0
    run = plot("example.json -o out.svg")
    assert run.exit_code == 2
    assert ".[plot]" in run.stderr


@pytest.mark.parametrize(("option", "goal"), [("--split 2", "balance"), ("--partial", "packed")])
def test_a_picture_has_the_goals_of_a_split_or_a_short_stock(folder, option, goal):
    pytest.importorskip("matplotlib")
    (folder / "a.json").write_text('{"capacity": 9, "weights": [5, 3]}')
    assert CliRunner().invoke(main, f"plot a.json -o a.svg {option}").exit_code == 0
    assert f"goal {goal}: " in (folder / "a.svg").read_text("utf-8")
