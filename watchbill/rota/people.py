"""People, and the posts that they fill."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta

from watchbill.settings.roster import RosterRules, kind_of
from watchbill.settings.values import minutes
from watchbill.week import DAY_MINUTES

OFF_WISH, AWAY_WORD, EXTRA_MARK = "off", "away", "*"  # as the grid and the requests have them
# A shift with three hours in 23:00-06:00 is night work in Britain's Working Time Regulations.
_NIGHT_FROM, _NIGHT_MINUTES, _LEAST_AT_NIGHT = -60, 420, 180
_REFERENCE_WEEKS = 17  # where the rules name no period


@dataclass(frozen=True, order=True)
class Post:
    """One person's shift in a queue, on a date. `start` and `end` are on the wall clock."""

    start: datetime
    end: datetime
    queue: str
    is_extra: bool
    start_utc: datetime = field(compare=False)
    end_utc: datetime = field(compare=False)
    break_minutes: int = field(compare=False)
    unpaid_minutes: int = field(compare=False)

    @property
    def day(self) -> date:
        return self.start.date()

    @property
    def clock(self) -> int:
        return 60 * self.start.hour + self.start.minute

    @property
    def length(self) -> int:
        """Minutes that really pass."""
        return minutes(self.end_utc - self.start_utc)

    @property
    def paid(self) -> int:
        return max(0, self.length - self.unpaid_minutes)

    @property
    def last_day(self) -> date:
        return (self.end - timedelta(minutes=1)).date()

    @property
    def shift(self) -> tuple[datetime, datetime, str]:
        """All that matters to whoever works it."""
        return self.start, self.end, self.queue

    def most_alike(self, others: Iterable["Post"]) -> "Post | None":
        """The standing post of its day and queue that shares the most of it, if over half."""

        def shared(other: Post) -> timedelta:
            return min(self.end, other.end) - max(self.start, other.start)

        own = [
            p
            for p in sorted(others)
            if (p.day, p.queue, p.is_extra) == (self.day, self.queue, False)
        ]
        best = max(own, key=shared, default=None)
        return best if best and 2 * shared(best) > best.end - best.start else None

    def true_start(self, ahead: timedelta) -> int:
        """Minutes after its day's midnight, on a clock that stays `ahead` of UTC."""
        return minutes(self.start_utc + ahead - datetime.combine(self.day, time()))


Line = dict[date, Post]  # what one person works


@dataclass(frozen=True)
class Person:
    name: str
    weekly_hours: float
    queues: frozenset[str] | None = None  # None for any
    first_day: date = date.min
    last_day: date = date.max
    weekdays: frozenset[int] = frozenset(range(7))  # on which a shift may start
    hours: tuple[tuple[int, int], ...] = ()  # start and length of those that a shift must lie in
    max_nights: int | None = None  # in any seven days
    max_weekly_hours: float | None = None
    leave: frozenset[date] = frozenset()
    requests: Mapping[tuple[date, str], float] = field(default_factory=dict)  # with their weights

    def is_employed(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def is_away(self, day: date) -> bool:
        return day in self.leave or not self.is_employed(day)

    def serves(self, queue: str) -> bool:
        return self.queues is None or queue in self.queues

    def obstacle(self, post: Post) -> str | None:
        """What bars the post, whatever else they work. A night may not run into a day of leave."""
        if not self.serves(post.queue):
            return "queue"
        if not (self.is_employed(post.day) and self.is_employed(post.last_day)):
            return "employed"
        if post.day in self.leave or post.last_day in self.leave:
            return "leave"
        if post.day.weekday() not in self.weekdays:
            return "days"
        length = minutes(post.end - post.start)
        if self.hours and not any(
            span == DAY_MINUTES or (post.clock - first) % DAY_MINUTES + length <= span
            for first, span in self.hours
        ):
            return "hours"
        return None


def is_night(post: Post, rules: RosterRules) -> bool:
    if kind_of(rules, post.clock) == "night":
        return True
    start = (post.clock - _NIGHT_FROM) % DAY_MINUTES
    end = start + minutes(post.end - post.start)
    inside = (min(end, at + _NIGHT_MINUTES) - max(start, at) for at in (0, DAY_MINUTES))
    return sum(max(0, part) for part in inside) >= _LEAST_AT_NIGHT


def grants(post: Post | None, wish: str, rules: RosterRules) -> bool:
    return wish == (kind_of(rules, post.clock) if post else OFF_WISH)


def shift_label(
    start: datetime, end: datetime, queue: str, with_queue: bool, mark: str = ""
) -> str:
    return f"{start:%H:%M}-{end:%H:%M}{mark}" + f" {queue}" * with_queue


def mean_weeks(rules: RosterRules) -> int:
    """Those over which `mean_weekly_hours` holds, as real dates have no cycle."""
    return rules.reference_weeks or _REFERENCE_WEEKS


def days_from(first: date, stop: date) -> list[date]:
    return [first + timedelta(n) for n in range((stop - first).days)]
