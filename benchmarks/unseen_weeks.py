"""Backfills real logs under the default settings, and has an outside referee judge the plans.

The referee's solver is stopped by the clock, so give it a core.
"""

import json
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Result, command, shared
from tasks.history import load_outcomes
from tasks.project import load_project

# First Monday and weeks. No method or constant was chosen on these: the small logs' autumns, and
# what the bank has before March.
PERIODS = {
    "bank": (date(1999, 1, 25), 5),
    "fire": (date(2022, 9, 5), 13),
    "police": (date(2021, 9, 6), 13),
}
OURS = """
WITH ours AS (FROM backtest WHERE plan = 'recommended')
SELECT
    (SELECT weighted_avg(predicted_delayed_share, calls) FROM ours) AS predicted_share,
    (SELECT weighted_avg(actual_delayed_share, calls) FROM ours) AS backtest_share,
    (
        SELECT avg((actual_delayed_share BETWEEN delayed_share_low AND delayed_share_high)::INT)
        FROM ours
    ) AS weeks_in_range,
    sqrt(avg(forecast_rmse ** 2)) AS forecast_rmse,
    sqrt(avg(plain_mean_rmse ** 2)) AS plain_mean_rmse
FROM backtest_forecast
"""


def run(scratch: Path) -> Iterator[Result]:
    savings = []
    for name, period in PERIODS.items():
        copy_example(name, scratch / name)
        figures = judged(scratch / name, *period)
        savings.append(figures["saving"] or 0)
        met = 0.07 <= figures["delayed_share"] <= 0.11
        yield Result(f"Unseen weeks, {name}", in_words(figures), "7 % to 11 % replayed", met)
    saved = sum(savings) / len(savings)
    yield Result("Unseen weeks, mean", f"{saved:.1%} saved", "at least 7 %", saved >= 0.07)


def in_words(figures: dict) -> str:
    return json.dumps({name: round(v, 4) if type(v) is float else v for name, v in figures.items()})


def judged(folder: Path, first: date, weeks: int) -> dict:
    """Backfill a project of one source, and give the referee's figures with our own."""

    def query(text: str, form: str) -> str:
        return command(WATCHBILL, "sql", text, "--format", form, cwd=folder).answer

    referee, [name] = shared("tools/referee.py"), load_project(folder).sources
    mondays = [first + timedelta(weeks=n) for n in range(weeks)]
    command(WATCHBILL, "backfill", first, mondays[-1], cwd=folder)

    slots = "SELECT slot_start, scheduled, on_duty FROM schedule_slot WHERE plan = 'recommended'"
    (folder / "plan.csv").write_text(query(slots, "csv"))
    calls = []
    for monday in mondays:  # each week's own calls, and with the first its history
        logged = load_outcomes(load_project(folder), name, monday)[name].calls
        calls.append(logged if monday == first else logged.filter(pl.col("arrived") >= monday))
    pl.concat(calls).select("arrived", seconds="service_s").write_csv(folder / "calls.csv")
    verdict = command(sys.executable, referee, "calls.csv", "plan.csv", cwd=folder).answer
    return json.loads(verdict) | json.loads(query(OURS, "json"))[0]
