"""Excel workbooks. Each sheet is a table."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from datetime import date, datetime, time, timedelta

import polars as pl
from python_calamine import CalamineError, CalamineWorkbook

from tasks.ingest.reader.content import ZIP, Content
from tasks.ingest.reader.header import (
    HEADER_SEARCH_ROWS,
    Fit,
    best_header,
    first_data_row,
    numbered_names,
    tidy,
    unique_names,
)
from tasks.ingest.reader.limits import MAX_BYTES_AT_ONCE, MAX_SHEET_CELLS, check_size
from tasks.ingest.reader.table import LINE, RAGGED, FileTable
from watchbill.errors import InputError, suggest

_BATCH_ROWS = 100_000
_EXCEL_ROWS = (65_536, 1_048_576)


def open_sheets(
    content: Content, wanted: Collection[str], sheet: str | None, has_header: bool = True
) -> list[FileTable]:
    raw = content.whole()
    if raw.startswith(ZIP):
        _check_limits(raw)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [name for name in book.sheet_names if not sheet or tidy(name) == tidy(sheet)]
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except CalamineError as error:
        raise InputError(
            f"It is damaged, cut short, locked or no workbook ({error}). Export it again, or save "
            "it as CSV."
        ) from None
    if sheet and not names:
        raise InputError(f'there is no sheet "{sheet}". {suggest(sheet, book.sheet_names)}')
    several = len(book.sheet_names) > 1
    tables = [
        _table(rows, wanted, name if several else None, has_header) for name, rows in sheets.items()
    ]
    if not any(tables):
        raise InputError("It is empty. Its first row must name the columns.")
    return list(filter(None, tables))


def _table(
    rows: list[list], wanted: Collection[str], name: str | None, has_header: bool
) -> FileTable | None:
    head = [list(map(_text, row)) for row in rows[:HEADER_SEARCH_ROWS]]
    fit, top = best_header(head, wanted)
    if not has_header and (start := first_data_row(head)) is not None:
        fit, top, names = Fit(), start - 1, numbered_names(len(head[start]))
    elif not has_header or fit == Fit():
        return None
    else:
        names = head[top]

    def read(used: list[int]) -> Iterator[pl.DataFrame]:
        if len(rows) in _EXCEL_ROWS:
            raise InputError(
                f"It fills all {len(rows):,} rows that Excel allows, so it is probably cut short. "
                "Export it as CSV."
            )
        for first in range(top + 1, len(rows), _BATCH_ROWS):
            part = enumerate(rows[first : first + _BATCH_ROWS], first + 1)
            body = [(n, row) for n, row in part if any(str(cell).strip() for cell in row)]
            cells = {
                str(k): pl.Series([_text(row[k]) for _, row in body], dtype=pl.String) for k in used
            }
            lines = pl.Series([n for n, _ in body], dtype=pl.Int64)
            yield pl.DataFrame({LINE: lines, RAGGED: lines < 0, **cells})

    return FileTable(unique_names(names), read, fit, name)


def _check_limits(raw: bytes) -> None:
    """A sheet is held as a full grid, so one cell in its far corner would take all memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(sum(part.file_size for part in archive.infolist()), len(raw), MAX_BYTES_AT_ONCE)
        for name in archive.namelist():
            with archive.open(name) as part:
                found = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if not found:
                continue
            columns = sum(26**n * (letter - 64) for n, letter in enumerate(found[1][::-1]))
            if columns * int(found[2]) > MAX_SHEET_CELLS:
                raise InputError(
                    f"A sheet reaches cell {(found[1] + found[2]).decode()}, over the limit of "
                    f"{MAX_SHEET_CELLS:,} cells. Delete the unused rows and columns, or save it "
                    "as CSV."
                )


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
