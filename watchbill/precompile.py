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
from watchbill.rota.brief import Brief
from watchbill.rota.build import build_rota
from watchbill.rota.people import Person, Post
from watchbill.settings import RosterRules, ShiftRules
from watchbill.shifts import Schedule, Shift
from watchbill.shifts.anneal import Goal, anneal
from watchbill.shifts.menu import NO_LIMITS, build_menu, to_people

_MONDAY = date(2024, 1, 1)


def _plan() -> None:
    periodic_queue([0.1, 0.2], 1, 2)
    menu = build_menu(rules := ShiftRules())
    goal = Goal(np.zeros(336, np.int64), 1, np.zeros((336, 1)))
    anneal(to_people(Schedule((), rules), menu), menu, NO_LIMITS, goal, (1, 1), 0)
    replay_calls([0.0, 1.0], [2.0, 2.0], [1])


def _roster() -> None:
    build_roster([Shift(540, 480, staff=2)], RosterRules())


def _rota() -> None:
    start = datetime(2024, 1, 1, 9)
    end = start + timedelta(hours=4)
    places = Counter([Post(start, end, "", False, start, end, 0, 0)])
    people = [Person(name, 4) for name in "ab"]
    build_rota(Brief(people, RosterRules(), _MONDAY, _MONDAY + timedelta(7), places))


STAGES = {"plan": _plan, "roster": _roster, "rota": _rota}


def _end_with_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_input, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)  # the run itself comes first
    for stage in sys.argv[1:]:
        STAGES[stage]()
