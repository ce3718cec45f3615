import codecs
import csv
import gzip
import inspect
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import vpsolver as vp
from vpsolver.formats import reading
from vpsolver.formats.options import ReadOptions

FOLDER = Path(__file__).parents[2] / "instances"
SAMPLES = sorted(path for path in FOLDER.iterdir() if path.suffix not in (".md", ".csv", ".xlsx"))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_encodings_and_line_ends(load, refusal, mark, encoding, line_end):
    def encoded(text):
        return mark + text.replace("\n", line_end).encode(encoding)

    text = '{"capacity": 8,\n"weights": [4],\n"names": ["étagère"]}\n'
    assert load("a.json", encoded(text)).names == ("étagère",)
    assert load("a.txt", encoded("2\n8\n\n4\n3\n\x1a")).weights == ((4,), (3,))
    assert refusal("a.txt", encoded("2\n8\n\n4\nx\n")).startswith("a.txt, line 5: ")


@pytest.mark.parametrize(
    ("word", "value"),
    [("0.1", Fraction(1, 10)), (".5", Fraction(1, 2)), ("2.", 2), ("+3", 3), ("25e-1", 2.5)],
)
def test_numbers_are_exact(load, word, value):
    assert load("a.vbp", f"1 8 1 {word} 1").weights == ((value,),)


@pytest.mark.parametrize("word", ["nan", "inf", "1_0", "1,5", "0x1", "1/2", "\u0663", "\u00b2"])
def test_words_that_are_not_decimals(refusal, word):
    expected = f"a.vbp, line 1: the weight of item 0 must be a number, not {word!r}"
    assert refusal("a.vbp", f"1 80 1 {word} 1").startswith(expected)


@pytest.mark.parametrize("word", ["9" * 5000, "1e999999999", "1e" + "9" * 30], ids=len)
def test_huge_numbers(refusal, word):
    assert "the capacity has more than 100 digits" in refusal("a.vbp", f"1 {word} 0")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "the file is empty"),
        (gzip.compress(b"1\n8\n4\n"), "the file is not text"),
        (codecs.BOM_UTF16_LE + b"1", "the file is not text"),
        ("Dear reader,\nhello\n", "the format is not recognised"),
    ],
    ids=["empty", "blank", "gzip", "cut UTF-16", "prose"],
)
def test_files_that_hold_no_instance(refusal, content, cause):
    assert refusal("a.txt", content).startswith(f"a.txt: {cause}")


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(vp.InputError, match=r"absent\.vbp: the file cannot be read"):
        vp.read(tmp_path / "absent.vbp")
    with pytest.raises(vp.InputError, match="this is a folder"):
        vp.read(tmp_path)
    with pytest.raises(vp.InputError, match="path must name a file"):
        vp.read(None)


@pytest.mark.parametrize("name", [path.name for path in SAMPLES])
def test_content_decides_without_a_suffix(tmp_path, name):
    original = FOLDER / name
    copy = tmp_path / original.stem
    copy.write_bytes(original.read_bytes())
    assert vp.read_all(copy) == vp.read_all(original)


def test_a_workbook_is_known_without_its_suffix(load):
    original = FOLDER / "rebar.xlsx"
    assert load("rebar", original.read_bytes(), capacity=12) == vp.read(original, capacity=12)


def test_format_overrides_suffix_and_content(load, refusal):
    assert load("a.VBP", "1\n8\n1\n4 3\n").demands == (3,)
    assert load("a.json", "1\n8\n1\n4 3\n", format="vbp").demands == (3,)
    assert "(read as bpplib; format= or --format" in refusal("a.txt", "2\n8\n1\n4 3\n")
    assert "the format 'xls' is unknown" in refusal("a.txt", "1", format="xls")


@given(sample=st.sampled_from(SAMPLES), choices=st.data())
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, sample, choices):
    text = sample.read_text()
    start = choices.draw(st.integers(0, len(text)))
    end = choices.draw(st.integers(start, len(text)))
    patch = choices.draw(st.text('019-.e \n{}[]",;$', max_size=3))
    path = tmp_path_factory.getbasetemp() / sample.name
    path.write_text(text[:start] + patch + text[end:])
    with suppress(vp.InputError):
        assert vp.read_all(path)


def test_every_public_instance_reads_under_its_known_name(data):
    tables = sorted(data.glob("*/known.csv"))
    assert tables
    for table in tables:
        files = [path for path in table.parent.iterdir() if path.suffix != ".csv"]
        names = [instance.name for path in files for instance in vp.read_all(path)]
        known = [row["name"] for row in csv.DictReader(table.read_text().splitlines())]
        assert sorted(names) == sorted(known)


@pytest.mark.parametrize("function", [vp.read, vp.read_all])
def test_every_keyword_reaches_the_options_object(function, monkeypatch):
    _, *parameters = inspect.signature(function).parameters.values()
    assert all(getattr(ReadOptions(), one.name) == one.default for one in parameters)
    monkeypatch.setattr(reading, "ReadOptions", dict)
    monkeypatch.setattr(reading, "read_with", lambda path, keywords: [keywords])
    given = {one.name: object() for one in parameters}
    assert function("a.csv", **given) in (given, [given])
