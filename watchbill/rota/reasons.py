"""Why a post has nobody, who could lawfully take it, and what would cure it."""

from collections import Counter
from dataclasses import dataclass

from watchbill.rota.brief import Brief, Lines, open_places
from watchbill.rota.check import Checker
from watchbill.rota.people import Line, Person, Post
from watchbill.rota.shares import contract_hours

_BUSY, _STAFF_LIST = "busy", ("days", "hours", "max_nights")
_WHY = {
    _BUSY: "already at work that day",
    "leave": "away",
    "days": "not available on that weekday",
    "hours": "not available at those hours",
    "overlap": "still at work from another shift",
    "max_nights": "at their max_nights",
}
_OF_THE_SHIFT = {
    "max_shift": (
        "The shift is longer than max_shift.",
        "Shorten it, or if your service may lawfully work it, raise max_shift under [roster].",
    ),
    "break_after": (
        "The shift has no break, and break_after asks for one.",
        "Give it one with breaks under [shifts], then run `watchbill rota --restart`.",
    ),
}


@dataclass(frozen=True)
class Vacancy:
    post: Post
    staff: int
    reason: str
    cure: str
    could_cover: tuple[str, ...]


class Cover:
    """Who could take one more shift, with nothing else changed."""

    def __init__(self, brief: Brief, lines: Lines) -> None:
        self._brief, self._lines = brief, lines
        self._checkers: dict[str, tuple[Checker, Counter[str]]] = {}

    def who_could(self, post: Post) -> tuple[str, ...]:
        return self._free(self._obstacles(post))

    def vacancies(self) -> list[Vacancy]:
        found = sorted(open_places(self._brief.places, self._lines).items())
        return [self._vacancy(post, staff) for post, staff in found]

    def _vacancy(self, post: Post, staff: int) -> Vacancy:
        obstacles = self._obstacles(post)
        if free := self._free(obstacles):
            reason = "Inside the notice, nobody is given it unasked."
            if any(post.day not in self._brief.fixed.get(name, ()) for name in free):
                reason = "Nobody has been given it yet."
            cure = "Ask someone who could cover it, or let `watchbill rota --fill` choose."
            return Vacancy(post, staff, reason, cure, free)
        counts = Counter(rule for rule in obstacles.values() if rule not in ("queue", "employed"))
        for rule in counts.keys() & _OF_THE_SHIFT.keys():
            return Vacancy(post, staff, *_OF_THE_SHIFT[str(rule)], ())
        parts = [
            f"{n} {_WHY.get(str(rule), f'would break {rule}')}" for rule, n in counts.most_common()
        ]
        reason = f"Nobody can lawfully take it: {', '.join(parts)}."
        cures = ["Add someone who can work it"]
        cures += ["move someone's leave"] * ("leave" in counts)
        cures += [f"widen someone's {rule}" for rule in _STAFF_LIST if rule in counts]
        rules = [str(rule) for rule, _ in counts.most_common() if rule not in _WHY]
        cures += [f"ease {rules[0]} if you lawfully may"] if rules else []
        reason = reason if parts else "Nobody on the staff list works in this queue then."
        return Vacancy(post, staff, reason, f"{', or '.join(cures)}.", ())

    def _free(self, obstacles: dict[str, str | None]) -> tuple[str, ...]:
        """Those furthest below their contract first."""

        def load(person: Person) -> float:
            paid = sum(post.paid for post in self._lines[person.name].values())
            return paid / 60 - contract_hours(person, self._brief.days)

        free = (person for person in self._brief.people if not obstacles[person.name])
        return tuple(person.name for person in sorted(free, key=load))

    def _obstacles(self, post: Post) -> dict[str, str | None]:
        return {person.name: self._obstacle(person, post) for person in self._brief.people}

    def _obstacle(self, person: Person, post: Post) -> str | None:
        line = self._lines[person.name]
        if (rule := person.obstacle(post)) or post.day in line:
            return rule or _BUSY
        if person.name not in self._checkers:
            checker = Checker(self._brief, person)
            self._checkers[person.name] = checker, _broken(checker, line)
        checker, already = self._checkers[person.name]
        new = _broken(checker, line | {post.day: post}) - already
        return min(
            new,
            key=lambda rule: (rule not in _OF_THE_SHIFT, "rest" not in rule, rule),
            default=None,
        )


def _broken(checker: Checker, line: Line) -> Counter[str]:
    return Counter(fault.rule for fault in checker.faults(line))
