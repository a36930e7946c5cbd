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
    """Forecast the last part of the log from the rest. Empty where the rest cannot be fitted."""
    try:
        if ageing.dated and ageing.can_forecast:
            return _later_months(ageing)
        return _later_ages(ageing)
    except InputError:
        return pl.DataFrame()


def _later_months(ageing: Ageing) -> pl.DataFrame:
    """Forecast the log's last 30-day months from before them, beside the failures that came."""
    span = ageing.end - ageing.begins
    months = min(_HELD_OUT_MONTHS, int(span // 120))  # at most a quarter of the log
    if not months:
        return pl.DataFrame()
    edges = np.floor(ageing.end) - 30.0 * np.arange(months, -1, -1)
    cut = ageing.log.start + timedelta(edges[0])
    shorter = {"months": months, "month_length": timedelta(30), "observed_to": cut}
    log = replace(ageing.log.as_at(cut), fleet=ageing.fleet.model_copy(update=shorter))
    if log.events.is_empty():
        return pl.DataFrame()
    earlier = Ageing(log)
    if not earlier.can_forecast:
        return pl.DataFrame()
    past = earlier.asset_sample
    forecast = forecast_by_site(earlier, fit_fleet(earlier), earlier.stretch(log.month_edges))
    rows = _with_constant_rate(earlier, past, forecast)
    actual = pl.DataFrame({"site": ageing.sites, "actual": counts_by_site(ageing, edges).tolist()})
    actual = actual.with_columns(month=list(range(1, months + 1))).explode(
        "actual", "month", empty_as_null=False
    )
    rows = actual.join(rows, on=["site", "month"], how="left").fill_null(0)
    return rows.join(log.months(), on="month").sort("site", "month")


def _later_ages(ageing: Ageing) -> pl.DataFrame:
    """Forecast the last fifth of each asset's watched life from the rest, beside what came."""
    # Without dates, several assets on one fleet clock have no common moment to cut at.
    if ageing.by_fleet and len(ageing.site) > 1:
        return pl.DataFrame()
    whole = ageing.asset_sample
    cuts = whole.ends - _HELD_OUT_SHARE * (whole.ends - whole.starts)
    early = whole.ages <= cuts[whole.window]
    past = replace(
        whole,
        ages=whole.ages[early],
        window=whole.window[early],
        counts=whole.counts[early],
        ends=cuts,
    )
    fitted = fit_fleet(ageing) if ageing.fleet.k else fit_by_age_alone(ageing, past)
    later = Stretch(np.column_stack([cuts, whole.ends]), whole.copies[:, None], ageing.site)
    return _with_constant_rate(ageing, past, forecast_by_site(ageing, fitted, later)).with_columns(
        actual=np.bincount(ageing.site[whole.window], whole.counts * ~early, len(ageing.sites)),
        month=pl.lit(None, pl.Int64),
        month_start=pl.lit(None, pl.Date),
    )


def _with_constant_rate(ageing: Ageing, past: Sample, forecast: pl.DataFrame) -> pl.DataFrame:
    """A forecast's rows, beside what each site's mean rate in the `past` would give."""
    failures = np.bincount(ageing.site[past.window], past.counts, len(ageing.sites))
    rates = ratio(failures, ageing.by_site(past.copies * (past.ends - past.starts), ageing.site))
    return forecast.select(
        "site",
        "month",
        forecast="failures",
        forecast_low="failures_low",
        forecast_high="failures_high",
        constant_rate=pl.col("usage") * pl.col("site").replace_strict(ageing.sites, rates.tolist()),
    )
