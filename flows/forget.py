"""Takes a file out of the history."""

from flows.runtime.run import start_run, watchbill_flow
from flows.runtime.stage import stage
from flows.steps.publish import publish
from tasks.ingest.forget import forget_file
from tasks.publish.changes import keep_nothing
from watchbill.errors import RunResult

__all__ = ["forget"]


@watchbill_flow
def forget(file: str, project: str = ".") -> RunResult:
    """Remove the rows of a log file that has been deleted. Plans made from it stay."""
    with start_run(project, "forget") as run:
        with run.isolated():
            stage(forget_file)(run.project, file)
            # Publish from scratch, as deleted rows can linger inside an updated snapshot file.
            keep_nothing(run.project)
            run.changed = True
        return publish(run)
