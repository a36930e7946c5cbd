"""The level of demand: a hidden state that drifts, sometimes jumps, and is seen through noisy days.

It is filtered on a grid, so a lone outlier and a lasting break can be told apart. The size of the
drift and of the daily noise are averaged over by their likelihood: nothing is tuned to one log.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammaln

from watchbill.week import Floats

_GRID = np.linspace(-1.6, 1.6, 161)  # log of the level
# The standard deviation of a day's step, and the share of a swing that is left the next day.
_DRIFTS = ((0.003, 1.0), (0.01, 1.0), (0.025, 1.0), (0.03, 0.8), (0.06, 0.75), (0.11, 0.7))
_NOISES = (0.02, 0.05, 0.09, 0.14, 0.2, 0.3)  # of a day's own level, beyond Poisson noise
_JUMP_CHANCE, _JUMP_SIZE = 1 / 300, 0.4
_OUTLIER_CHANCE, _OUTLIER_SIZE = 0.03, 0.9


@dataclass(frozen=True)
class Level:
    """The level of demand that the filter finds, for each past day and for next week."""

    ahead: float  # next week's level, as a multiple of the expected counts
    spread: float  # standard deviation of its logarithm
    day_noise: float  # the same for a single day about that level
    by_day: Floats  # the level on each past day, with hindsight
    spread_by_day: Floats
    trust: Floats  # chance that each past day was no outlier; 0 where it has no data


def track_level(counts: Floats, expected: Floats) -> Level:
    """Follow consecutive days' counts (NaN for no data) against each day's usual count.

    This is the forward-backward algorithm on a grid of levels, run for every pair of drift and
    daily noise at once. The pairs are then averaged by their likelihood.
    """
    seen = ~np.isnan(counts) & (expected > 0)
    means = np.where(seen, expected, 1.0)[:, None] * np.exp(_GRID)
    observed = np.where(seen, counts, 0.0)[:, None]
    as_outlier = _OUTLIER_CHANCE * _negative_binomial(observed, means, _OUTLIER_SIZE) + 1e-300
    as_ordinary = np.array([_negative_binomial(observed, means, noise) for noise in _NOISES])
    as_ordinary *= 1 - _OUTLIER_CHANCE
    likelihoods = np.where(seen[:, None], as_ordinary + as_outlier, 1.0)  # [noise, day, level]

    beliefs, weights = _filter_forwards(likelihoods)
    smoothed = _smooth_backwards(likelihoods, beliefs, weights)
    belief, next_week = beliefs[-1], np.zeros(len(_GRID))
    for _ in range(7):
        belief = belief @ _transitions()
        next_week += (weights * belief).sum(axis=(0, 1)) / 7
    past = smoothed.sum(axis=0)
    return Level(
        ahead=float(next_week @ np.exp(_GRID)),
        spread=float(_spread(next_week)),
        day_noise=float(np.sqrt(weights.sum(axis=0).ravel() @ np.square(_NOISES))),
        by_day=past @ np.exp(_GRID),
        spread_by_day=_spread(past),
        trust=(smoothed * as_ordinary / likelihoods).sum(axis=(0, 2)) * seen,
    )


def _filter_forwards(likelihoods: Floats) -> tuple[list[Floats], Floats]:
    """Each day's belief in the level, given the days up to it, and each model's weight.

    `likelihoods` are by [noise, day, level], a belief by [drift, noise, level], and the weights by
    [drift, noise, 1].
    """
    # The prior is normal in the log of the level, with a standard deviation of 0.5.
    belief = np.tile(np.exp(-0.5 * (_GRID / 0.5) ** 2), (len(_DRIFTS), len(_NOISES), 1))
    log_evidence = np.zeros((len(_DRIFTS), len(_NOISES), 1))
    beliefs = []
    for day in range(likelihoods.shape[1]):
        belief = (belief @ _transitions()) * likelihoods[:, day]
        total = belief.sum(axis=2, keepdims=True)
        log_evidence += np.log(total)
        belief = belief / total
        beliefs.append(belief)
    weights = np.exp(log_evidence - log_evidence.max())
    return beliefs, weights / weights.sum()


def _smooth_backwards(likelihoods: Floats, beliefs: list[Floats], weights: Floats) -> Floats:
    """The chance of each [noise, day, level] given all the days, after the forward pass."""
    smoothed = np.empty_like(likelihoods)
    later = np.ones_like(beliefs[-1])  # in proportion to the likelihood of the later days
    backwards = np.ascontiguousarray(_transitions().transpose(0, 2, 1))
    for day in reversed(range(len(beliefs))):
        both = beliefs[day] * later
        smoothed[:, day] = (both * (weights / both.sum(axis=2, keepdims=True))).sum(axis=0)
        later = (later * likelihoods[:, day]) @ backwards
        later /= later.max(axis=2, keepdims=True)
    return smoothed


def _spread(belief: Floats) -> Floats:
    """The standard deviation of the log of the level, from its chances on the grid (last axis)."""
    return np.sqrt((belief @ _GRID**2 - (belief @ _GRID) ** 2).clip(0))


@cache
def _transitions() -> Floats:
    """The chance of each move of the level in a day, by [drift, level today, level tomorrow]."""
    return np.array([_transition(*drift) for drift in _DRIFTS])


def _transition(drift: float, memory: float) -> Floats:
    """The chance of each move of the log level in a day, by [today, tomorrow] on the grid.

    Tomorrow's is `memory` times today's, plus a normal step of size `drift` or, rarely, a jump.
    """
    apart = memory * _GRID[:, None] - _GRID
    spacing = _GRID[1] - _GRID[0]
    if drift > spacing:
        walk = np.exp(-0.5 * (apart / drift) ** 2)
    else:  # a step finer than the grid becomes a rare move to a neighbour, of equal variance
        hop = (drift / spacing) ** 2 / 2
        walk = (1 - 2 * hop) * np.eye(len(_GRID)) + hop * np.isclose(abs(apart), spacing)
    jump = np.exp(-0.5 * (apart / _JUMP_SIZE) ** 2)
    walk, jump = (matrix / matrix.sum(axis=1, keepdims=True) for matrix in (walk, jump))
    return (1 - _JUMP_CHANCE) * walk + _JUMP_CHANCE * jump


def _negative_binomial(counts: Floats, means: Floats, noise: float) -> Floats:
    """The chance of Poisson counts whose mean varies by a gamma law, with relative sd `noise`."""
    size = 1 / noise**2
    logs = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
    return np.exp(logs - size * np.log1p(means / size) - counts * np.log1p(size / means))
