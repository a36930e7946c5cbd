"""A queue's headlines stand beside what can be counted in its log."""

import re
from datetime import datetime

import pytest


def figure(pattern, text):
    return float(re.search(pattern, text)[1].replace(",", ""))


def test_the_calls_and_hours_of_a_plan_stand_beside_those_of_the_log(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    said, calls = project.run("refresh").out, project.generate(weeks=4)
    work = sum((call["Cleared"] - call["Received"]).total_seconds() for call in calls) / 3600
    assert figure(r"last 4 whole weeks had (\S+) calls a week\.\n", said) == round(len(calls) / 4)
    assert figure(r"are (\S+) hours of work", said) == pytest.approx(work / 4, rel=0.05)
    assert "Observed: not known, as the log has no waits" in said


@pytest.mark.long
def test_a_forecast_far_from_the_log_says_why(refreshed, tmp_path):
    adjust = "[outlook]\nweeks = 8\nadjust = [{ from = 2024-01-29, factor = 1.5 }]"
    said = refreshed.copy_to(tmp_path).configure(adjust).run("refresh").out
    for what in ("plan", "outlook"):
        more = figure(rf"The {what} expects (\d+)% more, because of your forecast or adjust", said)
        assert more == pytest.approx(50, abs=8)


@pytest.mark.long
def test_the_outlook_stands_beside_the_same_weeks_a_year_before(new_project):
    project = new_project("[outlook]\nweeks = 10")
    calls = project.generate(weeks=56, per_hour=1.5)
    project.write_log("log.csv", calls)
    then = [c for c in calls if datetime(2024, 1, 29) <= c["Received"] < datetime(2024, 4, 8)]
    said = project.run("refresh").out
    assert figure(r"the same weeks had (\S+) calls a week\.\n", said) == round(len(then) / 10)
