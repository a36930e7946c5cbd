"""Mean, variance and P90 of the calls in service at each minute of the week, beside pandas."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.measure import Result, agree, faster, side_by_side

CALLS, WEEKS, WEEK, FIRST = 5_000_000, 52, 10_080, date(2023, 1, 2)
COLUMNS = ["mean", "variance", "p90"]


def run(scratch: Path) -> Iterator[Result]:
    ours, theirs = side_by_side(watchbill, pandas, repeats=9)
    agree(np.allclose(ours.answer, theirs.answer, rtol=1e-9, atol=0), "the curves")
    yield faster("Per-minute curves, 5M calls", ours, "pandas", theirs, 3)


def calls() -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    seconds = np.sort(random.integers(0, WEEKS * WEEK * 60, CALLS))
    return {"minute": seconds / 60, "service_s": random.lognormal(7.3, 0.35, CALLS).round()}


def watchbill() -> Callable[[], np.ndarray]:
    import polars as pl

    from tasks.demand.curves import count_in_service, minute_statistics
    from tasks.history import QueueCalls
    from watchbill.settings import CallSource

    source = CallSource(files="calls.csv", arrived="arrived", duration="seconds")
    days = pl.DataFrame({"day": [FIRST + timedelta(n) for n in range(7 * WEEKS)], "status": "used"})
    known = ("city", source, "UTC", FIRST + timedelta(weeks=WEEKS), days, pl.DataFrame(calls()))

    def work() -> np.ndarray:
        counts = count_in_service(QueueCalls(*known))
        return minute_statistics(counts).select(COLUMNS).to_numpy()

    return work


def pandas() -> Callable[[], np.ndarray]:
    """The work to time: calls in service as starts less ends, summed along the minutes."""
    import pandas as pd

    log, minutes = pd.DataFrame(calls()), pd.RangeIndex(WEEKS * WEEK)

    def per_minute(seconds: pd.Series) -> pd.Series:
        return ((seconds + 59) // 60).value_counts(sort=False).reindex(minutes, fill_value=0)

    def work() -> np.ndarray:
        begins = (log["minute"] * 60).round().astype("int64")
        ends = begins + log["service_s"].astype("int64")
        in_service = (per_minute(begins) - per_minute(ends)).cumsum()
        weeks = pd.DataFrame(in_service.to_numpy().reshape(WEEKS, WEEK))
        p90 = np.quantile(weeks, 0.9, axis=0, method="inverted_cdf")
        return np.column_stack([weeks.mean(), weeks.var(), p90])

    return work
