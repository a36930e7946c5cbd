"""A user's project folder."""

import codecs
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from warehouse.folder import SETTINGS_FILE, Folder
from watchbill.errors import InputError, suggest
from watchbill.settings import CallSource, Fleet, Settings, parse_settings
from watchbill.settings.outlook import Outlook
from watchbill.settings.skills import lead_source
from watchbill.settings.values import parse_weekday
from watchbill.zones import zone_rules

if TYPE_CHECKING:
    from watchbill.plans.wages import Wages

MAX_WEEKS = 1100
MAX_QUEUES = 1000  # of one source, or sites of one fleet


class LocalCopy(NamedTuple):
    """A file on this machine with an object of a bucket, or with rows of a database."""

    path: Path
    name: str  # its identity in the warehouse
    since: datetime | None = None  # where a database's look-back begins; None for all rows
    is_reread: bool = False  # the user asked for all rows, and accepts that some may be gone


@dataclass(frozen=True)
class Project(Folder):
    """A project's folder, with its settings."""

    text: str  # of watchbill.toml
    settings: Settings
    # By source, as far as it has been asked for. None while the stored logs may still change.
    last_complete_weeks: dict[str, date] | None = field(default=None, compare=False)
    data_aside: Path | None = None  # a question's own copy of the warehouse, in place of the real
    # By source, what has been fetched from its database or its buckets.
    copies: Mapping[str, Sequence[LocalCopy]] = field(default_factory=dict, compare=False)

    @property
    def data(self) -> Path:
        return self.data_aside or super().data

    @property
    def timezone(self) -> str:
        return self.settings.timezone or "UTC"

    @property
    def sources(self) -> dict[str, CallSource | Fleet]:
        return {**self.settings.calls, **self.settings.failures}

    @property
    def groups(self) -> list[str]:
        """The names of the groups of [skills]; none without that section."""
        return [group.name for group in self.settings.skills.groups] if self.settings.skills else []

    @property
    def staffed(self) -> list[str]:
        """What shifts are planned for: the groups, or else the queues of these sources."""
        return self.groups or list(self.settings.calls)

    def source_for(self, name: str) -> str:
        """The source whose settings hold for the shifts of a queue or a group.

        With [skills] that is the same for all, as the sources must then agree on them.
        """
        return lead_source(self.settings.calls) if self.settings.skills else source_of(name)

    def centre_of(self, source: str) -> list[str]:
        """The sources whose queues are planned with this one's, by the simulation of routing.

        That is all of them with [skills], and a backlog by itself. Otherwise there are none.
        """
        calls = self.settings.calls
        if source not in calls:
            return []
        if self.settings.skills:
            return list(calls)
        return [source] if calls[source].backlog else []

    def has_stations(self, source: str) -> bool:
        """Whether a source's units wait at the stations of [stations]."""
        calls = self.settings.calls
        return bool(self.settings.stations and source in calls and calls[source].latitude)

    def planned_with(self, source: str) -> list[str]:
        """The sources that one plan covers: all those of this source's centre, or it alone."""
        return self.centre_of(source) or [source]

    def section(self, name: str) -> str:
        """The heading of a source's section in watchbill.toml, such as [calls.police]."""
        return f"[{'calls' if name in self.settings.calls else 'failures'}.{name}]"

    def today(self) -> date:
        return datetime.now(zone_rules(self.timezone)).date()

    def clocks(self, moment: datetime) -> list[datetime]:
        """A moment as two times without a zone: on the project's wall clock, then in UTC."""
        zones = (zone_rules(self.timezone), UTC)
        return [moment.astimezone(zone).replace(tzinfo=None) for zone in zones]

    def week_of(self, day: date) -> date:
        """The first day of the week that holds `day`."""
        return day - timedelta((day.weekday() - parse_weekday(self.settings.week_starts)) % 7)

    def weeks_between(self, first: date, last: date) -> list[date]:
        """The first day of each week, from the one that holds `first` to the one with `last`."""
        if first > last:
            raise InputError(f"{first} is after {last}. Give the earlier date first.")
        count = (self.week_of(last) - self.week_of(first)).days // 7 + 1
        if count > MAX_WEEKS:
            raise InputError(f"That is {count:,} weeks, over the limit of {MAX_WEEKS:,} a run.")
        return [self.week_of(first) + timedelta(weeks=n) for n in range(count)]

    def with_logs_loaded(self) -> "Project":
        """A copy that caches each source's last complete week, for use once logs are loaded."""
        return replace(self, last_complete_weeks={})

    def with_outlook(self, weeks: int = 1) -> "Project":
        """A copy in which every source of calls has an [outlook] of at least so many weeks.

        That is its own, or the default.
        """

        def long_enough(source: CallSource) -> Outlook:
            outlook = source.outlook or Outlook()
            return outlook.model_copy(update={"weeks": weeks}) if weeks > outlook.weeks else outlook

        return self._with_outlooks(long_enough)

    def without_outlook(self) -> "Project":
        """A copy in which no source of calls has an [outlook]."""
        return self._with_outlooks(lambda source: None)

    def _with_outlooks(self, outlook_of: Callable[[CallSource], Outlook | None]) -> "Project":
        """This project, with each source of calls given the outlook that `outlook_of` returns."""
        calls = {
            name: source.model_copy(update={"outlook": outlook_of(source)})
            for name, source in self.settings.calls.items()
        }
        return replace(self, settings=self.settings.model_copy(update={"calls": calls}))

    def under(self, text: str, changes: Mapping[str, Any] | None = None) -> "Project":
        """The same folder under the settings in `text`, with any `changes` by dotted key."""
        return Project(self.root, text, parse_settings(text, changes), data_aside=self.data_aside)


def load_project(folder: Path | str, needs_source: bool = True) -> Project:
    """Read a folder's settings. Unless `needs_source`, they may be missing or name no log."""
    root = Path(folder).resolve()
    file = root / SETTINGS_FILE
    if not root.is_dir():
        raise InputError(f"{root} is not a folder. Give --project the folder with {SETTINGS_FILE}.")
    if needs_source and not file.is_file():
        raise InputError(
            f"There is no {SETTINGS_FILE} in {root}. Name your project's folder with --project, or "
            "make one with `watchbill init LOG --timezone ZONE`."
        )
    text = _decode(file.read_bytes()) if file.is_file() else ""
    project = Project(root, text, parse_settings(text))
    if needs_source and not project.sources:
        raise InputError(
            f"{SETTINGS_FILE} names no log. Add a [calls.NAME] section with files, arrived, and "
            "ended, duration or service_time; or a [failures.NAME] section."
        )
    return project


def source_of(queue: str) -> str:
    """The source's name in a queue's: "police" for "police" and for "police/north"."""
    return queue.partition("/")[0]


def wages_of(project: Project, name: str) -> "Wages | None":
    """The pay of a queue or group. None without [money], or if it has no people of its own now."""
    from watchbill.plans.wages import Wages  # which loads NumPy

    if source_of(name) not in project.staffed:
        return None
    skills, source = project.settings.skills, project.settings.calls[project.source_for(name)]
    rates = {group.name: group.rate for group in skills.groups} if skills else {}
    return Wages.of(source, source_of(name), rates.get(name, 1.0))


def match_queue(given: str, queues: Collection[str]) -> str:
    """The one queue that `given` means, by its whole name or its value of split_by, in any case."""
    wanted = given.strip().casefold()
    by_name = [queue for queue in queues if queue.casefold() == wanted]
    matches = by_name or [queue for queue in queues if queue.partition("/")[2].casefold() == wanted]
    if len(matches) != 1:
        raise InputError(f'there is no queue "{given}". {suggest(given, queues)}')
    return matches[0]


def choose_queue(given: str | None, queues: Collection[str], must_name: bool = False) -> str:
    """The `given` queue if it is among `queues`, or with none given the only one.

    Otherwise it raises. With `must_name`, even a lone queue has to be given.
    """
    if not queues:
        raise InputError("There is no queue with calls or a plan yet. Run `watchbill refresh`.")
    if not given and (must_name or len(queues) > 1):
        raise InputError(f"Name a queue with --queue. {suggest('', queues)}")
    if given and given not in queues:
        raise InputError(f'There is no queue "{given}". {suggest(given, queues)}')
    return given or next(iter(queues))


def choose_source(project: Project, queue: str | None) -> str:
    """The source of `queue`, or else the only one. It reads the settings and not the logs."""
    sources = project.settings.calls
    if project.groups:
        return project.source_for(choose_group(project, queue))
    # Only the logs know the queues of split_by, so VALUE stands for them in the error's hint.
    queues = [f"{name}/VALUE" if source.split_by else name for name, source in sources.items()]
    if queue and source_of(queue) in sources:
        return source_of(queue)
    return choose_queue(queue, queues, must_name=queues != list(sources))


def choose_group(project: Project, given: str | None) -> str:
    """The group of [skills] that --queue names, or else the only one."""
    if given not in project.groups and (given or len(project.groups) > 1):
        raise InputError(
            "With [skills], shifts belong to a group. Name one with --queue. "
            f"{suggest(given or '', project.groups)}"
        )
    return given or project.groups[0]


def first_weeks(planned: Iterable[tuple[str, date]]) -> dict[str, date]:
    """Each queue's earliest week, among pairs of queue and week."""
    return dict(sorted(planned, reverse=True))  # newest first, so the earliest is set last


def choose_weeks(
    planned: Iterable[tuple[str, date]],
    sources: Collection[str],
    queue: str | None,
    day: date | None,
) -> dict[str, date]:
    """By queue, the `planned` week that holds `day`, or with no day the newest.

    That is for `queue` alone, or else for every queue of `sources`.
    """
    planned = sorted((name, week) for name, week in planned if source_of(name) in sources)
    if queue or not planned:
        choose_queue(queue, dict(planned))  # raises if there is no such queue
    if queue:
        planned = [(name, week) for name, week in planned if name == queue]
    # `planned` is sorted, so with no day each queue's newest week wins.
    if weeks := {name: week for name, week in planned if not day or 0 <= (day - week).days < 7}:
        return weeks
    first, last = min(week for _, week in planned), max(week for _, week in planned)
    raise InputError(
        f"The week of {day} has no plan. Plans run from {first} to {last}. `watchbill refresh "
        f"--week {day}` makes one."
    )


def _decode(raw: bytes) -> str:
    """A file's text. Notepad may save as UTF-16, UTF-8 with a mark, or the Windows code page."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")
