import numpy as np
import pytest

from watchbill.demand.coverage import covered_days

ALWAYS = np.full((7, 24), 8.0)
OFFICE = np.outer([1, 1, 1, 1, 1, 0, 0], [0] * 8 + [20.0] * 10 + [0] * 6)


def left_out(week, silent=(), seed=0):
    """The days not covered in four weeks of calls, with none between each pair of days."""
    hourly = np.random.default_rng(seed).poisson(np.tile(week, (4, 1))).astype(float)
    for first, stop in silent:
        hourly.ravel()[round(24 * first) : round(24 * stop)] = 0
    return np.flatnonzero(~covered_days(hourly)).tolist()


@pytest.mark.parametrize(
    ("week", "silent", "expected"),
    [
        pytest.param(ALWAYS, [], [], id="complete"),
        pytest.param(OFFICE, [], [], id="closed at weekends"),
        pytest.param(np.roll(OFFICE, 2, axis=0), [], [], id="begins on closed days"),
        pytest.param(ALWAYS, [(9, 11)], [9, 10], id="two days lost"),
        pytest.param(OFFICE, [(9, 10)], [9], id="a working day lost"),
        pytest.param(ALWAYS, [(8.5, 10.5)], [8, 9, 10], id="days cut beside a gap"),
        pytest.param(ALWAYS, [(0, 1.5), (27.5, 28)], [0, 1, 27], id="both ends cut"),
        pytest.param(OFFICE, [(25.5, 28)], [25], id="ends at noon before a weekend"),
        pytest.param(OFFICE, [(11.5, 14.5)], [11, 14], id="lost across a weekend"),
        pytest.param(ALWAYS, [(8.5, 9.5)], [8, 9], id="lost from noon to noon"),
        pytest.param(ALWAYS, [(0, 28)], list(range(28)), id="no calls"),
    ],
)
def test_missing_days_are_told_from_empty_ones(week, silent, expected):
    assert left_out(week, silent) == expected


def test_a_quiet_stations_empty_days_are_real_zeros():
    week = np.full((7, 24), 1.5 / 24)
    # One day in five is empty. Before the first call nothing is known, so skip the first week.
    lost = [day for seed in range(50) for day in left_out(week, seed=seed) if day >= 7]
    assert len(lost) < 0.02 * 50 * 21
