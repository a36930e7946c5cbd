"""People, and the posts that they fill."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property

from watchbill.settings.crew import SPARE
from watchbill.settings.roster import RosterRules, is_night_shift, kind_of
from watchbill.settings.staff import LONGEST_SHIFT
from watchbill.settings.values import minutes
from watchbill.shift_labels import times_label
from watchbill.week import DAY_MINUTES

OFF_WISH, AWAY_WORD, EXTRA_MARK = "off", "away", "*"  # as the grid and the requests have them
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
    seat: str = ""  # under [crew]: one of its seats, a role of its cover, or SPARE
    unit: int | None = field(default=None, compare=False)  # of whoever works it, if it has seats
    station: str | None = field(default=None, compare=False)  # where they report

    @cached_property
    def day(self) -> date:
        return self.start.date()

    @cached_property
    def clock(self) -> int:
        """The start, in minutes after midnight on the wall clock."""
        return 60 * self.start.hour + self.start.minute

    @cached_property
    def length(self) -> int:
        """The minutes that really pass during the shift, even if the clocks change."""
        return minutes(self.end_utc - self.start_utc)

    @cached_property
    def span(self) -> int:
        """The minutes from its start to its end on the wall clock."""
        return minutes(self.end - self.start)

    @property
    def excused_minutes(self) -> int:
        """The minutes that a change of the clocks adds to a shift of a day or more.

        They do not count against max_shift, as such a shift cannot avoid the night of the change.
        """
        return max(0, self.length - self.span) if self.span >= DAY_MINUTES else 0

    @cached_property
    def paid(self) -> int:
        """The minutes of the shift that are paid."""
        return max(0, self.length - self.unpaid_minutes)

    @cached_property
    def last_day(self) -> date:
        """The day of the shift's last minute."""
        return (self.end - timedelta(minutes=1)).date()

    @cached_property
    def days(self) -> list[date]:
        """Every day that the shift touches."""
        return days_from(self.day, self.last_day + timedelta(1))

    @property
    def shift(self) -> tuple[datetime, datetime, str]:
        """The start, end and queue: all of a post that matters to whoever works it."""
        return self.start, self.end, self.queue

    def in_seat(self, seat: str) -> "Post":
        """The same shift in another seat, and as yet in no unit."""
        return replace(self, seat=seat, unit=None, station=None)

    def most_alike(self, others: Iterable["Post"]) -> "Post | None":
        """The post that this one stands in for, if its hours are a standing post's, changed.

        That is the standing post of the same day, queue and seat that it overlaps most. None unless
        it covers over half of that post.
        """

        def overlap(other: Post) -> timedelta:
            return min(self.end, other.end) - max(self.start, other.start)

        candidates = [
            post
            for post in sorted(others)
            if (post.day, post.queue, post.seat) == (self.day, self.queue, self.seat)
            and not post.is_extra
        ]
        best = max(candidates, key=overlap, default=None)
        return best if best and 2 * overlap(best) > best.end - best.start else None

    def true_start(self, utc_offset: timedelta) -> int:
        """The start in minutes after midnight, on a clock that stays `utc_offset` from UTC."""
        return minutes(self.start_utc + utc_offset - datetime.combine(self.day, time()))


Line = dict[date, Post]  # what one person works


@dataclass(frozen=True)
class Person:
    """Someone on the staff list: their contract, when they can work, their leave and requests."""

    name: str  # which no one else has: where two share a name, their id is added to it
    weekly_hours: float
    queues: frozenset[str] | None = None  # None for any
    first_day: date = date.min
    last_day: date = date.max
    weekdays: frozenset[int] = frozenset(range(7))  # on which a shift may start
    hours: tuple[tuple[int, int], ...] = ()  # windows for a shift to lie in: start, minutes long
    max_nights: int | None = None  # in any seven days
    max_weekly_hours: float | None = None
    leave: frozenset[date] = frozenset()
    requests: Mapping[tuple[date, str], float] = field(default_factory=dict)  # weights, by wish
    staff_id: str | None = None
    # What `worked` says that they did before the rota, and the days for which it speaks.
    worked: Mapping[date, Post] = field(default_factory=dict)
    worked_covers: frozenset[date] = frozenset()
    seats: frozenset[tuple[str, str]] = frozenset()  # that their roles allow, each with its source
    team: str | None = None
    station: str | None = None  # their own
    roles: tuple[str, ...] = ()  # those of [crew]
    hourly: float = 0.0  # with [money], the pay of their best paid role

    def is_employed(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day

    def is_away(self, day: date) -> bool:
        """Whether they have leave that day, have not yet joined, or have left."""
        return day in self.leave or not self.is_employed(day)

    def leave_in_weeks(self, day: date) -> float:
        """The part of a working week that leave on this day takes, or 0 if they have none then."""
        if day in self.leave and day.weekday() in self.weekdays:
            return 1 / len(self.weekdays)
        return 0.0

    def serves(self, queue: str) -> bool:
        return self.queues is None or queue in self.queues

    def may_sit(self, queue: str, seat: str) -> bool:
        """Whether their roles allow this seat in the queue. Anyone may have no seat."""
        source, _, _ = queue.partition("/")
        return seat in ("", SPARE) or (source, seat) in self.seats

    def obstacle(self, post: Post) -> str | None:
        """The rule that keeps the person from the post whatever else they work, if any does.

        A night may not run into a day of leave, or past their last day.
        """
        if not self.serves(post.queue):
            return "queue"
        if post.seat and not self.may_sit(post.queue, post.seat):
            return "roles"
        if not (self.is_employed(post.day) and self.is_employed(post.last_day)):
            return "employed"
        if not self.leave.isdisjoint(post.days):
            return "leave"
        if post.day.weekday() not in self.weekdays:
            return "days"
        if self.hours and not any(
            window == DAY_MINUTES or (post.clock - opens) % DAY_MINUTES + post.span <= window
            for opens, window in self.hours
        ):
            return "hours"
        return None


def is_night(post: Post, rules: RosterRules) -> bool:
    return is_night_shift(rules, post.clock, post.span)


def refuses(post: Post | None, day: date, wish: str, rules: RosterRules) -> bool:
    """Whether working `post`, or with None having no shift, goes against a wish for `day`.

    A day off is a whole day, as a day of leave is, so the night before it refuses it too.
    """
    if wish == OFF_WISH:
        return post is not None and day in post.days
    if post is None:
        return True
    return post.day == day and kind_of(rules, post.clock, post.span) != wish


def grants(line: Line, day: date, wish: str, rules: RosterRules) -> bool:
    """Whether a person's shifts grant their wish for a day: to be off, or on a kind of shift."""
    earlier = (line.get(day - timedelta(back)) for back in range(1, LONGEST_SHIFT.days + 1))
    if any(post and refuses(post, day, wish, rules) for post in earlier):
        return False
    return not refuses(line.get(day), day, wish, rules)


def shift_label(
    start: datetime,
    end: datetime,
    queue: str,
    with_queue: bool,
    mark: str = "",
    seat: str = "",
    station: str | None = None,
) -> str:
    """A shift as a cell of the grid shows it, such as "07:00-15:00* north (lead 2) at Croydon".

    One of over a day has its length too, as in "07:00-07:00 48h". `seat` is from `seat_label`.
    """
    words = [times_label(start, end) + mark]
    if with_queue:
        words.append(queue)
    if seat:
        words.append(f"({seat})")
    if station:
        words.append(f"at {station}")
    return " ".join(words)


def seat_label(seat: str | None, unit: int | None) -> str:
    """A seat with the number of its unit, such as "lead 2"; empty where there are no seats."""
    return f"{seat} {unit}" if unit else seat or ""


def calendar_id_of(name: str) -> str:
    """A person's part of their calendar's event ids, by the name they joined with."""
    return hashlib.sha256(name.casefold().encode()).hexdigest()[:24]


def mean_weeks(rules: RosterRules) -> int:
    """How many weeks `mean_weekly_hours` is a mean over in a rota, which has no cycle."""
    return rules.reference_weeks or _REFERENCE_WEEKS


def days_from(first: date, stop: date) -> list[date]:
    """The days from `first` up to the day before `stop`."""
    return [first + timedelta(days) for days in range((stop - first).days)]
