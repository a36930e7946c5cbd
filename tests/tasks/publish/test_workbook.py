"""Nothing is cut from the workbook without a word."""

import openpyxl

from tasks.publish import workbook
from tasks.publish.marts import read_marts


def written(project, path, message=None):
    with read_marts(project.load().snapshot, ["desk"], {}) as marts:
        if message:
            marts.run.update(status="failed", message=message)
        workbook.write_workbook(marts, path)
    return openpyxl.load_workbook(path)


def test_rows_that_a_sheet_cannot_hold_go_on_to_the_next(refreshed, tmp_path, monkeypatch):
    header, *rows = written(refreshed, tmp_path / "whole.xlsx")["Cover"].values
    monkeypatch.setattr(workbook, "MOST_ROWS", 10)
    book = written(refreshed, tmp_path / "split.xlsx")
    parts = [list(book[name].values) for name in ("Cover", "Cover 2", "Cover 3")]
    assert len(rows) == 24 and [part[0] for part in parts] == [header] * 3
    assert [row for part in parts for row in part[1:]] == rows


def test_a_text_that_a_cell_cannot_hold_says_where_it_is_cut(refreshed, tmp_path):
    cell = written(refreshed, tmp_path / "plan.xlsx", "\U0001f691 " * 20_000)["Summary"]["H2"].value
    assert len(cell.encode("utf-16-le")) <= 2 * 32_767 and cell.endswith("have it all.]")
