"""[calls.NAME]: where a log is, and what its columns mean."""

import codecs
from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from watchbill.errors import InputError
from watchbill.settings.history import History, Quality
from watchbill.settings.roster import RosterRules
from watchbill.settings.service import Service, Workload
from watchbill.settings.shifts import ShiftRules
from watchbill.settings.values import Labels, Length, OneOrMore, Section

Name = Annotated[str, Field(min_length=1)]
Names = Annotated[tuple[Name, ...], OneOrMore]
Match = dict[str, Labels]


def _known_encoding(name: str) -> str:
    try:
        if codecs.decode(b"a,1\n", name) == "a,1\n":
            return name
    except (LookupError, ValueError, TypeError):
        pass
    raise InputError(
        f'"{name}" is not a code page. Write it like "cp1250". UTF-16 needs no setting.'
    )


class Reading(Section):
    """How the files of a source are written, where they do not show it."""

    sheet: Name | None = Field(
        None,
        description="The sheet of a workbook, or file in a zip. Default: that with the columns.",
    )
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        None,
        description='The code page of text that is not Unicode, such as "cp1251". Default: the '
        "first Windows code page that can spell the names in these settings.",
    )
    decimal_mark: Literal[".", ","] | None = Field(
        None, description="Needed only where a number such as 1,234 could be read in two ways."
    )
    times_in_utc: bool = Field(
        False, description="Times with no offset are in UTC, not on the local clock."
    )
    where_not: Match = Field({}, description='Leave out these rows: { Outcome = ["Test"] }.')
    old_rows: Literal["keep", "leave_out"] | None = Field(
        None,
        description="For stored rows that cannot follow a change of these settings, as their "
        'export is gone: "keep" counts them as they were read, and "leave_out" plans without '
        "them. Default: stop and ask, unless only a label changed.",
    )


class Planning(Section):
    """The sections that stand at the top of the file, and that a source may override."""

    history: History = History()
    quality: Quality = Quality()
    service: Service = Service()
    shifts: ShiftRules = ShiftRules()
    workload: Workload = Workload()
    roster: RosterRules | None = None


class CallSource(Reading, Planning):
    """One source of calls. Its name is the queue's name."""

    files: Annotated[Names, Field(min_length=1)] = Field(
        description="A path or glob, or a list of them, from the project folder."
    )
    arrived: Name = Field(description="Column: when the call came in, or its interval began.")
    started: Names = Field(
        (), description="Column: when service began. Of a list, the first filled. Default: arrived."
    )
    ended: Names = Field((), description="Column: when service ended. Of a list, the first filled.")
    duration: Name | None = Field(None, description="Column: the service time, in place of ended.")
    waited: Name | None = Field(None, description="Column: time in the queue, for patience.")
    wrap_up: Names = Field(
        (), description="Columns: more time spent on the call, such as hold and wrap-up, to add."
    )
    subtract_waited: bool = Field(
        False, description="Take waited off the service time, where the log's includes the wait."
    )
    on_scene: Name | None = Field(None, description="Column: arrival on scene, for response times.")
    date: Name | None = Field(None, description="Column: the date, where times carry none.")
    date_format: Name | None = Field(
        None, description='Such as "%d/%m/%Y". Needed only where the files do not settle it.'
    )
    time_format: Literal["%H%M", "%H%M%S"] | None = Field(
        None, description="With date, for times written as bare digits, such as 1435 or 143500."
    )
    duration_unit: Literal["ms", "s", "m", "h", "d"] = Field(
        "s", description="Unit of a duration written as a plain number."
    )
    max_duration: Length = Field(
        timedelta(hours=24), description="A longer service time is unusable, and is imputed."
    )
    id: Names = Field((), description="Columns: a later row with this id replaces an earlier one.")
    type: Name | None = Field(None, description="Column: the kind of call.")
    priority: Name | None = Field(None, description="Column: its priority or grade.")
    split_by: Name | None = Field(None, description='Column: one queue a value, "NAME/value".')
    site: Name | dict[Name, Names] | None = Field(
        None,
        description="Adds up the exports of several sites, whose rows then never replace each "
        'other. A column, or the files of each: { North = "logs/north*", South = "logs/south*" }.',
    )
    where: Match = Field({}, description='Keep only these rows: { "Unit Type" = ["MEDIC"] }.')
    abandoned: Match = Field({}, description="Rows where the caller hung up before service.")
    overflow: Match = Field({}, description="Rows that a second provider served.")
    custody: Match = Field({}, description="Rows that led to an arrest.")
    count: Name | None = Field(
        None, description="Column: calls in the interval, for a log of interval totals."
    )
    interval: Length | None = Field(None, description='With `count`, the interval, such as "30m".')

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.ended) == bool(self.duration):
            raise InputError(
                "Set exactly one of ended (the column where service ends) and duration (the "
                "column with its length)."
            )
        if self.subtract_waited and (self.started or not self.waited):
            raise InputError("subtract_waited needs waited, and is for a log without started.")
        if self.time_format and not self.date:
            raise InputError('time_format needs the column with the date. Set date = "...".')
        if self.max_duration > timedelta(days=7):
            raise InputError("max_duration is over the limit of 7d.")
        if self.service.priorities and not self.priority:
            raise InputError('service.priorities needs the priority column. Set priority = "...".')
        if self.service.abandoned_share and not (self.abandoned or self.service.patience):
            raise InputError(
                "service.abandoned_share needs callers' patience. Set abandoned = { ... } to "
                "estimate it from the log, or set service.patience."
            )
        for row in self.workload.resolution:
            for name in ("type", "priority"):
                if getattr(row, name) and not getattr(self, name):
                    raise InputError(f'workload.resolution needs {name} = "..." to find its calls.')
        if self.count or self.interval:
            self._check_intervals()
        return self

    def _check_intervals(self) -> None:
        if not (self.count and self.interval and self.duration):
            raise InputError(
                "A log of interval totals needs count, interval and duration (the column with "
                "the mean handle time)."
            )
        seconds = self.interval.total_seconds()
        if seconds % 60 or seconds > 3600:
            raise InputError("interval must be whole minutes, and at most 1h.")
        for name in ("started", "waited", "on_scene", "abandoned"):
            if getattr(self, name):
                raise InputError(f"{name} needs a row a call. Remove it, or remove count.")
        if self.service.method == "p90" or self.service.variance == "observed":
            raise InputError(
                'Interval totals do not show how many calls were in service, which method = "p90" '
                'and variance = "observed" need. Use method = "square_root" with variance = "mean".'
            )
