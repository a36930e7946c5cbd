"""Fits a fleet's power law, and finds where sites or assets depart from it."""

from dataclasses import dataclass

import numpy as np

from tasks.failures.ageing import YEAR_DAYS, Ageing, Sample
from watchbill.errors import InputError
from watchbill.reliability import PowerLaw, PowerLawFit, fit_power_law
from watchbill.reliability.levels import beta_within, level_factors, scatter
from watchbill.week import Floats, Ints, ratio

_ENOUGH_EACH = 10  # failures an asset, for each to have a level of its own
_CLEARLY_OFF = 0.01  # a p-value, strict because each site is tested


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
    weights = expected * sample.copies
    came, due = (np.bincount(site, values).astype(float) for values in (observed, weights))
    by_site = level_factors(came, due, model.dispersion)[site]
    own = level_factors(observed, expected * by_site, 1.0, sample.copies)
    # Shrinking must not change a site's total.
    return by_site * own * ratio(due, np.bincount(site, weights * own), 1.0)[site]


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
    recent = level_factors(came, due, 1.0, clear=1.0 if wanders else _CLEARLY_OFF)
    return factors * recent[past.site], dispersion * np.where(recent == 1, 1, 1 + 1 / months)


def counts_by_site(ageing: Ageing, edges: Floats) -> Floats:
    failures = ageing.failures
    site = ageing.site[failures["row"].to_numpy()]
    bins = [np.arange(len(ageing.sites) + 1), edges]
    return np.histogram2d(
        site, failures["t"].to_numpy(), bins, weights=failures["count"].to_numpy()
    )[0]
