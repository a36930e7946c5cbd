"""The settings chosen for one source, each with its reason."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import polars as pl

from tasks.ingest.reader.header import bare
from tasks.setup.columns import Column
from watchbill.errors import InputError, suggest


class Question(NamedTuple):
    setting: str
    text: str
    candidates: Mapping[str, str]  # each with what tells it from the others


class Choice(NamedTuple):
    value: Any
    why: str


Ask = Callable[[Question], str]
ANSWERED = "You chose it."


@dataclass
class Draft:
    columns: list[Column]
    given: Mapping[str, Any]  # by the user, and never overruled
    ask: Ask
    kind: str = ""  # "calls" or "failures"
    chosen: dict[str, Choice] = field(default_factory=dict)
    offered: dict[str, Choice] = field(default_factory=dict)  # written as comments
    cautions: list[str] = field(default_factory=list)
    opening_hours: Choice | None = None  # `open` of [shifts]

    @property
    def lacks_service_time(self) -> bool:
        """The one setting that no log can show, and that is left to the user."""
        return self.kind == "calls" and not any(
            map(self.value, ("ended", "ends", "duration", "service_time"))
        )

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.columns if column.kind in kinds]

    def labels(self, most: int) -> list[Column]:
        """Columns of a few values that recur."""
        return [c for c in self.of_kind("text", "number") if c.cells.n_unique() <= most]

    def choose(self, setting: str, value: Any, why: str, caution: str = "") -> None:
        """The first choice stands, so only it may bring a caution."""
        if setting not in self.chosen:
            self.chosen[setting] = Choice(value, why)
            self.cautions += filter(None, [caution])

    def offer(self, setting: str, value: Any, why: str) -> None:
        self.offered.setdefault(setting, Choice(value, why))

    def value(self, setting: str) -> Any:
        return self.chosen[setting].value if setting in self.chosen else None

    def column(self, setting: str) -> Column | None:
        """The column already chosen for a setting; of a list, the first."""
        value = self.value(setting)
        if not value:
            return None
        return self.find(str(value[0] if isinstance(value, list) else value), setting)

    def columns_of(self, setting: str) -> list[Column]:
        value = self.value(setting) or []
        return [
            self.find(str(name), setting)
            for name in (value if isinstance(value, list) else [value])
        ]

    def keep_rows(self, wanted: pl.Series) -> None:
        """Later choices then go by these rows alone."""
        if not wanted.all():
            self.columns = [replace(own, cells=own.cells.filter(wanted)) for own in self.columns]

    def find(self, name: str, setting: str) -> Column:
        for form in (str, bare):
            for column in self.columns:
                if form(column.name) == form(name):
                    return column
        names = (column.name for column in self.columns)
        raise InputError(f'There is no column "{name}" for {setting}. {suggest(name, names)}')

    def pick(self, setting: str, candidates: Sequence[Column], why: str, question: str) -> Column:
        """The one candidate, or else the one that the user says."""
        if setting not in self.chosen and len(candidates) == 1:
            self.choose(setting, candidates[0].name, why)
        self.settle(setting, question, examples(candidates))
        found = self.column(setting)
        if found is None:
            raise InputError(f"{setting} must name a column.")
        return found

    def settle(self, setting: str, question: str, candidates: Mapping[str, str]) -> Any:
        if setting not in self.chosen:
            self.choose(setting, self._answer(setting, question, candidates), ANSWERED)
        return self.value(setting)

    def settle_rows(
        self, setting: str, question: str, column: Column, candidates: Mapping[Any, str]
    ) -> None:
        """Each candidate is a value of the column, or a tuple of them."""
        if setting not in self.chosen:
            values = [list(own) if isinstance(own, tuple) else [own] for own in candidates]
            key = json.dumps(column.name, ensure_ascii=False)
            texts = [f"{{ {key} = {json.dumps(own, ensure_ascii=False)} }}" for own in values]
            answer = self._answer(
                setting, question, dict(zip(texts, candidates.values(), strict=True))
            )
            self.choose(setting, {column.name: values[texts.index(answer)]}, ANSWERED)

    def _answer(self, setting: str, question: str, candidates: Mapping[str, str]) -> str:
        if not candidates:
            raise InputError(
                f"{question} No column seems to. Export one, or name it with --set "
                f"{setting}=COLUMN."
            )
        return self.ask(Question(setting, question, candidates))


def examples(columns: Sequence[Column]) -> dict[str, str]:
    return {
        column.name: f"such as {column.cells.drop_nulls()[0][:40]}"
        + (f"; {column.amounts.sum():,.0f} in all" if column.kind == "number" else "")
        + (f"; {column.amounts.sum() / 3600:,.1f} hours in all" if column.kind == "length" else "")
        for column in columns
        if column.cells.count()
    }


def quoted(columns: Sequence[Column]) -> str:
    return ", ".join(f'"{column.name}"' for column in columns)


def counted(column: Column, most: int = 12) -> str:
    values = [f"{value[:40]} ({rows:,})" for value, rows in list(column.values.items())[:most]]
    return ", ".join(values) + (" and more" if len(column.values) > most else "")
