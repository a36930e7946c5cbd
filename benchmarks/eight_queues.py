"""A warm weekly refresh of eight queues under the default settings, beside the first release."""

import json
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.growing_history import monday
from benchmarks.measure import Measured, Result, agree, faster, in_turn
from benchmarks.release import RELEASE, TODAY, unpacked, watchbill
from tasks.setup.demo import generated_calls

WEEKS = 9
CALLS_A_DAY = range(60, 341, 40)
SOURCE = '[calls.q{0}]\nfiles = "logs/{0}_*.csv"\narrived = "Received"\nended = "Available"\n'
REPLAYED = """SELECT weighted_avg(actual_delayed_share, calls) AS delayed, sum(paid_hours) AS hours,
    count(*) AS weeks FROM backtest WHERE plan = 'recommended'"""


def run(scratch: Path) -> Iterator[Result]:
    folders = scratch / "now", scratch / "then"
    now, then = in_turn(*map(weekly, folders, (TODAY, unpacked(scratch))), repeats=3)
    yield faster("Refresh 8 queues", now, RELEASE, then, 2.5)
    ours, theirs = (
        json.loads(watchbill(TODAY, "sql", REPLAYED, "--format", "json", cwd=folder).answer)[0]
        for folder in folders
    )
    agree(ours["weeks"] == theirs["weeks"] > 0, "the weeks replayed")
    for work, key, form in (("paid hours", "hours", ",.0f"), ("calls delayed", "delayed", ".2%")):
        figures = f"{ours[key]:{form}}; {RELEASE} {theirs[key]:{form}}"
        yield Result(f"Their {work}, replayed", figures, "no more", ours[key] <= theirs[key])


def weekly(folder: Path, code: Path) -> Callable[[], Measured]:
    """Set up a project, and give a function that adds a week's logs and refreshes with `code`."""
    (folder / "logs").mkdir(parents=True)
    (folder / "watchbill.toml").write_text(
        "".join(['timezone = "UTC"\n', *map(SOURCE.format, CALLS_A_DAY)])
    )
    for week in range(WEEKS - 2):
        add_logs(folder, week)
    weeks = count(WEEKS - 2)

    def refresh() -> Measured:
        add_logs(folder, next(weeks))
        done = watchbill(code, "refresh", "--format", "json", cwd=folder)
        agree(len(plans := json.loads(done.answer)) == len(CALLS_A_DAY), "the number of plans")
        return Measured(done.seconds, done.peak_gb, plans)

    return refresh


def add_logs(folder: Path, week: int) -> None:
    """Write one week's log for each queue, thinned to that queue's calls a day."""
    for size in CALLS_A_DAY:
        random = np.random.default_rng([week, size])
        calls = pl.concat(generated_calls(monday(week), random) for _ in range(3))
        kept = calls.filter(random.random(len(calls)) < 7 * size / len(calls))
        kept.sort("Received").write_csv(folder / "logs" / f"{size}_{monday(week)}.csv")
