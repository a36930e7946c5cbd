"""Reads a ready table of needs, and writes the shifts that cover it."""

import logging
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tasks.ingest.reader import open_table, small_tables
from warehouse.connection import Row
from watchbill.demand import whole_staff
from watchbill.errors import InputError
from watchbill.settings import ShiftRules
from watchbill.settings.values import minutes
from watchbill.shift_labels import breaks_label, end_label
from watchbill.shifts import Schedule, Solution, alternative_schedules, cover_requirement
from watchbill.week import (
    DAY_MINUTES,
    WEEK_MINUTES,
    Floats,
    Ints,
    by_slot,
    clock_label,
    minute_label,
    weekday_label,
)

log = logging.getLogger("watchbill")

WHEN = {"weekday": ("weekday", "day"), "time": ("time", "start", "hour")}
_NAMES = WHEN | {"required": ("required", "need", "needed", "staff")}


@dataclass(frozen=True)
class Covered:
    summary: Row
    causes: tuple[str, ...]
    slots: list[Row]
    shifts: list[Row]
    alternatives: list[list[Row]]


def read_needs(path: Path, slot_minutes: int) -> Ints:
    """The people needed in each slot from Monday: the file's highest need in it, rounded up."""

    def people(cells: Mapping[str, str]) -> list[float]:
        return [small_tables.read_number(cells["required"], "number of people")]

    [per_minute] = read_week(path, _NAMES, (), people, slot_minutes, "to need nobody")
    return whole_staff(by_slot(per_minute, slot_minutes).max(axis=1))


def read_week(
    path: Path,
    names: Mapping[str, tuple[str, ...]],
    optional: Collection[str],
    read: Callable[[Mapping[str, str]], list[float]],
    slot_minutes: int,
    without_a_row: str,
) -> Floats:
    """Read a table with a row for each weekday and time, as an array by [value, minute of week].

    `names` has each column's spellings, and `read` gives a row's values. A row lasts for the step
    between the table's times. Times with no row are 0, and `without_a_row` words that for the
    warning.
    """
    needs: dict[int, list[float]] = {}
    with open_table(path, small_tables.spellings(names), str(path)) as table:
        needed = [name for name in names if name not in optional]
        places = small_tables.require_columns(table, names, needed)
        for line, cells in small_tables.rows_of(table, places):
            with small_tables.on_line(line):
                days = small_tables.read_days(cells["weekday"]) if "weekday" in places else range(7)
                for day in days:
                    minute = (
                        day * DAY_MINUTES + small_tables.read_time(cells["time"])
                    ) % WEEK_MINUTES
                    if minute in needs:
                        raise InputError(f"{minute_label(minute)} is there twice. Keep one row.")
                    needs[minute] = read(cells)
        if not needs:
            raise InputError("It has no rows. Give a row for each weekday and time.")
    starts = np.array(sorted(needs))
    # The longest step that fits all the times. One time a day, if not midnight, lasts for a slot.
    within_days = np.gcd.reduce(np.append(np.diff(starts), DAY_MINUTES))
    step = slot_minutes if within_days == DAY_MINUTES and starts[0] % DAY_MINUTES else within_days
    if absent_rows := (WEEK_MINUTES - step * len(starts)) // step:
        log.warning(
            "%s: each row is taken to last %d min, and times with no row %s (%g h).",
            *(path, step, without_a_row, absent_rows * step / 60),
        )
    per_minute = np.zeros((WEEK_MINUTES, len(needs[starts[0]])))
    for start, values in needs.items():
        per_minute[np.arange(start, start + step) % WEEK_MINUTES] = values
    return per_minute.T


def cover_needs(required: Ints, rules: ShiftRules, alternatives: int = 0) -> Covered:
    """The cheapest cover of `required`, and up to so many `alternatives`, as rows to write."""
    found = cover_requirement(required, rules)
    others = alternative_schedules(found, alternatives) if alternatives else []
    shifts = [shift_rows(schedule) for schedule in (found.schedule, *others)]
    return Covered(solution_summary(found), found.causes, slot_rows(found), shifts[0], shifts[1:])


def shift_rows(schedule: Schedule) -> list[Row]:
    """A row for each shift, in the form that `watchbill compare` reads."""
    return [
        {
            "weekday": weekday_label(shift.start_minute),
            "start": clock_label(shift.start_minute),
            "end": end_label(shift.start_minute, shift.length_minutes),
            "staff": shift.staff,
            "breaks": breaks_label(shift.start_minute, shift.breaks),
        }
        for shift in schedule.shifts
    ]


def slot_rows(solution: Solution) -> list[Row]:
    slot = minutes(solution.schedule.rules.slot)
    columns = zip(solution.required, solution.schedule.on_duty, solution.shortfall, strict=True)
    return [
        {
            "weekday": weekday_label(n * slot),
            "time": clock_label(n * slot),
            "required": int(required),
            "on_duty": int(on_duty),
            "shortfall": int(shortfall),
        }
        for n, (required, on_duty, shortfall) in enumerate(columns)
    ]


def solution_summary(solution: Solution) -> Row:
    schedule = solution.schedule
    return {
        "status": solution.status,
        "shifts": schedule.staff_shifts,
        "paid_hours": schedule.paid_hours,
        "cost": schedule.cost,
        "bound": solution.bound,
        "gap": solution.gap,
        "shortfall_hours": solution.shortfall_hours,
        "distinct_shifts": schedule.distinct_shifts,
        "note": " ".join(solution.causes) or None,
    }
