"""Rows with the same label in a column ``together`` go into one bin."""

from itertools import combinations, product

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vpsolver as vp

KITS = "Part,Size,Qty,Keep together\nlid,2,1,Box\nnut,1,5,\nside,3,2,box\nbar,4,2,Gate\npin,1,1,Pin"


def test_the_rows_of_a_label_become_one_item_type(load):
    instance = load("a.csv", KITS, capacity=10)
    assert instance.names == ("lid + 2 x side", "nut", "2 x bar", "pin")
    assert instance.weights == ((8,), (1,), (8,), (1,))
    assert instance.demands == (1, 5, 1, 1)


def test_the_cuts_between_joined_pieces_count(load):
    assert load("a.csv", KITS, capacity=10, kerf=1).weights == ((10,), (1,), (9,), (1,))


def test_labels_that_share_a_row_are_one(load):
    instance = load("a.csv", "Size,Together\n1,a\n2,c\n4,b\n8,a|b", capacity=20)
    assert instance.names == ("line 2 + line 4 + line 5", "line 3")


def test_conflicts_name_the_rows(load):
    instance = load(
        "a.csv", KITS, capacity=10, conflicts=[("side", "nut")], groups=[(1, "lid"), (1, "bar")]
    )
    assert instance.conflicts == ((0, 1), (0, 2))


@pytest.mark.parametrize(
    ("labels", "warning"),
    [
        (("b", "a"), "'a' is read as a label, and not as the item"),
        (("no", "k"), "'no' in 'Together'"),
    ],
)
def test_labels_that_may_mean_something_else_get_a_warning(load, caplog, labels, warning):
    assert (
        load("a.csv", "Name,Size,Together\na,1,{}\nb,1,{}".format(*labels), capacity=9).num_items
        == 2
    )
    assert warning in caplog.text


def test_a_joined_item_has_its_rows_material(load):
    table = "Size,Material,Qty,Together\n1,,1,a\n2,ash,1,a\n3,elm,0,a"
    instance = load("a.csv", table, capacity=9)
    assert (instance.classes, instance.demands) == (("ash", "elm"), (1, 0))


def test_a_short_stock_takes_a_label_whole_or_not_at_all(load):
    instance = load("a.csv", KITS, capacity=7, available=1, partial=True)
    assert instance.optional == (1, 5, 1, 1)
    assert vp.solve(instance, goals=["packed"]).patterns[0].items == (1, 1, 1, 1, 1, 3)


@pytest.mark.parametrize(
    ("table", "arguments", "cause"),
    [
        (KITS, {"max_items": 4}, "does not go with --max-items"),
        (KITS, {"conflicts": [("lid", "nut", "side")]}, "line 4: .* conflicts with 'lid'"),
        (
            KITS,
            {"kerf": 2},
            "line 2: item 'lid . 2 x side' has size 12, but the largest bin holds 10",
        ),
        ("Size,Qty,Apart,Together\n1,2,x,a", {}, "line 2: .* its copies are also kept apart"),
        ("Size,Apart,Together\n1,x,a\n1,x,a", {}, "line 3: .* conflicts with 'line 2'"),
        ("Size,Qty,Max copies,Together\n1,3,2,a", {}, "at most 2 of its 3 copies"),
        ("Size,Qty,Optional,Together\n1,1,1,a", {}, "line 2: .* it has optional copies"),
        ("Size,Material,Together\n1,ash,a\n1,elm,a", {}, "line 3: .* its material is not that of"),
        ("Size,Colour,Together\n1,red,a\n1,tan,a", {"max_classes": 2}, "its class is not that of"),
        ("Size,Together\n1,yes\n1,no", {}, "does not say what is kept together"),
    ],
)
def test_what_one_item_type_cannot_express_is_refused(load, table, arguments, cause):
    with pytest.raises(vp.InputError, match=cause):
        load("a.csv", table, capacity=10, **arguments)


def fewest_bins(pieces, capacity, kerf):
    """Try every assignment of the pieces, each a size and the labels that tie it or part it."""

    def is_valid(bins):
        for (one, first), (other, second) in combinations(zip(pieces, bins, strict=True), 2):
            if one[1] and one[1] == other[1] and first != second:
                return False
            if one[2] and one[2] == other[2] and first == second:
                return False
        loads = dict.fromkeys(bins, -kerf)
        for piece, place in zip(pieces, bins, strict=True):
            loads[place] += piece[0] + kerf
        return max(loads.values()) <= capacity

    assignments = product(*(range(k + 1) for k in range(len(pieces))))
    return min((len(set(bins)) for bins in assignments if is_valid(bins)), default=None)


ROW = st.tuples(
    st.integers(1, 5),
    st.sampled_from(["", "a", "b"]),
    st.sampled_from(["", "", "p"]),
    st.integers(1, 2),
)


@settings(max_examples=40)
@given(st.lists(ROW, min_size=2, max_size=3), st.integers(0, 1))
def test_the_optimum_is_that_of_the_rows_kept_together(rows, kerf):
    frame = pd.DataFrame(rows, columns=["Size", "Together", "Apart", "Qty"])
    expected = fewest_bins([row[:3] for row in rows for _ in range(row[3])], 12, kerf)
    if expected is None:
        with pytest.raises(vp.InputError, match="'Together'"):
            vp.read(frame, capacity=12, kerf=kerf)
    else:
        assert vp.solve(vp.read(frame, capacity=12, kerf=kerf)).objective == expected
