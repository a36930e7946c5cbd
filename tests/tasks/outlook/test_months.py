"""The budget by month, in cases small enough to check on paper."""

from datetime import date

import numpy as np

from tasks.outlook.months import day_weights, summed_by_month
from tasks.publish.outlook_words import months_in_all
from watchbill.settings import ShiftRules
from watchbill.shifts import Schedule, Shift


def test_a_month_gets_the_hours_of_its_own_working_days():
    monday = date(2014, 3, 31)
    # Ten people on Monday, and five from Tuesday to Friday: 80 + 4 * 40 hours.
    shifts = tuple(Shift(1440 * day + 540, 480, staff=5 if day else 10) for day in range(5))
    hours, _ = Schedule(shifts, ShiftRules()).by_weekday()
    weights = day_weights(monday, 1, hours, closed=())
    assert summed_by_month(monday, np.array([240.0]), 1, weights).tolist() == [80, 160]
    weights = day_weights(monday, 1, hours, closed={monday})
    assert summed_by_month(monday, np.array([160.0]), 1, weights).tolist() == [0, 160]


def test_a_centres_budget_adds_up_its_groups_only_if_all_are_priced():
    month = {"month": date(2014, 4, 1), "days": 30}
    blank = month | dict.fromkeys(["calls", "paid_hours", "people", "cost", "currency"])
    queue = blank | {"queue": "calls/billing", "calls": 900}
    junior = blank | {"queue": "junior", "paid_hours": 100, "people": 1}
    senior = blank | {
        "queue": "senior",
        "paid_hours": 300,
        "people": 2,
        "cost": 9000,
        "currency": "EUR",
    }
    [total] = months_in_all([queue, junior | {"cost": 2000, "currency": "EUR"}, senior])
    assert total == month | {
        "calls": 900,
        "paid_hours": 400,
        "people": 3,
        "cost": 11000,
        "currency": "EUR",
    }
    [total] = months_in_all([queue, junior, senior])
    assert (total["paid_hours"], total["cost"]) == (400, None)
