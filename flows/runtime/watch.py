"""Sends the alerts that a run could not send, because it was killed or never started.

A run holds a lock beside a file of its own, its mark, and the system frees the lock however the run
ends. So a mark whose lock is free is that of a run that did not get to remove it.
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
from flows.runtime.cron import next_due
from flows.runtime.guard import ended_if_stuck
from flows.runtime.webhook import URL_VARIABLE, empty_outbox, tell_of_failure
from tasks.project import Project, load_project
from tasks.publish.read import query
from tasks.store.unpublished import unpublished_runs
from warehouse.folder import SETTINGS_FILE, Folder
from watchbill.errors import WatchbillError, describe
from watchbill.settings.operations import Refresh

_LATE = timedelta(hours=1)  # a judgement: a run that is due may wait for another to end
_EARLY = timedelta(seconds=30)  # a scheduler's clock may be a little ahead
_WEEKLY = timedelta(days=8)  # where the schedule is not known
_ROUNDS_S = 20
_held: dict[Path, Path] = {}  # by project, the mark of this process's run

log = logging.getLogger("watchbill")


@contextmanager
def watched_run(
    command: str, folder: Path, run_id: str | None = None, prefect_is_set_up: bool = True
) -> Iterator[None]:
    """Mark a run as under way, and alert if it fails. Ctrl-C is no failure.

    If the run is killed, the next run sends the alert for it. A command enters this before it sets
    Prefect up, and its flow enters it again.
    """
    folder = folder.resolve()
    with ExitStack() as stack:
        if (folder / SETTINGS_FILE).is_file():
            _tell_earlier_failures(folder)
            # Reading the schedule imports Prefect, which fixes its settings at that moment.
            if prefect_is_set_up:
                _tell_missed_refresh(folder)
            if folder not in _held:  # else this process has marked its run already
                with suppress(OSError):  # the run will meet a full disk too, and say so
                    stack.enter_context(_running(command, folder))
        try:
            yield
        except BaseException as error:
            if not isinstance(error, KeyboardInterrupt | SystemExit):
                report_failure(command, folder, error, run_id)
            raise


def look_round(folder: Path) -> None:
    """Sends every alert that is due."""
    _tell_earlier_failures(folder)
    _tell_missed_refresh(folder)


@contextmanager
def _never_stopping_the_run() -> Iterator[None]:
    """Turn any error in the block into a warning, as an alert must not fail a run."""
    try:
        yield
    except Exception as error:
        log.warning("An alert may have been missed. %s", describe(error))
        log.debug("Its traceback:", exc_info=True)


@_never_stopping_the_run()
def _tell_earlier_failures(folder: Path) -> None:
    """Posts the alerts that are waiting, and one for each run that was killed."""
    empty_outbox(folder)
    for command, began in _killed(folder):
        message = (
            f"The {command} of {began:%Y-%m-%d at %H:%M} UTC was killed, or its machine stopped."
        )
        log.warning("%s", message)
        tell_of_failure(folder, command, f"{message} Check the machine's memory and restarts.")
        if command == "refresh":
            _note_told(folder, began)


@contextmanager
def keeping_watch(project: Project) -> Iterator[None]:
    """During the block, a thread sends the alerts that fall due. `serve` runs under this."""
    schedule, cron = _file(project.root, "scheduled"), project.settings.refresh.cron
    # Written only on a change, so that the file's time shows since when this schedule has held.
    if not schedule.exists() or schedule.read_text("utf-8") != cron:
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
    """During the block, keep this run's mark and its lock, and have the watchdog watch it."""
    mark = _file(folder, f"{command}_{time.time_ns()}_{os.getpid()}.run")
    mark.parent.mkdir(parents=True, exist_ok=True)
    lock = mark.with_suffix(".lock")
    with ExitStack() as stack:
        stack.callback(lock.unlink, missing_ok=True)
        stack.enter_context(FileLock(lock))
        mark.touch()
        stack.callback(mark.unlink, missing_ok=True)
        _held[folder] = mark
        stack.callback(_held.pop, folder)
        project = _project_if_readable(folder)
        rules = project.settings.refresh if project else Refresh()
        limits = (rules.stuck_after.total_seconds(), rules.longest_stage.total_seconds())
        stack.enter_context(ended_if_stuck(command, folder, mark, *limits))
        yield


def _runs(folder: Path) -> Iterator[tuple[Path, str, datetime]]:
    """Each mark in the project, with its run's command and start."""
    for mark in sorted(_file(folder, "").glob("*_*_*.run")):
        command, began, _ = mark.stem.rsplit("_", 2)
        yield mark, command, datetime.fromtimestamp(int(began) / 1e9, UTC)


def _killed(folder: Path) -> list[tuple[str, datetime]]:
    """The command and start of each run whose mark has a free lock. Those marks are removed."""
    found = []
    for mark, command, began in _runs(folder):
        # Timeout means that the run is alive. FileNotFoundError means that it has just ended, or
        # that another process has removed the mark, and will send the alert.
        with suppress(Timeout, FileNotFoundError):
            with FileLock(lock := mark.with_suffix(".lock"), timeout=0):
                mark.unlink()
                found.append((command, began))
            lock.unlink(missing_ok=True)
    return found


def _project_if_readable(folder: Path) -> Project | None:
    """The project, or None if its settings are wrong. The run itself will say why."""
    try:
        return load_project(folder)
    except WatchbillError:
        return None


@_never_stopping_the_run()
def _tell_missed_refresh(folder: Path) -> None:
    """Alert once if a refresh is overdue: by its schedule, or with none by more than a week."""
    if not os.environ.get(URL_VARIABLE) or not (project := _project_if_readable(folder)):
        return
    if not (since := _last_accounted_for(folder)):
        return
    now = datetime.now(UTC)
    # The schedule is known if `serve` has run, or if the user has set cron.
    if _file(folder, "scheduled").exists() or "cron" in project.settings.refresh.model_fields_set:
        due = next_due(project, since + _EARLY)
        is_late = due + _LATE < now
        message = f"The refresh due on {due:%Y-%m-%d at %H:%M} did not start."
    else:
        is_late = since + _WEEKLY < now
        message = f"No refresh has started since {since:%Y-%m-%d}."
    if is_late:
        _note_told(folder, now)
        cure = "Check that its machine and its schedule are running."
        tell_of_failure(folder, "refresh", f"{message} {cure}")


def _last_accounted_for(folder: Path) -> datetime | None:
    """The time up to which no refresh counts as missed, or None if nothing shows one.

    It is the latest of: a refresh other than this process's, an alert on a missed or killed one,
    and the start of the schedule under `serve`.
    """
    times = [
        began
        for mark, command, began in _runs(folder)
        if command == "refresh" and mark != _held.get(folder)
    ]
    times += [run.failed_at for run in unpublished_runs(folder) if run.command == "refresh"]
    for note in (_file(folder, "told"), _file(folder, "scheduled")):
        if note.exists():
            times.append(datetime.fromtimestamp(note.stat().st_mtime, UTC))
    with suppress(WatchbillError):
        times += [row["at"].replace(tzinfo=UTC) for row in query(folder, "last_refresh")]
    return max(times, default=None)


def _note_told(folder: Path, until: datetime) -> None:
    """Record, as a file's time, that each refresh due before `until` had its run or its alert."""
    told = _file(folder, "told")
    told.parent.mkdir(parents=True, exist_ok=True)
    seconds = max(until.timestamp(), told.stat().st_mtime if told.exists() else 0)
    told.touch()
    os.utime(told, (seconds, seconds))


def _file(folder: Path, name: str) -> Path:
    return Folder(folder).data / "watch" / name
