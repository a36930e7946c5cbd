from datetime import date

import pytest

from tasks.history.own_forecast import read_forecast
from watchbill.errors import InputError


def read(folder, text, queues=("desk",)):
    (folder / "finance.csv").write_text(text)
    rows = read_forecast(folder, "finance.csv", queues)
    return [(row.first, (row.stop - row.first).days, row.calls) for row in rows]


MONTHS = [(date(2027, 1, 1), 31, 1200), (date(2027, 2, 1), 28, 900)]
WEEKS = [(date(2027, 1, 4), 7, 1200), (date(2027, 1, 11), 7, 900)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("month,calls\n2027-01,1200\n2027-02,900", MONTHS),
        ('Month,Forecast\nJan 2027,"1,200"\nFeb 2027,900\nTotal,"2,100"', MONTHS),
        ("month;calls\nJan-27;1.200\nFeb-27;900", MONTHS),
        ("month;calls\n2027-01;5.200", [(date(2027, 1, 1), 31, 5200)]),
        ("date,calls\n2027-01-01,1200\n2027-02-01,900", MONTHS),
        ("date,calls\n2027-01-31,1200\n2027-02-28,900", MONTHS),
        ("month,calls\n01/01/2027,1200\n01/02/2027,900", MONTHS),
        ("month,calls\n01/01/2027,1200\n02/01/2027,900", MONTHS),
        ("week,calls\n2027-W01,1200\n2027-W02,900", WEEKS),
        ("date,calls\n04/01/2027,1200\n11/01/2027,900", WEEKS),
        ("week_start,calls\n2027-01-04 00:00:00,1200\n2027-01-11 00:00:00,900.0", WEEKS),
        ("day,calls\n2027-01-04,0", [(date(2027, 1, 4), 1, 0)]),
        (
            "day,date,calls\nMon,2027-01-04,5\nTue,2027-01-05,6",
            [(date(2027, 1, 4 + n), 1, 5 + n) for n in (0, 1)],
        ),
    ],
)
def test_days_weeks_and_months_are_read_as_people_write_them(tmp_path, text, expected):
    assert read(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("month,calls\n2027-01,5\n2027-02,many", 'line 3: "many" is not a number'),
        ("month,calls\n2027-01,-5", 'line 2: "-5" is not a number'),
        ("month,calls\n2027-01,5\n2027-02,", "line 3: the calls is empty"),
        ("month,calls\n2027-01,5\n2027-13,5", 'line 3: "2027-13" is not a date'),
        ("month,calls\n2027-01,5\n2027-01,6", "line 3: it covers days that line 2"),
        ("week,calls\n2027-01-04,5\n2027-01-05,6", "line 3: it covers days that line 2"),
        ("date,calls\n01/01/2027,5\n01/02/2027,6", "line 3: .* day or the month first"),
        ("date,calls\n2027-01-04,5", "whether a row is a day, a week or a month"),
        ("month,budget\n2027-01,5", "no column for the calls"),
        ("day,calls\nJan-27,5\nFeb-27,5", 'line 2: "Jan-27" is a month'),
        ("month,calls\n2027-01-26,5", "line 2: .* only calendar months"),
        ("month,calls\n2027.1,5", 'line 2: "2027.1" is not a date'),
        ("month,calls\n", "no rows"),
        ("week,calls\n2027-01-04,1e9", "line 2: that is 142,857,143 calls a day, over the limit"),
        ("month,calls,queue\n2027-01,5,dsek", 'line 2: there is no queue "dsek"'),
    ],
)
def test_a_bad_file_is_refused_by_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"^finance.csv: .*{message}"):
        read(tmp_path, text)


def test_with_several_queues_a_row_must_name_its_own(tmp_path):
    queues = ("desk/North", "desk/South")
    with pytest.raises(InputError, match="line 2: it names no queue"):
        read(tmp_path, "month,calls\n2027-01,5", queues)
    assert (
        len(read(tmp_path, "month,calls,queue\n2027-01,5,north\n2027-01,6,desk/South", queues)) == 2
    )


def with_forecast(new_folder, calls):
    """About 670 calls of 30 minutes a week, and a forecast for a much later week."""
    project = new_folder('[outlook]\nforecast = "finance.csv"')
    project.write_log("calls.csv", project.generate(3))
    project.write("finance.csv", f"week,calls\n2024-06-03,{calls}")
    return project


@pytest.mark.parametrize(
    ("calls", "status", "said"),
    [(700, 0, None), (67_000, 0, "times the calls"), (5e6, 2, "servers busy"), (1e9, 2, "a day")],
)
def test_check_holds_a_forecast_against_the_log(new_folder, calls, status, said):
    found = with_forecast(new_folder, calls).run("check", status=status).err
    assert ("finance.csv: line 2" in found) == bool(said) and (said or "") in found


def test_a_later_week_past_the_limit_is_refused_before_any_shift_is_solved(new_folder):
    with pytest.raises(InputError, match=r"week of 2024-06-03 .* Check forecast and adjust"):
        with_forecast(new_folder, 5e6).plan()
