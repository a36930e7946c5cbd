"""Solves a staff-scheduling instance of Curtois and Qu with the rota's own solver.

    python -m benchmarks.named INSTANCE

prints person,day,shift. As part of `make bench`, an outside judge scores each instance.

The instances have two rules that a rota has not. Both are put in terms that the solver knows:

- A limit on weekends is put in the graph, which gets a copy for each number of weekends left.
- Least minutes are put as an aim. On an added last day each person takes up their slack, of at most
  their most minutes less their least, and must then be exactly at their most.

That aim needs a bound that counts minutes exactly, which rules out instances 15, 19, 21 and 23.
"""

import csv
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measure import Result, command, shared
from watchbill.roster.states import Duty, Transitions
from watchbill.rota.graph import (
    AWAY,
    FIRST_DUTY,
    NO_ARC,
    OFF,
    ArcCosts,
    Graph,
    NodeState,
    build_graph,
)
from watchbill.rota.pricing_tables import MOST_LEVELS, level_count
from watchbill.rota.problem import FIRST_KIND, MINUTES, NO_KIND, Options, Problem, Tallies
from watchbill.rota.search import solve
from watchbill.settings import RosterRules
from watchbill.week import Floats, Ints, clock_label

BEST_KNOWN = {1: 607, 3: 1001, 5: 1143, 7: 1056, 9: 439, 11: 3443, 13: 1348, 17: 5746}
EFFORT = 42e9
MISS_COST = 1e5  # of ending one step of minutes away from the aim


class Contract(NamedTuple):
    """A row of an instance's section STAFF."""

    name: str
    most_by_shift: dict[str, int]
    most_minutes: int
    least_minutes: int
    max_days_on: int
    min_days_on: int
    min_days_off: int
    most_weekends: int


class PublishedInstance:
    """An instance's file, and its translation into the solver's arrays."""

    def __init__(self, path: Path) -> None:
        self.rows = read_sections(path)
        self.days = int(self.rows["HORIZON"][0][0])
        self.shifts = [name for name, *_ in self.rows["SHIFTS"]]
        self.paid = [int(minutes) for _, minutes, _ in self.rows["SHIFTS"]]
        self.staff = [read_contract(*row) for row in self.rows["STAFF"]]
        self.step = math.gcd(*self.paid)  # every total of minutes is a multiple of this
        self.most_steps = np.array([person.most_minutes // self.step for person in self.staff])
        if level_count(self.most_steps.max() * self.step, self.step) > MOST_LEVELS:
            raise SystemExit(f"{path} has too many different totals of minutes.")
        least_steps = [math.ceil(person.least_minutes / self.step) for person in self.staff]
        self.most_slack = self.most_steps - least_steps
        # On the added day, option n is a slack of n steps.
        self.width = max(FIRST_DUTY + len(self.shifts), self.most_slack.max() + 1)

    def problem(self) -> Problem:
        return Problem(self.graph(), self.options(), self.tallies(), self.costs())

    def option_of(self, shift: str) -> int:
        return FIRST_DUTY + self.shifts.index(shift)

    def options(self) -> Options:
        """Each shift is an option of every day, with a pattern and a kind of its own."""
        shape = self.days + 1, self.width
        pattern = np.tile(np.arange(self.width), (self.days + 1, 1))
        paid, kind = np.zeros(shape, np.int64), np.full(shape, NO_KIND)
        for number, minutes in enumerate(self.paid):
            paid[: self.days, FIRST_DUTY + number] = minutes
            kind[: self.days, FIRST_DUTY + number] = FIRST_KIND + number
        paid[self.days] = self.step * np.arange(self.width).clip(max=self.most_slack.max())
        cover = np.zeros((3, *shape))  # people wanted, and the costs of too few and too many
        for day, shift, *figures in self.rows["COVER"]:
            cover[:, int(day), self.option_of(shift)] = list(map(int, figures))
        return Options(pattern, paid, kind, *cover)

    def costs(self) -> Floats:
        """The cost of refused requests by [person, day, option]; infinite where it is barred."""
        number_of = {person.name: number for number, person in enumerate(self.staff)}
        cost = np.full((len(self.staff), self.days + 1, self.width), np.inf)
        cost[:, : self.days, OFF] = 0
        for number, person in enumerate(self.staff):
            for shift, most in person.most_by_shift.items():
                cost[number, : self.days, self.option_of(shift)] = 0 if most else np.inf
            cost[number, self.days, : self.most_slack[number] + 1] = 0
        for name, day, shift, weight in self.rows["SHIFT_ON_REQUESTS"]:
            is_other = np.arange(self.width) != self.option_of(shift)
            cost[number_of[name], int(day), is_other] += int(weight)
        for name, day, shift, weight in self.rows["SHIFT_OFF_REQUESTS"]:
            cost[number_of[name], int(day), self.option_of(shift)] += int(weight)
        for name, *days_off in self.rows["DAYS_OFF"]:
            cost[number_of[name], [int(day) for day in days_off if day], AWAY:] = np.inf
        return cost

    def tallies(self) -> Tallies:
        """Limits on the minutes and on each shift over all the days, and the aim for minutes."""
        most_minutes = self.most_steps * self.step
        aim = np.zeros((len(self.staff), self.days + 1, FIRST_KIND + len(self.shifts)))
        weight = np.zeros(aim.shape)
        aim[:, self.days, MINUTES] = most_minutes
        weight[:, self.days, MINUTES] = MISS_COST / self.step**2
        limited = np.array([MINUTES, *range(FIRST_KIND, aim.shape[2])])
        most_of_kinds = [list(map(person.most_by_shift.get, self.shifts)) for person in self.staff]
        most = np.column_stack([most_minutes, most_of_kinds])
        since = np.zeros((len(limited), self.days + 1), np.int64)
        return Tallies(aim, weight, limited, since, most[..., None].repeat(self.days + 1, axis=2))

    def graph(self) -> Graph:
        """The rules on runs of days, successions and weekends, and then the day of slack."""
        # The instances have no times, so each shift gets a minute of its own, which names its kind.
        minutes = range(len(self.shifts))
        duties = [[Duty(day, minute, 1, 0, 1) for minute in minutes] for day in range(self.days)]
        kinds = {
            shift: f"{clock_label(minute)}-{clock_label(minute + 1)}"
            for minute, shift in enumerate(self.shifts)
        }
        forbidden = [
            f"{first} then {second}"
            for first, _, barred in self.rows["SHIFTS"]
            for second in filter(None, barred.split("|"))
        ]
        every_duty = [duty for days_duties in duties for duty in days_duties]

        @cache  # so that people with the same rules share their nodes
        def start(**runs: int) -> NodeState:
            rules = RosterRules(kinds=kinds, forbidden=forbidden, **runs)
            transitions = Transitions(every_duty, rules, grain=1, days=self.days + 1)
            return NodeState(transitions, transitions.rested(0))

        starts = [
            start(
                max_days_on=person.max_days_on,
                min_days_on=person.min_days_on,
                min_days_off=person.min_days_off,
            )
            for person in self.staff
        ]
        saturdays, costs = range(5, self.days, 7), ArcCosts(0, 0, 0, 0, lapse=np.inf)
        graph = build_graph(starts, duties, saturdays, costs, [np.inf] * self.days)
        most_weekends = np.array([person.most_weekends for person in self.staff])
        return with_weekend_limits(with_last_day(graph, self.width), most_weekends)


def read_sections(path: Path) -> dict[str, list[list[str]]]:
    """The rows of cells in each section of an instance's file."""
    rows, section = defaultdict(list), ""
    for line in map(str.strip, path.read_text(encoding="utf-8-sig").splitlines()):
        if line.startswith("SECTION_"):
            section = line.removeprefix("SECTION_")
        elif line and not line.startswith("#"):
            rows[section].append(line.split(","))
    return rows


def read_contract(name: str, by_shift: str, *limits: str) -> Contract:
    pairs = (pair.split("=") for pair in by_shift.split("|"))
    return Contract(name, {shift: int(most) for shift, most in pairs}, *map(int, limits))


def with_last_day(graph: Graph, patterns: int) -> Graph:
    """The graph with one more day, on which each of `patterns` is free, and without its lapses."""
    nodes, old_patterns = graph.head.shape
    head, arc_cost = np.full((nodes + 1, patterns), NO_ARC), np.zeros((nodes + 1, patterns))
    head[:nodes, :old_patterns] = np.where(graph.arc_cost < np.inf, graph.head, NO_ARC)
    head[0] = nodes  # from the old end to a new one
    return Graph(head, arc_cost, np.append(graph.opens_weekend, 0), graph.start)


def with_weekend_limits(graph: Graph, most_weekends: Ints) -> Graph:
    """A copy of the graph for each number of weekends left. Working one leads to the copy below."""
    nodes, patterns = graph.head.shape
    copies = most_weekends.max() + 1
    uses_weekend = np.outer(graph.opens_weekend, np.arange(patterns) >= FIRST_DUTY)
    left_after = np.arange(copies)[:, None, None] - uses_weekend  # [copy, node, pattern]
    is_arc = (graph.head != NO_ARC) & (left_after >= 0)
    return Graph(
        head=np.where(is_arc, left_after * nodes + graph.head, NO_ARC).reshape(-1, patterns),
        arc_cost=np.tile(graph.arc_cost, (copies, 1)),
        opens_weekend=np.tile(graph.opens_weekend, copies),
        start=most_weekends * nodes + graph.start,
    )


def main(path: Path) -> None:
    instance = PublishedInstance(path)
    nobody_works = np.full((len(instance.staff), instance.days + 1), OFF)
    lines = solve(instance.problem(), EFFORT, nobody_works).lines[:, : instance.days]
    out = csv.writer(sys.stdout, lineterminator="\n")
    out.writerow(["person", "day", "shift"])
    for person, day in np.argwhere(lines >= FIRST_DUTY):
        shift = instance.shifts[lines[person, day] - FIRST_DUTY]
        out.writerow([instance.staff[person].name, day, shift])


def run(scratch: Path) -> Iterator[Result]:
    gaps, root = [], Path(__file__).resolve().parent.parent
    for number, best in BEST_KNOWN.items():
        instance = shared(f"data/shifts/named/Instance{number}.txt")
        solved = command(sys.executable, "-m", "benchmarks.named", instance, cwd=root)
        rota = scratch / "rota.csv"
        rota.write_text(solved.answer)
        judged = command(sys.executable, shared("tools/score_rota.py"), instance, rota)
        verdict = json.loads(judged.answer)
        gap = verdict["penalty"] / best - 1
        gaps.append(gap)
        figures = f"{verdict['penalty']}, {gap:.1%} over the best known; {solved}"
        met = not verdict["broken"] and solved.seconds <= 60
        yield Result(f"Named rota {number}", figures, "no rule broken, in 60 s", met)
    mean = float(np.mean(gaps))
    yield Result("Named rotas", f"{mean:.1%} over", "at most 5 %", mean <= 0.05)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]))
