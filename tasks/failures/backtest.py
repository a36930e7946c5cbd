"""Tries the forecast on the last part of the log, beside a constant rate."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing, Sample, Stretch
from tasks.failures.fit import counts_by_site, fit_by_age_alone, fit_fleet
from tasks.failures.forecast import forecast_by_site
from watchbill.errors import InputError
from watchbill.week import ratio

_HELD_OUT_MONTHS = 6
_HELD_OUT_SHARE = 0.2


def backtest_table(ageing: Ageing) -> pl.DataFrame:
    """Empty where the earlier part of the log is too short to fit."""
    try:
        if ageing.dated and ageing.can_forecast:
            return _later_months(ageing)
        return _later_ages(ageing)
    except InputError:
        return pl.DataFrame()


def _later_months(ageing: Ageing) -> pl.DataFrame:
    span = ageing.end - ageing.column("first").min()
    months = min(_HELD_OUT_MONTHS, int(span // 120))
    if not months:
        return pl.DataFrame()
    edges = np.floor(ageing.end) - 30.0 * np.arange(months, -1, -1)
    cut = ageing.log.start + timedelta(edges[0])
    shorter = {"months": months, "month_length": timedelta(30), "observed_to": cut}
    log = replace(ageing.log.as_at(cut), fleet=ageing.fleet.model_copy(update=shorter))
    if log.events.is_empty() or not (then := Ageing(log)).can_forecast:
        return pl.DataFrame()
    rows = _with_constant_rate(
        then,
        then.own_sample,
        forecast_by_site(then, fit_fleet(then), then.stretch(log.month_edges)),
    )
    came = pl.DataFrame({"site": ageing.sites, "actual": counts_by_site(ageing, edges).tolist()})
    came = came.with_columns(month=list(range(1, months + 1))).explode(
        "actual", "month", empty_as_null=False
    )
    rows = came.join(rows, on=["site", "month"], how="left").fill_null(0)
    return rows.join(log.months(), on="month").sort("site", "month")


def _later_ages(ageing: Ageing) -> pl.DataFrame:
    if ageing.by_fleet and len(ageing.site) > 1:
        return pl.DataFrame()
    whole, fleet, sites = ageing.own_sample, ageing.fleet, len(ageing.sites)
    cuts = whole.ends - _HELD_OUT_SHARE * (whole.ends - whole.starts)
    early = whole.ages <= cuts[whole.window]
    failures = whole.ages[early], whole.window[early], whole.counts[early]
    then = Sample(*failures, whole.starts, cuts, whole.copies)
    fitted = fit_fleet(ageing) if fleet.k else fit_by_age_alone(ageing, then)
    later = Stretch(np.column_stack([cuts, whole.ends]), whole.copies[:, None], ageing.site)
    return _with_constant_rate(ageing, then, forecast_by_site(ageing, fitted, later)).with_columns(
        actual=np.bincount(ageing.site[whole.window], whole.counts * ~early, sites),
        month=pl.lit(None, pl.Int64),
        month_start=pl.lit(None, pl.Date),
    )


def _with_constant_rate(ageing: Ageing, past: Sample, rows: pl.DataFrame) -> pl.DataFrame:
    failures = np.bincount(ageing.site[past.window], past.counts, len(ageing.sites))
    rates = ratio(failures, ageing.by_site(past.copies * (past.ends - past.starts), ageing.site))
    return rows.select(
        "site",
        "month",
        forecast="failures",
        forecast_low="failures_low",
        forecast_high="failures_high",
        constant_rate=pl.col("usage") * pl.col("site").replace_strict(ageing.sites, rates.tolist()),
    )
