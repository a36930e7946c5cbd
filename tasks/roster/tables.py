"""Builds a planned week's roster, as tables to publish."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta

import polars as pl

from tasks.roster.crews import crew_columns
from tasks.roster.people import names_by_line, people_notes
from tasks.roster.stored import WeekToRoster
from warehouse.tables import TABLES
from warehouse.versions import Tables, typed_frame
from watchbill.roster import Roster, build_roster, people_to_employ
from watchbill.roster.lines import line_hours
from watchbill.settings import RosterRules
from watchbill.settings.roster import takes_next_day, weekend_start
from watchbill.shifts import Shift
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, WEEKDAYS

_USUAL_WEEK, _LEGAL_WEEK = 40, 48


def build_lines(planned: WeekToRoster, rules: RosterRules) -> Tables:
    """Builds the week's roster, as the tables roster_line, roster_summary and roster_uncovered."""
    week = planned.week
    roster = build_roster(planned.shifts, rules, WEEKDAYS[week.weekday()])
    names = names_by_line(planned, rules, len(roster.lines))
    at_work = _days_at_work(roster)
    days = [
        {
            "line": number,
            "weekday": WEEKDAYS[(week.weekday() + day) % 7],
            "day": week + timedelta(day),
            **(_times(week, shift) if shift else {}),
            "paid_hours": line_hours((shift,)),
            "continues": not shift and at_work[7 * (number - 1) + day],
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
    """The tables of a week for which no roster could be built: only a summary that says why."""
    return {"roster_summary": _frame("roster_summary", [{"note": why}])}


def _summary(planned: WeekToRoster, rules: RosterRules, roster: Roster) -> dict:
    """The roster's row of roster_summary."""
    notes = [roster.note, *people_notes(planned, rules, roster), *_advice(planned, rules, roster)]
    return {
        "lines": len(roster.lines),
        "lower_bound": roster.lower_bound,
        "lines_needed": roster.lines_needed,
        "people_to_employ": people_to_employ(
            len(roster.lines), rules.abstraction, planned.shrinkage
        ),
        "mean_weekly_hours": roster.mean_weekly_hours,
        "max_weekly_hours": max(map(line_hours, roster.lines), default=0.0),
        "weekends_off": _weekends_off(roster, weekend_start(rules, planned.week.weekday())),
        "uncovered_shifts": roster.uncovered_shifts,
        "blocking_rules": ", ".join(roster.blocking) or None,
        "note": " ".join(filter(None, notes)) or None,
        **crew_columns(planned, rules, len(roster.lines)),
    }


def _advice(planned: WeekToRoster, rules: RosterRules, roster: Roster) -> Iterator[str]:
    """Sentences that point out the settings for hours and absence behind the number of people."""
    has_contract_limit = rules.mean_weekly_hours and rules.mean_weekly_hours < _LEGAL_WEEK
    if roster.mean_weekly_hours > _USUAL_WEEK and not has_contract_limit:
        yield "If your contracts have fewer hours, set mean_weekly_hours under [roster]."
    if planned.shrinkage:
        yield f"The shifts already allow for {100 * planned.shrinkage:g} % being away."
    elif not rules.abstraction:
        yield "Nobody is added for leave or sickness: set abstraction under [roster]."


def _days_at_work(roster: Roster) -> list[bool]:
    """For each day of the cycle, whether a shift starts on it, or a long one goes on through it."""
    days = [shift for line in roster.lines for shift in line]
    is_long = [bool(shift and takes_next_day(shift.length_minutes)) for shift in days]
    return [bool(shift) or is_long[day - 1] for day, shift in enumerate(days)]


def _weekends_off(roster: Roster, first_day: int) -> int:
    """How many of the cycle's weekends have no shift. Each begins on `first_day` of a line."""
    days = _days_at_work(roster)
    weekends = range(first_day, len(days), 7)
    return sum(not (days[day] or days[(day + 1) % len(days)]) for day in weekends)


def _times(week: date, shift: Shift) -> dict:
    """The columns shift_start and shift_end of a shift in the week that begins on `week`."""
    into_week = (shift.start_minute - week.weekday() * DAY_MINUTES) % WEEK_MINUTES
    start = datetime.combine(week, time()) + timedelta(minutes=into_week)
    return {"shift_start": start, "shift_end": start + timedelta(minutes=shift.length_minutes)}


def _frame(name: str, rows: Sequence[dict]) -> pl.DataFrame:
    """Rows of the table `name`, with its declared types, since a column may hold only nulls."""
    schema = {
        column: kind
        for column, kind in TABLES[name].stored_columns.items()
        if column != "version_id" and not column.endswith("_utc")  # storing adds those
    }
    return typed_frame(rows, schema)
