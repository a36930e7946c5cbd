"""Reads shifts back from their published rows, and gives them their usual breaks."""

from datetime import timedelta

import polars as pl

from tasks.clock import minute_of_week
from watchbill.settings import ShiftRules
from watchbill.settings.shifts import BreakRule
from watchbill.settings.values import minutes
from watchbill.shifts import Break, Shift


def published_shifts(rows: pl.DataFrame, rules: ShiftRules) -> list[Shift | None]:
    """The shift in each row of schedule_shift or roster_line, with usual breaks; None if off."""
    start, end = pl.col("shift_start"), pl.col("shift_end")
    timed = rows.select(
        minute_of_week(start),
        length=(end - start).dt.total_minutes(),
        staff="staff" if "staff" in rows.columns else 1,
    )
    return [
        Shift(minute, length, usual_breaks(rules, length), staff) if length else None
        for minute, length, staff in timed.iter_rows()
    ]


def usual_breaks(rules: ShiftRules, length_minutes: int) -> tuple[Break, ...]:
    """The breaks that [shifts] gives a shift of this length, each at its earliest time."""
    return tuple(
        Break(minutes(rule.earliest), minutes(rule.length), rule.paid)
        for rule in break_rules_for(rules, length_minutes)
    )


def break_rules_for(rules: ShiftRules, length_minutes: int) -> list[BreakRule]:
    """The rules under [shifts] that give a shift of this length a break."""
    length = timedelta(minutes=length_minutes)
    return [
        rule
        for rule in rules.breaks
        if (not rule.for_lengths or length in rule.for_lengths)
        and rule.earliest + rule.length <= length
    ]
