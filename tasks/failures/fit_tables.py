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
_STATISTICS = (
    "failures",
    "beta_se",
    "unbiased_beta",
    "log_likelihood",
    "trend_p",
    "fit_p",
    "dispersion",
)


def fit_table(ageing: Ageing, fitted: Fitted) -> pl.DataFrame:
    """One row with a fleet's fit and verdict. A law that was given has no bounds or tests."""
    law = fitted.pooled
    statistics = dict.fromkeys(_STATISTICS)
    beta_low = beta_high = k_low = k_high = None
    if isinstance(law, PowerLawFit):
        statistics = {name: getattr(law, name) for name in _STATISTICS}
        beta_low, beta_high = law.beta_bounds
        k_low, k_high = law.k_bounds
    trend, verdict = judge_trend(ageing, fitted)
    copies = ageing.column("copies")
    row = {
        **statistics,
        "clock": "fleet" if ageing.by_fleet else "asset",
        "age_unit": ageing.unit,
        "beta": law.beta,
        "k": law.k,
        "eta": law.eta,
        "assets": int(copies.sum()),
        "assets_in_service": int(ageing.in_service),
        "confidence": ageing.fleet.confidence,
        "beta_low": beta_low,
        "beta_high": beta_high,
        "k_low": k_low,
        "k_high": k_high,
        "beta_within": fitted.within.beta if fitted.within else None,
        "trend": trend,
        "verdict": verdict,
        "forecast_method": method_of(fitted),
        "early_rows": ageing.log.early_rows,
        **vars(recent_failures(ageing, fitted)),
    }
    return pl.DataFrame([row])


def curve_table(ageing: Ageing, fitted: Fitted) -> pl.DataFrame:
    """The mean failures of one asset by each age, as observed and as fitted.

    The observed is Nelson's estimate: each failure counts as one over the assets then watched.
    """
    sample = ageing.sample

    def watched(ages: Floats, weights: Floats = sample.copies) -> Floats:
        """The number of assets, or their total weight, being watched at each of these ages."""

        def below(limits: Floats) -> Floats:
            """The total weight of the windows whose limit is below each of the ages."""
            order = np.argsort(limits)
            return np.append(0, weights[order].cumsum())[np.searchsorted(limits[order], ages)]

        return below(sample.starts) - below(sample.ends)

    first = sample.starts[sample.ends > sample.starts].min()
    ages = np.linspace(first, sample.ends.max(), _CURVE_POINTS + 1)
    steps, _ = np.histogram(sample.ages, ages, weights=ratio(sample.counts, watched(sample.ages)))
    # The fitted curve with a level for each site or asset; NaN where they do not differ.
    by_level = np.full(_CURVE_POINTS, np.nan)
    if fitted.within:
        model = fit_sample(sample, fitted.within.beta, ageing.fleet.confidence)
        middles = (ages[1:] + ages[:-1]) / 2
        levels = asset_levels(sample, ageing.site, model)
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
