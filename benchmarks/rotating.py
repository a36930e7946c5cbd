"""Solves the 20 rotating workforce instances of Nysret Musliu and others (TU Wien).

python benchmarks/rotating.py FOLDER

FOLDER holds i1.dzn to i20.dzn. Exits with 1 unless 19 are solved and checked within 60 s each.
"""

import re
import sys
import time
from pathlib import Path

from watchbill import WatchbillError
from watchbill.roster import build_roster, check_roster
from watchbill.settings import RosterRules
from watchbill.shifts import Shift

LIMIT_S = 60
WANTED = 19


def read_instance(path: Path) -> tuple[list[Shift], RosterRules]:
    """The instances give no times, so each kind of shift gets an hour of the day to itself."""
    given = dict(re.findall(r"(\w+)\s*=\s*([^;]*);", path.read_text(encoding="latin-1")))

    def numbers(name: str) -> list[int]:
        return [int(number) for number in re.findall(r"\d+", given[name])]

    kinds = re.findall(r'"(\w+)"', given["shiftNames"])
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
        kinds={kind: f"{n}:00-{n + 1}:00" for n, kind in enumerate(kinds)},
        min_days_of_kind=dict(zip(kinds, numbers("minDaysShift"), strict=True)),
        max_days_of_kind=dict(zip(kinds, numbers("maxDaysShift"), strict=True)),
        forbidden=forbidden,
    )
    shifts = [
        Shift(n % 7 * 1440 + n // 7 * 60, 60, staff=staff)
        for n, staff in enumerate(numbers("requirements"))
        if staff
    ]
    return shifts, rules


def main(folder: Path) -> int:
    solved = 0
    print("instance  lines  fewest  bound  wall_s  cpu_s  result")
    for number in range(1, 21):
        shifts, rules = read_instance(folder / f"i{number}.dzn")
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            roster = build_roster(shifts, rules)
        except WatchbillError as error:
            print(f"{number:8}  {error}")
            continue
        breaches = check_roster(roster.lines, rules, shifts)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        sound = not breaches and len(roster.lines) == rules.headcount
        solved += sound and wall <= LIMIT_S
        print(
            f"{number:8}  {len(roster.lines):5}  {roster.lines_needed!s:>6}  "
            f"{roster.lower_bound!s:>5}  {wall:6.1f}  {cpu:5.1f}  "
            f"{'verified' if sound else roster.note}",
            flush=True,
        )
    print(f"{solved} of 20 solved and verified within {LIMIT_S} s each")
    return int(solved < WANTED)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
