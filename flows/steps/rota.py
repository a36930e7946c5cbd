"""Extends the rota, where the project has [staff]."""

from flows.runtime.alerts import log
from flows.runtime.run import Run
from flows.runtime.stage import stage
from tasks.project import first_weeks
from tasks.rota.extend import extend_rota


def assign_staff(run: Run) -> None:
    if run.project.settings.staff and (run.weeks or not run.failures):
        with run.isolated("the rota"):
            log.info("the rota: putting names on the shifts")
            run.changed |= stage(extend_rota)(run.project, run.run_id, first_weeks(run.weeks))
