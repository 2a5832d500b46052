import io
from datetime import datetime, time
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from nextleg import InputError
from nextleg.tables.reader import read_table
from nextleg.tables.writer import write_table
from tests.support.sites import ZONE, at

CLEAN = "id,weight_kg,due\n007,1030.5,2025-03-31 14:30\nSøby Å,2,2025-04-01 09:00\n"
EXPECTED = (["007", "Søby Å"], [1030.5, 2], [at("2025-03-31 14:30"), at("2025-04-01 09:00")])
SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("Å", "A\u030a").encode(),
    "no-break space": CLEAN.replace("y Å", "y\xa0Å").encode(),
    "Windows lines": CLEAN.replace("\n", "\r\n").encode(),
    "old Mac lines": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace("1030.5", "1.030,5").encode(),
    "separator line": f"sep=;\n{CLEAN.replace(',', ';')}".encode(),
    "padding": CLEAN.replace(",", " , ").encode(),
    "quoted after a space": CLEAN.replace(",1030.5", ', "1,030.5"').encode(),
    "header spelling": CLEAN.replace("id,weight_kg,due", " ID,Weight (kg),DUE").encode(),
    "title": f"Orders, by id\n\n{CLEAN}".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n").encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
}


def read(source, timezone=ZONE, **options):
    columns = ("id", "weight_kg", "due")
    return read_table(source, name="orders.csv", required=columns, timezone=timezone, **options)


def values(table):
    return table.ids("id"), table.numbers("weight_kg").tolist(), table.instants("due").tolist()


def workbook(*rows, stray_cell=None):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    if stray_cell:
        sheet[stray_cell] = "x"
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("form", SAVED_AS)
def test_however_a_table_was_saved_it_reads_the_same(form):
    assert values(read(SAVED_AS[form])) == EXPECTED


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns():
    saved = workbook(
        ["Orders"],
        ["Id", "Weight kg", "Due"],
        ["007", 1030.5, datetime.fromisoformat("2025-03-31 14:30")],
        [],
        ["Søby Å", "2", "1.4.2025 9:00"],
    )
    assert values(read(saved)) == EXPECTED
    assert read(saved).row_numbers.tolist() == [3, 5]


def test_a_workbooks_numbers_are_exact_and_its_text_is_read_as_typed():
    saved = workbook(
        ["id", "weight_kg", "due"], [12, 1.234, time(9)], [13, "1.200", "9"], [14, "0,5", "9"]
    )
    assert read(saved).text("id") == ["12", "13", "14"]
    assert read(saved).numbers("weight_kg").tolist() == [1.234, 1200, 0.5]


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?"])
def test_a_failed_formula_is_named_and_takes_no_default(error):
    saved = workbook(["id", "weight_kg", "due", "other"], ["a", 1, None, error], ["b", error])
    with pytest.raises(InputError, match=f"row 3: weight_kg is the formula error {error}"):
        read(saved)
    lenient = read(saved, lenient=True)
    assert (lenient.text("id"), lenient.malformed_rows) == (["a"], 1)
    with pytest.raises(InputError, match=f"row 2: weight_kg {error}"):
        read(f"id,weight_kg,due\nb,{error},".encode()).numbers("weight_kg", default=0)


def test_a_stray_cell_in_a_sheets_far_corner_is_refused_before_it_fills_memory():
    with pytest.raises(InputError, match="spans too many cells"):
        read(workbook(["id", "weight_kg", "due"], stray_cell="XFD1048576"))


@pytest.mark.parametrize("name", ["table.csv", "table.parquet"])
def test_what_is_written_reads_back(tmp_path, name):
    columns = {"id": ['a,"b"', "007"], "weight_kg": [1.234, None], "due": ["", ""]}
    write_table(tmp_path / name, columns)
    table = read(tmp_path / name)
    assert table.text("id") == columns["id"]
    assert table.numbers("weight_kg", default=-1).tolist() == [1.234, -1]


@pytest.mark.parametrize(
    ("zone", "code_page", "word"),
    [
        ("Europe/Warsaw", "cp1250", "Łódź"),
        ("Europe/Kyiv", "cp1251", "Полтава"),
        ("Asia/Tokyo", "cp932", "東京"),
        ("Asia/Tokyo", "cp932", "ヤマダ"),
    ],
)
def test_the_sites_zone_picks_the_code_page_and_a_misfit_is_refused(zone, code_page, word):
    saved = CLEAN.replace("Søby Å", word).encode(code_page)
    assert read(saved, ZoneInfo(zone)).text("id")[1] == word
    with pytest.raises(InputError, match="line 3: cannot tell the text's encoding"):
        read(saved)


@pytest.mark.parametrize("word", ["“A”", "A–B–C", "“l\u2019œuf”", "Šiška"])
def test_western_quotes_and_dashes_are_no_misfit(word):
    assert read(CLEAN.replace("Søby Å", word).encode("cp1252")).text("id")[1] == word


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        (b"", "orders.csv: the file is empty"),
        (b"id,due\n", "no column named weight_kg; the header is 'id, due'"),
        (b"id,weight_kg,due,ID\n", "row 1: two columns are named id"),
        (b"id,weight_kg,due\na,1,5,2025-03-31\n", "row 2: 4 cells under a header of 3"),
        (b'id,weight_kg,due\na,1,"2025-03-31\nb,1,2025-03-31\n', "row 2: a quote opens"),
        (b"id,weight_kg,due\n\na,1,2025-03-31\na,1,2025-03-31\n", "row 4: id a is also in row 3"),
        (b"id,weight_kg,due\na,heavy,2025-03-31\n", "row 2: weight_kg heavy is not a number"),
        (b"id,weight_kg,due\na,1\n", "row 2: due is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"ab" * 50, "not a text file"),
        (b"PK\x03\x04 cut off", "not a readable workbook"),
        (b"PAR1 cut off", "not a readable Parquet table"),
    ],
)
def test_a_fault_is_named_with_its_place(saved, message):
    with pytest.raises(InputError, match=message):
        values(read(saved))


@pytest.mark.parametrize("odd_row", ["", "short,1\n", '"two\nlines",1,2025-03-31\n'])
def test_a_long_file_numbers_its_rows_like_a_short_one(odd_row):
    rows = "a,1,2025-03-31\n" * 20_000
    table = read(f"Title\nid,weight_kg,due\n{odd_row}{rows}\nb,heavy,2025-03-31\n".encode())
    with pytest.raises(InputError, match=f"row {20_004 + bool(odd_row)}: weight_kg heavy"):
        table.numbers("weight_kg")


def test_a_lenient_table_counts_and_marks_what_it_cannot_read():
    table = read(b"id,weight_kg,due\na,heavy,soon\nb,1,2,3,4\n", lenient=True)
    assert (len(table), table.malformed_rows) == (1, 1)
    assert str(values(table)) == "(['a'], [nan], [nan])"
