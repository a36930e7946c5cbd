from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks import clock
from tasks.ingest.numbers import Marks, parse_numbers, parse_seconds
from tasks.ingest.order import Evidence
from tasks.ingest.timestamps import parse_stamps
from watchbill.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
moments = st.datetimes(datetime(1971, 1, 1), datetime(2060, 1, 1)).map(
    lambda moment: moment.replace(microsecond=0, fold=0)
)
FORMATS = {
    "dmy": ["%d/%m/%Y %H:%M:%S", "%d.%m.%y %H:%M:%S", "%H:%M:%S %d-%m-%Y"],
    "mdy": ["%m/%d/%Y %I:%M:%S %p", "%m/%d/%y %H:%M:%S", "%H:%M:%S %m/%d/%Y"],
    "ymd": ["%y%m%d %H:%M:%S", "%y/%m/%d %H:%M:%S"],
}
PLAIN = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S", "%d %B %Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p"]


def local(texts, order=None, zone="Europe/Paris"):
    stamps = parse_stamps(pl.Series(texts, dtype=pl.String), order)
    return clock.resolve(stamps, zone)["local"].to_list()


@pytest.mark.parametrize(
    ("text", "order"),
    [
        ("2024-03-04T17:06:00", None),
        ("2024-03-04 17:06", None),
        ("2024-03-04T16:06:00Z", None),
        ("2024-03-04 16:06:00 UTC", None),
        ("2024-03-04T11:06:00-05:00", None),
        ("2024-03-04 21:36:00.000+0530", None),
        ("3/4/2024 5:06:00 PM", "mdy"),
        ("3/4/24 5:06\u202fp.m.", "mdy"),
        ("04/03/2024 17:06", "dmy"),
        ("4.3.24 17.06", "dmy"),
        ("240304 17:06:00", "ymd"),
        ("17:06:00 03/04/2024", "mdy"),
        ("4 March 2024 17:06", None),
        ("Monday, March 4th, 2024 at 5:06 PM", None),
        ("Mar  4 2024  5:06PM", None),
        ("2024 Mar 04 05:06:00 PM", None),
        ("04-MAR-24 05.06.00.000000 PM", None),
        ("04MAR2024:17:06:00", None),
        ("20240304170600", None),
        ("202403041706", None),
        ("1709568360", None),
        ("1709568360000", None),
        ("45355.7125", None),
        ("45355,7125", None),
    ],
)
def test_spellings_of_six_minutes_past_five_on_4_march_in_paris(text, order):
    assert local([text], order) == [datetime(2024, 3, 4, 17, 6)]


def test_fractions_of_a_second_are_kept():
    texts = ["2024-03-04 7:06:00.25", "2024-03-04 07:06:00,250", "2024-03-04T07:06:00.2500000"]
    assert local(texts) == [datetime(2024, 3, 4, 7, 6, 0, 250_000)] * 3


@pytest.mark.parametrize(
    "text", ["03/04/2024 10:00", "2024-02-30 10:00", "1900-01-01 00:00:00", "1970-01-01", "12", "x"]
)
def test_what_is_open_impossible_or_a_placeholder_is_not_read(text):
    assert local([text]) == [None]


@pytest.mark.parametrize("text", ["6:00:00", "06:00", "6:00 AM", "0.25", "1899-12-30 06:00:00"])
def test_a_time_with_no_date(text):
    assert parse_stamps(pl.Series([text]), None)["time"].to_list() == [timedelta(hours=6)]


@seeded
@given(st.data(), st.sampled_from(list(FORMATS)), st.lists(moments, min_size=1, max_size=8))
def test_any_moment_in_any_mix_of_formats_is_read_back(data, order, times):
    forms = st.sampled_from(FORMATS[order] + PLAIN)
    assert local([time.strftime(data.draw(forms)) for time in times], order) == times


@seeded
@given(
    st.sampled_from(list(FORMATS)), moments, st.lists(st.integers(0, 90), min_size=1, max_size=9)
)
def test_the_true_order_is_never_ruled_out(order, first, days):
    texts = [(first + timedelta(day)).strftime(FORMATS[order][0]) for day in days]
    assert order in Evidence().add(pl.Series(texts)).orders()


@seeded
@given(
    st.sampled_from(
        [
            ("Europe/Dublin", datetime(2024, 3, 31, 1, tzinfo=UTC)),
            ("Europe/Dublin", datetime(2024, 10, 27, 1, tzinfo=UTC)),
            ("America/Chicago", datetime(2021, 11, 7, 7, tzinfo=UTC)),
            ("Australia/Lord_Howe", datetime(2024, 4, 6, 15, tzinfo=UTC)),
        ]
    ),
    st.lists(st.tuples(st.integers(-7200, 7200), st.integers(0, 7200)), min_size=1, max_size=20),
)
def test_a_change_of_the_clocks_loses_no_call_and_gives_no_negative_length(change, calls):
    zone, moment = change

    def resolved(seconds):
        times = [(moment + timedelta(seconds=s)).astimezone(ZoneInfo(zone)) for s in seconds]
        return clock.resolve(parse_stamps(pl.Series([f"{t:%F %T}" for t in times]), None), zone)

    starts = resolved([start for start, _ in calls])
    found = clock.elapsed_s(starts, resolved([start + length for start, length in calls]))
    assert starts["first"].null_count() == 0
    for seconds, (_, length) in zip(found, calls, strict=True):
        # The wall clock cannot show which pass of a repeated hour was meant.
        assert seconds >= 0 and length - seconds in (0, 1800, 3600)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *(("90", "s"), ("1.5", "m"), ("1,5", "m"), ("0.025", "h"), ("90000", "ms"), ("1:30", "m")),
        *(("0:01:30", "h"), ("0 days 00:01:30", "s"), ("1m 30s", "h"), ("PT1M30S", "s")),
        ("1.5 min", "s"),
    ],
)
def test_spellings_of_ninety_seconds(text, unit):
    assert parse_seconds(pl.Series([text, None]), unit, True, "Talk").to_list() == [90, None]


def test_a_length_in_two_parts_needs_its_unit():
    with pytest.raises(InputError, match="minutes:seconds or hours:minutes"):
        parse_seconds(pl.Series(["1:30"]), "s", False, "Talk")


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1,234", "950"], [1234, 950]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1.234,5", "1 234,5"], [1234.5, 1234.5]),
        (["1,234,567", "1,234.5", "inf"], [1234567, 1234.5, None]),
    ],
)
def test_a_column_shows_its_decimal_mark(texts, numbers):
    assert parse_numbers(pl.Series(texts)).to_list() == numbers


@pytest.mark.parametrize(("texts", "mark"), [(["1,234", "2,500"], "."), (["1.234", "950"], ",")])
def test_a_mark_that_could_be_either_must_be_set(texts, mark):
    with pytest.raises(InputError, match="Set decimal_mark"):
        parse_numbers(pl.Series(texts))
    assert parse_numbers(pl.Series(texts), Marks(mark))[0] == 1234


def test_every_hour_of_a_twelve_hour_clock():
    form = "%m/%d/%Y %I:%M:%S %p"
    times = [datetime(year, 3, 4, hour, 5, 6) for year in (1969, 2024) for hour in range(24)]
    text = [time.strftime(form) for time in times]
    odd = ["3/4/2024 1:05:06 pm", "03/04/2024 13:05:06 PM", "03/04/2024 00:05:06 AM", None]
    found = parse_stamps(pl.Series(text + odd), "mdy")["local"].to_list()
    assert found == [*times, datetime(2024, 3, 4, 13, 5, 6), None, None, None]
