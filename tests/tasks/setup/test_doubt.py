"""`init` is right or asks. The files in exports/ are invented, and their totals known."""

import json
import re
import shlex
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
import xlsxwriter

EXPORTS = Path(__file__).parent / "exports"
RIGHT = {
    "intervals_of_four_desks": {"queues": 4, "calls": 17_753},
    "blanks_beside_zeros": {"set_aside": 20},
    "overlapping_legs": {"calls": 140, "abandoned": 12, "busy_hours": 8.82},
    "transfer_keeps_its_id": {"calls": 152, "queues": 2, "busy_hours": 10.68},
    "manual_calls_are_outbound": {"calls": 64, "busy_hours": 4.26},
    "interval_ampm_only_at_end": {
        "calls": 1180,
        "busy_hours": 110.73,
        "first_arrival": "2025-03-10 08:00",
        "last_arrival": "2025-03-15 15:30",
    },
    "midnight_date_clock_and_load_stamp": {
        "calls": 60,
        "first_arrival": "2025-03-03",
        "last_arrival": "2025-03-23",
    },
    "midnight_date_clock_and_one_stamp": {
        "calls": 60,
        "first_arrival": "2025-03-03",
        "last_arrival": "2025-03-23",
    },
    "day_month_year_and_clock": {"calls": 40, "first_arrival": "2025-03-03 21:04:01"},
    "ticket_steps_over_days": {"calls": 30},
    "tickets_with_failure_mode": {"calls": 40},
    "minutes_column_not_offered": {"calls": 60, "busy_hours": 60 * 8.4 / 60},
    "failure_date_and_time_apart": {"failures": 60, "mean_hours_down": 251.7 / 60},
    "age_begin_end_rows": {"failures": 30, "mean_age_down": 2.00},
    "parts_fitted_and_removed": {"failures": 20},
    "repairs_year_month_day": {"failures": 50, "first_failure": "2024-01-18"},
    "outages_with_early_rows": {"failures": 1969},
}


@pytest.fixture
def init(command, tmp_path):
    def run(log, *args, zone="UTC", status=0):
        return command("init", log, "--timezone", zone, "--project", tmp_path, *args, status=status)

    return run


@pytest.fixture
def check(command, tmp_path):
    def run():
        settings = tmp_path / "watchbill.toml"
        text = settings.read_text().replace('# service_time = "?"', 'service_time = "6m"')
        settings.write_text(text)
        return command("check", "--project", tmp_path, "--format", "json")

    return run


def total(rows, column):
    return len(rows) if column == "queues" else sum(row[column] for row in rows)


def answers(said):
    """The arguments of each answer in a question, by its words."""
    return {text: shlex.split(flags) for text, flags in re.findall(r"  (If .*)\n    (--.*)", said)}


def answer_with(said, words):
    [flags] = [flags for text, flags in answers(said).items() if words in text]
    return flags


@pytest.mark.parametrize("name", RIGHT)
def test_an_awkward_file_gives_its_totals_with_no_question(init, check, name):
    init(EXPORTS / f"{name}.csv")
    done = check()
    for column, right in RIGHT[name].items():
        if isinstance(right, str):
            assert done.rows[0][column].replace("T", " ").startswith(right)
        else:
            assert total(done.rows, column) == pytest.approx(right, abs=0.006)
    assert "The keys go under" not in done.err


def test_two_ends_far_apart_make_a_question_whose_answer_gives_the_totals(init, check, tmp_path):
    log = EXPORTS / "two_ends_far_apart.csv"
    said = init(log, status=2).err
    assert "38.0 busy hours" in said and not list(tmp_path.iterdir())
    init(log, *answer_with(said, "135.9 busy hours"))
    assert check().rows[0]["busy_hours"] == pytest.approx(135.87, abs=0.005)


def test_days_with_blank_counts_are_named_and_not_learnt_from(init, check, new_folder, tmp_path):
    init(EXPORTS / "blanks_beside_zeros.csv")
    assert "missing data, on 2025-01-15, 2025-01-21." in check().err
    project = new_folder(source=(tmp_path / "watchbill.toml").read_text(), shifts="")
    days = project.history().days
    missing = [day for day, status in days.select("day", "status").rows() if status == "missing"]
    assert missing == [date(2025, 1, 15), date(2025, 1, 21)]


def test_a_question_says_when_its_totals_are_of_a_sample(init, monkeypatch):
    monkeypatch.setattr("tasks.setup.sample.SAMPLE_ROWS", 100)
    said = init(EXPORTS / "two_ends_far_apart.csv", status=2).err
    assert "The totals are of only 100 of the rows." in said


def test_columns_that_are_not_used_are_named(init, tmp_path):
    init(EXPORTS / "repairs_year_month_day.csv")
    assert "not used: Repair Minutes." in (tmp_path / "watchbill.toml").read_text()


def moment(n):
    """Twenty a day, from 08:00 to 18:00, at uneven steps."""
    return datetime(2025, 1, 13, 8) + timedelta(n // 20, 1790 * (n % 20) + n * n % 601)


def minutes(count):
    return timedelta(minutes=count)


def stop(n):
    return date(2025, 1, 1) + timedelta(n * n % 353)


# Each has its row for n from 0 to 199, and the words and totals of the right answer.
QUESTIONS = {
    "an agent with many tickets open at once": (
        lambda n: {
            "Ticket Opened": moment(n),
            "Closed": moment(n) + minutes(300 + n),
            "Agent": n % 3,
        },
        "does not say how long",
        {"calls": 200},
    ),
    "an unknown direction": (
        lambda n: {"Time": moment(n), "Talk s": 60 + n, "Leg": ("Inbound", "Campaign")[n % 4 == 0]},
        "never queued",
        {"calls": 150},
    ),
    "a ticket's rows weeks apart": (
        lambda n: {"Ticket": f"T{n // 2}", "Time": moment(41 * (n // 2) + 307 * (n % 2))},
        "changes to one call",
        {"calls": 100},
    ),
    "hold with no wait": (
        lambda n: {"Time": moment(n), "Talk s": 100 + n % 2 * 160, "Hold s": n % 2 * 72},
        "an agent is busy",
        {"busy_hours": 12},
    ),
    "a breakdown among other reasons": (
        lambda n: {"Date": stop(n), "Asset": n % 9, "Why": ("Breakdown", "Weather")[n % 4 > 0]},
        "only rows with Breakdown",
        {"failures": 50},
    ),
    "a flag of failure or survival": (
        lambda n: {"Asset": n, "Hours": 7 + n * n % 997, "Status": int(n % 5 == 0)},
        '0 in "Status" marks',
        {"failures": 40},
    ),
    "a time whose name is not known": (
        lambda n: {"Time": moment(n), "Talk s": 90, "Admin Time": 1 + n * n % 61 * (n % 5 or 9)},
        "more time spent",
        {"busy_hours": sum(91 + n * n % 61 * (n % 5 or 9) for n in range(200)) / 3600},
    ),
    "a job that collects the calls each day": (
        lambda n: {"Received": moment(n - n % 20 + n // 20) - minutes(600), "Seen": moment(n)},
        'comes in at "Seen"',
        {"calls": 200},
    ),
    "orders of kinds that are codes": (
        lambda n: {"Date": stop(n), "Asset": n % 9, "Order Type": ("Z1", "Z2")[n % 5 > 0]},
        "only rows with Z1",
        {"failures": 40},
    ),
    "a fault among other incidents": (
        lambda n: {"Date": stop(n), "Asset": n % 9, "Why": ("Mechanical", "Traffic")[n % 4 > 0]},
        "only rows with Mechanical",
        {"failures": 50},
    ),
    "cancelled orders": (
        lambda n: {"Date": stop(n), "Asset": n % 9, "Stage": ("Cancelled", "Done")[n % 10 > 0]},
        "rows with Cancelled",
        {"failures": 180},
    ),
    "upgrades among the reasons": (
        lambda n: {"Date": stop(n), "Asset": n % 9, "Reason": ("Upgrade", "Doors")[n % 5 > 0]},
        "rows with Upgrade",
        {"failures": 160},
    ),
    "busy lines that are given a length": (
        lambda n: {"Time": moment(n), "Talk s": 90, "Status": ("Busy", "Done")[n % 5 > 0]},
        "were not served",
        {"abandoned": 40, "busy_hours": 4},
    ),
    "a line of several machines": (
        lambda n: {"Failed": stop(n), "Line": f"L{n % 3}", "Place Code": f"P{n % 12}"},
        'named in "Place Code"',
        {"assets": 12},
    ),
}


def write(path, row):
    rows = [row(n) for n in range(200)]
    lines = [rows[0], *(map(str, cells.values()) for cells in rows)]
    path.write_text("".join(",".join(line) + "\n" for line in lines), encoding="utf-8")
    return path


@pytest.mark.parametrize("kind", QUESTIONS)
def test_a_doubt_is_a_question_and_the_right_reading_is_offered(init, check, tmp_path, kind):
    row, words, right = QUESTIONS[kind]
    log = write(tmp_path / "log.csv", row)
    init(log, *answer_with(init(log, status=2).err, words))
    done = check()
    assert {column: total(done.rows, column) for column in right} == pytest.approx(right)
    assert "The keys go under" not in done.err


UNASKED = {
    "calls in Portuguese": (
        lambda n: {
            "Data de Início": moment(n),
            "Espera (seg)": 30,
            "Duração (seg)": 90,
            "Situação": ("Abandonada", "Atendida")[n % 10 > 0],
        },
        {"calls": 200, "abandoned": 20},
    ),
    "failures in German": (
        lambda n: {"Datum Störung": stop(n), "ID Maschine": n % 9, "Kosten": 40 + n},
        {"failures": 200, "assets": 9},
    ),
    "hang-ups that are given a length": (
        lambda n: {"Time": moment(n), "Talk s": 90, "Abandoned": "YN"[n % 10 > 0]},
        {"abandoned": 20, "busy_hours": 4.5},
    ),
    "hang-ups under a name that does not say so": (
        lambda n: {"Time": moment(n), "Talk s": 90, "Calls": ("Abandoned", "Answered")[n % 10 > 0]},
        {"abandoned": 20, "busy_hours": 4.5},
    ),
    "a failure's time again in another zone": (
        lambda n: {"Failed": moment(9 * n), "Asset": n % 40, "Time": moment(9 * n) + minutes(360)},
        {"failures": 200, "repaired": 0},
    ),
    "a dispatch that is asked for first": (
        lambda n: {
            "Dispatch Request": moment(n),
            "Dispatched": moment(n) + minutes(6),
            "On Scene": moment(n) + minutes(15),
            "Cleared": moment(n) + minutes(36),
        },
        {"busy_hours": 100},
    ),
    "a zero that closes each asset's rows": (
        lambda n: {
            "System": n // 20,
            "Time": 1 + n % 20 * 90 + n * n % 83,
            "Event": int(n % 20 < 19),
        },
        {"failures": 190, "assets": 10},
    ),
    "an estimate is no time of repair": (
        lambda n: {"Failed": stop(n), "Asset": n % 9, "Estimated Repair": stop(n) + timedelta(2)},
        {"failures": 200, "repaired": 0},
    ),
}


@pytest.mark.parametrize("kind", UNASKED)
def test_a_log_with_one_reading_needs_no_question(init, check, tmp_path, kind):
    row, right = UNASKED[kind]
    init(write(tmp_path / "log.csv", row))
    rows = check().rows
    assert {column: total(rows, column) for column in right} == pytest.approx(right)


@pytest.mark.parametrize("indent", [None, 2])
def test_the_rows_may_be_a_list_within_a_json_object(init, check, tmp_path, indent):
    rows = [{"attributes": {"Received": str(moment(n)), "Talk s": 90}} for n in range(200)]
    answer = {"fields": [{"name": "Received"}], "result": {"features": rows}}
    (log := tmp_path / "log.json").write_text(json.dumps(answer, indent=indent))
    init(log)
    assert [(row["calls"], row["busy_hours"]) for row in check().rows] == [(200, 5)]


def test_sheets_that_are_not_read_are_named(init, tmp_path):
    times = [str(moment(n)) for n in range(99)]
    with xlsxwriter.Workbook(log := tmp_path / "log.xlsx") as book:
        book.add_worksheet("Calls").write_column(0, 0, ["Received", *times])
        book.add_worksheet("Nights").write_column(0, 0, ["Came In", times[0]])
    assert 'Only "Calls" is read, and not Nights.' in init(log).err


def test_work_that_would_be_done_at_night_may_be_in_utc(init, check, tmp_path):
    log = write(
        tmp_path / "log.csv", lambda n: {"Call Time": moment(n) - minutes(660), "Talk s": 99}
    )
    said = init(log, zone="Australia/Sydney", status=2).err
    init(log, *answer_with(said, "in UTC"), zone="Australia/Sydney")
    assert check().rows[0]["first_arrival"].replace("T", " ") == "2025-01-13 08:00:00"


REFUSALS = {
    "no AM or PM": lambda n: {"Call Time": f"{moment(n):%F %I:%M:%S}", "Talk s": 99},
    "same few minutes": lambda n: {"Call Time": f"{moment(n):%F} 02:10:{n % 60:02}", "Talk s": 99},
    "often days after": lambda n: {"Ticket Date": moment(n).date(), "Closed": moment(n + 50)},
    "even steps": lambda n: {"Date": date(2025, 1, 1) + timedelta(n // 4), "Machine": n % 4},
    "goes up and down": lambda n: {"Machine": n // 20, "Hours": 7 + n**3 % 997},
}


@pytest.mark.parametrize("words", REFUSALS)
def test_what_no_log_can_be_is_refused_unless_the_user_insists(init, tmp_path, words):
    log = write(tmp_path / "log.csv", REFUSALS[words])
    said = init(log, status=2).err
    assert words in said
    insisted = init(log, *shlex.split(re.search(r"add (--set .*)\.\s*$", said)[1]))
    assert words in insisted.err


@pytest.mark.parametrize(
    ("name", "mapping", "hours", "cure"),
    [
        (
            "two_ends_far_apart",
            'arrived = "Call Time"\nstarted = "Dispatch Time"\non_scene = "Arrive Time"\n'
            'ended = "First Cleared"',
            38.05,
            'set ended = "Closed Time"',
        ),
        (
            "intervals_of_four_desks",
            'date = "Date"\narrived = "Interval"\ncount = "Call Volume"\ninterval = "30m"\n'
            'duration = "Handle Time"',
            1385.44,
            'set split_by = "Product Line"',
        ),
    ],
)
def test_settings_written_by_hand_meet_the_same_tests_and_stay(
    new_folder, name, mapping, hours, cure
):
    project = new_folder(source=f'timezone = "UTC"\n[calls.desk]\nfiles = "log.csv"\n{mapping}\n')
    project.write("log.csv", (EXPORTS / f"{name}.csv").read_text())
    done = project.run("check", "--format", "json")
    assert cure in done.err and done.rows[0]["busy_hours"] == pytest.approx(hours, abs=0.01)
