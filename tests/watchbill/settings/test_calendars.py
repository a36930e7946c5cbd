from datetime import date

import holidays
import pytest

from watchbill.errors import InputError
from watchbill.settings import History, parse_settings
from watchbill.settings.calendars import holiday_names, region_wanting


def test_every_region_that_the_library_lists_is_accepted_in_any_case():
    for country, regions in holidays.list_supported_countries(include_aliases=False).items():
        for region in regions:
            assert History(holidays=f"{country}-{region}".lower()).holidays


@pytest.mark.parametrize(
    ("calendar", "day"),
    [
        ("DE-Augsburg", date(2024, 8, 8)),
        ("GB-ENG", date(2024, 8, 26)),
        ("gb-england", date(2024, 4, 1)),
        ("NZ-South Canterbury", date(2024, 9, 23)),
    ],
)
def test_a_region_has_its_own_holidays(calendar, day):
    assert (
        day in holiday_names(calendar, [2024]).keys() - holiday_names(calendar[:2], [2024]).keys()
    )


def test_an_unknown_region_is_refused_with_the_nearest():
    with pytest.raises(InputError, match=r'no such region\. Did you mean "GB-England"'):
        parse_settings('history.holidays = "GB-Englnd"')


def test_only_a_country_that_needs_a_region_is_warned_of():
    assert all(map(region_wanting, ["GB", "UK", "AU", "CA", "CH", "DE", "ES", "IN"]))
    assert not any(map(region_wanting, [None, "GB-SCT", "IE", "IL", "NL", "FR", "US"]))


def test_check_and_the_gates_say_so(new_folder):
    from tasks.quality.history import check_history

    project = new_folder('[history]\nholidays = "GB"')
    project.write_log("calls.csv", project.generate(3))
    assert '"GB-ENG"' in project.run("check").err
    [row] = [r for r in check_history(project.history()) if r.check_name == "holidays_complete"]
    assert row.status == "warning" and '"GB-ENG"' in row.message
