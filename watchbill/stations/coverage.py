"""Where so many units should wait, and how many calls they then reach late.

Units are ranked once: the first n of the ranking are the placing of n units. So one more unit never
moves the others, and shifts that overlap can agree on their stations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from watchbill.stations.geography import Geography
from watchbill.week import Floats, Ints

# The share of their time that units are busy, at which the late calls are worked out.
_BUSY = np.array([0.0, 0.07, 0.2, 0.35, 0.5, 0.7, 0.9])
_TRIED = 4  # stations that are evaluated for one more unit, of those that a quick guess favours
_MOST_SWAPS = 12
_A_MINUTE = 1e-4  # of mean drive, as a late call; it decides between places that are as good
_EVERY_COUNT_UP_TO, _THEN_TIMES = 40, 1.07  # of the counts of units that are evaluated
_MOST_UNITS = 2000


@dataclass(frozen=True)
class Coverage:
    geography: Geography
    standards: tuple[tuple[float, float], ...]  # minutes allowed, and the share of calls with them
    load: float  # erlangs, at a usual time
    room: float  # the share of calls that may be late for want of units
    away: float = 0.0  # the share of a shift that a unit is off the road, as on a break

    def late(self, within: float) -> Floats:
        """The chance of missing `within` minutes, by [period, point, station that answers]."""
        if within not in self._late:
            self._late[within] = self.geography.late(self.geography.drive, within)
        return self._late[within]

    def late_shares(self, units: Ints, load: float, away: float, within: float) -> Floats:
        """The share late in each period, of the calls that find one of these units free."""
        key = units.tobytes(), load, away
        if (*key, within) not in self._shares:
            answers = self.geography.dispatch(units, load, away)
            for allowed in {within, *(minutes for minutes, _ in self.standards)}:
                self._shares[*key, allowed] = (
                    answers.mean_of(self.late(allowed)) @ self.geography.shares
                )
        return self._shares[*key, within]

    def first(self, count: int) -> Ints:
        """By station, the first so many units of the ranking."""
        stations = self._ranked[0] if count <= len(self._ranked[0]) else self.ranking(count)[0]
        return np.bincount(np.array(stations[:count], np.int64), minlength=len(self._most))

    def ranking(self, count: int) -> tuple[Ints, Floats]:
        """The station of each of the first so many units, and the late share that it saves."""
        stations, savings, busy = self._ranked
        units = np.bincount(stations, minlength=len(self._most))
        while len(stations) < count:
            room = self._most if (units < self._most).any() else np.where(self._most, np.inf, 0)
            station, saving = self.best_addition(units, busy * (len(stations) + 1), room)
            units[station] += 1
            stations.append(station)
            savings.append(saving)
        # A later unit never counts for more than an earlier one.
        falling = np.maximum.accumulate(np.maximum(savings[:count], 1e-7)[::-1])[::-1]
        return np.array(stations[:count], np.int64), falling

    def late_by_count(self, counts: Floats, loads: Floats, periods: Ints, within: float) -> Floats:
        """The share late with so many units placed as ranked, of the calls that find one free.

        The arguments broadcast. `counts` may hold fractions, and includes the units that are away.
        """
        known = _counts_up_to(float(counts.max()))
        table = np.array([self._by_busy(int(count), within) for count in known])
        counts = counts.clip(1)
        row = np.interp(counts, known, np.arange(len(known)))
        column = np.interp(loads / counts, _BUSY, np.arange(len(_BUSY)))
        return _between(table, row, column, periods)

    def least_late(
        self, loads: Floats, periods: Ints, within: float, handling: bool = True
    ) -> Floats:
        """The share late at these loads, if every station had all the units that it may have."""
        geography, top = self.geography, max(float(loads.max()), 1e-6)
        late = self.late(within) if handling else geography.late(geography.drive, within, False)
        is_limited = np.isfinite(self._most[self._most > 0]).any()
        known = np.linspace(0, top, 4) if is_limited else np.zeros(1)
        units = (
            ample_units(self.geography, top) if is_limited else (self._most > 0).astype(np.int64)
        )
        answers = (geography.dispatch(units, load, self.away * is_limited) for load in known)
        table = np.array([one.mean_of(late) @ geography.shares for one in answers])
        return _between(
            table[None], 0 * loads, np.interp(loads, known, np.arange(len(known))), periods
        )

    @property
    def usual_count(self) -> int:
        """The units that keep within `room` at the usual load."""
        return round(self.load / self._ranked[2])

    @property
    def most_units(self) -> float:
        """The units that all stations together may hold, which is infinite if one has no limit."""
        return float(self._most.sum())

    @cached_property
    def fixed(self) -> Ints:
        return np.array([station.units or 0 for station in self.geography.stations])

    @cached_property
    def _most(self) -> Floats:
        return np.array([station.most_units for station in self.geography.stations], float)

    @cached_property
    def _late(self) -> dict[float, Floats]:
        return {}

    @cached_property
    def _shares(self) -> dict[tuple, Floats]:
        return {}

    def _by_busy(self, count: int, within: float) -> Floats:
        """The share late with so many units, by [_BUSY, period]."""
        units = self.first(count)
        return np.array(
            [self.late_shares(units, busy * count, self.away, within) for busy in _BUSY]
        )

    @cached_property
    def cost(self) -> Floats:
        """What the placing makes least, by [point, station]: the chance of being late, all day."""
        return self.cost_of_drives(self.geography.drive)

    def cost_of_drives(self, drive: Floats) -> Floats:
        """The `cost` of drives with these mean minutes."""
        geography, grid = self.geography, np.geomspace(drive.min(), drive.max() + 0.01, 200)
        by_period = geography.calls.sum(axis=1) / geography.calls.sum()
        late = sum(
            share * by_period @ geography.late(grid, within) for within, share in self.standards
        )
        return np.interp(drive, grid, late) + _A_MINUTE * drive

    def cost_with(self, units: Ints, load: float) -> float:
        """The mean `cost` of a call that finds one of these units free."""
        if not units.any():
            return 1.0
        answers = self.geography.dispatch(units, load, self.away)
        return float(answers.mean_of(self.cost) @ self.geography.shares)

    @cached_property
    def _ranked(self) -> tuple[list[int], list[float], float]:
        """The ranking so far, what each unit saves, and the load on a unit for which it is made.

        The usual count is placed as well as can be found, and then ranked within itself. Adding one
        at a time from none would keep a central station that only the first unit wants.
        """
        usual = self._improved(self._enough_for_usual_load())
        busy = max(self.load, 1e-6) / usual.sum()
        stations = np.arange(len(usual)).repeat(self.fixed).tolist()
        units, savings = self.fixed.copy(), [1.0] * len(stations)
        while (units < usual).any():
            station, saving = self.best_addition(units, busy * (units.sum() + 1), usual)
            units[station] += 1
            stations.append(station)
            savings.append(saving)
        return stations, savings, busy

    def _enough_for_usual_load(self) -> Ints:
        """Units by station, added one at a time until the usual load leaves few enough late."""
        least, units = (
            self.cost_with(ample_units(self.geography, self.load), self.load),
            self.fixed.copy(),
        )
        while (units < self._most).any() and units.sum() < _MOST_UNITS:
            if units.sum() > self.load:
                waiting = self.geography.dispatch(units, self.load, self.away).p_wait
                cost = self.cost_with(units, self.load)
                if cost + waiting * (1 - cost) - least <= self.room:
                    break
            load = min(self.load, 0.7 * (units.sum() + 1))
            units[self.best_addition(units, load, self._most)[0]] += 1
        return units

    def _improved(self, units: Ints) -> Ints:
        """The same number of units, after moving one at a time for as long as that helps."""
        cost = self.cost_with(units, self.load)
        for _ in range(_MOST_SWAPS):
            workloads = self.geography.dispatch(units, self.load, self.away).workloads
            movable = np.flatnonzero(units > self.fixed)
            best = units
            for station in movable[np.argsort((workloads / units.clip(1))[movable])][: 2 * _TRIED]:
                moved = units.copy()
                moved[station] -= 1
                moved[self.best_addition(moved, self.load, self._most, tried=2)[0]] += 1
                if (moved_cost := self.cost_with(moved, self.load)) < cost - 1e-6:
                    best, cost = moved, moved_cost
                    break
            if best is units:
                break
            units = best
        return units

    def best_addition(
        self, units: Ints, load: float, most: Floats | Ints, tried: int = _TRIED
    ) -> tuple[int, float]:
        """The station, within `most` units, where one more saves most, and what it saves."""
        shares, has_room = self.geography.shares, units < most
        if not units.any():
            costs = np.where(has_room, shares @ self.cost, np.inf)
            return int(costs.argmin()), float(1 - costs.min())
        answers = self.geography.dispatch(units, load, self.away)
        of_choices = np.take_along_axis(self.cost, answers.stations, axis=1)
        before = float((of_choices * answers.shares).sum(axis=1) @ shares)
        # The guess: the new unit is always free, and takes each call that it would serve better.
        guess = sum(
            (shares * answers.shares[:, choice]) @ (of_choices[:, choice, None] - self.cost).clip(0)
            for choice in range(min(8, of_choices.shape[1]))
        )
        hopeful = np.flatnonzero(has_room)[np.argsort(-np.asarray(guess)[has_room], kind="stable")]
        one_more = np.eye(len(units), dtype=np.int64)[hopeful[:tried]] + units
        after = [self.cost_with(more, load) for more in one_more]
        return int(hopeful[np.argmin(after)]), before - min(after)


def ample_units(geography: Geography, load: float) -> Ints:
    """By station, as many units as it may have, or else more than its area could ever use."""
    own = np.bincount(geography.area, geography.shares, len(geography.stations))
    most = [station.most_units for station in geography.stations]
    return np.minimum(most, np.ceil(3 * load * own) + 4).astype(np.int64)


def _counts_up_to(most: float) -> Ints:
    counts = [1]
    while counts[-1] < most:
        step = 1 if counts[-1] < _EVERY_COUNT_UP_TO else round(counts[-1] * (_THEN_TIMES - 1))
        counts.append(counts[-1] + step)
    return np.array(counts)


def _between(table: Floats, row: Floats, column: Floats, period: Ints) -> Floats:
    """A table by [row, column, period], read in a straight line between rows and columns."""
    found: Floats | float = 0.0
    for at_row, of_row in _neighbours(row, table.shape[0]):
        for at_column, of_column in _neighbours(column, table.shape[1]):
            found = found + of_row * of_column * table[at_row, at_column, period]
    return np.asarray(found)


def _neighbours(place: Floats, size: int) -> list[tuple[Ints, Floats]]:
    below = np.floor(place).astype(np.int64)
    return [(below, 1 - (place - below)), (np.minimum(below + 1, size - 1), place - below)]
