"""Learns how long a drive takes, from the distance, the hour and the neighbourhood. Minutes and km.

The mean drive from a station to a point is

    (start + pace * km ** power) * neighbourhood * station * route * hour

The first part is one curve for the whole log. Each factor is what the log's drives show beyond the
parts before it, and is drawn towards 1 where they are few. A station that has not opened yet has
only the curve, the neighbourhood and the hour. One drive strays from its mean m by m ** growth
times a draw from the log's own errors.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.demand.driving import ON_TIME, PERIODS
from watchbill.week import Flags, Floats, Ints, ratio

FEWEST_DRIVES = 100  # with fewer, the published rule is used
# RAND's rule, as ISO uses it: 0.65 + 1.7 minutes a mile by road. The rest of these are judgements.
_RULE_START, _RULE_A_ROAD_KM = 0.65, 1.7 / 1.609344
_ROAD_KM, _RULE_SCATTER = 1.3, 0.3  # for one in a straight line; the log of a drive's spread

# A factor counts as much as 1 does with so many drives behind it. Chosen on London's 2011.
_DOUBT_OF_HOUR, _DOUBT_OF_NEIGHBOURHOOD, _DOUBT_OF_STATION, _DOUBT_OF_ROUTE = 50, 150, 50, 10
_NEIGHBOURHOOD = 0.5  # its radius, in spacings between stations
_MOST_FITTED, _QUANTILES = 30_000, 400
_LONGEST = 3.0  # times its mean; a drive beyond that counts as that long in the factors


@dataclass(frozen=True)
class LoggedDrives:
    """One entry for each drive that can be learnt from."""

    point: Ints
    station: Ints  # that it began at
    period: Ints  # of the day
    minutes: Floats


@dataclass(frozen=True)
class DriveLaw:
    """The drives to a set of points. The mean is over the day, and `hour` multiplies it."""

    curve: tuple[float, float, float]  # start, pace and power
    neighbourhood: Floats  # by point
    learnt: Floats  # [point, station]: the factors of the station and the route
    hour: Floats  # by period of the day
    errors: Floats  # evenly spaced quantiles, with a mean of 0
    growth: float
    drives: int  # that it was learnt from; 0 for the published rule

    def from_new_site(self, km: Floats) -> Floats:
        """The mean minutes to each point from sites with no past, given `km` by [point, site]."""
        return _on_curve(self.curve, km) * self.neighbourhood[:, None]

    def late(self, mean: Floats, minutes: float) -> Floats:
        """The chance that a drive with this mean takes over so many minutes."""
        spare = (minutes + ON_TIME - mean) / mean**self.growth
        in_time = (np.arange(len(self.errors)) + 0.5) / len(self.errors)
        return 1 - np.interp(spare, self.errors, in_time, left=0, right=1)

    def with_error(self, mean: Floats, error: Floats) -> Floats:
        """The minutes of drives with these means and errors."""
        return np.maximum(mean + error * mean**self.growth, 0.01)

    def error_of(self, minutes: Floats, mean: Floats) -> Floats:
        return (minutes - mean) / mean**self.growth


def published_rule(km: Floats) -> DriveLaw:
    """The law for a log with no times on scene. `km` is by [point, station]."""
    shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    times = np.exp(_RULE_SCATTER * scipy.special.ndtri(shares))
    return DriveLaw(
        curve=(_RULE_START, _RULE_A_ROAD_KM * _ROAD_KM, 1.0),
        neighbourhood=np.ones(len(km)),
        learnt=np.ones_like(km),
        hour=np.ones(PERIODS),
        errors=times / times.mean() - 1,
        growth=1.0,
        drives=0,
    )


def fit_drives(drives: LoggedDrives, km: Floats, points: Floats, spacing_km: float) -> DriveLaw:
    """The law that the drives show. `km` is by [point, station], and `points` are in km too."""
    distance = km[drives.point, drives.station]
    if len(distance) < FEWEST_DRIVES:
        return published_rule(km)
    sound = ~stood_in(drives, km) & (distance < 4 * np.quantile(distance, 0.9))
    if sound.sum() < FEWEST_DRIVES:
        return published_rule(km)
    point, station, period, minutes = (column[sound] for column in vars(drives).values())
    curve = _fit_curve(distance[sound], minutes)
    mean = _on_curve(curve, distance[sound])

    def excess() -> Floats:
        """By how much each drive is over its mean so far, as a share of that."""
        shares = np.minimum(minutes / mean, _LONGEST)
        return shares / shares.mean() - 1

    def factors(group: Ints, size: int, doubt: float) -> Floats:
        return 1 + np.bincount(group, excess(), size) / (np.bincount(group, None, size) + doubt)

    hour = factors(period, PERIODS, _DOUBT_OF_HOUR)
    mean = mean * hour[period]
    neighbourhood = 1 + _smoothed(points, point, excess(), _NEIGHBOURHOOD * spacing_km)
    mean = mean * neighbourhood[point]
    by_station = factors(station, km.shape[1], _DOUBT_OF_STATION)
    mean = mean * by_station[station]
    by_route = factors(point * km.shape[1] + station, km.size, _DOUBT_OF_ROUTE).reshape(km.shape)
    mean = mean * by_route[point, station]

    level = minutes.mean() / mean.mean()  # the robust fits leave out the long tail
    mean, growth = mean * level, _growth_of_errors(mean * level, minutes)
    errors = np.quantile(
        (minutes - mean) / mean**growth, (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    )
    errors = errors - errors.mean() + 1e-9 * np.arange(_QUANTILES)  # strictly rising
    return DriveLaw(
        curve, neighbourhood, by_station * by_route, hour * level, errors, growth, len(mean)
    )


def stood_in(drives: LoggedDrives, km: Floats) -> Flags:
    """Which drives were by a unit that was standing in at a station nearer than its own.

    A first curve comes from the stations that were about the nearest. A drive from much further is
    one of these if its time is closer to that from the nearest station than to that from its own.
    `km` is by [point, station].
    """
    own_km, nearest_km = km[drives.point, drives.station], km.min(axis=1)[drives.point]
    is_near = own_km <= 1.5 * nearest_km + 0.5
    if is_near.sum() < FEWEST_DRIVES:
        return ~is_near
    curve = _fit_curve(own_km[is_near], drives.minutes[is_near])
    own, nearest = _on_curve(curve, own_km), _on_curve(curve, nearest_km)
    # With the two closer than this, chance would decide, and only quick drives would be lost.
    is_telling = own > 2 * nearest
    return is_telling & (drives.minutes < np.sqrt(own * nearest))


def _on_curve(curve: tuple[float, float, float], km: Floats) -> Floats:
    start, pace, power = curve
    return start + pace * km**power


def _fit_curve(km: Floats, minutes: Floats) -> tuple[float, float, float]:
    """Start, pace and power, by a fit that a few wild times cannot move.

    The power is from a half, for a unit that is still gathering speed, to one.
    """
    step = -(-len(km) // _MOST_FITTED)
    km, minutes = km[::step], minutes[::step]
    usual = float(np.median(minutes))
    fit = scipy.optimize.least_squares(
        lambda curve: _on_curve(curve, km) - minutes,
        [usual / 2, usual / 2 / max(float(np.median(km)), 0.1), 0.8],
        bounds=([0.01, 0.01, 0.5], [np.inf, np.inf, 1.0]),
        loss="soft_l1",
        f_scale=usual / 4,
    )
    start, pace, power = np.round(fit.x, 4).tolist()
    return start, pace, power


def _smoothed(points: Floats, point: Ints, excess: Floats, radius_km: float) -> Floats:
    """By point, the mean excess of the drives to it and around it, drawn towards 0."""
    sums = np.stack([np.bincount(point, values, len(points)) for values in (excess, None)], axis=1)
    near = np.empty_like(sums, float)
    for rows in np.array_split(np.arange(len(points)), -(-len(points) // 500)):  # to save memory
        apart = scipy.spatial.distance.cdist(points[rows], points, "sqeuclidean")
        near[rows] = np.exp(-apart / (2 * radius_km**2)) @ sums
    return near[:, 0] / (near[:, 1] + _DOUBT_OF_NEIGHBOURHOOD)


def _growth_of_errors(mean: Floats, minutes: Floats) -> float:
    """The power of the mean with which errors grow: 0 if all are alike, and 1 if in proportion."""
    is_long = mean > np.median(mean)
    if not is_long.any():
        return 1.0
    errors = np.abs(minutes - mean)
    times_error, times_mean = (
        float(ratio(values[is_long].mean(), values[~is_long].mean(), 1.0))
        for values in (errors, mean)
    )
    return float(np.clip(np.log(max(times_error, 1e-9)) / np.log(max(times_mean, 1.01)), 0, 1))
