"""Times a weekly refresh with 100 weeks already published, beside one with 10.

python benchmarks/growing_history.py

Planning is made cheap, so that whatever grows with the history shows the more.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from tasks.demo import generated_calls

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
FIRST, HISTORY_WEEKS, REPEATS = date(2022, 1, 3), 8, 3


def monday(week: int) -> date:
    return FIRST + timedelta(weeks=week)


def watchbill(folder: Path, *args: object) -> float:
    began = time.perf_counter()
    command = [Path(sys.executable).with_name("watchbill"), *map(str, args), "--project", folder]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def add_log(folder: Path, week: int) -> None:
    calls = generated_calls(monday(week), np.random.default_rng(week))
    calls.write_csv(folder / "logs" / f"{monday(week)}.csv")


def grow(folder: Path, published: int) -> int:
    """Publish so many weeks, and return the week whose log comes next."""
    last = HISTORY_WEEKS + published - 1
    for week in range(last):
        add_log(folder, week)
    watchbill(folder, "backfill", monday(HISTORY_WEEKS), monday(last))
    return last


with tempfile.TemporaryDirectory() as scratch:
    young, old = Path(scratch, "young"), Path(scratch, "old")
    (young / "logs").mkdir(parents=True)
    (young / "watchbill.toml").write_text(SETTINGS)
    next_week = {young: grow(young, 10)}
    shutil.copytree(young, old)
    next_week[old] = grow(old, 100)
    seconds: dict[Path, list[float]] = {young: [], old: []}
    for repeat in range(REPEATS):
        for folder, week in next_week.items():
            add_log(folder, week + repeat)
            seconds[folder].append(watchbill(folder, "refresh"))
    ten, hundred = map(statistics.median, seconds.values())
    print(f"10 weeks: {ten:.1f} s; 100 weeks: {hundred:.1f} s; ratio {hundred / ten:.2f}")
