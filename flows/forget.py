"""Takes a file out of the history."""

from flows._run import recorded_run, watchbill_flow
from flows._stage import stage
from tasks.forget import forget_file
from tasks.project import load_project
from watchbill.errors import RunResult

__all__ = ["forget"]


@watchbill_flow
def forget(file: str, project: str = ".") -> RunResult:
    """Remove the rows of a log file that has been deleted. Plans made from it stay."""
    with recorded_run(load_project(project), "forget") as run:
        stage(forget_file)(run.project, file)
        run.changed = True
    return run.result
