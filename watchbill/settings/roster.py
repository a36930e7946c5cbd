"""[roster]: the rules that a person's weeks must keep."""

from collections import Counter
from datetime import timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from watchbill.errors import InputError, suggest
from watchbill.settings.values import (
    Count,
    Day,
    Length,
    OneOrMore,
    Section,
    parse_hours,
    parse_weekday,
)
from watchbill.week import DAY_MINUTES, clock_label

MAX_LINES = 5000
NIGHT = "night"
# A shift with three hours in 23:00-06:00 is night work in Britain's Working Time Regulations.
_NIGHT_FROM, _NIGHT_MINUTES, _LEAST_AT_NIGHT = 23 * 60, 7 * 60, 3 * 60
_MOST_DAYS = 28
_EU_WEEKLY_HOURS = 48  # Directive 2003/88/EC, Article 6
_PRESETS = {
    "eu": {
        "min_rest": "11h",
        "max_shift": "13h",  # 11 hours of rest in each 24
        "weekly_rest": "35h",
        "mean_weekly_hours": _EU_WEEKLY_HOURS,
        "reference_weeks": 17,  # the whole weeks in four months
        "break_after": "6h",
    },
    # Federal law limits no adult's hours. docs/guides/lines.md gives the source of each of these.
    "us_fire": {
        "max_shift": "72h",
        "max_days_on": 3,  # 72 hours of 24-hour shifts
        "mean_weekly_hours": 56,
        "reference_weeks": 6,  # the fewest that hold whole laps of both 24/48 and 48/96
    },
    "us_police": {"max_shift": "16h", "min_rest": "8h", "max_weekly_hours": 64},
}
_Days = Annotated[Count, Field(le=_MOST_DAYS)]
_Hours = Annotated[float, Field(gt=0, le=168)]
_Preference = Literal["days_off_together", "whole_weekends", "steady_starts", "forward_rotation"]


class RosterRules(Section):
    """The rules of lines of work. With this section, refresh builds a roster too."""

    preset: Literal["eu", "us_fire", "us_police"] | None = Field(
        None,
        description='"eu" is the Working Time Directive: min_rest = "11h", max_shift = "13h", '
        'weekly_rest = "35h", mean_weekly_hours = 48, reference_weeks = 17 and break_after = "6h". '
        '"us_fire" is max_shift = "72h", max_days_on = 3, mean_weekly_hours = 56 and '
        'reference_weeks = 6. "us_police" is max_shift = "16h", min_rest = "8h" and '
        "max_weekly_hours = 64. Those two are a starting point, and not federal law. Keys that you "
        "set replace a preset's own.",
    )
    min_rest: Length | None = Field(None, description="Least rest between two shifts.")
    max_shift: Length | None = Field(
        None,
        description='Longest shift, breaks included. "24h" or "48h" lifts the EU\'s limit, for a '
        "service that may lawfully work longer shifts.",
    )
    weekly_rest: Length | None = Field(
        None,
        description="The length of the unbroken weekly rest, daily rest included. Each must be "
        "completed within seven days of the end of the one before.",
    )
    mean_weekly_hours: _Hours | None = Field(
        None, description="Most hours a week, on average over the cycle. Paid breaks count."
    )
    reference_weeks: Annotated[Count, Field(le=52)] | None = Field(
        None,
        description="`mean_weekly_hours` must also hold over every period of this many weeks, "
        'starting on any day. Under preset = "eu", the limit over those weeks is never below 48.',
    )
    max_weekly_hours: _Hours | None = Field(
        None,
        description="The most hours in one line's week. A shift counts in the week in which "
        "it starts.",
    )
    break_after: Length | None = Field(
        None, description="A shift that is longer than this must have a break."
    )
    min_days_on: _Days | None = Field(None, description="Least days in a row at work.")
    max_days_on: _Days | None = Field(None, description="Most days in a row at work.")
    min_days_off: _Days | None = Field(None, description="Least days in a row off.")
    max_days_off: _Days | None = Field(None, description="Most days in a row off.")
    kinds: dict[str, str] = Field(
        {"early": "04:00-12:00", "late": "12:00-20:00", "night": "20:00-04:00"},
        description="Kinds of shift, by the hours in which they start. A shift with three hours "
        "in 23:00-06:00 is a `night` whenever it starts.",
    )
    min_days_of_kind: dict[str, _Days] = Field(
        {}, description="Least days in a row on one kind of shift: { night = 2 }."
    )
    max_days_of_kind: dict[str, _Days] = Field(
        {}, description="Most days in a row on one kind of shift: { night = 4 }."
    )
    forbidden: Annotated[tuple[str, ...], OneOrMore] = Field(
        (),
        description='Kinds that may not follow each other, on the next day ("night then early") '
        'or after one day off ("night then off then early").',
    )
    prefer: Annotated[tuple[_Preference, ...], OneOrMore] = Field(
        ("days_off_together", "whole_weekends", "steady_starts", "forward_rotation"),
        description="The preferences to aim for once the rules are kept. They never add a line "
        "to the roster.",
    )
    weekend: Literal["Sat-Sun", "Fri-Sat", "Thu-Fri"] = Field(
        "Sat-Sun", description="The days of a whole weekend."
    )
    headcount: Annotated[Count, Field(le=MAX_LINES)] | None = Field(
        None,
        description="The number of lines of work to make, even if that leaves shifts uncovered. "
        "Default: the fewest that cover every shift.",
    )
    abstraction: float = Field(
        0,
        ge=0,
        le=0.9,
        description="The share of people who are on leave, sick or in training. It raises the "
        "number of people to employ. Do not count breaks. Whatever `shrinkage` has "
        "already added to the plan is not added again.",
    )
    names: Annotated[tuple[str, ...], OneOrMore] = Field(
        (), description="People to put on the lines, from line 1."
    )
    first_week: Day | None = Field(
        None,
        description="A day of the week in which the first name works line 1. Each moves down a "
        "line a week from then. Default: the week of the queue's first roster with names.",
    )
    time_limit: Length = Field(
        timedelta(minutes=2),
        description="A time limit for one search, as a safeguard. The search normally ends "
        "sooner, after a fixed amount of work.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_preset(cls, settings: Any) -> Any:
        """Fill in the preset's value for each key that the user has not set."""
        if isinstance(settings, dict) and isinstance(settings.get("preset"), str):
            return _PRESETS.get(settings["preset"], {}) | settings
        return settings

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in ("min_rest", "weekly_rest"):
            rest = getattr(self, name)
            if rest and (rest > timedelta(days=6) or rest.total_seconds() % 60):
                raise InputError(f'{name} must be whole minutes, and at most "6d".')
        if self.reference_weeks and not (self.mean_weekly_hours or self.preset == "eu"):
            raise InputError("reference_weeks needs a limit. Set mean_weekly_hours too.")
        _check_kinds(self)
        _check_uses_of_kinds(self)
        _check_days_in_a_row(self)
        _check_names(self)
        return self


def reference_hours(rules: RosterRules) -> float | None:
    """The most hours a week, on average, over any `reference_weeks` in a row. None if no limit.

    Under the EU preset it is never below the legal 48: a lower `mean_weekly_hours` is taken to be a
    contract's, which need hold only over the whole cycle.
    """
    if rules.preset == "eu" and rules.mean_weekly_hours:
        return max(rules.mean_weekly_hours, _EU_WEEKLY_HOURS)
    return rules.mean_weekly_hours


def own_keys(rules: RosterRules) -> dict[str, Any]:
    """The keys that were set, without those that only repeat the rules' preset."""
    keys = rules.model_dump(exclude_unset=True)
    preset = RosterRules(preset=rules.preset).model_dump(exclude_unset=True, exclude={"preset"})
    return {key: value for key, value in keys.items() if (key, value) not in preset.items()}


def takes_next_day(length_minutes: int) -> bool:
    """Whether a shift is so long that the day after its start is a day at work too.

    A 24-hour shift is not, even when the clocks go back and it lasts 25.
    """
    return length_minutes > DAY_MINUTES + 60


def weekend_start(rules: RosterRules, first_day: int) -> int:
    """The weekend's first day, counted from a week that begins on the weekday `first_day`."""
    return (parse_weekday(rules.weekend.partition("-")[0]) - first_day) % 7


def kind_of(rules: RosterRules, start_minute: int, span_minutes: int) -> str:
    """The kind of a shift that starts then and lasts so long on the wall clock; empty if none.

    A night is of the kind "night" whenever it starts, if the rules have that kind.
    """
    if NIGHT in rules.kinds and is_night_shift(rules, start_minute, span_minutes):
        return NIGHT
    return kind_by_start(rules, start_minute)


def kind_by_start(rules: RosterRules, start_minute: int) -> str:
    """The kind whose hours hold this minute of the wall clock; empty if none does."""
    for kind, hours in rules.kinds.items():
        first, length = parse_hours(hours)
        if (start_minute - first) % DAY_MINUTES < length:
            return kind
    return ""


def is_night_shift(rules: RosterRules, start_minute: int, span_minutes: int) -> bool:
    """Whether a shift has three hours in 23:00-06:00, or starts in the hours of "night"."""
    # Times are minutes after the last 23:00. The shift can overlap that night and the next.
    start = (start_minute - _NIGHT_FROM) % DAY_MINUTES
    end = start + span_minutes
    overlaps = (min(end, night + _NIGHT_MINUTES) - max(start, night) for night in (0, DAY_MINUTES))
    at_night = sum(max(0, overlap) for overlap in overlaps)
    return at_night >= _LEAST_AT_NIGHT or kind_by_start(rules, start_minute) == NIGHT


def successions(rules: RosterRules) -> list[tuple[str, ...]]:
    """The sequences that `forbidden` rules out, each as (kind, kind) or (kind, "off", kind)."""
    return [tuple(part.strip() for part in text.split(" then ")) for text in rules.forbidden]


def _check_kinds(rules: RosterRules) -> None:
    """Require each kind of shift to have a usable name, and hours that no other kind has."""
    kind_by_minute: dict[int, str] = {}
    for kind, hours in rules.kinds.items():
        if kind == "off" or not kind.strip():
            raise InputError(f'kinds: "{kind}" cannot name a kind of shift. Rename it.')
        start, length = parse_hours(hours)
        for minute in range(start, start + length):
            other = kind_by_minute.setdefault(minute % DAY_MINUTES, kind)
            if other != kind:
                raise InputError(
                    f"kinds: a start at {clock_label(minute)} is both {other} and {kind}. "
                    "Move their hours apart."
                )


def _check_uses_of_kinds(rules: RosterRules) -> None:
    """Require `forbidden` to be well formed, and every kind that a rule names to be defined."""
    named = [*rules.min_days_of_kind, *rules.max_days_of_kind]
    for text, steps in zip(rules.forbidden, successions(rules), strict=True):
        if len(steps) < 2 or steps[1:-1] not in ((), ("off",)):
            raise InputError(
                f'forbidden: write "{text}" like "night then early" or "night then off then early".'
            )
        named += [steps[0], steps[-1]]
    for kind in named:
        if kind not in rules.kinds:
            raise InputError(f'"{kind}" is not in kinds. {suggest(kind, rules.kinds)}')


def _check_days_in_a_row(rules: RosterRules) -> None:
    """Refuse a least number of days in a row that is above the matching most."""
    ranges = [
        ("days_on", rules.min_days_on, rules.max_days_on),
        ("days_off", rules.min_days_off, rules.max_days_off),
    ]
    for kind, days in rules.min_days_of_kind.items():
        ranges.append((f"days_of_kind.{kind}", days, rules.max_days_of_kind.get(kind)))
    for name, least, most in ranges:
        if least and most and least > most:
            raise InputError(f"min_{name} = {least} is above max_{name} = {most}. Change one.")


def _check_names(rules: RosterRules) -> None:
    """Refuse a blank or a repeat in `names`."""
    for name, times in Counter(name.strip() for name in rules.names).items():
        if not name:
            raise InputError("names holds a blank. Remove it.")
        if times > 1:
            raise InputError(f'names holds "{name}" twice. Tell the two people apart.')
