"""Shows the history and the finished plans to their gates."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import polars as pl

from expectations import incoming, outgoing
from expectations.gate import Inspection, Verdict
from tasks import clock
from tasks.forecast import patience_minutes
from tasks.history import History
from tasks.history.extent import hourly_counts
from warehouse.versions import Tables
from watchbill._week import WEEK_MINUTES, WEEKDAYS, Floats
from watchbill.errors import InputError
from watchbill.settings.calendars import region_wanting
from watchbill.settings.shifts import ShiftRules, breaks_of
from watchbill.settings.values import minutes
from watchbill.shifts.schedule import open_minutes

_BEYOND_CHANCE = 4.0  # standard deviations of a Poisson count
_ENOUGH_FOR_SILENCE = 500  # calls; with fewer, a night can go without by chance


def quality_rows(
    verdicts: list[Verdict],
    queue: str,
    stage: str,
    week: date | None = None,
    file: str | None = None,
    plan: str | None = None,
) -> list[dict]:
    place = {"queue": queue, "stage": stage, "week_start": week, "file": file, "plan": plan}
    return [{**place, **asdict(verdict)} for verdict in verdicts]


def require_enough(history: History) -> None:
    """Below this, there is nothing to plan from, whatever the settings."""
    used = history.days.filter(pl.col("status") == "used")["day"]
    per_weekday = np.bincount(used.dt.weekday().to_numpy().astype(int) - 1, minlength=7)
    if len(used) < 10:
        raise InputError(
            f"The history before {history.week} has {len(used)} usable "
            f"day{'s' * (len(used) != 1)}, and two weeks are needed. Add older logs, or plan a "
            "later week."
        )
    if not per_weekday.all():
        raise InputError(
            f"The history before {history.week} has no usable {WEEKDAYS[per_weekday.argmin()]}. "
            "Add logs, leave out fewer days, or raise weeks under [history]."
        )
    if not history.used_calls["service_s"].sum():
        raise InputError(
            f"No call in the history before {history.week} took any time. Check ended or duration."
        )


def check_history(history: History) -> list[dict]:
    source, days = history.source, history.days
    used = (days["status"] == "used").to_numpy()
    daily = hourly_counts(history.calls, history.first_day, len(days)).sum(axis=1)
    daily = np.where(used, daily, np.nan).reshape(-1, 7)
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
    verdicts = Inspection(incoming.day_gates(source), "day").add(by_day).verdicts()

    last = max(np.flatnonzero((~np.isnan(daily)).any(axis=1)), default=0)
    before = _usual(daily[:last], np.median if last > 4 else np.mean)
    both = ~np.isnan(daily[last] + before)
    times = float(_times_usual(daily[last, both].sum(), before[both].sum()))
    week = pd.DataFrame({"week": [days["day"][7 * int(last)]], "times_usual": [times]})
    verdicts += Inspection(incoming.volume_gates(source, times), "week").add(week).verdicts()

    facts = pd.DataFrame([_facts(history, int(used.sum()))])
    verdicts += Inspection(incoming.history_gates(source), "weeks").add(facts).verdicts()
    return quality_rows(verdicts, history.queue, "history", history.week)


def check_plans(history: History, tables: Tables) -> list[dict]:
    rows = []
    for summary in tables["plan_summary"].iter_rows(named=True):
        plan = summary["plan"]
        slots, shifts, breaks = (
            tables[f"schedule_{name}"].filter(pl.col("plan") == plan)
            for name in ("slot", "shift", "break")
        )
        # A deficit that the plan itself declares is a warning; any other is a fault.
        declared = pl.col("deficit") if summary["status"] in ("shortfall", "given") else 0
        slots = slots.with_columns(
            unexplained_deficit=pl.col("required") - pl.col("on_duty") - declared,
            miscount=pl.col("on_duty") - _recount(slots, shifts, breaks),
        )
        checks = [Inspection(outgoing.slot_gates(), "slot_start").add(slots.to_pandas())]
        if plan != "current":
            outside = _minutes_outside(breaks, history.source.shifts).to_pandas()
            checks.append(Inspection(outgoing.break_gates(), "break_start").add(outside))
            wanting = _breaks_wanting(shifts, breaks, history.source.shifts).to_pandas()
            checks.append(Inspection(outgoing.shift_gates(), "shift_start").add(wanting))
        if plan == "recommended":
            limit = history.source.service.worst_slot if summary["hold"] == "week" else 1
            facts = pd.DataFrame([summary]).assign(
                standard_missed=int(not summary["standard_met"]),
                over_worst_slot=summary["worst_slot_p_delay"] - limit,
            )
            gates = outgoing.summary_gates(summary["note"])
            checks.append(Inspection(gates, "shortfall_hours").add(facts))
        verdicts = [verdict for check in checks for verdict in check.verdicts()]
        rows += quality_rows(verdicts, history.queue, "plan", history.week, plan=plan)
    return rows


def _usual(weeks: Floats, average: Callable[[Floats], Any]) -> Floats:
    known = [column[~np.isnan(column)] for column in weeks.T]
    return np.array([average(column) if len(column) else np.nan for column in known])


def _times_usual(count: Floats, usual: Floats) -> Floats:
    """Count over usual, or 1 where chance could explain the difference."""
    surprising = 2 * np.abs(np.sqrt(count) - np.sqrt(usual)) > _BEYOND_CHANCE
    return np.where(surprising, count / np.maximum(usual, 0.5), 1.0)


def _facts(history: History, days_used: int) -> dict[str, float]:
    source, calls, rates = history.source, history.used_calls, history.mean_week()
    is_open = open_minutes(source.shifts)
    silent = (rates.reshape(7, -1).sum(axis=1) == 0) & is_open.reshape(7, -1).any(axis=1)
    by_hour = (7, 24, 60)
    by_night = ~rates.reshape(by_hour).any(axis=(0, 2)) & is_open.reshape(by_hour).any(axis=(0, 2))
    return {
        "weeks": round(days_used / 7, 1),
        "interval_totals": int(bool(source.interval)),
        "days_behind": (history.week - history.days["day"][-1]).days - 1,
        "silent_weekdays": int(silent.sum()),
        "silent_hours": int(by_night.sum()) if len(calls) >= _ENOUGH_FOR_SILENCE else 0,
        "closed_share": float(rates[~is_open].sum() / (rates.sum() or 1)),
        "reused_id_share": calls["id_reused"].sum() / max(len(calls), 1),
        "empty_classes": len(
            set(range(len(source.service.priorities))) - set(calls["rank"].unique())
        ),
        "patience_wanting": int(
            bool(source.abandoned and not source.service.overflow_share)
            and patience_minutes(history) is None
        ),
        "unlearnt_days": history.unlearnt_days,
        "region_wanting": int(bool(region_wanting(source.history.holidays))),
        "clock_changes": int(not clock.plain_minutes(history.week, 7, history.timezone).all()),
    }


def _recount(slots: pl.DataFrame, shifts: pl.DataFrame, breaks: pl.DataFrame) -> pl.Series:
    """People on duty through each slot, from the published shift and break rows alone."""
    people = np.zeros(WEEK_MINUTES, np.int64)
    for frame, kind, sign in ((shifts, "shift", 1), (breaks, "break", -1)):
        start, end = pl.col(f"{kind}_start"), pl.col(f"{kind}_end")
        spans = frame.select(clock.minute_of_week(start), (end - start).dt.total_minutes(), "staff")
        for first, length, staff in spans.iter_rows():
            people[np.arange(first, first + length) % WEEK_MINUTES] += sign * staff
    least = people.reshape(len(slots), -1).min(axis=1)
    starts = slots.select(clock.minute_of_week(pl.col("slot_start"))).to_series().to_numpy()
    return pl.Series(least[starts * len(slots) // WEEK_MINUTES])


def _breaks_wanting(shifts: pl.DataFrame, breaks: pl.DataFrame, rules: ShiftRules) -> pl.DataFrame:
    """The minutes of break that each shift's people are due, less those that they get."""
    due = {minutes(n): sum(minutes(b.length) for b in breaks_of(rules, n)) for n in rules.lengths}
    shift = ["shift_start", "shift_end"]
    away = (pl.col("break_end") - pl.col("break_start")).dt.total_minutes()
    taken = breaks.group_by(shift).agg(taken=(away * pl.col("staff")).sum())
    length = (pl.col("shift_end") - pl.col("shift_start")).dt.total_minutes()
    return shifts.join(taken, on=shift, how="left").with_columns(
        break_minutes_wanting=length.replace_strict(due, default=0) * pl.col("staff")
        - pl.col("taken").fill_null(0)
    )


def _minutes_outside(breaks: pl.DataFrame, rules: ShiftRules) -> pl.DataFrame:
    """How far each break is from the nearest window for a break of its length."""

    def outside(row: dict) -> int:
        offset, length = (
            row["break_start"] - row["shift_start"],
            row["break_end"] - row["break_start"],
        )
        misses = [
            max(rule.earliest - offset, offset - rule.latest, timedelta(0))
            for rule in breaks_of(rules, row["shift_end"] - row["shift_start"])
            if rule.length == length
        ]
        return minutes(min(misses, default=length))

    misses = [outside(row) for row in breaks.iter_rows(named=True)]
    return breaks.with_columns(minutes_outside=pl.Series(misses, dtype=pl.Int64))
