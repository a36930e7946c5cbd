"""Backfills real logs under the default settings, and has an outside referee judge the plans.

python benchmarks/unseen_weeks.py REFEREE.py [LOG:FIRST_MONDAY:WEEKS ...]

The logs are those of examples/. The referee's solver is stopped by the clock, so give it a core.
"""

import json
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from tasks.history import load_outcomes
from tasks.project import load_project

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
# One rule for all: a quarter from the first Monday in March of the log's last year.
TRIALS = ["bank:1999-03-01:13", "fire:2022-03-07:13", "police:2021-03-01:13"]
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


def output(*command: object) -> str:
    return subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def trial(referee: str, name: str, first: date, weeks: int, folder: Path) -> dict:
    def watchbill(*args: object) -> str:
        return output(Path(sys.executable).with_name("watchbill"), *args, "--project", folder)

    settings = (EXAMPLES / name / "watchbill.toml").read_text(encoding="utf-8")
    settings = settings.replace('"../', f'"{(EXAMPLES / name).as_posix()}/../')
    (folder / "watchbill.toml").write_text(settings, encoding="utf-8")
    mondays = [first + timedelta(weeks=n) for n in range(weeks)]
    watchbill("backfill", first, mondays[-1])

    slots = "SELECT slot_start, scheduled, on_duty FROM schedule_slot"
    (folder / "plan.csv").write_text(watchbill("sql", slots, "--format", "csv"))
    calls = []
    for monday in mondays:  # each week's own calls, and with the first its history
        own = load_outcomes(load_project(folder), name, monday)[name].calls
        calls.append(own.filter((pl.col("arrived") >= monday) | (monday == first)))
    pl.concat(calls).select("arrived", seconds="service_s").write_csv(folder / "calls.csv")
    judged = json.loads(output(sys.executable, referee, folder / "calls.csv", folder / "plan.csv"))
    return {"log": name, **judged, **json.loads(watchbill("sql", OURS, "--format", "json"))[0]}


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    for wanted in sys.argv[2:] or TRIALS:
        name, first, weeks = wanted.split(":")
        with tempfile.TemporaryDirectory() as scratch:
            row = trial(sys.argv[1], name, date.fromisoformat(first), int(weeks), Path(scratch))
        print(json.dumps(row), flush=True)
