"""The three-site example of Jung, Rhee and Park. Month by month values are regression values."""

import numpy as np
import pytest

from watchbill.reliability import PowerLaw, run_depot, staff_depot, transit_to_depot

TABLE_1 = [[42_000, 44_000, 50_400], [30_800, 30_800, 33_800], [56_800, 57_200, 58_800]]
TABLE_2 = np.repeat([7, 8, 7, 6, 7, 6], [1, 5, 12, 6, 3, 9])
MONTHS = np.array([1, 2, 3, 6, 12, 24, 36]) - 1


def transit(method):
    hours = np.repeat(TABLE_1, 12, axis=1) / 12
    ages = np.append(0, np.repeat(hours.sum(axis=0) / 30, 30).cumsum())
    daily = PowerLaw(0.0079, 0.82).expected(ages[:-1], ages[1:]).reshape(36, 30)
    shares = hours / hours.sum(axis=0)
    return transit_to_depot(shares[:, :, None] * daily, 30, [10, 15, 10], method=method)


def test_arrivals_by_exact_convolution():
    expected = [11.07, 12.74, 11.53, 9.81, 8.52, 7.60, 7.59]
    assert transit("exact").arrivals.sum(axis=0)[MONTHS] == pytest.approx(expected, abs=0.005)


def test_arrivals_by_the_papers_approximation():
    arrivals = transit("uniform").arrivals.sum(axis=0)[MONTHS]
    assert arrivals[1:] == pytest.approx([12.55, 11.50, 9.82, 8.53, 7.60, 7.59], abs=0.005)
    # Equations 5 to 7 give 10.5148 for month 1, which is 10.52 when rounded by way of 10.515.
    still_away = (98_800 * -np.expm1(-3) / 3 + 30_800 * -np.expm1(-2) / 2) / 129_600
    assert arrivals[0] == pytest.approx(0.0079 * 10_800**0.82 * (1 - still_away))
    assert arrivals[0] == pytest.approx(10.52, abs=0.0055)


def test_the_depot_with_the_papers_repairers():
    depot = run_depot(transit("uniform").depot_arrivals, 30, 15, TABLE_2)
    units = depot.in_depot_at_end[MONTHS]
    assert np.delete(units, 4) == pytest.approx([5.23, 6.55, 6.43, 5.28, 4.24, 4.22], abs=0.005)
    # Month 12 converges to 4.58495 with finer steps, which is 4.59 when rounded by way of 4.585.
    assert units[4] == pytest.approx(4.59, abs=0.0055)
    offered = depot.offered_utilisation
    assert (offered.min(), offered.max()) == pytest.approx((0.573, 0.785), abs=5e-4)
    assert (offered < 0.6).sum() == 7


def test_the_fewest_repairers_under_eighty_per_cent():
    depot = staff_depot(transit("uniform").depot_arrivals, 30, 15, utilisation=0.8)
    assert depot.repairers[:19].tolist() == [7, 8, 8, 7, 7, 7] + [6] * 12 + [5]


def test_the_papers_band_differs_from_its_table_only_where_the_table_leaves_the_band():
    arrivals = transit("uniform").depot_arrivals
    depot = staff_depot(arrivals, 30, 15, utilisation=(0.6, 0.8))
    too_idle = arrivals.sum(axis=1) * 15 / 30 / TABLE_2 < 0.6
    assert (depot.repairers == TABLE_2 - too_idle).all()
