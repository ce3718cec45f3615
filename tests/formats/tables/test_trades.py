"""Headings by their words, notes beside the table, and several bad rows at once."""

from pathlib import Path

import pytest

import vpsolver as vp


@pytest.mark.parametrize(
    "headings",
    [
        "Bar Mark,Length of each bar (mm),Total No. of Bars",
        "Mark No.,Cutting length in mm,Nos.",
        "Member,Finished Length,No. Req'd",
        "Piece Mark,Cut Lgth,# of pcs",
        "Tag,Length per piece,No. off",
        "Roll ID,Slit width,Rolls ordered",
        "VMName,NumCPU,InstanceCount",
        "hostname,memory_request_mb,replicas",
        "".join(chr(ord(c) + 0xFEE0) if c != "," else c for c in "Mark,Length(mm),Qty"),
    ],
)
def test_headings_of_the_trades(load, headings):
    instance = load("a.csv", f"Job name,Porch\nRev,3\n{headings}\nA,50,3\nB,40,2", capacity=90)
    assert instance == vp.Instance(90, [50, 40], [3, 2], names=["A", "B"], name="a")


def test_a_bar_schedule_is_solved(load):
    text = (
        "S.No,Bar Mark,Shape Code,Cutting Length (mm),No. of Bars,Total Length (m),Remarks\n"
        "1,T1,21,3850,3,11.55,\n2,T2,0,2125,4,8.5,lap 40d\nTotal,,,,,20.05\n"
    )
    instance = load("a.csv", text, capacity=12000)
    assert instance == vp.Instance(12000, [3850, 2125], [3, 4], names=["T1", "T2"], name="a")
    assert vp.solve(instance).objective == 2


def test_servers_find_their_hosts_columns_by_meaning(load):
    Path("hosts.csv").write_text(
        "Instance type,Total RAM (GB),Cores,Price per hour,No. available\nbig,64,16,0.8,3"
    )
    instance = load("a.csv", "Server,vCPUs,Memory (GB)\nweb,2,8", bins="hosts.csv")
    assert (instance.weights, instance.bins) == (((2, 8),), (vp.BinType([16, 64], 0.8, 3),))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Rough length,Finished length\n6,5", "both 'Rough length' and 'Finished length' could"),
        ("Length,No. of members,No. of bars\n5,2,3", "could be the demand"),
        ("Length,Lap length,Qty per unit\n5,2,3", "'Lap length', 'Qty per unit' hold numbers"),
        ("Length,Qty,Total length\n5,2,30", "'Total length' holds numbers"),
        ("Total length,Qty\n10,2", "is known as a size"),
        ("Length,Qty in stock\n5,2", "'Qty in stock' holds numbers"),
        ("No.,Length\n1,5\n2,4", "'No.' holds numbers"),
        ("Bar No.,Length\n4,5\n4,3", "'Bar No.' holds numbers"),
        ("Dia,Length\n12,5", "If pieces that differ in 'Dia' never share a bin, use material"),
        ("Length,No. of bars\n5,2 sets", "must be a number, not '2 sets'"),
    ],
)
def test_a_heading_in_doubt_is_never_guessed(refusal, content, message):
    assert message in refusal("a.csv", content, capacity=90)


@pytest.mark.parametrize("heading", ["Price per m", "Price/ft", "Cost (€/kg)"])
def test_a_rate_is_not_the_cost_of_a_bin(refusal, heading):
    Path("bins.csv").write_text(f"Length,{heading}\n6,2", "utf-8")
    assert f"line 1: '{heading}'" in refusal("a.csv", "size\n5", bins="bins.csv")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Nominal size", "2x4"), ("Needed", "2027-01-05"), ("Finished width", "3 1/2"), ("Mark", "A")],
)
def test_words_do_not_displace_or_spoil_whole_headings(load, heading, cell):
    instance = load("a.csv", f"{heading},Part,Length\n{cell},leg,5", capacity=9)
    assert instance == vp.Instance(9, [5], names=["leg"], name="a")


def test_a_title_of_known_words_is_not_the_row_of_headings(load):
    assert load("a.csv", "Bar mark,Finished size\nLength\n5", capacity=9).weights == ((5,),)


def test_an_empty_column_of_quantities_gets_a_warning(load, caplog):
    assert load("a.csv", "Length,No. of bars\n5,", capacity=9).demands == (1,)
    assert "'No. of bars' is empty" in caplog.text


def test_indices_still_find_items_that_a_mark_names(load):
    text = "Mark,Length,Conflicts\nA,5,1\nB,4,C\nC,3,"
    assert load("a.csv", text, capacity=9).conflicts == ((0, 1), (1, 2))


@pytest.mark.parametrize("text", [",size\n0,5\n1,4", "#,size,qty\n1,5,1\n2,4,1"])
def test_a_first_column_that_numbers_the_rows_is_left_out(load, text):
    assert load("a.csv", text, capacity=9) == vp.Instance(9, [5, 4], name="a")


def test_notes_without_a_heading_are_left_out(load, caplog):
    text = "Part,Length,Qty,,\ndoor,1900,2,,bars are 4000\nsill,650,3,sand it\n,,,,ask Jo\n"
    instance = load("a.csv", text, capacity=4000)
    assert (instance.demands, vp.solve(instance).objective) == ((2, 3), 2)
    assert "line 2: the note 'bars are 4000' is not read" in caplog.text
    assert "2 more of the rows" in caplog.text


def test_a_number_without_a_heading_needs_a_role(load, refusal):
    text = "size,qty\n5,2,,3000"
    assert "the row has 4 cells" in refusal("a.csv", text, capacity=9)
    assert load("a.csv", text, capacity=9, columns={"4": "ignore"}).demands == (2,)


def test_a_split_number_is_not_taken_for_a_note(refusal):
    text = "size,qty,notes\n5,2,oak\n1,200,4,ash"
    assert "line 3: the row has 4 cells" in refusal("a.csv", text, capacity=9)


def test_every_bad_row_is_named_at_once(refusal):
    rows = [
        "a,x,1,",
        "b,5,1,",
        "c,99,1,",
        "d,4,1.5,",
        "e,1,1,1,5",
        "f,3,1,g",
        "Total,1,1",
        "h,98,1",
    ]
    message = refusal("a.csv", "\n".join(["name,size,qty,conflicts", *rows]), capacity=9)
    causes = {
        2: "the value of 'size' must be a number",
        4: "item 'c' has size 99",
        5: "the value of 'qty' is 1.5",
        6: "the row has 5 cells",
        7: "a conflict names the unknown item 'g'",
        8: "this looks like a row of totals",
        9: "item 'h' has size 98",
    }
    for text, (line, cause) in zip(message.split("\n"), causes.items(), strict=True):
        assert text.startswith(f"a.csv, line {line}: {cause}")


def test_a_long_list_of_bad_rows_is_cut_short(load):
    with pytest.raises(vp.InputError) as caught:
        load("a.csv", "size\n" + ("1\n" * 59 + "10\n") * 30, capacity=9)
    *named, last = str(caught.value).split("\n")
    assert (len(named), caught.value.item) == (20, 59)
    assert named[-1].startswith("a.csv, line 1201: item 1199 has size 10")
    assert last == "a.csv: these are only the first 20 bad rows"


def test_bad_bins_and_bad_conflicts_are_named_at_once_too(refusal):
    Path("bins.csv").write_text("size,price,stock\nx,1,1\n9,y,1\n9,1,-1")
    assert refusal("a.csv", "size\n5", bins="bins.csv").count("bins.csv, line") == 3
    Path("pairs.csv").write_text("0,7\n0,1\n9")
    message = refusal("a.csv", "size\n5\n4", capacity=9, conflicts="pairs.csv")
    assert [line[:17] for line in message.split("\n")] == ["pairs.csv, line 1", "pairs.csv, line 3"]
