"""Why a post has nobody, who could lawfully take it, and what would cure it."""

from collections import Counter
from dataclasses import dataclass, replace

from watchbill.rota.check import Checker, Fault, new_faults
from watchbill.rota.crews import unit_posts
from watchbill.rota.instance import Lines, RotaInstance, open_places
from watchbill.rota.people import Person, Post
from watchbill.rota.shares import contract_hours
from watchbill.settings.crew import SPARE

_BUSY = "busy"  # the obstacle of someone who has another shift that day
_STAFF_LIST_LIMITS = ("days", "hours", "max_nights")
_REST_RULES = ("min_rest", "weekly_rest")
_OBSTACLE_IN_WORDS = {
    _BUSY: "already at work that day",
    "leave": "away",
    "days": "not available on that weekday",
    "hours": "not available at those hours",
    "overlap": "still at work from another shift",
    "max_nights": "at their max_nights",
}
# The reason and the cure, for rules that a shift breaks whoever works it.
_FAULTS_OF_THE_SHIFT = {
    "max_shift": (
        "The shift is longer than max_shift.",
        "Shorten it, or if your service may lawfully work it, raise max_shift under [roster].",
    ),
    "break_after": (
        "The shift has no break, and break_after asks for one.",
        "Give it one with breaks under [shifts], then run `watchbill rota --restart`.",
    ),
}

_Obstacles = dict[str, str | None]  # by name: the rule that keeps them from a post, if any does


@dataclass(frozen=True)
class Vacancy:
    """A post that is `staff` people short, with sentences on why and on what would fill it."""

    post: Post
    staff: int
    reason: str
    cure: str
    could_cover: tuple[str, ...]
    beyond_staff: int = 0  # of its places, those that the staff list could not fill with the rest


class Cover:
    """Finds who could take one more shift, with nothing else in the lines changed."""

    def __init__(self, instance: RotaInstance, lines: Lines) -> None:
        self._instance, self._lines = instance, lines
        # By name: their checker, and the faults of their line as it stands.
        self._checkers: dict[str, tuple[Checker, list[Fault]]] = {}

    def who_could(self, post: Post) -> tuple[str, ...]:
        """The names of those who could lawfully add the post, furthest below contract first."""
        return self._free_people(self._obstacles(post))

    def vacancies(self) -> list[Vacancy]:
        """Every post that the lines leave short of people, in order of time."""
        short = sorted(open_places(self._instance.places, self._lines).items())
        vacancies = {post: self._vacancy(post, staff) for post, staff in short}
        # One person may be free for many open shifts, but cannot work them all.
        trial = Cover(self._instance, {name: dict(line) for name, line in self._lines.items()})
        return [
            replace(self._with_its_unit(vacancy, vacancies), beyond_staff=trial._fill(vacancy))
            for vacancy in vacancies.values()
        ]

    def _with_its_unit(self, vacancy: Vacancy, vacancies: dict[Post, Vacancy]) -> Vacancy:
        """The vacancy, explained by another seat of its unit if only that one cannot be filled."""
        for seat in unit_posts(vacancy.post, self._instance.crews) if vacancy.could_cover else ():
            if seat in vacancies and not vacancies[seat].could_cover:
                reason = f'The unit is stood down, as nobody can take the seat "{seat.seat}".'
                return replace(vacancy, reason=reason, cure="Fill that seat first.")
        return vacancy

    def _fill(self, vacancy: Vacancy) -> int:
        """Adds the post to the lines of those who can still take it. Gives the places left open."""
        post, left = vacancy.post, vacancy.staff
        people = {person.name: person for person in self._instance.people}
        for name in sorted(vacancy.could_cover, key=lambda name: len(people[name].seats)):
            if left and not self._obstacle(people[name], post):
                self._lines[name][post.day] = post
                self._checkers.pop(name, None)
                left -= 1
        return left

    def _vacancy(self, post: Post, staff: int) -> Vacancy:
        """Explains why a post is `staff` people short."""
        obstacles = self._obstacles(post)
        if free := self._free_people(obstacles):
            if self._instance.team_lines.keys() >= set(free):
                reason = "No relief is free, and a team works only its cycle."
                return Vacancy(post, staff, reason, "Ask someone who could cover it.", free)
            reason = "It is inside the notice, so Watchbill gives it to nobody unless you ask."
            if any(post.day not in self._instance.fixed.get(name, ()) for name in free):
                reason = "Nobody has been given it yet."
            cure = "Ask someone who could cover it, or let `watchbill rota --fill` choose."
            return Vacancy(post, staff, reason, cure, free)
        people_by_rule = Counter(
            rule
            for rule in obstacles.values()
            if rule and rule not in ("queue", "roles", "employed")
        )
        reason, cure = _reason_and_cure(people_by_rule)
        return Vacancy(post, staff, reason, cure, could_cover=())

    def _free_people(self, obstacles: _Obstacles) -> tuple[str, ...]:
        """The names of those with no obstacle, furthest below contract first, then the cheaper."""

        def hours_over_contract(person: Person) -> float:
            paid = sum(post.paid for post in self._lines[person.name].values())
            return paid / 60 - contract_hours(person, self._instance.days)

        free = (person for person in self._instance.people if not obstacles[person.name])
        in_order = sorted(free, key=lambda person: (hours_over_contract(person), person.hourly))
        return tuple(person.name for person in in_order)

    def _obstacles(self, post: Post) -> _Obstacles:
        """By name, the rule that keeps each person from adding the post; None if they could."""
        return {person.name: self._obstacle(person, post) for person in self._instance.people}

    def _obstacle(self, person: Person, post: Post) -> str | None:
        """The rule that keeps the person from adding the post to their line, if any does.

        Of several, it names a fault of the shift itself first, and then a rule on rest.
        """
        line = self._lines[person.name]
        if rule := person.obstacle(post):
            return rule
        if held := line.get(post.day):
            return None if held.seat == SPARE and held.shift == post.shift else _BUSY
        if person.name not in self._checkers:
            checker = Checker(self._instance, person)
            self._checkers[person.name] = checker, checker.daily_faults(line)
        checker, before = self._checkers[person.name]
        after = checker.daily_faults(line | {post.day: post})
        return min(
            (fault.rule for fault in new_faults(before, after)),
            key=lambda rule: (rule not in _FAULTS_OF_THE_SHIFT, rule not in _REST_RULES, rule),
            default=None,
        )


def _reason_and_cure(people_by_rule: Counter[str]) -> tuple[str, str]:
    """Says why nobody can take a post and what would help, from how many each rule keeps away."""
    for rule, reason_and_cure in _FAULTS_OF_THE_SHIFT.items():
        if rule in people_by_rule:
            return reason_and_cure
    commonest_first = people_by_rule.most_common()
    groups = [
        f"{people} {_OBSTACLE_IN_WORDS.get(rule, f'would break {rule}')}"
        for rule, people in commonest_first
    ]
    if groups:
        reason = f"Nobody can lawfully take it: {', '.join(groups)}."
    else:
        reason = "Nobody on the staff list works in this queue then."
    cures = ["Add someone who can work it"]
    if "leave" in people_by_rule:
        cures.append("move someone's leave")
    cures += [f"widen someone's {rule}" for rule in _STAFF_LIST_LIMITS if rule in people_by_rule]
    roster_rules = [rule for rule, _ in commonest_first if rule not in _OBSTACLE_IN_WORDS]
    if roster_rules:
        cures.append(f"ease {roster_rules[0]} if you lawfully may")
    return reason, f"{', or '.join(cures)}."
