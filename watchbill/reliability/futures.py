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
_GOLDEN = (5**0.5 - 1) / 2  # steps of this size, modulo 1, spread evenly
_LOTS = 1 << 16
_MONTH_DAYS = 30


@dataclass(frozen=True)
class Pace:
    """The failures expected in each interval, as a clock that counts them."""

    edges: Floats  # in days
    expected: Floats  # [site, interval]

    @property
    def so_far(self) -> Floats:
        """The clock at each edge: the failures expected by then, at all sites."""
        return np.append(0.0, self.expected.sum(axis=0).cumsum())

    def clock(self, days: Floats) -> Floats:
        """The failures expected by each of these times."""
        return np.interp(days, self.edges, self.so_far)

    def time(self, clock: Floats) -> Floats:
        """The time, in days, by which each of these numbers of failures is expected."""
        return np.interp(clock, self.so_far, self.edges)

    def shares(self, days: Floats, site: Ints) -> Floats:
        """For pairs of a time and a site, that site's share of the failures expected then."""
        interval = _interval_of(days, self.edges)
        return ratio(self.expected[site, interval], self.expected.sum(axis=0)[interval])

    def monthly_shares(self, days: Floats) -> tuple[Floats, Ints]:
        """Each site's share by [site, month], and the month of each of `days`.

        The intervals are taken to be days, and a month is 30 of them.
        """
        edges = np.append(self.edges[:-1:_MONTH_DAYS], self.edges[-1])
        firsts = np.arange(0, self.expected.shape[1], _MONTH_DAYS)
        by_month = np.add.reduceat(self.expected, firsts, axis=1)
        return ratio(by_month, by_month.sum(axis=0)), _interval_of(days, edges)


def _interval_of(days: Floats, edges: Floats) -> Ints:
    """The interval between `edges` that holds each time, or else the nearest one."""
    return (np.searchsorted(edges, days, "right") - 1).clip(0, len(edges) - 2)


@dataclass(frozen=True)
class Bursts:
    """Variance over mean of the failures in a day, a week and four weeks; 1 unless clearly more."""

    dispersion: tuple[float, ...]

    @property
    def are_notable(self) -> bool:
        return max(self.dispersion) > _BURSTY

    @property
    def stretch_days(self) -> int:
        """The days in a stretch to resample: the shortest span with the highest dispersion."""
        return _STRETCH_DAYS[int(np.argmax(self.dispersion))]


def find_bursts(past: Pace, failed: Floats) -> Bursts:
    """The dispersion of failures at these times over a day, a week and four weeks.

    It is measured on the clock of the `past` pace, so a trend or season does not count.
    """
    clock, total = past.clock(failed), past.so_far[-1]
    dispersion = 1.0
    by_span = []
    for days in _STRETCH_DAYS:
        bins = int(total / _failures_in(past, days))
        if bins >= 6:
            counts = np.histogram(clock, bins, (0, total))[0].astype(float)
            # Bursts make counts too skewed for `scatter`'s test, so divide out the dispersion of
            # the shorter spans, and test only for what this span adds.
            batches = counts / dispersion
            dispersion *= scatter(batches, np.full(bins, batches.mean()))
        by_span.append(dispersion)
    return Bursts(tuple(by_span))


@dataclass(frozen=True)
class Drawn:
    """The failures of all the futures, one entry each."""

    futures: int
    future: Ints
    day: Floats
    site: Ints
    repeats: Ints  # the failure of the log that it is a copy of


class _Stretches:
    """Stretches of one `length` on a log's clock. Its start follows its end, as in a circle."""

    def __init__(self, past: Pace, failed: Floats, bursts: Bursts) -> None:
        self._total = past.so_far[-1]
        self.length = min(_failures_in(past, bursts.stretch_days), self._total / 2)
        clock = past.clock(failed)
        self.two_laps = np.append(clock, clock + self._total)  # each failure's place on the clock
        self._grid = np.linspace(0, self._total, 2049)
        weight = np.ones(len(self._grid))
        if bursts.stretch_days > _STRETCH_DAYS[0]:  # the level wanders, so the recent counts more
            weight = 0.5 ** ((past.edges[-1] - past.time(self._grid)) / _HALF_LIFE_DAYS)
        self._weight_so_far = np.append(0, weight[1:].cumsum())

    def at(self, quantiles: Floats) -> tuple[Floats, Ints, Ints]:
        """The stretches centred on these quantiles of the log's weight.

        Gives where each begins on the clock, its first failure in `two_laps`, and how many it has.
        """
        middles = np.interp(quantiles * self._weight_so_far[-1], self._weight_so_far, self._grid)
        begins = (middles - self.length / 2) % self._total
        first = np.searchsorted(self.two_laps, begins)
        return begins, first, np.searchsorted(self.two_laps, begins + self.length) - first

    def mean_failures(self) -> float:
        """The failures in a stretch, on average over the log, and never quite zero."""
        _, _, counts = self.at((np.arange(8192) + 0.5) / 8192)
        return max(float(counts.mean()), 1e-3 * self.length)


def draw_futures(
    past: Pace, failed: Floats, site: Ints, coming: Pace, bursts: Bursts, doubt: Floats
) -> Drawn:
    """Draw futures at the `coming` pace, each a row of stretches of the log (a block bootstrap).

    `failed` and `site` are the log's failures, sorted by time. `doubt` is the standard deviation of
    each coming interval's log level.
    """
    futures = int(np.clip(_FAILURES_IN_ALL // max(coming.so_far[-1], 1), *_FUTURES))
    due = _clocks_of_futures(coming, doubt, futures)
    stretches = _Stretches(past, failed, bursts)
    # The forecast sets the mean, so a stretch lasts for as long as its usual failures would.
    usual = stretches.mean_failures()
    per_future = int(due[:, -1].max() / usual) + 1
    begins, first, counts = stretches.at(_even_quantiles(futures, per_future).ravel())

    # From here on, each array has an entry for every failure of every stretch.
    stretch = np.arange(len(begins)).repeat(counts)
    place_in_stretch = np.arange(len(stretch)) - np.append(0, counts.cumsum())[stretch]
    original = first[stretch] + place_in_stretch
    future, turn = np.divmod(stretch, per_future)
    clock = ((stretches.two_laps[original] - begins[stretch]) / stretches.length + turn) * usual
    in_plan = clock < due[future, -1]
    future, clock, stretch = future[in_plan], clock[in_plan], stretch[in_plan]
    repeats = original[in_plan] % len(failed)

    # One interpolation serves all the futures, laid end to end.
    apart = due.max() + 2 * usual
    end_to_end = (due + apart * np.arange(futures)[:, None]).ravel()
    day = np.interp(clock + apart * future, end_to_end, np.tile(coming.edges, futures))
    new_site = _move_between_sites(site[repeats], stretch, past, failed[repeats], coming, day)
    return Drawn(futures, future, day, new_site, repeats)


def _clocks_of_futures(coming: Pace, doubt: Floats, futures: int) -> Floats:
    """The failures expected by each edge, by [future, edge].

    Each future takes its own quantile of a lognormal level, whose mean is 1 and whose log has the
    standard deviation `doubt` in each interval.
    """
    z = ndtri((np.arange(futures) + 0.5) / futures)
    levels = np.exp(np.outer(z / z.std(), doubt))
    expected = levels / levels.mean(axis=0) * coming.expected.sum(axis=0)
    return np.pad(expected.cumsum(axis=1), ((0, 0), (1, 0)))


def _even_quantiles(futures: int, turns: int) -> Floats:
    """Random numbers from 0 to 1 by [future, turn], which in each turn are evenly spaced.

    The futures thus share the log out evenly, and the months differ little by chance.
    """
    random = np.random.default_rng(0)
    shuffled = random.permuted(np.tile(np.arange(futures), (turns, 1)), axis=1) / futures
    return ((shuffled + _GOLDEN * np.arange(turns)[:, None]) % 1).T


def _failures_in(past: Pace, days: int) -> float:
    """The failures expected in so many days, at the pace of the log's last year, or else of all."""
    since = max(past.edges[0], past.edges[-1] - 365)
    rate = (past.so_far[-1] - past.clock(np.array([since]))[0]) / (past.edges[-1] - since)
    if not rate:
        rate = past.so_far[-1] / np.ptp(past.edges)
    return days * float(rate)


def _move_between_sites(
    site: Ints, stretch: Ints, past: Pace, past_day: Floats, coming: Pace, coming_day: Floats
) -> Ints:
    """The sites of failures that happened on `past_day`, and are repeated on `coming_day`.

    A site whose share has shrunk between the two hands some of its failures to those that have
    grown. Those of one `stretch` and site draw the same lots, so that a burst moves whole.
    """
    sites = len(coming.expected)
    if sites == 1:
        return site
    lots = np.random.default_rng(1).random((2, _LOTS))
    lot_to_move, lot_for_site = lots[:, (stretch * sites + site) % _LOTS]
    # A failure stays with probability: its site's coming share over its past share.
    moves = np.flatnonzero(
        lot_to_move * past.shares(past_day, site) >= coming.shares(coming_day, site)
    )
    past_shares, past_month = past.monthly_shares(past_day[moves])
    coming_shares, coming_month = coming.monthly_shares(coming_day[moves])
    # Failures with the same pair of months choose among the same sites, so they go together.
    months = coming_shares.shape[1]
    pairs = past_month * months + coming_month
    order = np.argsort(pairs, kind="stable")
    distinct_pairs, firsts = np.unique(pairs[order], return_index=True)
    new_site = site.copy()
    for pair, moved in zip(distinct_pairs, np.split(moves[order], firsts[1:]), strict=False):
        before, after = past_shares[:, pair // months], coming_shares[:, pair % months]
        growth = (after - before).clip(0) + 1e-9 * after
        chosen = np.searchsorted(growth.cumsum(), lot_for_site[moved] * growth.sum())
        new_site[moved] = chosen.clip(max=sites - 1)
    return new_site
