"""Gives posts on the wall clock their real times."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import polars as pl

from tasks.clock import with_utc
from tasks.project import Project
from tasks.schedule.stored_shifts import break_rules_for
from watchbill.rota.people import Post
from watchbill.settings import ShiftRules
from watchbill.settings.values import minutes


class LocalPost(NamedTuple):
    """A post whose times are known only on the wall clock."""

    start: datetime
    end: datetime
    queue: str
    is_extra: bool
    break_minutes: int
    unpaid_minutes: int


def dated_posts(local_posts: Iterable[LocalPost], zone: str) -> list[Post]:
    """The same posts with their times in UTC too, for a wall clock in the time zone `zone`."""
    posts = list(local_posts)
    if not posts:
        return []
    times = pl.DataFrame([(post.start, post.end) for post in posts], ["start", "end"], orient="row")
    in_utc = with_utc(times, zone).select("start_utc", "end_utc").rows()
    return [
        Post(**post._asdict(), start_utc=start_utc, end_utc=end_utc)
        for post, (start_utc, end_utc) in zip(posts, in_utc, strict=True)
    ]


def shift_rules_of(project: Project, queue: str) -> ShiftRules:
    """The queue's [shifts], or the project's if its source is not in the settings."""
    settings = project.settings
    return (settings.calls.get(project.source_for(queue)) or settings).shifts


def with_usual_breaks(project: Project, start: datetime, end: datetime, queue: str) -> LocalPost:
    """An extra post at these hours, with the breaks that [shifts] gives one of its length."""
    breaks = break_rules_for(shift_rules_of(project, queue), minutes(end - start))
    return LocalPost(
        start,
        end,
        queue,
        is_extra=True,
        break_minutes=sum(minutes(rule.length) for rule in breaks),
        unpaid_minutes=sum(minutes(rule.length) for rule in breaks if not rule.paid),
    )
