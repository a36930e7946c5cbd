"""Writes the tutorial's raw export and staff list, for a help desk that does not exist."""

import csv
import heapq
import math
import random
from datetime import datetime, timedelta
from pathlib import Path

FIRST, DAYS = datetime(2025, 9, 1), 70
HEADER = ["Call ID", "Call Start", "Wait Time", "Talk Time", "Wrap Time", "Outcome", "Caller"]
chance = random.Random(0)


def arrivals(day: datetime):
    """Seconds into a day of 08:00 to 20:00, with a morning and an afternoon peak."""
    level = (1.2, 1.05, 1, 1, 0.9, 0.5, 0)[day.weekday()] * chance.lognormvariate(0, 0.05)
    for second in range(8 * 3600, 20 * 3600):
        hour = second / 3600
        peaks = 70 * math.exp(-((hour - 10.5) ** 2) / 4) + 50 * math.exp(-((hour - 15) ** 2) / 6)
        if chance.random() < level * (25 + peaks) / 3600:
            yield second


def calls(day: datetime):
    """A day's rows of the export. Nine agents answer in turn, and some callers hang up."""
    free = [0] * 9  # when each agent is next free
    for second in arrivals(day):
        wait, patience = max(0, free[0] - second), round(chance.expovariate(1 / 180))
        talk, wrap = round(chance.lognormvariate(5.3, 0.6)), chance.randint(10, 50)
        if wait > patience:
            times, outcome = (patience, 0, 0), "Abandoned"
        else:
            times, outcome = (wait, talk, wrap), "Answered"
            heapq.heapreplace(free, second + sum(times))
        start = f"{day + timedelta(seconds=second):%m/%d/%Y %I:%M:%S %p}"
        yield [
            f"{day:%y%m%d}{second:05}",
            start if chance.random() > 0.001 else "#ERROR",
            *(timedelta(seconds=seconds) for seconds in times),
            outcome,
            f"555-01{chance.randrange(100):02}",
        ]


Path("logs").mkdir(exist_ok=True)
with Path("logs", "helpdesk.csv").open("x", newline="") as file:
    writer = csv.writer(file)
    writer.writerow(HEADER)
    for n in range(DAYS):
        writer.writerows(calls(FIRST + timedelta(n)))
with Path("staff.csv").open("x", newline="") as file:
    csv.writer(file).writerows(
        [["name", "weekly_hours"], *([f"Agent {n:02}", 18] for n in range(1, 29))]
    )
