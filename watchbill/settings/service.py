"""[service] and [workload]: the standard to meet, and what else takes up staff."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from watchbill.errors import InputError
from watchbill.settings.values import (
    MEASURED,
    Day,
    Duration,
    Label,
    Labels,
    Length,
    OneOrMore,
    Period,
    Section,
    Share,
    Travel,
    duration_label,
    fold,
)

Method = Literal["square_root", "p90", "ode", "erlang_c", "workload"]


class PriorityStandard(Section):
    """The standard of one class of calls. Classes listed first are served first."""

    name: str = Field(min_length=1, description="Its name in the published tables.")
    values: Labels | None = Field(
        None,
        description="Its values in the priority column. Leave it out of the last class, to take "
        "all the rest.",
    )
    delayed_share: Share = Field(0.10, description="At most this share may miss `within`.")
    within: Duration = Field(description="Time allowed, `travel` included.")
    travel: Travel | None = Field(None, description="Default: `travel` of [service].")
    overflow: bool = Field(
        True,
        description="With `overflow_share`, whether its calls go to the second provider. If not, "
        "they wait for our units.",
    )


class Service(Section):
    """The standard to meet, and how to staff for it."""

    delayed_share: Share = Field(
        0.10,
        description="The largest share of calls that may miss the time in `within`. With "
        "`priorities` or `overflow_share`, it applies only if you set it.",
    )
    within: Duration = Field(
        dt.timedelta(0),
        description='The time within which a call should be answered. With "0s", every call '
        "that waits is late.",
    )
    travel: Travel = Field(
        dt.timedelta(0),
        description='"measured" counts the time to the scene that the log shows, and needs '
        "`on_scene`. A length of time is a fixed allowance, taken off `within`.",
    )
    waiting_margin: Share = Field(
        0.02,
        description="If measured driving alone misses the standard, the further share of calls "
        "that may be late because no unit is free.",
    )
    mean_wait: Length | None = Field(None, description="Longest mean wait over all calls.")
    abandoned_share: Share | None = Field(
        None, description="The largest share of calls that may hang up."
    )
    max_occupancy: Share | None = Field(
        None, description="The largest share of time on duty that may be spent on calls."
    )
    overflow_share: Share | None = Field(
        None,
        description="Send a call to a second provider when all our units are busy, for at most "
        "this share of calls.",
    )
    priorities: Annotated[tuple[PriorityStandard, ...], OneOrMore] = Field(
        (), description="A standard for each class of calls, the most urgent first."
    )
    patience: Length | None = Field(
        None, description="Mean time until a waiting caller hangs up. Default: from the log."
    )
    hold: Literal["week", "every_slot", "target"] = Field(
        "week",
        description='"week" meets the standard over the week as a whole. "every_slot" starts '
        "from the staffing that `method` gives, and adds people until each slot "
        'meets the standard. "target" staffs just as `method` says.',
    )
    worst_slot: float = Field(
        0.5,
        gt=0,
        le=1,
        description='With hold = "week", a limit for each slot. If you set it, or measure '
        "driving, it limits the chance that a call finds nobody free. Otherwise it limits the "
        "share of the slot's calls that miss `within`, and is raised if `delayed_share` is over "
        "0.1.",
    )
    calibrate: bool = Field(
        True, description="Correct the predictions by replaying the history's own calls."
    )
    method: Method = Field(
        "square_root",
        description='The textbook method that gives the staffing for hold = "every_slot" or '
        '"target".',
    )
    variance: Literal["mean", "observed", "peakedness"] = Field(
        "mean",
        description="The variance of the load in the square-root rule: equal to its mean, as "
        "observed in the log, or from its peakedness.",
    )
    min_on_duty: int = Field(
        1, ge=0, le=10_000, description="The fewest people or units on duty while you are open."
    )
    transit_buffer: float = Field(
        0, ge=0, le=10_000, description="Units on duty that are in transit and cannot take a call."
    )
    shrinkage: float = Field(
        0,
        ge=0,
        le=0.9,
        description="Share of scheduled staff lost to leave, sickness and training (abstraction). "
        "Leave out the breaks of [shifts].",
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.priorities or "within" in self.model_fields_set:
            _check_travel(self.within, self.travel)
        self._check_priorities()
        self._check_overflow()
        return self

    def _check_priorities(self) -> None:
        """Require each class to have its own name and values, and a standard that can be met."""
        seen: set[str] = set()
        for place, priority in enumerate(self.priorities, 1):
            _check_travel(priority.within, travel_of(self, priority))
            if "overflow" in priority.model_fields_set and not self.overflow_share:
                raise InputError(
                    f'priorities: "{priority.name}" sets overflow, but there is no second '
                    "provider. Set overflow_share, or remove it."
                )
            if priority.values is None and place < len(self.priorities):
                raise InputError(
                    f'priorities: "{priority.name}" has no values. Only the last class may take '
                    "all the rest."
                )
            values = {fold(value) for value in priority.values or ()}
            if twice := seen & values:
                raise InputError(f'priorities: the value "{min(twice)}" is in two classes.')
            seen |= values
        if len({priority.name for priority in self.priorities}) < len(self.priorities):
            raise InputError("priorities: two classes have the same name. Rename one.")

    def _check_overflow(self) -> None:
        """Refuse a second provider that no class uses, and limits on waiting where none waits."""
        if self.overflow_share and not any(overflowing_classes(self)):
            raise InputError(
                "priorities: every class has overflow = false, so overflow_share has no meaning. "
                "Let one class overflow, or remove it."
            )
        if all(overflowing_classes(self)):
            for name in ("mean_wait", "abandoned_share", "patience", "within"):
                # `within` still has a meaning where it limits measured driving.
                if getattr(self, name) and not (name == "within" and self.travel == MEASURED):
                    raise InputError(
                        f"With overflow_share no call waits for our units, so {name} has no "
                        "meaning. Remove one of the two, or give a class of priorities "
                        "overflow = false."
                    )


def travel_of(service: Service, priority: PriorityStandard) -> Travel:
    """The allowance for travel of a class of calls: its own, or else that of [service]."""
    return service.travel if priority.travel is None else priority.travel


def measures_driving(service: Service) -> bool:
    """Whether [service], or any class of calls, takes its travel time from the log."""
    return MEASURED in (service.travel, *(priority.travel for priority in service.priorities))


def class_count(service: Service) -> int:
    """The number of classes of calls: those that list their values, and one for all the rest."""
    return 1 + sum(priority.values is not None for priority in service.priorities)


def overflowing_classes(service: Service) -> tuple[bool, ...]:
    """For each class of calls, whether it goes to the second provider when no unit is free."""
    if not service.overflow_share:
        return (False,) * class_count(service)
    overflows = [priority.overflow for priority in service.priorities]
    if len(overflows) < class_count(service):  # the calls that no class names
        overflows.append(True)
    return tuple(overflows)


def _check_travel(within: dt.timedelta, travel: Travel) -> None:
    """Refuse a time allowed that leaves no time for the travel."""
    if not isinstance(travel, dt.timedelta):
        if not within:
            raise InputError(
                f'travel = "{MEASURED}" needs the time allowed from call to scene. Set within, '
                'such as "10m".'
            )
        travel = dt.timedelta(0)
    if travel > within:
        raise InputError(
            f'travel = "{duration_label(travel)}" is longer than within = '
            f'"{duration_label(within)}", so no call could be in time. Raise within.'
        )


def require_within_a_day(service: Service) -> None:
    """Refuse a time allowed of over a day, which only a backlog may have."""
    for within in (service.within, *(priority.within for priority in service.priorities)):
        if within > dt.timedelta(hours=24):
            raise InputError(
                f'within = "{duration_label(within)}" is over the limit of 24h. For work that '
                "keeps, such as email, set backlog = true under its source."
            )


class Resolution(Section):
    """A resolution time to use in place of the measured one. The first row that fits counts."""

    type: Label | None = Field(None, description="A value of the type column. Default: any.")
    priority: Label | None = Field(None, description="A grade or priority. Default: any.")
    time: Length = Field(description="How long such a call takes.")


class Crewing(Period):
    """How many people crew a unit in these hours. Where several apply, the last counts."""

    double_share: float = Field(ge=0, le=1, description="Share of units with two people.")


class ExtraDemand(Period):
    """Planned work that is not in the log: weekly, or on one date."""

    units: float = Field(gt=0, le=10_000, description="The number of units that the work occupies.")
    date: Day | None = Field(None, description="Only on this date. Default: every week.")

    @model_validator(mode="after")
    def _one_kind_of_day(self) -> Self:
        if self.date and "days" in self.model_fields_set:
            raise InputError("Give either date or days, not both.")
        return self


class Workload(Section):
    """Work beyond answering calls. It takes up staff under every method."""

    resolution: Annotated[tuple[Resolution, ...], OneOrMore] = Field(
        (), description="Resolution times by type and grade. Default: as measured."
    )
    round_up: Duration = Field(
        dt.timedelta(0),
        description='For the "workload" target, round times up to a multiple of this, as Edleston '
        'and Bartlett do with "15m".',
    )
    custody_time: Length = Field(
        dt.timedelta(hours=7), description="How long a call marked by `custody` keeps a unit."
    )
    crewing: Annotated[tuple[Crewing, ...], OneOrMore] = Field(
        (), description="Double crewing by time of day."
    )
    extra: Annotated[tuple[ExtraDemand, ...], OneOrMore] = Field(
        (), description="Planned extra demand."
    )
