"""The 20 rotating workforce instances of Nysret Musliu and others (TU Wien)."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.measure import Result, agree, shared
from watchbill import WatchbillError
from watchbill.roster import build_roster, check_roster
from watchbill.settings import RosterRules
from watchbill.shifts import Shift

LIMIT_S = 60
WANTED = 19


def run(scratch: Path) -> Iterator[Result]:
    paths, seconds = sorted(shared("data/shifts/rotating").glob("i*.dzn")), []
    for path in paths:
        shifts, rules = read_instance(path)
        began = time.perf_counter()
        with suppress(WatchbillError):  # counted as unsolved
            lines = build_roster(shifts, rules).lines
            agree(not check_roster(lines, rules, shifts), f"whether {path.name} keeps the rules")
            if len(lines) == rules.headcount:
                seconds.append(time.perf_counter() - began)
    yield Result(
        "Rotating rosters",
        f"{len(seconds)} of {len(paths)} solved and checked, the slowest in {max(seconds):.1f} s",
        f"{WANTED} within {LIMIT_S} s each",
        sum(taken <= LIMIT_S for taken in seconds) >= WANTED,
    )


def read_instance(path: Path) -> tuple[list[Shift], RosterRules]:
    """An instance's shifts and rules. It has no times, so each kind gets an hour to itself."""
    fields = dict(re.findall(r"(\w+)\s*=\s*([^;]*);", path.read_text(encoding="latin-1")))

    def numbers(name: str) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", fields[name])]

    kinds = re.findall(r'"(\w+)"', fields["shiftNames"])
    forbidden = []
    for size, word in ((2, " then "), (3, " then off then ")):
        if numbers(f"numberForbiddenShifts{size}")[0]:
            named = [kinds[number - 1] for number in numbers(f"forbiddenShifts{size}")]
            forbidden += map(word.join, zip(named[::2], named[1::2], strict=True))
    rules = RosterRules(
        headcount=numbers("numberEmployees")[0],
        min_days_on=numbers("minDaysWork")[0],
        max_days_on=numbers("maxDaysWork")[0],
        min_days_off=numbers("minDaysOff")[0],
        max_days_off=numbers("maxDaysOff")[0],
        kinds={kind: f"{hour}:00-{hour + 1}:00" for hour, kind in enumerate(kinds)},
        min_days_of_kind=dict(zip(kinds, numbers("minDaysShift"), strict=True)),
        max_days_of_kind=dict(zip(kinds, numbers("maxDaysShift"), strict=True)),
        forbidden=forbidden,
    )
    shifts = []
    for cell, staff in enumerate(numbers("requirements")):  # a row a kind, and a column a day
        hour, day = divmod(cell, 7)
        if staff:
            shifts.append(Shift(1440 * day + 60 * hour, 60, staff=staff))
    return shifts, rules
