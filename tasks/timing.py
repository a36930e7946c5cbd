"""Checks that hang on today's date or on another week's plan, and so are made on every run."""

from datetime import date

import pandas as pd

from expectations.gate import Inspection
from expectations.timing import handover_gates, stale_gates
from tasks.project import Project
from tasks.quality import quality_rows
from tasks.records import record_checks
from warehouse.connection import connect, frame
from warehouse.scripts import script


def check_timing(
    project: Project, run_id: str, weeks: list[tuple[str, date]], from_logs: bool
) -> None:
    """`from_logs`: the weeks follow from where the logs end, and were not asked for."""
    checks, first_weeks = [], dict(sorted(weeks, reverse=True))
    for queue, week in first_weeks.items() if from_logs else ():
        if (behind := (project.week_of(project.today()) - week).days // 7) > 0:
            facts = pd.DataFrame([{"week": week, "weeks_behind": behind}])
            verdicts = Inspection(stale_gates(), "week").add(facts).verdicts()
            checks += quality_rows(verdicts, queue, "run", week)
    for queue, week in weeks:
        with connect(project.warehouse) as db:
            slots = frame(
                db, script("staging/handover"), {"queue": queue, "week": week}
            ).to_pandas()
        if (slots["missing"] > 0).any():
            gates = handover_gates(slots["missing"].max())
            checks += quality_rows(
                Inspection(gates, "slot").add(slots).verdicts(), queue, "run", week
            )
    record_checks(project, run_id, checks)
