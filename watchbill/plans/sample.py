"""Real calls, and what a plan would have done for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from watchbill.demand.driving import ON_TIME, Scarcity, in_service
from watchbill.plans.capacity import until_empty
from watchbill.plans.standard import Measure
from watchbill.queues.replay import replay_calls
from watchbill.week import WEEK_MINUTES, Flags, Floats, Ints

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

    def take(self, keep: Flags) -> "Calls":
        columns = {name: own for name, own in vars(self).items() if isinstance(own, np.ndarray)}
        return replace(self, **{name: own[keep] for name, own in columns.items()})  # type: ignore[arg-type]


@dataclass(frozen=True)
class Delivery:
    """One entry a call that came while open."""

    calls: Calls
    wait: Floats
    sent: Flags  # to the second provider
    hung_up: Flags
    stretch: Floats  # of its drive, for the units that were free

    def outcomes(self, measure: Measure) -> tuple[Floats, Floats]:
        """The arrival of each call that the measure is about, and its part in the measure."""
        value: Floats | Flags
        if measure.kind == "mean_wait":
            value = self.wait
        elif measure.scene_minutes:
            value = self.hung_up | self._late_on_scene(measure, self.wait, self.stretch)
        elif measure.kind == "delayed":
            lost = self.hung_up | (self.sent & (not measure.within_minutes))
            value = lost | (self.wait > measure.within_minutes + 1e-9)
        else:
            value = self.sent if measure.kind == "overflow" else self.hung_up
        about = self._about(measure)
        return self.calls.arrival[about], value[about].astype(float)

    def unavoidable(self, measure: Measure) -> Floats:
        """Of the same calls, those that ample units would have left late."""
        if not measure.scene_minutes:
            return np.zeros(self._about(measure).sum())
        return self._late_on_scene(measure, 0.0, 1.0)[self._about(measure)].astype(float)

    def _about(self, measure: Measure) -> Flags:
        return (self.calls.rank == measure.rank) | (measure.rank is None)

    def _late_on_scene(
        self, measure: Measure, wait: Floats | float, stretch: Floats | float
    ) -> Flags:
        calls = self.calls
        assert calls.handling is not None and calls.drive is not None
        allowed = np.array(measure.scene_minutes)[calls.rank]
        return calls.handling + wait + stretch * calls.drive > allowed + ON_TIME


def deliver(
    calls: Calls, start: float, units: Ints, is_open: Flags, overflow: Sequence[bool]
) -> Delivery:
    """Replay the week from minute `start`, after the hours before it as a warm-up.

    `overflow` says for each class whether it goes to a second provider.
    """
    slot = WEEK_MINUTES // len(units)
    in_week = (calls.arrival >= start - _WARM_UP_MINUTES) & (calls.arrival < start + WEEK_MINUTES)
    calls = calls.take(in_week)
    calls = calls.take(is_open[(calls.arrival // slot).astype(int) % len(units)])
    # Whole seconds are exact in floating point, so a call that comes as another ends never waits.
    arrival, service, patience = (
        np.round(60 * minutes, 3) for minutes in (calls.arrival, calls.service, calls.patience)
    )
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
    sent, stretch = played.lost & np.array(overflow)[calls.rank], np.ones(len(arrival))
    if calls.scarcity:
        served = ~played.lost & np.isfinite(played.wait)
        began = arrival + np.where(served, played.wait, 0)
        on_duty = staff[(began // (60 * slot)).astype(int) % len(staff)]
        free = on_duty - in_service(began, service * served, began)
        stretch = calls.scarcity.stretch(free * (played.wait == 0), sent)
    counted = calls.arrival >= start
    wait, sent, hung_up = played.wait[counted] / 60, sent[counted], (played.lost & ~sent)[counted]
    return Delivery(calls.take(counted), wait, sent, hung_up, stretch[counted])
