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
    failed: Floats  # sorted
    site: Ints
    back: Floats  # sorted: when a unit is on the depot's shelf again
    shipping: Floats  # by site


class MonthOfReturns:
    """Counted at `moments` for the risk, and at the `failures` (by place) for the fill rate."""

    def __init__(self, returns: Returns, moments: Floats, failures: Ints) -> None:
        self._returns, self._moments = returns, moments
        if len(failures) > _MOST_FAILURES:
            failures = np.sort(np.random.default_rng(0).choice(failures, _MOST_FAILURES, False))
        self._failures = failures

    def away(self) -> Ints:
        """At each moment, the units that are not yet back at the depot."""
        sides = (self._returns.failed, self._returns.back)
        return np.subtract(*(np.searchsorted(own, self._moments, "right") for own in sides))

    def found_away(self) -> Ints:
        """The same as each failure finds it, with its own unit."""
        times = self._returns.failed[self._failures]
        return (self._failures + 1 - np.searchsorted(self._returns.back, times)).clip(1)

    def curve(self, tail: float, at_least: int = 0) -> tuple[SparesCurve, Pipelines]:
        """Up to a stock that runs out less often than `tail`, with the sites' case of no depot."""
        ample = next(self.pipelines(MAX_SPARES, MAX_SPARES))
        own = (ample.pmf.cumsum(axis=1) < 1 - tail) | (ample.fill < 1 - tail)
        samples = (self.away(), self.found_away())
        most = max(int(np.quantile(n, 1 - tail, method="higher")) for n in samples if len(n))
        most = min(MAX_SPARES, max(most + int(own.sum()) + 1, at_least))
        levels = list(self.pipelines(most, most))
        return best_splits(levels, len(self._returns.shipping), most), levels[-1]

    def pipelines(self, depot: int, most: int) -> Iterator[Pipelines]:
        """For each depot stock from `depot` down, with site stocks of up to `most`."""
        returns = self._returns
        asked = np.searchsorted(returns.failed, self._moments, "right")
        over_time = _Owed(returns, self._moments, asked, None, depot)
        times, own = returns.failed[self._failures], returns.site[self._failures]
        as_found = _Owed(returns, times, self._failures + 1, own, depot)
        for stock in range(depot, -1, -1):
            counts, found = over_time.at(stock), as_found.at(stock)
            width = min(most, max(counts.shape[1], found.shape[1])) + 2
            often, seen = (np.pad(n, ((0, 0), (0, width))) for n in (counts, found))
            pmf = often / len(self._moments)
            fill = ratio(seen.cumsum(axis=1), seen.sum(axis=1, keepdims=True), 1.0)
            yield Pipelines(stock, pmf @ np.arange(pmf.shape[1]), pmf[:, :width], fill[:, :width])


class _Owed:
    """By [site, number], how often a site is owed so many units, as the depot's stock falls."""

    def __init__(
        self, returns: Returns, times: Floats, asked: Ints, only: Ints | None, stock: int
    ) -> None:
        self._site, self._only, self._stock = returns.site, only, stock
        sites = len(returns.shipping)
        self._owed = np.zeros((sites, len(times)), np.int32)
        self._groups = []
        for days in np.unique(returns.shipping):
            # What a site has now left the depot by then. A unit is not back before it failed.
            sent = np.minimum(np.searchsorted(returns.failed, times - days, "right"), asked)
            back = np.searchsorted(
                returns.back, times - days, "left" if only is not None else "right"
            )
            self._groups.append((returns.shipping == days, sent, back))
            for site in np.flatnonzero(returns.shipping == days).tolist():
                own = np.flatnonzero(returns.site == site)
                ends = (np.searchsorted(own, n) for n in (asked, np.minimum(sent, back + stock)))
                self._owed[site] = np.subtract(*ends)
        self._counts = np.zeros((sites, int(self._owed.max(initial=0)) + 2), np.int64)
        for site, owed in enumerate(self._owed):
            counted = owed if only is None else owed[only == site]
            self._counts[site] = np.bincount(counted, minlength=self._counts.shape[1])

    def at(self, stock: int) -> Ints:
        while self._stock > stock:
            self._stock -= 1
            for served, sent, back in self._groups:
                rows = np.flatnonzero(back + self._stock < sent)
                site = self._site[back[rows] + self._stock]
                kept = (
                    served[site]
                    if self._only is None
                    else served[site] & (site == self._only[rows])
                )
                self._one_more(site[kept], rows[kept])
        return self._counts

    def _one_more(self, site: Ints, rows: Ints) -> None:
        owed = self._owed[site, rows]
        self._owed[site, rows] += 1
        if owed.max(initial=0) + 1 >= self._counts.shape[1]:
            self._counts = np.pad(self._counts, ((0, 0), (0, 1)))
        cells = np.bincount(site * self._counts.shape[1] + owed, minlength=self._counts.size)
        moved = cells.reshape(self._counts.shape)
        self._counts -= moved
        self._counts[:, 1:] += moved[:, :-1]
