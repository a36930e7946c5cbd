"""The people in post, set against those to employ. Each case can be checked on paper."""

import polars as pl

from tasks.budget.headcount import _other_counts, _people_in_post
from tasks.publish.report.summary.people import is_short
from watchbill.roster.headcount import Employment
from watchbill.settings.crew import Crew

CREW = Crew(seats={"lead": ["medic"], "second": ["emt", "medic"]})


def staff(count, roles=None, hours=40):
    return [{"roles": roles, "weekly_hours": hours}] * count


def counts(listed, terms, given=None):
    """The other counts by step, where each seat takes 400 hours a week."""
    return {row["step"]: row for row in _people_in_post(given, listed, terms, 400)}


def test_people_to_spare_in_one_role_do_not_hide_a_shortage_in_another():
    terms = Employment(40, crew=CREW)
    listed = counts(staff(6, "medic") + staff(20, "emt"), terms)
    for found in listed, counts([], terms, {"medic": 6, "emt": 20}):
        assert (found["in_post"]["people"], found["filled"]["people"]) == (26, 16)
        assert found["filled"]["note"] == "Short by role: medic 4."
    rows = [{"step": step, "change": row["people"] - 20} for step, row in listed.items()]
    assert is_short({"headcount": pl.DataFrame(rows)})


def test_nobody_is_short_where_others_may_take_the_seat():
    terms = Employment(40, crew=CREW)
    assert "filled" not in counts(staff(20, "medic"), terms)
    assert "filled" not in counts(staff(10, "emt; medic") + staff(10, "emt"), terms)


def test_the_headcount_is_also_given_on_the_contracts_that_people_have():
    found = counts(staff(10), Employment(48, 50))
    assert (found["contract"]["people"], found["in_post"]["people"]) == (10, 8.3)
    assert "contract" not in counts(staff(10), Employment(40, 50))


def test_short_lines_are_part_time_posts():
    terms = Employment(40, hours_a_line=20)
    unknown = ("people_for_lines", "outlook_first", "outlook_most", "todays_hours")
    [row] = _other_counts(dict.fromkeys(unknown) | {"hours_needed": 400}, terms, 20)
    assert (terms.people(400), row["step"], row["people"]) == ([20], "full_time", 10)
    assert counts(staff(20, hours=20), terms)["in_post"]["people"] == 20
    assert counts(staff(10), terms)["in_post"]["people"] == 10  # each can work only one line
