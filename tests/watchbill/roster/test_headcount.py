"""Two people round the clock: 336 hours a week, which the rules spread over 9 lines."""

import pytest

from watchbill.roster.headcount import Employment


@pytest.mark.parametrize(("shrinkage", "abstraction"), [(0, 0.2), (0.2, 0), (0.2, 0.2), (0.1, 0.2)])
def test_leave_counts_once_however_it_is_given(shrinkage, abstraction):
    planned_hours = 336 / (1 - shrinkage)  # shrinkage is in the plan already
    assert Employment(40, 336 / 9, shrinkage, abstraction).people(planned_hours) == [12]


def test_the_busiest_day_takes_a_person_for_each_of_its_shifts():
    assert Employment(40).with_busiest_day(4224, 130).people(4224) == [130]
    assert Employment(40).with_busiest_day(4224, 100).people(4224) == [106]
    assert Employment(40, 32).with_busiest_day(4224, 130).people(4224) == [132]


def test_lines_that_are_longer_than_a_contract_save_nobody():
    assert Employment(40, 48).people(336) == [9]
    assert Employment(48, 48).people(336) == [7]
