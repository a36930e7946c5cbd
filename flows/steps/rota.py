"""Extends the rota, where the project has [staff], and publishes a change made by hand."""

from flows.runtime.alerts import log
from flows.runtime.failure import PartlyFailed
from flows.runtime.run import Run
from flows.runtime.stage import stage, without_prefect
from flows.steps.publish import write_outputs
from tasks.project import Project, first_weeks
from tasks.rota.extend import extend_rota, shown_weeks, store
from tasks.rota.stored import Edition
from tasks.store.runs import begin_run, end_run
from watchbill.errors import describe


def assign_staff(run: Run) -> None:
    if run.project.settings.staff and (run.weeks or not run.failures):
        with run.isolated("the rota"):
            log.info("the rota: putting names on the shifts")
            run.changed |= stage(extend_rota)(run.project, run.run_id, first_weeks(run.weeks))


def publish_edition(project: Project, run_id: str, edition: Edition) -> None:
    """Stores and publishes an edition, as a run of its own that Prefect does not see."""
    run = Run(project, run_id, "rota", changed=True)
    begin_run(project, run_id, run.command, [])
    try:
        store(project, edition)
        with without_prefect():
            write_outputs(run, shown_weeks(project))
    except Exception as error:
        end_run(project, run_id, "failed", describe(error))
        raise
    if run.failures:
        raise PartlyFailed(run.failures, run.result)
