"""The share not reached in 10 minutes: predicted from some weeks, and logged in another."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.logs import copy_example
from benchmarks.measure import WATCHBILL, Result, command, shared
from tasks.demand.queue_model import predictor_for
from tasks.history import QueueHistory, load_histories, load_outcomes
from tasks.project import Project, load_project

QUICK = '[shifts]\nslot = "1h"\nstarts = "4h"\nbreaks = []\n'
AMPLE = 60
POLICE_WEEKS = [date(2021, 3, 1) + timedelta(weeks=n) for n in range(43)]


def run(scratch: Path) -> Iterator[Result]:
    shared("data/calls/ambulance")
    shared("data/calls/police")
    yield from _ambulance(scratch)
    yield from _police(scratch)


def _ambulance(scratch: Path) -> Iterator[Result]:
    """Predict each of the log's two weeks from the other."""
    project = _ingested(scratch, "ambulance", 'week_starts = "Tuesday"\n', "")
    [history] = load_histories(project, "ambulance", date(2020, 4, 21))
    weeks = [date(2020, 4, 7), date(2020, 4, 14)]
    for fitted, judged in (weeks, weeks[::-1]):
        one_week = _only(history, fitted)
        logged, _ = _logged(project, "ambulance", judged)
        for units in (AMPLE, None):
            share = _predicted(one_week, units)
            yield Result(
                f"Urgent ambulance calls, from the week of {fitted}, "
                f"{'ample' if units else 'logged'} units",
                f"{share:.1%} predicted, {logged:.1%} in the other week",
                "within 3 points",
                abs(share - logged) <= 0.03,
            )


def _police(scratch: Path) -> Iterator[Result]:
    """Predict each week from the one before it, and from the eight before it."""
    standard = '[service]\ntravel = "measured"\nwithin = "10m"\n'
    project = _ingested(scratch, "police", "", standard)
    logged, calls = np.array([_logged(project, "police", week) for week in POLICE_WEEKS]).T
    histories = [load_histories(project, "police", week)[0] for week in POLICE_WEEKS]
    last_weeks = [_only(history, history.week - timedelta(weeks=1)) for history in histories]
    for name, each in (("the week before", last_weeks), ("the 8 weeks before", histories)):
        shares = np.array([_predicted(history, AMPLE) for history in each])
        predicted, came = np.average(shares, weights=calls), np.average(logged, weights=calls)
        off = np.abs(shares - logged)
        figures = (
            f"{predicted:.1%} predicted, {came:.1%} logged; a week is off by "
            f"{100 * off.mean():.1f} points on average, and {(off <= 0.03).sum()} of {len(off)} "
            "are within 3"
        )
        yield Result(
            f"Police, from {name}", figures, "within 3 points", abs(predicted - came) <= 0.03
        )


def _ingested(scratch: Path, name: str, top: str, more: str) -> Project:
    """Refresh a copy of an example, with `top` before its settings and `more` after them."""
    copy_example(name, folder := scratch / name)
    text = (folder / "watchbill.toml").read_text(encoding="utf-8").partition("[shifts]")[0]
    (folder / "watchbill.toml").write_text(top + text + more + QUICK, encoding="utf-8")
    command(WATCHBILL, "refresh", cwd=folder)
    return load_project(folder)


def _only(history: QueueHistory, week: date) -> QueueHistory:
    """The history with every day outside `week` left out. A refresh would refuse so little."""
    inside = pl.col("day").is_between(week, week + timedelta(6))
    status = pl.when(inside).then("status").otherwise(pl.lit("excluded"))
    return replace(history, days=history.days.with_columns(status=status))


def _predicted(history: QueueHistory, units: int | None) -> float:
    """The predicted share late on scene, with so many units on duty in every hour.

    With no `units`, each hour of the day has the most that the log has out at once in it.
    """
    model = predictor_for(history).model
    if units is None:
        calls = history.used_calls.drop_nulls("wait_s")
        start = calls["minute"].to_numpy() + calls["wait_s"].to_numpy() / 60
        end, most = start + calls["service_s"].to_numpy() / 60, np.zeros(24, np.int64)
        out = [((start <= at) & (end > at)).sum() for at in start]
        np.maximum.at(most, (start // 60 % 24).astype(int), out)
    on_duty = np.full(168, units) if units else np.tile(most, 7)
    measure = next(measure for measure in model.measures if measure.allowed)
    return model.assess(on_duty).overall(measure)


def _logged(project: Project, name: str, week: date) -> tuple[float, int]:
    """A week's logged share of the most urgent calls not reached in 10 minutes, and their count."""
    [outcome] = load_outcomes(project, name, week).values()
    calls = outcome.calls.filter(pl.col("minute") >= (len(outcome.days) - 7) * 1440, rank=0)
    times = calls["response_s"].drop_nulls().to_numpy()
    return float((times > 600).mean()), len(times)
