"""[history] and [quality]: which past days to learn from, and when to distrust them."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from watchbill.errors import InputError
from watchbill.settings.calendars import holiday_names
from watchbill.settings.values import Day, OneOrMore, Section

MAX_FOURIER_ORDER = 336
HOLIDAYS = "holidays"


def _parse_closure(value: object) -> date | str:
    """Read an entry of `closed`: an ISO date, or the word "holidays"."""
    if str(value).strip().lower() == HOLIDAYS:
        return HOLIDAYS
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise InputError(
            f'"{value}" is neither a date, such as 2025-12-24, nor "{HOLIDAYS}".'
        ) from None


_Closure = Annotated[date | Literal["holidays"], BeforeValidator(_parse_closure)]


class SpecialDays(Section):
    """Days of one kind that are unlike their weekday. They are left out of the weekly shape."""

    dates: Annotated[tuple[Day, ...], Field(min_length=1), OneOrMore] = Field(
        description="Past and future dates, such as [2021-10-31, 2022-10-31]."
    )
    factor: float | None = Field(
        None,
        ge=0,
        le=100,
        description="Multiplies the usual calls; 0 closes the day. Default: learnt from past "
        "dates.",
    )


class History(Section):
    """Which past days to learn from."""

    weeks: int = Field(
        8,
        ge=2,
        le=156,
        description="How many weeks before the planned week are used to draw the curves and to "
        "test the predictions.",
    )
    since: Day | None = Field(
        None,
        description="Ignore everything before this day, for example after your area changed. "
        "Default: the trend and season come from all the logs.",
    )
    holidays: str | None = Field(
        None,
        description='A country or region, such as "IE", "GB-ENG" or "US-CA". Its public holidays '
        "are left out of the history, and forecast from earlier ones.",
    )
    closed: Annotated[tuple[_Closure, ...], OneOrMore] = Field(
        (),
        description='Days with no calls and nobody on duty. List dates, and "holidays" for all '
        'public holidays, as in ["holidays", 2026-12-24]. Default: the holidays on which the log '
        "shows that you were closed.",
    )
    exclude: Annotated[tuple[Day, ...], OneOrMore] = Field(
        (), description="Dates to leave out, such as [2022-10-31]."
    )
    special: Annotated[tuple[SpecialDays, ...], OneOrMore] = Field(
        (), description="Special dates, forecast from earlier ones or set by hand."
    )
    fourier_order: Any = Field(
        "auto",
        description="How many weekly harmonics smooth the curves: more follow the data more "
        'closely. "auto" chooses the weekly and daily harmonics that best predict '
        "weeks left out of the fit.",
    )

    @field_validator("fourier_order")
    @classmethod
    def _valid_fourier_order(cls, value: object) -> object:
        if value == "auto" or (type(value) is int and 0 <= value <= MAX_FOURIER_ORDER):
            return value
        raise InputError(f'It must be "auto" or a whole number from 0 to {MAX_FOURIER_ORDER}.')

    @field_validator("holidays")
    @classmethod
    def _known_calendar(cls, value: str | None) -> str | None:
        holiday_names(value, [])  # raises for an unknown calendar
        return value

    @model_validator(mode="after")
    def _holidays_are_named(self) -> Self:
        if HOLIDAYS in self.closed and not self.holidays:
            raise InputError(
                f'closed has "{HOLIDAYS}", but no calendar is named. Set holidays, such as "IE".'
            )
        return self


class Quality(Section):
    """The points at which a warning about the data becomes a failure."""

    max_set_aside_share: float = Field(
        0.10, ge=0, le=1, description="The largest share of a file's rows that may be unusable."
    )
    max_imputed_share: float = Field(
        0.30,
        ge=0,
        le=1,
        description="The largest share of a file's calls that may lack a usable end.",
    )
    max_missing_share: float = Field(
        0.50, ge=0, le=1, description="The largest share of the history's days that may be missing."
    )
    max_volume_ratio: float = Field(
        3, gt=1, description="How many times busier or quieter than usual the last week may be."
    )
