"""[outlook]: how far to look ahead, what the logs cannot know, and the people in post."""

from datetime import timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from watchbill.errors import InputError
from watchbill.settings.values import Day, Duration, OneOrMore, Section

MOST_WEEKS_AHEAD = 156

Heads = Annotated[float, Field(ge=0, le=1_000_000)]


class Adjustment(Section):
    """A change in calls that the logs cannot know of. Where several apply, they multiply."""

    first: Day = Field(alias="from", description="Its first day.")
    last: Day | None = Field(
        None, alias="to", description="Its last day. Default: the change is permanent."
    )
    factor: float = Field(gt=0, le=100, description="Multiplies the calls: 1.12 is 12 % more.")
    why: str | None = Field(None, description="Shown beside the weeks that it changes.")
    queue: str | None = Field(None, description="Only this queue. Default: all.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last and self.last < self.first:
            raise InputError(f"to = {self.last} is before from = {self.first}. Swap them.")
        return self


class Outlook(Section):
    """Calls, hours and people for each week to come. With this section, each refresh makes it."""

    weeks: int = Field(
        64, ge=1, le=MOST_WEEKS_AHEAD, description="How many weeks, from the planned week."
    )
    adjust: Annotated[tuple[Adjustment, ...], OneOrMore] = Field(
        (), description="Known changes in calls. The weekly plan follows them too."
    )
    forecast: str | None = Field(
        None,
        min_length=1,
        description="A file with your own calls by day, week or month, to plan for in place of "
        "Watchbill's forecast.",
    )
    headcount: Heads | dict[str, Heads | dict[str, Heads]] | None = Field(
        None,
        description="People in post now, in full-time equivalents, which gives a hiring plan. With "
        "split_by, one for each value: { North = 20, South = 31 }. With [crew], a table by role "
        "may stand for a number: { paramedic = 10, emt = 12 }.",
    )
    attrition: float = Field(0.15, ge=0, lt=1, description="Share of people who leave in a year.")
    lead_time: Duration = Field(
        timedelta(weeks=12), description="From the decision to hire until the first shift."
    )
