"""A weekly refresh with 100 weeks already published, beside one with 10.

Planning is made cheap, so that whatever grows with the history shows the more.
"""

import shutil
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.measure import WATCHBILL, Measured, Result, at_most, command, in_turn
from tasks.setup.demo import generated_calls

SETTINGS = """timezone = "Europe/Dublin"
[calls.ambulance]
files = "logs/*.csv"
arrived = "Received"
started = "Dispatched"
ended = "Available"
[service]
hold = "target"
calibrate = false
[shifts]
starts = "8h"
"""
FIRST, HISTORY_WEEKS = date(2022, 1, 3), 8


def run(scratch: Path) -> Iterator[Result]:
    young = scratch / "young"
    (young / "logs").mkdir(parents=True)
    (young / "watchbill.toml").write_text(SETTINGS)
    sides = grown(young, 10), grown(shutil.copytree(young, scratch / "old"), 100)
    ten, hundred = in_turn(*sides, repeats=7)
    yield at_most("Refresh with 100 weeks published", hundred, "10 weeks", ten, 1.05)
    more = hundred.peak_gb / ten.peak_gb - 1
    yield Result("Its memory", f"{more:.0%} more", "at most 10 % more", more <= 0.1)


def grown(folder: Path, published: int) -> Callable[[], Measured]:
    """Publishes so many weeks, and returns the refresh that follows one more week's log."""
    last = HISTORY_WEEKS + published - 1
    for week in range(last):
        add_log(folder, week)
    command(WATCHBILL, "backfill", monday(HISTORY_WEEKS), monday(last), cwd=folder)
    weeks = count(last)

    def refresh() -> Measured:
        add_log(folder, next(weeks))
        return command(WATCHBILL, "refresh", cwd=folder)

    return refresh


def monday(week: int) -> date:
    return FIRST + timedelta(weeks=week)


def add_log(folder: Path, week: int) -> None:
    calls = generated_calls(monday(week), np.random.default_rng(week))
    calls.write_csv(folder / "logs" / f"{monday(week)}.csv")
