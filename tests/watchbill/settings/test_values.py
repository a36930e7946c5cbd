from datetime import time, timedelta

import numpy as np
import pytest

from watchbill.errors import InputError
from watchbill.settings.values import (
    Period,
    duration_label,
    parse_clock,
    parse_days,
    parse_duration,
    parse_hours,
    period_minutes,
)


@pytest.mark.parametrize(
    ("parse", "text", "expected"),
    [
        (parse_duration, "90s", timedelta(seconds=90)),
        (parse_duration, " 4H 30 min", timedelta(minutes=270)),
        (parse_duration, "1.5h", timedelta(minutes=90)),
        (parse_duration, "2d", timedelta(days=2)),
        (parse_duration, 0, timedelta(0)),
        (parse_clock, "7:30", 450),
        (parse_clock, "24:00", 1440),
        (parse_clock, time(22, 15), 1335),
        (parse_days, "Sun-Tue", [0, 1, 6]),
        (parse_days, "monday, Wed.", [0, 2]),
        (parse_hours, "22:00-06:00", (1320, 480)),
        (parse_hours, "00:00 - 24:00", (0, 1440)),
    ],
)
def test_values_as_people_write_them(parse, text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize(
    ("parse", "texts"),
    [
        (parse_duration, [30, "4h30", "-5m", "", "8 months", "999999999d", True]),
        (parse_clock, ["24:01", "7:60", "730", "07:30:15"]),
        (parse_days, ["T", "Mon-Funday", ""]),
        (parse_hours, ["08:00", "8-18"]),
    ],
)
def test_a_value_that_would_be_a_guess_is_refused_with_an_example(parse, texts):
    for text in texts:
        with pytest.raises(InputError, match='Write it like "'):
            parse(text)


@pytest.mark.parametrize("label", ["0s", "20s", "1m30s", "4h30m", "48h"])
def test_a_duration_is_shown_as_it_was_written(label):
    assert duration_label(parse_duration(label)) == label


def test_sunday_night_runs_into_monday_morning():
    inside = period_minutes(Period(days="Sun", hours="22:00-06:00"))
    assert np.flatnonzero(inside).tolist() == [*range(360), *range(10_080 - 120, 10_080)]
