from itertools import product

import numpy as np
import pytest
from scipy import stats

from watchbill import InputError
from watchbill.stock import count_distribution, split_spares

FIVE_BASES = {"depot_time": 0.02531, "local_share": 0.2, "local_time": 0.01}


def test_five_bases_give_the_reference_curve():
    curve = split_spares([23.2] * 5, 0.01, **FIVE_BASES, max_spares=8, method="metric")
    least = [3.5088, 2.6043, 1.9240, 1.5072, 1.2469, 0.9658, 0.5743, 0.3269, 0.2060]
    assert curve.backorders == pytest.approx(least, abs=5e-5)
    assert (np.diff(curve.depot) < 0).any()  # which adding one spare at a time can never do
    assert curve.first_meeting(backorders=1) == 5


@pytest.mark.parametrize("method", ["exact", "metric"])
def test_no_split_is_better(method):
    rates, shipping = np.array([1.0, 2.5, 4.0]), np.array([0.5, 0.1, 0.2])
    depot, units = stats.geom.pmf(np.arange(1, 61), 0.4), np.arange(90)

    def pipelines(stock):
        owed = np.maximum(np.arange(60) - stock, 0)
        for own, share in zip(rates * shipping, rates / rates.sum(), strict=True):
            if method == "metric":
                yield stats.poisson.pmf(units, own + share * (owed @ depot))
            else:
                waiting = stats.binom.pmf(units[:, None], owed, share) @ depot
                yield np.convolve(waiting, stats.poisson.pmf(units, own))[:90]

    laws, least = [list(pipelines(stock)) for stock in range(8)], np.full(8, np.inf)
    for stock, *split in product(range(8), repeat=4):
        if (total := stock + sum(split)) < 8:
            short = (np.maximum(units - np.array(split)[:, None], 0) * laws[stock]).sum()
            least[total] = min(least[total], short)
    curve = split_spares(rates, shipping, depot_pipeline=depot, max_spares=7, method=method)
    assert curve.backorders == pytest.approx(least)
    assert curve.site_backorders.sum(axis=1) == pytest.approx(least)
    for total, site in product(range(8), range(3)):
        law, held = laws[curve.depot[total]][site], curve.sites[total, site]
        assert curve.site_risk[total, site] == pytest.approx(law[held + 1 :].sum())
        assert curve.site_fill_rate[total, site] == pytest.approx(law[:held].sum())


def test_a_congested_depot_needs_more_spares_than_its_mean_suggests():
    ample = split_spares([2, 2], 0.1, depot_time=1)
    congested = split_spares([2, 2], 0.1, depot_pipeline=count_distribution(4, 20))
    assert congested.backorders[0] == pytest.approx(ample.backorders[0])
    assert congested.first_meeting(risk=0.02) > ample.first_meeting(risk=0.02)


def test_hundreds_of_spares_are_all_placed_and_each_helps():
    rates = np.append(np.linspace(1, 10, 35), 0)
    curve = split_spares(rates, 0.3, depot_time=0.8)
    assert (curve.depot + curve.sites.sum(axis=1) == np.arange(len(curve.depot))).all()
    assert curve.backorders[0] == pytest.approx(rates.sum() * 1.1)
    assert (np.diff(curve.backorders) < 0).all()
    assert curve.sites[curve.first_meeting(fill_rate=0.999), -1] == 0


def test_sites_that_repair_everything_leave_the_depot_empty():
    curve = split_spares([3, 1], 1, depot_time=5, local_share=1, local_time=1, max_spares=9)
    assert not curve.depot.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shipping_time": [1, 2, 3]}, "each of the 2 sites"),
        ({"local_share": 20}, "from 0 to 1"),
        ({"depot_pipeline": [1.0]}, "exactly one"),
        ({"method": "metrik"}, 'Did you mean "metric"'),
        ({"depot_time": 1e4}, "limit"),
        ({"max_spares": 1}, "No split of up to 1 spares"),
    ],
)
def test_nonsense_is_refused(change, message):
    arguments = {"rates": [1, 2], "shipping_time": 1, "depot_time": 1} | change
    with pytest.raises(InputError, match=message):
        split_spares(**arguments).first_meeting(risk=0.01)
