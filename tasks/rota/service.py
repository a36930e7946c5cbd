"""What leaving a shift open does to service, by the plan's own forecast and queue."""

import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from tasks.demand.centre import predict_centre
from tasks.demand.queue_model import model_of_week, predictor_for
from tasks.evaluate.replay import from_monday
from tasks.history import QueueHistory, load_histories
from tasks.history.centre import load_centre
from tasks.project import Project, source_of
from tasks.rota.inputs import RotaInputs
from tasks.rota.posts import WeekOfPosts
from tasks.rota.stored import Reader
from tasks.schedule.pending_centre import saved_work_of
from tasks.store.saved_work import read_saved_work
from warehouse.connection import Connection
from warehouse.versions import read_current
from watchbill.plans.evaluator import Evaluator
from watchbill.plans.loss import misses_table
from watchbill.plans.names import RECOMMENDED
from watchbill.rota.crews import seats_of
from watchbill.rota.instance import RotaInstance
from watchbill.rota.people import Post, days_from
from watchbill.rota.shortage import QueueNeed, widened
from watchbill.settings.staff import LONGEST_SHIFT
from watchbill.settings.values import minutes
from watchbill.skills.one_group import OneGroup
from watchbill.week import DAY_MINUTES, WEEK_MINUTES, Floats, Ints, by_slot, ratio


class DelayedShares(NamedTuple):
    """The share of the calls in a post's hours that are delayed."""

    if_covered: float
    if_open: float


class RotaService:
    """The queue models of a rota's weeks. Each is built when first asked for, by any thread."""

    def __init__(self, read: Reader, inputs: RotaInputs) -> None:
        self._read, self._project, self._crews = read, inputs.project, inputs.crews
        self._plans = {(plan.queue, plan.week): plan for plan in inputs.planned}
        self._models: dict[tuple[str, date], Evaluator] = {}
        self._lock = threading.Lock()

    def _models_of(self, queue: str, weeks: Iterable[date]) -> dict[date, Evaluator]:
        """The queue's model for each of these weeks; none if it has no history."""
        with self._lock:
            new = sorted(week for week in weeks if (queue, week) not in self._models)
            for week, model in _models(self._read, self._project, queue, new):
                self._models[queue, week] = model
        return {week: self._models[queue, week] for week in weeks if (queue, week) in self._models}

    def delays_without(
        self, filled: Counter[Post], lost: Sequence[Post]
    ) -> dict[Post, DelayedShares]:
        """The share of calls delayed during each lost post, with its unit out and without it.

        `filled` are the places that have a person, the lost ones included. Cover has no figure.
        """
        units, lost_units = self._units(filled), self._units(Counter(lost))
        shares: dict[Post, DelayedShares] = {}
        for queue in sorted({post.queue for post in lost_units}):
            weeks = {self._project.week_of(post.day) for post in lost_units if post.queue == queue}
            for week, model in self._models_of(queue, weeks).items():
                manned, gone = (self._in_week(posts, queue, week) for posts in (units, lost_units))
                plan = self._plans.get((queue, week))
                shares |= _delays_in_week(model, plan, manned, list(gone.elements()))
        return {
            post: shares[post.in_seat("")]
            for post in lost
            if self._units(Counter([post])) and post.in_seat("") in shares
        }

    def _units(self, places: Counter[Post]) -> Counter[Post]:
        """The units that these places belong to, as posts with no seat."""
        units = Counter[Post]()
        for post, people in places.items():
            if post.seat in seats_of(self._crews.get(post.queue)):
                units[post.in_seat("")] = max(units[post.in_seat("")], people)
        return units

    def _in_week(self, posts: Counter[Post], queue: str, week: date) -> Counter[Post]:
        return Counter(
            post
            for post in posts.elements()
            if post.queue == queue and self._project.week_of(post.day) == week
        )

    def needs(self, instance: RotaInstance) -> dict[str, QueueNeed]:
        """By queue, what each unit on duty is worth in each slot of the instance's days."""
        days = days_from(instance.first, instance.stop + LONGEST_SHIFT)
        needs = {}
        for queue in sorted({post.queue for post in instance.places}):
            plans = {week: plan for (name, week), plan in self._plans.items() if name == queue}
            weeks = {instance.week_of(day) for day in instance.days} & plans.keys()
            if not (models := self._models_of(queue, weeks)):
                continue
            losses = {week: _loss_table(model) for week, model in models.items()}
            width, loss, is_open = max(table.shape[1] for table in losses.values()), [], []
            for day in days:  # one beyond the plans is taken to be like the last week's
                week = max((week for week in models if week <= day), default=min(models))
                loss.append(np.vsplit(widened(losses[week], width), 7)[day.weekday()])
                is_open.append(models[week].capacity.is_open.reshape(7, -1)[day.weekday()])
            turns = {times: sets for plan in plans.values() for times, sets in plan.turns.items()}
            capacity = models[min(models)].capacity
            needs[queue] = QueueNeed(
                capacity.slot_minutes, np.vstack(loss), np.hstack(is_open), capacity.floor, turns
            )
        return needs


def _loss_table(model: Evaluator) -> Floats:
    """How much of the standard each slot uses up, by [slot, units on duty], over all its limits."""
    limited = [m for m in model.measures if m.limit and m.kind != "occupancy"]
    nobody = np.zeros(1, np.int64)
    tables = [misses_table(model, measure, nobody) for measure in limited or model.measures[:1]]
    width = max(table.shape[1] for table in tables)
    return np.sum([widened(table, width) for table in tables], axis=0)


def _delays_in_week(
    model: Evaluator, plan: WeekOfPosts | None, filled: Counter[Post], lost: list[Post]
) -> dict[Post, DelayedShares]:
    """Runs a queue's week with and without the lost posts, and reads off each one's own hours.

    All are left out in the same run, so where several people are away, each figure counts them all.
    """
    covered = model.assess(_on_duty(filled, plan, model.capacity.slot_minutes))
    left_open = model.assess(_on_duty(filled - Counter(lost), plan, model.capacity.slot_minutes))
    measure, shares = model.measures[0], {}
    for post in lost:
        in_shift = by_slot(_during(post.start, post.end), model.capacity.slot_minutes).max(axis=1)
        calls = covered.weights[measure] * in_shift
        shares[post] = DelayedShares(
            if_covered=float(ratio(covered.values[measure] @ calls, calls.sum())),
            if_open=float(ratio(left_open.values[measure] @ calls, calls.sum())),
        )
    return shares


def _models(
    read: Reader, project: Project, queue: str, weeks: list[date]
) -> Iterator[tuple[date, Evaluator]]:
    """The queue's model for each of `weeks`, which are in order; none without a history.

    The forecast of the newest plan is stored, and serves as many of the weeks as it reaches. Any
    later week has one fitted for it.
    """
    source = project.source_for(queue)
    if source_of(queue) not in project.staffed:
        return
    models_from = _group_models if project.centre_of(source) else _queue_models
    weeks_left, tried = list(weeks), set[date]()
    while weeks_left:
        with read() as db:
            planned_week, _ = _newest_plan(db, queue, weeks_left[0])
        # The week to forecast from: the plan's, unless that forecast has run out already.
        first = weeks_left[0] if planned_week in tried else planned_week
        tried.add(first)
        if not (forecast := models_from(read, project, queue, first, planned_week)):
            return
        while weeks_left and (ahead := (weeks_left[0] - first).days // 7) < forecast.weeks:
            yield weeks_left.pop(0), forecast.model_of_week(ahead)


class _Forecast(NamedTuple):
    """How many weeks a forecast reaches, and the model of the week so many after its first."""

    weeks: int
    model_of_week: Callable[[int], Evaluator]


def _queue_models(
    read: Reader, project: Project, queue: str, first: date, planned: date
) -> _Forecast | None:
    """A queue's models from the week `first`, with the calibration of its plan for `planned`."""
    with read() as db:
        _, calibration = _newest_plan(db, queue, planned)
        histories = load_histories(project, source_of(queue), first)
        saved = read_saved_work(db, queue, first)
    if not (found := [history for history in histories if history.queue == queue]):
        return None
    history = _uncalibrated(found[0])
    predictor = predictor_for(history, saved)
    corrections = {predictor.model.measures[0]: calibration}
    return _Forecast(
        len(predictor.expected.calls),
        lambda week: replace(model_of_week(history, predictor, week), corrections=corrections),
    )


def _group_models(
    read: Reader, project: Project, group: str, first: date, planned: date
) -> _Forecast | None:
    """A group's models from the week `first`, with the others on duty as in the week `planned`."""
    with read() as db:
        history = load_centre(project, group, first)
        saved, by_group = saved_work_of(db, history), history.by_group
        slots = [read_current(db, "schedule_slot", name, planned) for name in by_group]
    if group not in by_group or not all(map(len, slots)):
        return None
    on_duty = np.array(
        [from_monday(rows.filter(plan=RECOMMENDED))["on_duty"] for rows in slots], np.int64
    )
    queues = {name: _uncalibrated(past) for name, past in history.queues.items()}
    centre = predict_centre(replace(history, queues=queues), saved)
    row = list(by_group).index(group)
    if on_duty.shape[1] != len(centre.model.capacity.is_open):  # the slot has changed since
        return None

    def model_of(week: int) -> Evaluator:
        model = centre.model_of_week(week)
        its_own = (None, *model.groups[row].takes)
        return OneGroup(model, on_duty, row, tuple(m for m in model.measures if m.queue in its_own))

    return _Forecast(len(centre.merged.expected.calls), model_of)


def _uncalibrated(history: QueueHistory) -> QueueHistory:
    """The history under settings that ask for no calibration, which takes long if it is large."""
    service = history.source.service.model_copy(update={"calibrate": False})
    return replace(history, source=history.source.model_copy(update={"service": service}))


def _newest_plan(db: Connection, queue: str, week: date) -> tuple[date, float]:
    """The week and calibration of the queue's newest plan up to `week`; or else `week` and 1."""
    [(planned_week, calibration)] = db.execute(
        "SELECT max(week_start), arg_max(calibration, week_start) FROM stored_plan_summary "
        "JOIN current_version USING (version_id) WHERE queue = ? AND week_start <= ? AND plan = ?",
        [queue, week, RECOMMENDED],
    ).fetchall()
    return planned_week or week, calibration or 1.0


def _on_duty(filled: Counter[Post], plan: WeekOfPosts | None, slot_minutes: int) -> Ints:
    """The fewest people at work in each slot of the week, when just these places are filled.

    The planned breaks of the people who are missing are not taken.
    """
    turns = plan.turns if plan else {}
    people = np.zeros(WEEK_MINUTES, np.int64)
    for times, present in Counter((post.start, post.end) for post in filled.elements()).items():
        people += present * _during(*times)
        for breaks in turns.get(times, [])[:present]:
            for pause in breaks:
                people -= _during(pause.start, pause.end)
    return by_slot(people.clip(0), slot_minutes).min(axis=1)


def _during(start: datetime, end: datetime) -> Ints:
    """1 for each minute of the week, from Monday, that lies between the two times, and else 0."""
    first = start.weekday() * DAY_MINUTES + 60 * start.hour + start.minute
    inside = np.zeros(WEEK_MINUTES, np.int64)
    inside[(first + np.arange(minutes(end - start))) % WEEK_MINUTES] = 1
    return inside
