import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from vpsolver.cli import main


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


@pytest.fixture(autouse=True)
def fives(folder):
    (folder / "fives.json").write_text('{"capacity": 14, "weights": [5, 6], "demands": [3, 2]}')


def test_a_saved_result_is_fully_certified():
    assert run("solve fives.json --output saved.json").exit_code == 0
    done = run("verify fives.json saved.json --json")
    line = json.loads(done.stdout)
    assert (done.exit_code, line["verdict"], line["certified_bound"]) == (0, "certified", 3)


def test_the_results_of_several_instances_are_matched_by_name():
    run("solve panels.2bp fives.json --output saved.jsonl")
    done = run("verify panels.2bp saved.jsonl")
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (0, "2 results: 2 certified")
    assert "1 of the results have no instance" in done.stderr
    [line] = run("verify panels.2bp saved.jsonl --instance cl_00_004_01").stdout.splitlines()
    assert line.startswith("cl_00_004_01: fully certified")


def test_the_lines_of_solve_have_their_packing_checked_and_are_partly_certified():
    Path("lines.json").write_text(run("solve fives.json --json").stdout)
    done = run("verify fives.json lines.json")
    assert done.exit_code == 3
    assert done.stdout.startswith("fives: only partly certified: the packing is valid")


def test_a_changed_file_is_rejected():
    run("solve fives.json --output saved.json")
    saved = json.loads(Path("saved.json").read_text())
    saved["certificate"]["values"][0] = 0
    Path("saved.json").write_text(json.dumps(saved))
    done = run("verify fives.json saved.json --json")
    assert (done.exit_code, json.loads(done.stdout)["verdict"]) == (1, "rejected")


def test_the_work_limit_has_its_own_exit_status():
    saved = Path(__file__).parents[1] / "formats" / "result-version-1.json"
    Path("saved.json").write_text(saved.read_text())
    done = run("verify fives.json saved.json --work-limit 0")
    assert (done.exit_code, done.stdout[:23]) == (4, "fives: could not finish")


def test_a_forgotten_binary_flag_is_pointed_out():
    Path("small.json").write_text('{"capacity": 9, "weights": [1], "demands": [4]}')
    run("solve small.json --binary --output saved.json")
    assert run("verify small.json saved.json --binary").exit_code == 0
    done = run("verify small.json saved.json")
    assert done.exit_code == 1
    assert "--binary" in done.stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("verify fives.json missing.json", "cannot be read"),
        ("verify fives.json fives.json", "must have the key 'status'"),
        ("verify panels.2bp saved.json", "no result has the name"),
        ("verify panels.2bp saved.json --instance cl_00_004_01", "no result is named"),
        ("verify fives.json saved.json --instance five", "did you mean 'fives'"),
        ("solve fives.json --output missing/saved.json", "does not exist"),
        ("solve fives.json --output fives.json", "one of the input files"),
    ],
)
def test_bad_input_is_named(line, message):
    run("solve fives.json --output saved.json")
    done = run(line)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_a_proof_is_saved_and_checked(folder):
    bins = [{"capacity": 10, "cost": 10}, {"capacity": 6, "cost": 7}]
    (folder / "priced.json").write_text(json.dumps({"bins": bins, "weights": [5], "demands": [3]}))
    run("solve priced.json --output plain.json")
    run("solve priced.json --proof --output proved.json")
    assert run("verify priced.json plain.json").exit_code == 3
    assert run("verify priced.json proved.json").exit_code == 0
    assert run("verify priced.json proved.json --work-limit 100").exit_code == 4
    saved = json.loads((folder / "proved.json").read_text())
    saved["certificate"]["proof"]["parts"][0]["steps"].pop()
    (folder / "proved.json").write_text(json.dumps(saved))
    done = run("verify priced.json proved.json")
    assert done.exit_code == 1
    assert "part 0 of the proof: it is cut short" in done.stdout
