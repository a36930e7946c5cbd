from collections import Counter
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Post
from watchbill.settings import RosterRules


class Calendar:
    """Days are counted from Monday 18 March 2024. Dublin's clocks go forward on day 13."""

    zone, monday = "Europe/Dublin", date(2024, 3, 18)

    def day(self, number):
        return self.monday + timedelta(number)

    def post(self, day, hour, hours=8, queue="desk", is_extra=False, break_minutes=30):
        start = datetime.combine(self.day(day), time()) + timedelta(hours=hour)
        times = start, start + timedelta(hours=hours)
        real = (
            at.replace(tzinfo=ZoneInfo(self.zone)).astimezone(UTC).replace(tzinfo=None)
            for at in times
        )
        return Post(*times, queue, is_extra, *real, break_minutes, 0)

    def line(self, *shifts):
        return {post.day: post for post in (self.post(*shift) for shift in shifts)}

    def weeks(self, first, stop):
        return {self.day(7 * week) for week in range(first, stop)}

    def instance(self, people, places=(), weeks=2, first=0, rules=None, known=None, **more):
        rules = RosterRules(**({"preset": "eu"} if rules is None else rules))
        more |= {"rostered_weeks": known or {}}
        return RotaInstance(
            people, rules, self.day(first), self.day(7 * weeks), Counter(places), **more
        )


@pytest.fixture(scope="session")
def cal():
    return Calendar()
