"""Keeps the recommended shifts as the solver gave them, so that a what-if need not solve again.

The published tables do not say which person takes which break, or what ran over from last week.
"""

from tasks.history import QueueHistory
from tasks.schedule.pending import PendingWeek
from tasks.schedule.shifts import Plans
from tasks.store.saved_work import SavedWork
from watchbill.plans.names import RECOMMENDED
from watchbill.shifts import Schedule
from watchbill.shifts.schedule import Joined

_STEP = "shifts"


def save_shifts(week: PendingWeek, plans: Plans) -> None:
    """Add the recommended plan's shifts to the week's saved work."""
    [schedule] = [plan.solution.schedule for plan in plans.plans if plan.name == RECOMMENDED]
    join = (schedule.first_minute, schedule.before) if isinstance(schedule, Joined) else None
    week.saved.save(_STEP, week.wanted[RECOMMENDED], (schedule.shifts, join))


def saved_shifts(saved: SavedWork, history: QueueHistory, fingerprint: str) -> Schedule | None:
    """The recommended shifts of the plan with this fingerprint, if they were saved."""
    found = saved.find(_STEP, fingerprint)
    if found is None:
        return None
    shifts, join = found
    rules = history.source.shifts
    return Joined(shifts, rules, *join) if join else Schedule(shifts, rules)
