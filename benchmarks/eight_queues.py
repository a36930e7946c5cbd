"""A warm weekly refresh of eight queues under the default settings, beside the first release."""

import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.growing_history import monday
from benchmarks.logs import EXAMPLES
from benchmarks.measure import Measured, Result, agree, command, faster, in_turn
from tasks.setup.demo import generated_calls

RELEASE, WEEKS = "c2fe746", 9
CALLS_A_DAY = range(60, 341, 40)
SOURCE = '[calls.q{0}]\nfiles = "logs/{0}_*.csv"\narrived = "Received"\nended = "Available"\n'


def run(scratch: Path) -> Iterator[Result]:
    (old := scratch / "release").mkdir()
    tree = subprocess.check_output(["git", "archive", RELEASE], cwd=EXAMPLES.parent)
    subprocess.run(["tar", "-x"], input=tree, cwd=old, check=True)
    sides = weekly(scratch / "now", EXAMPLES.parent), weekly(scratch / "then", old)
    now, then = in_turn(*sides, repeats=1)
    yield faster("Refresh 8 queues", now, RELEASE, then, 2.5)
    ours, theirs = (sum(plan["paid_hours"] for plan in side.answer) for side in (now, then))
    yield Result("Their paid hours", f"{ours:,.0f}; {RELEASE} {theirs:,.0f}")


def weekly(folder: Path, code: Path) -> Callable[[], Measured]:
    """The refresh that follows one more week's logs. The first also loads the history."""
    (folder / "logs").mkdir(parents=True)
    (folder / "watchbill.toml").write_text(
        "".join(['timezone = "UTC"\n', *map(SOURCE.format, CALLS_A_DAY)])
    )
    for week in range(WEEKS - 2):
        add_logs(folder, week)
    weeks = count(WEEKS - 2)

    def refresh() -> Measured:
        add_logs(folder, next(weeks))
        program = (sys.executable, "-P", "-c", "from flows.cli import main; main()")
        done = command(
            "env", f"PYTHONPATH={code}", *program, "refresh", "--format", "json", cwd=folder
        )
        agree(len(plans := json.loads(done.answer)) == len(CALLS_A_DAY), "the number of plans")
        return Measured(done.seconds, done.peak_gb, plans)

    return refresh


def add_logs(folder: Path, week: int) -> None:
    for size in CALLS_A_DAY:
        random = np.random.default_rng([week, size])
        calls = pl.concat(generated_calls(monday(week), random) for _ in range(3))
        kept = calls.filter(random.random(len(calls)) < 7 * size / len(calls))
        kept.sort("Received").write_csv(folder / "logs" / f"{size}_{monday(week)}.csv")
