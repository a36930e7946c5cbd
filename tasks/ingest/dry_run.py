"""Ingests into memory, by the code that a refresh uses, and reports what came of it."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import duckdb
import polars as pl

from tasks.ingest.counted import days_with_gaps, read_calls
from tasks.ingest.files import LogFile, find_files, open_log
from tasks.ingest.flawed_places import flaws_in_words, flaws_of
from tasks.ingest.insert import store_file
from tasks.ingest.reasons import IMPUTED, NOT_STARTED, OUTBOUND, SET_ASIDE
from tasks.ingest.reconcile import reconcile
from tasks.ingest.sites import is_correction
from tasks.ingest.survey import survey
from tasks.project import Project
from warehouse.connection import Connection, Row, frame
from warehouse.migrate import empty_warehouse
from warehouse.scripts import script
from watchbill.errors import InputError
from watchbill.settings.calendars import region_wanting
from watchbill.settings.values import duration_label
from watchbill.stations.places import FLAWS, SOUND

_LISTED = "--set-aside says why."
_MOST_DAYS_NAMED = 10
_CALLS = """SELECT queue, min(arrived) AS first_arrival, max(arrived) AS last_arrival,
    coalesce(sum(service_s * calls), 0) / 3600 AS busy_hours, sum(calls) AS calls,
    count(*) AS once, count(*) FILTER (abandoned) AS abandoned,
    count(*) FILTER (service_s IS NULL AND NOT abandoned) AS untimed,
    count(*) FILTER (
        NOT abandoned AND NOT coalesce(response_s >= coalesce(wait_s, 0), false)
    ) AS no_scene_time,
    count(*) FILTER (id_reused) AS id_reused FROM ({}) GROUP BY queue"""
_FAILURES = """SELECT min(failed) AS first_failure, max(failed) AS last_failure,
    coalesce(sum(count), 0) AS failures, count(DISTINCT (site, asset)) AS assets,
    count(DISTINCT site) AS sites, max(age) AS greatest_age,
    count(coalesce(epoch(repaired), repaired_age)) AS repaired,
    avg(epoch(repaired - failed)) FILTER (repaired >= failed) / 3600 AS mean_hours_down,
    avg(repaired_age - age) AS mean_age_down, count(*) AS once FROM ({})"""


@dataclass
class Findings:
    queues: list[Row] = field(default_factory=list)
    fleets: list[Row] = field(default_factory=list)
    set_aside: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    files: dict[str, list[LogFile]] = field(default_factory=dict)  # that were tried, by source


def dry_run(
    project: Project, names: list[str], only: Path | None = None, list_rows: bool = False
) -> Findings:
    """Loads the named sources into a warehouse in memory, and reports how their rows fared.

    With `only`, just that file is loaded, under each source that it belongs to. `list_rows` also
    lists the rows that were set aside.
    """
    found = Findings()
    with empty_warehouse() as db:
        for name in _owners(project, names, only) if only else names:
            try:
                _try_source(db, project, name, only, found)
            except InputError as error:
                found.refusals.append(str(error))
            except duckdb.OutOfMemoryException:
                raise InputError(
                    "The logs do not fit in memory. Check one file at a time."
                ) from None
        if list_rows:
            listing = f"SELECT * EXCLUDE (run_id) FROM ({script('marts/set_aside')}) ORDER BY ALL"
            found.set_aside = frame(db, listing).to_dicts()
    return found


def _owners(project: Project, names: list[str], path: Path) -> list[str]:
    """The sources that name the file, or failing that those whose columns it has."""
    file = LogFile(path.resolve(), str(path))
    if named := [
        n for n in names if any(other.path == file.path for other in _on_disk(project, n))
    ]:
        return named
    fitting, problems = [], []
    for name in names:
        try:
            with open_log(project, name, file):
                fitting.append(name)
        except InputError as error:
            problems.append(str(error))
    if not fitting:
        raise InputError("\n".join(dict.fromkeys(problems)))
    return fitting


def _on_disk(project: Project, name: str) -> list[LogFile]:
    try:
        return find_files(project, name)
    except InputError:
        return []


def _try_source(
    db: Connection, project: Project, name: str, only: Path | None, found: Findings
) -> None:
    """Loads and reconciles a source's files, or the file `only`, and reports in `found`."""
    if only:
        file = LogFile(only.resolve(), str(only))
        siblings = [other for other in _on_disk(project, name) if other.path != file.path]
        files = [file]
    else:
        files = siblings = find_files(project, name)
    files = sorted(files, key=lambda file: is_correction(file.name))
    found.files[name] = files
    tally: Counter[tuple[str, str]] = Counter()
    for file in _surveyed(project, name, files, siblings, found.refusals):
        db.begin()
        try:
            stored = store_file(db, project, name, file, lambda: siblings, where_listed=_LISTED)
        except InputError as error:
            db.rollback()
            found.refusals.append(str(error))
            continue
        db.commit()
        tally += stored.tally
        if file.order:
            first = {"d": "day", "m": "month", "y": "year"}[file.order[0]]
            found.notes.append(f"{file.name}: dates are read with the {first} first")
        for verdict in stored.verdicts:
            if verdict.message:
                into = found.refusals if verdict.status == "failed" else found.warnings
                into.append(f"{file.name}: {verdict.message}")
    try:
        verdicts = reconcile(db, project, name, "")
        found.warnings += [f"{name}: {verdict.message}" for verdict in verdicts if verdict.message]
    except InputError as error:
        found.refusals.append(str(error))
    if not any(fate == "kept" for _, fate in tally) and not found.refusals:
        found.refusals.append(
            f"No row of {project.section(name)} is kept. Check that the files have rows, and that "
            "the values under where are spelt as in the log."
        )
    if tally and name in project.settings.calls:
        found.queues += _queue_rows(db, project, name, tally, found.warnings)
        if stated := project.settings.calls[name].service_time:
            found.notes.append(
                f"{name}: busy_hours is the calls times service_time, {duration_label(stated)}. "
                "That time is yours, not measured from the log."
            )
        if waiting := _not_started(db, name):
            found.notes.append(f"{name}: Rows of work that is not started yet: {waiting:,}.")
        if gaps := days_with_gaps(db, project, name):
            found.warnings.append(f"{name}: {_gaps_in_words(gaps)}")
        if doubt := region_wanting(project.settings.calls[name].history.holidays):
            found.warnings.append(f"{name}: {doubt}")
    elif tally:
        found.fleets.append(_fleet_row(db, project, name, tally))


def _not_started(db: Connection, name: str) -> int:
    """The source's rows of work that was still in the backlog when they were exported."""
    query = "SELECT count(*) FROM counted_call WHERE source = ? AND imputed_because = ?"
    return int(db.execute(query, [name, NOT_STARTED]).fetchall()[0][0])


def _gaps_in_words(days: list[date]) -> str:
    named = ", ".join(map(str, days[:_MOST_DAYS_NAMED]))
    if len(days) > _MOST_DAYS_NAMED:
        named += f" and {len(days) - _MOST_DAYS_NAMED} more days"
    return (
        f"The log writes 0 for no calls, so its blank counts are missing data, on {named}. Nothing "
        "is learnt from those days. If a blank does mean no calls, set blank_count_is_zero = true."
    )


def _surveyed(
    project: Project, name: str, files: list[LogFile], siblings: list[LogFile], refusals: list[str]
) -> list[LogFile]:
    """The files that pass the survey. Each other file adds its error to `refusals`.

    A refresh stops at the first file that it cannot survey; a check goes on to the others.
    """
    with suppress(InputError):
        return survey(project, name, files, siblings)
    sound: list[LogFile] = []
    for file in files:
        try:
            sound += survey(project, name, [file], siblings)
        except InputError as error:
            refusals.append(str(error))
    return sound


def _queue_rows(
    db: Connection, project: Project, name: str, tally: Counter, warnings: list[str]
) -> list[Row]:
    """A row of the report for each queue of a source. Reused ids add to `warnings`.

    `tally` counts the rows read, by queue and by what became of them.
    """
    summary = read_calls(db, project, name, date.min, date.max, _CALLS)
    facts = {row.pop("queue"): row for row in summary.to_dicts()}
    if reused := summary["id_reused"].sum():
        warnings.append(
            f"{name}: {reused:,} of the ids are shared by rows over 12 hours apart, and only the "
            "last of each counts. If they are different calls, add a column to id, or remove it."
        )
    imputed = db.execute(
        "SELECT queue, imputed_because, count(*) FROM logged_call GROUP BY ALL"
    ).fetchall()
    flaws = Counter({(queue, why): rows for queue, why, rows in imputed})
    # Rows that make no queue of their own are counted under the source's name.
    by_queue: dict[str, Counter[str]] = {}
    for (queue, fate), rows in tally.items():
        by_queue.setdefault(queue if tally[queue, "kept"] else name, Counter())[fate] += rows
    nothing = {"first_arrival": None, "last_arrival": None}
    source = project.settings.calls[name]
    flawed = _flawed_places(db, project, name, warnings) if source.latitude else {}
    found = []
    for queue, fates in sorted(by_queue.items()):
        totals = facts.get(queue) or dict.fromkeys(summary.columns[1:], 0) | nothing
        del totals["id_reused"]
        untimed = totals.pop("untimed")
        if not source.on_scene:
            totals["no_scene_time"] = 0
        if source.folds:  # the flaws of its rows are not those of a call
            why = dict.fromkeys(IMPUTED, 0) | {"no_end": untimed}
        else:
            why = {column: flaws[queue, reason] for column, reason in IMPUTED.items()}
        row = _row(queue, fates, totals | flawed.get(queue, {}), source.folds)
        found.append(row | {"imputed": sum(why.values()), **why})
    return found


def _flawed_places(
    db: Connection, project: Project, name: str, warnings: list[str]
) -> dict[str, Row]:
    """By queue, its calls with each kind of flawed place. Adds a warning with the first of each."""
    places = "SELECT queue, latitude, longitude FROM ({}) WHERE is_first"
    calls = read_calls(db, project, name, date.min, date.max, places)
    flaws = flaws_of(calls)
    if said := flaws_in_words(flaws):
        where = (
            "SELECT path, line, latitude, longitude FROM logged_call JOIN log_file USING (file_id)"
        )
        rows = frame(db, f"{where} WHERE source = ? ORDER BY file_id, line", [name])
        firsts = rows.with_columns(flaw=flaws_of(rows)).filter(pl.col("flaw") != SOUND)
        examples = "; ".join(
            f"{list(FLAWS.values())[row['flaw']]}, {row['path']} line {row['line']}"
            for row in firsts.unique("flaw", keep="first").sort("flaw").to_dicts()
        )
        warnings.append(f"{name}: {said} The first of each kind: {examples}.")
    counts = [(pl.col("flaw") == n).sum().alias(column) for n, column in enumerate(FLAWS)]
    by_queue = calls.with_columns(flaw=flaws).group_by("queue").agg(counts)
    return {row.pop("queue"): row for row in by_queue.to_dicts()}


def _fleet_row(db: Connection, project: Project, name: str, tally: Counter) -> Row:
    given = {"source": name, "stop": date.max}
    [facts] = frame(db, _FAILURES.format(script("staging/failures")), given).to_dicts()
    fates = Counter({fate: rows for (_, fate), rows in tally.items()})
    return _row(name, fates, facts, bool(project.settings.failures[name].all_clear))


def _row(queue: str, fates: Counter[str], facts: Row, folds: bool) -> Row:
    """A queue's or fleet's row of the report: its `facts`, and what became of the rows read.

    `facts["once"]` counts each call or failure once. The other kept rows are duplicates, or were
    folded into those if the source `folds`.
    """
    repeats = fates["kept"] - facts.pop("once")
    why = {
        column: sum(fates[reason] for reason in reasons) for column, reasons in SET_ASIDE.items()
    }
    return {
        "queue": queue,
        "rows": fates.total(),
        "kept": fates["kept"],
        **facts,
        "duplicates": 0 if folds else repeats,
        "folded": repeats if folds else 0,
        "filtered": fates["filtered"] + fates[OUTBOUND],
        "outbound": fates[OUTBOUND],
        "set_aside": sum(why.values()),
        **why,
    }
