"""Calibration on queues whose true delay is known from Erlang's formula."""

import numpy as np
import pytest
from scipy.special import logit

from watchbill.plans.calibrate import Fold, calibrate
from watchbill.plans.capacity import Capacity
from watchbill.plans.model import Demand, QueueModel
from watchbill.plans.sample import Calls
from watchbill.plans.standard import measures_of
from watchbill.settings import Service

WEEK, WEEKS, SERVERS, SERVICE_MINUTES = 10_080, 40, 3, 2.0
# M/M/3: the chance of waiting is 1/11 at a load of 1, and 9/38 at 1.5.
PROMISED, AT_HALF_MORE = 1 / 11, 9 / 38


def calibrated(load):
    """Every week is modelled at a load of 1, for which 3 servers just keep 9.1 % waiting."""
    flat, slots = np.ones(WEEK), np.ones(168)
    demand = Demand(flat[None] / SERVICE_MINUTES, flat * SERVICE_MINUTES, flat)
    capacity = Capacity(slots > 0, 0 * slots, slots, floor=SERVERS)
    model = QueueModel(demand, capacity, measures_of(Service(delayed_share=0.1)))
    assert model.assess(np.full(168, SERVERS)).overall(model.measures[0]) == pytest.approx(PROMISED)
    random = np.random.default_rng(0)
    count = random.poisson(load / SERVICE_MINUTES * WEEK * WEEKS)
    arrivals = np.sort(random.uniform(0, WEEK * WEEKS, count))
    service = random.exponential(SERVICE_MINUTES, count)
    calls = Calls(arrivals, service, np.zeros(count, int), np.full(count, np.inf))
    folds = [Fold(model, week * WEEK, np.ones(7, bool), np.ones(7)) for week in range(WEEKS)]
    return calibrate(folds, calls).corrections[model.measures[0]]


def test_a_model_that_is_right_is_left_nearly_alone():
    assert calibrated(load=1.0) == pytest.approx(1, abs=0.06)


def test_the_correction_is_the_odds_delivered_over_the_odds_promised():
    odds = np.exp(logit(AT_HALF_MORE) - logit(PROMISED))
    assert odds == pytest.approx(90 / 29)
    assert calibrated(load=1.5) == pytest.approx(odds, rel=0.05)


def test_with_no_past_week_nothing_is_corrected():
    nothing = Calls(*[np.zeros(0)] * 4)
    assert calibrate([], nothing).corrections == {}
