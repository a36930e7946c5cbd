"""What is read from a log's times to the scene, on logs whose truth is known."""

import heapq

import numpy as np
import pytest

from watchbill.demand.driving import Trips, fit_driving


def log(units=12, exponent=0.0, night=1.0, days=42, seed=0):
    """Five erlangs, served in turn. Handling takes 1 to 3 minutes, and a drive about 6."""
    random = np.random.default_rng(seed)
    ready = np.sort(random.uniform(0, days * 1440, days * 1440 // 8))
    handling, plain = random.uniform(1, 3, len(ready)), random.gamma(4, 1.5, len(ready))
    free_at, rows = [0.0] * units, []
    for at, drive in zip(ready, plain * np.where(ready % 1440 < 360, night, 1), strict=True):
        free = max(1, sum(own <= at for own in free_at))
        start, drive = max(at, heapq.heappop(free_at)), drive * max(1, 3 / free) ** exponent
        rows.append((start - at, service := drive + random.exponential(34), drive))
        heapq.heappush(free_at, start + service)
    (wait, service, drive), size = np.array(rows).T, len(ready)
    flags = np.zeros(size, bool), np.ones(size, bool)
    return Trips(ready - handling, handling + wait, service, drive, np.zeros(size, int), *flags)


@pytest.mark.parametrize("units", [6, 7, 20])
def test_the_logs_own_queueing_is_not_taken_for_handling(units):
    trips = log(units)
    assert units == 20 or trips.wait.mean() > 4
    found = fit_driving(trips)
    assert found.handling.mean() == pytest.approx(2, abs=0.1)
    truth = (np.random.default_rng(1).uniform(1, 3, len(trips.drive)) + trips.drive > 10).mean()
    assert found.late(0, 10).mean() == pytest.approx(truth, abs=0.012)


def test_drives_that_lengthen_as_units_run_out_are_found():
    found = fit_driving(log(units=8, exponent=0.4)).scarcity
    assert found.stretch(np.array([1, 3, 50])) == pytest.approx([3**0.4, 1, 1], rel=0.07)


def test_effects_that_a_log_lacks_are_not_found():
    fits = [fit_driving(log(units=8, days=14, seed=seed)) for seed in range(20)]
    assert sum(own.scarcity.exponent > 0 or own.varies_by_hour(0) for own in fits) <= 1


def test_slow_nights_are_found_and_leave_the_days_alone():
    trips = log(night=1.5)
    late, at_night = trips.wait + trips.drive > 10, trips.arrival % 1440 < 360
    expected = [late[at_night].mean()] * 2 + [late[~at_night].mean()] * 6
    assert fit_driving(trips).late(0, 10) == pytest.approx(expected, abs=0.04)


def test_a_slower_second_provider_is_found():
    trips = log()
    trips.sent[::5] = True
    trips.drive[::5] *= 1.5
    assert fit_driving(trips).scarcity.sent == pytest.approx(1.5, rel=0.05)


def test_missing_times_change_nothing_and_too_few_give_no_answer():
    trips = log()
    whole = fit_driving(trips).late(0, 10).mean()
    trips.drive[::2] = np.nan
    found = fit_driving(trips)
    assert found.late(0, 10).mean() == pytest.approx(whole, abs=0.015)
    assert found.drive[::2].mean() == pytest.approx(6, abs=0.2)
    trips.drive[30:] = np.nan
    assert fit_driving(trips) is None
