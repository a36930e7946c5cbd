"""The changes that can still be made to a day's shifts, within the rules of [shifts]."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Literal

import numpy as np

from watchbill.rota.breaks import Breaks, CrewBreak, earliest_breaks
from watchbill.settings.shifts import BreakRule, ShiftRules
from watchbill.settings.values import minutes
from watchbill.shifts.schedule import pay_rates
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Flags, Ints, by_slot

Kind = Literal["move_break", "extend", "call_in", "leave_early"]

# These are judgements.
_TO_TELL = timedelta(minutes=15)  # someone who is at work
_TO_COME_IN = timedelta(hours=1)
_MOST_OVERTIME, _MOST_EARLY = timedelta(hours=2), timedelta(hours=4)
_SHORTEST_CALL_IN = timedelta(hours=3)


@dataclass(frozen=True)
class UnitShift:
    """One unit's shift, on the wall clock. `names` are its people, if a rota has any."""

    start: datetime
    end: datetime
    breaks: Breaks = ()
    names: tuple[str, ...] = ()

    @property
    def paid_hours(self) -> float:
        unpaid = (pause.end - pause.start for pause in self.breaks if not pause.paid)
        return (self.end - self.start - sum(unpaid, timedelta())) / timedelta(hours=1)

    def weighted_hours(self, rules: ShiftRules) -> float:
        """Its paid hours, each at its rate of pay."""
        monday = datetime.combine(self.start - timedelta(self.start.weekday()), time())
        rates = np.tile(pay_rates(rules), 2)  # a shift may run into the next week

        def between(start: datetime, end: datetime) -> float:
            return rates[minutes(start - monday) : minutes(end - monday)].sum() / 60

        unpaid = sum(between(pause.start, pause.end) for pause in self.breaks if not pause.paid)
        return float(between(self.start, self.end) - unpaid)


@dataclass(frozen=True)
class Change:
    """One unit's shift before and after a change. Someone who is called in has none before."""

    kind: Kind
    before: UnitShift | None
    after: UnitShift

    @property
    def extra_hours(self) -> float:
        return self.after.paid_hours - (self.before.paid_hours if self.before else 0.0)


@dataclass(frozen=True)
class Day:
    """The day that holds the moment `at`, under some rules for shifts.

    `is_open` is by slot from Monday. `break_rules` gives those of a shift of so many minutes.
    """

    at: datetime
    rules: ShiftRules
    is_open: Flags
    break_rules: Callable[[int], Sequence[BreakRule]]

    @property
    def midnight(self) -> datetime:
        return self.at.replace(hour=0, minute=0, second=0, microsecond=0)

    def on_duty(self, duties: Sequence[UnitShift], with_breaks: bool = True) -> Ints:
        """The fewest of these units at work in any minute of each slot, from Monday."""
        monday = self.midnight - timedelta(self.at.weekday())
        steps = np.zeros(3 * WEEK_MINUTES, np.int64)  # the week before, this one and the next
        for duty in duties:
            pauses = [(pause.start, pause.end, -1) for pause in duty.breaks if with_breaks]
            for start, end, sign in [(duty.start, duty.end, 1), *pauses]:
                steps[WEEK_MINUTES + minutes(start - monday)] += sign
                steps[WEEK_MINUTES + minutes(end - monday)] -= sign
        # Of those three weeks, the seven days that have this one in their middle.
        first = WEEK_MINUTES + (self.at.weekday() - 3) * DAY_MINUTES
        by_minute = np.roll(steps.cumsum()[first : first + WEEK_MINUTES], first)
        return by_slot(by_minute, minutes(self.rules.slot)).min(axis=1)

    def changes(self, kind: Kind, duties: Sequence[UnitShift]) -> Iterator[Change]:
        """Every change of one kind that can be made to these shifts from now on."""
        if kind == "call_in":
            yield from (Change(kind, None, duty) for duty in self._call_ins())
            return
        make = {"move_break": self._moves, "extend": self._extensions, "leave_early": self._cuts}
        for duty in duties:
            if duty.end > self.at + _TO_TELL:
                yield from (Change(kind, duty, after) for after in make[kind](duty))

    def _moves(self, duty: UnitShift) -> Iterator[UnitShift]:
        """The shift with one break that is yet to begin elsewhere in its window."""
        rules = sorted(self.break_rules(minutes(duty.end - duty.start)), key=lambda r: r.earliest)
        for place, (pause, rule) in enumerate(zip(duty.breaks, rules, strict=False)):
            others = duty.breaks[:place] + duty.breaks[place + 1 :]
            if pause.start < self.at + _TO_TELL or pause.end - pause.start != rule.length:
                continue
            earliest = max(duty.start + rule.earliest, self.at + _TO_TELL)
            # Past midnight it would seem to cost nothing, as only this day is judged.
            ends_by = min(duty.end, self.midnight + timedelta(1))
            latest = min(duty.start + rule.latest, ends_by - rule.length)
            for start in self._slot_starts(earliest, latest):
                moved = CrewBreak(start, start + rule.length, pause.paid)
                breaks = (*others[:place], moved, *others[place:])
                is_in_order = all(a.end < b.start for a, b in pairwise(breaks))
                if start != pause.start and is_in_order:
                    yield replace(duty, breaks=breaks)

    def _extensions(self, duty: UnitShift) -> Iterator[UnitShift]:
        for end in self._slot_starts(duty.end + self.rules.slot, duty.end + _MOST_OVERTIME):
            if self._closes_after(duty.end) >= end:
                yield replace(duty, end=end)

    def _cuts(self, duty: UnitShift) -> Iterator[UnitShift]:
        """The shift with an earlier end, which comes after its breaks and after its middle."""
        half_way = duty.start + (duty.end - duty.start) / 2 + self.rules.slot
        after_breaks = [pause.end + self.rules.slot for pause in duty.breaks]
        earliest = max(self.at + _TO_TELL, duty.end - _MOST_EARLY, half_way, *after_breaks)
        if duty.end <= self.midnight + timedelta(1):  # this day's forecast cannot judge the next
            for end in self._slot_starts(earliest, duty.end - self.rules.slot):
                yield replace(duty, end=end)

    def _call_ins(self) -> Iterator[UnitShift]:
        """A shift of each length from each slot left, which ends early only at closing time."""
        last_slot = self.midnight + timedelta(1) - self.rules.slot
        for start in self._slot_starts(self.at + _TO_COME_IN, last_slot):
            for end in sorted(
                {min(start + n, self._closes_after(start)) for n in self.rules.lengths}
            ):
                if end - start >= min(_SHORTEST_CALL_IN, *self.rules.lengths):
                    breaks = earliest_breaks(start, self.break_rules(minutes(end - start)))
                    yield (duty := UnitShift(start, end, breaks))
                    yield from self._moves(duty)

    def _slot_starts(self, first: datetime, last: datetime) -> list[datetime]:
        """The starts of slots from `first` to `last`."""
        slot = self.rules.slot
        since = -((self.midnight - first) // slot)  # rounded up
        return [self.midnight + n * slot for n in range(since, (last - self.midnight) // slot + 1)]

    def _closes_after(self, moment: datetime) -> datetime:
        """The start of the first closed slot from `moment` on; a week later if there is none."""
        since_monday = moment - self.midnight + timedelta(self.at.weekday())
        from_now = np.roll(self.is_open, -(since_monday // self.rules.slot))
        return moment + self.rules.slot * int(np.append(from_now, False).argmin())
