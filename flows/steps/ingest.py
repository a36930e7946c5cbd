"""Brings the warehouse up to date with the files that pass their gates."""

from collections.abc import Callable

from flows.runtime.alerts import log
from flows.runtime.run import Run
from flows.runtime.stage import stage
from flows.steps.observe import observe
from tasks.ingest.load import changed_files, load_file
from tasks.ingest.reconcile import reconcile_source
from tasks.ingest.remote import fetch, is_remote, scratch_of_run
from tasks.ingest.survey import survey
from tasks.project import Project
from tasks.setup.doubts import doubt_reading
from tasks.store.results import Checks, checks_of, stop_at_failure, store_checks
from watchbill.errors import SeveralErrors, SourceDown, SourceRefused


def ingest(
    run: Run, on_new_files: Callable[[], None] = lambda: None, reread: bool = False
) -> list[str]:
    """Load each source's new files, count its observed service, and give the sound sources.

    A source with a file that failed is left out, as it must not be planned from the rest.
    `on_new_files` is called before a source's new or changed files are loaded. With `reread`,
    databases and buckets give all that they have.
    """
    if reread and not any(is_remote(run.project, name) for name in run.project.sources):
        log.warning("--reread is for a database or a bucket. A file is read whenever it changes.")
    sound = []
    for name in run.project.sources:
        with run.isolated(name), scratch_of_run(run.project) as scratch:
            project = run.project
            if is_remote(project, name):
                project = stage(fetch)(project, name, scratch, reread)
            _ingest_source(run, project, name, on_new_files)
            sound.append(name)
    errors = [failure.error for failure in run.failures]
    if not sound and all(isinstance(error, SourceDown | SourceRefused) for error in errors):
        raise _as_one(errors)  # with nothing to plan from, what is published stays as it is
    run.project = run.project.with_logs_loaded()
    observe(run, sound)
    return sound


def _as_one(errors: list[Exception]) -> Exception:
    """One error that tells of all these sources that are down or have refused."""
    if len(errors) == 1:
        return errors[0]
    return SeveralErrors("\n".join(map(str, errors)), errors=errors)


def _ingest_source(run: Run, project: Project, name: str, on_new_files: Callable[[], None]) -> None:
    """Load and check the source's new or changed files, then settle overlaps between its files.

    If a file fails a gate, this raises once all are loaded.
    """
    files = stage(survey)(project, name)
    changed = stage(changed_files)(project, name, files)
    if files and not project.sources[name].database:
        log.info("%s: new or changed files: %d of %d", name, len(changed), len(files))
    if changed:
        on_new_files()
    checks: Checks = ()
    for file in changed:
        counts, verdicts, is_new = stage(load_file)(project, name, file, run.run_id)
        if not is_new:
            log.info("%s: no row is new, changed or withdrawn", name)
            continue
        log.info(
            f"%s: {counts['read']:,} rows read, {counts['kept']:,} kept, {counts['filtered']:,} "
            f"filtered, {counts['set_aside']:,} set aside",
            file.name,
        )
        if file is changed[-1]:  # once is enough, as a source's exports are all of one shape
            verdicts = verdicts + stage(doubt_reading)(project, name, file)
        rows = checks_of(verdicts, name, "file", file=file.name)
        store_checks(project, run.run_id, rows)
        checks += rows
        run.changed = True
    stop_at_failure(checks)
    verdicts = stage(reconcile_source)(project, name, run.run_id)
    store_checks(project, run.run_id, checks_of(verdicts, name, "file"))
