"""The 30 shift-design instances of Nysret Musliu and others (TU Wien), beside pyworkforce.

Each was made from a schedule that covers it exactly, so its optimum is the demand itself. Every
start and length that an instance's templates allow is on offer, and not just that schedule's.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.measure import Result, agree, shared, side_by_side

PEER_LIMIT_S = 30.0


class Instance(NamedTuple):
    slot: int  # all in minutes
    starts: list[int]
    lengths: list[int]
    required: list[int]


def run(scratch: Path) -> Iterator[Result]:
    instances = [read(path) for path in sorted(shared("data/shifts/design").glob("*.txt"))]
    sides = (partial(watchbill, instances), partial(pyworkforce, instances))
    ours, theirs = side_by_side(*sides, repeats=1, warm_up=False)
    best = np.array([sum(instance.required) * instance.slot / 60 for instance in instances])
    agree((ours.answer >= best).all() and not (theirs.answer < best).any(), "the least hours")
    optimal, peer, worse = (
        int(found.sum())
        for found in (ours.answer == best, theirs.answer == best, ours.answer > theirs.answer)
    )
    yield Result(
        "Shift design",
        f"optimal on {optimal} of {len(best)}, more hours than pyworkforce on {worse}: {ours}; "
        f"pyworkforce solves {np.isfinite(theirs.answer).sum()}, {peer} optimally, {theirs}",
        "optimal on all",
        optimal == len(best),
    )


def read(path: Path) -> Instance:
    """An instance's file, with every start and length that its shift templates allow."""
    text = path.read_text("latin-1")
    [slot], required = (
        list(map(int, re.search(rf"#{key}:\s+(.+)", text)[1].split()))
        for key in ("MinuteInterval", "Requirements")
    )
    starts, lengths = set(), set()
    templates = re.findall(r"^\w \S+ (\d+):(\d+)((?: \d+){5}) \*", text, re.MULTILINE)
    for hour, minute, leeway in templates:
        start = 60 * int(hour) + int(minute)
        later, earlier, length, longer, shorter = map(int, leeway.split())
        starts.update(range(start - earlier, start + later + 1, slot))
        lengths.update(range(length - shorter, length + longer + 1, slot))
    return Instance(slot, sorted(starts), sorted(lengths), required)


def watchbill(instances: list[Instance]) -> Callable[[], np.ndarray]:
    """The work to time, which gives Watchbill's paid hours for each instance."""
    from watchbill.settings import ShiftRules
    from watchbill.shifts import cover_requirement

    def hours(instance: Instance) -> float:
        rules = ShiftRules(
            slot=f"{instance.slot}m",
            starts=[f"{start // 60}:{start % 60:02}" for start in instance.starts],
            lengths=[f"{length}m" for length in instance.lengths],
            breaks=[],
        )
        schedule = cover_requirement(instance.required, rules).schedule
        agree((schedule.on_duty >= instance.required).all(), "the cover")
        return schedule.paid_hours

    return lambda: np.array(list(map(hours, instances)))


def pyworkforce(instances: list[Instance]) -> Callable[[], np.ndarray]:
    """The work to time, which gives pyworkforce's hours for each instance, or inf if it has none.

    Its shifts cannot cross midnight, so it is given the week as one long day.
    """
    from pyworkforce.scheduling import MinRequiredResources

    def hours(instance: Instance) -> float:
        slots = len(instance.required)
        times = np.arange(slots) * instance.slot
        shifts = {
            f"{day} {start} {length}": (times - 1440 * day - start) % 10_080 < length
            for day in range(7)
            for start in instance.starts
            for length in instance.lengths
        }
        found = MinRequiredResources(
            num_days=1,
            periods=slots,
            shifts_coverage={name: on.astype(int).tolist() for name, on in shifts.items()},
            required_resources=[instance.required],
            max_period_concurrency=2 * max(instance.required),
            max_shift_concurrency=max(instance.required),
            cost_dict={name: int(on.sum()) for name, on in shifts.items()},
            max_search_time=PEER_LIMIT_S,
            num_search_workers=2,
        ).solve()
        return found["cost"] * instance.slot / 60 if found["cost"] >= 0 else np.inf

    return lambda: np.array(list(map(hours, instances)))
