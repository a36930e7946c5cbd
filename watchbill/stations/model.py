"""The evaluator of units that wait at stations.

Any unit can take any call, so the time-dependent chain still gives the chance of waiting. The
hypercube adds how far the others' unit has to drive, at each slot's load. A call that has waited
gets whichever unit comes free, and the chain knows that long drive as its `Demand.driving`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from watchbill.demand.driving import period_of
from watchbill.plans.model import QueueModel, SolvedRuns
from watchbill.plans.standard import Measure
from watchbill.stations.coverage import Coverage, ample_units
from watchbill.stations.replay import AtStations
from watchbill.week import Floats, Ints, by_slot, ratio

_LOAD_STEP = 0.1  # erlangs a unit, between which the late share is read in a straight line


@dataclass(frozen=True, kw_only=True)
class StationModel(QueueModel):
    """Without `placed`, the units of each slot are taken to stand where the ranking wants them."""

    coverage: Coverage
    placed: Ints | None = None  # units on shift by [station, slot], those on a break included
    # Shifts keep their station, so they miss the ranking now and then. This factor on the calls
    # that are late for distance allows for that, until the shifts are placed.
    placing_loss: float = 1.05

    def with_units_at(self, placed: Ints) -> "StationModel":
        return replace(self, placed=placed)

    def units_at_stations(self, units: Ints) -> Ints:
        """By [station, slot], the units on shift when so many are free for calls in each slot."""
        if self.placed is None:
            counts = np.round(units / (1 - self.coverage.away)).astype(np.int64)
            return np.array([self.coverage.first(count) for count in counts]).T
        placed = self.placed.copy()
        # Last week's night shifts may have had more units than this week's.
        for slot in np.flatnonzero(placed.sum(axis=0) < units):
            have = placed[:, slot].sum()
            placed[:, slot] += self.coverage.first(units[slot]) - self.coverage.first(have)
        return placed

    def at_stations(self, units: Ints) -> AtStations:
        ample = ample_units(self.coverage.geography, float(self.slot_loads.max()))
        return AtStations(self.coverage.geography, self.units_at_stations(units), ample)

    def within_room(self, people: Ints) -> Ints:
        room = self.coverage.most_units * (1 - self.coverage.away)
        return np.minimum(people, max(1.0, room)).astype(np.int64)

    def late_with_ample_units(self, measure: Measure, handling: bool = True) -> Floats:
        late = sum(
            self._class_calls[rank] * self._least_late(measure.scene_minutes[rank], handling)
            for rank in self._ranks(measure)
        )
        return ratio(np.asarray(late), self.calls_under(measure))

    def steady_table(self, measure: Measure) -> Floats:
        """As for one pool, plus the calls that are late for distance. It has more columns."""
        table = self._steady_uncorrected(measure)
        width = max(table.shape[1], self._enough_units + 1)
        table = np.pad(table, ((0, 0), (0, width - table.shape[1])), "edge")
        if measure.scene_minutes:
            any_wait = replace(measure, within_minutes=0.0, scene_minutes=(), rank=None)
            waits = self._steady_uncorrected(any_wait)
            waits = np.pad(waits, ((0, 0), (0, width - waits.shape[1])), "edge")
            mix = ratio(self._class_calls, self.calls_under(measure))
            # Each count is slow to place, so those that no slot will get are taken to be alike.
            counts = np.arange(width).clip(max=self._enough_units)[:, None]
            for rank in self._ranks(measure):
                within = measure.scene_minutes[rank]
                near = self.placing_loss * self._beyond_least(counts, 1.0, within)
                far = self._beyond_least_after_waiting(rank, within)[:, None]
                table = table + mix[rank, :, None] * ((1 - waits) * near.T + waits * far)
            table = np.minimum.accumulate(table.clip(max=1), axis=1)
        return self._corrected(measure, table)

    def _late_calls(self, measure: Measure, arriving: Floats, solved: SolvedRuns) -> Floats:
        late = super()._late_calls(measure, arriving, solved)
        if not measure.scene_minutes:
            return late
        level = by_slot(solved.level, self.slot_minutes)[..., 0]  # [run, slot]
        for rank in self._ranks(measure):
            within = measure.scene_minutes[rank]
            waiting, at_once = (
                by_slot(arriving[rank] * chance, self.slot_minutes).sum(axis=-1)
                for chance in (solved.p_delay, 1 - solved.p_delay)
            )
            if self.placed is None:
                near = self.placing_loss * self._beyond_least(solved.units, level, within)
            else:
                near = (
                    self._late_as_placed(solved.units, level, within) - self._least_late(within)
                ).clip(0)
            far = self._beyond_least_after_waiting(rank, within)
            late = late + (at_once * near + waiting * far).mean(axis=0)
        return late

    def _beyond_least(self, units: Ints, level: Floats | float, within: float) -> Floats:
        """The further share late with so many units free for calls. The last axis is the slot."""
        counts, loads = units / (1 - self.coverage.away), level * self.slot_loads
        late = self.coverage.late_by_count(counts, loads, self.periods, within)
        return (late - self._least_late(within)).clip(0)

    def _beyond_least_after_waiting(self, rank: int, within: float) -> Floats:
        """By slot, the further share late of the calls that find no unit, for its distance alone.

        A second provider is taken to be as near as our nearest station.
        """
        assert self.demand.driving
        far = self.demand.driving.late(rank, within)[self.periods]
        return (far - self._least_late(within)).clip(0) * ~self.overflow[rank]

    def _late_as_placed(self, units: Ints, level: Floats, within: float) -> Floats:
        """By [run, slot], the share late of the calls that find a unit free."""
        late, loads = np.ones(level.shape), level * self.slot_loads
        for slots, placed, away in self.placings(units):
            own = loads[:, slots]
            # On a fixed grid, so that plans which share a placing share its evaluation too.
            step = _LOAD_STEP * placed.sum()
            known = step * np.arange(own.min() // step, own.max() // step + 2)
            table = np.array([self.coverage.late_shares(placed, at, away, within) for at in known])
            for slot in slots:
                late[:, slot] = np.interp(loads[:, slot], known, table[:, self.periods[slot]])
        return late

    def placings(self, units: Ints) -> Sequence[tuple[Ints, Ints, float]]:
        """Each different placing: its slots, its units by station, and the share away."""
        placed = self.units_at_stations(units)
        kinds, kind = np.unique(np.vstack([placed, units]), axis=1, return_inverse=True)
        return [
            (np.flatnonzero(kind.ravel() == number), row[:-1], float(1 - row[-1] / row[:-1].sum()))
            for number, row in enumerate(kinds.T)
            if row[-1]
        ]

    def _least_late(self, within: float, handling: bool = True) -> Floats:
        """By slot, the share late if every station had all the units that it may have."""
        if (within, handling) not in self._least:
            late = self.coverage.least_late(self.slot_loads, self.periods, within, handling)
            self._least[within, handling] = late
        return self._least[within, handling]

    @cached_property
    def _least(self) -> dict[tuple[float, bool], Floats]:
        return {}

    @cached_property
    def slot_loads(self) -> Floats:
        return by_slot(self.demand.load, self.slot_minutes).mean(axis=1)

    @cached_property
    def periods(self) -> Ints:
        """The period of the day of each slot."""
        return period_of(np.arange(len(self.capacity.is_open)) * self.slot_minutes)

    @cached_property
    def _enough_units(self) -> int:
        """More units than the busiest slot will get."""
        more_load = max(0.0, self.slot_loads.max() - self.coverage.load)
        return int(1.4 * self.coverage.usual_count + 2 * more_load) + 4
