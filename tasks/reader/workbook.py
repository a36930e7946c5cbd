"""Excel workbooks. The table is on the sheet whose header fits best."""

from collections.abc import Collection, Iterator
from datetime import date, datetime, time, timedelta
from pathlib import Path

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from tasks.reader.table import HEADER_SEARCH_ROWS, LINE, RAGGED, Table, header_score, unique_names
from watchbill.errors import InputError


def open_workbook(path: Path, wanted: Collection[str]) -> Table:
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except CalamineError as error:
        raise InputError(f"It is no workbook that can be read ({error}). Save it as CSV.") from None
    heads = {
        name: max(
            (header_score([_text(cell) for cell in row], wanted), -number)
            for number, row in enumerate(rows[:HEADER_SEARCH_ROWS])
        )
        for name, rows in sheets.items()
        if rows
    }
    if not heads:
        raise InputError("The workbook is empty.")
    best = max(score for score, _ in heads.values())
    name, *others = (name for name, (score, _) in heads.items() if score == best)
    if others and best[0] > 1:
        raise InputError(
            f'the sheets "{name}" and "{others[0]}" both have the columns. Save each sheet that '
            "counts as a file of its own."
        )
    rows, top = sheets[name], -heads[name][1]

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        body = [(n, row) for n, row in enumerate(rows[top + 1 :], top + 2) if set(row) != {""}]
        cells = {
            str(k): pl.Series([_text(row[k]) for _, row in body], dtype=pl.String) for k in used
        }
        frame = pl.DataFrame({LINE: pl.Series([n for n, _ in body], dtype=pl.Int64), **cells})
        yield frame.with_columns(pl.lit(False).alias(RAGGED))

    return Table(unique_names([_text(cell) for cell in rows[top]]), read)


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(cell, bool):
        return str(cell).lower()
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
