"""The plan to print."""

import re
import sys
from fractions import Fraction
from itertools import pairwise

import pandas as pd
import pytest

import vpsolver as vp
from tests.plots import pdf_reader
from vpsolver.plots.pdf_plan import to_pdf
from vpsolver.reports.cutting_plan import make_plan

matplotlib = pytest.importorskip("matplotlib")
pytestmark = pytest.mark.filterwarnings("error")

TIMES = "\N{MULTIPLICATION SIGN}"


def packed(instance, *bins, goals=()):
    """Return a result with one bin of type 0 for each list of items."""
    patterns = tuple(vp.Pattern(1, 0, tuple(items), (0,) * len(items)) for items in bins)
    return vp.Result(vp.Status.FEASIBLE, len(bins), 0, patterns, goals=dict(goals))


def printed(*solved):
    """Return the pages, having checked that no text leaves its page or runs into another."""
    found = pdf_reader.read(to_pdf([(pair[0], make_plan(*pair)) for pair in solved]))
    for page in found:
        spans = sorted((t.y, t.x, t.x + t.width) for t in page.texts if not t.turned)
        assert all(30 < y < 812 and 40 < start <= end < 555 for y, start, end in spans)
        assert all(a[2] < b[1] for a, b in pairwise(spans) if a[0] == b[0])
    return found


def words(*some):
    return " | ".join(text.text for page in some for text in page.texts)


def bar_boxes(page):
    return [box for box in page.boxes if box.height > 20]


def test_the_purchase_list_comes_first_and_lengths_are_in_the_users_notation():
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


def test_a_bar_is_to_scale_and_needs_no_colour():
    instance = vp.Instance(1000, [500, 250, 1], [1, 1, 100])
    [page] = printed((instance, packed(instance, [0, 1, *[2] * 100])))
    whole = max(box.width for box in bar_boxes(page))
    looks = {round(1000 * box.width / whole): box.look for box in bar_boxes(page)}
    assert looks == {1000: "outline", 500: 0.89, 250: 0.89, 100: 0.7, 150: "hatched"}
    assert f"100 {TIMES} | 1 | offcut" in words(page)
    assert "#" not in words(page)


def test_every_pattern_is_printed_and_none_is_split():
    instance = vp.Instance(999, range(500, 540))
    found = printed((instance, packed(instance, *([item] for item in range(40)))))
    assert re.findall(r"Pattern (\d+)", words(*found)) == list(map(str, range(40)))
    assert all(words(page).count("Pattern") == words(page).count("| offcut") for page in found)


def test_a_pattern_longer_than_a_page_goes_on():
    instance = vp.Instance(10**6, range(1, 71), names=[f"p{k}" for k in range(70)])
    first, second = printed((instance, packed(instance, range(70))))
    assert words(second).startswith("Pattern 0: 1 bin of 1000000 (continued)")
    assert len(re.findall(r"\bp\d+", words(first, second))) == 70


def test_long_names_are_wrapped_and_each_dimension_has_a_bar():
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
    assert {"CPU", "RAM", "2.5; 3", "4.5; 31"} <= set(words(page).split(" | "))


def test_each_instance_starts_a_page_and_one_without_a_packing_says_why():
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
    [page, *_] = pdf_reader.read(one.read_bytes())
    assert page.texts[0].text == "</svg>$\\frac$"


def test_without_matplotlib_an_old_plan_is_kept(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    (path := tmp_path / "plan.pdf").write_text("old")
    instance = vp.Instance(9, [4])
    with pytest.raises(vp.SolverError, match="matplotlib"):
        vp.write_plan(instance, packed(instance, [0]), path)
    assert path.read_text() == "old"


def test_a_split_shows_loads_on_the_scale_of_the_fullest_bin():
    instance = vp.read(pd.DataFrame({"Duration": [40, 30]}), split=2)
    goals = {"balance": vp.GoalValue(Fraction(4, 7), 0)}
    [page] = printed((instance, packed(instance, [0], [1], goals=goals)))
    assert re.findall(r"Purchase|offcut|load \| \d+", words(page)) == ["load | 40", "load | 30"]
    hatched = [box.width for box in page.boxes if box.look == "hatched"]
    assert hatched == [pytest.approx(max(box.width for box in page.boxes) / 4)]


def test_each_materials_patterns_stand_together_under_their_numbers_in_the_table():
    woods = ["oak", "ash", None, "oak", "ash", "oak"]
    instance = vp.Instance(99, range(90, 96), classes=woods, max_classes=1)
    result = packed(instance, [2], [1], [0], [4], [3], [5])
    text = words(*printed((instance, result)))
    assert re.findall(r"Pattern \d|[\w ]+: \d bins? in", text) == [
        *[" oak: 3 bins in", "Pattern 2", "Pattern 4", "Pattern 5"],
        *[" ash: 2 bins in", "Pattern 1", "Pattern 3"],
        *[" No material: 1 bin in", "Pattern 0"],
    ]
    on_paper = re.findall(rf"Pattern (\d).*?1 {TIMES} \| (\d+)", text)
    in_table = [(str(row["pattern"]), str(row["size"])) for row in vp.plan_rows(instance, result)]
    assert sorted(on_paper) == in_table


def test_a_materials_heading_stays_on_the_page_of_its_first_pattern():
    instance = vp.Instance(99, range(50, 80), classes=range(30), max_classes=1)
    found = printed((instance, packed(instance, *([item] for item in range(30)))))
    counts = [(words(page).count("in 1 pattern"), words(page).count("Pattern")) for page in found]
    assert all(headings == patterns for headings, patterns in counts)
    assert sum(headings for headings, _ in counts) == 30


def test_sizes_have_their_unit():
    instance = vp.read(pd.DataFrame({"Part": ["jamb"], "Length (cm)": [198.5]}), capacity=240)
    text = words(*printed((instance, packed(instance, [0]))))
    assert "Sizes are in cm." in text
    assert "Pattern 0: 1 bin of 240 cm" in text
    assert "198.5 cm | jamb | offcut | 41.5 cm" in text


def test_the_length_to_buy_comes_first_and_the_trim_and_the_rounding_are_told():
    cuts = pd.DataFrame({"Length (mm)": [1201]})
    instance = vp.read(cuts, capacity=3000, trim=25, round_to=10)
    text = words(*printed((instance, packed(instance, [0]))))
    assert re.search(r"buy \| capacity \| usable \|.*? 1 \| 3000 mm \| 2970 mm", text)
    assert "Pattern 0: 1 bin of 3000 mm" in text
    assert "a trim of 25 mm" in text
    assert "rounded up to multiples of 10 mm" in text


def test_two_sizes_do_not_read_as_one_number():
    instance = vp.Instance([32, 128000], [[2, 500]])
    text = words(*printed((instance, packed(instance, [0]))))
    assert not re.search(r"\d, \d{3}", text)
    assert "Pattern 0: 1 bin of (32; 128000)" in text


def test_no_piece_is_a_blank_box():
    instance = vp.Instance(6000, [4000, 150, 70, 20], [1, 2, 3, 9])
    [page] = printed((instance, packed(instance, [0, 1, 1, 2, 2, 2, *[3] * 9])))
    pieces = [box for box in bar_boxes(page) if isinstance(box.look, float)]
    dots = [box for box in page.boxes if box.look == 0 and box.width == box.height]

    def marks(piece):
        def inside(mark):
            return 0 < mark.x - piece.x < piece.width and 0 < mark.y - piece.y < piece.height

        return [text.text for text in page.texts if inside(text)] + ["." for d in dots if inside(d)]

    assert list(map(marks, pieces)) == [["4000"], ["150"], ["150"], *[["."]] * 4]
    assert all(piece.look < 1 for piece in pieces)


@pytest.mark.parametrize(
    ("name", "seen", "num_drawn"),
    [
        ("полка", "полка", 5),
        ("天板", "天板", 2),
        ("cafe\u0301", "cafe\u0301", 1),
        ("\u05d0\u05d1 12 \u05d2", "\u05d2 12 \u05d1\u05d0", 1),
        ("a\udc80", "a\\udc80", 7),
    ],
)
def test_a_name_in_any_script_is_drawn_and_can_be_found(name, seen, num_drawn):
    from vpsolver.plots import fonts

    if fonts.drawable(seen) != seen:
        pytest.skip("no installed font has this script")
    instance = vp.Instance(9, [4], names=[name])
    [page] = printed((instance, packed(instance, [0])))
    assert [text.num_drawn for text in page.texts if text.text == seen] == [num_drawn] * 2


def test_the_glyphs_may_fill_several_fonts():
    names = ["".join(map(chr, range(start, start + 40))) for start in range(0x100, 0x178, 40)]
    instance = vp.Instance(9, [1, 2, 3], names=names)
    assert set(names) <= set(words(*printed((instance, packed(instance, [0, 1, 2])))).split(" | "))


def test_a_character_is_laid_out_once_however_many_patterns_there_are(monkeypatch):
    from matplotlib.font_manager import fontManager

    def num_lookups(num_patterns):
        instance = vp.Instance(999, range(500, 500 + num_patterns))
        calls.clear()
        result = packed(instance, *([item] for item in range(num_patterns)))
        to_pdf([(instance, make_plan(instance, result))])
        return len(calls)

    calls, findfont = [], fontManager.findfont
    monkeypatch.setattr(
        fontManager, "findfont", lambda *args, **kw: calls.append(args) or findfont(*args, **kw)
    )
    few = num_lookups(10)
    assert 0 < num_lookups(60) < 1.2 * few
