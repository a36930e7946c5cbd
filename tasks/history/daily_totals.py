"""Lengthens a queue's history with older totals by day, and says what became of each of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from tasks.history.daily_file import CallsByDay, DailyFile
from tasks.history.long_history import MOST_WEEKS, LongHistory
from tasks.history.special import left_out
from watchbill.settings import History
from watchbill.week import Floats, ratio

# These are judgements.
_DAYS_COMPARED = 56  # of the log's first, as they are nearest to the days that the totals add
_SAME_LEVEL = 0.01  # a smaller difference is corrected without a word
_MOST_SCALE = 2.0  # either way; beyond it, the totals may be of something else
_JUMP, _BEYOND_CHANCE = 0.1, 3.0  # a share, and standard deviations of a Poisson count
_NO_CHANCE = 10  # usual calls, of which some would surely have come
_LONG_GAP_DAYS = 28


@dataclass(frozen=True)
class Remark:
    """A sentence on how daily totals were used. A doubt is one that the user should act on."""

    topic: str
    text: str
    is_doubt: bool = False


def with_daily_totals(
    logged: Mapping[str, LongHistory], file: DailyFile, source: str, settings: History, week: date
) -> dict[str, tuple[LongHistory, list[Remark]]]:
    """Each queue's history with the file's totals on the days that its log lacks, and remarks.

    Totals are scaled to the log on the days that both have. A queue with no totals of its own gets
    its share of the whole source's.
    """
    stop = next(iter(logged.values())).stop
    earliest = stop - timedelta(weeks=MOST_WEEKS)
    if settings.since and settings.since < week:
        earliest = max(earliest, settings.since)
    weeks = max(MOST_WEEKS, *(len(long.hourly) // 7 for long in logged.values()))
    first = stop - timedelta(weeks=weeks)
    in_logs = {queue: _padded(long.daily, 7 * weeks, np.nan) for queue, long in logged.items()}
    of_source = np.nansum(list(in_logs.values()), axis=0)

    wanted = {queue if queue in file.by_queue else source for queue in logged}
    unread = [f'the column "{name}"' for name in file.unused_columns]
    unread += [f"the rows for {name}" for name in file.by_queue if name not in wanted]

    joined = {}
    for queue, long in logged.items():
        given = file.by_queue.get(queue) or file.by_queue.get(source)
        if not given:
            text = f"{file.name} has no row for this queue, so it learns from its log alone."
            joined[queue] = long, [Remark("unused", text, is_doubt=True)]
            continue
        totals = _by_day(given, first, earliest, stop)
        own = in_logs[queue]
        compared = own if queue in file.by_queue else np.where(np.isnan(own), np.nan, of_source)
        blank = _unlikely_zeros(totals)
        trusted = np.where(blank, np.nan, totals)
        scale, remarks = _scale_to_log(trusted, compared)
        if queue not in file.by_queue:
            days = np.flatnonzero(~np.isnan(own))[:_DAYS_COMPARED]
            share = float(ratio(own[days].sum(), of_source[days].sum()))
            remarks.append(Remark("share", f"This queue gets {share:.1%} of them, as in the log."))
            scale *= share
        added = np.where(np.isnan(own), trusted * scale, np.nan)
        remarks = [
            *_days_added(added, own, first),
            *remarks,
            *_days_unused(given, earliest, stop, int((blank & np.isnan(own)).sum())),
        ]
        if unread:
            remarks.append(Remark("unread", f"Not used: {', '.join(unread)}."))
        named = [replace(remark, text=f"{file.name}: {remark.text}") for remark in remarks]
        joined[queue] = _lengthened(long, added, settings), named
    return joined


def _padded(by_day: np.ndarray, days: int, value: float) -> np.ndarray:
    """`by_day` with earlier days of this `value`, so that it has `days` in all."""
    before = np.full((days - len(by_day), *by_day.shape[1:]), value, by_day.dtype)
    return np.concatenate([before, by_day])


def _by_day(given: CallsByDay, first: date, earliest: date, stop: date) -> Floats:
    """The calls of each day from `first` up to `stop`; NaN if not given, or before `earliest`."""
    totals = np.full((stop - first).days, np.nan)
    for day, calls in given.items():
        if earliest <= day < stop:
            totals[(day - first).days] = calls
    return totals


def _unlikely_zeros(totals: Floats) -> np.ndarray:
    """The days with a total of 0 on a weekday that is usually busy: closed, or not counted."""
    weeks = totals.reshape(-1, 7)
    usual = [np.nanmedian(days) if np.isfinite(days).any() else 0 for days in weeks.T]
    return ((weeks == 0) & (np.array(usual) >= _NO_CHANCE)).ravel()


def _scale_to_log(totals: Floats, logged: Floats) -> tuple[float, list[Remark]]:
    """The factor that brings the totals to the log's level, as far as the days of both show it."""
    both = np.flatnonzero(~np.isnan(totals + logged))[:_DAYS_COMPARED]
    if not (totals[both].sum() and logged[both].sum()):
        return 1.0, list(_jump_to_log(totals, logged))
    scale = float(logged[both].sum() / totals[both].sum())
    if abs(scale - 1) < _SAME_LEVEL:
        return scale, []
    text = (
        f"On {_days(len(both))} that the log and the totals both cover, the log has {scale:.2f} "
        "times the calls, so the totals are multiplied by that."
    )
    if is_doubt := not 1 / _MOST_SCALE <= scale <= _MOST_SCALE:
        text += " Check that they count the same calls."
    return scale, [Remark("level", text, is_doubt)]


def _jump_to_log(totals: Floats, logged: Floats) -> Iterator[Remark]:
    """A doubt if the log's first four weeks are at another level than the totals' last four."""
    means = []
    for calls, part in ((totals, slice(-28, None)), (logged, slice(28))):
        days = np.flatnonzero(~np.isnan(calls))[part]
        means.append(
            ratio(np.bincount(days % 7, calls[days], 7), np.bincount(days % 7, None, 7), np.nan)
        )
    before, after = np.array(means)[:, ~np.isnan(sum(means))].sum(axis=1)  # like weekdays
    chance = _BEYOND_CHANCE * np.sqrt((before + after) / 4)
    if before and abs(after - before) > max(_JUMP * before, chance):
        text = (
            f"The log begins at {after / before:.2f} times the level at which the totals end, and "
            "they have no day in common by which to scale the totals. The difference may be "
            "mistaken for growth or a fall. If they count different calls, add totals for a week "
            "that the log has too."
        )
        yield Remark("level", text, is_doubt=True)


def _days_added(added: Floats, logged: Floats, first: date) -> Iterator[Remark]:
    """Remarks on the days that the totals add to the log, and on those that neither has."""
    days = np.flatnonzero(~np.isnan(added))
    if not len(days):
        text = "It has no day that the log lacks, so it adds nothing. Check its dates."
        yield Remark("unused", text, is_doubt=True)
        return
    begins, ends = (first + timedelta(int(day)) for day in days[[0, -1]])
    text = f"Its totals stand in for the log on {_days(len(days))}, from {begins} to {ends}."
    yield Remark(
        "used", f"{text} Where the log and the totals cover the same day, the log is used."
    )
    log_begins = int((~np.isnan(logged)).argmax())
    if gap := int(np.isnan(added[days[0] : log_begins]).sum()):
        text = (
            f"Before the log begins, {_days(gap)} had no usable total, so the forecast ignores "
            "that time."
        )
        yield Remark("gap", text)
    if (since := log_begins - int(days[-1]) - 1) >= _LONG_GAP_DAYS:
        text = f"The totals end {_days(since)} before the log begins. Add those days if you can."
        yield Remark("ends_early", text, is_doubt=True)


def _days_unused(given: CallsByDay, earliest: date, stop: date, zeros: int) -> Iterator[Remark]:
    """Remarks on the totals that are too old, too new, or `zeros` on days that are usually busy."""
    if old := sum(day < earliest for day in given):
        why = "as that is since under [history], or twelve years back"
        yield Remark("old", f"Not used: {_days(old)} before {earliest}, {why}.")
    if new := sum(day >= stop for day in given):
        yield Remark("new", f"Not used: {_days(new)} from {stop} on, where the history ends.")
    if zeros:
        text = f"Taken as closed or not counted: {_days(zeros)} with 0 calls, on busy weekdays."
        yield Remark("zeros", text)


def _lengthened(long: LongHistory, added: Floats, settings: History) -> LongHistory:
    """The history with the `added` totals, which are by day and end with it."""
    has_total = ~np.isnan(added)
    if not has_total.any():
        return long
    count = max(len(long.hourly), len(added) - int(has_total.argmax()) // 7 * 7)
    first, added = long.stop - timedelta(count), added[-count:]
    odd_days = left_out(settings, first, long.stop)
    is_plain = np.array([first + timedelta(day) not in odd_days for day in range(count)])
    return replace(
        long,
        first=first,
        hourly=_padded(long.hourly, count, np.nan),
        ordinary=np.where(np.isnan(added), _padded(long.ordinary, count, True), True) & is_plain,
        counted=np.where(np.isnan(added), _padded(long.counted, count, 0), added),
        from_totals=added,
    )


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count:,} days"
