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

# One rule for all: a quarter from the first Monday in March of the log's last year.
FIRST_MONDAYS = {"bank": date(1999, 3, 1), "fire": date(2022, 3, 7), "police": date(2021, 3, 1)}
WEEKS = 13
OURS = """
SELECT
    (SELECT weighted_avg(predicted_delayed_share, calls) FROM backtest) AS predicted_share,
    (SELECT weighted_avg(actual_delayed_share, calls) FROM backtest) AS backtest_share,
    (
        SELECT avg((actual_delayed_share BETWEEN delayed_share_low AND delayed_share_high)::INT)
        FROM backtest
    ) AS weeks_in_range,
    sqrt(avg(forecast_rmse ** 2)) AS forecast_rmse,
    sqrt(avg(plain_mean_rmse ** 2)) AS plain_mean_rmse
FROM backtest_forecast
"""


def run(scratch: Path) -> Iterator[Result]:
    referee = shared("tools/referee.py")
    for name, first in FIRST_MONDAYS.items():
        figures = trial(referee, name, first, scratch / name)
        yield Result(f"Unseen weeks, {name}", json.dumps(figures))


def trial(referee: Path, name: str, first: date, folder: Path) -> dict:
    def query(text: str, form: str) -> str:
        return command(WATCHBILL, "sql", text, "--format", form, cwd=folder).answer

    copy_example(name, folder)
    mondays = [first + timedelta(weeks=n) for n in range(WEEKS)]
    command(WATCHBILL, "backfill", first, mondays[-1], cwd=folder)

    slots = "SELECT slot_start, scheduled, on_duty FROM schedule_slot"
    (folder / "plan.csv").write_text(query(slots, "csv"))
    calls = []
    for monday in mondays:  # each week's own calls, and with the first its history
        own = load_outcomes(load_project(folder), name, monday)[name].calls
        calls.append(own.filter((pl.col("arrived") >= monday) | (monday == first)))
    pl.concat(calls).select("arrived", seconds="service_s").write_csv(folder / "calls.csv")
    judged = command(sys.executable, referee, "calls.csv", "plan.csv", cwd=folder).answer
    return json.loads(judged) | json.loads(query(OURS, "json"))[0]
