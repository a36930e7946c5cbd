"""What opening or closing stations would do to each area, by the log of one queue."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks.evaluate.areas import area_rows, cell_rows, summed_by
from tasks.history import last_complete_week
from tasks.history.places import Places, learn_places, read_placed_calls
from tasks.ingest.cells import label_key
from tasks.ingest.newest import with_newest_logs
from tasks.ingest.station_file import ALL, read_stations, station_called
from tasks.project import Project, choose_queue, match_queue, source_of
from warehouse.connection import connect
from watchbill.errors import InputError
from watchbill.plans.standard import measures_of
from watchbill.stations.areas import PointService, steady_service, units_for_load
from watchbill.stations.coverage import Coverage
from watchbill.stations.geography import Geography
from watchbill.stations.places import Station
from watchbill.stations.sites import best_sites
from watchbill.week import Flags, Floats, Ints

_MOST_CELLS = 3000
_MOST_LEVELLED = 0.05
_NO_STANDARD = 24 * 60.0  # minutes; with none allowed, only the mean time decides


@dataclass(frozen=True)
class StationChange:
    opened: Sequence[Station] = ()
    closed: Sequence[str] = ()
    best: int = 0  # new sites to find, on top of those


@dataclass(frozen=True)
class StationAnswer:
    queue: str
    areas: pl.DataFrame  # a row a station, and a last one for all
    cells: pl.DataFrame
    notes: list[str]
    warnings: list[str]


def try_stations(project: Project, queue: str | None, change: StationChange) -> StationAnswer:
    """Each area's service before and after the change. Nothing is stored."""
    listed, unread = read_stations(project)
    closed = {_closed(name, listed) for name in change.closed}
    _require_new_names(change.opened, listed)
    queue, calls = _read_calls(project, queue)
    source = project.settings.calls[source_of(queue)]
    scene_minutes = measures_of(source.service)[0].scene_minutes

    def learnt(new: Sequence[Station]) -> _Trial:
        places = learn_places(calls, source, listed, _MOST_CELLS, new)
        standards = tuple(zip(scene_minutes, places.class_shares.tolist(), strict=False))
        return _Trial(places, standards, len(listed), closed).levelled()

    opened = list(change.opened)
    trial, warnings = learnt(opened), list(unread)
    if change.best:
        found = trial.best_sites(change.best, {label_key(one.name) for one in (*listed, *opened)})
        if len(found) < change.best:
            warnings.append(f"No further site would help, so {len(found)} are given.")
        trial = learnt([*opened, *found])
    return trial.answer(queue, warnings)


def _closed(name: str, listed: Sequence[Station]) -> str:
    try:
        return station_called(name, listed).name
    except InputError as error:
        raise InputError(f"--close: {error}") from None


def _require_new_names(opened: Sequence[Station], listed: Sequence[Station]) -> None:
    taken = {label_key(station.name) for station in listed}
    for station in opened:
        if label_key(station.name) in taken:
            raise InputError(
                f'--open: there is a station "{station.name}" already. To move it, close it and '
                "open one under another name."
            )
        taken.add(label_key(station.name))


def _read_calls(project: Project, queue: str | None) -> tuple[str, pl.DataFrame]:
    """The queue that is meant, and its calls up to the end of the log."""
    sources = [name for name in project.settings.calls if project.has_stations(name)]
    by_queue: dict[str, pl.DataFrame] = {}
    with with_newest_logs(project, sources) as loaded, connect(loaded.warehouse) as db:
        for name in sources:
            by_queue |= read_placed_calls(db, loaded, name, _end_of_log(loaded, name))
    if not by_queue:
        raise InputError("The logs hold no calls. `watchbill check` shows how they are read.")
    name = match_queue(queue, by_queue) if queue else choose_queue(None, by_queue)
    return name, by_queue[name]


def _end_of_log(project: Project, name: str) -> date:
    """The end of the week after the last complete one, which a few mistyped dates cannot move."""
    return last_complete_week(project, name) + timedelta(weeks=2)


@dataclass(frozen=True)
class _Trial:
    """A geography whose first `listed` stations are today's. Those after them are new."""

    places: Places
    standards: tuple[tuple[float, float], ...]
    listed: int
    closed: set[str]

    def levelled(self) -> "_Trial":
        """This trial, with all drives scaled a little so that "before" has the log's own mean.

        That makes up for units and service times which are only assumed.
        """
        places, geography = self.places, self.places.geography
        if not geography.law.drives:
            return self
        before = self._service(self._units(np.arange(len(geography.stations)) < self.listed))
        handling, timed = geography.handling.mean(), places.timed.sum()
        logged, modelled = places.seconds.sum() / 60 / timed, before.minutes @ places.timed / timed
        level = np.clip(
            (logged - handling) / (modelled - handling), 1 - _MOST_LEVELLED, 1 + _MOST_LEVELLED
        )
        law = replace(geography.law, hour=geography.law.hour * level)
        return replace(self, places=replace(places, geography=replace(geography, law=law)))

    def best_sites(self, count: int, taken: set[str]) -> list[Station]:
        """The new stations that help most, beside those that are open after the change."""
        geography = self.places.geography
        units = self._units(self._is_open_after())
        load = float(self.places.loads.mean())
        coverage = self._coverage(geography)

        def evaluate(more: Geography) -> float:
            with_new = np.pad(units, (0, len(more.stations) - len(units)), constant_values=1)
            return self._coverage(more).cost_with(with_new, load)

        now = geography.dispatch(units, load).mean_of(coverage.cost)
        sites = best_sites(geography, now, coverage.cost_of_drives, evaluate, count)
        names = (f"New {n}" for n in range(1, 1000) if label_key(f"New {n}") not in taken)
        latitudes, longitudes = (
            degrees.round(4).tolist() for degrees in geography.flat.degrees(sites)
        )
        return list(map(Station, names, latitudes, longitudes))

    def answer(self, queue: str, warnings: list[str]) -> StationAnswer:
        places, stations = self.places, self.places.geography.stations
        is_new = np.arange(len(stations)) >= self.listed
        units = {"before": self._units(~is_new), "after": self._units(self._is_open_after())}
        services = {when: self._service(counts) for when, counts in units.items()}
        changes = [
            "opened" if new else "closed" if one.name in self.closed else None
            for one, new in zip(stations, is_new, strict=True)
        ]
        areas = area_rows(places, **services).with_columns(
            change=pl.Series(changes, dtype=pl.String),
            units_before=units["before"],
            units_after=units["after"],
        )
        everywhere = summed_by(places, np.zeros_like(places.geography.area), 1, **services)
        overall = everywhere.with_columns(
            station=pl.lit(ALL),
            units_before=units["before"].sum(),
            units_after=units["after"].sum(),
        )
        return StationAnswer(
            queue=queue,
            areas=pl.concat([areas, overall], how="diagonal_relaxed"),
            cells=cell_rows(places, **services),
            notes=[*self._assumptions(units["before"]), *places.notes],
            warnings=[*warnings, *places.doubts, *self._doubts(areas, units["after"])],
        )

    def _is_open_after(self) -> Flags:
        stations = self.places.geography.stations
        is_open = np.array([one.name not in self.closed and one.most_units > 0 for one in stations])
        if not is_open.any():
            raise InputError("That would close every station. Keep one, or open another.")
        return is_open

    def _coverage(self, geography: Geography) -> Coverage:
        return Coverage(
            geography,
            self.standards or ((_NO_STANDARD, 1.0),),
            float(self.places.loads.mean()),
            0.0,
        )

    def _units(self, is_open: Flags) -> Ints:
        coverage = self._coverage(self.places.geography)
        return units_for_load(coverage, is_open, float(self.places.loads.max()))

    def _service(self, units: Ints) -> PointService:
        service = steady_service(self.places.geography, units, self.places.loads, self.standards)
        unknown: Floats = np.full_like(service.late, np.nan)
        return service if self.standards else replace(service, late=unknown)

    def _assumptions(self, units: Ints) -> list[str]:
        """Sentences on the calls that were learnt from, and on the units that are assumed."""
        places, stations = self.places, self.places.geography.stations[: self.listed]
        said = [f"These are the calls from {places.first} to {places.last}."]
        if any(one.units is None for one in stations):
            more = int(units.sum()) - sum(min(one.units or 1, one.most_units) for one in stations)
            for_load = f", and {more:g} more where the load needs them" if more else ""
            said.append(
                f"Each station is taken to have one unit all day{for_load}. To give your own "
                "numbers, fill in a column units in the file of stations."
            )
        if not self.standards:
            said.append(
                'To have the shares of late calls, set within under [service], such as "6m".'
            )
        return said

    def _doubts(self, areas: pl.DataFrame, units: Ints) -> list[str]:
        """Warnings on changed stations at the edge of the log's area, and on too few units."""
        said = []
        for row in areas.filter(pl.col("change").is_not_null()).to_dicts():
            if not row["calls"]:
                said.append(
                    f"No call in the log is nearest to {row['station']}. Check its latitude and "
                    "longitude, and their order."
                )
            elif row["at_edge"]:
                said.append(
                    f"{row['station']} lies at the edge of the log's area. Calls beyond that edge "
                    "are missing, so the station may matter more than is shown."
                )
        if (busiest := self.places.loads.max()) > 0.8 * units.sum():
            said.append(
                f"At the busiest hours {busiest:.1f} of the {units.sum()} units would be out. The "
                "longer waits for a free one are not in these times."
            )
        return said
