"""Hiring plans small enough to check on paper."""

import numpy as np

from watchbill.plans.hiring import plan_hiring


def test_leavers_go_at_the_yearly_rate():
    plan = plan_hiring(np.zeros(105, int), 100, 0.2, 12)
    assert plan.without_hiring[[0, 52, 104]].tolist() == [100, 80, 64]
    assert not plan.hire.any()


def test_a_lasting_rise_is_hired_for_a_lead_time_before():
    plan = plan_hiring(np.repeat([20, 25], 20), 20, 0, 12)
    assert np.flatnonzero(plan.hire).tolist() == [8]
    assert (plan.hire[8], plan.joining[20]) == (5, 5)
    assert plan.in_post.tolist() == [20] * 20 + [25] * 20


def test_nobody_joins_before_the_lead_time_or_for_a_short_peak():
    need = np.full(40, 22)
    need[30:32] = need[-2:] = 40
    plan = plan_hiring(need, 20, 0, 12)
    assert plan.in_post.tolist() == [20] * 12 + [22] * 28


def test_newcomers_leave_too_and_the_need_stays_covered():
    plan = plan_hiring(np.full(105, 200), 200, 0.3, 0)
    assert plan.in_post.min() == 200
    assert 142 <= plan.hire.sum() <= 148  # 200 people lose -ln(0.7) = 36 % a year, for two years
    assert np.diff(np.flatnonzero(plan.hire)).min() >= 4
