from datetime import date, timedelta

import pytest

from watchbill.settings import parse_settings
from watchbill.settings.calendars import holiday_names
from watchbill.settings.shifts import start_minutes

TWO_SOURCES = """
timezone = "Europe/Dublin"
service = { delayed_share = 0.2, within = "20s" }
calls.police = { files = "p.csv", arrived = "In", duration = "Took" }

[calls.fire]
files = ["a.csv", "b.csv"]
arrived = "TOC"
ended = "CD"
where = { Grade = 1 }
service.within = "1m"
"""


def test_the_documented_defaults():
    written = parse_settings("""
        history.weeks = 8
        [service]
        delayed_share = 0.10
        within = "0s"
        hold = "week"
        method = "square_root"
        min_on_duty = 1
        shrinkage = 0
        [shifts]
        slot = "30m"
        lengths = ["8h"]
        starts = "1h"
        breaks = [{ length = "30m", earliest = "3h", latest = "4h30m", paid = true }]
    """)
    assert written.model_dump() == parse_settings("").model_dump()


def test_a_source_overrides_single_keys_and_inherits_the_rest():
    calls = parse_settings(TWO_SOURCES).calls
    found = {name: (s.service.delayed_share, s.service.within.seconds) for name, s in calls.items()}
    assert found == {"fire": (0.2, 60), "police": (0.2, 20)}


def test_a_change_reaches_every_source():
    calls = parse_settings(TWO_SOURCES, {"service.within": "5m"}).calls
    assert [source.service.within for source in calls.values()] == [timedelta(minutes=5)] * 2


def test_one_value_stands_for_a_list_of_one():
    fire = parse_settings(TWO_SOURCES).calls["fire"]
    assert (fire.ended, fire.where) == (("CD",), {"Grade": ("1",)})


@pytest.mark.parametrize(
    ("starts", "hours"),
    [
        ('"12h"', range(0, 168, 12)),
        ('"08:00"', range(8, 168, 24)),
        ('["24:00", 06:00:00]', sorted([*range(0, 168, 24), *range(6, 168, 24)])),
        ('{ Mon-Tue = "12h", Sun = ["22:00"] }', [0, 12, 24, 36, 166]),
    ],
)
def test_starts(starts, hours):
    rules = parse_settings(f"shifts.starts = {starts}").shifts
    assert start_minutes(rules) == [60 * hour for hour in hours]


def test_holidays_by_country_and_region():
    assert date(2022, 3, 17) in holiday_names("ie", [2022])
    chavez_day = date(2022, 3, 31)
    assert chavez_day in holiday_names("US-CA", [2022]).keys() - holiday_names("US", [2022]).keys()
