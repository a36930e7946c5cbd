"""Many futures for a fleet, each pieced together from stretches of its own log.

The log is put on a clock that counts expected failures. A stretch of that clock keeps its bursts,
its swings and its repair times, and is played at the pace that the forecast gives. Times are days.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from watchbill.reliability.levels import scatter
from watchbill.week import Floats, Ints, ratio

_STRETCH_DAYS = (1, 7, 28)
_HALF_LIFE_DAYS = 180  # of a stretch's weight, where the level wanders: a judgement
_BURSTY = 1.2  # variance over mean; less would hardly move a spare
_FAILURES_IN_ALL = 1_200_000
_FUTURES = (4, 2000)
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Pace:
    """Expected failures by [site, interval]."""

    edges: Floats
    expected: Floats

    @property
    def so_far(self) -> Floats:
        return np.append(0.0, self.expected.sum(axis=0).cumsum())

    def clock(self, t: Floats) -> Floats:
        return np.interp(t, self.edges, self.so_far)

    def time(self, clock: Floats) -> Floats:
        return np.interp(clock, self.so_far, self.edges)

    def shares(self, t: Floats, site: Ints) -> Floats:
        at = (np.searchsorted(self.edges, t, "right") - 1).clip(0, len(self.edges) - 2)
        return ratio(self.expected[site, at], self.expected.sum(axis=0)[at])


@dataclass(frozen=True)
class Bursts:
    """Variance over mean of the failures in a day, a week and four weeks; 1 unless clearly more."""

    dispersion: tuple[float, ...]

    @property
    def found(self) -> bool:
        return max(self.dispersion) > _BURSTY

    @property
    def stretch_days(self) -> int:
        """Longer stretches add nothing to the scatter, and would leave less to choose from."""
        return _STRETCH_DAYS[int(np.argmax(self.dispersion))]


def find_bursts(past: Pace, t: Floats) -> Bursts:
    clock, total, found = past.clock(t), past.so_far[-1], [1.0]
    for days in _STRETCH_DAYS:
        bins = int(total / _stretch(past, days))
        counts = np.histogram(clock, max(bins, 1), (0, total))[0].astype(float)
        # Counts that come in batches are too skewed for the plain test, so they count in batches.
        batches = counts / found[-1]
        more = scatter(batches, np.full(len(counts), batches.mean())) if bins >= 6 else 1.0
        found.append(found[-1] * more)
    return Bursts(tuple(found[1:]))


@dataclass(frozen=True)
class Drawn:
    """One entry a failure to come."""

    futures: int
    future: Ints
    t: Floats
    site: Ints
    like: Ints  # the failure of the log that it repeats


def draw_futures(
    past: Pace, t: Floats, site: Ints, coming: Pace, bursts: Bursts, doubt: Floats
) -> Drawn:
    """`t` is sorted. `doubt` is the standard deviation of each coming interval's log level."""
    random, total = np.random.default_rng(0), past.so_far[-1]
    futures = int(np.clip(_FAILURES_IN_ALL // max(coming.so_far[-1], 1), *_FUTURES))
    clock, length = past.clock(t), min(_stretch(past, bursts.stretch_days), total / 2)
    points = ndtri((np.arange(futures) + 0.5) / futures)
    levels = np.exp(np.outer(points / points.std(), doubt))
    due = np.pad(
        (levels / levels.mean(axis=0) * coming.expected.sum(0)).cumsum(1), ((0, 0), (1, 0))
    )

    grid = np.linspace(0, total, 2049)
    wanders = bursts.stretch_days > _STRETCH_DAYS[0]
    weight = 0.5 ** ((past.edges[-1] - past.time(grid)) / _HALF_LIFE_DAYS * wanders)
    shares, round_twice = np.append(0, weight[1:].cumsum()), np.append(clock, clock + total)

    def stretch_at(places: Floats) -> tuple[Floats, Ints, Ints]:
        begins = (np.interp(places * shares[-1], shares, grid) - length / 2) % total
        return (
            begins,
            np.searchsorted(round_twice, begins),
            np.searchsorted(round_twice, begins + length),
        )

    # The forecast sets the mean, so a stretch lasts for as long as its usual failures would.
    _, first, stop = stretch_at((np.arange(8192) + 0.5) / 8192)
    usual = max(float((stop - first).mean()), 1e-3 * length)
    stretches = int(due[:, -1].max() / usual) + 1
    # Each stretch's futures share the log out evenly, so that the months differ little by chance.
    places = random.permuted(np.tile(np.arange(futures), (stretches, 1)), axis=1) / futures
    begins, first, stop = stretch_at(
        ((places + _GOLDEN * np.arange(stretches)[:, None]) % 1).T.ravel()
    )
    stretch = np.arange(len(begins)).repeat(stop - first)
    like = np.arange(len(stretch)) - np.append(0, (stop - first).cumsum())[stretch] + first[stretch]
    future = stretch // stretches
    at = ((round_twice[like] - begins[stretch]) / length + stretch % stretches) * usual
    # One interpolation serves all the futures, laid end to end.
    apart = due.max() + 2 * usual
    offsets = apart * np.arange(futures)[:, None]
    kept = at < due[future, -1]
    future, like, at, stretch = (own[kept] for own in (future, like % len(t), at, stretch))
    when = np.interp(at + apart * future, (due + offsets).ravel(), np.tile(coming.edges, futures))
    where = _sites(site[like], stretch, past, t[like], coming, when)
    return Drawn(futures, future, when, where, like)


def _stretch(past: Pace, days: int) -> float:
    """So many days on the clock, at the pace of the log's last year."""
    since = max(past.edges[0], past.edges[-1] - 365)
    recent = (past.so_far[-1] - past.clock(np.array([since]))[0]) / (past.edges[-1] - since)
    return days * float(recent or past.so_far[-1] / np.ptp(past.edges))


def _sites(site: Ints, stretch: Ints, past: Pace, then: Floats, coming: Pace, when: Floats) -> Ints:
    """A site that has shrunk hands some of its bursts, whole, to those that have grown."""
    sites = len(coming.expected)
    if sites == 1:
        return site
    lots = np.random.default_rng(1).random((2, 1 << 16))[:, (stretch * sites + site) % (1 << 16)]
    moves = np.flatnonzero(lots[0] * past.shares(then, site) >= coming.shares(when, site))
    site, shares, months = site.copy(), [], []
    for pace, times in ((past, then), (coming, when)):
        edges = np.append(pace.edges[:-1:30], pace.edges[-1])
        sums = np.add.reduceat(pace.expected, np.arange(0, pace.expected.shape[1], 30), axis=1)
        shares.append(ratio(sums, sums.sum(axis=0)))
        months.append((np.searchsorted(edges, times[moves], "right") - 1).clip(0, len(edges) - 2))
    pairs = months[0] * shares[1].shape[1] + months[1]
    order = np.argsort(pairs, kind="stable")
    known, firsts = np.unique(pairs[order], return_index=True)
    for pair, own in zip(known, np.split(moves[order], firsts[1:]), strict=False):
        before, now = divmod(pair, shares[1].shape[1])
        grown = (shares[1][:, now] - shares[0][:, before]).clip(0) + 1e-9 * shares[1][:, now]
        site[own] = np.searchsorted(grown.cumsum(), lots[1, own] * grown.sum()).clip(max=sites - 1)
    return site
