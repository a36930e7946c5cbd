"""Judges given shifts by the forecast and the settings that a week was planned with."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from tasks.demand.centre import CentrePredictor, predict_centre
from tasks.demand.queue_model import predictor_for
from tasks.evaluate.centre import centre_tables
from tasks.evaluate.predict import plan_tables
from tasks.history import QueueHistory, load_histories
from tasks.history.centre import CentreHistory, load_centre
from tasks.project import Project, source_of
from tasks.schedule.centre import given_plans
from tasks.schedule.current_roster import CurrentRoster
from tasks.schedule.pending import Baseline, stored_baseline
from tasks.schedule.pending_centre import saved_work_of
from tasks.schedule.recommended import current_plan
from tasks.store.saved_work import SavedWork, read_saved_work
from warehouse.connection import Row, connect
from warehouse.versions import Tables, current_versions, read_current
from watchbill.plans.names import RECOMMENDED
from watchbill.plans.predictor import Predictor
from watchbill.shifts.schedule import Posting, Schedule, Shift, Solution
from watchbill.standing.need import Need


@dataclass(frozen=True)
class Judge:
    """The planned week of one queue, or of a centre. Its forecast is made when first needed."""

    histories: Mapping[str, QueueHistory]  # of the queue, or of each group
    centre: CentreHistory | None
    baselines: Mapping[str, Baseline]  # by the same names
    summaries: Mapping[str, Row]  # the recommended plan's, for each queue and group
    saved: Mapping[str, SavedWork]

    @property
    def owners(self) -> list[str]:
        return list(self.summaries)

    def tables(
        self,
        name: str,
        schedules: Mapping[str, Schedule],
        postings: Mapping[str, tuple[Posting, ...]] | None = None,
    ) -> dict[str, Tables]:
        """The rows of the plan `name` that has these shifts, by queue and group."""
        plans = {
            owner: Solution(
                schedule,
                self.baselines[owner].need,
                bound=None,
                postings=(postings or {}).get(owner, ()),
            )
            for owner, schedule in schedules.items()
        }
        if isinstance(predictor := self._predictor, CentrePredictor):
            return centre_tables(predictor, name, plans, self.baselines)
        [(queue, plan)] = plans.items()
        return {
            queue: plan_tables(self.histories[queue], predictor, name, plan, self.baselines[queue])
        }

    def with_breaks(self, owner: str, shifts: tuple[Shift, ...]) -> tuple[Shift, ...]:
        """The shifts of a queue or group, with their breaks placed where they harm least."""
        roster = CurrentRoster(shifts, states_breaks=False)
        if isinstance(predictor := self._predictor, CentrePredictor):
            return given_plans(predictor, {owner: roster}, self.baselines)[owner].schedule.shifts
        rules, required = self.histories[owner].source.shifts, self.baselines[owner].required
        return current_plan(roster, Need(predictor.model, rules, required, None)).schedule.shifts

    @cached_property
    def _predictor(self) -> Predictor | CentrePredictor:
        if self.centre:
            return predict_centre(self.centre, self.saved)
        [(queue, history)] = self.histories.items()
        return predictor_for(history, self.saved[queue])


def judge_of(project: Project, name: str, week: date) -> Judge | None:
    """The judge of a queue's planned week, or of a group's centre.

    It is None if the log no longer has the queues that were planned, so the plan is out of date.
    """
    with connect(project.warehouse) as db:
        settings = current_versions(db, name, week)[RECOMMENDED].settings
    project, centre = project.under(settings or project.text), None
    if project.centre_of(project.source_for(name)):
        centre = load_centre(project, name, week)
        histories, owners = centre.by_group, centre.owners
    else:
        of_source = load_histories(project, source_of(name), week)
        histories, owners = {past.queue: past for past in of_source if past.queue == name}, [name]
    with connect(project.warehouse) as db:
        rows = [
            read_current(db, "plan_summary", owner, week).filter(plan=RECOMMENDED)
            for owner in owners
        ]
        if name not in histories or not all(map(len, rows)):
            return None
        summaries = {owner: row.row(0, named=True) for owner, row in zip(owners, rows, strict=True)}
        baselines = {owner: stored_baseline(db, past) for owner, past in histories.items()}
        saved = saved_work_of(db, centre) if centre else {name: read_saved_work(db, name, week)}
    return Judge(histories, centre, baselines, summaries, saved)
