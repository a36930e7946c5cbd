"""Reaches a batch's cells by the column names of the settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import polars as pl

from tasks import clock
from tasks.ingest.numbers import Marks, parse_numbers
from tasks.ingest.order import check_order
from tasks.ingest.reader import RAGGED
from tasks.ingest.reader.header import tidy
from tasks.ingest.reader.nulls import NULLS, values_only
from tasks.ingest.timestamps import Order, parse_stamps
from watchbill.settings import CallSource, Fleet

Source = TypeVar("Source", CallSource, Fleet)

_BLANK = "(blank)"


@dataclass(frozen=True)
class Cells(Generic[Source]):
    """What the readers of calls and of failures share. `places` has each column's number."""

    name: str
    source: Source
    places: Mapping[str, int]
    order: Order | None
    zone: str
    spellings: dict[str, str] = field(default_factory=dict)  # of queues or sites, by label_key
    semicolons: bool = False

    def passes(self, batch: pl.DataFrame) -> pl.Series:
        """For each row, whether it fits `where` and not `where_not`.

        A ragged row cannot be judged, so it passes, to be set aside later.
        """
        source = self.source
        wanted = self._matches(batch, source.where, True) & ~self._matches(batch, source.where_not)
        return batch.select(pl.col(RAGGED) | wanted).to_series()

    @property
    def _log_zone(self) -> str:
        return "UTC" if self.source.times_in_utc else self.zone

    @property
    def _marks(self) -> Marks:
        return Marks(self.source.decimal_mark, self.semicolons)

    def _wall_clock(self, resolved: pl.DataFrame) -> pl.Series:
        """The local times in the project's zone, from the result of `clock.resolve`."""
        if not self.source.times_in_utc:
            return resolved["local"]
        return clock.to_local(resolved["first"], self.zone)

    def _stamps(self, batch: pl.DataFrame, column: str) -> pl.DataFrame:
        text = self._cells(batch, column)
        stamps = parse_stamps(text, self.order, self.source.date_format)
        check_order(text, stamps, self.order, column)
        return stamps

    def _numbers(self, batch: pl.DataFrame, column: str | None) -> pl.Series | pl.Expr:
        if not column:
            return pl.lit(None, pl.Float64)
        return parse_numbers(self._cells(batch, column), self._marks, column)

    def _cells(self, batch: pl.DataFrame, column: str) -> pl.Series:
        return batch[str(self.places[column])]

    def _column(self, column: str | None) -> pl.Expr:
        return pl.col(str(self.places[column])) if column else pl.lit(None, pl.String)

    def _label(self, batch: pl.DataFrame, column: str | None) -> pl.Series | pl.Expr:
        return values_only(self._cells(batch, column)) if column else pl.lit(None, pl.String)

    def _group(self, batch: pl.DataFrame, column: str) -> pl.Series:
        """Each row's queue or site, from `column`. New names are added to `spellings`.

        Values alike but for case or spaces take the spelling in use, or else the commonest.
        """
        cells = self._cells(batch, column).fill_null(_BLANK).alias("value")
        values = cells.value_counts().sort("count", "value", descending=[True, False])["value"]
        spelt = [self.spellings.setdefault(label_key(value), value) for value in values]
        return cells.replace_strict(values, spelt, return_dtype=pl.String) if spelt else cells

    def _matches(
        self, batch: pl.DataFrame, wanted: Mapping[str, tuple[str, ...]], otherwise: bool = False
    ) -> pl.Expr:
        """Whether a row has one of the `wanted` values in every column named.

        Values are compared by `label_key`. If no column is named, the answer is `otherwise`.
        """
        tests = []
        for column, values in wanted.items():
            keys = {"" if value in NULLS else label_key(value) for value in values}
            if keys == {""}:  # often asked of a time, whose values are all different
                tests.append(pl.lit(values_only(self._cells(batch, column)).is_null()))
                continue
            seen = self._cells(batch, column).fill_null("").unique()
            fitting = pl.Series(
                [value for value in seen if label_key(value) in keys], dtype=pl.String
            )
            tests.append(self._column(column).fill_null("").is_in(fitting.implode()))
        return pl.all_horizontal(tests) if tests else pl.lit(otherwise)

    def _id(self, batch: pl.DataFrame, columns: tuple[str, ...]) -> pl.Expr:
        """Each row's id, joined from `columns`. Null if any is empty, so blank ids never match."""
        parts = [pl.lit(self._label(batch, column)) for column in columns]
        return pl.concat_str(parts, separator="\x1f") if parts else pl.lit(None, pl.String)

    def _joined(self, columns: tuple[str, ...]) -> pl.Expr:
        return pl.concat_str([self._column(column) for column in columns], separator="\x1f")


def label_key(value: str) -> str:
    """A key for a label that ignores case, spacing, a last full stop, and the .0 of 3.0."""
    return tidy(value).removesuffix(".0").removesuffix(".") or value
