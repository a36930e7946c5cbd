"""Rows whose file is gone, or was written over, cannot be read again under a new mapping.

Those that another export holds too are superseded by it. The rest count on only where the change
is minor, or `old_rows` says so.
"""

import polars as pl

from expectations.gate import Verdict
from tasks.ingest.exports import Export, some_paths, update_export
from tasks.ingest.files import extract_name
from tasks.ingest.mapping import (
    CLOCK,
    FILTER,
    UNKNOWN,
    SourceMapping,
    are_minor,
    changes,
    mapping_of,
    not_followed,
)
from tasks.ingest.pairing import ROW, Rows, Span, overlap, read_rows, shared_rows
from tasks.ingest.sites import site_of
from tasks.project import SETTINGS_FILE, Project
from warehouse.connection import Connection
from warehouse.versions import insert
from watchbill.errors import InputError


def follow_mapping(
    db: Connection,
    project: Project,
    name: str,
    exports: list[Export],
    reach: dict[int, Span],
    run_id: str,
) -> list[Verdict]:
    """Settles which rows still count, of exports that were read under an earlier mapping.

    A row gives way to its copy in a better export. Those left that cannot follow the change are
    stranded: they give a warning, or InputError if they may not stay. `reach` has each export's
    first and last time.
    """
    source, mapping = project.sources[name], mapping_of(project, name)
    if all(export.mapping == mapping for export in exports):
        return []
    behind = {export.file_id: not_followed(export.mapping, mapping) for export in exports}

    def standing(export: Export) -> tuple:
        """A sort key, greater for an export read more nearly as today, and then for a later one."""
        keys = behind[export.file_id]
        return export.mapping == mapping, not keys, are_minor(keys, source), export.file_id

    ranked = sorted(exports, key=standing, reverse=True)
    sites = {export.file_id: site_of(project, name, export) for export in exports}
    stranded: list[tuple[Export, int]] = []
    for place, old in enumerate(ranked):
        if old.mapping == mapping:
            continue
        keys = behind[old.file_id]
        better = [new for new in ranked[:place] if sites[new.file_id] == sites[old.file_id]]
        keeps = source.old_rows == "keep" or _has_moved(old, project, name)
        rows_left = _supersede(db, old, better, reach, mapping, keeps)
        counted = bool(rows_left) and not (keys and source.old_rows == "leave_out")
        has_old_id = bool(changes(old.mapping, mapping) & {"id", UNKNOWN})
        update_export(db, old.file_id, counted=counted, has_old_id=has_old_id)
        stranded += [(old, rows_left)] if rows_left and keys else []
    barred = [(old, rows) for old, rows in stranded if not _may_stay(old, project, name, mapping)]
    if barred:
        raise InputError(_cause(barred, behind, reach) + _cures(barred, project, name, mapping))
    first_under_it = min((e for e in exports if e.mapping == mapping), key=standing, default=None)
    if not stranded or (source.old_rows and first_under_it and first_under_it.run_id != run_id):
        return []  # the user has chosen, and was reminded when the mapping changed
    fate = "are left out" if source.old_rows == "leave_out" else "count as they were read"
    message = (
        f"{_cause(stranded, behind, reach)} They {fate}. To have them read with the new settings, "
        "put those exports back among the logs."
    )
    if not source.old_rows:
        message += f' To accept it, set old_rows = "keep" under {project.section(name)}.'
    rows = sum(count for _, count in stranded)
    return [Verdict("rows_follow_mapping", "warning", rows, rows, message)]


def _supersede(
    db: Connection,
    old: Export,
    better: list[Export],
    reach: dict[int, Span],
    mapping: SourceMapping,
    keep: bool,
) -> int:
    """Mark the rows of `old` that a better export has, and count those that are left."""
    found = []
    for new in better if old.rows_kept else ():
        if new.mapping == old.mapping:
            continue
        changed = changes(old.mapping, new.mapping)
        # What it left out is rightly left out only if its filter is today's.
        filters_anew = changed & FILTER and not changes(new.mapping, mapping) & FILTER
        if new.sha256 == old.sha256 and new.is_whole and (filters_anew or not changed & FILTER):
            return 0
        if not overlap(reach, old.file_id, new.file_id):
            continue
        first, last = reach[new.file_id]
        rows = read_rows(db, old.file_id, first, last).kept
        other = read_rows(db, new.file_id, *reach[old.file_id])
        if not filters_anew:
            other = Rows(other.kept, other.filtered.clear())
        found.append(shared_rows(rows, other, changed, one_log=False).select(ROW))
        has_few_matches = 2 * len(found[-1]) < len(rows)
        if keep and changed & CLOCK and first and has_few_matches:  # go by the span alone
            found.append(rows.filter(pl.col("moment").is_between(first, last)).select(ROW))
    if not found:
        return old.rows_kept
    insert(db, "superseded_row", superseded := pl.concat(found).unique())
    return old.rows_kept - len(superseded)


def _may_stay(export: Export, project: Project, name: str, mapping: SourceMapping) -> bool:
    """Whether a run may go on with this export's rows, which cannot follow the new mapping."""
    source = project.sources[name]
    if source.old_rows == "keep" or (_has_moved(export, project, name) and not source.old_rows):
        return _can_be_kept(export, mapping)
    return bool(source.old_rows) or are_minor(not_followed(export.mapping, mapping), source)


def _has_moved(export: Export, project: Project, name: str) -> bool:
    """Whether the source has gone from files to a database since this export, or the other way.

    A database seldom names its columns as its exports do, so that change of mapping is expected.
    """
    return bool(project.sources[name].database) != (export.path == extract_name(name))


def _can_be_kept(export: Export, mapping: SourceMapping) -> bool:
    """Whether old_rows = "keep" can count an export's rows as they were read.

    It cannot if they lack the queue or site now mapped, as their days would seem empty, or are
    totals over another interval.
    """
    old, group = export.mapping or mapping, "split_by" if "arrived" in mapping else "site"
    return (group in old or group not in mapping) and old.get("interval") == mapping.get("interval")


def _cause(
    stranded: list[tuple[Export, int]], behind: dict[int, set[str]], reach: dict[int, Span]
) -> str:
    """A sentence on which stored rows cannot follow which changes of the settings."""
    times = [time for export, _ in stranded for time in reach[export.file_id] if time]
    when = f" ({min(times):%Y-%m-%d} to {max(times):%Y-%m-%d})" if times else ""
    keys = sorted({key for export, _ in stranded for key in behind[export.file_id]})
    rows, paths = (
        sum(count for _, count in stranded),
        some_paths([export for export, _ in stranded]),
    )
    return (
        f"{rows:,} stored rows of {paths}{when} cannot follow the change of {' and '.join(keys)}, "
        "because their exports were deleted or written over."
    )


def _cures(
    barred: list[tuple[Export, int]], project: Project, name: str, mapping: SourceMapping
) -> str:
    keep = ""
    if all(_can_be_kept(export, mapping) for export, _ in barred):
        keep = ', or "keep" to count them as they were read'
    return (
        " Put those exports back among the logs, or undo the change. Or, under "
        f'{project.section(name)} in {SETTINGS_FILE}, set old_rows = "leave_out" to plan from the '
        f"other exports alone{keep}. "
        "`watchbill forget FILE` removes a deleted file for good."
    )
