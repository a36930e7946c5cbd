import numpy as np
import pytest

from watchbill.demand import (
    live_incidents,
    square_root_staffing,
    square_root_z,
    whole_staff,
    workload_profile,
)
from watchbill.errors import InputError


def test_square_root_z_reference_values():
    expected = [2.374888, 1.739836, 1.420187, 1.061516, 0.506054]
    assert square_root_z([0.01, 0.05, 0.1, 0.2, 0.5]) == pytest.approx(expected, abs=5e-7)


def test_square_root_staffing_on_paper_and_without_calls():
    assert square_root_staffing([9, 9, 0], [9, 16, 0], 2).tolist() == [15.5, 17.5, 0]


@pytest.mark.parametrize(
    ("servers", "shrinkage", "people"), [(21, 0.3, 30), (7, 0.3, 10), (0, 0.3, 0), (4.001, 0, 5)]
)
def test_shrinkage_edges(servers, shrinkage, people):
    assert whole_staff(servers, shrinkage) == people


def test_shrinkage_against_whole_number_arithmetic():
    servers = np.arange(10_001)
    for percent in range(91):
        assert (whole_staff(servers, percent / 100) == -(-100 * servers // (100 - percent))).all()


def test_edleston_and_bartletts_live_incidents():
    live = live_incidents([2.01, 2.43, 2.75, 3.33, 3.75, 4.51, 4.91, 5.08], 3)
    assert live[2:] == pytest.approx([7.19, 8.51, 9.83, 11.59, 13.17, 14.50])


def test_edleston_and_bartletts_officers():
    people = workload_profile([5.01, 5.94, 7.19], custody=[2, 2, 0], crewing=1.5)
    assert people == pytest.approx([10.51, 11.91, 10.79], abs=0.01)


def test_planned_work_is_crewed_too():
    assert workload_profile(1, custody=2, extra=3, crewing=2) == 12


@pytest.mark.parametrize(
    ("steps", "expected"), [(0, [0, 0, 0]), (2.5, [2, 1, 2]), (4, [2, 2, 4])], ids=str
)
def test_an_incident_wraps_round_the_cycle_and_a_part_step_counts_in_part(steps, expected):
    assert live_incidents([0, 0, 2], steps) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: square_root_z(0), "probability"),
        (lambda: square_root_z(np.nan), "probability"),
        (lambda: square_root_staffing(1, -1, 1), "variance"),
        (lambda: square_root_staffing(1, 1, np.nan), "z must"),
        (lambda: whole_staff(1, 1), "shrinkage"),
        (lambda: whole_staff(np.nan), "servers"),
        (lambda: live_incidents([1], -1), "resolution"),
        (lambda: workload_profile(1, crewing=0), "crewing"),
    ],
)
def test_nonsense_is_refused_by_name(call, named):
    with pytest.raises(InputError, match=named):
        call()
