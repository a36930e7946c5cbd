"""`watchbill init` on a million rows, beside the second release, which weighed no readings."""

import json
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.logs import FIRST, ZONE, write_project
from benchmarks.measure import Measured, Result, agree, apart, at_most, in_turn
from benchmarks.release import SECOND_RELEASE, TODAY, unpacked, watchbill

ROWS = 1_000_000


def write_legs(folder: Path) -> None:
    """A switch's log with a row for each phone that rang, which gives the tests more to do."""
    import polars as pl

    random = np.random.default_rng(0)
    calls = ROWS // 2
    came = np.sort(86_400 * random.integers(0, 364, calls) + random.integers(28_800, 64_800, calls))
    call, is_answered = np.arange(calls).repeat(2), np.tile([False, True], calls)
    seconds = came.repeat(2) + 15 * is_answered
    folder.mkdir()
    pl.DataFrame(
        {
            "calldate": np.datetime64(FIRST, "ms") + seconds.astype("timedelta64[s]"),
            "linkedid": 10_000_000 + call,
            "src": 5_550_000 + random.integers(0, 50_000, calls).repeat(2),
            "dst": random.integers(100, 180, ROWS),
            "direction": np.where(call % 10 == 0, "Outbound", "Inbound"),
            "disposition": np.where(is_answered, "ANSWERED", "NO ANSWER"),
            "billsec": np.where(is_answered, 10 + random.exponential(240, ROWS).astype(int), 0),
        }
    ).write_csv(folder / "calls.csv", datetime_format="%Y-%m-%d %H:%M:%S")


def init(code: Path, log: Path) -> Measured:
    """By its processor time, with the settings that it chose as the answer."""
    with tempfile.TemporaryDirectory() as project:
        done = watchbill(
            code, "init", log, "--timezone", ZONE, "--format", "json", cwd=Path(project)
        )
    settings = {row["setting"]: row["value"] for row in json.loads(done.answer)}
    settings.pop("shifts.open", None)  # stray calls no longer widen it
    return replace(done, seconds=done.cpu_seconds, answer=settings)


def run(scratch: Path) -> Iterator[Result]:
    release = unpacked(scratch, SECOND_RELEASE)
    apart(write_project, scratch / "dispatch", ROWS)
    apart(write_legs, scratch / "legs")
    for name in ("dispatch", "legs"):
        log = scratch / name / "calls.csv"
        ours, theirs = in_turn(partial(init, TODAY, log), partial(init, release, log), repeats=3)
        agree(ours.answer == theirs.answer, "the settings")
        yield at_most(f"Init on 1M rows of {name}, CPU", ours, SECOND_RELEASE, theirs, 1.5)
