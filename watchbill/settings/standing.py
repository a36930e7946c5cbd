"""[standing]: one weekly schedule that is kept, with extra shifts where a week needs them."""

from datetime import timedelta

from pydantic import Field

from watchbill.errors import InputError
from watchbill.settings.shifts import ShiftRules, start_minutes, starts_at
from watchbill.settings.values import Count, Duration, Hours, Section, parse_hours, whole_weeks
from watchbill.week import DAY_MINUTES

WEEKS_FORESEEN = 4  # their median is judged, so that a holiday calls no review


class Standing(Section):
    """A weekly schedule that later refreshes keep. Adding the section turns it on."""

    weeks: int = Field(
        13,
        ge=1,
        le=104,
        description="How many weeks the schedule is kept, unless a review is called sooner.",
    )
    notice: Duration = Field(
        timedelta(days=14),
        le=timedelta(weeks=52),
        description="The time before a new schedule applies, counted from the start of the week "
        "in which it is published.",
    )
    max_distinct: Count = Field(
        6,
        description="The most distinct shifts (a start time with a length), extra shifts "
        "included. Unless you set it, a service with over about 200 shifts a week gets more, for "
        "as long as they save hours.",
    )
    start_hours: Hours = Field(
        "06:00-23:00",
        description="When shifts may start, both ends included. Narrows `starts` of [shifts]. "
        "Unless you set it, a service with over about 450 shifts a week gets a wider range if "
        "that saves 2 % of its hours.",
    )
    max_extra_share: float = Field(
        0.10,
        ge=0,
        le=0.9,
        description="The largest share of a week's paid hours that may be extra shifts. If more "
        "are needed for several weeks running, a review is called.",
    )


def notice_weeks(standing: Standing) -> int:
    """The notice of a change, rounded up to whole weeks."""
    return whole_weeks(standing.notice)


def narrowed(rules: ShiftRules, standing: Standing) -> ShiftRules:
    """The shift rules, held to the start hours and distinct shifts that [standing] allows."""
    first, length = parse_hours(standing.start_hours)
    starts = [start for start in start_minutes(rules) if (start - first) % DAY_MINUTES <= length]
    if not starts:
        raise InputError(
            f'start_hours = "{standing.start_hours}" under [standing] allows none of the starts '
            "under [shifts]. Widen start_hours, or add starts."
        )
    most = min(standing.max_distinct, rules.max_distinct or standing.max_distinct)
    return rules.model_copy(
        update={"starts": starts_at(starts), "max_distinct": most, "alternatives": 0}
    )
