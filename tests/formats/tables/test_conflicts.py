"""Conflicts that are given as rows of a label and an item."""

from pathlib import Path

import pandas as pd
import pytest

import vpsolver as vp

EXAMS = "Name,Size,Qty\nart,3,2\nlaw,2,1\nGreek,2,1\nmaths,4,1"
ROWS = [("Ann", "art"), ("Bo", "law"), ("ann", "law"), ("Ann", "art"), ("Cy", "maths")]
ROWS += [("Bo", "Greek"), ("Bo", "maths")]
EXPECTED = ((0, 1), (1, 2, 3))


@pytest.fixture
def conflicts(load):
    def conflicts(groups, items=EXAMS, **arguments):
        if isinstance(groups, str):
            Path("groups.txt").write_text(groups)
            groups = "groups.txt"
        return load("a.csv", items, capacity=9, groups=groups, **arguments).conflicts

    return conflicts


@pytest.mark.parametrize("heading", [[], [("student", "exam")]])
@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("order", [1, -1])
def test_different_items_that_share_a_label_conflict(conflicts, caplog, heading, separator, order):
    assert conflicts("\n".join(separator.join(row[::order]) for row in heading + ROWS)) == EXPECTED
    assert not caplog.text


def test_a_frame_or_a_list_of_pairs(conflicts):
    assert conflicts(pd.DataFrame(ROWS, columns=["student", "exam"])) == EXPECTED
    assert conflicts(pd.DataFrame(ROWS)) == EXPECTED
    assert conflicts(iter(ROWS)) == EXPECTED
    assert conflicts([(7, 0), (7, 2), (8, 1)], "Size\n1\n1\n1") == ((0, 2),)


def test_groups_add_to_the_conflicts(conflicts):
    assert conflicts(ROWS, conflicts=[("art", "maths")]) == ((0, 1), (0, 3), (1, 2, 3))


def test_groups_serve_every_format(load):
    Path("groups.csv").write_text("a,0\na,2\nb,1")
    instance = load("a.vbp", "1\n9\n3\n1 1\n2 1\n3 1", groups="groups.csv")
    assert instance.conflicts == ((0, 2),)


@pytest.mark.parametrize(
    ("groups", "expected", "warning"),
    [
        ("Spring term\nstudent,exam\nAnn,art\nAnn,law", ((0, 1),), "the text above line 2"),
        ("student,exam,day\nAnn,art,Mon\nAnn,law,Tue", ((0, 1),), "only the first two columns"),
        ("student,exam\nAnn,art\nBo,law", (), "read 0 groups"),
    ],
)
def test_what_is_left_out_gets_a_warning(conflicts, caplog, groups, expected, warning):
    assert conflicts(groups) == expected
    assert warning in caplog.text


def test_labels_that_could_be_items_get_a_warning(conflicts, caplog):
    assert conflicts("1,2\n1,3\n2,1", "ID,Size\n1,1\n2,1\n3,1") == ((1, 2),)
    assert "both columns could name items" in caplog.text


@pytest.mark.parametrize(
    ("groups", "cause"),
    [
        ("Ann,art\nAnn,lwa", "line 2: .* unknown item 'lwa': did you mean 'law'"),
        ("Ann,atr\nAnn,law", "line 1: .* unknown item 'atr'"),
        ("Ann,art|law\nBo,maths", "line 1: .* unknown item 'art.law'"),
        ("Ann,art\nAnn;law\nBo,maths", "line 2: expected a label and an item"),
        ("Ann,art\n,law", "line 2: 'law' has no label"),
        ("Ann,art,law", "line 1: an item stands beyond the second cell"),
        ("art\nlaw", "line 1: expected a label and an item"),
        ([("Ann", "art", "law")], "row 0: expected a label and an item"),
        ({"Ann": ["art", "law"]}, "groups must be a table or a list of pairs"),
        ([("Ann", "lwa"), ("Bo", "art")], "the list of groups, row 0: .* unknown item 'lwa'"),
    ],
)
def test_bad_groups_are_named(conflicts, groups, cause):
    with pytest.raises(vp.InputError, match=cause):
        conflicts(groups)


def test_a_line_of_conflicts_with_one_name_is_no_conflict(load, refusal, caplog):
    Path("lines.txt").write_text("art law\nmaths\nlaw Greek")
    assert load("a.csv", EXAMS, capacity=9, conflicts="lines.txt").conflicts == ((0, 1), (1, 2))
    Path("lines.txt").write_text("art\nmaths")
    assert load("a.csv", EXAMS, capacity=9, conflicts="lines.txt").conflicts == ()
    assert "no line names two items" in caplog.text
    Path("lines.txt").write_text("art law\nmath")
    assert "line 2: expected two" in refusal("a.csv", EXAMS, capacity=9, conflicts="lines.txt")
