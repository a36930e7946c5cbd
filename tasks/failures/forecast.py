"""The failures to expect, by site and month."""

import math

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing, Stretch
from tasks.failures.fit import Fitted
from watchbill.reliability import forecast_failures
from watchbill.reliability.arguments import STEPS
from watchbill.week import Floats, ratio

_MAX_CELLS = 5_000_000
_MOST_DOUBT = 0.4  # twice or half the rate: beyond that, a plan is to be made again, not padded


def forecast_table(ageing: Ageing, fitted: Fitted) -> pl.DataFrame:
    """A row for each site and month of the plan, with its dates, use and forecast failures."""
    edges = ageing.log.month_edges
    months = ageing.log.months().with_columns(days=np.diff(edges).astype(np.int64))
    rows = forecast_by_site(ageing, fitted, ageing.stretch(edges))
    return rows.join(months, on="month", maintain_order="left")


def failures_in_steps(ageing: Ageing, fitted: Fitted) -> Floats:
    """The failures expected by [site, month, step], where steps are equal parts of a month."""
    edges = ageing.log.month_edges
    months = len(edges) - 1
    steps = int(np.clip(_MAX_CELLS // (len(ageing.site) * months), 1, STEPS))
    by_site = fitted.expected(ageing, step_edges(edges, steps)).reshape(-1, months, steps)
    # A large fleet gets few steps, to save memory. Split them evenly, as transit needs fine ones.
    parts = math.ceil(STEPS / steps)
    return by_site.repeat(parts, axis=2) / parts


def step_edges(month_edges: Floats, steps: int) -> Floats:
    """The edges that cut each month into so many equal steps."""
    months = len(month_edges) - 1
    return np.interp(np.arange(months * steps + 1) / steps, range(months + 1), month_edges)


def level_doubt(ageing: Ageing, fitted: Fitted) -> Floats:
    """By month, the standard deviation that the fit leaves in the log of the fleet's rate."""
    stretch = ageing.stretch(ageing.log.month_edges)
    starts, ends = stretch.ages[:, :-1], stretch.ages[:, 1:]
    weights = fitted.weights(stretch)
    forecast = forecast_failures(fitted.model, starts, ends, weights=weights, axis=0, dispersion=1)
    # Take out the Poisson variance, which leaves the fit's own error, relative to the mean.
    variance = ratio(forecast.variance - forecast.mean, forecast.mean**2) + fitted.level_variance
    return np.sqrt(np.log1p(variance.clip(0))).clip(max=_MOST_DOUBT)


def forecast_by_site(ageing: Ageing, fitted: Fitted, stretch: Stretch) -> pl.DataFrame:
    """A row for each site and interval of the stretch, with its use and forecast failures."""
    usage = stretch.usage
    fitted_weights = fitted.weights(stretch)
    parts = []
    for index, site in enumerate(ageing.sites):
        here = stretch.site == index
        starts, ends = stretch.ages[here, :-1], stretch.ages[here, 1:]
        forecast = forecast_failures(
            fitted.model,
            starts,
            ends,
            weights=fitted_weights[here],
            axis=0,
            dispersion=float(fitted.dispersion[index]),
            confidence=ageing.fleet.confidence,
        )
        on_curve = (fitted.model.expected(starts, ends) * stretch.weights[here]).sum(axis=0)
        columns = {
            "site": site,
            "month": np.arange(1, len(on_curve) + 1),
            "usage": usage[here].sum(axis=0),
            "failures": forecast.mean,
            "failures_low": forecast.low,
            "failures_high": forecast.high,
            "level_factor": ratio(forecast.mean, on_curve, 1.0).round(9),
        }
        parts.append(pl.DataFrame(columns))
    return pl.concat(parts)
