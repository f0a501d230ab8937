from datetime import datetime

import openpyxl
import pytest

from abm.core.errors import ShrublandError
from abm.io.tables import read_table

PLANTS = [["Plot 7"], [], ["x", "y", "seen"], [1.234, 2, datetime(2021, 8, 19)], ["0,5", 4, None]]


def workbook(path, change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


def test_the_sheet_with_the_expected_columns_is_read(tmp_path, notices):
    path = workbook(tmp_path / "a.xlsx", About=[["who", "when"], ["me", 2021]], Plants=PLANTS)
    table = read_table(path, expected=["x", "y"])
    assert table.find("x").numbers().tolist() == [1.234, 0.5]
    assert table.find("seen").text().tolist() == ["2021-08-19", ""]
    assert table.place(1) == 'a.xlsx, sheet "Plants", row 5'
    assert '"Plants" was read' in notices[0].text


def test_a_choice_between_like_sheets_is_announced_and_can_be_made(tmp_path, notices):
    path = workbook(tmp_path / "a.xlsx", North=PLANTS, South=[["x", "y"], [9, 9]])
    assert len(read_table(path, expected=["x", "y"])) == 2
    assert notices[0].level == "warning" and "South" in notices[0].text
    assert len(read_table(path, sheet="south")) == 1
    with pytest.raises(ShrublandError, match="Choose from: North, South"):
        read_table(path, sheet="East")


def test_a_cell_merged_downwards_fills_its_rows(tmp_path):
    rows = [["species", "x"], ["sage", 1], [None, 2]]
    path = workbook(tmp_path / "a.xlsx", lambda book: book["S"].merge_cells("A2:A3"), S=rows)
    assert read_table(path).find("species").text().tolist() == ["sage", "sage"]


def test_a_stray_cell_far_away_is_refused_before_memory_is_taken(tmp_path):
    path = workbook(tmp_path / "a.xlsx", lambda book: book["S"].cell(10**6, 16000, 1), S=PLANTS)
    with pytest.raises(ShrublandError, match="stray cells"):
        read_table(path)


def test_a_real_workbook_matches_its_csv(shared):
    folder = shared / "data" / "sevilleta"
    sheet = read_table(folder / "LT_XLSX.xlsx", sheet="transect lengths")
    text = read_table(folder / "LT_TransectLengths.csv")
    assert sheet.columns[2].numbers().tolist() == text.columns[2].numbers().tolist()
