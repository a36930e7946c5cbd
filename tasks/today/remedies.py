"""Finds the remedies that are worth asking for on a day, and what each would buy."""

import numpy as np

from tasks.project import wages_of
from tasks.roster.rules import rules_for
from tasks.today.judged import JudgedDay
from tasks.today.remedy_words import change_in_words, command_for, remedy_in_words
from tasks.today.service import OnDuty
from tasks.today.staffers import RotaStaffer, without_names
from warehouse.connection import Row
from watchbill.plans.evaluator import Assessment
from watchbill.shifts.menu import limits_of
from watchbill.today.changes import Change, Kind
from watchbill.today.remedies import DayShifts, changed, pick_changes

# These are judgements.
_LEAST_GAIN, _LEAST_CALLS = 0.005, 0.25  # of the calls left, and in calls: less is not worth asking
_CLEARLY_QUIETER = 0.95  # times the weekly forecast, before anyone is let go
_MOST_REMEDIES = 4


def remedy_rows(day: JudgedDay) -> list[Row]:
    """The remedies for a queue or centre, those that save the most late calls first."""
    rows: list[Row] = []
    for name in day.days:
        if day.on_duty and (queues := [q for q in day.service.queues_of(name) if q in day.held]):
            shifts = _shifts_of(day, day.on_duty, name, queues)
            found = (_remedy(day, day.on_duty, name, shifts, kind) for kind in _kinds(day, name))
            rows += filter(None, found)
    rows.sort(key=lambda row: (-row["late_calls_saved"], row["extra_hours"]))
    return [{"rank": rank} | row for rank, row in enumerate(rows[:_MOST_REMEDIES], 1)]


def _kinds(day: JudgedDay, name: str) -> list[Kind]:
    """More people if a queue wants them; fewer only on a quiet day, and with no backlog to work."""
    queues = day.service.queues_of(name)
    if any(day.wants_more(queue) for queue in queues if queue in day.held):
        return ["move_break", "extend", "call_in"]
    forecasts = [day.service.forecasts[queue] for queue in queues]
    weekly = sum(new.weekly_calls_left for new in forecasts)
    is_quiet = sum(new.calls_left for new in forecasts) < _CLEARLY_QUIETER * weekly
    return (
        ["move_break", "leave_early"]
        if is_quiet and day.held.keys() >= set(queues)
        else ["move_break"]
    )


def _shifts_of(day: JudgedDay, on_duty: OnDuty, name: str, queues: list[str]) -> DayShifts:
    """The shifts of the queue or group `name`, with what limits a change to them."""
    service, rota, staffing = day.service, day.inputs.rota, day.inputs.staffing[name]
    source = service.sources[name]
    return DayShifts(
        day=day.days[name],
        duties=staffing.duties,
        late=service.late_table(name, on_duty, [day.held[queue] for queue in queues]),
        fewest=service.capacity.people(service.capacity.is_open.astype(np.int64)),
        hours_left=limits_of(source.shifts).hours - staffing.week_hours,
        staffer=RotaStaffer(rota, name)
        if rota and staffing.is_of_rota
        else without_names(rules_for(source.roster, {})),
    )


def _remedy(
    day: JudgedDay, on_duty: OnDuty, name: str, shifts: DayShifts, kind: Kind
) -> Row | None:
    """The best remedy of one kind for a queue or group, unless it would buy too little."""
    is_left = day.service.is_left
    queues = [queue for queue in day.service.queues_of(name) if queue in day.held]
    # A queue with room to spare does not make up for one that has none.
    rooms = [day.room(queue) for queue in queues]
    room = sum(own for own in rooms if own < 0) or sum(rooms)
    # The table is off by some factor, so its aim is in proportion to what the evaluator finds.
    late_now = day.late_calls(queues, is_left)
    aim = shifts.late_with(on_duty[name]) * (1 + room / late_now if late_now else 1)
    changes = pick_changes(shifts, kind, float(aim))
    while changes:
        row, after = _row(day, on_duty, name, shifts, changes)
        if kind != "leave_early":
            least = max(_LEAST_CALLS, _LEAST_GAIN * day.calls(queues, is_left))
            return row if row["late_calls_saved"] >= least else None
        if all(day.room(queue, after) >= min(0, day.room(queue)) for queue in day.held):
            return row
        changes = changes[: len(changes) // 2]
    return None


def _row(
    day: JudgedDay, on_duty: OnDuty, name: str, shifts: DayShifts, changes: list[Change]
) -> tuple[Row, Assessment]:
    """A remedy's row, and the service of all queues once it is made."""
    people, is_left = shifts.day.on_duty(changed(shifts.duties, changes)), day.service.is_left
    after, rota = day.service.assess({**on_duty, name: people}), day.inputs.rota
    has_names = day.inputs.staffing[name].is_of_rota
    row = {
        "queue": name,
        "kind": changes[0].kind,
        "units": len(changes),
        "extra_hours": sum(change.extra_hours for change in changes),
        "late_calls_saved": day.late_calls(day.held, is_left)
        - day.late_calls(day.held, is_left, after),
        "delayed_share_before": day.share(day.held, is_left),
        "delayed_share_after": day.share(day.held, is_left, after),
        "remedy": remedy_in_words(changes),
        "changes": [change_in_words(change) for change in changes],
        "more_on_duty": (people - on_duty[name])[is_left].tolist(),
        "command": command_for(rota, name, changes) if rota and has_names else None,
    }
    if wages := wages_of(day.inputs.project, name):
        rules = wages.source.shifts
        hours = sum(change.after.weighted_hours(rules) for change in changes)
        hours -= sum(change.before.weighted_hours(rules) for change in changes if change.before)
        row |= {
            "money": wages.with_on_costs(hours * wages.of_unit),
            "currency": wages.money.currency,
        }
    return row, after
