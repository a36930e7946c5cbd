import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from watchbill import InputError
from watchbill.stock import add_distributions, count_distribution, spare_level, spares_needed


@pytest.mark.parametrize("mean", [1e-4, 0.7, 30, 50_000])
@pytest.mark.parametrize("spread", [1, 1.01, 40])
def test_counts_are_poisson_or_negative_binomial(mean, spread):
    law = stats.poisson(mean) if spread == 1 else stats.nbinom(mean / (spread - 1), 1 / spread)
    pmf = count_distribution(mean, mean * spread)
    assert pmf == pytest.approx(law.pmf(np.arange(len(pmf))), abs=1e-11)
    assert law.sf(len(pmf)) < 1e-15


def test_a_sum_of_poisson_counts_is_poisson():
    total = add_distributions(count_distribution(3), count_distribution(400), [0, 0, 1])
    assert total == pytest.approx(stats.poisson.pmf(np.arange(len(total)) - 2, 403), abs=1e-13)


def test_one_spare_on_paper():
    level = spare_level([0.5, 0.3, 0.2], 1)
    found = (level.risk, level.fill_rate, level.backorders, level.on_hand)
    assert found == pytest.approx((0.2, 0.5, 0.2, 0.5))
    assert spare_level([0.5, 0.3, 0.2], 10).on_hand == pytest.approx(9.3)


@pytest.mark.parametrize("mean", [0.01, 4.2, 900])
def test_spares_are_a_quantile_of_the_pipeline(mean):
    pipeline, quantile = count_distribution(mean), stats.poisson.ppf(0.95, mean)
    assert spares_needed(pipeline, risk=0.05).stock == quantile
    assert spares_needed(pipeline, fill_rate=0.95).stock == quantile + 1


def test_a_risk_that_is_met_exactly_needs_no_more():
    assert spares_needed([0.7, 0.1, 0.2], risk=0.3).stock == 0


def test_no_failures_need_no_spares():
    level = spares_needed(count_distribution(0), fill_rate=0.99)
    assert (level.stock, level.risk, level.fill_rate) == (0, 0, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: count_distribution(np.nan), "mean must be"),
        (lambda: count_distribution(5, 2), "below the mean"),
        (lambda: count_distribution(1e9), "limit"),
        (lambda: spares_needed(4.2, risk=0.1), "count_distribution"),
        (lambda: spares_needed([0.5, 0.4], risk=0.1), "add up to 0.9"),
        (lambda: spares_needed([0.5, 0.5], risk=5), "0.05"),
        (lambda: spares_needed([0.5, 0.5], fill_rate=1), "below 1"),
        (lambda: spares_needed([0.5, 0.5]), "exactly one"),
        (lambda: spare_level([0.5, 0.5], 1.5), "whole"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_importing_loads_nothing_slow():
    code = (
        "import sys, watchbill.stock, watchbill.reliability;"
        "assert not {'numba', 'scipy.stats', 'scipy.optimize'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
