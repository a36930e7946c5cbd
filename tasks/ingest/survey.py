"""Looks at a source's files before anything is written: do they exist, and can they be read?"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import polars as pl

from tasks.ingest.files import TIME_SETTINGS, LogFile, NotAsMapped, columns_of, find_files, open_log
from tasks.ingest.looked_at import recalled
from tasks.ingest.order import Evidence
from tasks.ingest.reader import FileTable
from tasks.ingest.remote import scratch_folder
from tasks.ingest.split_time import check_numbering, read_part
from tasks.ingest.timestamps import ORDERS, Order, order_in, parse_stamps, with_colons
from tasks.project import SETTINGS_FILE, Project
from warehouse.connection import connect, read_snapshot
from watchbill.errors import (
    FileError,
    InputError,
    PassingError,
    SeveralErrors,
    SourceDown,
    WatchbillError,
)
from watchbill.settings.calls import SPLIT_FORMS, time_parts


class UndecidedOrder(FileError):
    """A file's dates can be read in each of `formats`, and no row decides."""

    def __init__(
        self, message: str, *, file: str = "", example: str = "", formats: Sequence[str] = ()
    ) -> None:
        super().__init__(message, file=file, problem="its order of day and month is in doubt")
        self.example, self.formats = example, formats


def survey(
    project: Project,
    name: str,
    files: list[LogFile] | None = None,
    siblings: Sequence[LogFile] = (),
) -> list[LogFile]:
    """The source's files, or those given, each with its order of day and month."""
    files = find_files(project, name) if files is None else files
    evidence = {file: _evidence(project, name, file) for file in files}

    def others() -> set[str]:
        return _orders_of(project, name, siblings) or _orders_ingested(project, name)

    return _settled(project, name, evidence, others)


def survey_again(project: Project, name: str, file: LogFile, siblings: list[LogFile]) -> LogFile:
    """The file with its order of day and month, where only its later rows needed one."""
    evidence = {file: _evidence(project, name, file, whole=True)}
    return _settled(project, name, evidence, partial(_orders_of, project, name, siblings))[0]


def check_mapping(project: Project) -> None:
    """Refuse before anything is written where files or columns are not as the settings say.

    Under settings that have worked before, it is a source that broke, and the others go on.
    """
    problems = []
    for name in project.sources:
        try:
            if project.sources[name].database:
                _check_database(project, name)
            for file in find_files(project, name):
                try:
                    _evidence(project, name, file)
                except InputError:
                    # A fault in its dates fails that source alone, once the run has begun.
                    with open_log(project, name, file):
                        pass
        except InputError as error:
            problems.append(error)
    settings_at_fault = any(
        isinstance(error, NotAsMapped) for error in problems
    )  # and not just damaged
    if len(problems) == len(project.sources) or (settings_at_fault and not _have_worked(project)):
        raise SeveralErrors("\n".join(map(str, problems)), errors=problems)


def _check_database(project: Project, name: str) -> None:
    """Raises InputError if a source's database refuses the user, or lacks a table or column."""
    from tasks.ingest.remote.extract import mapped_columns  # slow to load

    # One that is down may be back by the time that the run asks it.
    with scratch_folder() as scratch, suppress(PassingError, SourceDown):
        mapped_columns(project, name, scratch)


def _have_worked(project: Project) -> bool:
    """Whether a plan has been published under exactly these settings."""
    with suppress(WatchbillError), read_snapshot(project.snapshot) as db:
        rows = db.execute("FROM plan_history WHERE settings = ? LIMIT 1", [project.text])
        return bool(rows.fetchall())
    return False


def _settled(
    project: Project, name: str, evidence: dict[LogFile, Evidence], others: Callable[[], set[str]]
) -> list[LogFile]:
    """Each file with its order of day and month. Raises UndecidedOrder if one stays in doubt.

    A file that fits several orders takes the one that the decided files agree on. If none here is
    decided, `others` gives the orders of the source's other files.
    """
    readings = {file: seen.orders() for file, seen in evidence.items()}
    settled: set[str] = {orders[0] for orders in readings.values() if len(orders) == 1}
    if not settled and any(readings.values()):
        settled = others()
    found = []
    for file, orders in readings.items():
        seen = evidence[file]
        if len(orders) > 1 and len(settled) == 1:
            shared = [order for order in orders if order in settled]
            # Days of calls that come out a month apart were saved under another order.
            if shared and not (name in project.settings.calls and seen.scattered(shared[0])):
                orders = shared
        if len(orders) > 1 and seen.reads_alike(orders):
            found.append(replace(file, order=orders[0]))
        elif len(orders) > 1:
            formats = [seen.format_of(order) for order in orders]
            listed = " or ".join(f'"{form}"' for form in formats)
            raise UndecidedOrder(
                f"{file.name}: {seen.example} could have its day and month in more than one order, "
                f"and no row decides. Set date_format = {listed} under {project.section(name)} in "
                f"{SETTINGS_FILE}.",
                file=file.name,
                example=seen.example,
                formats=formats,
            )
        else:
            proven = bool(orders) and not seen.given
            found.append(replace(file, order=orders[0] if orders else None, proven=proven))
    return found


def _orders_of(project: Project, name: str, files: Sequence[LogFile]) -> set[str]:
    """The orders of day and month of those files that fit exactly one."""
    found: set[str] = set()
    for file in files:
        with suppress(InputError):  # it is refused in its own turn
            orders = _evidence(project, name, file).orders()
            found.update(orders if len(orders) == 1 else ())
    return found


def _orders_ingested(project: Project, name: str) -> set[str]:
    """The orders of day and month that loaded files proved, even if those files are now gone."""
    if not project.warehouse.exists():
        return set()
    with connect(project.warehouse, read_only=True) as db:
        if not db.execute("FROM duckdb_tables() WHERE table_name = 'log_file'").fetchall():
            return set()
        rows = db.execute("SELECT reading FROM log_file WHERE source = ? AND in_use", [name])
        return {reading.rpartition(" ")[2] for (reading,) in rows.fetchall()} & set(ORDERS)


def _evidence(project: Project, name: str, file: LogFile, whole: bool = False) -> Evidence:
    """What a file's dates show of their order. It comes from the cache, unless `whole`."""

    def look() -> Evidence:
        with open_log(project, name, file) as (table, places):
            return _look(project, name, table, places, whole)

    return look() if whole else recalled(project, name, file, look)


def _look(
    project: Project, name: str, table: FileTable, places: dict[str, int], whole: bool = False
) -> Evidence:
    """Gathers a table's dates until one order of day and month fits, and checks its arrivals.

    It also stops at a batch that needs no order, unless `whole`. Loading checks that the rest
    agrees.
    """
    source = project.sources[name]
    if not (columns := [column for key in TIME_SETTINGS for column in columns_of(source, key)]):
        return Evidence()
    evidence = Evidence(order_in(source.date_format or ""))
    for batch in table.batches(places[column] for column in columns):
        cells = {column: batch[str(places[column])].drop_nulls() for column in columns}
        if form := getattr(source, "time_format", None):
            times = set(columns) - set(columns_of(source, "date"))
            cells |= {column: with_colons(cells[column], form) for column in times}
        for text in cells.values():
            evidence.add(text)
        orders = evidence.orders()
        if len(orders) == 1 or not (orders or whole):
            _check_arrivals(project, name, cells, orders[0] if orders else None)
            break
    return evidence


def _check_arrivals(
    project: Project, name: str, cells: dict[str, pl.Series], order: Order | None
) -> None:
    """Raises InputError if a column of arrivals or failures has values, but no dates."""
    source = project.sources[name]
    if time_parts(getattr(source, "arrived", "")):
        _check_parts(project, name, cells, order)
        return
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


def _check_parts(
    project: Project, name: str, cells: dict[str, pl.Series], order: Order | None
) -> None:
    """Raises InputError if a column of a split arrival, such as its hour, holds no such part."""
    source = project.settings.calls[name]
    columns = time_parts(source.arrived)
    for part, column in columns.items():
        sample = cells[column].head(2000)
        stamps = parse_stamps(sample, order, source.date_format)
        dates = stamps["local"].fill_null(stamps["utc"])
        if not len(sample) or (dates if part == "date" else read_part(sample, part)).count():
            continue
        cure = (
            f'For times of day, set date = "{columns["date"]}" and arrived = "{column}"'
            if part == "hour" and "date" in columns and stamps["time"].count()
            else f"{SPLIT_FORMS} Correct arrived"
        )
        raise InputError(
            f'column "{column}" holds no {part}s, but values such as "{sample[0][:40]}". '
            f"{cure} under {project.section(name)} in {SETTINGS_FILE}."
        )
    check_numbering(cells[columns["hour"]], source.first_hour, columns["hour"])
