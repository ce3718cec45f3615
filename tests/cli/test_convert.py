import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import vpsolver as vp
from vpsolver.cli import main


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.mark.parametrize("output", ["out.vbp", "out.mvp", "out.afg", "out.2bp", "out.JSON"])
def test_the_converted_file_has_the_same_optimum(output):
    assert run(f"convert example.json {output}").exit_code == 0
    assert json.loads(run(f"solve {output} --json").stdout)["objective"] == 5


def test_notes_go_to_standard_error_and_into_the_json():
    done = run("convert bookcase.json out.txt --to mvp --scale-costs --json")
    notes = json.loads(done.stdout)["notes"]
    assert "the costs, and so the optimum, are multiplied by 10" in notes
    assert done.stderr.splitlines() == [f"vpsolver: out.txt: {note}" for note in notes]


def test_several_instances_need_2bp_or_a_choice():
    panels = vp.read_all("panels.2bp")
    assert run("convert panels.2bp out.2bp").exit_code == 0
    assert vp.read_all("out.2bp") == panels
    assert run(f"convert panels.2bp out.json --instance {panels[1].name}").exit_code == 0
    assert vp.read("out.json") == panels[1]


def test_a_table_and_its_bins_give_the_same_optimum():
    assert run("convert bookcase.json items.csv --bins-output stock.csv").exit_code == 0
    assert json.loads(run("solve items.csv --bins stock.csv --json").stdout)["objective"] == 63.1


def test_the_flags_that_convert_prints_read_the_table_back():
    instance = vp.Instance((8.5, 100), [(4, 1), (3, 2)], kerf=0.5, max_items=2, name="out")
    vp.write(instance, "in.json")
    notes = json.loads(run("convert in.json out.csv --json").stdout)["notes"]
    flags = " ".join(note.partition("read it with ")[2] for note in notes)
    assert run(f"convert out.csv out.json {flags}").exit_code == 0
    assert vp.read("out.json") == instance


def test_a_table_of_bins_is_an_input_too():
    Path("stock.csv").write_text("size\n9\n")
    assert run("convert example.json stock.csv --bins stock.csv").exit_code == 2
    assert Path("stock.csv").read_text() == "size\n9\n"


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("panels.2bp out.vbp", 2, "--instance"),
        ("panels.2bp out.vbp --instance none", 2, "did you mean"),
        ("example.json absent.json out.2bp", 2, "absent.json"),
        ("crates.mvp out.vbp", 2, "write mvp or json"),
        ("example.json out.txt", 2, "--to takes"),
        ("example.json - --to vbp", 2, "name a file"),
        ("example.json nowhere/out.vbp", 2, "does not exist"),
        ("example.json out.vbp --bins-output out.csv", 2, "goes with csv"),
        ("example.json out.csv --bins-output out.csv", 2, "file of its own"),
        ("example.json out.afg --graph-budget 0", 1, "budget"),
    ],
)
def test_a_failure_says_why_and_writes_nothing(folder, line, status, cause):
    done = run(f"convert {line}")
    assert (done.exit_code, list(folder.glob("out*"))) == (status, [])
    assert cause in done.stderr


@pytest.mark.parametrize(
    "output", ["example.json", "link.json", "out.csv --bins-output example.json"]
)
def test_an_input_is_never_overwritten(output):
    Path("link.json").hardlink_to("example.json")
    before = Path("example.json").read_text()
    done = run(f"convert example.json {output}")
    assert (done.exit_code, Path("example.json").read_text()) == (2, before)
    assert "one of the input files" in done.stderr
