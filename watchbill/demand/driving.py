"""The time from a call to its scene, apart from any wait for a free unit. Times are in minutes.

It has two parts: handling, from the call to the dispatch of a unit that is free, and the drive.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.stats import f as f_law
from scipy.stats import rankdata

from watchbill.queues.deadlines import Deadline, stretches
from watchbill.week import DAY_MINUTES, Flags, Floats, Ints, ratio

PERIODS = 8  # of a day: three hours hold a rush hour, and enough calls
FEWEST_TIMED = 20  # calls; a class with fewer borrows those of all the classes
_NEAR_MINUTES = 60  # within which the same units are taken to be on duty
_SIGNIFICANT, _Z_SIGNIFICANT = 0.01, 2.33  # one in a hundred logs shows an effect that it lacks
_STEEPEST = 0.5  # the square-root law: distance to the nearest of n units falls as their root
ON_TIME = 1e-9  # a call that arrives on the very second is in time


@dataclass(frozen=True)
class Trips:
    """A log's calls, one entry each. Arrivals count from a midnight."""

    arrival: Floats
    wait: Floats  # until dispatch
    service: Floats
    drive: Floats  # NaN where the scene time is missing or impossible
    rank: Ints
    sent: Flags  # a second provider served it
    used: Flags  # false on a day that the history leaves out


@dataclass(frozen=True)
class Scarcity:
    """How much longer a drive takes than when the log's usual number of units is free."""

    usual_free: int = 1
    exponent: float = 0.0
    sent: float = 1.0  # for a second provider

    def stretch(self, free: Ints, sent: Flags | bool = False) -> Floats:
        """Never under 1: the log cannot show what more units than it had would do."""
        own = (free.clip(1, self.usual_free) / self.usual_free) ** -self.exponent
        return np.where(sent, self.sent, own)


@dataclass(frozen=True)
class Driving:
    """One entry for each call of the log. Drives are as with the usual number of units free."""

    handling: Floats
    drive: Floats
    rank: Ints
    period: Ints
    timed: Flags  # the calls that stand for all; the others hold a like call's times
    scarcity: Scarcity = field(default_factory=Scarcity)
    _known: dict = field(default_factory=dict, repr=False, compare=False)

    def sample(self, rank: int) -> Flags:
        return _sample(self.timed, self.rank, rank)

    def weights(self, rank: int) -> Floats:
        """[period, call of the sample]: a period's own calls count as far as periods differ."""
        if ("weights", rank) not in self._known:
            own = self.sample(rank)
            inside = self.period[own] == np.arange(PERIODS)[:, None]
            counts = inside.sum(axis=1, keepdims=True)
            trust = _trust((self.handling + self.drive)[own], inside)[:, None]
            self._known["weights", rank] = trust * ratio(inside, counts) + (1 - trust) / own.sum()
        return self._known["weights", rank]

    def varies_by_hour(self, rank: int) -> bool:
        return bool(np.ptp(self.weights(rank), axis=0).any())

    def late(self, rank: int, within: float, stretch: float = 1, handling: bool = True) -> Floats:
        """By period, the share late of calls that do not wait."""
        return self.weights(rank) @ (self._spare(rank, within, stretch, handling) < 0)

    def deadline(self, rank: int, within: float, overflows: bool) -> Deadline:
        if (key := (rank, within, overflows)) not in self._known:
            free = np.arange(self.scarcity.usual_free + 1)
            longer = self.scarcity.stretch(free, (free == 0) & overflows)
            late = np.array([self.late(rank, within, own) for own in longer]).T
            spare = self._spare(rank, within, longer[0]) - np.where(overflows, np.inf, 0)
            waiting = stretches(spare, self.weights(rank))
            self._known[key] = Deadline(late - self.late(rank, within)[:, None], *waiting)
        return self._known[key]

    def _spare(self, rank: int, within: float, stretch: float, handling: bool = True) -> Floats:
        own = self.sample(rank)
        return within + ON_TIME - handling * self.handling[own] - stretch * self.drive[own]


def period_of(minute: Floats | Ints) -> Ints:
    return (minute % DAY_MINUTES // (DAY_MINUTES // PERIODS)).astype(np.int64)


def in_service(starts: Floats, lengths: Floats, at: Floats) -> Ints:
    """Calls that began before each moment and have not ended by it."""
    starts, ends = starts[lengths > 0], (starts + lengths)[lengths > 0]
    return np.searchsorted(np.sort(starts), at) - np.searchsorted(np.sort(ends), at, "right")


def fit_driving(trips: Trips) -> Driving | None:
    """None with too few scene times to go by."""
    timed = trips.used & ~np.isnan(trips.drive)
    if timed.sum() < FEWEST_TIMED:
        return None
    start = trips.arrival + trips.wait
    busy = in_service(start, trips.service, start)
    # The log has no roster. The most that it ever has out at an hour of the day stands for it.
    hour, on_duty = (start // 60 % 24).astype(np.int64), np.ones(24, np.int64)
    np.maximum.at(on_duty, hour[trips.used], busy[trips.used] + 1)
    free = on_duty[hour] - busy
    scarcity = _scarcity(trips, free, hour, timed & (trips.drive > 0))
    handling = _handling(trips, timed, _found_a_unit(trips, start, busy))
    drive = trips.drive / scarcity.stretch(free, trips.sent)
    random = np.random.default_rng(2)
    for rank in np.unique(trips.rank):
        unknown = np.isnan(drive) & (trips.rank == rank)
        like = random.choice(np.flatnonzero(_sample(timed, trips.rank, rank)), unknown.sum())
        handling[unknown], drive[unknown] = handling[like], drive[like]
    return Driving(handling, drive, trips.rank, period_of(trips.arrival), timed, scarcity)


def _sample(among: Flags, ranks: Ints, rank: int) -> Flags:
    own = among & (ranks == rank)
    return own if own.sum() >= FEWEST_TIMED else among


def _found_a_unit(trips: Trips, start: Floats, busy: Ints) -> Flags:
    """Calls that came with fewer in hand than were served at once, both just before and after."""
    in_hand = in_service(trips.arrival, trips.wait + trips.service, trips.arrival)
    first = np.floor(trips.arrival.min()) - 1
    minute, began = ((times - first).astype(np.int64) for times in (trips.arrival, start))
    most = np.zeros(began.max() + 1, np.int64)
    np.maximum.at(most, began, busy + 1)
    reach, half = _NEAR_MINUTES + 1, _NEAR_MINUTES // 2
    before = maximum_filter1d(most, reach, mode="constant", origin=half)[minute - 1]
    after = maximum_filter1d(most, reach, mode="constant", origin=-half)[minute]
    return (in_hand == 0) | (in_hand < np.minimum(before, after))


def _handling(trips: Trips, timed: Flags, found_a_unit: Flags) -> Floats:
    """A call that may have queued takes the like percentile of those that did not."""
    handling = trips.wait.copy()
    plain = timed & found_a_unit
    for rank in np.unique(trips.rank):
        doubtful = ~found_a_unit & ~np.isnan(trips.drive) & (trips.rank == rank)
        known = trips.wait[_sample(plain, trips.rank, rank)]
        if doubtful.any() and len(known):
            shares = (rankdata(trips.wait[doubtful]) - 0.5) / doubtful.sum()
            like = np.quantile(known, shares, method="inverted_cdf")
            handling[doubtful] = np.minimum(handling[doubtful], like)
    return handling


def _scarcity(trips: Trips, free: Ints, hour: Ints, driven: Flags) -> Scarcity:
    """Drives are compared within a class and an hour of the day, so that traffic is no part."""
    own = driven & ~trips.sent
    if own.sum() < FEWEST_TIMED:
        return Scarcity()
    usual, group = max(1, int(np.median(free[own]))), trips.rank * 24 + hour
    logs = np.log(np.where(driven, trips.drive, 1))
    logs = logs.clip(*np.quantile(logs[driven], [0.02, 0.98]))
    fewer = -np.log(free.clip(1, usual) / usual)
    exponent = min(_effect(fewer[own], logs[own], group[own]), _STEEPEST)
    logs -= exponent * fewer * ~trips.sent
    sent = _effect(trips.sent[driven].astype(float), logs[driven], group[driven])
    return Scarcity(usual if exponent else 1, exponent, float(np.exp(sent)))


def _effect(cause: Floats, logs: Floats, group: Ints) -> float:
    """The slope within groups, shrunk by its own noise; 0 unless it is clearly above that."""
    counts = np.bincount(group)
    x, y = (own - ratio(np.bincount(group, own), counts)[group] for own in (cause, logs))
    if x @ x < 1e-9 or y @ y < 1e-9:
        return 0.0
    slope = x @ y / (x @ x)
    z = slope * (x @ x) / max(np.sqrt(((x * (y - slope * x)) ** 2).sum()), 1e-12)
    return float(slope * (1 - 1 / z**2)) if z > _Z_SIGNIFICANT else 0.0


def _trust(times: Floats, inside: Flags) -> Floats:
    """By period, the weight of its own calls, from an analysis of variance of the ranks."""
    order, counts = rankdata(times), inside.sum(axis=1)
    means, groups = ratio(inside @ order, counts), np.count_nonzero(counts)
    if groups < 2 or not np.ptp(order):
        return np.zeros(PERIODS)
    between = counts @ (means - order.mean()) ** 2 / (groups - 1)
    within = max(((order - means @ inside) ** 2).sum() / (len(order) - groups), 1e-9)
    if f_law.sf(between / within, groups - 1, len(order) - groups) > _SIGNIFICANT:
        return np.zeros(PERIODS)
    return counts / (counts + len(order) / groups * within / (between - within))
