"""How far a run has come, for a command to draw and for its watchdog."""

from dataclasses import dataclass

from flows.runtime.guard import note_stage

# By the package of `tasks` that a stage is in.
_STAGES = {
    "ingest": "reading the logs",
    "setup": "reading the logs",
    "history": "loading the history",
    "quality": "checking",
    "demand": "forecasting",
    "targets": "working out targets",
    "schedule": "finding shifts",
    "evaluate": "evaluating",
    "outlook": "looking a year ahead",
    "roster": "making lines of work",
    "rota": "putting names on shifts",
    "failures": "planning repairs and spares",
    "store": "storing",
    "publish": "publishing",
}


@dataclass
class Position:
    stage: str = "starting"
    subject: str = ""
    weeks_done: int = 0
    weeks: int = 0  # of queues, to plan in this run


now = Position()


def reset() -> None:
    global now
    now = Position()


def begin(stage: str, subject: str) -> None:
    """Note that `stage` has begun for `subject`, such as a queue and week."""
    now.stage, now.subject = stage, subject
    note_stage(stage)


def begin_in(module: str, subject: str) -> None:
    """Begin the stage that `module` belongs to. Outside `tasks`, the last stage goes on."""
    begin(_STAGES.get(module.removeprefix("tasks.").partition(".")[0], now.stage), subject)


def expect(weeks: int) -> None:
    """Add so many queue-weeks to those that the run has to plan."""
    now.weeks += weeks


def advance() -> None:
    """Count one more queue-week as done."""
    now.weeks_done += 1
