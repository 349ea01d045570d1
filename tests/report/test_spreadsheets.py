import csv
import math
import zipfile

import openpyxl
import pytest

from ceadsl.report.tables.spreadsheets import WORKBOOK, write_tables
from ceadsl.report.tables.table import Column, Estimate, Table


def written(folder, rows, heading="Arm"):
    columns = [Column(heading), Column("Cost", "{:.0f}".format)]
    write_tables([Table("costs", "Costs", columns, rows)], folder)
    with (folder / "costs.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file)), openpyxl.load_workbook(folder / WORKBOOK)["costs"]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "  =1+1", "\t1", "-1+1"])
def test_a_formula_stays_text(tmp_path, name):
    rows, sheet = written(tmp_path, [(name, -2.5)], heading=name)
    assert rows == [[f"'{name}", "Cost"], [f"'{name}", "-2.5"]]
    assert [(c.value, c.data_type) for c in sheet["A"]] == [(name, "s")] * 2
    assert sheet["B2"].value == -2.5


@pytest.mark.parametrize(
    "name", ["-1", "007", "#N/A", 'a,"b"\nc', "coût 对照", "<b>A & B</b>", "<r><t>A</t></r>"]
)
def test_other_text_is_unchanged(tmp_path, name):
    rows, sheet = written(tmp_path, [(name, 1.0)])
    assert rows[1][0] == sheet["A2"].value == name
    assert sheet["A2"].data_type == "s"


def test_a_character_that_excel_forbids_is_marked(tmp_path):
    _, sheet = written(tmp_path, [("a\x07b", 1.0)])
    assert sheet["A2"].value == "a\ufffdb"


def test_an_estimate_takes_three_unrounded_cells_and_gaps_stay_empty(tmp_path):
    rows, sheet = written(tmp_path, [("a", Estimate(1 / 3, -math.inf, math.nan)), ("b", None)])
    assert rows[0] == ["Arm", "Cost", "Cost, lower 95%", "Cost, upper 95%"]
    assert rows[1:] == [["a", repr(1 / 3), "", ""], ["b", "", "", ""]]
    assert [cell.value for cell in sheet[2]] == ["a", pytest.approx(1 / 3, rel=1e-15), None, None]


def test_the_workbook_holds_no_time_of_writing(tmp_path):
    written(tmp_path, [("a", 1.0)])
    with zipfile.ZipFile(tmp_path / WORKBOOK) as book:
        assert {part.date_time[0] for part in book.infolist()} == {1980}
        assert b"W3CDTF" not in book.read("docProps/core.xml")
