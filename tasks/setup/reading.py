"""A reading of a log: its settings, and what they make of the sample, by the ingest's own code."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl
from pydantic import ValidationError

from tasks.ingest.calls import CallReader
from tasks.ingest.counted import count_calls
from tasks.ingest.failures import FailureReader
from tasks.ingest.files import COLUMN_SETTINGS, TIME_SETTINGS, columns_of
from tasks.ingest.joined import parts_of
from tasks.ingest.reader import LINE, RAGGED
from tasks.ingest.timestamps import Order, order_in
from tasks.setup.columns import Column
from tasks.setup.draft import MODELS, Draft
from tasks.setup.totals import Totals, totals_of_calls, totals_of_failures
from warehouse.connection import frame, in_memory
from warehouse.scripts import script
from watchbill.errors import InputError
from watchbill.settings import CallSource, Fleet
from watchbill.settings.origin import ORIGIN_KEYS
from watchbill.settings.problems import explain

_NAME = "log"


@dataclass(frozen=True, eq=False)
class LogReading:
    """Settings for a log. Its properties raise InputError if the rows cannot be read so."""

    draft: Draft  # what the guess found out about the columns
    source: CallSource | Fleet

    @classmethod
    def of(cls, draft: Draft) -> "LogReading":
        # Any files and any service_time will do for reading the sample.
        settings = {key: value for key, value in draft.settings.items() if key not in ORIGIN_KEYS}
        settings["files"] = _NAME
        if draft.lacks_service_time:
            settings["service_time"] = "1s"
        try:
            return cls(draft, MODELS[draft.kind].model_validate(settings))
        except ValidationError as error:
            raise InputError(explain(error, MODELS[draft.kind], "--set")) from None

    @property
    def call_source(self) -> CallSource:
        assert isinstance(self.source, CallSource)
        return self.source

    @property
    def fleet(self) -> Fleet:
        assert isinstance(self.source, Fleet)
        return self.source

    def column(self, setting: str) -> Column | None:
        """The sample's column that a setting names; of a list, the first."""
        names = columns_of(self.source, setting)
        return self.draft.sample.find(names[0], setting) if names else None

    def cells(self, column: Column) -> pl.Series:
        """A column's text in each of `rows`."""
        return self.draft.sample.find(column.name, "").cells.gather(self.rows[LINE])

    def seconds(self, column: Column) -> pl.Series:
        """A column's time in each of `rows`."""
        return self.draft.sample.find(column.name, "").seconds.gather(self.rows[LINE])

    def unused(self, *kinds: str) -> list[Column]:
        """The columns of these kinds that no setting names."""
        return [c for c in self.draft.of_kind(*kinds) if c.name not in self.used_names]

    def unused_labels(self, most: int) -> list[Column]:
        """The columns that no setting names, of those with two to `most` different values."""
        return [c for c in self.unused("text", "number") if 1 < c.distinct <= most]

    @cached_property
    def used_names(self) -> set[str]:
        names = {column.name for column in self._columns.values()}
        return names | {part for name in names for part in parts_of(name)}

    @cached_property
    def judged(self) -> pl.DataFrame:
        """The rows that pass the filters, each with a `reason` if it cannot be used."""
        sample = self.draft.sample
        places = {name: place for place, name in enumerate(self._columns)}
        cells = {str(places[name]): column.cells for name, column in self._columns.items()}
        batch = pl.DataFrame(cells).with_row_index(LINE).with_columns(pl.lit(False).alias(RAGGED))
        reader_type = CallReader if isinstance(self.source, CallSource) else FailureReader
        zone = sample.columns[0].zone
        reader = reader_type(_NAME, self.source, places, self._order(), zone, {}, sample.semicolons)  # type: ignore[arg-type]
        return reader.rows(batch.filter(reader.passes(batch)))

    @cached_property
    def rows(self) -> pl.DataFrame:
        """The usable rows, as they would be stored. LINE is a row's number in the sample."""
        return self.judged.filter(pl.col("reason").is_null())

    @cached_property
    def events(self) -> pl.DataFrame:
        """The calls or the failures, each counted once."""
        source = self.source
        if isinstance(source, Fleet):
            events = self._counted() if source.id or source.all_clear else self.rows
            return events.filter(pl.col("kind") == "failure")
        has_repeats = self.rows["call_id"].drop_nulls().is_duplicated().any()
        return self._counted() if source.folds or has_repeats else self.rows

    @cached_property
    def totals(self) -> Totals:
        if isinstance(self.source, Fleet):
            return totals_of_failures(self.events)
        return totals_of_calls(self.events, is_timed=not self.source.service_time)

    @cached_property
    def _columns(self) -> dict[str, Column]:
        return {
            name: self.draft.sample.find(name, setting)
            for setting in COLUMN_SETTINGS
            for name in columns_of(self.source, setting)
        }

    def _order(self) -> Order | None:
        """Any order of day and month that fits. The survey decides it later, from every row."""
        if given := order_in(self.source.date_format or ""):
            return given
        names = [name for setting in TIME_SETTINGS for name in columns_of(self.source, setting)]
        seen = [self._columns[name].evidence for name in names]
        dated = [evidence for evidence in seen if evidence.orders()]
        if not dated:
            return None
        surest = min(dated, key=lambda evidence: len(evidence.orders()))
        return min(surest.orders(), key=surest.width)

    def _counted(self) -> pl.DataFrame:
        """The rows after the warehouse's own query has folded them, and dropped the repeats."""
        export = self.rows.with_columns(source=pl.lit(_NAME), file_id=0, newness=0, mapping=0)
        stored = export.to_arrow()
        with in_memory() as db:
            for table in ("logged_call", "counted_call", "counted_failure"):
                db.register(table, stored)
            if isinstance(self.source, CallSource):
                return count_calls(db, self.source, _NAME, date.min, date.max, "FROM ({})")
            return frame(db, script("staging/failures"), {"source": _NAME, "stop": date.max})
