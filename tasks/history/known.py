"""What [outlook] says of a queue: adjustments, the user's own forecast, and the people in post."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from tasks.history.extent import logged_queues, logged_span
from tasks.history.own_forecast import GivenCalls, match_queue, read_forecast
from tasks.project import SETTINGS_FILE, Project, source_of
from warehouse.connection import Connection, Row
from watchbill.arguments import MAX_LOAD
from watchbill.errors import InputError
from watchbill.settings.outlook import Adjustment, Outlook
from watchbill.week import Flags, Floats

_SHORT = timedelta(weeks=5)  # a judgement: a longer gap would lose the level
_FAR_FROM_THE_LOG = 5  # times its mean day: a judgement, above any ordinary weekday's share


@dataclass(frozen=True)
class Told:
    adjustments: tuple[Adjustment, ...] = ()
    forecast: tuple[tuple[date, date, float], ...] = ()  # first day, day after the last, calls
    headcount: float | None = None

    def factors(self, first: date, days: int, begun_before: date = date.max) -> Floats:
        """By day, of the adjustments."""
        factors = np.ones(days)
        for own in self.adjustments:
            if own.first < begun_before:
                stop = max(0, (own.last - first).days + 1) if own.last else days
                factors[max(0, (own.first - first).days) : stop] *= own.factor
        return factors

    def passing(self, first: date, days: int) -> Flags:
        """The days of short adjustments that end within these."""
        found, stop = np.zeros(days, bool), first + timedelta(days)
        for own in self.adjustments:
            if own.last and first <= own.last < stop and own.last - own.first < _SHORT:
                found[max(0, (own.first - first).days) : (own.last - first).days + 1] = True
        return found


def read_told(db: Connection, project: Project, name: str, week: date) -> dict[str, Told]:
    """By queue of the source."""
    sources = project.settings.calls
    outlook = sources[name].outlook
    if not outlook or not (outlook.adjust or outlook.forecast or outlook.headcount is not None):
        return {}
    queues = logged_queues(db, project)
    own = [queue for queue in queues if source_of(queue) == name]
    logged = logged_span(db, name, date.max) or (week, week)
    # A backfill plans weeks whose outlook ends long before what the settings now speak of.
    newest = max(week, project.week_of(logged[1] + timedelta(1)))
    reach = logged[0], newest + timedelta(weeks=outlook.weeks, days=-1)

    with _under("adjust"):
        adjusted = [(_only(change, queues, reach), change) for change in outlook.adjust]
    with _under("headcount"):
        heads = _headcounts(outlook.headcount, _sharing(project, name, "headcount", queues))
    given: list[GivenCalls] = []
    if outlook.forecast:
        sharing = _sharing(project, name, "forecast", queues)
        given = read_forecast(project.root, outlook.forecast, sharing)
        _require_in_reach(outlook.forecast, given, reach)
    return {
        queue: Told(
            tuple(change for only, change in adjusted if only in (None, queue)),
            tuple((row.first, row.stop, row.calls) for row in given if row.queue in (None, queue)),
            heads.get(queue),
        )
        for queue in own
    }


def check_own_forecast(project: Project, name: str, logged: list[Row]) -> Iterator[str]:
    """Warnings from holding the user's forecast against `logged`, the totals of every queue."""
    outlook = project.settings.calls[name].outlook
    if not (outlook and outlook.forecast):
        return
    sharing = _sharing(project, name, "forecast", [totals["queue"] for totals in logged])
    given = read_forecast(project.root, outlook.forecast, sharing)
    for totals in logged:
        rows = [row for row in given if row.queue in (None, totals["queue"])]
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
        if (times := busiest.calls_a_day * days / totals["calls"]) > _FAR_FROM_THE_LOG:
            yield f"{place} has {times:,.0f} times the calls of a mean day in the log. Check it."


def _sharing(project: Project, name: str, key: str, queues: list[str]) -> list[str]:
    """The queues that a source's key of [outlook] is for. Every source inherits one at the top."""
    sources = project.settings.calls
    if key not in (project.settings.outlook or Outlook()).model_fields_set:
        return [queue for queue in queues if source_of(queue) == name]
    value = getattr(sources[name].outlook, key)
    return [q for q in queues if getattr(sources[source_of(q)].outlook, key, None) == value]


@contextmanager
def _under(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{SETTINGS_FILE}, {key} under [outlook]: {error}") from None


def _only(change: Adjustment, queues: list[str], reach: tuple[date, date]) -> str | None:
    if change.first > reach[1]:
        raise InputError(
            f"from = {change.first} is after the outlook ends, on {reach[1]}. Correct the date, or "
            "raise weeks."
        )
    if change.first <= reach[0]:
        raise InputError(
            f"from = {change.first} is before the outlook, and no later than the logs begin, so "
            "they hold that change already. Correct the date, or remove the adjustment."
        )
    return change.queue and match_queue(change.queue, queues)


def _headcounts(given: float | dict[str, float] | None, queues: list[str]) -> dict[str, float]:
    if isinstance(given, dict):
        return {match_queue(queue, queues): people for queue, people in given.items()}
    if given is not None and len(queues) > 1:
        raise InputError(
            f"one number cannot be the people of {len(queues)} queues. Give each its own, as in "
            f'headcount = {{ "{queues[0]}" = {given:g} }}.'
        )
    return {} if given is None else dict.fromkeys(queues, given)


def _require_in_reach(file: str, given: list[GivenCalls], reach: tuple[date, date]) -> None:
    if all(row.stop <= reach[0] or row.first > reach[1] for row in given):
        raise InputError(
            f"{file}: line {given[0].line} is for {given[0].first}, and no row falls between the "
            f"start of the logs and the end of the outlook, on {reach[1]}. Correct its dates."
        )
