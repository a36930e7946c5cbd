"""Turns a batch of text cells into calls."""

import polars as pl

from tasks import clock
from tasks.ingest.cells import Cells
from tasks.ingest.numbers import parse_numbers, parse_seconds
from tasks.reader import LINE, RAGGED
from watchbill.settings import CallSource

# A bare time up to this much before the step before it is a slip or a repeated hour, not tomorrow.
_NOT_NEXT_DAY = pl.duration(hours=1)
STORED = (
    *("line", "queue", "call_id", "arrived", "arrived_utc", "wait_s", "service_s"),
    *("imputed_because", "response_s", "abandoned", "overflow", "custody", "type", "priority"),
    "calls",
)
_DID_NOT_HAPPEN = r"^0?0:00:00$"


class CallReader(Cells[CallSource]):
    def rows(self, batch: pl.DataFrame) -> pl.DataFrame:
        """A row for each row, with a `reason` where it cannot be used."""
        source = self.source
        arrived = self._arrivals(batch)
        started = self._step(batch, source.started, arrived)
        logged_wait = clock.elapsed_s(arrived, started)
        began = pl.DataFrame({c: started[c].fill_null(arrived[c]) for c in arrived.columns})
        if source.duration:
            logged = self._seconds(batch, source.duration)
        else:
            logged = clock.elapsed_s(began, self._step(batch, source.ended, began))
        frame = batch.select(
            LINE,
            RAGGED,
            arrived=arrived["local"],
            arrived_utc=arrived["first"],
            logged_s=logged,
            logged_wait_s=logged_wait,
            waited_s=self._seconds(batch, source.waited) if source.waited else pl.lit(None),
            response_s=clock.elapsed_s(
                arrived, self._step(batch, [source.on_scene] if source.on_scene else [], arrived)
            ),
            calls=parse_numbers(self._cells(batch, source.count)) if source.count else pl.lit(1.0),
            queue=self._queue(),
            call_id=self._joined(source.id),
            type=self._column(source.type),
            priority=self._column(source.priority),
            abandoned=self._matches(source.abandoned),
            overflow=self._matches(source.overflow),
            custody=self._matches(source.custody),
            value=pl.concat_str(
                self._column(source.date),
                self._column(source.arrived),
                separator=" ",
                ignore_nulls=True,
            ).str.head(40),
        )
        return _judged(frame, source)

    def _arrivals(self, batch: pl.DataFrame) -> pl.DataFrame:
        stamps = self._stamps(batch, self.source.arrived)
        if self.source.date:
            dates = self._stamps(batch, self.source.date)
            day = clock.resolve(dates, self.zone)["local"].dt.truncate("1d")
            stamps = stamps.with_columns(pl.col("local").fill_null(day + stamps["time"]))
        return clock.resolve(stamps, self.zone)

    def _step(
        self, batch: pl.DataFrame, columns: tuple[str, ...] | list[str], before: pl.DataFrame
    ) -> pl.DataFrame:
        """The first filled of `columns`. A bare time is the next such time after `before`."""
        found = before.clear(len(before))
        for column in columns:
            stamps = self._stamps(batch, column)
            if stamps["time"].count():
                earlier, unused = pl.lit(before["local"]), self._cells(batch, column)
                floor = earlier - _NOT_NEXT_DAY
                same_day = floor.dt.truncate("1d") + pl.col("time")
                dated = (
                    pl.when(same_day < floor)
                    .then(same_day + pl.duration(days=1))
                    .otherwise(same_day)
                )
                happened = ~pl.lit(unused).str.contains(_DID_NOT_HAPPEN)
                stamps = stamps.with_columns(
                    pl.col("local").fill_null(pl.when(happened).then(dated))
                )
            resolved = clock.resolve(stamps, self.zone)
            found = pl.DataFrame({c: found[c].fill_null(resolved[c]) for c in found.columns})
        return found

    def _seconds(self, batch: pl.DataFrame, column: str) -> pl.Series:
        stated = "duration_unit" in self.source.model_fields_set
        return parse_seconds(self._cells(batch, column), self.source.duration_unit, stated, column)

    def _queue(self) -> pl.Expr:
        if not self.source.split_by:
            return pl.lit(self.name)
        return pl.lit(f"{self.name}/") + self._column(self.source.split_by).fill_null("(blank)")


def _judged(frame: pl.DataFrame, source: CallSource) -> pl.DataFrame:
    logged, abandoned, calls = pl.col("logged_s"), pl.col("abandoned"), pl.col("calls")
    longest = source.max_duration.total_seconds()
    reason = (
        pl.when(RAGGED).then(pl.lit("more or fewer cells than the header"))
        .when(pl.col("value") == "").then(pl.lit("no arrival time"))
        .when(pl.col("arrived").is_null()).then(pl.lit("unreadable arrival time"))
        .when(calls.is_null() | (calls < 0)).then(pl.lit("unreadable or negative count"))
    )  # fmt: skip
    flaw = (
        pl.when(abandoned).then(pl.lit("abandoned"))
        .when(logged.is_null()).then(pl.lit("no end"))
        .when(logged < 0).then(pl.lit("ends before it starts"))
        .when(logged > longest).then(pl.lit("longer than max_duration"))
    )  # fmt: skip
    # A caller who hung up never started, so their end is the end of their wait.
    hung_up_after = pl.when(abandoned & pl.lit(bool(source.ended))).then(logged)
    queued = pl.col("logged_wait_s")
    wait = pl.coalesce("waited_s", hung_up_after + queued.fill_null(0), queued).cast(pl.Float64)
    response = pl.col("response_s")
    return frame.with_columns(
        reason=reason,
        imputed_because=flaw,
        service_s=pl.when(flaw.is_null()).then(logged),
        wait_s=pl.when(wait <= longest).then(wait.clip(0)),
        response_s=pl.when(response.is_between(0, longest)).then(response),
    )


def for_gates(kept: pl.DataFrame) -> pl.DataFrame:
    into_day = pl.col("arrived") - pl.col("arrived").dt.truncate("1d")
    return kept.filter(~pl.col("abandoned") & (pl.col("calls") > 0)).select(
        LINE, "service_s", "logged_s", "logged_wait_s", second_of_day=into_day.dt.total_seconds()
    )
