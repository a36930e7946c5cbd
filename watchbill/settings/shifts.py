"""[shifts]: which shifts may be worked, and what they cost."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from watchbill.errors import InputError
from watchbill.settings.values import (
    Count,
    Duration,
    Length,
    OneOrMore,
    Period,
    Section,
    duration_label,
    minutes,
    parse_clock,
    parse_days,
    parse_duration,
    parse_hours,
)
from watchbill.week import DAY_MINUTES, clock_label, weekday_label

MAX_SHIFT_MINUTES = 2 * DAY_MINUTES


class BreakRule(Section):
    """One break that everyone on a shift takes."""

    length: Length = Field(description="How long the break lasts.")
    earliest: Duration = Field(description="Its earliest start, from the start of the shift.")
    latest: Duration = Field(description="Its latest start, from the start of the shift.")
    paid: bool = Field(True, description="An unpaid break is left out of paid hours and cost.")
    for_lengths: Annotated[tuple[Length, ...], OneOrMore] = Field(
        (), description="Only shifts of these lengths take it. Default: all."
    )


class PayRate(Period):
    """A higher or lower rate of pay. Where several apply, the highest counts."""

    rate: float = Field(gt=0, le=100, description="Multiple of the plain rate, such as 1.5.")


_MEAL = BreakRule.model_validate({"length": "30m", "earliest": "3h", "latest": "4h30m"})


class ShiftRules(Section):
    """Which shifts may be worked, and what they cost."""

    slot: Length = Field(
        timedelta(minutes=30), description="The plan's time step: 5m to 1h, dividing the day."
    )
    lengths: Annotated[tuple[Length, ...], Field(min_length=1), OneOrMore] = Field(
        (timedelta(hours=8),), description="Allowed shift lengths, breaks included: up to 48h."
    )
    starts: Any = Field(
        "1h",
        description='A step such as "1h", a list such as ["00:00", "08:00"], or either by '
        'weekday: { Mon-Fri = "1h", Sat = ["08:00"] }. No shift starts on a day not named.',
    )
    breaks: Annotated[tuple[BreakRule, ...], OneOrMore] = Field(
        (_MEAL,), description="The breaks of a shift. [] for none."
    )
    pay: Annotated[tuple[PayRate, ...], OneOrMore] = Field(
        (), description="Night and weekend rates."
    )
    open: Annotated[tuple[Period, ...], OneOrMore] = Field(
        (), description="Opening hours. Nobody is scheduled outside them. Default: always open."
    )
    same_every_day: bool = Field(
        False,
        description="Give each shift the same number of people on every day on which it is "
        "allowed.",
    )
    max_on_shift: Count | None = Field(
        None, description="Most people or units out at once, those on a break included."
    )
    max_shifts_per_day: Count | None = Field(
        None, description="Most people who start a shift on one day."
    )
    max_distinct: Count | None = Field(
        None, description="Most distinct shifts. A distinct shift is a start time and a length."
    )
    max_hours: float | None = Field(None, gt=0, description="Budget of paid hours for the week.")
    headcount: Count | None = Field(
        None,
        description="People available. Limits paid hours to headcount times `weekly_hours`, and "
        "the shifts of a day to the headcount. With seats under [crew], it counts whole crews.",
    )
    weekly_hours: float = Field(40, gt=0, le=168, description="Paid hours a week of one person.")
    use_all_hours: bool = Field(
        False,
        description="Spend all of `max_hours` or `headcount` on the best service, even where "
        "fewer hours would meet the standard.",
    )
    alternatives: int = Field(
        0, ge=0, le=20, description="How many other plans of equal cost to look for."
    )
    time_limit: Length = Field(
        timedelta(minutes=1),
        description="A time limit for one run of the solver, as a safeguard. The solver normally "
        "ends sooner, after a fixed amount of work.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        slot_s = self.slot.total_seconds()
        if not 300 <= slot_s <= 3600 or slot_s % 60 or 86_400 % slot_s:
            raise InputError(
                f'slot = "{duration_label(self.slot)}" must be whole minutes from 5m to 1h that '
                'divide the day, such as "15m".'
            )
        for length in self.lengths:
            _require_whole_slots(self, "lengths", length)
            if minutes(length) > MAX_SHIFT_MINUTES:
                raise InputError(
                    f"lengths: {duration_label(length)} is over the limit of 48h. Shorten it."
                )
            _check_breaks(self, length)
        for rule in self.breaks:
            if stray := set(rule.for_lengths) - set(self.lengths):
                raise InputError(
                    f"breaks: for_lengths names {duration_label(min(stray))}, which is not in "
                    "lengths. Add it there or remove it."
                )
        for period in self.open:
            start, length_minutes = parse_hours(period.hours)
            _require_slot_starts(self, "open", [start, start + length_minutes])
        _require_slot_starts(self, "starts", start_minutes(self))
        if self.use_all_hours and not (self.max_hours or self.headcount):
            raise InputError("use_all_hours needs a budget. Set max_hours or headcount too.")
        return self


def breaks_of(rules: ShiftRules, length: timedelta) -> list[BreakRule]:
    """The breaks of a shift of this length, in the order in which they are taken."""
    taken = [rule for rule in rules.breaks if length in (rule.for_lengths or rules.lengths)]
    return sorted(taken, key=lambda rule: (rule.earliest, rule.latest))


def start_minutes(rules: ShiftRules) -> list[int]:
    """Minutes of the week at which a shift may start."""
    by_days = rules.starts if isinstance(rules.starts, dict) else {"Mon-Sun": rules.starts}
    starts: set[int] = set()
    try:
        for days, times in by_days.items():
            for day in parse_days(days):
                starts.update(day * DAY_MINUTES + minute for minute in _times_of_day(times))
    except InputError as error:
        raise InputError(f"starts: {error}") from None
    if not starts:
        raise InputError('starts allows no shift. Give a step such as "1h", or a list of times.')
    return sorted(starts)


def starts_at(week_minutes: Iterable[int]) -> dict[str, list[str]]:
    """The value of the setting `starts` that allows just these minutes of the week."""
    by_day: dict[str, list[str]] = {}
    for minute in sorted(week_minutes):
        by_day.setdefault(weekday_label(minute), []).append(clock_label(minute))
    return by_day


def _times_of_day(times: object) -> list[int]:
    """Minutes after midnight, from a list of times, one time, or a step such as "1h"."""
    if isinstance(times, list | tuple):
        return [parse_clock(time) % DAY_MINUTES for time in times]
    if ":" in str(times):
        return _times_of_day([times])
    step = parse_duration(times).total_seconds()
    if not step or step % 60:
        raise InputError(f'the step "{times}" must be a whole number of minutes above zero.')
    return list(range(0, DAY_MINUTES, int(step) // 60))


def _require_whole_slots(rules: ShiftRules, name: str, value: timedelta) -> None:
    if value % rules.slot:
        raise InputError(
            f"{name}: {duration_label(value)} is not a multiple of the "
            f"{duration_label(rules.slot)} slot. Set {name} to fit, or use a shorter slot."
        )


def _require_slot_starts(rules: ShiftRules, name: str, times: list[int]) -> None:
    """Refuse any of `times`, in minutes, that falls inside a slot. `name` is their setting."""
    for minute in times:
        if minute % minutes(rules.slot):
            raise InputError(
                f"{name}: {clock_label(minute)} falls inside a {duration_label(rules.slot)} slot. "
                f"Set {name} to fit, or use a shorter slot."
            )


def _check_breaks(rules: ShiftRules, length: timedelta) -> None:
    """Require the breaks of a shift of this length to fit in it, in order, and leave some work."""
    free_from = timedelta(0)  # the earliest that the breaks so far can all be over
    for rule in breaks_of(rules, length):
        for value in (rule.length, rule.earliest, rule.latest):
            _require_whole_slots(rules, "breaks", value)
        window = f"{duration_label(rule.earliest)} to {duration_label(rule.latest)}"
        if rule.earliest > rule.latest:
            raise InputError(f"breaks: in {window}, earliest is after latest. Swap them.")
        if rule.latest + rule.length > length:
            note = "" if "breaks" in rules.model_fields_set else " That break is the default."
            raise InputError(
                f"breaks: a {duration_label(rule.length)} break starting {window} in can end "
                f"outside a shift of {duration_label(length)}. Move it earlier, limit it with "
                f"for_lengths, or set breaks = [] for none.{note}"
            )
        if free_from > rule.latest:
            raise InputError(
                f"breaks: the break starting {window} in cannot follow the one before it. "
                "Move them apart."
            )
        free_from = max(free_from, rule.earliest) + rule.length
    if sum((rule.length for rule in breaks_of(rules, length)), timedelta(0)) >= length:
        raise InputError(f"breaks: they fill the whole {duration_label(length)} shift.")
