"""Materials, classes, labels that keep copies apart, optional copies, and names in tables."""

import logging
import pickle
from pathlib import Path

import pytest

import vpsolver as vp

TUBES = "Part,Profile,Length,Qty\nleg,Tube 40,700,2\nfoot, tube 40 ,100,1\nbar,Flat 20,500,2\n"
TUBE_STOCK = "Grade,Length,Price\nTUBE 40,1500,13\nTube 40,3000,21\nflat 20,1000,8\nRod,3000,1\n"
DYES = "Name,Weight,Color\np,4,teal\nq,3,Teal\nr,2,pink\ns,1,gold\nt,1,\n"
HOSTS = "Name,CPU,RAM (GB),Qty,Keep apart\na,1,2,2,dns\nb,1,2,1,DNS\nc,1,2,1,dns|log\nd,1,1,1,log\n"


@pytest.fixture
def stock(tmp_path):
    def stock(text):
        (tmp_path / "stock.csv").write_text(text, "utf-8")
        return tmp_path / "stock.csv"

    return stock


def test_materials_match_in_any_case_within_and_between_tables(load, stock):
    instance = load("a.csv", TUBES, bins=stock(TUBE_STOCK))
    assert (instance.classes, instance.max_classes) == (("Tube 40", "Tube 40", "Flat 20"), 1)
    taken = [kind.classes for kind in instance.bins]
    assert taken == [("Tube 40",), ("Tube 40",), ("Flat 20",), ("Rod",)]


def test_a_bin_type_takes_several_classes_or_all(load, stock, caplog):
    instance = load("a.csv", DYES, bins=stock("size,material\n9,TEAL | pink\n8,\n7,-"))
    assert [kind.classes for kind in instance.bins] == [("teal", "pink"), None, None]
    assert "limits nothing" not in caplog.text


def test_a_label_keeps_all_copies_apart_in_one_group(load):
    instance = load("a.csv", HOSTS + "e,1,1,3,-\n", capacity=[8, 32])
    assert instance.conflicts == ((0, 0), (0, 1, 2), (1, 1), (2, 2), (2, 3), (3, 3))
    large = load("a.csv", "size,apart\n" + "1,x\n" * 1000, capacity=8)
    assert sum(map(len, large.conflicts)) == 3000


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("size,Min qty,Max quantity\n5,2,3\n4,1,1", ((2, 1), (1, 0), (0, 0))),
        ("size,Qty max,Penalty (€)\n5,3,2.5\n4,1,", ((0, 0), (3, 1), (2.5, 0))),
        ("size,qty,optional\n5,2,\n4,1,3", ((2, 1), (0, 3), (0, 0))),
        ("size,optional,penalty\n5,1,7\n4,2,1", ((0, 0), (1, 2), (7, 1))),
        ("size,optional,penalty,material,class\n5\n4", ((1, 1), (0, 0), (0, 0))),
    ],
)
def test_optional_copies(load, content, expected):
    instance = load("a.csv", content, capacity=9)
    assert (instance.demands, instance.optional, instance.penalties) == expected


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        ("size,grade,colour\n5,a,b", {}, "'grade' is read as material and 'colour' as class"),
        ("size,colour,family\n5,a,b", {}, "both 'colour' and 'family' could be the class"),
        ("size,grade\n5,a", {"max_classes": 2}, "one material per bin, but the limit on classes"),
        ("size,optional,max qty\n5,1,1", {}, "both give the optional copies"),
        ("size,min qty,max qty\n5,3,2", {}, "line 2: 'max qty' is 2, which is less than 'min qty'"),
        ("size,min qty,max qty\n5,1,2\n4,1", {}, "line 3: the value of 'max qty' is missing"),
        ("size,qty,min qty\n5,3,2", {}, "both 'qty' and 'min qty' could be the demand"),
        ("size,penalty\n5,3", {}, "'penalty' is the cost of leaving out an optional copy, but no"),
        ("size,optional\n5,yes", {}, "not 'yes': give the number of copies that may be left out"),
        ("size,apart\n5,db\n4,db; web", {}, "line 3: 'db; web' may be one label or several"),
        ("size\n5", {"cost": "price"}, "cost must be 'size' or None, not 'price'"),
    ],
)
def test_what_is_ambiguous_is_refused(refusal, content, arguments, message):
    assert message in refusal("a.csv", content, capacity=9, **arguments)


@pytest.mark.parametrize(
    ("content", "arguments", "message"),
    [
        (DYES, {}, "'Color' limits nothing: give the most classes per bin with --max-classes"),
        ("size\n5", {"max_classes": 2}, "no item has a class"),
        ("size,grade\n5,a\n4,", {}, "line 3: an item without 'grade' may share a bin with any"),
        ("size,max qty\n5,2", {}, "every copy may be left out at no cost"),
        ("size,qty,optional,penalty\n5,1,0,3", {}, "'penalty' has no effect"),
    ],
)
def test_what_has_no_effect_gets_a_warning(load, caplog, content, arguments, message):
    load("a.csv", content, capacity=9, **arguments)
    assert message in caplog.text


def test_a_material_that_is_not_in_stock_is_named(refusal, stock):
    message = refusal("a.csv", TUBES, bins=stock("material,size\ntube 40,900"))
    assert message == "a.csv, line 4: item 'bar' has the class 'Flat 20', which no bin type takes"


def test_the_stocks_material_needs_items_that_have_one(load, stock, caplog):
    assert load("a.csv", "size\n5", bins=stock("material,size\noak,9")).bins == (vp.BinType(9),)
    assert "'material' is not used" in caplog.text


def test_a_material_in_the_title_is_not_a_heading(load):
    text = "Material,oak\nThickness,18\nPart,Length\nlid,5\n"
    assert load("a.csv", text, capacity=9) == vp.Instance(9, [5], names=["lid"], name="a")


def test_the_options_amend_other_formats(load, stock):
    text = '{"capacity": [9, 9], "weights": [[5, 1], [4, 1]], "classes": [7, "Ash"], '
    text += '"dimensions": ["CPU", "RAM"], "kerf": 1}'
    bins = stock("ram,cpu,material\n2,10,7\n3,20,ash")
    instance = load("a.json", text, bins=bins, max_classes=2, cost="size")
    assert instance.max_classes == 2
    assert instance.bins == (
        vp.BinType([10, 2], 10, classes=[7]),
        vp.BinType([20, 3], 20, classes=["Ash"]),
    )


def test_several_sizes_without_prices_suggest_the_size_as_cost(load, stock, caplog):
    caplog.set_level(logging.INFO, "vpsolver")
    priced = load("a.csv", "size\n5", bins=stock("size\n9\n6.5"), cost="size")
    assert [kind.cost for kind in priced.bins] == [9, 6.5]
    load("a.csv", "size\n5", bins=stock("size,stock\n9,1\n9,2"))
    assert "--cost size" not in caplog.text
    load("a.csv", "size\n5", bins=stock("size\n9\n6"))
    assert "--cost size" in caplog.text
    assert load("a.csv", "size\n5", bins=stock("size,price\n9,2"), cost="size").bins[0].cost == 9
    assert "'price' is not used" in caplog.text


def test_a_file_of_conflicts_may_list_groups(load, refusal):
    Path("groups.csv").write_text("Item 1,Item 2,Item 3,Item 4\np,r,,t\nq,s\n")
    instance = load("a.csv", DYES, capacity=9, conflicts="groups.csv")
    assert instance.conflicts == ((0, 2, 4), (1, 3))
    Path("groups.csv").write_text("p,q,r\nq s\n")
    assert "line 2: expected two items" in refusal(
        "a.csv", DYES, capacity=9, conflicts="groups.csv"
    )


def test_a_tables_names_are_written_only_beside_a_rule_that_older_releases_lack(
    load, stock, caplog
):
    bins = stock("Name,RAM,CPU\nbig,64,16\n,8,2")
    instance = load("a.csv", "CPU,RAM\n2,8", bins=bins, kerf=1)
    assert instance.dimensions == ("CPU", "RAM")
    assert [kind.name for kind in instance.bins] == ["big", None]
    plain = vp.Instance(bins=[vp.BinType([16, 64]), vp.BinType([2, 8])], weights=[[2, 8]], kerf=1)
    for suffix in "json", "mvp", "csv":
        extra = {"bins_path": "b.csv"} if suffix == "csv" else {}
        outputs = []
        for one in pickle.loads(pickle.dumps(instance)), plain.replace(name="a"):
            caplog.clear()
            vp.write(one, f"out.{suffix}", **extra)
            outputs.append((Path(f"out.{suffix}").read_text(), caplog.text))
        assert outputs[0] == outputs[1]
    vp.write(instance.replace(optional=1), "out.json")
    assert vp.read("out.json") == instance.replace(optional=1)


@pytest.mark.parametrize(
    ("content", "arguments", "objective"),
    [
        (TUBES, {"capacity": 3000}, 2),
        (TUBES, {"bins": TUBE_STOCK}, 21),
        (HOSTS, {"capacity": [8, 32]}, 4),
        (DYES, {"capacity": 11, "max_classes": 2}, 2),
        ("size,qty\n4,3", {"bins": "size\n13\n8\n4", "cost": "size"}, 12),
    ],
)
def test_optima(load, stock, content, arguments, objective):
    arguments = arguments | ({"bins": stock(arguments["bins"])} if "bins" in arguments else {})
    result = vp.solve(load("a.csv", content, **arguments))
    assert (result.status, result.objective) == ("optimal", objective)


def test_without_prices_the_shorter_bar_is_cut(load, stock):
    result = vp.solve(load("a.csv", "size,qty\n40,2", bins=stock("size\n500\n90")))
    assert [(pattern.count, pattern.bin_type) for pattern in result.patterns] == [(1, 1)]


def test_a_range_fills_the_bin(load):
    result = vp.solve(load("a.csv", "size,min qty,max qty\n30,2,3\n10,1,6", capacity=80))
    assert (result.objective, result.left_out) == (1, (1, 4))


def test_the_least_penalty_is_paid(load, stock):
    bins = stock("size,cost,available\n7,0,2")
    result = vp.solve(load("a.csv", "size,optional,penalty\n5,1,8\n5,1,3\n5,1,6\n2,1,1", bins=bins))
    assert (result.objective, result.left_out) == (3, (0, 1, 0, 0))
