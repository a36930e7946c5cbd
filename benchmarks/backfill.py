"""A backfill of 26 weeks of the fire brigade's log on two cores, beside one core."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Measured, Result, agree, command, faster, shared

WEEKS = ("2022-01-03", "2022-06-27")
PLANS = "SELECT slot_start, scheduled, on_duty FROM schedule_slot ORDER BY ALL"


def run(scratch: Path) -> Iterator[Result]:
    shared("data/calls")
    ready = scratch / "ready"
    copy_example("fire", ready)
    command(WATCHBILL, "refresh", "--week", "2021-06-07", cwd=ready)  # ingests, and compiles

    def backfill(count: int) -> Measured:
        """Backfill a fresh copy on so many cores. The answer is its plans."""
        folder = shutil.copytree(ready, scratch / str(count))
        cores = sorted(os.sched_getaffinity(0))[:count]
        done = command(WATCHBILL, "backfill", *WEEKS, cwd=folder, cores=cores)
        plans = command(WATCHBILL, "sql", PLANS, "--format", "csv", cwd=folder).answer
        return Measured(done.seconds, done.peak_gb, plans)

    two, one = backfill(2), backfill(1)
    agree(two.answer == one.answer and two.answer.count("\n") > 26 * 336, "the plans")
    yield faster("Backfill 26 weeks on 2 cores", two, "1 core", one, 1.6)
