"""The settings chosen for one source, each with its reason."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import polars as pl

from tasks.project import LocalCopy
from tasks.setup.columns import Column, find_column
from tasks.setup.sample import LogSample
from watchbill.errors import InputError
from watchbill.settings import CallSource, Fleet

Settings = Mapping[str, Any]  # by the keys of watchbill.toml, and "kind"
NONE = ""  # as a setting's value: it is decided that the log has no such thing
MODELS: dict[str, type[CallSource | Fleet]] = {"calls": CallSource, "failures": Fleet}


class Choice(NamedTuple):
    value: Any
    why: str


class Proposal(NamedTuple):
    """A way to read the log, in the user's words and as settings, the main one first."""

    says: str
    settings: Settings

    @property
    def setting(self) -> str:
        return next(iter(self.settings))


class OpenChoice(Exception):
    """The first guess cannot go on until one of the proposals is taken."""

    def __init__(self, question: str, proposals: Sequence[Proposal]) -> None:
        super().__init__(question)
        self.question, self.proposals = question, proposals


@dataclass
class Draft:
    """A reading in the making."""

    sample: LogSample
    given: Settings  # by the user or by an answer, and never overruled
    columns: list[Column]  # those of the sample that are still in play, and any joined from them
    kind: str = ""  # "calls" or "failures"
    chosen: dict[str, Choice] = field(default_factory=dict)
    offered: dict[str, Choice] = field(default_factory=dict)  # written as comments
    cautions: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # the names of columns
    opening_hours: Choice | None = None  # `open` of [shifts]
    copies: Sequence[LocalCopy] = ()  # of the whole log, where it is in a database or a bucket

    @property
    def settings(self) -> dict[str, Any]:
        """The chosen values as written. NONE becomes an empty list or table, or no line."""
        fields = MODELS[self.kind].model_fields
        found = {}
        for setting, (value, _) in self.chosen.items():
            if value != NONE:
                found[setting] = value
            elif fields[setting].default in ((), {}):
                found[setting] = [] if fields[setting].default == () else {}
        return found

    @property
    def lacks_service_time(self) -> bool:
        """Whether it is a log of calls in which nothing says how long the work took."""
        return self.kind == "calls" and not any(
            map(self.value, ("ended", "ends", "duration", "service_time"))
        )

    @property
    def rows(self) -> int:
        return len(self.columns[0].cells)

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def labels(self, most: int) -> list[Column]:
        """Columns of at most so many different values."""
        return [column for column in self.of_kind("text", "number") if column.distinct <= most]

    def speaks_of(self, *patterns: str) -> bool:
        """Whether the name of any column fits one of the patterns."""
        return any(column.says(*patterns) for column in self.columns)

    def choose(self, setting: str, value: Any, why: str, caution: str = "") -> None:
        """Sets a value with its reason and any caution, unless the setting is already chosen."""
        if setting in self.chosen:
            return
        self.chosen[setting] = Choice(value, why)
        if caution:
            self.cautions.append(caution)

    def offer(self, setting: str, value: Any, why: str) -> None:
        self.offered.setdefault(setting, Choice(value, why))

    def value(self, setting: str) -> Any:
        return self.chosen[setting].value if setting in self.chosen else None

    def column(self, setting: str) -> Column | None:
        """The column already chosen for a setting; of a list, the first."""
        return next(iter(self.columns_of(setting)), None)

    def columns_of(self, setting: str) -> list[Column]:
        value = self.value(setting) or []
        names = value if isinstance(value, list) else [value]
        return [self.find(str(name), setting) for name in names]

    def find(self, name: str, setting: str) -> Column:
        """The column that a setting names, even if the guess had put it out of play."""
        for column in self.columns:
            if column.name == name:
                return column
        if self.rows == self.sample.rows:
            return self.sample.find(name, setting)
        return find_column(self.columns, name, setting)

    def keep_rows(self, wanted: pl.Series) -> None:
        """Drops the other rows, so that later choices go by the wanted ones alone."""
        if wanted.any() and not wanted.all():
            self.columns = [replace(c, cells=c.cells.filter(wanted)) for c in self.columns]

    def pick(self, setting: str, candidates: Sequence[Column], why: str, question: str) -> Column:
        """The column given for a setting, or else the one candidate. Several leave it open."""
        if len(candidates) == 1:
            self.choose(setting, candidates[0].name, why)
        self.leave_open(setting, question, each_as(setting, candidates))
        found = self.column(setting)
        if found is None:
            raise InputError(f"{setting} must name a column.")
        return found

    def leave_open(self, setting: str, question: str, proposals: Sequence[Proposal]) -> None:
        """Stops the guess, unless the setting is decided, so that each proposal can be weighed."""
        if setting in self.chosen:
            return
        if not proposals:
            raise InputError(
                f"{question} No column seems to. Export one, or name it with --set "
                f"{setting}=COLUMN."
            )
        raise OpenChoice(question, proposals)


_ROLES = {
    "arrived": "a call comes in at",
    "date": "a call's date is in",
    "started": "service begins at",
    "ended": "service ends at",
    "duration": "the service time is in",
    "count": "the calls are counted in",
    "asset": "the asset is named in",
    "failed": "an asset fails at",
    "repaired": "it is back at",
    "age": "its age is in",
}
_WITHOUT = {
    "started": "service begins as a call comes in",
    "fold": "each row is a call",
    "id": "every row counts",
    "outbound": "every row is a call that came in",
    "abandoned": "nobody hung up",
    "wrap_up": "nothing is added to the service time",
    "times_in_utc": "the times are on the local clock",
    "split_by": "they are all one queue's",
    "blank_count_is_zero": "a blank count is missing data",
    "where": "no more rows are left out",
    "where_not": "no rows are left out",
    "all_clear": "every row is a failure",
    "asset": "no column names an asset",
    "window_end": "every row is a failure",
    "repaired": "the log does not say when an asset was back",
}
_MARKS = {"where_not": "left out", "abandoned": "callers who hung up"}
_WITH = {
    "id": "each of them counts",
    "fold": "they are parts of one call",
    "all_clear": "each row is a change of state",
}


def in_words(setting: str, value: Any) -> str:
    """What a setting's value means, as a clause."""
    if not value:
        return _WITHOUT.get(setting, "it is read as it is")
    if setting in _ROLES:
        return f'{_ROLES[setting]} "{value[0] if isinstance(value, list) else value}"'
    if setting in _MARKS and isinstance(value, Mapping):
        name, marks = next(iter(value.items()))
        marks = [marks] if isinstance(marks, str) else marks
        return f'only rows with {listed(map(str, marks))} in "{name}" are {_MARKS[setting]}'
    return _WITH.get(setting, "it is read as it is")


def each_as(setting: str, columns: Iterable[Column]) -> list[Proposal]:
    """A proposal for each column, to use it for this setting."""
    return [Proposal(in_words(setting, c.name), {setting: c.name}) for c in columns]


def only_failures(column: Column, values: list[str]) -> Proposal:
    """The proposal to keep only the rows with these values."""
    says = f'only rows with {listed(values, 12)} in "{column.name}" are failures'
    return Proposal(says, {"where": {column.name: values}})


def quoted(columns: Iterable[Column]) -> str:
    return ", ".join(f'"{column.name}"' for column in columns)


def listed(values: Iterable[str], most: int = 4) -> str:
    """The first few values, for a sentence. It gives no counts, which would be the sample's."""
    shown = [value[:40] or "nothing" for value in values]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")
