"""Solves a staff-scheduling instance of Curtois and Qu with the rota's own solver.

    python -m benchmarks.named INSTANCE

prints person,day,shift. As part of `make bench`, an outside judge scores each instance.
"""

import csv
import json
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

BEGAN = time.monotonic()

import numpy as np  # noqa: E402

from benchmarks.measure import Result, command, shared  # noqa: E402
from watchbill.roster.states import Duty, Moves  # noqa: E402
from watchbill.rota.graph import AWAY, FIRST_DUTY, Place, Tastes, build_graph  # noqa: E402
from watchbill.rota.problem import FIRST_KIND, Options, Problem, Tallies  # noqa: E402
from watchbill.rota.search import solve  # noqa: E402
from watchbill.settings import RosterRules  # noqa: E402
from watchbill.week import clock_label  # noqa: E402

BEST_KNOWN = dict(
    zip(
        range(1, 24, 2),
        (607, 1001, 1143, 1056, 439, 3443, 1348, 3829, 5746, 3149, 21133, 17428),
        strict=True,
    )
)
JUDGED_UP_TO = 15
EFFORT = 42e9
STOP_AFTER_S = 52  # on a slow or busy machine; the answer then need not repeat


def read_instance(path: Path) -> tuple[Problem, list[str], list[str]]:
    """With the names of the people and of the shifts."""
    rows, section = defaultdict(list), ""
    for line in map(str.strip, path.read_text(encoding="utf-8-sig").splitlines()):
        if line.startswith("SECTION_"):
            section = line.removeprefix("SECTION_")
        elif line and not line.startswith("#"):
            rows[section].append(line.split(","))
    days, staff = int(rows["HORIZON"][0][0]), rows["STAFF"]
    names, shifts = [row[0] for row in staff], [row[0] for row in rows["SHIFTS"]]
    person = {name: n for n, name in enumerate(names)}
    option = {name: n for n, name in enumerate(shifts, FIRST_DUTY)}
    paid = [int(row[1]) for row in rows["SHIFTS"]]

    cost = np.zeros((len(names), days, FIRST_DUTY + len(shifts)))
    for name, day, shift, weight in rows["SHIFT_ON_REQUESTS"]:
        cost[person[name], int(day)] += int(weight) * (np.arange(cost.shape[2]) != option[shift])
    for name, day, shift, weight in rows["SHIFT_OFF_REQUESTS"]:
        cost[person[name], int(day), option[shift]] += int(weight)
    for name, *off in rows["DAYS_OFF"]:
        cost[person[name], [int(day) for day in off if day], FIRST_DUTY:] = np.inf
    cost[..., AWAY] = np.inf
    cover = np.zeros((3, *cost.shape[1:]))
    for day, shift, *figures in rows["COVER"]:
        cover[:, int(day), option[shift]] = list(map(int, figures))

    most = np.full((len(names), FIRST_KIND + len(shifts)), days)
    for n, (_, by_shift, minutes, *_, weekends) in enumerate(staff):
        most[n, :FIRST_KIND] = int(minutes), int(weekends)
        for shift, limit in (pair.split("=") for pair in by_shift.split("|")):
            most[n, FIRST_KIND + shifts.index(shift)] = int(limit)
            cost[n, :, option[shift]] += 0 if int(limit) else np.inf
    count, nothing = most.shape[1], np.zeros((len(names), days, most.shape[1]))
    least = np.array([int(row[3]) for row in staff])
    since = np.zeros((count, days), np.int64)
    tallies = Tallies(
        nothing, nothing, np.arange(count), since, most[..., None].repeat(days, axis=2), least
    )

    # The instances have no times, so each shift gets a minute of its own, which names its kind.
    duties = [[Duty(day, n, 1, own, 1) for n, own in enumerate(paid)] for day in range(days)]
    kinds = {name: f"{clock_label(n)}-{clock_label(n + 1)}" for n, name in enumerate(shifts)}
    barred = [f"{a} then {b}" for a, _, after in rows["SHIFTS"] for b in after.split("|") if b]
    starts = {}
    for runs in sorted({tuple(row[4:7]) for row in staff}):
        keys = dict(zip(("max_days_on", "min_days_on", "min_days_off"), runs, strict=True))
        rules = RosterRules(kinds=kinds, forbidden=barred, **{k: int(v) for k, v in keys.items()})
        moves = Moves([duty for own in duties for duty in own], rules, 1, days + 1)
        starts[runs] = Place(moves, moves.fresh(0))
    places = [starts[tuple(row[4:7])] for row in staff]
    graph = build_graph(places, duties, range(5, days, 7), Tastes())
    by_option = [range(cost.shape[2]), [0, 0, *paid], [0, 0, *range(FIRST_KIND, count)]]
    options = Options(*(np.tile(own, (days, 1)) for own in by_option), *cover)
    return Problem(graph, options, tallies, cost), names, shifts


def main(path: Path) -> None:
    problem, names, shifts = read_instance(path)
    lines = solve(problem, EFFORT, BEGAN + STOP_AFTER_S).lines
    out = csv.writer(sys.stdout, lineterminator="\n")
    out.writerow(["person", "day", "shift"])
    for person, day in np.argwhere(lines >= FIRST_DUTY):
        out.writerow([names[person], day, shifts[lines[person, day] - FIRST_DUTY]])


def run(scratch: Path) -> Iterator[Result]:
    gaps, root = [], Path(__file__).resolve().parent.parent
    for number, best in BEST_KNOWN.items():
        instance = shared(f"data/shifts/named/Instance{number}.txt")
        solved = command(sys.executable, "-m", "benchmarks.named", instance, cwd=root)
        (rota := scratch / "rota.csv").write_text(solved.answer)
        judged = command(sys.executable, shared("tools/score_rota.py"), instance, rota)
        verdict = json.loads(judged.answer)
        gap = verdict["penalty"] / best - 1
        gaps += [gap] * (number <= JUDGED_UP_TO)
        figures = f"{verdict['penalty']}, {gap:.1%} over the best known; {solved}"
        met = not verdict["broken"] and solved.seconds <= 60
        yield Result(f"Named rota {number}", figures, "no rule broken, in 60 s", met)
    mean = float(np.mean(gaps))
    yield Result("Named rotas up to 15", f"{mean:.1%} over", "at most 5 %", mean <= 0.05)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
