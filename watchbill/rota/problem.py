"""A rota as numbers: each person takes one option a day, along a path through the graph."""

from typing import NamedTuple

import numpy as np

from watchbill.rota.graph import Graph
from watchbill.week import Floats, Ints

MINUTES, WEEKENDS, FIRST_KIND = 0, 1, 2  # the tallies of a line; the rest count kinds of shift
NO_LIMIT = 2**40
_MOST_STEPS = 90  # of hours in the guide; with more, shifts of an unusual length are rounded
_CORRIDOR_STEPS, _CORRIDOR_WEEKENDS = 48, 5


class Options(NamedTuple):
    """Arrays are by day and option. Options of one pattern differ only in whom they serve."""

    pattern: Ints  # the column of the graph
    paid: Ints  # minutes
    kind: Ints  # the tally that it adds one to, or 0
    wanted: Floats  # people
    under: Floats  # the cost of each too few
    over: Floats


class Tallies(NamedTuple):
    """What adds up along a line, by the end of each day."""

    aim: Floats  # [person, day, tally]
    weight: Floats  # of the square of the distance from the aim
    limited: Ints  # [limit]: its tally
    since: Ints  # [limit, day]: the first day that it counts
    most: Ints  # [person, limit, day]
    least_minutes: Ints  # [person], at the end


class Problem(NamedTuple):
    graph: Graph
    options: Options
    tallies: Tallies
    cost: Floats  # [person, day, option]; infinite where it is barred

    def cover(self, lines: Ints) -> Floats:
        """People on each option. `lines` is by person and day."""
        days, width = self.options.wanted.shape
        cells = (np.arange(days) * width + lines).ravel()
        return np.bincount(cells, minlength=days * width).reshape(days, width).astype(float)

    def cover_cost(self, lines: Ints) -> float:
        short = self.options.wanted - self.cover(lines)
        return float(np.maximum(short * self.options.under, -short * self.options.over).sum())


class Guide(NamedTuple):
    """Lays the minutes and weekends so far along one axis, on which a search can look ahead.

    A line stands at `round(minutes / unit) + stride * weekends - offset`.
    """

    unit: float
    stride: int  # 0 where weekends have no limit
    offset: Ints  # [person, midnight]
    toll: Floats  # [person, midnight, place]: of standing there; infinite past a limit
    total: Ints  # [person, tally]: the most over all the days
    salt: Ints  # [person, tally]: tells lines apart by the tallies that matter
    has_aims: Ints  # [day]: 1 if any tally has a weight


def guide_for(problem: Problem) -> Guide:
    options, tallies = problem.options, problem.tallies
    people, days, count = tallies.aim.shape
    most = np.full((people, days + 1, count), NO_LIMIT)
    for limit, tally in enumerate(tallies.limited):
        own = np.zeros((people, days + 1), np.int64)
        for day, since in enumerate(tallies.since[limit]):
            allowed = own[:, since] + tallies.most[:, limit, day]
            own[:, day + 1] = np.maximum(own[:, day], allowed).clip(max=NO_LIMIT)
        most[..., tally] = np.minimum(most[..., tally], own)

    longest = np.r_[0, options.paid.max(axis=1).cumsum()]
    top = np.minimum(most[..., MINUTES], longest)
    bottom = (tallies.least_minutes[:, None] - (longest[-1] - longest)).clip(0)
    unit = float(np.gcd.reduce(options.paid.ravel()) or 1)
    weekends = most[:, -1, WEEKENDS]
    has_floor, counts_weekends = tallies.least_minutes.any(), (weekends < NO_LIMIT).all()
    steps, rows = int(top.max() / unit) + 2, int(weekends.max()) + 1 if counts_weekends else 1
    first_step, first_row = np.zeros((2, people, days + 1), np.int64)
    if has_floor:  # a narrow target needs exact steps, so the line is kept near an even pace
        pace = np.arange(days + 1) / days
        steps = min(steps, max(_CORRIDOR_STEPS, 10 * int(options.paid.max() / unit)))
        middle = (tallies.least_minutes + top[:, -1]) / 2 / unit
        first_step = (np.outer(middle, pace) - steps / 2).clip(0).astype(np.int64)
        if rows > _CORRIDOR_WEEKENDS:
            rows = _CORRIDOR_WEEKENDS
            first_row = (np.outer(weekends, pace) - rows // 2).clip(0).astype(np.int64)
    elif steps > _MOST_STEPS:
        usual = float(np.bincount(options.paid.ravel(), options.wanted.ravel())[1:].argmax() + 1)
        unit = usual / max(1, int(_MOST_STEPS * usual / top.max()))
        steps = int(top.max() / unit) + 2
    # The gap between rows is as wide as a day's move, so that no move lands in the wrong row.
    width = steps + int(np.ceil(options.paid.max() / unit)) + 1
    minutes = (first_step[..., None] + np.arange(steps)) * unit
    slack = unit / 2 * (not has_floor)
    by_step = np.full((people, days + 1, width), np.inf, np.float32)
    inside = (minutes >= bottom[..., None]) & (minutes <= top[..., None] + slack)
    aim, weight = (
        np.pad(own[..., MINUTES], ((0, 0), (1, 0)))[..., None]
        for own in (tallies.aim, tallies.weight)
    )
    by_step[..., :steps] = np.where(inside, weight * (minutes - aim) ** 2, np.inf)
    too_many = first_row[..., None] + np.arange(rows) > most[..., WEEKENDS, None]
    toll = np.where(too_many[..., None], np.float32(np.inf), by_step[:, :, None])
    stride, total = width * counts_weekends, most[:, -1].copy()
    matters = (total < days) | tallies.weight.any(axis=1)
    matters[:, MINUTES] = True
    salt = np.random.default_rng(0).integers(1, 2**36, count) * matters
    has_aims = np.array(tallies.weight.any(axis=(0, 2)), np.int64)
    toll = toll.reshape(people, days + 1, -1)
    return Guide(unit, int(stride), first_step + stride * first_row, toll, total, salt, has_aims)
