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
from tasks.publish.read import query, rows_of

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
    """Plan the fleet from each of `weeks`, and judge its spares in two ways."""
    project = load_project(folder)
    _backfill(project, weeks)
    return [_replayed(name, project), _units_down(name, project, weeks)]


def _backfill(project: Project, weeks: list[date]) -> None:
    with prefect_engine(project) as wait:
        from prefect.context import refresh_global_settings_context

        from flows.backfill import backfill

        refresh_global_settings_context()
        wait()
        for week in weeks:
            backfill(week, week, str(project.root))


def _replayed(name: str, project: Project) -> Result:
    """The published track record: the worst site's risk, and the spares beside hindsight's."""
    [record] = query(project.root, "fleet_record", [], [])
    risk, times = record["actual_risk"], record["spares"] / record["hindsight_spares"]
    figures = json.dumps({key: round(value, 3) for key, value in record.items() if key != "fleet"})
    return Result(f"{name}, replayed", figures, _TARGET, risk <= 0.1 and times <= 1.3)


def _units_down(name: str, project: Project, weeks: list[date]) -> Result:
    """A check that uses neither the replay nor the split: all units down, against all spares."""
    from tasks.failures.fleet_log import fleet_week, load_fleet

    [fleet] = project.settings.failures
    events = load_fleet(project, fleet, fleet_week(project, fleet)).events.drop_nulls("repaired")
    failed, back = np.sort(events["failed"].to_numpy()), np.sort(events["repaired"].to_numpy())
    into_month = np.arange(30 * 24 * 6) * np.timedelta64(10, "m")
    down, held = [], []
    for advice in rows_of(project.root, "fleet_advice", [(fleet, week) for week in weeks]):
        moments = np.datetime64(advice["week_start"], "us") + into_month
        down.append(np.searchsorted(failed, moments) - np.searchsorted(back, moments))
        held.append(advice["spares"])
    risk, needed = (np.array(down) > np.array(held)[:, None]).mean(), np.quantile(down, 0.95)
    figures = (
        f"over {np.mean(held):.1f} spares {risk:.1%} of the time; one stock of {needed:g} would do"
    )
    met = risk <= 0.1 and np.mean(held) <= 1.3 * needed
    return Result(f"{name}, units down", figures, _TARGET, met)
