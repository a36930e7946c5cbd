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
    """Multiplies the failures that a law of age expects."""

    level: float = 1.0  # since any step
    waves: tuple[float, ...] = ()  # of the log: cosine and sine of the year, then of the half year
    step_at: float | None = None
    step: float = 1.0  # the level after it over the level before
    steady: bool = False  # the law is a steady rate, as the power of age did no better
    variance: float = 0.0  # of the log of a coming month's factor

    def factor(self, edges: Floats) -> Floats:
        """For each interval."""
        t = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(8) + 0.5) / 8
        found = self.level * np.exp(_waves(t, len(self.waves) // 2) @ np.array(self.waves))
        before = np.zeros(t.shape, bool) if self.step_at is None else t < self.step_at
        return np.where(before, found / self.step, found).mean(axis=1)

    @property
    def season_range(self) -> tuple[float, float]:
        """The day of the coming year with the most failures, and their ratio to the fewest."""
        logs = _waves(np.arange(365.0), len(self.waves) // 2) @ np.array(self.waves)
        return float(logs.argmax()), float(np.exp(np.ptp(logs)))


@dataclass(frozen=True)
class _Tried:
    calendar: Calendar
    deviance: float
    cost: int


def fit_calendar(
    edges: Floats, counts: Floats, by_age: Floats, steady: Floats, trend_is_sure: bool = True
) -> Calendar | None:
    """From the failures in each month, and those that a power law and a steady rate expect.

    None where the plain law does about as well as anything: the power law if its trend is sure,
    and otherwise the steady rate.
    """
    seen = (by_age > 0) & (steady > 0)
    months, middles = int(seen.sum()), (edges[:-1] + edges[1:])[seen] / 2
    if months < _MONTHS_FOR_STEP or not counts[seen].any():
        return None
    starts = edges[:-1][seen][_LEAST_BEFORE : months - _LEAST_AFTER + 1].tolist()
    harmonics = (0, 1, 2) if months >= _MONTHS_FOR_SEASON else (0,)

    def fitted(flat: bool, waves: int, step_at: float | None) -> _Tried:
        expected = (steady if flat else by_age)[seen]
        return _regress(middles, counts[seen], expected, flat, waves, step_at)

    kinds = product((False, True), harmonics, (None, *starts))
    tried = [fitted(flat, waves, step_at) for flat, waves, step_at in kinds if waves or step_at]
    # A sure trend has had its own test, and so costs nothing here.
    plain = replace(fitted(not trend_is_sure, 0, None), cost=0)

    def score(own: _Tried) -> float:
        # Each is judged by its own scatter, which cannot be less than chance gives.
        scatter = max(1.0, own.deviance / months)
        return own.deviance / scatter + months * np.log(scatter) + own.cost * np.log(months)

    best = min(tried, key=score)
    return best.calendar if score(best) < score(plain) - _CLEARLY_BETTER else None


def _regress(
    t: Floats, counts: Floats, expected: Floats, flat: bool, harmonics: int, step_at: float | None
) -> _Tried:
    steps = [] if step_at is None else [-1.0 * (t < step_at)]
    terms = np.column_stack([np.ones(len(t)), _waves(t, harmonics), *steps])
    found = np.zeros(size := terms.shape[1])
    found[0] = np.log(counts.sum() / expected.sum())
    for _ in range(30):
        mean = expected * np.exp(terms @ found)
        information = terms.T @ (mean[:, None] * terms) + _RIDGE * np.eye(size)
        move = np.linalg.solve(information, terms.T @ (counts - mean) - _RIDGE * found)
        found += move.clip(-1, 1)
        if np.abs(move).max() < 1e-6:
            break
    pearson = float(((counts - mean) ** 2 / mean.clip(0.5)).sum())
    # A coming month has the level since the step, and on average half of each wave's error.
    reach = np.array([1.0, *[0.5] * (2 * harmonics), *[0.0] * len(steps)])
    doubt = np.diag(np.linalg.inv(information)) @ reach * max(1, pearson / (len(t) - size))
    calendar = Calendar(
        float(np.exp(found[0])),
        tuple(found[1 : 1 + 2 * harmonics].tolist()),
        step_at,
        float(np.exp(found[-1])) if steps else 1.0,
        flat,
        float(doubt),
    )
    deviances = 2 * (xlogy(counts, counts / mean) - counts + mean).clip(0)
    errors = np.sign(counts - mean) * np.sqrt(deviances)
    # A level that merely wanders would pass for a season, so only each month's surprise counts.
    carried = float(
        np.clip(errors[1:] @ errors[:-1] / max(errors @ errors, 1e-9), 0, _MOST_CARRIED)
    )
    cost = _TREND_COSTS * (not flat) + 2 * harmonics + _STEP_COSTS * len(steps)
    return _Tried(calendar, float(deviances.sum()) * (1 - carried**2), cost)


def _waves(t: Floats, harmonics: int) -> Floats:
    angles = 2 * np.pi / YEAR_DAYS * t[..., None] * np.arange(1, harmonics + 1)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(*t.shape, 2 * harmonics)
