"""The forecast's real error: the last weeks, each forecast from the weeks before it."""

from dataclasses import dataclass

import numpy as np

from watchbill.demand.horizon import DailyCalls, Horizon, forecast_days
from watchbill.demand.shape import ENOUGH_EARLIER
from watchbill.week import Flags, Floats, ratio

_MOST_WEEKS = 8
_PRIOR_WEEKS = 4  # a judgement: what the forecast's own claim counts for, beside the errors seen


@dataclass(frozen=True)
class Hindcast:
    """A past week's calls by day, beside the forecast that was made without seeing them."""

    week: int  # -1 is the last of the history
    expected: Floats
    came: Floats  # NaN for no data
    trust: Floats  # near 0 for an outlier
    blind: bool  # false at the start of a log, where the later weeks had to stand in
    known: float = 1.0  # the share of today's history that it was made from

    @property
    def seen(self) -> Flags:
        return ~np.isnan(self.came)

    @property
    def as_of_today(self) -> Floats:
        """The expected calls, moved towards what came so that their error is as small as today's.

        The error in a week's level falls with the root of the weeks of history behind it.
        """
        # Calls that came over calls expected. Half a call on each side keeps it finite.
        level = (self.trust @ np.nan_to_num(self.came) + 0.5) / (self.trust @ self.expected + 0.5)
        return self.expected * level ** (1 - np.sqrt(self.known))


def hindcasts(history: DailyCalls, horizon: Horizon, weeks: int) -> list[Hindcast]:
    """Forecast the latest weeks that have data, of the last `weeks`, each without its own calls.

    A week is forecast from the weeks before it, or from all the others if those are too few.
    `horizon` is the forecast from the whole history.
    """
    came, trust = history.calls.reshape(-1, 7), horizon.trust.reshape(-1, 7)
    with_data = [week for week in range(-weeks, 0) if not np.isnan(came[week]).all()]
    results = []
    for week in with_data[-_MOST_WEEKS:]:
        earlier, others = history.before(len(came) + week), history.without(len(came) + week)
        blind = round(earlier.weeks_seen) >= ENOUGH_EARLIER and bool(np.nansum(earlier.calls))
        if blind:
            expected = forecast_days(earlier, 1, like=horizon).calls[0]
        elif np.nansum(others.calls):
            expected = forecast_days(others, 1, weeks, horizon).fitted.reshape(-1, 7)[week]
        else:
            continue
        share_known = earlier.weeks_seen / history.weeks_seen if blind else 1.0
        results.append(Hindcast(week, expected, came[week], trust[week], blind, share_known))
    return results


def measured_spreads(tried: list[Hindcast], horizon: Horizon) -> tuple[float, float]:
    """Standard deviations of the log of next week's level, and of a day's about its week's.

    Each blends the errors of the blind hindcasts with what the forecast itself claims.
    """
    # Variances of [week, day]. The doubt about a recent change is set aside, and added back last.
    claimed = np.array([max(0, horizon.spread[0] ** 2 - horizon.doubt**2), horizon.day_spread**2])
    variances = [
        _variances(hindcast)
        for hindcast in tried
        if hindcast.blind and hindcast.trust @ hindcast.expected > 0
    ]
    measured = np.maximum(np.sum(variances, axis=0), 0)
    week, day = np.sqrt((measured + _PRIOR_WEEKS * claimed) / (len(variances) + _PRIOR_WEEKS))
    return float(np.hypot(week, min(horizon.doubt, horizon.spread[0]))), float(day)


def _variances(hindcast: Hindcast) -> tuple[float, float]:
    """One hindcast's estimates of the variance of a week's log level, and of a day's about it.

    Both are beyond what Poisson's law gives, which the queue already allows for. Either may be
    negative by chance.
    """
    came, expected = np.nan_to_num(hindcast.came), hindcast.as_of_today
    weight = hindcast.trust * expected
    total = weight.sum()
    # Calls that came over calls expected. Half a call on each side keeps it finite.
    level = (hindcast.trust @ came + 0.5) / (total + 0.5)
    usual = level * expected
    # The week's own level was fitted to these days, which takes away one day's worth of scatter.
    freedom = 1 - weight / total
    excess = hindcast.trust @ (ratio((came - usual) ** 2, usual) - freedom * (usual > 0))
    day = float(ratio(excess, level * weight @ freedom))
    week = float(np.log(level) ** 2 - 1 / (total + 0.5) - day * (weight @ weight) / total**2)
    return week, day
