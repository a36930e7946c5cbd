"""Loads one file in one transaction: its rows are stored only if its gates let them through."""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from expectations.fleets import failure_gates
from expectations.gate import Gate, Inspection, Verdict
from expectations.incoming import call_gates, row_gates
from tasks.fingerprint import fingerprint
from tasks.ingest import calls, failures
from tasks.ingest.calls import CallReader
from tasks.ingest.failures import FailureReader
from tasks.ingest.survey import COLUMN_SETTINGS, LogFile, is_named, open_log
from tasks.project import Project
from tasks.reader import LINE
from warehouse.connection import Connection, connect, transaction
from warehouse.versions import insert
from watchbill.settings import CallSource, Fleet

_READ_BY = {*COLUMN_SETTINGS, "date_format", "duration_unit", "max_duration", "interval"}
_BATCH_ROWS = 500_000


class Loaded(NamedTuple):
    counts: Counter[str]
    verdicts: list[Verdict]


class _Kind(NamedTuple):
    """What differs between a log of calls and one of failures."""

    reader: Any
    table: str
    columns: tuple[str, ...]
    time: str
    gates: list[Gate]
    for_gates: Callable[[pl.DataFrame], pl.DataFrame]


def _kind(source: CallSource | Fleet) -> _Kind:
    if isinstance(source, CallSource):
        gates = call_gates(source)
        return _Kind(CallReader, "logged_call", calls.STORED, "arrived", gates, calls.for_gates)
    downtimes = partial(pl.DataFrame.select, line=LINE, downtime_s="downtime_s")
    return _Kind(
        FailureReader, "logged_failure", failures.STORED, "failed", failure_gates(), downtimes
    )


def changed_files(project: Project, name: str, files: list[LogFile]) -> list[LogFile]:
    """Those that are new, or whose bytes or mapping changed. Also notes which files still count."""
    with transaction(project.warehouse) as db:
        rows = db.execute("SELECT path, sha256, reading FROM log_file WHERE source = ?", [name])
        known = {path: (digest, reading) for path, digest, reading in rows.fetchall()}
        # A deleted export keeps its history; a file that the settings no longer name does not.
        present = {file.name for file in files}
        in_use = [path for path in known if path in present or is_named(project, name, path)]
        db.execute(
            "UPDATE log_file SET in_use = list_contains(?::VARCHAR[], path) WHERE source = ?",
            [in_use, name],
        )
    return [file for file in files if known.get(file.name) != _identity(project, name, file)]


def load_file(project: Project, name: str, file: LogFile, run_id: str) -> Loaded:
    kind = _kind(source := project.sources[name])
    identity = _identity(project, name, file)
    rows = Inspection(row_gates(source.quality), LINE)
    values = Inspection(kind.gates, LINE)
    counts: Counter[str] = Counter()
    with connect(project.warehouse) as db, open_log(project, name, file) as (table, places):
        db.begin()
        file_id = _replace(db, name, file)
        reader = kind.reader(name, source, places, file.order, project.timezone)
        for batch in _gathered(table.batches(places.values())):
            judged = reader.rows(reader.keep(batch)).with_columns(file_id=file_id)
            usable = pl.col("reason").is_null()
            kept, aside = judged.filter(usable), judged.filter(~usable)
            counts.update(read=len(batch), kept=len(kept), set_aside=len(aside))
            counts.update(filtered=len(batch) - len(judged))
            rows.add(judged.select(LINE, usable=pl.when(usable).then(1)).to_pandas())
            values.add(kind.for_gates(kept).to_pandas())
            insert(db, kind.table, kept.select("file_id", *kind.columns))
            insert(db, "unusable_row", aside.select("file_id", LINE, "reason", "value"))
        verdicts = rows.verdicts() + values.verdicts()
        if any(verdict.status == "failed" for verdict in verdicts):
            return Loaded(counts, [_with_reasons(db, file_id, verdict) for verdict in verdicts])
        db.execute(
            "INSERT INTO log_file SELECT $1, $2, $3, $4, $5, true, $6, $7, $8, $9, $10, "
            f"max({kind.time}) FROM {kind.table} WHERE file_id = $1",
            [file_id, name, file.name, *identity, run_id]
            + [counts[kind] for kind in ("read", "kept", "filtered", "set_aside")],
        )
        db.commit()
    return Loaded(counts, verdicts)


def _identity(project: Project, name: str, file: LogFile) -> tuple[str, str]:
    mapping = project.sources[name].model_dump(include=_READ_BY, exclude_unset=True)
    with file.path.open("rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    return digest, fingerprint(mapping, project.timezone, file.order)


def _replace(db: Connection, name: str, file: LogFile) -> int:
    """Remove the file's earlier rows, and return its new id."""
    old = db.execute(
        "DELETE FROM log_file WHERE source = ? AND path = ? RETURNING file_id", [name, file.name]
    )
    for row in old.fetchall():
        for table in ("logged_call", "logged_failure", "unusable_row"):
            db.execute(f"DELETE FROM {table} WHERE file_id = ?", row)
    return int(db.execute("SELECT nextval('next_file_id')").fetchall()[0][0])


def _gathered(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Fewer and larger batches, as each costs a validation."""
    held: list[pl.DataFrame] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= _BATCH_ROWS:
            yield pl.concat(held, rechunk=True)
            held = []
    if sum(map(len, held)):
        yield pl.concat(held, rechunk=True)


def _with_reasons(db: Connection, file_id: int, verdict: Verdict) -> Verdict:
    """A refused file leaves no rows in set_aside, so its message must carry the reason."""
    if verdict.check_name != "rows_usable" or not verdict.message:
        return verdict
    [(reason, value)] = db.execute(
        "SELECT reason, arg_min(value, line) FROM unusable_row WHERE file_id = ? "
        "GROUP BY reason ORDER BY count(*) DESC, reason LIMIT 1",
        [file_id],
    ).fetchall()
    why = f"Most often: {reason}" + (f', such as "{value}".' if value else ".")
    return replace(verdict, message=verdict.message.replace("The set_aside table says why.", why))
