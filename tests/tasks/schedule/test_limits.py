"""Defaults follow the standard and the size of a service, and a limit that decides is named."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from flows.runtime.stage import timed
from flows.steps.week import plan_week
from tasks.publish.sentences import limit_in_words
from tasks.schedule.pending import PendingWeek
from tasks.schedule.standing_record import StandingRecord
from watchbill.plans.vocabulary import GENERAL
from watchbill.plans.worst_slot import most_late
from watchbill.standing.options import patterns_of
from watchbill.standing.state import StandingWeek

CENTRE = """timezone = "UTC"
[calls.centre]
files = "logs/*.csv"
arrived = "Hour"
count = "Calls"
interval = "1h"
service_time = "4m"
[service]
delayed_share = 0.2
within = "20s"
calibrate = false
"""
SHIFTS = """[shifts]
slot = "1h"
lengths = ["4h", "6h", "8h"]
breaks = []
open = [{ days = "Mon-Fri", hours = "07:00-22:00" }]
"""


@pytest.fixture(scope="module")
def centre(new_folder):
    """Weekday calls with three peaks, of up to 110 erlangs."""
    project, random = new_folder("", CENTRE, SHIFTS), np.random.default_rng(0)
    by_hour = [0] * 7 + [2, 7, 14, 16, 12, 8, 11, 15, 13, 8, 6, 9, 7, 3, 1] + [0] * 2
    hours = [datetime(2024, 1, 1) + timedelta(hours=n) for n in range(4 * 168)]
    rows = [
        {"Hour": hour, "Calls": random.poisson(100 * by_hour[hour.hour] * (hour.weekday() < 5))}
        for hour in hours
    ]
    project.write_log("calls.csv", rows)
    return project


def planned(project, more="", before=None):
    """The summary, the tables, and the standing schedule's state if there is one."""
    week = before and before.week + timedelta(7)
    history = project.configure(more, CENTRE, SHIFTS).history(week)
    pending = PendingWeek(history, {"recommended": ""}, standing=StandingRecord(before))
    results = timed(plan_week, pending).outcome
    if isinstance(results, Exception):
        raise results
    assert "worst_slot_held" not in [check.check_name for check in results.checks if check.message]
    [part] = results.parts
    summary = part.tables["plan_summary"].filter(plan="recommended").row(0, named=True)
    return summary, part.tables, part.carried and StandingWeek.from_json(part.carried)


@pytest.fixture(scope="module")
def free(centre):
    return planned(centre)


@pytest.fixture(scope="module")
def six_shifts(centre):
    return planned(centre, "[standing]\nmax_distinct = 6")


def test_the_default_worst_slot_follows_the_standard():
    assert [most_late(share) for share in (0.02, 0.1, 0.55)] == [0.5, 0.5, pytest.approx(0.75)]


@pytest.mark.long
def test_a_large_centre_gets_the_service_that_it_asked_for(free):
    summary, tables, _ = free
    assert 0.185 < summary["predicted_delayed_share"] <= 0.2
    assert tables["schedule_slot"]["delayed_share"].max() <= most_late(0.2)
    assert summary["worst_slot_p_delay"] > 0.6  # most wait a moment, and are still in time


@pytest.mark.long
def test_a_worst_slot_that_the_user_set_is_kept_and_priced(centre, free):
    summary, tables, _ = planned(centre, "worst_slot = 0.3")
    assert summary["worst_slot_p_delay"] <= 0.3 and summary["predicted_delayed_share"] < 0.15
    [limit] = tables["plan_limit"].to_dicts()
    lifted = planned(centre, "worst_slot = 1")[0]["paid_hours"]
    assert limit["hours"] == summary["paid_hours"] - lifted >= 0.03 * free[0]["paid_hours"]
    said = f"worst_slot = 0.3 under [service] adds {limit['hours']:g} paid hours a week"
    assert limit_in_words(limit, GENERAL).startswith(said)


@pytest.mark.long
def test_a_large_centres_standing_schedule_is_near_a_free_plan(centre, free):
    summary, _, state = planned(centre, "[standing]")
    assert summary["paid_hours"] <= 1.04 * free[0]["paid_hours"]
    assert 0.16 < summary["predicted_delayed_share"] <= 0.2
    assert len(patterns_of(state.term.shifts)) > 6
    later, tables, next_state = planned(centre, "[standing]", state)
    assert next_state.term == state.term and not next_state.review and later["standard_met"]
    assert tables["standing_summary"]["broken_rule"][0] is None


@pytest.mark.long
def test_six_shifts_that_the_user_set_are_kept_and_priced(six_shifts, free):
    summary, tables, _ = six_shifts
    limit = tables["plan_limit"].row(0, named=True)
    assert summary["distinct_shifts"] == 6
    assert (limit["setting"], limit["value"]) == ("standing.max_distinct", "6")
    over = summary["paid_hours"] - free[0]["paid_hours"]
    assert limit["hours"] == pytest.approx(over, abs=0.01 * summary["paid_hours"])


@pytest.mark.long
def test_six_shifts_of_the_last_release_stay_until_their_review(centre, six_shifts):
    state = six_shifts[2]
    settings = {k: v for k, v in state.term.settings.items() if k != "standing.max_distinct"}
    old = replace(state.term, starts=None, limits=None, settings=settings)
    _, tables, kept = planned(centre, "[standing]", replace(state, term=old))
    assert kept.term.shifts == old.shifts and not kept.review
    assert tables["plan_limit"]["setting"][0] == "standing.max_distinct"

    ended = replace(old, since=old.since - timedelta(weeks=13))
    _, tables, kept = planned(centre, "[standing]", replace(state, term=ended))
    assert kept.term.shifts == old.shifts and kept.review.term.since == kept.week + timedelta(14)
    summary = tables["standing_summary"].row(0, named=True)
    assert len(patterns_of(kept.review.term.shifts)) > 6
    assert summary["next_paid_hours"] < 0.985 * summary["paid_hours"]


@pytest.mark.parametrize(("floor", "settings"), [(1, []), (6, ["service.min_on_duty"])])
def test_a_small_service_is_told_what_its_floor_costs(new_folder, floor, settings):
    project = new_folder(f"[service]\nmin_on_duty = {floor}")
    project.write_log("calls.csv", project.generate(3))
    tables = project.plan()
    assert [row["setting"] for row in tables["plan_limit"].to_dicts()] == settings
    if settings:
        usual = project.configure().plan()["plan_summary"]["paid_hours"][0]
        over = tables["plan_summary"]["paid_hours"][0] - usual
        # Not exactly, as the other project's predictions are calibrated on its own staffing.
        assert tables["plan_limit"]["hours"][0] == pytest.approx(over, rel=0.1)
