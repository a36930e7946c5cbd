"""Shifts and breaks over a cyclic week."""

from watchbill.shifts.alternatives import alternative_schedules
from watchbill.shifts.cover import cover_requirement
from watchbill.shifts.schedule import Break, Schedule, Shift, Solution
from watchbill.shifts.verify import broken_rules

__all__ = [
    "Break",
    "Schedule",
    "Shift",
    "Solution",
    "alternative_schedules",
    "broken_rules",
    "cover_requirement",
]
