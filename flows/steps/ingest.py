"""Brings the warehouse up to date with the files that pass their gates."""

from collections.abc import Callable

from flows.runtime.alerts import log
from flows.runtime.run import Run
from flows.runtime.stage import stage
from flows.steps.observe import observe
from tasks.ingest.load import changed_files, load_file
from tasks.ingest.reconcile import reconcile_source
from tasks.ingest.survey import survey
from tasks.setup.doubts import doubt_reading
from tasks.store.results import Checks, checks_of, stop_at_failure, store_checks


def ingest(run: Run, on_new_files: Callable[[], None] = lambda: None) -> list[str]:
    """Load each source's new files, count its observed service, and give the sound sources.

    A source with a file that failed is left out, as it must not be planned from the rest.
    `on_new_files` is called before a source's new or changed files are loaded.
    """
    sound = []
    for name in run.project.sources:
        with run.isolated(name):
            _ingest_source(run, name, on_new_files)
            sound.append(name)
    run.project = run.project.with_logs_loaded()
    observe(run, sound)
    return sound


def _ingest_source(run: Run, name: str, on_new_files: Callable[[], None]) -> None:
    """Load and check the source's new or changed files, then settle overlaps between its files.

    If a file fails a gate, this raises once all are loaded.
    """
    project = run.project
    files = stage(survey)(project, name)
    changed = stage(changed_files)(project, name, files)
    if files:
        log.info("%s: new or changed files: %d of %d", name, len(changed), len(files))
    if changed:
        on_new_files()
    checks: Checks = ()
    for file in changed:
        counts, verdicts = stage(load_file)(project, name, file, run.run_id)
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
