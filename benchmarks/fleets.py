"""Spares for a 5 % risk, on real logs: what they would have delivered."""

import json
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.logs import copy_example
from benchmarks.measure import Result, apart, shared
from flows.runtime.engine import prefect_engine
from tasks.project import Project, load_project

# The first plan and the months. The method was tried on the Metro's months before these, and on
# LANL's from 2002 to early 2004.
PERIODS = {"metro": (date(2014, 5, 5), 7), "lanl": (date(2004, 9, 6), 12)}
_TARGET = "at most 10 %, with 1.3 times the spares of hindsight"


def run(scratch: Path) -> Iterator[Result]:
    shared("data/failures")
    for name, (first, months) in PERIODS.items():
        copy_example(name, scratch / name)
        weeks = [first + timedelta(weeks=13 * n // 3) for n in range(months)]
        yield from apart(_judged, name, scratch / name, weeks)


def _judged(name: str, folder: Path, weeks: list[date]) -> list[Result]:
    return list(_real(name, load_project(folder), weeks))


def _real(name: str, project: Project, weeks: list[date]) -> Iterator[Result]:
    with prefect_engine(project) as wait:
        from prefect.context import refresh_global_settings_context

        from flows.backfill import backfill
        from tasks.failures.fleet_log import fleet_week, load_fleet
        from tasks.publish.read import query, rows_of

        refresh_global_settings_context()
        wait()
        for week in weeks:
            backfill(week, week, str(project.root))
    [record], [fleet] = query(project.root, "fleet_record", [], []), project.settings.failures
    risk, times = record["actual_risk"], record["spares"] / record["hindsight_spares"]
    figures = json.dumps({key: round(own, 3) for key, own in record.items() if key != "fleet"})
    yield Result(f"{name}, replayed", figures, _TARGET, risk <= 0.1 and times <= 1.3)

    # A check that uses neither the replay nor the split: all units down, against all spares.
    events = load_fleet(project, fleet, fleet_week(project, fleet)).events.drop_nulls("repaired")
    failed, back = (np.sort(events[own].to_numpy()) for own in ("failed", "repaired"))
    down, held = [], []
    for advice in rows_of(project.root, "fleet_advice", [(fleet, week) for week in weeks]):
        moments = np.datetime64(advice["week_start"], "us") + np.arange(4320) * np.timedelta64(
            10, "m"
        )
        down.append(np.searchsorted(failed, moments) - np.searchsorted(back, moments))
        held.append(advice["spares"])
    risk, needed = (np.array(down) > np.array(held)[:, None]).mean(), np.quantile(down, 0.95)
    figures = (
        f"over {np.mean(held):.1f} spares {risk:.1%} of the time; one stock of {needed:g} would do"
    )
    yield Result(
        f"{name}, units down", figures, _TARGET, risk <= 0.1 and np.mean(held) <= 1.3 * needed
    )
