"""A bad setting gets one short message with its name and the cure."""

import pytest

from watchbill.errors import InputError
from watchbill.settings import parse_settings

SOURCE = 'timezone = "UTC"\n[calls.fire]\nfiles = "a.csv"\narrived = "In"\n'
FIRE = SOURCE + 'duration = "Took"\n'
TOTALS = FIRE + 'count = "Calls"\ninterval = "30m"\n'


def breaks(*windows, more=""):
    rows = (f'{{ length = "1h", earliest = "{a}", latest = "{b}"{more} }}' for a, b in windows)
    return f"shifts.breaks = [{', '.join(rows)}]"


def classes(*rows):
    tables = ", ".join(f'{{ within = "9m", {row} }}' for row in rows)
    return f"service.priorities = [{tables}]"


CASES = [
    ("timezone = Europe/Dublin", "line 1", "quotes"),
    ('timezone = "Dublin"', "timezone", '"Europe/Dublin"'),
    ('timezon = "UTC"', "timezon", 'Did you mean "timezone"'),
    ('service.timezone = "UTC"', "timezone under [service]", "top of the file"),
    ("weeks = 8", "weeks", "under [history]"),
    ("service = 3", "service", "table"),
    ('week_starts = "M"', "week_starts", '"Mon"'),
    (FIRE.replace('timezone = "UTC"', ""), "timezone", "Add a line"),
    (FIRE.replace("arrived", "arived"), "arived under [calls.fire]", 'Did you mean "arrived"'),
    (FIRE.replace('files = "a.csv"', ""), "[calls.fire]", "Set files"),
    (FIRE.replace("fire", '"a/b"'), "a/b", "Rename"),
    (SOURCE, "[calls.fire]", "exactly one of ended"),
    (FIRE + 'ended = "Out"', "[calls.fire]", "exactly one of ended"),
    (FIRE + "where = { Unit = [] }", "Unit under [calls.fire.where]", "not be empty"),
    (FIRE + 'shifts.slots = "1h"', "slots under [calls.fire.shifts]", 'Did you mean "slot"'),
    (FIRE + "service.abandoned_share = 0.05", "abandoned_share", "service.patience"),
    (FIRE + classes('name = "all"'), "priorities", "Set priority"),
    (FIRE + 'workload.resolution = { type = "x", time = "1h" }', "resolution", "needs type"),
    (FIRE + 'count = "Calls"', "count", "interval"),
    (TOTALS + 'service.method = "p90"', "p90", "square_root"),
    (TOTALS + 'waited = "Wait"', "waited", "Remove it"),
    ("history.weeks = 1", "weeks under [history]", "2"),
    ('history.holidays = "Narnia"', "holidays under [history]", '"IE"'),
    ("history.fourier_order = true", "fourier_order", '"auto"'),
    ('history.exclude = ["31/10/2022"]', "exclude under [history]", "like 2025-03-31"),
    ("service.delayed_share = 10", "delayed_share under [service]", "Write 10 % as 0.10"),
    ("service.shrinkage = nan", "shrinkage under [service]", "0.10"),
    ("service.abstraction = 0.3", "abstraction", '"shrinkage"'),
    ("service.within = 20", "within under [service]", '"20s"'),
    ('service.method = "erlang"', "method under [service]", "erlang_c"),
    ('service.travel = "5m"', "travel", "Raise within"),
    ('service = { overflow_share = 0.2, within = "1m" }', "overflow_share", "Remove one"),
    (classes('name = "a"', 'name = "b"'), "priorities", "Only the last"),
    (classes('name = "a", values = 1', 'name = "b", values = "1"'), "priorities", "two classes"),
    (classes('name = "a", values = 1', 'name = "a"'), "priorities", "Rename"),
    ('workload.extra = { units = 1, days = "Mon", date = 2022-01-03 }', "extra", "not both"),
    ('shifts.slot = "7m"', "slot", '"15m"'),
    ('shifts.lengths = ["7h45m"]', "lengths", "shorter slot"),
    ('shifts.lengths = ["49h"]', "lengths", "48h"),
    ("shifts.lengths = [8]", "lengths under [shifts]", '"4h30m"'),
    ("shifts.lengths = []", "lengths under [shifts]", "not be empty"),
    ('shifts.lengths = ["4h"]', "breaks", "breaks = []"),
    ('shifts.starts = ["08:10"]', "starts: 08:10", "shorter slot"),
    ("shifts.starts = []", "starts", "list of times"),
    ('shifts.starts = { Weekend = "1h" }', "starts", '"Mon"'),
    ('shifts.open.hours = "08:10-18:00"', "open: 08:10", "shorter slot"),
    ('shifts.pay = { days = "Sun", rate = -1 }', "rate under [shifts.pay]", "greater than 0"),
    ("shifts.max_on_shift = 0", "max_on_shift under [shifts]", "1, not 0"),
    ("shifts.use_all_hours = true", "use_all_hours", "Set max_hours"),
    (breaks(("4h", "3h")), "breaks", "Swap"),
    (breaks(("3h10m", "4h")), "breaks", "shorter slot"),
    (breaks(("3h", "3h"), ("3h", "3h30m")), "breaks", "Move them apart"),
    (breaks(("3h", "4h"), more=', for_lengths = "9h"'), "for_lengths", "Add it there"),
    (breaks(("3h", "4h"), more=", payed = false"), "payed under [shifts.breaks]", '"paid"'),
]


@pytest.mark.parametrize(("text", "setting", "cure"), CASES, ids=[case[1] for case in CASES])
def test_the_message_names_the_setting_and_the_cure(text, setting, cure):
    with pytest.raises(InputError) as caught:
        parse_settings(text)
    message = str(caught.value)
    assert message.startswith("watchbill.toml")
    assert setting in message
    assert cure in message
    assert "\n" not in message


def test_a_bad_change_is_not_blamed_on_the_file():
    with pytest.raises(InputError, match=r"^the changed settings, within under \[service\]"):
        parse_settings(FIRE, {"service.within": "soon"})
