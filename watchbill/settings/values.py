"""Durations, clock times and stretches of the week, as people write them."""

import math
import re
from datetime import date, time, timedelta
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
)

from watchbill.errors import InputError
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, WEEKDAYS, Flags

_UNIT_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_PART = r"(\d{1,9}(?:\.\d+)?)\s*(sec|min|s|m|h|d|w)\s*"
_LONGEST = timedelta(days=36_500)
MEASURED = "measured"


def parse_duration(value: object) -> timedelta:
    """Read "90s", "30m" or "4h30m". A bare number is refused: its unit would be a guess."""
    if isinstance(value, timedelta) and value >= timedelta(0):
        return value
    text = str(value).strip().lower()
    if text == "0":
        return timedelta(0)
    if re.fullmatch(f"(?:{_PART})+", text):
        parts = re.findall(_PART, text)
        seconds = sum(float(amount) * _UNIT_SECONDS[unit] for amount, unit in parts)
        if seconds <= _LONGEST.total_seconds():
            return timedelta(seconds=seconds)
    raise InputError(f'"{value}" is not a length of time. Write it like "20s", "30m" or "4h30m".')


def duration_label(value: timedelta) -> str:
    """A length of time as the settings write it, such as "4h30m"."""
    hours, seconds = divmod(value.total_seconds(), 3600)
    parts = zip((hours, *divmod(seconds, 60)), "hms", strict=True)
    return "".join(f"{amount:g}{unit}" for amount, unit in parts if amount) or "0s"


def minutes(value: timedelta) -> int:
    """The length of time to the nearest whole minute."""
    return round(value.total_seconds() / 60)


def whole_weeks(value: timedelta) -> int:
    """The length of time in weeks, rounded up."""
    return math.ceil(value / timedelta(weeks=1))


def parse_clock(value: object) -> int:
    """Minutes after midnight; "24:00" is the end of the day."""
    text = value.isoformat() if isinstance(value, time) else str(value).strip()
    if clock := re.fullmatch(r"(\d{1,2})[:.]([0-5]\d)(?::00)?", text):
        minute = int(clock[1]) * 60 + int(clock[2])
        if minute <= DAY_MINUTES:
            return minute
    raise InputError(f'"{value}" is not a time of day. Write it like "07:30".')


def parse_weekday(value: str) -> int:
    """0 for Monday. Takes the English name or its first three letters or more."""
    text = value.strip().rstrip(".").casefold()
    for number, name in enumerate(WEEKDAYS):
        if len(text) >= 3 and name.casefold().startswith(text):
            return number
    raise InputError(f'"{value}" is not a weekday. Write it like "Mon" or "Monday".')


def parse_days(value: str) -> list[int]:
    """The weekdays, with 0 for Monday, of "Sat", "Mon-Fri", "Sun-Thu" or "Mon, Wed"."""
    days: set[int] = set()
    for part in value.split(","):
        first, dash, last = part.partition("-")
        start, end = parse_weekday(first), parse_weekday(last if dash else first)
        days.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    return sorted(days)


@cache
def parse_hours(value: str) -> tuple[int, int]:
    """Start and length in minutes of "08:00-18:00"; an end not after the start is next day."""
    first, dash, last = value.partition("-")
    if not dash:
        raise InputError(f'"{value}" is not a range of hours. Write it like "08:00-18:00".')
    start = parse_clock(first) % DAY_MINUTES
    length = (parse_clock(last) - start) % DAY_MINUTES
    return start, length if length else DAY_MINUTES


def _readable_by(parser: Any) -> AfterValidator:
    """A validator that keeps the text as it is, but refuses any that `parser` cannot read."""

    def check(value: str) -> str:
        parser(value)
        return value

    return AfterValidator(check)


def _positive(value: timedelta) -> timedelta:
    if not value:
        raise InputError("It must be longer than zero.")
    return value


def _parse_travel(value: object) -> object:
    """Read a `travel` setting: the word "measured", or a length of time."""
    if str(value).strip().lower() == MEASURED:
        return MEASURED
    try:
        return parse_duration(value)
    except InputError:
        raise InputError(
            f'"{value}" is neither a length of time, such as "8m", nor "{MEASURED}".'
        ) from None


def _parse_day(value: object) -> date:
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise InputError(f'"{value}" is not a date. Write it like 2025-03-31.') from None


def _as_label(value: object) -> object:
    """A whole number or boolean as text, as a priority may be written 3 or "3". Others stay."""
    return str(value).lower() if isinstance(value, bool | int) else value


def fold(text: str) -> str:
    """The form in which a log's headers and values are compared with the settings."""
    return text.strip().lower()


OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Name = Annotated[str, Field(min_length=1)]
Duration = Annotated[timedelta, BeforeValidator(parse_duration)]
Travel = Annotated[timedelta | Literal["measured"], BeforeValidator(_parse_travel)]
Day = Annotated[date, BeforeValidator(_parse_day)]
Length = Annotated[Duration, AfterValidator(_positive)]
Share = Annotated[float, Field(gt=0, lt=1, strict=True)]
Count = Annotated[int, Field(ge=1, strict=True)]
Label = Annotated[str, BeforeValidator(_as_label)]
Labels = Annotated[tuple[Label, ...], Field(min_length=1), OneOrMore]
Hours = Annotated[str, _readable_by(parse_hours)]
Weekday = Annotated[str, _readable_by(parse_weekday)]


class Section(BaseModel):
    """A table of watchbill.toml."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_stray_boolean(cls, value: object, info: ValidationInfo) -> object:
        """Refuse true and false for a setting that is no switch: Pydantic would read 1 or 0."""
        annotation = cls.model_fields[str(info.field_name)].annotation
        if type(value) is bool and annotation not in (bool, Any):
            raise InputError(f"It cannot be {str(value).lower()}. Give it a value, or remove it.")
        return value


class Period(Section):
    """Hours that recur each week. Hours that pass midnight belong to the day they start on."""

    days: Annotated[str, _readable_by(parse_days)] = Field(
        "Mon-Sun", description='Such as "Sat", "Mon-Fri" or "Mon, Wed".'
    )
    hours: Hours = Field(
        "00:00-24:00", description='Such as "22:00-06:00", which ends on the next day.'
    )


def minutes_open(periods: tuple[Period, ...]) -> Flags:
    """Which minutes of the week lie in these opening hours. With none, all do."""
    if not periods:
        return np.ones(WEEK_MINUTES, bool)
    return np.any([period_minutes(period) for period in periods], axis=0)


def period_minutes(period: Period) -> Flags:
    """Which minutes of the week lie in the period."""
    start, length = parse_hours(period.hours)
    inside = np.zeros(WEEK_MINUTES, bool)
    for day in parse_days(period.days):
        inside[(day * DAY_MINUTES + start + np.arange(length)) % WEEK_MINUTES] = True
    return inside
