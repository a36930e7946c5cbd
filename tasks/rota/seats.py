"""What [crew] makes of a plan's shifts: a post for each seat, and the posts of cover."""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import timedelta

from tasks.clock import week_times
from tasks.project import Project
from tasks.rota.local_posts import dated_posts, with_usual_breaks
from tasks.rota.posts import WeekOfPosts
from watchbill.errors import InputError
from watchbill.plans.cover import cover_schedule
from watchbill.rota.crews import Crews, seats_of
from watchbill.rota.people import Post
from watchbill.shifts.schedule import Shift


def seated_posts(project: Project, planned: Iterable[WeekOfPosts]) -> Counter[Post]:
    """The places of these weeks: one for each seat of each unit, and those of the cover roles."""
    places = Counter[Post]()
    for plan in planned:
        source = project.settings.calls[project.source_for(plan.queue)]
        for post, units in plan.posts.items():
            places.update({post.in_seat(seat): units for seat in seats_of(source.crew)})
        if source.crew and source.crew.cover:
            for post in _cover_posts(project, plan, cover_schedule(source.shifts).shifts):
                places.update({post.in_seat(role): n for role, n in source.crew.cover.items()})
    return places


def _cover_posts(project: Project, plan: WeekOfPosts, shifts: Collection[Shift]) -> list[Post]:
    """The shifts of one person's cover in a plan's week, except on days when no unit is out."""
    starts = week_times(plan.week, [shift.start_minute for shift in shifts])
    local_posts = (
        with_usual_breaks(
            project, start, start + timedelta(minutes=shift.length_minutes), plan.queue
        )._replace(is_extra=False)
        for shift, start in zip(shifts, starts, strict=True)
    )
    open_days = {day for post in plan.posts for day in post.days}
    return [post for post in dated_posts(local_posts, project.timezone) if open_days & {*post.days}]


def require_same_seats(published: Iterable[Post], crews: Crews) -> None:
    """Raises InputError if the published posts to come are of other seats than [crew] has now."""
    by_queue: dict[str, set[str]] = {}
    for post in published:
        by_queue.setdefault(post.queue, set()).add(post.seat)
    for queue, seats in by_queue.items():
        crew = crews.get(queue)
        of_units = seats - set(crew.cover if crew else ())
        if of_units and of_units != set(seats_of(crew)):
            raise InputError(
                f"[crew] has other seats than the published rota of {queue}. To make the rota anew "
                "with them, run `watchbill rota --restart`. If the staff list is new too, add "
                "--accept-files."
            )
