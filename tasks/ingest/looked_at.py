"""Remembers what the survey saw in each log, so that a run opens only the files that changed."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from hashlib import sha256
from pathlib import Path

import polars as pl

from tasks.ingest.files import LogFile
from tasks.ingest.order import DATES, Evidence
from tasks.project import Project
from tasks.store.fingerprint import fingerprint


def recalled(project: Project, name: str, file: LogFile, look: Callable[[], Evidence]) -> Evidence:
    """Calls `look` unless the file was sound, and neither it nor the settings changed since."""
    try:
        notes, state = _notes(_place(project, name)), _state(project, file)
    except OSError:
        return look()  # which says what is wrong
    if state not in notes:
        seen = look()
        notes[state] = seen.given, seen.dates.rows(), seen.orders()
    given, dates, orders = notes[state]
    return Evidence(given, pl.DataFrame(dates, DATES, orient="row"), orders)


def keep_notes(project: Project, name: str, files: list[LogFile]) -> None:
    """For later runs. Without them a run is only slower."""
    place = _place(project, name)
    with suppress(OSError):
        notes, states = _notes(place), [_state(project, file) for file in files]
        place.parent.mkdir(parents=True, exist_ok=True)
        place.write_text(
            json.dumps({state: notes[state] for state in states if state in notes}), "utf-8"
        )


def _state(project: Project, file: LogFile) -> str:
    stat = file.path.stat()
    return fingerprint(project.text, file.path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


def _place(project: Project, name: str) -> Path:
    return project.data / "cache" / "surveys" / f"{sha256(name.encode()).hexdigest()[:16]}.json"


@lru_cache(1024)
def _notes(place: Path) -> dict:
    with suppress(OSError, TypeError, ValueError):
        return dict(json.loads(place.read_text("utf-8")))
    return {}
