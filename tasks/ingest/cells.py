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
    name: str
    source: Source
    places: Mapping[str, int]
    order: Order | None
    zone: str
    spellings: dict[str, str] = field(default_factory=dict)  # of queues or sites, by label_key
    semicolons: bool = False

    def passes(self, batch: pl.DataFrame) -> pl.Series:
        """By `where` and `where_not`. A ragged row cannot be judged, and stays to be set aside."""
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
        """Values alike but for case or spaces take the spelling in use, else the commonest."""
        cells = self._cells(batch, column).fill_null(_BLANK).alias("value")
        values = cells.value_counts().sort("count", "value", descending=[True, False])["value"]
        spelt = [self.spellings.setdefault(label_key(value), value) for value in values]
        return cells.replace_strict(values, spelt, return_dtype=pl.String) if spelt else cells

    def _matches(
        self, batch: pl.DataFrame, wanted: Mapping[str, tuple[str, ...]], otherwise: bool = False
    ) -> pl.Expr:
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
        """Null unless every part is filled: rows with no number must not replace each other."""
        parts = [pl.lit(self._label(batch, column)) for column in columns]
        return pl.concat_str(parts, separator="\x1f") if parts else pl.lit(None, pl.String)

    def _joined(self, columns: tuple[str, ...]) -> pl.Expr:
        return pl.concat_str([self._column(column) for column in columns], separator="\x1f")


def label_key(value: str) -> str:
    """The same for values that differ in case, spaces or a last full stop, and for 3.0 and 3."""
    return tidy(value).removesuffix(".0").removesuffix(".") or value
