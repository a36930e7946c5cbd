"""The time from a call to its scene, apart from any wait for a free unit. Times are in minutes.

It has two parts: handling, from the call to the dispatch of a unit that is free, and the drive.
"""

from dataclasses import dataclass, field

import numpy as np
import scipy  # which loads each of its parts on first use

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
    """A log's calls, one entry each. Times are in minutes, and arrivals count from a midnight."""

    arrival: Floats
    wait: Floats  # until dispatch
    service: Floats
    drive: Floats  # NaN where the scene time is missing or impossible
    rank: Ints  # its priority class, from 0
    sent: Flags  # a second provider served it
    used: Flags  # false on a day that the history leaves out


@dataclass(frozen=True)
class Scarcity:
    """How much longer a drive takes than when the log's usual number of units is free."""

    usual_free: int = 1
    exponent: float = 0.0
    sent: float = 1.0  # for a second provider

    def stretch(self, free: Ints, sent: Flags | bool = False) -> Floats:
        """The factor on a drive with `free` units free: (free / usual_free) ** -exponent.

        It is never under 1, as the log cannot show what more units than it had would do. A call
        that is `sent` to a second provider has that provider's factor.
        """
        by_free_units = (free.clip(1, self.usual_free) / self.usual_free) ** -self.exponent
        return np.where(sent, self.sent, by_free_units)


@dataclass(frozen=True)
class Driving:
    """Each logged call's handling and drive in minutes, as with the usual number of units free."""

    handling: Floats
    drive: Floats
    rank: Ints
    period: Ints
    timed: Flags  # the calls that stand for all; the others hold a like call's times
    scarcity: Scarcity = field(default_factory=Scarcity)
    _cache: dict = field(default_factory=dict, repr=False, compare=False)

    def sample(self, rank: int) -> Flags:
        """The timed calls that stand for the priority class `rank`: its own, or all if too few."""
        return _class_sample(self.timed, self.rank, rank)

    def weights(self, rank: int) -> Floats:
        """The weight of each call of a class's sample in each period of the day: [period, call].

        A row sums to 1. A period's own calls count for more, as far as periods differ.
        """
        key = ("weights", rank)
        if key not in self._cache:
            sample = self.sample(rank)
            inside = self.period[sample] == np.arange(PERIODS)[:, None]
            counts = inside.sum(axis=1, keepdims=True)
            trust = _period_credibility((self.handling + self.drive)[sample], inside)[:, None]
            self._cache[key] = trust * ratio(inside, counts) + (1 - trust) / sample.sum()
        return self._cache[key]

    def varies_by_hour(self, rank: int) -> bool:
        """Whether the class's times to the scene differ between the periods of the day."""
        return bool(np.ptp(self.weights(rank), axis=0).any())

    def late(self, rank: int, within: float, stretch: float = 1, handling: bool = True) -> Floats:
        """By period of the day, the share of a class that miss `within` minutes with no wait.

        `stretch` multiplies the drives. Without `handling`, only the drive counts.
        """
        return self.weights(rank) @ (self._spare_minutes(rank, within, stretch, handling) < 0)

    def deadline(self, rank: int, within: float, overflows: bool) -> Deadline:
        """What a lack of free units, or a wait, adds to a class's chance of missing `within`.

        With `overflows`, a call that finds no unit free goes to the second provider at once.
        """
        key = (rank, within, overflows)
        if key not in self._cache:
            free = np.arange(self.scarcity.usual_free + 1)
            factors = self.scarcity.stretch(free, (free == 0) & overflows)
            late = np.array([self.late(rank, within, factor) for factor in factors]).T
            spare = self._spare_minutes(rank, within, factors[0])
            if overflows:  # no call waits, and a negative time to spare leaves it out of `mass`
                spare = spare - np.inf
            mass, place = stretches(spare, self.weights(rank))
            self._cache[key] = Deadline(late - self.late(rank, within)[:, None], mass, place)
        return self._cache[key]

    def _spare_minutes(
        self, rank: int, within: float, stretch: float, handling: bool = True
    ) -> Floats:
        """How long each call of a class's sample could wait, and still be on scene in time."""
        sample = self.sample(rank)
        handling_minutes = self.handling[sample] if handling else 0.0
        return within + ON_TIME - handling_minutes - stretch * self.drive[sample]


def period_of(minute: Floats | Ints) -> Ints:
    """The period of the day, from 0 to PERIODS - 1, of minutes that count from a midnight."""
    return (minute % DAY_MINUTES // (DAY_MINUTES // PERIODS)).astype(np.int64)


def in_service(starts: Floats, lengths: Floats, at: Floats) -> Ints:
    """How many calls began before each of the moments `at`, and have not ended by it."""
    starts, ends = starts[lengths > 0], (starts + lengths)[lengths > 0]
    return np.searchsorted(np.sort(starts), at) - np.searchsorted(np.sort(ends), at, "right")


def fit_driving(trips: Trips) -> Driving | None:
    """Split each call's time to the scene into handling and a drive, free of the log's queueing.

    A call with no scene time gets the times of a random one of its class. Gives None with too few
    scene times to go by.
    """
    timed = trips.used & ~np.isnan(trips.drive)
    if timed.sum() < FEWEST_TIMED:
        return None
    start = trips.arrival + trips.wait
    busy = in_service(start, trips.service, start)
    # The log has no roster, so the most units ever busy in each hour of the day count as on duty.
    hour = (start // 60 % 24).astype(np.int64)
    on_duty = np.ones(24, np.int64)
    np.maximum.at(on_duty, hour[trips.used], busy[trips.used] + 1)
    free = on_duty[hour] - busy
    scarcity = _fit_scarcity(trips, free, hour, timed & (trips.drive > 0))
    handling = _handling_minutes(trips, timed, _found_a_unit(trips, start, busy))
    drive = trips.drive / scarcity.stretch(free, trips.sent)
    random = np.random.default_rng(2)
    for rank in np.unique(trips.rank):
        untimed = np.isnan(drive) & (trips.rank == rank)
        donors = random.choice(
            np.flatnonzero(_class_sample(timed, trips.rank, rank)), untimed.sum()
        )
        handling[untimed], drive[untimed] = handling[donors], drive[donors]
    return Driving(handling, drive, trips.rank, period_of(trips.arrival), timed, scarcity)


def _class_sample(among: Flags, ranks: Ints, rank: int) -> Flags:
    """The calls `among` these that are of the class `rank`, or all of them if those are too few."""
    of_class = among & (ranks == rank)
    return of_class if of_class.sum() >= FEWEST_TIMED else among


def _found_a_unit(trips: Trips, start: Floats, busy: Ints) -> Flags:
    """Which calls surely found a unit free.

    Such a call came with none in hand, or with fewer than the most that were served at once, both
    in the _NEAR_MINUTES before it and in those after. `start` is each call's dispatch, and `busy`
    the number in service then.
    """
    in_hand = in_service(trips.arrival, trips.wait + trips.service, trips.arrival)
    origin_minute = np.floor(trips.arrival.min()) - 1
    arrival_minute, start_minute = (
        (times - origin_minute).astype(np.int64) for times in (trips.arrival, start)
    )
    most_served = np.zeros(start_minute.max() + 1, np.int64)
    np.maximum.at(most_served, start_minute, busy + 1)
    reach, half = _NEAR_MINUTES + 1, _NEAR_MINUTES // 2
    before = scipy.ndimage.maximum_filter1d(most_served, reach, mode="constant", origin=half)[
        arrival_minute - 1
    ]
    after = scipy.ndimage.maximum_filter1d(most_served, reach, mode="constant", origin=-half)[
        arrival_minute
    ]
    return (in_hand == 0) | (in_hand < np.minimum(before, after))


def _handling_minutes(trips: Trips, timed: Flags, found_a_unit: Flags) -> Floats:
    """Each call's minutes of handling: its wait for dispatch, less any queueing for a unit.

    The wait of a call that may have queued is capped at the same percentile of the waits of its
    class's calls that found a unit.
    """
    handling = trips.wait.copy()
    unqueued = timed & found_a_unit
    for rank in np.unique(trips.rank):
        doubtful = ~found_a_unit & ~np.isnan(trips.drive) & (trips.rank == rank)
        unqueued_waits = trips.wait[_class_sample(unqueued, trips.rank, rank)]
        if doubtful.any() and len(unqueued_waits):
            shares = (scipy.stats.rankdata(trips.wait[doubtful]) - 0.5) / doubtful.sum()
            same_percentile = np.quantile(unqueued_waits, shares, method="inverted_cdf")
            handling[doubtful] = np.minimum(handling[doubtful], same_percentile)
    return handling


def _fit_scarcity(trips: Trips, free: Ints, hour: Ints, driven: Flags) -> Scarcity:
    """Estimate how drives lengthen as units run out, by regressing log drive on log units free.

    By call, `free` is the units free at dispatch, `hour` the hour of the day, and `driven` whether
    its drive counts. Drives are compared within a class and an hour, which takes out traffic.
    """
    by_our_units = driven & ~trips.sent
    if by_our_units.sum() < FEWEST_TIMED:
        return Scarcity()
    usual = max(1, int(np.median(free[by_our_units])))
    group = trips.rank * 24 + hour
    logs = np.log(np.where(driven, trips.drive, 1))
    # The extremes are capped, so that a few wild drives cannot set the slope.
    logs = logs.clip(*np.quantile(logs[driven], [0.02, 0.98]))
    log_scarcity = -np.log(free.clip(1, usual) / usual)
    exponent = min(
        _shrunk_slope(log_scarcity[by_our_units], logs[by_our_units], group[by_our_units]),
        _STEEPEST,
    )
    logs -= exponent * log_scarcity * ~trips.sent
    log_sent_factor = _shrunk_slope(trips.sent[driven].astype(float), logs[driven], group[driven])
    return Scarcity(usual if exponent else 1, exponent, float(np.exp(log_sent_factor)))


def _shrunk_slope(cause: Floats, logs: Floats, group: Ints) -> float:
    """The slope of `logs` on `cause` within groups, shrunk by its noise.

    It is 0 unless it is significantly positive.
    """
    counts = np.bincount(group)
    x, y = (values - ratio(np.bincount(group, values), counts)[group] for values in (cause, logs))
    if x @ x < 1e-9 or y @ y < 1e-9:
        return 0.0
    slope = x @ y / (x @ x)
    # White's standard error, which does not assume that all drives scatter alike.
    z = slope * (x @ x) / max(np.sqrt(((x * (y - slope * x)) ** 2).sum()), 1e-12)
    return float(slope * (1 - 1 / z**2)) if z > _Z_SIGNIFICANT else 0.0


def _period_credibility(times: Floats, inside: Flags) -> Floats:
    """By period, how far its own calls count against the whole day's, from 0 to 1.

    This is the credibility weight from an analysis of variance of the ranks of `times`, and 0
    unless periods clearly differ. `inside` is by [period, call].
    """
    ranks = scipy.stats.rankdata(times)
    counts = inside.sum(axis=1)
    means = ratio(inside @ ranks, counts)
    groups = np.count_nonzero(counts)
    if groups < 2 or not np.ptp(ranks):
        return np.zeros(PERIODS)
    between = counts @ (means - ranks.mean()) ** 2 / (groups - 1)
    within = max(((ranks - means @ inside) ** 2).sum() / (len(ranks) - groups), 1e-9)
    if scipy.stats.f.sf(between / within, groups - 1, len(ranks) - groups) > _SIGNIFICANT:
        return np.zeros(PERIODS)
    return counts / (counts + len(ranks) / groups * within / (between - within))
