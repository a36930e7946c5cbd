"""Turns a batch of text cells into failures, and the marks that open and close a window."""

from contextlib import suppress

import polars as pl

from tasks import clock
from tasks.ingest import reasons
from tasks.ingest.cells import Cells
from tasks.ingest.reader import LINE, RAGGED
from tasks.ingest.reader.table import TOTAL
from watchbill.errors import InputError
from watchbill.settings import Fleet

STORED = (
    *("line", "row_id", "site", "asset", "kind", "age", "failed", "repaired"),
    *("count", "fleet_size", "fold_id"),
)
ONLY_SITE = "all"
_STRAY_DAYS = 20 * 365  # a reliable fleet can be quiet for years


class FailureReader(Cells[Fleet]):
    def rows(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Each row as an event of an asset, with a `reason` if it cannot be used."""
        fleet = self.source
        size = fleet.fleet_size if isinstance(fleet.fleet_size, str) else None
        failed, repaired = (self._times(batch, column) for column in (fleet.failed, fleet.repaired))
        shown = (self._column(column) for column in (fleet.age, fleet.failed))
        frame = batch.select(
            LINE,
            RAGGED,
            queue=pl.lit(self.name),
            row_id=self._id(batch, () if fleet.all_clear else fleet.id),
            fold_id=self._id(batch, fleet.id if fleet.all_clear else ()),
            clears=self._matches(batch, fleet.all_clear),
            site=self._group(batch, fleet.site) if fleet.site else pl.lit(ONLY_SITE),
            asset=self._joined(fleet.asset).str.to_lowercase() if fleet.asset else pl.lit(""),
            age=self._numbers(batch, fleet.age),
            failed=self._wall_clock(failed),
            repaired=self._wall_clock(repaired),
            downtime_s=clock.elapsed_s(failed, repaired),
            count=self._numbers(batch, fleet.count) if fleet.count else pl.lit(1.0),
            fleet_size=self._numbers(batch, size),
            opens=self._matches(batch, fleet.window_start),
            closes=self._matches(batch, fleet.window_end),
            value=pl.concat_str(*shown, separator=" ", ignore_nulls=True).str.head(40),
        )
        return _judged(frame, fleet)

    def _times(self, batch: pl.DataFrame, column: str | None) -> pl.DataFrame:
        blank = pl.DataFrame(schema=dict.fromkeys(("local", "utc"), pl.Datetime("us")))
        stamps = self._stamps(batch, column) if column else blank.clear(len(batch))
        return clock.resolve(stamps, self._log_zone)

    def left_out(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The time and age of rows that the filters drop. Both are null if either is refused."""
        rows = batch.select(LINE, queue=pl.lit(self.name), fate=pl.lit("filtered"))
        with suppress(InputError):
            failed = self._wall_clock(self._times(batch, self.source.failed))
            return rows.with_columns(moment=failed, age=self._numbers(batch, self.source.age))
        return rows.with_columns(moment=None, age=None)


def _judged(frame: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """Adds each row's `kind` of event and any `reason` to set it aside.

    "start" and "end" mark the window in which an asset was watched. Only failures and alarms keep
    their count.
    """
    age, count, failed = pl.col("age"), pl.col("count"), pl.col("failed")
    kind = (
        pl.when("closes").then(pl.lit("end"))
        .when(pl.col("opens") | (age == 0)).then(pl.lit("start"))
        .when("clears").then(pl.lit("all clear"))
        .otherwise(pl.lit("alarm" if fleet.all_clear else "failure"))
    )  # fmt: skip
    is_whole_count = ((count >= 0) & (count <= 1e6) & (count % 1 == 0)).fill_null(False)
    is_total = pl.col("asset").str.contains(f"^{TOTAL}:?$")
    reason = (
        pl.when(RAGGED).then(pl.lit(reasons.WRONG_WIDTH))
        .when(failed.is_null() & is_total).then(pl.lit(reasons.SUBTOTAL))
        .when(pl.lit(bool(fleet.age)) & (age.is_null() | (age < 0)))
        .then(pl.lit(reasons.BAD_AGE))
        .when(pl.lit(bool(fleet.failed)) & failed.is_null()).then(pl.lit(reasons.BAD_FAILURE))
        .when(reasons.strays(frame["failed"], _STRAY_DAYS)).then(pl.lit(reasons.STRAY))
        .when((kind == "failure") & ~is_whole_count).then(pl.lit(reasons.BROKEN_COUNT))
    )  # fmt: skip
    # A repair dated the day of a failure, with no time, is not before it.
    same_day = pl.col("repaired") == failed.dt.truncate("1d")
    downtime = pl.when(same_day).then(0.0).otherwise("downtime_s")
    return frame.with_columns(
        kind=kind,
        reason=reason,
        downtime_s=downtime,
        asset=pl.col("asset").fill_null("(blank)"),
        count=pl.when(kind.is_in(["failure", "alarm"])).then(count).otherwise(0.0),
    )
