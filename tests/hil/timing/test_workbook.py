from datetime import datetime, timedelta
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from openpyxl import Workbook

from controller.errors import InputError
from hil.timing.limits import MAX_ROWS
from hil.timing.load import load_timing
from tests.hil.timing.synthetic import clock, loaded_laps, race, true_laps

RACE = race()
HEADER = ["Car", "Lap", "Lap time", "Pit"]


def saved(book, folder):
    book.save(folder / "synthetic.xlsx")
    return folder / "synthetic.xlsx"


@pytest.mark.parametrize(
    "spell",
    [
        clock,
        lambda ms: ms / 1000,
        lambda ms: timedelta(milliseconds=ms),
        lambda ms: (datetime.min + timedelta(milliseconds=ms)).time(),
    ],
)
def test_text_number_and_time_cells_give_the_same_race(tmp_path, spell):
    book = Workbook()
    book.active.append(["Notes on a synthetic race"])
    sheet = book.create_sheet("Laps")
    for row in (["Title"], [], HEADER, *([lap.car, lap.lap, spell(lap.time_ms), lap.pit_in] for lap in RACE)):
        sheet.append(row)
    assert loaded_laps(load_timing(saved(book, tmp_path))) == true_laps(RACE)


def test_cells_are_read_as_the_sheet_shows_them(tmp_path):
    book = Workbook()
    book.active.append(HEADER)
    book.active.append([1, 1, 92.345 / 86_400])
    book.active["A2"].number_format, book.active["C2"].number_format = "00", "m:ss.000"
    assert loaded_laps(load_timing(saved(book, tmp_path))) == [("01", 1, 92_345, 92_345, False, False)]


def test_two_sheets_of_laps_are_refused_by_name(tmp_path):
    book = Workbook()
    for name in ("Heat", "Final"):
        book.create_sheet(name).append(HEADER)
    with pytest.raises(InputError, match="'Heat', 'Final' all hold laps"):
        load_timing(saved(book, tmp_path))


def test_cell_far_to_the_right_is_refused(tmp_path):
    book = Workbook()
    book.active["XFD1"] = 1
    with pytest.raises(InputError, match="line 1: is beyond the limit"):
        load_timing(saved(book, tmp_path))


@pytest.mark.parametrize(
    ("part", "piece", "count", "message"),
    [
        ("xl/worksheets/sheet1.xml", b" " * 10**6, 101, "unpacks to more than the limit"),
        ("xl/sharedStrings.xml", b" " * 10**6, 11, "of text and styles"),
        ("xl/worksheets/sheet1.xml", b"<row></row>" * MAX_ROWS, 2, "more rows than the limit"),
        ("other.txt", b"text", 1, "not a readable xlsx workbook"),
    ],
    ids=["sheet", "strings", "rows", "no workbook"],
)
def test_small_archive_that_is_huge_inside_or_no_workbook_is_refused(tmp_path, part, piece, count, message):
    path = tmp_path / "synthetic.xlsx"
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive, archive.open(part, "w") as file:
        file.writelines([piece] * count)
    with pytest.raises(InputError, match=message):
        load_timing(path)


def test_old_workbook_is_refused_with_the_way_out(tmp_path):
    path = tmp_path / "synthetic.xls"
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(InputError, match="save it as xlsx or CSV"):
        load_timing(path)
