"""Reads one file into a database, and says how its rows fared."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from expectations.fleets import failure_gates
from expectations.gate import Inspection, Suite, Verdict
from expectations.incoming import call_gates, row_gates
from tasks.ingest import calls, failures
from tasks.ingest.batches import ahead, gathered
from tasks.ingest.calls import CallReader
from tasks.ingest.cells import label_key
from tasks.ingest.exports import Export, delete_export, exports_of, update_export
from tasks.ingest.failures import FailureReader
from tasks.ingest.files import LogFile, extract_name, open_log
from tasks.ingest.look_back import adds_nothing, replace_look_back
from tasks.ingest.mapping import mapping_of
from tasks.ingest.order import OrderNeeded
from tasks.ingest.overwrite import replace_earlier
from tasks.ingest.reader import LINE
from tasks.ingest.reasons import BAD_COUNT, OUTBOUND
from tasks.ingest.survey import survey_again
from tasks.project import MAX_QUEUES, Project
from warehouse.connection import Connection
from warehouse.versions import insert
from watchbill.errors import FileError, InputError
from watchbill.settings import CallSource, Fleet
from watchbill.zones import RULES_EDITION

MAX_YEARS = 100
_BATCHES_AHEAD = 6  # so that reading goes on while the first gate imports its library


@dataclass(frozen=True)
class Stored:
    file_id: int
    tally: Counter[tuple[str, str]]  # rows by queue, and "kept", "filtered" or a reason
    verdicts: list[Verdict]
    is_new: bool = True  # if not, the caller must roll it back

    @property
    def refused(self) -> bool:
        return any(verdict.status == "failed" for verdict in self.verdicts)

    @property
    def counts(self) -> Counter[str]:
        """The numbers of rows read, kept, filtered and set aside, in that order."""
        counts = Counter(dict.fromkeys(("read", "kept", "filtered", "set_aside"), 0))
        for (_, fate), rows in self.tally.items():
            fate = "filtered" if fate == OUTBOUND else fate
            counts.update({"read": rows, fate if fate in counts else "set_aside": rows})
        return counts


class _Kind(NamedTuple):
    """What differs between a log of calls and one of failures."""

    reader: Any
    table: str
    columns: tuple[str, ...]
    time: str
    group: str
    gates: Suite
    for_gates: Callable[[pl.DataFrame], pl.DataFrame]


def store_file(
    db: Connection,
    project: Project,
    name: str,
    file: LogFile,
    siblings: Callable[[], list[LogFile]],
    origin: tuple[str, str, str] = ("", "", ""),
    where_listed: str = "The set_aside table says why.",
) -> Stored:
    """Stores a file's rows as a new export, or a new reading of one.

    `origin` is its digest, its reading and the run. `where_listed` is the sentence that tells the
    user where to find the rows that were set aside.
    """
    kind = _kind(project.sources[name])
    spellings = _spellings(db, name, kind)
    file_id = _new_id(db)
    try:
        stored = _store_rows(db, project, name, file, spellings, file_id, where_listed)
    except OrderNeeded:
        delete_export(db, file_id)
        file = survey_again(project, name, file, siblings())
        stored = _store_rows(db, project, name, file, spellings, file_id, where_listed)
    [(first, last)] = db.execute(
        f"SELECT min({kind.time}), max({kind.time}) FROM {kind.table} WHERE file_id = ?", [file_id]
    ).fetchall()
    if first and last.year - first.year > MAX_YEARS:
        raise FileError(
            f"{file.name}: its dates run from {first:%Y} to {last:%Y}, over the limit of "
            f"{MAX_YEARS} years. Correct the mistyped years, or date_format.",
            file=file.name,
        )
    is_extract = file.name == extract_name(name)
    if is_extract and adds_nothing(db, name, file, file_id, kind.table):
        return replace(stored, is_new=False)
    counts, mapping = stored.counts, mapping_of(project, name)
    digest, reading, run_id = origin
    earlier = [export for export in exports_of(db, name) if export.path == file.name]
    db.execute(
        "UPDATE log_file SET is_latest = false WHERE source = ? AND path = ?", [name, file.name]
    )
    db.execute(
        "INSERT INTO log_file (file_id, source, path, sha256, reading, in_use, run_id, rows_read, "
        "rows_kept, rows_filtered, rows_set_aside, last_arrival, newness) "
        "VALUES (?, ?, ?, ?, ?, true, ?, ?, ?, ?, ?, ?, NULL)",
        [file_id, name, file.name, digest, reading, run_id, *counts.values(), last],
    )
    previous = next((export for export in earlier if export.is_latest), None)
    same_bytes = [export for export in earlier if export.sha256 == digest and not is_extract]
    for export in same_bytes:
        delete_export(db, export.file_id)
    update_export(
        db,
        file_id,
        mapping=mapping,
        zone_rules=RULES_EDITION,
        received=previous.received if previous and previous in same_bytes else file_id,
        former_paths=sorted({path for export in same_bytes for path in export.former_paths}),
    )
    if is_extract and not stored.refused:
        stored.verdicts.extend(replace_look_back(db, project, name, file, file_id, kind.table))
    elif not (stored.refused or previous in same_bytes):
        others = [export for export in earlier if export.sha256 != digest]
        stored.verdicts.extend(replace_earlier(db, others, file_id, mapping, kind.table))
        remains = previous and any(e.file_id == previous.file_id for e in exports_of(db, name))
        if previous and remains and _is_shorter(previous, counts["read"], last):
            stored.verdicts.append(_shrunk(previous.rows_read, counts["read"]))
    if 0 < counts["read"] == counts["filtered"]:
        stored.verdicts.append(_all_filtered(counts["read"]))
    return stored


def _kind(source: CallSource | Fleet) -> _Kind:
    if isinstance(source, CallSource):
        gates = call_gates(source)
        return _Kind(
            CallReader, "logged_call", calls.STORED, "arrived", "queue", gates, calls.for_gates
        )
    downtimes = partial(pl.DataFrame.select, line=LINE, downtime_s="downtime_s")
    gates = failure_gates()
    return _Kind(
        FailureReader, "logged_failure", failures.STORED, "failed", "site", gates, downtimes
    )


def _store_rows(
    db: Connection,
    project: Project,
    name: str,
    file: LogFile,
    spellings: dict[str, str],
    file_id: int,
    where_listed: str,
) -> Stored:
    """Inserts a file's kept, filtered and unusable rows under `file_id`, and runs its gates."""
    kind = _kind(source := project.sources[name])
    row_checks = Inspection(row_gates(source.quality), LINE)
    value_checks = Inspection(kind.gates, LINE)
    tally: Counter[tuple[str, str]] = Counter()
    with judged_batches(project, name, file, spellings) as batches:
        for judged, left_out in batches:
            usable = pl.col("reason").is_null()
            # Before the cut, or rows with no time would be too large a share of those left.
            row_checks.add(judged.select(LINE, usable=pl.when(usable).then(1)).to_pandas())
            if file.since:
                judged = _from_time(judged, file.since, kind.time, "repaired")
                left_out = (
                    left_out if left_out is None else _from_time(left_out, file.since, "moment")
                )
            judged = judged.with_columns(file_id=file_id)
            kept, aside = judged.filter(usable), judged.filter(~usable)
            fates = judged.group_by("queue", pl.col("reason").fill_null("kept")).len()
            tally.update({(queue, fate): count for queue, fate, count in fates.iter_rows()})
            if left_out is not None:
                filtered = left_out.group_by("queue", "fate").len().iter_rows()
                tally.update({(queue, fate): count for queue, fate, count in filtered})
                timed = left_out.filter(pl.any_horizontal(pl.col("moment", "age").is_not_null()))
                insert(db, "filtered_row", timed.select("moment", "age", file_id=file_id))
            value_checks.add(kind.for_gates(kept).to_pandas())
            insert(db, kind.table, kept.select("file_id", *kind.columns))
            insert(db, "unusable_row", aside.select("file_id", LINE, "reason", "value"))
            if len(blank := aside.filter(pl.col("reason") == BAD_COUNT)):
                insert(db, "blank_count", blank.select("file_id", "queue", moment="arrived"))
    # A refused file leaves no rows in set_aside, so its message must carry the reason.
    why = _commonest_reason(db, file_id) if row_checks.has_failed() else where_listed
    return Stored(file_id, tally, row_checks.verdicts(why=why) + value_checks.verdicts())


def _from_time(rows: pl.DataFrame, since: datetime, time: str, *others: str) -> pl.DataFrame:
    """The rows with no `time`, or with that or another of their times at `since` or later."""
    recent = [pl.col(name) >= since for name in (time, *others) if name in rows.columns]
    return rows.filter(pl.any_horizontal(pl.col(time).is_null(), *recent))


@contextmanager
def judged_batches(
    project: Project, name: str, file: LogFile, spellings: dict[str, str]
) -> Iterator[Iterator[tuple[pl.DataFrame, pl.DataFrame | None]]]:
    """Reads a file on other threads, and gives a pair of frames for each batch.

    The first has the rows that pass the filters, with a `reason` on those that are unusable. The
    second has the queue and time of the others, or is None if all pass.
    """
    kind = _kind(source := project.sources[name])

    def judge(batch: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame | None]:
        passes = reader.passes(batch)
        judged = reader.rows(batch.filter(passes))
        if len(spellings) > MAX_QUEUES:
            raise InputError(
                f"{'split_by' if kind.group == 'queue' else 'site'} under "
                f"{project.section(name)} makes {len(spellings):,} {kind.group}s, over the "
                f"limit of {MAX_QUEUES:,}. Check that it names the right column."
            )
        return judged, None if passes.all() else reader.left_out(batch.filter(~passes))

    with open_log(project, name, file) as (table, places):
        reader = kind.reader(
            name, source, places, file.order, project.timezone, spellings, table.semicolons
        )
        cells = gathered(table.batches(places.values()))
        with ahead(cells) as read, ahead(map(judge, read), _BATCHES_AHEAD) as batches:
            yield batches


def _spellings(db: Connection, name: str, kind: _Kind) -> dict[str, str]:
    """The names of the source's stored queues or sites, by `label_key`.

    With these, a queue or site keeps its name, however a later export spells it.
    """
    rows = db.execute(
        f"SELECT DISTINCT {kind.table}.{kind.group} FROM {kind.table} "
        "JOIN log_file USING (file_id) WHERE source = ? AND in_use ORDER BY ALL DESC",
        [name],
    ).fetchall()
    # A queue is stored as "source/name".
    values = [group.partition("/")[2] if kind.group == "queue" else group for (group,) in rows]
    return {label_key(value): value for value in values}


def _new_id(db: Connection) -> int:
    return int(db.execute("SELECT nextval('next_file_id')").fetchall()[0][0])


def _is_shorter(before: Export, rows: int, last: datetime | None) -> bool:
    """Whether a file now has fewer `rows` than `before`, and its `last` time is earlier too."""
    ends_earlier = before.last_arrival and (not last or last < before.last_arrival)
    return bool(rows < before.rows_read and ends_earlier)


def _shrunk(before: int, now: int) -> Verdict:
    message = (
        f"It has {now:,} rows where it had {before:,}, and ends earlier. Its later rows still "
        "count. If it was cut short, copy it again."
    )
    return Verdict("file_whole", "warning", before, before - now, message)


def _all_filtered(rows: int) -> Verdict:
    message = f"None of its {rows:,} rows passes where. Check the values against the log's."
    return Verdict("rows_pass_filter", "warning", rows, rows, message)


def _commonest_reason(db: Connection, file_id: int) -> str:
    """Sentences on why most of a file's unusable rows were set aside."""
    [(reason, value)] = db.execute(
        "SELECT reason, arg_min(value, line) FROM unusable_row WHERE file_id = ? "
        "GROUP BY reason ORDER BY count(*) DESC, reason LIMIT 1",
        [file_id],
    ).fetchall()
    why = f"Most often: {reason}" + (f', such as "{value}".' if value else ".")
    return f"{why} `watchbill check --set-aside` lists them."
