import pytest

import vpsolver as vp

VBP = "2\n10 6\n3\n4 1 3\n4 1 2\n2 3 0\n"
MVP = "1\n2\n10 2.5 -1\n6 1 4\n2\n2 3\n7\n5\n1 2\n4\n"


def test_vbp_keeps_equal_items_apart(load):
    expected = vp.Instance([10, 6], [[4, 1], [4, 1], [2, 3]], [3, 2, 0], name="a")
    assert load("a.vbp", VBP) == expected
    assert load("a.vbp", VBP.replace("\n", "\t")) == expected


def test_vbp_without_items(load):
    assert load("a.vbp", "1 8 0").num_items == 0


def test_mvp(load):
    bins = [vp.BinType(10, 2.5), vp.BinType(6, 1, 4)]
    assert load("a.mvp", MVP) == vp.Instance(
        bins=bins, options=[[7, 5], [4]], demands=[3, 2], name="a"
    )


@pytest.mark.parametrize(("name", "numbers"), [("a.vbp", VBP), ("a.mvp", MVP)], ids=["vbp", "mvp"])
@pytest.mark.parametrize(
    ("layout", "binary"),
    [
        ("@$BINARY{1};", True),
        ("@$BINARY { 0 } ;", False),
        ("@$VTYPE{I};$CTYPE{=, >,*};\n$METHOD{-3};$RELAX{0};", False),
        ("$INSTANCE{@};$BINARY{1};", True),
        ("#INSTANCE_BEGIN#\n$INSTANCE{\n@};\n$BINARY{1};#INSTANCE_END#\n", True),
        ("#INSTANCE_BEGIN#\n@#INSTANCE_END#", False),
    ],
)
def test_wrappers_and_options(load, caplog, name, numbers, layout, binary):
    assert load(name, layout.replace("@", numbers)) == load(name, numbers).replace(binary=binary)
    # On an item type with several options, the peer means something else by $BINARY.
    assert len(caplog.records) == (binary and name == "a.mvp")


def test_asking_for_the_relaxation_warns(load, caplog):
    load("a.vbp", VBP + "$VTYPE{C};")
    [record] = caplog.records
    assert (record.name, record.levelname) == ("vpsolver", "WARNING")
    assert "vpsolver bound" in record.message


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("1\n8\n2\n4 1\n3\n", 5, "the file ends before the demand of item 1"),
        ("1\n8\n1\n4 1\n3 1\n", 5, "3 is one number too many"),
        ("1\n8\n1\n4 1.5\n", 4, "the demand of item 0 is 1.5, but must be a whole number"),
        ("1\n8\n1\n-4 1\n", 4, "the weight of item 0 is -4, but must not be negative"),
        ("1\n8\n2\n4 1\n9 1\n", 5, "item 1 has size 9, but the largest bin holds 8"),
        ("1\n8\n999999\n4 1\n", 3, "the number of item types is 999999, but the file is"),
        ("99999\n8\n", 1, "the number of dimensions is 99999, but the file is"),
        ("0\n1\n1\n", 1, "the number of dimensions is 0"),
        (VBP + "$BINRAY{1};", 7, "the option $BINRAY is unknown: there are $BINARY"),
        (VBP + "$BINARY{2};", 7, "$BINARY takes 0 or 1, not '2'"),
        (VBP + "$CTYPE{<};", 7, "$CTYPE takes a list of"),
        (VBP + "$BINARY{1};\n$BINARY{0};", 8, "the option $BINARY is given twice"),
        (VBP + "$BINARY{1", 7, "the file ends before the '}' that closes $BINARY"),
        (VBP + "BINARI{1};", 7, "'BINARI' follows the end of the instance"),
        ("$INSTANCE{" + VBP, 6, "expected '}', but found the end of the file"),
        ("#INSTANCE_BEGIN# " + VBP, 6, "expected '#INSTANCE_END#'"),
    ],
)
def test_bad_vbp(refusal, text, line, cause):
    assert refusal("a.vbp", text).startswith(f"a.vbp, line {line}: {cause}")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("1\n0\n0\n", 2, "the number of bin types is 0"),
        ("1\n1\n8 1 -0.5\n0\n", 3, "the quantity of bin type 0 (-1 for no limit) is -0.5"),
        ("1\n1\n8 -1 -1\n0\n", 3, "the cost of bin type 0 is -1"),
        ("1\n2\n8 1 -1\n9 1e-20 -1\n0\n", 4, "bin type 1 costs"),
        ("1\n1\n8 1 -1\n1\n0 1\n", 5, "the number of options of item 0 is 0"),
        ("1\n1\n8 1 -1\n1\n2 1\n9\n10\n", 5, "item 0 has size 9 or 10"),
    ],
)
def test_bad_mvp(refusal, text, line, cause):
    assert refusal("a.mvp", text).startswith(f"a.mvp, line {line}: {cause}")


def test_options_may_lack_their_dollar_sign(load):
    assert load("a.vbp", VBP + "BINARY{1};\nVTYPE{I};\n").binary


def test_any_negative_quantity_is_unlimited(load):
    assert load("a.mvp", MVP.replace("-1", "-7")) == load("a.mvp", MVP)


def test_an_oversized_item_without_demand_keeps_its_place(load):
    instance = load("a.vbp", "1 10 3  11 0  5 3  4 1")
    assert {item for pattern in vp.solve(instance).patterns for item in pattern.items} == {1, 2}
    assert vp.Resolver(instance).solve([0, 4, 1]).objective == 3
    assert vp.solve(instance, method="assignment").objective == 2
    with pytest.raises(vp.InputError, match="item 0 has size 11"):
        instance.replace(demands=[1, 1, 1])
    with pytest.raises(vp.InputError, match="fits no bin"):
        vp.Graph.from_arrays(instance, [0], [1], [0])
