import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = [sys.executable, "-m", "vpsolver"]


def test_help_loads_no_solver():
    command = [sys.executable, "-X", "importtime", "-m", "vpsolver", "solve", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert done.stdout.startswith("Usage: vpsolver solve")
    assert "click" in loaded
    assert not loaded & {"numba", "scipy", "highspy"}


def test_standard_output_holds_only_json(folder):
    (folder / "a.vbp").write_text("1 8 1 3 5 $VTYPE{C};")
    command = [*PROGRAM, "solve", "a.vbp", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["objective"] == 3
    assert "vpsolver bound" in done.stderr


def test_a_closed_pipe_is_quiet():
    reading, writing = os.pipe()
    os.close(reading)
    command = [*PROGRAM, "graph", "panels.2bp"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert done.returncode == 1
    assert "Error" not in done.stderr


def test_a_name_that_the_terminal_cannot_show_is_escaped(folder):
    (folder / "a.json").write_text('{"capacity": 8, "weights": [4], "name": "\\u68da"}')
    environment = os.environ | {"PYTHONIOENCODING": "latin-1"}
    command = [*PROGRAM, "graph", "a.json"]
    done = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert b"\\u68da" in done.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device that is always full")
@pytest.mark.parametrize("arguments", [["graph", "panels.2bp"], ["--help"]])
def test_a_full_standard_output_is_one_line(arguments):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*PROGRAM, *arguments], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert done.stderr == "vpsolver: standard output cannot be written: No space left on device\n"


def test_a_workbook_that_finds_no_room_is_one_line_and_keeps_the_old_file(folder):
    resource = pytest.importorskip("resource")
    (folder / "a.json").write_text(json.dumps({"capacity": 999, "weights": list(range(1, 999))}))
    (folder / "a.xlsx").write_text("old")
    done = subprocess.run(
        [*PROGRAM, "convert", "a.json", "a.xlsx"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048)),
    )
    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert "the workbook cannot be written" in line
    assert (folder / "a.xlsx").read_text() == "old"
