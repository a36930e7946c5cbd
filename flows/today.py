"""Forecasts the rest of a day anew, and says what to do about it. It starts no Prefect."""

from datetime import UTC, datetime

from threadpoolctl import threadpool_limits

from flows.runtime.alerts import log
from tasks.project import Project
from tasks.today.answer import Today, answer_today
from tasks.today.inputs import read_today
from watchbill.errors import InputError, printable


def look_at_today(project: Project, at: datetime | None, queue: str | None) -> Today:
    """The answer as of `at` on the project's clock, or else of now. It changes nothing."""
    now, _ = project.clocks(datetime.now(UTC))
    if at and at > now:
        raise InputError(
            f"{at:%Y-%m-%d %H:%M} is yet to come. For the days ahead, use `watchbill forecast`."
        )
    inputs = read_today(project, at or now.replace(microsecond=0), queue)
    for sentence in inputs.left_out:
        log.warning("%s", printable(sentence))
    with threadpool_limits(1):
        return answer_today(inputs)


def publish_today(project: Project, today: Today) -> None:
    """Send any alert that is due, and publish the answer's tables once no run is writing.

    It is no run, so `status` and the report still tell of the last refresh.
    """
    from flows.runtime.webhook import empty_outbox, tell_of_missed_standard
    from tasks.publish.postgres import publish_to_postgres
    from tasks.publish.snapshot import publish_to_folder
    from tasks.publish.today_words import risk_in_words
    from tasks.today.store import newly_at_risk, store_today
    from warehouse.connection import brief_write_lock
    from warehouse.migrate import migrate

    if not project.snapshot.exists():
        raise InputError("Nothing is published yet to add this to. Run `watchbill refresh`.")
    empty_outbox(project.root)
    if at_risk := newly_at_risk(project, today):
        tell_of_missed_standard(project.root, "today", risk_in_words(at_risk, today.words), None)
    with brief_write_lock(project.warehouse):
        migrate(project.warehouse)
        store_today(project, today)
        publish_to_folder(project)
        if schema := project.settings.publish.postgres_schema:
            publish_to_postgres(project.snapshot, schema, False)
