"""Reaches a batch's cells by the column names of the settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import polars as pl

from tasks.ingest.timestamps import Order, parse_stamps
from tasks.reader import RAGGED
from watchbill.settings import CallSource, Fleet
from watchbill.settings.values import fold

Source = TypeVar("Source", CallSource, Fleet)


@dataclass(frozen=True)
class Cells(Generic[Source]):
    name: str
    source: Source
    places: Mapping[str, int]
    order: Order | None
    zone: str

    def keep(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The rows that pass `where`. A ragged row cannot be judged, and stays to be set aside."""
        return batch.filter(pl.col(RAGGED) | self._matches(self.source.where, otherwise=True))

    def _stamps(self, batch: pl.DataFrame, column: str) -> pl.DataFrame:
        return parse_stamps(self._cells(batch, column), self.order, self.source.date_format)

    def _cells(self, batch: pl.DataFrame, column: str) -> pl.Series:
        return batch[str(self.places[column])]

    def _column(self, column: str | None) -> pl.Expr:
        return pl.col(str(self.places[column])) if column else pl.lit(None, pl.String)

    def _matches(self, wanted: Mapping[str, tuple[str, ...]], otherwise: bool = False) -> pl.Expr:
        tests = [
            self._column(column).fill_null("").str.to_lowercase().is_in(list(map(fold, values)))
            for column, values in wanted.items()
        ]
        return pl.all_horizontal(tests) if tests else pl.lit(otherwise)

    def _joined(self, columns: tuple[str, ...]) -> pl.Expr:
        """Null unless every part is filled: rows with no number must not replace each other."""
        parts = [self._column(column) for column in columns]
        return pl.concat_str(parts, separator="\x1f") if parts else pl.lit(None, pl.String)
