"""Starts a command's watchdog, and tells it what the run is doing. See `watchdog.py`."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_pipe: int | None = None  # to this process's watchdog


@contextmanager
def guarded() -> Iterator[None]:
    """In the block, Ctrl-C and SIGTERM end this process and all that it started, come what may."""
    global _pipe
    if _pipe is not None or threading.current_thread() is not threading.main_thread():
        yield
        return
    program = [sys.executable, "-P", "-m", "flows.runtime.watchdog", str(os.getpid())]
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as watchdog:
        assert watchdog.stdin
        _pipe = watchdog.stdin.fileno()
        if os.name == "posix":
            os.set_blocking(_pipe, False)
        # Python writes a signal's number here at once, even while compiled code has the thread.
        earlier = signal.set_wakeup_fd(_pipe, warn_on_full_buffer=False)
        try:
            yield
        finally:
            signal.set_wakeup_fd(earlier)
            _pipe = None
            watchdog.kill()


@contextmanager
def ended_if_stuck(
    command: str, folder: Path, mark: Path, idle_s: float, stage_s: float
) -> Iterator[None]:
    """Has the watchdog, if there is one, end this run when it is stuck, and send its alert.

    Stuck is `idle_s` seconds with no work done, or `stage_s` in one stage. `mark` is the file which
    shows that the run is under way.
    """
    run = {"command": command, "folder": str(folder), "mark": str(mark)}
    _send({"run": run | {"idle_s": idle_s, "stage_s": stage_s}, "stage": "starting"})
    try:
        yield
    finally:
        _send({"run": None})


def note_stage(stage: str | None) -> None:
    """Tell the watchdog that a stage begins. None is a wait that is no fault, as in a pager."""
    _send({"stage": stage})


def _send(news: dict) -> None:
    """Send the watchdog, if there is one, a line of JSON."""
    if _pipe is not None:
        with suppress(OSError):  # a run goes on without its watchdog
            os.write(_pipe, f"{json.dumps(news)}\n".encode())
