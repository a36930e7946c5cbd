"""Calls by day, from next week to over a year ahead.

The course of the weekly totals gives trend and season. A filter on the last days, with those taken
out, notices a break sooner than weekly totals can. The first weeks blend the two.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from watchbill.demand.course import YEAR_WEEKS, Course, fit_course
from watchbill.demand.last_year import towards_last_year
from watchbill.demand.level import track_level
from watchbill.demand.passing import around_christmas, repeated_spell
from watchbill.demand.recurring import recurring_factors
from watchbill.demand.shape import weekday_totals
from watchbill.week import Flags, Floats, ratio

_FILTERED_WEEKS = 13  # at least: enough days to measure their noise
# The filter's share of the first week's forecast, and what is left of that a week later. On seven
# logs the course alone did as well, so the share is small unless the filter has seen a break.
_FILTER_SHARE, _FILTER_LEFT = 0.25, 0.7
_YOUNG_DAYS, _YOUNG_WEEKS = 9, 3  # a change of fewer days counts half; of fewer weeks, is in doubt
_MOST_SPREAD = 0.7  # a range wider than 2.5 times either way tells nobody more
_BREAK_FROM, _BREAK_SURE = 1.0, 2.5  # standard deviations between the two
_NEIGHBOURS = 7  # days either side, against which a day is judged
_YEARLY_NEIGHBOURS = 14  # more, so that a quiet fortnight at Christmas stands out
_LAST_WEEKS, _SHARP = 6, 0.06  # judgements: the second is a week's change in the log of the season
_FEW_CALLS = 2.0  # added to both sides of a ratio of counts, which keeps it finite
_ONE_OFF = 3.0  # standard deviations, at which a day is capped in its week's total
_NEARLY_CLOSED = 0.2  # of the mean day
_LEAST_NOISE = 0.02  # of a day beyond Poisson's: the steadiest real log had as much
_STANDS_OUT = 1.2  # times the usual calls, from which a day's hours may be unlike its weekday's
_WEEKDAY_HALF_LIVES = (3, 8, 20, 52)  # weeks
_SD_PER_MAD = 1.4826  # of a normal law


@dataclass(frozen=True)
class DailyCalls:
    """Calls by day for whole weeks, oldest first, with NaN for a day missing or left out."""

    calls: Floats
    first: date | None = None
    named: frozenset[date] = frozenset()  # days to come whose factor the user has set

    def before(self, week: int) -> "DailyCalls":
        """Only the weeks before this one, where 0 is the oldest."""
        return replace(self, calls=self.calls[: 7 * week])

    def without(self, week: int) -> "DailyCalls":
        """The same days with one week marked as missing, where 0 is the oldest."""
        return replace(
            self, calls=np.where(np.arange(len(self.calls)) // 7 == week, np.nan, self.calls)
        )

    @property
    def weeks_seen(self) -> float:
        return np.count_nonzero(~np.isnan(self.calls)) / 7


@dataclass(frozen=True)
class Horizon:
    """A forecast of calls by day for the weeks to come, with its spread and its fit to the past."""

    calls: Floats  # [week to come, day]
    spread: Floats  # by week: standard deviation of the log of its level
    doubt: float  # the part of the first week's that is for a change too young to be sure of
    day_spread: float  # standard deviation of the log of one day about its week's level
    course: Course
    shares: Floats  # of an ordinary week's calls, by day
    ordinary: Floats  # by [past week, day]: its weight in the shape of the week
    # The rest is by day, for the last weeks of history.
    trust: Floats  # near 0 for an outlier, 0 for no data
    fitted: Floats  # the calls that its level and weekday would give
    fitted_spread: Floats  # standard deviation of the log of those


def forecast_days(
    history: DailyCalls, weeks: int, recent_weeks: int = 0, like: Horizon | None = None
) -> Horizon:
    """Forecast calls by day for the next `weeks`: weekly level * weekday's share * date's factor.

    The level is the trend and season of the weekly totals, corrected by a filter on the days of at
    least the last `recent_weeks`. `like` is a forecast from much the same days; it only saves time.
    """
    calls = history.calls.reshape(-1, 7)
    past = len(calls)
    seen = ~np.isnan(calls)
    date_factors = yearly_factors(history, weeks)
    undated = calls / date_factors[:past]
    capped, usual, day_variance = _cap_one_offs(undated)
    shares = _weekday_shares(capped, np.sqrt(day_variance))

    logs, chance = _weekly_logs(capped, usual, seen, shares, day_variance)
    year_end = _known_year_ends(history.first, seen, weeks)
    course = _course_through_spells(logs, chance, weeks, year_end, like)

    # The filter follows the last days against trend and season alone, so that it sees any break.
    recent = slice(max(0, past - max(recent_weeks, _FILTERED_WEEKS)), past)
    baseline = (course.level - course.steady)[recent].mean() + course.steady + course.season
    expected = (shares * date_factors * np.exp(baseline)[:, None])[recent]
    level = track_level(calls[recent].ravel(), expected.ravel())
    trust = np.where((expected == 0) & seen[recent], 1.0, level.trust.reshape(-1, 7))
    ordinary = (capped == undated).astype(float)  # 0 for a one-off, or for no data
    ordinary[recent] = trust
    # A day that stands out every year, such as New Year's Day, is not ordinary either.
    ordinary *= np.abs(np.log(date_factors[:past])) < np.log(_STANDS_OUT)

    course_logs = course.level + course.season
    gap = np.log(level.ahead) + baseline[past] - course_logs[past]
    shift, doubt = _filter_correction(course, past, gap, np.log(level.by_day), weeks)
    if year_end[past - 1] and not year_end[past]:  # the last days were holidays, and are over
        shift = np.zeros(weeks)
    logs_ahead = course_logs[past:] + shift + towards_last_year(course, past, weeks)
    # The doubt about a recent change fades week by week, but never below half.
    fading = np.maximum(_FILTER_LEFT ** np.arange(weeks), 1 / 2)
    spread = np.sqrt(course.covariance.diagonal() + (doubt * fading) ** 2).clip(max=_MOST_SPREAD)
    return Horizon(
        calls=shares * date_factors[past:] * np.exp(logs_ahead)[:, None],
        spread=spread,
        doubt=doubt,
        day_spread=level.day_noise,
        course=course,
        shares=shares,
        ordinary=ordinary,
        trust=trust.ravel(),
        fitted=level.by_day * expected.ravel(),
        fitted_spread=level.spread_by_day,
    )


def _known_year_ends(first: date | None, seen: Flags, weeks: int) -> Floats:
    """Each week's part in the days around Christmas, for the past and for `weeks` to come.

    `seen` says which days of [week, day] have data. Where the log begins at a year's end, no
    earlier week shows that those days were unusual, so they count as ordinary.
    """
    year_end = around_christmas(first, len(seen) + weeks)
    began = int(seen.any(axis=1).argmax())
    if year_end[began]:
        first_ordinary = began + int((year_end[began:] > 0).argmin())
        year_end[:first_ordinary] = 0
    return year_end


def _cap_one_offs(calls: Floats) -> tuple[Floats, Floats, float]:
    """Cap each day of [week, day] at _ONE_OFF standard deviations from what its neighbours give.

    Gives the capped calls, the usual calls, and the variance of a day's log beyond Poisson's.
    """
    usual, _, variance = _against_neighbours(calls, _NEIGHBOURS)
    middle = usual + _FEW_CALLS
    most_times = np.exp(_ONE_OFF * np.sqrt(variance))
    capped = np.clip(calls, middle / most_times - _FEW_CALLS, middle * most_times - _FEW_CALLS)
    return capped, usual, float(np.median(variance - 1 / middle))


def _weekly_logs(
    calls: Floats, usual: Floats, seen: Flags, shares: Floats, day_variance: float
) -> tuple[Floats, Floats]:
    """The log of each week's calls, scaled up for the days unseen, and its variance by chance.

    `calls`, `usual` and `seen` are by [week, day], and `shares` are the weekdays' of a week.
    """
    part_seen = seen @ shares
    total = np.nansum(calls, axis=1) + 0.5  # the half makes the log of a small count unbiased
    chance = 1 / ((usual * seen).sum(axis=1) + 0.5)
    # A week of few days keeps the noise of those days, which a whole week averages out.
    chance += day_variance / 7 * (ratio(np.ones(len(calls)), part_seen, 1) - 1).clip(0)
    return np.log(ratio(total, part_seen, np.nan)), chance


def _course_through_spells(
    logs: Floats, chance: Floats, weeks: int, year_end: Floats, like: Horizon | None
) -> Course:
    """Fit trend and season to weekly `logs`, and extend them by `weeks`.

    The last weeks count for less if they repeat a lull or rush that passed a year ago. By week,
    `chance` is the variance of its log, and `year_end` its share of the days around Christmas.
    `like` is a similar forecast, from whose fit this one starts.
    """
    past = len(logs)
    spell_weeks, spell_size = repeated_spell(logs)
    # Add the spell's size to its weeks' variance, so that they cannot set the level.
    chance = chance + (np.arange(past) >= past - spell_weeks) * spell_weeks * spell_size**2
    sizes = like.course.sizes if like else None
    course = fit_course(logs, chance, weeks, sizes, year_end, spell_weeks)
    # A sharp season may come a week early or late. So that this does not pass for a new level,
    # refit with the season's weekly change as further noise in the last weeks.
    mistimed = np.abs(np.gradient(course.season))[:past] * (np.arange(past) >= past - _LAST_WEEKS)
    if past <= YEAR_WEEKS or mistimed.max() < _SHARP:  # only an earlier year gives it a time
        return course
    return fit_course(logs, chance + mistimed**2, weeks, course.sizes, year_end, spell_weeks)


def _filter_correction(
    course: Course, past: int, gap: float, levels: Floats, weeks: int
) -> tuple[Floats, float]:
    """The daily filter's shift to the log of each week to come, and its standard deviation.

    `past` is the weeks of history, `gap` is the filter's log of next week less the course's, and
    `levels` are the filter's logs by day. The wider the gap, the likelier a break, and the more of
    it is added.
    """
    deviations = abs(gap) / course.covariance[0, 0] ** 0.5
    break_chance = np.interp(deviations, [_BREAK_FROM, _BREAK_SURE], [0, 1])
    if course.breaks and past - course.breaks[-1] < _YOUNG_WEEKS:
        # The course has just found a break, so the shift does not fade. A quarter of the jump, from
        # the level two weeks before it, is in doubt.
        size = course.level[past] + gap - course.level[max(0, course.breaks[-1] - 2)]
        return np.full(weeks, gap * max(break_chance, _FILTER_SHARE)), float(abs(size) / 4)
    last_days = levels[-_YOUNG_DAYS:]
    # Whether the level moved by over half the gap in just the last days.
    is_young = abs(last_days[-1] - last_days[0]) > abs(gap) / 2
    share_if_broken = 1 / 2 if is_young else 1
    share = _FILTER_SHARE + break_chance * (share_if_broken - _FILTER_SHARE)
    return gap * share * _FILTER_LEFT ** np.arange(weeks), float(break_chance * abs(gap) / 2)


def yearly_factors(history: DailyCalls, weeks: int) -> Floats:
    """A factor on calls by [week, day], for the history and `weeks` more: 1 on ordinary days.

    It is learnt for days that stand out each year, except those whose factor the user has set.
    """
    calls = history.calls.reshape(-1, 7)
    if not history.first or len(calls) <= 52 or not np.nansum(calls):
        return np.ones((len(calls) + weeks, 7))
    _, excess, noise = _against_neighbours(calls, _YEARLY_NEIGHBOURS)
    factors = recurring_factors(history.first, excess.ravel(), noise.ravel(), 7 * weeks)
    named = np.array([(day - history.first).days for day in history.named], int)
    factors[named[(named >= 0) & (named < len(factors))]] = 1
    return factors.reshape(-1, 7)


def _against_neighbours(calls: Floats, reach: int) -> tuple[Floats, Floats, Floats]:
    """Compare each day's calls with its weekday's, at the level of `reach` days either side.

    Gives three arrays by [week, day]: the usual calls, the log of the calls over those, and the
    variance of that log on an ordinary day.
    """
    weekday = _running_median(calls.T, 2 * _NEIGHBOURS).T
    # The median of very few calls is too coarse, so there the mean stands in.
    weekday = np.where(weekday > _FEW_CALLS, weekday, _running_mean(calls.T, 2 * _NEIGHBOURS).T)
    relative = (calls + _FEW_CALLS) / (weekday + _FEW_CALLS)
    # A day that is closed, or nearly, says nothing of the level.
    informative = np.where(
        weekday > _NEARLY_CLOSED * weekday.mean(axis=1, keepdims=True), relative, np.nan
    )
    level = _running_median(informative.ravel(), reach, 1.0).reshape(-1, 7)
    usual = weekday * level
    excess = np.log((calls + _FEW_CALLS) / (usual + _FEW_CALLS))
    counted = ~np.isnan(informative if np.isfinite(informative).any() else calls)
    poisson = 1 / (usual + _FEW_CALLS)
    scatter = (_SD_PER_MAD * np.median(np.abs(excess[counted]))) ** 2
    return usual, excess, poisson + max(scatter - np.median(poisson[counted]), _LEAST_NOISE**2)


def _windows(values: Floats, reach: int) -> Floats:
    """Each value with `reach` neighbours either side, on a new last axis. NaN pads the ends."""
    edges = [(0, 0)] * (values.ndim - 1) + [(reach, reach)]
    return sliding_window_view(np.pad(values, edges, constant_values=np.nan), 2 * reach + 1, -1)


def _running_median(values: Floats, reach: int, otherwise: float = 0.0) -> Floats:
    """The median within `reach` along the last axis, NaN aside; `otherwise` where all are NaN."""
    ordered = np.sort(_windows(values, reach))  # NaN sorts last
    count = (~np.isnan(ordered)).sum(axis=-1, keepdims=True)
    middle = np.take_along_axis(ordered, np.concatenate([(count - 1) // 2, count // 2], -1), -1)
    return np.nan_to_num(middle.mean(axis=-1), nan=otherwise)


def _running_mean(values: Floats, reach: int) -> Floats:
    """The mean within `reach` along the last axis, NaN aside; 0 where all are NaN."""
    windows = _windows(values, reach)
    return ratio(np.nansum(windows, axis=-1), (~np.isnan(windows)).sum(axis=-1))


def _weekday_shares(calls: Floats, day_noise: float) -> Floats:
    """Each weekday's share of a week's calls, from [week, day] counts with NaN for no data.

    Old weeks fade at the pace that would have foretold the last 52 best. `day_noise` is the
    standard deviation of a day's log beyond Poisson's.
    """
    seen = ~np.isnan(calls)
    counts = np.nan_to_num(calls)
    weekday_means = ratio(counts.sum(axis=0), seen.sum(axis=0))
    exposure = seen * ratio(counts.sum(axis=1), seen @ weekday_means)[:, None]  # each week's level
    age = np.arange(len(calls))[:, None] - np.arange(len(calls))

    def error(half_life: float) -> float:
        """The chi-square error of the last 52 weeks, each shared out as the weeks before it."""
        weights = np.where(age > 0, 0.5 ** (age.clip(0) / half_life), 0)[-52:]
        guess = ratio(weights @ counts, weights @ exposure) * exposure[-52:]
        return float(ratio((counts[-52:] - guess) ** 2, guess + 1).sum())

    weights = 0.5 ** (age[-1, :, None] / min(_WEEKDAY_HALF_LIVES, key=error))
    totals = weekday_totals(weights * counts, weights * exposure, day_noise)
    return totals.clip(0) / totals.sum()
