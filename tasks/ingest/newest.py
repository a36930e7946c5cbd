"""Gives a question the calls that the files hold now, though no run has stored them yet."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from tasks.ingest.files import LogFile
from tasks.ingest.load import changed_files, load_file, unread_files
from tasks.ingest.reconcile import is_reconciled, reconcile_source
from tasks.ingest.remote import fetched
from tasks.ingest.survey import survey
from tasks.project import Project
from tasks.store.question import reading_warehouse
from tasks.store.results import checks_of, stop_at_failure
from warehouse.connection import connect, kept_open
from warehouse.migrate import migrate

_RUN = "question"


@contextmanager
def with_newest_logs(project: Project, sources: list[str]) -> Iterator[Project]:
    """The project to read from in the block, whose warehouse has these sources' files as they are.

    If some file is new, that is a copy of the warehouse, loaded as a refresh would load it, and
    deleted after the block. The real one is never written. Read in the block, and calculate after.
    """
    with fetched(project, sources) as project, ExitStack() as stack:
        if has_warehouse := project.warehouse.exists():
            stack.enter_context(reading_warehouse(project))
        files = {name: survey(project, name) for name in sources}
        if has_warehouse and _are_stored(project, files):
            yield project.with_logs_loaded()
            return
        # The copy holds calls, so it stays inside the project if there is a place for it.
        parent = project.data if project.data.is_dir() else None
        with tempfile.TemporaryDirectory(prefix=".question", dir=parent) as aside:
            copy = replace(project, data_aside=Path(aside))
            for file in project.data.glob(f"{project.warehouse.name}*"):  # with its journal
                shutil.copyfile(file, copy.data / file.name)
            stack.close()  # a run may go on
            with kept_open(copy.warehouse):
                migrate(copy.warehouse)
                for name, found in files.items():
                    _load(copy, name, found)
                yield copy.with_logs_loaded()


def _are_stored(project: Project, files: Mapping[str, list[LogFile]]) -> bool:
    with connect(project.warehouse) as db:
        return all(
            is_reconciled(db, name) and not unread_files(db, project, name, found)
            for name, found in files.items()
        )


def _load(project: Project, name: str, files: list[LogFile]) -> None:
    """Load a source's new files. It raises if one fails a gate."""
    for file in changed_files(project, name, files):
        verdicts = load_file(project, name, file, _RUN).verdicts
        stop_at_failure(checks_of(verdicts, name, "file", file=file.name), outcome="")
    reconcile_source(project, name, _RUN)
