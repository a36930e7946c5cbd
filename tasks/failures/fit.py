"""Fits a fleet's power law, and finds where sites, assets or the calendar depart from it."""

from dataclasses import dataclass, replace

import numpy as np

from tasks.failures.ageing import Ageing, Sample, Stretch
from tasks.failures.trend import TrendDoubt, doubt_about_trend, latest_level
from watchbill.errors import InputError
from watchbill.reliability import PowerLaw, PowerLawFit, fit_power_law
from watchbill.reliability.calendar import YEAR_DAYS, Calendar, fit_calendar
from watchbill.reliability.levels import (
    BetaWithin,
    beta_within,
    level_factors,
    scatter,
    watched_share,
)
from watchbill.week import Floats, Ints, ratio

_ENOUGH_EACH = 10  # failures an asset, for each to have a level of its own
_CALENDAR_MONTHS = 60  # older months say little of today's season or level
_OFF_THE_CURVE = 0.05  # a p-value
_CLEARLY_OFF = 0.01  # a p-value, strict because each site is tested


@dataclass(frozen=True)
class Fitted:
    """A fleet's fitted law, with all that its forecast adds to it."""

    pooled: PowerLaw  # one k and beta for all
    model: PowerLaw  # what forecasts use
    factors: Floats  # by unit: its level over the model's
    dispersion: Floats  # by site: variance over mean of a month's failures
    within: BetaWithin | None = None  # where sites or assets differ in level
    is_steady: bool = False  # the model is a steady rate, in place of the fitted power
    calendar: Calendar | None = None  # where the law of age alone does not fit
    recent: Floats | None = None  # by site: the part of its factor that only the last year shows
    level_variance: float = 0.0  # of the log of the level, from the calendar and the last year
    trend_doubt: TrendDoubt | None = None  # why the power of age is not followed
    at_latest_level: bool = False  # the steady rate is that of the last part of the log

    def weights(self, stretch: Stretch) -> Floats:
        """What the model's failures of one asset are multiplied by, by [unit, interval]."""
        weights = stretch.weights * self.factors[:, None]
        if self.calendar is None or stretch.edges is None:
            return weights
        return weights * self.calendar.factor(stretch.edges)

    def expected(self, ageing: Ageing, edges: Floats) -> Floats:
        """The failures expected between these days, by [site, interval], less gaps in the log."""
        stretch = ageing.stretch(edges)
        per_asset = self.model.expected(stretch.ages[:, :-1], stretch.ages[:, 1:])
        by_site = ageing.by_site(per_asset * self.weights(stretch), stretch.site)
        return by_site * watched_share(ageing.gaps, edges)


def fit_sample(sample: Sample, beta: float | None, confidence: float) -> PowerLawFit:
    """Fit the power law to a sample. With a `beta`, only k is fitted."""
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
    """Fit the power law, the levels of sites and assets, any season or step, and the last year.

    A trend with age that is in doubt gives way to a steady rate. A given k and beta are kept.
    """
    fleet = ageing.fleet
    sites = len(ageing.sites)
    if fleet.k and fleet.beta:
        factors = np.ones(sites if ageing.by_fleet else len(ageing.site))
        known = PowerLaw(fleet.k, fleet.beta)
        return Fitted(pooled=known, model=known, factors=factors, dispersion=np.ones(sites))
    sample = ageing.sample
    model = pooled = fit_sample(sample, fleet.beta, fleet.confidence)
    if not (fleet.age or fleet.beta) and ageing.failures["failed"].n_unique() < 3:
        raise InputError(
            "The failures have under 3 different dates, too few to fit. Check the column that "
            "failed names, or add history."
        )
    within = (
        None if ageing.by_fleet or fleet.beta else _beta_within_groups(sample, ageing.site, pooled)
    )
    if within:
        model = fit_sample(sample, within.beta, fleet.confidence)
    dispersion = np.full(sites, pooled.dispersion)
    by_age = Fitted(pooled, model, _level_factors(ageing, sample, model), dispersion, within)
    steady = _as_steady(ageing, sample, by_age)
    if not (ageing.dated and ageing.can_forecast):
        return _with_latest_level(ageing, sample, steady) if steady.trend_doubt else by_age
    fitted = _with_calendar(ageing, by_age, steady)
    if months := _recent_months(ageing):
        return _with_recent_levels(ageing, fitted, months)
    return _with_latest_level(ageing, sample, fitted)


def fit_by_age_alone(ageing: Ageing, sample: Sample) -> Fitted:
    """Fit a part of a log that has no dates, with each asset on its own clock."""
    model = fit_sample(sample, ageing.fleet.beta, ageing.fleet.confidence)
    levels = asset_levels(sample, ageing.site, model)
    by_age = Fitted(model, model, levels, np.full(len(ageing.sites), model.dispersion))
    steady = _as_steady(ageing, sample, by_age)
    return _with_latest_level(ageing, sample, steady) if steady.trend_doubt else by_age


def _as_steady(ageing: Ageing, sample: Sample, by_age: Fitted) -> Fitted:
    """The fit redone at a steady rate, with any reason to doubt the trend in `by_age`.

    Where the settings give beta, it is `by_age` itself.
    """
    if ageing.fleet.beta or not isinstance(by_age.pooled, PowerLawFit):
        return by_age
    doubt = doubt_about_trend(ageing, sample, by_age.pooled, by_age.within, by_age.factors)
    model = fit_sample(sample, 1.0, ageing.fleet.confidence)
    levels = _level_factors(ageing, sample, model)
    return replace(by_age, model=model, factors=levels, is_steady=True, trend_doubt=doubt)


def _with_latest_level(ageing: Ageing, sample: Sample, fitted: Fitted) -> Fitted:
    """Scale a steady fit to the rate in the last part of the log, if the power law fits poorly.

    Any other fit, and one with a season or step, is returned as it is.
    """
    if fitted.trend_doubt != "poor_fit" or fitted.calendar:
        return fitted
    levels = np.ones(1) if ageing.by_fleet else fitted.factors
    level = latest_level(sample, fitted.model.k * levels)
    return replace(fitted, factors=fitted.factors * level, at_latest_level=True)


def _level_factors(ageing: Ageing, sample: Sample, model: PowerLawFit) -> Floats:
    """The failures of each asset over the model's; on the fleet's clock, those of each site."""
    if not ageing.by_fleet:
        return asset_levels(sample, ageing.site, model)
    by_asset = ageing.asset_sample
    used = ageing.by_site(by_asset.copies * (by_asset.ends - by_asset.starts), ageing.site)
    observed = np.bincount(ageing.site[by_asset.window], by_asset.counts, len(used)).astype(float)
    return level_factors(observed, model.failures * used / used.sum(), model.dispersion)


def _with_calendar(ageing: Ageing, by_age: Fitted, steady: Fitted) -> Fitted:
    """Choose the fit by age or the steady one, with any season or step that the months show."""
    span = ageing.end - ageing.begins
    if len(ageing.gaps):  # the fits took the assets to have been watched through them
        share = watched_share(ageing.gaps, ageing.end - np.array([span, 0]))[0]
        by_age, steady = (replace(fit, factors=fit.factors / share) for fit in (by_age, steady))
    plain = steady if steady.trend_doubt else by_age
    if ageing.has_period_totals or span < YEAR_DAYS / 2:
        return plain
    edges = last_months(ageing, min(_CALENDAR_MONTHS, int(span * 12 / YEAR_DAYS)))
    ageing_law, steady_law = (fit.expected(ageing, edges).sum(axis=0) for fit in (by_age, steady))
    counts = counts_by_site(ageing, edges).sum(axis=0)
    calendar = fit_calendar(
        edges, counts, ageing_law, steady_law, trend_is_sure=not steady.trend_doubt
    )
    if calendar is None:
        return plain
    chosen = steady if calendar.steady else by_age
    return replace(chosen, calendar=calendar, level_variance=calendar.variance)


def last_months(ageing: Ageing, months: int) -> Floats:
    """The edges, in days, of so many equal months up to the log's end."""
    return ageing.end - np.arange(months, -1, -1) * YEAR_DAYS / 12


def asset_levels(sample: Sample, site: Ints, model: PowerLawFit) -> Floats:
    """Each asset's failures over the model's, shrunk towards its site's, and those towards 1."""
    observed = np.bincount(sample.window, sample.counts, len(site)).astype(float)
    expected = model.expected(sample.starts, sample.ends)
    of_copies = expected * sample.copies
    site_observed, site_expected = (
        np.bincount(site, values).astype(float) for values in (observed, of_copies)
    )
    by_site = level_factors(site_observed, site_expected, model.dispersion)[site]
    in_site = level_factors(observed, expected * by_site, 1.0, sample.copies)
    # Shrinking must not change a site's total.
    return (
        by_site * in_site * ratio(site_expected, np.bincount(site, of_copies * in_site), 1.0)[site]
    )


def _beta_within_groups(sample: Sample, site: Ints, pooled: PowerLawFit) -> BetaWithin | None:
    """Beta with a level for each site, or for each asset if they have enough failures.

    None where those groups differ by no more than chance.
    """
    enough_each = pooled.failures >= _ENOUGH_EACH * pooled.assets
    group = np.arange(len(site)) if enough_each else site
    observed = np.bincount(group[sample.window], sample.counts, group.max() + 1).astype(float)
    by_window = pooled.expected(sample.starts, sample.ends) * sample.copies
    expected = np.bincount(group, by_window).astype(float)
    # `scatter` is exactly 1 unless the groups differ by more than chance.
    if scatter(observed, expected) == 1:
        return None
    log_ages = float(sample.counts @ np.log(sample.ages))
    within = beta_within(log_ages, observed, group, sample.starts, sample.ends, sample.copies)
    if within is None:
        return None
    return within._replace(error=within.error * pooled.dispersion**0.5)


def _recent_months(ageing: Ageing) -> int:
    """How many months count as recent: 12, or half of a shorter log. 0 if that is under three."""
    months = min(12, int((ageing.end - ageing.begins) * 6 / YEAR_DAYS))
    return months if months >= 3 else 0


def _with_recent_levels(ageing: Ageing, fitted: Fitted, months: int) -> Fitted:
    """Move each site's level towards that of its last `months`, if clearly off the curve.

    Each site's dispersion is measured over the same months.
    """
    # The level wanders if counts are overdispersed and the curve is not known to fit. Then the
    # recent level needs no test of significance (`clear=1.0` below).
    fit_p = fitted.pooled.fit_p if isinstance(fitted.pooled, PowerLawFit) else None
    wanders = fitted.dispersion.max() > 1 and (fit_p is None or fit_p < _OFF_THE_CURVE)
    edges = last_months(ageing, months)
    expected, observed = fitted.expected(ageing, edges), counts_by_site(ageing, edges)
    at_recent_level = ratio(observed.sum(axis=1), expected.sum(axis=1))[:, None] * expected
    dispersion = np.array(
        [scatter(*of_site) for of_site in zip(observed, at_recent_level, strict=True)]
    )
    # Dividing by its dispersion gives each site's count the noise of a Poisson one.
    observed_batches, expected_batches = (
        counts.sum(axis=1) / dispersion for counts in (observed, expected)
    )
    recent = level_factors(
        observed_batches, expected_batches, 1.0, clear=1.0 if wanders else _CLEARLY_OFF
    )
    # `recent` is exactly 1 for a site that was not moved. A moved level has an error of its own.
    dispersion = dispersion * np.where(recent == 1, 1, 1 + 1 / months)
    # The variance that the moved sites add to the log of the whole fleet's level.
    variance = (recent != 1) @ (dispersion * observed.sum(axis=1)) / max(observed.sum(), 1) ** 2
    return replace(
        fitted,
        factors=fitted.factors * (recent if ageing.by_fleet else recent[ageing.site]),
        dispersion=dispersion + fitted.level_variance * expected[:, -1],
        recent=recent,
        level_variance=max(fitted.level_variance, float(variance)),
    )


def counts_by_site(ageing: Ageing, edges: Floats) -> Floats:
    """The failures in the log between these days, by [site, interval]."""
    failures = ageing.failures
    site = ageing.site[failures["row"].to_numpy()]
    bins = [np.arange(len(ageing.sites) + 1), edges]
    counts, _, _ = np.histogram2d(
        site, failures["t"].to_numpy(), bins, weights=failures["count"].to_numpy()
    )
    return counts
