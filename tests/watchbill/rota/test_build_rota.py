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
