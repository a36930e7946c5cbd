"""A station with two engines always out, on 24-hour shifts: 336 hours a week, or 6 lines of 56."""

from dataclasses import replace
from datetime import date

from tasks.publish.sentences import roster_in_words
from tasks.publish.standing_words import line_cell
from tasks.roster.stored import CrewToCount, WeekToRoster
from tasks.roster.tables import build_lines
from watchbill.settings import RosterRules, ShiftRules
from watchbill.settings.crew import Crew
from watchbill.shifts import Shift

MONDAY = date(2024, 1, 1)
CREW = Crew(seats={"a": "captain", "b": ["fighter", "captain"], "c": "fighter"}, cover={"chief": 1})
SHIFTS = ShiftRules(slot="1h", lengths="24h", starts=["07:00"], breaks=[])
RULES = RosterRules(preset="us_fire", abstraction=0.2, prefer=[])
DAILY = tuple(Shift(day * 1440 + 420, 1440, staff=2) for day in range(7))


def test_lines_count_every_seat_and_the_cover():
    in_post = {"captain": 10, "fighter": 10, "chief": 3}
    planned = WeekToRoster(MONDAY, DAILY, 0.0, MONDAY, {}, CrewToCount(CREW, SHIFTS, in_post))
    [summary] = build_lines(planned, RULES)["roster_summary"].to_dicts()
    said = "\n".join(roster_in_words(summary | {"queue": "fire", "week_start": MONDAY}))
    # A fifth are away: 6, 12 and 3 lines take 7.5, 15 and 3.75 people.
    assert "People to fill them: 27 (captain 8, fighter 15, chief 4)." in said
    assert "binds is fighter: you are 3 short" in said  # two captains stand in
    assert (summary["lines"], summary["binding_role"]) == (6, "fighter")
    other = replace(planned, crew=CrewToCount(Crew(seats=CREW.seats), SHIFTS, in_post))
    assert other.fingerprint(RULES) != planned.fingerprint(RULES)


def test_a_48_hour_shift_on_friday_leaves_no_weekend_off():
    planned = WeekToRoster(MONDAY, (Shift(4 * 1440 + 420, 2880),), 0.0, MONDAY, {})
    tables = build_lines(planned, RULES)
    cells = list(map(line_cell, tables["roster_line"].to_dicts()))
    assert cells == [*["off"] * 4, "07:00-07:00 48h", "continued", "off"]
    assert tables["roster_summary"]["weekends_off"][0] == 0
