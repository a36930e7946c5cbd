"""Runs that failed without publishing: refused before they began, or stopped by the disk.

The warehouse may be locked, missing or of another format then, so each leaves a small file.
`status` reads those, and the next run moves them into the table `run`.
"""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

from warehouse.folder import SETTINGS_FILE, Folder


@dataclass(frozen=True)
class UnpublishedRun:
    run_id: str
    command: str
    message: str
    failed_at: datetime


def note_unpublished(root: Path, command: str, message: str, run_id: str | None = None) -> None:
    """Leave a file about a failed run, if `root` is a project and the disk allows it."""
    run = UnpublishedRun(run_id or str(uuid4()), command, message, datetime.now(UTC))
    if (root / SETTINGS_FILE).is_file() or Folder(root).warehouse.exists():
        with suppress(OSError):  # the run's own error is the one to report
            _folder(root).mkdir(parents=True, exist_ok=True)
            _file(root, run).write_text(json.dumps(asdict(run), default=str), encoding="utf-8")


def unpublished_runs(root: Path) -> list[UnpublishedRun]:
    """The failed runs that left a file in the project at `root`, oldest first."""
    runs = []
    for file in _folder(root).glob("*.json"):
        with suppress(OSError, ValueError):  # skip a file that a full disk left empty
            found = json.loads(file.read_text("utf-8"))
            runs.append(
                UnpublishedRun(**found | {"failed_at": datetime.fromisoformat(found["failed_at"])})
            )
    return sorted(runs, key=lambda run: run.failed_at)


def clear_unpublished(root: Path, runs: list[UnpublishedRun]) -> None:
    """Delete the files that these failed runs left."""
    for run in runs:
        with suppress(OSError):
            _file(root, run).unlink()


def _folder(root: Path) -> Path:
    return Folder(root).data / "failed_runs"


def _file(root: Path, run: UnpublishedRun) -> Path:
    return _folder(root) / f"{run.run_id}.json"
