"""Written instances read back equal, or with the same packings; or else they are refused."""

from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vpsolver as vp
from tests.strategies import instances
from vpsolver.formats import FORMATS
from vpsolver.formats.writing import TARGETS
from vpsolver.validation import brute_force

EXAMPLE = vp.Instance(capacity=8, weights=[4, 3, 2], demands=[3, 2, 5])
ONE_DIMENSION = {"dimensions": False, "bin_types": False, "options": False}
NUMBERS_ONLY = {"optional": False, "classes": False}
PLAIN = NUMBERS_ONLY | {"conflicts": False, "conflict_groups": False, "copy_limits": False}
WHOLE = {"decimals": False, "zero_weights": False}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("written") / "instance"


def round_trip(instance, path, format, **arguments):
    vp.write(instance, path, format=format)
    return vp.read(path, format=format.replace("tsv", "csv"), **arguments).replace(name=None)


def assert_same_packings(first, second):
    assert (first.demands, first.optional) == (second.demands, second.optional)
    assert [(b.cost, b.available) for b in first.bins] == [
        (b.cost, b.available) for b in second.bins
    ]
    assert brute_force.valid_patterns(first) == brute_force.valid_patterns(second)


def test_every_format_that_is_recognised_is_written():
    assert set(FORMATS) - set(TARGETS) == {"rectangles", "classes", "knapsacks"}


@pytest.mark.parametrize(
    ("format", "features"),
    [
        ("vbp", PLAIN | WHOLE | {"bin_types": False, "options": False}),
        ("mvp", PLAIN | WHOLE | {"binary": False}),
        ("bpplib", PLAIN | ONE_DIMENSION | {"binary": False}),
        ("2bp", PLAIN | ONE_DIMENSION | {"binary": True}),
    ],
)
@settings(max_examples=40)
@given(data=st.data())
def test_what_a_format_says_directly_reads_back_equal(path, format, features, data):
    instance = data.draw(instances(**features)).replace(kerf=0, max_items=None)
    if has_decimal_form(instance):
        assert round_trip(instance, path, format) == instance


def has_decimal_form(instance):
    sizes = [size for options in instance.options for option in options for size in option]
    sizes += [size for kind in instance.bins for size in (*kind.capacity, kind.cost)]
    sizes += instance.penalties
    return all(10**20 % size.denominator == 0 for size in sizes)


@pytest.mark.parametrize("format", ["json", "vbp", "mvp", "2bp", "col", "bpplib", "conflicts"])
@settings(max_examples=60)
@given(instance=instances(max_items=4))
def test_a_file_has_the_same_packings_or_is_refused_unwritten(path, format, instance):
    path.unlink(missing_ok=True)
    try:
        vp.write(instance, path, format=format)
    except vp.InputError:
        assert not path.exists()
    else:
        assert_same_packings(vp.read(path, format=format), instance)


@given(instance=instances(binary=True, decimals=False, **NUMBERS_ONLY))
def test_mvp_says_every_binary_instance_even_with_kerf_and_max_items(path, instance):
    instance = instance.replace(kerf=Fraction(1, 2), max_items=2)
    assert_same_packings(round_trip(instance, path, "mvp"), instance)


@pytest.mark.parametrize("format", ["csv", "tsv"])
@settings(max_examples=40)
@given(
    instance=instances(
        options=False, bin_types=False, no_items=False, classes=False, conflict_groups=False
    ),
    named=st.booleans(),
)
def test_a_table_reads_back_equal_with_awkward_names_or_none(path, format, instance, named):
    names = ["=SUM(A1)", 'a, "b"', "-5", "Straße; 2", "'@x"][: instance.num_items]
    instance = instance.replace(names=names if named else None, kerf=0, max_items=None)
    if has_decimal_form(instance):
        assert round_trip(instance, path, format, capacity=instance.capacity) == instance


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("rivals.txt", "conflicts"),
        ("rolls.txt", "bpplib"),
        ("wheel.col", "col"),
        ("crates.mvp", "mvp"),
        ("parcels.vbp", "vbp"),
    ],
)
def test_the_projects_instances_read_back_equal_without_a_warning(path, caplog, name, format):
    instance = vp.read(Path(__file__).parents[2] / "instances" / name).replace(name=None)
    assert round_trip(instance, path, format) == instance
    assert not caplog.records


def test_a_conflict_becomes_a_dimension_that_lets_the_rival_repeat(path, caplog):
    vp.write(EXAMPLE.replace(max_copies=[1, None, None], conflicts=[(0, 2)]), path, format="vbp")
    assert path.read_text() == "2\n8 4\n3\n4 4 3\n3 0 2\n2 1 5\n"
    assert "conflicts become dimensions" in caplog.text


def test_scaling_the_kerf_and_lost_names_are_announced(path, caplog):
    vp.write(vp.Instance(1.5, [1.5, 0.25], kerf=0.05, names=["a", "b"]), path, format="vbp")
    assert path.read_text() == "1\n155\n2\n155 1\n30 1\n"
    for note in ("names are left out", "kerf is added", "multiplied by 100"):
        assert note in caplog.text


def test_costs_are_scaled_only_on_request(path, caplog):
    instance = vp.Instance(bins=vp.BinType(8, cost=1.5), weights=[5, 5])
    assert round_trip(instance, path, "mvp") == instance
    assert "VPSolver cannot read" in caplog.text
    vp.write(instance, path, format="mvp", scale_costs=True)
    assert vp.read(path, format="mvp").bins == (vp.BinType(8, cost=15),)
    assert "the optimum, are multiplied by 10" in caplog.text


def test_a_table_has_the_documented_headers_and_no_formula(path, caplog):
    instance = EXAMPLE.replace(
        names=["a", "=b", "c"], max_copies=[None, 1, 2], conflicts=[(0, 1), (0, 2)]
    )
    vp.write(instance, path, format="csv")
    assert path.read_text().splitlines() == [
        "name,size,demand,max_copies,conflicts",
        "a,4,3,,'=b|c",
        "'=b,3,2,1,",
        "c,2,5,2,",
    ]
    assert "--capacity 8" in caplog.text


@pytest.mark.parametrize(
    ("format", "changes", "cause"),
    [
        ("vbp", {"conflicts": [(0, 1)]}, "item 0 and item 1, since both may repeat.*json"),
        ("vbp", {"bins": [vp.BinType(8), vp.BinType(5)]}, "several bin types: write mvp"),
        ("vbp", {"options": [[4, 5], [3], [2]]}, "alternative weights of item 0: write mvp"),
        ("mvp", {"bins": vp.BinType(8, Fraction(1, 3))}, "multiplies the costs by 3"),
        ("bpplib", {"binary": True}, "copy limit of item 0: write vbp"),
        ("bpplib", {"max_items": 2}, "max_items: write vbp"),
        ("bpplib", {"capacity": Fraction(25, 3)}, "25/3, which has no decimal form"),
        ("conflicts", {}, "item 0 has a demand of 3"),
        ("col", {"demands": [1, 1, 1]}, "size of item 0: write conflicts"),
        ("2bp", {}, "item 0 may repeat"),
        ("csv", {"bins": vp.BinType(8, available=9)}, "--bins-output"),
        ("csv", {"names": ["a", "a", "b"], "conflicts": [(0, 2)]}, "name of its own"),
        ("csv", {"names": ["a|b", "c", "d"], "conflicts": [(0, 2)]}, "name of its own"),
        ("csv", {"names": ["a", "b", "Total"]}, "row of totals"),
        ("ods", {}, "'ods' is unknown"),
        (None, {}, "the suffix names no format"),
    ],
)
def test_a_refusal_gives_the_reason_and_keeps_the_old_file(path, format, changes, cause):
    path.write_text("old")
    with pytest.raises(vp.InputError, match=cause):
        vp.write(EXAMPLE.replace(**changes), path, format=format)
    assert path.read_text() == "old"


def test_dimensions_that_would_fill_memory_are_refused(path):
    pairs = [(item, item + 1) for item in range(0, 5000, 2)]
    instance = vp.Instance(capacity=8, weights=[1] * 5000, conflicts=pairs)
    with pytest.raises(vp.InputError, match="25,000,000 weights: write json"):
        vp.write(instance, path, format="vbp")
