"""Solves a tiny problem with each kernel, which leaves it compiled in Numba's cache.

Run as a program, it takes the stages to prepare, and stops when its standard input closes.
"""

import os
import sys
import threading
from collections import Counter
from datetime import date, datetime, timedelta

import numpy as np

from watchbill.queues import periodic_queue, replay_calls
from watchbill.roster import build_roster
from watchbill.rota.build import build_rota
from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Person, Post
from watchbill.settings import RosterRules, ShiftRules
from watchbill.shifts import Schedule, Shift
from watchbill.shifts.anneal import Goal, anneal
from watchbill.shifts.menu import NO_LIMITS, build_menu, slots_in_week, to_people

_MONDAY = date(2024, 1, 1)


def _compile_plan_kernels() -> None:
    periodic_queue([0.1, 0.2], 1, 2)
    rules = ShiftRules()
    menu, slots = build_menu(rules), slots_in_week(rules)
    goal = Goal(np.zeros(slots, np.int64), penalty=1, loss=np.zeros((slots, 1)))
    anneal(to_people(Schedule((), rules), menu), menu, NO_LIMITS, goal, heat=(1, 1), moves=0)
    replay_calls([0.0, 1.0], [2.0, 2.0], [1])


def _compile_roster_kernels() -> None:
    build_roster([Shift(start_minute=540, length_minutes=480, staff=2)], RosterRules())


def _compile_rota_kernels() -> None:
    start = datetime(2024, 1, 1, 9)
    end = start + timedelta(hours=4)
    posts = Counter([Post(start, end, "", False, start, end, 0, 0)])
    people = [Person(name, 4) for name in "ab"]
    build_rota(RotaInstance(people, RosterRules(), _MONDAY, _MONDAY + timedelta(7), posts))


STAGES = {
    "plan": _compile_plan_kernels,
    "roster": _compile_roster_kernels,
    "rota": _compile_rota_kernels,
}


def _end_with_input() -> None:
    """Exit at once when standard input closes, as it does when the parent process ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_input, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)  # the run itself comes first
    for stage in sys.argv[1:]:
        STAGES[stage]()
