import json
import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest

SOLVE = [sys.executable, "-m", "vpsolver", "solve", "example.json", "--json"]


def on_a_terminal(*arguments, columns=0):
    """Return standard output, and all that a terminal on standard error received."""
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24 if columns else 0, columns))
    with subprocess.Popen([*SOLVE, *arguments], stdout=subprocess.PIPE, stderr=theirs) as command:
        os.close(theirs)
        received = b""
        with suppress(OSError):  # How Linux says that the other end has closed.
            while chunk := os.read(ours, 4096):
                received += chunk
        os.close(ours)
        return command.stdout.read(), received.decode()


def screen(received):
    """Return the lines that a terminal shows in the end."""
    lines = []
    for row in received.split("\n"):
        line = ""
        for text in row.split("\r"):
            line = text + line[len(text) :]
        lines.append(line.rstrip())
    return [line for line in lines if line and "compiling" not in line]


def test_a_terminal_gets_a_line_that_clears_itself():
    output, received = on_a_terminal()
    assert re.search(r"\rpresolve: objective -, bound 0, [\d.]+ s \(example\)", received)
    assert screen(received) == []
    assert json.loads(output)["objective"] == 5


def test_the_log_stays_above_a_line_that_fits_a_narrow_terminal():
    _, received = on_a_terminal("--verbose", columns=30)
    drawn = [text for text in received.split("\r") if text.startswith("presolve")]
    assert max(map(len, drawn)) < 30
    assert all(line.startswith("example: ") for line in screen(received))
    assert "objective 5, bound 5" in screen(received)[-1]


def test_a_pipe_gets_no_line_and_a_log_only_on_request():
    quiet = subprocess.run(SOLVE, capture_output=True, text=True, check=True)
    verbose = subprocess.run([*SOLVE, "-v"], capture_output=True, text=True, check=True)
    assert "objective" not in quiet.stderr
    assert re.search(r"^example: \w+: objective 5, bound 5", verbose.stderr, re.MULTILINE)
    assert json.loads(verbose.stdout).keys() == json.loads(quiet.stdout).keys()
