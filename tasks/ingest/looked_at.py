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
    """The evidence on a file's dates: cached, or from `look` if the file or settings changed."""
    try:
        notes, key = _notes(_cache_path(project, name)), _cache_key(project, file)
    except OSError:
        return look()  # which says what is wrong
    if key not in notes:
        seen = look()
        notes[key] = seen.given, seen.dates.rows(), seen.orders()
    given, dates, orders = notes[key]
    return Evidence(given, pl.DataFrame(dates, DATES, orient="row"), orders)


def keep_notes(project: Project, name: str, files: list[LogFile]) -> None:
    """Saves the cached evidence on these files for later runs. A failure only costs time."""
    path = _cache_path(project, name)
    with suppress(OSError):
        notes, keys = _notes(path), [_cache_key(project, file) for file in files]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps({key: notes[key] for key in keys if key in notes}), "utf-8")


def _cache_key(project: Project, file: LogFile) -> str:
    stat = file.path.stat()
    return fingerprint(project.text, file.path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


def _cache_path(project: Project, name: str) -> Path:
    return project.data / "cache" / "surveys" / f"{sha256(name.encode()).hexdigest()[:16]}.json"


@lru_cache(1024)
def _notes(path: Path) -> dict:
    """The evidence saved at `path`, by cache key. Callers share this dict, and add to it."""
    with suppress(OSError, TypeError, ValueError):
        return dict(json.loads(path.read_text("utf-8")))
    return {}
