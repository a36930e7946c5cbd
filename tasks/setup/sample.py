"""Sorts logs into sources by their columns, and takes a sample of each source's rows."""

import glob
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from tasks.ingest.reader import LINE, RAGGED, FileTable, open_tables
from tasks.ingest.reader.header import NoHeader, bare, holds_times, holds_values, with_numbers
from tasks.ingest.reader.nulls import values_only
from tasks.setup.columns import Column, find_column
from watchbill.errors import InputError

_SAMPLE_CELLS = 4_000_000
SAMPLE_ROWS = 200_000
_SAMPLE_FILES = 12
_MOST_UNIT_ROWS = 3


@dataclass(frozen=True)
class Log:
    """One file, and the table in it that holds the log."""

    path: Path
    name: str  # as the user knows it, which for a local copy is not its path
    header: list[str]
    sheet: str | None
    like_sheets: list[str]  # other sheets with the same columns
    header_rows: int = 1
    semicolons: bool = False
    other_sheets: tuple[str, ...] = ()  # all that are not read, whatever their columns

    @property
    def is_copy(self) -> bool:
        return self.name != str(self.path)

    @property
    def keys(self) -> set[str]:
        return {bare(name) for name in self.header}


@dataclass(frozen=True)
class LogSample:
    """The first rows of a source's files, as text."""

    columns: list[Column]
    is_whole: bool  # it holds every row of every file
    semicolons: bool = False  # between the cells, which hints at a decimal comma
    _found: dict[str, Column] = field(default_factory=dict)

    @property
    def rows(self) -> int:
        return len(self.columns[0].cells)

    def only(self, rows: pl.Series) -> "LogSample":
        """The rows of these numbers."""
        if len(rows) == self.rows:
            return self
        columns = [replace(column, cells=column.cells.gather(rows)) for column in self.columns]
        return LogSample(columns, self.is_whole, self.semicolons)

    def find(self, name: str, setting: str) -> Column:
        """The column that a setting names. One that joins several is put together only once."""
        if name not in self._found:
            self._found[name] = find_column(self.columns, name, setting)
        return self._found[name]


def expand(given: list[Path]) -> list[Path]:
    """The files that the paths stand for. A path may be a folder, or a pattern on Windows."""
    found: list[Path] = []
    for path in given:
        hits = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
        files = [file for hit in hits for file in (visible_files(hit) if hit.is_dir() else [hit])]
        if not files:
            raise InputError(f"{path} does not exist, or holds no files. Check the path.")
        found += files
    return list({path.resolve(): path for path in found}.values())


def visible_files(folder: Path) -> list[Path]:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    return [path for path in files if not path.name.startswith((".", "~$"))]


def look_at(
    path: Path,
    sheet: str | None,
    encoding: str | None,
    header_rows: int | None = None,
    name: str = "",
) -> Log:
    """Finds a file's table and header. Of several sheets, it takes the one with most dates."""
    name = name or str(path)
    try:
        log = _look_at(path, name, sheet, encoding, header_rows)
    except NoHeader:
        if header_rows is not None:
            raise
        return _look_at(path, name, sheet, encoding, 0)  # it has no word in it
    if header_rows is None and holds_times(log.header):
        return _look_at(path, name, sheet, encoding, 0)
    return log


def _look_at(
    path: Path, name: str, sheet: str | None, encoding: str | None, header_rows: int | None
) -> Log:
    with open_tables(
        path, (), name, sheet, encoding, 1 if header_rows is None else header_rows
    ) as tables:
        best = max(tables, key=_dated_cells) if len(tables) > 1 else tables[0]
        like_sheets = [
            other.sheet or ""
            for other in tables
            if other is not best and other.header == best.header
        ]
        rows = 1 + _rows_of_units(best) if header_rows is None else header_rows
        others = tuple(other.sheet or "" for other in tables if other is not best)
        header = with_numbers(best.header)
        return Log(path, name, header, best.sheet, like_sheets, rows, best.semicolons, others)


def _rows_of_units(table: FileTable) -> int:
    """How many rows under the header have only words, such as units, above rows with values."""
    for batch in table.batches(range(len(table.header))):
        top = batch.head(_MOST_UNIT_ROWS + 1).filter(~pl.col(RAGGED)).drop(LINE, RAGGED).rows()
        has_values = [holds_values(list(filter(None, row))) for row in top]
        return has_values.index(True) if any(has_values) else 0
    return 0


def _dated_cells(table: FileTable) -> tuple[int, int]:
    """How many cells of the table's first batch look like dates or times, and its rows."""
    for batch in table.batches(range(len(table.header))):
        dated = pl.col(pl.String).str.contains(r"\d:\d\d|\d[-/.]\w+[-/.]\d").sum()
        return batch.select(pl.sum_horizontal(dated)).item(), len(batch)
    return 0, 0


def by_source(logs: list[Log]) -> list[list[Log]]:
    """The logs in groups that share most of their columns, as the exports of one system do."""
    groups: list[list[Log]] = []
    for log in logs:
        for group in groups:
            first = group[0].keys
            if len(first & log.keys) >= 0.8 * min(len(first), len(log.keys)):
                group.append(log)
                break
        else:
            groups.append([log])
    return groups


def take_sample(
    logs: list[Log], zone: str, encoding: str | None, most: int | None = None
) -> LogSample:
    """The columns that all the files have, from the first rows of files spread over the list."""
    names = [name for name in logs[0].header if all(bare(name) in log.keys for log in logs)]
    chosen = logs[:: -(-len(logs) // _SAMPLE_FILES)]
    most = min(most or SAMPLE_ROWS, _SAMPLE_CELLS // max(len(names), 1)) // len(chosen)
    parts = [_first_rows(log, names, most, encoding) for log in chosen]
    rows = parts[0]
    for part in parts[1:]:  # exports may overlap
        rows = pl.concat(
            [rows, part.join(rows, rows.columns, "anti", nulls_equal=True, maintain_order="left")]
        )
    if rows.is_empty():
        raise InputError(
            f"{logs[0].name} has no rows that fit its header. Check that it is the log, and that "
            "its first row names the columns."
        )
    columns = [Column(name, values_only(rows[str(n)]), zone) for n, name in enumerate(names)]
    is_whole = len(chosen) == len(logs) and all(len(part) < most for part in parts)
    return LogSample(columns, is_whole, logs[0].semicolons)


def _first_rows(log: Log, names: list[str], most: int, encoding: str | None) -> pl.DataFrame:
    found = pl.DataFrame(schema={str(n): pl.String for n in range(len(names))})
    with open_tables(log.path, names, log.name, log.sheet, encoding, log.header_rows) as tables:
        table = tables[0]
        places = [table.find(name) or 0 for name in names]
        for batch in table.batches(places):
            cells = (pl.col(str(place)).alias(str(n)) for n, place in enumerate(places))
            found = pl.concat([found, batch.filter(~pl.col(RAGGED)).select(cells)])
            if len(found) >= most:
                break
    return found.head(most).rechunk()
