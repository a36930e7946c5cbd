"""The yardstick for a fleet's forecast: the failures of the log's last weeks."""

from dataclasses import dataclass

import numpy as np

from tasks.failures.ageing import Ageing
from tasks.failures.fit import Fitted
from watchbill.reliability import PowerLawFit
from watchbill.reliability.levels import watched_share

# These are judgements.
_WEEKS = (13, 26, 52)  # the first that has enough failures
_ENOUGH = 50
_FAR, _BEYOND_CHANCE = 0.2, 2.5  # a share of the recent rate, and its standard deviations
_CHANGED = 0.1  # share, from which a change in the fleet's use is named as a reason


@dataclass(frozen=True)
class RecentFailures:
    """The failures of a log's last weeks. The fields are columns of failure_fit."""

    recent_days: float | None = None
    recent_failures: float | None = None
    far_from_recent: str | None = None


def recent_failures(ageing: Ageing, fitted: Fitted) -> RecentFailures:
    """Count the log's last weeks, and say why if the forecast is far from their rate.

    Empty for a log without dates.
    """
    if not (ageing.dated and len(ageing.failures)):
        return RecentFailures()
    failed, counts = (ageing.failures[name].to_numpy() for name in ("t", "count"))
    for weeks in _WEEKS:
        since = max(ageing.end - 7 * weeks, ageing.begins)
        observed = float(counts[failed >= since].sum())
        if observed >= _ENOUGH:
            break
    edges = np.array([since, ageing.end])
    days = float(np.diff(edges)[0] * watched_share(ageing.gaps, edges)[0])
    if not (days and ageing.can_forecast):
        return RecentFailures(days, observed)
    month_edges = ageing.log.month_edges
    forecast = float(fitted.expected(ageing, month_edges).sum() / month_edges[-1] * days)
    chance = _BEYOND_CHANCE * np.sqrt(fitted.dispersion.max() * max(observed, 1))
    if abs(forecast - observed) <= max(_FAR * observed, chance):
        return RecentFailures(days, observed)
    daily_use_lately = ageing.stretch(edges).usage.sum() / np.diff(edges)[0]
    daily_use_ahead = ageing.stretch(month_edges[[0, -1]]).usage.sum() / month_edges[-1]
    use_change = daily_use_ahead / max(daily_use_lately, 1e-12) - 1
    return RecentFailures(days, observed, _reason(ageing, fitted, forecast > observed, use_change))


def _reason(ageing: Ageing, fitted: Fitted, is_higher: bool, use_change: float) -> str:
    """Why the forecast is so far from the recent rate."""
    if not isinstance(fitted.pooled, PowerLawFit):
        return "it follows the k and beta in the settings"
    reasons = []
    if abs(use_change) > _CHANGED and (use_change > 0) == is_higher:
        reasons.append(f"the fleet's size or use changes by {use_change:+.0%}")
    if not fitted.is_steady and fitted.model.beta != 1 and (fitted.model.beta > 1) == is_higher:
        reasons.append("it follows the trend with age")
    if fitted.calendar and fitted.calendar.waves:
        reasons.append("it follows the seasons")
    unusual = "quieter" if is_higher else "busier"
    return " and ".join(reasons) or f"those weeks were {unusual} than the rest of the log"
