"""Tells work that is stuck from work that is only slow."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import psutil

_WORKING = 0.03  # of one core. A deadlocked run's background threads use a thirtieth of this.
# A longer time between two looks means that the machine slept, or that Ctrl-Z paused the job.
_LONGEST_STEP_S = 10.0


@dataclass(frozen=True)
class StallLimits:
    idle_s: float  # how long the processes may use no processor
    stage_s: float  # how long one stage may take, however busy it is


class StallTimer:
    """Times one stage of work. Make a new one whenever the work moves on."""

    def __init__(self, limits: StallLimits) -> None:
        self._limits = limits
        self._last_look = time.monotonic()
        self._stage_s = 0.0
        self._idle_s = 0.0
        self._idle_cpu_s = 0.0  # used since the idle time began
        self._cpu_s: dict[int, float] = {}  # by process id, at the last look

    def why_stuck(self, processes: Iterable[psutil.Process] | None) -> str | None:
        """Look at the work, and give the end of a sentence on why it is stuck, or else None.

        `processes` are those that do it, or None where they are on other machines.
        """
        now = time.monotonic()
        step = min(now - self._last_look, _LONGEST_STEP_S)
        self._last_look = now
        self._stage_s += step
        if processes is not None:
            self._idle_s += step
            self._idle_cpu_s += self._cpu_since_last_look(processes)
            # Enough processor time to count as work starts the idle time anew.
            if self._idle_cpu_s > _WORKING * self._limits.idle_s:
                self._idle_s = self._idle_cpu_s = 0.0
        if self._idle_s > self._limits.idle_s:
            return (
                f"did no work for {_in_words(self._limits.idle_s)}. Run again. If it was only "
                "waiting for a slow disk or server, raise stuck_after under [refresh]."
            )
        if self._stage_s > self._limits.stage_s:
            return (
                f"took over {_in_words(self._limits.stage_s)}. If a service this large needs "
                "longer, raise longest_stage under [refresh]."
            )
        return None

    def _cpu_since_last_look(self, processes: Iterable[psutil.Process]) -> float:
        """The seconds of processor time that the processes have used since the last call."""
        used = 0.0
        for process in processes:
            with suppress(psutil.Error):  # it has just ended
                times = process.cpu_times()
                total = times.user + times.system
                used += total - self._cpu_s.get(process.pid, total)
                self._cpu_s[process.pid] = total
        return used


def _in_words(seconds: float) -> str:
    return f"{seconds / 60:,.0f} minutes" if seconds >= 120 else f"{seconds:.0f} seconds"
