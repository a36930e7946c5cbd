"""Before any file is read: brings the list of exports level with the folder and the settings."""

from collections.abc import Callable
from contextlib import suppress

from tasks import clock
from tasks.ingest.exports import Export, exports_of, update_export
from tasks.ingest.files import LogFile, extract_name, is_among
from tasks.ingest.mapping import ZONE_RULES, first_format_mappings, mapping_of
from tasks.project import Project
from warehouse.connection import Connection, frame
from watchbill.zones import RULES_EDITION

Digest = Callable[[LogFile], str]


def take_inventory(
    db: Connection, project: Project, name: str, files: list[LogFile], digest: Digest
) -> None:
    """Updates the source's exports for renamed files, changed settings and new zone rules.

    An export whose `newness` is cleared waits to be reconciled again.
    """
    _recover_mappings(db, project, name)
    _follow_renames(db, exports_of(db, name), files, digest)
    present, mapping = {file.name for file in files}, mapping_of(project, name)
    source = project.sources[name]
    for export in exports_of(db, name):
        # A deleted export keeps its history; a file that the settings no longer name does not.
        in_use = export.path in present or is_among(source.files, export.path)
        if source.database or export.path == extract_name(name):
            in_use = export.in_use  # a move to or from a database loses no history
        if in_use != export.in_use or export.mapping != mapping:
            update_export(db, export.file_id, in_use=in_use, newness=None)
        if export.zone_rules != RULES_EDITION and export.mapping:
            _check_zone_rules(db, export)


def _recover_mappings(db: Connection, project: Project, name: str) -> None:
    """Fills in the mappings that warehouse format 1 kept only as digests, from past settings."""
    if unknown := [export for export in exports_of(db, name) if export.mapping is None]:
        rows = db.execute("SELECT DISTINCT settings FROM plan_version WHERE settings IS NOT NULL")
        texts = [project.text, *(text for (text,) in rows.fetchall())]
        rows = db.execute("SELECT DISTINCT version FROM stored_run")
        versions = ["0.1.0", *(version for (version,) in rows.fetchall())]
        known = first_format_mappings(project, name, texts, versions)
        for export in unknown:
            with suppress(KeyError):
                update_export(db, export.file_id, mapping=known[export.reading.split()[0]])


def _follow_renames(
    db: Connection, exports: list[Export], files: list[LogFile], digest: Digest
) -> None:
    """Gives an export its new path where its content has left one name and come to another."""
    on_disk = {file.name: file for file in files}
    latest = {export.path: export for export in exports if export.is_latest}
    vacated = [
        export
        for path, export in latest.items()
        if path not in on_disk or digest(on_disk[path]) != export.sha256
    ]
    new_path_of = {
        digest(file): file.name
        for file in (reversed(files) if vacated else ())
        if file.name not in latest or latest[file.name].sha256 != digest(file)
    }
    moving = [export for export in vacated if export.sha256 in new_path_of]
    taken = latest.keys() - {export.path for export in moving}
    for moved in moving:
        path = new_path_of[moved.sha256]
        # What a file held before goes with it, unless a new file has taken its name.
        whole_file = [old for old in exports if old.path == moved.path and old.path not in on_disk]
        for export in whole_file or [moved]:
            update_export(
                db,
                export.file_id,
                path=path,
                former_paths=sorted({*export.former_paths, export.path} - {path}),
                is_latest=export is moved and path not in taken,
                reading=f"moved {export.reading}" if export.mapping else export.reading,
            )
        taken.add(path)


def _check_zone_rules(db: Connection, export: Export) -> None:
    """Marks an export's mapping if today's time zone rules would convert its times otherwise.

    Such times no longer match a later export's. Either way, the export is noted as checked.
    """
    assert export.mapping
    hours = frame(
        db,
        "SELECT min(arrived) AS local, arg_min(arrived_utc, arrived) AS utc FROM logged_call "
        "WHERE file_id = ? GROUP BY date_trunc('hour', arrived)",
        [export.file_id],
    )
    zone, local, utc = export.mapping["timezone"], hours["local"], hours["utc"]
    off = hours.filter(clock.to_utc(local, zone) != utc, clock.to_local(utc, zone) != local)
    mapping = export.mapping | ({ZONE_RULES: "earlier"} if len(off) else {})
    update_export(db, export.file_id, mapping=mapping, zone_rules=RULES_EDITION)
