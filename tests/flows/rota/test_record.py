"""Swaps, the record of changes, past editions, and taking a change back."""

import getpass
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from flows.rota import Rota


def as_shifts(rows):
    """The rows that `--format json` prints, as `shifts` has them."""
    times = (
        (row["person"], *map(datetime.fromisoformat, (row["shift_start"], row["shift_end"])))
        for row in rows
    )
    return {(name, start.date()): (start, end) for name, start, end in times}


def test_a_swap_is_made_once_is_on_record_and_outlasts_a_refresh(small):
    before, swap = small.shifts(), small.lawful_swap(first_day=15)
    _, one, other, _, day = swap
    small.rota(*swap, "--by", "Duty officer")
    assert "That swap is already made: Duty officer" in small.rota(*swap, status=2).err
    small.write("leave.csv", small.leave + "Crew 1,2024-05-01,2024-05-01\n")
    small.extend()
    assert small.shifts()[other, day] == before[one, day] and (one, day) not in small.shifts()
    rows = [row for row in small.rota("--history", "--format", "json").rows if row["edition"] == 2]
    hours = "{:%H:%M}-{:%H:%M}".format(*before[one, day])
    assert {(r["person"], r["was"], r["becomes"], r["made_by"], r["reason"]) for r in rows} == {
        (one, hours, "off", "Duty officer", "swap"),
        (other, "off", hours, "Duty officer", "swap"),
    }


def test_a_swap_that_breaks_a_rule_is_refused_with_the_rule(published):
    before = published.shifts()
    one, day = next(key for key in before if published.day(8) <= key[1] <= published.day(11))
    swap = ["--swap", one, "Crew 1", "--on", day, "--dry-run", "--format", "json"]
    assert "leave" in [row["rule"] for row in published.rota(*swap, status=1).rows]


def test_each_change_has_its_reason_and_each_edition_can_be_shown_again(small):
    first = small.shifts()
    small.write("leave.csv", "name,from,to,kind\nCrew 1,2024-03-26,2024-04-06,surgery\n")
    small.extend()
    second, between = small.shifts(), datetime.now(ZoneInfo("Europe/Dublin")).replace(tzinfo=None)
    small.rota("--absent", "Crew 2", "--from", small.day(1), "--to", small.day(6))
    rows = small.query("SELECT DISTINCT edition, reason, made_by FROM rota_change ORDER BY ALL")
    user = getpass.getuser()
    assert [tuple(row.values()) for row in rows] == [(2, "leave", user), (3, "absence", user)]
    assert first != second != small.shifts()
    for asked, shifts in (
        (["--edition", 1], first),
        (["--as-of", between], second),
        (["--as-of", "2100-01-01"], small.shifts()),
    ):
        assert as_shifts(small.rota(*asked, "--format", "json").rows) == shifts
    assert small.rota("--edition", 1).out.count("away") == 4
    assert "The record runs from edition 1" in small.rota("--as-of", "2024-03-18", status=2).err


@pytest.mark.long
def test_the_last_change_by_hand_is_taken_back_once_even_after_a_refresh(small):
    assert "none to take back" in small.rota("--undo", status=2).err
    before, places = small.shifts(), small.places()
    absent = ["--absent", "Crew 2", "--from", small.day(8), "--to", small.day(12)]
    small.rota(*absent)
    assert "is as it was" in small.rota(*absent).out  # and so is not the last change
    record = small.query("FROM rota_change")
    small.extend(weeks_on=1)
    assert "takes back the absence" in small.rota("--undo").out
    assert before.items() <= small.shifts().items() and places.items() <= small.places().items()
    assert not small.query("FROM rota_leave WHERE person = 'Crew 2'")
    assert small.query("FROM rota_change")[: len(record)] == record
    assert "already taken back" in small.rota("--undo", status=2).err


@pytest.mark.long
def test_an_undo_says_who_is_then_absent_though_no_shift_moves(small):
    days = ["--from", "2024-06-03", "--to", "2024-06-04"]  # beyond the rota's end
    small.rota("--absent", "Crew 2", *days)
    said = small.rota("--undo", "--dry-run").out
    assert "Crew 2 is no longer absent: 2024-06-03, 2024-06-04." in said
    small.rota("--present", "Crew 2", "--from", "2024-06-04")
    said = small.rota("--undo", "--dry-run").out
    assert "takes back the return to work" in said and "Crew 2 is absent again: 2024-06-04." in said


def test_a_change_is_not_taken_back_over_a_later_one(small):
    swap = small.lawful_swap()
    small.rota(*swap)
    small.write("leave.csv", f"{small.leave}{swap[2]},{swap[4]},{swap[4]}\n")
    small.extend()
    before = small.shifts()
    assert "a refresh has since changed" in small.rota("--undo", status=2).err
    assert small.shifts() == before


def test_changes_at_the_same_moment_are_both_kept(small):
    rota, day = Rota(small.load()), small.day(2)
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda name: rota.absent([name], day, day), ["Crew 2", "Crew 3"]))
    away = small.value("SELECT list(person ORDER BY person) FROM rota_leave WHERE day = ?", day)
    assert away == ["Crew 2", "Crew 3"]


def test_a_change_that_could_not_be_published_says_that_it_is_kept(small):
    swap, blocked = small.lawful_swap(), small.root / "published/rota_shift/rota_shift.parquet"
    blocked.unlink()
    blocked.mkdir()
    assert "kept, as edition 2, so do not repeat it" in small.rota(*swap, status=1).err
    blocked.rmdir()
    said = small.rota(*swap, status=2).err
    assert "Publishing it now" in said and "already made" in said
    assert (swap[2], swap[4]) in small.shifts()
