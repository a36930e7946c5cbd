"""A fleet's fit as rows to publish: its figures and verdict, and its curve against the log."""

import numpy as np
import polars as pl

from tasks.failures.ageing import Ageing
from tasks.failures.fit import Fitted, asset_levels, fit_sample
from tasks.failures.recent import recent_failures
from tasks.failures.verdict import judge_trend, method_of
from watchbill.reliability import PowerLawFit
from watchbill.week import Floats, ratio

_CURVE_POINTS = 100


def fit_table(ageing: Ageing, fitted: Fitted) -> pl.DataFrame:
    law, confidence = fitted.pooled, ageing.fleet.confidence
    found = law if isinstance(law, PowerLawFit) else None
    names = (
        "failures",
        "beta_se",
        "unbiased_beta",
        "log_likelihood",
        "trend_p",
        "fit_p",
        "dispersion",
    )
    (beta_low, beta_high), (k_low, k_high) = (
        (found.beta_bounds, found.k_bounds) if found else ((None, None), (None, None))
    )
    trend, verdict = judge_trend(ageing, fitted)
    copies = ageing.column("copies")
    row = {
        **{name: getattr(found, name, None) for name in names},
        "clock": "fleet" if ageing.by_fleet else "asset",
        "age_unit": ageing.unit,
        "beta": law.beta,
        "k": law.k,
        "eta": law.eta,
        "assets": int(copies.sum()),
        "assets_in_service": int(ageing.in_service),
        "confidence": confidence,
        "beta_low": beta_low,
        "beta_high": beta_high,
        "k_low": k_low,
        "k_high": k_high,
        "beta_within": fitted.within[0] if fitted.within else None,
        "trend": trend,
        "verdict": verdict,
        "forecast_method": method_of(fitted),
        "early_rows": ageing.log.early_rows,
        **vars(recent_failures(ageing, fitted)),
    }
    return pl.DataFrame([row])


def curve_table(ageing: Ageing, fitted: Fitted) -> pl.DataFrame:
    """Nelson's mean cumulative function: each failure counts as one over the assets watched."""
    sample = ageing.sample

    def watched(ages: Floats, weights: Floats = sample.copies) -> Floats:
        def below(limits: Floats) -> Floats:
            order = np.argsort(limits)
            return np.append(0, weights[order].cumsum())[np.searchsorted(limits[order], ages)]

        return below(sample.starts) - below(sample.ends)

    first = sample.starts[sample.ends > sample.starts].min()
    ages = np.linspace(first, sample.ends.max(), _CURVE_POINTS + 1)
    steps = np.histogram(sample.ages, ages, weights=ratio(sample.counts, watched(sample.ages)))[0]
    by_level = np.full(_CURVE_POINTS, np.nan)
    if fitted.within:
        model = fit_sample(sample, fitted.within[0], ageing.fleet.confidence)
        middles, levels = (ages[1:] + ages[:-1]) / 2, asset_levels(sample, ageing.site, model)
        level = ratio(watched(middles, sample.copies * levels), watched(middles))
        by_level = (model.expected(ages[:-1], ages[1:]) * level).cumsum()
    return pl.DataFrame(
        {
            "age": ages[1:],
            "watched": watched(ages[1:]).astype(np.int64),
            "observed": steps.cumsum(),
            "fitted": fitted.pooled.expected(first, ages[1:]),
            "fitted_within": by_level,
        }
    )
