import itertools
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.rota_judge import eu_breaches
from watchbill.rota.build import build_rota
from watchbill.rota.check import Checker
from watchbill.rota.instance import open_places
from watchbill.rota.people import Person, days_from, is_night
from watchbill.rota.reasons import Cover

STRICT = {
    "preset": "eu",
    "min_days_on": 2,
    "min_days_off": 2,
    "max_days_on": 5,
    "max_weekly_hours": 48,
    "max_days_of_kind": {"night": 3},
    "forbidden": ["night then off then early"],
}


def crew(count, hours=40, **given):
    return [Person(f"P{n}", hours, **given) for n in range(count)]


def round_the_clock(cal, days, hours=(6, 14, 22)):
    return [cal.post(day, hour) for day in days for hour in hours]


def as_rows(lines):
    return [
        {"person": name, "shift_start": post.start, "shift_end": post.end}
        for name, line in lines.items()
        for post in line.values()
    ]


def next_instance(cal, instance, lines, people, weeks):
    """A week on, with two weeks' notice."""
    first = (instance.first - cal.monday).days + 7
    before = {p.name: instance.past_line(p) | lines[p.name] for p in instance.people}
    known = {name: cal.weeks(0, (instance.stop - cal.monday).days // 7) for name in before}
    fixed = {name: set(days_from(cal.day(first), cal.day(first + 14))) for name in before}
    places = round_the_clock(cal, range(first, first + 7 * weeks))
    made = cal.instance(
        people, places, first // 7 + weeks, first, known=known, last_rota=before, fixed=fixed
    )
    return replace(made, rules=instance.rules)


@pytest.fixture(scope="module")
def settled(cal):
    instance = cal.instance(crew(5), round_the_clock(cal, range(28)), weeks=4)
    return instance, build_rota(instance)


def test_five_people_cover_the_clock_fairly_and_the_same_way_each_time(cal, settled):
    instance, lines = settled
    assert not open_places(instance.places, lines) and not eu_breaches(as_rows(lines), cal.zone, {})
    shifts = [len(line) for line in lines.values()]
    nights = [sum(is_night(p, instance.rules) for p in line.values()) for line in lines.values()]
    assert np.ptp(shifts) <= 2 and np.ptp(nights) <= 2
    assert build_rota(instance) == lines


def test_a_week_on_nothing_that_was_published_changes(cal, settled):
    instance = next_instance(cal, *settled, crew(5), 4)
    lines = build_rota(instance)
    for name, line in settled[1].items():
        assert {day: post for day, post in lines[name].items() if day < cal.day(28)} == {
            day: post for day, post in line.items() if day >= cal.day(7)
        }
    assert not open_places(instance.places, lines)


def test_new_leave_inside_the_notice_opens_those_shifts_and_nothing_else(cal, settled):
    away = frozenset(days_from(cal.day(8), cal.day(13)))
    people = [replace(p, leave=away) if p.name == "P2" else p for p in crew(5)]
    instance = next_instance(cal, *settled, people, 3)
    lines = build_rota(instance)
    lost = [post for post in settled[1]["P2"].values() if {post.day, post.last_day} & away]
    assert lost and open_places(instance.places, lines) == Counter(lost)
    for name, line in lines.items():
        assert all(settled[1][name][day] == post for day, post in line.items() if day < cal.day(21))


def test_hours_follow_the_contracts_and_requests_are_granted(cal):
    wishes = {(cal.day(5), "off"): 1.0, (cal.day(9), "night"): 1.0}
    people = [*crew(3, 42), Person("half", 21, requests=wishes), Person("other half", 21)]
    lines = build_rota(cal.instance(people, round_the_clock(cal, range(28)), weeks=4))
    for person in people:
        assert 8 * len(lines[person.name]) == pytest.approx(4 * person.weekly_hours, abs=12)
    assert cal.day(5) not in lines["half"] and lines["half"][cal.day(9)].start.hour == 22


def test_whoever_worked_the_nights_before_gets_fewer_now(cal):
    before = {
        "P0": cal.line(*((day, 22) for day in range(-14, -2, 2))),
        "P1": cal.line(*((day, 8) for day in range(-14, -2, 2))),
    }
    places = [cal.post(day, hour) for day in range(0, 14, 2) for hour in (8, 22)]
    instance = cal.instance(
        crew(2), places, last_rota=before, known=dict.fromkeys(before, cal.weeks(-2, 0))
    )
    lines = build_rota(instance)
    assert sum(post.start.hour == 22 for post in lines["P0"].values()) <= 1


def test_no_wish_keeps_a_shift_open(cal):
    person = Person("A", 0, requests={(cal.day(2), "off"): 1000.0})
    assert build_rota(cal.instance([person], [cal.post(2, 8)]))["A"] == cal.line((2, 8))


def test_an_open_shift_says_why_and_what_would_fill_it(cal):
    people = [
        Person("A", 40),
        Person("B", 40, leave=frozenset([cal.day(1)])),
        Person("C", 40, max_nights=0),
    ]
    places = [cal.post(1, 22), cal.post(1, 22), cal.post(3, 8, 14), cal.post(4, 8, break_minutes=0)]
    instance = cal.instance(people, places)
    night, long, unbroken = Cover(instance, build_rota(instance)).vacancies()
    assert night.reason == (
        "Nobody can lawfully take it: 1 already at work that day, 1 away, 1 at their max_nights."
    )
    assert "max_nights" in night.cure and "max_shift" in long.cure and "breaks" in unbroken.cure


@pytest.mark.parametrize("seed", range(8))
def test_one_person_covers_as_many_as_brute_force_can(cal, seed):
    random = np.random.default_rng(seed)
    person = Person("A", 40, max_nights=2, leave=frozenset([cal.day(int(random.integers(7, 14)))]))
    days = [
        [cal.post(day, int(random.choice([6, 14, 22])), int(random.choice([8, 12])))]
        for day in range(7, 14)
    ]
    days[5].append(cal.post(12, 9))
    instance = cal.instance(
        [person], itertools.chain(*days), first=7, rules=STRICT if seed % 2 else None
    )
    checker = Checker(instance, person)
    lines = (
        {p.day: p for p in own if p} for own in itertools.product(*([None, *day] for day in days))
    )
    most = max(len(line) for line in lines if not checker.faults(line))
    found = build_rota(instance)["A"]
    assert len(found) == most and not checker.faults(found)


@pytest.mark.parametrize("seed", range(4))
def test_short_of_people_no_rule_gives_way_from_week_to_week(cal, seed):
    random, leave = np.random.default_rng(seed), {}
    people = crew(4)
    instance = cal.instance(
        people, round_the_clock(cal, range(21)), 3, rules=STRICT if seed % 2 else None
    )
    for _ in range(3):
        lines = build_rota(instance)
        whole = {p.name: instance.past_line(p) | lines[p.name] for p in people}
        assert not eu_breaches(as_rows(whole), cal.zone, leave)
        cover = Cover(instance, lines)
        later = [
            own for own in cover.vacancies() if own.post.day not in instance.fixed.get("P0", ())
        ]
        assert [own for own in later if own.could_cover] == []
        n, day = (
            random.integers(4),
            instance.first + (cal.day(9 + int(random.integers(9))) - cal.monday),
        )
        people = [replace(p, leave=p.leave | {day}) if p is people[n] else p for p in people]
        leave.setdefault(people[n].name, []).append((day, day))
        instance = next_instance(cal, instance, lines, people, 3)


def test_a_public_instance_gets_its_best_known_rota(shared_data, tmp_path):
    instance, root = shared_data / "shifts/named/Instance1.txt", Path(__file__).parents[3]
    rota = subprocess.check_output([sys.executable, "-m", "benchmarks.named", instance], cwd=root)
    (tmp_path / "rota.csv").write_bytes(rota)
    judge = [
        sys.executable,
        shared_data.parent / "tools/score_rota.py",
        instance,
        tmp_path / "rota.csv",
    ]
    assert subprocess.check_output(judge, text=True).strip() == '{"broken": [], "penalty": 607}'


def test_leave_that_cuts_a_run_of_one_kind_short_takes_no_other_shift(cal):
    line = cal.line((1, 6), (2, 6), (3, 14), (4, 14))
    person = Person("A", 40, leave=frozenset([cal.day(1)]))
    promised = {
        "last_rota": {"A": line},
        "known": {"A": cal.weeks(0, 1)},
        "fixed": {"A": set(days_from(cal.day(0), cal.day(7)))},
    }
    instance = cal.instance(
        [person], line.values(), 1, rules={"min_days_of_kind": {"early": 2}}, **promised
    )
    assert build_rota(instance)["A"] == cal.line((2, 6), (3, 14), (4, 14))


def test_only_the_first_run_of_a_kind_may_have_begun_unseen(cal):
    places = [cal.post(0, 14), cal.post(1, 22)]
    instance = cal.instance(crew(1), places, 1, rules={"min_days_of_kind": {"night": 2}})
    assert build_rota(instance)["P0"] == cal.line((0, 14))


def test_nobody_works_their_leave_back(cal):
    """There is work for 56 hours a week, so only the limit holds them to 40."""
    person = Person("A", 40, leave=frozenset(map(cal.day, range(7))))
    places = [cal.post(day, 8) for day in range(35)]
    instance = cal.instance([person], places, 5, rules={"preset": "eu", "mean_weekly_hours": 40})
    line = build_rota(instance)["A"]
    assert [sum(day < cal.day(7 * week) for day in line) for week in (1, 5)] == [0, 20]


def test_nobody_owes_the_hours_or_weekends_of_their_leave(cal):
    before = {"P0": {}, "P1": cal.line(*((day, 8) for day in range(-14, 0) if day % 7 != 2))}
    people = [Person("P0", 28, leave=frozenset(map(cal.day, range(-14, 0)))), Person("P1", 28)]
    known = dict.fromkeys(before, cal.weeks(-2, 0))
    places = [cal.post(day, 8) for day in range(28)]
    lines = build_rota(cal.instance(people, places, 4, last_rota=before, known=known))
    assert len(lines["P0"]) == len(lines["P1"]) == 14
    assert sum(day.weekday() >= 5 for day in lines["P0"]) == 4


def test_late_leave_costs_no_promised_shift_and_makes_room_for_no_other(cal):
    week = cal.line(*((day, 8) for day in range(5)))
    person = Person("A", 40, leave=frozenset([cal.day(5), cal.day(6)]))
    places = [*week.values(), *(cal.post(day, 8) for day in range(7, 14))]
    promised = {"last_rota": {"A": week}, "fixed": {"A": set(map(cal.day, range(7)))}}
    instance = cal.instance([person], places, rules={"mean_weekly_hours": 40}, **promised)
    line = build_rota(instance)["A"]
    # Twelve days without leave allow 68.6 hours.
    assert week.items() <= line.items() and len(line) == 8


def test_a_day_off_that_was_asked_for_follows_no_night(cal):
    people = [Person(f"P{n}", 34, requests={(cal.day(3 + 2 * n), "off"): 1.0}) for n in range(5)]
    places = [cal.post(day, hour, 12) for day in range(14) for hour in (7, 19)]
    lines = build_rota(cal.instance(people, places))
    for person in people:
        [(day, _)] = person.requests
        assert all(day not in (p.start.date(), p.end.date()) for p in lines[person.name].values())


def test_nights_that_start_in_the_evening_keep_to_max_days_of_kind(cal):
    places = [cal.post(day, 19, 12) for day in range(5)]
    instance = cal.instance(crew(1), places, rules={"max_days_of_kind": {"night": 3}})
    assert len(build_rota(instance)["P0"]) == 4
    # But five that were promised while a night was known by its start alone are kept.
    line = {post.day: post for post in places}
    promised = replace(instance, last_rota={"P0": line}, fixed={"P0": set(line)})
    assert len(build_rota(promised)["P0"]) == 4
    assert build_rota(replace(promised, old_kinds_stop=cal.day(14)))["P0"] == line


@pytest.mark.parametrize("seed", range(8))
def test_the_solver_and_the_checker_agree_on_leave_promises_and_what_was_worked(cal, seed):
    """`build_rota` raises if its rota breaks a rule, and no open post may be one that is lawful."""
    random = np.random.default_rng(seed)
    rules = {"preset": "eu", "mean_weekly_hours": 36, "reference_weeks": int(random.integers(1, 4))}
    places = [cal.post(day, hour, 12) for day in range(21) for hour in (7, 19)]
    first = cal.instance(crew(3), places, 3, rules=rules)
    lines, people = build_rota(first), []
    for person in first.people:
        since = -int(random.integers(1, 15))
        people.append(
            replace(
                person,
                leave=frozenset(cal.day(int(day)) for day in random.integers(-5, 21, 5)),
                worked=cal.line(*((day, 7) for day in range(since, -2, 2))),
                worked_covers=frozenset(map(cal.day, range(since, 0))),
            )
        )
    fixed = dict.fromkeys(lines, frozenset(map(cal.day, range(10))))
    instance = replace(first, people=people, last_rota=lines, fixed=fixed)
    vacancies = Cover(instance, build_rota(instance)).vacancies()
    assert vacancies and not any(v.could_cover for v in vacancies if v.post.day >= cal.day(10))
