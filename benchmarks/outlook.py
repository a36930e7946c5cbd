"""A year's weekly calls on two long series, from every month, beside three other methods."""

import json
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Result, command, shared

WEEKS, ORIGINS = 52, 12
# Each file's days, read apart from the product.
SERIES = {
    "city_ambulance": (pl.date("year", "month", "day"), "num_calls"),
    "emergency_department": (
        pl.col("arrival_1h").dt.convert_time_zone("Europe/London").dt.date(),
        "n_attendance",
    ),
}
PEER = "statsforecast==2.1.1"  # it wants an older pandas, and so an environment of its own
PEERS = """
import json, sys, numpy, statsforecast.models as models
history = numpy.array(json.loads(sys.argv[1]), float)
print(json.dumps({
    name: getattr(models, name)(season_length=52).forecast(history, 52)["mean"].tolist()
    for name in ("MSTL", "AutoTheta")
}))
"""


def run(scratch: Path) -> Iterator[Result]:
    totals = {name: weekly_totals(name) for name in SERIES}
    command(sys.executable, "-m", "venv", scratch / "peers")
    command(python := scratch / "peers/bin/python", "-m", "pip", "install", PEER)
    by_series = []
    for name, (mondays, calls) in totals.items():
        copy_example(name, folder := scratch / name)
        errors, held = _judged(folder, python, mondays, calls)
        by_series.append(errors)
        figures = f"{_errors(errors)}; the range held {held:.1%} of weeks"
        yield Result(f"Outlook, {name}", figures, "70 % to 90 % in range", 0.7 <= held <= 0.9)
    both = {method: np.mean([errors[method] for errors in by_series]) for method in by_series[0]}
    met = both["Watchbill"] <= min(0.0315, *both.values())
    yield Result("Outlook, mean", _errors(both), "at most 3.15 %, and the least", met)


def _judged(
    folder: Path, python: Path, mondays: list[date], calls: np.ndarray
) -> tuple[dict[str, float], float]:
    """Each method's mean relative error, and the share of weeks inside Watchbill's range.

    `calls` are the true weekly totals, and `python` is the interpreter that has the peers.
    """
    errors: dict[str, list[float]] = {}
    inside = []
    # The first Monday of each month. January's comes straight after Christmas.
    firsts = [n for n in range(len(calls) - WEEKS + 1) if mondays[n].day <= 7]
    for origin in firsts[-ORIGINS:]:
        came = calls[origin : origin + WEEKS]
        week = ("--week", mondays[origin], "--format", "json")
        ours = pl.DataFrame(json.loads(command(WATCHBILL, "outlook", *week, cwd=folder).answer))
        ours = ours.head(WEEKS)
        theirs = json.loads(command(python, "-c", PEERS, calls[:origin].tolist()).answer)
        theirs["last year times growth"] = last_year_times_growth(calls[:origin])
        for method, forecast in {"Watchbill": ours["calls"], **theirs}.items():
            errors.setdefault(method, []).extend(np.abs(np.array(forecast) / came - 1))
        inside += list((ours["calls_low"] <= came) & (ours["calls_high"] >= came))
    return {method: np.mean(by_week) for method, by_week in errors.items()}, np.mean(inside)


def last_year_times_growth(calls: np.ndarray) -> np.ndarray:
    last_year, year_before = calls[-WEEKS:], calls[-2 * WEEKS : -WEEKS]
    return last_year * last_year.sum() / year_before.sum()


def weekly_totals(name: str) -> tuple[list[date], np.ndarray]:
    """The Monday and the calls of each whole week of a series."""
    day, count = SERIES[name]
    rows = pl.read_csv(shared(f"data/counts/{name}.csv.gz"), try_parse_dates=True)
    weeks = rows.group_by(monday=day.dt.truncate("1w")).agg(
        calls=pl.col(count).sum(), days=day.max() - day.min()
    )
    weeks = weeks.filter(pl.col("days") == timedelta(6)).sort("monday")
    return weeks["monday"].to_list(), weeks["calls"].to_numpy()


def _errors(by_method: dict[str, float]) -> str:
    return ", ".join(f"{method} {error:.2%}" for method, error in by_method.items())
