"""[staff]: the people whom the rota names."""

from datetime import timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from watchbill.errors import InputError
from watchbill.settings.values import Day, Duration, OneOrMore, Section, fold, parse_hours
from watchbill.week import DAY_MINUTES

_Files = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], OneOrMore]
LONGEST_SHIFT = timedelta(days=3)  # that a rota knows of


class TeamCycle(Section):
    """A fixed pattern of days that each team works in turn. People in no team are relief."""

    days: tuple[str, ...] = Field(
        min_length=2,
        max_length=182,
        description='Each day\'s hours, or "off": ["07:00-07:00", "off", "off"]. If a shift '
        "begins as the one before it ends, the two count as one longer shift.",
    )
    teams: dict[str, Day] = Field(
        min_length=1,
        description="Each team, with a date on which it is at the first day of the cycle: { A = "
        "2025-01-02, B = 2025-01-03, C = 2025-01-04 }.",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not any(cycle_shifts(self)):
            raise InputError('days needs a shift, such as "07:00-19:00", and some rest.')
        if len({fold(team) for team in self.teams} - {""}) < len(self.teams):
            raise InputError("teams has a blank name, or two that differ only in case. Rename one.")
        return self


def cycle_shifts(cycle: TeamCycle) -> list[tuple[int, int] | None]:
    """For each day of the cycle, the start and length in minutes of the shift that begins then."""
    days = [None if fold(text) == "off" else parse_hours(text) for text in cycle.days]

    def rest_after(day: int) -> int | None:
        """The minutes between this day's hours and the next day's, if both are worked."""
        today, tomorrow = days[day % len(days)], days[(day + 1) % len(days)]
        return DAY_MINUTES + tomorrow[0] - sum(today) if today and tomorrow else None

    shifts: list[tuple[int, int] | None] = []
    for day, hours in enumerate(days):
        if (rest_after(day) or 0) < 0:
            raise InputError(f"days: day {day + 1} ends after the next one begins. Correct either.")
        if not hours or rest_after(day - 1) == 0:
            shifts.append(None)
            continue
        (start, length), last = hours, day
        while rest_after(last) == 0:
            last += 1
            length += parse_hours(cycle.days[last % len(days)])[1]
        if timedelta(minutes=length) > LONGEST_SHIFT:
            raise InputError(f"days: the shift of day {day + 1} lasts over three days. Shorten it.")
        shifts.append((start, length))
    return shifts


class Staff(Section):
    """People, their leave and their requests. With this section, refresh extends a rota."""

    files: _Files = Field(
        ("staff.csv",),
        min_length=1,
        description="A file with a row for each person: name, weekly_hours; optional: id, "
        "queue, from, to, days, hours, max_nights, max_weekly_hours, roles, team, "
        "station.",
    )
    leave: _Files = Field(
        (),
        description="A file with a row for each spell of leave: name, from, to; optional: id, "
        "status. Both dates count as leave. Default: leave.csv, if there is one.",
    )
    requests: _Files = Field(
        (),
        description="A file with a row for each request: name, day, wants (off, or a kind of "
        "shift); optional: id, weight, status.",
    )
    worked: _Files = Field(
        (),
        description="A file with a row for each shift that was worked before the rota began: "
        "name, shift_start, shift_end; optional: id, paid_hours.",
    )
    date_format: str | None = Field(
        None,
        description='The format of dates, such as "%d/%m/%Y". Needed only if a file does not '
        "show whether the day or the month comes first.",
    )
    weeks: int = Field(6, ge=1, le=26, description="How many weeks ahead the rota goes.")
    notice: Duration = Field(
        timedelta(days=14),
        le=timedelta(weeks=26),
        description="Nobody's shift moves within this time from the start of the planned week.",
    )
    cycle: TeamCycle | None = None
