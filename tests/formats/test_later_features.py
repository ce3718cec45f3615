"""Optional copies, classes, groups and names: each writer keeps, restates or refuses them."""

import json
from itertools import combinations, product
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vpsolver as vp
from tests.strategies import instances
from vpsolver.formats.writing import TARGETS
from vpsolver.validation import brute_force

# Every format can hold this instance, so a refusal is always due to the change.
BASE = vp.Instance(capacity=1, weights=[0, 0, 0], name="a")
RULES = {
    "optional": {"optional": [0, 2, 0], "penalties": [0, 1.5, 0]},
    "limit on the classes": {"classes": ["x", "y", None], "max_classes": 1},
    "takes only some classes": {"classes": ["x", "y", "x"], "bins": [vp.BinType(1, classes="x")]}
    | {"demands": [1, 0, 1]},
}
NOTES = {
    "classes are left out": {"classes": ["x", "y", None], "max_classes": 2},
    "penalties are left out": {"penalties": 3},
    "bin types' names are left out": {"bins": [vp.BinType(1, name="crate")]},
    "dimensions' names are left out": {"dimensions": ["load"]},
}
WHOLE = ("json", "csv", "tsv", "xlsx")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def round_trip(instance, format):
    if format in ("csv", "tsv", "xlsx"):
        vp.write(instance, "a", format=format, bins_path="bins")
        limit = None if instance.max_classes == 1 else instance.max_classes
        return vp.read("a", format="csv", bins="bins", max_classes=limit)
    vp.write(instance, "a", format=format)
    return vp.read("a", format=format)


@pytest.mark.parametrize(("rule", "format"), list(product(RULES, TARGETS)))
def test_a_rule_is_kept_or_refused_by_name(rule, format):
    instance = BASE.replace(**RULES[rule])
    if format in WHOLE:
        assert round_trip(instance, format) == instance
    else:
        with pytest.raises(vp.InputError, match=f"{rule}.*: write json or csv"):
            vp.write(instance, "a", format=format)
        assert not Path("a").exists()


@pytest.mark.parametrize(("note", "format"), list(product(NOTES, TARGETS)))
def test_what_rules_out_no_packing_is_kept_or_announced(note, format, caplog):
    instance = BASE.replace(**NOTES[note])
    back = round_trip(instance, format)
    # Equality ignores the names of bin types and dimensions.
    names = [(each.dimensions, each.bins[0].name) for each in (back, instance)]
    kept = back == instance and names[0] == names[1]
    assert kept != (note in caplog.text)
    assert kept or format != "json"


@pytest.mark.parametrize("format", TARGETS)
def test_a_group_is_kept_or_restated_or_refused(format):
    instance = BASE.replace(conflicts=[(0, 1, 2)])
    if format in ("2bp", "bpplib"):
        with pytest.raises(vp.InputError, match="cannot express conflicts"):
            vp.write(instance, "a", format=format)
    else:
        copy = round_trip(instance, format)
        assert brute_force.valid_patterns(copy) == brute_force.valid_patterns(instance)


@pytest.mark.parametrize("format", ["mvp", "csv"])
@settings(max_examples=60)
@given(data=st.data())
def test_groups_mixed_with_other_rules_keep_their_packings(format, data):
    lacking = ("optional", "classes") if format == "mvp" else ("options",)
    off = dict.fromkeys(("no_items", "decimals", "kerf", "piece_limits", *lacking), False)
    instance = data.draw(instances(**off))
    members = st.lists(st.integers(0, instance.num_items - 1), min_size=3, max_size=5)
    groups = data.draw(st.lists(members, min_size=1, max_size=2))
    instance = instance.replace(conflicts=[*instance.conflicts, *groups])
    pairs = [pair for entry in instance.conflicts for pair in combinations(entry, 2)]
    try:
        copy = round_trip(instance, format)
    except vp.InputError as error:
        cause = "both may repeat" if format == "mvp" else "takes none of the classes"
        assert cause in str(error)  # noqa: PT017
    else:
        expected = brute_force.valid_patterns(instance.replace(conflicts=pairs))
        assert brute_force.valid_patterns(copy) == expected


def test_a_large_group_never_becomes_pairs():
    instance = vp.Instance(9, [1] * 1500, conflicts=[range(1500)])
    assert round_trip(instance, "vbp").num_dimensions == 2
    assert tuple(range(1500)) in round_trip(instance.replace(binary=True), "csv").conflicts
    with pytest.raises(vp.InputError, match="groups in fewer than 1,124,250 pairs: write json"):
        vp.write(instance, "a", format="conflicts")


@pytest.mark.parametrize("format", WHOLE)
def test_everything_together_reads_back_equal(format):
    instance = vp.Instance(
        bins=[vp.BinType([9, 8], 2, name="=big", classes=["x", "-y"]), vp.BinType([5, 5])],
        weights=[[1, 2], [3, 4], [2, 2], [1, 1]],
        optional=2,
        penalties=[1, 0, 0.5, 0],
        classes=["x", "-y", None, "z"],
        max_classes=2,
        conflicts=[(0, 0), (1, 1), (2, 2), (0, 1, 2), (1, 3), (3, 3)],
        dimensions=["CPU", "RAM (GB)"],
        name="a",
    )
    assert round_trip(instance, format) == instance


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"classes": ["x", "X ", "y"]}, "the classes 'x' and 'X ' differ"),
        ({"classes": [1, "1", "y"]}, "the classes 1 and '1' differ"),
        ({"classes": ["", "x", "y"]}, "the class ''"),
        ({"classes": ["x|y", "x", "y"]}, r"the class 'x\|y'"),
        ({"bins": vp.BinType(1, classes=[])}, "bin type 0 takes none of the classes"),
    ],
)
def test_a_table_refuses_classes_that_would_read_back_otherwise(changes, cause):
    with pytest.raises(vp.InputError, match=cause):
        round_trip(BASE.replace(**changes), "csv")


def test_the_classes_of_the_bins_need_a_table_of_bins():
    with pytest.raises(vp.InputError, match=r"classes that the bins take.*--bins-output"):
        vp.write(BASE.replace(**RULES["takes only some classes"]), "a.csv")


def test_json_takes_conflicts_by_name():
    text = '{"capacity": 9, "weights": [1, 1, 1], "names": ["a", "b", "c"], '
    Path("a.json").write_text(text + '"conflicts": [["c", "a", 1]]}')
    assert vp.read("a.json").conflicts == ((0, 1, 2),)


@pytest.mark.parametrize("optional", [0, 2])
def test_a_saved_result_holds_what_is_left_out_only_where_copies_are_optional(optional):
    result = vp.solve(vp.Instance(9, [5], optional=optional))
    vp.save_result(result, "a.json")
    expected = [2] if optional else None
    assert json.loads(Path("a.json").read_text()).get("left_out") == expected
    vp.save_result(vp.load_result("a.json"), "b.json")
    assert Path("b.json").read_text() == Path("a.json").read_text()
