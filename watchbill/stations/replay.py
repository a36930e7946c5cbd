"""Sends units from their stations to real calls, and gives each call the drive that follows."""

import heapq
from dataclasses import dataclass

import numpy as np

from watchbill.demand.driving import Driving, period_of
from watchbill.stations.geography import Geography
from watchbill.week import WEEK_MINUTES, Floats, Ints

_SAMPLED = 4000  # drives, for the chain's table


@dataclass(frozen=True)
class AtStations:
    """Where the units of a replayed week are."""

    geography: Geography
    on_shift: Ints  # [station, slot]
    ample: Ints  # by station: all that it may have


def drives_from_stations(
    geography: Geography,
    point: Ints,
    error: Floats,
    start: Floats,
    service: Floats,
    on_shift: Ints,
    away: Floats,
) -> Floats:
    """The minutes of each call's drive, if the nearest free unit goes.

    Calls are given by their `point`, the `error` of their logged drive, and the minutes at which
    they get a unit and for which they keep it. `on_shift` is by [station, slot], and `away` is the
    share of those that is off the road in each slot. The draws are the same for every plan.
    """
    random, stations = np.random.default_rng(3), len(geography.stations)
    slot = (start // (WEEK_MINUTES // on_shift.shape[1])).astype(np.int64) % on_shift.shape[1]
    passed_over = geography.habits.passed_over(
        geography.km, geography.order, on_shift.sum(axis=1) > 0
    )
    passes = np.zeros_like(geography.km) if passed_over is None else passed_over
    orders, units_at = geography.order.tolist(), on_shift.T.tolist()
    busy, ends = [0] * stations, list[tuple[float, int]]()
    answered = geography.area[point].copy()
    for call in np.argsort(start, kind="stable").tolist():
        while ends and ends[0][0] <= start[call]:
            busy[heapq.heappop(ends)[1]] -= 1
        units, draws = units_at[slot[call]], random.random(stations)
        free = [one for one in orders[point[call]] if units[one] > busy[one]]
        goes = (
            one
            for one in free
            if draws[one]
            < (1 - passes[point[call], one]) * (1 - away[slot[call]] ** (units[one] - busy[one]))
        )
        # After a change of shifts, a station may have more calls in hand than units.
        fallback = free or [one for one in orders[point[call]] if units[one]] or orders[point[call]]
        answered[call] = station = next(goes, fallback[0])
        busy[station] += 1
        heapq.heappush(ends, (start[call] + service[call], station))
    law = geography.law
    return law.with_error(geography.drive[point, answered] * law.hour[period_of(start)], error)


def drives_after_waiting(geography: Geography) -> Driving:
    """A sample of the drives of calls that have waited, and so get a unit from anywhere."""
    random, law = np.random.default_rng(4), geography.law
    point, origin = random.choice(len(geography.shares), (2, _SAMPLED), p=geography.shares)
    period = np.arange(_SAMPLED) % len(law.hour)
    mean = geography.drive[point, geography.area[origin]] * law.hour[period]
    return Driving(
        handling=random.choice(geography.handling, _SAMPLED),
        drive=law.with_error(mean, random.choice(law.errors, _SAMPLED)),
        rank=np.zeros(_SAMPLED, np.int64),
        period=period,
        timed=np.ones(_SAMPLED, bool),
    )
