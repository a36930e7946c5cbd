"""What one week's plan hands on to the next. It is stored as JSON, so only add fields."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from pydantic import TypeAdapter

from watchbill.plans.limit_cost import LimitCost
from watchbill.shifts.schedule import Posting, Shift
from watchbill.standing.options import Pattern
from watchbill.standing.starts import StartTimes

Cause = Literal["settings", "term", "demand"]  # of a review
Origin = Literal["planned", "adopted", "reviewed"]


@dataclass(frozen=True)
class Term:
    """A standing schedule, from the week in which it applies."""

    shifts: tuple[Shift, ...]
    since: date
    origin: Origin
    load: float  # the mean erlangs that it was made for
    settings: dict[str, str]  # those that it was made under
    patterns: tuple[Pattern, ...]  # that extras may use: its own, and those that it came from
    # A schedule from version 0.2.0 has neither of these.
    starts: StartTimes | None = None  # what stands in for keys that the user did not set
    limits: tuple[LimitCost, ...] | None = None  # worked out in the first week that it is in force
    postings: tuple[Posting, ...] = ()  # with [stations]
    stations: str = ""  # a digest of those that the postings were chosen among


@dataclass(frozen=True)
class Review:
    term: Term
    reason: str
    delayed_share: float  # in an ordinary week of its term
    delayed_share_before: float  # the same, if nothing changed
    cause: Cause | None = None  # version 0.2.0 kept only the reason


@dataclass(frozen=True)
class Gap:
    """How far a week's need was from the standing schedule."""

    share: float  # of paid hours: extras wanted, or if negative, slack
    demand_moved: bool  # the same way, and by more than the forecast's own noise


@dataclass(frozen=True)
class StandingWeek:
    week: date
    term: Term
    review: Review | None
    extras: tuple[Shift, ...]
    hours_needed: float
    gaps: tuple[Gap, ...]  # of the last weeks in a row
    start: int  # counts the user's fresh starts
    is_first: bool  # it follows no earlier week
    closed: tuple[date, ...] = ()  # from this week on, as far as is known

    def to_json(self) -> str:
        return TypeAdapter(StandingWeek).dump_json(self).decode()

    @classmethod
    def from_json(cls, text: str) -> "StandingWeek":
        return TypeAdapter(cls).validate_json(text)
