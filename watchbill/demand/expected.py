"""The calls to plan for: the forecast, with special days, adjustments and the user's figures."""

from dataclasses import dataclass

import numpy as np

from watchbill.demand.forecast import WeekShape
from watchbill.demand.horizon import Horizon
from watchbill.week import Floats, ratio

MARGIN_WEEKS = 5  # either side of the weeks wanted, so that a month that they touch is whole


@dataclass(frozen=True)
class Known:
    """What is known of the coming days from the settings, and not from the logs.

    That is special days, adjustments and the user's own forecast. Days count from MARGIN_WEEKS
    before the planned week, and run as far past the last week wanted.
    """

    special: Floats  # [day, hour]: the factor of a holiday or special date
    adjusted: Floats  # the factor of all adjustments
    in_force: Floats  # the part of it that had begun when the logs end, and so is in them
    given: tuple[tuple[int, int, float], ...] = ()  # first day, day after the last, and calls

    @property
    def weeks(self) -> int:
        """The number of weeks wanted, without the margins."""
        return len(self.adjusted) // 7 - 2 * MARGIN_WEEKS


@dataclass(frozen=True)
class Expected:
    """The calls expected by [week, day] from the planned week, and what they are made of."""

    ordinary: Floats  # calls, before any factor
    factors: Floats  # on those, with a last axis for the hour
    calls: Floats  # to plan for
    from_logs: Floats  # as the logs alone would have it
    given: Floats  # the user's forecast; NaN where it has none
    spread: Floats  # by week: standard deviation of the log of its level

    def first(self, weeks: int) -> "Expected":
        """The same figures for only the first `weeks`."""
        return Expected(*(by_week[:weeks] for by_week in vars(self).values()))


def expect_calls(horizon: Horizon, shape: WeekShape, gap: int, known: Known) -> Expected:
    """The calls to plan for: the forecast of `horizon`, changed by what the settings make known.

    Special days multiply the forecast, the user's own figures replace it, and adjustments multiply
    either. `gap` is the weeks of the horizon that come before the planned one.
    """
    weeks = np.arange(-MARGIN_WEEKS, known.weeks + MARGIN_WEEKS) + gap
    ordinary = horizon.calls[weeks.clip(0)]
    share_by_hour = shape.profiles.of().reshape(7, 24, -1).sum(axis=2)
    special = known.special.reshape(-1, 7, 24)
    unadjusted = (ordinary * (special * share_by_hour).sum(axis=2)).ravel()
    from_logs = unadjusted * known.in_force
    from_user = _shared_over_days(known.given, from_logs)
    calls = np.where(np.isnan(from_user), unadjusted, from_user) * known.adjusted
    # A day that never has calls, or whose factor is 0, gets those given in its weekday's shape.
    empty = ((unadjusted == 0) & (calls > 0)).reshape(-1, 7)
    ordinary = np.where(empty, calls.reshape(-1, 7), ordinary)
    scale = ratio(calls, unadjusted, 1.0).reshape(-1, 7, 1)
    wanted = slice(MARGIN_WEEKS, -MARGIN_WEEKS)
    return Expected(
        ordinary=ordinary[wanted],
        factors=np.where(empty[..., None], 1.0, special * scale)[wanted],
        calls=calls.reshape(-1, 7)[wanted],
        from_logs=from_logs.reshape(-1, 7)[wanted],
        given=from_user.reshape(-1, 7)[wanted],
        spread=horizon.spread[weeks[wanted]],
    )


def _shared_over_days(totals: tuple[tuple[int, int, float], ...], forecast: Floats) -> Floats:
    """Calls by day: each of `totals` shared over its days in proportion to `forecast`.

    A total is (first day, day after the last, calls). One that runs outside `forecast` is skipped,
    and a day with no total is NaN.
    """
    calls = np.full(len(forecast), np.nan)
    for first, stop, total in totals:
        if first >= 0 and stop <= len(forecast):
            days = forecast[first:stop]
            calls[first:stop] = total * ratio(days, days.sum(), 1 / len(days))
    return calls
