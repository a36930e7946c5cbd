"""Finds a source's files, and opens each at the columns that its settings name."""

import glob
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from itertools import filterfalse
from pathlib import Path, PurePosixPath

from tasks.ingest.joined import parts_of, with_joined_columns
from tasks.ingest.reader import FileTable, open_table
from tasks.ingest.reader.header import NO_HEADER, holds_values
from tasks.ingest.reader.text import code_page_for
from tasks.ingest.timestamps import Order
from tasks.project import SETTINGS_FILE, Project
from watchbill.errors import FileError, suggest
from watchbill.settings import CallSource, Fleet
from watchbill.settings.origin import is_object

TIME_SETTINGS = ("date", "arrived", "started", "ended", "on_scene", "failed", "repaired")
MATCH_SETTINGS = (
    *("where", "where_not", "abandoned", "overflow", "custody", "window_start", "window_end"),
    *("arrives", "starts", "ends", "outbound", "all_clear"),
)
COLUMN_SETTINGS = (
    *TIME_SETTINGS,
    *MATCH_SETTINGS,
    *("duration", "waited", "wrap_up", "id", "type", "priority", "split_by", "count"),
    *("asset", "site", "age", "fleet_size", "units", "duration_per", "agent"),
    *("latitude", "longitude", "station"),
)


class NotAsMapped(FileError):
    """A file or a column that the settings name is not there, so the settings may be at fault."""


@dataclass(frozen=True)
class LogFile:
    path: Path
    name: str  # as the settings reach it, which is its identity in the warehouse
    order: Order | None = None
    proven: bool = False  # the order came from rows of the source, not from a setting
    since: datetime | None = None  # of a database's look-back: earlier rows in it are dropped
    is_reread: bool = False


def extract_name(source: str) -> str:
    """The name under which the warehouse knows the rows of a source's database."""
    return f"database:{source}"


def is_among(patterns: Iterable[str], file: str) -> bool:
    """Whether the patterns would find this file, were it still on disk."""
    parts = (PurePosixPath(Path(pattern).as_posix()).parts for pattern in patterns)
    return any(_matches(PurePosixPath(file).parts, pattern) for pattern in parts)


def columns_of(source: CallSource | Fleet, setting: str) -> tuple[str, ...]:
    """The names of the log's columns that one setting, such as `arrived`, refers to."""
    value = getattr(source, setting, None) or ()
    if setting in ("fleet_size", "site") and not isinstance(value, str):
        return ()  # a number, or sites by file name
    return (value,) if isinstance(value, str) else tuple(value)


@contextmanager
def open_log(
    project: Project, name: str, file: LogFile
) -> Iterator[tuple[FileTable, dict[str, int]]]:
    """The file, and where each mapped column is in it."""
    source = project.sources[name]
    wanted = {column: key for key in COLUMN_SETTINGS for column in columns_of(source, key)}
    matches = (getattr(source, setting, {}) for setting in MATCH_SETTINGS)
    values = [value for match in matches for listed in match.values() for value in listed]
    times = [column for key in TIME_SETTINGS for column in columns_of(source, key)]
    in_file = [*wanted, *(part for column in times for part in parts_of(column))]
    encoding = source.encoding or code_page_for([*wanted, *values])
    with open_table(
        file.path, in_file, file.name, source.sheet, encoding, source.header_rows
    ) as opened:
        table = with_joined_columns(opened, dict.fromkeys(times))
        places = {}
        for column, setting in wanted.items():
            if (place := table.find(column)) is None:
                column = next((p for p in parts_of(column) if table.find(p) is None), column)
                cure = f"{setting} under {project.section(name)} in {SETTINGS_FILE}."
                missing = f'it lacks the column "{column}" that {setting} names'
                if holds_values(table.header) or not _is_header(table, in_file):
                    raise NotAsMapped(
                        f'there is no column "{column}". {NO_HEADER}, or correct {cure}',
                        problem=f"{missing}, and may have no header",
                    )
                hint = suggest(column, filter(None, table.header))
                message = f'there is no column "{column}". {hint} Correct {cure}'
                raise NotAsMapped(message, problem=missing)
            places[column] = place
        yield table, places


def _is_header(table: FileTable, wanted: Iterable[str]) -> bool:
    """Whether the table's header is surely no row of data, so that an error may quote it.

    It is if it has a name like one of those `wanted`, or fewer than two names.
    """
    names = [name.casefold() for name in table.header if name]
    return len(names) < 2 or any(get_close_matches(column.casefold(), names) for column in wanted)


def _matches(parts: tuple[str, ...], pattern: tuple[str, ...]) -> bool:
    """Whether a path fits a glob pattern, both split into parts. ** is any number of folders."""
    if not pattern or not parts:
        return parts == pattern
    if pattern[0] == "**":
        return any(_matches(parts[skip:], pattern[1:]) for skip in range(len(parts) + 1))
    same = parts[0] == pattern[0] or PurePosixPath(parts[0]).match(pattern[0])
    return same and _matches(parts[1:], pattern[1:])


def is_present(project: Project, name: str, file: str) -> bool:
    """Whether a file of a source is still on disk, or was in its bucket when last listed."""
    copies = project.copies.get(name, ())
    return any(copy.name == file for copy in copies) or (project.root / file).exists()


def find_files(project: Project, name: str) -> list[LogFile]:
    """A source's files on disk, after the copies that were fetched from a database or bucket."""
    found = {
        copy.path: LogFile(copy.path, copy.name, since=copy.since, is_reread=copy.is_reread)
        for copy in project.copies.get(name, ())
    }
    for pattern in filterfalse(is_object, project.sources[name].files):
        literal = [pattern] if (project.root / pattern).is_file() else []
        hits = literal or glob.glob(pattern, root_dir=project.root, recursive=True)  # noqa: PTH207
        paths = {hit: (project.root / hit).resolve() for hit in sorted(hits)}
        logs = {
            hit: path
            for hit, path in paths.items()
            # Excel leaves a "~$" file beside an open workbook.
            if path.is_file() and not path.name.startswith("~$") and not _is_ours(path, project)
        }
        if not logs:
            raise NotAsMapped(
                f'No file matches "{pattern}" from {project.root}. Put the logs there, or correct '
                f"files under {project.section(name)} in {SETTINGS_FILE}.",
                file=f"The setting files under {project.section(name)}",
                problem="no file matches it",
            )
        for hit, path in logs.items():
            found.setdefault(path, LogFile(path, Path(hit).as_posix()))
    return list(found.values())


def _is_ours(path: Path, project: Project) -> bool:
    """Whether the path is settings, daily totals or output, which a wide pattern may match."""
    folders = (project.published, project.data / "prefect", project.data / "cache")
    our_files = (
        project.root / SETTINGS_FILE,
        project.warehouse,
        project.warehouse.with_suffix(".lock"),
    )
    sources = project.settings.calls.values()
    totals = [(project.root / source.daily).resolve() for source in sources if source.daily]
    return path in (*our_files, *totals) or any(path.is_relative_to(folder) for folder in folders)
