"""Which of a database's rows to read again, and what the answer replaces.

Each reading of a database is an export, under one name. Unlike a file's, its span is known: it
runs from the start of the look-back, with no end.
"""

from contextlib import nullcontext
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from expectations.gate import Verdict
from tasks.ingest.exports import Export, delete_export, exports_of, recount, update_export
from tasks.ingest.files import LogFile, extract_name
from tasks.ingest.mapping import FILTER, changes, mapping_of, reading_of
from tasks.ingest.overwrite import THINNER, replace_earlier
from tasks.project import Project
from tasks.store.question import reading_warehouse
from warehouse.connection import Connection, connect, frame, is_kept_open
from watchbill.errors import SourceRefused
from watchbill.settings import Fleet

_MOST_MISSING = 1 / 3  # of the stored rows. More are taken for a fault, and not for withdrawals.
_A_FEW = 5  # rows, which may go whatever their share
_EVENTS = "kind NOT IN ('start', 'end')"
_OF_THESE = "list_contains($ids::BIGINT[], file_id)"


def first_time_due(project: Project, name: str) -> datetime | None:
    """The local time at which a source's look-back begins. None if all rows are to be read.

    That is so on the first run, and after a change to the settings that say how rows are read.
    """
    source = project.sources[name]
    # The rows that say how long an asset was watched may change at any date.
    if isinstance(source, Fleet) and (
        not source.failed or source.window_start or source.window_end
    ):
        return None
    if not project.warehouse.exists():
        return None
    # A run has the warehouse already. A question must take its turn beside one.
    turn = nullcontext() if is_kept_open(project.warehouse) else reading_warehouse(project)
    with turn, connect(project.warehouse) as db:
        extracts = [export for export in exports_of(db, name) if export.path == extract_name(name)]
        if not any(_is_current(export, project, name) for export in extracts):
            return None
        newest = _newest(db, project, [export.file_id for export in extracts])
    return newest and newest - source.look_back


def _is_current(export: Export, project: Project, name: str) -> bool:
    """Whether this is the last extract, and was read as the settings now say."""
    reading = export.reading.split()[0]  # a proven order of day and month may follow
    return export.is_latest and export.in_use and reading == reading_of(project, name, None)


def _newest(db: Connection, project: Project, ids: list[int]) -> datetime | None:
    """The time of these exports' newest row, leaving aside a few that are dated far too late.

    Counted back from such a row, the look-back would skip the real ones that come before it.
    """
    now, _ = project.clocks(datetime.now(UTC))
    days = frame(
        db,
        f"SELECT count(*) AS rows, max(moment) AS last FROM export_row WHERE {_OF_THESE} "
        f"AND {_EVENTS} AND moment <= $now GROUP BY moment::DATE ORDER BY last DESC",
        {"ids": ids, "now": now + timedelta(days=1)},
    )
    if days.is_empty():
        return None
    # Step back over a silence that should have held far more rows than all that follow it.
    silent_days = -days["last"].dt.date().diff().dt.total_days().to_numpy()[1:] - 1
    span_days = max(silent_days.sum() + len(days), 1)
    usual = min(np.median(days["rows"].to_numpy()), days["rows"].sum() / span_days)
    later_rows = days["rows"].cum_sum().to_numpy()[:-1]
    are_strays = (usual * silent_days > THINNER * later_rows) & (later_rows <= max(_A_FEW, usual))
    return days["last"][int(np.flatnonzero(are_strays)[-1]) + 1 if are_strays.any() else 0]


def adds_nothing(db: Connection, name: str, file: LogFile, file_id: int, table: str) -> bool:
    """Whether a look-back, just stored as `file_id`, has exactly the rows that were there."""
    ids = [export.file_id for export in _earlier(db, name, file_id)]
    if not file.since:
        return False
    time = "arrived" if table == "logged_call" else "failed"
    # A fleet's look-back also has older failures with a recent repair.
    recent = f"{time} >= $since" + (" OR repaired >= $since" if table == "logged_failure" else "")
    rows = f"SELECT * EXCLUDE (file_id, line) FROM {table} WHERE"
    old, new = f"{rows} {_OF_THESE} AND ({recent})", f"{rows} file_id = $new"
    aside = "SELECT reason, value FROM unusable_row WHERE"
    differences = (
        f"SELECT 1 FROM ({old} EXCEPT ALL {new}) UNION ALL SELECT 1 FROM ({new} EXCEPT ALL {old}) "
        f"UNION ALL SELECT 1 FROM ({aside} file_id = $new EXCEPT {aside} {_OF_THESE}) LIMIT 1"
    )
    return not db.execute(differences, {"ids": ids, "new": file_id, "since": file.since}).fetchall()


def replace_look_back(
    db: Connection, project: Project, name: str, file: LogFile, file_id: int, table: str
) -> list[Verdict]:
    """Deletes the stored rows that the extract `file_id` replaces, those from files too.

    Rows from before the database's first are taken as purged there, and stay. It raises
    SourceRefused if the extract lacks too much of what is stored.
    """
    if not (earlier := _earlier(db, name, file_id)):
        return []
    source, mapping = project.sources[name], mapping_of(project, name)
    ids = [export.file_id for export in earlier]
    kept, passed_over = _times(db, [file_id]), _times(db, [file_id], "filtered_row")
    if isinstance(source, Fleet) and not source.failed:
        if not file.is_reread:
            _require_enough_rows(db, project, name, earlier, file_id)
        extracts = [export for export in earlier if export.path == file.name]
        return replace_earlier(db, extracts, file_id, mapping, table)
    held, given = _times(db, ids, since=file.since), np.sort(np.r_[kept, passed_over])
    first = _purged_before(held, given, is_whole=not file.since) or file.since
    # Under another filter it is no fault that fewer rows are kept.
    is_filtered_anew = any(changes(export.mapping, mapping) & FILTER for export in earlier)
    compared = given if is_filtered_anew or file.is_reread else kept
    if len(held) and not len(compared):
        raise _too_short(project, name, file, len(held), len(held))
    if not file.is_reread and (newest := _newest(db, project, ids)):
        for start in {file.since or newest - source.look_back, first or datetime.min}:
            stored, missing = _missing_by_day(db, ids, compared, start)
            if missing > max(_A_FEW, _MOST_MISSING * stored):
                raise _too_short(project, name, file, stored, missing)
    _, withdrawn = _missing_by_day(db, ids, given, first or datetime.min)
    for export in earlier if len(given) else ():
        # A file may reach further than the database does yet.
        last = datetime.max if export.path == file.name else given[-1].item()
        _delete_span(db, export, first or datetime.min, last, file_id, table)
    _forget_repeated_faults(db, ids, file_id, is_whole=not file.since)
    purged = int(np.searchsorted(held, np.datetime64(first))) if first and file.since else 0
    verdicts = [_say_purged(purged)] if purged else []
    if withdrawn > _A_FEW and not file.since:
        verdicts.append(_say_withdrawn(withdrawn))
    return verdicts


def _earlier(db: Connection, name: str, file_id: int) -> list[Export]:
    return [
        export for export in exports_of(db, name) if export.in_use and export.file_id != file_id
    ]


def _times(
    db: Connection, ids: list[int], table: str = "export_row", since: datetime | None = None
) -> np.ndarray:
    """The sorted times of these exports' rows in `table`, from `since` on."""
    events = f"AND {_EVENTS}" if table == "export_row" else ""
    query = f"SELECT moment FROM {table} WHERE {_OF_THESE} {events} AND moment >= $since"
    times = frame(db, query, {"ids": ids, "since": since or datetime.min})["moment"]
    return times.cast(pl.Datetime("us")).sort().to_numpy()


def _purged_before(held: np.ndarray, given: np.ndarray, is_whole: bool) -> datetime | None:
    """The time before which the database has purged its rows, judged by both sorted times.

    A few rows that a purge spared, such as calls left open, do not hide it. None if too few stored
    rows come before it to tell a purge from a withdrawal. Where `given` is the whole table, even
    one row that is a week earlier shows a purge.
    """
    if not (len(held) and len(given)):
        return None
    if (held == held.astype("datetime64[m]")).all():  # a file that had lost its seconds
        given = given.astype("datetime64[m]").astype(held.dtype)
    excess = np.searchsorted(held, given) - THINNER * np.arange(len(given))
    first = int(np.argmax(excess))
    is_long_before = is_whole and given[first] - held[0] > np.timedelta64(7, "D")
    return given[first].item() if excess[first] > _A_FEW or is_long_before else None


def _missing_by_day(
    db: Connection, ids: list[int], given: np.ndarray, start: datetime
) -> tuple[int, int]:
    """The stored rows from `start` on, and by how many the `given` times fall short of them.

    Each day is compared by itself, so that new days cannot make up for lost ones. Where files
    overlap, a day has the rows of its fullest.
    """
    stored = frame(
        db,
        "SELECT day, max(rows) AS stored FROM (SELECT moment::DATE AS day, file_id, count(*) AS "
        f"rows FROM export_row WHERE {_OF_THESE} AND {_EVENTS} AND moment >= $start GROUP BY ALL) "
        "GROUP BY day",
        {"ids": ids, "start": start},
    )
    days = pl.Series("day", given[given >= np.datetime64(start)]).dt.date()
    both = stored.join(days.value_counts(name="given"), on="day", how="left").fill_null(0)
    missing = (both["stored"] - both["given"].cast(pl.Int64)).clip(0)
    return int(both["stored"].sum()), int(missing.sum())


def _require_enough_rows(
    db: Connection, project: Project, name: str, earlier: list[Export], file_id: int
) -> None:
    """For a log with no dates: raises if the extract has far fewer rows than the last one."""
    [now] = [export for export in exports_of(db, name) if export.file_id == file_id]
    before = earlier[-1]
    missing = before.rows_read - now.rows_read
    if missing > max(_A_FEW, _MOST_MISSING * before.rows_read) or missing == before.rows_read > 0:
        raise _too_short(project, name, None, before.rows_read, missing)


def _delete_span(
    db: Connection, export: Export, first: datetime, last: datetime, file_id: int, table: str
) -> None:
    """Deletes an earlier export's rows in a span, and the older failures that `file_id` repeats."""
    given = {"old": export.file_id, "first": first, "last": last}
    db.execute(
        "DELETE FROM filtered_row WHERE file_id = $old AND moment BETWEEN $first AND $last", given
    )
    replaced = "arrived BETWEEN $first AND $last"
    if table == "logged_failure":
        replaced = (
            "failed BETWEEN $first AND $last OR EXISTS (FROM logged_failure AS new "
            "WHERE new.file_id = $new AND (new.site, new.asset, new.kind, new.failed) = "
            "(old.site, old.asset, old.kind, old.failed) AND (new.repaired IS NOT DISTINCT FROM "
            "old.repaired OR old.repaired IS NULL OR old.repaired >= $first))"
        )
        given["new"] = file_id
    deleting = f"DELETE FROM {table} AS old WHERE file_id = $old AND ({replaced})"
    [(deleted,)] = db.execute(deleting, given).fetchall()
    if (
        deleted and export.is_latest
    ):  # a file, which must be read anew if the settings go back to it
        update_export(db, export.file_id, reading=f"replaced {export.reading}")
    if deleted:
        recount(db, export.file_id)
    elif not export.rows_kept and not export.is_latest:
        delete_export(db, export.file_id)


def _forget_repeated_faults(db: Connection, ids: list[int], file_id: int, is_whole: bool) -> None:
    """Deletes the earlier notes of rows set aside that the extract `file_id` has again."""
    db.execute(
        f"DELETE FROM unusable_row AS old WHERE {_OF_THESE} AND ($whole OR EXISTS (FROM "
        "unusable_row AS new WHERE new.file_id = $new AND new.value IS NOT DISTINCT FROM old.value)"
        ") AND file_id IN (SELECT file_id FROM log_file WHERE NOT is_latest)",
        {"ids": ids, "new": file_id, "whole": is_whole},
    )


def _too_short(
    project: Project, name: str, file: LogFile | None, stored: int, missing: int
) -> SourceRefused:
    database = f"The database of {project.section(name)}"
    when = f" from {file.since:%Y-%m-%d} on" if file and file.since else ""
    return SourceRefused(
        f"{database} lacks {missing:,} of the {stored:,} rows that are stored{when}, so nothing "
        "was changed. If it is being reloaded, run again later. If it keeps rows for less time "
        "than look_back, shorten that. If the rows are gone on purpose, run `watchbill refresh "
        "--reread`.",
        file=database,
        problem="it came back empty, or much shorter than before",
    )


def _say_purged(rows: int) -> Verdict:
    message = (
        f"It no longer has the first {rows:,} rows of the look-back. They are taken as purged, and "
        "still count. If it keeps rows for less time than look_back, shorten that."
    )
    return Verdict("look_back_whole", "warning", rows, rows, message)


def _say_withdrawn(rows: int) -> Verdict:
    message = f"It lacks {rows:,} of the rows that were stored for its days. They no longer count."
    return Verdict("rows_kept_on_overwrite", "warning", rows, rows, message)
