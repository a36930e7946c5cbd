"""What the report says must hold for the service that was asked for."""

from datetime import datetime

import openpyxl
import pytest

from tasks.publish import sentences
from watchbill.plans.vocabulary import sends_units, vocabulary_for
from watchbill.settings import CallSource


@pytest.mark.long
def test_calls_sent_to_a_second_provider_are_not_said_to_wait(new_project):
    project = new_project("[service]\noverflow_share = 0.1", shifts='[shifts]\nstarts = "8h"')
    project.write_log("calls.csv", project.generate(weeks=3, per_hour=2))
    project.run("refresh")
    page = (project.root / "published" / "report.html").read_text(encoding="utf-8")
    text = page[page.index("<main>") : page.index("</main>")]
    assert "at most 10% of calls go to the second provider" in text
    assert "calls wait" not in text and "alls delayed" not in text
    summary = openpyxl.load_workbook(project.root / "published" / "plan.xlsx")["Summary"]
    assert (summary["E1"].value, summary["E2"].number_format) == ("Calls sent on", "0.0%")


@pytest.mark.parametrize(
    ("settings", "minutes", "said"),
    [
        (
            {},
            5,
            "service level of 85.0% within 10m, on all calls (target: 80%); 80% range 70.0% to",
        ),
        ({}, 180, "wait over 10m for someone to be free (allowed: 20%); 80% range 5.0% to 30.0%"),
        ({"on_scene": "There"}, 5, "15.0% of all calls wait over 10m for a free unit"),
        ({"service": {"within": "10m", "travel": "4m"}}, 60, "for a free unit"),
        ({"crew": {"seats": {"lead": ["paramedic"]}}}, 60, "for a free unit"),
    ],
)
def test_a_prediction_is_in_the_words_of_its_kind_of_service(settings, minutes, said):
    source = CallSource(files="*.csv", arrived="Received", ended="Cleared", **settings)
    words = vocabulary_for(sends_units(source), False, 60 * minutes)
    service = {
        "measure": "delayed",
        "predicted": 0.15,
        "allowed": 0.2,
        "within_s": 600,
        "priority": None,
    }
    plan = {"delayed_share_low": 0.05, "delayed_share_high": 0.3}
    assert said in sentences.prediction_in_words(service, plan, words)


def test_a_small_figure_is_not_shown_as_none():
    assert [sentences.rough(n) for n in (0.04, 0.4, 3, 1234.5678)] == ["0.04", "0.4", "3", "1,235"]


@pytest.mark.long
def test_a_refresh_says_how_last_weeks_plan_did(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path)
    project.write_log("february.csv", project.generate(1, datetime(2024, 1, 29), per_hour=7))
    said = project.run("refresh").out
    actual = project.value("SELECT actual_delayed_share FROM backtest")
    assert actual > 0.3 and f"the week of 2024-01-29 gave {actual:.1%}" in said
    assert "above its range" in said


def test_a_first_rota_says_that_it_plans_and_what_came_of_that(refreshed, tmp_path):
    project = refreshed.copy_to(tmp_path).configure("[staff]")
    project.write("staff.csv", "name,weekly_hours\nCrew 01,40\n")
    done = project.run("rota")
    assert "first runs a refresh" in done.err
    assert done.out.index("Predicted:") < done.out.index("Week of 29 January 2024")
