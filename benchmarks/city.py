"""A generated city, and a plain simulation of its units. It shares no code with Watchbill.

Places are kilometres east and north of the city's middle, and times are minutes.
"""

import heapq
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist

FIRST_MONDAY = np.datetime64("2024-01-01", "ms")
WEEK = 10_080
SERVICE = 40.0  # the mean minutes for which a call keeps a unit
SOURCE = """timezone = "UTC"
[calls.city]
files = "logs/*.csv"
arrived = "Received"
duration = "Busy"
on_scene = "Response"
on_scene_unit = "s"
latitude = "Lat"
longitude = "Lon"
station = "Station"
"""
_LATITUDE, _LONGITUDE, _KM_A_DEGREE = 45.0, -30.0, 111.195  # out at sea


def degrees(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes of places."""
    east, north = np.asarray(places, float).T / _KM_A_DEGREE
    return _LATITUDE + north, _LONGITUDE + east / np.cos(np.radians(_LATITUDE))


def mean_drive(km: np.ndarray) -> np.ndarray:
    return 1.5 + 1.2 * km


@dataclass(frozen=True)
class CityCalls:
    arrival: np.ndarray  # from a Monday's midnight
    places: np.ndarray
    service: np.ndarray
    traffic: np.ndarray  # the factor on each call's mean drive

    @classmethod
    def at(cls, places: np.ndarray, erlangs: float, seed: int = 0) -> "CityCalls":
        """Poisson calls at these places, with exponential service."""
        random, count = np.random.default_rng([seed, 1]), len(places)
        arrival = random.exponential(SERVICE / erlangs, count).cumsum()
        traffic = random.lognormal(-(0.2**2) / 2, 0.2, count)
        return cls(arrival, places, random.exponential(SERVICE, count), traffic)


@dataclass(frozen=True)
class Responses:
    station: np.ndarray
    wait: np.ndarray
    drive: np.ndarray

    def late_share(self, within: float) -> float:
        return float((self.wait + self.drive > within).mean())


def city_places(count: int, width_km: float, seed: int = 0) -> np.ndarray:
    """Places of calls in a square: half in the centre, a fifth in a suburb, the rest anywhere."""
    random = np.random.default_rng([seed, 2])
    kind = random.choice(3, count, p=[0.5, 0.2, 0.3])[:, None]
    centre, suburb = random.normal(0, 0.12, (count, 2)), random.normal(0.25, 0.07, (count, 2))
    places = np.choose(kind, [centre, suburb, random.uniform(-0.5, 0.5, (count, 2))])
    return width_km * places.clip(-0.5, 0.5)


def city_sites(count: int, width_km: float, seed: int = 0) -> np.ndarray:
    """Stations in the middles of clusters of calls, so that they are closer where calls are."""
    return kmeans2(city_places(5000, width_km, seed), count, seed=seed, minit="++")[0]


def in_proportion(places: np.ndarray, sites: np.ndarray, units: int) -> np.ndarray:
    """Units by station, in proportion to the calls nearest to each, by largest remainders."""
    due = units * np.bincount(cdist(places, sites).argmin(axis=1), None, len(sites)) / len(places)
    whole = due.astype(int)
    whole[np.argsort(whole - due)[: units - whole.sum()]] += 1
    return whole


def respond(calls: CityCalls, sites: np.ndarray, units: np.ndarray) -> Responses:
    """Sends the nearest free unit to each call. Calls that find none wait their turn.

    `units` is by station, or by [hour of the week, station].
    """
    by_hour = np.broadcast_to(units, (168, len(sites))).tolist()
    busy, ends, now, answered, starts = [0] * len(sites), [], 0.0, [], []
    for arrival, place, service in zip(calls.arrival, calls.places, calls.service, strict=True):
        now, nearest_first = max(now, arrival), np.hypot(*(sites - place).T).argsort().tolist()
        while True:
            while ends and ends[0][0] <= now:
                busy[heapq.heappop(ends)[1]] -= 1
            on_shift = by_hour[int(now // 60) % 168]
            station = next((one for one in nearest_first if busy[one] < on_shift[one]), None)
            if station is not None:
                break
            now = min(ends[0][0] if ends else np.inf, 60 * (now // 60 + 1))
        busy[station] += 1
        heapq.heappush(ends, (now + service, station))
        answered.append(station)
        starts.append(now)
    drive = mean_drive(np.hypot(*(sites[answered] - calls.places).T)) * calls.traffic
    return Responses(np.array(answered), np.array(starts) - calls.arrival, drive)


def log_of(calls: CityCalls, responses: Responses) -> pl.DataFrame:
    """The log that SOURCE reads. The stations are called S0, S1 and so on."""
    latitude, longitude = degrees(calls.places)
    received = FIRST_MONDAY + (60 * calls.arrival).astype("timedelta64[s]")
    return pl.DataFrame(
        {
            "Received": pl.Series(received).dt.strftime("%Y-%m-%d %H:%M:%S"),
            "Busy": np.ceil(60 * calls.service).astype(int),
            "Response": np.round(60 * (responses.wait + responses.drive)).astype(int),
            "Lat": latitude.round(6),
            "Lon": longitude.round(6),
            "Station": [f"S{number}" for number in responses.station],
        }
    )


def write_city(folder: Path, log: pl.DataFrame, sites: np.ndarray, **limits: list) -> None:
    """Writes logs/calls.csv and stations.csv, which has `limits` as further columns."""
    (folder / "logs").mkdir(parents=True, exist_ok=True)
    log.write_csv(folder / "logs" / "calls.csv")
    latitude, longitude = degrees(sites)
    names = [f"S{number}" for number in range(len(sites))]
    listed = {"name": names, "latitude": latitude.round(4), "longitude": longitude.round(4)}
    pl.DataFrame(listed | limits).write_csv(folder / "stations.csv")
