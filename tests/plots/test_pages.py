"""The plan to print."""

import re
import sys
from fractions import Fraction
from itertools import pairwise

import pandas as pd
import pytest

import vpsolver as vp
from vpsolver.plots import pages

matplotlib = pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("error")

TIMES = "\N{MULTIPLICATION SIGN}"


def packed(instance, *bins, goals=()):
    """Return a result with one bin of type 0 for each list of items."""
    patterns = tuple(vp.Pattern(1, 0, tuple(items), (0,) * len(items)) for items in bins)
    return vp.Result(vp.Status.FEASIBLE, len(bins), 0, patterns, goals=dict(goals))


@pytest.fixture
def printed(monkeypatch):
    """Return the axes of each page, having checked that no text leaves it or runs into another."""
    from matplotlib.backends.backend_pdf import PdfPages

    from vpsolver.plots import fonts

    def span(text):
        width = fonts.width(text.get_text(), text.get_size(), text.get_weight() == "bold")
        start = (
            text.get_position()[0] - width * {"left": 0, "center": 0.5, "right": 1}[text.get_ha()]
        )
        return text.get_position()[1], start, start + width

    def printed(*solved):
        found = []
        monkeypatch.setattr(PdfPages, "savefig", lambda _, figure: found.extend(figure.axes))
        pages.dumps(solved)
        for page in found:
            spans = sorted(map(span, page.texts))
            assert all(30 < y < 812 and 40 < start <= end < 555 for y, start, end in spans)
            assert all(a[2] < b[1] for a, b in pairwise(spans) if a[0] == b[0])
        return found

    return printed


def words(*some):
    return " | ".join(text.get_text() for page in some for text in page.texts)


def test_the_purchase_list_comes_first_and_lengths_are_in_the_users_notation(printed):
    cuts = pd.DataFrame({"Part": ["rail", "mast"], "Length": ["2' 6 1/2\"", "20'"], "Qty": [2, 1]})
    instance = vp.read(cuts, capacity="8ft", kerf="1/8", partial=True)
    goals = {"packed": vp.GoalValue(61, 61)}
    text = words(*printed((instance, packed(instance, [0, 0], goals=goals))))
    assert re.findall(
        "Purchase list|Left out|Usable offcuts|Goals|Pattern 0: 1 bin of 8'", text
    ) == [
        "Purchase list",
        "Left out",
        "Usable offcuts",
        "Goals",
        "Pattern 0: 1 bin of 8'",
    ]
    assert "1 | 20' | mast" in text
    assert "5' 1\" | 5' 1\" | packed" in text
    assert f"2 {TIMES} | 2' 6 1/2\" | rail | offcut | 2' 10 7/8\"" in text


def test_a_bar_is_to_scale_and_needs_no_colour(printed):
    instance = vp.Instance(1000, [500, 250, 1], [1, 1, 100])
    [page] = printed((instance, packed(instance, [0, 1, *[2] * 100])))
    boxes = [box for box in page.patches if box.get_height() > 20]
    whole = max(box.get_width() for box in boxes)
    looks = {
        round(1000 * box.get_width() / whole): box.get_hatch()
        or matplotlib.colors.to_hex(box.get_facecolor())
        for box in boxes
        if box.get_width() < whole
    }
    assert looks == {500: "#ffffff", 250: "#ffffff", 100: "#cccccc", 150: "////"}
    assert f"100 {TIMES} | 1 | offcut" in words(page)
    assert "#" not in words(page)


def test_every_pattern_is_printed_and_none_is_split(printed):
    instance = vp.Instance(999, range(500, 540))
    found = printed((instance, packed(instance, *([item] for item in range(40)))))
    assert re.findall(r"Pattern (\d+)", words(*found)) == list(map(str, range(40)))
    assert all(words(page).count("Pattern") == words(page).count("| offcut") for page in found)


def test_a_pattern_longer_than_a_page_goes_on(printed):
    instance = vp.Instance(10**6, range(1, 71), names=[f"p{k}" for k in range(70)])
    first, second = printed((instance, packed(instance, range(70))))
    assert words(second).startswith("Pattern 0: 1 bin of 1000000 (continued)")
    assert len(re.findall(r"\bp\d+", words(first, second))) == 70


def test_long_names_are_wrapped_and_each_dimension_has_a_bar(printed):
    names = ["W" * 120, "a long, long name " * 9]
    instance = vp.Instance(
        bins=vp.BinType([8, 64], name="rack " * 40),
        weights=[[1, 30], [2.5, 3]],
        names=names,
        dimensions=["CPU", "RAM"],
        name="job " * 50,
    )
    [page] = printed((instance, packed(instance, [0, 1])))
    letters = re.sub("[ |]", "", words(page))
    assert all(name.replace(" ", "") in letters for name in names)
    assert {"CPU", "RAM", "2.5, 3", "4.5, 31"} <= set(words(page).split(" | "))


def test_each_instance_starts_a_page_and_one_without_a_packing_says_why(printed):
    short = vp.Instance(bins=vp.BinType(8, available=1), weights=[5, 5], name="short")
    idle = vp.Instance(8, [5], [0])
    first, second = printed((short, vp.solve(short)), (idle, packed(idle)))
    assert "need a size of 10, but the stock has 8" in words(first)
    assert "feasible: 0 bins" in words(second)


def test_the_file_has_real_text_whatever_the_names_and_settings(odd, tmp_path):
    result, one, other = vp.solve(odd), tmp_path / "one.pdf", tmp_path / "other.pdf"
    vp.write_plan(odd, result, one)
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "pdf.fonttype": 3}):
        vp.write_plan(odd, result, other)
    assert one.read_bytes() == other.read_bytes()
    assert b"/ToUnicode" in one.read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 595 842 \]", one.read_bytes())


def test_without_matplotlib_an_old_plan_is_kept(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    (path := tmp_path / "plan.pdf").write_text("old")
    instance = vp.Instance(9, [4])
    with pytest.raises(vp.SolverError, match="matplotlib"):
        vp.write_plan(instance, packed(instance, [0]), path)
    assert path.read_text() == "old"


def test_a_split_shows_loads_on_the_scale_of_the_fullest_bin(printed):
    instance = vp.read(pd.DataFrame({"Duration": [40, 30]}), split=2)
    goals = {"balance": vp.GoalValue(Fraction(4, 7), 0)}
    [page] = printed((instance, packed(instance, [0], [1], goals=goals)))
    assert re.findall(r"Purchase|offcut|load \| \d+", words(page)) == ["load | 40", "load | 30"]
    hatched = [box.get_width() for box in page.patches if box.get_hatch()]
    assert hatched == [0, pytest.approx(max(box.get_width() for box in page.patches) / 4)]
