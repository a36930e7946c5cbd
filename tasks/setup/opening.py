"""Finds opening hours, where a log shows them plainly."""

from datetime import date
from itertools import groupby

import numpy as np
import polars as pl

from tasks import clock
from tasks.ingest.files import LogFile
from tasks.ingest.insert import judged_batches
from tasks.project import Project
from tasks.setup.draft import Choice, Draft
from watchbill.errors import InputError
from watchbill.settings import ShiftRules
from watchbill.settings.values import duration_label, minutes
from watchbill.week import DAY_MINUTES, WEEKDAYS, Floats

# Calls, over the whole log, beside a silence or to be expected in it. Demand that only thins out
# for the night has one or two in its last hour, and 20 expected calls do not all fail by chance.
_BEYOND_CHANCE = 20
_SHORTEST_NIGHT_H = 3  # a judgement: a shorter silence is as likely the system's nightly upkeep
_LEAST_DAYS = 14  # from the first call to the last, so that each weekday has had two chances

# An hour of the week has only strays, such as test calls, if it has under this share of a usual
# hour's calls, and all such hours together have under the second share of the log's.
_STRAY_HOUR, _ALL_STRAYS = 0.01, 0.0005

Hours = tuple[int, int]  # the first and the one after the last; past 24 is the next day


def choose_opening_hours(draft: Draft, project: Project, name: str, files: list[LogFile]) -> None:
    """Sets `open` from every row of the log, so that none but stray calls are left outside."""
    calls = _calls_by_minute(project, name, files)
    if calls is None:
        return
    regular = without_strays(calls)
    if not (by_day := opening_hours(regular)):
        return
    strays = _calls_outside(calls, by_day)
    counted = "rows" if project.settings.calls[name].folds else "calls"
    others = f"only {strays:,.0f} of {calls.sum():,.0f} {counted}" if strays else "no call"
    periods = _periods(by_day)
    shown = "; ".join(f"{period['days']} {period['hours']}" for period in periods)
    [shift] = ShiftRules().lengths
    if any(60 * (stop - first) < minutes(shift) for first, stop in by_day.values()):
        draft.cautions.append(
            f"Calls come only at these times: {shown}. The default shift of "
            f"{duration_label(shift)} does not fit in them, so the plan is for all hours. If the "
            "service is closed otherwise, set open and shorter lengths under [shifts]."
        )
        return
    why = f"The log has {others} at other times. Rounded outwards to the hour."
    draft.opening_hours = Choice(periods, why)
    draft.cautions.append(
        f"The service is taken to be open only {shown}, as {others} came at other times. "
        "Nobody is scheduled outside those hours. If that is wrong, correct open under [shifts]."
    )


def _calls_by_minute(project: Project, name: str, files: list[LogFile]) -> Floats | None:
    """The whole log's calls by [weekday, minute].

    None if the log is too short, cannot be read, or never falls silent.
    """
    interval = project.settings.calls[name].interval
    calls, days = np.zeros(7 * DAY_MINUTES), set[date]()
    try:
        for file in files:
            with judged_batches(project, name, file, {}) as batches:
                for rows, _ in batches:
                    goes_on = pl.col("step").is_in(["starts", "ends"]).fill_null(False)
                    kept = rows.filter(pl.col("reason").is_null() & ~goes_on)
                    minute = kept.select(clock.minute_of_week(pl.col("arrived"))).to_series()
                    calls += np.bincount(minute.to_numpy(), kept["calls"].to_numpy(), len(calls))
                    days.update(kept["arrived"].dt.date().unique())
                    if without_strays(calls).reshape(-1, 60).any(axis=1).all():
                        return None
    except InputError:  # `check` says why
        return None
    if not days or (max(days) - min(days)).days < _LEAST_DAYS:
        return None
    span = minutes(interval) if interval else 1
    return np.mean([np.roll(calls, later) for later in range(span)], axis=0).reshape(7, -1)


def without_strays(calls: Floats) -> Floats:
    """Calls by minute, without those of the hours that have next to none."""
    by_hour = calls.reshape(-1, 60).copy()
    totals = by_hour.sum(axis=1)
    if not totals.any():
        return calls
    usual = (totals**2).sum() / totals.sum()  # weighted by calls, so that strays hardly count
    quietest = np.argsort(totals, kind="stable")
    are_few = totals[quietest].cumsum() <= _ALL_STRAYS * totals.sum()
    by_hour[quietest[are_few & (totals[quietest] < _STRAY_HOUR * usual)]] = 0
    return by_hour.reshape(calls.shape)


def _calls_outside(calls: Floats, by_day: dict[int, Hours]) -> float:
    by_hour = calls.reshape(-1, 60).sum(axis=1)
    for day, (first, stop) in by_day.items():
        by_hour[np.arange(24 * day + first, 24 * day + stop) % len(by_hour)] = 0
    return float(by_hour.sum())


def opening_hours(calls: Floats) -> dict[int, Hours]:
    """By weekday, from calls by [weekday, minute]. Empty unless the service is plainly closed."""
    opens, night = _after_longest_silence(calls.reshape(7, 24, 60).sum(axis=(0, 2)))
    if night < _SHORTEST_NIGHT_H:
        opens, night = 0, 0
    days = np.roll(calls, -60 * opens).reshape(7, -1)[:, : 60 * (24 - night)]
    if not days.any() or (night and not _has_sharp_edges(days.sum(axis=0))):
        return {}
    hourly = days.reshape(7, -1, 60).sum(axis=2)
    totals, whole = hourly.sum(axis=1), (opens, opens + 24 - night)
    found = {}
    for day, by_hour in enumerate(hourly):
        if not by_hour.any():
            if totals[totals > 0].min() < _BEYOND_CHANCE:
                found[day] = whole
        elif _has_sharp_edges(days[day]):
            first, last = np.flatnonzero(by_hour)[[0, -1]].tolist()
            # Only hours in which the other days lead one to expect many calls are surely closed.
            expected = hourly.sum(axis=0) * by_hour.sum() / hourly[:, first : last + 1].sum()
            late, early = (
                part.sum() >= _BEYOND_CHANCE for part in np.split(expected, [first, last + 1])[::2]
            )
            found[day] = (
                opens + first if late else whole[0],
                opens + last + 1 if early else whole[1],
            )
        else:
            found[day] = whole
    return {} if sum(stop - first for first, stop in found.values()) == 7 * 24 else found


def _after_longest_silence(by_hour: Floats) -> tuple[int, int]:
    """The hour of the day that ends the longest run with no calls, and that run's hours."""
    hours = np.flatnonzero(by_hour)
    if not len(hours):
        return 0, 0
    silences = np.diff(hours, prepend=hours[-1] - 24) - 1
    return int(hours[silences.argmax()]), int(silences.max())


def _has_sharp_edges(by_minute: Floats) -> bool:
    """Whether the first and the last hour of the calls are both busy, as at a door that shuts."""
    busy = np.trim_zeros(by_minute)
    return bool(min(busy[:60].sum(), busy[-60:].sum()) >= _BEYOND_CHANCE)


def _periods(by_day: dict[int, Hours]) -> list[dict[str, str]]:
    """The hours by weekday as the setting `open` takes them, each on the day of its start."""
    starts = sorted(
        ((day + first // 24) % 7, (first % 24, first % 24 + stop - first))
        for day, (first, stop) in by_day.items()
    )
    periods = []
    for first, stop in dict.fromkeys(hours for _, hours in starts):
        days = [day for day, hours in starts if hours == (first, stop)]
        runs = groupby(enumerate(days), lambda pair: pair[1] - pair[0])
        names = [[WEEKDAYS[day][:3] for _, day in run] for _, run in runs]
        periods.append(
            {
                "days": ", ".join("-".join(dict.fromkeys([run[0], run[-1]])) for run in names),
                "hours": f"{first:02}:00-{(stop - 1) % 24 + 1:02}:00",
            }
        )
    return periods
