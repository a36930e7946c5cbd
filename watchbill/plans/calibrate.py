"""Corrects the queue model by what real calls did, on weeks that its forecast had not seen.

Real calls come in clusters and their service times are not exponential. Each past week is staffed
from a forecast made from earlier weeks, and its calls are replayed: delivered over predicted is the
correction, shrunk towards 1 by its own noise and raised by a standard error.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from watchbill.demand.ranges import Z_80
from watchbill.plans.evaluator import Assessment
from watchbill.plans.loss import staff_by_slot
from watchbill.plans.model import QueueModel
from watchbill.plans.sample import Calls, Delivery, deliver
from watchbill.plans.standard import Measure
from watchbill.week import DAY_MINUTES, Flags, Floats

_PRIOR_SPREAD = 0.5  # of the log of a correction
_MOST_TIMES_PREDICTED = 5
_MOST_ALLOWANCE = 0.2  # on the log of a correction: a judgement, beside one standard error


@dataclass(frozen=True)
class Fold:
    """A past week, with a model that has not seen it."""

    model: QueueModel
    start: float  # its first minute, on the clock of the calls
    seen: Flags  # by weekday from Monday
    trust: Floats  # by weekday: near 0 for an outlier


@dataclass(frozen=True)
class Calibration:
    """For each measure, the factor on its predicted odds (or wait) that past weeks call for."""

    corrections: Mapping[Measure, float] = field(default_factory=dict)
    # The rest is about the first measure, the share delayed.
    clustering: float = 4.0  # variance over mean of a day's delayed calls
    variance: float = _PRIOR_SPREAD**2 / 4  # of the log of its correction

    @property
    def margin(self) -> float:
        """The factor by which the corrections were raised for their own doubt."""
        if not self.corrections:
            return 1
        return float(np.exp(min(np.sqrt(self.variance), _MOST_ALLOWANCE)))

    def range_80(
        self,
        assessment: Assessment,
        measure: Measure,
        week_spread: float,
        best: float = 0,
        best_spread: float = 0,
    ) -> Floats:
        """The low and high end between which the week's delayed share should fall 8 times in 10.

        `week_spread` is the standard deviation of the log of the week's calls. `best` is the share
        that driving alone makes late, and `best_spread` its standard deviation.
        """
        total = assessment.overall(measure)
        share = float(np.clip(total - best, 0, 1))  # the part that is late by waiting
        ends = self._waiting_range(share, assessment, week_spread)
        if not best:
            return ends
        return (total + np.array([-1, 1]) * np.hypot(ends - share, Z_80 * best_spread)).clip(0, 1)

    def _waiting_range(self, share: float, assessment: Assessment, week_spread: float) -> Floats:
        """The 80 % range of a predicted share of calls that wait, taken as normal in its log odds.

        Its variance has three parts: chance, the doubt in the correction, and the doubt in the
        week's calls, whose log has the standard deviation `week_spread`.
        """
        delayed = share * assessment.calls.sum()
        if not 0 < share < 1:
            return np.array([share, share])
        chance = self.clustering / max(delayed, 1) + self.variance
        spread = min(
            2.0, np.sqrt(chance + (assessment.elasticity * week_spread) ** 2) / (1 - share)
        )
        # The prediction is a mean, and the law is skewed, so its middle lies a little lower.
        middle = logit(share) - (0.5 - share) * min(spread, 1) ** 2
        return expit(middle + np.array([-1, 1]) * Z_80 * spread)


class _Days(NamedTuple):
    """One measure on past days, as predicted and as replayed. Each array is by day."""

    weight: Floats  # 0 for a day with no data
    expected_calls: Floats
    predicted: Floats  # calls that miss the measure, or minutes waited
    calls: Floats
    delivered: Floats  # in the unit of `predicted`


class _Correction(NamedTuple):
    factor: float
    clustering: float  # variance over mean of a day's delivered total
    variance: float  # of the log of the correction


def calibrate(folds: Iterable[Fold], calls: Calls) -> Calibration:
    """Staff each past week from its own model, replay its calls, and fit a correction a measure."""
    weeks: dict[Measure, list[_Days]] = {}
    promised = None
    for fold in folds:
        model = fold.model
        people = model.within_room(staff_by_slot(model))
        # A large queue is slow to assess, and every week staffed by the slot is promised much the
        # same shares. So its first week's assessment serves for all.
        if promised is None or not model.is_large:
            promised = model.assess(people)
        units, is_open = model.capacity.units(people), model.capacity.is_open
        delivery = deliver(
            calls, fold.start, units, is_open, model.overflow.tolist(), model.at_stations(units)
        )
        for measure in model.measures:
            if measure.kind != "occupancy" and not promised.overloaded:
                weeks.setdefault(measure, []).append(_by_day(measure, fold, promised, delivery))
    fits = {measure: _fit(measure, np.hstack(days)) for measure, days in weeks.items()}
    if not fits:
        return Calibration()
    share_delayed = next(iter(fits.values()))  # a model's first measure
    corrections = {measure: fit.factor for measure, fit in fits.items()}
    return Calibration(corrections, share_delayed.clustering, share_delayed.variance)


def _by_day(measure: Measure, fold: Fold, promised: Assessment, delivery: Delivery) -> _Days:
    """A past week's seven days: what the model promised of a measure, and what the replay gave."""
    arrival, value = delivery.outcomes(measure)
    # Leave out the calls that driving alone makes late: that share is measured, not modelled.
    value = value - delivery.unavoidable(measure)
    weekday = (arrival // DAY_MINUTES % 7).astype(int)
    expected = fold.model.calls_under(measure).reshape(7, -1)
    predicted = (expected * promised.avoidable(measure).reshape(7, -1)).sum(axis=1)
    delivered = np.bincount(weekday, value, 7)
    came = np.bincount(weekday, minlength=7)
    # A day counts as far as it was no outlier. A day busier than expected will come again, so it
    # counts even as an outlier, but then for no more than `cap` of its delivered total.
    cap = _MOST_TIMES_PREDICTED * max(predicted.mean(), 1e-9)
    busy = came > expected.sum(axis=1)
    weight = np.where(busy, np.maximum(fold.trust, cap / np.maximum(delivered, cap)), fold.trust)
    return _Days(
        weight * fold.seen,
        expected.sum(axis=1),
        predicted,
        came.astype(float),
        delivered.astype(float),
    )


def _fit(measure: Measure, days: Floats) -> _Correction:
    """Fit a measure's correction to `days`, which has a row for each field of `_Days`.

    The correction is delivered over predicted: in odds for a share, and in minutes for a wait.
    """
    weight, _, predicted, _, delivered = days
    expected_calls, predicted_total, calls, delivered_total = days[1:] @ weight
    if not (predicted_total > 1e-6 and calls > 0 and np.isfinite(delivered_total)):
        return _Correction(1.0, Calibration.clustering, Calibration.variance)
    delivered_total = max(delivered_total, 0)  # by chance, a replay can beat that with ample units
    # Half a call on each side keeps the ratio finite where nothing was delayed.
    padding = predicted_total / expected_calls if measure.kind == "mean_wait" else 0.5
    modelled_per_call = (predicted_total + padding) / (expected_calls + 1)
    delivered_per_call = (delivered_total + padding) / (calls + 1)
    log_ratio = (
        np.log(delivered_per_call / modelled_per_call)
        if measure.kind == "mean_wait"
        else logit(delivered_per_call) - logit(modelled_per_call)
    )
    scaled = predicted * (delivered_total + padding) / (predicted_total + padding)
    scatter = max(weight @ (delivered - scaled) ** 2, padding * (delivered_total + padding))
    noise = scatter / (delivered_total + padding) ** 2
    shrinkage_factor = _PRIOR_SPREAD**2 / (_PRIOR_SPREAD**2 + noise)
    # Raise the correction by a standard error, as a few weeks rarely hold the worst days.
    allowance = min(np.sqrt(shrinkage_factor * noise), _MOST_ALLOWANCE)
    correction = float(np.exp(shrinkage_factor * log_ratio + allowance))
    return _Correction(
        correction, max(1.0, scatter / (delivered_total + padding)), shrinkage_factor * noise
    )
