"""The workbook, read back by two independent readers."""

import datetime as dt

import openpyxl
import polars as pl
import pytest
from python_calamine import CalamineWorkbook

from relgrowth.dashboards import workbook
from support import HOSTILE


@pytest.fixture
def written(tmp_path):
    def write(**columns):
        sheets = {"other": pl.DataFrame({"a": [1]}), "sheet": pl.DataFrame(columns)}
        (tmp_path / "book.xlsx").write_bytes(workbook.workbook_of(sheets))
        return tmp_path / "book.xlsx"

    return write


def cells_by_openpyxl(path):
    return list(openpyxl.load_workbook(path)["sheet"].iter_cols(min_row=2))


def rows_by_calamine(path):
    return CalamineWorkbook.from_path(path).get_sheet_by_name("sheet").to_python()[1:]


def test_dates_and_moments_are_date_cells(written):
    days = [dt.date(2024, 6, 30), None, dt.date(1900, 3, 1), dt.date(9999, 12, 31)]
    moments = [
        dt.datetime(2024, 2, 29, 23, 59, 59),
        None,
        dt.datetime(1900, 3, 1, 6),
        dt.datetime(1969, 12, 31, 0, 0, 1),
    ]
    path = written(day=days, moment=moments)
    day_cells, moment_cells = cells_by_openpyxl(path)
    assert [cell.value and cell.value.date() for cell in day_cells] == days
    assert [cell.value for cell in moment_cells] == moments
    assert rows_by_calamine(path) == [[day or "", moment or ""] for day, moment in zip(days, moments, strict=True)]


def test_a_date_before_those_that_a_spreadsheet_counts_stays_readable(written):
    path = written(day=[dt.date(1900, 2, 28)], moment=[dt.datetime(1850, 1, 2, 3, 4, 5)])
    assert rows_by_calamine(path) == [["1900-02-28", "1850-01-02 03:04:05"]]


def test_the_last_date_of_a_run_is_a_date_cell(demo):
    header, *rows = openpyxl.load_workbook(demo.workspace.reports / "tables/summary.xlsx")["assessments"].values
    found = {row[0]: row[header.index("last_date")] for row in rows}
    assert isinstance(found["simulated-vans"], dt.datetime)
    for program, row in demo.programs().items():
        assert found[program] == row["last_date"]


def test_text_is_never_a_formula_a_link_a_number_or_a_date(written):
    texts = ["=1+1", "{=A1}", "+1", "@SUM(A1)", "http://127.0.0.1/a", "mailto:a", "007", "2024-06-30", " a ", "<&>"]
    (cells,) = cells_by_openpyxl(written(text=texts))
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(text, "s", None) for text in texts]


def test_only_characters_that_xml_forbids_are_changed(written):
    texts = [*HOSTILE, "part_x0041_"]
    assert rows_by_calamine(written(text=texts)) == [[text.replace("\x1b", " ")] for text in texts]


def test_a_sheet_that_is_cut_says_so(written, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 2)
    path = written(number=[0.5, 1e-300, 3.0, 4.0], yes=[True, False, None, None])
    assert rows_by_calamine(path) == [[0.5, True], [1e-300, False], ["2 more rows are in the CSV file", ""]]
