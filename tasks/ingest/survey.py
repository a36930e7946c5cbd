"""Looks at a source's files before anything is written: do they exist, and can they be read?"""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path, PurePosixPath

import polars as pl

from tasks.ingest.timestamps import OPEN_DATE, ORDERS, Order, order_in, parse_stamps
from tasks.project import SETTINGS_FILE, Project
from tasks.reader import Table, open_table
from watchbill.errors import InputError, suggest
from watchbill.settings import CallSource, Fleet

TIME_SETTINGS = ("date", "arrived", "started", "ended", "on_scene", "failed", "repaired")
MATCH_SETTINGS = ("where", "abandoned", "overflow", "custody", "window_start", "window_end")
COLUMN_SETTINGS = (
    *TIME_SETTINGS,
    *MATCH_SETTINGS,
    *("duration", "waited", "id", "type", "priority", "split_by", "count"),
    *("asset", "site", "age", "fleet_size"),
)


@dataclass(frozen=True)
class LogFile:
    path: Path
    name: str  # as the settings reach it, which is its identity in the warehouse
    order: Order | None = None


def survey(project: Project, name: str) -> list[LogFile]:
    files = _find_files(project, name)
    evidence = {file: _readings(project, name, file) for file in files}
    settled = {readings[0] for readings, _ in evidence.values() if len(readings) == 1}
    found = []
    for file, (readings, example) in evidence.items():
        if len(readings) > 1 and len(settled) == 1 and settled < set(readings):
            readings = list(settled)
        if len(readings) > 1:
            formats = " or ".join(f'"{ORDERS[order]}"' for order in readings)
            raise InputError(
                f"{file.name}: {example} could have its day and month in more than one order, and "
                f"no row decides. Set date_format = {formats} under {project.section(name)} in "
                f"{SETTINGS_FILE}."
            )
        found.append(LogFile(file.path, file.name, readings[0] if readings else None))
    return found


def check_mapping(project: Project) -> None:
    """Refuse before anything is written, unless some source has its files and columns."""
    problems = []
    for name in project.sources:
        try:
            for file in _find_files(project, name):
                with open_log(project, name, file):
                    pass
            return
        except InputError as error:
            problems.append(str(error))
    raise InputError("\n".join(problems))


def is_named(project: Project, name: str, file: str) -> bool:
    """Whether the source's patterns would find this file, were it still on disk."""
    patterns = (PurePosixPath(Path(p).as_posix()) for p in project.sources[name].files)
    return any(_matches(PurePosixPath(file).parts, pattern.parts) for pattern in patterns)


def columns_of(source: CallSource | Fleet, setting: str) -> tuple[str, ...]:
    value = getattr(source, setting, None) or ()
    if setting == "fleet_size" and not isinstance(value, str):
        return ()
    return (value,) if isinstance(value, str) else tuple(value)


@contextmanager
def open_log(project: Project, name: str, file: LogFile) -> Iterator[tuple[Table, dict[str, int]]]:
    """The file, and where each mapped column is in it."""
    source = project.sources[name]
    wanted = {column: key for key in COLUMN_SETTINGS for column in columns_of(source, key)}
    with open_table(file.path, wanted, file.name) as table:
        places = {}
        for column, setting in wanted.items():
            if (place := table.find(column)) is None:
                raise InputError(
                    f'there is no column "{column}". {suggest(column, filter(None, table.header))} '
                    f"Correct {setting} under {project.section(name)} in {SETTINGS_FILE}."
                )
            places[column] = place
        yield table, places


def _matches(parts: tuple[str, ...], pattern: tuple[str, ...]) -> bool:
    if not pattern or not parts:
        return parts == pattern
    if pattern[0] == "**":
        return any(_matches(parts[skip:], pattern[1:]) for skip in range(len(parts) + 1))
    same = parts[0] == pattern[0] or PurePosixPath(parts[0]).match(pattern[0])
    return same and _matches(parts[1:], pattern[1:])


def _find_files(project: Project, name: str) -> list[LogFile]:
    found: dict[Path, LogFile] = {}
    for pattern in project.sources[name].files:
        literal = [pattern] if (project.root / pattern).is_file() else []
        hits = literal or glob.glob(pattern, root_dir=project.root, recursive=True)  # noqa: PTH207
        paths = {hit: (project.root / hit).resolve() for hit in sorted(hits)}
        logs = {
            hit: path
            for hit, path in paths.items()
            # Excel leaves a "~$" file beside an open workbook.
            if path.is_file() and not path.name.startswith("~$") and not _ours(path, project)
        }
        if not logs:
            raise InputError(
                f'No file matches "{pattern}" from {project.root}. Put the logs there, or correct '
                f"files under {project.section(name)} in {SETTINGS_FILE}."
            )
        for hit, path in logs.items():
            found.setdefault(path, LogFile(path, Path(hit).as_posix()))
    return list(found.values())


def _ours(path: Path, project: Project) -> bool:
    folders = (project.published, project.data / "prefect", project.data / "cache")
    own_files = (
        project.root / SETTINGS_FILE,
        project.warehouse,
        project.warehouse.with_suffix(".lock"),
    )
    return path in own_files or any(path.is_relative_to(folder) for folder in folders)


def _readings(project: Project, name: str, file: LogFile) -> tuple[list[Order], str]:
    """The orders of day and month that fit the file (none if it needs none), and an example."""
    source = project.sources[name]
    columns = [column for key in TIME_SETTINGS for column in columns_of(source, key)]
    if not columns:
        return [], ""
    given = order_in(source.date_format or "")
    readings: list[Order] = [given] if given else []
    dates = pl.Series(dtype=pl.String)
    with open_log(project, name, file) as (table, places):
        for batch in table.batches(places[column] for column in columns):
            cells = {column: batch[str(places[column])].drop_nulls() for column in columns}
            found = [text.str.extract(OPEN_DATE).drop_nulls().unique() for text in cells.values()]
            dates = pl.concat([dates, *found]).unique().sort()
            readings = [given] if given else _fitting(dates)
            if len(readings) <= 1:
                _check_arrivals(project, name, cells, readings[0] if readings else None)
                break
    return readings, dates[0] if len(dates) else ""


def _fitting(dates: pl.Series) -> list[Order]:
    read = {order: parse_stamps(dates, order)["local"] for order in ORDERS}
    valid = {order: days.is_not_null() for order, days in read.items()}
    most = max(int(mask.sum()) for mask in valid.values())
    if not most:
        return []
    best: list[Order] = [order for order in ORDERS if valid[order].sum() == most]
    for other in ORDERS:
        against = dates.filter(valid[other] & ~valid[best[0]])
        if other != "ymd" and len(against) > max(1, 0.05 * most):
            raise InputError(
                f"its dates are in two orders: {dates.filter(valid[best[0]] & ~valid[other])[0]} "
                f"and {against[0]}. A spreadsheet may have rewritten some. Export it again."
            )
    # Read with its year first, a month of day-first dates would be spread over decades.
    spans = {order: read[order].drop_nulls().sort() for order in best}
    width = {order: days[-1] - days[0] for order, days in spans.items()}
    return [order for order in best if width[order] <= min(width.values()) + timedelta(days=1000)]


def _check_arrivals(
    project: Project, name: str, cells: dict[str, pl.Series], order: Order | None
) -> None:
    source = project.sources[name]
    for setting in ("date", "arrived", "failed"):
        for column in columns_of(source, setting):
            sample = cells[column].head(2000)
            stamps = parse_stamps(sample, order, source.date_format)
            dated = stamps["local"].count() + stamps["utc"].count()
            if (
                not len(sample)
                or dated
                or (setting == "arrived" and columns_of(source, "date") and stamps["time"].count())
            ):
                continue
            cure = (
                "Set date to the column with the date"
                if stamps["time"].count() and setting == "arrived"
                else f"Correct {setting}, or set date_format,"
            )
            raise InputError(
                f'column "{column}" holds no dates, but values such as "{sample[0][:40]}". '
                f"{cure} under {project.section(name)} in {SETTINGS_FILE}."
            )
