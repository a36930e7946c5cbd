"""Places on the earth: stations, distances in kilometres, and places that cannot be right."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from watchbill.week import Floats, Ints

KM_A_DEGREE = 111.195
# What is wrong with a call's place, by the column that counts it in `watchbill check`.
FLAWS = {
    "no_place": "missing",
    "zero_place": "zero",
    "swapped_place": "with latitude and longitude swapped",
    "far_place": "far from all the others",
}
SOUND = -1
UNKNOWN, UNLISTED = -1, -2  # as the station that answered
_MISSING, _ZERO, _SWAPPED, _FAR = range(len(FLAWS))
_FAR_TIMES, _FAR_KM = 5, 30  # beyond both: times the distance that holds 9 calls in 10, and km


@dataclass(frozen=True)
class Station:
    name: str
    latitude: float
    longitude: float
    units: int | None = None  # it always has just so many
    max_units: int | None = None

    @property
    def most_units(self) -> float:
        limit = self.max_units if self.units is None else self.units
        return np.inf if limit is None else limit


@dataclass(frozen=True)
class PlacedCalls:
    """A log's calls that have a sound place, one entry each. Times are in minutes."""

    latitude: Floats
    longitude: Floats
    arrival: Floats  # from a midnight
    handling: Floats  # until a unit was sent
    drive: Floats  # NaN where it is not known
    service: Floats
    answered: Ints  # the station's number, UNKNOWN or UNLISTED


@dataclass(frozen=True)
class FlatMap:
    """Kilometres east and north of an origin, which serves for an area the size of a county."""

    latitude: float
    longitude: float

    @classmethod
    def around(cls, stations: Sequence[Station]) -> "FlatMap":
        """Its origin is rounded, so that the cells stay where they are when a station opens."""
        middle = np.median([(one.latitude, one.longitude) for one in stations], axis=0)
        return cls(round(2 * middle[0]) / 2, round(middle[1]))

    def km(self, latitude: Floats, longitude: Floats) -> Floats:
        """Places as [place, (east, north)]."""
        east = ((longitude - self.longitude + 180) % 360 - 180) * self._km_a_degree_east
        return np.stack([east, (latitude - self.latitude) * KM_A_DEGREE], axis=-1)

    def km_of(self, stations: Sequence[Station]) -> Floats:
        latitude, longitude = np.array([(one.latitude, one.longitude) for one in stations]).T
        return self.km(latitude, longitude)

    def degrees(self, km: Floats) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of places given as [place, (east, north)]."""
        longitude = (km[..., 0] / self._km_a_degree_east + self.longitude + 180) % 360 - 180
        return km[..., 1] / KM_A_DEGREE + self.latitude, longitude

    @property
    def _km_a_degree_east(self) -> float:
        return KM_A_DEGREE * max(float(np.cos(np.radians(self.latitude))), 0.01)


def place_flaws(latitude: Floats, longitude: Floats, stations: Sequence[Station] = ()) -> Ints:
    """For each call, SOUND, or the place in FLAWS of what is wrong with its place.

    Near and far go by the nearest station, or with no stations by the middle of the calls.
    """
    from scipy.spatial import cKDTree  # slow to load, and a list of stations has no use for it

    flaws = np.full(len(latitude), SOUND)
    flaws[(latitude == 0) | ((longitude == 0) & (np.abs(latitude) < 1))] = _ZERO
    flaws[np.isnan(latitude + longitude)] = _MISSING
    given = flaws == SOUND
    if not given.any():
        return flaws
    middle = Station("", float(np.median(latitude[given])), float(np.median(longitude[given])))
    flat = FlatMap.around(anchors := stations or [middle])
    tree = cKDTree(flat.km_of(anchors))

    def km_away(north: Floats, east: Floats) -> Floats:
        on_earth = (np.abs(north) <= 90) & (np.abs(east) <= 180)
        return np.where(on_earth, tree.query(flat.km(north, east))[0], np.inf)

    away = km_away(latitude[given], longitude[given])
    # Only places within a day's drive set the scale, so that a wrong majority is still wrong.
    near = away[away < 1000]
    reach = max(_FAR_KM, _FAR_TIMES * np.quantile(near, 0.9) if len(near) else 0)
    far = np.flatnonzero(given)[away > reach]
    is_swapped = km_away(longitude[far], latitude[far]) <= reach
    flaws[far] = np.where(longitude[far] == 0, _ZERO, np.where(is_swapped, _SWAPPED, _FAR))
    return flaws


def is_at_edge(site: Floats, cells: Floats, spacing_km: float) -> bool:
    """Whether a site has no calls beyond it over a third of the compass. Places are in km.

    Only `cells` from half to twice the stations' usual spacing away count.
    """
    offsets = cells - site
    away = np.hypot(*offsets.T)
    around = offsets[(away > spacing_km / 2) & (away < 2 * spacing_km)]
    if len(around) < 2:
        return True
    bearings = np.sort(np.arctan2(*around.T))
    return bool(np.diff(bearings, append=bearings[0] + 2 * np.pi).max() > 2 * np.pi / 3)
