"""Works out the answer of `watchbill today`: the slots left, the day as a whole, and remedies."""

from dataclasses import dataclass, field

import polars as pl

from tasks import clock
from tasks.history.centre import CentreHistory
from tasks.project import source_of
from tasks.today.inputs import TodayInputs
from tasks.today.judged import JudgedDay
from tasks.today.remedies import remedy_rows
from tasks.today.service import services_today
from warehouse.connection import Row
from watchbill.plans.vocabulary import Vocabulary
from watchbill.week import by_slot


@dataclass
class Today:
    """Rows of today_slot and today_summary, and the remedies for each, the best first."""

    slots: list[Row] = field(default_factory=list)
    days: list[Row] = field(default_factory=list)
    remedies: list[Row] = field(default_factory=list)
    words: dict[str, Vocabulary] = field(default_factory=dict)  # by queue and group


def answer_today(inputs: TodayInputs) -> Today:
    """The answer for every queue and group that was read."""
    today = Today()
    for history in inputs.services:
        if isinstance(history, CentreHistory):
            names = [*history.queues, *history.by_group]
            today.words |= dict.fromkeys(names, history.merged.vocabulary(has_groups=True))
        else:
            today.words[history.queue] = history.vocabulary()
    for service in services_today(inputs):
        day = JudgedDay(inputs, service)
        remedies = remedy_rows(day)
        today.slots += _slot_rows(day)
        today.days += [_day_row(day, queue, remedies) for queue in service.forecasts]
        today.remedies += remedies
    return today


def _slot_rows(day: JudgedDay) -> list[Row]:
    """A row for each slot left. With groups, a queue's has calls, and a group's people."""
    service, slot = day.service, day.service.capacity.slot_minutes
    starts = clock.slot_starts(day.inputs.project.week_of(service.since.date()), slot)
    required, rows = service.required(day.on_duty), []
    for name in dict.fromkeys([*service.forecasts, *service.sources]):
        new, delayed = service.forecasts.get(name), None
        if day.now and name in day.held:
            delayed = day.now.values[service.measures_of(name)[0]]
        columns = {
            "queue": name,
            "slot_start": starts,
            "calls": by_slot(new.model.demand.rates.sum(axis=0), slot).sum(axis=1) if new else None,
            "weekly_calls": by_slot(new.weekly, slot).sum(axis=1) if new else None,
            "on_duty": (day.on_duty or {}).get(name),
            "required": required.get(name),
            "predicted_delayed_share": delayed,
            "is_open": service.capacity.is_open,
        }
        rows += pl.DataFrame(columns).filter(service.is_left).to_dicts()
    return rows


def _day_row(day: JudgedDay, queue: str, remedies: list[Row]) -> Row:
    """A queue's row of today_summary."""
    inputs, service = day.inputs, day.service
    new, held = service.forecasts[queue], day.held.get(queue)
    is_of_rota = day.on_duty and any(inputs.staffing[name].is_of_rota for name in day.on_duty)
    helping = (row["remedy"] for row in remedies if queue in service.queues_of(row["queue"]))
    return {
        "queue": queue,
        "as_of": inputs.at,
        "newest_call": inputs.so_far[source_of(queue)].newest,
        "calls_so_far": new.calls_so_far,
        "forecast_so_far": new.forecast_so_far,
        "calls_left": new.calls_left,
        "calls_left_low": new.low,
        "calls_left_high": new.high,
        "weekly_calls_left": new.weekly_calls_left,
        "staffed_by": ("rota" if is_of_rota else "plan") if day.on_duty else None,
        "measure": held and held.kind,
        "priority": held and held.priority,
        "rest_delayed_share": day.share([queue], service.is_left),
        "day_delayed_share": day.share([queue], service.is_today),
        "planned_delayed_share": held and day.planned(queue, only_left=False),
        "allowed": held and held.allowed,
        "likely_to_miss": day.is_likely_to_miss(queue),
        "best_remedy": next(helping, None),
    }
