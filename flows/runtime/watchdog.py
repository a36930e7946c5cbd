"""A small process beside each command, which ends it when it cannot end itself.

Python acts on a signal only between its own steps, so a command that is deadlocked or deep in
compiled code would never stop. The watchdog hears of each signal and each stage on its standard
input, from `guard.py`. It kills the command and its workers when they outlast Ctrl-C or SIGTERM,
or are stuck. That loses nothing: the warehouse and published/ only ever change whole.
"""

import json
import math
import os
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from flows.runtime.stall import StallLimits, StallTimer

_GRACE_S = 7  # to end tidily after a signal, of the 10 that the manual promises
_LOOK_EVERY_S = 0.5
_LONGEST_ALERT_S = 30
_SHOW_CURSOR = "\x1b[?25h"  # the progress bar hides it


class Watchdog:
    """Watches one command's process, and ends it and its workers when that is called for."""

    def __init__(self, command: psutil.Process) -> None:
        self._command = command
        self._family = [command]  # with all that it has started, as last seen
        self._run: dict | None = None
        self._stage: str | None = None
        self._timer: StallTimer | None = None
        self._signal: int | None = None  # the first that came
        self._end_by = math.inf  # when the grace after that signal is over

    def watch(self, news: "queue.SimpleQueue[dict | int | None]") -> None:
        """Act on the `news` until the command has ended, or has had to be ended.

        Each item is a message, a signal's number, or None once the command has ended.
        """
        next_look = 0.0
        while True:
            with suppress(queue.Empty):
                item = news.get(timeout=_LOOK_EVERY_S)
                if item is None:
                    return self._end_orphans()
                self._hear(item)
            if time.monotonic() < next_look:
                continue
            next_look = time.monotonic() + _LOOK_EVERY_S
            self._find_family()
            if self._signal and time.monotonic() > self._end_by:
                return self._end_after_signal(self._signal)
            if self._timer and (why := self._timer.why_stuck(self._at_work())):
                return self._end_as_stuck(why)

    def _hear(self, item: dict | int) -> None:
        """Note a signal, or a message on the run and its stage. A message restarts the timer."""
        if isinstance(item, int):
            if self._signal is None:
                self._signal, self._end_by = item, time.monotonic() + _GRACE_S
            return
        self._run, self._stage = item.get("run", self._run), item.get("stage")
        self._timer = None
        if self._run and self._stage:
            self._timer = StallTimer(StallLimits(self._run["idle_s"], self._run["stage_s"]))

    def _at_work(self) -> list[psutil.Process]:
        """The processes whose use of the processor shows that the run is not stuck.

        Prefect's server is never quite idle, so it counts only while the run waits for its start.
        """
        if self._stage == "starting":
            return self._family
        return list(filter(_is_not_the_server, self._family))

    def _find_family(self) -> None:
        """List the command and every process that it has started, but for the watchdog."""
        with suppress(psutil.Error):
            # The parent is left out too, as on Windows it is a launcher of this process.
            ourselves = {os.getpid(), os.getppid()}
            started = self._command.children(recursive=True)
            self._family = [self._command, *(p for p in started if p.pid not in ourselves)]

    def _end_after_signal(self, number: int) -> None:
        """Kill the command and its workers, and alert unless the signal was Ctrl-C."""
        _say("It did not stop by itself, and was ended. All that was stored is kept.")
        _kill(self._family)
        self._report(None if number == signal.SIGINT else "The run was stopped.")

    def _end_as_stuck(self, why: str) -> None:
        """Alert that the run is stuck, and kill it. `why` ends the sentence that says so."""
        message = f"The run was stuck, and was ended. While {self._stage}, it {why}"
        _say(message)
        # The alert goes first, as a scheduler may end this process too once the command is gone.
        alert = threading.Thread(target=self._report, args=[message], daemon=True)
        alert.start()
        alert.join(_LONGEST_ALERT_S)
        _kill(self._family)

    def _end_orphans(self) -> None:
        """After the command was killed, give its workers time to end, and kill any that stay."""
        _command, *left = self._family
        deadline = time.monotonic() + _GRACE_S
        while time.monotonic() < deadline and any(map(_is_alive, left)):
            time.sleep(0.05)
        _kill(left)

    def _report(self, failure: str | None) -> None:
        """Alert on any `failure`. Remove the run's mark, or the next run would report a kill."""
        if not self._run:
            return
        mark = Path(self._run["mark"])
        if failure and mark.exists():
            from flows.runtime.alerts import report_failure
            from watchbill.errors import MachineError

            report_failure(self._run["command"], Path(self._run["folder"]), MachineError(failure))
        for file in (mark, mark.with_suffix(".lock")):
            with suppress(OSError):
                file.unlink()


def _is_not_the_server(process: psutil.Process) -> bool:
    try:
        return "flows.runtime.server" not in process.cmdline()
    except psutil.Error:
        return False


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _say(message: str) -> None:
    """Print an error from a thread, since a full pipe may be what the command is stuck on."""
    text = f"{_SHOW_CURSOR}\nError: {message}\n" if os.isatty(2) else f"Error: {message}\n"
    writer = threading.Thread(target=os.write, args=[2, text.encode()], daemon=True)
    writer.start()
    writer.join(0.5)


def _listen(news: "queue.SimpleQueue[dict | int | None]") -> None:
    """Put what comes on standard input into `news`, and None when it closes.

    Messages are lines of JSON. A signal is one byte, of a kind that JSON never holds raw.
    """
    line = bytearray()
    while received := os.read(0, 4096):
        for byte in received:
            if byte in (signal.SIGINT, signal.SIGTERM):
                news.put(byte)
            elif byte == ord("\n") and line:
                news.put(json.loads(line))
                line.clear()
            elif byte >= ord(" "):
                line.append(byte)
    news.put(None)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # a terminal or systemd sends them to us too
        signal.signal(number, signal.SIG_IGN)
    news: queue.SimpleQueue[dict | int | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[news], daemon=True).start()
    with suppress(psutil.NoSuchProcess):
        Watchdog(psutil.Process(int(sys.argv[1]))).watch(news)


if __name__ == "__main__":
    main()
