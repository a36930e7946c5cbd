"""Cuts an outlook's weeks into calendar months, so that the months add up to the weeks exactly."""

from collections.abc import Collection
from datetime import date, timedelta

import numpy as np
import polars as pl

from watchbill.week import Floats, Ints, ratio


def month_rows(first: date, weeks: int) -> pl.DataFrame:
    """The first day of each month that the weeks touch, and how many of its days they hold."""
    months, month = _months(first, weeks)
    return pl.DataFrame({"month": months, "days": np.bincount(month.ravel())})


def day_weights(first: date, weeks: int, by_weekday: Floats, closed: Collection[date]) -> Floats:
    """By [week, day], the amount of the day's weekday, from Monday, or 0 if the day is `closed`."""
    days = (first + timedelta(n) for n in range(7 * weeks))
    weights = [0.0 if day in closed else by_weekday[day.weekday()] for day in days]
    return np.reshape(weights, (weeks, 7))


def summed_by_month(first: date, by_week: Floats, decimals: int, weights: Floats) -> Floats:
    """Weekly amounts by month. A week is split by `weights` [week, day], or evenly if it has none.

    Each share is rounded to `decimals`, and the later month takes what is left of the week.
    """
    months, month = _months(first, len(by_week))
    is_early = month == month[:, :1]
    by_weight = ratio((weights * is_early).sum(axis=1), weights.sum(axis=1))
    share = np.where(weights.sum(axis=1) > 0, by_weight, is_early.mean(axis=1))
    early = np.where(is_early.all(axis=1), by_week, (by_week * share).round(decimals))
    sums = np.zeros(len(months))
    np.add.at(sums, month[:, 0], early)
    np.add.at(sums, month[:, -1], by_week - early)
    return sums.round(6)


def most_by_month(first: date, by_week: Ints) -> Ints:
    """For each month, the most of any week that has a day in it."""
    months, month = _months(first, len(by_week))
    most = np.zeros(len(months), np.int64)
    np.maximum.at(most, month.ravel(), by_week.repeat(7))
    return most


def _months(first: date, weeks: int) -> tuple[list[date], Ints]:
    """The first days of the months, and by [week, day] the number of the day's month."""
    of_days = [(first + timedelta(n)).replace(day=1) for n in range(7 * weeks)]
    months = sorted(set(of_days))
    return months, np.array([months.index(month) for month in of_days]).reshape(weeks, 7)
