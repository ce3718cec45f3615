from itertools import combinations

import pytest

import vpsolver as vp

BARS = "3 PROBLEM CLASS\n2 N. OF ITEMS\n4 14 RELATIVE\n30 10 HBIN,WBIN\n9 5 H(I),W(I)\n2 5\n"


def test_2bp_is_binary_with_width_as_size_and_height_as_demand(load):
    assert load("a.2bp", BARS) == vp.Instance(10, [5, 5], [9, 2], binary=True, name="cl_03_002_04")


def test_several_instances_need_read_all(refusal):
    text = BARS + "\n3\n1\n5 15\n10 10\n1 1\n"
    assert refusal("a.2bp", text) == "a.2bp: the file holds 2 instances: use read_all"
    assert [found.name for found in vp.read_all("a.2bp")] == ["cl_03_002_04", "cl_03_001_05"]


def test_bpplib(load):
    assert load("a.txt", "3\n8\n4\n4\n2\n") == vp.Instance(8, [4, 4, 2], name="a")
    assert load("a.txt", "2\n8\n4 3\n2 5\n") == vp.Instance(8, [4, 2], [3, 5], name="a")
    assert load("a.txt", "0\n8\n").num_items == 0


def test_conflicts(load):
    assert load("a.txt", "3 8\n1 4 2 03\n2 4 1\n3 2\n") == vp.Instance(
        8, [4, 4, 2], conflicts=[(0, 1), (0, 2)], names=["1", "2", "3"], name="a"
    )


def test_conflicts_between_all_of_many_items(load):
    lines = [" ".join(map(str, [i, 1, *range(i + 1, 451)])) for i in range(1, 451)]
    instance = load("a.txt", "\n".join(["450 8", *lines]))
    assert instance.conflicts == tuple(combinations(range(450), 2))


@pytest.mark.parametrize("num_edges", [2, 4])
def test_col_counts_either_lines_or_edges(load, num_edges):
    text = f"c a path\np edge 4 {num_edges}\ne 1 2\ne 2 1\nc\ne 3 2\ne 2 3\n"
    assert load("a.col", text) == vp.Instance(
        1, [0] * 4, conflicts=[(0, 1), (1, 2)], names=["1", "2", "3", "4"], name="a"
    )


@pytest.mark.parametrize(
    ("format", "text", "line", "cause"),
    [
        ("2bp", BARS[:-4], 5, "the file ends before the height and width of item 1"),
        ("2bp", BARS[:-4] + BARS, 6, "the width of item 1 must be a number, not 'PROBLEM'"),
        ("2bp", BARS + "1 1\n", 7, "expected the class of an instance, but found '1 1'"),
        ("2bp", BARS.replace("2 5", "2 5 1"), 6, "expected the height and width of item 1"),
        ("2bp", BARS.replace("2 5", "2.5 5"), 6, "the height of item 1 is 2.5, but must be a"),
        ("2bp", BARS.replace("2 5", "2 11"), 6, "item 1 has size 11"),
        ("2bp", BARS.replace("2 N", "999999 N"), 6, "the file ends before"),
        ("bpplib", "2\n", 1, "the file ends before the capacity"),
        ("bpplib", "3\n8\n4\n", 1, "the number of items is 3, but the file lists 1"),
        ("bpplib", "1\n8\n4\n3\n", 4, "this line is one too many"),
        ("bpplib", "2\n8\n4\n3 2\n", 4, "expected a weight alone, but found '3 2'"),
        ("bpplib", "2\n8\n4 2\n3\n", 4, "expected a weight and a demand, but found '3'"),
        ("bpplib", "1\n8\n4 0.5\n", 3, "the demand of item 0 is 0.5"),
        ("bpplib", "2\n8\n4\n9\n", 4, "item 1 has size 9"),
        ("conflicts", "999999 8\n1 4\n", 1, "the number of items is 999999, but"),
        ("conflicts", "2 8\n1 4\n1 3\n", 3, "expected the id 2, but found 1"),
        ("conflicts", "2 8\n1 4\n2\n", 3, "the line ends before the weight of item '2'"),
        ("conflicts", "2 8\n1 4 3\n2 3\n", 2, "a conflict of item '1' is 3, but ids run from 1"),
        ("conflicts", "2 8\n1 4 0\n2 3\n", 2, "a conflict of item '1' is 0, but ids run from 1"),
        ("conflicts", "2 8\n1 4\n2 9\n", 3, "item '2' has size 9"),
        ("col", "c nothing\n", 1, "the file ends before 'p edge"),
        ("col", "e 1 2\n", 1, "expected 'p edge"),
        ("col", "p cnf 2 0\n", 1, "expected 'p edge"),
        ("col", "p edge 999999999 0\n", 1, "the number of vertices is 999999999, but the limit"),
        ("col", "p edge 3 2\ne 1 2\n", 1, "the number of edges is 2, but the file lists 1"),
        ("col", "p edge 3 1\ne 1 2\ne 2 3\n", 3, "this line is one too many"),
        ("col", "p edge 3 1\ne 1 4\n", 2, "a vertex is 4, but ids run from 1 to 3"),
        ("col", "p edge 3 1\ne 2 2\n", 2, "vertex 2 is joined to itself"),
        ("col", "p edge 3 1\nn 1 2\n", 2, "expected an edge"),
    ],
)
def test_bad_files(refusal, format, text, line, cause):
    assert refusal("a", text, format=format).startswith(f"a, line {line}: {cause}")


CLASSES = "3 2 10 1\n4 0\n3 1\n2 0\n"
KNAPSACKS = "2\r\n3\r\n10\r\n7\r\n6\t9\r\n11\t5\r\n4\t1\r\n"


def test_classes_and_their_limit(load):
    expected = vp.Instance(10, [4, 3, 2], classes=[0, 1, 0], max_classes=1, name="a")
    assert load("a.txt", CLASSES, format="classes") == expected


def test_knapsacks_are_free_bins_and_profits_are_penalties(load):
    assert load("a.txt", KNAPSACKS, format="knapsacks") == vp.Instance(
        bins=[vp.BinType(10, 0, 1), vp.BinType(7, 0, 1)],
        weights=[6, 11, 4],
        demands=[0, 0, 0],
        optional=[1, 1, 1],
        penalties=[9, 5, 1],
        name="a",
    )


@pytest.mark.parametrize("content", [CLASSES, KNAPSACKS])
def test_classes_and_knapsacks_are_never_guessed(refusal, content):
    assert "--format" in refusal("a.txt", content)


@pytest.mark.parametrize(
    ("format", "content", "message"),
    [
        ("classes", "1 2 10\n4 0", "line 1: expected the numbers of items and classes"),
        ("classes", "1 2 10 0\n4 0", "line 1: the limit on classes is 0"),
        ("classes", "2 2 10 1\n4 0", "line 1: the number of items is 2, but the file lists 1"),
        ("classes", "2 1 10 1\n4 0\n4 1", "line 3: this class is one too many"),
        ("classes", "1 1 10 1\n4", "line 2: expected a weight and a class"),
        ("knapsacks", "1 1\n10\n4 2", "line 1: expected the number of knapsacks alone"),
        ("knapsacks", "2\n1\n10\n4 2", "line 4: expected the capacity of knapsack 1 alone"),
        ("knapsacks", "1\n2\n10\n4 2", "line 2: the number of items is 2, but the file lists 1"),
        ("knapsacks", "1\n1\n10\n4", "line 4: expected a weight and a profit"),
    ],
)
def test_a_damaged_file_of_classes_or_knapsacks(refusal, format, content, message):
    assert refusal("a.txt", content, format=format).startswith(f"a.txt, {message}")
