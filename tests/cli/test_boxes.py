import json

import pytest
from click.testing import CliRunner

from vpsolver.cli import main

PANELS = """1 PROBLEM CLASS
3
1 1
20 10
5 6
7 6
9 4
"""


def run(tmp_path, name, text, *flags):
    (tmp_path / name).write_text(text)
    return CliRunner().invoke(main, ["boxes", str(tmp_path / name), "--json", *flags])


@pytest.mark.parametrize(
    ("flags", "bound"),
    [([], 1), (["--strip", "y", "--linear"], 12), (["--strip", "y"], 12), (["--strip", "x"], 10)],
)
def test_a_2bp_file_is_read_as_rectangles(tmp_path, flags, bound):
    line = json.loads(run(tmp_path, "panels.2bp", PANELS, *flags).stdout)
    assert line["bound"] == bound == max(line["bounds"].values())


def test_a_table_of_boxes_gets_the_slice_bound(tmp_path):
    table = "size1,size2,size3,qty\n6,6,4,5\n7,7,4,3\n4,4,4,1\n"
    line = json.loads(run(tmp_path, "boxes.csv", table, "--capacity", "10,10,10").stdout)
    assert (line["bound"], line["bounds"]["volume"]) == (4, 2)


def test_one_dimension_is_refused(tmp_path):
    done = run(tmp_path, "a.json", '{"capacity": 8, "weights": [4]}')
    assert done.exit_code == 2
    assert "two or three dimensions" in done.stderr
