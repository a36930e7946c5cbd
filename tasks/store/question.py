"""Lets a command that stores nothing read the warehouse, also while a run is writing to it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from tasks.project import Project
from warehouse.connection import connect, is_run_under_way, open_for_question, write_lock
from warehouse.migrate import is_older, migrate

_ASK_AGAIN_S = 0.5
_HALF_READ = "FROM log_file WHERE in_use AND newness IS NULL LIMIT 1"
_LONGEST_WAIT_S = 600


@contextmanager
def reading_warehouse(project: Project) -> Iterator[None]:
    """Hold the warehouse for reading, once it is migrated and no run is half way through a load.

    It waits for a load for at most _LONGEST_WAIT_S. A run waits while the block lasts, so read in
    it and calculate after it.
    """
    warehouse = project.warehouse
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while True:
        with open_for_question(warehouse):
            needs_migrating = is_older(warehouse)
            if not needs_migrating and not (
                _is_being_loaded(project) and time.monotonic() < deadline
            ):
                yield
                return
        if needs_migrating and not is_run_under_way(warehouse):
            with write_lock(warehouse):  # only once, after an upgrade
                migrate(warehouse)
        else:
            time.sleep(_ASK_AGAIN_S)


def _is_being_loaded(project: Project) -> bool:
    """Whether a run has stored new exports, and has yet to decide which of their rows count."""
    with connect(project.warehouse) as db:
        is_half_read = bool(db.execute(_HALF_READ).fetchall())
    return is_half_read and is_run_under_way(project.warehouse)
