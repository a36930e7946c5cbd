"""What the calendar does to a fleet's failures, where age alone does not explain them.

Monthly counts are fitted by Poisson regression with a season, a step, both or neither. The choice
is by Schwarz's criterion, with the scatter of the counts allowed for. Times are in days.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import xlogy

from watchbill.week import Floats

YEAR_DAYS = 365.25
_MONTHS_FOR_SEASON, _MONTHS_FOR_STEP = 18, 6  # a season must have begun to repeat
_LEAST_BEFORE, _LEAST_AFTER = 3, 2  # months either side of a step
_STEP_COSTS = 3  # parameters: its size, and a date that was searched for
_TREND_COSTS = 3  # beside a season or step. It has one, but its error grows with every month ahead
_CLEARLY_BETTER = 4.0  # on the criterion: odds of about 7 to 1
_MOST_CARRIED = 0.6  # of one month's error into the next: a judgement; more is a season or step
_RIDGE = 1e-3  # keeps a month with no failures from sending a coefficient to infinity


@dataclass(frozen=True)
class Calendar:
    """A level, a season and a step, which multiply the failures that a law of age expects."""

    level: float = 1.0  # since any step
    waves: tuple[float, ...] = ()  # of the log: cosine and sine of the year, then of the half year
    step_at: float | None = None
    step: float = 1.0  # the level after it over the level before
    steady: bool = False  # the law is a steady rate, as the power of age did no better
    variance: float = 0.0  # of the log of a coming month's factor

    def factor(self, edges: Floats) -> Floats:
        """The mean factor in each interval between these days, from eight points across it."""
        days = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(8) + 0.5) / 8
        factors = self.level * np.exp(self._log_season(days))
        if self.step_at is not None:
            factors = np.where(days < self.step_at, factors / self.step, factors)
        return factors.mean(axis=1)

    @property
    def season_range(self) -> tuple[float, float]:
        """The day of the coming year with the most failures, and their ratio to the fewest."""
        logs = self._log_season(np.arange(365.0))
        return float(logs.argmax()), float(np.exp(np.ptp(logs)))

    def _log_season(self, days: Floats) -> Floats:
        return _waves(days, len(self.waves) // 2) @ np.array(self.waves)


@dataclass(frozen=True)
class _Candidate:
    """One calendar that was fitted, with what Schwarz's criterion needs to judge it."""

    calendar: Calendar
    deviance: float
    cost: int  # the parameters that it is charged for


def fit_calendar(
    edges: Floats, counts: Floats, by_age: Floats, steady: Floats, trend_is_sure: bool = True
) -> Calendar | None:
    """The season or step that best explains the `counts` of failures in the months between `edges`.

    `by_age` and `steady` are the failures that a power law and a steady rate expect in each month.
    None where the plain law does about as well as anything: the power law if its trend is sure,
    and otherwise the steady rate.
    """
    watched = (by_age > 0) & (steady > 0)
    months = int(watched.sum())
    if months < _MONTHS_FOR_STEP or not counts[watched].any():
        return None
    middles = (edges[:-1] + edges[1:])[watched] / 2
    step_days = edges[:-1][watched][_LEAST_BEFORE : months - _LEAST_AFTER + 1].tolist()
    seasons = (0, 1, 2) if months >= _MONTHS_FOR_SEASON else (0,)

    def fit(is_steady: bool, harmonics: int, step_at: float | None) -> _Candidate:
        expected = (steady if is_steady else by_age)[watched]
        return _fit_candidate(middles, counts[watched], expected, is_steady, harmonics, step_at)

    def criterion(candidate: _Candidate) -> float:
        """Schwarz's criterion for a candidate: lower is better."""
        # Each candidate is judged by its own dispersion, which is at least Poisson's 1.
        scatter = max(1.0, candidate.deviance / months)
        misfit = candidate.deviance / scatter + months * np.log(scatter)
        return misfit + candidate.cost * np.log(months)

    candidates = [
        fit(is_steady, harmonics, step_at)
        for is_steady, harmonics, step_at in product((False, True), seasons, (None, *step_days))
        if harmonics or step_at
    ]
    # A sure trend has had its own test, and so costs nothing here.
    plain = replace(fit(is_steady=not trend_is_sure, harmonics=0, step_at=None), cost=0)
    best = min(candidates, key=criterion)
    return best.calendar if criterion(best) < criterion(plain) - _CLEARLY_BETTER else None


def _fit_candidate(
    days: Floats,
    counts: Floats,
    expected: Floats,
    is_steady: bool,
    harmonics: int,
    step_at: float | None,
) -> _Candidate:
    """Fit a level, so many harmonics of the year and any step, to monthly counts over `expected`.

    `days` are the middles of the months. `is_steady` says whether a steady rate gave `expected`.
    """
    # The step's term is -1 before it and 0 after, so the constant is the level since the step.
    steps = [] if step_at is None else [-1.0 * (days < step_at)]
    terms = np.column_stack([np.ones(len(days)), _waves(days, harmonics), *steps])
    coefficients, mean, information = _poisson_regression(terms, counts, expected)
    pearson = float(((counts - mean) ** 2 / mean.clip(0.5)).sum())
    dispersion = max(1, pearson / (len(days) - len(coefficients)))
    # `felt` weighs each coefficient's variance in a coming month: all of the level's, half of each
    # wave's (the mean square of a sine), and none of the step's.
    waves = slice(1, 1 + 2 * harmonics)
    felt = np.zeros(len(coefficients))
    felt[0], felt[waves] = 1.0, 0.5
    calendar = Calendar(
        level=float(np.exp(coefficients[0])),
        waves=tuple(coefficients[waves].tolist()),
        step_at=step_at,
        step=float(np.exp(coefficients[-1])) if steps else 1.0,
        steady=is_steady,
        variance=float(np.diag(np.linalg.inv(information)) @ felt * dispersion),
    )
    cost = (0 if is_steady else _TREND_COSTS) + 2 * harmonics + _STEP_COSTS * len(steps)
    return _Candidate(calendar, _deviance_of_surprises(counts, mean), cost)


def _poisson_regression(
    terms: Floats, counts: Floats, expected: Floats
) -> tuple[Floats, Floats, Floats]:
    """Fit counts whose mean is expected * exp(terms @ coefficients), by Newton's method.

    The first term is the constant. Gives the coefficients, the means and the information matrix.
    """
    size = terms.shape[1]
    coefficients = np.zeros(size)
    coefficients[0] = np.log(counts.sum() / expected.sum())
    for _ in range(30):
        mean = expected * np.exp(terms @ coefficients)
        information = terms.T @ (mean[:, None] * terms) + _RIDGE * np.eye(size)
        move = np.linalg.solve(information, terms.T @ (counts - mean) - _RIDGE * coefficients)
        coefficients += move.clip(-1, 1)
        if np.abs(move).max() < 1e-6:
            break
    return coefficients, mean, information


def _deviance_of_surprises(counts: Floats, mean: Floats) -> float:
    """The Poisson deviance of monthly counts, less the part due to lag-one autocorrelation.

    Otherwise a level that merely wanders would pass for a season.
    """
    deviances = 2 * (xlogy(counts, counts / mean) - counts + mean).clip(0)
    errors = np.sign(counts - mean) * np.sqrt(deviances)
    autocorrelation = errors[1:] @ errors[:-1] / max(errors @ errors, 1e-9)
    carried = float(np.clip(autocorrelation, 0, _MOST_CARRIED))
    return float(deviances.sum()) * (1 - carried**2)


def _waves(days: Floats, harmonics: int) -> Floats:
    """The cosine and sine of each harmonic of the year on these days, along a new last axis."""
    angles = 2 * np.pi / YEAR_DAYS * days[..., None] * np.arange(1, harmonics + 1)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(*days.shape, 2 * harmonics)
