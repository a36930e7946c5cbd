"""What leaving a shift open does to service, by the plan's own forecast and queue."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime

import numpy as np

from tasks.demand.forecast import forecast_demand, model_of_week
from tasks.history import load_histories
from tasks.project import Project, source_of
from tasks.rota.posts import WeekOfPosts
from warehouse.connection import connect
from watchbill.plans.model import QueueModel
from watchbill.plans.names import RECOMMENDED
from watchbill.rota.people import Post
from watchbill.settings.values import minutes
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Ints, by_slot, ratio


def delays_without(
    project: Project, planned: Sequence[WeekOfPosts], named: Counter[Post], lost: Sequence[Post]
) -> dict[Post, tuple[float, float]]:
    """The share of calls delayed during each lost post, with someone on it and with nobody.

    `named` are the posts that have a person, the lost ones included. One person's shifts lie far
    enough apart to be judged in one run of the queue.
    """
    found = {}
    for queue in sorted({post.queue for post in lost}):
        by_week: dict[date, list[Post]] = {}
        for post in sorted(own for own in lost if own.queue == queue):
            by_week.setdefault(project.week_of(post.day), []).append(post)
        for week, model in _models(project, queue, list(by_week)):
            plan = next((own for own in planned if (own.queue, own.week) == (queue, week)), None)
            posts = Counter(
                {
                    p: n
                    for p, n in named.items()
                    if p.queue == queue and project.week_of(p.day) == week
                }
            )
            with_it, without = (
                model.assess(_on_duty(own, plan, model.slot_minutes))
                for own in (posts, posts - Counter(by_week[week]))
            )
            measure = model.measures[0]
            for post in by_week[week]:
                weights = with_it.weights[measure] * by_slot(
                    _during(post.start, post.end), model.slot_minutes
                ).max(axis=1)
                shares = (
                    float(ratio(own.values[measure] @ weights, weights.sum()))
                    for own in (with_it, without)
                )
                found[post] = next(shares), next(shares)
    return found


def _models(project: Project, queue: str, weeks: list[date]) -> Iterator[tuple[date, QueueModel]]:
    while weeks and source_of(queue) in project.settings.calls:
        histories = load_histories(project, source_of(queue), first := weeks[0])
        if not (history := next((own for own in histories if own.queue == queue), None)):
            return
        # The plan's own calibration is used, as a new one takes long on a large service.
        service = history.source.service.model_copy(update={"calibrate": False})
        history = replace(history, source=history.source.model_copy(update={"service": service}))
        predictor = forecast_demand(history)
        corrections = {predictor.model.measures[0]: _calibration(project, queue, first)}
        while weeks and (ahead := (weeks[0] - first).days // 7) < len(predictor.expected.calls):
            model = model_of_week(history, predictor, ahead)
            yield weeks.pop(0), replace(model, corrections=corrections)


def _calibration(project: Project, queue: str, week: date) -> float:
    with connect(project.warehouse) as db:
        [(found,)] = db.execute(
            "SELECT arg_max(calibration, week_start) FROM stored_plan_summary JOIN current_version "
            "USING (version_id) WHERE queue = ? AND week_start <= ? AND plan = ?",
            [queue, week, RECOMMENDED],
        ).fetchall()
    return found or 1.0


def _on_duty(posts: Counter[Post], plan: WeekOfPosts | None, slot_minutes: int) -> Ints:
    """Those who are left take their breaks at the planned times, in turn."""
    people = np.zeros(WEEK_MINUTES, np.int64)
    for times, count in Counter((post.start, post.end) for post in posts.elements()).items():
        people += count * _during(*times)
        pauses = [own for own in plan.pauses if own.shift == times] if plan else []
        planned = (
            sum(n for post, n in plan.posts.items() if (post.start, post.end) == times)
            if plan
            else 0
        )
        turns = [own for own in sorted(pauses, key=lambda own: own.start) for _ in range(own.staff)]
        for n, pause in enumerate(turns):
            people -= (n % planned < count) * _during(pause.start, pause.end)
    return by_slot(people.clip(0), slot_minutes).min(axis=1)


def _during(start: datetime, end: datetime) -> Ints:
    """By minute of the week, from Monday."""
    first = start.weekday() * DAY_MINUTES + 60 * start.hour + start.minute
    return ((np.arange(WEEK_MINUTES) - first) % WEEK_MINUTES < minutes(end - start)).astype(
        np.int64
    )
