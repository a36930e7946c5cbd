"""Decides which stored rows count, once all of a source's files are loaded."""

from datetime import datetime

from expectations.gate import Verdict
from tasks.ingest.exports import Export, exports_of
from tasks.ingest.remap import follow_mapping
from tasks.ingest.sites import corrects, is_correction, refuse_rival_totals, site_of
from tasks.project import Project
from warehouse.connection import Connection, connect, transaction
from watchbill.errors import InputError


def reconcile_source(project: Project, name: str, run_id: str) -> list[Verdict]:
    with transaction(project.warehouse) as db:
        return reconcile(db, project, name, run_id)


def reconcile(db: Connection, project: Project, name: str, run_id: str) -> list[Verdict]:
    """Raises InputError where a call might be lost or counted twice."""
    exports = _oldest_first([own for own in exports_of(db, name) if own.in_use])
    ids = [export.file_id for export in exports]
    sites = [site_of(project, name, export) for export in exports]
    db.execute("DELETE FROM superseded_row WHERE list_contains(?::BIGINT[], file_id)", [ids])
    db.execute(
        "UPDATE log_file SET newness = list_position($1::BIGINT[], file_id), counted = true, "
        "site = ($2::VARCHAR[])[list_position($1::BIGINT[], file_id)], has_old_id = false "
        "WHERE list_contains($1::BIGINT[], file_id)",
        [ids, sites],
    )
    verdicts = follow_mapping(db, project, name, exports, run_id)
    refuse_rival_totals(db, project, name, exports)
    return verdicts


def require_reconciled(project: Project, name: str) -> None:
    """For a command that reads the calls without ingesting first."""
    with connect(project.warehouse) as db:
        waiting = "FROM log_file WHERE source = ? AND in_use AND newness IS NULL"
        if db.execute(waiting, [name]).fetchall():
            raise InputError(
                f"The logs of {project.section(name)} have changed, and no run has finished "
                "reading them. Run `watchbill refresh` first."
            )


def _oldest_first(exports: list[Export]) -> list[Export]:
    """The newer export is the one whose rows reach further, so that backfills repeat."""

    def newness(export: Export) -> tuple:
        corrected = (
            [old for old in exports if corrects(export, old)] if is_correction(export) else []
        )
        last = max(own.last_arrival or datetime.min for own in (export, *corrected))
        undated_rows = 0 if export.last_arrival else export.rows_kept
        return last, is_correction(export), undated_rows, export.received, export.path

    return sorted(exports, key=newness)
