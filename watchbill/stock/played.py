"""The sites' waits for spares, counted on failures and returns that are known one by one.

The depot answers requests in turn: the nth gets the first spare after n less its stock have come
back. So a burst at one site stays that site's, which METRIC's formulas cannot show.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from watchbill.stock.metric import MAX_SPARES, Pipelines, SparesCurve, best_splits
from watchbill.week import Floats, Ints, ratio

_MOST_FAILURES = 24_000  # of a month's, at which the fill rate is counted


@dataclass(frozen=True)
class Returns:
    """The times, in days, at which units fail and at which repaired ones reach the shelf."""

    failed: Floats  # sorted
    site: Ints  # of each failure
    back: Floats  # sorted: when a unit is on the depot's shelf again
    shipping: Floats  # by site


class MonthOfReturns:
    """Counts how often the sites lack a spare in one month, for any stock.

    The risk is counted at the `moments`. The fill rate is counted at the month's `failures`, which
    are places in `returns.failed`.
    """

    def __init__(self, returns: Returns, moments: Floats, failures: Ints) -> None:
        self._returns, self._moments = returns, moments
        if len(failures) > _MOST_FAILURES:
            random = np.random.default_rng(0)
            failures = np.sort(random.choice(failures, _MOST_FAILURES, replace=False))
        self._failures = failures

    def away(self) -> Ints:
        """At each moment, the units that are not yet back at the depot."""
        failed = np.searchsorted(self._returns.failed, self._moments, "right")
        back = np.searchsorted(self._returns.back, self._moments, "right")
        return failed - back

    def away_at_failures(self) -> Ints:
        """At each failure, the units that are not yet back at the depot, counting its own."""
        times = self._returns.failed[self._failures]
        return (self._failures + 1 - np.searchsorted(self._returns.back, times)).clip(1)

    def curve(self, tail: float, at_least: int = 0) -> tuple[SparesCurve, Pipelines]:
        """The best split of each total stock, and the sites' pipelines if the depot held none.

        The curve goes up to a stock that runs out less often than `tail`, and to `at_least`.
        """
        # The sites' pipelines with a depot so well stocked that it is never short.
        never_short = next(self.pipelines(MAX_SPARES, MAX_SPARES))
        is_too_few = (never_short.pmf.cumsum(axis=1) < 1 - tail) | (never_short.fill < 1 - tail)
        for_sites = int(is_too_few.sum())
        for_depot = max(
            int(np.quantile(away, 1 - tail, method="higher"))
            for away in (self.away(), self.away_at_failures())
            if len(away)
        )
        most = min(MAX_SPARES, max(for_depot + for_sites + 1, at_least))
        levels = list(self.pipelines(most, most))
        return best_splits(levels, len(self._returns.shipping), most), levels[-1]

    def pipelines(self, depot: int, most: int) -> Iterator[Pipelines]:
        """What each site is owed, for each stock at the depot from `depot` down to 0.

        The tables cover stocks of up to `most` at a site.
        """
        returns, failures = self._returns, self._failures
        requests = np.searchsorted(returns.failed, self._moments, "right")
        over_time = _OwedUnits(returns, self._moments, requests, depot)
        at_failures = _OwedUnits(
            returns, returns.failed[failures], failures + 1, depot, returns.site[failures]
        )
        for stock in range(depot, -1, -1):
            by_time, by_failure = over_time.lower_to(stock), at_failures.lower_to(stock)
            width = min(most, max(by_time.shape[1], by_failure.shape[1])) + 2
            padding = ((0, 0), (0, width))
            pmf = np.pad(by_time, padding) / len(self._moments)
            by_failure = np.pad(by_failure, padding)
            fill = ratio(by_failure.cumsum(axis=1), by_failure.sum(axis=1, keepdims=True), 1.0)
            yield Pipelines(stock, pmf @ np.arange(pmf.shape[1]), pmf[:, :width], fill[:, :width])


class _OwedUnits:
    """Counts at how many `times` each site is owed 0, 1, 2, ... units, as the depot's stock falls.

    `requests` is the number of failures so far at each time. If the times are those of failures,
    `failing_site` gives their sites, and each time counts only for its own.
    """

    def __init__(
        self,
        returns: Returns,
        times: Floats,
        requests: Ints,
        stock: int,
        failing_site: Ints | None = None,
    ) -> None:
        self._site_of_request, self._failing_site, self._stock = returns.site, failing_site, stock
        sites = len(returns.shipping)
        self._owed = np.zeros((sites, len(times)), np.int32)
        self._by_shipping_time = []
        for days in np.unique(returns.shipping):
            # What a site has at each time had left the depot `days` before.
            left_by = times - days
            asked = np.minimum(np.searchsorted(returns.failed, left_by, "right"), requests)
            # A unit is not back in time for its own failure.
            back = np.searchsorted(
                returns.back, left_by, "right" if failing_site is None else "left"
            )
            answered = np.minimum(asked, back + stock)
            is_this_far = returns.shipping == days
            self._by_shipping_time.append((is_this_far, asked, back))
            for site in np.flatnonzero(is_this_far).tolist():
                of_site = np.flatnonzero(returns.site == site)
                delivered = np.searchsorted(of_site, answered)
                self._owed[site] = np.searchsorted(of_site, requests) - delivered
        self._counts = np.zeros((sites, int(self._owed.max(initial=0)) + 2), np.int64)
        for site, owed in enumerate(self._owed):
            counted = owed if failing_site is None else owed[failing_site == site]
            self._counts[site] = np.bincount(counted, minlength=self._counts.shape[1])

    def lower_to(self, stock: int) -> Ints:
        """Lower the depot's stock, and give the number of times by [site, units owed].

        With each spare fewer, the last request that the depot could answer goes unanswered.
        """
        while self._stock > stock:
            self._stock -= 1
            for is_this_far, asked, back in self._by_shipping_time:
                times = np.flatnonzero(back + self._stock < asked)
                site = self._site_of_request[back[times] + self._stock]
                is_counted = is_this_far[site]
                if self._failing_site is not None:
                    is_counted &= site == self._failing_site[times]
                self._owe_one_more(site[is_counted], times[is_counted])
        return self._counts

    def _owe_one_more(self, site: Ints, times: Ints) -> None:
        """Add a unit to what each `site` is owed at its entry of `times`, and move the counts."""
        owed = self._owed[site, times]
        self._owed[site, times] += 1
        if owed.max(initial=0) + 1 >= self._counts.shape[1]:
            self._counts = np.pad(self._counts, ((0, 0), (0, 1)))
        cells = np.bincount(site * self._counts.shape[1] + owed, minlength=self._counts.size)
        moved = cells.reshape(self._counts.shape)
        self._counts -= moved
        self._counts[:, 1:] += moved[:, :-1]
