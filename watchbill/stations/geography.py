"""Where a queue's calls come from, and how each station reaches them.

Calls are gathered into points. A point is the part of a square cell that is nearest to one station.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.demand.driving import PERIODS, period_of
from watchbill.stations.drives import FEWEST_DRIVES, DriveLaw, LoggedDrives, fit_drives, stood_in
from watchbill.stations.habits import Habits, in_hand, learn_habits
from watchbill.stations.hypercube import Dispatch, dispatch
from watchbill.stations.places import FlatMap, PlacedCalls, Station, is_at_edge
from watchbill.week import Flags, Floats, Ints

_CELLS_KM = (0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256)
_HANDLING_TIMES = 9
_NEIGHBOURS = 4  # stations around a call, its nearest included


@dataclass(frozen=True)
class Geography:
    stations: tuple[Station, ...]
    flat: FlatMap
    cell_km: float
    keys: Ints  # of the points, rising
    cells: Floats  # [point, (east, north)]: the middle of its cell, which may be published
    points: Floats  # the same for the middle of its calls, which may not
    scatter_km: Floats  # by point: how far its calls lie from their middle
    calls: Floats  # [period of the day, point]
    law: DriveLaw
    habits: Habits
    handling: Floats  # equally likely minutes until a unit is sent

    @cached_property
    def area(self) -> Ints:
        """By point, its nearest station."""
        return self.keys % len(self.stations)

    @cached_property
    def shares(self) -> Floats:
        """By point, its share of the calls."""
        return self.calls.sum(axis=0) / self.calls.sum()

    @cached_property
    def km(self) -> Floats:
        """The distance by [point, station]."""
        return self.km_from(self.flat.km_of(self.stations))

    @cached_property
    def order(self) -> Ints:
        """By point, the stations from the nearest to the furthest."""
        return np.argsort(self.km, axis=1, kind="stable")

    @cached_property
    def drive(self) -> Floats:
        """The mean minutes by [point, station], before the factor for the hour."""
        return self.law.from_new_site(self.km) * self.law.learnt

    @cached_property
    def spacing_km(self) -> float:
        return _spacing_km(self.km, self.calls.sum(axis=0))

    def dispatch(self, units: Ints, load: float, away: float = 0.0) -> Dispatch:
        """Who answers each point's calls, with `units` by station and `load` erlangs."""
        passed_over = self.habits.passed_over(self.km, self.order, units > 0)
        return dispatch(self.order, self.shares, units, load, passed_over, away)

    def km_from(self, sites: Floats) -> Floats:
        """The mean distance of each point's calls from these sites, by [point, site]."""
        return _km_between(self.points, self.scatter_km, sites)

    def late(self, drive: Floats, within: float, handling: bool = True) -> Floats:
        """The chance of missing `within` minutes with these mean drives. The period is a new axis.

        Without `handling`, only the drive counts.
        """
        grid = np.geomspace(drive.min() * 0.99, drive.max() * 1.01, 200)
        delays = self.handling if handling else np.zeros(1)
        by_period = (
            np.mean([self.law.late(grid * hour, within - delay) for delay in delays], axis=0)
            for hour in self.law.hour
        )
        return np.array([np.interp(drive, grid, chances) for chances in by_period])

    def locate(self, latitude: Floats, longitude: Floats) -> Ints:
        """The point of each of these sound places. One in a cell with no calls gets the nearest."""
        km = self.flat.km(latitude, longitude)
        keys = _keys(
            km, _nearest(km, self.flat.km_of(self.stations)), self.cell_km, len(self.stations)
        )
        found = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        is_new = self.keys[found] != keys
        found[is_new] = _nearest(km[is_new], self.points)
        return found

    def is_at_edge(self, station: int) -> bool:
        """Whether the log has no calls on one side of a station."""
        site = self.flat.km_of(self.stations)[station]
        # A stray call beyond the border does not show that the log covers that side.
        usual = self.calls.sum(axis=0) >= min(3, np.median(self.calls.sum(axis=0)))
        return is_at_edge(site, self.points[usual], max(self.spacing_km, 3 * self.cell_km))


def learn_geography(
    calls: PlacedCalls, stations: Sequence[Station], most_cells: int, new: Sequence[Station] = ()
) -> Geography:
    """What a log shows of its `stations`. The `new` ones have areas, but have no past."""
    everywhere, flat = (*stations, *new), FlatMap.around(stations)
    km, sites = flat.km(calls.latitude, calls.longitude), flat.km_of(everywhere)
    cell_km = _cell_size(km, most_cells)
    keys = _keys(km, _nearest(km, sites), cell_km, len(sites))
    keys, first, point = np.unique(keys, return_index=True, return_inverse=True)
    counts = np.bincount(point)
    points = np.stack([np.bincount(point, along) / counts for along in km.T], axis=1)
    scatter = np.sqrt(np.bincount(point, ((km - points[point]) ** 2).sum(axis=1)) / counts)
    period = period_of(calls.arrival)

    apart = _km_between(points, scatter, sites[: len(stations)])
    order = np.argsort(apart, axis=1, kind="stable")
    # Where the log does not say who answered, the nearest station stands for whoever did.
    names_stations = bool((calls.answered >= 0).mean() >= 0.5)
    began_at = calls.answered if names_stations else order[point, 0]
    # Its unit may then be out on a neighbour's call, so the neighbours must be calm too.
    around = order[point, : 1 if names_stations else _NEIGHBOURS].T
    is_calm = _is_calm(np.sum([in_hand(calls, began_at, one) for one in around], axis=0), around[0])
    # With no such column, only a calm moment shows a drive from the nearest station.
    is_timed = (began_at >= 0) & (calls.drive > 0) & (is_calm | names_stations)
    drives = LoggedDrives(
        point[is_timed], began_at[is_timed], period[is_timed], calls.drive[is_timed]
    )
    law = fit_drives(drives, apart, points, _spacing_km(apart, counts))
    habits = Habits.of_a_log_with_no_stations(apart)
    if names_stations:
        # A station was not passed over if another's unit went from it.
        went_from, standing_in = calls.answered.copy(), np.flatnonzero(is_timed)
        standing_in = standing_in[stood_in(drives, apart)]
        went_from[standing_in] = order[point[standing_in], 0]
        habits = learn_habits(replace(calls, answered=went_from), point, apart)

    if law.drives:
        law = _levelled(
            law, habits, apart, order, point[is_calm], period[is_calm], calls.drive[is_calm]
        )

    of_new = ((0, 0), (0, len(new)))
    return Geography(
        stations=everywhere,
        flat=flat,
        cell_km=cell_km,
        keys=keys,
        cells=(np.floor(km[first] / cell_km) + 0.5) * cell_km,
        points=points,
        scatter_km=scatter,
        calls=np.bincount(period * len(keys) + point, None, PERIODS * len(keys))
        .reshape(PERIODS, -1)
        .astype(float),
        law=replace(law, learnt=np.pad(law.learnt, of_new, constant_values=1)),
        habits=replace(habits, learnt=np.pad(habits.learnt, of_new, constant_values=1)),
        handling=equally_likely(calls.handling),
    )


def _is_calm(calls_in_hand: Ints, area: Ints) -> Flags:
    """Which calls came while no more were in hand near them than at their area's quietest.

    For all but a very busy area, that is none.
    """
    is_calm = np.zeros(len(area), bool)
    for number in np.unique(area):
        its = calls_in_hand[area == number]
        is_calm[area == number] = its <= np.quantile(its, 0.1, method="lower")
    return is_calm


def _levelled(
    law: DriveLaw, habits: Habits, km: Floats, order: Ints, point: Ints, period: Ints, drive: Floats
) -> DriveLaw:
    """The law, scaled so that with all stations free it gives the mean drive of these calm calls.

    A further station is sent more often where it happens to be quick, which the habits do not know.
    """
    is_timed, everywhere = drive > 0, np.ones(km.shape[1], np.int64)
    if is_timed.sum() < FEWEST_DRIVES:
        return law
    passed_over = habits.passed_over(km, order, everywhere > 0)
    answers = dispatch(order, np.full(len(km), 1 / len(km)), everywhere, 0, passed_over)
    modelled = answers.mean_of(law.from_new_site(km) * law.learnt)[point] * law.hour[period]
    level = np.clip(drive[is_timed].mean() / modelled[is_timed].mean(), 0.9, 1.0)
    return replace(law, hour=law.hour * level)


def equally_likely(minutes: Floats) -> Floats:
    """A few times that stand for all these, and have their mean."""
    parts = np.array_split(np.sort(minutes), min(_HANDLING_TIMES, len(minutes)))
    return np.array([part.mean() for part in parts])


def _nearest(km: Floats, sites: Floats) -> Ints:
    return scipy.spatial.cKDTree(sites).query(km)[1].astype(np.int64)


def _keys(km: Floats, area: Ints | int, cell_km: float, stations: int) -> Ints:
    """One number for each place's cell and area."""
    east, north = (np.floor(km / cell_km).astype(np.int64) + 2**17).T
    return (east * 2**18 + north) * stations + area


def _cell_size(km: Floats, most_cells: int) -> float:
    """The smallest of the usual sizes at which the calls lie in at most so many cells."""
    for size in _CELLS_KM:
        if len(np.unique(_keys(km, 0, size, 1))) <= most_cells:
            break
    return size


def _km_between(points: Floats, scatter_km: Floats, sites: Floats) -> Floats:
    apart = scipy.spatial.distance.cdist(points, sites, "sqeuclidean")
    # Only the scatter across the line to a site lengthens the way, and that is half of it.
    return np.sqrt(apart + scatter_km[:, None] ** 2 / 2)


def _spacing_km(km: Floats, calls: Floats | Ints) -> float:
    """About how far apart the stations are: the mean call lies 0.4 of that from its nearest."""
    return max(float(np.average(km.min(axis=1), weights=calls)) / 0.4, 0.5)
