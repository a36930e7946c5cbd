"""Real calls, and what a plan would have done for them."""

from dataclasses import dataclass, fields

import numpy as np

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

    def take(self, keep: Flags) -> "Calls":
        return Calls(*(getattr(self, column.name)[keep] for column in fields(self)))


@dataclass(frozen=True)
class Delivery:
    """One entry a call that came while open."""

    calls: Calls
    wait: Floats
    lost: Flags
    overflow: bool  # whether the lost went to the second provider, or hung up

    def outcomes(self, measure: Measure) -> tuple[Floats, Floats]:
        """The arrival of each call that the measure is about, and its part in the measure."""
        about = (
            np.ones(len(self.wait), bool)
            if measure.rank is None
            else self.calls.rank == measure.rank
        )
        if measure.kind == "mean_wait":
            value = self.wait
        elif measure.kind == "delayed":
            value = (self.lost | (self.wait > measure.within_minutes + 1e-9)).astype(float)
        else:
            value = (self.lost & (self.overflow == (measure.kind == "overflow"))).astype(float)
        return self.calls.arrival[about], value[about]


def deliver(calls: Calls, start: float, units: Ints, is_open: Flags, overflow: bool) -> Delivery:
    """Replay the week from minute `start`, after the hours before it as a warm-up."""
    slot = WEEK_MINUTES // len(units)
    in_week = (calls.arrival >= start - _WARM_UP_MINUTES) & (calls.arrival < start + WEEK_MINUTES)
    calls = calls.take(in_week)
    calls = calls.take(is_open[(calls.arrival // slot).astype(int) % len(units)])
    # Whole seconds are exact in floating point, so a call that comes as another ends never waits.
    arrival, service, patience = (
        np.round(60 * minutes, 3) for minutes in (calls.arrival, calls.service, calls.patience)
    )
    played = replay_calls(
        arrival,
        service,
        until_empty(units, is_open),
        step=60 * slot,
        classes=calls.rank,
        patience=patience,
        overflow=overflow,
    )
    counted = calls.arrival >= start
    return Delivery(calls.take(counted), played.wait[counted] / 60, played.lost[counted], overflow)
