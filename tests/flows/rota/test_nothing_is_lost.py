"""Ordinary changes to files, settings and commands neither lose nor double anything."""

from datetime import datetime

import pytest

from tasks.rota.file_memory import FileShrank
from watchbill.errors import InputError

SPELLS = [f"Crew {n},2024-05-0{n},2024-05-09\n" for n in range(2, 9)]  # beyond the rota's end
SOURCE = """timezone = "Europe/Dublin"
[calls.ambulance]
files = "logs/*.csv"
arrived = "Received"
ended = "Cleared"
"""


def inside_notice(small, by_start):
    return {start: value for start, value in by_start.items() if start.date() < small.day(14)}


def test_a_leave_file_that_is_renamed_stops_the_rota_until_that_is_settled(small):
    before = small.shifts()
    (small.root / "leave.csv").rename(small.root / "holidays.csv")
    with pytest.raises(FileShrank, match="Days of leave that would be cancelled: 4"):
        small.extend()
    assert "leave.csv was read for the last rota" in small.run("check", status=2).err
    absent = ["--absent", "Crew 2", "--from", small.day(2)]
    assert "--accept-files" in small.rota(*absent, status=2).err
    assert small.shifts() == before and len(small.query("FROM rota_leave")) == 4
    small.configure(small.settings + 'leave = "holidays.csv"')
    small.extend()
    assert len(small.query("FROM rota_leave")) == 4


@pytest.fixture(scope="module")
def with_all_files(published, tmp_path_factory):
    small = published.copy_to(tmp_path_factory.mktemp("files"))
    small.configure(small.settings + 'requests = "requests.csv"\nworked = "worked.csv"')
    past = "Crew 2,2024-01-01,2024-01-02\nCrew 3,2024-01-01,2024-01-02\n" * 2
    small.write("leave.csv", small.leave + "".join(SPELLS) + past)
    small.write("requests.csv", "name,day,wants\nCrew 2,2024-04-04,off\n")
    small.write(
        "worked.csv", "name,shift_start,shift_end\nCrew 2,2024-03-11 07:00,2024-03-11 19:00\n"
    )
    small.extend()
    return small


@pytest.mark.parametrize(
    ("file", "lines", "problem"),
    [
        ("leave.csv", 1, "it is empty"),
        ("leave.csv", 4, "it has 3 of the 12 rows"),
        ("staff.csv", 9, None),
        ("requests.csv", 1, "it is empty"),
        ("worked.csv", 1, "it is empty"),
        ("leave.csv", 9, None),
    ],
)
def test_a_file_that_is_cut_short(with_all_files, tmp_path, file, lines, problem):
    """Two leavers in ten are ordinary, and so is deleting leave that is over."""
    from flows.rota import Rota

    small = with_all_files.copy_to(tmp_path)
    small.write(file, "".join((small.root / file).read_text().splitlines(True)[:lines]))
    trial = Rota(small.load(), dry_run=True)
    if problem:
        with pytest.raises(FileShrank, match=problem):
            trial.adopt(small.root / "published/plan.xlsx")
    else:
        assert "cancelled" not in str(trial.fill().edition.summary["note"])


def test_half_a_staff_list_is_followed_only_when_that_is_meant(small):
    small.write("staff.csv", "".join(small.staff.splitlines(True)[:6]))
    with pytest.raises(FileShrank, match="People who would leave the rota: 5"):
        small.extend()
    changes = small.rota("--accept-files", "--format", "json").rows
    assert {row["reason"] for row in changes} == {"staff list"}
    small.extend()
    assert small.value("SELECT people FROM rota_summary") == 5


def test_a_staff_list_with_its_names_written_another_way_makes_no_leavers(small):
    before = small.shifts()
    rows = "".join(f'"{number}, Crew",36\n' for number in range(2, 11))
    small.write("staff.csv", "name,weekly_hours\nCrew 1,36\n" + rows)
    with pytest.raises(FileShrank, match=r"names are gone\. People who would leave the rota: 9"):
        small.extend()
    assert small.shifts() == before


def test_a_change_between_a_rename_and_its_refresh_is_told_why_it_must_wait(small):
    small.configure(source=SOURCE)
    said = small.rota("--absent", "Crew 2", "--from", small.day(2), status=2).err
    assert "renamed" in said and "watchbill refresh" in said and "no rota" not in said


def test_leave_that_is_taken_out_is_named_and_leave_that_is_over_stays(small):
    small.write("leave.csv", small.leave + "Crew 2,2024-04-04,2024-04-05\n")
    small.extend(weeks_on=2)
    small.write("leave.csv", "name,from,to\nCrew 3,2024-04-11,2024-04-11\n")
    small.extend(weeks_on=2)
    assert "so are cancelled: Crew 2, 2." in small.note()
    small.rota("--absent", "Crew 4", "--from", small.day(7))  # which writes the week before again
    assert len(small.query("FROM rota_leave WHERE person = 'Crew 1'")) == 4


def test_everyone_who_is_named_is_absent(small):
    before, day = small.shifts(), small.day(3)
    names = [name for name, worked in before if worked == day][:2]
    asked = [word for name in names for word in ("--absent", name)]
    rows = small.rota(*asked, "--from", day, "--format", "json").rows
    assert {row["person"] for row in rows} == set(names)
    assert not any((name, day) in small.shifts() for name in names)
    takers = [(row["covered_by"], row["shift_start"][:10]) for row in rows if row["covered_by"]]
    assert len(set(takers)) == len(takers) == len(small.shifts().keys() - before.keys())


@pytest.mark.parametrize(
    ("args", "said"),
    [
        ("rota --absent A --from 2024-03-19 --absent B --from 2024-03-20", "--from is given 2"),
        ("rota --adopt a.xlsx --adopt=b.xlsx", "--adopt is given 2"),
        ("refresh --week 2024-03-19 --week 2024-03-26", "--week is given 2"),
        ("calc erlang-c --servers 1 --servers 2", "--servers is given 2"),
        ("roster --set roster.max_days_on=4 --set roster.max_days_on=5", "is set 2 times"),
        ("rota --history --dry-run", "--dry-run goes only with"),
        ("rota --fill --to 2024-03-19", "--to goes only with"),
        ("rota --undo --fill", "Give only one of --fill and --undo"),
        ("rota --swap A B", "Give the days of the swap"),
    ],
)
def test_no_option_is_dropped_without_a_word(published, args, said):
    assert said in published.run(*args.split(), status=2).err


def test_a_dry_run_of_no_change_shows_the_rota_as_it_did_in_the_last_release(published):
    shown = published.rota("--dry-run")
    assert shown.out == published.rota().out and "--dry-run has no effect" in shown.err


@pytest.mark.long
def test_a_source_that_is_renamed_keeps_its_shifts(small):
    before, places = small.shifts(), small.places()
    small.configure(source=SOURCE)
    assert "[calls.desk] is now [calls.ambulance]" in small.run("refresh").out
    assert small.places() == places and small.shifts() == before
    assert small.value("SELECT list(DISTINCT queue) FROM rota_shift") == ["ambulance"]


@pytest.mark.long
def test_a_new_name_with_other_logs_is_not_guessed_at(small):
    from flows.rota import Rota

    (small.root / "logs/a.csv").unlink()
    small.write_log("b.csv", small.generate(4, datetime(2024, 2, 19), per_hour=0.3, seed=1))
    small.configure(source=SOURCE)
    before, places = small.shifts(), small.places()
    assert "they would be needed twice" in small.run("refresh", status=2).err
    with pytest.raises(InputError, match="rota --restart"):
        Rota(small.load()).fill()
    assert small.shifts() == before
    small.rota("--restart")
    assert small.places() == places


@pytest.mark.long
def test_a_source_that_is_split_another_way_does_not_double_its_shifts(small):
    before, places = small.shifts(), small.places()
    for column in ("Kind", "Priority"):
        small.configure(f'split_by = "{column}"\n{small.settings}')
        small.run("refresh")
        assert inside_notice(small, small.places()) == inside_notice(small, places)
        assert all(small.shifts()[key] == before[key] for key in before if key[1] < small.day(14))
        later = "SELECT list(DISTINCT queue ORDER BY queue) FROM rota_shift WHERE day >= ?"
        queues = {"Kind": ["desk/Fall", "desk/Unwell"], "Priority": ["desk/1", "desk/2"]}
        assert small.value(later, small.day(14)) == queues[column]
        planned = "SELECT list(DISTINCT queue ORDER BY queue) FROM latest_plan_summary"
        assert small.value(planned) == queues[column]


def test_a_file_that_is_changed_and_changed_back_is_followed_both_times(small):
    small.write("leave.csv", small.leave + "Crew 2,2024-04-02,2024-04-05\n")
    small.rota("--absent", "Crew 3", "--from", small.day(1))
    small.write("leave.csv", small.leave)
    small.extend()
    assert not small.query("FROM rota_leave WHERE person = 'Crew 2'")
