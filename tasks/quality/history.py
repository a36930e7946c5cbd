"""Shows a queue's history to its gates."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from expectations import incoming
from expectations.gate import Inspection, Verdict
from expectations.scenes import scene_gates
from tasks import clock
from tasks.demand.past import patience_minutes
from tasks.history import QueueHistory
from tasks.history.centre import CentreHistory
from tasks.history.extent import hourly_counts
from tasks.store.results import Check, Checks, checks_of
from watchbill.settings.calendars import region_wanting
from watchbill.settings.service import measures_driving, overflowing_classes
from watchbill.shifts.schedule import open_minutes
from watchbill.week import Floats

_BEYOND_CHANCE = 4.0  # standard deviations of a Poisson count
_SMALL_QUEUE = 0.1  # of the usual calls of its centre: a judgement
_ENOUGH_FOR_SILENCE = 500  # calls; with fewer, a night can go without by chance


def check_history(history: QueueHistory, may_be_silent: bool = False) -> Checks:
    """Check each day's calls, the last week's, the history as a whole, and times to the scene.

    A queue `may_be_silent` in open hours if its people have a larger one to answer.
    """
    source, days = history.source, history.days
    used = (days["status"] == "used").to_numpy()
    daily = hourly_counts(history.calls, history.first_day, len(days)).sum(axis=1)
    daily = np.where(used, daily, np.nan).reshape(-1, 7)
    verdicts = _check_days(history, daily) + _check_last_week(history, daily)

    facts = pd.DataFrame([_facts(history, int(used.sum()))])
    if may_be_silent:
        facts = facts.assign(silent_weekdays=0, silent_hours=0)
    verdicts += Inspection(incoming.history_gates(source), "weeks").add(facts).verdicts()
    for row in history.scene_times:
        # None means measured travel. With an allowance of 0, the standard is about the wait alone.
        if row["allowance_s"] != 0:
            gates, scene_facts = scene_gates(row, bool(source.started or source.waited))
            verdicts += Inspection(gates, "timed").add(pd.DataFrame([scene_facts])).verdicts()
    verdicts += [
        Verdict(f"daily_{remark.topic}", "warning", 1, 1, remark.text)
        for remark in history.daily_remarks
        if remark.is_doubt
    ]
    verdicts += _of_places(history)
    return checks_of(verdicts, history.queue, "history", history.week)


def _of_places(history: QueueHistory) -> list[Verdict]:
    """With [stations], one verdict on the log's places and on the list of stations."""
    if not history.places:
        return []
    doubts = list(history.places.doubts)
    if not measures_driving(history.source.service):
        doubts.append(
            "Units are not placed at stations, as no time is allowed to the scene. Set within "
            'under [service], such as "8m".'
        )
    said = " ".join([*doubts, *history.places.notes]) if doubts else None
    return [Verdict("places_sound", "warning" if doubts else "passed", 1, int(bool(doubts)), said)]


def check_centre(centre: CentreHistory) -> dict[str, Checks]:
    """By queue, the checks of a centre's histories, with the queue named in any failure.

    A queue that was small even in its busiest week only warns, or it would stop the plan of all.
    """
    by_week = {
        name: np.nansum(past.grid()[past.observed.any(axis=1)], axis=1)
        for name, past in centre.queues.items()
    }
    largest = max(by_week, key=lambda name: by_week[name].sum())
    usual = sum(np.median(weeks) for weeks in by_week.values())
    checks = {}
    for name, history in centre.queues.items():
        is_small = name != largest and by_week[name].max() < _SMALL_QUEUE * usual
        found = check_history(history, may_be_silent=name != largest)
        checks[name] = tuple(_in_a_centre(check, is_small) for check in found)
    return checks


def _in_a_centre(check: Check, is_small: bool) -> Check:
    if check.status != "failed":
        return check
    if is_small:
        return replace(check, status="warning")
    return replace(check, message=f"{check.queue}: {check.message}")


def _check_days(history: QueueHistory, daily: Floats) -> list[Verdict]:
    """Verdicts on whether days of the history are missing, or far from their usual calls.

    `daily` has the calls by [week, day]. Usual is the median of that weekday in the other weeks.
    Days that were left out on purpose are not judged.
    """
    days = history.days
    usual = np.array(
        [_usual(np.delete(daily, week, axis=0), np.median) for week in range(len(daily))]
    )
    by_day = pd.DataFrame(
        {
            "day": days["day"].to_list(),
            "calls": daily.ravel(),
            "times_usual": _times_usual(daily, usual).ravel(),
        }
    )[days["status"].is_in(["used", "missing"]).to_numpy()]
    return Inspection(incoming.day_gates(history.source), "day").add(by_day).verdicts()


def _check_last_week(history: QueueHistory, daily: Floats) -> list[Verdict]:
    """Judge the last week with data in `daily`, by [week, day], against the weeks before it."""
    last = max(np.flatnonzero((~np.isnan(daily)).any(axis=1)), default=0)
    # A median ignores one odd week, but is too rough with four weeks or fewer.
    before = _usual(daily[:last], np.median if last > 4 else np.mean)
    in_both = ~np.isnan(daily[last] + before)
    times = float(_times_usual(daily[last, in_both].sum(), before[in_both].sum()))
    week = pd.DataFrame({"week": [history.days["day"][7 * int(last)]], "times_usual": [times]})
    return Inspection(incoming.volume_gates(history.source, times), "week").add(week).verdicts()


def _usual(weeks: Floats, average: Callable[[Floats], Any]) -> Floats:
    """Each weekday's `average` calls over [week, day], NaN aside; NaN where it has no data."""
    known = [column[~np.isnan(column)] for column in weeks.T]
    return np.array([average(column) if len(column) else np.nan for column in known])


def _times_usual(count: Floats, usual: Floats) -> Floats:
    """Each count over its usual count, or 1 where Poisson chance could explain the difference.

    Twice the square root of a Poisson count has a standard deviation of about 1. A usual count is
    taken as at least 0.5, so that none divides by zero.
    """
    surprising = 2 * np.abs(np.sqrt(count) - np.sqrt(usual)) > _BEYOND_CHANCE
    return np.where(surprising, count / np.maximum(usual, 0.5), 1.0)


def _facts(history: QueueHistory, days_used: int) -> dict[str, float]:
    """The figures about a whole history that its gates judge, by the gates' column names."""
    source, calls, rates = history.source, history.used_calls, history.mean_week()
    is_open = open_minutes(source.shifts)
    silent_weekdays = (rates.reshape(7, -1).sum(axis=1) == 0) & is_open.reshape(7, -1).any(axis=1)
    by_hour = (7, 24, 60)
    silent_hours = ~rates.reshape(by_hour).any(axis=(0, 2)) & is_open.reshape(by_hour).any(
        axis=(0, 2)
    )
    return {
        "weeks": round(days_used / 7, 1),
        "interval_totals": int(bool(source.interval)),
        "days_behind": (history.week - history.days["day"][-1]).days - 1,
        "silent_weekdays": int(silent_weekdays.sum()),
        "silent_hours": int(silent_hours.sum()) if len(calls) >= _ENOUGH_FOR_SILENCE else 0,
        # A backlog's work may come at any hour.
        "closed_share": 0.0
        if source.backlog
        else float(rates[~is_open].sum() / (rates.sum() or 1)),
        "reused_id_share": calls["id_reused"].sum() / max(len(calls), 1),
        "empty_classes": len(
            set(range(len(source.service.priorities))) - set(calls["rank"].unique())
        ),
        "patience_wanting": int(
            bool(source.abandoned and not all(overflowing_classes(source.service)))
            and patience_minutes(history) is None
        ),
        "unlearnt_days": history.unlearnt_days,
        "learnt_closures": sum(
            0 <= (day - history.week).days < 7 for day in history.closures.learnt & history.closed
        ),
        "region_wanting": int(bool(region_wanting(source.history.holidays))),
        "clock_changes": int(not clock.plain_minutes(history.week, 7, history.timezone).all()),
    }
