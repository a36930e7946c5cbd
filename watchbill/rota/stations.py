"""Sends each unit of the rota to one of its shift's stations, and people to their own if it can."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import scipy  # which loads each of its parts on first use

from watchbill.rota.choices import PostsByDay
from watchbill.rota.graph import FIRST_DUTY
from watchbill.rota.instance import Lines, RotaInstance, StationsByShift
from watchbill.rota.people import Post
from watchbill.week import Floats

_STAYS = 100  # for keeping a published station, where one person at their own earns 1
_BONUS = 2.0  # for a shift with a place at one's own station: twice any other preference


def with_stations(
    lines: Lines,
    before: Lines,
    offered: StationsByShift,
    homes: Mapping[str, str | None],
    settled: Container[date],
    listed: Container[str],
) -> Lines:
    """The lines with a station on each post that is a unit's.

    A unit keeps its station from the lines `before` while the shift has a place there, and on the
    `settled` days as long as the station is `listed`. `homes` has each person's own station.
    """
    units: dict[tuple, dict[object, list[str]]] = defaultdict(lambda: defaultdict(list))
    placed = {
        name: {day: replace(post, station=None) for day, post in line.items()}
        for name, line in lines.items()
    }
    for name, line in sorted(placed.items()):
        for post in line.values():
            if post.unit or not post.seat:  # cover and spare people are in no unit
                units[post.shift][post.unit or name].append(name)
    for shift, by_unit in units.items():
        day, crews = shift[0].date(), list(by_unit.values())
        had = [_station_before(crew, day, shift, before) for crew in crews]
        had = [station if station in listed else None for station in had]
        places = _places(list(_offered_to(shift, offered)), had, len(crews), day in settled)
        gain = np.array(
            [
                [
                    _STAYS * (old == place) + sum(homes.get(name) == place for name in crew)
                    for place in places
                ]
                for crew, old in zip(crews, had, strict=True)
            ]
        ).reshape(len(crews), len(places))
        sent = dict(zip(*scipy.optimize.linear_sum_assignment(gain, maximize=True), strict=True))
        for number, crew in enumerate(crews):
            # A unit beyond the plan's goes to its own station.
            own = next(filter(None, map(homes.get, crew)), None)
            station = places[sent[number]] if number in sent else had[number] or own
            for name in crew:
                placed[name][day] = replace(placed[name][day], station=station)
    return placed


def _station_before(crew: list[str], day: date, shift: tuple, before: Lines) -> str | None:
    """The station at which any of a crew was published for this shift, or for most of its hours."""
    for name in crew:
        old = before.get(name, {}).get(day)
        if old and old.station and 2 * _overlap(old.shift, shift) > old.end - old.start:
            return old.station
    return None


def _offered_to(shift: tuple, offered: StationsByShift) -> Sequence[str]:
    """A shift's stations. One that the plan lacks, such as a team's, takes the most alike's."""
    if shift in offered or not offered:
        return offered.get(shift, ())
    alike = max(offered, key=lambda other: _overlap(other, shift))
    return offered[alike] if _overlap(alike, shift) else ()


def _overlap(one: tuple, other: tuple) -> timedelta:
    (start, end, queue), (other_start, other_end, other_queue) = one, other
    shared = min(end, other_end) - max(start, other_start)
    return max(shared, timedelta()) if queue == other_queue else timedelta()


def _places(offered: list[str], had: list[str | None], units: int, is_settled: bool) -> list[str]:
    """A place for each of so many units: those that they had, then the most needed others."""
    held = Counter(filter(None, had))
    if not is_settled:  # with too few units, the places that matter least are given up
        held &= Counter(offered[:units])
    left = held.copy()
    others = []
    for place in offered:
        left[place] -= 1
        if left[place] < 0:
            others.append(place)
    return [*held.elements(), *others][:units]


def station_bonus(instance: RotaInstance, posts: PostsByDay, lines: Lines) -> Floats:
    """What each [person, day, option] earns for having a place at the person's own station.

    A place counts if the person has it in `lines`, or if none of their station's people does.
    """
    taken: Counter[tuple[Post, str | None]] = Counter()
    holds = set()
    for person in instance.people:
        for post in lines[person.name].values():
            if taken[post, person.station] < instance.stations.get(post.shift, ()).count(
                person.station
            ):
                taken[post, person.station] += 1
                holds.add((person.name, post))
    bonus = np.zeros((len(instance.people), len(posts), FIRST_DUTY + max(map(len, posts))))
    for person, persons_bonus in zip(instance.people, bonus, strict=True):
        for days_posts, days_bonus in zip(posts, persons_bonus, strict=True):
            for option, post in enumerate(days_posts, FIRST_DUTY):
                places = instance.stations.get(post.shift, ()).count(person.station)
                if (person.name, post) in holds:
                    days_bonus[option] = _BONUS
                elif places > taken[post, person.station]:
                    days_bonus[option] = 0.9 * _BONUS  # so that nobody gives one up for another
    return bonus
