from datetime import timedelta

import pytest

from watchbill import InputError
from watchbill.settings import parse_settings

SOURCES = 'timezone = "UTC"\n' + "".join(
    f'[calls.{name}]\nfiles = "x"\narrived = "a"\nended = "b"\n' for name in ("one", "two")
)


def test_a_source_overrides_the_section_and_a_key_the_preset():
    text = '[roster]\npreset = "eu"\n[calls.two.roster]\nmin_rest = "12h"'
    one, two = (source.roster for source in parse_settings(SOURCES + text).calls.values())
    assert (one.min_rest, two.min_rest) == (timedelta(hours=11), timedelta(hours=12))
    assert (two.weekly_rest, two.mean_weekly_hours) == (timedelta(hours=35), 48)
    assert two.break_after == timedelta(hours=6)


def test_only_a_source_with_the_section_is_rostered():
    calls = parse_settings(SOURCES + '[calls.two.roster]\npreset = "eu"').calls
    assert calls["one"].roster is None and calls["two"].roster


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ('min_rset = "11h"', 'Did you mean "min_rest"'),
        ('preset = "uk"', "It must be 'eu'"),
        ("min_rest = 11", "not a length of time"),
        ("min_days_on = 5\nmax_days_on = 4", "above max_days_on"),
        ('forbidden = ["nite then early"]', '"nite" is not in kinds'),
        ('forbidden = ["night, early"]', 'like "night then early"'),
        ('kinds = { a = "06:00-15:00", b = "14:00-22:00" }', "14:00 is both a and b"),
        ('names = ["A", "A"]', '"A" twice'),
        ("abstraction = 30", "0.9"),
        ("reference_weeks = 17", "Set mean_weekly_hours too"),
    ],
)
def test_faults_are_named(line, said):
    with pytest.raises(InputError, match=said):
        parse_settings(f"{SOURCES}[roster]\n{line}")
