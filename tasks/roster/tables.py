"""Builds a planned week's roster, as tables to publish."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

import polars as pl

from tasks.roster.people import names_by_line, people_notes
from tasks.roster.stored import WeekToRoster
from warehouse.tables import TABLES
from warehouse.versions import Tables
from watchbill.roster import Roster, build_roster, people_to_employ
from watchbill.roster.lines import line_hours
from watchbill.settings import RosterRules
from watchbill.settings.roster import weekend_start
from watchbill.shifts import Shift
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, WEEKDAYS

_USUAL_WEEK, _LEGAL_WEEK = 40, 48
_TYPES = {
    "INTEGER": pl.Int64,
    "DOUBLE": pl.Float64,
    "VARCHAR": pl.String,
    "DATE": pl.Date,
    "TIMESTAMP": pl.Datetime,
}


def build_lines(planned: WeekToRoster, rules: RosterRules) -> Tables:
    week = planned.week
    roster = build_roster(planned.shifts, rules, WEEKDAYS[week.weekday()])
    names = names_by_line(planned, rules, len(roster.lines))
    days = [
        {
            "line": number,
            "weekday": WEEKDAYS[(week.weekday() + day) % 7],
            "day": week + timedelta(day),
            **(_times(week, shift) if shift else {}),
            "paid_hours": line_hours((shift,)),
            "person": person,
        }
        for number, (line, person) in enumerate(zip(roster.lines, names, strict=True), 1)
        for day, shift in enumerate(line)
    ]
    uncovered = [_times(week, shift) | {"staff": shift.staff} for shift in roster.uncovered]
    return {
        "roster_line": _frame("roster_line", days),
        "roster_summary": _frame("roster_summary", [_summary(planned, rules, roster)]),
        "roster_uncovered": _frame("roster_uncovered", uncovered),
    }


def no_lines(why: str) -> Tables:
    return {"roster_summary": _frame("roster_summary", [{"note": why}])}


def _summary(planned: WeekToRoster, rules: RosterRules, roster: Roster) -> dict:
    days = [shift for line in roster.lines for shift in line]
    weekend = weekend_start(rules, planned.week.weekday())
    notes = [roster.note, *people_notes(planned, rules, roster)]
    if roster.mean_weekly_hours > _USUAL_WEEK and (rules.mean_weekly_hours or 168) >= _LEGAL_WEEK:
        notes.append("If your contracts have fewer hours, set mean_weekly_hours under [roster].")
    if planned.shrinkage:
        notes.append(f"The shifts already allow for {100 * planned.shrinkage:g} % being away.")
    elif not rules.abstraction:
        notes.append("Nobody is added for leave or sickness: set abstraction under [roster].")
    return {
        "lines": len(roster.lines),
        "lower_bound": roster.lower_bound,
        "lines_needed": roster.lines_needed,
        "people_to_employ": people_to_employ(
            len(roster.lines), rules.abstraction, planned.shrinkage
        ),
        "mean_weekly_hours": roster.mean_weekly_hours,
        "max_weekly_hours": max(map(line_hours, roster.lines), default=0.0),
        "weekends_off": sum(
            not (days[n] or days[(n + 1) % len(days)]) for n in range(weekend, len(days), 7)
        ),
        "uncovered_shifts": roster.uncovered_shifts,
        "blocking_rules": ", ".join(roster.blocking) or None,
        "note": " ".join(filter(None, notes)) or None,
    }


def _times(week: date, shift: Shift) -> dict:
    into_week = (shift.start_minute - week.weekday() * DAY_MINUTES) % WEEK_MINUTES
    start = datetime.combine(week, time()) + timedelta(minutes=into_week)
    return {"shift_start": start, "shift_end": start + timedelta(minutes=shift.length_minutes)}


def _frame(name: str, rows: Sequence[dict]) -> pl.DataFrame:
    """Typed by the declaration, since a column may hold nothing but nulls."""
    schema = {
        column: _TYPES[kind]
        for column, kind in TABLES[name].stored_columns.items()
        if column != "version_id" and not column.endswith("_utc")  # storing adds those
    }
    return pl.DataFrame(rows, schema=schema)
