"""What [outlook] says of a queue: adjustments, the user's own forecast, and the people in post."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from tasks.history.extent import logged_queues, logged_span
from tasks.history.headcount import Headcount, headcounts
from tasks.history.own_forecast import GivenCalls, read_forecast
from tasks.project import SETTINGS_FILE, Project, match_queue, source_of
from warehouse.connection import Connection, Row
from watchbill.arguments import MAX_LOAD
from watchbill.errors import InputError
from watchbill.settings.outlook import Adjustment, Outlook
from watchbill.week import Flags, Floats

_SHORT = timedelta(weeks=5)  # a judgement: a longer gap would lose the level
_FAR_FROM_THE_LOG = 5  # times its mean day: a judgement, above any ordinary weekday's share


@dataclass(frozen=True)
class Told:
    """What the user has told Watchbill of one queue under [outlook], which no log can show.

    That is known changes in calls, the user's own forecast, and the people in post.
    """

    adjustments: tuple[Adjustment, ...] = ()
    forecast: tuple[tuple[date, date, float], ...] = ()  # first day, day after the last, calls
    headcount: Headcount | None = None

    def factors(self, first: date, days: int, begun_before: date = date.max) -> Floats:
        """For `days` days from `first`, the product of the factors of the adjustments in force.

        Only adjustments that start before `begun_before` count.
        """
        factors = np.ones(days)
        for change in self.adjustments:
            if change.first < begun_before:
                stop = max(0, (change.last - first).days + 1) if change.last else days
                factors[max(0, (change.first - first).days) : stop] *= change.factor
        return factors

    def passing(self, first: date, days: int) -> Flags:
        """Which of `days` days from `first` lie in a short adjustment that ends within them."""
        adjusted = np.zeros(days, bool)
        stop = first + timedelta(days)
        for change in self.adjustments:
            if change.last and first <= change.last < stop and change.last - change.first < _SHORT:
                start = max(0, (change.first - first).days)
                adjusted[start : (change.last - first).days + 1] = True
        return adjusted


def read_outlook_inputs(db: Connection, project: Project, name: str, week: date) -> dict[str, Told]:
    """The adjustments, user's forecast and headcount of each of a source's queues, all checked."""
    outlook = project.settings.calls[name].outlook
    if not outlook or not (outlook.adjust or outlook.forecast or outlook.headcount is not None):
        return {}
    queues = logged_queues(db, project)
    first_logged, last_logged = logged_span(db, name, date.max) or (week, week)
    # Dates are checked against the newest outlook, or a backfill of old weeks would refuse them.
    newest_week = max(week, project.week_of(last_logged + timedelta(1)))
    outlook_ends = newest_week + timedelta(weeks=outlook.weeks, days=-1)

    changes = []  # each with the one queue that it is for, or None for all
    with _errors_under("adjust"):
        for change in outlook.adjust:
            _require_change_in_reach(change, first_logged, outlook_ends)
            changes.append((change.queue and match_queue(change.queue, queues), change))
    in_post = {} if project.groups else read_headcounts(project, name, queues)
    rows: list[GivenCalls] = []
    if outlook.forecast:
        sharing = _queues_sharing(project, name, "forecast", queues)
        rows = read_forecast(project.root, outlook.forecast, sharing)
        _require_rows_in_reach(outlook.forecast, rows, first_logged, outlook_ends)
    return {
        queue: Told(
            tuple(change for only, change in changes if only in (None, queue)),
            tuple((row.first, row.stop, row.calls) for row in rows if row.queue in (None, queue)),
            in_post.get(queue),
        )
        for queue in queues
        if source_of(queue) == name
    }


def read_headcounts(project: Project, name: str, queues: list[str]) -> dict[str, Headcount]:
    """The people in post that a source's [outlook] gives, by queue. `queues` are all that exist.

    With [skills], they are by group.
    """
    outlook = project.settings.calls[name].outlook
    if not outlook or outlook.headcount is None:
        return {}
    with _errors_under("headcount"):
        sharing = project.groups or _queues_sharing(project, name, "headcount", queues)
        return headcounts(project, outlook.headcount, sharing)


def check_own_forecast(project: Project, name: str, logged: list[Row]) -> Iterator[str]:
    """Warnings from holding the user's forecast against `logged`, the totals of every queue."""
    outlook = project.settings.calls[name].outlook
    if not (outlook and outlook.forecast):
        return
    sharing = _queues_sharing(project, name, "forecast", [totals["queue"] for totals in logged])
    forecast = read_forecast(project.root, outlook.forecast, sharing)
    for totals in logged:
        rows = [row for row in forecast if row.queue in (None, totals["queue"])]
        if source_of(totals["queue"]) != name or not (rows and totals["calls"]):
            continue
        busiest = max(rows, key=lambda row: row.calls_a_day)
        place = f"{outlook.forecast}: line {busiest.line}"
        servers = busiest.calls_a_day * totals["busy_hours"] / totals["calls"] / 24
        if servers > MAX_LOAD:
            raise InputError(
                f"{place}: those calls would keep {servers:,.0f} servers busy, over the limit of "
                f"{MAX_LOAD:,}. Check the number, and that it counts calls."
            )
        days = (totals["last_arrival"] - totals["first_arrival"]).days + 1
        times = busiest.calls_a_day * days / totals["calls"]
        if times > _FAR_FROM_THE_LOG:
            yield f"{place} has {times:,.0f} times the calls of a mean day in the log. Check it."


def _queues_sharing(project: Project, name: str, key: str, queues: list[str]) -> list[str]:
    """The queues that share a source's value for `key` of [outlook].

    A key that is set at the top of the file is inherited, and so may span several sources.
    """
    sources = project.settings.calls
    if key not in (project.settings.outlook or Outlook()).model_fields_set:
        return [queue for queue in queues if source_of(queue) == name]
    value = getattr(sources[name].outlook, key)
    return [
        queue for queue in queues if getattr(sources[source_of(queue)].outlook, key, None) == value
    ]


@contextmanager
def _errors_under(key: str) -> Iterator[None]:
    """Put the place of this key of [outlook] in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{SETTINGS_FILE}, {key} under [outlook]: {error}") from None


def _require_change_in_reach(change: Adjustment, logs_begin: date, outlook_ends: date) -> None:
    if change.first > outlook_ends:
        raise InputError(
            f"from = {change.first} is after the outlook ends, on {outlook_ends}. Correct the "
            "date, or raise weeks."
        )
    if change.first <= logs_begin:
        raise InputError(
            f"from = {change.first} is before the outlook, and no later than the logs begin, so "
            "the logs already include that change. Correct the date, or remove the adjustment."
        )


def _require_rows_in_reach(
    file: str, rows: list[GivenCalls], logs_begin: date, outlook_ends: date
) -> None:
    if all(row.stop <= logs_begin or row.first > outlook_ends for row in rows):
        raise InputError(
            f"{file}: line {rows[0].line} is for {rows[0].first}, and no row falls between the "
            f"start of the logs and the end of the outlook, on {outlook_ends}. Correct its dates."
        )
