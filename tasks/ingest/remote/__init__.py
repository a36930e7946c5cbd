"""Copies rows from a database, and objects from a bucket, into local files.

From there on they are read, checked and stored as any other file is.
"""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from tasks.project import LocalCopy, Project
from watchbill.errors import InputError, SourceDown
from watchbill.settings.origin import is_object


def is_remote(project: Project, name: str) -> bool:
    source = project.sources[name]
    return bool(source.database) or any(map(is_object, source.files))


def fetch(project: Project, name: str, scratch: Path, reread: bool = False) -> Project:
    """The project, with local copies of what one source has in its database or buckets.

    A database gives the rows that are due, into the folder `scratch`. Objects are kept in the
    project's cache. With `reread`, all is fetched again.
    """
    copies: list[LocalCopy]
    if project.sources[name].database:
        from tasks.ingest.remote.extract import extract_due_rows  # slow to load

        copies = [extract_due_rows(project, name, scratch, reread)]
    else:
        from tasks.ingest.remote.buckets import copy_objects

        copies = copy_objects(project, name, reread)
    return replace(project, copies={**project.copies, name: copies})


def fetch_whole(
    project: Project, names: Iterable[str], scratch: Path
) -> tuple[Project, dict[str, str]]:
    """The project with copies of all that these sources hold, whatever is stored already.

    The second result has the error of each source that could not be fetched.
    """
    unreached = {}
    for name in names:
        try:
            if project.sources[name].database:
                from tasks.ingest.remote.extract import extract_rows  # slow to load

                copies = [extract_rows(project, name, scratch)]
                project = replace(project, copies={**project.copies, name: copies})
            elif is_remote(project, name):
                project = fetch(project, name, scratch)
        except (InputError, SourceDown) as error:
            unreached[name] = str(error)
    return project, unreached


@contextmanager
def fetched(project: Project, names: Iterable[str]) -> Iterator[Project]:
    """For the block, the project with local copies for each of these sources that lacks them."""
    with scratch_folder() as scratch:
        for name in names:
            if is_remote(project, name) and name not in project.copies:
                project = fetch(project, name, scratch)
        yield project


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder that only this user can read, and that is deleted after the block."""
    with tempfile.TemporaryDirectory(prefix="watchbill-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@contextmanager
def scratch_of_run(project: Project) -> Iterator[Path]:
    """A run's folder for a database's rows. What a killed run left there is deleted too."""
    folder = project.data / "cache" / "extracts"
    try:
        yield folder
    finally:
        with suppress(OSError):
            shutil.rmtree(folder)
