from dataclasses import replace
from datetime import date

from tasks.roster.stored import WeekToRoster
from tasks.roster.tables import build_lines
from watchbill.settings import RosterRules
from watchbill.shifts import Shift


def people(planned, rules):
    return build_lines(planned, rules)["roster_line"].filter(weekday="Monday")["person"].to_list()


def test_people_move_down_a_line_each_week_and_the_step_between_rosters_is_checked():
    first = date(2024, 1, 1)
    planned = WeekToRoster(first, (Shift(360, 360, staff=3),), 0.0, first, {})
    rules = RosterRules(preset="eu", names=["A", "B", "C"], prefer=[])
    assert people(planned, rules) == ["A", "B", "C"]
    late_on_sunday = [*[None] * 6, Shift(6 * 1440 + 16 * 60, 360)]
    planned = replace(planned, week=date(2024, 1, 8), last_lines={"B": late_on_sunday})
    assert people(planned, rules) == ["C", "A", "B"]
    assert "for B (min_rest)" in build_lines(planned, rules)["roster_summary"]["note"][0]
    midweek = rules.model_copy(update={"first_week": date(2024, 1, 10)})
    assert people(planned, midweek) == ["A", "B", "C"]
