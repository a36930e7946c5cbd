"""Excel workbooks. Each sheet is a table."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from datetime import date, datetime, time, timedelta
from functools import partial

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
_EXCEL_ROWS = (65_536, 1_048_576)  # the most in a sheet of .xls and of .xlsx


def open_sheets(
    content: Content, wanted: Collection[str], sheet: str | None, has_header: bool = True
) -> list[FileTable]:
    """Opens each sheet of a workbook that holds a table, or only the one named `sheet`."""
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
            f"It is damaged, cut short, locked or not a workbook ({error}). Export it again, or "
            "save it as CSV."
        ) from None
    if sheet and not names:
        raise InputError(f'there is no sheet "{sheet}". {suggest(sheet, book.sheet_names)}')
    has_several = len(book.sheet_names) > 1
    tables = [
        _open_sheet(rows, wanted, name if has_several else None, has_header)
        for name, rows in sheets.items()
    ]
    if not any(tables):
        raise InputError("It is empty. Its first row must name the columns.")
    return list(filter(None, tables))


def _open_sheet(
    rows: list[list], wanted: Collection[str], name: str | None, has_header: bool
) -> FileTable | None:
    """A sheet's rows as a table. None if it has no header, or no data where none is expected."""
    head = [list(map(_as_text, row)) for row in rows[:HEADER_SEARCH_ROWS]]
    if has_header:
        fit, header = best_header(head, wanted)
        if fit == Fit():
            return None
        return FileTable(unique_names(head[header]), partial(_batches, rows, header + 1), fit, name)
    start = first_data_row(head)
    if start is None:
        return None
    names = numbered_names(len(head[start]))
    return FileTable(unique_names(names), partial(_batches, rows, start), Fit(), name)


def _batches(rows: list[list], start: int, used: list[int]) -> Iterator[pl.DataFrame]:
    """The `used` columns as text, of a sheet's filled rows from number `start` (from 0) on."""
    if len(rows) in _EXCEL_ROWS:
        raise InputError(
            f"It fills all {len(rows):,} rows that Excel allows, so it is probably cut short. "
            "Export it as CSV."
        )
    for first in range(start, len(rows), _BATCH_ROWS):
        numbered = enumerate(rows[first : first + _BATCH_ROWS], first + 1)
        filled = {line: row for line, row in numbered if any(str(cell).strip() for cell in row)}
        columns = {
            LINE: pl.Series(list(filled), dtype=pl.Int64),
            RAGGED: pl.repeat(False, len(filled), eager=True),
        }
        for number in used:
            cells = [_as_text(row[number]) for row in filled.values()]
            columns[str(number)] = pl.Series(cells, dtype=pl.String)
        yield pl.DataFrame(columns)


def _check_limits(raw: bytes) -> None:
    """Refuses an .xlsx file that unpacks to too much, or whose sheets reach too far.

    A sheet is held as a full grid, so one cell in its far corner would take all memory.
    """
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(sum(part.file_size for part in archive.infolist()), len(raw), MAX_BYTES_AT_ONCE)
        for name in archive.namelist():
            with archive.open(name) as part:
                corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            if not corner:
                continue
            last_column, last_row = map(bytes.decode, corner.groups())
            if _column_number(last_column) * int(last_row) > MAX_SHEET_CELLS:
                raise InputError(
                    f"A sheet reaches cell {last_column}{last_row}, over the limit of "
                    f"{MAX_SHEET_CELLS:,} cells. Delete the unused rows and columns, or save it "
                    "as CSV."
                )


def _column_number(letters: str) -> int:
    """The number of a spreadsheet's column: 1 for "A", and 27 for "AA"."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _as_text(cell: object) -> str:
    """A typed cell as a CSV file would have it."""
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
