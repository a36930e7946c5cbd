"""The week of a role under cover, which the headcount, the cost and the rota share."""

from watchbill.settings import ShiftRules
from watchbill.shifts.schedule import Schedule

_SOLVED: dict[str, Schedule] = {}  # by the text of the rules, which cannot be hashed


def cover_schedule(rules: ShiftRules) -> Schedule:
    """The cheapest shifts that keep one person on duty whenever the queue is open."""
    from watchbill.shifts.while_open import shifts_while_open  # slow to load

    if (text := repr(rules)) not in _SOLVED:
        _SOLVED[text] = Schedule(shifts_while_open(rules), rules)
    return _SOLVED[text]
