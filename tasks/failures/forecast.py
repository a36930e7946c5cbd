"""Failures by site and month, and the same forecast tried on the log's own last months."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing, Sample, Stretch
from tasks.failures.fit import Fitted, asset_levels, counts_by_site, fit_fleet, fit_sample
from watchbill._week import Floats, ratio
from watchbill.errors import InputError
from watchbill.reliability import forecast_failures

_STEPS = 30
_MAX_CELLS = 5_000_000
_HELD_OUT_MONTHS = 6
_HELD_OUT_SHARE = 0.2


def forecast_table(ageing: Ageing, fitted: Fitted) -> pl.DataFrame:
    edges = ageing.log.month_edges
    months = ageing.log.months().with_columns(days=np.diff(edges).astype(np.int64))
    rows = _by_site(ageing, fitted, ageing.stretch(edges))
    return rows.join(months, on="month", maintain_order="left")


def failures_in_steps(ageing: Ageing, fitted: Fitted) -> Floats:
    """[site, month, step], since a new fleet's rate changes within a month."""
    edges = ageing.log.month_edges
    months = len(edges) - 1
    steps = int(np.clip(_MAX_CELLS // (len(ageing.site) * months), 1, _STEPS))
    fine = ageing.stretch(
        np.interp(np.arange(months * steps + 1) / steps, range(months + 1), edges)
    )
    each = fitted.model.expected(fine.ages[:, :-1], fine.ages[:, 1:]) * fine.weights
    by_site = ageing.by_site(each * fitted.factors[:, None], fine.site).reshape(-1, months, steps)
    return by_site.repeat(-(-_STEPS // steps), axis=2) / -(-_STEPS // steps)


def backtest_table(ageing: Ageing) -> pl.DataFrame:
    """Empty where the earlier part of the log is too short to fit."""
    try:
        if ageing.dated and ageing.can_forecast:
            return _later_months(ageing)
        return _later_ages(ageing)
    except InputError:
        return pl.DataFrame()


def _by_site(ageing: Ageing, fitted: Fitted, stretch: Stretch) -> pl.DataFrame:
    parts, usage = [], stretch.usage
    for n, site in enumerate(ageing.sites):
        own = stretch.site == n
        starts, ends, weights = stretch.ages[own, :-1], stretch.ages[own, 1:], stretch.weights[own]
        found = forecast_failures(
            fitted.model,
            starts,
            ends,
            weights=weights * fitted.factors[own, None],
            axis=0,
            dispersion=float(fitted.dispersion[n]),
            confidence=ageing.fleet.confidence,
        )
        on_curve = (fitted.model.expected(starts, ends) * weights).sum(axis=0)
        columns = {
            "site": site,
            "month": np.arange(1, len(on_curve) + 1),
            "usage": usage[own].sum(axis=0),
            "failures": found.mean,
            "failures_low": found.low,
            "failures_high": found.high,
            "level_factor": ratio(found.mean, on_curve, 1.0).round(9),
        }
        parts.append(pl.DataFrame(columns))
    return pl.concat(parts)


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
        then, then.own_sample, _by_site(then, fit_fleet(then), then.stretch(log.month_edges))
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
    then = Sample(
        whole.ages[early],
        whole.window[early],
        whole.counts[early],
        whole.starts,
        cuts,
        whole.copies,
    )
    if fleet.k:
        fitted = fit_fleet(ageing)
    else:
        model = fit_sample(then, fleet.beta, fleet.confidence)
        levels = asset_levels(then, ageing.site, model)
        fitted = Fitted(model, model, levels, np.full(sites, model.dispersion))
    later = Stretch(np.column_stack([cuts, whole.ends]), whole.copies[:, None], ageing.site)
    return _with_constant_rate(ageing, then, _by_site(ageing, fitted, later)).with_columns(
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
