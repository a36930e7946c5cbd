import numpy as np
import pytest

from watchbill.plans.capacity import Capacity, until_empty


def capacity(reserve=0.0, crewing=1.0, **more):
    return Capacity(np.ones(1, bool), np.full(1, reserve), np.full(1, crewing), **more)


@pytest.mark.parametrize(("units", "people"), [(21, 30), (7, 10), (8, 12), (0, 0)])
def test_shrinkage_of_30_per_cent(units, people):
    assert capacity(shrinkage=0.3).people(np.array([units])) == [people]


@pytest.mark.parametrize(
    "given", [{}, {"reserve": 1.5}, {"crewing": 1.5, "reserve": 0.3, "shrinkage": 0.15}]
)
def test_people_are_the_fewest_that_leave_the_units(given):
    own, units = capacity(**given), np.arange(1, 200)
    people = own.people(units)
    assert (own.units(people) >= units).all() and (own.units(people - 1) < units).all()


def test_the_last_staff_of_the_day_stay_on_also_over_the_end_of_the_week():
    is_open = np.array([False, True, True, False, True])
    assert list(until_empty(np.array([0, 3, 2, 0, 5]), is_open)) == [5, 3, 2, 2, 5]
