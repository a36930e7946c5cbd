"""Decides which stored rows count, once all of a source's files are loaded."""

from datetime import datetime, timedelta

from expectations.gate import Verdict
from tasks.ingest.corrections import supersede_corrected
from tasks.ingest.exports import Export, exports_of, some_paths
from tasks.ingest.files import is_present
from tasks.ingest.folded import check_folded
from tasks.ingest.pairing import Span, overlap, spans
from tasks.ingest.remap import follow_mapping
from tasks.ingest.sites import is_correction, refuse_clashing_times, refuse_clashing_totals, site_of
from tasks.project import Project
from warehouse.connection import Connection, connect, transaction
from watchbill.errors import InputError
from watchbill.settings import CallSource


def reconcile_source(project: Project, name: str, run_id: str) -> list[Verdict]:
    with transaction(project.warehouse) as db:
        return reconcile(db, project, name, run_id)


def reconcile(db: Connection, project: Project, name: str, run_id: str) -> list[Verdict]:
    """Ranks a source's exports by newness, marks the rows that give way, and gives verdicts.

    Raises InputError where a call might be lost or counted twice.
    """
    stored, reach = exports_of(db, name), spans(db, name)
    exports = _oldest_first([export for export in stored if export.in_use], reach)
    ids = [export.file_id for export in exports]
    sites = [site_of(project, name, export) for export in exports]
    db.execute("DELETE FROM superseded_row WHERE list_contains(?::BIGINT[], file_id)", [ids])
    db.execute(
        "UPDATE log_file SET newness = list_position($1::BIGINT[], file_id), counted = true, "
        "site = ($2::VARCHAR[])[list_position($1::BIGINT[], file_id)], has_old_id = false "
        "WHERE list_contains($1::BIGINT[], file_id)",
        [ids, sites],
    )
    verdicts = follow_mapping(db, project, name, exports, reach, run_id)
    source = project.sources[name]
    # The rows of one call share their time, and must not be taken for corrections of each other.
    if not (source.folds if isinstance(source, CallSource) else source.all_clear):
        if not source.count and len(exports) > 1:
            supersede_corrected(db, name)
        refuse_clashing_totals(db, project, name, exports)
        refuse_clashing_times(db, project, name, exports)
    return verdicts + check_folded(db, project, name) + _no_longer_named(project, name, stored)


def is_reconciled(db: Connection, name: str) -> bool:
    """Whether it has been decided, for each of a source's exports, which of its rows count."""
    waiting = "FROM log_file WHERE source = ? AND in_use AND newness IS NULL"
    return not db.execute(waiting, [name]).fetchall()


def require_reconciled(project: Project, name: str) -> None:
    """Raises InputError if the source's exports changed and no run has reconciled them since."""
    with connect(project.warehouse) as db:
        if not is_reconciled(db, name):
            raise InputError(
                f"The logs of {project.section(name)} have changed, and no run has finished "
                "reading them. Run `watchbill refresh` first."
            )


def _oldest_first(exports: list[Export], reach: dict[int, Span]) -> list[Export]:
    """Sorts exports by their last arrival, with a correction after those that it overlaps.

    The order of loading only breaks ties, so that a backfill gives the same result.
    """

    def newness(new: Export) -> tuple:
        # A correction of one day must also pass the longer export that it corrects.
        corrected = [
            old
            for old in (exports if is_correction(new.path) else ())
            if old.received <= new.received
            and overlap(reach, old.file_id, new.file_id, timedelta())
        ]
        last = max(export.last_arrival or datetime.min for export in (new, *corrected))
        undated_rows = 0 if new.last_arrival else new.rows_kept
        return last, undated_rows, new.received, is_correction(new.path), new.path

    return sorted(exports, key=newness)


def _no_longer_named(project: Project, name: str, exports: list[Export]) -> list[Verdict]:
    """A warning on stored rows that no longer count, as `files` does not name their export.

    A file still on disk is passed over, since it was left out on purpose.
    """
    read = {export.sha256 for export in exports if export.in_use}
    lost = [
        export
        for export in exports
        if export.sha256 not in read
        and not (export.is_latest and is_present(project, name, export.path))
    ]
    if not (rows := sum(export.rows_kept for export in lost)):
        return []
    message = (
        f"{rows:,} stored rows of {some_paths(lost)} are left out, as files under "
        f"{project.section(name)} no longer names them. To count them, give it a pattern with * "
        "that fits the old names too. `watchbill forget FILE` removes them."
    )
    return [Verdict("stored_rows_named", "warning", rows, rows, message)]
