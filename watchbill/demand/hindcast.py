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
    """Arrays are by day."""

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
        """With its error scaled to today's: that falls with the root of the weeks behind it."""
        level = (self.trust @ np.nan_to_num(self.came) + 0.5) / (self.trust @ self.expected + 0.5)
        return self.expected * level ** (1 - np.sqrt(self.known))


def hindcasts(history: DailyCalls, horizon: Horizon, weeks: int) -> list[Hindcast]:
    """For the last of the history's last `weeks` that have data."""
    came, trust = history.calls.reshape(-1, 7), horizon.trust.reshape(-1, 7)
    found = []
    for week in [n for n in range(-weeks, 0) if not np.isnan(came[n]).all()][-_MOST_WEEKS:]:
        earlier, others = history.before(len(came) + week), history.without(len(came) + week)
        blind = round(earlier.weeks_seen) >= ENOUGH_EARLIER and bool(np.nansum(earlier.calls))
        if blind:
            expected = forecast_days(earlier, 1, like=horizon).calls[0]
        elif np.nansum(others.calls):
            expected = forecast_days(others, 1, weeks, horizon).fitted.reshape(-1, 7)[week]
        else:
            continue
        known = earlier.weeks_seen / history.weeks_seen if blind else 1.0
        found.append(Hindcast(week, expected, came[week], trust[week], blind, known))
    return found


def measured_spreads(tried: list[Hindcast], horizon: Horizon) -> tuple[float, float]:
    """Standard deviations of the log of next week's level, and of a day's about its week's."""
    claimed = np.array([max(0, horizon.spread[0] ** 2 - horizon.doubt**2), horizon.day_spread**2])
    found = [_variances(own) for own in tried if own.blind and own.trust @ own.expected > 0]
    seen = np.maximum(np.sum(found, axis=0), 0)
    week, day = np.sqrt((seen + _PRIOR_WEEKS * claimed) / (len(found) + _PRIOR_WEEKS))
    return float(np.hypot(week, min(horizon.doubt, horizon.spread[0]))), float(day)


def _variances(tried: Hindcast) -> tuple[float, float]:
    """Beyond what Poisson's law gives, which the queue already allows for."""
    came, expected = np.nan_to_num(tried.came), tried.as_of_today
    weight = tried.trust * expected
    total = weight.sum()
    level = (tried.trust @ came + 0.5) / (total + 0.5)
    usual = level * expected
    # The week's own level was fitted to these days, which takes away one day's worth of scatter.
    freedom = 1 - weight / total
    excess = tried.trust @ (ratio((came - usual) ** 2, usual) - freedom * (usual > 0))
    day = float(ratio(excess, level * weight @ freedom))
    return float(np.log(level) ** 2 - 1 / (total + 0.5) - day * (weight @ weight) / total**2), day
