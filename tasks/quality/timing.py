"""Checks that hang on today's date, another plan or the rota, and so are made on every run."""

from datetime import date

import pandas as pd

from expectations.gate import Inspection
from expectations.timing import handover_gates, rota_gates, stale_gates
from tasks.project import Project, first_weeks
from tasks.store.results import Checks, checks_of, store_checks
from warehouse.connection import connect, frame
from warehouse.scripts import script


def check_timing(
    project: Project, run_id: str, weeks: list[tuple[str, date]], from_logs: bool
) -> None:
    """`from_logs`: the weeks follow from where the logs end, and were not asked for."""
    checks: Checks = ()
    for queue, week in first_weeks(weeks).items() if from_logs else ():
        if (behind := (project.week_of(project.today()) - week).days // 7) > 0:
            facts = pd.DataFrame([{"week": week, "weeks_behind": behind}])
            verdicts = Inspection(stale_gates(), "week").add(facts).verdicts()
            checks += checks_of(verdicts, queue, "run", week)
    for queue, week in weeks:
        with connect(project.warehouse) as db:
            slots = frame(db, script("staging/handover"), {"queue": queue, "week": week})
        if (slots["missing"] > 0).any():
            found = Inspection(handover_gates(slots["missing"].to_numpy().max()), "slot")
            checks += checks_of(found.add(slots.to_pandas()).verdicts(), queue, "run", week)
    for queue, week in first_weeks(weeks).items() if project.settings.staff else ():
        with connect(project.warehouse) as db:
            shifts = frame(db, script("staging/rota_cover"), {"queue": queue})
        found = Inspection(rota_gates(), "shift").add(shifts.to_pandas())
        checks += checks_of(found.verdicts(), queue, "run", week) if len(shifts) else ()
    store_checks(project, run_id, checks)
