"""[calls.NAME]: where a log is, and what its columns mean."""

import codecs
from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from watchbill.errors import InputError
from watchbill.settings.crew import Crew
from watchbill.settings.history import History, Quality
from watchbill.settings.money import Money
from watchbill.settings.origin import OriginKeys
from watchbill.settings.outlook import Outlook
from watchbill.settings.roster import RosterRules
from watchbill.settings.service import Service, Workload, measures_driving, require_within_a_day
from watchbill.settings.shifts import ShiftRules
from watchbill.settings.standing import Standing, narrowed
from watchbill.settings.values import Labels, Length, Name, OneOrMore, Section

Names = Annotated[tuple[Name, ...], OneOrMore]
Match = dict[str, Labels]

# What the columns of a split arrival time hold, by how many there are.
TIME_PARTS = {
    2: ("date", "hour"),
    3: ("date", "hour", "minute"),
    4: ("year", "month", "day", "hour"),
    5: ("year", "month", "day", "hour", "minute"),
    6: ("year", "month", "day", "hour", "minute", "second"),
}
SPLIT_FORMS = (
    "A list names the columns of year, month, day and hour, then minute and second if there are "
    "any; or of date and hour, then minute."
)


def _one_column_or_parts(value: object) -> object:
    """Check the value of `arrived`: one column's name, or a list of those of a time's parts."""
    names = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str) and name for name in names):
        raise InputError("It must be a column's name in quotes, or a list of such names.")
    if len(names) == 1:
        return names[0]
    if len(names) not in TIME_PARTS or len(set(names)) < len(names):
        raise InputError(f"It must name one column, or 2 to 6 different ones. {SPLIT_FORMS}")
    return value


def time_parts(arrived: str | tuple[str, ...]) -> dict[str, str]:
    """The column of each part of a split arrival time. Empty where one column holds it all."""
    if isinstance(arrived, str):
        return {}
    return dict(zip(TIME_PARTS[len(arrived)], arrived, strict=True))


def _known_encoding(name: str) -> str:
    """Accept the name of an encoding only if it reads ASCII as ASCII, as code pages do."""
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
        description="The sheet of a workbook, or the file in a zip. Default: the one that has "
        "the columns.",
    )
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        None,
        description='The code page of text that is not Unicode, such as "cp1251". Default: the '
        "first Windows code page that can spell the names in these settings.",
    )
    header_rows: int = Field(
        1,
        ge=0,
        le=5,
        description='Set 0 for a file with no header, whose columns are then "Column 1" and so '
        "on. Set 2 if a row of types or units follows the names.",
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
        description="What to do with stored rows that cannot be read again after these settings "
        'change, because their export is gone. "keep" counts them as they were first read, and '
        '"leave_out" plans without them. Default: stop and ask, unless only a label changed.',
    )


class Planning(Section):
    """The sections that stand at the top of the file, and that a source may override."""

    history: History = History()
    quality: Quality = Quality()
    service: Service = Service()
    shifts: ShiftRules = ShiftRules()
    workload: Workload = Workload()
    crew: Crew | None = None
    roster: RosterRules | None = None
    outlook: Outlook | None = None
    standing: Standing | None = None
    money: Money | None = None

    @model_validator(mode="after")
    def _crew_is_counted_once(self) -> Self:
        if self.crew and self.crew.seats and self.workload.crewing:
            raise InputError(
                "seats under [crew] and crewing under [workload] both say how many people a unit "
                "takes. Keep one."
            )
        return self


class CallSource(Reading, OriginKeys, Planning):
    """One source of calls. Its name is the queue's name."""

    arrived: Annotated[str | tuple[str, ...], BeforeValidator(_one_column_or_parts)] = Field(
        description="Column: when the call came in, or its interval began. Any time may join "
        f'columns, as "Date + Time" or "Year + Month + Day + Time". {SPLIT_FORMS}'
    )
    first_hour: Literal[0, 1] = Field(
        0,
        description="With a list for arrived, the number of the hour from 00:00 to 01:00. Set 1 "
        "where hours run from 1 to 24.",
    )
    started: Names = Field(
        (),
        description="Column: when service began. If you list several, the first that is "
        "filled is used. Default: arrived.",
    )
    ended: Names = Field(
        (),
        description="Column: when service ended. If you list several, the first that is filled "
        "is used.",
    )
    duration: Name | None = Field(None, description="Column: the service time, in place of ended.")
    service_time: Length | None = Field(
        None,
        description='The mean time that a call keeps a server busy, such as "45m", for a log with '
        "neither ended nor duration.",
    )
    waited: Name | None = Field(
        None,
        description="Column: the time spent in the queue, from which callers' patience is "
        "estimated.",
    )
    wrap_up: Names = Field(
        (),
        description="Columns: further time spent on the call, such as hold and wrap-up. It "
        "is added to the service time.",
    )
    subtract_waited: bool = Field(
        False,
        description="Subtract waited from the service time, if the logged time includes the wait.",
    )
    on_scene: Name | None = Field(
        None, description="Column: arrival on scene, or how long after the call that was."
    )
    on_scene_unit: Literal["s", "m"] | None = Field(
        None,
        description="The unit of on_scene, if that is a length of time. Default: duration_unit.",
    )
    latitude: Name | None = Field(None, description="Column: the call's latitude, in degrees.")
    longitude: Name | None = Field(
        None, description="Column: the call's longitude, in degrees east of Greenwich."
    )
    station: Name | None = Field(None, description="Column: the station whose unit came first.")
    date: Name | None = Field(
        None, description="Column: the date, if the columns of times have none."
    )
    date_format: Name | None = Field(
        None,
        description='The format of dates, such as "%d/%m/%Y". Needed only if the files do '
        "not show whether the day or the month comes first.",
    )
    time_format: Literal["%H%M", "%H%M%S"] | None = Field(
        None, description="With date, for times written as bare digits, such as 1435 or 143500."
    )
    duration_unit: Literal["ms", "s", "m", "h", "d"] = Field(
        "s", description="Unit of a duration written as a plain number."
    )
    minutes_as_hours: bool = Field(
        False,
        description='A spreadsheet has saved 25:58 as "25:58:00": read such lengths as minutes and '
        "seconds.",
    )
    max_duration: Length = Field(
        timedelta(hours=24),
        description="A service time longer than this is not believed, and is replaced by "
        "that of similar calls.",
    )
    id: Names = Field(
        (),
        description="The columns that identify a row. A later row with the same id replaces an "
        "earlier one.",
    )
    fold: Literal["legs", "updates", "events", "none"] | None = Field(
        None,
        description='How to combine rows that share an id into one call. "legs": each row is a '
        'phone that rang, and their service times add up. "updates": each row is a change, and '
        'the longest counts. "events": each row is a step, timed by arrived. "none": each row is '
        "separate work.",
    )
    same_call_within: Length = Field(
        timedelta(hours=12),
        description="With fold, an id that comes back after a longer gap than this starts a new "
        "call.",
    )
    arrives: Match = Field(
        {},
        description='With fold = "events", the rows where a call comes in: { event = '
        '["ENTERQUEUE"] }.',
    )
    starts: Match = Field(
        {},
        description='With fold = "events", the rows where service begins. Default: when the call '
        "comes in.",
    )
    ends: Match = Field(
        {},
        description='With fold = "events", the rows where service ends. Use it in place of ended.',
    )
    outbound: Match = Field(
        {}, description="Rows of calls made outward. They are counted, and left out."
    )
    keep_outbound: bool = Field(
        False, description="Plan for outbound calls too, as if they had come in."
    )
    units: Name | None = Field(
        None,
        description='Column: the units sent, such as "E1, M2". Each is busy for the whole call.',
    )
    only_units: Names = Field(
        (), description='Count only units whose names fit these, such as "M*".'
    )
    type: Name | None = Field(None, description="Column: the kind of call.")
    priority: Name | None = Field(None, description="Column: its priority or grade.")
    split_by: Name | None = Field(
        None, description='Column: each of its values becomes a queue, named "NAME/value".'
    )
    agent: Name | None = Field(
        None, description="Column: who answered. `watchbill check` proposes [skills] from it."
    )
    concurrency: int = Field(
        1,
        ge=1,
        le=20,
        description="The number of chats that one agent holds at once. Each is assumed to last "
        "as long as the log shows, which already includes any slowing by the others.",
    )
    backlog: bool = Field(
        False,
        description="The work can wait, as email can. It may come at any hour, and is due by "
        "`within` of [service], counted in opening hours.",
    )
    site: Name | dict[Name, Names] | None = Field(
        None,
        description="Adds up the exports of several sites, whose rows then never replace each "
        'other. Give a column, or each site\'s files: { North = "logs/north*", South = '
        '"logs/south*" }.',
    )
    where: Match = Field({}, description='Keep only these rows: { "Unit Type" = ["MEDIC"] }.')
    abandoned: Match = Field({}, description="Rows where the caller hung up before service.")
    overflow: Match = Field({}, description="Rows that a second provider served.")
    custody: Match = Field({}, description="Rows that led to an arrest.")
    count: Name | tuple[Name, ...] | None = Field(
        None,
        description=(
            "Column: calls in the interval, for a log of interval totals. A list is added up."
        ),
    )
    blank_count_is_zero: bool = Field(False, description="An empty count means that no call came.")
    duration_per: Name | None = Field(
        None,
        description=(
            "If an interval's duration is a sum and not a mean, the column that counts the calls "
            "in that sum."
        ),
    )
    daily: Name | None = Field(
        None,
        description="A file of older totals by day, with the columns date, calls and perhaps "
        "queue. The forecast learns the trend, season and holidays from them when the log is "
        "short.",
    )
    interval: Length | None = Field(None, description='With `count`, the interval, such as "30m".')

    @property
    def folds(self) -> bool:
        """Whether several rows make one call."""
        return self.fold not in (None, "none")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.has_log:
            raise InputError(
                'Nothing says where the log is. Set files, such as "logs/*.csv", or database and '
                "table."
            )
        self._check_rows()
        self._check_service_time()
        self._check_split_time()
        if bool(self.latitude) != bool(self.longitude) or (self.station and not self.latitude):
            raise InputError("A call's place needs both latitude and longitude. Set the two.")
        if self.on_scene_unit and not self.on_scene:
            raise InputError("on_scene_unit needs on_scene. Set that, or remove it.")
        if self.subtract_waited and (self.started or not self.waited):
            raise InputError("subtract_waited needs waited, and is for a log without started.")
        if self.time_format and not self.date:
            raise InputError('time_format needs the column with the date. Set date = "...".')
        if self.standing:
            # Called only for its error, if [standing] allows none of the starts of [shifts].
            narrowed(self.shifts, self.standing)
        if self.max_duration > timedelta(days=7):
            raise InputError("max_duration is over the limit of 7d.")
        self._check_columns_for_planning()
        self._check_backlog()
        if self.count or self.interval:
            self._check_intervals()
        return self

    def _check_rows(self) -> None:
        """Refuse settings that disagree on what a row is: a call, part of one, or a total."""
        of_events = self.fold == "events"
        time_columns = ("started", "ended", "duration", "waited", "wrap_up", "on_scene")
        stray = ", ".join(name for name in time_columns if getattr(self, name))
        if self.folds and not self.id:
            raise InputError("fold needs id, the column that tells which call a row belongs to.")
        if self.same_call_within > timedelta(days=366):
            raise InputError("same_call_within is over the limit of 366d.")
        if "same_call_within" in self.model_fields_set and not self.folds:
            raise InputError("same_call_within needs fold. Set it, or remove same_call_within.")
        if of_events and not self.arrives:
            raise InputError('fold = "events" needs arrives, the rows where a call comes in.')
        if not of_events and (self.arrives or self.starts or self.ends):
            raise InputError(
                'arrives, starts and ends need fold = "events". Set it, or remove them.'
            )
        if of_events and stray:
            raise InputError(f"Events are timed by arrives, starts and ends. Remove {stray}.")
        if self.count and (self.folds or self.units):
            raise InputError(
                "Interval totals have no fold or units. Remove those, or remove count."
            )
        if not self.count and (self.duration_per or self.blank_count_is_zero):
            raise InputError(
                "duration_per and blank_count_is_zero are for interval totals. Set count too."
            )
        if self.duration_per and not self.duration:
            raise InputError("duration_per needs duration, the column with the sum.")
        if self.only_units and not self.units:
            raise InputError("only_units needs units, the column that lists them.")

    def _check_service_time(self) -> None:
        """Require exactly one source of the service time, and nothing that contradicts it."""
        keys_set = [
            name for name in ("ended", "ends", "duration", "service_time") if getattr(self, name)
        ]
        if not keys_set:
            if self.count:
                columns = "duration to the column with the mean handle time"
            elif self.fold == "events":
                columns = "ends to the events where service ends"
            else:
                columns = (
                    "exactly one of ended (the column where service ends) and duration (the "
                    "column with its length)"
                )
            raise InputError(
                "Nothing says how long a call takes. Fill in service_time, the mean time that a "
                'call keeps a server busy, written like "90s", "6m" or "1h15m". Or, if the log '
                f"has it, set {columns}."
            )
        if len(keys_set) > 1:
            raise InputError(
                f"{' and '.join(keys_set)} each say how long a call takes. Set exactly one of "
                "ended, duration and service_time."
            )
        if not self.service_time:
            return
        for name in ("wrap_up", "subtract_waited"):
            if getattr(self, name):
                raise InputError(
                    f"{name} changes a logged time, and service_time is the whole time of a "
                    f"call. Remove {name}, and allow for it in service_time."
                )
        if self.service_time > self.max_duration:
            raise InputError(
                "service_time is longer than max_duration. Check its unit, or raise max_duration."
            )

    def _check_split_time(self) -> None:
        """Check the settings that go with an arrival time in several columns."""
        parts = time_parts(self.arrived)
        if parts and self.date:
            raise InputError("arrived is a list, which holds the date too. Remove date.")
        if self.first_hour and not parts:
            raise InputError(
                'first_hour is for a column of hour numbers, as in arrived = ["Date", "Hour"]. '
                "Remove it."
            )
        if parts and "minute" not in parts and self.interval not in (None, timedelta(hours=1)):
            raise InputError(
                'arrived gives whole hours only. Add the column of minutes, or set interval = "1h".'
            )

    def _check_columns_for_planning(self) -> None:
        """Refuse settings of [service] and [workload] that need a column which is not named."""
        if self.service.priorities and not self.priority:
            raise InputError('service.priorities needs the priority column. Set priority = "...".')
        if measures_driving(self.service) and not (self.on_scene or self.latitude):
            raise InputError(
                'service.travel = "measured" needs on_scene, the column with the arrival on scene. '
                'Set on_scene = "...", or give travel as a length of time.'
            )
        if self.service.abandoned_share and not (self.abandoned or self.service.patience):
            raise InputError(
                "service.abandoned_share needs callers' patience. Set abandoned = { ... } to "
                "estimate it from the log, or set service.patience."
            )
        for row in self.workload.resolution:
            for name in ("type", "priority"):
                if getattr(row, name) and not getattr(self, name):
                    raise InputError(f'workload.resolution needs {name} = "..." to find its calls.')

    def _check_backlog(self) -> None:
        """Refuse settings that contradict work that keeps."""
        service = self.service
        if not self.backlog:
            require_within_a_day(service)
            return
        if not timedelta(minutes=30) <= service.within <= timedelta(days=7):
            raise InputError(
                "backlog needs a time by which the work is due, from 30m to 7d of opening hours. "
                'Give this source its own, such as service = { within = "12h" }.'
            )
        if self.concurrency > 1:
            raise InputError("Work in a backlog is done one piece at a time. Remove concurrency.")
        if service.patience or service.abandoned_share or self.abandoned:
            raise InputError(
                "Nobody hangs up on a backlog. Remove abandoned, and set patience and "
                "abandoned_share only under the sources that have callers."
            )

    def _check_intervals(self) -> None:
        """Require the settings of a log of interval totals, and none that needs single calls."""
        if not (self.count and self.interval) or self.ended:
            raise InputError(
                "A log of interval totals needs count, interval and duration (the column with "
                "the mean handle time), or service_time in place of duration."
            )
        seconds = self.interval.total_seconds()
        if seconds % 60 or seconds > 3600:
            raise InputError("interval must be whole minutes, and at most 1h.")
        for name in ("started", "waited", "on_scene", "abandoned", "latitude"):
            if getattr(self, name):
                raise InputError(f"{name} needs a row for each call. Remove it, or remove count.")
        if self.service.method == "p90" or self.service.variance == "observed":
            raise InputError(
                'Interval totals do not show how many calls were in service, which method = "p90" '
                'and variance = "observed" need. Use method = "square_root" with variance = "mean".'
            )
