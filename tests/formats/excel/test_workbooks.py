import datetime
import io
import struct
import sys
import zipfile
from fractions import Fraction

import openpyxl
import pytest

import vpsolver as vp
from vpsolver.formats.excel import archive

SHEET = "xl/worksheets/sheet1.xml"
PARTS = [["Part", "Length", "Qty"], ["rail", 0.1, 3], ["stile", 1.2, 2]]
EXPECTED = vp.Instance(2, [Fraction(1, 10), 1.2], [3, 2], names=["rail", "stile"], name="a")


def workbook(rows=PARTS, change=lambda sheet: None, **others):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, own in {"Parts": rows, **others}.items():
        sheet = book.create_sheet(title)
        for row in own:
            sheet.append(row)
    change(book["Parts"])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(parts):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return stream.getvalue()


def edited(data, old, new, part=SHEET):
    """Change the XML, to say what openpyxl itself never writes."""
    with zipfile.ZipFile(io.BytesIO(data)) as file:
        parts = {name: file.read(name).decode().replace(" />", "/>") for name in file.namelist()}
    parts[part] = parts[part].replace("<v></v>", "<v/>")
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new)})


@pytest.mark.parametrize("name", ["a.xlsx", "a.XLSM", "a.csv", "a"])
def test_a_title_and_numbers_as_text(load, name):
    rows = [[None, "Doors"], [], [None, *PARTS[0]], [None, *PARTS[1]], [None, "stile", " 1,2", "2"]]
    data = workbook(rows, lambda sheet: sheet.merge_cells("B1:D1"))
    assert load(name, data, capacity=2) == EXPECTED


def test_sheets_are_chosen_by_name(load, refusal):
    data = workbook([["Read me"]], Cuts=PARTS, Stock=[["Length", "Price"], [2, 1.125]])
    instance = load("a.xlsx", data, sheet="cuts", bins="a.xlsx", bins_sheet="Stock")
    assert instance == EXPECTED.replace(bins=[vp.BinType(2, 1.125)])
    message = refusal("a.xlsx", data, sheet="Cut")
    assert message == "a.xlsx: no sheet is called 'Cut': there are 'Parts', 'Cuts', 'Stock'"
    assert "the table is on another sheet" in refusal("a.xlsx", data, capacity=2)
    assert "holds the items" in refusal("a.xlsx", data, bins="a.xlsx")
    assert "give --bins" in refusal("a.xlsx", data, bins_sheet="Stock")
    assert "not a workbook" in refusal("a.csv", "size\n5", sheet="Cuts")


def test_a_hidden_sheet_is_not_the_default(load):
    def hide(sheet):
        sheet.sheet_state, sheet.parent.active = "hidden", 1

    assert load("a.xlsx", workbook([["size"], [1]], hide, New=PARTS), capacity=2) == EXPECTED


def test_a_formula_is_read_by_its_stored_value(load, refusal, caplog):
    data = workbook([["size", "qty"], ["=0.1*3", 3]])
    cause = "a.xlsx, sheet 'Parts', cell A2: the value of 'size' is a formula without a stored"
    assert refusal("a.xlsx", data, capacity=1).startswith(cause)
    assert refusal("a.xlsx", edited(data, "<v/>", "<v>0</v>"), capacity=1).startswith(cause)
    stored = edited(data, "<v/>", "<v>0.30000000000000004</v>")
    assert load("a.xlsx", stored, capacity=1).weights == ((Fraction(3, 10),),)
    assert "cell A2: 'size' is rounded to the 15 digits" in caplog.text


def test_a_zero_that_a_spreadsheet_computed_is_kept(load):
    data = edited(workbook([["size", "qty"], [1, "=2-2"]]), "<v/>", "<v>0</v>")
    data = edited(data, 'fullCalcOnLoad="1"', "", "xl/workbook.xml")
    assert load("a.xlsx", data, capacity=1).demands == (0,)


def test_bad_cells_are_named(refusal):
    day = datetime.date(2026, 1, 2)
    rows = [PARTS[0], ["a", day, 1], ["#N/A", 1, 1], ["c", 1, "#DIV/0!"], ["d", 1, 1, None, 7]]
    lines = refusal("a.xlsx", workbook(rows), capacity=2).split("\n")
    causes = [
        "B2: the value of 'Length' is 2026-01-02, which is a date",
        "A3: the value of 'Part' is the spreadsheet's error #N/A",
        "C4: the value of 'Qty' is the spreadsheet's error #DIV/0!",
        "E5: the number 7 is in a column without a heading",
    ]
    for line, cause in zip(lines, causes, strict=True):
        assert line.startswith(f"a.xlsx, sheet 'Parts', cell {cause}")


def test_merged_text_holds_for_each_row_and_a_merged_number_is_refused(load, refusal):
    rows = [["Material", "Length", "Qty"], ["oak", 5, 2], [None, 4, 1], ["ash", 3, 1]]
    data = workbook(rows, lambda sheet: sheet.merge_cells("A2:A3"))
    assert load("a.xlsx", data, capacity=9).classes == ("oak", "oak", "ash")
    data = workbook(rows, lambda sheet: sheet.merge_cells("C2:C3"))
    assert "cell C3: the value of 'Qty' is merged" in refusal("a.xlsx", data, capacity=9)


def test_hidden_cells_are_read_with_a_warning(load, caplog):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True

    assert load("a.xlsx", workbook(change=hide), capacity=2) == EXPECTED
    assert "hidden rows are read like any others (3)" in caplog.text
    assert "hidden columns are read like any others (C)" in caplog.text


def test_a_number_shown_as_a_fraction_is_reported_as_one(load):
    def show(sheet):
        sheet["A2"].number_format = "# ??/16"

    assert "28 1/2" in load("a.xlsx", workbook([["size"], [28.5]], show), capacity=96)._repr_html_()


def test_a_false_claim_about_the_sheets_extent(load, refusal):
    assert load("a.xlsx", edited(workbook(), "A1:C3", "A1:A1"), capacity=2) == EXPECTED
    message = refusal("a.xlsx", edited(workbook(), "A1:C3", "A1:XFD1048576"), capacity=2)
    assert "claims 17,179,869,184 cells" in message


def test_a_workbook_that_unpacks_past_the_limit_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(archive, "MAX_FILE_BYTES", 10**5)
    data = edited(workbook(), "<sheetData>", "<sheetData>" + " " * 10**6)
    size = zipfile.ZipFile(io.BytesIO(data)).getinfo(SHEET).file_size
    for content in data, data.replace(struct.pack("<I", size), struct.pack("<I", 100)):
        assert "unpacks to more than the limit" in refusal("a.xlsx", content, capacity=2)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xls", lambda: archive._COMPOUND + bytes(99), "an old .xls workbook"),
        ("a.xlsx", lambda: archive._COMPOUND + "EncryptedPackage".encode("utf-16-le"), "password"),
        ("a.ods", lambda: zipped({"mimetype": "", "content.xml": ""}), "OpenDocument"),
        ("a.xlsb", lambda: zipped({"xl/workbook.bin": ""}), "binary .xlsb"),
        ("a.zip", lambda: zipped({"a.csv": "size\n5"}), "unpack or export it"),
        ("a.xlsx", lambda: "size\n5", "give --format csv"),
        ("a.xlsx", lambda: workbook()[:-200], "damaged"),
        ("a.xlsx", lambda: edited(workbook(), "</sheetData>", ""), "damaged"),
        (
            "a.xlsx",
            lambda: edited(workbook(), "<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
            "damaged",
        ),
        ("a.xlsx", lambda: workbook([]), "the sheet is empty"),
    ],
)
def test_other_files_get_a_clear_message(refusal, name, content, message):
    assert message in refusal(name, content(), capacity=2)


def test_without_the_library_the_extra_is_named(refusal, monkeypatch):
    data = workbook()
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "[excel]" in refusal("a.xlsx", data, capacity=2)
    with pytest.raises(vp.InputError, match=r"\[excel\]"):
        vp.write(EXPECTED, "b.xlsx")


def test_an_instance_and_its_bins_survive_a_workbook(tmp_path):
    instance = vp.Instance(
        bins=[vp.BinType(10**16 + 1, 0.07, 3), vp.BinType(9.95)],
        weights=[0.1, 10**15 + 1, 9.9, 2],
        names=["=1+1", "'=a", "007", "#N/A"],
        conflicts=[(0, 1)],
        name="a",
    )
    vp.write(instance, tmp_path / "a.xlsx", bins_path=tmp_path / "bins.xlsx")
    assert vp.read(tmp_path / "a.xlsx", bins=tmp_path / "bins.xlsx") == instance


def test_a_plan_has_numbers_and_names_that_stay_text(tmp_path):
    instance = vp.Instance(0.3, [0.1], [3], names=["=SUM(A1)"])
    result = vp.solve(instance)
    vp.write_plan(instance, result, tmp_path / "plan.xlsx")
    headings, row = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Plan"].iter_rows()
    cells = {heading.value: cell for heading, cell in zip(headings, row, strict=True)}
    assert list(cells) == list(vp.plan_rows(instance, result)[0])
    assert (cells["name"].value, cells["name"].data_type) == ("=SUM(A1)", "s")
    assert [cells[key].value for key in ("size", "copies", "waste")] == [0.1, 3, 0]
    with pytest.raises(vp.InputError, match="control character"):
        vp.write_plan(instance.replace(names=["a\x07"]), result, tmp_path / "bad.xlsx")


@pytest.mark.parametrize("number", [27, 31, 36, 50, 56, 58, 71])
def test_a_built_in_east_asian_date_is_a_date(refusal, number):
    def as_date(sheet):
        sheet["B2"].number_format = "d-mmm"

    data = workbook([["size", "qty"], [1, 46000]], as_date)
    data = edited(data, 'numFmtId="16"', f'numFmtId="{number}"', "xl/styles.xml")
    assert "cell B2: the value of 'qty' is 2025-12-09, which is a date" in refusal(
        "a.xlsx", data, capacity=2
    )


def test_a_count_whose_format_shows_a_year_or_a_word(load, refusal, caplog):
    def shown_as(code):
        def change(sheet):
            sheet["B2"].number_format = code

        return workbook([["size", "qty"], [1, 46000]], change)

    assert "which is a date" in refusal("a.xlsx", shown_as('[$-411]ggge"年"'), capacity=2)
    assert load("a.xlsx", shown_as('0" Stk"'), capacity=2).demands == (46000,)
    assert not caplog.text
    load("a.xlsx", shown_as('0" doz"'), capacity=2)
    assert "shows 'doz', which is not read as a unit" in caplog.text


def merged(*ranges):
    def merge(sheet):
        for cells in ranges:
            sheet.merge_cells(cells)

    return merge


TWO_ROWS = [
    ["Part", "Length", "Qty", "Cut"],
    ["rail", 0.1, 3, "square"],
    [None, None, None, "mitred"],
    ["stile", 1.2, 2, "square"],
]


def test_a_part_may_span_rows_that_are_merged_alike(load):
    data = workbook(TWO_ROWS, merged("A2:A3", "B2:B3", "C2:C3"))
    assert load("a.xlsx", data, capacity=2) == EXPECTED


def test_rows_without_a_quantity_may_each_be_a_part(refusal):
    rows = [["Part", "Length", "Room"], ["sill", 1, "hall"], [None, None, "den"]]
    data = workbook(rows, merged("A2:A3", "B2:B3"))
    assert "is merged with the cell above" in refusal("a.xlsx", data, capacity=2)


def test_numbers_that_two_parts_share_are_still_in_doubt(refusal):
    for heading in "Part", "Teil":
        rows = [[heading, *TWO_ROWS[0][1:]], TWO_ROWS[1], ["post", None, None, "mitred"]]
        data = workbook(rows, merged("B2:B3", "C2:C3"))
        assert "is merged with the cell above" in refusal("a.xlsx", data, capacity=2)


NOTES = [["Doors for the hall"], ["Order", 4711], ["Length", "in metres"], ["Cut square."]]


@pytest.mark.parametrize("first", [NOTES, [], [["Notes"], [1, "cut"], [2, "sand"], [3, "ship"]]])
def test_the_one_table_after_a_page_of_notes_is_read(load, caplog, first):
    data = workbook(first, Cuts=PARTS, Thanks=[["Thank you"]])
    assert load("a.xlsx", data, capacity=2) == EXPECTED
    assert "sheet 'Cuts': this sheet is read, since 'Parts' holds no table" in caplog.text


def test_the_bins_may_follow_a_page_of_notes(load, tmp_path):
    (tmp_path / "b.xlsx").write_bytes(workbook(NOTES, Stock=[["Capacity"], [2]]))
    assert load("a.xlsx", workbook(), bins="b.xlsx") == EXPECTED


def test_the_sheet_of_the_bins_is_not_taken_for_the_items(load):
    data = workbook(NOTES, Stock=[["Length"], [2]], Cuts=PARTS)
    assert load("a.xlsx", data, bins="a.xlsx", bins_sheet="stock") == EXPECTED


@pytest.mark.parametrize("first", [[["Länge", "Anzahl"], [1, 2]], PARTS[:1], NOTES])
def test_no_sheet_that_may_hold_the_items_is_passed_over(refusal, first):
    others = {"Teile": [["Länge", "Anzahl"], [1, 2]]} if first is NOTES else {}
    data = workbook(first, Stock=[["Length"], [2]], **others)
    assert refusal("a.xlsx", data, capacity=2).startswith("a.xlsx, sheet 'Parts'")
