"""How often the nearest free unit did not go, by a log that names the station that answered.

Where two stations are about as near, the roads decide. Elsewhere the unit may have been training,
or on a call that the log lacks, or a river may lie between. So the chance of being passed over is
learnt by how much further the next station is, times a factor for each station and point.
"""

from dataclasses import dataclass

import numpy as np

from watchbill.demand.driving import PERIODS, in_service, period_of
from watchbill.stations.places import UNKNOWN, PlacedCalls
from watchbill.week import Flags, Floats, Ints, ratio

# A station's lead is how many times as far the next one is. These are the middles of its classes.
_LEADS = np.array([1.05, 1.2, 1.45, 2.0, 4.0])
_CHOICES_JUDGED = 3
_DOUBT_OF_STATION, _DOUBT_OF_POINT = (
    10,
    2,
)  # calls passed over, which count as much as a factor of 1
_MOST = 0.95


@dataclass(frozen=True)
class Habits:
    by_lead: Floats  # the usual chance of being passed over, for each of _LEADS
    learnt: Floats  # [point, station]: the factor on that

    @classmethod
    def of_a_log_with_no_stations(cls, km: Floats) -> "Habits":
        """The nearest free unit always goes. Such a log's drives hold any detours already."""
        return cls(np.zeros(len(_LEADS)), np.ones_like(km))

    def passed_over(self, km: Floats, order: Ints, is_staffed: Flags) -> Floats | None:
        """The chance by [point, station] that a free station does not go, unless that is none."""
        if not self.by_lead.any():
            return None
        choices = order[is_staffed[order]].reshape(len(order), -1)
        usual = np.zeros_like(km)
        np.put_along_axis(usual, choices, np.interp(_leads(km, choices), _LEADS, self.by_lead), 1)
        return (usual * self.learnt).clip(max=_MOST)


def learn_habits(calls: PlacedCalls, point: Ints, km: Floats) -> Habits:
    """Counts only the times that a station had no call in hand, and no nearer one went."""
    order = np.argsort(km, axis=1, kind="stable")
    leads, stations = _leads(km, order), km.shape[1]
    period = period_of(calls.arrival)
    # A station that never answers in some hours has no unit then.
    is_staffed, is_listed = np.zeros((PERIODS, stations), bool), calls.answered >= 0
    is_staffed[period[is_listed], calls.answered[is_listed]] = True
    is_waiting, chances = calls.answered != UNKNOWN, []
    for choice in range(min(_CHOICES_JUDGED, stations)):
        station = order[point, choice]
        is_free = (
            is_waiting
            & is_staffed[period, station]
            & (in_hand(calls, calls.answered, station) == 0)
        )
        is_waiting = is_waiting & (calls.answered != station)
        chances.append(np.stack([point, station, leads[point, choice], is_waiting])[:, is_free])
    at, whose, lead, declined = np.hstack(chances)
    at, whose = at.astype(np.int64), whose.astype(np.int64)

    kind = np.abs(np.log(lead[:, None] / _LEADS)).argmin(axis=1)
    # Five more calls keep a class with few calls near the whole log's share.
    overall = declined.mean() if len(declined) else 0.0
    by_lead = (np.bincount(kind, declined, len(_LEADS)) + 5 * overall) / (
        np.bincount(kind, None, len(_LEADS)) + 5
    )
    expected = np.asarray(np.interp(lead, _LEADS, by_lead))

    def factors(group: Ints, size: int, doubt: float) -> Floats:
        return (np.bincount(group, declined, size) + doubt) / (
            np.bincount(group, expected, size) + doubt
        )

    by_station = factors(whose, stations, _DOUBT_OF_STATION)
    expected = expected * by_station[whose]
    by_point = factors(at * stations + whose, km.size, _DOUBT_OF_POINT).reshape(km.shape)
    # What is usual goes by the middle station, as one across a river is passed over far more.
    middle = float(np.median(by_station[whose])) if len(whose) else 1.0
    return Habits(by_lead * middle, by_station * by_point / middle)


def _leads(km: Floats, choices: Ints) -> Floats:
    """By [point, choice], how many times as far the next choice is."""
    away = np.take_along_axis(km, choices, axis=1).clip(0.01)
    further = np.pad(away[:, 1:], ((0, 0), (0, 1)), constant_values=np.inf)
    return ratio(further, away).clip(max=_LEADS[-1])


def in_hand(calls: PlacedCalls, served_by: Ints, station: Ints) -> Ints:
    """For each call, how many earlier ones the given `station` had in hand when it was sent."""
    sent, counts = calls.arrival + calls.handling, np.zeros(len(station), np.int64)
    for number in np.unique(station):
        its, asking = served_by == number, station == number
        counts[asking] = in_service(sent[its], calls.service[its], sent[asking])
    return counts
