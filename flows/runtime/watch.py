"""Finds the failures that could not tell of themselves: a run that was killed, or never started.

A run holds a lock on a file of its own, which the system frees however it ends. So a file whose
lock is free is that of a run that did not get to remove it.
"""

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from filelock import FileLock, Timeout

from flows.runtime.alerts import report_failure
from flows.runtime.webhook import URL_VARIABLE, empty_outbox, tell_as_it_is
from tasks.project import Project, load_project
from tasks.publish.read import query
from tasks.store.unpublished import unpublished_runs
from warehouse.folder import SETTINGS_FILE, Folder
from watchbill.errors import WatchbillError
from watchbill.zones import zone_rules

_LATE = timedelta(hours=1)  # a judgement: a run that is due may wait for another to end
_EARLY = timedelta(seconds=30)  # a scheduler's clock may be a little ahead
_WEEKLY = timedelta(days=8)  # where the schedule is not known
_ROUNDS_S = 20
_held: set[Path] = set()

log = logging.getLogger("watchbill")


@contextmanager
def watched_run(command: str, folder: Path, run_id: str | None = None) -> Iterator[None]:
    """Whatever ends the block early is told, now or by the next one. Ctrl-C is no failure."""
    with ExitStack() as stack:
        if (folder := folder.resolve()) not in _held and (folder / SETTINGS_FILE).is_file():
            look_round(folder)
            with suppress(OSError):  # the run will meet a full disk too, and say so
                stack.enter_context(_running(command, folder))
        try:
            yield
        except BaseException as error:
            if not isinstance(error, KeyboardInterrupt | SystemExit):
                report_failure(command, folder, error, run_id)
            raise


def look_round(folder: Path) -> None:
    """It must never stop a run."""
    try:
        empty_outbox(folder)
        killed = _killed(folder)
        for command, began in killed:
            said = (
                f"The {command} of {began:%Y-%m-%d at %H:%M} UTC was killed, or its machine "
                "stopped."
            )
            log.warning("%s", said)
            tell_as_it_is(folder, command, f"{said} Check the machine's memory and restarts.")
        if os.environ.get(URL_VARIABLE):
            _overdue(folder, [began for command, began in killed if command == "refresh"])
    except Exception:
        log.debug("Earlier runs could not be looked at:", exc_info=True)


@contextmanager
def keeping_watch(project: Project) -> Iterator[None]:
    """For `serve`, which has nobody to ask it."""
    schedule, cron = _file(project.root, "scheduled"), project.settings.refresh.cron
    if not schedule.exists() or schedule.read_text("utf-8") != cron:  # its time says since when
        schedule.parent.mkdir(parents=True, exist_ok=True)
        schedule.write_text(cron, "utf-8")
    stop = threading.Event()

    def rounds() -> None:
        look_round(project.root)
        while not stop.wait(_ROUNDS_S):
            look_round(project.root)

    threading.Thread(target=rounds, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


@contextmanager
def _running(command: str, folder: Path) -> Iterator[None]:
    mark = _file(folder, f"{command}_{time.time_ns()}_{os.getpid()}.run")
    mark.parent.mkdir(parents=True, exist_ok=True)
    lock = mark.with_suffix(".lock")
    with ExitStack() as stack:
        stack.callback(lock.unlink, missing_ok=True)
        stack.enter_context(FileLock(lock))
        mark.touch()
        stack.callback(mark.unlink, missing_ok=True)
        _held.add(folder)
        stack.callback(_held.discard, folder)
        yield


def _runs(folder: Path) -> Iterator[tuple[Path, str, datetime]]:
    for mark in sorted(_file(folder, "").glob("*_*_*.run")):
        command, began, _ = mark.stem.rsplit("_", 2)
        yield mark, command, datetime.fromtimestamp(int(began) / 1e9, UTC)


def _killed(folder: Path) -> list[tuple[str, datetime]]:
    found = []
    for mark, command, began in _runs(folder):
        # Whoever removes the file tells of it.
        with suppress(Timeout, FileNotFoundError):
            with FileLock(lock := mark.with_suffix(".lock"), timeout=0):
                mark.unlink()
                found.append((command, began))
            lock.unlink(missing_ok=True)
    return found


def _overdue(folder: Path, killed: list[datetime]) -> None:
    project, now = load_project(folder), datetime.now(UTC)
    told, schedule = _file(folder, "told"), _file(folder, "scheduled")
    times = [*killed, *(began for _, command, began in _runs(folder) if command == "refresh")]
    times += [run.failed_at for run in unpublished_runs(folder) if run.command == "refresh"]
    times += [
        datetime.fromtimestamp(own.stat().st_mtime, UTC) for own in (told, schedule) if own.exists()
    ]
    with suppress(WatchbillError):
        times += [row["at"].replace(tzinfo=UTC) for row in query(folder, "last_refresh")]
    if not times:
        return
    since, cron = max(times), project.settings.refresh.cron
    if schedule.exists() or "cron" in project.settings.refresh.model_fields_set:
        from cronsim import CronSim

        due = next(CronSim(cron, (since + _EARLY).astimezone(zone_rules(project.timezone))))
        is_late, said = (
            due + _LATE < now,
            f"The refresh due on {due:%Y-%m-%d at %H:%M} did not start.",
        )
    else:
        is_late, said = since + _WEEKLY < now, f"No refresh has started since {since:%Y-%m-%d}."
    if is_late or killed:
        told.parent.mkdir(parents=True, exist_ok=True)
        told.touch()
    if is_late:
        tell_as_it_is(
            folder, "refresh", f"{said} Check that its machine and its schedule are running."
        )


def _file(folder: Path, name: str) -> Path:
    return Folder(folder).data / "watch" / name
