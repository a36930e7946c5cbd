import numpy as np
import pytest

from watchbill.demand.special import special_factors


def log(factors):
    """Twelve weeks with a busier weekday by weekday, and these days scaled."""
    hourly = np.outer(np.tile(np.arange(1, 8), 12), np.full(24, 1000.0))
    for day, factor in factors.items():
        hourly[day] *= factor
    return hourly


@pytest.mark.parametrize(
    ("factors", "like", "odd", "expected"),
    [
        pytest.param({30: 0.4}, [30], [30], 0.4, id="against its own weekday"),
        pytest.param({30: 3}, [30], [], 3, id="never against itself"),
        pytest.param({30: 0}, [30], [30], 0, id="closed"),
        pytest.param({30: 2, 37: 9, 23: np.nan}, [30], [30, 37], 2, id="odd and missing days"),
        pytest.param({2: 2, 79: 3}, [-5, 2, 79, 99], [-5, 2, 79, 99], 2.5, id="several"),
    ],
)
def test_the_factor_is_recovered(factors, like, odd, expected):
    assert special_factors(log(factors), iter(like), iter(odd)) == pytest.approx([expected] * 24)


def test_a_busy_evening_keeps_its_hours():
    evening = np.repeat([1, 5], [18, 6])
    assert special_factors(log({30: evening}), [30], [30]) == pytest.approx(evening, abs=0.01)


def test_one_stray_call_does_not_make_a_rush_hour():
    hourly = log({}) / 30_000
    hourly[30, 4] += 1  # eleven times the usual calls of that block
    assert special_factors(hourly, [30], [30]).max() < 2


def test_caution_takes_the_upper_quartile():
    factors = {8: 0.2, 23: 0.4, 38: 0.6, 53: 0.8, 68: 3}
    assert special_factors(log(factors), factors, factors, True) == pytest.approx([0.8] * 24)


@pytest.mark.parametrize(
    ("hourly", "like"), [(log({}), []), (log({30: np.nan}), [30]), (log({})[:14], [3])]
)
def test_nothing_to_learn_from(hourly, like):
    assert special_factors(hourly, like, like) is None
