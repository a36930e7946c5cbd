"""Turns a batch of text cells into calls."""

from contextlib import suppress
from dataclasses import replace

import polars as pl

from tasks import clock
from tasks.ingest import reasons, split_time
from tasks.ingest.cells import Cells, label_key
from tasks.ingest.files import columns_of
from tasks.ingest.numbers import as_minutes, parse_seconds
from tasks.ingest.reader import LINE, RAGGED
from tasks.ingest.reader.nulls import values_only
from tasks.ingest.timestamps import with_colons
from tasks.ingest.units import count_units
from watchbill.errors import InputError
from watchbill.settings import CallSource
from watchbill.settings.calls import time_parts

# A bare time up to this much before the step before it is a slip or a repeated hour, not tomorrow.
_NOT_NEXT_DAY = pl.duration(hours=1)
STORED = (
    *("line", "queue", "call_id", "arrived", "arrived_utc", "wait_s", "service_s"),
    *("imputed_because", "response_s", "abandoned", "overflow", "custody", "type", "priority"),
    *("calls", "site", "fold_id", "step", "latitude", "longitude", "station"),
)
_DID_NOT_HAPPEN = r"^(0?0:00:00(\.0+)?|0)$"
_STRAY_DAYS = 366
_LIKELY_RESPONSE_S = 3 * 3600


class CallReader(Cells[CallSource]):
    def passes(self, batch: pl.DataFrame) -> pl.Series:
        """For each row, whether the filters let it through. A ragged row always passes.

        Beside `where` and `where_not`, they drop outbound calls, events that are no step of a call,
        and calls with none of `only_units`.
        """
        source, wanted = self.source, super().passes(batch)
        unwanted = []
        if self._leaves_outbound:
            unwanted.append(self._matches(batch, source.outbound))
        if source.fold == "events":
            unwanted.append(self._step_of(batch).is_null())
        if source.only_units:
            unwanted.append(pl.lit(self._calls(batch)) == 0)
        if not unwanted:
            return wanted
        return wanted & batch.select(pl.col(RAGGED) | ~pl.any_horizontal(unwanted)).to_series()

    def rows(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Each row as a call, with its times and labels, and a `reason` if it cannot be used."""
        source = self.source
        arrived = self._arrivals(batch)
        started = self._step(batch, source.started, arrived)
        logged_wait = clock.elapsed_s(arrived, started)
        began = pl.DataFrame({c: started[c].fill_null(arrived[c]) for c in arrived.columns})
        if source.duration:
            logged = self._seconds(batch, source.duration)
        else:  # null with service_time, which is applied when the calls are read back
            logged = clock.elapsed_s(began, self._step(batch, source.ended, began))
        wrap_up = sum((self._seconds(batch, c).fill_null(0) for c in source.wrap_up), pl.lit(0.0))
        if source.duration_per:
            divisor = pl.lit(self._numbers(batch, source.duration_per))
            wrap_up = pl.when(divisor > 0).then(wrap_up / divisor)
            logged = batch.select(pl.when(divisor > 0).then(pl.lit(logged) / divisor)).to_series()
        waited = self._seconds(batch, source.waited) if source.waited else None
        row_id, no_text = self._id(batch, source.id), pl.lit(None, pl.String)
        response = self._response_s(batch, source.on_scene, arrived) if source.on_scene else None
        frame = batch.select(
            LINE,
            RAGGED,
            arrived=self._wall_clock(arrived),
            arrived_utc=arrived["first"],  # of two readings, where the clocks change
            logged_s=logged,
            wrap_up_s=wrap_up,
            logged_wait_s=logged_wait,
            waited_s=pl.lit(waited, pl.Float64),
            response_s=pl.lit(response, pl.Float64),
            calls=self._calls(batch),
            queue=self._queues(batch),
            site=self._sites(batch),
            call_id=no_text if source.folds else row_id,
            fold_id=row_id if source.folds else no_text,
            step=self._step_of(batch) if source.folds else no_text,
            type=self._label(batch, source.type),
            priority=self._label(batch, source.priority),
            latitude=self._degrees(batch, source.latitude),
            longitude=self._degrees(batch, source.longitude),
            station=self._label(batch, source.station),
            agent=self._label(batch, source.agent),  # a person's name, so not in STORED
            abandoned=self._matches(batch, source.abandoned),
            overflow=self._matches(batch, source.overflow),
            custody=self._matches(batch, source.custody),
            value=pl.concat_str(  # the arrival as written, to show if the row is set aside
                self._column(source.date),
                *map(self._column, columns_of(source, "arrived")),
                separator=" ",
                ignore_nulls=True,
            ).str.head(40),
        )
        return _judged(frame, source)

    @property
    def _leaves_outbound(self) -> bool:
        return bool(self.source.outbound) and not self.source.keep_outbound

    def _calls(self, batch: pl.DataFrame) -> pl.Series | pl.Expr:
        """How many calls each row stands for: its units, the sum of its counts, or else 1."""
        source = self.source
        if source.units:
            return count_units(values_only(self._cells(batch, source.units)), source.only_units)
        counts = []
        for column in columns_of(source, "count"):
            count = pl.lit(self._numbers(batch, column))
            is_blank = pl.lit(values_only(self._cells(batch, column)).is_null())
            counts.append(pl.when(is_blank & source.blank_count_is_zero).then(0.0).otherwise(count))
        return pl.sum_horizontal(counts, ignore_nulls=False) if counts else pl.lit(1.0)

    def _step_of(self, batch: pl.DataFrame) -> pl.Expr:
        """Each row's part in a call of several rows: the step that its event is, or else `fold`.

        An event that is no step gives null. "opens" is an arrival that also starts service.
        """
        source = self.source
        if source.fold != "events":
            return pl.lit(source.fold)
        ends = self._matches(batch, source.ends) | self._matches(batch, source.abandoned)
        return (
            pl.when(self._matches(batch, source.arrives))
            .then(pl.lit("arrives" if source.starts else "opens"))
            .when(self._matches(batch, source.starts)).then(pl.lit("starts"))
            .when(ends).then(pl.lit("ends"))
        )  # fmt: skip

    def _arrivals(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Each row's arrival on the wall clock and in UTC, as `clock.resolve` gives it."""
        if not isinstance(self.source.arrived, str):
            return clock.resolve(self._arrivals_from_parts(batch), self._log_zone)
        stamps = self._times(batch, self.source.arrived)
        if self.source.date:
            day = self._days(batch, self.source.date)
            stamps = stamps.with_columns(pl.col("local").fill_null(day + stamps["time"]))
        return clock.resolve(stamps, self._log_zone)

    def _arrivals_from_parts(self, batch: pl.DataFrame) -> pl.DataFrame:
        columns, first_hour = time_parts(self.source.arrived), self.source.first_hour
        cells = {part: self._cells(batch, column) for part, column in columns.items()}
        split_time.check_numbering(cells["hour"], first_hour, columns["hour"])
        day = self._days(batch, columns["date"]) if "date" in cells else split_time.days_from(cells)
        local = day + split_time.times_from(cells, first_hour)
        return pl.DataFrame({"local": local, "utc": local.clear(len(local))})

    def _days(self, batch: pl.DataFrame, column: str) -> pl.Series:
        """The local midnight that begins each date in `column`."""
        # A bare date is often exported as midnight UTC, which is the day before in America.
        utc = pl.col("utc")
        dates = self._stamps(batch, column).with_columns(
            pl.col("local").fill_null(pl.when(utc == utc.dt.truncate("1d")).then(utc))
        )
        return clock.resolve(dates, self._log_zone)["local"].dt.truncate("1d")

    def _times(self, batch: pl.DataFrame, column: str) -> pl.DataFrame:
        """The parsed times of `column`, where `time_format` may say that 935 is 09:35."""
        if form := self.source.time_format:
            cells = self._cells(batch, column)
            batch = with_colons(cells, form).to_frame(cells.name)
        return self._stamps(batch, column)

    def _step(
        self, batch: pl.DataFrame, columns: tuple[str, ...] | list[str], before: pl.DataFrame
    ) -> pl.DataFrame:
        """When each call reached a step, such as its end: the first of `columns` that has a time.

        A time with no date is the next such time from an hour before the previous step, `before`. A
        bare 0 or 00:00:00 means that the step did not happen.
        """
        found = before.clear(len(before))
        for column in columns:
            stamps = self._times(batch, column)
            if stamps["time"].count():
                earlier, text = pl.lit(before["local"]), self._cells(batch, column)
                floor = earlier - _NOT_NEXT_DAY
                same_day = floor.dt.truncate("1d") + pl.col("time")
                dated = (
                    pl.when(same_day < floor)
                    .then(same_day + pl.duration(days=1))
                    .otherwise(same_day)
                )
                happened = ~pl.lit(text).str.contains(_DID_NOT_HAPPEN)
                stamps = stamps.with_columns(
                    pl.col("local").fill_null(pl.when(happened).then(dated))
                )
            resolved = clock.resolve(stamps, self._log_zone)
            found = pl.DataFrame({c: found[c].fill_null(resolved[c]) for c in found.columns})
        return found

    def _response_s(self, batch: pl.DataFrame, column: str, arrived: pl.DataFrame) -> pl.Series:
        """The seconds from each call to the scene. The column holds moments, or else such lengths.

        00:05:20 could be either, and is a length if that gives many more rows a likely time.
        """

        def likely(seconds: pl.Series) -> int:
            return int(seconds.is_between(0, _LIKELY_RESPONSE_S, closed="right").sum())

        cells = self._cells(batch, column)
        after = clock.elapsed_s(arrived, self._step(batch, [column], arrived))
        if 2 * likely(after) >= cells.count():
            return after
        unit = self.source.on_scene_unit or self.source.duration_unit
        lengths = parse_seconds(cells, unit, True, column, self._marks)
        is_a_length = likely(lengths) > max(2 * likely(after), cells.count() / 4)
        return lengths if is_a_length else after

    def _degrees(self, batch: pl.DataFrame, column: str | None) -> pl.Series | pl.Expr:
        """Degrees never have a thousands mark, so a comma is the decimal one."""
        if not column:
            return pl.lit(None, pl.Float64)
        text = self._cells(batch, column).str.replace(",", ".", literal=True)
        degrees = text.str.replace("\u2212", "-", literal=True).cast(pl.Float64, strict=False)
        return degrees.set(~degrees.is_finite().fill_null(False), None)

    def _seconds(self, batch: pl.DataFrame, column: str) -> pl.Series:
        stated = "duration_unit" in self.source.model_fields_set
        unit, marks = self.source.duration_unit, self._marks
        cells = self._cells(batch, column)
        cells = as_minutes(cells) if self.source.minutes_as_hours else cells
        return parse_seconds(cells, unit, stated, column, marks)

    def left_out(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The queue, arrival and `fate` (outbound or filtered) of rows that the filters drop.

        Such rows must not fix how a queue is spelt, nor have a file refused for a bad date.
        """
        queues = replace(self, spellings=dict(self.spellings))._queues(batch)
        moment: pl.Series | pl.Expr = pl.lit(None, pl.Datetime("us"))
        with suppress(InputError):
            moment = self._wall_clock(self._arrivals(batch))
        outbound = self._matches(batch, self.source.outbound) & self._leaves_outbound
        fate = pl.when(outbound).then(pl.lit(reasons.OUTBOUND)).otherwise(pl.lit("filtered"))
        return batch.select(
            LINE, queue=queues, moment=moment, age=pl.lit(None, pl.Float64), fate=fate
        )

    def _sites(self, batch: pl.DataFrame) -> pl.Series | pl.Expr:
        if not isinstance(self.source.site, str):
            return pl.lit(None, pl.String)
        cells = self._cells(batch, self.source.site).fill_null("")
        keys = {value: label_key(value) for value in cells.unique()}
        return cells.replace_strict(keys, return_dtype=pl.String)

    def _queues(self, batch: pl.DataFrame) -> pl.Expr:
        if not self.source.split_by:
            return pl.lit(self.name)
        return pl.lit(f"{self.name}/") + pl.lit(self._group(batch, self.source.split_by))


def _judged(frame: pl.DataFrame, source: CallSource) -> pl.DataFrame:
    """Adds each call's service, wait and response in seconds, and what is wrong with its row.

    `reason` says why the row is set aside, and `imputed_because` why it has no service time.
    """
    logged, abandoned, calls = pl.col("logged_s"), pl.col("abandoned"), pl.col("calls")
    longest = source.max_duration.total_seconds()
    reason = (
        pl.when(RAGGED).then(pl.lit(reasons.WRONG_WIDTH))
        .when(pl.col("value") == "").then(pl.lit(reasons.NO_ARRIVAL))
        .when(pl.col("arrived").is_null()).then(pl.lit(reasons.BAD_ARRIVAL))
        .when(reasons.strays(frame["arrived"], _STRAY_DAYS)).then(pl.lit(reasons.STRAY))
        .when(calls.is_null() | (calls < 0)).then(pl.lit(reasons.BAD_COUNT))
        .when(pl.col("fold_id").is_null() & (source.fold == "events")).then(pl.lit(reasons.NO_ID))
    )  # fmt: skip
    served = logged - pl.col("waited_s").fill_null(0) if source.subtract_waited else logged
    work = served + pl.col("wrap_up_s")
    queued = pl.col("logged_wait_s")
    shows_backlog = source.backlog and bool(source.started or source.waited)
    has_no_start = pl.coalesce("waited_s", queued).is_null() & shows_backlog
    # From arrival to end, such a piece was mostly waiting, and its work is not known.
    only_ended = has_no_start & bool(source.ended) & logged.is_not_null()
    flaw = (
        pl.when(abandoned).then(pl.lit("abandoned"))
        .when(only_ended).then(pl.lit(reasons.NO_END))
        .when(has_no_start & (logged.fill_null(0) == 0)).then(pl.lit(reasons.NOT_STARTED))
        .when(logged.is_null() & pl.lit(not source.service_time)).then(pl.lit(reasons.NO_END))
        .when(served < 0).then(pl.lit(reasons.BACKWARDS))
        .when(work > longest).then(pl.lit(reasons.TOO_LONG))
    )  # fmt: skip
    # A caller who hung up never started, so their end is the end of their wait.
    ended_after = pl.when((abandoned & bool(source.ended)) | only_ended).then(logged)
    wait = pl.coalesce("waited_s", ended_after + queued.fill_null(0), queued).cast(pl.Float64)
    response = pl.col("response_s")
    return frame.with_columns(
        reason=reason,
        imputed_because=flaw,
        service_s=pl.when(flaw.is_null()).then(work),
        wait_s=pl.when((wait <= longest) | source.backlog).then(wait.clip(0)),
        response_s=pl.when(response.is_between(0, longest)).then(response),
    )


def for_gates(kept: pl.DataFrame) -> pl.DataFrame:
    """What the gates check of each served call: its durations, and when in the day it came."""
    into_day = pl.col("arrived") - pl.col("arrived").dt.truncate("1d")
    second = into_day.dt.total_seconds()
    is_waiting = pl.col("imputed_because").eq_missing(reasons.NOT_STARTED)
    return kept.filter(~pl.col("abandoned") & ~is_waiting & (pl.col("calls") > 0)).select(
        *(LINE, "service_s", "logged_s", "logged_wait_s"),
        second_of_day=second,
        second_of_hour=second % 3600,
    )
