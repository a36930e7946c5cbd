"""Real calls, and what a plan would have done for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from watchbill.demand.driving import ON_TIME, Scarcity, in_service
from watchbill.plans.capacity import until_empty
from watchbill.plans.standard import Measure
from watchbill.queues.replay import replay_calls
from watchbill.stations.replay import AtStations, drives_from_stations
from watchbill.week import WEEK_MINUTES, Flags, Floats, Ints, ratio

_WARM_UP_MINUTES = 12 * 60


@dataclass(frozen=True)
class Calls:
    """One entry a call. Times are in minutes, and arrivals count from a Monday 00:00."""

    arrival: Floats
    service: Floats
    rank: Ints  # priority class
    patience: Floats  # infinite where nobody hangs up
    # With measured driving, as in `Driving`.
    handling: Floats | None = None
    drive: Floats | None = None
    scarcity: Scarcity | None = None
    # With stations: its point of the geography, and how far its drive strayed from the usual.
    point: Ints | None = None
    error: Floats | None = None
    # Where a call that took several units has an entry for each, the one that is judged.
    is_first: Flags | None = None

    def take(self, keep: Flags | Ints) -> "Calls":
        """Only the calls that `keep` flags, or lists."""
        kept: dict[str, Any] = {
            name: column[keep]
            for name, column in vars(self).items()
            if isinstance(column, np.ndarray)
        }
        return replace(self, **kept)

    def to_replay(self, start: float, is_open: Flags, warm_up: float = _WARM_UP_MINUTES) -> "Calls":
        """Those that came while open, in the week from minute `start` or the warm-up before it."""
        first, stop = start - warm_up, start + WEEK_MINUTES
        calls = self.take((self.arrival >= first) & (self.arrival < stop))
        slot = (calls.arrival // (WEEK_MINUTES // len(is_open))).astype(int)
        return calls.take(is_open[slot % len(is_open)])

    def in_seconds(self) -> Floats:
        """Rows of arrival, service time and patience in seconds, exact in floating point.

        In minutes, a call that comes just as another ends might wait.
        """
        return np.round(60.0 * np.stack([self.arrival, self.service, self.patience]), 3)


@dataclass(frozen=True)
class Delivery:
    """What a replay did with each call that came while the service was open."""

    calls: Calls
    wait: Floats  # minutes
    sent: Flags  # to the second provider
    hung_up: Flags
    stretch: Floats  # of its drive, for the units that were free

    def outcomes(self, measure: Measure) -> tuple[Floats, Floats]:
        """The arrival of each call that the measure is about, and its part in the measure.

        That part is the minutes waited for a mean wait, and otherwise 1 for a miss or 0.
        """
        value: Floats | Flags
        if measure.kind == "mean_wait":
            value = self.wait
        elif measure.scene_minutes:
            value = self.hung_up | self._late_on_scene(measure, self.wait, self.stretch)
        elif measure.kind == "delayed":
            # A call that is sent on counts as delayed only where no wait at all is allowed.
            lost = self.hung_up | (self.sent & (not measure.within_minutes))
            value = lost | (self.wait > measure.within_minutes + 1e-9)
        else:
            value = self.sent if measure.kind == "overflow" else self.hung_up
        about = self._about(measure)
        return self.calls.arrival[about], value[about].astype(float)

    def unavoidable(self, measure: Measure) -> Floats:
        """For each call that the measure is about, 1 if it is late even with ample units, or 0."""
        if not measure.scene_minutes:
            return np.zeros(self._about(measure).sum())
        return self._late_on_scene(measure, 0.0, 1.0)[self._about(measure)].astype(float)

    def _about(self, measure: Measure) -> Flags:
        """Which calls the measure is about: those of its class, or else all.

        Of a call's several units, only the first counts.
        """
        in_class = (self.calls.rank == measure.rank) | (measure.rank is None)
        return in_class if self.calls.is_first is None else in_class & self.calls.is_first

    def _late_on_scene(
        self, measure: Measure, wait: Floats | float, stretch: Floats | float
    ) -> Flags:
        """Which calls are late after `wait` minutes, and a drive `stretch` times as long."""
        calls = self.calls
        assert calls.handling is not None and calls.drive is not None
        allowed = np.array(measure.scene_minutes)[calls.rank]
        return calls.handling + wait + stretch * calls.drive > allowed + ON_TIME


def deliver(
    calls: Calls,
    start: float,
    units: Ints,
    is_open: Flags,
    overflow: Sequence[bool],
    stations: AtStations | None = None,
) -> Delivery:
    """Replay the week from minute `start` against `units` by slot, after some hours of warm-up.

    `overflow` says for each class whether it goes to a second provider.
    """
    slot = WEEK_MINUTES // len(units)
    calls = calls.to_replay(start, is_open)
    arrival, service, patience = calls.in_seconds()
    staff = until_empty(units, is_open)
    played = replay_calls(
        arrival,
        service,
        staff,
        step=60 * slot,
        classes=calls.rank,
        patience=patience,
        overflow=overflow,
    )
    sent = played.lost & np.array(overflow)[calls.rank]
    hung_up = played.lost & ~sent
    stretch = np.ones(len(arrival))
    served = ~played.lost & np.isfinite(played.wait)
    began = arrival + np.where(served, played.wait, 0)
    if stations:
        drive, least = _drives(calls, began / 60, served, units, stations)
        calls, stretch = replace(calls, drive=least), np.where(served, drive / least, 1.0)
    elif calls.scarcity:  # with few units free, the nearest is further away
        on_duty = staff[(began // (60 * slot)).astype(int) % len(staff)]
        free = on_duty - in_service(began, np.where(served, service, 0), began)
        # A call that had to wait found no unit free.
        stretch = calls.scarcity.stretch(np.where(played.wait == 0, free, 0), sent)
    counted = calls.arrival >= start
    wait = played.wait[counted] / 60
    return Delivery(calls.take(counted), wait, sent[counted], hung_up[counted], stretch[counted])


def _drives(
    calls: Calls, began: Floats, served: Flags, units: Ints, stations: AtStations
) -> tuple[Floats, Floats]:
    """Each call's drive from the stations as they are staffed, and as if each had all it may."""
    assert calls.point is not None and calls.error is not None
    on_shift = stations.on_shift
    away = 1 - ratio(units, on_shift.sum(axis=0), 1.0).clip(max=1)
    ample = stations.ample[:, None].repeat(len(units), axis=1)
    of_calls = (stations.geography, calls.point, calls.error, began, calls.service * served)
    return drives_from_stations(*of_calls, on_shift, away), drives_from_stations(
        *of_calls, ample, away
    )
