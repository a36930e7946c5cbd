"""480 hours of units a week are 12 people a seat, and a supervisor's 168 hours are 5."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.history.known import read_headcounts
from tasks.outlook.people import people_columns
from tasks.publish.outlook_words import hiring_in_words
from tasks.schedule.pending import pending_week
from watchbill.errors import InputError
from watchbill.roster.headcount import employment_of

CREW = """
[crew]
seats = { lead = ["paramedic"], second = ["emt", "paramedic"] }
cover = { supervisor = 1 }
"""
SHIFTS = '[shifts]\nslot = "1h"\nlengths = ["12h"]\nstarts = ["07:00", "19:00"]\n breaks = []'
WEEKS = [date(2024, 1, 1) + timedelta(weeks=n) for n in range(6)]


@pytest.fixture
def folder(new_folder):
    return new_folder()


def in_post(folder, headcount, queues=("desk",), crew=CREW):
    outlook = f'[outlook]\nattrition = 0\nlead_time = "2w"\nheadcount = {headcount}'
    project = folder.configure(crew + outlook, shifts=SHIFTS).load()
    return read_headcounts(project, "desk", list(queues))


def outlook(folder, headcount):
    people, hours = in_post(folder, headcount)["desk"], np.full(6, 480.0)
    source = folder.load().settings.calls["desk"]
    terms = employment_of(source, None, "Monday")
    columns = people_columns(source, terms, WEEKS, (hours, hours - 80, hours + 80), people)
    weeks = pl.DataFrame({"target_week": WEEKS, **columns.weeks}).to_dicts()
    summary = columns.summary | {"headcount": 1, "lead_weeks": 2}
    return weeks, " ".join(hiring_in_words(summary, weeks))


def test_spare_people_of_one_role_do_not_hide_the_want_of_another(folder):
    weeks, said = outlook(folder, "{ Paramedic = 9, emt = 20, supervisor = 5 }")
    assert weeks[0]["people_by_role"] == "paramedic 12, emt 12, supervisor 5"
    assert [weeks[0][name] for name in ("people_low", "people", "people_high")] == [25, 29, 33]
    assert [week["spare_people"] for week in weeks] == [-3, -3, 8, 8, 8, 8]
    assert "binds is paramedic: you are 3 short in the week of 1 January 2024" in said
    assert "Start recruiting 3 (paramedic 3) in the week of 1 January 2024." in said


def test_one_number_counts_people_and_says_so(folder):
    weeks, said = outlook(folder, "27")
    assert (weeks[0]["spare_people"], weeks[0]["hire"]) == (-2, 2)
    assert "taken to be people, not crews" in said and "binds is paramedic" in said


def test_each_queue_may_have_a_table_or_a_number(folder):
    found = in_post(folder, "{ N = { emt = 2 }, S = 7 }", ["desk/N", "desk/S"])
    assert found == {"desk/N": {"paramedic": 0, "emt": 2, "supervisor": 0}, "desk/S": 7}


@pytest.mark.parametrize(
    ("headcount", "more", "message"),
    [
        ("{ nurse = 3 }", {}, 'no role "nurse".* "paramedic", "emt", "supervisor"'),
        ("{ emt = 3, EMT = 4 }", {}, "twice"),
        ("{ emt = 3 }", {"crew": ""}, r"no roles without \[crew\]"),
        ("{ emt = 3 }", {"queues": ["desk/N", "desk/S"]}, "cannot be the people of 2 queues"),
    ],
)
def test_a_table_that_fits_no_crew_is_refused(folder, headcount, more, message):
    with pytest.raises(InputError, match=message):
        in_post(folder, headcount, **more)


def test_a_new_crew_outdates_the_outlook_and_not_the_plan(folder):
    folder.write_log("calls.csv", folder.generate(2))
    before, after = (
        pending_week(folder.configure(f"{crew}[outlook]").load(), folder.history()).wanted
        for crew in ("", CREW)
    )
    assert before["recommended"] == after["recommended"]
    assert before["outlook"] != after["outlook"]
