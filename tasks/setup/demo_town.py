"""The demo's invented town: where its calls are, and which of three stations reaches them."""

from typing import NamedTuple

import numpy as np

from watchbill.stations.places import FlatMap
from watchbill.week import Floats, Ints

_MAP = FlatMap(53.0, -11.0)  # out at sea, so that it is nobody's street
_STATIONS = {"Central": (0.0, 0.0), "Harbour": (4.5, -1.5), "Hills": (-3.5, 3.5)}  # km east, north
_SPREADS_KM, _SHARES = np.array([1.6, 1.1, 1.4]), (0.5, 0.3, 0.2)  # of the calls around each
# Today's stations for the units on duty, in this order. The staff's own follow the same pattern.
HOMES = ("Central", "Harbour", "Central", "Hills", "Central", "Harbour")


class GeneratedTrips(NamedTuple):
    latitude: Floats
    longitude: Floats
    station: list[str]
    drive_s: Floats


def station_file() -> str:
    places = zip(_STATIONS, *_MAP.degrees(np.array(list(_STATIONS.values()))), strict=True)
    rows = (f"{name},{latitude:.4f},{longitude:.4f}\n" for name, latitude, longitude in places)
    return "name,latitude,longitude\n" + "".join(rows)


def generated_trips(
    sent_s: Floats, busy_s: Floats, on_duty: Ints, random: np.random.Generator
) -> GeneratedTrips:
    """A place for each call, and the nearest free unit's drive. `on_duty` is by the half hour."""
    names, sites = list(_STATIONS), np.array(list(_STATIONS.values()))
    around = random.choice(len(names), len(sent_s), p=_SHARES)
    places = sites[around] + random.normal(size=(len(around), 2)) * _SPREADS_KM[around, None]
    km = np.hypot(*(places[:, None] - sites).T).T
    homes = np.array([names.index(HOMES[n % len(HOMES)]) for n in range(on_duty.max())])
    free_at, answered = np.zeros(len(homes)), np.zeros(len(sent_s), np.int64)
    for call in np.argsort(sent_s, kind="stable"):
        units = on_duty[int(sent_s[call] // 1800) % len(on_duty)]
        is_busy = free_at[:units] > sent_s[call]
        unit = np.argmin(km[call, homes[:units]] + 1000 * is_busy)
        answered[call], free_at[unit] = homes[unit], sent_s[call] + busy_s[call]
    minutes = (2.5 + 1.5 * km[np.arange(len(km)), answered]) * random.lognormal(0, 0.2, len(km))
    latitude, longitude = (degrees.round(4) for degrees in _MAP.degrees(places))
    drive_s = np.minimum(60 * minutes, busy_s).round()
    return GeneratedTrips(latitude, longitude, [names[number] for number in answered], drive_s)
