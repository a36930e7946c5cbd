"""Fits a fleet's power law, and finds where sites or assets depart from it."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import ndtri

from tasks.failures.ageing import YEAR_DAYS, Ageing, Sample
from watchbill._week import Floats, Ints, ratio
from watchbill.errors import InputError
from watchbill.reliability import PowerLaw, PowerLawFit, fit_power_law
from watchbill.reliability.levels import beta_within, level_factors, scatter

_ENOUGH_EACH = 10
_CURVE_POINTS = 100
_SENTENCES = {
    "improving": "Reliability is improving: failures grow rarer with age",
    "worsening": "Reliability is worsening: failures grow more frequent with age",
    "steady": "No trend is shown: a steady rate of failures is not ruled out",
}


@dataclass(frozen=True)
class Fitted:
    pooled: PowerLaw  # one k and beta for all
    model: PowerLaw  # what forecasts use
    factors: Floats  # by unit: its level over the model's
    dispersion: Floats  # by site: variance over mean of a month's failures
    within: tuple[float, float] | None = None  # beta with a level for each group, and its error


def fit_sample(sample: Sample, beta: float | None, confidence: float) -> PowerLawFit:
    return fit_power_law(
        sample.ages,
        sample.ends,
        asset=sample.window,
        starts=sample.starts,
        counts=sample.counts,
        copies=sample.copies,
        beta=beta,
        confidence=confidence,
    )


def fit_fleet(ageing: Ageing) -> Fitted:
    fleet, sites = ageing.fleet, len(ageing.sites)
    factors = np.ones(sites if ageing.by_fleet else len(ageing.site))
    if fleet.k and fleet.beta:
        known = PowerLaw(fleet.k, fleet.beta)
        return Fitted(known, known, factors, np.ones(sites))
    sample = ageing.sample
    model = pooled = fit_sample(sample, fleet.beta, fleet.confidence)
    if not (fleet.age or fleet.beta) and ageing.failures["failed"].n_unique() < 3:
        raise InputError(
            "The failures have under 3 different dates, too few to fit. Check the column that "
            "failed names, or add history."
        )
    within = None if ageing.by_fleet or fleet.beta else _within(sample, ageing.site, pooled)
    if within:
        model = fit_sample(sample, within[0], fleet.confidence)
    if ageing.by_fleet:
        own = ageing.own_sample
        used = ageing.by_site(own.copies * (own.ends - own.starts), ageing.site)
        observed = np.bincount(ageing.site[own.window], own.counts, sites).astype(float)
        factors = level_factors(observed, pooled.failures * used / used.sum(), pooled.dispersion)
    else:
        factors = asset_levels(sample, ageing.site, model)
    dispersion = np.full(sites, pooled.dispersion)
    if ageing.dated and ageing.can_forecast:
        factors, dispersion = _recent(ageing, model, factors, dispersion)
    return Fitted(pooled, model, factors, dispersion, within)


def asset_levels(sample: Sample, site: Ints, model: PowerLawFit) -> Floats:
    """First each site against the fleet, then each asset against its site."""
    observed = np.bincount(sample.window, sample.counts, len(site)).astype(float)
    expected = model.expected(sample.starts, sample.ends)
    totals = (
        np.bincount(site, values).astype(float) for values in (observed, expected * sample.copies)
    )
    by_site = level_factors(next(totals), next(totals), model.dispersion)[site]
    own = level_factors(observed, expected * by_site, 1.0, sample.copies)
    # Shrinking must not change a site's total.
    weights = expected * sample.copies
    return (
        by_site
        * own
        * ratio(np.bincount(site, weights), np.bincount(site, weights * own), 1.0)[site]
    )


def _within(sample: Sample, site: Ints, pooled: PowerLawFit) -> tuple[float, float] | None:
    few_assets = pooled.failures >= _ENOUGH_EACH * pooled.assets
    group = np.arange(len(site)) if few_assets else site
    observed = np.bincount(group[sample.window], sample.counts, group.max() + 1).astype(float)
    each = pooled.expected(sample.starts, sample.ends) * sample.copies
    expected = np.bincount(group, each).astype(float)
    if scatter(observed, expected) == 1:
        return None
    log_ages = float(sample.counts @ np.log(sample.ages))
    found = beta_within(log_ages, observed, group, sample.starts, sample.ends, sample.copies)
    return found and (found[0], found[1] * pooled.dispersion**0.5)


def _recent(
    ageing: Ageing, model: PowerLaw, factors: Floats, dispersion: Floats
) -> tuple[Floats, Floats]:
    """Where the last year is clearly off the curve, next month is more like the last year."""
    months = min(12, int((ageing.end - ageing.column("first").min()) * 6 / YEAR_DAYS))
    if months < 3:
        return factors, dispersion
    wanders = dispersion.max() > 1  # the level has left the curve before, so no proof is needed
    edges = ageing.end - np.arange(months, -1, -1) * YEAR_DAYS / 12
    past = ageing.stretch(edges)
    each = model.expected(past.ages[:, :-1], past.ages[:, 1:]) * past.weights * factors[:, None]
    expected, observed = ageing.by_site(each, past.site), counts_by_site(ageing, edges)
    own_level = ratio(observed.sum(axis=1), expected.sum(axis=1))[:, None] * expected
    dispersion = np.array([scatter(o, e) for o, e in zip(observed, own_level, strict=True)])
    # Dividing by its dispersion gives each site's count the noise of a Poisson one.
    came, due = (counts.sum(axis=1) / dispersion for counts in (observed, expected))
    recent = level_factors(came, due, 1.0, clear=1.0 if wanders else 0.01)
    return factors * recent[past.site], dispersion * np.where(recent == 1, 1, 1 + 1 / months)


def counts_by_site(ageing: Ageing, edges: Floats) -> Floats:
    failures = ageing.failures
    site = ageing.site[failures["row"].to_numpy()]
    bins = [np.arange(len(ageing.sites) + 1), edges]
    return np.histogram2d(
        site, failures["t"].to_numpy(), bins, weights=failures["count"].to_numpy()
    )[0]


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
    trend, detail = str(law.verdict), f"beta {law.beta:.2f}"
    if ageing.fleet.beta:
        detail += ", as given in the settings"
    elif found:
        detail += f", {confidence:.0%} bounds {beta_low:.2f} to {beta_high:.2f}"
    if fitted.within:
        beta, error = fitted.within
        reach = error * float(ndtri((1 + confidence) / 2))
        trend = "steady" if abs(beta - 1) <= reach else PowerLaw(1, beta).verdict
        detail = f"beta {beta:.2f} with a level for each site or asset; {law.beta:.2f} pooled"
    copies = ageing.column("copies")
    row = {
        **{name: getattr(found, name, None) for name in names},
        "clock": "fleet" if ageing.by_fleet else "asset",
        "age_unit": ageing.unit,
        "beta": law.beta,
        "k": law.k,
        "eta": law.eta,
        "assets": int(copies.sum()),
        "assets_in_service": int(copies @ (ageing.column("gone") > 0)),
        "confidence": confidence,
        "beta_low": beta_low,
        "beta_high": beta_high,
        "k_low": k_low,
        "k_high": k_high,
        "beta_within": fitted.within[0] if fitted.within else None,
        "trend": trend,
        "verdict": f"{_SENTENCES[trend]} ({detail}).",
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
    if fitted.within and isinstance(fitted.model, PowerLawFit):
        middles, levels = (
            (ages[1:] + ages[:-1]) / 2,
            asset_levels(sample, ageing.site, fitted.model),
        )
        level = ratio(watched(middles, sample.copies * levels), watched(middles))
        by_level = (fitted.model.expected(ages[:-1], ages[1:]) * level).cumsum()
    return pl.DataFrame(
        {
            "age": ages[1:],
            "watched": watched(ages[1:]).astype(np.int64),
            "observed": steps.cumsum(),
            "fitted": fitted.pooled.expected(first, ages[1:]),
            "fitted_within": by_level,
        }
    )
